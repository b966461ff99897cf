"""Finds where a pulse gives way to quiet: a steady level, which an offset or noise can hold off zero.

Every level here is a share of the pulse's own peak, so a waveform gives the same answer at any scale.
"""

import numpy as np

from drivers.readings import Floats

_HIGHEST_LEVEL = 0.25
_HIGHEST_DEVIATION = 0.02
# At each end, a sine is under _HIGHEST_LEVEL for a tenth of its time over it. That leaves no room for quiet.
_PLAIN_FOOT = 0.125
# A whole cycle of mains hum, whose flat tops the instruments count as part of a half-wave.
_SHORTEST_S = 0.02
# A level of 10 % must last 0.4 s, or it could be the crest of a 1 Hz wave.
_SECONDS_PER_LEVEL = 4.0
# A flank is timed from two of these steps above the quiet to one.
_FLANK_STEP = 0.025
# A raised cosine then takes 2.4 times as long to come to rest. A sine takes less, so neither is shortened.
_FLANK_REST = 2.4


def quiet_either_side(
    velocity: Floats, peak: int, first: int, stop: int, rate_hz: float
) -> tuple[float | None, float | None]:
    """The frames at which the pulse at `peak` leaves the quiet and returns to it. None where it does not.

    `velocity` is one axis, and has one sign from `first` to `stop`. The quiet must begin within those
    frames, and may go on past them.
    """
    height = velocity.item(peak)
    if not height:
        return None, None
    low = (velocity[first:stop] / height <= _HIGHEST_LEVEL).nonzero()[0]
    split = int(low.searchsorted(peak - first))
    back = peak - first - (low.item(split - 1) if split else -1)
    forward = (low.item(split) if split < len(low) else stop - first) + first - peak
    # A slow wave changes little in a short time, so the quiet must last as long as the pulse.
    frames = max(back + forward, round(_SHORTEST_S * rate_hz))
    before = after = None
    if split > _PLAIN_FOOT * (back + forward):
        before = _frames_to_quiet(velocity[peak::-1], back, peak - first + 1, frames, rate_hz)
    if len(low) - split > _PLAIN_FOOT * (back + forward):
        after = _frames_to_quiet(velocity[peak:], forward, stop - peak, frames, rate_hz)
    return None if before is None else peak - before, None if after is None else peak + after


def _frames_to_quiet(side: Floats, at: int, stop: int, frames: int, rate_hz: float) -> float | None:
    """`side` leads away from the peak. Looks from `at` to `stop` for `frames` of quiet, or all that remain."""
    height, last = side.item(0), len(side) - 1
    alike, longest_step = 3 * _HIGHEST_DEVIATION * abs(height), frames // 2
    while at < stop:
        # A look at three samples spares most places the full test.
        here, far = side.item(at), at + frames - 1 if at + frames <= last else last
        if abs(here - side.item(far)) <= alike and abs(here - side.item((2 * at + far) // 3)) <= alike:
            level = _quiet_level(side[at:], height, frames, rate_hz)
            # The last few samples of a record are always alike, even on a flank that goes on past them.
            if level is not None and (end := _end_of_flank(side, at, level)) <= (at + far) / 2:
                return end
        step = min(at // 4, longest_step, stop - 1 - at)
        at += step or 1
    return None


def _quiet_level(samples: Floats, height: float, frames: int, rate_hz: float) -> float | None:
    level = _steady_level(samples[:frames], height) if samples.item(0) / height <= _HIGHEST_LEVEL else None
    if level is None or level > _HIGHEST_LEVEL:
        return None
    needed = round(level * _SECONDS_PER_LEVEL * rate_hz)
    return level if needed <= frames or _steady_level(samples[:needed], height) is not None else None


def _steady_level(samples: Floats, height: float) -> float | None:
    mean = float(np.add.reduce(samples)) / len(samples) / height
    variance = float(samples.dot(samples)) / len(samples) / height / height - mean**2
    return mean if variance <= _HIGHEST_DEVIATION**2 else None


def _end_of_flank(side: Floats, at: int, level: float) -> float:
    """Where the last flank before the quiet at `at` comes to rest. Noise hides that, so it is projected."""
    height, upper, lower = side.item(0), level + 2 * _FLANK_STEP, level + _FLANK_STEP
    above = (side[: at + 1] / height > upper).nonzero()[0].item(-1)
    passes_upper = _falls_to(side, above, upper)
    passes_lower = _falls_to(side, int(passes_upper), lower)
    return passes_lower + _FLANK_REST * (passes_lower - passes_upper)


def _falls_to(side: Floats, at: int, level: float) -> float:
    """The first time after `at` that `side` is down to `level`, interpolated in a straight line."""
    height = side.item(0)
    while side.item(at + 1) / height > level:
        at += 1
    return float(at + (side.item(at) - level * height) / (side.item(at) - side.item(at + 1)))
