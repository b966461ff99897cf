"""Each station in a word. "Fine" has to be earned: a live reading that counts, judged against a limit just now."""

from collections.abc import Collection

from drivers.driver import LastingFault
from drivers.readings import Flag
from monitor.compliance.limits import Tier
from monitor.compliance.periods import DAY_MINUTES, Calendar, Span
from monitor.compliance.slots import limits_during
from monitor.compliance.verdicts import Window
from monitor.results import Document
from monitor.settings.site import Site
from monitor.status import site_status
from monitor.store.journal import Acknowledgement
from monitor.store.store import Store
from monitor.web.access import Role
from monitor.wording import duration_words

_JUDGED_WITHIN_MINUTES = 2
_FOR_NEIGHBOURS = (
    *("id", "name", "state", "measures", "screening_only", "last_reading", "windows", "budget"),
    *("standing", "is_live", "notes", "caveats", "labels"),
)
_NOT_LIVE = {
    "stopped": "The monitor has stalled, so nothing is being judged.",
    "starting": "Waiting for the instrument's first reading.",
    "silent": "The instrument is silent. Limits may be broken without an alert.",
    "watching": "This station's data comes later, from files.",
    "no_driver": "This station has no live instrument.",
}
# By a flag, or by the kind of a fault that has not ended.
_PROVES_NOTHING = {
    "excluded": "This time is excluded from the verdicts.",
    "drift": "The instrument failed its calibration check, so its readings prove nothing.",
    "stuck": "The instrument seems stuck, so its readings prove nothing.",
    LastingFault.IDENTITY: "Another instrument is connected than the site file states.",
    LastingFault.INPUT: "The audio input or its gain has changed, so its readings prove nothing.",
    LastingFault.OVER_RANGE: "The instrument gives levels that it cannot measure.",
    "clock": "The computer's clock cannot be right.",
    "store": "The record cannot be written.",
    "doubtful_time": "The time of these readings is in doubt.",
}
_MAY_READ_LOW = {
    "overload": "The instrument is overloaded, so the true level is higher.",
    "dead_axis": "An axis of the sensor is dead.",
}


def page_status(site: Site, store: Store, running: bool, now_ns: int, role: Role) -> Document:
    """`leqd status` with what the page adds. Neighbours get only the keys that are named for them."""
    status = site_status(site, store, running, now_ns)
    stations = []
    for station in status["stations"]:
        faults = [each["kind"] for each in status["conditions"] if each["station"] in (None, station["id"])]
        station |= _standing(store, site.calendar, station, faults, now_ns)
        stations.append(station if role is Role.FULL else {key: station[key] for key in _FOR_NEIGHBOURS})
    kept = status if role is Role.FULL else {key: status[key] for key in ("site", "time", "running")}
    return kept | {
        "stations": stations,
        "timezone": site.site.timezone,
        "units": site.site.units,
        "role": role,
        "has_secret": site.web.secret is not None,
    }


def _standing(
    store: Store, calendar: Calendar, station: Document, faults: list[str], now_ns: int
) -> Document:
    now = Span.around(now_ns, now_ns + 1)
    windows = [each.window for each in store.windows.during(station["id"], now)]
    limited = [window for window in windows if window.limit]
    flags = station["last_reading"]["flags"] if station["last_reading"] else []
    marks = {*faults, *flags, *_flags_from_the_journal(store, station["id"], now_ns)}
    blind = _why_blind(station, marks)
    doubts = [] if blind else [words for mark, words in _MAY_READ_LOW.items() if mark in marks]
    broken = [window for window in limited if window.is_exceedance]
    if broken:
        standing = "stop_work" if any(window.tier is Tier.STOP_WORK for window in broken) else "over"
    elif blind:
        standing = "no_data"
    elif unjudged := _why_unjudged(store, station["id"], limited, now):
        standing, doubts = "not_judged", [unjudged, *doubts]
    else:
        near = list(filter(_is_near, limited))
        standing = "warning" if doubts or near else "fine"
        doubts = [*_why_near(near), *doubts]
    if any(window.advisory for window in windows):
        doubts.append("The level is higher than was predicted.")
    return {
        "standing": standing,
        "is_live": not blind,
        "notes": [*_peaks_over(broken, calendar), *([blind] if blind else doubts)],
        "caveats": _caveats(station, flags, limited),
        "labels": {window.metric: window.label for window in windows},
        "unacknowledged": _unacknowledged(store, station["id"], now),
    }


def _peaks_over(broken: list[Window], calendar: Calendar) -> list[str]:
    """The level now may be low again, and a peak has no budget to say why the station is over."""
    times = {window.label: calendar.moment_ns(window.peak.time_ns) for window in broken if window.peak}
    return [f"{label} was over its limit at {moment:%H:%M}." for label, moment in times.items()]


def _flags_from_the_journal(store: Store, station: str, now_ns: int) -> list[str]:
    """The last reading is as it was measured, so it knows nothing of exclusions or failed checks."""
    marks = store.journal.marks(station, Span.around(now_ns, now_ns + 1))
    return [
        name
        for mark in marks
        if mark.start_ns <= now_ns < mark.end_ns
        for name in Flag.names(mark.flag.value)
    ]


def _why_blind(station: Document, marks: Collection[str]) -> str | None:
    reading = station["last_reading"]
    if station["state"] != "ok":
        last = f" The last reading was {duration_words(reading['age_s'])} ago." if reading else ""
        return _NOT_LIVE[station["state"]] + last
    if reading.get("laeq", reading.get("ppv_mm_s")) is None:
        return "The last reading has no level."
    return next((words for mark, words in _PROVES_NOTHING.items() if mark in marks), None)


def _why_unjudged(store: Store, station: str, limited: list[Window], now: Span) -> str | None:
    if not any(limit for _, limit, _ in limits_during(now, store.rulebooks.at(station, now.start))):
        return "No limit applies here just now."
    is_behind = now.start - (store.windows.judged_until(station) or 0) > _JUDGED_WITHIN_MINUTES
    return "The latest readings have not been judged yet." if is_behind or not limited else None


def _is_near(window: Window) -> bool:
    if window.tier >= Tier.WARNING or (window.budget and (window.budget.warning or window.budget.used >= 1)):
        return True
    return window.limit is not None and window.limit.is_over(window.value, window.limit_value)


def _why_near(near: list[Window]) -> list[str]:
    """A budget that warns says so in its own sentence."""
    labels = dict.fromkeys(each.label for each in near if not (each.budget and each.budget.warning))
    return [f"Near or above the limit so far: {', '.join(labels)}."] if labels else []


def _caveats(station: Document, flags: list[str], limited: list[Window]) -> list[str]:
    holds = {
        "simulated": station["instrument"] and station["instrument"]["simulated"],
        "screening_only": station["screening_only"] or "screening_only" in flags,
        "indicative": "indicative" in flags,
        "estimate": "estimate" in flags or any(window.flags & Flag.ESTIMATE for window in limited),
    }
    return [caveat for caveat, is_so in holds.items() if is_so]


def _unacknowledged(store: Store, station: str, now: Span) -> int:
    """Exceedances of the last 24 hours. A short window's would otherwise leave the first view within minutes."""
    return sum(
        each.is_standing and not store.journal.about(Acknowledgement, each.id)
        for each in store.exceedances.during(station, Span(now.start - DAY_MINUTES, now.end))
    )
