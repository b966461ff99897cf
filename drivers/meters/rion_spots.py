"""Collects a Rion's live level, and lets a reading go only once the meter has confirmed its weighting."""

from collections.abc import Callable, Iterator
from itertools import count

from drivers.driver import Host
from drivers.meters.asking import Losses, insist
from drivers.meters.keys import Detector
from drivers.meters.rion_protocol import (
    COUNTER_WRAP,
    REPLY_TIMEOUT_S,
    STREAM_PERIOD_S,
    RionProtocol,
    display_spot,
    stream_spot,
)
from drivers.meters.spot import SpotLeq
from drivers.readings import SECOND_NS, Levels
from drivers.timeline import Timeline
from drivers.transport import ReplyError, Transport

# Each check breaks the stream for about 0.7 s: after 160 lines, that leaves 96 % of the time covered.
_FIRST_RUN_LINES, _LONGEST_RUN_LINES = 10, 160
_MOST_BAD_LINES = 50
_LINE_NS = round(STREAM_PERIOD_S * SECOND_NS)
_MOST_AHEAD_NS = 3 * _LINE_NS
_STREAM_ADVICE = (
    "DRD? needs the NX-42EX option, wave recording off, and in Auto store mode an Lp store interval of 100 ms"
)
# A check takes the turn of one poll, so the spot after it stands for two turns of a second or a little more.
_LONGEST_SPOT_S = 3.0

# Raises unless the meter is set as it should be.
Check = Callable[[], None]


class Stream:
    """Lp every 100 ms from an NL-42 or NL-52."""

    def __init__(
        self, meter: RionProtocol, transport: Transport, host: Host, detector: Detector | None
    ) -> None:
        self._meter, self._transport, self._host = meter, transport, host
        self._spots = SpotLeq(host, STREAM_PERIOD_S, detector=detector)
        self._losses = Losses(transport, host, _MOST_BAD_LINES)
        self._timeline = Timeline()

    def checked(self, check: Check) -> Iterator[Levels]:
        lines = _FIRST_RUN_LINES
        while True:
            held = list(self.run(lines))
            check()
            yield from held
            lines = min(2 * lines, _LONGEST_RUN_LINES)

    def run(self, lines: int | None = None) -> Iterator[Levels]:
        insist(self._meter.start_stream, self._transport, self._host, _STREAM_ADVICE)
        try:
            yield from self._follow(lines)
        except BaseException:
            self._meter.abandon_stream()
            raise
        self._meter.stop_stream()
        yield from self._interrupt()

    def _follow(self, lines: int | None) -> Iterator[Levels]:
        due = None
        for _ in count() if lines is None else range(lines):
            asked_s = self._transport.now_s()
            try:
                counter, spot = stream_spot(self._meter.line())
            except ReplyError as error:
                if self._transport.now_s() - asked_s >= REPLY_TIMEOUT_S:
                    raise self._transport.error("the meter stopped sending; was it switched off?") from None
                self._losses.add(str(error))
                due = None
                yield from self._interrupt()
                continue
            if due in (None, counter):
                self._losses.clear()
            else:
                self._losses.add(f"DRD? lost lines: its counter gave {counter} where {due} was due")
                yield from self._interrupt()
            due = counter % COUNTER_WRAP + 1
            yield from self._spots.add(spot.level_db, spot.flags, self._time_ns())

    def _time_ns(self) -> int:
        now_ns = self._host.now_ns()
        _, at_ns = self._timeline.place(_LINE_NS, now_ns)
        if at_ns > now_ns + _MOST_AHEAD_NS:
            # No line is heard before it is sent, so the one that the timeline began with was late.
            self._timeline.interrupt()
        return at_ns

    def _interrupt(self) -> list[Levels]:
        self._timeline.interrupt()
        return self._spots.interrupt()


def polled(
    meter: RionProtocol, transport: Transport, host: Host, checks: tuple[Check, ...]
) -> Iterator[Levels]:
    """Lp once a second from an NL-43 or NL-53, with one of the checks after every second poll."""
    spots = SpotLeq(host, period_s=1.0, longest_s=_LONGEST_SPOT_S)
    losses = Losses(transport, host)

    def poll() -> list[Levels]:
        try:
            spot = display_spot(meter.request("DOD?"))
        except ReplyError as error:
            losses.add(str(error))
            transport.drain()
            return spots.interrupt()
        losses.clear()
        return spots.add(spot.level_db, spot.flags)

    while True:
        held = []
        for check in checks:
            held += poll() + poll()
            check()
        yield from held
