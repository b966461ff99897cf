"""Which machines work in each window that a limit has, and for how much of it.

The windows are the compliance engine's own, on a clock that never changes. Windows that are alike are kept once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np

from drivers.readings import Bools, Floats, Ints
from monitor.compliance.limits import Limit, Rulebook
from monitor.compliance.metrics import LONG_TERM_DAYS, Kind, Metric, metric_named
from monitor.compliance.periods import DAY_MINUTES, WHOLE_DAY, Calendar, Schedule
from monitor.compliance.slots import Slot, slots_on
from monitor.prediction.scene import Machine

# A whole week, and the days that its windows reach into.
_WEEK_DAYS = 9
_YEAR_DAYS = 366
# Further than this from any date in the plan, every week is like the last, but for public holidays.
_SETTLED_DAYS = LONG_TERM_DAYS + _WEEK_DAYS
# A window or a shift reaches no further than this from the day that it belongs to.
_NEARBY_DAYS = range(-2, 3)
_ANY_DAY = date(2001, 1, 1).toordinal()


class Question(NamedTuple):
    """A limit's windows in one period: as means over each, or as the instants within them."""

    limit: int
    period: str | None
    is_mean: bool


@dataclass(frozen=True, eq=False)
class Windows:
    """`weights` has a row for each window and a column for each of `machines`."""

    phases: tuple[str, ...]
    machines: Ints
    weights: Floats
    first: date
    last: date


class _Crew(NamedTuple):
    """Machines that keep the same hours."""

    phase: str
    schedule: Schedule
    days_on_site: int | None
    is_heard: bool


