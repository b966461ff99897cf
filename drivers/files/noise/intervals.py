"""From each row's timestamp to the interval that it covers, leaving gaps as gaps."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from drivers.files.file_errors import FileError
from drivers.files.findings import Findings
from drivers.files.noise.clashes import CLASH
from drivers.files.noise.records import Records
from drivers.files.options import Stamp
from drivers.files.times.parsing import HOUR_NS
from drivers.readings import MINUTE_NS, SECOND_NS, Bools, Flag, Ints, Levels

# This many like steps in a row are an interval. Fewer could be gaps.
_STEADY_STEPS = 5
# Rows this near the end of a chunk wait for the next, which holds their neighbours.
_NEIGHBOURS = 2 * _STEADY_STEPS
# Rows further apart are more likely spot checks than a log.
_LONGEST_FOUND_NS = HOUR_NS + 3 * MINUTE_NS


class StampedRows:
    """One pass through a log that has one time for each row. `longest_ns` caps an interval that is found."""

    def __init__(
        self, stamp: Stamp | None, interval_ns: int | None, longest_ns: int | None, findings: Findings
    ) -> None:
        self.was_capped = False
        self._longest_ns = None if interval_ns else longest_ns
        self.stamp = stamp
        self.rows_by_interval_ns: Counter[int] = Counter()
        self._stated_ns = interval_ns
        self._interval_ns = interval_ns
        self._findings = findings

    def place(self, chunks: Iterable[Records]) -> Iterator[Levels]:
        window: Records | None = None
        done_line = 0
        for chunk in chunks:
            if window is not None and len(window) > 100 * _NEIGHBOURS:
                _refuse_shuffled(window)
                last_line = int(window.lines[-_NEIGHBOURS - 1])
                yield self._place(window, done_line, last_line)
                window, done_line = window[-2 * _NEIGHBOURS :], last_line
            window = chunk if window is None else Records.join(window, chunk)
        if window:
            yield self._place(window, done_line, int(window.lines[-1]))

    def _place(self, window: Records, done_line: int, last_line: int) -> Levels:
        """The rows after `done_line`, up to `last_line`. The others only lend their times."""
        if (window.levels.start_ns[1:] <= window.levels.start_ns[:-1]).any():
            _refuse_coarse_times(window)
            window = self._in_order(window, done_line, last_line)
        time_ns = window.levels.start_ns
        self._interval_ns = self._interval_ns or _first_interval_ns(window)
        self.stamp = self.stamp or _likely_stamp(time_ns, self._interval_ns)
        self._interval_ns = int(self._capped(np.array([self._interval_ns]))[0])
        if self.stamp == "end":
            start_ns, end_ns, interval_ns = self._forward(-time_ns[::-1])
            start_ns, end_ns, interval_ns = -end_ns[::-1], -start_ns[::-1], interval_ns[::-1]
        else:
            start_ns, end_ns, interval_ns = self._forward(time_ns)
            if self.stamp == "middle":
                start_ns, end_ns, _ = self._forward(_starts_ns(time_ns, interval_ns))
        self._interval_ns = int(interval_ns[window.lines.argmax()])
        due = (window.lines > done_line) & (window.lines <= last_line) & _has_level(window)
        rows = _as_slice(due)
        self._count(interval_ns[rows])
        return replace(window.levels, start_ns=start_ns, end_ns=end_ns)[rows]

    def _in_order(self, window: Records, done_line: int, last_line: int) -> Records:
        """Of rows with one time, the first that has a level is kept."""
        window = window[np.lexsort((~_has_level(window), window.levels.start_ns))]
        again = np.concatenate([[False], np.diff(window.levels.start_ns) == 0])
        laeq = window.levels.values["laeq"]
        same = np.isclose(laeq, laeq[~again][np.cumsum(~again) - 1], rtol=0, equal_nan=True)
        due = again & (window.lines > done_line) & (window.lines <= last_line) & _has_level(window)
        self._findings.skip("it repeats an earlier row", window.lines[due & same])
        self._findings.skip(CLASH, window.lines[due & ~same])
        return window[~again]

    def _forward(self, start_ns: Ints) -> tuple[Ints, Ints, Ints]:
        """Start, end and the logger's interval. A row lasts until the next, unless that comes too late."""
        assert self._interval_ns
        steps = np.diff(start_ns)
        interval_ns = np.broadcast_to(self._interval_ns, len(start_ns))
        if (steps == self._interval_ns).all():
            return start_ns, start_ns + self._interval_ns, interval_ns
        if not self._stated_ns:
            interval_ns = self._capped(_intervals_ns(steps, self._interval_ns))
        steps = np.append(steps, interval_ns[-1])
        touches = steps < interval_ns + _jitter_ns(interval_ns)
        return start_ns, start_ns + np.where(touches, steps, interval_ns), interval_ns

    def _capped(self, interval_ns: Ints) -> Ints:
        if self._longest_ns is None or interval_ns.max() <= self._longest_ns:
            return interval_ns
        self.was_capped = True
        return np.minimum(interval_ns, self._longest_ns)

    def _count(self, interval_ns: Ints) -> None:
        firsts = np.flatnonzero(np.append(len(interval_ns) > 0, interval_ns[1:] != interval_ns[:-1]))
        for first, count in zip(
            firsts.tolist(), np.diff(firsts, append=len(interval_ns)).tolist(), strict=True
        ):
            self.rows_by_interval_ns[int(interval_ns[first])] += count


