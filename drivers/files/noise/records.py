"""From rows of cells to times in UTC, levels and marks."""

import re
from dataclasses import dataclass

import numpy as np

from drivers.files.file_errors import FileError, quoted
from drivers.files.findings import Findings
from drivers.files.noise.columns import Columns
from drivers.files.noise.titles import names_a_quantity
from drivers.files.noise.weightings import labels_another_quantity, labels_another_weighting
from drivers.files.options import HALVES_BEFORE
from drivers.files.tables.cells import LEVEL, NUMBER, OVERLOADED, Cells, shape_of
from drivers.files.tables.rows import Rows
from drivers.files.tables.table import Table
from drivers.files.times.parsing import DAY_NS, Times
from drivers.files.times.reader import TimeReader
from drivers.readings import SECOND_NS, Bools, Flag, Floats, Ints, Levels, is_possible

_DECIMALS = re.compile("[.,]0")


@dataclass(frozen=True, slots=True)
class Records:
    """Rows in the file's order. Where the file gives one time for a row, it is both start and end.

    A row without a level stays, with NaN for LAeq: its time still shows where its neighbours end.
    It is flagged as overloaded only if that is why it has none.
    """

    levels: Levels
    lines: Ints

    @classmethod
    def join(cls, first: "Records", second: "Records") -> "Records":
        return cls(Levels.join([first.levels, second.levels]), np.concatenate([first.lines, second.lines]))

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice | Bools | Ints) -> "Records":
        return Records(self.levels[rows], self.lines[rows])


