"""Vibration readings against a limit: what governs in each reading, the worst of them, and runs of high ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from drivers.readings import Bools, Flag, Floats, Levels
from drivers.vibration import AXES, FREQUENCY, PPV, PVS, VDB
from monitor.compliance.bounds import MAY_MISS_A_PEAK, UNTRUSTED, Cause, causes
from monitor.compliance.limits import CURVE_LEVEL, Limit, Rulebook
from monitor.compliance.maxima import Maxima
from monitor.compliance.periods import Span
from monitor.compliance.placement import Placement
from monitor.compliance.slots import limits_during
from monitor.signal.curves import COMPONENTS, Curve


@dataclass(frozen=True)
class Peak:
    """The half-wave that stands highest against a limit. `scale` is what a curve makes of the limit's levels."""

    time_ns: int
    value: float
    axis: str | None
    frequency_hz: float | None
    scale: float


@dataclass(frozen=True, eq=False)
class Governing:
    """For each reading. `covered` is false where an axis that the sensor has, and the limit takes, was dead.

    `lacks_frequency` is true where a peak could be over a curve, and its half-waves were not measured.
    """

    levels: Levels
    value: Floats
    axis: Floats
    frequency_hz: Floats
    scale: Floats
    covered: Bools
    lacks_axes: bool = False
    lacks_frequency: Bools | bool = False

    def peak(self, row: int) -> Peak:
        axis, frequency_hz = self.axis[row], float(self.frequency_hz[row])
        return Peak(
            int(self.levels.start_ns[row]),
            float(self.value[row]),
            None if np.isnan(axis) else AXES[int(axis)],
            None if np.isnan(frequency_hz) else frequency_hz,
            float(self.scale[row]),
        )


def governing(levels: Levels, metric: str, limit: Limit | None, correction_db: float = 0) -> Governing:
    ones, nothing = np.ones(len(levels)), np.full(len(levels), np.nan)
    if metric == VDB:
        value = levels.column(VDB).round(2) + correction_db
        return Governing(levels, value, ones * AXES.index("vertical"), nothing, ones, ~np.isnan(value))
    component = limit.component if limit else "any"
    axes = [axis for axis in COMPONENTS[component] if PPV[axis] in levels.values]
    if not axes:
        return Governing(levels, nothing, nothing, nothing, ones, ones == 0, lacks_axes=len(levels) > 0)
    gain = 10 ** (correction_db / 20)
    candidates = [(levels.values[PPV[a]], levels.column(FREQUENCY[a]), ones * AXES.index(a)) for a in axes]
    covered = ~np.isnan(sum(ppv for ppv, _, _ in candidates))
    if component == PVS:
        candidates.append((levels.column(PVS), nothing, nothing))
    curve = limit.curve if limit else None
    lacks_frequency: Bools | bool = False
    if limit and curve:
        half_wave = levels.column(curve.column, (3,))
        # Without its half-waves, a reading is surely clear of a curve only if it is under all of it.
        highest = reduce(np.fmax, (ppv for ppv, _, _ in candidates))
        lacks_frequency = np.isnan(half_wave[:, 0]) & (highest * gain > curve.lowest_mm_s)
        candidates.append((half_wave[:, 0], half_wave[:, 1], half_wave[:, 2]))
    value, frequency_hz, axis, scale = _highest(candidates, curve)
    lacks_axes = limit is not None and len(axes) < len(COMPONENTS[component])
    return Governing(levels, value * gain, axis, frequency_hz, scale, covered, lacks_axes, lacks_frequency)


def vibration_maxima(
    span: Span, metric: str, limit: Limit | None, levels: Levels, correction_db: float
) -> tuple[Governing, Maxima]:
    """Both have a row for each of `levels`. One whose sound is outside `span` only adds the time that it covers."""
    readings, placed = governing(levels, metric, limit, correction_db), Placement.of(levels)
    counts = placed.counts_in(span)
    flags = (levels.flags | Flag.SCREENING_ONLY.value * readings.lacks_axes) & np.where(counts, -1, UNTRUSTED)
    found = causes(placed.reach._replace(flags=flags), placed.length_s, span, MAY_MISS_A_PEAK)
    is_unknown = counts & readings.lacks_frequency & ~found.is_unbounded
    found = found._replace(
        cause=np.where(is_unknown, Cause.NO_FREQUENCY, found.cause) * counts,
        is_proof=found.is_proof & counts,
        is_unbounded=found.is_unbounded | is_unknown,
    )
    value, covered_s = np.where(counts, readings.value, np.nan), placed.covered_s(span) * readings.covered
    return readings, Maxima(span, limit, found, value, readings.scale, covered_s)


def percent_of_limit(levels: Levels, rulebook: Rulebook) -> Floats:
    """For each of a few readings close in time, against whichever PPV limit in force it comes nearest."""
    percent = np.full(len(levels), np.nan)
    if len(levels):
        for slot, limit, _ in limits_during(
            Span.around(levels.start_ns[0], levels.start_ns[0] + 1), rulebook
        ):
            if limit and slot.metric != VDB:
                readings = governing(levels, slot.metric, limit, rulebook.correction_db)
                percent = np.fmax(percent, 100 * readings.value / readings.scale / limit.level)
    return percent


def _highest(candidates: Sequence[tuple[Floats, Floats, Floats]], curve: Curve | None) -> list[Floats]:
    value, frequency_hz, axis = map(np.array, zip(*candidates, strict=True))
    # Rounded as the store rounds them, so that a file gives what the daemon would have.
    value, frequency_hz = (each.astype(np.float32).astype(np.float64) for each in (value, frequency_hz))
    scale = np.ones_like(value)
    if curve:
        # At an unknown frequency, only passing the curve's highest point is sure to pass the curve.
        scale = (
            np.where(np.isnan(frequency_hz), curve.highest_mm_s, curve.limit_mm_s(frequency_hz)) / CURVE_LEVEL
        )
    best = np.nan_to_num(value / scale, nan=-1).argmax(axis=0), np.arange(value.shape[1])
    return [value[best], frequency_hz[best], axis[best], scale[best]]
