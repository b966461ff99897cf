"""Alerts about what InfluxDB holds: another computer's points, and points that it would not keep."""

import logging

from monitor.alerts.conditions import Conditions
from monitor.influx.clash import MEND, find_clash
from monitor.influx.writer import UnavailableError, Writer
from monitor.settings.outputs import Influx
from monitor.settings.site import Site
from monitor.store.health import WHOLE_SITE
from monitor.store.identity import UNKNOWN, identity_of
from monitor.store.store import Store

log = logging.getLogger(__name__)
_WRITES_BETWEEN_CHECKS = 12
_SPARING_EVERY_S = 3 * 3600
_EXPIRED = (
    "Points beyond its retention are left out of it. They stay in the record, and `leqd status` counts them."
)


class InfluxWatch:
    def __init__(self, site: Site, settings: Influx, store: Store) -> None:
        self._site, self._store, self._writer = site, store, Writer(settings)
        self._conditions = Conditions(site, store)
        is_full = settings.resolution == "full"
        self.every_s = _WRITES_BETWEEN_CHECKS * settings.interval if is_full else _SPARING_EVERY_S

    def look_for_clash(self) -> None:
        """With no answer, what was last known stands. The exporter reports an outage."""
        own, now_ns = identity_of(self._store.database), self._store.now_ns()
        if own == UNKNOWN:
            return
        try:
            clash = find_clash(self._site, self._writer, own, now_ns)
        except UnavailableError as error:
            log.debug("influxdb: cannot look for another computer: %s", error)
            return
        self._conditions.set(WHOLE_SITE, "clash", clash and f"{clash}. {MEND}.", now_ns)

    def tell_of_expiry(self, now_ns: int) -> None:
        log.warning("influxdb: %s", _EXPIRED)
        what = "has data too old for InfluxDB"
        self._conditions.tell(WHOLE_SITE, "beyond_retention", what, _EXPIRED, now_ns, now_ns)
