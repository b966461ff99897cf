"""Watches each instrument: whether it is heard, stuck, faulty or due for calibration. Records its health."""

import shutil
import time
from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from drivers.driver import LastingFault
from drivers.readings import MINUTE_NS, SECOND_NS, Flag, Levels
from drivers.vibration import PPV
from monitor.alerts.conditions import SILENT, Conditions
from monitor.daemon.acquisition import Acquisition
from monitor.evidence.calibration import last_check
from monitor.settings.site import Site
from monitor.settings.stations import Station
from monitor.signal.flat_level import is_at_the_bottom
from monitor.store.health import StationHealth
from monitor.store.journal import Calibration
from monitor.store.store import Store
from monitor.wording import duration_words, time_words

_COUNTS_EVERY_NS = 5 * SECOND_NS
CERTIFICATE_NOTICE = timedelta(30)
_STUCK = "Its level has not changed for minutes, which no real site does. Those readings prove nothing."
_FLAT = (
    "Its level is flat at the bottom of its range, as when the microphone is lost. Check the microphone and its"
    " cable, or choose a lower range. Those readings prove nothing."
)
_CONSEQUENCES = {
    LastingFault.IDENTITY: "Its readings are not stored, so limits may be broken without an alert.",
    LastingFault.INPUT: "Nothing is measured until then, or until `leqd calibrate` or a new `full_scale`.",
    LastingFault.OVER_RANGE: "Those levels are left out. Check the microphone and its sensitivity setting.",
    LastingFault.CLOCK: "Exceedances still alert.",
}


class HealthWatch:
    def __init__(self, site: Site, store: Store, acquisitions: Mapping[str, Acquisition]) -> None:
        self._site, self._store, self._acquisitions = site, store, acquisitions
        self._conditions = Conditions(site, store)
        self._axes: dict[str, tuple[list[str], float]] = {}
        self._shared: tuple[int, dict[str, Any]] = 0, {}
        self._lasting: dict[str, object] = {}
        self._saved: dict[str, StationHealth] = {}

    def check(self, now_ns: int) -> None:
        for station in self._site.stations:
            if station.driver is None:
                state = "watching" if station.watch else "no_driver"
                self._save(station.id, StationHealth(now_ns, state, None, None, "", 0, 0, 0, 0))
        for acquisition in list(self._acquisitions.values()):
            station = acquisition.station
            state = self._check_silence(station, acquisition, now_ns)
            if state == "ok" and acquisition.latest:
                self._check_axes(station, acquisition.latest, now_ns)
                self._conditions.set(station.id, "stuck", _stuck_words(acquisition.latest), now_ns)
            self._check_lasting_faults(acquisition, state == "ok", now_ns)
            acquisition.follow_calibration(self._store)
            self._save(station.id, acquisition.health(state, now_ns))

    def _check_silence(self, station: Station, acquisition: Acquisition, now_ns: int) -> str:
        # Timed by the monotonic clock, so that setting the time is not taken for silence.
        quiet_s = time.monotonic() - acquisition.heard_at_s
        if quiet_s >= station.silent_after:
            since_ns = now_ns - round(quiet_s * SECOND_NS)
            detail = (
                "Nothing has been measured there since"
                f" {time_words(self._site.calendar, since_ns)}, so limits may be broken without an alert."
            )
            cause = f" Last fault: {acquisition.last_fault}" if acquisition.last_fault else ""
            self._conditions.set(station.id, SILENT, detail + cause, now_ns, since_ns)
            return SILENT
        if acquisition.latest is None:
            return SILENT if self._store.health.condition(station.id, SILENT) else "starting"
        self._conditions.set(station.id, SILENT, None, now_ns)
        return "ok"

    def _check_lasting_faults(self, acquisition: Acquisition, is_heard: bool, now_ns: int) -> None:
        """One is over only when readings come without it, so that a restart or an unplugging is no all-clear."""
        station_id, faults = acquisition.station.id, acquisition.lasting_faults.copy()
        seen = faults, is_heard, now_ns // MINUTE_NS
        if self._lasting.get(station_id) == seen:
            return
        for kind in LastingFault:
            if cause := faults.get(kind):
                detail = f"{cause[0].upper()}{cause[1:]}. {_CONSEQUENCES[kind]}"
                self._conditions.set(station_id, kind.value, detail, now_ns)
            elif is_heard:
                self._conditions.set(station_id, kind.value, None, now_ns)
        self._lasting[station_id] = seen

    def _check_axes(self, station: Station, latest: Levels, now_ns: int) -> None:
        """A change has to last as long as silence would, so that a loose contact is not a flood of alerts."""
        unmeasured = [
            axis for axis, name in PPV.items() if name in latest.values and np.isnan(latest.values[name][0])
        ]
        dead = unmeasured if latest.flags[0] & Flag.DEAD_AXIS else []
        was_dead, since_s = self._axes.get(station.id, (None, 0.0))
        if dead != was_dead:
            self._axes[station.id] = dead, time.monotonic()
        elif time.monotonic() - since_s >= station.silent_after:
            detail = f"Nothing comes from the {' or '.join(dead)} axis; check its cable." if dead else None
            self._conditions.set(station.id, "dead_axis", detail, now_ns)

    def _save(self, station_id: str, health: StationHealth) -> None:
        before = self._saved.get(station_id)
        if before and _outline(before) == _outline(health):
            counts = [(each.faults, each.overflows, each.lost_readings) for each in (before, health)]
            if counts[0] == counts[1] or health.at_ns - before.at_ns < _COUNTS_EVERY_NS:
                return
        self._store.health.save(station_id, self._completed(station_id, health))
        self._saved[station_id] = health

    def _completed(self, station_id: str, health: StationHealth) -> StationHealth:
        """With what is too costly to look up every second."""
        store, minute = self._store, health.at_ns // MINUTE_NS
        if self._shared[0] != minute:
            backlog = store.exports.backlog() if self._site.influxdb else None
            oldest = backlog.oldest_minute if backlog else None
            self._shared = (
                minute,
                {
                    "backlog": backlog and backlog.waiting,
                    "backlog_s": backlog and max(0, minute - (oldest or minute)) * 60.0,
                    "disk_free_mb": shutil.disk_usage(store.folder).free >> 20,
                },
            )
        check, latest = (
            store.journal.latest(Calibration, station_id),
            store.readings.measured.latest(station_id, minute),
        )
        last_ns = health.last_reading_ns or (int(latest.end_ns[0]) if latest else None)
        return replace(
            health, last_reading_ns=last_ns, calibrated_ns=check.end_ns if check else None, **self._shared[1]
        )