class Timetable:
    def __init__(self, machines: Sequence[Machine], calendar: Calendar) -> None:
        own = [_Crew(each.phase, each.schedule, each.days_on_site, bool(each.noise)) for each in machines]
        numbers = {crew: number for number, crew in enumerate(dict.fromkeys(own))}
        self._crews = list(numbers)
        self._crew_of = np.array([numbers[crew] for crew in own])
        self._phases = list(dict.fromkeys(crew.phase for crew in self._crews))
        self._in_phase = np.array([[crew.phase == name for name in self._phases] for crew in self._crews])
        self._hours = np.array([crew.schedule.hours or WHOLE_DAY for crew in self._crews])
        self._most_days = np.array([crew.days_on_site or np.inf for crew in self._crews])
        self._calendar = replace(calendar, timezone="UTC")
        self._at_work = cache(lambda day: self._applying([crew.schedule for crew in self._crews], day))

    def windows(self, limits: Sequence[Limit]) -> dict[Question, list[Windows]]:
        """For each phase as if it were alone, then for each set of phases that share a window."""
        numbered = (replace(limit, criterion=str(number)) for number, limit in enumerate(limits))
        rulebook = Rulebook(self._calendar, tuple(numbered))
        schedules = [limit.schedule for limit in limits]
        in_force = cache(lambda day: self._applying(schedules, day).tobytes())
        by_kind_of_day: dict[bytes, dict[Question, set[bytes]]] = {}
        seen: dict[Question, dict[bytes, list[int]]] = {}
        for day in self._telling_days(schedules):
            kind = b"".join(self._at_work(day + n).tobytes() + in_force(day + n) for n in _NEARBY_DAYS)
            if kind not in by_kind_of_day:
                by_kind_of_day[kind] = self._on(day, rulebook)
            for question, rows in by_kind_of_day[kind].items():
                metric = metric_named(limits[question.limit].metric)
                for row in [self._over_days(day, metric).tobytes()] if metric.parts else rows:
                    seen.setdefault(question, {}).setdefault(row, [day, day])[1] = day
        return {question: list(self._by_phases(rows)) for question, rows in seen.items()}

    def _applying(self, schedules: Sequence[Schedule], ordinal: int) -> Bools:
        day = date.fromordinal(ordinal)
        names = self._calendar.day_names(day)
        return np.array([each.first <= day <= each.last and bool(each.days & names) for each in schedules])

    def _telling_days(self, limited: Sequence[Schedule]) -> list[int]:
        """Enough days around each date in the plan that any other day is like one of them."""
        schedules = [*limited, *(crew.schedule for crew in self._crews)]
        dates = {day for each in schedules for day in (each.first, each.last)} | self._calendar.holidays
        turns = [day.toordinal() for day in dates - {date.min, date.max}] or [_ANY_DAY]
        further = _YEAR_DAYS if self._calendar.holiday_region else 0
        steps = range(-_WEEK_DAYS - further, _SETTLED_DAYS + further)
        days = {turn + step for turn in turns for step in steps}
        return sorted(day for day in days if _SETTLED_DAYS < day < date.max.toordinal() - _SETTLED_DAYS)

    def _on(self, day: int, rulebook: Rulebook) -> dict[Question, set[bytes]]:
        """Each distinct window of a day. A day-night metric is only noted, since it looks further back."""
        midnight = self._calendar.span(date.fromordinal(day)).start
        shifts = np.concatenate([self._hours + midnight + n * DAY_MINUTES for n in _NEARBY_DAYS])
        working = np.concatenate([self._at_work(day + n) for n in _NEARBY_DAYS])
        edges = set(shifts[working].ravel().tolist())
        spans: dict[Question, list[tuple[int, int]]] = {}
        for slot, limit in slots_on(date.fromordinal(day), rulebook):
            if limit is None:
                continue
            kind = metric_named(limit.metric).kind
            period = limit.period or self._calendar.period_at(sum(slot.span) // 2)
            for is_mean in _readings_of(limit.metric):
                question = Question(int(limit.criterion), period if kind is Kind.LEQ else None, is_mean)
                spans.setdefault(question, []).extend(_candidates(slot, edges, is_mean))
        found = {}
        for question, listed in spans.items():
            start, end = np.array(listed).T[..., None]
            minutes = np.maximum(np.minimum(end, shifts[:, 1]) - np.maximum(start, shifts[:, 0]), 0) * working
            shares = minutes.reshape(len(listed), len(_NEARBY_DAYS), -1).sum(axis=1) / (end - start)
            found[question] = {row.tobytes() for row in shares}
        return found

    def _over_days(self, day: int, metric: Metric) -> Floats:
        """Each crew's weight in a day-night metric. Limited days on site all fall in the window."""
        days = LONG_TERM_DAYS if metric.kind is Kind.LONG_TERM else 1
        started = np.array([self._at_work(each) for each in range(day - days, day + 1)])
        weights = _running_weights(metric)
        start, end = self._hours.T
        before_midnight = weights[np.minimum(end, DAY_MINUTES)] - weights[start]
        after_midnight = weights[np.maximum(end - DAY_MINUTES, 0)]
        shifts = np.minimum(started[1:].sum(axis=0), self._most_days)
        tails = np.minimum(started[:-1].sum(axis=0), self._most_days)
        return np.asarray((shifts * before_midnight + tails * after_midnight) / days)

    def _by_phases(self, rows: dict[bytes, list[int]]) -> Iterator[Windows]:
        weights, days = np.array([np.frombuffer(row) for row in rows]), np.array(list(rows.values()))
        present = (weights > 0) @ self._in_phase
        # Only noise adds, so a phase that only shakes has no part in a set.
        heard = (weights * [crew.is_heard for crew in self._crews] > 0) @ self._in_phase
        alone = np.eye(len(self._phases), dtype=np.bool_)
        for phases in (*alone, *np.unique(heard[heard.sum(axis=1) > 1], axis=0)[::-1]):
            chosen = present @ phases if phases.sum() == 1 else (heard == phases).all(axis=1)
            if chosen.any():
                crews = self._in_phase @ phases & weights[chosen].any(axis=0)
                machines = np.flatnonzero(crews[self._crew_of])
                yield Windows(
                    tuple(name for name, is_in in zip(self._phases, phases, strict=True) if is_in),
                    machines,
                    _undominated(weights[chosen] * crews)[:, self._crew_of[machines]],
                    date.fromordinal(days[chosen].min()),
                    date.fromordinal(days[chosen].max()),
                )


def _readings_of(metric_name: str) -> tuple[bool, ...]:
    """Whether a metric is a mean. An hour can be taken either way, for the two FTA methods."""
    if metric_name == "leq_1h":
        return False, True
    return (metric_named(metric_name).kind not in (Kind.MAXIMUM, Kind.VIBRATION),)


def _candidates(slot: Slot, edges: set[int], is_mean: bool) -> list[tuple[int, int]]:
    """The loudest stretch starts or ends where a shift does, or where the slot does."""
    if is_mean and not slot.sliding_minutes:
        return [slot.span]
    length = slot.sliding_minutes if is_mean else 1
    first, last = slot.reach.start, slot.reach.end - length
    starts = {first, last, *edges, *(edge - length for edge in edges)}
    return [(start, start + length) for start in starts if first <= start <= last]


@cache
def _running_weights(metric: Metric) -> Floats:
    """What the minutes of a day weigh together, from midnight up to each, penalties included."""
    weights = np.zeros(DAY_MINUTES)
    for part in metric.parts:
        for start, end in part.hours:
            weights[start:end] = 10 ** (part.penalty_db / 10) / DAY_MINUTES
    return np.append(0, np.cumsum(weights))


def _undominated(weights: Floats) -> Floats:
    """Without the windows in which no machine works more than it does in some one other."""
    kept: list[Floats] = []
    for row in weights[np.argsort(-weights.sum(axis=1), kind="stable")]:
        if not kept or not (np.array(kept) >= row).all(axis=1).any():
            kept.append(row)
    return np.array(kept)
