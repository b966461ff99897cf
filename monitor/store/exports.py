"""The queue of what InfluxDB has yet to acknowledge. It names rows; the data stays where it is."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum

from drivers.readings import MINUTE_NS
from monitor.store.database import Database

_ONE = "station = ? AND kind = ? AND key = ?"
_RECENT_NS = 7 * 24 * 60 * MINUTE_NS


class Kind(StrEnum):
    READINGS = "readings"
    SPECTRUM = "spectrum"
    WINDOW = "window"
    # A window whose values have moved on, while its verdict stands.
    PROGRESS = "progress"
    EVENT = "event"
    CHAIN = "chain"
    HEALTH = "health"


@dataclass(frozen=True)
class Pending:
    """`key` is a row's id, or its minute where it has no id."""

    station: str
    kind: Kind
    key: int
    from_ns: int


@dataclass(frozen=True)
class Backlog:
    waiting: int
    oldest_minute: int | None
    set_aside: int
    last_refusal: str | None


@dataclass(frozen=True)
class Expired:
    """The points that InfluxDB has refused as beyond its retention."""

    points: int = 0
    last_ns: int | None = None

    def is_recent(self, now_ns: int) -> bool:
        return self.last_ns is not None and abs(now_ns - self.last_ns) < _RECENT_NS


class Exports:
    def __init__(self, database: Database) -> None:
        self._db = database

    def mark(self, station: str, kind: Kind, key: int, minute: int, from_ns: int = 0) -> None:
        """A row that changes while it is being sent goes back to waiting, so the change is not lost."""
        self._db.run(
            "INSERT INTO exports VALUES (?, ?, ?, ?, ?, 'waiting', NULL) ON CONFLICT DO UPDATE"
            " SET state = 'waiting', reason = NULL, from_ns = min(from_ns, excluded.from_ns)"
            " WHERE state != 'waiting' OR excluded.from_ns < from_ns",
            *(station, kind, key, minute, from_ns),
        )

    def take_newest(
        self, count: int, but_kinds: Collection[Kind] = (), but_minute: int | None = None
    ) -> list[Pending]:
        """Leaves those of `but_kinds` waiting, and the readings of `but_minute`."""
        with self._db.transaction():
            rows = self._db.rows(
                "SELECT station, kind, key, from_ns FROM exports WHERE state != 'refused'"
                f" AND kind NOT IN ({', '.join('?' * len(but_kinds))}) AND NOT (kind = ? AND key IS ?)"
                " ORDER BY minute DESC LIMIT ?",
                *(*but_kinds, Kind.READINGS, but_minute, count),
            )
            self._db.run_many(
                f"UPDATE exports SET state = 'sending' WHERE {_ONE} AND state != 'sending'",
                (row[:3] for row in rows),
            )
        return [Pending(station, Kind(kind), key, from_ns) for station, kind, key, from_ns in rows]

    def acknowledge(self, sent: Sequence[Pending]) -> None:
        self._db.run_many(
            f"DELETE FROM exports WHERE {_ONE} AND state = 'sending'",
            ((item.station, item.kind, item.key) for item in sent),
        )

    def set_aside(self, item: Pending, reason: str) -> None:
        self._db.run(
            f"UPDATE exports SET state = 'refused', reason = ? WHERE {_ONE} AND state = 'sending'",
            *(reason, item.station, item.kind, item.key),
        )

    def count_expired(self, points: int, now_ns: int) -> None:
        self._db.run(
            "INSERT INTO expired VALUES (1, ?1, ?2) ON CONFLICT DO UPDATE SET points = points + ?1, last_ns = ?2",
            *(points, now_ns),
        )

    def expired(self) -> Expired:
        return next(
            (Expired(*row) for row in self._db.rows("SELECT points, last_ns FROM expired")), Expired()
        )

    def retry_set_aside(self) -> int:
        return self._db.run("UPDATE exports SET state = 'waiting', reason = NULL WHERE state = 'refused'")

    def backlog(self) -> Backlog:
        ((waiting, oldest),) = self._db.rows(
            "SELECT count(*), min(minute) FROM exports WHERE state != 'refused'"
        )
        return Backlog(waiting, oldest, *self.refused())

    def refused(self) -> tuple[int, str | None]:
        """How many entries are set aside, and why the newest was."""
        ((count, reason, _),) = self._db.rows(
            "SELECT count(*), reason, max(minute) FROM exports WHERE state = 'refused'"
        )
        return count, reason
