"""How a report counts verdicts, and what their count allows it to say."""

from collections import Counter
from enum import Enum

from monitor.compliance.metrics import Kind, metric_named
from monitor.compliance.verdicts import DAYS_OVER, Verdict, Window


class Standing(Enum):
    """A window's verdict, as a report counts it.

    A LOUD_DAY is over a level that may be passed on some days, where it is their count that breaks the rule.
    """

    OVER = "Over"
    LOUD_DAY = "Over the level"
    COMPLIED = "Complied"
    NOT_YET_DUE = "Not yet due"
    UNDECIDED = "Undecided"
    UNMEASURED = "No data"
    OPEN = "Open"


class Outcome(Enum):
    OVER = "Over a limit"
    LOUD_DAYS = "Rule not yet broken"
    COMPLIED = "Complied"
    NOT_SHOWN = "Not fully shown"
    NOT_MEASURED = "Not measured"
    NO_LIMIT = "No limit"


def standing(window: Window) -> Standing:
    """For a window that has a limit, by its verdict alone. `Findings.standing` also knows what is not yet due."""
    if window.verdict is Verdict.COMPLIANT:
        return Standing.COMPLIED
    if window.verdict is Verdict.EXCEEDED:
        return Standing.OVER if window.is_exceedance or window.metric == DAYS_OVER else Standing.LOUD_DAY
    if window.verdict is Verdict.OPEN:
        return Standing.OPEN
    return Standing.UNDECIDED if window.coverage else Standing.UNMEASURED


def is_above_but_undecided(window: Window) -> bool:
    if window.limit is None or window.metric == DAYS_OVER:
        return False
    is_undecided = standing(window) in (Standing.UNDECIDED, Standing.OPEN)
    return is_undecided and window.limit.is_over(window.value, window.limit_value)


def is_long_term(window: Window) -> bool:
    return window.metric != DAYS_OVER and metric_named(window.metric).kind is Kind.LONG_TERM


def outcome_of(counts: Counter[Standing], measured_s: float, is_settled: bool) -> Outcome:
    """Nothing is said to comply unless every window that is due did, and one is."""
    if counts[Standing.OVER]:
        return Outcome.OVER
    if not measured_s:
        return Outcome.NOT_MEASURED
    if not counts:
        return Outcome.NO_LIMIT
    due = counts.keys() - {Standing.NOT_YET_DUE}
    if not (is_settled and due and due <= {Standing.COMPLIED, Standing.LOUD_DAY}):
        return Outcome.NOT_SHOWN
    return Outcome.LOUD_DAYS if Standing.LOUD_DAY in due else Outcome.COMPLIED
