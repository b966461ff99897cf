"""Splitting lines into cells."""

import csv
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from drivers.files.tables.cells import Bytes, Cells
from drivers.files.tables.text import Block
from drivers.readings import Bools, Ints

# No time or level is this long, even when padded.
_WIDEST_CELL = 96
_MOST_LINES_IN_A_CELL = 6
_UNIT_SEPARATOR = "\x1f"
_LF, _SPACE = ord("\n"), ord(" ")
_MARGIN = b" " * (_WIDEST_CELL + 1)

# A line number, and the cells of the row that starts there.
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Rows(ABC):
    lines: Ints
    cell_count: Ints

    @staticmethod
    def split(block: Block, delimiter: str) -> "Rows":
        """With numpy, unless quotes call for the csv module. A space stands for any run of blanks."""
        if delimiter == " ":
            tabbed = b"\n".join(b"\t".join(line.split()) for line in block.data.split(b"\n"))
            block, delimiter = replace(block, data=tabbed), "\t"
        has_quotes = b'"' in block.data
        if not has_quotes and (aligned := _AlignedRows.of(block, delimiter)):
            return aligned
        chars, edges = _find_edges(block, delimiter)
        if has_quotes:
            quotes = np.flatnonzero(chars == ord('"'))
            inside = np.searchsorted(quotes, edges) % 2 == 1
            opens_a_cell = np.isin(chars[quotes[::2] - 1], (ord(delimiter), _LF, _SPACE, ord('"'), ord("=")))
            if (chars[edges[inside]] == _LF).any() or not opens_a_cell.all():
                return Rows.from_cells(list(split_lines(block.data.decode(), delimiter, block.first_line)))
            edges = edges[~inside]
        return _RaggedRows.between(chars, edges, np.arange(block.lines.start, block.lines.stop))

    @staticmethod
    def from_cells(rows: Sequence[tuple[int, Sequence[str]]]) -> "Rows":
        """From each row's line number and cells."""
        data = "".join(
            _UNIT_SEPARATOR.join(re.sub("[\n\x1f]", " ", cell) for cell in cells) + "\n" for _, cells in rows
        ).encode()
        chars, edges = _find_edges(Block(data, 1, len(data)), _UNIT_SEPARATOR)
        return _RaggedRows.between(chars, edges, np.array([line for line, _ in rows], np.int64))

    def __len__(self) -> int:
        return len(self.lines)

    @abstractmethod
    def __getitem__(self, rows: Bools | slice) -> "Rows": ...

    def cells(self, *columns: int) -> Cells:
        """One column, or several joined by spaces. A cell that a short row lacks is blank."""
        parts = [self._chars(columns[0])]
        for column in columns[1:]:
            parts += [np.full((1, len(self)), _SPACE, np.uint8), self._chars(column)]
        return Cells(np.concatenate(parts) if len(parts) > 1 else parts[0])

    @abstractmethod
    def _chars(self, column: int) -> Bytes:
        """As `Cells` takes them, with spaces for quotes."""


@dataclass(frozen=True)
class _AlignedRows(Rows):
    """Lines without quotes whose cells start at the same places, as most loggers write them.

    Only the line ends have to be searched for, and a column is a slice of `text`, which has a row a line.
    """

    text: Bytes
    starts: tuple[int, ...]
    last_length: Bytes

    @classmethod
    def of(cls, block: Block, delimiter: str) -> "_AlignedRows | None":
        sample = block.data[:4096].split(b"\n", 10)[:-1]
        widths = {tuple(map(len, line.split(delimiter.encode())[:-1])) for line in sample}
        if len(widths) != 1:
            return None
        starts = (0, *accumulate(width + 1 for width in widths.pop()))
        chars, count = np.frombuffer(block.data, np.uint8), len(block.lines)
        if np.count_nonzero(chars == ord(delimiter)) != count * (len(starts) - 1):
            return None
        firsts = np.append(-1, block.line_ends[:-1])
        firsts += 1
        last_length = block.line_ends - firsts
        last_length -= starts[-1]
        widest = int(last_length.max())
        if last_length.min() < 0 or max(widest, *np.diff(starts), 0) >= _WIDEST_CELL:
            return None
        text = _fetch_lines(chars, firsts, starts[-1] + widest + 1)
        if not all((text[:, start - 1] == ord(delimiter)).all() for start in starts[1:]):
            return None
        lines = np.arange(block.lines.start, block.lines.stop)
        return cls(lines, np.full(count, len(starts)), text, starts, last_length.astype(np.uint8))

    def __getitem__(self, rows: Bools | slice) -> Rows:
        return _AlignedRows(
            self.lines[rows], self.cell_count[rows], self.text[rows], self.starts, self.last_length[rows]
        )

    def _chars(self, column: int) -> Bytes:
        if column == len(self.starts) - 1:
            width = int(self.last_length.max(initial=1))
            return _padded(self.text[:, self.starts[-1] :][:, :width].T, self.last_length)
        if column < len(self.starts) and (end := self.starts[column + 1] - 1) > self.starts[column]:
            return self.text[:, self.starts[column] : end].T
        return np.full((1, len(self)), _SPACE, np.uint8)


