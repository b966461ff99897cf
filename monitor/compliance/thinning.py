"""Many short readings as a few long ones, with the same energy and the same maxima."""

from collections.abc import Sequence

import numpy as np

from drivers.readings import BANDS, LAF_SAMPLES, Floats, Ints, Levels
from drivers.vibration import BLOWS, FREQUENCY, PPV
from monitor.compliance.placement import WHOLE
from monitor.signal.curves import COLUMN_PREFIX, Curve
from monitor.signal.decibels import to_energy, to_level

_MEANS = ("laeq", "lceq", "lzeq", BANDS)


def combined(
    levels: Levels, firsts: Ints, curves: Sequence[Curve] = (), seconds: Floats | None = None
) -> Levels:
    """One reading for each run of rows, where `firsts` are the rows at which runs begin.

    `seconds` weighs the rows, if not their durations. Percentile samples, and half-waves for curves that are
    not given, cannot be combined and are left out.
    """
    seconds = levels.duration_s if seconds is None else seconds
    values: dict[str, Floats] = {}
    for name, column in levels.values.items():
        if name in _MEANS:
            weights = (seconds if column.ndim == 1 else seconds[:, None]) * ~np.isnan(column)
            with np.errstate(invalid="ignore"):
                mean = np.add.reduceat(np.nan_to_num(to_energy(column)) * weights, firsts) / np.add.reduceat(
                    weights, firsts
                )
            values[name] = to_level(mean)
        elif name == WHOLE:
            values[name] = column[firsts]
        elif name != LAF_SAMPLES and not name.startswith(COLUMN_PREFIX):
            combine = {"lafmin": np.fmin, BLOWS: np.add}.get(name, np.fmax)
            values[name] = combine.reduceat(column, firsts)
    for axis, name in FREQUENCY.items():
        if name in values:
            values[name] = levels.values[name][_highest_rows(levels.column(PPV[axis]), firsts)]
    for curve in curves:
        if (half_waves := levels.values.get(curve.column)) is not None:
            values[curve.column] = half_waves[
                _highest_rows(half_waves[:, 0] / curve.limit_mm_s(half_waves[:, 1]), firsts)
            ]
    end_ns = np.maximum.reduceat(levels.end_ns, firsts)
    return Levels(levels.start_ns[firsts], end_ns, values, np.bitwise_or.reduceat(levels.flags, firsts))


def _highest_rows(column: Floats, firsts: Ints) -> Ints:
    runs = np.split(np.nan_to_num(column, nan=-1), firsts[1:])
    return np.array([first + run.argmax() for first, run in zip(firsts, runs, strict=True)])


def thinned(levels: Levels, cuts_ns: Sequence[int], curves: Sequence[Curve]) -> Levels:
    """Joins touching readings that are alike. One that holds any of `cuts_ns` stays, so no total moves across it."""
    cuts = np.array(sorted(cuts_ns), dtype=np.int64)
    side = cuts.searchsorted(levels.start_ns, "right"), cuts.searchsorted(levels.end_ns)
    missing = np.isnan(np.column_stack([each for each in levels.values.values() if each.ndim == 1]))
    kind = np.column_stack([*side, levels.flags, missing])
    is_first = (kind[1:] != kind[:-1]).any(axis=1) | (levels.start_ns[1:] != levels.end_ns[:-1])
    is_part = ~np.isnan(levels.column(WHOLE, (4,))[:, 0])
    is_first |= is_part[1:] | is_part[:-1]
    return combined(levels, np.flatnonzero(np.append(True, is_first)), curves)
