"""Turns the messages of a 2245's stream into readings."""

import math
from collections.abc import Iterator

from drivers.driver import Host
from drivers.meters.asking import Losses
from drivers.meters.bk2245_link import Link
from drivers.meters.bk2245_messages import DATA_QUALITY, SEQUENCE_DATA, Message, Messages
from drivers.meters.bk2245_protocol import Sequence
from drivers.readings import SECOND_NS, Flag, Levels, is_possible
from drivers.timeline import Timeline
from drivers.transport import ReplyError, Transport

_CLIPPED = 2
_DOUBTS = {1: "of unknown quality", 4: "settling", 8: "invalid", 16: "overrun"}
_LATEST_S = 5.0
_SPACING_TOLERANCE = 0.05
_MOST_DRIFT = 500e-6


class Intervals:
    """Any break in the rhythm is a ReplyError: the meter may have been stopped and set up differently."""

    def __init__(self, sequence: Sequence, interval_s: float, transport: Transport, host: Host) -> None:
        self._sequence, self._interval_s = sequence, interval_s
        self._transport, self._host = transport, host
        self._timeline, self._losses = Timeline(), Losses(transport, host)
        self._ticks: int | None = None
        self._due_s = math.inf
        self._heard_s = transport.now_s()
        self._quality = self._quality_seen = 0

    def read(self, link: Link) -> Iterator[Levels]:
        messages = Messages()
        while True:
            deadline_s = self._heard_s + self._interval_s + _LATEST_S
            try:
                data = link.read_stream(deadline_s - self._transport.now_s())
            except ReplyError:
                if self._transport.now_s() < deadline_s:
                    raise
                raise ReplyError(
                    f"no LAeq for {self._interval_s + _LATEST_S:g} s; it has stopped, or logs less often "
                    "than 'interval' says"
                ) from None
            for message in messages.feed(data):
                if message.kind == DATA_QUALITY:
                    self._note_quality(message)
                elif message.kind == SEQUENCE_DATA:
                    yield from self._readings(message)

    def _note_quality(self, message: Message) -> None:
        # It is sent on change, so a mark holds until it is lifted, and counts even if that is at once.
        for quality_id, flags in message.qualities():
            if self._sequence.quality_id in (None, quality_id):
                self._quality = flags
                self._quality_seen |= flags

    def _readings(self, message: Message) -> Iterator[Levels]:
        for sequence_id, data in message.blocks():
            if sequence_id != self._sequence.id:
                continue
            if len(data) != 2:
                raise ReplyError(f"an LAeq came as {len(data)} bytes, not 2")
            quality, self._quality_seen = self._quality_seen, self._quality
            laeq = int.from_bytes(data, "little", signed=True) / 100
            if (span_ns := self._place(message.ticks)) and self._is_usable(laeq, quality):
                yield Levels.single(*span_ns, {"laeq": laeq}, Flag.OVERLOAD if quality & _CLIPPED else 0)

    def _place(self, ticks: int) -> tuple[int, int] | None:
        """Whether a message's time is its start or its end is not known, so only the spacing is used."""
        self._heard_s = self._transport.now_s()
        last_ticks, self._ticks = self._ticks, ticks
        # A level that the network held up is put back where it would have come on time.
        self._due_s = min(self._due_s + self._interval_s * (1 + _MOST_DRIFT), self._heard_s)
        if last_ticks is None:
            return None
        spacing_s = (ticks - last_ticks) / self._sequence.ticks_per_second
        if not math.isclose(spacing_s, self._interval_s, rel_tol=_SPACING_TOLERANCE):
            raise ReplyError(
                f"two levels were {spacing_s:.4g} s apart, not {self._interval_s:g}; it was interrupted, "
                "or 'interval' is not its logging interval"
            )
        seen_end_ns = self._host.now_ns() - round((self._heard_s - self._due_s) * SECOND_NS)
        return self._timeline.place(round(self._interval_s * SECOND_NS), seen_end_ns)

    def _is_usable(self, laeq: float, quality: int) -> bool:
        doubts = [words for flag, words in _DOUBTS.items() if quality & flag]
        if is_possible(laeq) and not doubts:
            self._losses.clear()
            return True
        self._losses.add(f"an LAeq of {laeq:g} dB is {' and '.join(doubts) or 'not a level'}")
        return False
