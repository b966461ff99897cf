"""Readings summed by the minute. Every window is made from these, whether live or from a file."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from drivers.readings import MINUTE_NS, SECOND_NS, Bools, Floats, Ints, Levels
from drivers.vibration import PPV, PVS, VDB
from monitor.compliance.coverage import minute_pieces
from monitor.compliance.periods import Span
from monitor.signal.decibels import to_energy

SOUND_MAXIMA = ("lafmax", "lasmax", "lcpeak")
MAXIMA = (*SOUND_MAXIMA, "ppv", PVS, VDB)
# A maximum has covered seconds of its own: a log can have LAeq and lack LAFmax.
# `disputed_exposure` is what conflicting files would add to `exposure`.
SUMS = ("exposure", "seconds", "disputed_exposure", *(f"{name}_seconds" for name in MAXIMA))
COLUMNS = (*SUMS, *MAXIMA, "longest_s")
_COLUMN_INDEX = {name: index for index, name in enumerate(COLUMNS)}


@dataclass(frozen=True, eq=False)
class Minutes:
    """`table` has a row for each minute in `minute`, which ascends, and a column for each of COLUMNS."""

    minute: Ints
    table: Floats
    flags: Ints

    def __getitem__(self, name: str) -> Floats:
        return self.table[:, _COLUMN_INDEX[name]]

    def during(self, span: Span) -> "Minutes":
        first, last = self.minute.searchsorted(span.start), self.minute.searchsorted(span.end)
        return Minutes(self.minute[first:last], self.table[first:last], self.flags[first:last])

    def total(self, name: str) -> float:
        return float(np.add.reduce(self[name]))

    def highest(self, name: str) -> float | None:
        highest = float(np.fmax.reduce(self[name], initial=-np.inf))
        return highest if highest > -np.inf else None

    def all_flags(self) -> int:
        return int(np.bitwise_or.reduce(self.flags))

    def spread(self, name: str, span: Span) -> Floats:
        """A column for every minute of `span`, with zero in the gaps."""
        part = self.during(span)
        every = np.zeros(span.minutes)
        every[part.minute - span.start] = part[name]
        return every


NO_MINUTES = Minutes(np.empty(0, np.int64), np.empty((0, len(COLUMNS))), np.empty(0, np.int64))


def roll_up(levels: Levels) -> Minutes:
    """A reading that straddles minutes gives each its share of the energy, and its maxima whole."""
    if not len(levels):
        return NO_MINUTES
    is_apart = levels.start_ns[1:] >= levels.end_ns[:-1]
    if not is_apart.all():
        # A bare peak from a conflict lies inside another reading.
        is_inside = np.append(False, ~is_apart)
        return merge([roll_up(levels[~is_inside]), roll_up(levels[is_inside])])
    rows, seconds, minute, edges = _cut_at_minutes(levels)
    table = np.zeros((len(edges), len(COLUMNS)))
    table[:, len(SUMS) :] = np.nan

    def put(name: str, combine: np.ufunc, values: Floats) -> None:
        table[:, _COLUMN_INDEX[name]] = combine.reduceat(values, edges)

    put("longest_s", np.maximum, seconds if isinstance(rows, slice) else levels.duration_s[rows])
    # Levels are rounded as the store rounds them, so that a file gives what the daemon would have.
    if "laeq" in levels.values:
        energy = to_energy(levels.values["laeq"].round(2))[rows]
        missing = np.isnan(energy)
        put("exposure", np.add, _zeroed(energy * seconds, missing))
        put("seconds", np.add, _zeroed(seconds, missing))
    maxima = {name: levels.values[name] for name in levels.values.keys() & MAXIMA}
    if axes := [levels.values[name] for name in PPV.values() if name in levels.values]:
        maxima["ppv"] = np.fmax.reduce(axes)
    for name, column in maxima.items():
        values = (
            column.astype(np.float32).astype(np.float64).round(4) if name in ("ppv", PVS) else column.round(2)
        )[rows]
        put(name, np.fmax, values)
        put(f"{name}_seconds", np.add, _zeroed(seconds, np.isnan(values)))
    return Minutes(minute, table, np.bitwise_or.reduceat(levels.flags[rows], edges))


def _cut_at_minutes(levels: Levels) -> tuple[Ints | slice, Floats, Ints, Ints]:
    """Each piece's row and seconds, then each minute and its first piece."""
    edges = _first_in_each_minute(levels.start_ns)
    minute = levels.start_ns[edges] // MINUTE_NS
    # Only the last reading to start in a minute can run past its end.
    if (levels.end_ns[np.append(edges[1:] - 1, -1)] <= (minute + 1) * MINUTE_NS).all():
        return slice(None), levels.duration_s, minute, edges
    rows, start_ns, end_ns = minute_pieces(levels)
    minute = start_ns // MINUTE_NS
    edges = _first_of_each(minute)
    return rows, (end_ns - start_ns) / SECOND_NS, minute[edges], edges


def _first_in_each_minute(start_ns: Ints) -> Ints:
    first, last = start_ns[[0, -1]] // MINUTE_NS
    if last - first > len(start_ns) // 20:
        return _first_of_each(start_ns // MINUTE_NS)
    # With many readings to a minute, it is quicker to look for the minutes.
    edges = start_ns.searchsorted(np.arange(first, last + 1) * MINUTE_NS)
    return edges[_first_of_each(edges)]


def _zeroed(values: Floats, where: Bools) -> Floats:
    return np.where(where, 0, values) if where.any() else values


def merge(parts: Iterable[Minutes], length: int = 1) -> Minutes:
    """Rollups of different readings as one, in steps of `length` minutes."""
    every = [NO_MINUTES, *parts]
    minute = np.concatenate([part.minute for part in every]) // length * length
    if not len(minute):
        return NO_MINUTES
    order = np.argsort(minute, kind="stable")
    table = np.concatenate([part.table for part in every])
    flags = np.concatenate([part.flags for part in every])[order]
    edges = _first_of_each(minute[order])
    merged = table.take(order[edges], axis=0)
    # Most minutes lie in one part, and have nothing to be combined with.
    counts = np.diff(edges, append=len(order))
    is_shared = counts > 1
    shared = order[np.repeat(is_shared, counts)]
    merged[is_shared] = _combined(table.take(shared, axis=0), counts[is_shared])
    return Minutes(minute[order][edges], merged, np.bitwise_or.reduceat(flags, edges))


def _combined(table: Floats, counts: Ints) -> Floats:
    """One row for each run of `counts` rows."""
    edges = np.cumsum(counts) - counts
    sums, maxima = table[:, : len(SUMS)], table[:, len(SUMS) :]
    return np.hstack([np.add.reduceat(sums, edges), np.fmax.reduceat(maxima, edges)])


def _first_of_each(minute: Ints) -> Ints:
    return np.flatnonzero(np.append(True, minute[1:] != minute[:-1]))
