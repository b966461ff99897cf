"""`leqd complaints`: logging them, and the levels at their time."""

from typing import Annotated, Any

import typer

from drivers.errors import InputError
from monitor.cli import arguments as args
from monitor.cli.output import Format, FormatOption, print_rows

complaints = args.group("Log complaints, and see the levels at their time.")


@complaints.command("add")
def add_complaint(
    site_file: args.SiteArgument,
    text: Annotated[str, typer.Argument(metavar="TEXT", help="What was complained of.")],
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="When it was heard or felt. The default is now.")
    ] = None,
    complainant: Annotated[str, typer.Option(metavar="TEXT", help="Who complained, or from where.")] = "",
    station: args.StationOption = None,
    by: args.ByOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Log a complaint."""
    from monitor.evidence.logbook import complaint_document
    from monitor.store.health import WHOLE_SITE
    from monitor.store.journal import Complaint

    complaint = Complaint(args.text(text), args.text(complainant))
    if not complaint.text:
        raise InputError("say what was complained of")
    with args.open_record(site_file) as (site, store):
        start_ns, end_ns = (
            (store.now_ns(), 0) if at is None else args.parsed("--at", site.calendar.parse, at).ns
        )
        place = WHOLE_SITE if station is None else site.station(station).id
        entry = store.journal.add(place, start_ns, max(end_ns, start_ns + 1), args.author(by), complaint)
        _print_complaints([complaint_document(site, store, entry)], output_format)


@complaints.command("list")
def list_complaints(
    site_file: args.SiteArgument,
    first: args.FromOption = None,
    last: args.ToOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """List complaints, with the levels from 15 minutes before each to 15 after."""
    from monitor.evidence.logbook import complaint_documents

    with args.open_record(site_file) as (site, store):
        rows = complaint_documents(site, store, args.span_option(site.calendar, first, last))
    _print_complaints(rows, output_format)


def _print_complaints(rows: list[dict[str, Any]], output_format: Format) -> None:
    """A table or CSV has a row for each station's levels."""
    if output_format is not Format.JSON:
        rows = [
            {key: value for key, value in row.items() if key != "levels"} | levels
            for row in rows
            for levels in row["levels"] or [{}]
        ]
    print_rows("complaints", rows, output_format)
