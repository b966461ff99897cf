"""What every meter's driver must do, against its simulator on a clock that moves only when the driver waits."""

import random
from contextlib import closing

import numpy as np
import pytest

from drivers import discovery, ports
from drivers.errors import InstrumentError
from drivers.readings import SECOND_NS, Flag, Levels
from drivers.simulators.registry import SOUND, VIBRATION
from drivers.simulators.serve import Server
from tests.support.meters import METERS, assert_as_played, assert_possible, driver_of, simulator_of
from tests.support.transcript import EPOCH_NS, Bench
from tests.support.usb import UsbBus

# How often a simulator may speak unprompted while the driver listens, and while it does not.
TICK_S, PAUSED_TICK_S = 0.05, 0.25
# A driver may hold readings back until the meter has confirmed its weighting.
LONGEST_HELD_S = 20
# Neither is ever opened: `Line` takes the place of every transport.
SERIAL_PORT, NETWORK_PORT = "/dev/simulated", "socket://simulated.invalid:80"


class Line(Bench):
    """One meter's cable. `spoil` alters what the meter sends, and `plan` maps seconds to what happens then."""

    def __init__(self, name, **options):
        super().__init__(self._exchange)
        self.name = name
        self.simulator = simulator_of(name, clock_s=self.now_s, **options)
        self._is_server = isinstance(self.simulator, Server)
        self.port = NETWORK_PORT if self._is_server or options.get("framing") == "tcp" else SERIAL_PORT
        self._far_end = None if self._is_server else self.simulator
        self.driver = driver_of(self.simulator, self.port)
        self.spoil = bytes
        self.plan = {}
        self.is_plugged_in = True
        self.is_open = False
        self.errors = []

    def open(self, *_):
        self._require_plugged_in()
        assert not self.is_open
        self.is_open, self._on_the_wire = True, b""
        self._received.clear()
        if self._is_server:
            self._far_end = self.simulator.connect()
        return self

    def close(self):
        self.is_open = False
        if self._is_server:
            self._far_end.close()

    def write(self, data):
        self._require_plugged_in()
        super().write(data)

    def pause(self, seconds):
        until_s = self.seconds + seconds
        super().pause(0)
        while self.seconds < until_s:
            super().pause(0)
            self._tick(min(until_s - self.seconds, PAUSED_TICK_S))

    def _receive(self, wait_s):
        self._require_plugged_in()
        if not self._on_the_wire:
            self._tick(min(wait_s, TICK_S))
        data, self._on_the_wire = self._on_the_wire[: self.piece], self._on_the_wire[self.piece :]
        return data

    def _tick(self, seconds):
        self.seconds += max(seconds, 1e-6)
        assert self.seconds < 1000, "the driver never returned"
        for due_s in [due_s for due_s in self.plan if due_s <= self.seconds]:
            self.plan.pop(due_s)()
        self._on_the_wire += self._exchange(b"")

    def _exchange(self, received):
        sent = self._far_end.exchange(received) if self._far_end else b""
        return self.spoil(sent) if sent else b""

    def _require_plugged_in(self):
        if not self.is_plugged_in:
            raise self.error("connection lost")

    def during(self, start_s, end_s, **changes):
        before = {name: getattr(self, name) for name in changes}
        self.plan |= {start_s: lambda: vars(self).update(changes), end_s: lambda: vars(self).update(before)}

    def run(self, seconds):
        """As the daemon does, until readings reach `seconds`. Any exception but InstrumentError fails the test."""
        self.plan[seconds + LONGEST_HELD_S] = self.host.stop.set
        readings = []
        while not self.host.stop.is_set():
            try:
                with closing(self.driver.read(self.host)) as items:
                    for item in items:
                        assert item.end_ns[-1] <= self.host.now_ns() + SECOND_NS // 2
                        readings.append(item)
                        if item.end_ns[-1] >= EPOCH_NS + seconds * SECOND_NS:
                            self.host.stop.set()
                assert self.host.stop.is_set(), "the driver ended unasked"
            except InstrumentError as error:
                self.errors.append(str(error))
                self._tick(0.5)
            assert not self.is_open
        assert all(error.startswith(f"{self.port}: ") for error in self.errors)
        return readings


# Where one driver has a second way of reading.
VARIANTS = {
    "rion/polled": {"model": "NL-43"},
    "scpi/spot": {"spot": True},
    "modbus/tcp": {"framing": "tcp"},
}


@pytest.fixture(params=[*METERS, *VARIANTS])
def line(request, monkeypatch):
    line = Line(request.param.partition("/")[0], **VARIANTS.get(request.param, {}))
    monkeypatch.setattr(ports, "_SerialTransport", line.open)
    monkeypatch.setattr(ports, "_VisaTransport", line.open)
    return line


def coverage(readings, start_s, end_s):
    levels = Levels.join(readings)
    starts_s, ends_s = ((np.array([levels.start_ns, levels.end_ns]) - EPOCH_NS) / SECOND_NS).clip(
        start_s, end_s
    )
    return (ends_s - starts_s).sum() / (end_s - start_s)


