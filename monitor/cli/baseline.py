"""`leqd baseline`: ambient levels from a span before the works began."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from drivers.errors import InputError
from drivers.files.options import LogOptions
from monitor.cli import arguments as args
from monitor.cli.data_files import assessment_of, open_files, own_timezone
from monitor.cli.log_options import with_log_options
from monitor.cli.output import (
    Format,
    FormatOption,
    print_csv,
    print_json,
    print_table,
    say,
    shown,
    shown_coverage,
)

if TYPE_CHECKING:
    from monitor.compliance.assessment import Assessment
    from monitor.compliance.periods import Calendar, Hours, Span
    from monitor.settings.site import Site
    from monitor.settings.stations import Station

_PERCENTILES = ("l10", "l50", "l90")


@dataclass(frozen=True)
class _Asked:
    first: str | None
    last: str | None
    evening: str | None
    files: list[Path]
    options: LogOptions


@with_log_options()
def baseline(
    site_file: Annotated[Path | None, typer.Argument(metavar="[SITE]", help="The site file.")] = None,
    station: args.StationOption = None,
    first: args.FromOption = None,
    last: args.ToOption = None,
    files: Annotated[
        list[Path] | None,
        typer.Option("--file", metavar="FILE", help="Read this log instead of the store. Repeatable."),
    ] = None,
    evening: Annotated[
        str | None, typer.Option(metavar="HOURS", help="The evening. Left out, the day's last 3 hours.")
    ] = None,
    *,
    options: LogOptions,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Ambient levels from before the works, and the lines that put them in the site file."""
    if not files and not (site_file and first and last):
        raise InputError("give SITE with --from and --to for the time before the works, or logs with --file")
    if not files and options != LogOptions():
        raise InputError("the options that say how to read a log need --file")
    asked = _Asked(first, last, evening, files or [], options)
    if site_file:
        site = args.open_site(site_file)
        _print(_at_station(site, site.station(station), asked), output_format)
    elif station is not None:
        raise InputError("--station needs SITE")
    else:
        _print(_without_site(asked), output_format)


def _at_station(site: "Site", station: "Station", asked: _Asked) -> dict[str, Any]:
    from monitor.cli.baseline_result import baseline_result, own_limits, site_doubts
    from monitor.compliance.limits import Medium
    from monitor.store.store import StationRecord

    rulebook, calendar, own = site.rulebook(station), site.calendar, own_limits(site, station)
    if rulebook.medium is not Medium.NOISE:
        raise InputError(f"station {station.id!r} measures vibration, and a baseline is of noise")
    periods = _periods(calendar, asked.evening)
    if asked.files:
        logs = _read(asked.files, asked.options.over(station.logs.options(calendar.zone)))
        span = _trimmed(logs.span, calendar, asked)
        result = baseline_result(logs, span, rulebook, periods, own)
    else:
        span = args.span_option(calendar, asked.first, asked.last)
        with args.open_store(site) as store:
            result = baseline_result(StationRecord(store, station.id), span, rulebook, periods, own)
    result["warnings"] += site_doubts(site, span, rulebook)
    return result


def _without_site(asked: _Asked) -> dict[str, Any]:
    from monitor.cli.baseline_result import baseline_result

    logs = _read(asked.files, asked.options)
    calendar = logs.rulebook.calendar
    span = _trimmed(logs.span, calendar, asked)
    return baseline_result(logs, span, logs.rulebook, _periods(calendar, asked.evening), [])


def _periods(calendar: "Calendar", evening: str | None) -> dict[str, "Hours"]:
    from monitor.compliance.baseline import periods
    from monitor.settings.words import parse_hours

    return args.parsed(
        "--evening", lambda text: periods(calendar, parse_hours(text) if text else None), evening or ""
    )


def _read(paths: list[Path], options: LogOptions) -> "Assessment":
    from monitor.compliance.limits import Limit, Medium, Rulebook
    from monitor.compliance.periods import Calendar

    files = open_files(paths, options, None)
    if files[0].medium is not Medium.NOISE:
        raise InputError(f"{files[0].path} holds vibration, and a baseline is of noise")
    # An assessment keeps single readings only if it has a percentile to judge.
    return assessment_of(files, Rulebook(Calendar(own_timezone(files, options)), (Limit("", "l90_1h", 0),)))


def _trimmed(logged: "Span", calendar: "Calendar", asked: _Asked) -> "Span":
    """An end that was not given is that of the logs."""
    start, end = args.span_option(calendar, asked.first, asked.last)
    span = logged._replace(
        start=start if asked.first else logged.start, end=end if asked.last else logged.end
    )
    if not span.overlaps(logged):
        raise InputError("the logs have no readings between --from and --to")
    return span


def _print(result: dict[str, Any], output_format: Format) -> None:
    if output_format is Format.JSON:
        print_json(result)
    elif output_format is Format.CSV:
        rows = [*result["periods"], {"period": "ldn", **result["summary"]}, *result["limits"]]
        levels = ("leq", *_PERCENTILES, "ldn", "baseline")
        print_csv(["period", "hours", "metric", "criterion", *levels, "coverage", "days"], rows)
    else:
        _print_tables(result)
    for warning in result["warnings"]:
        say(warning)


def _print_tables(result: dict[str, Any]) -> None:
    def cells(row: dict[str, Any], *levels: str) -> list[str]:
        return [*(shown(row[key]) for key in levels), shown_coverage(row["coverage"]), shown(row["days"])]

    summary = result["summary"]
    print_table(
        ["period", "hours", "Leq", "L10", "L50", "L90", "coverage", "days"],
        [[row["period"], row["hours"], *cells(row, "leq", *_PERCENTILES)] for row in result["periods"]],
        f"Ambient levels in dBA, {summary['start']} to {summary['end']}\n",
    )
    print(f"\nLdn {shown(summary['ldn'])} dBA, with {shown_coverage(summary['coverage'])} covered.")
    if result["limits"]:
        print()
        print_table(
            ["metric", "limit", "baseline", "coverage", "days"],
            [[row["metric"], row["criterion"], *cells(row, "baseline")] for row in result["limits"]],
        )
    if result["site_file"]:
        print("\n# For the [[receptor]]. A line in braces takes the place of its own in `limits`.")
        print("\n".join(result["site_file"]))
