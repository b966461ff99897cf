"""A station's record for the live judge, which asks for the same minutes and days again and again."""

from collections.abc import Mapping
from datetime import date

from drivers.readings import Levels
from monitor.compliance.periods import Span
from monitor.compliance.record import DaySummary
from monitor.compliance.rollup import Minutes
from monitor.store.store import StationRecord, Store


class LiveRecord:
    """Keeps closed minutes and the summaries of days for as long as nothing can have changed them."""

    def __init__(self, store: Store, station: str) -> None:
        self._store, self._station, self._stored = store, station, StationRecord(store, station)
        self._stamp: object = None
        self._settled_until = 0
        self._minutes: dict[Span, Minutes] = {}
        self._summaries: dict[tuple[date, date], Mapping[date, DaySummary]] = {}

    def revalidate(self, judged_until: int) -> None:
        """Call it in each transaction, before reading. Any change before `judged_until` is marked due.

        That mark may have been taken already: by another process, which moves SQLite's data version, or by
        another judge in this one, and then the change is at the head of the chain.
        """
        database = self._store.database
        is_due = database.value("SELECT 1 FROM due WHERE station = ?", self._station)
        stamp = judged_until, database.version_by_others(), self._store.ledger.head()
        if is_due or stamp != self._stamp:
            self.forget()
        self._stamp, self._settled_until = stamp, judged_until

    def forget(self) -> None:
        self._minutes.clear()
        self._summaries.clear()

    def minutes(self, span: Span) -> Minutes:
        edge = min(max(self._settled_until, span.start), span.end)
        if (settled := Span(span.start, edge)) not in self._minutes:
            self._minutes[settled] = self._stored.minutes(settled)
        return Minutes.join([self._minutes[settled], self._stored.minutes(Span(edge, span.end))])

    def extent(self) -> Span | None:
        return self._stored.extent()

    def levels(self, span: Span) -> Levels:
        return self._stored.levels(span)

    def summaries(self, first: date, last: date) -> Mapping[date, DaySummary]:
        if (first, last) not in self._summaries:
            self._summaries[first, last] = self._stored.summaries(first, last)
        return self._summaries[first, last]

    def save_summary(self, day: date, summary: DaySummary) -> None:
        self._store.windows.save_summary(self._station, day, summary)
        self._summaries = {
            (first, last): known
            for (first, last), known in self._summaries.items()
            if not first <= day <= last or known.get(day) == summary
        }
