"""`leqd exclusions`: leaving time out of the verdicts, by hand or for the weather."""

from typing import Annotated

import typer

from drivers.errors import InputError
from monitor.cli import arguments as args
from monitor.cli.output import Format, FormatOption, print_rows, say
from monitor.cli.weather import weather

exclusions = args.group("Leave time out of the verdicts. Nothing is deleted.")


@exclusions.command("add")
def add(
    site_file: args.SiteArgument,
    first: Annotated[
        str, typer.Option("--from", metavar="TIME", help="Like 2026-03-02T14:30:15, or a whole day.")
    ],
    last: Annotated[str, typer.Option("--to", metavar="TIME", help="Likewise. A day is included.")],
    reason: args.ReasonOption,
    station: args.StationOption = None,
    by: args.ByOption = None,
) -> None:
    """Exclude a span of time at one station."""
    from monitor.daemon.pipeline import judge_backlog
    from monitor.evidence.exclusions import cut_reading_note, exclude
    from monitor.store.journal import Exclusion

    with args.open_record(site_file) as (site, store):
        chosen, (start_ns, _) = site.station(station), args.parsed("--from", site.calendar.parse_ns, first)
        _, end_ns = args.parsed("--to", site.calendar.parse_ns, last)
        if end_ns <= start_ns:
            raise InputError(f"--to {last} is not after --from {first}")
        entry = exclude(store, chosen.id, start_ns, end_ns, args.author(by), Exclusion(args.text(reason)))
        judge_backlog(site, store, chosen.id)
        note = cut_reading_note(store, entry, site.calendar)
    say(f"Exclusion {entry.id} is made, and its windows are judged again. {note or ''}".rstrip())


exclusions.command("weather")(weather)


@exclusions.command("withdraw")
def withdraw(
    site_file: args.SiteArgument,
    exclusion_id: Annotated[int, args.id_argument("exclusions list")],
    reason: args.ReasonOption,
    by: args.ByOption = None,
) -> None:
    """Make excluded time count again. The exclusion stays on record."""
    from monitor.daemon.pipeline import judge_backlog
    from monitor.evidence.exclusions import withdraw
    from monitor.store.journal import ClockStep, Exclusion

    with args.open_record(site_file) as (site, store):
        step = store.journal.by_id(ClockStep, exclusion_id)
        exclusion = store.journal.by_id(Exclusion, exclusion_id)
        entry = exclusion or step
        if entry is None:
            raise InputError(f"there is no exclusion {exclusion_id}; `leqd exclusions list` shows them")
        station = site.station(entry.station)
        withdraw(store, entry, args.author(by), args.text(reason))
        judge_backlog(site, store, station.id)
    say(f"Exclusion {exclusion_id} is withdrawn, and its windows are judged again.")


@exclusions.command("list")
def list_exclusions(
    site_file: args.SiteArgument,
    station: args.StationOption = None,
    first: args.FromOption = None,
    last: args.ToOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """List exclusions, including those withdrawn."""
    from monitor.evidence.exclusions import exclusion_documents

    with args.open_listing(site_file, station, first, last) as (site, store, names, span):
        rows = [row for name in names for row in exclusion_documents(store, name, span, site.calendar)]
    print_rows("exclusions", rows, output_format)
