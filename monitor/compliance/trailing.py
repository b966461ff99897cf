"""Windows that look back over earlier days: the 30-day means, and counts of days over a limit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property, reduce
from operator import or_

from monitor.compliance.bounds import Measure
from monitor.compliance.energy import PartTotal, louder_by, measure_parts, pooled, widest
from monitor.compliance.limits import DaysInAny, Limit, Rulebook, Tier
from monitor.compliance.metrics import LONG_TERM_DAYS, Kind, Metric, metric_named
from monitor.compliance.periods import DAY_MINUTES, FOR_EVER, Span
from monitor.compliance.reasons import not_yet_due
from monitor.compliance.record import DaySummary, Record
from monitor.compliance.verdicts import DAYS_OVER, RULES, Verdict, Window

_SHORTEST_DAY_MINUTES = DAY_MINUTES - 60


def days_looked_back(rulebook: Rulebook) -> int:
    """How many days' windows a change to one day can reach."""
    return max(
        [LONG_TERM_DAYS, *(limit.days_in_any.in_any for limit in rulebook.limits if limit.days_in_any)]
    )


def is_not_yet_due(window: Window, first_minute: int) -> bool:
    """Whether a mean or count over trailing days lacks a verdict because it reaches back before the first reading."""
    looks_back = window.span.start < window.slot.start - DAY_MINUTES // 2 and (
        window.metric == DAYS_OVER or metric_named(window.metric).kind is Kind.LONG_TERM
    )
    return (
        looks_back
        and window.verdict is Verdict.INSUFFICIENT_DATA
        and window.span.start + _SHORTEST_DAY_MINUTES <= first_minute
    )


def outcome_key(limit: Limit) -> str:
    return f"{limit.metric} {limit.criterion}"


class Trailing:
    """`day`, of which `today` is the summary, and the days before it."""

    def __init__(self, day: date, today: DaySummary, record: Record, rulebook: Rulebook) -> None:
        self.day, self.today, self.record, self.rulebook = day, today, record, rulebook
        self.calendar = rulebook.calendar

    @cached_property
    def _history(self) -> Mapping[date, DaySummary]:
        return self.record.summaries(
            self.day - timedelta(days_looked_back(self.rulebook) - 1), self.day - timedelta(1)
        )

    def _earlier(self, days: int) -> dict[date, DaySummary | None]:
        dates = (self.day - timedelta(back) for back in range(days - 1, 0, -1))
        return {day: self._history.get(day) for day in dates}

    @cached_property
    def _long_term_days(self) -> list[DaySummary]:
        return [self.today, *filter(None, self._earlier(LONG_TERM_DAYS).values())]

    def totals(self, metric: Metric, correction_db: float | None) -> list[PartTotal]:
        """Each day has its own carry-over to the receptor, less `correction_db`. With None it has none."""
        days: list[Sequence[PartTotal]] = []
        for summary in self._long_term_days:
            totals = summary.totals[metric.daily]
            if correction_db is not None and summary.correction_db != correction_db:
                gain = 10 ** ((summary.correction_db - correction_db) / 10)
                totals = tuple(louder_by(each, gain) for each in totals)
            days.append(totals)
        unknown = [PartTotal(0, 0, 60 * sum(hours.minutes for hours in part.hours)) for part in metric.parts]
        return pooled(days + [unknown] * (LONG_TERM_DAYS - len(days)))

    def mean(self, metric: Metric, slot: Span, corrected: bool) -> Measure:
        first = self.day - timedelta(LONG_TERM_DAYS - 1)
        span = Span(self.calendar.span(first).start, slot.end)
        flags = reduce(or_, (day.flags for day in self._long_term_days))
        doubt = widest(day.doubt for day in self._long_term_days)
        return measure_parts(metric, span, self.totals(metric, 0 if corrected else None), flags, doubt)

    def not_yet_due(self, window: Window, days: int) -> str | None:
        """The reason for a window that looks back `days`, if that is further than the readings go."""
        if is_not_yet_due(window, FOR_EVER.end) and (extent := self.record.extent()):
            return (
                not_yet_due(self.calendar, extent.start, days)
                if is_not_yet_due(window, extent.start)
                else None
            )
        return None

    def days_over(self, limit: Limit, rule: DaysInAny, slot: Span, today: Verdict, now: int) -> Window:
        outcomes = [today]
        for day, summary in self._earlier(rule.in_any).items():
            known = summary.outcomes.get(outcome_key(limit)) if summary else None
            if known or limit.schedule.span_on(day, self.calendar):
                outcomes.append(known or Verdict.INSUFFICIENT_DATA)
        over, clear = outcomes.count(Verdict.EXCEEDED), outcomes.count(Verdict.COMPLIANT)
        closed = slot.end <= now
        if over >= rule.days:
            verdict = Verdict.EXCEEDED
        elif not closed:
            verdict = Verdict.OPEN
        else:
            verdict = Verdict.COMPLIANT if len(outcomes) - clear < rule.days else Verdict.INSUFFICIENT_DATA
        window = Window(
            DAYS_OVER,
            None,
            slot,
            Span(self.calendar.span(self.day - timedelta(rule.in_any - 1)).start, slot.end),
            "days",
            measured=over,
            value=over,
            at_least=over,
            at_most=len(outcomes) - clear,
            coverage=(over + clear) / len(outcomes),
            flags=0,
            closed=closed,
            limit=limit,
            verdict=verdict,
            # The count stays over while old days leave it. Only a day that adds to it is news.
            tier=Tier.EXCEEDED if verdict is today is Verdict.EXCEEDED else Tier.NONE,
            rules=RULES,
        )
        if verdict is not Verdict.INSUFFICIENT_DATA:
            return window
        unknown = len(outcomes) - clear - over
        reason = (
            f"{unknown} of the days that count {'is' if unknown == 1 else 'are'} undecided or unmeasured, and"
            f" {rule.days} days over would break the rule; settle those days"
        )
        return replace(window, reason=self.not_yet_due(window, rule.in_any) or reason)
