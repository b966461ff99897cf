"""Receptors and equipment that a site file takes from CSV or XLSX lists."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from drivers.errors import InputError
from drivers.files.sheets import Sheet, read_sheet
from monitor.settings.fields import path_from
from monitor.settings.phases import Equipment
from monitor.settings.receptors import Receptor
from monitor.settings.source import Source
from monitor.settings.words import suggestion

_REMARKS = "notes"
_OTHER_WORDS = {
    **dict.fromkeys(("note", "comment", "comments", "remark", "remarks", "description"), _REMARKS),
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


Origins = dict[tuple[str | int, ...], RowOrigin]


def take_lists(document: dict[str, Any], source: Source) -> Origins:
    """Replaces each table that names a `file` by that file's rows. Its other keys fill their empty cells.

    A list that `source` does not hold yet is read, and added to it.
    """
    origins: Origins = {}
    if isinstance(document.get("receptor"), list):
        document["receptor"] = _spread(document["receptor"], _Lists(source, Receptor), origins, ("receptor",))
    phases = document.get("phase")
    phases = [each if isinstance(each, dict) else {} for each in phases] if isinstance(phases, list) else []
    for number, phase in enumerate(phases):
        listed = phase.get("equipment")
        listed = [{"file": listed}] if isinstance(listed, str) else listed
        if isinstance(listed, list):
            lists = _Lists(
                source, Equipment, str(phase.get("name")), [str(each.get("name")) for each in phases]
            )
            phase["equipment"] = _spread(listed, lists, origins, ("phase", number, "equipment"))
    return origins


@dataclass(frozen=True)
class _Lists:
    """How to read the lists of one kind of table. With a `phase`, rows that name another are left out."""

    source: Source
    model: type[BaseModel]
    phase: str | None = None
    phases: Sequence[str] = ()

    def rows(self, table: dict[str, Any], place: str) -> list[tuple[dict[str, Any], RowOrigin]]:
        """Of the list that `table` names, at that place in the site file."""
        path = path_from(self.source.folder, Path(str(table["file"])))
        sheet_name = str(table["sheet"]) if "sheet" in table else None
        keys = [field.alias or name for name, field in self.model.model_fields.items() if name != "limits"]
        keys += [_REMARKS, *(["phase"] if self.phase else [])]
        if place not in self.source.lists:
            self.source.lists[place] = read_sheet(
                path, sheet_name, lambda heading: _meaning(heading, keys)[0] in keys
            )
        sheet = self.source.lists[place]
        found = [(row, origin) for row, origin in _tables(path, sheet, keys) if self._is_wanted(row, origin)]
        if not found:
            raise InputError(
                f"{path}: the list has no rows" + (f" for phase {self.phase!r}" if self.phase else "")
            )
        return found

    def _is_wanted(self, row: dict[str, Any], origin: RowOrigin) -> bool:
        if "phase" not in origin.headings:
            return True
        named = row.pop("phase", "")
        if named.casefold() not in (each.strip().casefold() for each in self.phases):
            cause = f"there is no phase {named!r}" if named else "the cell is empty"
            raise InputError(f"{origin.place('phase')}{cause}; {suggestion(named, self.phases)}")
        return bool(named.casefold() == str(self.phase).strip().casefold())


def _spread(tables: list[Any], lists: _Lists, origins: Origins, location: tuple[str | int, ...]) -> list[Any]:
    spread: list[Any] = []
    for index, table in enumerate(tables):
        if not isinstance(table, dict) or "file" not in table:
            spread.append(table)
            continue
        shared = {key: value for key, value in table.items() if key not in ("file", "sheet")}
        for row, origin in lists.rows(table, ".".join(map(str, (*location, index)))):
            origins[*location, len(spread)] = replace(
                origin, from_site_file=frozenset(shared.keys() - row.keys())
            )
            spread.append(shared | row)
    return spread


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
        if not heading or heading.startswith("#") or key == _REMARKS:
            continue
        if key not in keys:
            raise InputError(
                f"{place}: not known (start its heading with # to leave it out); {suggestion(key, keys)}"
            )
        if key in (each for each, _ in columns.values()):
            raise InputError(f"{place}: an earlier column gives {key!r} too")
        columns[index] = key, unit
    return columns


def _tables(path: Path, sheet: Sheet, keys: Sequence[str]) -> Iterator[tuple[dict[str, Any], RowOrigin]]:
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
