"""Health alerts: a fault is announced when it begins and when it ends, however many restarts lie between."""

from dataclasses import replace

from drivers.driver import LastingFault
from drivers.readings import MINUTE_NS, SECOND_NS
from monitor.alerts.routing import alert_id, post
from monitor.compliance.limits import Tier
from monitor.settings.site import Site
from monitor.store.health import WHOLE_SITE, Condition, Recurrence
from monitor.store.outbox import Alert
from monitor.store.store import Store
from monitor.wording import duration_words, time_words

SILENT = "silent"
# What each kind of fault says as it begins and as it ends.
_WORDS: dict[str, tuple[str, str]] = {
    SILENT: ("has gone silent", "is back"),
    "stuck": ("seems stuck", "is no longer stuck"),
    "dead_axis": ("has a dead axis", "has every axis live again"),
    LastingFault.IDENTITY: (
        "is connected to the wrong instrument",
        "is connected to its own instrument again",
    ),
    LastingFault.INPUT: ("has the wrong audio input or gain", "has the right audio input and gain again"),
    LastingFault.OVER_RANGE: ("gives levels that it cannot measure", "gives believable levels again"),
    LastingFault.CLOCK: (
        "has an instrument whose clock is wrong",
        "has an instrument whose clock is right again",
    ),
    "folder": ("cannot read its watched folder", "can read its watched folder again"),
    "check_due": ("is due for a check with the calibrator", "has been checked with the calibrator"),
    "certificate_due": ("is due for laboratory calibration", "has a current calibration certificate again"),
    "disk": ("is short of disk space", "has disk space again"),
    "held_log": ("has a program holding its record open", "no longer has its record held open"),
    "backlog": ("cannot export to InfluxDB", "is exporting to InfluxDB again"),
    "set_aside": ("has data that InfluxDB refused", "no longer has data that InfluxDB refused"),
    "clash": ("shares a station id with another computer", "no longer shares a station id"),
    "clock": ("has a clock that cannot be right", "has a believable clock again"),
    "site_file": ("kept its old settings", "has loaded its site file again"),
    "store": ("cannot write its record", "is writing its record again"),
}
# An instrument's faults can come and go. These are said when one comes back, and when it has stayed away.
_RECURRING_WORDS: dict[str, tuple[str, str]] = {
    SILENT: ("keeps dropping out", "has stopped dropping out"),
    "stuck": ("keeps getting stuck", "has stopped getting stuck"),
    "dead_axis": ("keeps losing an axis", "has stopped losing an axis"),
    LastingFault.INPUT: (
        "keeps changing its audio input or gain",
        "has stopped changing its audio input or gain",
    ),
    LastingFault.OVER_RANGE: ("keeps giving levels that it cannot measure", "has stopped giving such levels"),
    LastingFault.CLOCK: ("keeps losing its instrument's time", "has stopped losing its instrument's time"),
}
STEADY_AFTER_NS = 6 * 60 * MINUTE_NS
# A fault that has come back is announced by itself only once it has lasted this long.
_LASTING_NS = 60 * MINUTE_NS