def assert_covered(line, readings, start_s, end_s):
    # A Rion's stream is broken for 0.7 s whenever its weighting is checked, which is often at first.
    assert coverage(readings, start_s, end_s) > (0.75 if line.name == "rion" else 0.99)


def test_every_meter_has_a_simulator():
    assert set(METERS) <= {*SOUND, *VIBRATION}


@pytest.mark.parametrize("piece", [4096, 7, 1])
def test_readings_are_right_and_touch_however_frames_are_split(line, piece):
    line.piece = piece
    readings = line.run(18)
    assert_as_played(readings)
    assert_covered(line, readings, 6, 15)
    assert (line.errors, line.host.last_fault) == ([], "")
    assert line.host.instrument.model


def test_abilities_are_true_to_what_is_yielded(line):
    levels, abilities = Levels.join(line.run(50)), line.driver.abilities()
    assert coverage([levels], 15, 50) > 0.92
    assert set(levels.values) == set(abilities.quantities)
    assert not any(np.isnan(column).any() for column in levels.values.values())
    assert levels.duration_s.max() == pytest.approx(abilities.interval_s, rel=0.1)
    assert not (levels.flags & (Flag.OVERLOAD | Flag.UNDER_RANGE)).any()


def test_noise_on_the_line_never_becomes_a_level(line):
    chance = random.Random(1)

    def add_noise(sent):
        if chance.random() > 0.1:
            return sent
        at = chance.randrange(len(sent) + 1)
        return sent[:at] + bytes(chance.choices(b"\x00\x80\xf8\xfe\xff", k=chance.randint(1, 6))) + sent[at:]

    line.during(5, 65, spoil=add_noise)
    readings = line.run(85)
    assert_as_played(readings)
    assert line.errors or line.host.faults
    assert_covered(line, readings, 78, 82)


@pytest.mark.parametrize("seed", range(2))
def test_any_corruption_gives_possible_levels_or_a_clear_error(line, seed):
    # Few of these protocols have a checksum, so a digit that turns into another can pass.
    chance = random.Random(seed)

    def corrupt(sent):
        at = chance.randrange(len(sent))
        spoiled = [
            sent[:at],
            sent[:at] + sent[at + 1 :],
            sent[:at] + chance.randbytes(1) + sent[at + 1 :],
            sent[:at] + b"-999" + sent[at:],
            sent * 2,
            chance.randbytes(len(sent)),
        ]
        return chance.choice(spoiled) if chance.random() < 0.1 else sent

    line.during(5 * seed, 45, spoil=corrupt)
    readings = line.run(65)
    assert_possible(readings)
    assert_covered(line, readings, 58, 62)


def test_silence_is_an_error_and_a_gap(line):
    line.during(10, 45, spoil=lambda _: b"")
    line.plan[44] = lambda: line.errors or pytest.fail("34 s of silence went unnoticed")
    readings = line.run(65)
    assert_as_played(readings)
    assert coverage(readings, 11, 43) == 0
    assert_covered(line, readings, 58, 62)


def test_a_late_reply_is_not_taken_for_the_next(line):
    held = []
    line.during(10, 13.3, spoil=lambda sent: held.append(sent) or b"")
    line.plan[13.31] = lambda: setattr(line, "_on_the_wire", b"".join(held) + line._on_the_wire)
    readings = line.run(30)
    assert_as_played(readings)
    assert_covered(line, readings, 23, 27)


def test_unplugging_is_an_error_and_a_gap(line):
    line.during(10.3, 20, is_plugged_in=False)
    readings = line.run(35)
    assert_as_played(readings)
    assert "connection lost" in line.errors[0]
    assert coverage(readings, 11, 19) == 0
    assert_covered(line, readings, 28, 32)


@pytest.mark.parametrize("at_s", [0.3, 10, 10.6])
def test_a_meter_that_restarts_is_read_again(line, at_s):
    line.plan[at_s] = line.simulator.restart
    readings = line.run(33)
    assert_as_played(readings)
    assert_covered(line, readings, 26, 30)


@pytest.mark.parametrize("at_s", [0.05, 1.5, 10.3])
@pytest.mark.parametrize("is_silent", [False, True])
def test_a_stop_is_honoured_at_once(line, at_s, is_silent):
    if is_silent:
        line.spoil = lambda _: b""
    line.plan[at_s] = line.host.stop.set
    line.run(60)
    assert line.seconds < at_s + 0.6


def test_probing_finds_this_meter_and_takes_it_for_no_other(line, monkeypatch):
    UsbBus(monkeypatch)
    kinds = discovery.probing_drivers()
    found = discovery.probe(line.port)
    assert (found and found.driver) == (line.name if line.name in kinds else None)
    # SCPI's probe takes whatever answers *IDN?, which is why it comes last.
    del kinds["scpi"]
    for name, kind in kinds.items():
        with closing(line.open()):
            assert name == line.name or kind.probe(line) is None, name
    assert_as_played(line.run(line.seconds + 12))


@pytest.mark.parametrize("line", ["cem-dt8852"], indirect=True)
def test_probing_sends_nothing_to_a_meter_that_takes_bytes_for_key_presses(line, monkeypatch):
    UsbBus(monkeypatch)
    assert discovery.probe(line.port).driver == "cem-dt8852"
    assert line.written == []
