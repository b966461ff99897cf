"""Receptors and equipment that a site file takes from CSV or XLSX lists."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from drivers.errors import InputError
from drivers.files.sheets import read_sheet
from monitor.settings.fields import keys_of, path_from
from monitor.settings.list_rows import REMARKS, RowOrigin, is_heading, tables_in
from monitor.settings.phases import Equipment
from monitor.settings.receptors import Receptor
from monitor.settings.source import Source
from monitor.settings.words import suggestion

_Location = tuple[str | int, ...]
_Rows = list[tuple[dict[str, Any], RowOrigin]]
Origins = dict[_Location, RowOrigin]

_RECEPTOR_COLUMNS = (*(key for key in keys_of(Receptor) if key != "limits"), REMARKS)
_EQUIPMENT_COLUMNS = (*keys_of(Equipment), REMARKS, "phase")


class _List(NamedTuple):
    path: Path
    sheet: str | None


def take_lists(document: dict[str, Any], source: Source) -> Origins:
    """Replaces each table that names a `file` by that file's rows. Its other keys fill their empty cells.

    A list that `source` does not hold yet is read, and added to it. Whatever has the wrong shape is left
    for the site's own checks to refuse.
    """
    phases = document.get("phase")
    phases = [each if isinstance(each, dict) else {} for each in phases] if isinstance(phases, list) else []
    lists = _Lists(source, {str(phase.get("name")): _equipment_of(phase) for phase in phases})
    if isinstance(document.get("receptor"), list):
        document["receptor"] = lists.spread(document["receptor"], ("receptor",))
    for number, phase in enumerate(phases):
        if tables := _equipment_of(phase):
            phase["equipment"] = lists.spread(tables, ("phase", number, "equipment"), str(phase.get("name")))
    return lists.origins


def _equipment_of(phase: dict[str, Any]) -> list[Any]:
    equipment = phase.get("equipment")
    if isinstance(equipment, str):
        return [{"file": equipment}]
    return equipment if isinstance(equipment, list) else []


class _Lists:
    def __init__(self, source: Source, equipment_by_phase: Mapping[str, Sequence[object]]) -> None:
        self._source = source
        self._taken_by = {
            phase: set(map(self._named_by, tables)) for phase, tables in equipment_by_phase.items()
        }
        self.origins: Origins = {}

    def spread(self, tables: list[Any], location: _Location, phase: str | None = None) -> list[Any]:
        """The tables are a `phase`'s equipment, or else receptors."""
        spread: list[Any] = []
        for index, table in enumerate(tables):
            if (named := self._named_by(table)) is None:
                spread.append(table)
                continue
            shared = {key: value for key, value in table.items() if key not in ("file", "sheet")}
            for row, origin in self._rows(named, (*location, index), phase):
                filled = frozenset(shared.keys() - row.keys())
                self.origins[*location, len(spread)] = replace(origin, from_site_file=filled)
                spread.append(shared | row)
        return spread

    def _named_by(self, table: object) -> _List | None:
        if not isinstance(table, dict) or "file" not in table:
            return None
        path = path_from(self._source.folder, Path(str(table["file"])))
        return _List(path, str(table["sheet"]).casefold() if "sheet" in table else None)

    def _rows(self, named: _List, location: _Location, phase: str | None) -> _Rows:
        keys = _RECEPTOR_COLUMNS if phase is None else _EQUIPMENT_COLUMNS
        sheets, place = self._source.lists, ".".join(map(str, location))
        if place not in sheets:
            sheets[place] = read_sheet(named.path, named.sheet, partial(is_heading, keys=keys))
        rows = [
            (row, origin)
            for row, origin in tables_in(named.path, sheets[place], keys)
            if "phase" not in origin.headings
            or phase in self._phases_meant(row.pop("phase", ""), origin, named)
        ]
        if not rows:
            raise InputError(
                f"{named.path}: the list has no rows" + (f" for phase {phase!r}" if phase else "")
            )
        return rows

    def _phases_meant(self, cell: str, origin: RowOrigin, named: _List) -> list[str]:
        meant = [phase for phase in self._taken_by if phase.strip().casefold() == cell.casefold()]
        if not meant:
            cause = f"there is no phase {cell!r}" if cell else "the cell is empty"
            raise InputError(f"{origin.place('phase')}{cause}; {suggestion(cell, self._taken_by)}")
        if not any(named in self._taken_by[phase] for phase in meant):
            raise InputError(
                f"{origin.place('phase')}phase {cell!r} does not take this list, so the row would be lost; "
                "name the list in its 'equipment' too"
            )
        return meant
