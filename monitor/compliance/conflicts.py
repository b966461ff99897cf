"""Finds readings that disagree with those already known for the same time."""

from typing import NamedTuple

import numpy as np

from drivers.readings import MINUTE_NS, SECOND_NS, Bools, Flag, Floats, Ints, Levels
from drivers.vibration import PPV, PVS, VDB
from monitor.compliance.coverage import Covered
from monitor.compliance.overlaps import exposure_during, highest_during, shared_part
from monitor.compliance.rollup import SOUND_MAXIMA
from monitor.signal.curves import COLUMN_PREFIX
from monitor.signal.decibels import to_energy

_MOST_DB = 1.0
_MOST_RATIO = 10 ** (_MOST_DB / 10)
_CLOCK_ERROR_NS = 5 * SECOND_NS
_LONGER = 1.5
_NEARLY_WHOLE = 50 / 60
_WHOLE_BUT_FOR_DRIFT = 0.97
# The store keeps velocities as 32-bit floats, and VdB to a hundredth.
_ROUNDING = 1.0002


def conflicting(known: Levels, levels: Levels) -> Levels:
    """The part of `levels` with a worse peak than `known`, or whose Lmax or Leq is over 1 dB out."""
    if not len(known) or not len(levels):
        return levels[:0]
    if "laeq" not in levels.values:
        return levels[_has_worse_peak(known, levels)]
    shared = shared_part(known, levels)
    if not len(shared):
        return shared
    differing = _time_of_other_leq(known, levels)
    is_higher = _has_higher_maximum(known, levels, shared)
    differing.add(shared.start_ns[is_higher], shared.end_ns[is_higher])
    return differing.inside(shared)


def _time_of_other_leq(known: Levels, levels: Levels) -> Covered:
    """Over the longer readings of the two. A part of one may be quieter than the whole, but has no more energy."""
    is_longer = known.duration_s > max(_LONGER * np.median(levels.duration_s), _CLOCK_ERROR_NS / SECOND_NS)
    found = []
    if len(shared_part(levels, longer := known[is_longer])):
        stored = _compare(longer, levels)
        found.append(
            stored.spans(stored.least > stored.whole * _MOST_RATIO, stored.most < stored.share / _MOST_RATIO)
        )
    if len(shared_part(levels, rest := known[~is_longer])):
        # A reading that partly fills a gap may rightly be louder. The gap then gets the energy that the record lacks.
        given = _compare(levels, rest)
        is_louder = (given.share > given.most * _MOST_RATIO) & (
            given.share >= _WHOLE_BUT_FOR_DRIFT * given.whole
        )
        found.append(given.spans(is_louder, given.share < given.least / _MOST_RATIO))
    return Covered.of(*np.hstack(found))


class _Groups(NamedTuple):
    """One source's readings that start in each minute, where the other covers them.

    `whole` is their exposure, and `share` its part for that time. The other has from `least` to `most`.
    """

    start_ns: Ints
    end_ns: Ints
    whole: Floats
    share: Floats
    least: Floats
    most: Floats
    is_nearly_whole: Bools

    def spans(self, is_louder: Bools, is_quieter: Bools) -> Ints:
        """The starts and the ends of those that differ."""
        differs = is_louder | (is_quieter & self.is_nearly_whole)
        return np.array([self.start_ns[differs], self.end_ns[differs]])


