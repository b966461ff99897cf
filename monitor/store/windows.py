"""Judged windows, the summaries of days, and what is still to be judged."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date

from drivers.readings import MINUTE_NS
from monitor.compliance.exceedances import Exceedance
from monitor.compliance.periods import Span
from monitor.compliance.record import DaySummary
from monitor.compliance.verdicts import Window
from monitor.store.database import Database
from monitor.store.documents import from_json, to_json
from monitor.store.exceedances import Exceedances
from monitor.store.exports import Exports, Kind
from monitor.store.ledger import Ledger

_LATEST_EXCEEDANCE = (
    "SELECT id FROM exceedances WHERE window_id = {} ORDER BY withdrawn IS NULL DESC, id DESC LIMIT 1"
)


@dataclass(frozen=True)
class StoredWindow:
    """`exceedance_id` is that of its latest exceedance, which may have been withdrawn."""

    id: int
    station: str
    window: Window
    exceedance_id: int | None


class Windows:
    def __init__(
        self, database: Database, exports: Exports, ledger: Ledger, exceedances: Exceedances
    ) -> None:
        self._db, self._exports, self._ledger, self._exceedances = database, exports, ledger, exceedances

    def save(self, station: str, window: Window, now_ns: int, is_news: bool = True) -> StoredWindow:
        """Declares or withdraws its exceedance too. It is no news if only its values have moved."""
        with self.writing(station, window, now_ns, is_news) as (window_id, latest):
            self._exceedances.follow(latest, window_id, station, window, now_ns)
        number = self._db.value(_LATEST_EXCEEDANCE.format("?"), window_id)
        return StoredWindow(window_id, station, window, number)

    @contextmanager
    def writing(
        self, station: str, window: Window, now_ns: int, is_news: bool = True
    ) -> Iterator[tuple[int, Exceedance | None]]:
        """Writes the window, and gives its id and its latest exceedance as it was. The window is sealed afterwards."""
        key = (station, window.slot.end, window.slot.start, window.metric, window.criterion)
        with self._db.transaction():
            window_id = self._db.value(
                "SELECT coalesce((SELECT id FROM windows WHERE station = ? AND end_minute = ? AND start_minute = ?"
                " AND metric = ? AND criterion = ?), (SELECT max(id) + 1 FROM windows), 1)",
                *key,
            )
            latest = next(reversed(self._exceedances.of_window(window_id)), None)
            with self._ledger.changing(station, "window", window_id, window.closed):
                self._db.run(
                    "INSERT INTO windows VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO"
                    " UPDATE SET window = excluded.window",
                    *(window_id, *key, to_json(window)),
                )
                yield window_id, latest
            kind = Kind.WINDOW if is_news else Kind.PROGRESS
            self._exports.mark(station, kind, window_id, min(window.slot.end, now_ns // MINUTE_NS))

    def _select(self, where: str, *parameters: object) -> list[StoredWindow]:
        rows = self._db.rows(
            f"SELECT id, station, window, ({_LATEST_EXCEEDANCE.format('windows.id')})"
            f" FROM windows WHERE {where}",
            *parameters,
        )
        return [StoredWindow(row[0], row[1], from_json(Window, row[2]), row[3]) for row in rows]

    def by_id(self, window_id: int) -> StoredWindow | None:
        return next(iter(self._select("windows.id = ?", window_id)), None)

    def during(self, station: str, span: Span, superseded: bool = False) -> list[StoredWindow]:
        # No window is two days long, and that bound keeps the search short.
        found = self._select(
            "station = ?1 AND end_minute > ?2 AND end_minute < ?3 + 2880 AND start_minute < ?3"
            " ORDER BY start_minute, end_minute, metric, criterion",
            *(station, span.start, span.end),
        )
        return [each for each in found if superseded or not each.window.superseded]

    def save_summary(self, station: str, day: date, summary: DaySummary) -> None:
        self._db.run(
            "INSERT INTO days VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET summary = excluded.summary"
            " WHERE summary != excluded.summary",
            *(station, day.isoformat(), to_json(summary)),
        )

    def summaries(self, station: str, first: date, last: date) -> dict[date, DaySummary]:
        rows = self._db.rows(
            "SELECT date, summary FROM days WHERE station = ? AND date BETWEEN ? AND ?",
            *(station, first.isoformat(), last.isoformat()),
        )
        return {date.fromisoformat(day): from_json(DaySummary, summary) for day, summary in rows}

    def judged_until(self, station: str) -> int | None:
        minute: int | None = self._db.value("SELECT minute FROM judged WHERE station = ?", station)
        return minute

    def set_judged_until(self, station: str, minute: int) -> None:
        self._db.run("REPLACE INTO judged VALUES (?, ?)", station, minute)

    def mark_due(self, station: str, span: Span) -> None:
        with self._db.transaction():
            touching = self._db.rows(
                "DELETE FROM due WHERE station = ? AND end_minute >= ? AND start_minute <= ?"
                " RETURNING start_minute, end_minute",
                *(station, span.start, span.end),
            )
            starts, ends = zip(span, *touching, strict=True)
            self._db.run("INSERT INTO due VALUES (NULL, ?, ?, ?)", station, min(starts), max(ends))

    def judged_spans(self, station: str, within: Span) -> list[Span]:
        """For each day that has any, the time that its hourly and shorter windows answer for."""
        rows = self._db.rows(
            "SELECT min(start_minute), max(end_minute) FROM windows WHERE station = ? AND end_minute > ?"
            " AND start_minute < ? AND end_minute - start_minute <= 60 GROUP BY start_minute / 1440",
            *(station, *within),
        )
        return [Span(*row).clipped(within) for row in rows]

    def take_due(self, station: str, most_minutes: int) -> tuple[Span, bool] | None:
        """Removes the start of the oldest due span, and says whether that was all of it."""
        rows = self._db.rows(
            "SELECT id, start_minute, end_minute FROM due WHERE station = ? ORDER BY start_minute LIMIT 1",
            station,
        )
        for row_id, start, end in rows:
            if end - start <= most_minutes:
                self._db.run("DELETE FROM due WHERE id = ?", row_id)
                return Span(start, end), True
            self._db.run("UPDATE due SET start_minute = ? WHERE id = ?", start + most_minutes, row_id)
            return Span(start, start + most_minutes), False
        return None

    def stations_due(self) -> set[str]:
        return {station for (station,) in self._db.rows("SELECT station FROM due")}
