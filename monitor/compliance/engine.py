"""The one engine: the daemon, `assess` and the reports all judge a day by calling `judge_day`."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cache

from drivers.readings import Flag
from monitor.compliance import measures
from monitor.compliance.budget import Budget
from monitor.compliance.budget_accounts import Share
from monitor.compliance.budget_forecast import Forecast, is_energy
from monitor.compliance.coverage import between
from monitor.compliance.limits import Limit, Medium, Rulebook
from monitor.compliance.measures import Measure, PartTotal
from monitor.compliance.metrics import Kind, Metric, metric_named
from monitor.compliance.periods import DAY_MINUTES, Span
from monitor.compliance.record import DaySummary, Record
from monitor.compliance.rollup import NO_MINUTES
from monitor.compliance.slots import Slot, reach_of_day, slides_until, slots_on
from monitor.compliance.trailing import Trailing, outcome_key
from monitor.compliance.verdicts import Verdict, Window, gravest, hold_against
from monitor.compliance.windows import vibration_window, window_of

_AVERAGED_OVER_DAYS = ("ldn", "leq_24h")


def days_with_windows(span: Span, rulebook: Rulebook) -> list[date]:
    """The days that have a window which takes in some of `span`. A night belongs to the day before."""
    longest = max([0, *(metric_named(limit.metric).minutes for limit in rulebook.limits)])
    days = rulebook.calendar.dates(Span(span.start - DAY_MINUTES - 60, span.end + longest))
    return [day for day in days if any(slot.reach.overlaps(span) for slot, _ in slots_on(day, rulebook))]


def judge_day(
    day: date, record: Record, rulebook: Rulebook, touching: Span, now: int
) -> tuple[list[Window], DaySummary]:
    """The windows of `day` that take in some of `touching`. Those that end by the minute `now` are closed."""
    judge = _DayJudge(day, record, rulebook, now)
    windows: list[Window] = []
    counted: dict[Limit, list[Window]] = {}
    for slot, limit in slots_on(day, rulebook):
        wanted = slot.reach.overlaps(touching) and slot.span.start < max(touching.end, now)
        if limit and limit.days_in_any:
            counted.setdefault(limit, []).append(window := judge.window(slot, limit))
            windows.extend([window] if wanted else [])
        elif wanted:
            windows.append(judge.window(slot, limit))
    outcomes = {outcome_key(limit): _outcome(each) for limit, each in counted.items()}
    for limit, each in counted.items():
        if limit.days_in_any:
            slot_span = Span(each[0].slot.start, each[-1].slot.end)
            if slot_span.overlaps(touching):
                windows.append(
                    judge.trailing.days_over(limit, limit.days_in_any, slot_span, _outcome(each), now)
                )
    return windows, replace(judge.summary, outcomes=outcomes)


def _outcome(windows: Sequence[Window]) -> Verdict:
    return gravest(windows) or Verdict.INSUFFICIENT_DATA


class _DayJudge:
    def __init__(self, day: date, record: Record, rulebook: Rulebook, now: int) -> None:
        self.day, self.rulebook, self.now = day, rulebook, now
        self.calendar = calendar = rulebook.calendar
        self.levels = cache(lambda span: between(record.levels(span), *span.ns))
        self.minutes = NO_MINUTES
        if rulebook.medium is Medium.NOISE:
            self.minutes = record.minutes(reach_of_day(day, rulebook))
        totals = {
            name: measures.part_totals(metric_named(name), day, calendar, self.minutes)
            for name in _AVERAGED_OVER_DAYS
        }
        self.summary = DaySummary(
            totals, self.minutes.during(calendar.span(day)).all_flags(), rulebook.correction_db
        )
        self.trailing = Trailing(day, self.summary, record, rulebook)

    def window(self, slot: Slot, limit: Limit | None) -> Window:
        metric, rulebook = metric_named(slot.metric), self.rulebook
        closed = slot.span.end <= self.now
        if metric.kind is Kind.VIBRATION:
            return vibration_window(
                slot, self.day, limit, rulebook, self.levels(slot.span), slot.span.minutes * 60, closed
            )
        at_station = self._measure(slot, metric)
        if metric.kind is Kind.LONG_TERM:
            measure = self.trailing.mean(metric, slot.span, corrected=True)
        else:
            measure = at_station.raised(rulebook.correction_db)
        outcome = {}
        if limit:
            finding = hold_against(measure, limit, closed, rulebook.min_coverage)
            measure = Measure(measure.span, finding.value, finding.at_least, measure.coverage, measure.flags)
            outcome = {"limit": limit, "verdict": finding.verdict, "tier": finding.tier}
        window = window_of(slot, self.day, rulebook, measure, at_station.value, closed, **outcome)
        # Not for whole days, in which the neighbourhood's own noise outweighs a prediction of the works alone.
        if (
            window.predicted
            and rulebook.advisory_margin_db is not None
            and slot.metric in ("leq_1h", "leq_8h")
        ):
            allowed = Limit("", slot.metric, window.predicted + rulebook.advisory_margin_db)
            verdict = hold_against(at_station, allowed, closed, rulebook.min_coverage).verdict
            window = replace(window, advisory=verdict is Verdict.EXCEEDED)
        if limit is None or closed or not is_energy(window):
            return window
        return replace(window, budget=self._budget(window, slot, metric, limit))

    def _measure(self, slot: Slot, metric: Metric) -> Measure:
        match metric.kind:
            case Kind.LEQ:
                return measures.measure_leq(slot, self.minutes)
            case Kind.MAXIMUM:
                return measures.measure_maximum(slot, metric, self.minutes)
            case Kind.PERCENTILE:
                measure = measures.measure_percentile(slot, metric, self.levels(slot.span))
                disputed = self.minutes.during(slot.span).all_flags() & Flag.DISPUTED.value
                return replace(measure, flags=measure.flags | disputed)
            case Kind.DAY_NIGHT:
                return measures.measure_parts(
                    metric, slot.span, self._part_totals(metric), self.summary.flags
                )
            case _:
                return self.trailing.mean(metric, slot.span, corrected=False)

    def _budget(self, window: Window, slot: Slot, metric: Metric, limit: Limit) -> Budget:
        forecast = Forecast(window, limit, slot, self.rulebook, self.minutes, self.now)
        if slot.sliding_minutes:
            return forecast.sliding(slides_until(slot, limit, self.day, self.rulebook))
        if metric.kind is Kind.LEQ:
            so_far = self.minutes.during(slot.span)
            total = PartTotal(so_far.total("exposure"), so_far.total("seconds"), slot.span.minutes * 60)
            return forecast.fixed([Share(1, total, [slot.span])])
        if metric.kind is Kind.LONG_TERM:
            totals: Sequence[PartTotal] = self.trailing.totals(metric, self.rulebook.correction_db)
        else:
            totals = self._part_totals(metric)
        return forecast.fixed(
            [
                Share(part.weight, total, [self.calendar.span(self.day, hours) for hours in part.hours])
                for part, total in zip(metric.parts, totals, strict=True)
            ]
        )

    def _part_totals(self, metric: Metric) -> tuple[PartTotal, ...]:
        known = self.summary.totals.get(metric.name)
        return known or measures.part_totals(metric, self.day, self.calendar, self.minutes)
