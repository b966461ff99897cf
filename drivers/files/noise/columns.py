"""Choosing which columns hold the times, the levels and the meter's marks."""

import re
from collections import Counter
from typing import NamedTuple

from drivers.files.file_errors import FileError, quoted
from drivers.files.noise.marks import Marks
from drivers.files.noise.titles import (
    PLAIN_MAXIMUM,
    Claim,
    claim,
    is_per_interval,
    is_total_or_setting,
    objection,
    other_level,
    says_a_weighted,
)
from drivers.files.noise.weightings import is_label_title, label_columns, other_weighting_line, time_weighting
from drivers.files.options import LogOptions, Stamp, TimeWeighting
from drivers.files.tables.cells import LEVEL
from drivers.files.tables.table import Table
from drivers.files.tables.words import words
from drivers.files.times.columns import find_time_columns
from drivers.files.times.durations import Duration, find_duration, names_a_duration
from drivers.files.times.stated_zone import is_zone_title

_NOT_A_LEVEL = r"(?:no|nr|n|id|index|row|place|record|sample|address|number|count|unnamed 0)"


class Columns(NamedTuple):
    """Columns by index. `time`, `stamp` and `end` are as in TimeColumns."""

    time: tuple[int, ...]
    stamp: Stamp | None
    end: tuple[int, ...] | None
    duration: Duration | None
    levels: dict[str, int]
    marks: Marks
    # Those whose cells say what the level is, such as dBA or LCeq.
    labels: list[int]
    # A maximum that is left unread, since nothing says whether it is Fast or Slow.
    plain_maximum: int | None


def choose_columns(table: Table, options: LogOptions, *, has_running_levels: bool) -> Columns:
    """`has_running_levels`: only titles that end in _dt are of one interval."""
    time, stamp, end, taken = find_time_columns(table)
    duration = find_duration(table, time, is_needed=not (end or options.interval_s))
    marks = Marks(table.titles)
    free = [
        index
        for index, title in enumerate(table.titles)
        if index not in taken | marks.columns
        and not (names_a_duration(title) or is_zone_title(title) or is_label_title(title))
    ]
    per_interval = [index for index in free if is_per_interval(table.titles[index])]
    has_running_levels |= bool(per_interval)
    usable = per_interval if has_running_levels else free
    wanted = options.column
    laeq = _named(table, wanted, free) if wanted else _likeliest(table, usable, has_running_levels)
    _refuse_unless_laeq(table, laeq, is_running=laeq not in usable)
    others, plain_maximum = _other_levels(table, usable, options.lmax)
    if has_running_levels and not end:
        stamp = "end"
    labels = label_columns(table, laeq, free)
    return Columns(time, stamp, end, duration, {"laeq": laeq, **others}, marks, labels, plain_maximum)


def _other_levels(
    table: Table, usable: list[int], lmax: TimeWeighting | None
) -> tuple[dict[str, int], int | None]:
    """Also gives a maximum that could be Fast or Slow."""
    found = [(name, index) for index in usable if (name := other_level(table.titles[index]))]
    counts = Counter(name for name, _ in found)
    # With two of a kind there is no telling which belongs to this LAeq.
    levels = {name: index for name, index in found if counts[name] == 1}
    plain_maximum = levels.pop(PLAIN_MAXIMUM, None)
    if plain_maximum is not None and (lmax := lmax or time_weighting(table)):
        levels.setdefault("lafmax" if lmax == "fast" else "lasmax", plain_maximum)
        plain_maximum = None
    return levels, plain_maximum


def column_name(table: Table, index: int) -> str:
    return quoted(table.titles[index]) if table.titles[index] else str(index + 1)


def _named(table: Table, wanted: str, free: list[int]) -> int:
    def key(title: str) -> str:
        return "".join(title.casefold().split())

    for spell in (key, lambda title: key(re.sub(r"[\[(].*", "", title))):
        found = [index for index in free if spell(table.titles[index]) == key(wanted)]
        if len(found) == 1:
            return found[0]
    for index in free:
        if wanted == str(index + 1):
            return index
    raise FileError(
        f"--column {quoted(wanted)} does not name one column; give the title or number of one of "
        + _listed(table, free),
        table.title_line,
    )


def _likeliest(table: Table, usable: list[int], has_running_levels: bool) -> int:
    numeric = [index for index in usable if any(map(LEVEL.fullmatch, table.shapes(index)))]
    claims = {
        index: claim(title)
        for index in usable
        if not objection(title := table.titles[index])
        and not is_total_or_setting(title)
        and (claim(title) <= Claim.LEQ or (index in numeric and not _is_row_count(table, index)))
    }
    aside = [i for i in numeric if is_total_or_setting(table.titles[i]) and not objection(table.titles[i])]
    # Beside an LCeq or an Lmax, a column that does not call itself a level is something else.
    if aside or any(objection(table.titles[index]) for index in numeric):
        claims = {index: rank for index, rank in claims.items() if rank < Claim.UNKNOWN}
    best = [index for index, rank in claims.items() if rank == min(claims.values())]
    # LAeq15 beside a plain LAeq is a sliding mean.
    plain = [index for index in best if not re.search(r"eq\d", words(table.titles[index]))]
    if len(plain or best) == 1:
        return (plain or best)[0]
    raise FileError(_why_no_laeq(table, best, aside, numeric, has_running_levels), table.title_line)


def _why_no_laeq(
    table: Table, best: list[int], aside: list[int], numeric: list[int], has_running_levels: bool
) -> str:
    if best:
        return f"LAeq could be in any of the columns {_listed(table, best)}; choose one with --column"
    if aside:
        return (
            f"no column holds LAeq, and a total or a setting is not taken for it: {_listed(table, aside)}; "
            "if one is the level of each interval, name it with --column"
        )
    if has_running_levels:
        return (
            "there is no LAeq_dt column, and the running LAeq cannot stand in; set the meter to log LAeq_dt"
        )
    found = [
        f"{column_name(table, i)} {objection(table.titles[i]) or 'is not named as one'}" for i in numeric
    ]
    return "; ".join(["no column holds LAeq", *found[:4]])


def _is_row_count(table: Table, index: int) -> bool:
    if table.titles[index]:
        return re.fullmatch(_NOT_A_LEVEL, words(table.titles[index]) or "n") is not None
    return index == 0 and [row[0] for row in table.sample[:2]] in (["0", "1"], ["1", "2"])


def _refuse_unless_laeq(table: Table, index: int, *, is_running: bool) -> None:
    title = table.titles[index]
    cause = objection(title) or ("runs on from the start of the measurement" if is_running else None)
    line = other_weighting_line(table)
    if line and not cause and not says_a_weighted(title):
        cause = f"is not A-weighted (the header has {quoted(line.strip())})"
    if cause:
        raise FileError(f"column {column_name(table, index)} {cause}, so it cannot be LAeq", table.title_line)


def _listed(table: Table, indexes: list[int]) -> str:
    names = [f"{i + 1} ({column_name(table, i)})" if table.titles[i] else str(i + 1) for i in indexes[:12]]
    return ", ".join(names) + (", ..." if len(indexes) > 12 else "")
