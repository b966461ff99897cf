"""Windows as `assess`, `status` and `windows` give them: a table, rows of CSV, and an exit status."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import typer

from monitor.cli.output import print_table, shown, shown_coverage

Row = Mapping[str, Any]
_DECIMALS_BY_UNIT = {"mm/s": 3, "days": 0}
_BUDGET_KEYS = ("used", "recent", "reached_at", "hold", "hold_until", "warning")


def _level(key: str) -> Callable[[Row], str]:
    return lambda row: "" if row[key] is None else shown(row[key], _DECIMALS_BY_UNIT.get(row["unit"], 1))


def _share(row: Row) -> str:
    if row["budget"]:
        return f"{100 * row['budget']['used']:.0f} %"
    return "" if row["percent"] is None else f"{row['percent']:.0f} %"


def _clock(key: str) -> Callable[[Row], str]:
    return lambda row: row[key][:19].replace("T", " ").removesuffix(":00")


_COLUMNS: dict[str, Callable[[Row], str]] = {
    "station": lambda row: row.get("station", ""),
    "metric": lambda row: row["metric"],
    "period": lambda row: row["period"] or "",
    "start": _clock("start"),
    "end": _clock("end"),
    "measured": lambda row: _level("measured")(row) if row["measured"] != row["value"] else "",
    "value": lambda row: _level("value")(row) or "-",
    "unit": lambda row: row["unit"],
    "axis": lambda row: row["axis"] or "",
    "Hz": lambda row: shown(row["frequency_hz"]) if row["frequency_hz"] else "",
    "predicted": _level("predicted"),
    "coverage": lambda row: shown_coverage(row["coverage"]),
    "limit": _level("limit"),
    "of limit": _share,
    "verdict": lambda row: (row["verdict"] or "").replace("_", " "),
    "criterion": lambda row: row["criterion"] or "",
    "flags": lambda row: ", ".join(row["flags"]).replace("_", " "),
}


def print_windows(windows: Sequence[Row]) -> None:
    """Columns that are empty throughout are left out."""
    columns = {heading: [cell(window) for window in windows] for heading, cell in _COLUMNS.items()}
    filled = {heading: cells for heading, cells in columns.items() if any(cells)}
    print_table(list(filled), list(zip(*filled.values(), strict=True)))


def flattened(window: Row) -> Row:
    """For CSV, with a column for each figure of the budget."""
    budget = window["budget"] or {}
    plain = {key: value for key, value in window.items() if key != "budget"}
    return plain | {f"budget_{key}": budget.get(key) for key in _BUDGET_KEYS}


def exit_if_exceeded(windows: Iterable[Row]) -> None:
    if any(window["tier"] in ("exceeded", "stop_work") for window in windows):
        raise typer.Exit(1)
