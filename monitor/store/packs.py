"""Tables that hold readings, packed by the minute in which they start."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

import numpy as np

from drivers.readings import MINUTE_NS, Levels
from monitor.compliance.periods import Span
from monitor.store import codec
from monitor.store.database import Database
from monitor.store.ledger import Ledger

# An open window's minutes are read again at every verdict.
_unpack = lru_cache(maxsize=128)(codec.unpack)


def by_minute(levels: Levels) -> Iterator[tuple[int, Levels]]:
    if not len(levels):
        return
    if (only := int(levels.start_ns[0]) // MINUTE_NS) == int(levels.start_ns[-1]) // MINUTE_NS:
        yield only, levels
        return
    minutes, firsts = np.unique(levels.start_ns // MINUTE_NS, return_index=True)
    for minute, (first, last) in zip(minutes.tolist(), pairwise([*firsts, len(levels)]), strict=True):
        yield minute, levels[first:last]


def overlapping(packs: dict[int, Levels], span: Span) -> Levels:
    """The readings in `packs`, but for those that end before `span`."""
    return Levels.join(
        [
            pack if minute >= span.start else pack[pack.end_ns > span.ns[0]]
            for minute, pack in sorted(packs.items())
        ]
    )


class Packs:
    """A damaged pack reads as a gap, so that it stops nothing else, and is noted in `damaged`."""

    def __init__(self, database: Database, ledger: Ledger, table: str) -> None:
        self._db, self._ledger, self._table = database, ledger, table
        self.damaged: dict[str, int] = {}
        # A live station's next reading needs it again.
        self._last_written: dict[str, tuple[bytes, Levels]] = {}

    def reaching(self, station: str, span: Span) -> dict[int, Levels]:
        """With the pack before `span`, whose last reading may reach into it."""
        before = f"SELECT max(minute) FROM {self._table} WHERE station = ?1 AND minute < ?2"
        return self._select(
            f"minute >= coalesce(({before}), ?2) AND minute < ?3 ORDER BY minute", station, *span
        )

    def levels(self, station: str, span: Span) -> Levels:
        """Every reading that overlaps `span`, whole."""
        return overlapping(self.reaching(station, span), span)

    def starting_in(self, station: str, minute: int) -> Levels:
        return Levels.join(list(self._select("minute = ?2", station, minute).values()))

    def latest(self, station: str, until_minute: int) -> Levels | None:
        """The last reading that starts no later than `until_minute`."""
        packs = self._select("minute <= ?2 ORDER BY minute DESC LIMIT 1", station, until_minute)
        return next((levels[-1:] for levels in packs.values()), None)

    def minutes(self, station: str, span: Span, most: int = -1) -> list[int]:
        rows = self._db.rows(
            f"SELECT minute FROM {self._table} WHERE station = ? AND minute >= ?"
            " AND minute < ? ORDER BY minute LIMIT ?",
            *(station, *span, most),
        )
        return [minute for (minute,) in rows]

    def _select(self, where: str, station: str, *parameters: int) -> dict[int, Levels]:
        packs, written = {}, self._last_written.get(station)
        for minute, packed in self._db.rows(
            f"SELECT minute, packed FROM {self._table} WHERE station = ?1 AND {where}", station, *parameters
        ):
            try:
                packs[minute] = written[1] if written and written[0] == packed else _unpack(packed)
            except ValueError:
                self.damaged[station] = minute
        return packs

    def write(self, station: str, minute: int, levels: Levels) -> Levels:
        """Returns them as they are stored."""
        is_finished = not len(levels) or levels.end_ns[-1] >= (minute + 1) * MINUTE_NS
        with self._ledger.changing(station, self._table, minute, bool(is_finished)):
            if len(levels):
                packed, levels = self._last_written[station] = codec.pack(levels)
                self._db.run(
                    f"INSERT INTO {self._table} VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET packed = excluded.packed",
                    *(station, minute, packed),
                )
            else:
                self._db.run(f"DELETE FROM {self._table} WHERE station = ? AND minute = ?", station, minute)
        return levels
