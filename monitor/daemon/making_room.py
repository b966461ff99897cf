"""Keeps waveforms and clips within their budget, and room on the disk for levels and verdicts."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from monitor.alerts.conditions import Conditions
from monitor.settings.site import Site
from monitor.store import space
from monitor.store.health import WHOLE_SITE
from monitor.store.space import Worth
from monitor.store.store import Store

_BREATH_S = 0.05
_WAVEFORMS = {
    Worth.NOTABLE: "waveforms under every warning level",
    Worth.EVIDENCE: "waveforms of warnings and undecided events",
    Worth.ABOVE_ALL: "waveforms of exceedances",
}
_REASONS = {
    "budget": "Waveforms and clips have filled their budget. To keep more, raise 'space' in [retention].",
    "disk": "The disk is nearly full. Free some space, or fit a larger card.",
}


@dataclass
class RoomMaker:
    site: Site
    store: Store
    stopping: threading.Event

    def run(self) -> None:
        store, stated_bytes = self.store, self.site.retention.space
        if store.is_standby:
            return
        while space.weigh_some(store):
            if self.stopping.wait(_BREATH_S):
                return
        is_stated, budget = stated_bytes is not None, stated_bytes or space.DEFAULT_BUDGET_BYTES
        reserve = space.reserve_bytes(store)
        # Each frees a little more than it must, so that dropping comes in a few batches.
        if (over := space.used_bytes(store, is_stated) - budget) > 0:
            self._drop_lesser(over + budget // 50, is_stated, "budget")
        if (short := reserve - space.room_bytes(store)) > 0:
            self._drop_lesser(short + reserve // 10, True, "disk")
        # Evidence goes only when the record would otherwise stop.
        short = reserve // 4 - space.room_bytes(store)
        short = self._drop(short, lambda _: space.drop_clip(store, "disk"), "audio clips", "disk")
        self._drop_waveforms(short, Worth.ABOVE_ALL, True, "disk")

    def _drop_lesser(self, wanted_bytes: int, with_inherited: bool, reason: str) -> None:
        for below in (Worth.NOTABLE, Worth.EVIDENCE):
            wanted_bytes = self._drop_waveforms(wanted_bytes, below, with_inherited, reason)

    def _drop_waveforms(self, wanted_bytes: int, below: Worth, with_inherited: bool, reason: str) -> int:
        drop = partial(
            space.drop_waveforms, self.store, below=below, with_inherited=with_inherited, reason=reason
        )
        return self._drop(wanted_bytes, drop, _WAVEFORMS[below], reason)

    def _drop(self, wanted_bytes: int, drop_some: Callable[[int], int], what: str, reason: str) -> int:
        """Returns the bytes still wanted. Each kind of loss is told once for each reason."""
        while wanted_bytes > 0 and not self.stopping.is_set():
            with self.store.transaction():
                if not (freed_bytes := drop_some(wanted_bytes)):
                    break
                detail = f"{_REASONS[reason]} Levels, verdicts and the events' figures all stay."
                Conditions(self.site, self.store).tell(
                    *(WHOLE_SITE, "dropping", f"is dropping {what}", detail, self.store.now_ns()),
                    key=f"{reason} {what} {self.site.retention.space}",
                )
            wanted_bytes -= freed_bytes
            self.stopping.wait(_BREATH_S)
        return wanted_bytes
