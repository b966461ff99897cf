"""Lets the daemon write while a long job works on the same store."""

import time

from monitor.store.lock import daemon_is_running
from monitor.store.store import Store

_TURN_S = 0.25
# A waiting writer tries again every 100 ms, and would miss a shorter pause.
_PAUSE_S = 0.11


class Turns:
    def __init__(self, store: Store) -> None:
        self._is_shared = daemon_is_running(store.folder)
        self._began_s = time.monotonic()

    def give_way(self) -> None:
        """Call it between transactions."""
        if self._is_shared and time.monotonic() - self._began_s > _TURN_S:
            time.sleep(_PAUSE_S)
            self._began_s = time.monotonic()
