"""The one engine: the daemon, `assess` and the reports all judge a day by calling `judge_day`."""

from collections.abc import Container, Sequence
from dataclasses import replace
from datetime import date
from functools import cache

from drivers.readings import MINUTE_NS, Flag
from monitor.compliance import energy
from monitor.compliance.bounds import Doubt, Measure
from monitor.compliance.budget import Budget
from monitor.compliance.budget_accounts import Share
from monitor.compliance.budget_forecast import Forecast, is_energy
from monitor.compliance.energy import PartTotal
from monitor.compliance.limits import Limit, Medium, Rulebook
from monitor.compliance.maxima import Beside, Maxima, attributed, measure_maximum, noise_maxima
from monitor.compliance.metrics import EVERY_KIND, LONG_TERM_DAYS, Kind, Metric, metric_named
from monitor.compliance.peaks import vibration_maxima
from monitor.compliance.percentiles import measure_percentile
from monitor.compliance.periods import DAY_MINUTES, FOR_EVER, Span
from monitor.compliance.reasons import Undecided
from monitor.compliance.record import DaySummary, Record, RecordUntil, record_for
from monitor.compliance.rollup import NO_MINUTES, Minutes
from monitor.compliance.slots import Slot, limits_during, reach_of_day, slides_until, slots_on
from monitor.compliance.trailing import Trailing, outcome_key
from monitor.compliance.verdicts import Verdict, Window, gravest, hold_against, is_covered
from monitor.compliance.windows import vibration_window, window_of


def days_with_windows(span: Span, rulebook: Rulebook) -> list[date]:
    """The days that have a window which takes in some of `span`. A night belongs to the day before."""
    longest = max([0, *(metric_named(limit.metric).minutes for limit in rulebook.limits)])
    days = rulebook.calendar.dates(Span(span.start - DAY_MINUTES - 60, span.end + longest))
    return [day for day in days if any(slot.reach.overlaps(span) for slot, _ in slots_on(day, rulebook))]


def judge_day(
    day: date,
    record: Record,
    rulebook: Rulebook,
    touching: Span,
    now: int,
    kinds: Container[Kind] = EVERY_KIND,
) -> tuple[list[Window], DaySummary]:
    """The windows of `day` that take in some of `touching`. Those that end by the minute `now` are closed.

    Counts of days always come with them. Of the rest, only metrics of these `kinds` are judged. Only the
    readings of the rulebook's stay count. A move cuts the slots that it falls in, and closes those before it.
    """
    stay = rulebook.stay
    if not stay.is_bounded:
        return _judge_whole_slots(day, record, rulebook, touching, now, kinds)
    now = now if stay.end_s is None else FOR_EVER.end
    touching = touching.clipped(stay.span)
    windows, summary = _judge_whole_slots(day, record, rulebook, touching, now, kinds)
    in_stay = (each for each in windows if touching.minutes > 0 and each.slot.overlaps(stay.span))
    return [_cut_to_stay(each, rulebook) for each in in_stay], summary


def _cut_to_stay(window: Window, rulebook: Rulebook) -> Window:
    """Its coverage is still that of the whole slot: a part of an hour does not show that the hour complied."""
    slot, reason = window.slot.clipped(rulebook.stay.span), window.reason
    if reason and slot != window.slot and not is_covered(window.coverage, rulebook.min_coverage):
        reason = "the station was moved, and was at this receptor for only a part of the time"
    return replace(window, slot=slot, reason=reason, moved_s=rulebook.stay.start_s)


def _judge_whole_slots(
    day: date, record: Record, rulebook: Rulebook, touching: Span, now: int, kinds: Container[Kind]
) -> tuple[list[Window], DaySummary]:
    judge = _DayJudge(day, record, rulebook, now)
    windows: list[Window] = []
    counted: dict[Limit, list[Window]] = {}
    for slot, limit in slots_on(day, rulebook):
        wanted = slot.reach.overlaps(touching) and slot.span.start < max(touching.end, now)
        wanted = wanted and metric_named(slot.metric).kind in kinds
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


