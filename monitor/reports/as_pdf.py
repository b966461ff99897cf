"""A report as a PDF: US Letter, or A4 for a metric site."""

from collections.abc import Iterator
from io import BytesIO
from typing import Any, BinaryIO

from reportlab import platypus
from reportlab.lib import pagesizes
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from monitor.reports import document as model
from monitor.reports.document import ACCENT, COLOURS, INK, MUTED, RULE, SHADE, Tone, cell_text, cell_tone
from monitor.reports.lettering import BOLD, REGULAR, Lettering

_MARGIN_PT = 50
_FRAME_PADDING_PT = 6
_CELL_PT = 7.2
_PADDING_PT = 4
_TALLEST_PICTURE_PT = 520


def _style(size_pt: float, font: str = REGULAR, colour: str = INK, **more: Any) -> ParagraphStyle:
    return ParagraphStyle(
        "", fontName=font, fontSize=size_pt, leading=size_pt * 1.35, textColor=HexColor(colour), **more
    )


_BODY = _style(8.6, spaceAfter=5)
_SMALL = _style(7.2, colour=MUTED, spaceAfter=7)
_BULLET = _style(8.6, spaceAfter=2.5, leftIndent=11, bulletFontName=REGULAR, bulletFontSize=8.6)
_HEADING = _style(9.6, BOLD, spaceBefore=9, spaceAfter=4)
_SECTION = _style(13, BOLD, ACCENT, spaceBefore=16, spaceAfter=2)


def write(report: model.Report, file: BinaryIO) -> list[str]:
    page = pagesizes.A4 if report.is_metric else pagesizes.LETTER
    setter = _Typesetter(page[0] - 2 * _MARGIN_PT)
    story = list(setter.story(report))
    footer = setter.lettering.plain(f"{report.title[:45]}  |  {report.subtitle}")

    def draw_footer(canvas: Canvas, _: object) -> None:
        canvas.saveState()
        canvas.setFont(REGULAR, 7)
        canvas.setFillColor(MUTED)
        canvas.drawString(_MARGIN_PT, 30, footer[:110])
        canvas.translate(page[0] - _MARGIN_PT - 12, 30)
        canvas.drawRightString(0, 0, f"Page {canvas.getPageNumber()} of ")
        canvas.doForm("pages")
        canvas.restoreState()

    side = _MARGIN_PT - _FRAME_PADDING_PT
    platypus.SimpleDocTemplate(
        file,
        pagesize=page,
        leftMargin=side,
        rightMargin=side,
        topMargin=side,
        bottomMargin=side,
        title=f"{report.title}: {report.kind}, {report.subtitle}",
        author="",
        creator="leqd",
        initialFontName=REGULAR,
    ).build(story, onFirstPage=draw_footer, onLaterPages=draw_footer, canvasmaker=_CountingCanvas)
    if lacking := "".join(setter.lettering.lacking):
        return [
            f"the PDF's font cannot draw {lacking[:20]}, so their codes stand in; HTML and XLSX have them"
        ]
    return []


class _CountingCanvas(Canvas):
    def save(self) -> None:
        self.beginForm("pages", lowery=-5)
        self.setFont(REGULAR, 7)
        self.setFillColor(MUTED)
        self.drawString(0, 0, str(self.getPageNumber() - 1))
        self.endForm()
        super().save()


class _Bookmark(Flowable):
    def __init__(self, title: str, key: str) -> None:
        super().__init__()
        self._title, self._key = title, key

    def draw(self) -> None:
        self.canv.bookmarkHorizontal(self._key, 0, 0)
        self.canv.addOutlineEntry(self._title, self._key)


