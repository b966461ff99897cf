"""A report before it has a format. The PDF, HTML and XLSX writers all take this, so they cannot disagree."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum

ACCENT, INK, MUTED, RULE, SHADE = "#1f4e79", "#1c2530", "#5a6572", "#cfd5dc", "#f1f4f7"


class Tone(StrEnum):
    PLAIN = "plain"
    GOOD = "good"
    DOUBT = "doubt"
    BAD = "bad"


# Ink and ground. Words or a mark always say the same as the colour.
COLOURS = {
    Tone.PLAIN: (INK, SHADE),
    Tone.GOOD: ("#17633a", "#e5f3ea"),
    Tone.DOUBT: ("#7a4f00", "#fdf3d9"),
    Tone.BAD: ("#a61b1b", "#fbe6e4"),
}


@dataclass(frozen=True)
class Number:
    value: float
    decimals: int = 1
    suffix: str = ""
    tone: Tone = Tone.PLAIN
    prefix: str = ""

    def __str__(self) -> str:
        return f"{self.prefix}{self.value:,.{self.decimals}f}{self.suffix}"


@dataclass(frozen=True)
class Status:
    words: str
    tone: Tone

    def __str__(self) -> str:
        return self.words


Cell = str | int | Number | Status | date | None
Row = Sequence[Cell]


def cell_text(cell: Cell) -> str:
    if isinstance(cell, datetime):
        return f"{cell:%Y-%m-%d %H:%M}" + (f":{cell:%S}" if cell.second else "")
    if isinstance(cell, date):
        return f"{cell:%a} {cell.day} {cell:%b}"
    if isinstance(cell, int):
        return f"{cell:,}"
    return "\N{EN DASH}" if cell is None else str(cell)


def cell_tone(cell: Cell) -> Tone:
    return cell.tone if isinstance(cell, Number | Status) else Tone.PLAIN


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    is_small: bool = False


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Banner:
    headline: str
    text: str
    tone: Tone


@dataclass(frozen=True)
class Facts:
    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Row]

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it is set flush right."""
        columns = ([row[index] for row in self.rows] for index in range(len(self.headings)))
        return [all(cell is None or isinstance(cell, int | Number) for cell in each) for each in columns]

    def without_empty_columns(self) -> "Table":
        kept = [n for n in range(len(self.headings)) if any(row[n] not in (None, "") for row in self.rows)]
        return Table([self.headings[n] for n in kept], [[row[n] for n in kept] for row in self.rows])


@dataclass(frozen=True)
class Picture:
    png: bytes
    caption: str
    lacks_letters: bool = False

    @property
    def pixels(self) -> tuple[int, int]:
        return int.from_bytes(self.png[16:20]), int.from_bytes(self.png[20:24])


@dataclass(frozen=True)
class Signature:
    """A line to write on for each label, with any text that is known already."""

    lines: Sequence[tuple[str, str]]


Printed = Heading | Paragraph | Bullets | Banner | Facts | Table | Picture | Signature


@dataclass(frozen=True)
class Listing:
    """A log of any length. A workbook has all of `table`, on a sheet of its own; pages have `printed`."""

    name: str
    table: Table
    printed: Sequence[Printed]


Block = Printed | Listing


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    starts_page: bool = False

    @property
    def printed(self) -> Iterator[Printed]:
        for block in self.blocks:
            yield from block.printed if isinstance(block, Listing) else [block]


@dataclass(frozen=True)
class Data:
    """Rows for other programs, with times in ISO 8601."""

    name: str
    columns: Sequence[str]
    rows: Callable[[], Iterable[Mapping[str, object]]]


@dataclass(frozen=True)
class Report:
    """The first section is the front page. Only a workbook has `data`."""

    kind: str
    title: str
    subtitle: str
    sections: Sequence[Section]
    is_metric: bool
    data: Sequence[Data] = ()


def listing(name: str, table: Table, rank: Sequence[float], which: str, most: int = 40) -> Listing:
    """Pages get the rows that `rank` highest, in their own order. `which` says what those are, like "longest"."""
    kept = sorted(sorted(range(len(rank)), key=lambda n: -rank[n])[:most])
    printed: list[Printed] = [Table(table.headings, [table.rows[n] for n in kept]).without_empty_columns()]
    if len(kept) < len(rank):
        words = f"These are the {len(kept)} {which}, of {len(rank):,}. The XLSX form of this report lists them all."
        printed.insert(0, Paragraph(words))
    return Listing(name, table, printed)
