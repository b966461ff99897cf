"""How the site stands now, read from the store."""

from dataclasses import asdict

from drivers.driver import VibrationDriver
from drivers.readings import MINUTE_NS, SECOND_NS, SOUND_LEVELS, Flag, Levels
from drivers.vibration import FULL_BAND_HZ, PVS, VDB
from monitor.compliance.budget_advice import budget_sentence, most_pressing_first
from monitor.compliance.deployments import Deployment
from monitor.compliance.limits import Rulebook
from monitor.compliance.peaks import governing, percent_of_limit
from monitor.compliance.periods import Calendar, Span
from monitor.compliance.verdicts import Window
from monitor.results import Document, budget_document, iso_time, rounded, window_document
from monitor.settings.site import Site
from monitor.settings.stations import Station
from monitor.signal.curves import COMPONENTS
from monitor.store.health import INFLUX_UNREACHABLE, WHOLE_SITE
from monitor.store.store import Store


def site_status(site: Site, store: Store, running: bool, now_ns: int) -> Document:
    routes = {name: store.outbox.undelivered(name) for name in site.routes}
    return {
        "site": site.name,
        "time": iso_time(site.calendar, now_ns),
        "running": running,
        "stations": [_station_status(site, store, station, running, now_ns) for station in site.stations],
        "conditions": [
            {
                "station": each.station or None,
                "kind": each.kind,
                "since": iso_time(site.calendar, each.since_ns),
                "detail": each.detail,
            }
            for each in store.health.conditions().values()
            if each.kind != INFLUX_UNREACHABLE
        ],
        "mutes": [
            {
                "id": mute.id,
                "station": mute.station or None,
                "until": iso_time(site.calendar, mute.end_ns),
                "by": mute.author,
            }
            for mute in store.journal.mutes([each.id for each in site.stations], now_ns)
        ],
        "influxdb": _influx_status(site, store) if site.influxdb else None,
        "routes": [
            {"name": name, "waiting": count, "error": error} for name, (count, error) in routes.items()
        ],
    }


def _station_status(site: Site, store: Store, station: Station, running: bool, now_ns: int) -> Document:
    minute = now_ns // MINUTE_NS
    health = store.health.latest(station.id, minute)
    latest = store.readings.measured.latest(station.id, minute)
    age_s = max(0, now_ns - int(latest.end_ns[0])) / SECOND_NS if latest else None
    if station.driver is None:
        state = "watching" if station.watch and running else "no_driver"
    elif not running:
        state = "stopped"
    elif age_s is not None and age_s < station.silent_after:
        state = "ok"
    else:
        state = "starting" if health is None or health.state == "starting" else "silent"
    windows = [each.window for each in store.windows.during(station.id, Span(minute, minute + 1))]
    rulebook = store.rulebooks.at(station.id, minute)
    windows = [each for each in windows if each.moved_s == rulebook.stay.start_s]
    counts = ("faults", "overflows", "reconnects", "lost_readings")
    return {
        "id": station.id,
        "name": station.title,
        "state": state,
        "instrument": asdict(health.instrument) if health and health.instrument else None,
        "measures": rulebook.medium.value,
        "screening_only": screening_reasons(station, rulebook),
        "last_reading": latest and {"age_s": rounded(age_s, 1), **_reading(latest, rulebook)},
        "last_fault": (health and health.last_fault) or None,
        **{name: getattr(health, name, 0) for name in counts},
        "windows": [window_document(window, site.calendar) for window in windows],
        # Only the daemon keeps a budget up to date, and old advice is worse than none.
        "budget": _budget(station, windows, site.calendar) if running else None,
        "receptor": station.receptor if rulebook.stay.receptor is None else rulebook.stay.receptor or None,
        "deployments": [
            _deployment(each, site.calendar)
            for each in store.deployments.during(station.id, stated=station.stated)
        ],
    }


def _deployment(deployment: Deployment, calendar: Calendar) -> Document:
    unit, due = deployment.unit, deployment.unit.own.certificate_due
    return {
        "receptor": deployment.receptor,
        "model": unit.model,
        "serial_number": unit.serial_number,
        "class": unit.own.accuracy_class,
        "certificate_due": due.isoformat() if due else None,
        "instead_of": unit.stated.serial_number if unit.is_another else None,
        "from": iso_time(calendar, deployment.start_ns),
        "until": iso_time(calendar, deployment.end_ns),
    }


def _budget(station: Station, windows: list[Window], calendar: Calendar) -> Document | None:
    for window, budget in most_pressing_first(windows):
        return budget_document(budget, calendar) | {
            "metric": window.metric,
            "criterion": window.criterion,
            "sentence": budget_sentence(station.title, window, budget, calendar),
        }
    return None


def _reading(levels: Levels, rulebook: Rulebook) -> Document:
    reading: Document = {
        "end": iso_time(rulebook.calendar, int(levels.end_ns[0])),
        "flags": Flag.names(int(levels.flags[0])),
    }
    if "laeq" in levels.values:
        return reading | {
            name: rounded(levels.values[name][0]) for name in SOUND_LEVELS if name in levels.values
        }
    highest = governing(levels, "ppv", None)
    return reading | {
        "ppv_mm_s": rounded(highest.value[0], 3),
        "frequency_hz": rounded(highest.frequency_hz[0], 1),
        "pvs_mm_s": rounded(levels.column(PVS)[0], 3),
        "vdb": rounded(levels.column(VDB)[0]),
        "percent": rounded(percent_of_limit(levels, rulebook)[0], 1),
    }


def screening_reasons(station: Station, rulebook: Rulebook) -> list[str]:
    """Why the station's sensor can show an exceedance but cannot prove compliance, if that is so."""
    if not isinstance(station.driver, VibrationDriver):
        return []
    sensor, reasons = station.driver.sensor(), []
    if not sensor.has_full_band:
        reasons.append("it covers {:g}-{:g} Hz, not {:g}-{:g} Hz".format(*sensor.band_hz, *FULL_BAND_HZ))
    for limit in (limit for limit in rulebook.limits if limit.metric != VDB):
        if missing := [axis for axis in COMPONENTS[limit.component] if axis not in sensor.axes]:
            reasons.append(f"it has no {' or '.join(missing)} axis")
        if sensor.range_mm_s <= (limit.curve.highest_mm_s if limit.curve else limit.level):
            reasons.append(f"it clips at {sensor.range_mm_s:.3g} mm/s, within the limit {limit.criterion!r}")
    return list(dict.fromkeys(reasons))


def _influx_status(site: Site, store: Store) -> Document:
    backlog = store.exports.backlog()
    trouble = store.health.condition(WHOLE_SITE, INFLUX_UNREACHABLE)
    return {
        "waiting": backlog.waiting,
        "oldest": iso_time(site.calendar, backlog.oldest_minute and backlog.oldest_minute * MINUTE_NS),
        "error": trouble and trouble.detail,
        "set_aside": backlog.set_aside,
        "last_refusal": backlog.last_refusal,
        "beyond_retention": store.exports.expired().points,
    }
