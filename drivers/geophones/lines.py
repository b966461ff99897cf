"""Turns a digitiser's text into rows of counts, leaving out every line that is in doubt."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from drivers.readings import Bools, Floats, Ints

# The format has no room for a name, so a simulator labels itself with this between its lines.
SIMULATED_LINE = b"# SIMULATED\r\n"

_NUMBER = rb"[-+]?\d{1,15}(?:\.\d{1,15})?"
_BETWEEN = rb"(?:[ \t]*[,;][ \t]*|[ \t]+)"
_TO_SPACES = bytes.maketrans(b",;", b"  ")
_LONGEST_LINE = 1024
_LINES_TO_LEARN_FROM = 16
# A line is judged against this many on each side.
_CONTEXT = 8
_SPIKE_OVER_SPREAD = 4
# A counter may start again from 0, or from its negative, on reaching one of these.
_COUNTER_ENDS = [*(2**bits for bits in range(7, 33)), *(10**digits for digits in range(2, 10))]


class LayoutError(Exception):
    """The lines are not the ones that the settings describe."""


@dataclass(frozen=True)
class Layout:
    """Columns count from 0. Sizes are in counts from `offset`, with a `least_spike` for each axis."""

    axes: Sequence[int]
    counter: int | None
    offset: float
    largest: float
    least_spike: Floats
    longest_jump: float


@dataclass(frozen=True, eq=False)
class Rows:
    """`numbers` places each row of `counts` in the stream. Where one is skipped, a sample is missing.

    `ahead` is how many lines have come since the last of these rows.
    """

    numbers: Ints
    counts: Floats
    ahead: int


class LineReader:
    """What it gives does not depend on how the bytes are split. It tells `fault` why lines are left out."""

    def __init__(self, layout: Layout, fault: Callable[[str], None]) -> None:
        self.simulated = False
        self.last_doubt = ""
        self._layout = layout
        self._fault = fault
        self._unparsed = b""
        self._width = 0
        # Well-formed lines that are still needed, and which line of the stream each was.
        self._table: Floats = np.empty((0, 0))
        self._lines: Ints = np.empty(0, np.int64)
        self._received = 0
        # The line, counter and number of the last row given.
        self._last: tuple[int, float, int] | None = None

    def take(self, data: bytes) -> Rows | None:
        text = self._whole_lines(data)
        if not self._width and not self._learn_width(text):
            return None
        self._parse(text)
        if len(self._table) <= 2 * _CONTEXT:
            return None
        table, lines = self._table, self._lines
        self._table, self._lines = table[-2 * _CONTEXT :], lines[-2 * _CONTEXT :]
        counts = table[:, self._layout.axes] - self._layout.offset
        kept = np.flatnonzero(self._in_sequence(table, lines) & ~self._spikes(counts)) + _CONTEXT
        if not len(kept):
            return None
        numbers = self._number(table[kept], lines[kept])
        return Rows(numbers, counts[kept], self._received - 1 - int(lines[kept[-1]]))

    def _whole_lines(self, data: bytes) -> bytes:
        text = self._unparsed + data
        self.simulated |= SIMULATED_LINE in text
        text, end, self._unparsed = text.replace(SIMULATED_LINE, b"").rpartition(b"\n")
        if len(self._unparsed) > _LONGEST_LINE:
            self.last_doubt = f"no line end in {self._unparsed[:40]!r}"
            self._unparsed = b"..."
        return text + end

    def _learn_width(self, text: bytes) -> bool:
        """Take the commonest number of columns, which neither a greeting nor half a line can set."""
        lines = list(filter(None, _line_pattern(b"*").findall(text)))
        if len(lines) < _LINES_TO_LEARN_FROM:
            self._unparsed = text + self._unparsed
            if text and not lines:
                self.last_doubt = f"not lines of numbers: {text[-40:]!r}"
            return False
        widths = Counter(len(line.translate(_TO_SPACES).split()) for line in lines[:_LINES_TO_LEARN_FROM])
        self._width = widths.most_common(1)[0][0]
        if (last := max(*self._layout.axes, self._layout.counter or 0)) >= self._width:
            raise LayoutError(f"there is no column {last + 1} in lines like {lines[-1][:80].decode()!r}")
        self._table = np.empty((0, self._width))
        return True

    def _parse(self, text: bytes) -> None:
        if _plain_lines(self._width).fullmatch(text):
            numbers = np.fromstring(text.translate(_TO_SPACES), np.int64, sep=" ").astype(np.float64)
            lines = np.arange(len(numbers) // self._width)
        else:
            found = _line_pattern(b"{%d}" % (self._width - 1)).findall(text)
            lines = np.flatnonzero(np.fromiter(map(bool, found), bool, len(found)))
            numbers = np.array(b" ".join(found).translate(_TO_SPACES).split(), np.float64)
            if len(lines) < len(found):
                self._doubt_line(text, found.index(b""), f"is not {self._width} numbers")
        table = numbers.reshape(-1, self._width)
        is_far = np.abs(table[:, self._layout.axes] - self._layout.offset) > self._layout.largest
        if is_far.any():
            possible = ~is_far.any(axis=1)
            self._doubt_line(text, lines[possible.argmin()], "is far outside offset and clip")
            table, lines = table[possible], lines[possible]
        self._table = np.concatenate([self._table, table])
        self._lines = np.concatenate([self._lines, self._received + lines])
        self._received += text.count(b"\n")

    def _doubt_line(self, text: bytes, index: int, cause: str) -> None:
        line = text.split(b"\n")[index].rstrip(b"\r")
        self._doubt(f"the line {line[:80]!r} {cause}")

    def _in_sequence(self, table: Floats, lines: Ints) -> Bools:
        """A line beside a break is in doubt too: it may be cut short, or be the halves of two lines."""
        follows = lines[1:] == lines[:-1] + 1
        if self._layout.counter is not None:
            before, after = table[:-1, self._layout.counter], table[1:, self._layout.counter]
            jumps = follows & (after != before + 1)
            if jumps.any():
                jumps &= ~(np.isin(before + 1, _COUNTER_ENDS) & ((after == 0) | (after == -before - 1)))
                for at in np.flatnonzero(jumps[_CONTEXT : len(table) - _CONTEXT])[:1] + _CONTEXT:
                    self._doubt(f"lines were lost: the counter went from {before[at]:.0f} to {after[at]:.0f}")
                follows &= ~jumps
        both_sides: Bools = (follows[:-1] & follows[1:])[_CONTEXT - 1 : len(table) - _CONTEXT - 1]
        return both_sides

    def _spikes(self, counts: Floats) -> Bools:
        """A wrong digit moves one sample alone. Ground and geophone cannot: they ring."""
        if (np.abs(counts[1:] - counts[:-1]) <= self._layout.least_spike).all():
            return np.zeros(len(counts) - 2 * _CONTEXT, np.bool_)
        spans = sliding_window_view(counts, len(counts) - 2 * _CONTEXT, axis=0)
        own, before, after = spans[_CONTEXT].T, spans[:_CONTEXT], spans[_CONTEXT + 1 :]
        high = np.maximum(before.max(axis=0), after.max(axis=0)).T
        low = np.minimum(before.min(axis=0), after.min(axis=0)).T
        outside = np.maximum(own - high, low - own)
        spikes = outside > np.maximum(_SPIKE_OVER_SPREAD * (high - low), self._layout.least_spike)
        if spikes.any():
            self._doubt(f"a lone sample of {own[spikes][0] + self._layout.offset:.10g} was taken as garbled")
        return np.asarray(spikes.any(axis=1))

    def _number(self, table: Floats, lines: Ints) -> Ints:
        counters = lines if self._layout.counter is None else table[:, self._layout.counter]
        line, counter, number = self._last or (lines[0] - 1, counters[0] - 1, -1)
        numbers: Ints = lines + (number - line)
        if lines[-1] - line > len(lines):
            steps, counted = np.diff(lines, prepend=line), np.diff(counters, prepend=counter)
            # Only the counter knows how much a gap holds, unless it started again there.
            known = (steps > 1) & (counted > 1) & (counted <= self._layout.longest_jump)
            numbers = number + np.cumsum(np.where(known, counted, steps).astype(np.int64))
        self._last = int(lines[-1]), float(counters[-1]), int(numbers[-1])
        return numbers

    def _doubt(self, cause: str) -> None:
        self.last_doubt = cause
        # A greeting or half a line is to be expected at first.
        if self._last is not None:
            self._fault(cause)


@cache
def _plain_lines(width: int) -> re.Pattern[bytes]:
    """Nothing but whole numbers and commas, as most digitisers send. It is far quicker to read."""
    return re.compile(rb"(?:%b\r?+\n)++" % b",".join([rb"-?+\d{1,15}+"] * width))


def _line_pattern(more_columns: bytes) -> re.Pattern[bytes]:
    """Matches every line, and captures those that are well formed."""
    numbers = b"%b(?:%b%b)%b" % (_NUMBER, _BETWEEN, _NUMBER, more_columns)
    return re.compile(rb"[ \t\r]*+(%b)[ \t\r,;]*\n|[^\n]*\n" % numbers)
