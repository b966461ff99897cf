"""Finds the half-wave that stands highest against a limit curve."""

import math
import sys

import numpy as np

from drivers.readings import Floats
from monitor.signal.curves import Curve
from monitor.signal.half_waves import HalfWaves

# Shares of the limit that are this close differ only by rounding.
_SAME_SHARE = 1 + 1e-9


def worst_half_wave(curve: Curve, waves: HalfWaves, size: Floats, first: int) -> tuple[float, float, int]:
    """Its amplitude, frequency and axis.

    `size` holds the amplitudes from frame `first` on, and is negative where they are not to be judged.
    No half-wave is slower than the run that it is in, so runs are tried in order of the worst that they
    could be, until none that is left could be worse.
    """
    axis, frame = divmod(int(size.argmax()), size.shape[1])
    # Past the end of a rising curve only the largest can be the worst, and noise has thousands there.
    last_hz, last_mm_s = curve.points[-1]
    slow = waves.runs.slower_than(last_hz if last_mm_s == curve.highest_mm_s else math.inf)
    runs = np.append(slow, waves.runs.holding(axis, first + frame))
    lowest_mm_s = curve.rising_floor.limit_mm_s(waves.runs.lowest_hz(runs))
    at_most = waves.runs.highest(runs, size, first) / lowest_mm_s

    # Just under zero, since ground that is quite still has a worst half-wave too.
    worst, worst_share = (math.nan, math.nan, axis), -sys.float_info.min
    while at_most[index := int(at_most.argmax())] > worst_share * _SAME_SHARE:
        at_most[index] = -math.inf
        axis, run_first, run_stop = waves.runs.span(runs.item(index))
        # These count frames from `first`.
        untried = [(max(run_first - first, 0), min(run_stop - first, size.shape[1]))]
        while untried:
            start, stop = untried.pop()
            frame = start + int(size[axis, start:stop].argmax())
            mm_s = size.item(axis, frame)
            if mm_s / lowest_mm_s.item(index) <= worst_share:
                continue
            wave = waves.holding(axis, first + frame)
            frequency_hz = waves.frequency_hz(axis, wave)
            if (share := mm_s / float(curve.limit_mm_s(frequency_hz))) > worst_share:
                worst, worst_share = (mm_s, frequency_hz, axis), share
            either_side = (start, wave.first - first), (wave.stop - first, stop)
            untried += [span for span in either_side if span[0] < span[1]]
    return worst
