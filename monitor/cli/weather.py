"""`leqd exclusions weather`: wind and rain from a log, left out of the verdicts."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InputError
from drivers.files.options import LogOptions
from drivers.files.weather_titles import M_PER_S, MM, RainIs
from drivers.units import parse_quantity
from monitor.cli import arguments as args
from monitor.cli.log_options import with_log_options
from monitor.cli.output import Format, FormatOption, print_rows, say

if TYPE_CHECKING:
    from monitor.settings.site import Site


@with_log_options("timezone", "stamp", "date_order", "interval")
def weather(
    site_file: args.SiteArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A weather log.")],
    station: args.StationOption = None,
    max_wind: Annotated[str, typer.Option(metavar="SPEED", help="Exclude a mean wind over this.")] = "5 m/s",
    max_rain: Annotated[str, typer.Option(metavar="RATE", help="Exclude rain over this.")] = "0 mm/h",
    wind_column: Annotated[
        str | None, typer.Option(metavar="TITLE", help="The mean wind's column, by title or number; or none.")
    ] = None,
    rain_column: Annotated[
        str | None, typer.Option(metavar="TITLE", help="The rain's column, by title or number; or none.")
    ] = None,
    wind_unit: Annotated[str | None, typer.Option(metavar="UNIT", help="m/s, km/h, mph or knots.")] = None,
    rain_unit: Annotated[str | None, typer.Option(metavar="UNIT", help="mm or in.")] = None,
    rain_is: Annotated[
        str | None,
        typer.Option(metavar="amount|total|rate", help="Each row's own rain, a running total, or a rate."),
    ] = None,
    *,
    options: LogOptions,
    by: args.ByOption = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the exclusions, and make none.")] = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Exclude wind and rain at every noise station, or at one. A repeat changes nothing."""
    from drivers.files.weather import WeatherOptions, read_weather
    from monitor.daemon.pipeline import judge_backlog
    from monitor.evidence.weather import Thresholds, exclude_spells, new_spells
    from monitor.results import iso_time

    thresholds = Thresholds(
        _threshold("--max-wind", max_wind, M_PER_S, '"5 m/s" or "12 mph"'),
        _threshold("--max-rain", max_rain, {f"{unit}/h": mm for unit, mm in MM.items()}, '"0.5 mm/h"'),
    )
    how_to_read = WeatherOptions(
        options,
        wind_column,
        rain_column,
        None if wind_unit is None else args.choice("--wind-unit", wind_unit, M_PER_S),
        None if rain_unit is None else args.choice("--rain-unit", rain_unit, MM),
        None if rain_is is None else args.choice("--rain-is", rain_is, RainIs),
    )
    rows = []
    with args.open_record(site_file) as (site, store):
        stations, calendar = _noise_stations(site, station), site.calendar
        read = read_weather(file, how_to_read, calendar.zone)
        reach = f"{iso_time(calendar, read.rows.start_ns[0])} to {iso_time(calendar, read.rows.end_ns[-1])}"
        say("\n  ".join([f"{file}: {reach}", *read.notes]))
        for each in stations:
            spells = new_spells(store, each, read.rows, thresholds, args.text(file.name))
            if not dry_run:
                exclude_spells(store, each, spells, args.author(by))
                judge_backlog(site, store, each)
            rows += [
                {
                    "station": each,
                    "start": iso_time(calendar, start),
                    "end": iso_time(calendar, end),
                    "reason": why,
                }
                for start, end, why in spells
            ]
    if rows or output_format is Format.JSON:
        print_rows("exclusions", rows, output_format)
    if not rows:
        say("There is no new wind or rain to exclude.")
    else:
        say("Nothing is changed." if dry_run else "These are excluded, and their windows are judged again.")


def _threshold(option: str, text: str, units: Mapping[str, float], examples: str) -> float:
    value = args.parsed(option, lambda typed: parse_quantity(typed, units, examples), text).value
    if value < 0:
        raise InputError(f"{option}: {text!r} is below zero")
    return value


def _noise_stations(site: "Site", station: str | None) -> list[str]:
    from monitor.compliance.limits import Medium

    chosen = args.chosen_stations(site, station)
    noisy = [each for each in chosen if site.rulebook(site.station(each)).medium is Medium.NOISE]
    if not noisy:
        which = f"station {station!r} measures vibration" if station else "the site has no noise station"
        raise InputError(f"{which}, and weather excludes only noise")
    return noisy