class Conditions:
    """The faults that stand now. An instrument's fault that keeps coming back is one fault with a count."""

    def __init__(self, site: Site, store: Store) -> None:
        self._site, self._store = site, store

    def subject(self, station: str) -> str:
        titles = {each.id: each.title for each in self._site.stations}
        return "the monitor" if station == WHOLE_SITE else titles.get(station, station)

    def set(
        self, station: str, kind: str, detail: str | None, now_ns: int, since_ns: int | None = None
    ) -> None:
        """`detail` says what is wrong, and is None when nothing is."""
        health = self._store.health
        standing = health.condition(station, kind)
        recurrence = health.recurrence(station, kind) if kind in _RECURRING_WORDS else None
        if recurrence and not standing and abs(now_ns - recurrence.last_ns) >= STEADY_AFTER_NS:
            self._end_recurrence(recurrence, now_ns)
            recurrence = None
        if standing is None:
            if detail is not None:
                self._begin(Condition(station, kind, since_ns or now_ns, detail), recurrence, now_ns)
        elif detail is None:
            self._end(standing, recurrence, now_ns)
        elif recurrence and recurrence.count > 1 and now_ns - standing.since_ns >= _LASTING_NS:
            self.tell(station, kind, _WORDS[kind][0], standing.detail, now_ns, standing.since_ns)

    def _begin(self, fault: Condition, recurrence: Recurrence | None, now_ns: int) -> None:
        station, kind, health = fault.station, fault.kind, self._store.health
        with self._store.transaction():
            health.begin(fault)
            if recurrence is None:
                self.tell(station, kind, _WORDS[kind][0], fault.detail, now_ns, fault.since_ns)
                if kind in _RECURRING_WORDS:
                    health.save_recurrence(Recurrence(station, kind, 1, fault.since_ns, now_ns, 0))
                return
            recurrence = replace(recurrence, count=recurrence.count + 1, last_ns=now_ns)
            health.save_recurrence(recurrence)
            so_far = f"That is {self._count_words(recurrence)}."
            health.begin(Condition(station, f"{kind}_recurring", recurrence.first_ns, so_far))
            detail = f"{so_far} {fault.detail.rstrip('.')}. From now on it is counted, and not announced each time."
            self.tell(
                station, f"{kind}_recurring", _RECURRING_WORDS[kind][0], detail, now_ns, recurrence.first_ns
            )

    def _end(self, fault: Condition, recurrence: Recurrence | None, now_ns: int) -> None:
        station, kind, lasted_ns = fault.station, fault.kind, max(0, now_ns - fault.since_ns)
        with self._store.transaction():
            self._store.health.end(station, kind)
            if recurrence:
                ended = replace(recurrence, last_ns=now_ns, lasted_ns=recurrence.lasted_ns + lasted_ns)
                self._store.health.save_recurrence(ended)
            if recurrence is None or recurrence.count == 1 or lasted_ns >= _LASTING_NS:
                lasted = duration_words(lasted_ns / SECOND_NS)
                said = f"That is as of {time_words(self._site.calendar, now_ns)}, after {lasted}."
                self.tell(
                    station, f"{kind}_end", _WORDS[kind][1], said, now_ns, fault.since_ns, is_all_clear=True
                )

    def _end_recurrence(self, recurrence: Recurrence, now_ns: int) -> None:
        station, kind = recurrence.station, recurrence.kind
        with self._store.transaction():
            self._store.health.end_recurrence(station, kind)
            self._store.health.end(station, f"{kind}_recurring")
            if recurrence.count > 1:
                said = (
                    f"It happened {self._count_words(recurrence)},"
                    f" for {duration_words(recurrence.lasted_ns / SECOND_NS)} in all,"
                    f" and last ended at {time_words(self._site.calendar, recurrence.last_ns)}."
                )
                what, key = _RECURRING_WORDS[kind][1], recurrence.first_ns
                self.tell(station, f"{kind}_recurring_end", what, said, now_ns, key, is_all_clear=True)

    def _count_words(self, recurrence: Recurrence) -> str:
        return f"{recurrence.count} times since {time_words(self._site.calendar, recurrence.first_ns)}"

    def tell(
        self,
        station: str,
        kind: str,
        what: str,
        detail: str,
        now_ns: int,
        key: object,
        is_all_clear: bool = False,
    ) -> None:
        """Once for each `key`."""
        name, subject = self._site.name, self.subject(station)
        title, body = f"{name}: {subject} {what}", f"At {name}, {subject} {what}. {detail}"
        alert = Alert(
            *(alert_id(station, kind, key), now_ns, station, kind, Tier.WARNING, title, body),
            is_health=True,
            is_all_clear=is_all_clear,
        )
        post(self._site, self._store, alert)
