"""The half-wave that holds a sample, which gives every peak a frequency.

A half-wave ends at a zero crossing, or sooner if the motion gives way to quiet. What that leaves of a
run between crossings is divided in the same way, highest peak first, so every sample is in one half-wave.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from drivers.readings import Floats
from monitor.signal.quiet import quiet_either_side
from monitor.signal.sign_runs import SignRuns

# Seismographs leave exact zeros out of their count of samples. A length that ends on one is moved towards
# that count until this close to it, and by no more than this.
_COUNT_AGREEMENT = 0.955


class HalfWave(NamedTuple):
    """Frames `first` to `stop` take their frequency from the time between `start` and `end`, in frames.

    That time can take in a higher pulse, as when one rides on a slow wave.
    """

    first: int
    stop: int
    start: float
    end: float
    is_cut_off_at_start: bool
    is_cut_off_at_end: bool


class HalfWaves:
    """The half-waves of `velocity`, shaped (axes, frames). Each is worked out when it is first asked for."""

    def __init__(self, velocity: Floats, rate_hz: float) -> None:
        self.runs = SignRuns(velocity, rate_hz)
        self._axes: list[Floats] = list(velocity)
        self._rate_hz = rate_hz
        self._known: dict[tuple[int, int, int], HalfWave] = {}

    def holding(self, axis: int, frame: int) -> HalfWave:
        run = self.runs.holding(axis, frame)
        _, first, stop = self.runs.span(run)
        while True:
            wave = self._highest(run, first, stop)
            if wave.first <= frame < wave.stop:
                return wave
            first, stop = (first, wave.first) if frame < wave.first else (wave.stop, stop)

    def within(self, run: int) -> Iterator[HalfWave]:
        axis, frame, stop = self.runs.span(run)
        while frame < stop:
            wave = self.holding(axis, frame)
            yield wave
            frame = wave.stop

    def frequency_hz(self, axis: int, wave: HalfWave) -> float:
        length = self._length(axis, wave)
        if wave.is_cut_off_at_start != wave.is_cut_off_at_end:
            # The end of the record makes a half-wave look shorter than it was, and its limit higher.
            beside = math.floor(wave.end) + 1 if wave.is_cut_off_at_start else math.ceil(wave.start) - 1
            neighbour = self.holding(axis, min(max(beside, 0), len(self._axes[axis]) - 1))
            length = max(length, neighbour.end - neighbour.start)
        return self._rate_hz / 2 / max(length, 1.0)

    def _length(self, axis: int, wave: HalfWave) -> float:
        length, velocity = wave.end - wave.start, self._axes[axis]
        if any(at.is_integer() and not velocity.item(int(at)) for at in (wave.start, wave.end)):
            count = math.ceil(wave.end) - math.floor(wave.start) - 1
            return max(min(length, count / _COUNT_AGREEMENT), length * _COUNT_AGREEMENT)
        return length

    def _highest(self, run: int, first: int, stop: int) -> HalfWave:
        """The half-wave around the highest of frames `first` to `stop`, which lie in `run`."""
        key = run, first, stop
        if known := self._known.get(key):
            return known
        axis, run_first, run_stop = self.runs.span(run)
        velocity = self._axes[axis]
        peak = first + int(np.abs(velocity[first:stop]).argmax())
        start, end = _crossing(velocity, run_first), _crossing(velocity, run_stop)
        leaves, returns = quiet_either_side(velocity, peak, run_first, run_stop, self._rate_hz)
        if leaves is not None and leaves > start:
            start, first = leaves, max(first, math.ceil(leaves))
        if returns is not None and returns < end:
            end, stop = returns, min(stop, math.floor(returns) + 1)
        wave = HalfWave(first, stop, start, end, start < 0, end > len(velocity) - 1)
        self._known[key] = wave
        return wave


def _crossing(velocity: Floats, frame: int) -> float:
    """Where the sign changes just before `frame`. At either end of the record, half a frame outside it."""
    if not 0 < frame < len(velocity):
        return frame - 0.5
    before = velocity.item(frame - 1)
    return float(frame - 1 + before / (before - velocity.item(frame)))
