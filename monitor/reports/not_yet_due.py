"""Windows that lack a verdict only because they reach outside the record, and so do not stand in a report's way."""

from collections.abc import Callable
from dataclasses import dataclass

from monitor.compliance.limits import Limit, Rulebook
from monitor.compliance.periods import Calendar, Span
from monitor.compliance.trailing import is_not_yet_due
from monitor.compliance.verdicts import DAYS_OVER, Window
from monitor.reports.outcomes import is_long_term
from monitor.wording import span_words


def subject(window: Window, dates: Span) -> str:
    """What a window that is not yet due is called."""
    if window.metric == DAYS_OVER:
        return "count of loud days"
    if is_long_term(window):
        return "30-day mean"
    return "first night" if window.slot.start < dates.start else "last night"


def explanation(window: Window, dates: Span, calendar: Calendar) -> str:
    name = subject(window, dates)
    if window.metric == DAYS_OVER or is_long_term(window):
        return f"The {name} is not yet due: it reaches back before the first reading. So far it is not over."
    state = "began before the first reading" if window.slot.start < dates.start else "is still to be judged"
    return f"The {name}, {span_words(calendar, window.slot)}, {state}. The part measured is not over."


@dataclass(frozen=True)
class RecordEnds:
    """Where a station's readings begin and end, beside a report's dates.

    `is_live` says that the daemon reads the instrument. `trusted_s` gives the usable seconds in part of the dates.
    """

    readings: Span
    dates: Span
    is_live: bool
    trusted_s: Callable[[Span], float]

    def are_all_it_lacks(self, window: Window, rulebook: Rulebook) -> bool:
        """Whether time outside the record is all that an undecided window lacks, and it is not over so far."""
        if window.limit is None or not self.readings.overlaps(window.slot):
            return False
        looks_back = is_not_yet_due(window, self.readings.start)
        if window.metric == DAYS_OVER:
            return looks_back and not window.limit.is_over(
                self._most_days_over(window, window.limit, rulebook), window.limit_value
            )
        # The first rules gave no upper bound.
        highest = window.at_most if window.rules > 1 else window.value
        if highest is None or window.limit.is_over(highest, window.limit_value):
            return False
        needed = rulebook.min_coverage - 1e-9
        if looks_back:
            return window.coverage + (self.readings.start - window.span.start) / window.span.minutes >= needed
        return self._is_first_or_last_night(window, needed)

    def _most_days_over(self, count: Window, limit: Limit, rulebook: Rulebook) -> float:
        """The loud days, and those undecided since the first reading."""
        calendar = rulebook.calendar
        days = [span for day in calendar.dates(count.span) if (span := limit.schedule.span_on(day, calendar))]
        days = [span for span in days if span.end <= count.slot.end]
        undecided = round(len(days) * (1 - count.coverage))
        return (count.value or 0) + undecided - sum(span.start < self.readings.start for span in days)

    def _is_first_or_last_night(self, window: Window, needed: float) -> bool:
        """Whether it reaches outside both the dates and the record, and the rest of it was measured."""
        slot, inside = window.slot, window.slot.clipped(self.dates)
        known = Span(min(self.dates.start, self.readings.start), max(self.dates.end, self.readings.end))
        # A live instrument should have gone on to the end of the night, so that is an outage.
        has_stopped = self.is_live and window.closed and slot.end > known.end
        return (
            not (known.holds(slot) or has_stopped)
            and self.trusted_s(inside) >= needed * inside.minutes * 60
            and window.coverage + 1 - slot.clipped(known).minutes / slot.minutes >= needed
        )
