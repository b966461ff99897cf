"""Keeps the daemon supplied with a store that can be written, whatever happens to the disk."""

import logging
from contextlib import suppress
from pathlib import Path

from monitor.store import standby
from monitor.store.database import CorruptStoreError, StoreError, UnavailableStoreError
from monitor.store.store import Store

log = logging.getLogger(__name__)


class Keeper:
    """`trouble` says why the store is a standby in memory. `kept_aside` is a damaged file not yet announced."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._disk: Store | None = None
        self._is_damaged = False
        self.trouble: str | None = None
        self.kept_aside: Path | None = None
        try:
            self.store = self._disk = Store(folder, create=True)
        except (CorruptStoreError, UnavailableStoreError) as error:
            self.fall_back(error)

    def fall_back(self, error: StoreError) -> None:
        log.error("%s; readings are held in memory, and alerts go on", error)
        self.trouble, self._is_damaged = str(error), isinstance(error, CorruptStoreError)
        self.store = standby.standby_for(self._folder, self._disk)

    def may_resume(self) -> bool:
        if self.trouble is None or not standby.has_room(self._folder, self.store):
            return False
        return self._is_damaged or not standby.is_locked(self._folder)

    def resume(self) -> None:
        """Goes back to the disk if that works, and otherwise changes nothing."""
        fresh = None
        try:
            if self._is_damaged:
                self.kept_aside, self._is_damaged = standby.set_aside(self._folder), False
            fresh = Store(self._folder, create=True)
            standby.restore(self.store, fresh)
        except (OSError, StoreError) as error:
            log.warning("the store is still out of use: %s", error)
            self._is_damaged = self._is_damaged or isinstance(error, CorruptStoreError)
            if fresh:
                fresh.close()
            return
        if self._disk and self.kept_aside:
            standby.salvage(self._disk, fresh)
        self.close()
        self.store = self._disk = fresh
        self.trouble = None
        log.info("recording to disk has resumed")

    def close(self) -> None:
        for store in filter(None, (self._disk, self.store)):
            with suppress(StoreError):
                store.close()