def place_spans(chunks: Iterable[Records], findings: Findings) -> Iterator[Levels]:
    """For a log whose rows give their own start and end."""
    for chunk in chunks:
        rows = chunk[_has_level(chunk)]
        lasts = rows.levels.end_ns > rows.levels.start_ns
        findings.skip("it has no end after its start", rows.lines[~lasts])
        rows = rows[lasts]
        rows = rows[np.lexsort((-rows.levels.end_ns, rows.levels.start_ns))]
        totals = _totals(rows.levels)
        findings.skip("it is a total over other rows", rows.lines[totals])
        rows = rows[~totals]
        start_ns, end_ns = rows.levels.start_ns.copy(), rows.levels.end_ns
        start_ns[1:] = np.maximum(start_ns[1:], np.maximum.accumulate(end_ns)[:-1])
        clashes = _clashes(rows.levels)
        findings.skip(CLASH, rows.lines[clashes])
        findings.skip("other rows cover its time", rows.lines[(end_ns <= start_ns) & ~clashes])
        yield replace(rows.levels, start_ns=start_ns)[end_ns > start_ns]


def _starts_ns(middle_ns: Ints, interval_ns: Ints) -> Ints:
    """Half an interval before the middle, but not inside the row before."""
    start_ns = middle_ns - interval_ns // 2
    half_ns = (np.minimum(interval_ns[:-1], np.diff(middle_ns)) + 1) // 2
    start_ns[1:] = np.maximum(start_ns[1:], middle_ns[:-1] + half_ns)
    return start_ns


def _totals(levels: Levels) -> Bools:
    """Rows that hold the next two, which are shorter and follow one another."""
    start_ns, end_ns = levels.start_ns, levels.end_ns
    totals = np.zeros(len(levels), np.bool_)
    totals[:-2] = (end_ns[:-2] >= end_ns[2:]) & (end_ns[:-2] > end_ns[1:-1]) & (start_ns[2:] > start_ns[1:-1])
    return totals


def _clashes(levels: Levels) -> Bools:
    """Rows that start with the one before, and have another level."""
    clashes = np.zeros(len(levels), np.bool_)
    clashes[1:] = (np.diff(levels.start_ns) == 0) & (np.abs(np.diff(levels.values["laeq"])) > 0)
    return clashes


def _as_slice(chosen: Bools) -> Bools | slice:
    """Rows that are side by side need no copying."""
    first, count = int(chosen.argmax()), int(np.count_nonzero(chosen))
    return slice(first, first + count) if chosen[first : first + count].all() else chosen


