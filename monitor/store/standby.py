"""A store in memory that stands in while the one on disk cannot be written, and the way back from it."""

import os
import shutil
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from drivers.readings import MINUTE_NS
from monitor.compliance.periods import ALL_TIME, DAY_MINUTES, Span
from monitor.store.database import StoreError
from monitor.store.moving import put_in_force
from monitor.store.schema import MIGRATIONS
from monitor.store.store import FILE_NAME, Store
from monitor.store.windows import StoredWindow

Rows = Callable[..., list[Any]]
_ROOM_TO_RESUME_BYTES = 2**20
_RECENT_WINDOWS = (
    "end_minute > ?1 - 2880 OR id = (SELECT max(window_id) FROM exceedances WHERE"
    " id = (SELECT max(id) FROM exceedances))"
)
_RECENT_ALERTS = (
    "at_ns > (?1 - 2880) * 60000000000 OR id IN (SELECT alert_id FROM deliveries WHERE done_ns IS NULL)"
)
# What verdicts and alerts need in order to go on as if nothing had happened. ?1 is the minute now.
_CARRIED_OVER = {
    "identity": "?1",
    "expired": "?1",
    "rulebooks": "?1",
    "deployments": "?1",
    "days": "?1",
    "judged": "?1",
    "conditions": "?1",
    "recurrences": "?1",
    "expected_inputs": "?1",
    "mailings": "?1",
    "files": "?1",
    "entries": "?1",
    "readings": "station IN (SELECT station FROM rulebooks) AND minute > ?1 - 62",
    "conflicts": "station IN (SELECT station FROM rulebooks) AND minute > ?1 - 62",
    "minutes": "station IN (SELECT station FROM rulebooks) AND minute > ?1 - 2880",
    "windows": _RECENT_WINDOWS,
    "exceedances": f"window_id IN (SELECT id FROM windows WHERE {_RECENT_WINDOWS})",
    "alerts": _RECENT_ALERTS,
    "deliveries": f"alert_id IN (SELECT id FROM alerts WHERE {_RECENT_ALERTS})",
    # A withdrawal goes to those who had what it takes back, however old that is.
    "receipts": f"alert_id IN (SELECT id FROM alerts WHERE {_RECENT_ALERTS} UNION SELECT value FROM"
    f" (SELECT alert FROM alerts WHERE {_RECENT_ALERTS}), json_each(alert, '$.withdraws'))",
}


