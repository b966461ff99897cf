"""How a report counts verdicts, and what their count allows it to say."""

from collections import Counter
from collections.abc import Iterable
from enum import Enum

from monitor.compliance.metrics import Kind, metric_named
from monitor.compliance.verdicts import DAYS_OVER, Verdict, Window


class Standing(Enum):
    """A window's verdict, as a report counts it."""

    OVER = "Over"
    COMPLIED = "Complied"
    UNDECIDED = "Undecided"
    UNMEASURED = "No data"
    OPEN = "Open"


class Outcome(Enum):
    OVER = "Over a limit"
    COMPLIED = "Complied"
    NOT_SHOWN = "Not fully shown"
    NOT_MEASURED = "Not measured"
    NO_LIMIT = "No limit"


def is_allowed_loud_day(window: Window) -> bool:
    """Where some days over a level are allowed, it is their count that has the verdict."""
    return window.verdict is Verdict.EXCEEDED and not window.is_exceedance and window.metric != DAYS_OVER


def standing(window: Window) -> Standing:
    """For a window that has a limit."""
    if window.verdict is Verdict.COMPLIANT or is_allowed_loud_day(window):
        return Standing.COMPLIED
    if window.verdict is Verdict.EXCEEDED:
        return Standing.OVER
    if window.verdict is Verdict.OPEN:
        return Standing.OPEN
    return Standing.UNDECIDED if window.coverage else Standing.UNMEASURED


def tally(windows: Iterable[Window]) -> Counter[Standing]:
    return Counter(standing(window) for window in windows if window.limit)


def is_above_but_undecided(window: Window) -> bool:
    if window.limit is None or window.metric == DAYS_OVER:
        return False
    is_undecided = standing(window) in (Standing.UNDECIDED, Standing.OPEN)
    return is_undecided and window.limit.is_over(window.value, window.limit_value)


def is_undecided_long_term(window: Window) -> bool:
    """As every 30-day mean is in a project's first weeks."""
    is_long_term = window.metric != DAYS_OVER and metric_named(window.metric).kind is Kind.LONG_TERM
    return is_long_term and window.limit is not None and standing(window) is Standing.UNDECIDED


def lacks_only_long_term(windows: Iterable[Window]) -> bool:
    return tally(w for w in windows if not is_undecided_long_term(w)).keys() == {Standing.COMPLIED}


def outcome_of(counts: Counter[Standing], measured_s: float, is_settled: bool) -> Outcome:
    """Nothing is said to comply unless every window did."""
    if counts[Standing.OVER]:
        return Outcome.OVER
    if not measured_s:
        return Outcome.NOT_MEASURED
    if not counts:
        return Outcome.NO_LIMIT
    return Outcome.COMPLIED if is_settled and counts.keys() == {Standing.COMPLIED} else Outcome.NOT_SHOWN
