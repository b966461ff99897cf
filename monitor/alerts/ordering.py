"""Chooses the next message for one recipient from the alerts that wait for it."""

from collections.abc import Sequence
from functools import cache

from drivers.readings import MINUTE_NS, SECOND_NS
from monitor.alerts import composing
from monitor.alerts.composing import Outgoing
from monitor.compliance.limits import Tier
from monitor.settings.outputs import Route
from monitor.settings.site import Site
from monitor.store.outbox import WITHDRAWAL, Alert
from monitor.store.store import Store

LATE_AFTER_NS = 10 * MINUTE_NS


def next_message(
    site: Site, store: Store, route: Route, waiting: Sequence[Alert], more_may_come: bool
) -> Outgoing | None:
    """Timely alerts go first and one by one, then all withdrawals together, then all late alerts together.

    `waiting` is in the order of posting. What goes together is held while `more_may_come`. A muted alert only waits.
    """
    now_ns = store.now_ns()
    is_muted = cache(lambda station: bool(store.journal.mutes([station], now_ns)))
    free = [alert for alert in waiting if alert.tier is Tier.STOP_WORK or not is_muted(alert.station)]
    withdrawals = [alert for alert in waiting if alert.kind == WITHDRAWAL]
    others = [alert for alert in free if alert.kind != WITHDRAWAL]
    patience_ns = LATE_AFTER_NS + round((route.escalate_after or 0) * SECOND_NS)
    if timely := [alert for alert in others if now_ns - alert.at_ns <= patience_ns]:
        message = composing.single(site, min(timely, key=lambda alert: alert.at_ns))
    elif more_may_come or not free:
        return None
    elif len(others) < len(free):
        return composing.withdrawals(site, withdrawals)
    else:
        message = composing.late(site, others)
    if _overtakes_a_withdrawal(message, waiting):
        return composing.withdrawals(site, withdrawals)
    return composing.escalated(message) if route.escalate_after else message


def _overtakes_a_withdrawal(message: Outgoing, waiting: Sequence[Alert]) -> bool:
    """A withdrawal that arrived after a newer alert about its station would seem to take that one back."""
    going = {alert.id for alert in message.alerts if not alert.is_health}
    stations = set()
    for alert in waiting:
        if alert.kind == WITHDRAWAL:
            stations.add(alert.station)
        elif alert.id in going and alert.station in stations:
            return True
    return False
