"""The time zone that a table states: in its time's title, in a column, or in the lines above it."""

import re
from contextlib import suppress
from datetime import timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from drivers.files.file_errors import FileError, quoted
from drivers.files.options import DateOrder
from drivers.files.tables.cells import Cells
from drivers.files.tables.table import Table
from drivers.files.tables.words import words
from drivers.files.times.parsing import parse_times
from drivers.readings import Ints

_PLACE = re.compile(
    r"\b(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US|Canada)"
    r"(?:/[A-Za-z][\w+-]{0,30}){1,2}",
    re.I | re.A,
)
# With more words, as in "(UTC-05:00) Eastern Time", the offset is only the winter's.
_OFFSET = re.compile(r"\(?(?:utc|gmt|z|(?:utc|gmt)? ?([-+](?:1[0-4]|0?\d)(?::?[0-5]\d)?)|0)\)?", re.I)
_SETTING = re.compile(
    r"\b(?:time[ _]?zone|tz|utc[ _]offset)\b[\s:=,;]*(.+)|\btime(?:stamp)?s (?:are )?(?:in )?((?:utc|gmt).*)",
    re.I,
)
_SAYS_NOTHING = re.compile(r"local(?: time)?|none|n/a|\W*", re.I)
_UTC = r"(?:utc|(?<![a-z])gmt|(?<=date|time)gmt)(?=time|date|[^a-z]|$)"
# Only with the whole of its offset: neither UTC nor UTC+5 is what UTC+5.5 says.
_UTC_AND_OFFSET = re.compile(
    _UTC + r"(?: ?([-+]) ?(1[0-4]|0?\d)(?::?([0-5]\d))?)?(?!\d|[.,:]\d| ?[-+] ?\d)", re.I
)
# These do not say whether the clock follows summer time.
_SEASONAL = re.compile(
    r"\b(?:(?:[AECMP]|AK)[SD]T|[BHL]ST|[CEW]ES?T|A[CEW][SD]T|NZ[SD]T"
    r"|(?i:eastern|central|mountain|pacific|standard|daylight|summer))\b"
)


class StatedZone(NamedTuple):
    text: str
    # None if the text cannot be read as one.
    zone: tzinfo | None
    column: int | None = None

    def check(self, cells: Cells, lines: Ints) -> None:
        """That the column goes on as it began."""
        changes = np.flatnonzero((cells.chars[:, 1:] != cells.chars[:, :-1]).any(axis=0)) + 1
        for row in [0, *changes.tolist()][: len(cells)]:
            if (text := cells.text(row)) and text != self.text and _zone(text) != self.zone:
                raise FileError(
                    f"the time zone changes from {quoted(self.text)} to {quoted(text)}; "
                    "remove that column and give --timezone, or save each part as a file of its own",
                    int(lines[row]),
                )


def stated_zone(
    table: Table, time: tuple[int, ...], order: DateOrder | None, given: tzinfo | None
) -> StatedZone | None:
    """One that cannot be read is an error, unless the user has `given` a zone or the times have offsets."""
    stated = _best_statement(table, time)
    if stated and parse_times(table.cells(*time), order).has_offset.any():
        # Each row's own offset wins, and may change with the season.
        return stated._replace(column=None) if stated.zone else None
    if stated and not stated.zone and not given:
        raise FileError(
            f"the file gives its time zone as {quoted(stated.text)}, which is neither a name such as "
            "America/New_York nor an offset such as UTC-05:00; give one with --timezone"
        )
    return stated


def is_zone_title(title: str) -> bool:
    return re.fullmatch(r"time ?zone|tz|(?:utc|gmt) offset", words(title)) is not None


def utc_offset_in(text: str) -> timezone | None:
    """As in "Time (UTC)" or "UTC+01:00"."""
    if not (match := _UTC_AND_OFFSET.search(text.replace("\u2013", "-"))):
        return None
    offset = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
    return timezone(-offset if match[1] == "-" else offset)


def _best_statement(table: Table, time: tuple[int, ...]) -> StatedZone | None:
    """The first that can be read, or else the first."""
    in_title = _in_title(" ".join(table.titles[index] for index in time))
    found = [in_title] if in_title else []
    column = next((index for index, title in enumerate(table.titles) if is_zone_title(title)), None)
    if column is not None and (text := next(filter(None, (row[column] for row in table.sample)), None)):
        found.append(StatedZone(text, _zone(text), column))
    for match in filter(None, map(_SETTING.search, table.header_lines())):
        text = (match[1] or match[2]).strip(" .")
        found.append(StatedZone(text, _zone(text)))
    found = [each for each in found if not _SAYS_NOTHING.fullmatch(each.text)]
    return min(found, key=lambda each: each.zone is None, default=None)


def _in_title(title: str) -> StatedZone | None:
    if place := _place(title):
        return StatedZone(title, place)
    if _SEASONAL.search(title):
        return StatedZone(title, None)
    spelled_out = re.sub(r"(?<=[(\[])(?=[-+]\d\d:?\d\d[)\]])", "UTC", title)
    return StatedZone(title, utc_offset_in(spelled_out)) if re.search(_UTC, spelled_out, re.I) else None


def _zone(text: str) -> tzinfo | None:
    match = _OFFSET.fullmatch(text)
    return utc_offset_in(f"UTC{match[1] or ''}") if match else _place(text)


def _place(text: str) -> tzinfo | None:
    for name in _PLACE.findall(text):
        for spelling in (name, name.title()):
            with suppress(KeyError, ValueError, OSError):
                return ZoneInfo(spelling)
    return None
