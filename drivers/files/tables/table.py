"""What the head of a file shows of its table: the titles, the lines above them and the first rows."""

from itertools import pairwise
from typing import NamedTuple

from drivers.files.tables.cells import Cells, shape_of
from drivers.files.tables.rows import Rows

HEAD_LINES = 300


class Table(NamedTuple):
    # The rows above the titles, where meters and people put their own header.
    preamble: list[list[str]]
    # One for each column, blank where there is none.
    titles: list[str]
    title_line: int
    first_line: int
    # The first rows that have a time, all as wide as `titles`.
    sample: list[list[str]]
    # How many cells a row should have.
    width: int
    # How few it can have, going by the sample: some programs leave off blank cells at the end.
    fewest_cells: int
    # Between spaces a blank cell leaves no trace, and those after it move left.
    hides_blanks: bool = False

    def shapes(self, column: int) -> list[str]:
        return [shape for row in self.sample if (shape := shape_of(row[column]))]

    def cells(self, *columns: int) -> Cells:
        """Of the sample."""
        chosen = [[row[column] for column in columns] for row in self.sample]
        return Rows.from_cells(list(enumerate(chosen))).cells(*range(len(columns)))

    def header_lines(self) -> list[str]:
        """The preamble as text. Settings in a row, with their values in the next, get a line each as well."""
        lines = [" ".join(filter(None, cells)) for cells in self.preamble]
        for names, values in pairwise(self.preamble):
            if len(names) == len(values) and sum(map(bool, names)) > 2:
                lines += map(" ".join, zip(names, values, strict=True))
        return lines
