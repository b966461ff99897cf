"""Judged windows, the summaries of days, and what is still to be judged."""

from dataclasses import dataclass
from datetime import date

from drivers.readings import MINUTE_NS
from monitor.compliance.periods import Span
from monitor.compliance.record import DaySummary
from monitor.compliance.verdicts import Window
from monitor.store.database import Database
from monitor.store.documents import from_json, to_json
from monitor.store.exports import Exports, Kind
from monitor.store.ledger import Ledger


@dataclass(frozen=True)
class StoredWindow:
    """`declared_ns` is when it was first found exceeded, and stays if that verdict is later withdrawn."""

    id: int
    station: str
    window: Window
    exceedance_id: int | None
    declared_ns: int | None


class Windows:
    def __init__(self, database: Database, exports: Exports, ledger: Ledger) -> None:
        self._db, self._exports, self._ledger = database, exports, ledger

    def save(
        self,
        station: str,
        window: Window,
        now_ns: int,
        exceedance_id: int | None = None,
        is_news: bool = True,
    ) -> StoredWindow:
        """`exceedance_id` is for one that already has a number. It is no news if only its values have moved."""
        key = (station, window.slot.end, window.slot.start, window.metric, window.criterion)
        with self._db.transaction():
            window_id = self._db.value(
                "SELECT coalesce((SELECT id FROM windows WHERE station = ? AND end_minute = ? AND start_minute = ?"
                " AND metric = ? AND criterion = ?), (SELECT max(id) + 1 FROM windows), 1)",
                *key,
            )
            with self._ledger.changing(station, "window", window_id, window.closed):
                self._db.run(
                    "INSERT INTO windows VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO"
                    " UPDATE SET window = excluded.window",
                    *(window_id, *key, to_json(window)),
                )
                if window.is_exceedance:
                    self._db.run(
                        "INSERT OR IGNORE INTO exceedances VALUES (?, ?, ?)",
                        exceedance_id,
                        window_id,
                        now_ns,
                    )
            kind = Kind.WINDOW if is_news else Kind.PROGRESS
            self._exports.mark(station, kind, window_id, min(window.slot.end, now_ns // MINUTE_NS))
            declared = self._db.rows("SELECT id, declared_ns FROM exceedances WHERE window_id = ?", window_id)
        return StoredWindow(window_id, station, window, *(declared[0] if declared else (None, None)))

    def _select(self, where: str, *parameters: object) -> list[StoredWindow]:
        rows = self._db.rows(
            "SELECT windows.id, station, window, exceedances.id, declared_ns FROM windows"
            f" LEFT JOIN exceedances ON window_id = windows.id WHERE {where}",
            *parameters,
        )
        return [StoredWindow(row[0], row[1], from_json(Window, row[2]), *row[3:]) for row in rows]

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

    def exceedance(self, exceedance_id: int) -> StoredWindow | None:
        return next(iter(self._select("exceedances.id = ?", exceedance_id)), None)

    def exceedances(self, station: str, span: Span) -> list[StoredWindow]:
        """Including those since withdrawn."""
        # A few days' windows are fewer than a year's exceedances, and a year's windows are more.
        among = (
            "exceedances.id IS NOT NULL AND station = ?1 AND end_minute < ?3 + 2880"
            if span.minutes <= 2880
            else "windows.id IN (SELECT window_id FROM exceedances) AND +station = ?1"
        )
        return self._select(
            f"{among} AND end_minute > ?2 AND start_minute < ?3 ORDER BY start_minute, exceedances.id",
            *(station, span.start, span.end),
        )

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
