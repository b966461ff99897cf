"""Results go to standard output as a table, JSON or CSV. Messages and progress go to standard error."""

import csv
import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import StrEnum
from typing import Annotated, Any

import typer


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


FormatOption = Annotated[Format, typer.Option("--format", case_sensitive=False, help="How to print results.")]


def shown(value: float | None, decimals: int = 1) -> str:
    """A number fit for a table."""
    return f"{value:.{decimals}f}" if value is not None and math.isfinite(value) else "-"


def shown_coverage(share: float) -> str:
    """Rounded down, so that only the whole is 100 %."""
    return f"{int(round(share * 100, 6))} %"


def say(message: str) -> None:
    print(message, file=sys.stderr)


def print_json(document: Mapping[str, Any]) -> None:
    members = ",\n".join(f"{json.dumps(key)}: {_json_member(value)}" for key, value in document.items())
    print("{\n  " + members.replace("\n", "\n  ") + "\n}")


def _json_member(value: object) -> str:
    """A list has a line for each item, which suits grep, and is several times quicker than indenting it."""
    if isinstance(value, list) and value:
        return "[\n  " + ",\n  ".join(map(json.JSONEncoder(allow_nan=False).encode, value)) + "\n]"
    return json.dumps(value, indent=2, allow_nan=False)


def print_csv(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_csv_cell(row.get(column)) for column in columns] for row in rows)


def _csv_cell(value: object) -> object:
    if isinstance(value, dict):
        return json.dumps(value)
    if isinstance(value, list):
        value = " ".join(map(str, value))
    # A spreadsheet would run such text as a formula.
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value
    return value


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]], title: str = "") -> None:
    """Plain aligned columns, never wrapped or cut, so that a row can be found with grep."""
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    numeric = [all(_is_number(row[index]) for row in rows) for index in range(len(headings))]
    lines = [title] if title else []
    for row in (headings, ["-" * width for width in widths], *rows):
        cells = zip(row, widths, numeric, strict=True)
        lines.append("  ".join(c.rjust(width) if right else c.ljust(width) for c, width, right in cells))
    print("\n".join(line.rstrip() for line in lines))


def print_rows(
    key: str, rows: Sequence[Mapping[str, Any]], output_format: Format, brief: Sequence[str] = ()
) -> None:
    """A result that is just a list, in any format. In JSON it stands under `key`. A table has the `brief` columns."""
    columns = list(rows[0]) if rows else []
    if output_format is Format.JSON:
        print_json({key: rows})
    elif not rows:
        say(f"There are no {key}.")
    elif output_format is Format.CSV:
        print_csv(columns, rows)
    else:
        columns = list(brief) or columns
        headings = [column.replace("_", " ") for column in columns]
        print_table(headings, [[_table_cell(row[column]) for column in columns] for row in rows])


def _table_cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    text = "-" if value is None else " ".join(map(str, value)) if isinstance(value, list) else str(value)
    # Notes come from other people, and must not be able to steer the terminal.
    return "".join(character if character.isprintable() else " " for character in text)


def _is_number(cell: str) -> bool:
    return cell in ("", "-") or cell.rstrip(" %").lstrip("+-<>≤≥ ").replace(".", "", 1).isdigit()


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with how much of `total` is done. Draws only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task(escape(label), total=total)
        yield lambda done: progress.update(task, completed=done)
