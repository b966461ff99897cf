"""Svantek's SVAN 971, SV 971A and SV 973 sound level meters."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Annotated, Literal

from pydantic import Field

from drivers.driver import Abilities, Host, Instrument
from drivers.instrument import identified
from drivers.meters.asking import Losses, MissingQuantities, insist
from drivers.meters.keys import Detector, any_case
from drivers.meters.svantek_protocol import Cycle, Fields, SvantekProtocol, parse_cycle
from drivers.meters.timing import Moment, could_have_lasted
from drivers.ports import PortDriver
from drivers.readings import SECOND_NS, Levels
from drivers.timeline import Timeline
from drivers.transport import ReplyError, Transport

# Other models give the same result codes other meanings.
_CLASSES = {"971": 1, "973": 2}
_WEIGHTINGS = {"1": "Z", "2": "A", "3": "C"}
_DETECTORS = {"0": "impulse", "1": "fast", "2": "slow"}
_EXTREMES = {"fast": ("lafmax", "lafmin"), "slow": ("lasmax",)}
_POLL_S = 0.25
_TOLERANCE_S = 0.5
# Beyond one period: room for a start delay of a few seconds.
_PATIENCE_S = 5.0
_ADVICE = "check the cable, that the meter is on, and its baud rate"


class Svantek(PortDriver):
    model: Annotated[Literal["971", "973"], any_case(_CLASSES)] | None = None
    baud: int = Field(default=115200, ge=9600, le=115200, strict=True)
    profile: int = Field(default=1, ge=1, le=3, strict=True)
    detector: Detector = "fast"
    interval: int = Field(default=1, ge=1, le=60, strict=True)

    @property
    def baud_rate(self) -> int:
        return self.baud

    def abilities(self) -> Abilities:
        quantities = ("laeq", *_EXTREMES[self.detector])
        return Abilities(quantities, _CLASSES.get(self.model or "", 2), self.interval)

    @classmethod
    def probe(cls, transport: Transport) -> Instrument | None:
        with suppress(ReplyError):
            if (settings := SvantekProtocol(transport).settings())["U"] in _CLASSES:
                return _instrument(settings)
        return None

    def converse(self, transport: Transport, host: Host) -> Iterator[Levels]:
        meter = SvantekProtocol(transport)
        transport.drain()
        settings = insist(meter.settings, transport, host, _ADVICE)
        host.identify(_instrument(settings))
        if settings["S"] == "0" and not self._unfitness(settings):
            meter.start()
        yield from _Cycles(self, meter, transport, host).readings()

    def require_measuring(self, settings: Fields, transport: Transport) -> None:
        if cause := self._unfitness(settings):
            raise transport.error(cause)
        if settings["S"] == "0":
            raise transport.error(
                f"the meter stopped, and will be started again; if this recurs, {self.set_up}"
            )
        if settings["S"] != "1":
            raise transport.error(
                f"the meter is not measuring (S{settings['S']}); resume or stop it on its keypad"
            )

    @property
    def set_up(self) -> str:
        return f"set its integration period to {self.interval} s, with endless repeats"

    def _unfitness(self, settings: Fields) -> str | None:
        weighting = _WEIGHTINGS.get(settings.get(f"F:{self.profile}", ""), "an unknown")
        detector = _DETECTORS.get(settings.get(f"C:{self.profile}", ""), "unknown")
        if settings["U"] not in _CLASSES:
            return f"this is a Svantek {settings['U']}; only the 971 and 973 are known to this driver"
        if self.model not in (None, settings["U"]):
            return f"the meter is a {settings['U']}, but the site file says {self.model}"
        if settings["M"] != "1":
            return f"the meter is in function M{settings['M']}; choose Level Meter on its keypad"
        if weighting != "A":
            return f"profile {self.profile} is set to {weighting} weighting; choose A on the keypad"
        if detector != self.detector:
            return (
                f"the detector of profile {self.profile} is {detector}; "
                f"choose {self.detector} on the keypad, or change detector"
            )
        return None


def _instrument(settings: Fields) -> Instrument:
    return identified(f"Svantek {settings['U']}", settings.get("N", ""), settings.get("W", ""))


class _Cycles:
    """Takes each finished cycle once, if it was seen to begin and the meter was fit before and after it."""

    def __init__(self, keys: Svantek, meter: SvantekProtocol, transport: Transport, host: Host) -> None:
        self._keys, self._meter, self._transport, self._host = keys, meter, transport, host
        self._timeline, self._losses = Timeline(), Losses(transport, host)
        self._check()
        self._asked_s = transport.now_s()
        self._results = self._ask()
        self._missing = MissingQuantities(host)

    def readings(self) -> Iterator[Levels]:
        last, began = self._next()
        while True:
            cycle, ended = self._next()
            seen_end_ns = self._host.now_ns() - round(ended.doubt_s / 2 * SECOND_NS)
            self._check()
            if doubt := self._doubt(cycle, began, ended):
                self._losses.add(doubt)
                self._timeline.interrupt()
            else:
                if not cycle.follows(last):
                    self._timeline.interrupt()
                self._losses.clear()
                span_ns = self._timeline.place(cycle.duration_s * SECOND_NS, seen_end_ns)
                yield Levels.single(*span_ns, self._values(cycle), cycle.flags)
            last, began = cycle, ended

    def _next(self) -> tuple[Cycle, Moment]:
        """The next cycle to finish, and when it did."""
        deadline_s = self._transport.now_s() + self._keys.interval + _PATIENCE_S
        while self._transport.now_s() < deadline_s:
            self._transport.pause(self._asked_s + _POLL_S - self._transport.now_s())
            earliest_s, self._asked_s = self._asked_s, self._transport.now_s()
            last, self._results = self._results, self._ask()
            if self._results is None or self._results == last:
                continue
            if last and all(last.get(code) == self._results.get(code) for code in "xt"):
                raise self._transport.error(
                    "the meter gives its running total for #2,a, not the previous cycle"
                )
            try:
                return parse_cycle(self._results), Moment(earliest_s, self._transport.now_s())
            except ReplyError as error:
                self._losses.add(str(error))
        self._check()
        raise self._transport.error(f"the meter is measuring but finishes no cycle; {self._keys.set_up}")

    def _doubt(self, cycle: Cycle, began: Moment, ended: Moment) -> str | None:
        if cycle.duration_s != self._keys.interval:
            return f"a cycle lasted {cycle.duration_s} s; {self._keys.set_up}"
        if not could_have_lasted(cycle.duration_s, began, ended, _TOLERANCE_S):
            elapsed_s = ended.latest_s - began.latest_s
            return f"a cycle of {cycle.duration_s} s ended {elapsed_s:.1f} s after the last one read"
        if ended.doubt_s > 2 * _TOLERANCE_S:
            return f"a cycle ended at some time in the {ended.doubt_s:.1f} s that the meter took to answer"
        if math.isnan(cycle.leq_db):
            return "a cycle's Leq was missing or not a level"
        return None

    def _values(self, cycle: Cycle) -> dict[str, float]:
        extremes = dict(zip(_EXTREMES[self._keys.detector], (cycle.max_db, cycle.min_db), strict=False))
        lacking = [name for name, level_db in extremes.items() if math.isnan(level_db)]
        self._missing.note({name: f"a cycle's {name} was missing or not a level" for name in lacking})
        return {"laeq": cycle.leq_db, **extremes}

    def _ask(self) -> Fields | None:
        return insist(
            partial(self._meter.last_cycle, self._keys.profile), self._transport, self._host, _ADVICE
        )

    def _check(self) -> None:
        settings = insist(self._meter.settings, self._transport, self._host, _ADVICE)
        self._keys.require_measuring(settings, self._transport)
