"""Puts an alert in the outbox for the routes that want it, in the transaction that records its cause."""

import hashlib
import json
import logging
from collections.abc import Sequence
from dataclasses import replace

from drivers.readings import MINUTE_NS, SECOND_NS
from monitor.compliance.limits import Tier
from monitor.compliance.periods import DAY_MINUTES, Span
from monitor.settings.outputs import HEALTH, Route
from monitor.settings.site import Site
from monitor.store.outbox import WITHDRAWAL, Alert
from monitor.store.store import Store

log = logging.getLogger(__name__)


def alert_id(station: str, *what: object) -> str:
    return hashlib.sha256(json.dumps([station, *what], default=str).encode()).hexdigest()[:12]


def report_route(mailing: str) -> str:
    """The name under which a scheduled report's deliveries are kept."""
    return f"[report] {mailing}"


def post(site: Site, store: Store, alert: Alert, overtakes: Sequence[str] = ()) -> None:
    """Does nothing if an alert with this id was posted before.

    An alert that withdraws others ends their deliveries, and goes by their routes whatever the hour. Which recipients
    had them is settled as it is sent, when any send that is now under way has ended. Milder alerts that it `overtakes`
    are dropped where they still wait for a route that gets this one at once, since they would read as an easing.
    """
    if store.outbox.has(alert.id):
        return
    # A file's name can hold bytes that are no text.
    title, body, short = (
        text.encode(errors="replace").decode() for text in (alert.title, alert.body, alert.short)
    )
    with store.transaction():
        if alert.withdraws:
            due_ns = dict.fromkeys(store.outbox.routes_of(alert.withdraws), 0)
            for name in due_ns:
                store.outbox.end(name, alert.withdraws, store.now_ns(), "withdrawn")
        elif alert.kind == WITHDRAWAL:
            due_ns = {}
        else:
            due = {name: _due_ns(route, alert, site, store.now_ns()) for name, route in site.routes.items()}
            due_ns = {name: at_ns for name, at_ns in due.items() if at_ns is not None}
            for name in (name for name, at_ns in due_ns.items() if overtakes and not at_ns):
                store.outbox.end(name, overtakes, store.now_ns(), "overtaken by a graver alert")
        store.outbox.post(replace(alert, title=" ".join(title.split()), body=body, short=short), due_ns)
    log.info("alert %s: %s", alert.id, body)


def is_open_exceedance(alert: Alert) -> bool:
    return alert.exceedance_id is not None and not alert.is_all_clear and alert.tier >= Tier.EXCEEDED


def duty_from_ns(route: Route, at_ns: int, site: Site) -> int | None:
    """`at_ns` if the route is on duty then, or else when it next is within a day."""
    minute = at_ns // MINUTE_NS
    duties = route.schedule.spans(Span(minute, minute + DAY_MINUTES), site.calendar)
    return max(at_ns, duties[0].ns[0]) if duties else None


def _due_ns(route: Route, alert: Alert, site: Site, now_ns: int) -> int | None:
    """None if the route is not to get it. An exceedance waits for a route that is off duty, since it may last."""
    if alert.station and route.stations is not None and alert.station not in route.stations:
        return None
    if not route.takes(HEALTH if alert.is_health else alert.tier.name.lower()):
        return None
    duty_ns = duty_from_ns(route, alert.at_ns, site)
    if duty_ns == alert.at_ns and not route.escalate_after:
        return 0
    if duty_ns is None or not is_open_exceedance(alert):
        return None
    if not route.escalate_after:
        return duty_ns
    # From now, since nobody could have acknowledged a late alert any sooner.
    return max(duty_ns, max(alert.at_ns, now_ns) + round(route.escalate_after * SECOND_NS))