@dataclass(frozen=True)
class _RaggedRows(Rows):
    """Cell c of row r lies in `data` between `edges[first[r] + c]` and the next edge."""

    data: Bytes
    edges: Ints
    first: Ints
    # The cell count, if every row of `data` is here and has the same; else 0.
    regular_count: int = 0

    @classmethod
    def between(cls, chars: Bytes, edges: Ints, lines: Ints) -> "_RaggedRows":
        count, spare = divmod(len(edges) - 1, len(lines) or 1)
        if count and not spare and (chars.take(edges[::count]) == _LF).all():
            first = np.arange(0, len(edges) - 1, count)
            return cls(lines, np.full(len(lines), count), chars, edges, first, count)
        bounds = np.flatnonzero(chars.take(edges) == _LF)
        return cls(lines, np.diff(bounds), chars, edges, bounds[:-1])

    def __getitem__(self, rows: Bools | slice) -> Rows:
        return _RaggedRows(self.lines[rows], self.cell_count[rows], self.data, self.edges, self.first[rows])

    def _start_and_length(self, column: int) -> tuple[Ints, Ints]:
        if column < self.regular_count:
            start = self.edges[column : -1 : self.regular_count] + 1
            return start, self.edges[column + 1 :: self.regular_count] - start
        present = column < self.cell_count
        edge = (self.first + column) * present
        start = self.edges[edge] + 1
        return start, (self.edges[edge + 1] - start) * present

    def _chars(self, column: int) -> Bytes:
        start, length = self._start_and_length(column)
        width = min(int(length.max(initial=1)), _WIDEST_CELL)
        chars = _padded(_fetch(self.data, start, width).T, length)
        if width == _WIDEST_CELL:
            chars[-1, length > width] = ord("?")
        if (quotes := chars == ord('"')).any():
            chars[quotes] = _SPACE
        return chars


def _find_edges(block: Block, delimiter: str) -> tuple[Bytes, Ints]:
    """The bytes, and where their delimiters and line ends are.

    A line end goes in front, so that every cell has an edge before it.
    """
    chars = np.frombuffer(b"".join([b"\n", block.data, _MARGIN]), np.uint8)
    is_edge = chars == ord(delimiter)
    is_edge[0] = True
    is_edge[1:][block.line_ends] = True
    return chars, np.flatnonzero(is_edge)


def _fetch(data: Bytes, starts: Ints, width: int) -> Bytes:
    """A row of `width` bytes from each start."""
    # One item starts at every byte, so that a whole row is fetched in one step.
    items = np.ndarray((len(data) - width + 1,), f"V{width}", data, strides=(1,))
    return np.asarray(items[starts].view(np.uint8).reshape(-1, width))


def _fetch_lines(data: Bytes, firsts: Ints, width: int) -> Bytes:
    """`width` is that of the longest line. Rows that run off the end wrap round, which spares a margin."""
    last = len(data) - width
    text = _fetch(data, np.minimum(firsts, last), width)
    late = int(firsts.searchsorted(last))
    text[late:] = _fetch(np.tile(data[last:], 2), firsts[late:] - last, width)
    return text


def _padded(chars: Bytes, length: Ints | Bytes) -> Bytes:
    """With spaces past each cell's length."""
    if (shortest := int(length.min(initial=len(chars)))) < len(chars):
        chars = chars.copy()
    for position in range(shortest, len(chars)):
        chars[position] -= (chars[position] - np.uint8(_SPACE)) * (length <= position)
    return chars


def split_lines(text: str, delimiter: str, first_line: int = 1) -> Iterator[Row]:
    """A stray quote spoils one cell, never the rows after it."""
    lines = text.removesuffix("\n").split("\n")
    index = 0
    while index < len(lines):
        cells, used = lines[index].split(None if delimiter == " " else delimiter), 1
        if '"' in lines[index]:
            ahead = (line + "\n" for line in lines[index : index + _MOST_LINES_IN_A_CELL])
            reader = csv.reader(ahead, delimiter=delimiter, skipinitialspace=True, strict=True)
            with suppress(csv.Error):
                cells, used = next(reader), reader.line_num
        yield first_line + index, cells
        index += used
