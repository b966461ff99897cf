"""`leqd alerts`: trying the routes, muting them for a while, and seeing what was sent."""

from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InputError
from monitor.cli import arguments as args
from monitor.cli.output import Format, FormatOption, print_rows, say

if TYPE_CHECKING:
    from monitor.alerts.recipients import Recipient
    from monitor.store.outbox import Outbox

alerts = args.group("Test, mute and list alerts.")
_LONGEST_MUTE_S = 7 * 86400


@alerts.command("test")
def try_routes(site_file: args.SiteArgument, output_format: FormatOption = Format.TABLE) -> None:
    """Send a test message to every recipient, and call the heartbeat. Exits with status 1 if any fails."""
    from concurrent.futures import ThreadPoolExecutor

    from monitor.alerts import heartbeat
    from monitor.alerts.recipients import recipients_of

    site = args.open_site(site_file)
    if not site.routes:
        raise InputError(f"{site_file}: there is no [[notify]] to test")
    routes = {name: recipients_of(name, route.url.get_secret_value()) for name, route in site.routes.items()}
    with ThreadPoolExecutor(sum(map(len, routes.values()))) as pool:
        tests = {
            name: [pool.submit(_test_error, site.name, each, len(recipients) == 1) for each in recipients]
            for name, recipients in routes.items()
        }
    errors = {
        name: "; ".join(filter(None, (each.result() for each in its))) or None for name, its in tests.items()
    }
    if site.heartbeat:
        errors["[heartbeat]"] = heartbeat.call(site.heartbeat.url.get_secret_value())
    rows = [{"name": name, "sent": error is None, "error": error} for name, error in errors.items()]
    print_rows("routes", rows, output_format)
    if any(errors.values()):
        raise typer.Exit(1)


def _test_error(site_name: str, recipient: "Recipient", is_alone: bool) -> str | None:
    from monitor.alerts.composing import Outgoing
    from monitor.alerts.outcomes import Outcome

    body = f"This is a test of the route {recipient.route!r}. No limit is exceeded."
    result = recipient.send(Outgoing(f"{site_name}: test", (body,), body, (f"{site_name}.",)))
    if result.outcome is Outcome.DELIVERED:
        return None
    return result.reason if is_alone else f"{recipient.name}: {result.reason}"


@alerts.command("mute")
def mute(
    site_file: args.SiteArgument,
    duration: Annotated[str, typer.Option("--for", metavar="LENGTH", help="Like 2h. At most 7 days.")],
    station: args.StationOption = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")] = "",
    by: args.ByOption = None,
) -> None:
    """Hold back alerts, except stop-work alarms. What was held is sent when the mute ends."""
    from drivers.readings import SECOND_NS
    from drivers.units import duration_s
    from monitor.store.health import WHOLE_SITE
    from monitor.store.journal import Mute
    from monitor.wording import time_words

    seconds = args.parsed("--for", duration_s, duration)
    if not 0 < seconds <= _LONGEST_MUTE_S:
        raise InputError(f"--for {duration}: a mute must end, within 7 days")
    with args.open_record(site_file) as (site, store):
        place = WHOLE_SITE if station is None else site.station(station).id
        now_ns = store.now_ns()
        until_ns = now_ns + round(seconds * SECOND_NS)
        store.journal.add(place, now_ns, until_ns, args.author(by), Mute(args.text(reason)))
    say(f"Muted until {time_words(site.calendar, until_ns)}.")


@alerts.command("unmute")
def unmute(site_file: args.SiteArgument, by: args.ByOption = None) -> None:
    """End every mute now."""
    from monitor.store.journal import Withdrawal

    with args.open_record(site_file) as (site, store):
        mutes = store.journal.mutes(args.chosen_stations(site, None), store.now_ns())
        for entry in mutes:
            store.journal.add(
                entry.station, store.now_ns(), entry.end_ns, args.author(by), Withdrawal(), entry.id
            )
    say("Alerts are on again." if mutes else "Nothing was muted.")


@alerts.command("list")
def list_alerts(
    site_file: args.SiteArgument,
    count: Annotated[int, typer.Option(metavar="N", min=1, max=10**6, help="How many of the latest.")] = 50,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """List the latest alerts, and reports, and who has had each."""
    from monitor.results import iso_time

    with args.open_record(site_file) as (site, store):
        rows = [
            {
                "id": alert.id,
                "time": iso_time(site.calendar, alert.at_ns),
                "station": alert.station or None,
                "title": alert.title,
                "body": alert.body,
                "sent_to": store.outbox.sent_to(alert.id),
                "kind": alert.kind,
                "recipients": _recipients(store.outbox, alert.id),
            }
            for alert in store.outbox.recent(count)
        ]
    print_rows("alerts", rows, output_format, brief=("id", "time", "title", "sent_to"))


def _recipients(outbox: "Outbox", alert_id: str) -> dict[str, list[dict[str, str | None]]]:
    """By route, those who have been tried. One who was waiting when the alert was withdrawn no longer is."""
    from monitor.store.receipts import State

    ended = outbox.ended(alert_id)
    routes: dict[str, list[dict[str, str | None]]] = {}
    for each in outbox.receipts.of_alert(alert_id):
        state, remark = each.state, each.remark
        if state is State.WAITING and each.route in ended:
            state, remark = State.UNCONFIRMED if each.unknown_tries else State.NOT_NEEDED, ended[each.route]
        routes.setdefault(each.route, []).append(
            {"name": each.recipient or None, "state": state, "remark": remark}
        )
    return routes
