"""Checks the time stamps of a source that has its own clock against the computer's clock."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from drivers.driver import Host, LastingFault
from drivers.readings import MINUTE_NS, SECOND_NS

T = TypeVar("T")
# Data takes a while to arrive, but never comes from the future.
_MOST_AHEAD_NS, _MOST_BEHIND_NS = 10 * SECOND_NS, MINUTE_NS
_IN_SEQUENCE_NS = 2 * SECOND_NS
# A backlog gains this much on the computer's clock within _STEADY_S. A slow clock gains nothing.
_GAIN_NS = 3 * SECOND_NS
_STEADY_S = 10.0
# Long enough for a burst to end, so that its newest record gives the offset.
_BURST_S = 1.0


def wrong_clock_words(offset_ns: int) -> str:
    """`offset_ns` is what is added to the source's stamps."""
    return (
        f"its clock is {abs(offset_ns) / SECOND_NS:,.0f} s {'behind' if offset_ns > 0 else 'ahead of'} the"
        " computer's, so its data is shifted onto the computer's clock; give both network time"
    )


@dataclass(frozen=True, slots=True)
class _Record(Generic[T]):
    channel: int
    start_ns: int
    end_ns: int
    # From its end, by its own stamp, to its arrival.
    lag_ns: int
    payload: T


class SourceClock(Generic[T]):
    """Gives each record the offset that puts it on the computer's clock, which is 0 while the two agree.

    A stamp that neither follows the last nor fits the computer's clock waits for the next on its channel, and is
    left out unless that one follows it. Records that are far out wait until they show a backlog or a wrong clock.
    """

    def __init__(self) -> None:
        self._offset_ns = self._last_end_ns = 0
        self._ends_ns: dict[int, int] = {}
        self._unconfirmed: dict[int, _Record[T]] = {}
        self._held: list[_Record[T]] = []
        # While records are far out: the lag that a backlog has to improve on, and when it was seen.
        self._far: tuple[int, float] | None = None
        self._is_backlog = False

    def place(
        self, host: Host, channel: int, span_ns: tuple[int, int], payload: T, now_s: float
    ) -> list[tuple[int, T]]:
        """The records that can now be placed, each with its offset. `now_s` is a clock that is never stepped."""
        record = _Record(channel, *span_ns, host.now_ns() - span_ns[1], payload)
        placed = []
        for each in self._confirmed(host, record):
            ready = self._ready(host, each, now_s)
            placed += [(self._offset_ns, one.payload) for one in ready]
        return placed

    def forget_waiting(self) -> None:
        self._unconfirmed.clear()
        self._held.clear()

    def _confirmed(self, host: Host, record: _Record[T]) -> list[_Record[T]]:
        earlier, leap_ns = self._unconfirmed.pop(record.channel, None), self._leap_ns(record)
        after_earlier_ns = record.start_ns - earlier.end_ns if earlier else 0
        if earlier and -_IN_SEQUENCE_NS <= after_earlier_ns <= min(_MOST_BEHIND_NS, abs(leap_ns)):
            confirmed = [earlier, record]
            if self._offset_ns and -SECOND_NS <= record.lag_ns <= _MOST_AHEAD_NS:
                # Its clock has been put right.
                self._shift(host, 0)
        else:
            if earlier:
                _leave_out(host, earlier)
            is_timely = -SECOND_NS <= record.lag_ns - self._offset_ns <= _MOST_BEHIND_NS
            if abs(leap_ns) > _IN_SEQUENCE_NS and not (leap_ns > 0 and is_timely):
                self._unconfirmed[record.channel] = record
                return self._confirmed_by_other_channels()
            confirmed = [record]
        self._ends_ns[record.channel] = self._last_end_ns = record.end_ns
        return self._confirmed_by_other_channels() + confirmed

    def _leap_ns(self, record: _Record[T]) -> int:
        return record.start_ns - self._ends_ns.get(record.channel, 0)

    def _confirmed_by_other_channels(self) -> list[_Record[T]]:
        """A quiet channel's next record may come too late to be waited for."""
        confirmed = [
            each
            for each in self._unconfirmed.values()
            if self._leap_ns(each) > 0 and each.start_ns <= self._last_end_ns <= each.end_ns + _MOST_BEHIND_NS
        ]
        for each in confirmed:
            self._ends_ns[each.channel] = self._unconfirmed.pop(each.channel).end_ns
        return confirmed

    def _ready(self, host: Host, record: _Record[T], now_s: float) -> list[_Record[T]]:
        lag_ns = record.lag_ns - self._offset_ns
        if _agrees(lag_ns):
            # Another channel may have been the first to show a step of the clock.
            if self._held and all(each.channel != record.channel for each in self._held):
                return [record]
            self._far, self._is_backlog = None, False
            return [*self._release(host), record]
        if self._far is None or abs(lag_ns - self._far[0]) > _GAIN_NS:
            if lag_ns > 0 and self._far and lag_ns < self._far[0]:
                self._note_backlog(host, lag_ns)
            else:
                self._is_backlog = False
            self._far = lag_ns, now_s
        self._held.append(record)
        if now_s - self._far[1] >= (_STEADY_S if lag_ns > 0 else _BURST_S):
            self._shift(host, min(each.lag_ns for each in self._held if _is_like(each, record)))
        elif not self._is_backlog:
            return []
        return self._release(host)

    def _note_backlog(self, host: Host, lag_ns: int) -> None:
        if not self._is_backlog:
            host.fault(f"a backlog is arriving, {lag_ns / MINUTE_NS:,.0f} min behind the computer's clock")
        self._is_backlog = True

    def _shift(self, host: Host, lag_ns: int) -> None:
        self._offset_ns = 0 if _agrees(lag_ns) else lag_ns
        self._far, self._is_backlog = None, False
        host.set_fault(LastingFault.CLOCK, wrong_clock_words(self._offset_ns) if self._offset_ns else None)

    def _release(self, host: Host) -> list[_Record[T]]:
        held, self._held = self._held, []
        ready = []
        for record in held:
            if record.lag_ns - self._offset_ns < -_MOST_AHEAD_NS:
                _leave_out(host, record)
            else:
                ready.append(record)
        return ready


def _agrees(lag_ns: int) -> bool:
    return -_MOST_AHEAD_NS <= lag_ns <= _MOST_BEHIND_NS


def _is_like(record: _Record[T], other: _Record[T]) -> bool:
    return abs(record.lag_ns - other.lag_ns) <= _MOST_BEHIND_NS


def _leave_out(host: Host, record: _Record[T]) -> None:
    host.fault(
        f"a misdated record was left out: {-record.lag_ns / SECOND_NS:+,.0f} s from the computer's clock"
    )
