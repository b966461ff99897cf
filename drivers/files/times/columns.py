"""Choosing the columns that hold a row's time."""

import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from drivers.files.file_errors import FileError
from drivers.files.options import Stamp
from drivers.files.tables.table import Table
from drivers.files.tables.words import title_words, words
from drivers.files.times.durations import names_a_duration
from drivers.files.times.parsing import CLOCK, has, time_form

_OF = r"\b(?:period|interval|time|date)?"
_START = _OF + r"(?:start|begin|from)"
_END = _OF + r"(?:(?:end|stop|finish)(?:ing|ed|e|time|date|zeit)?|to|until)\b"
_HALF = re.compile(r"[ap]\.? ?m\.?")
_HALF_OR_OFFSET = re.compile(_HALF.pattern + "|[-+]00:00|utc")


class TimeColumns(NamedTuple):
    """Columns by index. A time may be spread over several: date, clock, AM or PM."""

    time: tuple[int, ...]
    # Which end of the row `time` is, if the titles say.
    stamp: Stamp | None
    end: tuple[int, ...] | None
    # Every column that is part of a time, chosen or not.
    taken: set[int]


def find_time_columns(table: Table) -> TimeColumns:
    times = _full_times(table)
    if not times:
        raise FileError("the rows have a date but no time of day", table.first_line)
    taken = {index for time in times for index in time}
    ends = [time for time in times if _stamp(table, time) == "end"]
    starts = [time for time in times if time not in ends]
    time, end = (starts[0], ends[0]) if starts and ends else (times[0], None)
    return TimeColumns(time, _stamp(table, time), end, taken)


def _full_times(table: Table) -> list[tuple[int, ...]]:
    """Every way to make a date and a time of day from the columns."""
    shapes = [Counter(table.shapes(index)) for index in range(len(table.titles))]
    dates = [index for index, column in enumerate(shapes) if _mostly(column, time_form)]
    written = [index for index in dates if not _mostly(shapes[index], _is_bare_number)]
    clocks = _clock_columns(table, shapes, has_written_dates=bool(written))
    dates = written or dates
    times: list[tuple[int, ...]] = []
    for date in dates:
        own = [clock for clock in clocks if date == _date_for(clock, dates)]
        has_time_of_day = any(has(time_form(shape), "hour", "unix", "part") for shape in shapes[date])
        if own and (not has_time_of_day or _is_always_midnight(table, date)):
            times += [(date, clock, *_suffix(table, shapes, clock)) for clock in own]
        elif has_time_of_day:
            times.append((date, *_suffix(table, shapes, date)))
    return times


def _clock_columns(table: Table, shapes: list[Counter[str]], *, has_written_dates: bool) -> list[int]:
    clocks = [
        index
        for index, column in enumerate(shapes)
        if not re.search("duration|elapsed|timer|period|interval", words(table.titles[index]))
        and (_mostly(column, CLOCK.fullmatch) or (not has_written_dates and _is_part_of_day(table, index)))
    ]
    # A "Measurement time" is the time of day only if nothing else is.
    return [index for index in clocks if not names_a_duration(table.titles[index])] or clocks


def _mostly(shapes: Counter[str], test: Callable[[str], object]) -> bool:
    return sum(count for shape, count in shapes.items() if test(shape)) > shapes.total() / 2


def _is_bare_number(shape: str) -> bool:
    return has(time_form(shape), "unix", "serial")


def _date_for(clock: int, dates: list[int]) -> int:
    """The nearest to its left, or else the first."""
    return max((date for date in dates if date < clock), default=dates[0])


def _is_always_midnight(table: Table, date: int) -> bool:
    """As a spreadsheet leaves a date that had no time."""
    never_changes = len({row[date].partition(" ")[2] for row in table.sample}) == 1
    return never_changes and table.sample[0][date].endswith("0:00")


def _is_part_of_day(table: Table, index: int) -> bool:
    is_fraction = all(re.fullmatch(r"0(?:[.,]\d+)?", row[index]) for row in table.sample)
    return is_fraction and "time" in words(table.titles[index])


def _suffix(table: Table, shapes: list[Counter[str]], clock: int) -> tuple[int, ...]:
    """The next column if it holds AM or PM or the offset from UTC, or else one that is titled AM/PM."""
    if clock + 1 < len(shapes) and _mostly(shapes[clock + 1], _HALF_OR_OFFSET.fullmatch):
        return (clock + 1,)
    if _mostly(shapes[clock], _HALF.search):
        return ()
    titled = [index for index, title in enumerate(table.titles) if words(title) in ("am pm", "ampm")]
    return tuple(titled[:1])


def _stamp(table: Table, time: tuple[int, ...]) -> Stamp | None:
    for index in reversed(time):
        if re.search(_START, title := title_words(table.titles[index])):
            return "start"
        if re.search(_END, title):
            return "end"
    return None