def _compare(one: Levels, other: Levels) -> _Groups:
    """By the minute and not the row, since two clocks never agree on where a second starts."""
    parts = shared_part(other, one)
    rows = one.start_ns.searchsorted(parts.start_ns, "right") - 1
    _, firsts, group = np.unique(one.start_ns[rows] // MINUTE_NS, return_index=True, return_inverse=True)
    start_ns, end_ns = parts.start_ns[firsts], np.maximum.reduceat(parts.end_ns, firsts)
    energy, shared_s = np.nan_to_num(to_energy(parts.column("laeq"))), np.bincount(group, parts.duration_s)
    whole_s = one.duration_s[rows] * (np.diff(rows, prepend=-1) > 0)
    found = np.bincount(group, exposure_during(other, parts.start_ns, parts.end_ns))
    inside, outside = _exposure_at_edges(other, start_ns, end_ns)
    is_nearly_whole = shared_s >= _NEARLY_WHOLE * np.maximum(np.bincount(group, whole_s), 60)
    whole, share = (
        np.bincount(group, energy * each).astype(np.float64) for each in (whole_s, parts.duration_s)
    )
    return _Groups(start_ns, end_ns, whole, share, found - inside, found + outside, is_nearly_whole)


def _exposure_at_edges(levels: Levels, start_ns: Ints, end_ns: Ints) -> tuple[Floats, Floats]:
    """Of what `levels` have just inside each span and just outside it, as much as may belong on the other side."""

    def between_ns(from_ns: Ints, to_ns: Ints) -> Floats:
        return np.abs(exposure_during(levels, from_ns, to_ns))

    # If one clock is a few seconds out, a bang near an edge falls on the other side of it.
    edges = ((start_ns, _CLOCK_ERROR_NS), (end_ns, -_CLOCK_ERROR_NS))
    inside = np.maximum(*(between_ns(ns, ns + inward) for ns, inward in edges))
    outside = np.maximum(*(between_ns(ns, ns - inward) for ns, inward in edges))
    # A reading that lies across an edge does not say on which side its sound was.
    first, last = (
        levels.start_ns.searchsorted(start_ns, "right") - 1,
        levels.start_ns.searchsorted(end_ns) - 1,
    )
    lies_across = levels.start_ns[first] < start_ns, levels.end_ns[last] > end_ns
    across_inside = lies_across[0] * between_ns(start_ns, levels.end_ns[first])
    across_inside += lies_across[1] * between_ns(levels.start_ns[last], end_ns)
    across_outside = between_ns(levels.start_ns[first], start_ns) + between_ns(end_ns, levels.end_ns[last])
    return np.maximum(inside, across_inside), np.maximum(outside, across_outside)


def _has_higher_maximum(known: Levels, levels: Levels, shared: Levels) -> Bools:
    """For each row of `shared`. A reading that partly fills a gap is passed over, since its maximum counts there."""
    whole = levels[levels.start_ns.searchsorted(shared.start_ns, "right") - 1]
    near = Levels(shared.start_ns - _CLOCK_ERROR_NS, shared.end_ns + _CLOCK_ERROR_NS, {}, shared.flags)
    is_higher = np.zeros(len(shared), np.bool_)
    for name in shared.values.keys() & known.values.keys() & {*SOUND_MAXIMA}:
        is_higher |= shared.values[name] > highest_during(known, near, known.values[name]) + _MOST_DB
    is_higher &= whole.duration_s == shared.duration_s
    return is_higher


def repeated(known: Levels, levels: Levels) -> Levels:
    """The part of live `levels` whose time was covered already, as after the clock is set back."""
    shared = shared_part(known, levels)
    return Levels(shared.start_ns, shared.end_ns, shared.values, shared.flags | Flag.DOUBTFUL_TIME.value)


def _has_worse_peak(known: Levels, levels: Levels) -> Bools:
    pairs = [
        (levels.values[name], known.column(name)) for name in levels.values.keys() & {*PPV.values(), PVS, VDB}
    ]
    for name in levels.values.keys() & known.values.keys():
        if name.startswith(COLUMN_PREFIX):
            # Against a curve, a half-wave can be worse by being higher or by being slower.
            (mm_s, hz, _), (known_mm_s, known_hz, _) = levels.values[name].T, known.values[name].T
            pairs += [(mm_s, known_mm_s), (1 / hz, 1 / known_hz)]
    is_worse = np.zeros(len(levels), np.bool_)
    for column, known_column in pairs:
        is_worse |= column > np.nan_to_num(highest_during(known, levels, known_column)) * _ROUNDING
    return is_worse & ~np.isnan(highest_during(known, levels, known.duration_s))
