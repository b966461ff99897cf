"""What the engine reads: a station's minutes and readings, and the summaries of its earlier days."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Protocol

from drivers.readings import MINUTE_NS, Levels
from monitor.compliance.bounds import Doubt
from monitor.compliance.energy import MinutesDuring, PartTotal, part_totals, widest
from monitor.compliance.limits import Rulebook
from monitor.compliance.metrics import metric_named
from monitor.compliance.periods import Span
from monitor.compliance.rollup import Minutes, roll_up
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
