"""What is looked after now and then: the chain, the disk, the export, calibration dates and retention."""

import shutil
import threading
from dataclasses import dataclass

from drivers.readings import MINUTE_NS, SECOND_NS
from monitor.alerts.conditions import Conditions
from monitor.compliance.periods import Span
from monitor.daemon.clips import remove_old_clips
from monitor.daemon.clock import impossible_time
from monitor.daemon.health import check_calibrations
from monitor.settings.site import Site
from monitor.store import retention
from monitor.store.health import INFLUX_UNREACHABLE, WHOLE_SITE
from monitor.store.recounting import update_some_totals
from monitor.store.store import Store
from monitor.wording import time_words

LEAST_FREE_BYTES = 200 * 2**20
_MOST_HELD_BYTES = 32 * 2**20
_LONGEST_BACKLOG_NS = 60 * MINUTE_NS
_STANDBY_KEEPS_S = 7200
_BREATH_S = 0.05


def keep_house(site: Site, store: Store, now_ns: int) -> None:
    conditions = Conditions(site, store)
    store.ledger.seal_readings(now_ns // MINUTE_NS - 1)
    if not store.is_standby:
        store.ledger.publish()
    remove_old_clips(store, now_ns - round(site.retention.clips * SECOND_NS))
    check_calibrations(site, store, now_ns)
    conditions.set(WHOLE_SITE, "disk", _disk_trouble(store), now_ns)
    conditions.set(WHOLE_SITE, "held_log", held_log(store), now_ns)
    conditions.set(WHOLE_SITE, "clock", impossible_time(site, now_ns), now_ns)
    if site.influxdb:
        outage = store.health.condition(WHOLE_SITE, INFLUX_UNREACHABLE)
        if outage is None or now_ns - outage.since_ns > _LONGEST_BACKLOG_NS:
            since = (
                outage
                and f"Data has been kept here since {time_words(site.calendar, outage.since_ns)}: {outage.detail}"
            )
            conditions.set(WHOLE_SITE, "backlog", since or None, now_ns)
        _, refusal = store.exports.refused()
        conditions.set(
            WHOLE_SITE, "set_aside", refusal and f"{refusal}. Mend that, then run `leqd resend`.", now_ns
        )
    for station, minute in list(store.readings.measured.damaged.items()):
        detail = f"Its readings at {time_words(site.calendar, minute * MINUTE_NS)} cannot be read; run `leqd verify`."
        conditions.tell(
            station, "damaged", "has a damaged record", detail, now_ns, site.calendar.date_of(minute)
        )


def held_log(store: Store) -> str | None:
    """What is wrong, if a reader that leqd cannot make let go keeps the write-ahead log growing."""
    if (held := store.database.held_bytes()) <= _MOST_HELD_BYTES:
        return None
    return f"The write-ahead log has grown by {held >> 20} MB, since a program is still reading {store.database.path}."


def _disk_trouble(store: Store) -> str | None:
    free = shutil.disk_usage(store.folder).free
    # Twice as much to clear it, so that a disk on the edge does not keep announcing itself.
    needed = LEAST_FREE_BYTES * (2 if store.health.condition(WHOLE_SITE, "disk") else 1)
    return f"{free >> 20} MB are free in {store.folder}." if free < needed else None


@dataclass
class Retainer:
    site: Site
    store: Store
    stopping: threading.Event

    def run(self) -> None:
        """A little at a time, so that no verdict waits for it. A standby in memory keeps far less."""
        policy = self.site.retention
        for station in self.site.stations:
            # A standby has the totals of more time than it has readings for.
            while (
                not self.store.is_standby
                and update_some_totals(self.store, station.id)
                and not self.stopping.wait(_BREATH_S)
            ):
                pass
            self._thin(station.id, _STANDBY_KEEPS_S if self.store.is_standby else policy.detail)
            if keep_s := _STANDBY_KEEPS_S if self.store.is_standby else policy.waveforms:
                self._drop_waveforms(station.id, keep_s)

    def _horizon(self, station: str, keep_s: float) -> int:
        return (
            retention.horizon(self.store, station, round(keep_s / 60), self.store.now_ns() // MINUTE_NS) or 0
        )

    def _thin(self, station: str, keep_s: float) -> None:
        before, is_exported = (
            self._horizon(station, keep_s),
            self.site.influxdb is not None and not self.store.is_standby,
        )
        while retention.thin_some(self.store, station, before, is_exported) and not self.stopping.wait(
            _BREATH_S
        ):
            pass

    def _drop_waveforms(self, station: str, keep_s: float) -> None:
        span = Span(0, self._horizon(station, keep_s))
        while (start := retention.drop_some_waveforms(self.store, station, span)) and not self.stopping.wait(
            _BREATH_S
        ):
            span = Span(start, span.end)
