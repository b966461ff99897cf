"""Whether 03/04/2026 has its day or its month first."""

from collections.abc import Iterable

import numpy as np

from drivers.files.file_errors import FileError, quoted
from drivers.files.options import DateOrder
from drivers.files.tables.rows import Rows
from drivers.files.tables.table import Table
from drivers.files.times.parsing import HOUR_NS, has, parse_times, time_form


def settle_date_order(table: Table, time: tuple[int, ...], chunks: Iterable[Rows]) -> DateOrder | None:
    """From a number over 12, or else from rows that run on through midnight. None if dates need no order."""
    if not table.cells(*time).where(lambda shape: has(time_form(shape), "one")).any():
        return None
    doubt: FileError | None = None
    runs_on: set[DateOrder] = set()
    last = np.empty((2, 0), np.int64)
    for rows in chunks:
        cells = rows.cells(*time)
        dmy, mdy = parse_times(cells, "dmy"), parse_times(cells, "mdy")
        if (telling := dmy.valid != mdy.valid).any():
            return "dmy" if dmy.valid[telling.argmax()] else "mdy"
        if not doubt and (differs := dmy.valid & (dmy.clock_ns != mdy.clock_ns)).any():
            row = int(differs.argmax())
            cause = f"{quoted(cells.text(row))} could be day first or month first"
            doubt = FileError(f"{cause}; give --date-order dmy or --date-order mdy", int(rows.lines[row]))
        both = np.hstack([last, [dmy.clock_ns[dmy.valid], mdy.clock_ns[dmy.valid]]])
        close_dmy, close_mdy = np.abs(np.diff(both)) <= HOUR_NS
        if (close_dmy & ~close_mdy).any():
            runs_on.add("dmy")
        if (close_mdy & ~close_dmy).any():
            runs_on.add("mdy")
        last = both[:, -1:]
    if len(runs_on) == 1:
        return runs_on.pop()
    if doubt:
        raise doubt
    return "dmy"
