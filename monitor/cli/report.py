"""`leqd report`: the monitoring report, from the store or straight from logs."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InputError
from drivers.files.options import LogOptions
from monitor.cli import arguments as args
from monitor.cli.data_files import SensitivityOption, open_for_station, read_aloud
from monitor.cli.log_options import with_log_options
from monitor.cli.output import say

if TYPE_CHECKING:
    from monitor.compliance.periods import Calendar, Span
    from monitor.intake import DataFile
    from monitor.reports.document import Report
    from monitor.reports.monitoring import SourceFile
    from monitor.settings.site import Site
    from monitor.settings.stations import Station


@with_log_options()
def report(
    site_file: args.SiteArgument,
    output: Annotated[list[Path], typer.Option(metavar="FILE", help="A .pdf, .html or .xlsx. Repeatable.")],
    first: args.FromOption = None,
    last: args.ToOption = None,
    station: args.StationOption = None,
    files: Annotated[
        list[Path] | None,
        typer.Option("--file", metavar="FILE", help="Report on this log, and store nothing. Repeatable."),
    ] = None,
    *,
    options: LogOptions,
    sensitivity: SensitivityOption = None,
) -> None:
    """Write the monitoring report for some days, and print its finding."""
    from monitor.reports.document import Banner
    from monitor.reports.formats import format_of

    for path in output:
        format_of(path)
        if any(path.resolve() == log.resolve() for log in files or ()):
            raise InputError(f"--output: {path} is one of the logs, and would be overwritten")
    site = args.open_site_in_force(site_file)
    if files:
        chosen = site.station(station)
        opened = open_for_station(files, options, sensitivity, site, chosen)
        made = _from_files(site, chosen, opened, first, last)
    elif options != LogOptions() or sensitivity is not None:
        raise InputError("the options that say how to read a log need --file")
    elif first and last:
        made = _from_store(site, station, _days(site.calendar, first, last))
    else:
        raise InputError("give the first and last days, like --from 2026-03-02 --to 2026-03-08")
    save_report(made, output)
    banner = next(block for block in made.sections[0].blocks if isinstance(block, Banner))
    print(f"{banner.headline}\n{banner.text}")


def save_report(made: "Report", paths: Sequence[Path]) -> None:
    from monitor.reports.formats import save

    for path in paths:
        with args.writing(path) as draft:
            warnings = save(made, draft)
        for warning in warnings:
            say(f"{path}: {warning}.")


def _days(calendar: "Calendar", first: str, last: str) -> "Span":
    from monitor.settings.reports import LONGEST_REPORT_DAYS

    for option, text in (("--from", first), ("--to", last)):
        if args.parsed(option, calendar.parse, text).minutes <= 1:
            raise InputError(f"{option}: a report covers whole days, so give a date like 2026-03-02")
    span = args.span_option(calendar, first, last)
    if len(calendar.dates(span)) > LONGEST_REPORT_DAYS:
        raise InputError(f"{first} to {last} is over five years; choose fewer days with --from and --to")
    return span


def _from_store(site: "Site", station: str | None, span: "Span") -> "Report":
    from monitor.reports.monitoring import monitoring_report

    with args.open_store(site) as store:
        stations = args.recorded_stations(site, store, station, span)
        if not stations:
            raise InputError(f"{site.path}: there is no [[station]] to report on")
        return monitoring_report(site, store, stations, span)


def _from_files(
    site: "Site", chosen: "Station", files: Sequence["DataFile"], first: str | None, last: str | None
) -> "Report":
    """By way of a store that is then thrown away, so that logs and the record are reported alike."""
    from tempfile import TemporaryDirectory

    from monitor.daemon.adopting import adopt_station
    from monitor.daemon.importing import check_file, store_file
    from monitor.daemon.judging import StationJudge
    from monitor.reports.monitoring import monitoring_report
    from monitor.store.store import Store

    # As with `assess`, the files can be of either kind, whatever the station's own instrument is.
    plate = chosen.instrument.model_copy(update={"accuracy_class": chosen.accuracy_class})
    station = chosen.model_copy(update={"driver": None, "measures": files[0].medium, "instrument": plate})
    site = site.model_copy(update={"stations": tuple(station if s is chosen else s for s in site.stations)})
    rulebook, calendar = site.rulebook(station), site.calendar
    with TemporaryDirectory(prefix="leqd-report-") as folder, Store(Path(folder), create=True) as store:
        adopt_station(site, store, station, store.now_ns())
        sources = []
        for file in files:
            check_file(file, station.id, rulebook, store.now_ns())
            tally = store_file(
                store, station.id, read_aloud(file, rulebook, station.trigger), file.instrument
            )
            sources.append(_source(file, [tally.conflict_words(calendar)] if tally.conflicts else []))
        if (extent := store.readings.extent(station.id)) is None:
            raise InputError(f"{files[0].path}: there is too little in it to measure")
        dates = calendar.dates(extent)
        span = _days(calendar, first or str(dates[0]), last or str(dates[-1]))
        judge = StationJudge(store, station.id, lambda *_: None)
        while judge.judge_some_backlog(store.now_ns()):
            pass
        return monitoring_report(site, store, [station], span, sources)


def _source(file: "DataFile", remarks: list[str]) -> "SourceFile":
    import hashlib

    from monitor.reports.monitoring import SourceFile

    for remark in remarks:
        say(f"  {remark}")
    with file.path.open("rb") as content:
        digest = hashlib.file_digest(content, "sha256").hexdigest()
    return SourceFile(args.text(file.path.name), digest, [*file.notes(), *remarks])
