"""Checks of the field computer: its store, disk and clock, and the daemon."""

import ctypes
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from drivers.readings import MINUTE_NS
from monitor.daemon.clock import behind_the_record, impossible_time
from monitor.daemon.housekeeping import LEAST_FREE_BYTES, held_log
from monitor.doctor.finding import SEE_THE_LOG, Check, Finding
from monitor.settings.site import Site
from monitor.store import space
from monitor.store.database import CorruptStoreError
from monitor.store.store import FILE_NAME, Store
from monitor.wording import time_words

# A month of three stations with spectra.
_AMPLE_FREE_BYTES = 2**30
_MAKE_ROOM = "Delete old backups, shorten [retention], or fit a larger card"
# The daemon records each station's health every minute.
_STALE_AFTER_NS = 3 * MINUTE_NS
_TIME_ERROR = 5
_ROOM_FOR_TIMEX_BYTES = 512


def store_contents(site: Site, store: Store | None) -> Finding:
    check, path = Check("store"), site.site.data_dir / FILE_NAME
    if store is None:
        return check.ok(f"{path} will be made when the daemon first runs")
    if locked := [each for each in path.parent.glob(f"{FILE_NAME}*") if not os.access(each, os.W_OK)]:
        return check.failed(f"{locked[0]} cannot be written", _give_to_the_daemon(path.parent))
    if trouble := held_log(store):
        return check.failed(trouble, f"Resume or end that program; `fuser -v {path}` names it")
    budget = site.retention.space or space.DEFAULT_BUDGET_BYTES
    if (used := space.used_bytes(store, with_inherited=True)) > budget * 1.05:
        return check.warning(
            f"Waveforms and clips take {used >> 20} MB, and their budget is {budget >> 20} MB",
            "Set 'space' in [retention]. The daemon drops down to it, but keeps the evidence of exceedances",
        )
    return check.ok(f"{path} opens, and holds {store.database.size_bytes() / 2**20:.1f} MB")


def unusable_store(folder: Path, error: Exception) -> Finding:
    return Check("store").failed(
        str(error),
        "Restore a backup; otherwise the daemon keeps this file aside and starts a new record"
        if isinstance(error, CorruptStoreError)
        else f"Check 'data_dir', and that the disk has room. {_give_to_the_daemon(folder)}",
    )


def _give_to_the_daemon(folder: Path) -> str:
    return f"Make sure that the daemon's user owns {folder} and all in it, and that the disk is not read-only"


def damaged_stores(folder: Path) -> Iterator[Finding]:
    for path in sorted(folder.glob("damaged-*.sqlite")):
        yield Check("store").warning(
            f"An earlier store was damaged, and is kept as {path}",
            "Move it off this computer and keep it. Consider a new card",
        )


def disk(folder: Path) -> Finding:
    check = Check("disk")
    try:
        nearest = next(each for each in (folder, *folder.parents) if each.exists())
        free = shutil.disk_usage(nearest).free
        if free < LEAST_FREE_BYTES:
            return check.failed(f"Only {free >> 20} MB are free in {nearest}", _MAKE_ROOM)
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as trial:
            trial.write(b"leqd")
    except OSError as error:
        return check.failed(f"{folder} cannot be written: {error.strerror}", _give_to_the_daemon(folder))
    if free < _AMPLE_FREE_BYTES:
        return check.warning(f"Only {free >> 20} MB are free in {nearest}", _MAKE_ROOM)
    return check.ok(f"{nearest} can be written, and has {free / 2**30:.1f} GB free")


def clock(site: Site, store: Store | None, now_ns: int) -> Finding:
    check, reads = Check("clock"), f"It reads {time_words(site.calendar, now_ns)} at the site"
    mend = (
        "With a network, run `sudo timedatectl set-ntp true`. Without one, set it and fit a real-time clock"
    )
    if trouble := impossible_time(site, now_ns) or (behind_the_record(store, now_ns) if store else None):
        return check.failed(trouble, mend)
    if _is_synchronised():
        return check.ok(f"{reads}, and is synchronised")
    return check.warning(f"{reads}, but no time server is known to keep it right", mend)


def _is_synchronised() -> bool:
    """Asks the kernel, so that it holds for any time service. A request of all zeros changes nothing."""
    if sys.platform != "linux":
        return False
    state: int = ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(_ROOM_FOR_TIMEX_BYTES))
    return 0 <= state < _TIME_ERROR


def daemon(site: Site, store: Store | None, is_running: bool, now_ns: int) -> Finding:
    check = Check("daemon")
    if not is_running:
        return check.warning(
            "It is not running, so nothing is being monitored",
            "Start it with `sudo systemctl start leqd`, or `leqd run`",
        )
    minute = now_ns // MINUTE_NS
    heard = [store.health.latest(station.id, minute) for station in site.stations] if store else []
    last_heard_ns = max((each.at_ns for each in heard if each), default=now_ns)
    if store is None or now_ns - last_heard_ns > _STALE_AFTER_NS:
        return check.failed(
            "It is running, but is recording nothing", f"Mend the store or the disk, and {SEE_THE_LOG}"
        )
    changed = [
        each.id for each in site.stations if store.rulebooks.at(each.id, minute) != site.rulebook(each)
    ]
    if changed:
        return check.failed(
            f"It is running, but not with this file's limits and hours for {', '.join(changed)}",
            "Reload it with `sudo systemctl reload leqd`",
        )
    return check.ok("It is running")
