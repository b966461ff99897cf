"""A waveform cut at its zero crossings into runs of samples that have one sign."""

import numpy as np

from drivers.readings import Floats, Ints

_START_AND_END = np.array([[0], [1]])


class SignRuns:
    """The runs of `velocity`, shaped (axes, frames), numbered along one axis after another.

    A stretch of exact zeros is a run of its own, so that it lengthens neither neighbour. A run is
    usually one half-wave. Its figures bound those of the half-waves in it, and are cheap for thousands.
    """

    def __init__(self, velocity: Floats, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._frames = velocity.shape[1]
        self._samples = velocity.ravel()
        signs = (self._samples > 0).view(np.int8) - (self._samples < 0).view(np.int8)
        begins = np.empty(len(signs) + 1, dtype=np.bool_)
        np.not_equal(signs[1:], signs[:-1], out=begins[1:-1])
        begins[:: self._frames] = True
        self._bounds = begins.nonzero()[0]

    def holding(self, axis: int, frame: int) -> int:
        return int(self._bounds.searchsorted(axis * self._frames + frame, "right")) - 1

    def span(self, run: int) -> tuple[int, int, int]:
        """Its axis, its first frame and the frame after its last."""
        axis, first = divmod(self._bounds.item(run), self._frames)
        return axis, first, self._bounds.item(run + 1) - axis * self._frames

    def slower_than(self, frequency_hz: float) -> Ints:
        """All that are, and a few that are not."""
        may_be = self._bounds[1:] - self._bounds[:-1] >= self._rate_hz / 2 / frequency_hz - 1
        firsts = self._bounds.searchsorted(np.arange(0, len(self._samples), self._frames))
        may_be[firsts] = may_be[firsts - 1] = True
        return may_be.nonzero()[0]

    def highest(self, runs: Ints, values: Floats, first: int) -> Floats:
        """The highest in each of `values`, which start at frame `first`. Minus one where it has none."""
        bounds, frames = self._bounds[runs + _START_AND_END], values.shape[1]
        axes = bounds[0] // self._frames
        spans = np.minimum(np.maximum(bounds - (axes * self._frames + first), 0), frames) + axes * frames
        # reduceat takes no index past the last value, so a span that ends there is given that value after.
        last = values.size - 1
        highest = np.maximum.reduceat(values.ravel(), np.minimum(spans, last).T.ravel())[::2]
        np.maximum(highest, values.item(last), out=highest, where=spans[1] > last)
        return np.where(spans[0] < spans[1], highest, -1.0)

    def distances_mm(self) -> Floats:
        """How far the ground moves in each run."""
        return np.asarray(np.abs(np.add.reduceat(self._samples, self._bounds[:-1])) / self._rate_hz)

    def lowest_hz(self, runs: Ints) -> Floats:
        """The frequency from crossing to crossing. Zero for a run that the record cuts off."""
        bounds = self._bounds[runs + _START_AND_END]
        before = self._samples[bounds - 1]
        step = before - self._samples.take(bounds, mode="clip")
        unknown = np.full(step.shape, np.inf)
        unknown[0] = -np.inf
        crossings = bounds + np.divide(before, step, out=unknown, where=bounds % self._frames != 0)
        return np.asarray(self._rate_hz / 2 / np.maximum(crossings[1] - crossings[0], 1.0))
