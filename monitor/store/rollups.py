"""The table of each station's totals by the minute."""

from collections.abc import Iterator

import numpy as np

from monitor.compliance.periods import Span
from monitor.compliance.rollup import COLUMNS, NO_MINUTES, SUMS, Minutes
from monitor.store.database import Database

_NAMES = ", ".join(COLUMNS)
_INSERT = f"INTO minutes (station, minute, flags, {_NAMES}) VALUES (?, ?, ?{', ?' * len(COLUMNS)})"
_COMBINED = ", ".join(
    f"{name} = {name} + excluded.{name}"
    if name in SUMS
    else f"{name} = coalesce(max({name}, excluded.{name}), {name}, excluded.{name})"
    for name in COLUMNS
)
_ADD_TO = f"INSERT {_INSERT} ON CONFLICT DO UPDATE SET flags = flags | excluded.flags, {_COMBINED}"


class Rollups:
    def __init__(self, database: Database) -> None:
        self._db = database

    def save(self, station: str, minutes: Minutes) -> None:
        self._db.run_many(f"REPLACE {_INSERT}", _rows(station, minutes))

    def add_to(self, station: str, minutes: Minutes) -> None:
        """For the rollup of readings that the stored one does not have yet."""
        for row in _rows(station, minutes):
            self._db.run(_ADD_TO, *row)

    def during(self, station: str, span: Span) -> Minutes:
        rows = self._db.rows(
            f"SELECT minute, flags, {_NAMES} FROM minutes"
            " WHERE station = ? AND minute >= ? AND minute < ? ORDER BY minute",
            *(station, span.start, span.end),
        )
        if not rows:
            return NO_MINUTES
        table = np.array(rows, dtype=np.float64)
        return Minutes(table[:, 0].astype(np.int64), table[:, 2:], table[:, 1].astype(np.int64))

    def extent(self, station: str) -> Span | None:
        first, last = (
            self._db.value(f"SELECT {end}(minute) FROM minutes WHERE station = ?", station)
            for end in ("min", "max")
        )
        return None if first is None else Span(first, last + 1)


def _rows(station: str, minutes: Minutes) -> Iterator[tuple[object, ...]]:
    rows = zip(minutes.minute.tolist(), minutes.flags.tolist(), minutes.table.tolist(), strict=True)
    return ((station, minute, flags, *values) for minute, flags, values in rows)
