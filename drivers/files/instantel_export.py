"""The three layouts of an Instantel export (text, CSV and XML), taken apart into fields and samples."""

import csv
import html
import math
import re
from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from xml.parsers import expat

from drivers.files.file_errors import FileError, quoted
from drivers.files.tables.text import LONGEST_LINE_BYTES, Block, read_blocks
from drivers.vibration import AXES

LARGEST_FILE_BYTES = 64_000_000
MOST_FIELDS = 2000
DEEPEST_XML = 16

CHANNELS = dict(zip(("tran", "vert", "long"), AXES, strict=True))
NUMBER = r"[-+]?(?:[0-9]{1,9}(?:[.,][0-9]{0,20})?|[.,][0-9]{1,20})(?:[eE][-+]?[0-9]{1,2})?"
# No export with an over-range value has been seen, so this takes the likely spellings.
OVER_RANGE = re.compile(r"-?(?:oor(?:ange)?|out.?of.?range|over.?(?:range|load)?|\*+)(?: \S+)?", re.I)

_SAMPLE = re.compile(NUMBER)
_FIELD = re.compile(r'"?([^",;\t:]{1,80})"? ?[,;\t:](.*)')
_USB_SECTION = "waveformdatausbchannels"
_PADDING = ' \t",;'


@dataclass(frozen=True, slots=True)
class Field:
    name: str
    text: str
    line: int

    def refused(self, cause: str) -> FileError:
        return FileError(f"{self.name} is {quoted(self.text)}, {cause}", self.line)


class Export:
    """A file's contents, still in its own units. An over-range sample is infinite."""

    def __init__(self) -> None:
        self.axes: tuple[str, ...] = ()
        self.samples = array("d")
        self.broke_off = False
        self._fields: dict[str, list[Field]] = {}
        self._field_count = 0
        self._positions: list[int] = []
        self._width = 0

    def field(self, key: str) -> Field | None:
        """By its name in lower case, without spaces or hyphens. An empty field counts as absent."""
        if key not in self._fields:
            return None
        first, *others = self._fields[key]
        for other in others:
            if other.text != first.text:
                raise other.refused(f"but line {first.line} gave {quoted(first.text)}")
        return first

    def texts(self, key: str) -> list[str]:
        return [field.text for field in self._fields.get(key, [])]

    def add_field(self, name: str, text: str, line: int) -> None:
        self._field_count += 1
        if self._field_count > MOST_FIELDS:
            raise FileError(f"over {MOST_FIELDS:,} fields and no samples, so this is not a waveform", line)
        if not text:
            return
        field = Field(name, text, line)
        if _key(name) == "eventtype" and ("histogram" in text.lower() or "waveform" not in text.lower()):
            raise field.refused("and only waveform events can be read, not histograms; export the waveforms")
        self._fields.setdefault(_key(name), []).append(field)

    def name_columns(self, titles: list[str], line: int) -> None:
        keys = [_key(title) for title in titles]
        geophones = [key for key in keys if key.startswith(tuple(CHANNELS))]
        if not geophones or len(set(geophones) & set(CHANNELS)) < len(geophones):
            raise FileError(f"the channels are {quoted(' '.join(titles))}, not one Tran, Vert and Long", line)
        self.axes = tuple(axis for key, axis in CHANNELS.items() if key in keys)
        self._positions = [keys.index(key) for key in CHANNELS if key in keys]
        self._width = len(keys)

    def add_row(self, cells: list[str], line: int) -> None:
        if len(cells) != self._width:
            row = quoted(" ".join(cells))
            raise FileError(f"{row} is not a row of {self._width} samples; export the event again", line)
        self.samples.extend([_sample(cells[position], line) for position in self._positions])

    def is_whole_row(self, cells: list[str], decimals: int) -> bool:
        """Whether a row with no line end has every cell, and all the digits of the last."""
        return len(cells) == self._width and 0 < decimals <= _decimals(cells[-1])


def read_export(path: Path) -> Export:
    if path.stat().st_size > LARGEST_FILE_BYTES:
        raise FileError(f"the file is over {LARGEST_FILE_BYTES // 10**6} MB, which is too large for an event")
    export = Export()
    blocks = read_blocks(path, None)
    if (first := next(blocks, None)) is None:
        raise FileError("the file is empty")
    read = _Xml(export).read if first.data.lstrip().startswith(b"<") else _Text(export).read
    read(chain([first], blocks))
    return export


