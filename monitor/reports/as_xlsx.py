"""A report as a workbook: a sheet for each section, then every log in full. Numbers stay numbers."""

import math
from collections.abc import Sequence
from datetime import date, datetime
from io import BytesIO
from typing import Any, BinaryIO

from monitor.reports import document as model
from monitor.reports.document import ACCENT, COLOURS, MUTED, RULE, SHADE, Tone, cell_text, cell_tone
from monitor.reports.workbook import Workbook, put

_COLUMNS, _COLUMN_WIDTH = 9, 17
_LINE_PT, _ROW_PX, _PICTURE_PX = 15, 20, 900


def write(report: model.Report, file: BinaryIO) -> list[str]:
    with Workbook(file) as book:
        for number, section in enumerate(report.sections):
            page = _Page(book, book.sheet(section.title))
            page.line(section.title if number else report.title, bold=True, font_size=16, font_color=ACCENT)
            if not number:
                page.line(f"{report.kind}, {report.subtitle}", font_color=MUTED)
            for block in section.blocks:
                page.add(block)
        for data in report.data:
            book.add_data(data)
    return []


def _put_row(book: Workbook, sheet: Any, row: int, cells: model.Row) -> None:
    for column, cell in enumerate(cells):
        look: dict[str, object] = {"valign": "top", "bottom": 1, "bottom_color": RULE}
        value: object = cell
        if (tone := cell_tone(cell)) is not Tone.PLAIN:
            look["font_color"], look["bg_color"] = COLOURS[tone]
        if isinstance(cell, model.Number):
            prefix, suffix = (f'"{text}"' if text else "" for text in (cell.prefix, cell.suffix))
            value, look["num_format"] = cell.value, f"{prefix}{0:.{cell.decimals}f}{suffix}"
        elif isinstance(cell, date):
            look["num_format"] = "yyyy-mm-dd hh:mm" if isinstance(cell, datetime) else "ddd d mmm yyyy"
            look["align"] = "left"
        elif isinstance(cell, str | model.Status):
            value, look["text_wrap"] = str(cell), True
        put(sheet, row, column, value, book.look(**look))


class _Page:
    def __init__(self, book: Workbook, sheet: Any) -> None:
        self._book, self._sheet, self._row = book, sheet, 0
        sheet.set_column(0, 15, _COLUMN_WIDTH)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)

    def line(self, text: str, first_column: int = 0, font_size: int = 11, **look: object) -> None:
        """Excel does not fit a row to merged cells, so its height is estimated."""
        lines = math.ceil(len(text) * font_size / 11 / ((_COLUMNS - first_column) * _COLUMN_WIDTH)) or 1
        wrapped = self._book.look(text_wrap=True, valign="top", font_size=font_size, **look)
        self._sheet.set_row(self._row, lines * _LINE_PT * font_size / 11 + 2)
        self._sheet.merge_range(self._row, first_column, self._row, _COLUMNS - 1, "", wrapped)
        put(self._sheet, self._row, first_column, text, wrapped)
        self._row += 1

    def add(self, block: model.Block) -> None:
        match block:
            case model.Heading(text):
                self._row += 1
                self.line(text, bold=True, font_size=12)
            case model.Paragraph(text):
                self.line(text)
            case model.Bullets(items):
                for item in items:
                    self.line(f"\N{BULLET} {item}")
            case model.Banner(headline, text, tone):
                ink, ground = COLOURS[tone]
                self.line(headline, bold=True, font_size=14, font_color=ink, bg_color=ground)
                self.line(text, bg_color=ground)
            case model.Facts(pairs) | model.Signature(pairs):
                self._pairs(pairs)
            case model.Table():
                self._table(block)
            case model.Picture():
                self._picture(block)
            case model.Listing():
                self._listing(block)

    def _pairs(self, pairs: Sequence[tuple[str, str]]) -> None:
        self._row += 1
        for label, text in pairs:
            put(self._sheet, self._row, 0, label, self._book.look(font_color=MUTED, valign="top"))
            self.line(text, first_column=1)

    def _table(self, table: model.Table) -> None:
        self._row += 1
        for column, (heading, is_right) in enumerate(zip(table.headings, table.numeric, strict=True)):
            look = self._book.look(
                bold=True, bg_color=SHADE, text_wrap=True, align="right" if is_right else "left"
            )
            put(self._sheet, self._row, column, heading, look)
        for row, cells in enumerate(table.rows, self._row + 1):
            _put_row(self._book, self._sheet, row, cells)
        self._row += len(table.rows) + 2

    def _picture(self, picture: model.Picture) -> None:
        width, height = picture.pixels
        scale = _PICTURE_PX / width
        options = {"image_data": BytesIO(picture.png), "x_scale": scale, "y_scale": scale}
        self._sheet.insert_image(self._row, 0, "plot.png", options | {"description": picture.caption})
        self._row += math.ceil(height * scale / _ROW_PX)
        self.line(picture.caption, font_color=MUTED)

    def _listing(self, listing: model.Listing) -> None:
        table = listing.table
        columns = zip(table.headings, *table.rows, strict=True)
        widths = [min(60, 4 + max(len(cell_text(cell)) for cell in column)) for column in columns]
        sheet = self._book.list_sheet(listing.name, table.headings, widths)
        for row, cells in enumerate(table.rows, 1):
            _put_row(self._book, sheet, row, cells)
        self.line(f'Listed in full on the sheet "{sheet.name}".')
