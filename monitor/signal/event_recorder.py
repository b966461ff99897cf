"""Cuts waveforms out of a stream of ground velocity wherever it goes over a trigger level."""

from dataclasses import dataclass

import numpy as np

from drivers.readings import Floats
from drivers.vibration import Waveform

_LONGEST_S = 10.0


@dataclass(frozen=True, slots=True)
class _Piece:
    """One reading's worth of velocity, shaped (axes, frames), and where it stands in the stream."""

    first: int
    stop: int
    start_ns: int
    end_ns: int
    velocity: Floats
    flags: int


class EventRecorder:
    """Events never overlap, and every sample over the trigger on any axis is in one."""

    def __init__(
        self,
        axes: tuple[str, ...],
        rate_hz: float,
        trigger_mm_s: float,
        pre_trigger_s: float,
        post_trigger_s: float,
    ) -> None:
        self._axes = axes
        self._rate_hz = rate_hz
        self._trigger_mm_s = trigger_mm_s
        self._pre_frames = round(pre_trigger_s * rate_hz)
        self._post_frames = round(post_trigger_s * rate_hz)
        self._longest_frames = round(max(_LONGEST_S, pre_trigger_s + post_trigger_s + 1) * rate_hz)
        self._pieces: list[_Piece] = []
        self._events: list[Waveform] = []
        # All of these count frames of the stream.
        self._frames = 0
        self._free_from = 0
        self._quiet_from = 0
        self._start = 0
        self._trigger: int | None = None

    def add(self, velocity: Floats, start_ns: int, end_ns: int, flags: int) -> None:
        """`velocity` follows on from the last, unless `finish` came between."""
        first, self._frames = self._frames, self._frames + velocity.shape[1]
        self._pieces.append(_Piece(first, self._frames, start_ns, end_ns, velocity, flags))
        over = first + np.flatnonzero((np.abs(velocity) > self._trigger_mm_s).any(axis=0))
        while len(over):
            self._close_by(int(over[0]))
            if self._trigger is None:
                self._open(int(over[0]))
            taken = over[: over.searchsorted(self._start + self._longest_frames)]
            lulls = (taken[1:] - taken[:-1] > self._post_frames).nonzero()[0]
            count = lulls[0] + 1 if len(lulls) else len(taken)
            self._quiet_from, over = int(taken[count - 1]) + 1 + self._post_frames, over[count:]
        self._close_by(self._frames)
        needed_from = self._earliest_start(self._frames) if self._trigger is None else self._start
        while self._pieces and self._pieces[0].stop <= needed_from:
            del self._pieces[0]

    def finish(self) -> None:
        """The stream ends or breaks here, and so does any event."""
        self._quiet_from = self._frames
        self._close_by(self._frames)
        self._free_from = self._frames
        self._pieces.clear()

    def take(self) -> list[Waveform]:
        events, self._events = self._events, []
        return events

    def _open(self, trigger: int) -> None:
        self._start, self._trigger = self._earliest_start(trigger), trigger

    def _earliest_start(self, trigger: int) -> int:
        # Only an event that was cut off at its longest can have ended before the ground went quiet.
        carries_on = trigger < self._quiet_from
        return self._free_from if carries_on else max(self._free_from, trigger - self._pre_frames)

    def _close_by(self, frame: int) -> None:
        stop = min(self._quiet_from, self._start + self._longest_frames)
        if self._trigger is None or stop > frame:
            return
        start = self._start
        pieces = [piece for piece in self._pieces if piece.stop > start and piece.first < stop]
        parts = [piece.velocity[:, max(0, start - piece.first) : stop - piece.first] for piece in pieces]
        flags = int(np.bitwise_or.reduce([piece.flags for piece in pieces]))
        times_ns = self._time_ns(start), self._time_ns(self._trigger)
        self._events.append(Waveform(*times_ns, self._rate_hz, self._axes, np.hstack(parts).T, flags))
        self._free_from, self._trigger = stop, None

    def _time_ns(self, frame: int) -> int:
        piece = next(piece for piece in self._pieces if piece.stop > frame)
        span_ns = piece.end_ns - piece.start_ns
        return piece.start_ns + span_ns * (frame - piece.first) // (piece.stop - piece.first)
