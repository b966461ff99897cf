"""Timestamps as people and loggers write them."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from drivers.files.options import DateOrder
from drivers.files.tables.cells import FRACTION, Bytes, Cells, Shape
from drivers.readings import MINUTE_NS, SECOND_NS, Bools, Ints

HOUR_NS = 60 * MINUTE_NS
DAY_NS = 24 * HOUR_NS

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_NAME = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th)?"
_DATES = (
    r"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?)",
    r"(?P<one>00?)[-/.] ?(?P<other>00?)[-/.] ?(?P<year>0000|00)(?!0)",
    rf"{_DAY}[-/. ]*{_MONTH_NAME}[-/, ]*(?P<year>0000|00)(?!0)",
    rf"{_MONTH_NAME}[-/ ]*{_DAY}[-/, ]+(?P<year>0000|00)(?!0)",
    rf"(?P<year>0000)[-/ ]{_MONTH_NAME}[-/ ]{_DAY}",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)(?!0)",
)
_CLOCK = (
    rf"(?P<hour>00?)(?:(?P<colon>[:.-]?)(?P<minute>00)(?:(?P=colon)(?P<second>00){FRACTION})?|(?= *[ap]))"
    r" *(?:(?P<half>[ap])\.? ?m\.?)?"
    r" *(?P<zone>z|(?:utc|gmt)? ?(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?|utc|gmt)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+)?"
# A date that has passed through a spreadsheet may carry a midnight of its own before the time column.
_THEN_CLOCK = rf"(?:(?: +00?:00(?::00)?(?= +00?:))?(?:t|_|[, ]+(?:at |- )?){_CLOCK})?"
_FORMS = (
    *(_WEEKDAY + date + _THEN_CLOCK for date in _DATES),
    r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=0{6}$)" + _CLOCK,
    r"(?P<unix>0{10})(?:\.?(?P<fraction>(?:000){1,3}|(?<=\.)0{0,9}))?",
    r"(?P<serial>0{5})(?:(?: +0)?[.,](?P<part>0{1,12})0*| +0)?" + _THEN_CLOCK,
)
# How each form opens. The forms are slow to compile, and a file seldom needs more than one.
_OPENINGS = (*(_WEEKDAY + date for date in _DATES), "0{14}", "0{10}", "0{5}")
CLOCK = re.compile(r"(?=00?:|00?\.00\.|00? ?[ap])" + _CLOCK)

# Earlier dates come from a clock that was never set.
_FIRST_YEAR, _LAST_YEAR = 1980, 2099
_MONTH_STARTS = (
    np.arange(f"{_FIRST_YEAR}-01", f"{_LAST_YEAR + 1}-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)
)
_SERIAL_OF_1970 = 25569


class Times(NamedTuple):
    """Clock readings as written, in nanoseconds since that clock's 1970."""

    clock_ns: Ints
    valid: Bools
    # Where the cell itself says how far its clock is ahead of UTC.
    has_offset: Bools
    offset_ns: Ints


@lru_cache(maxsize=1024)
def time_form(shape: str) -> re.Match[str] | None:
    """How a cell of this shape would be read as a date, with or without a time.

    The groups `one` and `other` are a day and a month in an order that the shape does not tell. `half` is AM or
    PM, `serial` is a spreadsheet's count of days, and `part` is its fraction.
    """
    names_a_month = any(month in shape for month in _MONTHS)
    for opening, form in zip(_OPENINGS, _FORMS, strict=True):
        may_fit = (names_a_month or _MONTH_NAME not in form) and re.match(opening, shape)
        if may_fit and (match := re.fullmatch(form, shape)):
            return match
    return None


def has(match: re.Match[str] | None, *groups: str) -> bool:
    return match is not None and any(group in match.re.groupindex and match[group] for group in groups)


def parse_times(cells: Cells, order: DateOrder | None) -> Times:
    return _by_the_minute(cells, order) or _one_by_one(cells, order)


def _by_the_minute(cells: Cells, order: DateOrder | None) -> Times | None:
    """Rows mostly differ from the one before only in their seconds, so the rest is read once for each run.

    None unless the cells are all valid times of one shape, with seconds.
    """
    if not len(cells):
        return None
    first = Shape.of(cells.chars, slice(None))
    if not (match := time_form(first.text)) or not has(match, "second"):
        return None
    indent = len(cells.chars) - len(first.column)
    start, end = indent + match.start("second"), indent + max(match.end("second"), match.end("fraction"))
    seconds = Cells(cells.chars[start:end])
    if len(seconds.shapes) > 1:
        return None
    second = seconds.shapes[0].short_digits(range(2))
    firsts = np.flatnonzero(_changes(cells.chars[:start]) | _changes(cells.chars[end:]))
    minutes = Cells(cells.chars[:, firsts])
    # If a minute's last second is valid, all are. That rules out 24:00.
    minutes.chars[start:end] = np.frombuffer(b"59.000000000", np.uint8)[: end - start, None]
    times = _one_by_one(minutes, order)
    if len(minutes.shapes) > 1 or not times.valid.all() or second.max() > 59:
        return None
    counts = np.diff(firsts, append=len(cells))
    clock_ns = np.repeat(times.clock_ns, counts)
    clock_ns += np.multiply(second - 59, SECOND_NS, dtype=np.int64)
    if match["fraction"]:
        clock_ns += _fraction_ns(first, match)
    valid, has_offset = np.ones(len(cells), np.bool_), np.repeat(times.has_offset, counts)
    return Times(clock_ns, valid, has_offset, np.repeat(times.offset_ns, counts))