class RecordReader:
    """Makes one pass through a table. `ends` reads the second time, if rows have one."""

    def __init__(
        self, table: Table, columns: Columns, times: TimeReader, ends: TimeReader | None, findings: Findings
    ) -> None:
        self._table = table
        self._columns = columns
        self._times = times
        self._ends = ends
        self._findings = findings

    def read(self, rows: Rows, *, ends_abruptly: bool) -> Records:
        if ends_abruptly and len(rows) and self._is_cut_short(rows[-1:]):
            self._findings.skip("the file stops in the middle of the row", rows.lines[-1:])
            rows = rows[:-1]
        times = self._times.parse(rows)
        if not times.valid.all():
            self._skip_untimed(rows[~times.valid])
            rows = rows[times.valid]
            times = self._times.parse(rows)
        self._times.check(times, rows)
        start_ns = self._times.to_utc(times, rows)
        cells = rows.cells(self._columns.levels["laeq"])
        flags = self._columns.marks.flags(rows, cells)
        laeq, bare = self._laeq(rows, cells, flags)
        values = {"laeq": laeq}
        for name, column in self._columns.levels.items():
            if name not in values:
                others = rows.cells(column)
                level = others.numbers(LEVEL)
                values[name] = np.where(is_possible(level) & ~bare, level, np.nan)
                if any(OVERLOADED.fullmatch(shape.text) for shape in others.shapes):
                    flags[others.where(OVERLOADED.fullmatch) & ~np.isnan(laeq)] |= Flag.OVERLOAD
        levels = Levels(*self._span(rows, times, start_ns), values, flags)
        return Records(levels, rows.lines)

    def _is_cut_short(self, last: Rows) -> bool:
        """Whether a last line without a line end lacks cells, or the decimals that other rows have."""
        if last.cell_count[0] < self._table.fewest_cells:
            return True
        column = int(last.cell_count[0]) - 1
        if column not in self._columns.levels.values():
            return False
        level, others = shape_of(last.cells(column).text(0)), self._table.shapes(column)[:-1]
        return bool(level and others) and all(map(_DECIMALS.search, others)) and not _DECIMALS.search(level)

    def _skip_untimed(self, rows: Rows) -> None:
        self._refuse_second_table(rows)
        time, level = rows.cells(*self._columns.time), rows.cells(self._columns.levels["laeq"])
        self._findings.skip("the time cannot be read", rows.lines[time.where(bool) | level.where(bool)])

    def _refuse_second_table(self, rows: Rows) -> None:
        """Titles may come again, as on each page of a printout, provided that they are the same."""
        time_title = shape_of(self._table.titles[self._columns.time[0]])
        time = rows.cells(self._columns.time[0])
        has_same_time_title = time.where(lambda shape: len(shape) > 3 and shape in time_title)
        has_a_time_title = time.where(re.compile("date|time").search)
        for column in self._columns.levels.values():
            cells = rows.cells(column)
            is_word = cells.where(re.compile("[a-z]").match)
            are_titles = is_word & (has_same_time_title | (has_a_time_title & cells.where(names_a_quantity)))
            for row in np.flatnonzero(are_titles).tolist():
                if cells.text(row).casefold() not in self._table.titles[column].casefold():
                    raise FileError(
                        f"a second table starts here, with {quoted(cells.text(row))} in place of the levels; "
                        "save each table as a file of its own",
                        int(rows.lines[row]),
                    )

    def _span(self, rows: Rows, times: Times, time_ns: Ints) -> tuple[Ints, Ints]:
        columns = self._columns
        if columns.duration and not columns.end:
            duration_ns = columns.duration.read_ns(rows.cells(columns.duration.column))
            start_ns = time_ns - duration_ns * HALVES_BEFORE[columns.stamp or "start"] // 2
            return start_ns, start_ns + duration_ns
        if not (columns.end and self._ends):
            return time_ns, time_ns
        ends = self._ends.parse(rows)
        if columns.end[0] == columns.time[0]:
            # With one date for both, a row that passes midnight ends on the next day.
            ends.clock_ns[ends.clock_ns < times.clock_ns - DAY_NS // 2] += DAY_NS
        end_ns = self._ends.to_utc(ends, rows)
        if columns.duration:
            # A meter that sampled or was paused measured for only part of the time from start to end.
            duration_ns = columns.duration.read_ns(rows.cells(columns.duration.column))
            is_partial = (duration_ns > 0) & (duration_ns + SECOND_NS < 0.95 * (end_ns - time_ns))
            end_ns = np.where(is_partial, time_ns + duration_ns, end_ns)
        return time_ns, np.where(ends.valid, end_ns, time_ns)

    def _laeq(self, rows: Rows, cells: Cells, flags: Ints) -> tuple[Floats, Bools]:
        """Also gives the rows that an overload left without a level. Clears the flags of skipped rows."""
        laeq = cells.numbers(LEVEL)
        faults = self._reasons_to_skip(rows, cells)
        bare = np.zeros(len(rows), np.bool_)
        if (impossible := ~is_possible(laeq)).any():
            bare = impossible & (flags & Flag.OVERLOAD.value != 0)
            faults["the level is blank or not a number"] = np.isnan(laeq) & ~bare
            faults["the level is impossible"] = impossible & ~bare
            laeq[bare] = np.nan
        unusable = np.zeros(len(rows), np.bool_)
        for reason, fault in faults.items():
            if fault.any():
                self._findings.skip(reason, rows.lines[fault & ~unusable])
                unusable |= fault
                laeq[fault], flags[fault], bare[fault] = np.nan, 0, False
        self._findings.bare_overloads += int(np.count_nonzero(bare))
        return laeq, bare

    def _reasons_to_skip(self, rows: Rows, cells: Cells) -> dict[str, Bools]:
        """Those that hold whatever the level is."""
        faults = self._columns.marks.reasons_to_skip(rows)
        if labels := [rows.cells(column) for column in self._columns.labels]:
            for reason, test in (
                ("the level is not A-weighted", labels_another_weighting),
                ("it holds another quantity than LAeq", labels_another_quantity),
            ):
                faults[reason] = np.any([label.where(test) for label in labels], axis=0)
        if self._table.hides_blanks:
            is_short = rows.cell_count < self._table.fewest_cells
            faults["a cell is missing, and spaces do not show which"] = is_short
        if (long := rows.cell_count > self._table.width).any():
            spilled = long & rows.cells(self._table.width).where(NUMBER.fullmatch)
            is_whole = cells.where(re.compile("0+").fullmatch)
            faults["it has more numbers than columns, as from a decimal comma"] = spilled & is_whole
        return faults
