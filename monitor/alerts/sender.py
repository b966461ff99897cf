"""Takes alerts and reports from the outbox to each recipient, and records what became of them."""

import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from drivers.readings import MINUTE_NS, SECOND_NS
from monitor.alerts import composing, relevance, route_faults
from monitor.alerts.composing import Outgoing
from monitor.alerts.ordering import next_message
from monitor.alerts.outcomes import Outcome, Result
from monitor.alerts.recipients import Recipient, recipients_of
from monitor.alerts.routing import duty_from_ns, report_route
from monitor.settings.site import Site
from monitor.store.outbox import Alert
from monitor.store.receipts import Receipt, State
from monitor.store.store import Store

log = logging.getLogger(__name__)
Transport = Callable[[Recipient, Outgoing], Result]
# The first try and two repeats.
_MOST_UNKNOWN_TRIES = 3
# The first pause after a failure, and the longest. A report is large, and a cellular link is metered.
_ALERT_PAUSES_S, _REPORT_PAUSES_S = (1, 30), (120, 3 * 3600)
# After an outage of the link, the other routes have this long to recover before they are reported.
_NO_FAULT_NEWS_FOR_NS = 2 * MINUTE_NS
# A backlog that never clears must not hold late alerts for ever.
_LONGEST_HOLD_NS = 30 * MINUTE_NS
_NO_OUTCOME = "a send was begun, and its outcome is not known"
_LOGGED = {
    Outcome.FAILED: "not sent, and will be tried again",
    Outcome.REFUSED: "refused for good",
    Outcome.UNKNOWN: "sent, but not confirmed",
}


@dataclass(frozen=True)
class Send:
    """A try that has been begun, with its alerts' receipts as they were then saved."""

    recipient: Recipient
    message: Outgoing
    receipts: tuple[Receipt, ...]


@dataclass
class _Pace:
    """A recipient's timers. They start afresh with the sender, so that a mended URL is tried at once."""

    failed_ns: int | None = None
    pause_s: int = 0
    held_ns: int | None = None

    def failed_within(self, length_ns: int, now_ns: int) -> bool:
        return self.failed_ns is not None and 0 <= now_ns - self.failed_ns < length_ns


