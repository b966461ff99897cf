"""Readings that disagree with those already known for the same time. Of two, the worse is never dropped."""

from collections.abc import Iterator

import numpy as np

from drivers.readings import MINUTE_NS, SECOND_NS, Bools, Flag, Floats, Ints, Levels
from drivers.vibration import BLOWS, PPV, PVS, VDB
from monitor.compliance.coverage import Covered, between, fan_out
from monitor.compliance.periods import Span
from monitor.compliance.rollup import SOUND_MAXIMA, Minutes, merge, roll_up
from monitor.signal.curves import COLUMN_PREFIX
from monitor.signal.decibels import to_energy

_MOST_DB = 1.0
_MOST_RATIO = 10 ** (_MOST_DB / 10)
_CLOCK_ERROR_NS = 5 * SECOND_NS
# The store keeps velocities as 32-bit floats, and VdB to a hundredth.
_ROUNDING = 1.0002


def conflicting(known: Levels, levels: Levels) -> Levels:
    """The part of `levels` with a worse peak than `known`, or whose Lmax or minute's Leq is over 1 dB out."""
    if not len(known) or not len(levels):
        return levels[:0]
    if "laeq" not in levels.values:
        return levels[_has_worse_peak(known, levels)]
    # By the minute and not the row, since two clocks never agree on where a second starts.
    shared = _shared(known, levels)
    if not len(shared):
        return shared
    _, firsts, minute = np.unique(shared.start_ns // MINUTE_NS, return_index=True, return_inverse=True)
    given = np.bincount(minute, to_energy(shared.values["laeq"]) * shared.duration_s)
    stored = np.bincount(minute, _exposure_during(known, shared.start_ns, shared.end_ns))
    # If one clock is a few seconds out, a bang near the minute's edge falls on the other side of it.
    start_ns, end_ns = shared.start_ns[firsts], np.maximum.reduceat(shared.end_ns, firsts)
    edges = ((start_ns, _CLOCK_ERROR_NS), (end_ns, -_CLOCK_ERROR_NS))
    least = stored - np.maximum(*(abs(_exposure_during(known, ns, ns + inward)) for ns, inward in edges))
    most = stored + np.maximum(*(abs(_exposure_during(known, ns, ns - inward)) for ns, inward in edges))
    differs = (given > most * _MOST_RATIO) | (given < least / _MOST_RATIO)
    # A sliver of a long reading says little about the whole of it.
    differs &= np.bincount(minute, shared.duration_s) >= 50
    return shared[differs[minute] | _has_higher_maximum(known, levels, shared)]


def _has_higher_maximum(known: Levels, levels: Levels, shared: Levels) -> Bools:
    """For each row of `shared`. A reading that partly fills a gap is passed over, since its maximum counts there."""
    whole = levels[levels.start_ns.searchsorted(shared.start_ns, "right") - 1]
    near = Levels(shared.start_ns - _CLOCK_ERROR_NS, shared.end_ns + _CLOCK_ERROR_NS, {}, shared.flags)
    is_higher = np.zeros(len(shared), np.bool_)
    for name in shared.values.keys() & known.values.keys() & {*SOUND_MAXIMA}:
        is_higher |= shared.values[name] > _highest_during(known, near, known.values[name]) + _MOST_DB
    is_higher &= whole.duration_s == shared.duration_s
    return is_higher


def repeated(known: Levels, levels: Levels) -> Levels:
    """The part of live `levels` whose time was covered already, as after the clock is set back."""
    shared = _shared(known, levels)
    return Levels(shared.start_ns, shared.end_ns, shared.values, shared.flags | Flag.DOUBTFUL_TIME.value)


def with_conflicts(levels: Levels, conflicts: Levels) -> Levels:
    """What counts: every vibration peak, and for noise measured twice live, the louder of the two."""
    if not len(conflicts):
        return levels
    if "laeq" not in conflicts.values:
        # They count toward a maximum, but cover no time and add no blows.
        values = {**conflicts.values, BLOWS: np.zeros(len(conflicts))}
        peaks = Levels(conflicts.start_ns, conflicts.start_ns + 1, values, conflicts.flags)
        return Levels.join([levels, peaks]).in_time_order()
    twice = conflicts[conflicts.flags & Flag.DOUBTFUL_TIME.value > 0]
    # Minute by minute, so that no minute's total depends on how much was read around it.
    minutes = np.unique(np.append(twice.start_ns, twice.end_ns - 1) // MINUTE_NS)
    parts = [Covered.of(minutes * MINUTE_NS, (minutes + 1) * MINUTE_NS).outside(levels)]
    for start_ns in (minutes * MINUTE_NS).tolist():
        part, rest = (between(each, start_ns, start_ns + MINUTE_NS) for each in (levels, twice))
        for layer in _layers(rest) if len(part) else ():
            part = _louder(part, layer)
        parts.append(part)
    return Levels.join(parts).in_time_order()


def roll_up_with_disputes(counted: Levels, conflicts: Levels, span: Span) -> Minutes:
    """The rollup of `counted`, marked wherever a file's noise was louder. The record's own figures stand."""
    minutes = roll_up(counted).during(span)
    if "laeq" not in conflicts.values:
        return minutes
    # Of time that was measured twice live, the louder counts already. Excluded time is no longer in dispute.
    claimed = conflicts[conflicts.flags & Flag.DOUBTFUL_TIME.value == 0]
    kept = counted[counted.flags & Flag.EXCLUDED.value == 0]
    # Where several files dispute one minute their energies add, so that a quiet one cannot hide a loud one.
    theirs = merge(roll_up(_shared(kept, layer)) for layer in _layers(claimed))
    ours = roll_up(_shared(claimed, kept))
    extra = np.maximum(theirs.spread("exposure", span) - ours.spread("exposure", span), 0)
    is_louder = extra > 0
    for name in SOUND_MAXIMA:
        is_louder |= theirs.spread(name, span) > ours.spread(name, span)
    rows = minutes.minute - span.start
    minutes["disputed_exposure"][:] = extra[rows]
    return Minutes(minutes.minute, minutes.table, minutes.flags | Flag.DISPUTED.value * is_louder[rows])


def _layers(levels: Levels) -> Iterator[Levels]:
    """Readings that may overlap, in sets that do not."""
    while len(levels):
        is_apart = levels.start_ns >= np.append(0, np.maximum.accumulate(levels.end_ns)[:-1])
        yield levels[is_apart]
        levels = levels[~is_apart]


def _louder(levels: Levels, others: Levels) -> Levels:
    stored = _exposure_during(levels, others.start_ns, others.end_ns)
    laeq = np.fmax(others.values["laeq"], 10 * np.log10(np.maximum(stored, 1e-9) / others.duration_s))
    values = {**others.values, "laeq": laeq}
    for name in levels.values.keys() & SOUND_MAXIMA:
        values[name] = np.fmax(others.column(name), _highest_during(levels, others, levels.values[name]))
    rest = Covered.of(others.start_ns, others.end_ns).outside(levels)
    return Levels.join([rest, Levels(others.start_ns, others.end_ns, values, others.flags)]).in_time_order()


def _shared(known: Levels, levels: Levels) -> Levels:
    return Covered.of(known.start_ns, known.end_ns).inside(levels)


def _exposure_during(known: Levels, start_ns: Ints, end_ns: Ints) -> Floats:
    running = np.append(0, np.cumsum(np.nan_to_num(to_energy(known.column("laeq"))) * known.duration_s))
    edges_ns = np.column_stack([known.start_ns, known.end_ns]).ravel() - known.start_ns[0]
    at_edges = np.repeat(running, 2)[1:-1]
    before, after = (np.interp(ns - known.start_ns[0], edges_ns, at_edges) for ns in (start_ns, end_ns))
    return np.asarray(after - before)


def _highest_during(known: Levels, levels: Levels, column: Floats) -> Floats:
    """NaN where `known` has no value."""
    first = np.maximum.accumulate(known.end_ns).searchsorted(levels.start_ns, "right")
    rows, others = fan_out(first, np.maximum(known.start_ns.searchsorted(levels.end_ns) - first, 0))
    highest = np.full(len(levels), np.nan)
    np.fmax.at(highest, rows, column[others])
    return highest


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
        is_worse |= column > np.nan_to_num(_highest_during(known, levels, known_column)) * _ROUNDING
    return is_worse & ~np.isnan(_highest_during(known, levels, known.duration_s))
