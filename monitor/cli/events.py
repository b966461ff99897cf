"""`leqd events` and `leqd waveform`: the vibration events in the store."""

from pathlib import Path
from typing import Annotated

import typer

from drivers.errors import InputError
from monitor.cli import arguments as args
from monitor.cli.output import Format, FormatOption, print_rows

_BRIEF = (
    "id",
    "station",
    "time",
    "ppv_mm_s",
    "frequency_hz",
    "pvs_mm_s",
    "percent",
    "criterion",
    "verdict",
    "flags",
)


def events(
    site_file: args.SiteArgument,
    station: args.StationOption = None,
    first: args.FromOption = None,
    last: args.ToOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """List vibration events, with their peaks and verdicts."""
    from monitor.results import event_document

    with args.open_listing(site_file, station, first, last) as (site, store, names, span):
        rows = [
            {"id": stored.id, "station": name, **event_document(stored.event, site.calendar)}
            for name in names
            for stored in store.events.during(name, span)
        ]
    if output_format is not Format.JSON:
        rows = [{key: row[key] for key in _BRIEF} for row in rows]
    print_rows("events", rows, output_format)


def waveform(
    site_file: args.SiteArgument,
    event_id: Annotated[int, args.id_argument("events")],
    output: Annotated[Path, typer.Option(metavar="FILE", help="A .csv or .mseed.")],
) -> None:
    """Save an event's waveform as CSV or miniSEED."""
    from drivers.files.miniseed import write_miniseed
    from drivers.files.waveform_csv import write_waveform_csv

    ending = output.suffix.lower()
    if ending not in (".csv", ".mseed", ".miniseed"):
        raise InputError(f"--output {output}: the name must end in .csv or .mseed")
    with args.open_record(site_file) as (site, store):
        stored, samples = store.events.by_id(event_id), store.events.waveform(event_id)
    if stored is None or samples is None:
        raise InputError(f"the store has no waveform for event {event_id}; `leqd events` lists them")
    with args.writing(output) as path:
        if ending == ".csv":
            write_waveform_csv(samples, path, site.calendar.zone)
        else:
            write_miniseed(samples, path, stored.station)
