"""How long a row was measured for, where a column or the level's title says so."""

import re
from typing import NamedTuple

import numpy as np

from drivers.files.file_errors import FileError, quoted
from drivers.files.options import LONGEST_INTERVAL_S, SHORTEST_INTERVAL_S
from drivers.files.tables.cells import FRACTION, Cells, Shape
from drivers.files.tables.table import Table
from drivers.files.tables.words import title_words
from drivers.files.times.parsing import parse_times, time_form
from drivers.readings import SECOND_NS, Floats, Ints

UNITS_S = {
    "ms": 0.001,
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "mn", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
}
_UNIT = "|".join(UNITS_S)
_KIND = r"(?:measure(?:ment|d)?|measuring|meas|elapsed|run|integration|averaging|sample|sampling)"
_TITLE = re.compile(
    rf"(?:(?:{_KIND} ?)?duration|{_KIND} ?(?:time|length)|(?:time )?elapsed"
    rf"|(?P<vague>(?:{_KIND} ?)?(?:period|interval)))(?: (?:in )?(?P<unit>{_UNIT}|[dhms ]+))?"
)
_CLOCK = (
    r"(?:(?P<days>0{1,3})(?: ?d(?:ays?)?,? ?|[.: ]))?(?P<hours>0{1,4}):(?P<minutes>00):(?P<seconds>00)"
    + FRACTION
)
_TWO_PARTS = r"(?P<large>0{1,4}):(?P<small>00)" + FRACTION
_AMOUNT = rf"(?P<whole>0{{1,9}}){FRACTION}(?: ?(?P<unit>{_UNIT})(?![a-z])\.? ?|$)"
# A lone "m" may be metres, unless it comes straight after the Leq.
_PERIOD = re.compile(rf"(?:eq[ ,_(\[]*|(?<![\d.])(?![\d.]+ ?m(?![a-z])))(\d+(?:\.\d+)?) ?({_UNIT})(?![a-z])")


class Duration(NamedTuple):
    column: int
    # The seconds in a bare 1, and in the last part of a bare 0:01.
    unit_s: float

    def read_ns(self, cells: Cells) -> Ints:
        """0 where a cell is not a duration."""
        seconds = _seconds(cells, self.unit_s)
        seconds[~((seconds > 0) & (seconds <= LONGEST_INTERVAL_S))] = 0
        return np.rint(seconds * SECOND_NS).astype(np.int64)


def names_a_duration(title: str) -> bool:
    return _TITLE.fullmatch(title_words(title)) is not None


def period_s(title: str) -> float | None:
    """The averaging time in a title such as LAeq,15min."""
    match = _PERIOD.search(title.casefold())
    seconds = float(match[1]) * UNITS_S[match[2]] if match else 0
    return seconds if SHORTEST_INTERVAL_S <= seconds <= LONGEST_INTERVAL_S else None


def find_duration(table: Table, time: tuple[int, ...], *, is_needed: bool) -> Duration | None:
    """`is_needed`: nothing else says how long rows last, so a column that is unclear is an error."""
    for index, title in enumerate(table.titles):
        match, shapes = _TITLE.fullmatch(title_words(title)), table.shapes(index)
        if not match or index in time or not shapes or all(":" in s and time_form(s) for s in shapes):
            continue
        cells = table.cells(index)
        if _runs_on(_seconds(cells, 1)):
            continue
        stated_s = _stated_unit_s(match["unit"] or "", has_colon=":" in shapes[0])
        # A "Period" may as well be a name or a number, and then it says nothing.
        if match["vague"] and not stated_s and np.isnan(_seconds(cells, np.nan)).all():
            continue
        step_s = _step_s(table, time)
        if unit_s := _unit_s(cells, stated_s, step_s, len(shapes)):
            # Far longer than the step, it is the length of the whole measurement or of a sliding mean.
            if len(shapes) > 4 and np.nanmedian(_seconds(cells, unit_s)) > 2 * step_s:
                continue
            return Duration(index, unit_s)
        if is_needed:
            example = next(row[index] for row in table.sample if row[index])
            raise FileError(
                f"column {quoted(title)} has {quoted(example)}, which is not clear as a duration; "
                "write it as h:mm:ss, or give --interval, the seconds that each row lasts",
                table.title_line,
            )
    return None


def _stated_unit_s(unit: str, *, has_colon: bool) -> float | None:
    if not has_colon:
        return UNITS_S.get(unit)
    return 1 if re.fullmatch("m+ s+|mins?", unit) else 60 if re.fullmatch("h+ m+", unit) else None


def _unit_s(cells: Cells, stated_s: float | None, step_s: float, filled: int) -> float | None:
    """As stated, or the one that makes rows meet, or the only one that keeps them from overlapping."""
    if np.isfinite(_seconds(cells, 1)).sum() <= filled / 2:
        return None
    if stated_s or np.isfinite(_seconds(cells, np.nan)).sum() > filled / 2:
        return stated_s or 1
    shares = {unit_s: np.nanmedian(_seconds(cells, unit_s)) / step_s for unit_s in (0.001, 1, 60, 3600)}
    meeting = [unit_s for unit_s, share in shares.items() if abs(share - 1) < 0.05]
    fitting = meeting or [unit_s for unit_s in (1, 60, 3600) if shares[unit_s] < 1]
    return fitting[0] if len(fitting) == 1 else None


def _step_s(table: Table, time: tuple[int, ...]) -> float:
    """The usual time from row to row, by the date order that makes it less. Infinite for one row."""
    both = parse_times(table.cells(*time), "dmy"), parse_times(table.cells(*time), "mdy")
    steps = [np.diff(np.sort(times.clock_ns[times.valid]) / SECOND_NS) for times in both]
    return min((float(np.median(each[each > 0])) for each in steps if each.any()), default=np.inf)


def _runs_on(seconds: Floats) -> bool:
    """Whether it counts up from the start of the measurement, in rows that are oldest or newest first."""
    seconds = seconds[np.isfinite(seconds)]
    steps = np.diff(seconds)
    changes = steps[steps != 0]
    if max((changes > 0).sum(), (changes < 0).sum()) <= 0.75 * len(changes):
        return False
    # A few spot checks may get longer by chance.
    return bool(len(changes) >= 4 or seconds.min() == 0 or (len(steps) > 1 and np.ptp(steps) == 0))


def _number(shape: Shape, match: re.Match[str], group: str) -> Floats:
    return shape.digits(match, group) + shape.digits(match, "fraction") / 10.0 ** len(match["fraction"] or "")


def _seconds(cells: Cells, unit_s: float) -> Floats:
    """NaN where a cell is not a duration."""
    seconds = np.full(len(cells), np.nan)
    for shape in cells.shapes:
        if match := re.fullmatch(_CLOCK, shape.text):
            hours = shape.digits(match, "days") * 24 + shape.digits(match, "hours")
            minutes = hours * 60 + shape.digits(match, "minutes")
            seconds[shape.rows] = minutes * 60 + _number(shape, match, "seconds")
        elif match := re.fullmatch(_TWO_PARTS, shape.text):
            small = shape.digits(match, "large") * 60 + _number(shape, match, "small")
            seconds[shape.rows] = small * (1 if match["fraction"] else unit_s)
        elif shape.text and not re.sub(_AMOUNT, "", shape.text):
            seconds[shape.rows] = sum(
                _number(shape, part, "whole") * UNITS_S.get(part["unit"], unit_s)
                for part in re.finditer(_AMOUNT, shape.text)
            )
    return seconds
