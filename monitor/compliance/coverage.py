"""Which time is covered, so that none is counted twice and excluded time not at all."""

import numpy as np

from drivers.readings import MINUTE_NS, Bools, Ints, Levels
from monitor.compliance.placement import cut_to


class Covered:
    """A set of instants, kept as sorted spans in nanoseconds that do not touch."""

    def __init__(self) -> None:
        self.start_ns: Ints = np.empty(0, dtype=np.int64)
        self.end_ns: Ints = np.empty(0, dtype=np.int64)

    @classmethod
    def of(cls, start_ns: Ints, end_ns: Ints) -> "Covered":
        covered = cls()
        covered.add(start_ns, end_ns)
        return covered

    def add(self, start_ns: Ints, end_ns: Ints) -> None:
        if not len(start_ns):
            return
        # Readings mostly follow one another, and a run of them need not be sorted row by row.
        breaks = np.flatnonzero(start_ns[1:] != end_ns[:-1])
        start_ns, end_ns = start_ns[np.append(0, breaks + 1)], end_ns[np.append(breaks, -1)]
        starts = np.concatenate([self.start_ns, start_ns])
        order = np.argsort(starts, kind="stable")
        starts = starts[order]
        reach = np.maximum.accumulate(np.concatenate([self.end_ns, end_ns])[order])
        apart = starts[1:] > reach[:-1]
        self.start_ns = starts[np.append(True, apart)]
        self.end_ns = reach[np.append(apart, True)]

    def touches(self, start_ns: Ints, end_ns: Ints) -> Bools:
        """Whether any of each span is covered."""
        return self.end_ns.searchsorted(start_ns, "right") < self.start_ns.searchsorted(end_ns)

    def outside(self, levels: Levels) -> Levels:
        """The parts of each reading that are not covered. A part keeps the level of the whole."""
        if not len(levels):
            return levels
        first = np.searchsorted(self.end_ns, levels.start_ns[0], side="right")
        if first == len(self.start_ns) or self.start_ns[first] >= levels.end_ns[-1]:
            return levels
        far = np.iinfo(np.int64)
        return _within(levels, np.append(far.min, self.end_ns), np.append(self.start_ns, far.max))

    def inside(self, levels: Levels) -> Levels:
        """The parts of each reading that are covered."""
        return _within(levels, self.start_ns, self.end_ns)


def between(levels: Levels, start_ns: int, end_ns: int) -> Levels:
    return _within(levels, np.array([start_ns]), np.array([end_ns]))


def _within(levels: Levels, start_ns: Ints, end_ns: Ints) -> Levels:
    first = np.searchsorted(end_ns, levels.start_ns, side="right")
    rows, spans = fan_out(first, np.searchsorted(start_ns, levels.end_ns, side="left") - first)
    parts = levels[rows]
    starts, ends = np.maximum(parts.start_ns, start_ns[spans]), np.minimum(parts.end_ns, end_ns[spans])
    return cut_to(parts, starts, ends)


def fan_out(first: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Row i, `counts[i]` times over, beside the numbers that count up from `first[i]`."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) + (first - (np.cumsum(counts) - counts))[rows]


def cut_at_minutes(levels: Levels) -> Levels:
    """A part keeps the level of the whole."""
    first = levels.start_ns // MINUTE_NS
    rows, minute = fan_out(first, (levels.end_ns - 1) // MINUTE_NS - first + 1)
    start_ns = np.maximum(levels.start_ns[rows], minute * MINUTE_NS)
    end_ns = np.minimum(levels.end_ns[rows], (minute + 1) * MINUTE_NS)
    return cut_to(levels[rows], start_ns, end_ns).in_time_order()