def was_exceeded_by(time_ns: int, window: Window, record: Record, rulebook: Rulebook) -> bool:
    """Whether the readings up to `time_ns` alone put `window` over its limit."""
    until = RecordUntil(record, time_ns)
    return any(
        _DayJudge(day, until, rulebook, time_ns // MINUTE_NS).window(slot, limit).is_exceedance
        for slot, limit, day in limits_during(window.slot, rulebook)
        if (slot.span.clipped(rulebook.stay.span), limit) == (window.slot, window.limit)
    )


def _outcome(windows: Sequence[Window]) -> Verdict:
    return gravest(windows) or Verdict.INSUFFICIENT_DATA


class _DayJudge:
    def __init__(self, day: date, record: Record, rulebook: Rulebook, now: int) -> None:
        record = record_for(rulebook, record)
        self.day, self.record, self.rulebook, self.now = day, record, rulebook, now
        self.calendar = rulebook.calendar
        self.levels = cache(record.levels)
        self._reach, self._minutes = FOR_EVER, NO_MINUTES
        if rulebook.medium is Medium.NOISE:
            self._reach = reach_of_day(day, rulebook)
            self._minutes = record.minutes(self._reach)
        self.summary = DaySummary.of(day, rulebook, self.minutes)
        self.trailing = Trailing(day, self.summary, record, rulebook)

    def minutes(self, span: Span) -> Minutes:
        """A reading that straddles the day's edge can lead beyond the day's own."""
        return self._minutes.during(span) if self._reach.holds(span) else self.record.minutes(span)

    def window(self, slot: Slot, limit: Limit | None) -> Window:
        metric, rulebook = metric_named(slot.metric), self.rulebook
        closed = slot.span.end <= self.now
        if metric.kind is Kind.VIBRATION:
            levels = self.levels(slot.span)
            return vibration_window(
                slot, self.day, limit, rulebook, levels, closed, self._beside(metric, limit)
            )
        at_station = self._measure(slot, metric, limit)
        measure = self._at_receptor(at_station, slot, metric, limit.background_db if limit else None)
        window = window_of(slot, self.day, rulebook, measure, at_station.value, closed, limit)
        if window.verdict is Verdict.INSUFFICIENT_DATA:
            reason = self.trailing.not_yet_due(window, LONG_TERM_DAYS)
            undecided = Undecided(window, measure, slot.reach, self.minutes(slot.reach), rulebook)
            window = replace(window, reason=reason or undecided.reason())
        # Not for whole days, in which the neighbourhood's own noise outweighs a prediction of the works alone.
        if (
            window.predicted
            and rulebook.advisory_margin_db is not None
            and slot.metric in ("leq_1h", "leq_8h")
        ):
            allowed = Limit("", slot.metric, window.predicted + rulebook.advisory_margin_db)
            verdict, _ = hold_against(at_station, allowed, closed, rulebook.min_coverage)
            window = replace(window, advisory=verdict is Verdict.EXCEEDED)
        if limit is None or closed or not is_energy(window):
            return window
        return replace(window, budget=self._budget(window, slot, metric, limit))

    def _measure(self, slot: Slot, metric: Metric, limit: Limit | None) -> Measure:
        """At the station."""
        match metric.kind:
            case Kind.LEQ:
                return energy.measure_leq(slot, metric, self.minutes)
            case Kind.MAXIMUM:
                maxima = self._own_maxima(slot.span, metric, limit)
                measure = measure_maximum(maxima, *attributed(maxima, self._beside(metric, limit)))
                return measure.raised(-self.rulebook.correction_db)
            case Kind.PERCENTILE:
                return measure_percentile(slot.span, metric, self.levels(slot.span), self.minutes(slot.span))
            case Kind.DAY_NIGHT:
                totals, doubt = self._part_totals(metric)
                return energy.measure_parts(metric, slot.span, totals, self.summary.flags, doubt)
            case _:
                return self.trailing.mean(metric, slot.span, corrected=False)

    def _at_receptor(
        self, at_station: Measure, slot: Slot, metric: Metric, background_db: float | None
    ) -> Measure:
        """Background is the station's own, so it is taken out before the level is carried over."""
        correction_db = self.rulebook.correction_db
        if metric.kind is not Kind.LONG_TERM:
            return at_station.less_background(background_db).raised(correction_db)
        # Each day has its own carry-over, and the background is carried as their mean is.
        carried = self.trailing.mean(metric, slot.span, corrected=True)
        if carried.value is not None and at_station.value is not None:
            correction_db = carried.value - at_station.value
        return carried.less_background(background_db and background_db + correction_db)

    def _maxima(self, span: Span, metric: Metric, limit: Limit | None) -> Maxima:
        correction_db = self.rulebook.correction_db
        if metric.kind is Kind.VIBRATION:
            return vibration_maxima(span, metric.name, limit, self.levels(span), correction_db)[1]
        return noise_maxima(span, metric, limit, self.minutes(span), correction_db)

    def _own_maxima(self, span: Span, metric: Metric, limit: Limit | None) -> Maxima:
        """A reading as long as the window stands for it, but never carries a maximum across a change of limit."""
        part = energy.rows_for(span, metric, self.minutes)
        if limit and part.all_flags() & Flag.SHIFTED:
            for minute in (span.start - 1, span.end):
                if limit not in (
                    each for _, each, _ in limits_during(Span(minute, minute + 1), self.rulebook)
                ):
                    return self._maxima(span, metric, limit)
        return noise_maxima(span, metric, limit, part, self.rulebook.correction_db)

    def _beside(self, metric: Metric, limit: Limit | None) -> Beside:
        def holding(minute: int) -> Maxima | None:
            """Under the same limit, or else the lowest on the same quantity."""
            alike = [
                (other != limit, other.level, slot, other)
                for slot, other, _ in limits_during(Span(minute, minute + 1), self.rulebook)
                if other and metric_named(other.metric).quantity == metric.quantity
            ]
            if not alike:
                return None
            *_, slot, other = min(alike, key=lambda each: each[:2])
            return self._maxima(slot.span, metric_named(slot.metric), other)

        return holding

    def _budget(self, window: Window, slot: Slot, metric: Metric, limit: Limit) -> Budget:
        forecast = Forecast(window, limit, slot, self.rulebook, self.minutes(slot.reach), self.now)
        if slot.sliding_minutes:
            return forecast.sliding(slides_until(slot, limit, self.day, self.rulebook))
        if metric.kind is Kind.LEQ:
            total, _ = energy.total_of(self.minutes(slot.span), slot.span)
            return forecast.fixed([Share(1, total, [slot.span])])
        if metric.kind is Kind.LONG_TERM:
            totals: Sequence[PartTotal] = self.trailing.totals(metric, self.rulebook.correction_db)
        else:
            totals, _ = self._part_totals(metric)
        return forecast.fixed(
            [
                Share(part.weight, total, [self.calendar.span(self.day, hours) for hours in part.hours])
                for part, total in zip(metric.parts, totals, strict=True)
            ]
        )

    def _part_totals(self, metric: Metric) -> tuple[tuple[PartTotal, ...], Doubt | None]:
        if known := self.summary.totals.get(metric.name):
            return known, self.summary.doubt
        return energy.part_totals(metric, self.day, self.calendar, self.minutes)
