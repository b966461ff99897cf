"""Delivery on the store's made-up clock, with no thread and no network."""

from typing import NamedTuple

from monitor.alerts.composing import Outgoing
from monitor.alerts.outcomes import Outcome, Result
from monitor.alerts.recipients import Recipient
from monitor.alerts.sender import AlertSender


class Try(NamedTuple):
    recipient: Recipient
    message: Outgoing
    outcome: Outcome

    @property
    def ids(self):
        return [alert.id for alert in self.message.alerts]


class FakeDelivery:
    """The real sender, with a transport that answers from `outcomes`, and keeps every try in `tries`.

    `outcomes` is by a recipient's name, or else by its route's; the default is DELIVERED. After a failure, a recipient
    is tried again once the store's clock has moved on, by 30 s at most for alerts.
    """

    def __init__(self, site, store):
        self.outcomes, self.tries, self._under_way = {}, [], {}
        self.reload(site, store)

    def reload(self, site=None, store=None):
        """As after SIGHUP or a change of store: sends under way go on."""
        self.site, self.store = site or self.site, store or self.store
        self._sender = AlertSender(self.site, self.store)

    def restart(self, site=None, store=None):
        """As after a power cut: sends under way are of unknown outcome."""
        self.tries += [
            Try(each.recipient, each.message, Outcome.UNKNOWN) for each in self._under_way.values()
        ]
        self._under_way.clear()
        self.reload(site, store)

    @property
    def under_way(self):
        return list(self._under_way.values())

    def begin(self):
        """Begins a send to each recipient that has one due, and leaves it under way."""
        for recipient in self._sender.recipients_due():
            if recipient.key not in self._under_way and (send := self._sender.begin(recipient)):
                self._under_way[recipient.key] = send
        return self.under_way

    def finish(self):
        while self._under_way:
            send = self._under_way.pop(next(iter(self._under_way)))
            recipient = send.recipient
            outcome = self.outcomes.get(recipient.name, self.outcomes.get(recipient.route, Outcome.DELIVERED))
            self.tries.append(Try(recipient, send.message, outcome))
            reason = "" if outcome is Outcome.DELIVERED else f"made-up {outcome}"
            self._sender.finish(send, Result(outcome, reason))

    def deliver(self):
        """Makes every send that is due now."""
        while self.begin():
            self.finish()

    def tried(self, name):
        """The tries for a recipient, or for all of a route."""
        return [each for each in self.tries if name in each.recipient.key]

    def received(self, name):
        return [each for each in self.tried(name) if each.outcome is Outcome.DELIVERED]
