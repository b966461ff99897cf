"""Runs a meter's driver on the bench's made-up clock, against its simulator or against scripted replies."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drivers.errors import InstrumentError
from drivers.readings import SECOND_NS, Levels
from drivers.simulators.serve import Server
from drivers.transport import StopRequestedError
from tests.support.meters import assert_possible, driver_of
from tests.support.transcript import EPOCH_NS, Bench


def wobble(seconds):
    return 70 + 10 * math.sin(1.3 * seconds)


def steps(seconds):
    """60 dB, but 80 dB in the last 2 s of every 10. Its Leq is STEPS_LEQ_DB."""
    return 80 if seconds % 10 >= 8 else 60


STEPS_LEQ_DB = 10 * np.log10(0.8 * 10**6 + 0.2 * 10**8)


def played_leq(level_db, start_s, end_s):
    """Worked out apart from the simulators, every half millisecond."""
    times_s = np.arange(start_s + 0.00025, end_s, 0.0005).tolist()
    return 10 * np.log10(np.mean([10 ** (level_db(each) / 10) for each in times_s]))


def leq(levels):
    return 10 * np.log10(np.average(10 ** (levels.values["laeq"] / 10), weights=levels.duration_s))


def gaps_s(levels):
    between_s = (levels.start_ns[1:] - levels.end_ns[:-1]) / SECOND_NS
    return list(between_s[between_s != 0])


def ends_s(levels):
    return (levels.end_ns - EPOCH_NS) / SECOND_NS


@dataclass
class Outcome:
    """What came of one connection. `error` is the message of the InstrumentError that ended it, if one did."""

    readings: list[Levels]
    faults: list[str]
    error: str | None = None

    @cached_property
    def levels(self):
        return Levels.join(self.readings)

    @property
    def laeq(self):
        return self.levels.column("laeq")

    @property
    def start_s(self):
        return (self.levels.start_ns - EPOCH_NS) / SECOND_NS

    @property
    def end_s(self):
        return ends_s(self.levels)


def run(driver, bench, seconds, events=()):
    """One connection, of at most `seconds`. `events` are (seconds on the bench, action) pairs.

    Whatever was on the line, the readings must be possible levels that do not overlap.
    """
    answer, report, outcome = bench.answer, bench.host.fault, Outcome([], [])
    events, until_s = sorted(events, key=lambda event: event[0]), bench.seconds + seconds

    def timed(sent):
        if bench.seconds > until_s:
            raise StopRequestedError
        while events and events[0][0] <= bench.seconds:
            events.pop(0)[1]()
        return answer(sent)

    def fault(cause):
        report(cause)
        outcome.faults.append(cause)

    bench.answer, bench.host.fault = timed, fault
    try:
        for reading in driver.converse(bench, bench.host):
            outcome.readings.append(reading)
    except InstrumentError as error:
        outcome.error = str(error)
    except StopRequestedError:
        pass
    bench.answer, bench.host.fault = answer, report
    assert_possible(outcome.readings)
    return outcome


class Benched(Bench):
    """A simulator, and the `driver` that it asks for with `keys` on top. `tamper` may alter what it sends."""

    def __init__(self, kind, measured=lambda _: 70, keys=None, piece=4096, tick_s=0.02, **options):
        super().__init__(lambda sent: self.tamper(self._far_end.exchange(sent)), piece, tick_s)
        self.simulator = self._far_end = kind(measured, clock_s=self.now_s, **options)
        self._is_server = isinstance(self.simulator, Server)
        port = "socket://127.0.0.1:80" if self._is_server else "/dev/ttyUSB0"
        self.driver = driver_of(self.simulator, port, **keys or {})
        self.tamper = bytes
        self.readings, self.sent_at_s = [], []
        self._events = []
        self._reconnect()

    def at(self, seconds, action):
        """For the next connection."""
        self._events.append((seconds, action))

    def once(self, after_s, wanted, change):
        """Apply `change` to the first bytes after `after_s` that hold `wanted`."""

        def tamper(data):
            if self.seconds < after_s or wanted not in data:
                return data
            self.tamper = bytes
            return change(data)

        self.tamper = tamper

    def attempt(self, seconds, events=()):
        """The `Outcome` of one connection."""
        self._reconnect()
        events, self._events = [*self._events, *events], []
        outcome = run(self.driver, self, seconds, events)
        self.readings += outcome.readings
        return outcome

    def run(self, seconds):
        """Like `attempt`, but raises its error, and gives all the readings so far."""
        if error := self.attempt(seconds).error:
            raise InstrumentError(error)
        return self.levels

    @property
    def levels(self):
        return Levels.join(self.readings)

    def write(self, data):
        self.sent_at_s.append(self.seconds)
        super().write(data)

    def _reconnect(self):
        if self._is_server:
            if self._far_end is not self.simulator:
                self._far_end.close()
            self._far_end = self.simulator.connect()
