"""Windows as `assess`, `status` and `windows` give them: a table, rows of CSV, and an exit status."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import typer

from monitor.cli.output import print_table, shown, shown_coverage

if TYPE_CHECKING:
    from monitor.compliance.limits import Limit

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
    "value": lambda row: row["figure"] or "-",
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
    "reason": lambda row: row["reason"] or "",
}


def print_windows(windows: Sequence[Row]) -> None:
    """Columns that are empty throughout are left out."""
    columns = {heading: [cell(window) for window in windows] for heading, cell in _COLUMNS.items()}
    filled = {heading: cells for heading, cells in columns.items() if any(cells)}
    print_table(list(filled), list(zip(*filled.values(), strict=True)))


def flattened(window: Row) -> Row:
    """For CSV, with a column for each figure of the budget."""
    from monitor.results import NEWER_WINDOW_KEYS

    budget = window["budget"] or {}
    plain = {key: value for key, value in window.items() if key not in ("budget", *NEWER_WINDOW_KEYS)}
    return (
        plain
        | {f"budget_{key}": budget.get(key) for key in _BUDGET_KEYS}
        | {key: window[key] for key in NEWER_WINDOW_KEYS}
    )


def loud_day_lines(windows: Sequence[Row], limits: Iterable["Limit"]) -> Iterator[str]:
    """Where some days over a level are allowed, a day that is over is not yet a breach."""
    from monitor.compliance.metrics import metric_named
    from monitor.compliance.reasons import NOT_YET_DUE

    for limit in limits:
        own = [row for row in windows if row["criterion"] == limit.criterion and row["verdict"] == "exceeded"]
        days = {row["period_start"][:10] for row in own if row["metric"] == limit.metric}
        if days and (rule := limit.days_in_any):
            counts = [
                row for row in windows if row["criterion"] == limit.criterion and row["metric"] == "days_over"
            ]
            state = "is not yet broken"
            if any(row["reason"] and not row["reason"].startswith(NOT_YET_DUE) for row in counts):
                state = "may have been broken"
            if any(row["verdict"] == "exceeded" for row in counts):
                state = "is broken"
            yield (
                f"{metric_named(limit.metric).label} ({limit.criterion}) was over its level on {len(days)}"
                f" day{'s' * (len(days) > 1)}. The rule, {rule.days} days in any {rule.in_any}, {state}."
            )


def exit_if_exceeded(windows: Iterable[Row]) -> None:
    if any(window["tier"] in ("exceeded", "stop_work") for window in windows):
        raise typer.Exit(1)
