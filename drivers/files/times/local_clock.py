"""From a meter's local clock to UTC, through both changes of summer time."""

from datetime import datetime, timedelta, timezone, tzinfo

import numpy as np

from drivers.files.file_errors import FileError
from drivers.files.findings import Findings
from drivers.readings import MINUTE_NS, SECOND_NS, Bools, Ints

# Clocks change on a quarter hour, so one look-up serves all the rows in each.
_QUARTER_NS = 15 * MINUTE_NS
_JITTER_NS = 5 * SECOND_NS
# No zone changes its clocks and changes them back this soon.
_NO_TWO_CHANGES = timedelta(days=2)


def clock_reading(clock_ns: int) -> datetime:
    return datetime(1970, 1, 1) + timedelta(microseconds=int(clock_ns) // 1000)  # noqa: DTZ001


def fixed_zone(offset_ns: int) -> timezone:
    return timezone(timedelta(seconds=int(offset_ns) // SECOND_NS))


class LocalClock:
    """Converts one column of times, which must be given in the file's order."""

    def __init__(self, zone: tzinfo, findings: Findings) -> None:
        self._zone = zone
        self._findings = findings
        self._direction = 0
        self._step_ns = 0.0
        self._last_ns = 0
        self._in_repeated_hour = False
        self._second_pass = False

    def to_utc(self, clock_ns: Ints, lines: Ints) -> Ints:
        if (fixed := self._zone.utcoffset(None)) is not None:
            return clock_ns - int(fixed.total_seconds()) * SECOND_NS if fixed else clock_ns
        if not self._direction and len(steps := np.diff(clock_ns)):
            self._direction = -1 if np.sign(steps).sum() < 0 else 1
            self._step_ns = float(np.percentile(np.abs(steps), 75, method="higher"))
        if not self._in_repeated_hour and (offset_ns := self._steady_offset_ns(clock_ns)) is not None:
            self._last_ns = int(clock_ns[-1])
            return clock_ns - offset_ns
        before, after = self._offsets_ns(clock_ns)
        if (skipped := before < after).any():
            row = skipped.argmax()
            raise FileError(
                f"{clock_reading(clock_ns[row])} does not exist in {self._zone}, where clocks went forward. "
                f"If the meter's clock ignores summer time, give --timezone {fixed_zone(before[row])}",
                int(lines[row]),
            )
        if self._in_repeated_hour or (before > after).any():
            before = np.where(self._after_the_change(clock_ns, before, after), after, before)
        self._last_ns = int(clock_ns[-1])
        return clock_ns - before

    def _steady_offset_ns(self, clock_ns: Ints) -> int | None:
        """The offset of all the rows, if they lie close together and clear of a change."""
        ends = [clock_reading(clock_ns.min()), clock_reading(clock_ns.max())]
        offsets_ns = {self._offset_ns(moment.replace(fold=fold)) for moment in ends for fold in (0, 1)}
        return offsets_ns.pop() if len(offsets_ns) == 1 and ends[1] - ends[0] < _NO_TWO_CHANGES else None

    def _offsets_ns(self, clock_ns: Ints) -> tuple[Ints, Ints]:
        """By the rule before a change and the rule after it. They differ only during the change."""
        quarters = clock_ns // _QUARTER_NS
        firsts = np.concatenate([[0], np.flatnonzero(quarters[1:] != quarters[:-1]) + 1])
        moments = [clock_reading(quarter * _QUARTER_NS) for quarter in quarters[firsts].tolist()]
        counts = np.diff(firsts, append=len(quarters))
        before, after = (
            [self._offset_ns(moment.replace(fold=fold)) for moment in moments] for fold in (0, 1)
        )
        return np.repeat(before, counts), np.repeat(after, counts)

    def _offset_ns(self, moment: datetime) -> int:
        return int((self._zone.utcoffset(moment) or timedelta()).total_seconds()) * SECOND_NS

    def _after_the_change(self, clock_ns: Ints, before: Ints, after: Ints) -> Bools:
        """The repeated hour's second pass begins where the rows turn back."""
        later = np.zeros(len(clock_ns), np.bool_)
        for row, (now_ns, shift_ns) in enumerate(
            zip(clock_ns.tolist(), (before - after).tolist(), strict=True)
        ):
            step_ns = (now_ns - self._last_ns) * (self._direction or 1)
            if self._in_repeated_hour and (not shift_ns or abs(step_ns) > shift_ns):
                self._leave_repeated_hour()
            if shift_ns:
                turned_back = step_ns < -_JITTER_NS or (
                    step_ns <= _JITTER_NS and self._step_ns > shift_ns / 2
                )
                self._second_pass |= self._in_repeated_hour and turned_back
                self._in_repeated_hour = True
                later[row] = self._second_pass != (self._direction < 0)
            self._last_ns = now_ns
        return later

    def _leave_repeated_hour(self) -> None:
        if not self._second_pass:
            moment = clock_reading(self._last_ns)
            self._findings.doubt(
                f"Clocks in {self._zone} went back on {moment:%Y-%m-%d}, but the log has that hour once. "
                "If the meter's clock ignores summer time, give its fixed offset, such as "
                f"--timezone {fixed_zone(self._offset_ns(moment))}."
            )
        self._in_repeated_hour = self._second_pass = False
