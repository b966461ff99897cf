"""Puts waiting alerts into one message: a single alert, a digest of late ones, or withdrawals."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from monitor.alerts.routing import is_open_exceedance
from monitor.compliance.limits import Tier
from monitor.settings.site import Site
from monitor.store.outbox import REPORT, Alert
from monitor.wording import time_words

_MOST_LISTED = 12
_MOST_CHARACTERS_OF_NUMBERS = 90


@dataclass(frozen=True)
class Outgoing:
    """One message, before it is fitted to a service.

    `bodies` are its versions, fullest first. An SMS is `short`, then `short_extras` as far as they fit.
    `links` are all the links to the page that it may hold.
    """

    title: str
    bodies: tuple[str, ...]
    short: str
    short_extras: tuple[str, ...] = ()
    reference: str = ""
    link: str = ""
    links: tuple[str, ...] = ()
    alerts: tuple[Alert, ...] = ()
    files: tuple[Path, ...] = ()

    @property
    def is_report(self) -> bool:
        return any(alert.kind == REPORT for alert in self.alerts)

    @property
    def severity(self) -> str:
        """As Apprise names it."""
        if self.is_report or not self.alerts:
            return "info"
        tier = max(Tier.NONE if alert.is_all_clear else alert.tier for alert in self.alerts)
        return "failure" if tier >= Tier.EXCEEDED else "warning" if tier > Tier.NONE else "success"


def single(site: Site, alert: Alert) -> Outgoing:
    link, number, reference = _link(site, alert), _number(alert), f"Ref. {alert.id}"
    return Outgoing(
        alert.title,
        (alert.body,),
        _short(alert),
        (number, link, f"{site.name}." if alert.short else "", reference),
        f"{number} {reference}".strip(),
        link,
        (link,),
        (alert,),
    )


def late(site: Site, alerts: Sequence[Alert]) -> Outgoing:
    """All that could not be sent in time. If they are many, the gravest and newest are listed."""
    alerts = sorted(alerts, key=lambda alert: alert.at_ns)
    first, last = (time_words(site.calendar, alerts[end].at_ns) for end in (0, -1))
    ranked = sorted(alerts, key=lambda alert: (not alert.is_all_clear, alert.tier, not alert.is_health))
    lead = single(site, ranked[-1])
    if len(alerts) == 1:
        body = f"Late, from {first}. {alerts[0].body}"
        return replace(lead, title=f"Late: {lead.title}", bodies=(body,), short=f"Late: {lead.short}")
    over = sum(alert.tier >= Tier.EXCEEDED and not alert.is_all_clear for alert in alerts)
    counts, reference = f"{len(alerts)} alerts, {over} over a limit", f"Ref. {alerts[0].id}"
    return Outgoing(
        f"Late: {site.name}: {counts}",
        _lists(site, f"These alerts are late. They date from {first} to {last}.", ranked),
        f"Late, 1 of {len(alerts)}: {lead.short}",
        (_number(ranked[-1]), lead.link, f"{site.name}: {counts}.", reference),
        reference,
        lead.link,
        tuple(_link(site, alert) for alert in ranked[-_MOST_LISTED:]),
        tuple(alerts),
    )


def withdrawals(site: Site, alerts: Sequence[Alert]) -> Outgoing:
    numbers = {alert.exceedance_id for alert in alerts if alert.exceedance_id}
    count = f"{len(numbers)} exceedance{'s' * (len(numbers) != 1)}"
    short = f"Withdrawn: {count}, no. {_ranges(numbers)}."
    as_of = f"As of {time_words(site.calendar, max(alert.at_ns for alert in alerts))}."
    reference = f"Ref. {alerts[0].id}"
    extras = (f"{site.name}.", as_of, reference)
    if len(alerts) == 1:
        alone = single(site, alerts[0])
        return replace(alone, short=short, short_extras=(alerts[0].short or alone.title, alone.link, *extras))
    return Outgoing(
        f"{site.name}: {count} withdrawn",
        _lists(site, f"{short} {as_of}", alerts),
        short,
        extras,
        reference,
        links=tuple(_link(site, alert) for alert in alerts[-_MOST_LISTED:]),
        alerts=tuple(alerts),
    )


def escalated(message: Outgoing) -> Outgoing:
    if not any(map(is_open_exceedance, message.alerts)):
        return message
    return replace(
        message, title=f"Not acknowledged: {message.title}", short=f"Not acknowledged: {message.short}"
    )


def _short(alert: Alert) -> str:
    return alert.short or alert.body


def _number(alert: Alert) -> str:
    return f"Exceedance {alert.exceedance_id}." if alert.exceedance_id else ""


def _link(site: Site, alert: Alert) -> str:
    url = site.web.public_url
    return f"{url}/#log?exceedance={alert.exceedance_id}" if url and alert.exceedance_id else ""


def _lists(site: Site, head: str, ranked: Sequence[Alert]) -> tuple[str, ...]:
    """The last of `ranked` in full, then in short, then ever fewer of them."""

    def listing(count: int, in_full: bool) -> str:
        lines = [head]
        for alert in sorted(ranked[-count:], key=lambda alert: alert.at_ns):
            parts = (
                (alert.body, _number(alert), _link(site, alert))
                if in_full
                else (_short(alert), _number(alert))
            )
            lines.append(" ".join(["-", *filter(None, parts)]))
        if len(ranked) > count:
            lines.append(f"And {len(ranked) - count} more.")
        return "\n".join(lines)

    most = min(len(ranked), _MOST_LISTED)
    return listing(most, True), *(listing(count, False) for count in range(most, 0, -1))


def _ranges(numbers: Iterable[int]) -> str:
    """Such as "3, 7-12". If that is too long for an SMS, it ends with the count of the rest."""
    runs = [
        [number for _, number in run]
        for _, run in groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0])
    ]
    text = ""
    for index, run in enumerate(runs):
        if len(text) > _MOST_CHARACTERS_OF_NUMBERS:
            return f"{text} and {sum(map(len, runs[index:]))} more"
        text += ", " * bool(text) + (f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]))
    return text
