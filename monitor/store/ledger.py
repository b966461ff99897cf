"""The hash chain. Each change to a sealed row appends its digest, linked to every entry before it."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from monitor.store.database import Database
from monitor.store.exports import Exports, Kind

ALTERED = "altered "
_REOPENED = b"reopened"
_BATCH = 5000
_LAST_SEQ = 2**62


class Sealed(NamedTuple):
    """How to find one kind of row. `minute` says what time it is about."""

    table: str
    key: str
    minute: str
    content: str


SEALED = {
    "readings": Sealed("readings", "minute", "minute", "packed"),
    "conflicts": Sealed("conflicts", "minute", "minute", "packed"),
    "event": Sealed("events", "id", "start_ns / 60000000000", "start_ns, event"),
    "waveform": Sealed("events JOIN waveforms ON event_id = id", "id", "start_ns / 60000000000", "packed"),
    "settings": Sealed("rulebooks", "since_minute", "since_minute", "rulebook"),
    "window": Sealed(
        "windows",
        "id",
        "start_minute",
        "start_minute, end_minute, metric, criterion, window,"
        " (SELECT declared_ns FROM exceedances WHERE window_id = windows.id ORDER BY id LIMIT 1)",
    ),
    "exceedance": Sealed(
        "exceedances", "id", "declared_ns / 60000000000", "window_id, declared_ns, withdrawn, window"
    ),
    "entry": Sealed(
        "entries", "id", "start_ns / 60000000000", "kind, start_ns, end_ns, ref, at_ns, author, body"
    ),
    "deployment": Sealed(
        "deployments", "id", "start_ns / 60000000000", "start_ns, end_ns, is_from_files, unit"
    ),
    "rename": Sealed("renames", "id", "minute", "old_id, new_id, seq, minute"),
}


class Link(NamedTuple):
    """`digest` is empty for a row that was removed, and a marker for one that is being filled again."""

    seq: int
    at_ns: int
    station: str
    kind: str
    key: int
    minute: int
    digest: bytes
    link: bytes

    def expected_link(self, previous: bytes) -> bytes:
        return hashlib.sha256(previous + json.dumps(self[:6]).encode() + self.digest).digest()


class PublishedHead(NamedTuple):
    """A head as InfluxDB has it. `store_id` is empty if a store of format 1 sent it."""

    at_ns: int
    seq: int
    link: str
    store_id: str


def _digest(values: tuple[object, ...]) -> bytes:
    digest = hashlib.sha256()
    for value in values:
        raw = value if isinstance(value, bytes) else json.dumps(value).encode()
        digest.update(len(raw).to_bytes(8) + raw)
    return digest.digest()


class Ledger:
    def __init__(self, database: Database, exports: Exports, now_ns: Callable[[], int]) -> None:
        self._db, self._exports, self._now_ns = database, exports, now_ns
        self._published = 0

    @contextmanager
    def changing(self, station: str, kind: str, key: int, is_finished: bool = True) -> Iterator[None]:
        """Wraps a write. A row that is still being filled is sealed later, and not at each step."""
        with self._db.transaction():
            sealed = self._sealed_digest(station, kind, key)
            # Anyone could list a row as unsealed, so a sealed one is open only if the chain says so.
            is_open = sealed in (b"", _REOPENED) and self._db.value(
                "SELECT 1 FROM unsealed WHERE station = ? AND kind = ? AND key = ?", station, kind, key
            )
            if not is_open:
                minute, digest = self.current(station, kind, key)
                # Sealing over an altered row would hide the alteration, so it goes on record first.
                if digest != sealed:
                    self._append(station, ALTERED + kind, key, minute, digest)
                if not is_finished:
                    self._db.run("INSERT OR IGNORE INTO unsealed VALUES (?, ?, ?)", station, kind, key)
                    if sealed:
                        self._append(station, kind, key, minute, _REOPENED)
            yield
            if is_finished:
                self.seal(station, kind, key)

    def seal(self, station: str, kind: str, key: int) -> None:
        minute, digest = self.current(station, kind, key)
        if digest != self._sealed_digest(station, kind, key):
            self._append(station, kind, key, minute, digest)
        self._db.run("DELETE FROM unsealed WHERE station = ? AND kind = ? AND key = ?", station, kind, key)

    def seal_readings(self, before_minute: int) -> None:
        """Minutes that will not be finished, because their instrument went silent or their file ended."""
        with self._db.transaction():
            for row in self._db.rows(
                "SELECT * FROM unsealed WHERE kind != 'window' AND key < ?", before_minute
            ):
                with self.changing(*row):
                    pass

    def publish(self) -> None:
        """Queues the head for InfluxDB, where a rewritten chain cannot follow it."""
        if (head := self.head()) and head.seq != self._published:
            self._exports.mark(head.station, Kind.CHAIN, head.seq, head.at_ns // 60_000_000_000)
            self._published = head.seq

    def current(self, station: str, kind: str, key: int) -> tuple[int, bytes]:
        """The row's minute and digest as it stands now."""
        sealed = SEALED[kind]
        for minute, *content in self._db.rows(
            f"SELECT {sealed.minute}, {sealed.content} FROM {sealed.table} WHERE station = ? AND {sealed.key} = ?",
            *(station, key),
        ):
            return minute, _digest(tuple(content))
        return (key if sealed.key == sealed.minute else 0), b""

    @contextmanager
    def renaming(self, old: str, new: str) -> Iterator[None]:
        """Wraps the move of every row of `old` to `new`. A row's digest leaves out its station, so it holds."""
        with self._db.transaction():
            # Where both ids have links for one key, the later need not be that of the row that is left.
            keys = (
                (kind, key)
                for name in self._names(new)
                for kind, key in self._db.rows(
                    "SELECT DISTINCT kind, key FROM ledger WHERE station = ? AND seq > ? AND seq <= ?", *name
                )
            )
            shared = [each for each in keys if each[0] in SEALED and self._latest(old, *each)]
            for kind, key in shared:
                with self.changing(old, kind, key), self.changing(new, kind, key):
                    pass
            yield
            head = self.head()
            rename_id = self._db.value(
                "INSERT INTO renames VALUES (NULL, '', ?, ?, ?, ?) RETURNING id",
                *(old, new, head.seq if head else 0, self._now_ns() // 60_000_000_000),
            )
            self.seal("", "rename", rename_id)
            for kind, key in shared:
                self.seal(new, kind, key)

    def _renames(self) -> list[tuple[str, str, int]]:
        return self._db.rows("SELECT old_id, new_id, seq FROM renames ORDER BY id")

    def _names(self, station: str) -> list[tuple[str, int, int]]:
        """The ids under which the station's rows were sealed, each after one entry and up to another."""
        names: list[tuple[str, int, int]] = []
        open_until = {station: _LAST_SEQ}
        for old, new, seq in reversed(self._renames()):
            if old in open_until:
                names.append((old, seq, open_until.pop(old)))
            if new in open_until:
                open_until[old] = seq
        return [*names, *((name, 0, until) for name, until in open_until.items())]

    def former_ids(self, station: str) -> set[str]:
        return {name for name, _, _ in self._names(station)} - {station}

    def station_now(self, link: Link) -> str:
        """The id that the link's row has now."""
        station = link.station
        for old, new, seq in self._renames():
            if station == old and link.seq <= seq:
                station = new
        return station

    def _latest(self, station: str, kind: str, key: int) -> tuple[int, bytes] | None:
        """The number and digest of the row's last link."""
        found: list[tuple[int, bytes]] = []
        for name in self._names(station):
            found += self._db.rows(
                "SELECT seq, digest FROM ledger INDEXED BY ledger_by_row"
                " WHERE station = ? AND seq > ? AND seq <= ? AND kind = ? AND key = ? ORDER BY seq DESC LIMIT 1",
                *(*name, kind, key),
            )
        return max(found, default=None)

    def _sealed_digest(self, station: str, kind: str, key: int) -> bytes:
        latest = self._latest(station, kind, key)
        return latest[1] if latest else b""

    def _append(self, station: str, kind: str, key: int, minute: int, digest: bytes) -> None:
        head = self.head()
        link = Link(head.seq + 1 if head else 1, self._now_ns(), station, kind, key, minute, digest, b"")
        self._db.run(
            "INSERT INTO ledger VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            *link[:-1],
            link.expected_link(head.link if head else b""),
        )

    def head(self) -> Link | None:
        return next(
            (Link(*row) for row in self._db.rows("SELECT * FROM ledger ORDER BY seq DESC LIMIT 1")), None
        )

    def at(self, seq: int) -> Link | None:
        return next((Link(*row) for row in self._db.rows("SELECT * FROM ledger WHERE seq = ?", seq)), None)

    def last_before_ns(self, time_ns: int) -> int | None:
        """When the last entry before this time was made."""
        found_ns: int | None = self._db.value("SELECT max(at_ns) FROM ledger WHERE at_ns < ?", time_ns)
        return found_ns

    def station_ids(self) -> set[str]:
        """Every id that a station has had."""
        return {row[0] for row in self._db.rows("SELECT DISTINCT station FROM ledger WHERE station != ''")}

    def links(self) -> Iterator[Link]:
        after = 0
        while rows := self._db.rows("SELECT * FROM ledger WHERE seq > ? ORDER BY seq LIMIT ?", after, _BATCH):
            yield from (Link(*row) for row in rows)
            after = rows[-1][0]

    def is_latest(self, link: Link) -> bool:
        """Whether the row should stand as this entry sealed it."""
        latest = self._latest(self.station_now(link), link.kind, link.key)
        return link.digest != _REOPENED and latest is not None and latest[0] == link.seq

    def amended_since(self, seq: int) -> int:
        """How many of the rows that were sealed by this entry have been changed by later ones."""
        return int(
            self._db.value(
                "SELECT count(*) FROM (SELECT 1 FROM ledger GROUP BY station, kind, key"
                " HAVING min(seq) <= ?1 AND max(seq) > ?1)",
                seq,
            )
        )

    def strangers(self) -> Iterator[tuple[str, str, int]]:
        """The station, kind and minute of each row that leqd did not write."""
        for kind, sealed in SEALED.items():
            known = "SELECT 1 FROM {} AS known WHERE known.station = row.station AND kind = ?1 AND key = row.row_key"
            for station, key, minute in self._db.rows(
                f"SELECT station, row_key, row_minute FROM (SELECT station, {sealed.key} AS"
                f" row_key, {sealed.minute} AS row_minute"
                f" FROM {sealed.table}) AS row"
                f" WHERE NOT EXISTS ({known.format('ledger')}) AND NOT EXISTS ({known.format('unsealed')})",
                kind,
            ):
                if not self._latest(station, kind, key):
                    yield station, kind, minute

    def unsealed_minutes(self) -> int:
        return int(self._db.value("SELECT count(*) FROM unsealed WHERE kind = 'readings'"))
