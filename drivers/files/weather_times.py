"""The time that each row of a weather file answers for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from drivers.files.file_errors import FileError, quoted
from drivers.files.findings import Findings
from drivers.files.options import HALVES_BEFORE, LogOptions, Stamp
from drivers.files.tables.cells import shape_of
from drivers.files.tables.rows import Row, Rows
from drivers.files.tables.table import HEAD_LINES, Table
from drivers.files.times.columns import TimeColumns, find_time_columns
from drivers.files.times.date_order import settle_date_order
from drivers.files.times.parsing import time_form
from drivers.files.times.reader import TimeReader
from drivers.files.times.stated_zone import StatedZone, stated_zone
from drivers.files.weather_titles import plain
from drivers.readings import SECOND_NS, Bools, Ints

# Longer rows would exclude hours of fair weather for one shower.
_LONGEST_ROW_S = 3 * 3600
_ZONE_WORDS = r"\b(?:utc|gmt|lst|time ?zone|standard time|[ecmp][sd]t|[ec]es?t|ae[sd]t|bst)\b"


@dataclass(frozen=True)
class Placed:
    """`rows` are places in the file's rows, in time order. `follows` is False for a row that comes after a gap."""

    rows: Ints
    start_ns: Ints
    end_ns: Ints
    follows: Bools
    interval_s: float


def is_dated(cells: Sequence[str]) -> bool:
    return any(time_form(shape_of(cell)) for cell in cells)


def place_rows(
    titles: Sequence[str],
    rows: Sequence[Row],
    preamble: str,
    options: LogOptions,
    site_zone: tzinfo,
    findings: Findings,
) -> Placed:
    """`preamble` is the text above the titles."""
    table, all_rows = _table(titles, rows), Rows.from_cells(rows)
    columns = find_time_columns(table)
    order = options.date_order or settle_date_order(table, columns.time, [all_rows])
    stated = stated_zone(table, columns.time, order, options.timezone)
    zone = (stated and stated.zone) or options.timezone or site_zone
    reader = TimeReader(table, columns.time, order, zone, stated, findings)
    is_timed = reader.parse(all_rows).valid
    findings.skip("the time cannot be read", all_rows.lines[~is_timed])
    if not is_timed.any():
        raise findings.nothing_usable()
    timed = all_rows[is_timed]
    times = reader.parse(timed)
    reader.check(times, timed)
    if not times.has_offset.all():
        title = " ".join(titles[index] for index in columns.time)
        findings.remark(_zone_note(zone, stated, options.timezone, f"{title} {preamble}"))
    time_ns, firsts = np.unique(reader.to_utc(times, timed), return_index=True)
    findings.skip("an earlier row has the same time", np.delete(timed.lines, firsts))
    interval_ns = _interval_ns(time_ns, options.interval_s)
    stamp = _stamp(columns, options.stamp, interval_ns, findings)
    return _spans(np.flatnonzero(is_timed)[firsts], time_ns, interval_ns, stamp)


def _table(titles: Sequence[str], rows: Sequence[Row]) -> Table:
    first_line = rows[0][0]
    sample = [cells for _, cells in rows[:HEAD_LINES] if is_dated(cells)]
    if not sample:
        raise FileError("found no column of dates and times, such as 2026-03-02 07:00", first_line)
    return Table([], list(titles), first_line - 1, first_line, sample, len(titles), len(titles))


def _zone_note(zone: tzinfo, stated: StatedZone | None, given: tzinfo | None, header: str) -> str:
    """Weather services often keep UTC or standard time, so any word of a zone in the `header` is an error."""
    if stated and stated.zone:
        return f"Times are in {zone}, as the file states."
    if given is None and (hint := re.search(_ZONE_WORDS, plain(header))):
        raise FileError(f"the file speaks of {quoted(hint[0])}; give the zone of its clock with --timezone")
    return f"Times are taken to be in {zone} (--timezone changes this)."


def _interval_ns(time_ns: Ints, given_s: float | None) -> int:
    if given_s:
        return round(given_s * SECOND_NS)
    if len(time_ns) < 2:
        raise FileError("one row does not show how long it lasts; give --interval")
    interval_ns = int(np.percentile(np.diff(time_ns), 50, method="lower"))
    if interval_ns > _LONGEST_ROW_S * SECOND_NS:
        raise FileError(
            f"rows are {interval_ns / SECOND_NS / 3600:g} hours apart, which is too coarse; "
            "say how long each lasts with --interval"
        )
    return interval_ns


def _stamp(columns: TimeColumns, given: Stamp | None, interval_ns: int, findings: Findings) -> Stamp:
    known = given or ("start" if columns.end else columns.stamp)
    stamp = known or "end"
    why = "" if known else ", as is usual for weather, though the file does not say (--stamp changes this)"
    findings.remark(f"Rows last {interval_ns / SECOND_NS:g} s; a time marks the {stamp} of its row{why}.")
    return stamp


def _spans(rows: Ints, time_ns: Ints, interval_ns: int, stamp: Stamp) -> Placed:
    """A row reaches to its neighbour, unless there is a gap between them."""
    steps = np.diff(time_ns)
    is_near = steps <= 1.5 * interval_ns
    lengths = np.concatenate([[interval_ns], np.where(is_near, steps, interval_ns), [interval_ns]])
    before = lengths * HALVES_BEFORE[stamp] // 2
    start_ns, end_ns = time_ns - before[:-1], time_ns + (lengths - before)[1:]
    return Placed(rows, start_ns, end_ns, np.append(False, is_near), interval_ns / SECOND_NS)
