"""Peak displacement from one axis of ground velocity."""

import math

import numpy as np

from drivers.readings import Floats
from monitor.signal.half_waves import HalfWaves


def peak_displacement_mm(velocity: Floats, rate_hz: float) -> float | None:
    """Half the distance travelled in the whole half-wave that travels furthest. None if none is whole."""
    waves = HalfWaves(velocity[None], rate_hz)
    at_most_mm = waves.runs.distances_mm()
    furthest_mm = -1.0
    for run in np.argsort(-at_most_mm):
        if at_most_mm[run] <= furthest_mm:
            break
        for wave in waves.within(run):
            if not (wave.is_cut_off_at_start or wave.is_cut_off_at_end):
                samples = velocity[math.ceil(wave.start) : math.floor(wave.end) + 1]
                furthest_mm = max(furthest_mm, abs(float(samples.sum())) / rate_hz)
    # A half-wave of velocity carries the ground from one extreme to the other.
    return furthest_mm / 2 if furthest_mm >= 0 else None
