"""One pass down a table's column of times: parse them, check them, and turn them into UTC."""

from datetime import tzinfo

from drivers.files.file_errors import FileError, quoted
from drivers.files.findings import Findings
from drivers.files.options import DateOrder
from drivers.files.tables.cells import shape_of
from drivers.files.tables.rows import Rows
from drivers.files.tables.table import Table
from drivers.files.times.local_clock import LocalClock
from drivers.files.times.parsing import Times, parse_times
from drivers.files.times.stated_zone import StatedZone
from drivers.files.times.step_check import StepCheck
from drivers.readings import Ints


class TimeReader:
    """Rows must be given in the file's order. `zone` is for times that have no offset of their own."""

    def __init__(
        self,
        table: Table,
        columns: tuple[int, ...],
        order: DateOrder | None,
        zone: tzinfo,
        stated: StatedZone | None,
        findings: Findings,
    ) -> None:
        self._columns = columns
        self._order = order
        self._stated = stated
        self._steps = StepCheck({shape_of(" ".join(row[i] for i in columns)) for row in table.sample})
        self._clock = LocalClock(zone, findings)
        self.offsets_ns: set[int] = set()
        self.used_zone = False

    def parse(self, rows: Rows) -> Times:
        cells = rows.cells(*self._columns)
        times = parse_times(cells, self._order)
        if len(self._columns) > 1:
            # A date alone is not midnight when the time has its own column.
            times.valid[rows.cells(self._columns[1]).where(lambda shape: not shape)] = False
        if not times.valid.all():
            swapped = parse_times(cells, "dmy" if self._order == "mdy" else "mdy").valid
            if (wrong := swapped & ~parse_times(cells, self._order).valid).any():
                row, first = int(wrong.argmax()), "month" if self._order == "mdy" else "day"
                raise FileError(
                    f"{quoted(cells.text(row))} cannot be {first} first, as the dates are being read; "
                    "check --date-order, and that the file keeps to one order",
                    int(rows.lines[row]),
                )
        return times

    def check(self, times: Times, rows: Rows) -> None:
        """Refuses times that do not mean what they seem to. All of them must be valid."""
        self._steps.check(times.clock_ns, rows, self._columns)
        if self._stated and self._stated.column is not None:
            self._stated.check(rows.cells(self._stated.column), rows.lines)

    def to_utc(self, times: Times, rows: Rows) -> Ints:
        if len(rows) and times.valid.all() and not times.has_offset.any():
            self.used_zone = True
            return self._clock.to_utc(times.clock_ns, rows.lines)
        utc_ns = times.clock_ns - times.offset_ns
        if len(stated := times.offset_ns[times.valid & times.has_offset]):
            self.offsets_ns |= {int(stated.min()), int(stated.max())}
        if (local := times.valid & ~times.has_offset).any():
            self.used_zone = True
            utc_ns[local] = self._clock.to_utc(times.clock_ns[local], rows.lines[local])
        return utc_ns
