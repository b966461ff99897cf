"""Checks of where results go. Nobody is alerted, and no point is written."""

import os
import socket
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from http.client import HTTPConnection, HTTPException
from ipaddress import ip_address
from pathlib import Path

from drivers.errors import InputError
from drivers.readings import MINUTE_NS
from monitor.alerts.recipients import Recipient, recipients_of
from monitor.alerts.route_faults import fault_of
from monitor.alerts.routing import report_route
from monitor.doctor.finding import RELOAD, SEE_THE_LOG, Check, Finding
from monitor.evidence.restores import compare
from monitor.settings.outputs import HEALTH, Influx
from monitor.settings.site import Site
from monitor.settings.web import Address
from monitor.store.identity import UNKNOWN, identity_of
from monitor.store.store import Store
from monitor.wording import time_words

_PAGE_TIMEOUT_S = 5
_HEADS_CHECKED_NS = 7 * 24 * 60 * MINUTE_NS
_BAD_URL = "Apprise cannot use its URL"
_URL_FORMS = "Write it like mailtos://user:password@host, ntfys://topic or json://host/path"


def influxdb(site: Site, store: Store | None) -> Iterator[Finding]:
    check = Check("influxdb")
    if site.influxdb is None:
        yield check.ok("There is no [influxdb], so the record stays on this computer")
        return
    trial, now_ns = _empty_write(check, site.influxdb), store.now_ns() if store else time.time_ns()
    yield from (
        [trial] if trial.result == "failed" else _read_back(check, trial, site, site.influxdb, store, now_ns)
    )
    if store and (expired := store.exports.expired()).is_recent(now_ns):
        yield check.warning(
            f"{expired.points:,} points were beyond its retention, and are only kept here",
            "If it should hold data as old as that, lengthen its retention",
        )
    if store and (backlog := store.exports.backlog()).set_aside:
        yield check.warning(
            f"{backlog.set_aside} entries were refused, and are set aside: {backlog.last_refusal}",
            "Mend that, then run `leqd resend`",
        )


def _read_back(
    check: Check, trial: Finding, site: Site, settings: Influx, store: Store | None, now_ns: int
) -> Iterator[Finding]:
    """The finding of the trial write, and then what is wrong with what InfluxDB holds."""
    from monitor.influx.clash import MEND, find_clash
    from monitor.influx.heads import published_heads
    from monitor.influx.writer import UnavailableError, Writer

    writer, own = Writer(settings), identity_of(store.database) if store else UNKNOWN
    try:
        clash = find_clash(site, writer, own, now_ns)
        heads = published_heads(writer, site, store, now_ns - _HEADS_CHECKED_NS) if store else []
    except UnavailableError:
        # A token that may only write is a fair choice.
        unread = "It cannot be read back, so a shared station id would go unseen"
        yield replace(trial, detail=f"{trial.detail.rstrip('.')}. {unread}")
        return
    yield trial
    if clash:
        yield check.failed(clash, MEND)
    if store and (lost := compare(store, [each for each in heads if each.store_id == own.id]).disowned):
        yield check.failed(
            f"It was sent entries from {time_words(site.calendar, lost[0].at_ns)} that this record lacks",
            "Run `leqd verify`, and if a backup was restored add --accept-restore REASON",
        )


def _empty_write(check: Check, settings: Influx) -> Finding:
    """The server checks the login and the database as for any write, so a token that may only write will do."""
    from monitor.influx.writer import RefusedError, UnavailableError, Writer

    try:
        # A comment, since the client labels an empty body as compressed without compressing it.
        Writer(settings).write(["# leqd doctor"])
    except UnavailableError as error:
        make_it = (
            f"influx -execute 'CREATE DATABASE \"{settings.database}\"'"
            if settings.database
            else f"influx bucket create --name '{settings.bucket}'"
        )
        mend = (
            f"Create it on the server with `{make_it}`"
            if "answered 404" in str(error)
            else "Check the network, the server and the keys under [influxdb]"
        )
        return check.failed(str(error), f"{mend}. The data is kept meanwhile")
    except RefusedError as error:
        return check.warning(
            f"It answers, but refuses a write with no points, as some versions do: {error}",
            "Start the daemon, and see in `leqd status` that nothing waits or is set aside",
        )
    return check.ok(f"{settings.url} takes writes to {settings.database or settings.bucket}")


def _recipients(route: str, url: str) -> list[Recipient]:
    """None if Apprise cannot use the URL."""
    try:
        return recipients_of(route, url)
    except InputError:
        return []


