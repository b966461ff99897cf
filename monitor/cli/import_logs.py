"""`leqd import`: logged data into the store."""

import time
from typing import Annotated

import typer

from drivers.files.options import LogOptions
from monitor.cli import arguments as args
from monitor.cli.data_files import SensitivityOption, open_for_station, read_aloud
from monitor.cli.log_options import with_log_options
from monitor.cli.output import Format, FormatOption, print_rows, progress_bar, say


@with_log_options()
def import_logs(
    site_file: args.SiteArgument,
    files: args.FilesArgument,
    station: args.StationOption = None,
    *,
    options: LogOptions,
    sensitivity: SensitivityOption = None,
    force: Annotated[
        bool, typer.Option("--force", help="Fill gaps even from a log that conflicts with the record.")
    ] = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Add logged data to a station's record. Time that is already there is left as it is."""
    from monitor.daemon.adopting import adopt_station, carry_record_on
    from monitor.daemon.importing import check_agreement, check_file, store_file
    from monitor.daemon.pipeline import judge_backlog
    from monitor.store.lock import daemon_is_running
    from monitor.store.store import Store

    site = args.open_site(site_file)
    chosen = site.station(station)
    rulebook = site.rulebook(chosen)
    opened = open_for_station(files, options, sensitivity, site, chosen)
    # Every file is read through first, so that a bad one leaves the store as it was.
    for file in opened:
        with progress_bar(f"Checking {file.path.name}", file.size) as progress:
            check_file(file, chosen.id, rulebook, time.time_ns(), progress)
    rows = []
    with Store(site.site.data_dir, create=True) as store:
        is_running = daemon_is_running(site.site.data_dir)
        if not is_running:
            carry_record_on(site, store, chosen)
        if not force and store.readings.extent(chosen.id):
            for file in opened:
                check_agreement(file, chosen.id, rulebook, store)
        # A running daemon keeps the settings that it loaded, whatever the site file says by now.
        if not is_running or not store.rulebooks.history(chosen.id):
            adopt_station(site, store, chosen, time.time_ns())
        for file in opened:
            items = read_aloud(file, store.rulebooks.for_reading(chosen.id), chosen.trigger)
            tally = store_file(store, chosen.id, items, file.instrument)
            if tally.conflicts:
                say(f"  {tally.conflict_words(site.calendar)}")
            then = store.rulebooks.at_ns(chosen.id, tally.first_ns) if tally.first_ns else rulebook
            if then.stay.is_left_for(rulebook.stay.receptor):
                say(
                    f"  It begins while the station was at the receptor {then.stay.receptor!r}, and counts there."
                    " If the station had moved by then, use `leqd rejudge --from TIME --moved`."
                )
            elif then != rulebook:
                say(
                    "  It is judged by the settings in force at its own time, which are not the site"
                    " file's now. `leqd rejudge` changes that."
                )
            rows.append({"file": str(file.path), **tally.document()})
        judge_backlog(site, store, chosen.id)
    print_rows("files", rows, output_format)
