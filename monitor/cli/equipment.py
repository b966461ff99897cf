"""`leqd equipment`: search the tables of machines."""

from typing import Annotated, Any

import typer

from drivers.errors import InputError
from monitor.cli.arguments import parsed
from monitor.cli.output import Format, FormatOption, print_rows, say

_VIBRATION = "vibration"


def equipment(
    words: Annotated[
        list[str] | None, typer.Argument(metavar="[WORD]...", help="Part of a name.", show_default=False)
    ] = None,
    table: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only fta, fta-2006, rcnm, rcnm-spec or vibration.")
    ] = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """List or search the equipment tables."""
    from monitor.prediction.equipment import (
        NOISE_TABLES,
        USUAL_TABLES,
        matching,
        nearest,
        noise_source,
        vibration_source,
    )
    from monitor.settings.words import choose

    tables = [*USUAL_TABLES, _VIBRATION]
    if table:
        tables = [parsed("--table", lambda name: choose(name, [*NOISE_TABLES, _VIBRATION]), table)]
    rows = [row for each in tables for row in _rows(each)]
    wanted, names = " ".join(words or ()), [row["name"] for row in rows]
    sources = [
        vibration_source(wanted) if each == _VIBRATION else noise_source(wanted, each) for each in tables
    ]
    found = [*matching(wanted, names), *(source.entry for source in sources if source)]
    if not found:
        found = nearest(wanted, names)
        if not found:
            raise InputError(f"no machine is named like {wanted!r}; `leqd equipment` lists them all")
        say(f"No machine is named {wanted!r}; did you mean {' or '.join(map(repr, found))}?")
    rows = [row for row in rows if row["name"] in found]
    if output_format is Format.TABLE:
        filled = [key for key in rows[0] if any(row[key] is not None for row in rows)]
        rows = [{key: row[key] for key in filled} for row in rows]
    print_rows("equipment", rows, output_format)


def _rows(table: str) -> list[dict[str, Any]]:
    from monitor.prediction.equipment import noise_table, vibration_table
    from monitor.prediction.tables import RCNM

    levels = ("lmax_50ft", "usage", "specified", "measured", "samples", "ppv_25ft_in_s", "vdb_25ft")
    blank = dict.fromkeys(("name", *levels, "table", "note"))
    if table == _VIBRATION:
        return [
            blank
            | {"name": name, "ppv_25ft_in_s": each.ppv_in_s, "vdb_25ft": round(each.vdb), "table": each.table}
            | {"note": "VdB estimated" if each.estimated else None}
            for name, each in vibration_table().items()
        ]
    rows = []
    for name, each in noise_table(table).items():
        row = blank | {"name": name, "lmax_50ft": each.lmax_db, "usage": each.usage, "table": each.table}
        if table.startswith("rcnm"):
            _, specified, measured, samples = RCNM[name]
            row |= {"specified": specified, "measured": measured, "samples": samples}
        rows.append(row | {"note": None if each.confirmed else "unconfirmed"})
    return rows
