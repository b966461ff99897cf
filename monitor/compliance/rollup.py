"""Readings summed by the minute. Every window is made from these, whether live or from a file.

Readings are summed only where nothing that bounds a window is lost by it. So a minute has one row for the readings
that lie within it, and another for each set of flags and for each reading that reaches beyond it.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drivers.readings import HIGHEST_LEVEL_DB, MINUTE_NS, SECOND_NS, Bools, Flag, Floats, Ints, Levels
from drivers.vibration import PPV, PVS, VDB
from monitor.compliance.coverage import fan_out
from monitor.compliance.periods import Span
from monitor.compliance.placement import SHORT_NS, WHOLE, Origin, Placement, Reach
from monitor.signal.decibels import to_energy

SOUND_MAXIMA = ("lafmax", "lasmax", "lcpeak")
MAXIMA = (*SOUND_MAXIMA, "ppv", PVS, VDB)
# `exposure` and `seconds` are the minute's even share of its readings, and give the best estimate.
# `least_exposure` is its share of what they prove, and `most_exposure` what they may hold in all their minutes.
# A conflicting reading would take the place of `replaced_exposure`.
# Each quantity has its own covered time: a log can have LAeq and lack LAFmax.
SUMS = (
    *("exposure", "seconds", "least_exposure", "most_exposure", "replaced_exposure"),
    *(f"{name}_seconds" for name in ("laeq", *MAXIMA)),
)
COLUMNS = (*SUMS, *MAXIMA, "longest_s")
# The seconds by which a row's readings reach beyond each end of its minute, and their Origin.
SOURCE = ("before_s", "after_s", "origin")
_ENERGY_BY_HUNDREDTHS = to_energy(np.arange(round(100 * HIGHEST_LEVEL_DB) + 1) / 100)
_COLUMN_INDEX = {name: index for index, name in enumerate(COLUMNS)}
# These say what happened in a reading, so they go only where its sound does.
_MOMENTARY = (Flag.OVERLOAD | Flag.UNDER_RANGE | Flag.EXCLUDED | Flag.CUT_SHORT | Flag.DEAD_AXIS).value


@dataclass(eq=False)
class Minutes:
    """Rows by ascending `minute`. `table` has a column for each of COLUMNS, and `source` one for each of SOURCE."""

    minute: Ints
    table: Floats
    flags: Ints
    source: Ints

    @classmethod
    def blank(cls, minute: Ints, flags: Ints | None = None, source: Ints | None = None) -> "Minutes":
        """With no sums and no maxima, to be filled in."""
        table = np.zeros((len(minute), len(COLUMNS)))
        table[:, len(SUMS) :] = np.nan
        none = np.zeros((len(minute), len(SOURCE)), np.int64)
        return cls(minute, table, 0 * minute if flags is None else flags, none if source is None else source)

    @classmethod
    def join(cls, parts: Iterable["Minutes"]) -> "Minutes":
        """The rows of all parts in the order given."""
        columns = zip(*(vars(part).values() for part in (NO_MINUTES, *parts)), strict=True)
        return cls(*map(np.concatenate, columns))

    def __getitem__(self, name: str) -> Floats:
        return self.table[:, _COLUMN_INDEX[name]]

    def rows(self, rows: slice | Bools | Ints) -> "Minutes":
        return Minutes(self.minute[rows], self.table[rows], self.flags[rows], self.source[rows])

    def during(self, span: Span) -> "Minutes":
        return self.rows(slice(self.minute.searchsorted(span.start), self.minute.searchsorted(span.end)))

    @property
    def reach(self) -> Reach:
        before_s, after_s, origin = self.source.T
        return Reach(self.minute * 60 - before_s, self.minute * 60 + 60 + after_s, origin, self.flags)

    def total(self, name: str) -> float:
        return float(np.add.reduce(self[name]))

    def highest(self, name: str) -> float | None:
        """Of the record's own readings."""
        is_own = self.source[:, 2] != Origin.CONFLICT.value
        highest = float(np.fmax.reduce(self[name], initial=-np.inf, where=is_own))
        return highest if highest > -np.inf else None

    def all_flags(self) -> int:
        return int(np.bitwise_or.reduce(self.flags)) if np.count_nonzero(self.flags) else 0

    def spread(self, name: str, span: Span) -> Floats:
        """One of SUMS for every minute of `span`, with zero in the gaps."""
        part = self.during(span)
        return np.bincount(part.minute - span.start, part[name], span.minutes).astype(np.float64)

    def in_steps(self, length: int = 1) -> "Minutes":
        """One row for each `length` minutes, for best estimates alone."""
        if length == 1 and not np.count_nonzero(self.source) and (self.minute[1:] > self.minute[:-1]).all():
            return self
        steps = Minutes.blank(self.minute // length * length, self.flags)
        is_own = self.source[:, 2] != Origin.CONFLICT.value
        steps.table[is_own] = self.table[is_own]
        return _combined(steps, _first_of_each(steps.minute)) if len(self.minute) else self


NO_MINUTES = Minutes.blank(np.empty(0, np.int64))


class _Pieces(NamedTuple):
    """Readings cut at the minutes. `seconds` is each piece's share of its row, and `covered_s` the time it covers.

    The pieces from each of `edges` to the next make one row of `rollup`, which is still to be filled in.
    """

    rows: Ints | slice
    seconds: Floats
    covered_s: Floats
    length_s: Floats
    edges: Ints
    rollup: Minutes


def roll_up(levels: Levels) -> Minutes:
    if not len(levels):
        return NO_MINUTES
    pieces = _uncut(levels) or _cut(levels)
    rollup, rows = pieces.rollup, pieces.rows

    def put(name: str, combine: np.ufunc, values: Floats) -> None:
        rollup[name][:] = combine.reduceat(values, pieces.edges)

    put("longest_s", np.maximum, pieces.length_s)
    # Levels are rounded as the store rounds them, so that a file gives what the daemon would have.
    if "laeq" in levels.values:
        missing = np.isnan(levels.values["laeq"])
        energy = _zeroed(_rounded_energy(_zeroed(levels.values["laeq"], missing)), missing)[rows]
        missing = missing[rows]
        put("exposure", np.add, energy * pieces.seconds)
        put("seconds", np.add, _zeroed(pieces.seconds, missing))
        if isinstance(rows, slice):
            rollup["laeq_seconds"][:] = rollup["seconds"]
            rollup["least_exposure"][:] = rollup["most_exposure"][:] = rollup["exposure"]
        else:
            least_s, most_s = _bounding_seconds(levels, pieces)
            put("laeq_seconds", np.add, _zeroed(pieces.covered_s, missing))
            put("least_exposure", np.add, energy * least_s)
            put("most_exposure", np.add, energy * most_s)
    for name, column in _maxima(levels).items():
        values = column[rows]
        put(name, np.fmax, values if isinstance(rows, slice) else np.where(pieces.seconds, values, np.nan))
        put(f"{name}_seconds", np.add, _zeroed(pieces.covered_s, np.isnan(values)))
    return rollup if isinstance(rows, slice) else merge([rollup])


def _rounded_energy(level_db: Floats) -> Floats:
    """Of each level to 0.01 dB. Looking it up is three times quicker than working it out."""
    hundredths = level_db * 100
    return _ENERGY_BY_HUNDREDTHS.take(np.rint(hundredths, out=hundredths).astype(np.intp), mode="clip")


def _maxima(levels: Levels) -> dict[str, Floats]:
    maxima = {name: levels.values[name] for name in levels.values.keys() & MAXIMA}
    if axes := [levels.values[name] for name in PPV.values() if name in levels.values]:
        maxima["ppv"] = np.fmax.reduce(axes)
    return {
        name: column.astype(np.float32).astype(np.float64).round(4)
        if name in ("ppv", PVS)
        else column.round(2)
        for name, column in maxima.items()
    }


def _uncut(levels: Levels) -> _Pieces | None:
    """The quick way, for short readings that have the same flags and each lie within a minute."""
    if WHOLE in levels.values or (levels.start_ns[1:] < levels.end_ns[:-1]).any():
        return None
    seconds = levels.duration_s
    if seconds.max() * SECOND_NS > SHORT_NS or (levels.flags != levels.flags[0]).any():
        return None
    edges = _first_in_each_minute(levels.start_ns)
    minute = levels.start_ns[edges] // MINUTE_NS
    # Only the last reading to start in a minute can run past its end.
    if (levels.end_ns[np.concatenate([edges[1:] - 1, [-1]])] > (minute + 1) * MINUTE_NS).any():
        return None
    return _Pieces(slice(None), seconds, seconds, seconds, edges, Minutes.blank(minute, levels.flags[edges]))


def _cut(levels: Levels) -> _Pieces:
    placed = Placement.of(levels)
    home = placed.middle_ns // MINUTE_NS
    first, last = placed.start_ns // MINUTE_NS, (placed.end_ns - 1) // MINUTE_NS
    first, last = np.minimum(first, home), np.maximum(last, home)
    rows, minute = fan_out(first, last - first + 1)
    start_ns, end_ns, is_short = placed.start_ns[rows], placed.end_ns[rows], placed.is_short[rows]
    covered_ns = np.minimum(end_ns, (minute + 1) * MINUTE_NS) - np.maximum(start_ns, minute * MINUTE_NS)
    covered_ns = np.maximum(covered_ns, 0)
    share = np.where(is_short, minute == home[rows], covered_ns / np.maximum(end_ns - start_ns, 1))
    flags = np.where(share > 0, levels.flags[rows], levels.flags[rows] & ~_MOMENTARY)
    reach = placed.reach
    source = np.column_stack(
        [minute * 60 - reach.start_s[rows], reach.end_s[rows] - minute * 60 - 60, reach.origin[rows]]
    )
    source[((source <= 0).all(axis=1)) | (share == 0)] = 0
    edges = _first_of_each(minute, flags, *source.T)
    rollup = Minutes.blank(minute[edges], flags[edges], source[edges])
    seconds = share * levels.duration_s[rows]
    return _Pieces(rows, seconds, covered_ns / SECOND_NS, placed.length_s[rows], edges, rollup)


def _bounding_seconds(levels: Levels, pieces: _Pieces) -> tuple[Floats, Floats]:
    """For how long at its own level each piece counts toward `least_exposure` and `most_exposure`."""
    whole_s = pieces.length_s * (pieces.seconds > 0)
    if WHOLE not in levels.values:
        return pieces.seconds, whole_s
    before_s, _, least, most = levels.values[WHOLE][pieces.rows].astype(np.float32).astype(np.float64).T
    is_part = ~np.isnan(before_s)
    # Several parts of one reading can lie in one minute, and its whole counts once.
    row = np.repeat(np.arange(len(pieces.edges)), np.diff(pieces.edges, append=len(is_part)))
    key = np.column_stack([pieces.rollup.minute[row], pieces.rollup.source[row]])
    _, which, counts = np.unique(key, axis=0, return_inverse=True, return_counts=True)
    most_s = whole_s * np.nan_to_num(most, nan=1) / counts[which.ravel()]
    return pieces.seconds * np.where(is_part, np.nan_to_num(least), 1), np.where(is_part, most_s, whole_s)


def _first_in_each_minute(start_ns: Ints) -> Ints:
    first, last = int(start_ns[0]) // MINUTE_NS, int(start_ns[-1]) // MINUTE_NS
    if first == last:
        return np.zeros(1, np.int64)
    if last - first > len(start_ns) // 20:
        return _first_of_each(start_ns // MINUTE_NS)
    # With many readings to a minute, it is quicker to look for the minutes.
    edges = start_ns.searchsorted(np.arange(first, last + 1) * MINUTE_NS)
    return edges[_first_of_each(edges)]


def _zeroed(values: Floats, where: Bools) -> Floats:
    return np.where(where, 0, values) if where.any() else values


def merge(parts: Iterable[Minutes]) -> Minutes:
    """Rollups of different readings as one."""
    every = Minutes.join(parts)
    if (every.minute[1:] > every.minute[:-1]).all():
        return every
    keys = [every.minute, *(key for key in (*every.source.T, every.flags) if key.any())]
    if len(keys) > 1 or (every.minute[1:] < every.minute[:-1]).any():
        order = np.lexsort(keys[::-1])
        every, keys = every.rows(order), [key[order] for key in keys]
    return _combined(every, _first_of_each(*keys))


def _combined(minutes: Minutes, edges: Ints) -> Minutes:
    """One row for the rows from each of `edges` to the next."""
    combined = minutes.rows(edges)
    # Most rows have nothing to be combined with.
    counts = np.diff(edges, append=len(minutes.minute))
    is_shared = counts > 1
    shared, firsts = (
        minutes.rows(np.repeat(is_shared, counts)),
        counts[is_shared].cumsum() - counts[is_shared],
    )
    combined.table[is_shared, : len(SUMS)] = np.add.reduceat(shared.table[:, : len(SUMS)], firsts)
    combined.table[is_shared, len(SUMS) :] = np.fmax.reduceat(shared.table[:, len(SUMS) :], firsts)
    combined.flags[is_shared] = np.bitwise_or.reduceat(shared.flags, firsts)
    return combined


def _first_of_each(*columns: Ints) -> Ints:
    """Where each run of rows begins that are alike in all `columns`."""
    differs = columns[0][1:] != columns[0][:-1]
    for column in columns[1:]:
        differs |= column[1:] != column[:-1]
    return np.flatnonzero(np.append(True, differs))
