"""From a measured window and a limit to a verdict."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from monitor.compliance.bounds import Cause, Measure
from monitor.compliance.budget import Budget
from monitor.compliance.episodes import Episode
from monitor.compliance.limits import Limit, Tier
from monitor.compliance.metrics import metric_named
from monitor.compliance.peaks import Peak
from monitor.compliance.periods import Span

DAYS_OVER = "days_over"
# The version of the rules for verdicts. Under version 1 a window had no upper bound and no reason.
RULES = 2


class Verdict(StrEnum):
    EXCEEDED = "exceeded"
    COMPLIANT = "compliant"
    INSUFFICIENT_DATA = "insufficient_data"
    OPEN = "open"


class Figure(NamedTuple):
    """A level for people to read, such as "75" or "75.5". `sign` marks one that is only a bound."""

    number: float
    decimals: int
    sign: str = ""

    def __str__(self) -> str:
        return f"{self.sign}{self.number:.{self.decimals}f}"


@dataclass(frozen=True)
class Window:
    """A metric over a span of time, and how it stands against one limit.

    `slot` is the time that the window answers for and `span` the time that `value` is from. They differ
    for a sliding Leq, which takes the loudest stretch, and for a mean over trailing days. `measured` is the
    station's own figure, and `value` is that carried over to the receptor, less any background. The
    true value is from `at_least` to `at_most`, where None is no bound, and `reason` says why a window is undecided. A
    `superseded` window lost its limit to an edit before it had a verdict. Only an open energy window with a
    limit has a `budget`. `warned_ns` is when that first gave a warning, which the daemon alone can know.
    """

    metric: str
    period: str | None
    slot: Span
    span: Span
    unit: str
    measured: float | None
    value: float | None
    at_least: float | None
    coverage: float
    flags: int
    closed: bool
    limit: Limit | None = None
    verdict: Verdict | None = None
    tier: Tier = Tier.NONE
    peak: Peak | None = None
    episodes: tuple[Episode, ...] = ()
    predicted: float | None = None
    advisory: bool = False
    superseded: bool = False
    budget: Budget | None = None
    warned_ns: int | None = field(default=None, compare=False)
    at_most: float | None = None
    reason: str | None = None
    rules: int = 1
    # When the station came to this window's receptor, if it was moved there.
    moved_s: int | None = None

    @property
    def shown(self) -> "Figure | None":
        """The level as it was compared. Without a value, the bound that decided the verdict."""
        sign, level = "", self.value
        if level is None and self.verdict is Verdict.EXCEEDED:
            sign, level = "\N{GREATER-THAN OR EQUAL TO} ", self.at_least
        elif level is None and self.verdict is Verdict.COMPLIANT:
            sign, level = "\N{LESS-THAN OR EQUAL TO} ", self.at_most
        return None if level is None else Figure(*self.as_compared(level)[:2], sign)

    def as_compared(self, level: float) -> "Figure":
        if self.unit == "days":
            return Figure(level, 0)
        if self.limit is None:
            decimals = 3 if self.unit == "mm/s" else 1
            return Figure(round(level, decimals), decimals)
        return Figure(round(self.limit.rounded(level), self.limit.decimals), self.limit.decimals)

    @property
    def difference_db(self) -> float | None:
        """Measured less predicted, both at the station."""
        if not self.measured or not self.predicted:
            return None
        return (
            20 * math.log10(self.measured / self.predicted)
            if self.unit == "mm/s"
            else self.measured - self.predicted
        )

    @property
    def percent(self) -> float | None:
        """Of the limit, for a velocity."""
        if self.unit != "mm/s" or self.value is None or not self.limit_value:
            return None
        return 100 * self.value / self.limit_value

    @property
    def criterion(self) -> str:
        return self.limit.criterion if self.limit else ""

    @property
    def is_exceedance(self) -> bool:
        """A day over a limit that allows some such days is none, and nor is a count that is merely still high."""
        return self.tier >= Tier.EXCEEDED

    @property
    def key(self) -> tuple[Span, str, str]:
        """What tells it from the station's other windows."""
        return self.slot, self.metric, self.criterion

    @property
    def label(self) -> str:
        if self.metric == DAYS_OVER and self.limit:
            return f"Count of loud days by {metric_named(self.limit.metric).label}"
        return metric_named(self.metric).label

    @property
    def limit_value(self) -> float | None:
        if self.metric == DAYS_OVER and self.limit and self.limit.days_in_any:
            return self.limit.days_in_any.days - 1
        if self.limit and self.limit.curve:
            return self.limit.scaled(self.peak.scale).level if self.peak else None
        return self.limit.level if self.limit else None


def gravest(windows: Iterable[Window]) -> Verdict | None:
    verdicts = {window.verdict for window in windows}
    gravest_first = (Verdict.EXCEEDED, Verdict.OPEN, Verdict.INSUFFICIENT_DATA, Verdict.COMPLIANT)
    return next((verdict for verdict in gravest_first if verdict in verdicts), None)


def is_covered(coverage: float, min_coverage: float) -> bool:
    return coverage > 0 and coverage >= min_coverage - 1e-9


def lower_bound(measure: Measure, closed: bool, min_coverage: float) -> float | None:
    """Over the time that is covered, once that speaks for the whole window. Until then the rest may be silent."""
    is_settled = closed and is_covered(measure.coverage, min_coverage) and measure.lowest is not None
    return measure.lowest if is_settled else measure.if_silent


def hold_against(
    measure: Measure, limit: Limit | None, closed: bool, min_coverage: float
) -> tuple[Verdict | None, Tier]:
    """The verdict follows from the bounds and the coverage alone."""
    if limit is None:
        return None, Tier.NONE
    proven = measure.booked or lower_bound(measure, closed, min_coverage)
    tier = limit.tier(proven)
    if limit.is_over(proven, limit.level):
        return Verdict.EXCEEDED, tier
    if not closed:
        return Verdict.OPEN, tier
    is_clear = measure.highest is not None and not limit.is_over(measure.highest, limit.level)
    if is_clear and is_covered(measure.coverage - measure.untrusted, min_coverage):
        return Verdict.COMPLIANT, tier
    # Likely to be over is worth a warning. A total that is near the background is not even likely.
    is_background = measure.doubt is not None and measure.doubt.cause is Cause.BACKGROUND
    if (
        is_covered(measure.coverage, min_coverage)
        and limit.is_over(measure.value, limit.level)
        and not is_background
    ):
        tier = Tier.WARNING
    return Verdict.INSUFFICIENT_DATA, tier
