"""A folder into which a seismograph or a meter delivers files. Files are only read, never moved or changed."""

import logging
import os
import time
import zlib
from collections.abc import Callable
from enum import Enum, auto
from pathlib import Path

from drivers.errors import InputError
from monitor.alerts.conditions import Conditions
from monitor.daemon.importing import (
    FutureFileError,
    another_unit_words,
    check_agreement,
    check_file,
    store_file,
)
from monitor.intake import DataFile
from monitor.settings.log_keys import naming_keys
from monitor.settings.site import Site
from monitor.settings.stations import Station
from monitor.store.database import StoreError
from monitor.store.store import Store

log = logging.getLogger(__name__)
_SETTLED_AFTER_S = 1.5
# A file that looks broken may only be stalled in transfer.
_ABANDONED_AFTER_S = 20
_MOST_LISTED = 5
_IN_TRANSIT = (".tmp", ".part", ".partial", ".filepart", ".crdownload", "~")
_COMPANIONS = (".idfw", ".idfh", ".pdf", ".jpg", ".jpeg", ".png", ".wav", ".ini", "thumbs.db")


class _Outcome(Enum):
    READ = auto()
    REFUSED = auto()
    GIVEN_LONGER = auto()


class FolderWatch:
    def __init__(
        self,
        site: Site,
        store: Store,
        station: Station,
        folder: Path,
        monotonic_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self._store, self._station, self._folder, self._monotonic_s = store, station, folder, monotonic_s
        self._conditions = Conditions(site, store)
        self._calendar = site.calendar
        self._options = station.logs.options(site.calendar.zone)
        # A refused file is tried again once the keys that say how to read it have changed.
        self._refusal = f"refused {zlib.crc32(station.logs.model_dump_json(exclude_none=True).encode()):08x}"
        self._done = store.files.versions(station.id)
        self._waiting: dict[str, tuple[str, float]] = {}
        self._troubles: list[str] = []

    def scan(self) -> None:
        errors: list[OSError] = []
        for folder, subfolders, names in os.walk(self._folder, onerror=errors.append):
            subfolders[:] = [name for name in subfolders if not name.startswith(".")]
            for name in sorted(names):
                if not name.startswith((".", "~")) and not name.lower().endswith(_IN_TRANSIT + _COMPANIONS):
                    self._look_at(Path(folder, name))
        now_ns, troubles = self._store.now_ns(), self._troubles
        self._conditions.set(
            self._station.id,
            "folder",
            f"{errors[0].strerror}: {errors[0].filename!a}" if errors else None,
            now_ns,
        )
        if troubles:
            more = [f"And {len(troubles) - _MOST_LISTED} more."] * (len(troubles) > _MOST_LISTED)
            detail = "\n".join([*troubles[:_MOST_LISTED], *more])
            self._conditions.tell(
                self._station.id, "file", "was sent a file that needs attention", detail, now_ns, troubles
            )
            self._troubles = []

    def _look_at(self, path: Path) -> None:
        try:
            status = path.stat()
        except OSError:
            return
        name, version = ascii(str(path.relative_to(self._folder))), f"{status.st_size} {status.st_mtime_ns}"
        if self._done.get(name) in (version, f"{version} {self._refusal}"):
            return
        seen_version, since_s = self._waiting.get(name, ("", 0))
        if seen_version != version:
            self._waiting[name] = version, self._monotonic_s()
            return
        unchanged_s = self._monotonic_s() - since_s
        if unchanged_s < _SETTLED_AFTER_S:
            return
        try:
            outcome = self._take(path, is_final=unchanged_s >= _ABANDONED_AFTER_S)
        except FutureFileError as error:
            self._troubles.append(f"{error}. It will be read when that time has come.")
            self._waiting[name] = version, self._monotonic_s() + error.ahead_s
            return
        if outcome is _Outcome.GIVEN_LONGER:
            return
        if outcome is _Outcome.REFUSED:
            version += f" {self._refusal}"
        self._store.files.mark_read(self._station.id, name, version)
        self._done[name] = version
        del self._waiting[name]

    def _take(self, path: Path, is_final: bool) -> _Outcome:
        station, rulebook = self._station, self._store.rulebooks.for_reading(self._station.id)
        try:
            file = DataFile(path, self._options, station.logs.sensitivity)
            check_file(file, station.id, rulebook, self._store.now_ns())
            check_agreement(file, station.id, rulebook, self._store)
            if file.waveform and file.waveform.missing_frames and not is_final:
                return _Outcome.GIVEN_LONGER
            items = file.read(rulebook, trigger_mm_s=station.trigger)
            tally = store_file(self._store, station.id, items, file.instrument)
        except (StoreError, FutureFileError):
            raise
        except Exception as error:
            # Whatever is wrong with one file, the next must still be read.
            if not is_final:
                return _Outcome.GIVEN_LONGER
            self._troubles.append(
                naming_keys(str(error)) if isinstance(error, InputError) else f"{path}: {error!r}"
            )
            return _Outcome.REFUSED
        log.info("station %r: read %a. %s", station.id, str(path), naming_keys(" ".join(file.notes())))
        self._troubles += [f"{path.name}: {naming_keys(doubt)}" for doubt in file.doubts()]
        self._troubles += [f"{path.name}: {words}" for words in another_unit_words(file, station)]
        if tally.conflicts:
            self._troubles.append(f"{path.name}: {tally.conflict_words(self._calendar)}")
        return _Outcome.READ
