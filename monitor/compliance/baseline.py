"""Ambient levels from a span before the works began."""

from dataclasses import dataclass, replace
from datetime import date
from statistics import median

import numpy as np

from drivers.readings import HIGHEST_LEVEL_DB, Flag, Floats
from monitor.compliance import energy
from monitor.compliance.bounds import Measure
from monitor.compliance.limits import Limit, Rulebook
from monitor.compliance.maxima import attributed, measure_maximum, noise_maxima
from monitor.compliance.metrics import Kind, Metric, metric_named
from monitor.compliance.percentiles import measure_percentile, time_at_levels
from monitor.compliance.periods import DAY_MINUTES, WHOLE_DAY, Calendar, Hours, Schedule, Span
from monitor.compliance.record import Record
from monitor.compliance.slots import slots_on
from monitor.signal.decibels import leq

PERCENTS = (10, 50, 90)
_STEPS_PER_DB = 100
_STEPS = round(HIGHEST_LEVEL_DB * _STEPS_PER_DB) + 1


@dataclass(frozen=True)
class Ambient:
    """`days` is how many times over the readings would fill one day's share of the hours in question."""

    level_db: float | None
    coverage: float
    days: float


@dataclass(frozen=True)
class Percentiles:
    """One level for each of PERCENTS. They are an estimate where short Leqs stood in for LAF."""

    levels_db: tuple[float | None, ...]
    is_estimate: bool


def periods(calendar: Calendar, evening: Hours | None = None) -> dict[str, Hours]:
    """Unless it is given, the evening is the last three hours of the site's day. Raises ValueError."""
    morning, dusk = calendar.day
    evening = evening or Hours(dusk - min(180, calendar.day.minutes // 2), dusk)
    if evening.start <= morning or evening.end >= morning + DAY_MINUTES:
        raise ValueError(f"{evening} leaves no day or no night")
    return {
        "day": Hours(morning, evening.start),
        "evening": evening,
        "night": Hours(evening.end, morning + DAY_MINUTES),
        "day and evening": Hours(morning, evening.end),
        "all": WHOLE_DAY,
    }


class Baseline:
    def __init__(self, record: Record, span: Span, calendar: Calendar, min_coverage: float) -> None:
        self._record, self._span, self._calendar = record, span, calendar
        self._min_coverage = min_coverage
        self._minutes = record.minutes(span)
        self.flags = Flag(self._minutes.all_flags())

    def leq(self, schedule: Schedule) -> Ambient:
        total = self._total(schedule)
        day_s = (schedule.hours or WHOLE_DAY).minutes * 60
        coverage = total.seconds / total.length_s if total.length_s else 0.0
        return Ambient(leq(total.exposure, total.seconds), coverage, total.seconds / day_s)

    def day_night(self, metric: Metric, schedule: Schedule) -> Ambient:
        """Each part of the day is pooled over the span, so that a survey may start and end at any hour."""
        totals = [
            self._total(*(replace(schedule, hours=each) for each in part.hours)) for part in metric.parts
        ]
        if not all(total.length_s for total in totals):
            return Ambient(None, self.leq(schedule).coverage, 0.0)
        measure = energy.measure_parts(metric, self._span, totals)
        days = min(
            total.seconds / (60 * sum(hours.minutes for hours in part.hours))
            for part, total in zip(metric.parts, totals, strict=True)
        )
        return Ambient(measure.value, measure.coverage, days)

    def percentiles(self, schedule: Schedule) -> Percentiles:
        """Tallied a day at a time, since weeks of LAF every 100 ms are too many to sort."""
        tally, is_estimate = np.zeros(_STEPS), False
        for span in schedule.spans(self._span, self._calendar):
            if self._minutes.during(span).total("seconds"):
                levels_db, seconds, has_stand_ins = time_at_levels(self._record.levels(span), span)
                tally += _tally(levels_db, seconds)
                is_estimate |= has_stand_ins
        seconds_above = np.cumsum(tally[::-1])
        covered_s = float(seconds_above[-1])
        # Percentiles of part of the time would not belong beside the Leq of all of it.
        if not covered_s or covered_s < self._min_coverage * self._total(schedule).seconds - 1e-3:
            return Percentiles((None,) * len(PERCENTS), False)
        steps = np.searchsorted(seconds_above, covered_s * np.array(PERCENTS) / 100 - 1e-6)
        return Percentiles(tuple(((_STEPS - 1 - steps) / _STEPS_PER_DB).tolist()), is_estimate)

    def of_limit(self, limit: Limit) -> Ambient:
        """Over the limit's hours and days. Its dates are those of the works, so they are left aside."""
        schedule = replace(limit.schedule, first=date.min, last=date.max)
        metric = metric_named(limit.metric)
        if metric.parts:
            return self.day_night(metric, schedule)
        if metric.kind is Kind.LEQ:
            return self.leq(schedule)
        return self._typical_window(metric, replace(limit, schedule=schedule))

    def _typical_window(self, metric: Metric, limit: Limit) -> Ambient:
        """The median of the limit's own windows: one siren would set a mean of maxima."""
        rulebook = Rulebook(self._calendar, (limit,))
        days = self._calendar.dates(Span(self._span.start - DAY_MINUTES, self._span.end))
        slots = [
            slot
            for day in days
            for slot, own in slots_on(day, rulebook)
            if own and self._span.holds(slot.span)
        ]
        found = (
            self._measure(slot.span, metric)
            for slot in slots
            if self._minutes.during(slot.span).total("seconds")
        )
        covered = [each for each in found if each.coverage >= self._min_coverage - 1e-9]
        values = [each.value for each in covered if each.value is not None]
        if not values:
            return Ambient(None, 0.0, 0.0)
        minutes = sum(each.span.minutes * each.coverage for each in covered)
        return Ambient(
            median(values),
            minutes / sum(slot.span.minutes for slot in slots),
            minutes / (limit.schedule.hours or WHOLE_DAY).minutes,
        )

    def _measure(self, span: Span, metric: Metric) -> Measure:
        if metric.kind is Kind.PERCENTILE:
            return measure_percentile(span, metric, self._record.levels(span), self._minutes.during(span))
        maxima = noise_maxima(span, metric, None, energy.rows_for(span, metric, self._minutes.during))
        return measure_maximum(maxima, *attributed(maxima, lambda minute: None))

    def _total(self, *schedules: Schedule) -> energy.PartTotal:
        spans = [span for schedule in schedules for span in schedule.spans(self._span, self._calendar)]
        parts = [self._minutes.during(span) for span in spans]
        return energy.PartTotal(
            sum(part.total("exposure") for part in parts),
            sum(part.total("seconds") for part in parts),
            sum(span.minutes for span in spans) * 60,
        )


def _tally(levels_db: Floats, seconds: Floats) -> Floats:
    steps = np.rint(np.clip(levels_db, 0, HIGHEST_LEVEL_DB) * _STEPS_PER_DB).astype(np.int64)
    return np.bincount(steps, seconds, _STEPS).astype(np.float64)
