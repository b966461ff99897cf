"""Finding the table among the first lines of a file: its delimiter, its titles and its first row."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from drivers.files.file_errors import FileError, quoted
from drivers.files.noise.titles import names_a_quantity
from drivers.files.tables.cells import NUMBER, PADDING, shape_of
from drivers.files.tables.rows import Row, split_lines
from drivers.files.tables.table import HEAD_LINES, Table
from drivers.files.tables.text import Block
from drivers.files.times.parsing import CLOCK, has, time_form

MOST_COLUMNS = 2000
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}

_MOST_TITLE_ROWS = 6
# Some patterns take time by the square of a cell's length.
_LONGEST_CELL = 500
_UNIT = re.compile(r"|[\[(].*[\])]|db ?\(?[a-z]?\)?|[acz]|[-=_ ]+|[ymdhs:/. -]+|utc|%", re.I)
_DECIBELS = re.compile(r"\W*db\W*[a-z]?\W*", re.I)
# What stands over a title: which of two times it is, or a Svantek profile with its weightings.
_OVER_A_TITLE = re.compile(r"|start|stop|end|(?:ch\d\W+)?p\d(?: \(.*\))?|1/[13] oct.*", re.I)


def head_of(blocks: Iterable[Block]) -> str:
    """The lines among which a table has to start."""
    head = b""
    for block in blocks:
        head += block.data
        if head.count(b"\n") >= HEAD_LINES or len(head) > 1_000_000:
            break
    return b"\n".join(head.split(b"\n", HEAD_LINES)[:-1]).decode() + "\n"


def find_delimiter(head: str) -> str:
    """The one that gives most rows with a time and a number."""
    # Rows that differ only in their digits are looked at once.
    shapes = re.sub("[1-9]", "0", head)

    def score(delimiter: str) -> tuple[int, int]:
        rows = Counter(tuple(cells) for _, cells in split_lines(shapes, delimiter))
        dated = [cells for cells in rows if _date_column(cells) is not None]
        with_number = sum(rows[cells] for cells in dated if _has_number(cells))
        return with_number, sum(rows[cells] for cells in dated if len(cells) > 1)

    scores = {delimiter: score(delimiter) for delimiter in DELIMITERS if delimiter != " "}
    best = max(scores, key=scores.__getitem__)
    return " " if score(" ")[0] > 2 * max(scores[best]) else best


def find_table(head: Sequence[Row]) -> Table:
    rows = [
        (line, [" ".join(cell.strip(PADDING).split())[:_LONGEST_CELL] for cell in cells])
        for line, cells in head
    ]
    rows = [(line, cells) for line, cells in rows if any(cells)]
    if not rows:
        raise FileError("the file is empty")
    for line, cells in rows:
        if len(cells) > MOST_COLUMNS:
            raise FileError(f"the row has over {MOST_COLUMNS:,} cells, so this is not a log", line)
    dated = _dated_rows(rows)
    sample = [rows[index][1] for index in dated]
    above = rows[: dated[0]]
    top = _title_row(above, sample)
    titles: list[str]
    if top is None:
        titles, preamble, title_line, first_line = [], above, rows[dated[0]][0], rows[dated[0]][0]
    else:
        titles, last = _join_titles(above, top, sample)
        preamble, title_line, first_line = above[:top], above[top][0], above[last][0] + 1
    width = len(titles) or Counter(map(len, sample)).most_common(1)[0][0]
    fewest = min(map(len, sample[:-1]), default=0)
    widest = max(width, *map(len, sample))
    titles, *sample = (cells + [""] * (widest - len(cells)) for cells in (titles, *sample))
    return Table([cells for _, cells in preamble], titles, title_line, first_line, sample, width, fewest)


def align_titles(table: Table) -> Table:
    """Between spaces, a date and a time are two columns under what may be one title."""
    titles = [title for title in table.titles if title.strip("#")]
    spare = table.fewest_cells - len(titles) if titles and table.fewest_cells else 0
    if spare not in (0, 1):
        raise FileError("the titles do not line up with the columns; save the table as CSV", table.title_line)
    titles = [""] * spare + titles
    padded = titles + [""] * (len(table.titles) - len(titles))
    return table._replace(titles=padded, width=len(titles) or table.width, hides_blanks=True)


def _date_column(cells: Sequence[str]) -> int | None:
    """A written date comes before a bare number, which may be only a row count."""
    bare_number = None
    for index, cell in enumerate(cells):
        if form := time_form(shape_of(cell)):
            if not has(form, "unix", "serial"):
                return index
            if bare_number is None:
                bare_number = index
    return bare_number


def _is_number(cell: str) -> bool:
    return NUMBER.fullmatch(shape_of(cell)) is not None


def _has_number(cells: Sequence[str]) -> bool:
    date = _date_column(cells)
    return any(_is_number(cell) for index, cell in enumerate(cells) if index != date)


def _has_letters(cell: str) -> bool:
    return re.search(r"[^\W\d]", cell) is not None


def _dated_rows(rows: Sequence[Row]) -> list[int]:
    """The rows of the table proper, as against a date in the header."""
    columns = [_date_column(cells) for _, cells in rows]
    full = [
        index for index, (_, cells) in enumerate(rows) if columns[index] is not None and _has_number(cells)
    ]
    if not full:
        line, cells = next((row for row in reversed(rows) if _date_column(row[1]) is not None), rows[-1])
        raise FileError(
            f"found no row with a date, a time and a level, such as '2026-03-02 07:00:00,61.5'; "
            f"this line has {quoted(', '.join(cells))}",
            line,
        )
    column = Counter(columns[index] for index in full).most_common(1)[0][0]
    first = next(index for index in full if columns[index] == column)
    while first and columns[first - 1] == column:
        first -= 1
    return [index for index in range(first, len(rows)) if columns[index] == column]


def _title_row(above: Sequence[Row], sample: Sequence[Sequence[str]]) -> int | None:
    """The nearest row that names a level, or else the nearest with any words over a number."""
    starts_with_a_number = any(_is_number(cells[0]) for cells in sample)
    worded, units = [], []
    for index in reversed(range(len(above))):
        cells = above[index][1]
        could_be_titles = any(map(_has_letters, cells[1:])) or (starts_with_a_number and len(cells) > 1)
        if not could_be_titles or any(map(_is_date_or_time, cells)):
            continue
        if _is_units(above, index):
            units.append(index)
        else:
            worded.append(index)
    for index in worded[:_MOST_TITLE_ROWS]:
        cells, nearest = above[index][1], above[worded[0]][1]
        if any(map(names_a_quantity, cells)) and sum(map(bool, cells)) >= sum(map(bool, nearest)):
            return index
    return next(iter(worded + units), None)


def _is_date_or_time(cell: str) -> bool:
    return bool(CLOCK.fullmatch(shape_of(cell)) or time_form(shape_of(cell)))


def _names_a_column(title: str) -> bool:
    return re.search("date|time", title, re.I) is not None or names_a_quantity(title)


def _is_units(rows: Sequence[Row], index: int) -> bool:
    """Nothing but units, or a bare "dB" under a title."""
    cells, upper = rows[index][1], rows[index - 1][1] if index else []
    return all(map(_UNIT.fullmatch, cells)) or any(
        _DECIBELS.fullmatch(cell) and names_a_quantity(title)
        for cell, title in zip(cells, upper, strict=False)
    )


def _fills_a_blank(titles: Sequence[Row], cells: Sequence[str], columns: set[int]) -> list[str]:
    """The words among `cells` that are in one of `columns` for which `titles` have nothing."""
    blank = columns - {index for _, row in titles for index, title in enumerate(row) if title}
    return [cell for index, cell in enumerate(cells) if index in blank and _has_letters(cell)]


def _join_titles(above: Sequence[Row], top: int, sample: Sequence[Sequence[str]]) -> tuple[list[str], int]:
    """With the rows round `top` that complete its titles or give units. Also gives the last row used."""
    filled = {index for cells in sample for index, cell in enumerate(cells) if cell}
    first = last = top
    while last + 1 < len(above) and (
        _is_units(above, last + 1)
        or any(map(_names_a_column, _fills_a_blank(above[top : last + 1], above[last + 1][1], filled)))
    ):
        last += 1
    while first and any(
        map(names_a_quantity, _fills_a_blank(above[first : last + 1], above[first - 1][1], filled - {0}))
    ):
        first -= 1
    if first and all(map(_OVER_A_TITLE.fullmatch, above[first - 1][1])):
        first -= 1
    columns = zip_longest(*(cells for _, cells in above[first : last + 1]), fillvalue="")
    return [" ".join(part for part in parts if part.strip("-=_ ")) for parts in columns], last
