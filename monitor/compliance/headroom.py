"""How much more a station can measure before any open window could pass another of its limit's levels.

It only spares the daemon a judgement that would find no news. No verdict is ever taken from it.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from monitor.compliance.bounds import with_background
from monitor.compliance.limits import Limit
from monitor.compliance.metrics import Kind, metric_named
from monitor.compliance.rollup import Minutes
from monitor.compliance.verdicts import DAYS_OVER, Window

# Night counts ten times. Twice that covers a night that the clocks cut short.
_MOST_PENALTY = 20


@dataclass(frozen=True)
class Headroom:
    """What the rollup of the unfinished minutes may come to, as the station itself measures it."""

    exposure: float
    maxima: dict[str, float]
    flags: int

    @classmethod
    def of(cls, windows: Iterable[Window], unfinished: Minutes, correction_db: float) -> "Headroom | None":
        """`windows` are as just judged with `unfinished`. None where any reading at all could matter."""
        spare, maxima = math.inf, dict[str, float]()
        for window in windows:
            if window.closed or window.limit is None or window.metric == DAYS_OVER:
                continue
            metric = metric_named(window.metric)
            if metric.kind is Kind.PERCENTILE or not len(unfinished.minute):
                return None
            if metric.kind is Kind.VIBRATION:
                highest = _lowest_for_an_episode(window.limit, metric.unit, correction_db)
            elif metric.kind is Kind.MAXIMUM:
                highest = _next_level_db(window, window.limit) - correction_db
            else:
                seconds = window.span.minutes * 60 / (_MOST_PENALTY if metric.parts else 1)
                spare = min(spare, _room(window, window.limit, correction_db) * seconds)
                continue
            # A vector sum is judged on single axes too, where one of the three is dead.
            for quantity in (metric.quantity, "ppv") if metric.unit == "mm/s" else (metric.quantity,):
                maxima[quantity] = min(highest, maxima.get(quantity, math.inf))
        return cls(unfinished.total("exposure") + spare, maxima, unfinished.all_flags())

    def holds(self, unfinished: Minutes) -> bool:
        return (
            unfinished.all_flags() == self.flags
            and unfinished.total("exposure") <= self.exposure
            and all((unfinished.highest(name) or 0) < highest for name, highest in self.maxima.items())
        )


def _room(window: Window, limit: Limit, correction_db: float) -> float:
    """The mean energy that the station can add to an energy window."""
    next_db = _next_level_db(window, limit) - correction_db
    if limit.background_db is None or window.at_least is not None:
        return 10 ** (next_db / 10) - 10 ** (((window.at_least or 0) - correction_db) / 10)
    # Near the background nothing is proved, until all at once it is. The total so far is no more than is measured.
    if window.measured is None:
        return 0
    return 10 ** (with_background(next_db, limit.background_db) / 10) - 10 ** (window.measured / 10)


def _next_level_db(window: Window, limit: Limit) -> float:
    """Less a step, which is the most that rounding can add."""
    levels = (limit.warning, limit.level, limit.stop_work)
    ahead = (level for level in levels if level is not None and not limit.is_over(window.at_least, level))
    return min(ahead, default=math.inf) - limit.precision


def _lowest_for_an_episode(limit: Limit, unit: str, correction_db: float) -> float:
    lowest = limit.lowest_alerting - limit.precision
    return lowest / 10 ** (correction_db / 20) if unit == "mm/s" else lowest - correction_db