class _Typesetter:
    def __init__(self, width_pt: float) -> None:
        self.width_pt = width_pt
        self.lettering = Lettering()

    def _text(self, text: str, style: ParagraphStyle, bullet: str | None = None) -> Flowable:
        return platypus.Paragraph(self.lettering.markup(text), style, bulletText=bullet)

    def story(self, report: model.Report) -> Iterator[Flowable]:
        yield self._text(report.kind, _style(10.5, colour=MUTED))
        yield self._text(report.title, _style(21, BOLD))
        yield self._text(report.subtitle, _style(10.5, colour=MUTED, spaceAfter=12))
        for number, section in enumerate(report.sections):
            blocks = list(section.printed)
            flowables = [list(self._block(block)) for block in blocks]
            if number:
                yield (
                    platypus.PageBreak()
                    if section.starts_page
                    else _room(self._opening_pt(blocks, flowables))
                )
                yield _Bookmark(section.title, f"s{number}")
                yield self._text(section.title, _SECTION)
                yield platypus.HRFlowable(width="100%", thickness=1, color=ACCENT, spaceAfter=7)
            for index, block in enumerate(blocks):
                if isinstance(block, model.Heading):
                    yield _room(45 + self._unbroken_pt(flowables[index + 1]))
                yield from flowables[index]
        if self.lettering.lacking:
            yield platypus.Spacer(0, 10)
            yield self._text("A letter that this PDF's font lacks is given by its Unicode number.", _SMALL)

    def _opening_pt(self, blocks: list[model.Printed], flowables: list[list[Flowable]]) -> float:
        """The room that a section needs to start on a page. A signature stays with what it vouches for."""
        if any(isinstance(block, model.Signature) for block in blocks):
            return 100 + self._unbroken_pt([each for block in flowables for each in block])
        return 70 if len(blocks) == 1 and isinstance(blocks[0], model.Paragraph) else 170

    def _unbroken_pt(self, flowables: list[Flowable]) -> float:
        """How much of a block should stay with its heading: all of it, unless it takes most of a page."""
        height_pt = sum(each.wrap(self.width_pt, 10_000)[1] for each in flowables)
        return height_pt if height_pt <= _TALLEST_PICTURE_PT else 60

    def _block(self, block: model.Printed) -> Iterator[Flowable]:
        match block:
            case model.Heading(text):
                yield self._text(text, _HEADING)
            case model.Paragraph(text, is_small):
                yield self._text(text, _SMALL if is_small else _BODY)
            case model.Bullets(items):
                yield from (self._text(item, _BULLET, "\N{BULLET}") for item in items)
                yield platypus.Spacer(0, 3)
            case model.Banner():
                yield self._banner(block)
            case model.Facts():
                yield self._facts(block)
            case model.Table():
                yield self._table(block)
            case model.Picture(png, caption):
                image = platypus.Image(BytesIO(png), *self._size_pt(block))
                cell = [image, self._text(caption, _SMALL)]
                yield platypus.Table([[cell]], [self.width_pt], style=_padding(0, 3))
            case model.Signature():
                yield self._signature(block)

    def _size_pt(self, picture: model.Picture) -> tuple[float, float]:
        width, height = picture.pixels
        scale = min(self.width_pt / width, _TALLEST_PICTURE_PT / height)
        return width * scale, height * scale

    def _banner(self, banner: model.Banner) -> Flowable:
        ink, ground = COLOURS[banner.tone]
        words = [
            self._text(banner.headline, _style(14.5, BOLD, ink, spaceAfter=4)),
            self._text(banner.text, _style(9.4)),
        ]
        style: list[Any] = [("BACKGROUND", (0, 0), (0, 0), ground), ("LINEBEFORE", (0, 0), (0, 0), 4, ink, 0)]
        style += _padding(12, 10)
        return platypus.Table([[words]], [self.width_pt], style=style, spaceAfter=10)

    def _facts(self, facts: model.Facts) -> Flowable:
        label, value = _style(8.2, colour=MUTED), _style(8.2)
        rows = [[self._text(name, label), self._text(text, value)] for name, text in facts.pairs]
        style = [*_padding(0, 1.2), ("VALIGN", (0, 0), (-1, -1), "TOP")]
        return platypus.Table(rows, [105, self.width_pt - 105], style=style, spaceAfter=7)

    def _signature(self, signature: model.Signature) -> Flowable:
        gap_pt, count = 18, len(signature.lines)
        rows = [
            [cell for _, text in signature.lines for cell in (self._text(text, _BODY), "")][:-1],
            [cell for label, _ in signature.lines for cell in (self._text(label, _SMALL), "")][:-1],
        ]
        widths = [(self.width_pt + gap_pt) / count - gap_pt, gap_pt] * count
        style = [*_padding(0, 2), *(("LINEBELOW", (2 * n, 0), (2 * n, 0), 0.6, INK) for n in range(count))]
        return platypus.Table(rows, widths[:-1], [50, 14], style=style, splitByRow=0)

    def _table(self, table: model.Table) -> Flowable:
        texts = [[self.lettering.plain(cell_text(c)) for c in row] for row in (table.headings, *table.rows)]
        tones = [[Tone.PLAIN] * len(table.headings), *([cell_tone(c) for c in row] for row in table.rows)]
        fonts = [
            [BOLD if tone is Tone.BAD or not n else REGULAR for tone in row] for n, row in enumerate(tones)
        ]
        widths, numeric = _column_widths(texts, fonts, self.width_pt), table.numeric
        style: list[Any] = [
            *_padding(_PADDING_PT, 1.7),
            ("FONT", (0, 0), (-1, -1), REGULAR, _CELL_PT, _CELL_PT * 1.35),
            ("FONT", (0, 0), (-1, 0), BOLD, _CELL_PT, _CELL_PT * 1.35),
            ("TEXTCOLOR", (0, 0), (-1, -1), INK),
            ("VALIGN", (0, 0), (-1, -1), "TOP"),
            ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
            ("BACKGROUND", (0, 0), (-1, 0), SHADE),
            ("LINEBELOW", (0, 0), (-1, -1), 0.4, RULE),
            *(("ALIGN", (x, 0), (x, -1), "RIGHT") for x, is_right in enumerate(numeric) if is_right),
        ]
        cells: list[list[Any]] = [list(row) for row in texts]
        for y, row in enumerate(texts):
            for x, text in enumerate(row):
                (ink, ground), font, at = COLOURS[tones[y][x]], fonts[y][x], ((x, y), (x, y))
                if tones[y][x] is not Tone.PLAIN:
                    style += [("BACKGROUND", *at, ground), ("TEXTCOLOR", *at, ink), ("FONTNAME", *at, font)]
                # Paragraphs are slow, so only a cell that has to wrap gets one.
                if "\n" in text or _width_pt([text], font) > widths[x]:
                    cells[y][x] = self._text(
                        text, _style(_CELL_PT, font, ink, alignment=TA_RIGHT * numeric[x])
                    )
        return platypus.Table(cells, widths, style=style, repeatRows=1, splitInRow=100, spaceAfter=6)