class AlertSender:
    """Delivery for one version of the site file on one store. It has no thread, and goes by the store's clock.

    A send is `begin`, `transport`, `finish`. It is on record as of unknown outcome from `begin`, so one that is never
    finished counts as that. A later sender can finish it, and the caller begins no other for that recipient meanwhile.
    Raises InputError for a URL that Apprise cannot use.
    """

    def __init__(self, site: Site, store: Store, transport: Transport = Recipient.send) -> None:
        self._site, self._store, self.transport = site, store, transport
        self._routes, self._outbox = site.routes, store.outbox
        urls = {name: route.url for name, route in site.routes.items()}
        urls |= {report_route(name): mailing.url for name, mailing in site.report.mailings.items()}
        self._recipients = {name: recipients_of(name, url.get_secret_value()) for name, url in urls.items()}
        self._paces: defaultdict[tuple[str, str], _Pace] = defaultdict(_Pace)
        self._faults = route_faults.RouteFaults(site, store)
        # Nothing waits any longer for a recipient that has left the site file.
        self._faults.keep_only(each for route in self._recipients.values() for each in route)
        for route in self._recipients:
            self._end_settled(route)

    def deliver(self) -> None:
        """Makes every send that is due now, one after another in this thread."""
        while sends := list(filter(None, map(self.begin, self.recipients_due()))):
            for send in sends:
                self.finish(send, self.transport(send.recipient, send.message))

    def recipients_due(self) -> list[Recipient]:
        """Those whose route has something due, and who are not pausing after a failure."""
        now_ns = self._store.now_ns()
        due = self._outbox.routes_due(now_ns) if self._recipients else ()
        for (route, _), pace in self._paces.items():
            if route not in due:
                pace.held_ns = None
        return [
            each
            for route, recipients in self._recipients.items()
            if route in due
            for each in recipients
            if not self._paces[each.key].failed_within(self._paces[each.key].pause_s * SECOND_NS, now_ns)
        ]

    def begin(self, recipient: Recipient) -> Send | None:
        """In one transaction, so that a withdrawal is either in time to stop the send, or sees it."""
        with self._store.transaction():
            now_ns = self._store.now_ns()
            waiting = self._outbox.waiting(recipient.route, now_ns, recipient.name)
            while message := self._next_message(recipient, waiting):
                receipts = self._outbox.receipts.of_recipient(
                    *recipient.key, (each.id for each in message.alerts)
                )
                settled = {
                    each.id for each in message.alerts if self._settle(recipient, each, receipts[each.id])
                }
                if not settled:
                    return self._begun(recipient, message, list(receipts.values()))
                waiting = [alert for alert in waiting if alert.id not in settled]
                self._end_settled(recipient.route)
        return None

    def _begun(self, recipient: Recipient, message: Outgoing, receipts: Sequence[Receipt]) -> Send:
        # The words matter more than the clip, which may be too large: every second try is without it.
        clip = self._clip(recipient, message.alerts)
        if clip and receipts[0].tries % 2 == 0 and not receipts[0].unknown_tries:
            message = replace(message, files=(clip,))
        now_ns = self._store.now_ns()
        begun = tuple(
            replace(
                each,
                first_try_ns=each.first_try_ns or now_ns,
                tries=each.tries + 1,
                unknown_tries=each.unknown_tries + 1,
                remark=_NO_OUTCOME,
            )
            for each in receipts
        )
        self._outbox.receipts.save(begun)
        return Send(recipient, message, begun)

    def finish(self, send: Send, result: Result) -> None:
        recipient, alerts = send.recipient, send.message.alerts
        has_clip = bool(send.message.files) and not send.message.is_report
        outcome, reason = _as_counted(send.message, result)
        state = {Outcome.DELIVERED: State.DELIVERED, Outcome.REFUSED: State.REFUSED}.get(
            outcome, State.WAITING
        )
        if outcome is Outcome.DELIVERED and self._clip(recipient, alerts) and (reason or not has_clip):
            reason = f"without its clip: {reason or 'it could not be sent with one'}"
        with self._store.transaction():
            self._outbox.receipts.save(
                replace(
                    each,
                    state=state,
                    unknown_tries=each.unknown_tries - (outcome is not Outcome.UNKNOWN),
                    remark=reason or None,
                )
                for each in send.receipts
            )
            if outcome is Outcome.DELIVERED:
                self._faults.delivered(recipient, alerts)
            else:
                self._faults.failed(recipient, alerts, reason, is_final=outcome is Outcome.REFUSED)
            if state is State.WAITING:
                is_alone = len(self._recipients.get(recipient.route, ())) == 1
                self._outbox.mark_failed(
                    recipient.route, alerts, reason if is_alone else f"{recipient.name}: {reason}"
                )
            self._end_settled(recipient.route)
        pace = self._paces[recipient.key]
        if state is not State.WAITING:
            pace.pause_s = 0
        elif not has_clip:
            first_s, longest_s = _REPORT_PAUSES_S if send.message.is_report else _ALERT_PAUSES_S
            pace.failed_ns, pace.pause_s = self._store.now_ns(), min(2 * pace.pause_s or first_s, longest_s)
        if outcome is not Outcome.DELIVERED:
            log.warning("route %s: %s: %s", recipient, _LOGGED[outcome], reason)

    def _end_settled(self, route: str) -> None:
        if recipients := self._recipients.get(route):
            self._outbox.end_settled(route, [each.name for each in recipients], self._store.now_ns())

    def _settle(self, recipient: Recipient, alert: Alert, receipt: Receipt) -> bool:
        """Ends the alert for this recipient if it is not to be tried, and says whether it did."""
        if receipt.unknown_tries >= _MOST_UNKNOWN_TRIES:
            state, why = (
                State.UNCONFIRMED,
                f"{receipt.unknown_tries} tries went unconfirmed: {receipt.remark}",
            )
        elif not all((self._store.folder / file).exists() for file in alert.files):
            state, why = State.REFUSED, "the report's files are no longer in the data folder"
        elif needless := self._why_not_needed(recipient, alert, receipt):
            state, why = State.NOT_NEEDED, needless
        else:
            return False
        first_try_ns = receipt.first_try_ns or self._store.now_ns()
        self._outbox.receipts.save([replace(receipt, state=state, first_try_ns=first_try_ns, remark=why)])
        if state is not State.NOT_NEEDED:
            log.warning("route %s: gave up %s: %s", recipient, alert.id, why)
            self._faults.failed(recipient, [alert], why, is_final=True)
        return True

    def _why_not_needed(self, recipient: Recipient, alert: Alert, receipt: Receipt) -> str | None:
        if alert.withdraws:
            had = self._outbox.receipts.may_have_had(*recipient.key, alert.withdraws)
            return None if had else "never had what this takes back"
        route = self._routes.get(recipient.route)
        if route is None or alert.exceedance_id is None:
            return None
        if route.escalate_after and (why := relevance.why_not_escalated(self._store, alert.exceedance_id)):
            return why
        # Asked only before the first try: an alert is not lost because sending it took a while.
        was_off_duty = not receipt.tries and duty_from_ns(route, alert.at_ns, self._site) != alert.at_ns
        if was_off_duty and not relevance.is_still_over(
            self._store, alert.exceedance_id, self._store.now_ns()
        ):
            return "over before the route's hours began"
        return None

    def _next_message(self, recipient: Recipient, waiting: list[Alert]) -> Outgoing | None:
        store, pace = self._store, self._paces[recipient.key]
        if pace.failed_within(_NO_FAULT_NEWS_FOR_NS, store.now_ns()):
            waiting = [alert for alert in waiting if alert.kind != route_faults.FAILING]
        if not waiting:
            message = None
        elif route := self._routes.get(recipient.route):
            message = next_message(self._site, store, route, waiting, self._is_holding(pace))
        else:
            files = tuple(store.folder / file for file in waiting[0].files)
            message = replace(composing.single(self._site, waiting[0]), files=files)
        if len(waiting) == (len(message.alerts) if message else 0):
            pace.held_ns = None
        return message

    def _is_holding(self, pace: _Pace) -> bool:
        """While old data is being judged, more late alerts and withdrawals may be on their way."""
        now_ns = self._store.now_ns()
        if self._store.windows.stations_due().isdisjoint(station.id for station in self._site.stations):
            pace.held_ns = None
            return False
        pace.held_ns = min(pace.held_ns or now_ns, now_ns)
        return now_ns - pace.held_ns < _LONGEST_HOLD_NS

    def _clip(self, recipient: Recipient, alerts: Sequence[Alert]) -> Path | None:
        route, name = self._routes.get(recipient.route), alerts[0].clip
        if route and route.clips and len(alerts) == 1 and name and (self._store.clips / name).exists():
            return self._store.clips / name
        return None


def _as_counted(message: Outgoing, result: Result) -> tuple[Outcome, str]:
    """A report is its files, so without them it is refused. An alert refused with its clip can go without."""
    if message.is_report:
        return Outcome.REFUSED if result.lacks_files else result.outcome, result.reason
    if message.files and result.outcome is Outcome.REFUSED:
        return Outcome.FAILED, result.reason
    return result.outcome, result.reason
