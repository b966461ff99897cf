"""From a measured window and a limit to a verdict."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from drivers.readings import Flag
from monitor.compliance.budget import Budget
from monitor.compliance.episodes import Episode
from monitor.compliance.limits import Limit, Tier
from monitor.compliance.measures import Measure
from monitor.compliance.metrics import Kind, metric_named
from monitor.compliance.peaks import Peak
from monitor.compliance.periods import Span

DAYS_OVER = "days_over"
# The version of the rules for verdicts. Under version 1 a window had no upper bound and no reason.
RULES = 2
# ISO 1996-2: background may be taken out only of a total that is more than this above it.
_BACKGROUND_MARGIN_DB = 3
_MAY_HIDE_A_PEAK = Flag.OVERLOAD | Flag.SCREENING_ONLY | Flag.CUT_SHORT | Flag.ESTIMATE | Flag.DISPUTED
_RULE_OUT_COMPLIANCE = {
    Kind.MAXIMUM: _MAY_HIDE_A_PEAK.value,
    Kind.VIBRATION: _MAY_HIDE_A_PEAK.value,
    Kind.PERCENTILE: Flag.DISPUTED.value,
}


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
    station's own figure, and `value` is that carried over to the receptor, less any background. A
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

    @property
    def shown(self) -> "Figure | None":
        """The level as it was compared. Without a value, the bound that decided the verdict."""
        sign, level = "", self.value
        if level is None and self.verdict is Verdict.EXCEEDED:
            sign, level = "\N{GREATER-THAN OR EQUAL TO} ", self.at_least
        elif level is None and self.verdict is Verdict.COMPLIANT:
            sign, level = "\N{LESS-THAN OR EQUAL TO} ", self.at_most
        return None if level is None else self.as_compared(level)._replace(sign=sign)

    def as_compared(self, level: float) -> "Figure":
        if self.unit == "days":
            return Figure(level, 0)
        if self.limit is None:
            decimals = 3 if self.unit == "mm/s" else 1
            return Figure(round(level, decimals), decimals)
        decimals = len(f"{self.limit.precision:f}".rstrip("0").partition(".")[2])
        return Figure(round(self.limit.rounded(level), decimals), decimals)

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


@dataclass(frozen=True)
class Finding:
    value: float | None
    at_least: float | None
    verdict: Verdict
    tier: Tier


def hold_against(
    measure: Measure, limit: Limit, closed: bool, min_coverage: float, has_doubt: bool = False
) -> Finding:
    """`has_doubt` says that something unmeasured may have been over the limit."""
    value, at_least, is_upper_bound = _without_background(measure, limit.background_db)
    settled = closed and value is not None and measure.coverage >= min_coverage - 1e-9
    proven = value if settled and not is_upper_bound else at_least
    has_doubt = has_doubt or _may_be_over_unseen(measure, limit, min_coverage)
    if limit.is_over(proven, limit.level):
        verdict = Verdict.EXCEEDED
    elif not closed:
        verdict = Verdict.OPEN
    elif settled and not has_doubt and not limit.is_over(value, limit.level):
        verdict = Verdict.COMPLIANT
    else:
        verdict = Verdict.INSUFFICIENT_DATA
    return Finding(value, at_least, verdict, limit.tier(proven))


def _may_be_over_unseen(measure: Measure, limit: Limit, min_coverage: float) -> bool:
    if measure.coverage - measure.doubtful < min_coverage - 1e-9:
        return True
    if measure.flags & _RULE_OUT_COMPLIANCE.get(metric_named(limit.metric).kind, 0):
        return True
    if not measure.hidden_db:
        return False
    highest, _, _ = _without_background(measure.raised(measure.hidden_db), limit.background_db)
    return limit.is_over(highest, limit.level)


def _without_background(
    measure: Measure, background_db: float | None
) -> tuple[float | None, float | None, bool]:
    """The value, the least it can be, and whether the value is only an upper bound."""
    value, at_least = measure.value, measure.at_least
    if background_db is None:
        return value, at_least, False
    if at_least is not None:
        # A louder total would have the background taken out, and then be about equal to it.
        at_least = _less(at_least, background_db) or min(at_least, background_db)
    corrected = None if value is None else _less(value, background_db)
    return (value, at_least, True) if corrected is None else (corrected, at_least, False)


def with_background(level_db: float, background_db: float | None) -> float:
    """The total that counts as `level_db`. Under the background, none can be taken out."""
    if background_db is None:
        return level_db
    total_db = 10 * math.log10(10 ** (level_db / 10) + 10 ** (background_db / 10))
    return level_db if _less(total_db, background_db) is None else total_db


def _less(total_db: float, background_db: float) -> float | None:
    if total_db <= background_db + _BACKGROUND_MARGIN_DB:
        return None
    return 10 * math.log10(10 ** (total_db / 10) - 10 ** (background_db / 10))
