"""Tells the others when a recipient cannot be reached, when it can again, and what it missed."""

from collections.abc import Iterable, Sequence

from drivers.readings import MINUTE_NS, SECOND_NS
from monitor.alerts.recipients import Recipient
from monitor.alerts.routing import alert_id, post
from monitor.compliance.limits import Tier
from monitor.settings.site import Site
from monitor.store.health import WHOLE_SITE, Condition
from monitor.store.outbox import Alert
from monitor.store.receipts import Receipt, State
from monitor.store.store import Store
from monitor.wording import duration_words, time_words

FAILING, RECOVERED = "route", "route_end"
FAILING_AFTER_NS = 5 * MINUTE_NS
_CONDITION = "delivery to "
_MOST_NAMED = 10


def fault_of(store: Store, recipient: Recipient) -> Condition | None:
    return store.health.condition(WHOLE_SITE, f"{_CONDITION}{recipient}")


class RouteFaults:
    """A recipient's fault begins with a message lost or five minutes of failures, and ends with a delivery."""

    def __init__(self, site: Site, store: Store) -> None:
        self._site, self._store = site, store

    def keep_only(self, recipients: Iterable[Recipient]) -> None:
        """Forgets the faults of recipients that have left the site file."""
        kinds = {f"{_CONDITION}{recipient}" for recipient in recipients}
        for station, kind in self._store.health.conditions():
            if kind.startswith(_CONDITION) and kind not in kinds:
                self._store.health.end(station, kind)

    def failed(self, recipient: Recipient, alerts: Sequence[Alert], reason: str, is_final: bool) -> None:
        store, now_ns = self._store, self._store.now_ns()
        # Failing to report a fault is not reported in turn: two dead routes would only talk about each other.
        if not (alerts := _own_news(alerts)):
            return
        standing, kind = fault_of(store, recipient), f"{_CONDITION}{recipient}"
        since_ns = standing.since_ns if standing else self._first_try_ns(recipient, alerts)
        if not (standing or is_final or now_ns - since_ns >= FAILING_AFTER_NS):
            return
        detail = f"Failing since {time_words(self._site.calendar, since_ns)}: {reason.rstrip('.')}."
        store.health.begin(Condition(WHOLE_SITE, kind, since_ns, detail))
        if not standing:
            fate = (
                f"Not delivered: {_titles(alerts)}" if is_final else "Its messages are kept and tried again."
            )
            notice_id = alert_id(WHOLE_SITE, kind, since_ns)
            self._tell(notice_id, FAILING, f"cannot reach {recipient}", f"{detail} {fate}")
            store.outbox.receipts.save([Receipt(notice_id, *recipient.key, State.NOT_NEEDED)])

    def delivered(self, recipient: Recipient, alerts: Sequence[Alert]) -> None:
        store, now_ns = self._store, self._store.now_ns()
        if (standing := fault_of(store, recipient)) is None:
            return
        store.health.end(WHOLE_SITE, standing.kind)
        receipts = store.outbox.receipts.missed_since(*recipient.key, standing.since_ns)
        missed = _own_news(filter(None, (store.outbox.by_id(each.alert_id) for each in receipts)))
        waited = [*alerts, *store.outbox.waiting(recipient.route, now_ns, recipient.name)]
        tried = store.outbox.receipts.of_recipient(*recipient.key, (alert.id for alert in waited))
        # A message that went at its first try was not held up.
        is_held_up = any(each.tries > 1 for each in tried.values())
        sentences = [f"It failed for {duration_words(max(0, now_ns - standing.since_ns) / SECOND_NS)}."]
        if missed:
            sentences.append(standing.detail)
            sentences.append(f"It missed {len(missed)}, which will not be sent again: {_titles(missed)}")
        if is_held_up and (waited := _own_news(waited)):
            sentences.append(f"It gets {len(waited)} late: {_titles(waited)}")
        # If nothing was lost, only those who heard of the fault need hear of its end.
        failing_id = alert_id(WHOLE_SITE, standing.kind, standing.since_ns)
        withdraws = () if missed else (failing_id,)
        # Word of the fault must not arrive after word of its end.
        for route in store.outbox.routes_of([failing_id]):
            store.outbox.end(route, [failing_id], now_ns, "over before it was sent")
        notice_id = alert_id(WHOLE_SITE, standing.kind, standing.since_ns, RECOVERED)
        self._tell(notice_id, RECOVERED, f"can reach {recipient} again", " ".join(sentences), withdraws)

    def _first_try_ns(self, recipient: Recipient, alerts: Sequence[Alert]) -> int:
        outbox, now_ns = self._store.outbox, self._store.now_ns()
        unsent = [*alerts, *_own_news(outbox.waiting(recipient.route, now_ns, recipient.name))]
        receipts = outbox.receipts.of_recipient(*recipient.key, (alert.id for alert in unsent))
        return min(each.first_try_ns or now_ns for each in receipts.values())

    def _tell(
        self, notice_id: str, kind: str, what: str, detail: str, withdraws: tuple[str, ...] = ()
    ) -> None:
        name = self._site.name
        alert = Alert(
            *(notice_id, self._store.now_ns(), WHOLE_SITE, kind, Tier.WARNING),
            *(f"{name}: the monitor {what}", f"At {name}, the monitor {what}. {detail}"),
            is_health=True,
            is_all_clear=kind == RECOVERED,
            withdraws=withdraws,
        )
        post(self._site, self._store, alert)


def _own_news(alerts: Iterable[Alert]) -> list[Alert]:
    """Those that are not about routes."""
    return [alert for alert in alerts if alert.kind not in (FAILING, RECOVERED)]


def _titles(alerts: Sequence[Alert]) -> str:
    named = "; ".join((alert.short or alert.title).rstrip(".") for alert in alerts[-_MOST_NAMED:])
    return f"{named}; and {len(alerts) - _MOST_NAMED} more." if len(alerts) > _MOST_NAMED else f"{named}."
