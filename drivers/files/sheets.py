"""A short list under a row of headings, from a text file or a workbook, as cells of text."""

import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from drivers.errors import InputError
from drivers.files.file_errors import FileError, quoted
from drivers.files.signatures import is_workbook
from drivers.files.tables.rows import Row, split_lines
from drivers.files.tables.text import read_blocks
from drivers.files.tables.workbooks import read_workbook

_LARGEST_BYTES = 16 * 2**20
_DELIMITERS = ",;\t|"
_MOST_TITLE_ROWS = 30
_NO_VALUE = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?:[^>]* t="e"|(?![^>]* t="str")[^>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)


class NoHeadingsError(InputError):
    """No early row has a cell that could be a heading."""


@dataclass(frozen=True)
class Sheet:
    """Rows are numbered as an editor shows them, and are as wide as the headings. A workbook has no delimiter."""

    heading_row: int
    headings: list[str]
    rows: list[Row]
    delimiter: str | None


def read_sheet(path: Path, sheet_name: str | None, is_heading: Callable[[str], bool]) -> Sheet:
    """The headings are the early row in which the most cells pass `is_heading`, so a title may stand above."""
    return read_sheet_and_preamble(path, sheet_name, is_heading)[0]


def read_sheet_and_preamble(
    path: Path, sheet_name: str | None, is_heading: Callable[[str], bool]
) -> tuple[Sheet, str]:
    """Also gives the text above the headings, with any comments."""
    try:
        readings = dict(_readings(path, sheet_name))
    except OSError as error:
        raise InputError(f"{path}: cannot read the list: {error.strerror}") from None
    except (FileError, ValueError):
        raise InputError(f"{path}: this is neither a CSV file nor a workbook") from None
    tables = {
        delimiter: [(number, cells) for number, cells in rows if not _is_comment(cells)]
        for delimiter, rows in readings.items()
    }
    scored = [
        (sum(map(is_heading, cells)), delimiter, rows[index:])
        for delimiter, rows in tables.items()
        for index, (_, cells) in enumerate(rows[:_MOST_TITLE_ROWS])
    ]
    score, delimiter, rows = max(scored, key=lambda each: each[0], default=(0, None, []))
    if not score:
        raise NoHeadingsError(
            f"{path}: found no row of headings; they are the site file's keys, such as name"
        )
    (heading_row, headings), *rows = rows
    if rows and next(filter(None, rows[-1][1])).lower().rstrip(":") in ("total", "totals", "sum"):
        rows.pop()
    body = [
        (number, _fitted(path, number, cells, headings, is_text=delimiter is not None))
        for number, cells in rows
        if cells != headings
    ]
    preamble = " ".join(" ".join(cells) for number, cells in readings[delimiter] if number < heading_row)
    return Sheet(heading_row, headings, body, delimiter), preamble


def _readings(path: Path, sheet_name: str | None) -> Iterator[tuple[str | None, list[Row]]]:
    """Each way in which the file might be split into cells, without empty rows."""
    if path.stat().st_size > _LARGEST_BYTES:
        raise InputError(f"{path}: over {_LARGEST_BYTES >> 20} MB, which is too large for a list")
    if is_workbook(path):
        yield None, _tidied(_workbook_rows(path, sheet_name))
        return
    text = b"".join(block.data for block in read_blocks(path, None)).decode()
    for delimiter in _DELIMITERS:
        yield delimiter, _tidied(split_lines(text, delimiter))


def _tidied(rows: Iterator[Row]) -> list[Row]:
    cleaned = ((number, [_plain(cell) for cell in cells]) for number, cells in rows)
    return [(number, cells) for number, cells in cleaned if any(cells)]


def _plain(cell: str) -> str:
    """Spreadsheets keep text from being converted by writing '... or ="..."."""
    return re.sub(r'^(?:=?"([^"]*)"|\'(.*))$', r"\1\2", " ".join(cell.split())).strip()


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("# ", "```")) and not any(cells[1:])


def _workbook_rows(path: Path, sheet_name: str | None) -> Iterator[Row]:
    try:
        workbook = read_workbook(path)
    except FileError as error:
        raise InputError(f"{path}: {error}") from None
    names = [sheet.name for sheet in workbook]
    sheets = [
        each for each in workbook if sheet_name is None or each.name.casefold() == sheet_name.casefold()
    ]
    filled = [sheet.data.decode() for sheet in sheets if sheet.data]
    if len(filled) > 1 or not sheets:
        raise InputError(
            f"{path}: say which sheet to read, with 'sheet': one of {', '.join(map(quoted, names))}"
        )
    _refuse_cells_without_a_value(path)
    for number, line in enumerate(filled[0].split("\n") if filled else [], 1):
        yield number, line.split("\t")


def _refuse_cells_without_a_value(path: Path) -> None:
    """Calamine reads an error, or a formula that was never worked out, as empty, and a default would fill it."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        for name in (each for each in archive.namelist() if each.startswith("xl/worksheets/sheet")):
            if found := _NO_VALUE.search(archive.read(name)):
                column, row = found[1].decode(), found[2].decode()
                raise InputError(
                    f"{path}, row {row}, column {column}: the cell holds an error, or a formula with no result; "
                    "mend it in a spreadsheet program and save again"
                )


def _fitted(path: Path, number: int, cells: list[str], headings: list[str], *, is_text: bool) -> list[str]:
    for index, cell in enumerate(cells):
        if cell and not (index < len(headings) and headings[index]):
            hint = "; put a cell that holds a comma in quotes" if is_text else ""
            raise InputError(
                f"{path}, row {number}, column {index + 1}: {quoted(cell)} is under no heading{hint}"
            )
    return (cells + [""] * len(headings))[: len(headings)]
