"""Mean wind and rain from a weather station's table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import takewhile
from pathlib import Path

import numpy as np

from drivers.files import weather_titles
from drivers.files.file_errors import FileError, naming, quoted
from drivers.files.findings import Findings
from drivers.files.options import LogOptions
from drivers.files.sheets import NoHeadingsError, Sheet, read_sheet_and_preamble
from drivers.files.tables.rows import Row
from drivers.files.times.parsing import HOUR_NS
from drivers.files.weather_times import Placed, is_dated, place_rows
from drivers.files.weather_titles import M_PER_S, MM, RainIs, unit_in
from drivers.readings import Floats, Ints, Levels

WIND = "wind_m_s"
RAIN_RATE = "rain_mm_h"

# Loggers write 99.9, 999 or 9999 for "no value". These are beyond any weather in which a site would work.
_STRONGEST_WIND_M_S = 40
_HEAVIEST_RAIN_MM_H = 500
_NO_VALUE = re.compile(r"9{3,}(?:\.[90]*)?|99\.9+")
_CELL = re.compile(r"(\+?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d\d?)?) ?°?([a-z][a-z/ ]*)?")
_NOTHING = ("calm", "t", "trace")
# A running total is set back to zero once a day at most.
_BETWEEN_RESETS_NS = 20 * HOUR_NS


@dataclass(frozen=True)
class WeatherOptions:
    """None means "work it out from the file". `log.timezone` is for a file whose clock is not the site's."""

    log: LogOptions = field(default_factory=LogOptions)
    wind_column: str | None = None
    rain_column: str | None = None
    wind_unit: str | None = None
    rain_unit: str | None = None
    rain_is: RainIs | None = None


@dataclass(frozen=True)
class Weather:
    """`rows` hold WIND and RAIN_RATE. `notes` say how the file was read."""

    rows: Levels
    notes: list[str]


@dataclass(frozen=True)
class _Column:
    title: str
    cells: list[str]
    lines: Ints


def read_weather(path: Path, options: WeatherOptions, site_zone: tzinfo) -> Weather:
    with naming(str(path)):
        return _read(path, options, site_zone)


def _read(path: Path, options: WeatherOptions, site_zone: tzinfo) -> Weather:
    findings = Findings()
    sheet, preamble = _sheet(path, options)
    titles, rows = _with_units(sheet)
    placed = place_rows(titles, rows, preamble, options.log, site_zone, findings)
    rows = [rows[index] for index in placed.rows]
    if options.wind_column:
        wind = weather_titles.named_column(titles, options.wind_column, "wind")
    else:
        wind = weather_titles.wind_column(titles)
    if options.rain_column:
        rain = weather_titles.named_column(titles, options.rain_column, "rain")
    else:
        rain = weather_titles.rain_column(titles, placed.interval_s)
    if wind is None and rain is None:
        raise FileError(
            f"found no mean wind speed and no rain among {', '.join(map(quoted, filter(None, titles)))}; "
            "name them with --wind-column and --rain-column",
            sheet.heading_row,
        )
    values = {}
    if wind is None:
        findings.remark("No column is taken as the mean wind, so wind excludes nothing (see --wind-column).")
    else:
        values[WIND] = _wind_m_s(_column(titles, rows, wind), options, findings)
    if rain is None:
        findings.remark("No column is taken as the rain, so rain excludes nothing (see --rain-column).")
    else:
        values[RAIN_RATE] = _rain_mm_h(_column(titles, rows, rain), placed, options, findings)
    findings.rows_read = len(rows)
    levels = Levels(placed.start_ns, placed.end_ns, values, np.zeros(len(rows), np.int64))
    return Weather(levels, findings.notes())


def _sheet(path: Path, options: WeatherOptions) -> tuple[Sheet, str]:
    named = {weather_titles.plain(name) for name in (options.wind_column, options.rain_column) if name}

    def is_title(cell: str) -> bool:
        return weather_titles.is_title(cell) or weather_titles.plain(cell) in named

    try:
        return read_sheet_and_preamble(path, None, is_title)
    except NoHeadingsError:
        raise FileError("found no row of titles, such as 'Time,Wind speed (m/s),Rain (mm)'") from None


def _with_units(sheet: Sheet) -> tuple[list[str], list[Row]]:
    """Loggers put units, and words like Avg, in rows of their own under the titles."""
    under = [cells for _, cells in takewhile(lambda row: not is_dated(row[1]), sheet.rows[:3])]
    under = list(takewhile(lambda cells: not any(map(_CELL.fullmatch, cells)), under))
    if len(under) == len(sheet.rows):
        raise FileError("the table has no rows", sheet.heading_row)
    titles = [" ".join(filter(None, parts)) for parts in zip(sheet.headings, *under, strict=True)]
    return titles, sheet.rows[len(under) :]


