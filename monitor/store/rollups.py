"""The table of each station's totals by the minute."""

from collections.abc import Iterator

import numpy as np

from monitor.compliance.periods import Span
from monitor.compliance.rollup import COLUMNS, NO_MINUTES, SOURCE, SUMS, Minutes
from monitor.store.database import Database

_KEY = ("minute", *SOURCE, "flags")
_NAMES = ", ".join((*_KEY, *COLUMNS))
_INSERT = f"INSERT INTO minutes (station, {_NAMES}) VALUES (?{', ?' * (len(_KEY) + len(COLUMNS))})"
_COMBINED = ", ".join(
    f"{name} = {name} + excluded.{name}"
    if name in SUMS
    else f"{name} = coalesce(max({name}, excluded.{name}), {name}, excluded.{name})"
    for name in COLUMNS
)
_DURING = "station = ? AND minute >= ? AND minute < ?"


class Rollups:
    def __init__(self, database: Database) -> None:
        self._db = database

    def save(self, station: str, span: Span, minutes: Minutes) -> None:
        """In place of all that `span` had."""
        with self._db.transaction():
            self._db.run(f"DELETE FROM minutes WHERE {_DURING}", station, *span)
            self._db.run_many(_INSERT, _rows(station, minutes))

    def add_to(self, station: str, minutes: Minutes) -> None:
        """For the rollup of readings that the stored one does not have yet."""
        for row in _rows(station, minutes):
            self._db.run(f"{_INSERT} ON CONFLICT DO UPDATE SET {_COMBINED}", *row)

    def during(self, station: str, span: Span) -> Minutes:
        rows = self._db.rows(
            f"SELECT {_NAMES} FROM minutes WHERE {_DURING} ORDER BY {', '.join(_KEY)}", station, *span
        )
        if not rows:
            return NO_MINUTES
        table = np.array(rows, dtype=np.float64)
        key = table[:, : len(_KEY)].astype(np.int64)
        return Minutes(key[:, 0].copy(), table[:, len(_KEY) :], key[:, -1], key[:, 1:-1])

    def last_outdated(self, station: str, span: Span) -> int | None:
        """The last minute whose totals are still those of format 1."""
        minute: int | None = self._db.value(
            f"SELECT max(minute) FROM minutes INDEXED BY minutes_outdated WHERE least_exposure IS NULL AND {_DURING}",
            *(station, *span),
        )
        return minute

    def extent(self, station: str) -> Span | None:
        first, last = (
            self._db.value(f"SELECT {end}(minute) FROM minutes WHERE station = ?", station)
            for end in ("min", "max")
        )
        return None if first is None else Span(first, last + 1)


def _rows(station: str, minutes: Minutes) -> Iterator[tuple[object, ...]]:
    keys = np.column_stack([minutes.minute, minutes.source, minutes.flags]).tolist()
    return ((station, *key, *values) for key, values in zip(keys, minutes.table.tolist(), strict=True))
