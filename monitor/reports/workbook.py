"""An Excel workbook that is written row by row in little memory, and in which text is never a formula."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from typing import Any, BinaryIO, Self

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from monitor.reports.document import SHADE, Data

EXCEL_ROWS = 1_048_576
_TIME_COLUMNS = frozenset(("start", "end", "period_start", "period_end", "peak_time"))


class Workbook:
    def __init__(self, file: BinaryIO) -> None:
        self._book = xlsxwriter.Workbook(file, {"constant_memory": True, "remove_timezone": True})
        self._book.use_zip64()
        self._formats: dict[tuple[tuple[str, object], ...], Any] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._book.close()
        except FileCreateError as error:
            raise error.args[0] from None

    def look(self, **properties: object) -> Any:
        if (key := tuple(properties.items())) not in self._formats:
            self._formats[key] = self._book.add_format(properties)
        return self._formats[key]

    def sheet(self, wanted: str) -> Any:
        """Under the nearest name that Excel allows and no other sheet has."""
        stem = " ".join(re.sub(r"[^\w .,()-]", " ", wanted).split())[:26].strip() or "Sheet"
        taken = {"history", *(each.name.lower() for each in self._book.worksheets())}
        names = (f"{stem} {number}" if number > 1 else stem for number in range(1, len(taken) + 2))
        return self._book.add_worksheet(next(name for name in names if name.lower() not in taken))

    def list_sheet(self, name: str, headings: Sequence[str], widths: Sequence[float]) -> Any:
        sheet = self.sheet(name)
        for column, (heading, width) in enumerate(zip(headings, widths, strict=True)):
            sheet.set_column(column, column, width)
            put(sheet, 0, column, heading, self.look(bold=True, bg_color=SHADE, text_wrap=True))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, 0, len(headings) - 1)
        return sheet

    def add_data(self, data: Data) -> int:
        """Goes on to another sheet when one is full. Returns how many it took."""
        widths = [20 if name in _TIME_COLUMNS else max(11, len(name) + 4) for name in data.columns]
        clock = self.look(num_format="yyyy-mm-dd hh:mm:ss")
        sheet, sheets, row = self.list_sheet(data.name, data.columns, widths), 1, 0
        for values in data.rows():
            if (row := row + 1) == EXCEL_ROWS:
                sheet, sheets, row = self.list_sheet(data.name, data.columns, widths), sheets + 1, 1
            for column, name in enumerate(data.columns):
                if (value := values.get(name)) is None:
                    continue
                if name in _TIME_COLUMNS:
                    put(sheet, row, column, datetime.fromisoformat(str(value)), clock)
                else:
                    put(sheet, row, column, " ".join(value) if isinstance(value, list) else value)
        return sheets


def put(sheet: Any, row: int, column: int, value: object, look: Any = None) -> None:
    if value is None or value == "":
        sheet.write_blank(row, column, None, look)
    elif isinstance(value, str):
        # XlsxWriter would take <r>...</r> for its own markup, and copy it into the file as it is.
        sheet.write_string(row, column, f"{value} " if value.startswith("<r>") else value, look)
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value, look)
    elif isinstance(value, date):
        sheet.write_datetime(row, column, value, look)
    else:
        sheet.write_number(row, column, value, look)