def _column(titles: Sequence[str], rows: Sequence[Row], index: int) -> _Column:
    lines = np.array([line for line, _ in rows], np.int64)
    return _Column(titles[index], [cells[index].lower() for _, cells in rows], lines)


def _numbers(column: _Column, units: Mapping[str, float], given: str | None, what: str) -> tuple[Floats, str]:
    """In metric units, with NaN where there is no value. Also the file's unit."""
    numbers = np.full(len(column.cells), np.nan)
    suffixes: dict[str, int] = {}
    for row, cell in enumerate(column.cells):
        if cell in _NOTHING:
            numbers[row] = 0
        elif (match := _CELL.fullmatch(cell)) and not _NO_VALUE.fullmatch(match[1]):
            numbers[row] = float(match[1].replace(",", "."))
            suffixes.setdefault(match[2] or "", row)
    if np.isnan(numbers).all():
        raise FileError(
            f"{quoted(column.title)} holds no numbers; choose with --{what}-column, which also takes none",
            int(column.lines[0]),
        )
    stated = {given, unit_in(column.title, list(units))}
    for suffix, row in suffixes.items():
        stated.add(unit := unit_in(suffix, list(units)))
        if suffix and not unit:
            cause = f"{quoted(column.cells[row])} is not in {' or '.join(units)}"
            raise FileError(cause, int(column.lines[row]))
    found = sorted(filter(None, stated))
    if not found:
        raise FileError(f"{quoted(column.title)} names no unit; give --{what}-unit: {', '.join(units)}")
    if len(found) > 1:
        raise FileError(f"{quoted(column.title)} is said to be both in {found[0]} and in {found[1]}")
    return numbers * units[found[0]], found[0]


def _possible(values: Floats, highest: float, column: _Column, findings: Findings) -> Floats:
    if (unusable := ~(values <= highest)).any():
        findings.remark(
            f"{quoted(column.title)} has no usable value in {unusable.sum():,} of the rows "
            f"(first at line {column.lines[unusable].min()}), so it excludes nothing there."
        )
    return np.where(unusable, np.nan, values)


def _wind_m_s(column: _Column, options: WeatherOptions, findings: Findings) -> Floats:
    wind_m_s, unit = _numbers(column, M_PER_S, options.wind_unit, "wind")
    findings.remark(f"Wind is {quoted(column.title)}, in {unit}.")
    return _possible(wind_m_s, _STRONGEST_WIND_M_S, column, findings)


def _rain_mm_h(column: _Column, placed: Placed, options: WeatherOptions, findings: Findings) -> Floats:
    mm, unit = _numbers(column, MM, options.rain_unit, "rain")
    kind = options.rain_is or _rain_is(column.title, mm, placed.end_ns)
    meaning = {
        RainIs.AMOUNT: f"what fell during each row, in {unit}",
        RainIs.TOTAL: f"a running total in {unit}",
        RainIs.RATE: f"a rate in {unit}/h",
    }
    findings.remark(f"Rain is {quoted(column.title)}, {meaning[kind]}.")
    if kind is RainIs.TOTAL:
        mm = _steps(mm, placed)
    hours = 1 if kind is RainIs.RATE else (placed.end_ns - placed.start_ns) / HOUR_NS
    return _possible(mm / hours, _HEAVIEST_RAIN_MM_H, column, findings)


def _rain_is(title: str, mm: Floats, time_ns: Ints) -> RainIs:
    """A total mistaken for amounts would exclude the dry hours after a shower, so figures must bear out the title."""
    said = weather_titles.rain_is(title)
    known = ~np.isnan(mm)
    mm, time_ns = mm[known], time_ns[known]
    steps = np.diff(mm)
    could_be_total = (np.diff(time_ns[1:][steps < 0]) >= _BETWEEN_RESETS_NS).all()
    if said is RainIs.TOTAL and not could_be_total:
        cause = "is titled as a running total, but falls more than once a day"
    elif said is None and could_be_total and ((mm[:-1] > 0) & (steps >= 0)).any():
        cause = "could be each row's own rain or a running total"
    else:
        return said or RainIs.AMOUNT
    raise FileError(f"{quoted(title)} {cause}; give --rain-is amount or --rain-is total")


def _steps(total_mm: Floats, placed: Placed) -> Floats:
    """What a running total gained in each row. A gain across a gap fell nobody knows when, and is left out."""
    steps = np.diff(total_mm, prepend=total_mm[0]).round(6)
    # A slight fall is a weighing gauge's noise or a correction, and no new start from zero.
    after_reset = np.where(total_mm < -steps, total_mm, 0)
    steps = np.where(steps < 0, after_reset, steps)
    return np.where(placed.follows | (steps == 0), steps, np.nan)