def _copy(
    source: Rows, target: Store, table: str, where: str, *parameters: object, verb: str = "INSERT OR IGNORE"
) -> None:
    if rows := source(f"SELECT * FROM {table} WHERE {where}", *parameters):
        target.database.run_many(f"{verb} INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)


def _connect(folder: Path, mode: str, timeout_s: float = 5) -> sqlite3.Connection:
    return sqlite3.connect(f"{(folder / FILE_NAME).absolute().as_uri()}?{mode}", timeout_s, uri=True)


@contextmanager
def _peeking(folder: Path) -> Iterator[Rows]:
    """Reads a store that cannot be opened for writing. On a full disk, that means without its journal."""
    for mode in ("mode=ro", "immutable=1"):
        with (
            suppress(sqlite3.Error),
            closing(_connect(folder, mode)) as peek,
        ):
            if peek.execute("PRAGMA user_version").fetchone() == (len(MIGRATIONS),):
                yield lambda sql, *parameters: peek.execute(sql, parameters).fetchall()
                return
    yield lambda *_: []


def standby_for(folder: Path, failing: Store | None) -> Store:
    """With as much of the recent past as can still be read."""
    standby = Store(folder, in_memory=True)
    standby.database.run("PRAGMA foreign_keys = OFF")
    # It has the identity of the store on disk, or none.
    standby.database.run("DELETE FROM identity")
    with nullcontext(failing.database.rows) if failing else _peeking(folder) as source:
        for table, where in _CARRIED_OVER.items():
            with suppress(StoreError, sqlite3.Error):
                _copy(source, standby, table, where, standby.now_ns() // MINUTE_NS)
    return standby


def has_room(folder: Path, standby: Store) -> bool:
    """Whether the disk takes a write, and has space for all that the standby holds."""
    probe = folder / ".probe"
    try:
        with probe.open("wb") as file:
            file.write(bytes(_ROOM_TO_RESUME_BYTES))
            file.flush()
            os.fsync(file.fileno())
        return shutil.disk_usage(folder).free > 2 * standby.database.size_bytes()
    except OSError:
        return False
    finally:
        with suppress(OSError):
            probe.unlink()


def is_locked(folder: Path) -> bool:
    """Whether another process is writing. Finding that out by a write would hold up alerts for seconds."""
    try:
        with closing(_connect(folder, "mode=rw", timeout_s=0.2)) as probe:
            probe.execute("BEGIN IMMEDIATE")
    except sqlite3.Error as error:
        return getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_BUSY
    return False


def restore(standby: Store, disk: Store) -> None:
    """Everything that the standby has and the disk lacks, all or nothing."""
    source = standby.database.rows
    with disk.transaction():
        marked = _restore_entries(standby, disk)
        for station in standby.readings.stations():
            _restore_station(standby, disk, station)
        for station, start_ns, end_ns in marked:
            disk.recount(station, start_ns, end_ns)
        _restore_windows(standby, disk)
        _copy(source, disk, "alerts", "1")
        _restore_deliveries(standby, disk)
        disk.database.run("DELETE FROM conditions")
        _copy(source, disk, "days", "1")
        for table in ("conditions", "files", "health", "identity", "expired"):
            _copy(source, disk, table, "1", verb="REPLACE")


def _restore_deliveries(standby: Store, disk: Store) -> None:
    """What another process has ended on disk meanwhile, as by a withdrawal, stays ended."""
    source, known = standby.database.rows, "alert_id IN (SELECT id FROM alerts)"
    _copy(source, disk, "deliveries", known)
    _copy(source, disk, "deliveries", f"{known} AND done_ns IS NOT NULL", verb="REPLACE")
    _copy(source, disk, "receipts", "1", verb="REPLACE")
    _copy(source, disk, "mailings", "1")
    disk.database.run("DELETE FROM recurrences")
    _copy(source, disk, "recurrences", "1")


def _restore_entries(standby: Store, disk: Store) -> list[tuple[str, int, int]]:
    """Returns the spans of those that were new. Each keeps its number, unless the disk has since used it."""
    spans = []
    for entry_id, *entry in standby.database.rows("SELECT * FROM entries ORDER BY id"):
        kind, station, start_ns, end_ns, _, at_ns, *_ = entry
        if not disk.database.value(
            "SELECT 1 FROM entries WHERE kind = ? AND station = ? AND end_ns = ? AND at_ns = ?",
            kind,
            station,
            end_ns,
            at_ns,
        ):
            is_taken = disk.database.value("SELECT 1 FROM entries WHERE id = ?", entry_id)
            entry_id = disk.database.value(
                f"INSERT INTO entries VALUES (?{', ?' * len(entry)}) RETURNING id",
                None if is_taken else entry_id,
                *entry,
            )
            disk.ledger.seal(station, "entry", entry_id)
            spans.append((station, start_ns, end_ns))
    return spans


def _restore_station(standby: Store, disk: Store, station: str) -> None:
    # Whatever the standby knew of the past, the disk's own settings stand for all that it had recorded.
    recorded = disk.readings.extent(station)
    since = recorded.end - 1 if recorded else 0
    for span, rulebook in standby.rulebooks.history(station):
        if span.end > since:
            put_in_force(disk, station, rulebook, max(span.start * 60, since * 60, rulebook.stay.seconds[0]))
    disk.deployments.follow(station, standby.deployments, station, since * MINUTE_NS)
    _copy_readings(standby, disk, station, ALL_TIME)
    for stored in standby.events.during(station, ALL_TIME):
        disk.events.add(station, stored.event, standby.events.waveform(stored.id))


def _restore_windows(standby: Store, disk: Store) -> None:
    """Exceedances keep the numbers that their alerts gave, and open windows the warnings that they have had."""
    for station in standby.readings.stations():
        for stored in sorted(
            standby.windows.during(station, ALL_TIME), key=lambda each: each.exceedance_id or 0
        ):
            if stored.exceedance_id or not stored.window.closed:
                _restore_window(standby, disk, stored)


def _restore_window(standby: Store, disk: Store, stored: StoredWindow) -> None:
    station, window = stored.station, stored.window
    # A standby that began without the past knows less, and must not withdraw what the disk has declared.
    theirs = (
        each.window for each in disk.windows.during(station, window.slot) if each.window.key == window.key
    )
    if stored.exceedance_id or not any(each.is_exceedance for each in theirs):
        with disk.windows.writing(station, window, disk.now_ns()) as (window_id, _):
            for exceedance in standby.exceedances.of_window(stored.id):
                disk.exceedances.restore(replace(exceedance, window_id=window_id))
    disk.windows.mark_due(station, window.slot)


def _copy_readings(source: Store, target: Store, station: str, span: Span) -> None:
    for stretch in source.readings.stretches(station, span):
        target.add(station, source.readings.measured.levels(station, stretch))
        with target.transaction():
            if target.readings.keep_conflicts(station, source.readings.conflicts.levels(station, stretch)):
                target.recount(station, *stretch.ns)


def set_aside(folder: Path) -> Path:
    """Renames a damaged store, with its journal files, to a name that nothing will write to. Raises OSError."""
    stamp = f"{datetime.now(UTC):%Y%m%dT%H%M%S.%f}"
    kept = folder / f"damaged-{stamp}.sqlite"
    # The journal first: left behind, it would be played into the new store.
    for ending in ("-wal", "-shm", ""):
        with suppress(FileNotFoundError):
            (folder / f"{FILE_NAME}{ending}").rename(f"{kept}{ending}")
    return kept


def salvage(damaged: Store, fresh: Store) -> None:
    """The readings that open windows need, as far as they can be read."""
    now = fresh.now_ns() // MINUTE_NS
    for station in fresh.readings.stations():
        for start in range(now - 2 * DAY_MINUTES, now + 1, 60):
            with suppress(StoreError):
                _copy_readings(damaged, fresh, station, Span(start, start + 60))
