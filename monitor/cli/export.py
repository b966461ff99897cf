"""`leqd export`: readings or windows as CSV or XLSX."""

from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InputError
from monitor.cli import arguments as args
from monitor.cli.output import print_csv, say
from monitor.cli.windows import say_if_unjudged

if TYPE_CHECKING:
    from monitor.reports.document import Data


def export(
    site_file: args.SiteArgument,
    station: args.StationOption = None,
    first: args.FromOption = None,
    last: args.ToOption = None,
    interval: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="From 1s to 1d, like 15min. Without it, as stored.")
    ] = None,
    bands: Annotated[
        bool, typer.Option("--bands", help="Add third-octave levels, where they are kept.")
    ] = False,
    windows: Annotated[bool, typer.Option("--windows", help="Windows and verdicts, not readings.")] = False,
    exclusions: args.ExclusionsOption = True,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .csv or .xlsx. Without it, CSV on standard output.")
    ] = None,
) -> None:
    """Write readings, at any interval, or windows for a spreadsheet."""
    from monitor.planning.units import Units
    from monitor.reports.exporting import Export
    from monitor.reports.words import Voice

    if output and output.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"--output: {output} must end in .csv or .xlsx")
    if windows and (interval or bands):
        raise InputError("--interval and --bands are for readings; a window's length is its limit's")
    length_s = args.parsed("--interval", _whole_seconds, interval) if interval else None
    with args.open_record(site_file) as (site, store):
        span = args.span_option(site.calendar, first, last)
        names = [each.id for each in args.recorded_stations(site, store, station, span)]
        source = Export(store, names, span, Voice(site.calendar, Units(site.site.units)), exclusions)
        _write(source.windows() if windows else source.readings(length_s, bands), output)
        if not any(any(store.readings.stretches(name, span)) for name in names):
            say("There are no readings in that time.")
        if windows:
            say_if_unjudged(store, names)
        for name in store.readings.measured.damaged:
            say(f"Some readings of {name!r} are damaged, and are left out; `leqd verify` says which.")


def _whole_seconds(text: str) -> int:
    from drivers.units import duration_s

    seconds = round(duration_s(text), 6)
    if seconds % 1 or not 1 <= seconds <= 86400:
        raise ValueError(f"{text!r} must be a whole number of seconds, from 1 s to 1 day")
    return int(seconds)


def _write(data: "Data", path: Path | None) -> None:
    if path is None:
        print_csv(data.columns, data.rows())
        return
    with args.writing(path) as draft:
        if path.suffix.lower() == ".csv":
            with draft.open("w", encoding="utf-8", newline="") as text, redirect_stdout(text):
                print_csv(data.columns, data.rows())
            return
        from monitor.reports.workbook import Workbook

        with draft.open("wb") as file, Workbook(file) as book:
            sheets = book.add_data(data)
    if sheets > 1:
        say(f"{path}: there are more rows than Excel allows on a sheet, so they run on over {sheets} sheets.")
