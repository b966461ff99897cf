"""Health alerts: a fault is announced when it begins and when it ends, however many restarts lie between."""

from drivers.readings import SECOND_NS
from monitor.alerts.poster import alert_id, post
from monitor.compliance.limits import Tier
from monitor.settings.site import Site
from monitor.store.health import WHOLE_SITE, Condition
from monitor.store.outbox import Alert
from monitor.store.store import Store
from monitor.wording import duration_words, time_words

SILENT = "silent"
# What each kind of fault says as it begins and as it ends.
_WORDS = {
    SILENT: ("has gone silent", "is back"),
    "stuck": ("seems stuck", "is no longer stuck"),
    "dead_axis": ("has a dead axis", "has every axis live again"),
    "folder": ("cannot read its watched folder", "can read its watched folder again"),
    "check_due": ("is due for a check with the calibrator", "has been checked with the calibrator"),
    "certificate_due": ("is due for laboratory calibration", "has a current calibration certificate again"),
    "disk": ("is short of disk space", "has disk space again"),
    "backlog": ("cannot export to InfluxDB", "is exporting to InfluxDB again"),
    "set_aside": ("has data that InfluxDB refused", "no longer has data that InfluxDB refused"),
    "clock": ("has a clock that cannot be right", "has a believable clock again"),
    "site_file": ("kept its old settings", "has loaded its site file again"),
    "store": ("cannot write its record", "is writing its record again"),
}


class Conditions:
    def __init__(self, site: Site, store: Store) -> None:
        self._site, self._store = site, store

    def subject(self, station: str) -> str:
        titles = {each.id: each.title for each in self._site.stations}
        return "the monitor" if station == WHOLE_SITE else titles.get(station, station)

    def set(
        self, station: str, kind: str, detail: str | None, now_ns: int, since_ns: int | None = None
    ) -> None:
        """`detail` says what is wrong, and is None when nothing is."""
        standing = self._store.health.condition(station, kind)
        if (standing is None) == (detail is None):
            return
        begins, ends = _WORDS[kind]
        with self._store.transaction():
            if standing:
                self._store.health.end(station, kind)
                lasted = duration_words(max(0, now_ns - standing.since_ns) / SECOND_NS)
                said = f"That is as of {time_words(self._site.calendar, now_ns)}, after {lasted}."
                self.tell(station, f"{kind}_end", ends, said, now_ns, standing.since_ns, is_all_clear=True)
            elif detail is not None:
                self._store.health.begin(Condition(station, kind, since_ns or now_ns, detail))
                self.tell(station, kind, begins, detail, now_ns, since_ns or now_ns)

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
            alert_id(station, kind, key), now_ns, station, kind, Tier.WARNING, title, body, True, is_all_clear
        )
        post(self._site, self._store, alert)
