"""`leqd rejudge`: a corrected site file, applied to the past."""

from typing import Annotated

import typer

from monitor.cli import arguments as args
from monitor.cli.output import say


def rejudge(
    site_file: args.SiteArgument,
    first: Annotated[
        str,
        typer.Option(
            "--from", metavar="DATE", help="From when the site file's settings should have applied."
        ),
    ],
    reason: args.ReasonOption,
    station: args.StationOption = None,
    by: args.ByOption = None,
) -> None:
    """Judge the past again by the site file as it is now, after a mistake in it. This goes on record."""
    from monitor.daemon.pipeline import judge_backlog
    from monitor.evidence import rejudging

    with args.open_record(site_file) as (site, store):
        chosen, since = site.station(station), args.span_option(site.calendar, first, None).start
        rejudging.rejudge(store, chosen.id, site.rulebook(chosen), since, args.author(by), args.text(reason))
        judge_backlog(site, store, chosen.id)
    say(f"Station {chosen.id!r} is judged again from {first}.")