def _stuck_words(latest: Levels) -> str | None:
    if not latest.flags[0] & Flag.STUCK:
        return None
    return _FLAT if is_at_the_bottom(latest.values["laeq"][0], latest.flags[0]) else _STUCK


def _outline(health: StationHealth) -> object:
    return health.state, health.instrument, health.at_ns // MINUTE_NS, bool(health.faults)


def check_calibrations(site: Site, store: Store, now_ns: int) -> None:
    conditions = Conditions(site, store)
    for station in site.stations:
        due = station.instrument.certificate_due
        is_near = due is not None and site.calendar.date_of(now_ns // MINUTE_NS) >= due - CERTIFICATE_NOTICE
        conditions.set(
            station.id, "certificate_due", f"Its certificate runs until {due}." if is_near else None, now_ns
        )
        last, extent = last_check(store, station), store.readings.extent(station.id)
        if last and not last.body.passed:
            since_ns = max(last.start_ns, min(extent.ns[0], last.end_ns) if extent else last.end_ns)
            drift = (
                f"It was {last.body.drift_db:+.1f} dB out, so its data since"
                f" {time_words(site.calendar, since_ns)} is flagged."
            )
            conditions.tell(station.id, "drift", "failed a check with the calibrator", drift, now_ns, last.id)
        since_ns = last.end_ns if last else extent.ns[0] if extent else now_ns
        unchecked_s = (now_ns - since_ns) / SECOND_NS
        is_due = station.check_every is not None and unchecked_s > station.check_every
        detail = f"It has run for {duration_words(unchecked_s)} without one; use `leqd calibrate`."
        conditions.set(station.id, "check_due", detail if is_due else None, now_ns)
