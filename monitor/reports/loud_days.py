"""The account of a limit that may be passed on some days, such as "10 days in any 15"."""

from collections.abc import Iterator
from datetime import date, timedelta

from monitor.compliance.limits import Limit
from monitor.compliance.metrics import metric_named
from monitor.compliance.periods import Calendar, Span
from monitor.compliance.verdicts import DAYS_OVER
from monitor.reports.findings import Findings
from monitor.reports.outcomes import Standing
from monitor.reports.words import counted


def loud_days(findings: Findings) -> dict[Limit, set[date]]:
    """For each such limit, the days on which its level was passed."""
    days: dict[Limit, set[date]] = {}
    for window in findings.having(Standing.LOUD_DAY):
        if limit := window.limit:
            calendar = findings.rulebook_at(window.slot.start).calendar
            days.setdefault(limit, set()).add(_day_counted(window.slot, limit, calendar))
    return days


def loud_day_words(findings: Findings) -> Iterator[str]:
    for limit, days in loud_days(findings).items():
        if limit.days_in_any is None:
            continue
        counts = findings.tally(w for w in findings.windows if w.metric == DAYS_OVER and w.limit == limit)
        state = "is not yet broken"
        if counts[Standing.OVER]:
            state = "is broken"
        elif counts[Standing.UNDECIDED]:
            state = "may have been broken, since some of those days are undecided"
        yield (
            f"{findings.name}: {metric_named(limit.metric).label} ({limit.criterion}) was over its level on"
            f" {counted(len(days), 'day')}. The rule, {limit.days_in_any.days} days in any"
            f" {limit.days_in_any.in_any}, {state}."
        )


def _day_counted(slot: Span, limit: Limit, calendar: Calendar) -> date:
    """Hours that run past midnight count for the day on which they start."""
    day = calendar.date_of(slot.start)
    before = limit.schedule.span_on(day - timedelta(1), calendar)
    return day - timedelta(1) if before and slot.start < before.end else day
