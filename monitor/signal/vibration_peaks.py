"""One reading's columns from ground velocity. The live meter and the analysis of files both end here."""

import math
from collections.abc import Sequence

import numpy as np

from drivers.readings import Bools, Floats, Levels
from drivers.units import MM_PER_INCH
from drivers.vibration import AXES, BLOWS, FREQUENCY, PPV, PVS, VDB
from monitor.signal.blows import BlowCounter
from monitor.signal.curves import COMPONENTS, Curve
from monitor.signal.half_waves import HalfWaves
from monitor.signal.worst_half_wave import worst_half_wave

# How far past its end a reading looks: a little over half a wave at 2 Hz.
LOOK_AHEAD_S = 0.27

_VDB_REFERENCE_MM_S = 1e-6 * MM_PER_INCH
_NO_HALF_WAVE = (math.nan, math.nan, math.nan)

# Start, end and flags; then the columns, laid end to end.
Row = tuple[tuple[int, int, int], list[float]]


class Peaks:
    """Measures one reading after another. `velocity` is always in mm/s, shaped (axes, frames)."""

    def __init__(
        self, axes: Sequence[str], rate_hz: float, curves: Sequence[Curve], trigger_mm_s: float
    ) -> None:
        self._axes = tuple(axes)
        self._rate_hz = rate_hz
        self._curves = {curve.column: curve for curve in curves}
        self._names = [*(PPV[axis] for axis in axes), *(FREQUENCY[axis] for axis in axes), BLOWS]
        self._names += [PVS] * (len(axes) == len(AXES)) + [VDB] * ("vertical" in axes)
        self.blows = BlowCounter(rate_hz, trigger_mm_s)

    def measure(self, velocity: Floats, first: int, stop: int, dead: Bools) -> list[float]:
        """The columns for frames `first` to `stop`. A dead axis must be all zeros.

        Up to a second before them and LOOK_AHEAD_S after complete the half-waves at their ends.
        """
        waves = HalfWaves(velocity, self._rate_hz)
        size = np.abs(velocity[:, first:])
        blows = self.blows.count(size.max(axis=0), stop - first)
        # One copy here saves one in each search of it.
        size = np.ascontiguousarray(size[:, : stop - first])
        frames = size.argmax(axis=1).tolist()
        ppv = [math.nan if dead[axis] else size.item(axis, frame) for axis, frame in enumerate(frames)]
        frequency_hz = [
            waves.frequency_hz(axis, waves.holding(axis, first + frame)) if ppv[axis] > 0 else math.nan
            for axis, frame in enumerate(frames)
        ]
        live = [axis for axis, is_dead in zip(self._axes, dead.tolist(), strict=True) if not is_dead]

        values = [*ppv, *frequency_hz, blows if live else math.nan]
        if PVS in self._names:
            values.append(math.sqrt(_squared_lengths(size).max()) if len(live) == len(AXES) else math.nan)
        if VDB in self._names:
            vertical = velocity[self._axes.index("vertical"), :stop]
            values.append(highest_vdb(vertical, self._rate_hz, first) if "vertical" in live else math.nan)
        for curve in self._curves.values():
            values += self._worst(curve, waves, size, first, live)
        return values

    def levels(self, rows: Sequence[Row]) -> Levels:
        start_ns, end_ns, flags = np.array([marks for marks, _ in rows], dtype=np.int64).reshape(-1, 3).T
        scalars = len(self._names)
        table = np.array([values for _, values in rows]).reshape(-1, scalars + 3 * len(self._curves))
        columns = dict(zip(self._names, table.T, strict=False))
        for index, name in enumerate(self._curves):
            columns[name] = table[:, scalars + 3 * index :][:, :3]
        return Levels(start_ns, end_ns, columns, flags)

    def _worst(
        self, curve: Curve, waves: HalfWaves, size: Floats, first: int, live: Sequence[str]
    ) -> tuple[float, float, float]:
        """Amplitude, frequency and place in AXES of the half-wave that stands highest against the curve."""
        judged = [axis in live and axis in COMPONENTS[curve.component] for axis in self._axes]
        if not any(judged):
            return _NO_HALF_WAVE
        if curve.component == PVS:
            size = np.where(size == size.max(axis=0), np.sqrt(_squared_lengths(size)), 0.0)
        if not all(judged):
            size = np.where(np.array(judged)[:, None], size, -1.0)
        mm_s, frequency_hz, axis = worst_half_wave(curve, waves, size, first)
        return mm_s, frequency_hz, AXES.index(self._axes[axis])


def _squared_lengths(vectors: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->j", vectors, vectors))


def highest_vdb(velocity: Floats, rate_hz: float, first: int = 0) -> float:
    """Of the 1 s spans of one axis that end at frame `first` or later. NaN without a whole second."""
    span = round(rate_hz)
    squares = np.square(velocity[max(0, first + 1 - span) :])
    if len(squares) < span:
        return math.nan
    highest = float(squares[:span].sum() + (squares[span:] - squares[:-span]).cumsum().max(initial=0.0))
    return 10 * math.log10(highest / span / _VDB_REFERENCE_MM_S**2) if highest > 0 else math.nan