def _room(height_pt: float) -> Flowable:
    return platypus.CondPageBreak(height_pt)


def _padding(across_pt: float, down_pt: float) -> list[Any]:
    sides = {"LEFT": across_pt, "RIGHT": across_pt, "TOP": down_pt, "BOTTOM": down_pt}
    return [(f"{side}PADDING", (0, 0), (-1, -1), size) for side, size in sides.items()]


def _width_pt(pieces: list[str], font: str) -> float:
    return max((stringWidth(each, font, _CELL_PT) for each in pieces), default=0) + 2 * _PADDING_PT + 0.1


def _column_widths(texts: list[list[str]], fonts: list[list[str]], total_pt: float) -> list[float]:
    """Each column gets its longest word, then short cells stay on one line, and long ones share the rest."""
    columns = [
        [(row[x], row_fonts[x]) for row, row_fonts in zip(texts, fonts, strict=True)]
        for x in range(len(texts[0]))
    ]
    words = [min(90, max(_width_pt(text.split(), font) for text, font in each)) for each in columns]
    body = [
        max((_width_pt(text.split("\n"), font) for text, font in each[1:]), default=0) for each in columns
    ]
    heads = [_width_pt(each[0][0].split("\n"), BOLD) for each in columns]
    widths = [0.0] * len(columns)
    for wanted in (words, [min(each, 80) for each in body], [min(each, 300) for each in body], heads):
        extra = [max(0, want - width) for want, width in zip(wanted, widths, strict=True)]
        share = min(1, max(0, total_pt - sum(widths)) / (sum(extra) or 1))
        widths = [width + share * more for width, more in zip(widths, extra, strict=True)]
    return [width * total_pt / sum(widths) + 1e-6 for width in widths]
