"""Judging readings that are not in a store, such as a log file's."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from drivers.readings import BANDS, SOUND_LEVELS, Levels
from monitor.compliance.conflicts import conflicting
from monitor.compliance.coverage import Covered
from monitor.compliance.engine import days_with_windows, judge_day
from monitor.compliance.limits import Medium, Rulebook
from monitor.compliance.metrics import Kind, metric_named
from monitor.compliance.periods import DAY_MINUTES, FOR_EVER, Span
from monitor.compliance.placement import MOST_DRIFT_MINUTES, counting_in
from monitor.compliance.record import DaySummary
from monitor.compliance.rollup import Minutes, merge, roll_up
from monitor.compliance.settling import as_fill, with_conflicts
from monitor.compliance.verdicts import Window
from monitor.signal.decibels import leq


class Assessment:
    """Takes readings chunk by chunk, in any order, and keeps only what its rulebook needs of them."""

    def __init__(self, rulebook: Rulebook) -> None:
        self.rulebook = rulebook
        self.covered = Covered()
        self.repeated_s = 0.0
        self.repeated = Covered()
        self._rollups: list[Minutes] = []
        self._kept: list[Levels] = []
        self._summaries: dict[date, DaySummary] = {}
        kinds = {metric_named(limit.metric).kind for limit in rulebook.limits}
        self._keeps_levels = rulebook.medium is Medium.VIBRATION or Kind.PERCENTILE in kinds

    def add(self, levels: Levels) -> None:
        """Time that earlier readings covered is left out, and noted in `repeated` and `repeated_s`."""
        fresh = self.covered.outside(levels)
        if fresh is not levels:
            fresh = as_fill(fresh)
            self.repeated_s += float(levels.duration_s.sum() - fresh.duration_s.sum())
            twice = self.covered.inside(levels)
            self.repeated.add(twice.start_ns, twice.end_ns)
            if self.rulebook.medium is Medium.VIBRATION:
                higher = conflicting(self.levels(Span.around(levels.start_ns[0], levels.end_ns[-1])), levels)
                self._kept += [with_conflicts(higher[:0], higher)] if len(higher) else []
        if not len(fresh):
            return
        self.covered.add(fresh.start_ns, fresh.end_ns)
        self._rollups.append(roll_up(fresh))
        if self._keeps_levels:
            self._kept.append(
                fresh.only(fresh.values.keys() - {BANDS, *SOUND_LEVELS} | {"laeq", "lafmax", "lafmin"})
            )

    @property
    def start_ns(self) -> int:
        return int(self.covered.start_ns[0])

    @property
    def end_ns(self) -> int:
        return int(self.covered.end_ns[-1])

    @property
    def span(self) -> Span:
        return self.extent() or Span(0, 0)

    def extent(self) -> Span | None:
        minute = self.minutes(FOR_EVER).minute
        return Span(int(minute[0]), int(minute[-1]) + 1) if len(minute) else None

    @property
    def laeq_db(self) -> float | None:
        minutes = self.minutes(FOR_EVER)
        return leq(minutes.total("exposure"), minutes.total("seconds"))

    def windows(self) -> list[Window]:
        """Every window from the first reading to the last, all closed."""
        windows: list[Window] = []
        for span in self._campaigns():
            for day in days_with_windows(span, self.rulebook):
                found, self._summaries[day] = judge_day(day, self, self.rulebook, span, FOR_EVER.end)
                windows.extend(window for window in found if window.slot.start < span.end)
        return windows

    def _campaigns(self) -> list[Span]:
        """Readings years apart are separate surveys, with no use for the empty hours between them."""
        minute = self.minutes(FOR_EVER).minute
        runs = np.split(minute, np.flatnonzero(np.diff(minute) > 366 * DAY_MINUTES) + 1)
        return [Span(int(run[0]), int(run[-1]) + 1) for run in runs if len(run)]

    def minutes(self, span: Span) -> Minutes:
        if len(self._rollups) != 1:
            self._rollups = [merge(self._rollups)]
        return self._rollups[0].during(span)

    def levels(self, span: Span) -> Levels:
        start_ns, end_ns = span.widened(MOST_DRIFT_MINUTES).ns
        parts = [
            chunk[chunk.end_ns.searchsorted(start_ns, "right") : chunk.start_ns.searchsorted(end_ns)]
            for chunk in self._kept
            if chunk.start_ns[0] < end_ns and chunk.end_ns[-1] > start_ns
        ]
        return counting_in(Levels.join(parts).in_time_order(), span)

    def summaries(self, first: date, last: date) -> Mapping[date, DaySummary]:
        return {day: summary for day, summary in self._summaries.items() if first <= day <= last}
