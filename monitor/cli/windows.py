"""`leqd windows`: the verdicts in the store."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from monitor.cli import arguments as args
from monitor.cli.output import Format, FormatOption, print_rows, say
from monitor.cli.window_output import exit_if_exceeded, flattened, print_windows

if TYPE_CHECKING:
    from monitor.store.store import Store


def windows(
    site_file: args.SiteArgument,
    station: args.StationOption = None,
    first: args.FromOption = None,
    last: args.ToOption = None,
    exclusions: args.ExclusionsOption = True,
    check: args.CheckOption = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """List the stored windows and their verdicts."""
    from monitor.evidence.unexcluded import stored_windows
    from monitor.results import window_document

    with args.open_listing(site_file, station, first, last) as (site, store, names, span):
        rows = [
            {"station": name, **window_document(window, site.calendar)}
            for name in names
            for window in stored_windows(store, name, span, exclusions)
        ]
        say_if_unjudged(store, names)
    if output_format is Format.CSV:
        print_rows("windows", list(map(flattened, rows)), output_format)
    elif rows and output_format is Format.TABLE:
        print_windows(rows)
    else:
        print_rows("windows", rows, output_format)
    if check:
        exit_if_exceeded(rows)


def say_if_unjudged(store: "Store", stations: Iterable[str]) -> None:
    if store.windows.stations_due().intersection(stations):
        say("Part of the record is still waiting to be judged, so windows may be missing or change.")
