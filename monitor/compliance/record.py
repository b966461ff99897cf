"""What the engine reads: a station's minutes and readings, and the summaries of its earlier days."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Protocol

from drivers.readings import MINUTE_NS, Bools, Levels
from monitor.compliance.bounds import Doubt
from monitor.compliance.energy import MinutesDuring, PartTotal, part_totals, widest
from monitor.compliance.limits import Rulebook
from monitor.compliance.metrics import metric_named
from monitor.compliance.periods import Span
from monitor.compliance.placement import Origin, Placement, Reach
from monitor.compliance.rollup import Minutes, merge, roll_up
from monitor.compliance.verdicts import Verdict

_AVERAGED_OVER_DAYS = ("ldn", "leq_24h")


@dataclass(frozen=True)
class DaySummary:
    """All that later days need to know of this one, so that their cost does not grow with history."""

    totals: Mapping[str, tuple[PartTotal, ...]]
    flags: int
    correction_db: float = 0.0
    outcomes: Mapping[str, Verdict] = field(default_factory=dict)
    doubt: Doubt | None = None

    @classmethod
    def of(cls, day: date, rulebook: Rulebook, minutes: MinutesDuring) -> "DaySummary":
        """Without its outcomes."""
        calendar = rulebook.calendar
        found = {
            name: part_totals(metric_named(name), day, calendar, minutes) for name in _AVERAGED_OVER_DAYS
        }
        return cls(
            {name: totals for name, (totals, _) in found.items()},
            minutes(calendar.span(day)).all_flags(),
            rulebook.correction_db,
            doubt=widest(doubt for _, doubt in found.values()),
        )


class Record(Protocol):
    """One station's data, less any time that is excluded."""

    def minutes(self, span: Span) -> Minutes: ...

    def levels(self, span: Span) -> Levels:
        """The readings that overlap `span`."""

    def summaries(self, first: date, last: date) -> Mapping[date, DaySummary]: ...

    def extent(self) -> Span | None:
        """From the first minute with a reading to the end of the last."""


@dataclass(frozen=True)
class RecordUntil:
    """A record as if it had only the readings that had ended by `end_ns`, or the minutes before its minute."""

    whole: Record
    end_ns: int

    def minutes(self, span: Span) -> Minutes:
        last = Span(self.end_ns // MINUTE_NS, self.end_ns // MINUTE_NS + 1)
        earlier = self.whole.minutes(span).during(Span(span.start, last.start))
        return (
            Minutes.join([earlier, roll_up(self.levels(last)).during(last)]) if span.holds(last) else earlier
        )

    def levels(self, span: Span) -> Levels:
        levels = self.whole.levels(span)
        return levels[levels.end_ns <= self.end_ns]

    def summaries(self, first: date, last: date) -> Mapping[date, DaySummary]:
        return self.whole.summaries(first, last)

    def extent(self) -> Span | None:
        return self.whole.extent()


def record_for(rulebook: Rulebook, record: Record) -> Record:
    """As much of a station's record as counts for the rulebook's receptor."""
    return _RecordOfStay(record, rulebook) if rulebook.stay.is_bounded else record


@dataclass(frozen=True)
class _RecordOfStay:
    """The readings of one stay. One that lies across a move was taken at neither receptor, and is left out."""

    whole: Record
    rulebook: Rulebook

    def _is_inside(self, reach: Reach) -> Bools:
        start_s, end_s = self.rulebook.stay.seconds
        return (reach.start_s >= start_s) & (reach.end_s <= end_s)

    def minutes(self, span: Span) -> Minutes:
        stay = self.rulebook.stay
        span = span.clipped(stay.span)
        stored = self.whole.minutes(Span(span.start, max(span)))
        is_kept, parts = self._is_inside(stored.reach), []
        # The totals of the minute of a move mix both receptors, so its readings are summed afresh.
        for minute in {edge_s // 60 for edge_s in stay.seconds if edge_s % 60}:
            if span.start <= minute < span.end:
                shared = Span(minute, minute + 1)
                is_conflict = stored.reach.origin == Origin.CONFLICT.value
                is_kept[stored.minute == minute] = is_conflict[stored.minute == minute]
                parts.append(roll_up(self.levels(shared)).during(shared))
        return merge([stored.rows(is_kept), *parts])

    def levels(self, span: Span) -> Levels:
        levels = self.whole.levels(span)
        return levels[self._is_inside(Placement.of(levels).reach)] if len(levels) else levels

    def summaries(self, first: date, last: date) -> Mapping[date, DaySummary]:
        """A day's summary is that of the stay in which the day ended."""
        start_s, end_s = self.rulebook.stay.seconds
        return {
            day: summary
            for day, summary in self.whole.summaries(first, last).items()
            if start_s < self.rulebook.calendar.span(day).end * 60 <= end_s
        }

    def extent(self) -> Span | None:
        extent = self.whole.extent()
        return extent.clipped(self.rulebook.stay.span) if extent else None
