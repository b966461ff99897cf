"""Signs, in the steps from row to row, that the times do not mean what they seem to."""

import numpy as np

from drivers.files.file_errors import FileError, quoted
from drivers.files.tables.rows import Rows
from drivers.files.times.parsing import DAY_NS, HOUR_NS, has, time_form
from drivers.readings import Bools, Ints


class StepCheck:
    """Watches one column of times, which must be given in the file's order."""

    def __init__(self, shapes: set[str]) -> None:
        forms = list(filter(None, map(time_form, shapes)))
        self._has_short_years = any(has(form, "one") and len(form["year"]) == 2 for form in forms)
        self._has_bare_hours = any(has(form, "hour") and not has(form, "half") for form in forms)
        self._last_ns: int | None = None

    def check(self, clock_ns: Ints, rows: Rows, columns: tuple[int, ...]) -> None:
        if not len(clock_ns):
            return
        first_ns = int(clock_ns[0])
        before_ns, self._last_ns = self._last_ns or first_ns, int(clock_ns[-1])
        only_rises = before_ns <= first_ns and not (clock_ns[1:] < clock_ns[:-1]).any()
        if only_rises and not self._has_short_years:
            return
        steps = np.diff(clock_ns, prepend=before_ns)
        if self._has_short_years and (jumps := np.abs(np.abs(steps) - 365 * DAY_NS) < 2 * DAY_NS).any():
            cause = "is a year from the row before, so the year may come first; write years with four digits"
        elif self._has_bare_hours and (jumps := _turns_of_the_dial(clock_ns, steps)).any():
            cause = (
                "is half a day out of order, as on a 12-hour clock; write times with AM and PM or 24 hours"
            )
        else:
            return
        row = int(jumps.argmax())
        raise FileError(f"{quoted(rows.cells(*columns).text(row))} {cause}", int(rows.lines[row]))


def _turns_of_the_dial(clock_ns: Ints, steps: Ints) -> Bools:
    """Where 12:59 is followed by 01:00 on the same day, among rows whose hours are all from 1 to 12."""
    back_ns = steps if np.sign(steps).sum() < 0 else -steps
    turns = (back_ns >= 9 * HOUR_NS) & (back_ns < 12 * HOUR_NS)
    if turns.any():
        hours = clock_ns % DAY_NS // HOUR_NS
        turns &= hours.min() >= 1 and hours.max() <= 12
    return turns
