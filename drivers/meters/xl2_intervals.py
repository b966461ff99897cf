"""Reads an XL2 without gaps through its dt values, whether they are of sound or vibration."""

import math
from collections.abc import Callable, Iterator
from typing import Annotated, Literal

from pydantic import Field

from drivers.driver import Host
from drivers.meters.asking import Losses
from drivers.meters.keys import any_case
from drivers.meters.timing import Moment, Schedule, could_have_lasted
from drivers.meters.xl2_protocol import Latched, Query, Xl2Protocol
from drivers.ports import PortDriver
from drivers.readings import SECOND_NS, Levels
from drivers.timeline import Timeline
from drivers.transport import ReplyError, Transport

# How far the meter's length of an interval may lie outside what the computer saw.
_DURATION_TOLERANCE_S = 0.25

# Gives a reading's values and flags, or raises ReplyError.
Interpret = Callable[[Latched], tuple[dict[str, float], int]]


class Xl2Driver(PortDriver):
    range: Annotated[Literal["low", "mid", "high"], any_case(["low", "mid", "high"])] | None = None
    interval: float = Field(default=1.0, ge=0.1, le=10, strict=True)


class Intervals:
    """Cuts the running measurement into touching intervals, and refuses those that are in doubt."""

    def __init__(
        self, meter: Xl2Protocol, transport: Transport, host: Host, query: Query, interpret: Interpret
    ) -> None:
        self._meter, self._transport, self._host = meter, transport, host
        self._timeline = Timeline()
        self._last_lines: list[str] = []
        self._query, self._interpret = query, interpret
        self.was_restarted = False
        # The first latch ends an interval that began nobody knows when.
        sent_s = transport.now_s()
        meter.latch()
        self._timer_s = meter.timer().number
        self._began = Moment(sent_s, transport.now_s())

    def readings(self, interval_s: float) -> Iterator[Levels]:
        schedule, losses = Schedule(self._transport, interval_s), Losses(self._transport, self._host)
        while True:
            schedule.wait()
            try:
                reading = self._take()
            except ReplyError as doubt:
                losses.add(str(doubt))
            else:
                losses.clear()
                yield reading

    def _take(self) -> Levels:
        sent_s, seen_end_ns = self._transport.now_s(), self._host.now_ns()
        self._meter.latch()
        latched = self._meter.latched(self._query)
        ended = Moment(sent_s, self._transport.now_s())
        if latched and self._is_repeat(latched):
            # The meter is still in the same interval, so nothing is lost and the next one will touch.
            raise ReplyError("MEAS:INIT had no effect: the XL2 gave the last interval again")
        began, self._began = self._began, ended
        try:
            if latched is None:
                raise ReplyError("the XL2's replies for an interval could not be read")
            self._check_timing(latched, began, ended)
            values, flags = self._interpret(latched)
        except ReplyError:
            self._timeline.interrupt()
            raise
        span_ns = self._timeline.place(round(latched.duration.number * SECOND_NS), seen_end_ns)
        return Levels.single(*span_ns, values, flags)

    def _is_repeat(self, latched: Latched) -> bool:
        lines = [value.line for value in (latched.duration, *latched.values, latched.timer)]
        last, self._last_lines = self._last_lines, lines
        return lines == last and not math.isnan(latched.values[0].number)

    def _check_timing(self, latched: Latched, began: Moment, ended: Moment) -> None:
        last_timer_s, self._timer_s = self._timer_s, latched.timer.number
        if self._timer_s < last_timer_s:
            self.was_restarted = True
            raise ReplyError(
                f"the XL2 was restarted: MEAS:TIMER? gave {latched.timer.line!r} after {last_timer_s:g} s"
            )
        if not could_have_lasted(latched.duration.number, began, ended, _DURATION_TOLERANCE_S):
            elapsed_s = ended.earliest_s - began.earliest_s
            raise ReplyError(
                f"MEAS:DTTI? gave {latched.duration.line!r} for an interval of {elapsed_s:.1f} s"
            )
