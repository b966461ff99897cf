"""`leqd exceedances` and `leqd acknowledge`: the exceedance log."""

from typing import Annotated

import typer

from monitor.cli import arguments as args
from monitor.cli.output import Format, FormatOption, print_rows, say

_BRIEF = (
    "id",
    "station",
    "metric",
    "start",
    "figure",
    "unit",
    "limit",
    "criterion",
    "standing",
    "withdrawn_figure",
    "acknowledged_by",
    "cause",
    "action",
)


def exceedances(
    site_file: args.SiteArgument,
    station: args.StationOption = None,
    first: args.FromOption = None,
    last: args.ToOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """List exceedances, with who acknowledged each, its cause and the action taken."""
    from monitor.evidence.logbook import exceedance_document

    with args.open_listing(site_file, station, first, last) as (site, store, names, span):
        rows = [
            exceedance_document(store, stored, site.calendar)
            for name in names
            for stored in store.exceedances.during(name, span)
        ]
    print_rows("exceedances", rows, output_format, brief=_BRIEF)


def acknowledge(
    site_file: args.SiteArgument,
    exceedance_id: Annotated[int, args.id_argument("exceedances")],
    by: args.ByOption = None,
    cause: Annotated[
        str | None,
        typer.Option("--cause", metavar="CAUSE", help="site, other-source, weather or knocked-sensor."),
    ] = None,
    action: Annotated[str, typer.Option(metavar="TEXT", help="What was done about it.")] = "",
) -> None:
    """Acknowledge an exceedance, which stops its escalation. Do it again to add a cause or an action."""
    from monitor.evidence import logbook
    from monitor.store.journal import Acknowledgement, Cause

    known = None if cause is None else args.choice("--cause", "-".join(cause.split()), Cause)
    note = Acknowledgement(known, args.text(action))
    with args.open_record(site_file) as (_, store):
        stored = logbook.acknowledge(store, exceedance_id, args.author(by), note)
    say(f"Acknowledged exceedance {exceedance_id}: {stored.window.label} at {stored.station}.")
