"""The columns in which a meter marks a row: overloaded, under range, paused or invalid."""

import re
from collections.abc import Callable

import numpy as np

from drivers.files.tables.cells import OVERLOADED, Cells
from drivers.files.tables.rows import Rows
from drivers.files.tables.words import words
from drivers.readings import Bools, Flag, Ints

_TITLES = {
    "overload": r"(?:[acz] (?:fast |slow )?)?(?:overload(?:ed|s)?|ovld?|ol|over(?: ?range)?)(?: flag)?",
    "low": r"low eq peak",
    "under_range": r"under(?: ?range)?",
    "pause": r"paused?",
    "invalid": r"invalid",
    "markers": r"markers?|flags?|status",
}
_NOT_SET = re.compile(r"[-./ ]*|no?|false|f|ok|off|none|nan?|n/a|null")
_OVERLOAD_MARKER = re.compile(r"(?<!no )\b(?:overload|ovld?\b|over.?range)")
_UNDER_RANGE_MARKER = re.compile(r"(?<!no )\bunder.?range")
# The XL2 writes the letter of each weighting that is under range: for Leq, a slash, for peak.
_LOW_A_LEQ = re.compile("[^/]*a")


class Marks:
    """A table may have several columns of one kind, and a mark in any of them counts."""

    def __init__(self, titles: list[str]) -> None:
        self._by_kind = {
            kind: [index for index, title in enumerate(titles) if re.fullmatch(pattern, words(title))]
            for kind, pattern in _TITLES.items()
        }
        self.columns = {index for indexes in self._by_kind.values() for index in indexes}

    def flags(self, rows: Rows, laeq: Cells) -> Ints:
        """A level may carry its own mark, as in >130 or <25."""
        over = self._where(rows, "overload", _is_set) | laeq.where(OVERLOADED.fullmatch)
        over |= self._where(rows, "markers", lambda cells: cells.where(_OVERLOAD_MARKER.search))
        under = self._where(rows, "under_range", _is_set) | laeq.where(lambda shape: shape.startswith("<"))
        under |= self._where(rows, "markers", lambda cells: cells.where(_UNDER_RANGE_MARKER.search))
        under |= self._where(rows, "low", lambda cells: cells.where(_LOW_A_LEQ.match))
        flags = np.zeros(len(rows), np.int64)
        for marked, flag in ((over, Flag.OVERLOAD), (under, Flag.UNDER_RANGE)):
            if marked.any():
                flags[marked] |= flag
        return flags

    def reasons_to_skip(self, rows: Rows) -> dict[str, Bools]:
        return {
            "the meter was paused": self._where(rows, "pause", _is_set),
            "the meter marked it invalid": self._where(rows, "invalid", _is_set),
        }

    def _where(self, rows: Rows, kind: str, test: Callable[[Cells], Bools]) -> Bools:
        marked = np.zeros(len(rows), np.bool_)
        for column in self._by_kind[kind]:
            marked |= test(rows.cells(column))
        return marked


def _is_set(cells: Cells) -> Bools:
    return np.asarray(~cells.where(_NOT_SET.fullmatch) & (cells.numbers() != 0))
