"""Where in time each reading's sound may lie, allowing for clock drift and for readings that were cut.

A reading says how much sound its whole interval had, and not when. So a part that is cut from one keeps the level of
the whole, and remembers in the column WHOLE what it was cut from.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from drivers.readings import MINUTE_NS, SECOND_NS, Bools, Floats, Ints, Levels
from monitor.compliance.periods import Span

# Four numbers, all NaN for a whole reading: the seconds by which the whole began earlier and ended later; then, for a
# part that fills a gap, the least that it held as a multiple of its even share, and the most as a share of the whole.
WHOLE = "whole"
# No stamp is moved further than this.
MOST_DRIFT_MINUTES = 8
# Either stamp of such a reading is about as near to a boundary as drift allows, so it goes by its middle.
SHORT_NS = 5 * SECOND_NS // 2


class Origin(IntEnum):
    """What a row stands for. The numbers are stored, so they never change."""

    WHOLE = 0
    # A part of a reading whose other time the record had already.
    FILL = 1
    # A part of a reading whose other time does not count, as after an exclusion.
    REMNANT = 2
    # A reading that disagrees with the record, and is kept beside it.
    CONFLICT = 3


def drift_ns(length_ns: Ints) -> Ints:
    """How far from a boundary the stamp of a reading this long may be, and still count as on it."""
    return np.maximum(SECOND_NS, length_ns // 100 * 3)


def _on_the_clock(time_ns: Ints, allowed_ns: Ints) -> Ints:
    """Windows start on whole minutes. Where several are within reach, a quarter hour is the one that was meant."""
    moved_ns = time_ns
    for step_ns in (MINUTE_NS, 15 * MINUTE_NS):
        nearest_ns = (time_ns + step_ns // 2) // step_ns * step_ns
        moved_ns = np.where(np.abs(nearest_ns - time_ns) <= allowed_ns, nearest_ns, moved_ns)
    return moved_ns


def whole_stamps(levels: Levels) -> tuple[Ints, Ints]:
    """The start and end of the reading that each row is, or was cut from."""
    if WHOLE not in levels.values:
        return levels.start_ns, levels.end_ns
    # To the millisecond, since the store keeps these as 32-bit floats.
    before_ms, after_ms = np.rint(np.nan_to_num(levels.values[WHOLE][:, :2].T) * 1000).astype(np.int64)
    return levels.start_ns - before_ms * 1_000_000, levels.end_ns + after_ms * 1_000_000


def cut_to(levels: Levels, start_ns: Ints, end_ns: Ints) -> Levels:
    """A part of each row. One that loses no more than drift explains is still the whole reading."""
    first_ns, last_ns = whole_stamps(levels)
    lost_ns = np.column_stack([start_ns - first_ns, last_ns - end_ns])
    is_part = (lost_ns.max(axis=1) > drift_ns(last_ns - first_ns)) & (last_ns - first_ns > SHORT_NS)
    if not is_part.any():
        return Levels(start_ns, end_ns, levels.values, levels.flags)
    whole = np.array(levels.column(WHOLE, (4,)))
    whole[is_part, :2] = lost_ns[is_part] / SECOND_NS
    return Levels(start_ns, end_ns, {**levels.values, WHOLE: whole}, levels.flags)


class Reach(NamedTuple):
    """For each row, the time in which its sound may lie, in Unix seconds, with its Origin and its flags."""

    start_s: Ints
    end_s: Ints
    origin: Ints
    flags: Ints

    def is_inside(self, span: Span) -> Bools:
        return (self.start_s >= span.start * 60) & (self.end_s <= span.end * 60)

    def overlaps(self, span: Span) -> Bools:
        return (self.end_s > span.start * 60) & (self.start_s < span.end * 60)

    def has_middle_in(self, span: Span) -> Bools:
        middle_s = (self.start_s + self.end_s) // 2
        return (middle_s >= span.start * 60) & (middle_s < span.end * 60)


class Placement(NamedTuple):
    """For each row, the time that it covers and the time in which its sound may lie, with drift taken out.

    `length_s` is that of the whole reading. A short row's sound is all at `middle_ns`.
    """

    start_ns: Ints
    end_ns: Ints
    middle_ns: Ints
    is_short: Bools
    length_s: Floats
    reach: Reach

    @classmethod
    def of(cls, levels: Levels) -> "Placement":
        first_ns, last_ns = whole_stamps(levels)
        length_ns, middle_ns = last_ns - first_ns, (levels.start_ns + levels.end_ns) // 2
        start_ns, end_ns, is_short = levels.start_ns, levels.end_ns, length_ns <= SHORT_NS
        start_s = middle_ns // SECOND_NS
        end_s, origin = start_s + 1, np.zeros(len(levels), np.int64)
        if not is_short.all():
            from_ns, to_ns = (_on_the_clock(ns, drift_ns(length_ns)) for ns in (first_ns, last_ns))
            start_s = np.where(is_short, start_s, (from_ns + SECOND_NS // 2) // SECOND_NS)
            end_s = np.where(is_short, end_s, (to_ns + SECOND_NS // 2) // SECOND_NS)
            moved_start_ns = np.where(start_ns == first_ns, from_ns, np.maximum(start_ns, from_ns))
            moved_end_ns = np.where(end_ns == last_ns, to_ns, np.minimum(end_ns, to_ns))
            middle_ns = np.where(is_short, middle_ns, np.clip(middle_ns, from_ns, to_ns - 1))
            # A part may lie wholly in the time that drift explains.
            is_short = is_short | (moved_end_ns <= moved_start_ns)
            start_ns = np.where(is_short, start_ns, moved_start_ns)
            end_ns = np.where(is_short, end_ns, moved_end_ns)
        if WHOLE in levels.values:
            is_part, _, is_fill, _ = ~np.isnan(levels.values[WHOLE].T)
            origin = np.where(is_fill, Origin.FILL, np.where(is_part, Origin.REMNANT, Origin.WHOLE))
        reach = Reach(start_s, end_s, origin, levels.flags)
        return cls(start_ns, end_ns, middle_ns, is_short, length_ns / SECOND_NS, reach)

    def covered_s(self, span: Span) -> Floats:
        """How much of `span` each row covers."""
        start_ns, end_ns = span.ns
        overlap_ns = np.minimum(self.end_ns, end_ns) - np.maximum(self.start_ns, start_ns)
        return np.asarray(np.maximum(overlap_ns, 0) / SECOND_NS)

    def counts_in(self, span: Span) -> Bools:
        """Whether any of each row's sound may be in `span`."""
        start_ns, end_ns = span.ns
        has_middle = (self.middle_ns >= start_ns) & (self.middle_ns < end_ns)
        return np.where(self.is_short, has_middle, (self.start_ns < end_ns) & (self.end_ns > start_ns))


def counting_in(levels: Levels, span: Span) -> Levels:
    """The rows that overlap `span`, by their own stamps or with drift taken out."""
    start_ns, end_ns = span.ns
    overlaps = (levels.end_ns > start_ns) & (levels.start_ns < end_ns)
    if not overlaps.all():
        overlaps[~overlaps] = Placement.of(levels[~overlaps]).counts_in(span)
    return levels if overlaps.all() else levels[overlaps]


def affected_span(levels: Levels) -> Span:
    """All the minutes whose totals or bounds `levels` have a part in."""
    first_ns, last_ns = whole_stamps(levels)
    is_long = last_ns - first_ns > SHORT_NS
    if np.count_nonzero(is_long):
        allowed_ns = drift_ns(last_ns - first_ns) * is_long
        first_ns, last_ns = _on_the_clock(first_ns, allowed_ns), _on_the_clock(last_ns, allowed_ns)
    return Span.around(first_ns.min(), last_ns.max())
