"""A program that prints the workbook on its standard input as text. `workbooks` runs it.

Calamine ends its process when an allocation fails, so it gets one of its own, with a limit on memory.
Each sheet is a form feed and the sheet's name, then a line of tab-separated cells for each row.
"""

import re
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, time

_CONTROLS = re.compile(r"[\x00-\x1f]+")


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.10f}".rstrip("0").removesuffix(".")
    if isinstance(cell, str):
        return cell and _CONTROLS.sub(" ", cell)
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date().isoformat()
    return str(cell)


def _lines(most_cells: int) -> Iterator[str]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    workbook = CalamineWorkbook.from_filelike(sys.stdin.buffer)
    for each in workbook.sheets_metadata:
        yield f"\f{_as_text(each.name)}"
        if each.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(each.name)
        if not sheet.start or not sheet.end:
            continue
        if (most_cells := most_cells - (sheet.end[0] + 1) * (sheet.end[1] + 1)) < 0:
            raise MemoryError
        # Calamine gives the empty rows above the first cell, but not the empty columns to its left.
        margin = "\t" * sheet.start[1]
        for cells in sheet.iter_rows():
            yield margin + "\t".join(map(_as_text, cells))


def _main(memory_bytes: int, most_cells: int) -> None:
    for kind, limit in ((resource.RLIMIT_AS, memory_bytes), (resource.RLIMIT_CORE, 0)):
        # A limit that is already lower cannot be raised.
        with suppress(ValueError):
            resource.setrlimit(kind, (limit, limit))
    try:
        # A buffer of its own, since Python may have been told to keep none.
        with open(sys.stdout.fileno(), "w", encoding="utf-8", errors="replace", closefd=False) as output:
            output.writelines(f"{line}\n" for line in _lines(most_cells))
    except MemoryError:
        sys.exit("memory allocation failed")
    except BaseException as error:  # A panic in calamine is not an Exception.
        sys.exit(str(error))


if __name__ == "__main__":
    _main(*map(int, sys.argv[1:]))
