"""The highest level in a window, its bounds, and which window a maximum counts in when its reading straddles two."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from drivers.readings import Bools, Flag, Floats
from monitor.compliance.bounds import MAY_MISS_A_PEAK, Causes, Measure, causes
from monitor.compliance.energy import untrusted_s
from monitor.compliance.limits import Limit
from monitor.compliance.metrics import Metric
from monitor.compliance.periods import Span
from monitor.compliance.placement import Origin
from monitor.compliance.rollup import Minutes


class Maxima(NamedTuple):
    """The maxima that may lie in the window `span`, a row each, as they are at the receptor.

    `scale` is what a curve makes of the limit's levels for each. `covered_s` is the time that each covers.
    """

    span: Span
    limit: Limit | None
    causes: Causes
    value: Floats
    scale: Floats
    covered_s: Floats

    def is_over(self, row: int | None) -> bool:
        if row is None or self.limit is None:
            return False
        limit = self.limit.scaled(float(self.scale[row]))
        return limit.is_over(float(self.value[row]), limit.level)

    def highest(self, among: Bools) -> int | None:
        """The row that stands highest against the limit."""
        ratio = np.where(among & ~np.isnan(self.value), self.value / self.scale, -np.inf)
        return int(ratio.argmax()) if ratio.max(initial=-np.inf) > -np.inf else None

    @property
    def is_certain(self) -> Bools:
        return self.causes.is_proof & self.causes.is_inside

    def of_reading(self, start_s: int, end_s: int) -> Bools:
        reach = self.causes.reach
        return np.asarray(self.causes.is_proof & (reach.start_s == start_s) & (reach.end_s == end_s))


# Gives the maxima of the window that holds a minute, under a limit like this one's, if there is any.
Beside = Callable[[int], Maxima | None]


def noise_maxima(
    span: Span, metric: Metric, limit: Limit | None, part: Minutes, correction_db: float = 0
) -> Maxima:
    """`part` has the rows for `span`."""
    value = part[metric.quantity] + correction_db
    # A louder file that lacks this maximum may have had any.
    value[np.isnan(value) & (part.flags & Flag.DISPUTED.value > 0)] = np.inf
    found = causes(part.reach, part["longest_s"], span, MAY_MISS_A_PEAK)
    return Maxima(span, limit, found, value, np.ones(len(value)), part[f"{metric.quantity}_seconds"])


def attributed(here: Maxima, beside: Beside) -> tuple[Bools, Bools]:
    """The rows that give the window its value, and those that its verdict goes by.

    One maximum is one exceedance. From a reading that straddles windows, it counts only if it is over the limit in
    all of them. It then goes to one that is exceeded anyway, or else to the one that holds the reading's middle.
    """
    reach, proving = here.causes.reach, here.is_certain
    counted = (here.causes.is_inside | reach.has_middle_in(here.span)) & (reach.origin != Origin.CONFLICT)
    straddling = here.causes.is_proof & ~here.causes.is_inside
    for start_s, end_s in set(zip(reach.start_s[straddling], reach.end_s[straddling], strict=True)):
        rows = here.of_reading(start_s, end_s)
        if not here.is_over(here.highest(rows)):
            continue
        windows = [here, *_others(here.span, start_s, end_s, beside)]
        over = [
            each for each in windows if each and each.is_over(each.highest(each.of_reading(start_s, end_s)))
        ]
        if len(over) == len(windows):
            chosen = min(over, key=lambda each: _claim(each, start_s, end_s))
            counted[rows] = proving[rows] = chosen is here
    # An exceedance is given at a level that is proved, and not at one that may have been in excluded time.
    return proving if here.is_over(here.highest(proving)) else counted, proving


def _others(span: Span, start_s: int, end_s: int, beside: Beside) -> Iterator[Maxima | None]:
    """The other windows that a reading lies in, with None for any time that has no limit."""
    start, end = span
    while start * 60 > start_s:
        yield (before := beside(start - 1))
        start = before.span.start if before else start_s // 60
    while end * 60 < end_s:
        yield (after := beside(end))
        end = after.span.end if after else end_s // 60 + 1


def _claim(window: Maxima, start_s: int, end_s: int) -> tuple[bool, int, int]:
    """On the maximum of one straddling reading. The lower, the better."""
    middle, found = (start_s + end_s) // 120, window.causes
    distance = max(window.span.start - middle, middle + 1 - window.span.end, 0)
    others = found.is_proof & found.reach.has_middle_in(window.span) & ~window.of_reading(start_s, end_s)
    return not window.is_over(window.highest(window.is_certain | others)), distance, window.span.start


def measure_maximum(maxima: Maxima, counted: Bools, proving: Bools) -> Measure:
    """Against a curve, every level is given as it would be at the frequency of the one that is the window's value."""
    found, length_s = maxima.causes, maxima.span.minutes * 60
    shown = maxima.highest(counted)
    levels = maxima.value / maxima.scale * (1 if shown is None else maxima.scale[shown])

    def level(row: int | None) -> float | None:
        if row is None or np.isinf(levels[row]):
            return None
        return float(maxima.value[row] if row == shown else levels[row])

    lowest = level(maxima.highest(maxima.is_certain))
    return Measure(
        maxima.span,
        level(shown),
        lowest,
        lowest,
        None if found.is_unbounded.any() else level(maxima.highest(np.ones_like(counted))),
        float(maxima.covered_s.sum()) / length_s,
        int(np.bitwise_or.reduce(found.reach.flags)),
        untrusted_s(maxima.covered_s, found.reach.flags) / length_s,
        found.widest(levels),
        level(maxima.highest(proving)),
    )