def _key(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def _sample(cell: str, line: int) -> float:
    if _SAMPLE.fullmatch(cell):
        return float(cell.replace(",", "."))
    if OVER_RANGE.fullmatch(cell) or (cell.startswith(">") and _SAMPLE.fullmatch(cell[1:])):
        return -math.inf if "-" in cell[:2] else math.inf
    raise FileError(f"the sample {quoted(cell)} is not a number; export the event again", line)


def _decimals(cell: str) -> int:
    return len(cell.replace(",", ".").partition(".")[2])


class _Text:
    """The text and CSV layouts, which differ only in what parts the cells."""

    def __init__(self, export: Export) -> None:
        self._export = export
        self._delimiter = ""
        self._decimals = 0

    def read(self, blocks: Iterable[Block]) -> None:
        for line, text, unended in _lines(blocks):
            if not self._export.axes:
                self._header(text, line, unended)
            elif "USB" in text.upper() and _USB_SECTION in _key(text):
                return
            else:
                self._row(text, line, unended)

    def _header(self, text: str, line: int, unended: bool) -> None:
        if unended and not _is_closed(text):
            return
        self._delimiter = next((mark for mark in "\t;," if mark in text.strip(_PADDING)), " ")
        cells = self._cells(text)
        if sum(_key(cell) in CHANNELS for cell in cells) > 1 and all(len(cell) < 16 for cell in cells):
            if not unended:
                self._export.name_columns(cells, line)
        elif _SAMPLE.fullmatch(cells[0]) and len(cells) > 2 and all(map(_SAMPLE.fullmatch, cells)):
            raise FileError("samples begin with no line of titles (Tran, Vert, Long) above them", line)
        else:
            field = _FIELD.match(text.strip())
            name, value = field.groups() if field else ("", "")
            self._export.add_field(name.strip(), value.strip(_PADDING), line)

    def _row(self, text: str, line: int, unended: bool) -> None:
        cells = self._cells(text)
        # A closing quote shows that the last number is whole.
        decimals = int(_is_closed(text)) if '"' in text else self._decimals
        if unended and not self._export.is_whole_row(cells, decimals):
            self._export.broke_off = True
            return
        self._export.add_row(cells, line)
        self._decimals = max(self._decimals, _decimals(cells[-1]))

    def _cells(self, text: str) -> list[str]:
        text = text.strip(" \t" + self._delimiter)
        cells = next(csv.reader([text], delimiter=self._delimiter, skipinitialspace=True))
        return [cell.strip() for cell in cells]


def _lines(blocks: Iterable[Block]) -> Iterator[tuple[int, str, bool]]:
    """Each line that holds something: its number, its text, and whether the file stopped within it."""
    for block in blocks:
        for line, text in enumerate(block.data.decode().split("\n"), block.first_line):
            if text.strip(_PADDING):
                yield line, text, block.ends_abruptly


def _is_closed(text: str) -> bool:
    return text.endswith('"') and text.count('"') % 2 == 0


class _Xml:
    """Read as a stream, so that whatever comes before a cut is kept."""

    def __init__(self, export: Export) -> None:
        self._export = export
        self._open: list[str] = []
        self._text: list[str] = []
        self._parts: list[str] = []
        self._parser = expat.ParserCreate("utf-8")
        self._parser.StartDoctypeDeclHandler = self._refuse_doctype
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text.append

    def read(self, blocks: Iterable[Block]) -> None:
        try:
            for block in blocks:
                data = block.data.lstrip() if block.first_line == 1 else block.data
                self._parser.Parse(data[:-1] if block.ends_abruptly else data)
        except expat.ExpatError as error:
            raise FileError(f"the XML is damaged: {expat.ErrorString(error.code)}", error.lineno) from None
        with suppress(expat.ExpatError):
            self._parser.Parse(b"", True)
        self._export.broke_off = bool(self._open)
        if len(self._open) > 1 and self._open[1].endswith(("PPV", "VectorSum")):
            # A peak whose unit was cut off is still a peak.
            self._export.add_field(self._open[1], " ".join(self._parts), self._line)

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber

    def _refuse_doctype(self, *_: object) -> None:
        raise FileError("the XML declares a document type or entities, which no export does", self._line)

    def _start(self, name: str, _attributes: object) -> None:
        self._open.append(name)
        self._text.clear()
        if len(self._open) > DEEPEST_XML:
            raise FileError(f"the XML is nested over {DEEPEST_XML} deep, which no export is", self._line)

    def _end(self, name: str) -> None:
        text = "".join(self._text).strip()
        self._text.clear()
        if "&" in text:
            # A bound such as <0.127 is escaped twice.
            text = html.unescape(text[:LONGEST_LINE_BYTES])
        if len(self._open) > 1 and self._open[1] == "WaveformDataChannels":
            self._end_in_samples(name, text)
        elif name == "Channel" and self._open[1:-1] == ["Channels"]:
            self._export.add_field(name, text, self._line)
        elif len(self._open) == 3 and name in ("Value", "Units"):
            self._parts.append(text)
        elif len(self._open) == 2:
            self._export.add_field(name, " ".join([*self._parts, text]).strip(), self._line)
            self._parts = []
        self._open.pop()

    def _end_in_samples(self, name: str, text: str) -> None:
        if name == "Cell":
            self._parts.append(text)
        elif name == "Row":
            if not self._export.axes:
                self._export.name_columns(self._export.texts("channel"), self._line)
            self._export.add_row(self._parts, self._line)
            self._parts = []
