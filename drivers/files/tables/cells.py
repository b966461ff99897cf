"""A column of text cells, parsed many thousands at a time.

A cell's shape is its text with every digit turned to 0. A column has few shapes, so a regular expression
runs once for each shape to find where the fields are, and numpy reads those digits from all its cells.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from drivers.readings import Bools, Floats, Ints

Bytes = NDArray[np.uint8]

# Spreadsheets keep text from being converted by writing '... or ="...".
PADDING = " \t\"'="
NUMBER = re.compile(
    r"[<>]? *(?P<sign>[-+]?)(?P<whole>0{1,9})(?:[.,](?P<fraction>0{0,13})0*)?"
    r"(?:e(?P<power_sign>[-+]?)0?(?P<power>00?))? *(?:db ?(?:a|\(a\))?)?"
)
FRACTION = r"(?:[.,](?P<fraction>0{1,9})0*)?"
_OVERLOAD = r"(?:\*+|o\.?l\.?|ovld?|over(?:.?load(?:ed)?|.?range)?)"
# A number that may carry a meter's mark of overload.
LEVEL = re.compile(rf"(?:{_OVERLOAD} *)?{NUMBER.pattern}(?: *\(?{_OVERLOAD}\)?)?")
# The mark with a number, or a word for it alone. Stars alone only stand for a missing value.
OVERLOADED = re.compile(rf">.*|(?=.*[0a-z])\W*(?:{_OVERLOAD}(?![a-z]).*|.*0.*(?<![a-z]){_OVERLOAD}\W*)")
_TO_ZERO = str.maketrans("123456789", "0" * 9)
# Picking shapes off one by one beats sorting while they are few.
_FEW_SHAPES = 12


@lru_cache(maxsize=1024)
def shape_of(text: str) -> str:
    return text.strip(PADDING).lower().translate(_TO_ZERO)


@dataclass(frozen=True)
class Shape:
    """The cells of a column that differ only in their digits."""

    text: str
    rows: slice | Ints
    # Every row of the column, from the position at which this shape's text starts.
    column: Bytes

    @classmethod
    def of(cls, chars: Bytes, rows: slice | Ints) -> "Shape":
        first = chars[:, 0 if isinstance(rows, slice) else rows[0]].tobytes().decode("ascii", "replace")
        return cls(shape_of(first), rows, chars[len(first) - len(first.lstrip(PADDING)) :])

    @cached_property
    def chars(self) -> Bytes:
        rows = self.rows
        return self.column[:, rows] if isinstance(rows, slice) else self.column.take(rows, axis=1)

    def __len__(self) -> int:
        return int(self.column.shape[1]) if isinstance(self.rows, slice) else len(self.rows)

    def numbers(self, form: re.Pattern[str]) -> Floats:
        if not (match := form.fullmatch(self.text)):
            return np.full(len(self), np.nan)
        scale = 10.0 ** len(match["fraction"] or "")
        if len(positions := [*range(*match.span("whole")), *range(*match.span("fraction"))]) <= 4:
            number = self.short_digits(positions) / scale
        else:
            number = (self.digits(match, "whole") * scale + self.digits(match, "fraction")) / scale
        if match["power"]:
            power = 10.0 ** self.digits(match, "power")
            number = number / power if match["power_sign"] == "-" else number * power
        return -number if match["sign"] == "-" else number

    def digits(self, match: re.Match[str], group: str) -> Ints:
        """The number that each cell has at a group of the match; 0 if the group is absent."""
        start, end = match.span(group)
        number = self.short_digits(range(start, min(end, start + 4))).astype(np.int64)
        for position in range(start + 4, end, 4):
            number *= 10 ** min(4, end - position)
            number += self.short_digits(range(position, min(end, position + 4)))
        return number

    def short_digits(self, positions: Sequence[int]) -> NDArray[np.int16]:
        """Up to four digits, in types that are quick to work with."""
        if len(positions) > 2:
            return self.short_digits(positions[:-2]) * np.int16(100) + self.short_digits(positions[-2:])
        if not positions:
            return np.zeros(len(self), np.int16)
        number: Bytes = self.chars[positions[-1]] & 15
        if len(positions) == 2:
            number += (self.chars[positions[0]] & 15) * 10
        return number.astype(np.int16)


class Cells:
    """`chars[p, r]` is byte p of the cell in row r, padded with spaces. Either way round in memory."""

    def __init__(self, chars: Bytes) -> None:
        self.chars = chars

    def __len__(self) -> int:
        return int(self.chars.shape[1])

    def text(self, row: int) -> str:
        return " ".join(self.chars[:, row].tobytes().decode(errors="replace").strip(PADDING).split())

    @cached_property
    def shapes(self) -> list[Shape]:
        if not len(self):
            return []
        chars = np.ascontiguousarray(self.chars)
        # Shapes can differ only at a position that is neither constant nor always a digit.
        low, high = chars.min(axis=1), chars.max(axis=1)
        telling = chars[(low != high) & ((low < ord("0")) | (high > ord("9")))]
        if not len(telling):
            return [Shape.of(chars, slice(None))]
        blanked = telling * (telling - np.uint8(ord("0")) > 9)
        left = np.ones(len(self), np.bool_)
        shapes: list[Shape] = []
        while left.any() and len(shapes) < _FEW_SHAPES:
            alike = (blanked == blanked[:, left.argmax(), None]).all(axis=0)
            shapes.append(Shape.of(chars, np.flatnonzero(alike)))
            left &= ~alike
        rare: dict[bytes, list[int]] = {}
        for row in np.flatnonzero(left).tolist():
            rare.setdefault(blanked[:, row].tobytes(), []).append(row)
        return shapes + [Shape.of(chars, np.array(rows)) for rows in rare.values()]

    def where(self, test: Callable[[str], object]) -> Bools:
        """The cells whose shape passes a test."""
        passed = np.zeros(len(self), np.bool_)
        for shape in self.shapes:
            if test(shape.text):
                passed[shape.rows] = True
        return passed

    def numbers(self, form: re.Pattern[str] = NUMBER) -> Floats:
        """Written with a decimal point or comma. NaN where a cell is not a number."""
        if not self.shapes:
            return np.empty(0)
        # Reading every cell as the commonest shape, then mending the others, beats picking its rows out.
        commonest, *others = sorted(self.shapes, key=len, reverse=True)
        numbers = replace(commonest, rows=slice(None)).numbers(form)
        for shape in others:
            numbers[shape.rows] = shape.numbers(form)
        return numbers