def _fault(store: Store | None, recipients: list[Recipient]) -> str:
    faults = ((each, fault_of(store, each)) for each in recipients if store)
    return " ".join(f"{each.name}: {fault.detail}" for each, fault in faults if fault)


def routes(site: Site, store: Store | None, now_ns: int) -> Iterator[Finding]:
    if not site.routes:
        yield Check("alerts").warning("There is no route, so alerts go nowhere", "Add a [[notify]]")
        return
    for name, route in site.routes.items():
        check = Check("alerts", name)
        waiting, why = store.outbox.undelivered(name) if store else (0, None)
        if not (recipients := _recipients(name, route.url.get_secret_value())):
            yield check.failed(_BAD_URL, _URL_FORMS)
        elif why:
            yield check.failed(
                f"{waiting} waiting, undelivered: {why}",
                f"Check the network and the URL with `leqd alerts test`, {RELOAD}",
            )
        elif fault := _fault(store, recipients):
            yield check.failed(fault, f"Mend or remove that recipient, {RELOAD}")
        elif waiting:
            yield check.warning(
                f"{waiting} waiting, not yet tried",
                "They go once the daemon runs, and any mute or 'escalate_after' is over",
            )
        else:
            yield check.ok(
                "Its URL is well formed, and nothing waits. `leqd alerts test` sends a message by it"
            )
    yield from _unheard(site)
    for mute in store.journal.mutes([each.id for each in site.stations], now_ns) if store else ():
        yield Check("alerts", mute.station or None).warning(
            f"Muted until {time_words(site.calendar, mute.end_ns)}", "End that with `leqd alerts unmute`"
        )


def _unheard(site: Site) -> Iterator[Finding]:
    for station in site.stations:
        its_routes = [each for each in site.notify if each.stations is None or station.id in each.stations]
        for tier in ("exceeded", HEALTH):
            if not any(route.takes(tier) for route in its_routes):
                yield Check("alerts", station.id).warning(
                    f"No route takes its {tier!r} alerts", "Widen the 'tiers' or 'stations' of a [[notify]]"
                )


def mailings(site: Site, store: Store | None) -> Iterator[Finding]:
    for name, mailing in site.report.mailings.items():
        check = Check("reports", name)
        files = [Path(f"report.{ending}") for ending in mailing.formats]
        if not (recipients := _recipients(report_route(name), mailing.url.get_secret_value())):
            yield check.failed(_BAD_URL, _URL_FORMS)
        elif not all(each.carries(file) for each in recipients for file in files):
            yield check.failed("Its service takes no such attachments", "Use one that does, such as e-mail")
        elif fault := _fault(store, recipients):
            yield check.failed(fault, f"Check the network and the URL, {RELOAD}")
        else:
            yield check.ok("Its URL is well formed")


def heartbeat(site: Site) -> Finding:
    check = Check("heartbeat")
    if site.heartbeat:
        return check.ok("It is set. `leqd alerts test` calls it")
    return check.warning(
        "There is none, so nobody will hear if this computer dies",
        "Add a [heartbeat] with the 'url' of a service that raises the alarm when the calls stop",
    )


def page(site: Site, is_running: bool) -> Finding:
    check, address = Check("page"), site.web.listen
    if not site.web.enabled:
        return check.ok("It is turned off")
    if is_running and address.port:
        return _served_page(check, address)
    try:
        socket.create_server(
            address, family=socket.AF_INET6 if ":" in address.host else socket.AF_INET
        ).close()
    except OSError as error:
        return check.failed(
            f"Cannot listen on {address}: {os.strerror(error.errno or 0).lower()}",
            "Set another 'listen' under [web]",
        )
    return check.ok(f"{address} is free for it")


def _served_page(check: Check, address: Address) -> Finding:
    host = "localhost" if ip_address(address.host).is_unspecified else address.host
    try:
        with closing(HTTPConnection(host, address.port, timeout=_PAGE_TIMEOUT_S)) as connection:
            connection.request("GET", "/healthz")
            answer = connection.getresponse()
    except (OSError, HTTPException):
        answer = None
    if answer is None or answer.getheader("Server") != "leqd":
        return check.failed(
            f"The daemon does not answer on {address}", f"Set a free 'listen' under [web], {RELOAD}"
        )
    if answer.status != 200:
        return check.failed(
            "It answers that no verdicts are being made", f"Restart the daemon, and {SEE_THE_LOG}"
        )
    return check.ok(f"It is served on {address}")
