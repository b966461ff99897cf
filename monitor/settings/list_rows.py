"""The rows of a CSV or XLSX list, as the tables of keys that a site file would have."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from drivers.errors import InputError
from drivers.files.sheets import Sheet
from monitor.settings.words import suggestion

REMARKS = "notes"
_OTHER_WORDS = {
    **dict.fromkeys(("note", "comment", "comments", "remark", "remarks", "description"), REMARKS),
    **dict.fromkeys(("quantity", "qty", "number"), "count"),
    **dict.fromkeys(("longitude", "long", "lng"), "lon"),
    **dict.fromkeys(("equipment", "machine", "address"), "name"),
    **dict.fromkeys(("receptor", "receiver", "receptor_id"), "id"),
    "latitude": "lat",
    "easting": "x",
    "northing": "y",
    "usage_factor": "usage",
}
_UNIT = re.compile(
    r"(.+?)[\s_,]*[\s_(\[](ft|feet|m|metres|meters|km|yd|mi|in/s|mm/s|ft-lb|kj|%|percent|dba?|db\(a\)|vdb|deg|\xb0)[)\]]?"
)
_NO_UNIT_NEEDED = ("db", "dba", "db(a)", "vdb", "deg", "\xb0")
_TEXT_KEYS = ("id", "name", "phase", "track", "vibration", "hours", "days", "from", "to", "criteria")
_NUMBER = r"[-+]?(\d[\d,.]*|\.\d+)"


@dataclass(frozen=True)
class RowOrigin:
    """Where a table of keys came from. The site file may have filled in some of them."""

    path: Path
    row: int
    headings: dict[str, str]
    from_site_file: frozenset[str] = frozenset()

    def place(self, key: str | int | None = None) -> str:
        column = "" if key is None else f", column {self.headings.get(str(key), key)!r}"
        return f"{self.path}, row {self.row}{column}: "


def is_heading(cell: str, keys: Sequence[str]) -> bool:
    return _meaning(cell, keys)[0] in keys


def _meaning(heading: str, keys: Sequence[str]) -> tuple[str, str]:
    """A heading's key, and the unit that it gives the column's bare numbers."""
    words, unit = " ".join(unicodedata.normalize("NFKC", heading).lower().split()), ""
    if match := _UNIT.fullmatch(words):
        words, unit = match[1], "" if match[2] in _NO_UNIT_NEEDED else match[2].replace("percent", "%")
    key = re.sub(r"[\s_.-]+", "_", words).strip("_")
    key = _OTHER_WORDS.get(key, key)
    return next((each for each in keys if each.replace("_", "") == key.replace("_", "")), key), unit


def _columns(path: Path, sheet: Sheet, keys: Sequence[str]) -> dict[int, tuple[str, str]]:
    columns: dict[int, tuple[str, str]] = {}
    for index, heading in enumerate(sheet.headings):
        key, unit = _meaning(heading, keys)
        place = f"{path}, row {sheet.heading_row}, column {heading!r}"
        if not heading or heading.startswith("#") or key == REMARKS:
            continue
        if key not in keys:
            raise InputError(
                f"{place}: not known (start its heading with # to leave it out); {suggestion(key, keys)}"
            )
        if key in (each for each, _ in columns.values()):
            raise InputError(f"{place}: an earlier column gives {key!r} too")
        columns[index] = key, unit
    return columns


def tables_in(path: Path, sheet: Sheet, keys: Sequence[str]) -> Iterator[tuple[dict[str, Any], RowOrigin]]:
    columns = _columns(path, sheet, keys)
    headings = {key: sheet.headings[index] for index, (key, _) in columns.items()}
    numeric = [index for index, (key, _) in columns.items() if key not in _TEXT_KEYS]
    cells = (row[index] for _, row in sheet.rows for index in numeric)
    has_decimal_commas = any(re.match(r"[-+]?(\d+,(\d\d?|\d{4,})|0,\d+)(?![\d,.])", cell) for cell in cells)
    for number, row in sheet.rows:
        origin, table = RowOrigin(path, number, headings), dict[str, Any]()
        for index, (key, unit) in columns.items():
            if row[index].lower() in ("", "-", "n/a"):
                continue
            try:
                table[key] = _value(key, row[index], unit, has_decimal_commas, sheet.delimiter)
            except ValueError as error:
                raise InputError(f"{origin.place(key)}{error}") from None
        if table:
            yield table, origin


def _value(key: str, cell: str, unit: str, has_decimal_commas: bool, delimiter: str | None) -> Any:
    if key == "criteria":
        return [] if cell.lower() == "none" else re.split(r"[\s,;]+", cell)
    if key in ("from", "to") and not re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
        raise ValueError(f"{cell!r} is not a date that can be read only one way; write it like 2026-03-02")
    if key in _TEXT_KEYS:
        return cell
    # Either mark before three digits may be for thousands or decimals, where decimal commas are in use.
    mark = re.match(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?![\d.,])", cell)
    if mark and (has_decimal_commas or delimiter == ";") and key not in ("lat", "lon"):
        raise ValueError(
            f"the {mark[1]!r} in {cell!r} could mark thousands or decimals; drop it, or add a digit"
        )
    if has_decimal_commas:
        cell = re.sub(r"^([-+]?\d+),(?=\d+(?![\d.,]))", r"\1.", cell)
    if unit and re.fullmatch(_NUMBER, cell):
        if unit == "%" and 0 < float(cell.replace(",", "")) <= 1:
            raise ValueError(
                f"{cell} could be a share or a percentage; give it a % sign, or take % out of the heading"
            )
        return f"{cell} {unit}"
    return cell
