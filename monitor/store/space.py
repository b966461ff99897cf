"""The space that waveforms and clips take, and the dropping of the least useful."""

import shutil
from contextlib import suppress
from enum import IntEnum
from pathlib import Path

from monitor.compliance.events import Event
from monitor.compliance.limits import Tier
from monitor.compliance.verdicts import Verdict
from monitor.store.health import WHOLE_SITE
from monitor.store.journal import Dropping
from monitor.store.store import Store

DEFAULT_BUDGET_BYTES = 2 * 2**30
_RESERVE_BYTES = 100 * 2**20
_AT_A_TIME = 50


class Worth(IntEnum):
    """Where each class of waveform starts. Within it, the percentage of the limit is added."""

    QUIET = 0
    NOTABLE = 1000
    EVIDENCE = 2000
    ABOVE_ALL = 3000


def worth_of(event: Event) -> float:
    percent = min(max((window.percent or 0 for window in event.windows), default=0), 999)
    if any(window.tier >= Tier.EXCEEDED for window in event.windows):
        return Worth.EVIDENCE + percent
    if any(window.tier or window.verdict not in (None, Verdict.COMPLIANT) for window in event.windows):
        return Worth.NOTABLE + percent
    return Worth.QUIET + percent


def weigh_some(store: Store) -> bool:
    """Gives new and rejudged waveforms their worth. False when there are no more."""
    unweighed = "SELECT event_id FROM waveform_worth WHERE worth IS NULL LIMIT ?"
    if not store.database.rows(unweighed, 1):
        return False
    with store.transaction():
        for (event_id,) in store.database.rows(unweighed, _AT_A_TIME):
            worth: float = Worth.ABOVE_ALL
            # An event that cannot be read may be anything, so its waveform stays.
            with suppress(ValueError):
                if stored := store.events.by_id(event_id):
                    worth = worth_of(stored.event)
            store.database.run("UPDATE waveform_worth SET worth = ? WHERE event_id = ?", worth, event_id)
    return True


def _clips(store: Store) -> list[tuple[Path, int]]:
    """Each with its size in bytes, oldest first."""
    found = []
    for path in store.clips.glob("*.flac"):
        with suppress(OSError):
            status = path.stat()
            found.append((status.st_mtime_ns, path, status.st_size))
    return [(path, size) for _, path, size in sorted(found)]


def used_bytes(store: Store, with_inherited: bool) -> int:
    """By waveforms and clips. Inherited waveforms are those from a store of format 1."""
    ((total, inherited),) = store.database.rows("SELECT total, inherited FROM waveform_bytes")
    return int(total - (0 if with_inherited else inherited)) + sum(size for _, size in _clips(store))


def reserve_bytes(store: Store) -> int:
    """The room that is kept for levels and verdicts."""
    return min(_RESERVE_BYTES, shutil.disk_usage(store.folder).total // 4)


def room_bytes(store: Store) -> int:
    """What the record can grow by. A log that a reader holds counts, since dropping would not shrink it."""
    return shutil.disk_usage(store.folder).free + store.database.spare_bytes() + store.database.held_bytes()


def drop_waveforms(store: Store, wanted_bytes: int, below: Worth, with_inherited: bool, reason: str) -> int:
    """A few of the least worth, and of equals the oldest. Their events stay. Returns the bytes freed."""
    freed_bytes, dropped = 0, []
    with store.transaction():
        for event_id, size, station, start_ns in store.database.rows(
            "SELECT event_id, bytes, station, start_ns FROM waveform_worth CROSS JOIN events ON id = event_id"
            f" WHERE worth < ? {'' if with_inherited else 'AND NOT is_inherited'}"
            " ORDER BY worth, event_id LIMIT ?",
            *(below, _AT_A_TIME),
        ):
            if freed_bytes >= wanted_bytes:
                break
            with store.ledger.changing(station, "waveform", event_id):
                store.database.run("DELETE FROM waveforms WHERE event_id = ?", event_id)
            freed_bytes += size
            dropped.append(start_ns)
        if dropped:
            store.journal.add(WHOLE_SITE, min(dropped), max(dropped), "", Dropping(reason, len(dropped)))
    return freed_bytes


def drop_clip(store: Store, reason: str) -> int:
    """The oldest. Returns the bytes freed."""
    for path, size in _clips(store):
        with suppress(OSError), store.transaction():
            store.journal.add(
                WHOLE_SITE, store.now_ns(), store.now_ns(), "", Dropping(reason, clip=path.name)
            )
            path.unlink()
            return size
    return 0
