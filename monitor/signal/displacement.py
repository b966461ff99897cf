"""Peak displacement from one axis of ground velocity."""

import math

import numpy as np

from drivers.readings import Floats
from monitor.signal.half_waves import HalfWaves

# The median is an offset if this share of the samples lie within `_OFFSET_BAND` of the PPV from it.
_LEAST_AT_OFFSET = 0.25
_OFFSET_BAND = 0.05


def peak_displacement_mm(velocity: Floats, rate_hz: float) -> float | None:
    """Half the distance travelled in the whole half-wave that travels furthest. None if none is whole."""
    waves, offset_mm_s = HalfWaves(velocity[None], rate_hz), _offset_mm_s(velocity)
    at_most_mm = waves.runs.distances_mm()
    furthest_mm = -1.0
    for run in np.argsort(-at_most_mm):
        if at_most_mm[run] <= furthest_mm:
            break
        for wave in waves.within(run):
            if not (wave.is_cut_off_at_start or wave.is_cut_off_at_end):
                samples = velocity[math.ceil(wave.start) : math.floor(wave.end) + 1]
                furthest_mm = max(furthest_mm, _sum_of_motion(samples, offset_mm_s) / rate_hz)
    # A half-wave of velocity carries the ground from one extreme to the other.
    return furthest_mm / 2 if furthest_mm >= 0 else None


def _offset_mm_s(velocity: Floats) -> float:
    median = float(np.median(velocity))
    near = np.abs(velocity - median) <= _OFFSET_BAND * np.abs(velocity).max()
    return median if near.mean() >= _LEAST_AT_OFFSET else 0.0


def _sum_of_motion(samples: Floats, offset_mm_s: float) -> float:
    """The offset stays in a pulse, as in the instrument's figure, but not in what is mostly offset."""
    total = abs(float(samples.sum()))
    if offset_mm_s and 0 < np.median(samples) / offset_mm_s <= 2:
        return max(0.0, total - abs(offset_mm_s) * len(samples))
    return total