def _changes(chars: Bytes) -> Bools:
    """The first cell, and each that differs from the one before."""
    pieces = list(chars)
    if len(chars) >= 8 and chars.strides[0] == 1:
        # Bytes that lie side by side are compared eight at a time.
        starts = [*range(0, len(chars) - 8, 8), len(chars) - 8]
        pieces = [chars[start : start + 8].T.view(np.uint64)[:, 0].copy() for start in starts]
    changed = np.zeros(chars.shape[1], np.bool_)
    changed[0] = True
    for piece in pieces:
        changed[1:] |= piece[1:] != piece[:-1]
    return changed


def _one_by_one(cells: Cells, order: DateOrder | None) -> Times:
    count = len(cells)
    clock_ns, offset_ns = np.zeros((2, count), np.int64)
    valid, has_offset = np.zeros((2, count), np.bool_)
    for shape in cells.shapes:
        if not (match := time_form(shape.text)):
            continue
        if has(match, "unix"):
            seconds = shape.digits(match, "unix")
            good = _in_range(seconds // 86400)
            clock_ns[shape.rows] = seconds * good * SECOND_NS + _fraction_ns(shape, match)
        else:
            date_ns, good = _serial(shape, match) if has(match, "serial") else _date(shape, match, order)
            time_ns, good_time = _time_of_day(shape, match)
            clock_ns[shape.rows] = date_ns + time_ns
            good &= good_time
        if has(match, "sign"):
            minutes = shape.digits(match, "zone_hour") * 60 + shape.digits(match, "zone_minute")
            offset_ns[shape.rows] = minutes * (-MINUTE_NS if match["sign"] == "-" else MINUTE_NS)
            good &= minutes <= 14 * 60
        valid[shape.rows] = good
        has_offset[shape.rows] = has(match, "zone", "unix")
    return Times(clock_ns, valid, has_offset, offset_ns)


def _in_range(days: Ints) -> Bools:
    return np.asarray((days >= _MONTH_STARTS[0]) & (days < _MONTH_STARTS[-1]))


def _fraction_ns(shape: Shape, match: re.Match[str]) -> Ints | int:
    if not match["fraction"]:
        return 0
    return shape.digits(match, "fraction") * int(10 ** (9 - len(match["fraction"])))


def _date(shape: Shape, match: re.Match[str], order: DateOrder | None) -> tuple[Ints, Bools]:
    year = shape.digits(match, "year")
    if len(match["year"]) == 2:
        year += np.where(year < 70, 2000, 1900)
    if has(match, "one"):
        day, month = shape.digits(match, "one"), shape.digits(match, "other")
        if order == "mdy":
            day, month = month, day
    elif has(match, "name"):
        day, month = shape.digits(match, "day"), np.full_like(year, _MONTHS.index(match["name"]) + 1)
    else:
        day, month = shape.digits(match, "day"), shape.digits(match, "month")
    good = (year >= _FIRST_YEAR) & (year <= _LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    index = ((year - _FIRST_YEAR) * 12 + month - 1) * good
    days = _MONTH_STARTS[index] + day - 1
    return days * DAY_NS, good & (days < _MONTH_STARTS[1:][index])


def _serial(shape: Shape, match: re.Match[str]) -> tuple[Ints, Bools]:
    """A spreadsheet's count of days, rounded to the second where its decimals say no more."""
    days = shape.digits(match, "serial") - _SERIAL_OF_1970
    last_place_s = 86400 / 10 ** len(match["part"] or "")
    seconds = np.round(shape.digits(match, "part") * last_place_s, 0 if last_place_s > 0.005 else 2)
    return days * DAY_NS + np.rint(seconds * SECOND_NS).astype(np.int64), _in_range(days)


def _time_of_day(shape: Shape, match: re.Match[str]) -> tuple[Ints, Bools]:
    hour, minute, second = (
        shape.short_digits(range(*match.span(group))) for group in ("hour", "minute", "second")
    )
    good = (minute < 60) & (second < 60)
    if match["half"]:
        good &= hour <= 12
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    time_ns = (hour.astype(np.int32) * 3600 + (minute * 60 + second)).astype(np.int64) * SECOND_NS
    if match["fraction"]:
        time_ns += _fraction_ns(shape, match)
    return time_ns, good & (time_ns <= DAY_NS)