def _has_level(records: Records) -> Bools:
    """An overload counts as one: it was too loud to measure, which is no gap."""
    known = ~np.isnan(records.levels.values["laeq"])
    return known if known.all() else known | (records.levels.flags & Flag.OVERLOAD.value != 0)


def _jitter_ns(interval_ns: Ints) -> Ints:
    """A step that is this much too long is a gap."""
    return np.minimum(interval_ns // 2, np.maximum(5 * SECOND_NS, interval_ns // 20))


def _tidy_ns(interval_ns: Ints) -> Ints:
    """The round figure that a logger would have been set to, if there is one near."""
    for unit_ns in (SECOND_NS // 1000, SECOND_NS // 10, SECOND_NS):
        nearest = (interval_ns + unit_ns // 2) // unit_ns * unit_ns
        interval_ns = np.where(np.abs(nearest - interval_ns) <= interval_ns // 10, nearest, interval_ns)
    minutes = (interval_ns + MINUTE_NS // 2) // MINUTE_NS * MINUTE_NS
    return np.where(np.abs(minutes - interval_ns) <= interval_ns // 50, minutes, interval_ns)


def _intervals_ns(steps: Ints, before_ns: int) -> Ints:
    """The logger's interval at each row: that of the last steady run of steps."""
    breaks = np.abs(np.diff(steps)) >= _jitter_ns(np.minimum(steps[1:], steps[:-1]))
    firsts = np.concatenate([[0], np.flatnonzero(breaks) + 1])
    counts = np.diff(firsts, append=len(steps))
    means = _tidy_ns(np.add.reduceat(steps, firsts) // counts)
    steady = (counts >= _STEADY_STEPS) & (means <= _LONGEST_FOUND_NS)
    latest = np.concatenate([[before_ns], means[steady]])[np.cumsum(steady)]
    return np.append(np.repeat(latest, counts), latest[-1])


def _first_interval_ns(window: Records) -> int:
    """The shortest of the common steps among the first rows."""
    steps = np.sort(np.diff(window.levels.start_ns[:200]))
    line = int(window.lines.min())
    if not len(steps):
        raise FileError("one time alone does not show how long a row lasts; give --interval in seconds", line)
    low = np.searchsorted(steps, steps - _jitter_ns(steps), side="left")
    high = np.searchsorted(steps, steps + _jitter_ns(steps), side="right")
    common = int((2 * (high - low) > (high - low).max()).argmax())
    for _ in range(3):  # Moves from the edge of a cluster of jittering steps to its middle.
        common = (low[common] + high[common] - 1) // 2
    if steps[common] > _LONGEST_FOUND_NS:
        raise FileError("rows are over an hour apart; give --interval, the seconds that each one lasts", line)
    return int(_tidy_ns(steps[common : common + 1])[0])


def _likely_stamp(time_ns: Ints, interval_ns: int) -> Stamp:
    """A 1, 5 or 15 minute log seldom starts half an interval off the clock. An hourly log often does."""
    is_odd_minutes = interval_ns % (2 * MINUTE_NS) == MINUTE_NS
    return "middle" if is_odd_minutes and (time_ns[:200] % interval_ns == interval_ns // 2).all() else "start"


def _refuse_coarse_times(window: Records) -> None:
    """Keeping one row in sixty, after a spreadsheet has dropped the seconds, would be a wrong answer."""
    clashes = _clashes(window.levels)
    if clashes.sum() > max(2, len(window) / 3):
        raise FileError(
            "many rows have the time of the row before, with another level. Either the times have lost "
            "their seconds, as when a spreadsheet saves them, or the file mixes several meters",
            int(window.lines[clashes.argmax()]),
        )


def _refuse_shuffled(window: Records) -> None:
    """A row's neighbours have to be in the same chunk, or the gaps between them would be filled."""
    earlier, later = window.levels.start_ns[:-1], window.levels.start_ns[1:]
    if (rises := later > earlier).all():
        return
    rare = min(rises, later < earlier, key=np.count_nonzero)
    if np.count_nonzero(rare) > len(rare) / 20:
        raise FileError("the rows are not in order of time; sort them", int(window.lines[rare.argmax() + 1]))
