"""What conflicting readings do to the record. Of two, the worse is never dropped."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from drivers.readings import MINUTE_NS, SECOND_NS, Flag, Floats, Ints, Levels
from drivers.vibration import BLOWS
from monitor.compliance.coverage import Covered, between
from monitor.compliance.overlaps import exposure_during, highest_during, shared_part
from monitor.compliance.periods import Span
from monitor.compliance.placement import WHOLE, Origin, whole_stamps
from monitor.compliance.rollup import SOUND_MAXIMA, Minutes, merge, roll_up
from monitor.signal.decibels import to_energy

# A log and the record may differ by 1 dB for the same sound, and still agree.
_METERS_DIFFER = 10**0.1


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
    """The rollup of `counted`, with rows beside it for what conflicting files say. The record's own figures stand."""
    minutes = roll_up(counted).during(span)
    if "laeq" not in conflicts.values:
        return minutes
    # Of time that was measured twice live, the louder counts already. Excluded time is no longer in dispute.
    claimed = conflicts[conflicts.flags & Flag.DOUBTFUL_TIME.value == 0]
    kept = counted[counted.flags & Flag.EXCLUDED.value == 0]
    # Where several files dispute one minute their energies add, so that a quiet one cannot hide a loud one.
    disputes = (
        _dispute(shared_part(kept, layer), shared_part(layer, kept), span) for layer in _layers(claimed)
    )
    return merge([minutes, *disputes])


def _dispute(claimed: Levels, counted: Levels, span: Span) -> Minutes:
    """Rows that cover no time and prove nothing, but raise the upper bounds. Both readings are of the same time."""
    theirs, ours = roll_up(claimed).during(span), roll_up(counted)
    at = theirs.minute - span.start
    their_exposure, our_exposure = (each.spread("exposure", span)[at] for each in (theirs, ours))
    is_louder = (their_exposure > our_exposure * (1 + 1e-9)) | (theirs.flags & Flag.OVERLOAD.value > 0)
    rows = Minutes.blank(theirs.minute, theirs.flags & Flag.OVERLOAD.value, theirs.source)
    ours = ours.during(span)
    for name in SOUND_MAXIMA:
        highest = np.zeros(span.minutes)
        np.fmax.at(highest, ours.minute - span.start, ours[name])
        is_louder |= (theirs[name] > highest[at]) & (highest[at] > 0)
        rows[name][:] = theirs[name]
    rows["most_exposure"][:], rows["longest_s"][:] = theirs["most_exposure"], theirs["longest_s"]
    rows["replaced_exposure"][:] = theirs["exposure"] * np.minimum(
        our_exposure / np.maximum(their_exposure, 1e-9), 1
    )
    rows.flags[is_louder] |= Flag.DISPUTED.value
    # A long reading is louder or not as a whole, so all its minutes are kept.
    is_kept = is_louder | (theirs.source[:, :2].max(axis=1) > 0)
    rows.source[:, 2] = Origin.CONFLICT
    return rows.rows(is_kept)


def as_fill(fresh: Levels, known: Levels | None = None) -> Levels:
    """Notes what each part of a reading in `fresh` can have held, given what the record had in the rest of its time."""
    if WHOLE not in fresh.values:
        return fresh
    whole = fresh.values[WHOLE].copy()
    rows = np.flatnonzero(~np.isnan(whole[:, 0]) & np.isnan(whole[:, 2]))
    whole[rows, 2:] = 0, 1
    if known is not None and "laeq" in known.values and "laeq" in fresh.values and len(rows):
        parts = fresh[rows]
        start_ns, end_ns = whole_stamps(parts)
        whole_s = (end_ns - start_ns) / SECOND_NS
        exposure = to_energy(parts.values["laeq"]) * whole_s
        inside, touching = _exposure_of_readings(known, start_ns, end_ns)
        _, reading = np.unique(end_ns // SECOND_NS, return_inverse=True)
        filled_s = np.bincount(reading, parts.duration_s)[reading]
        whole[rows, 2] = np.fmax(1 - touching * _METERS_DIFFER / exposure, 0) * whole_s / filled_s
        whole[rows, 3] = np.fmax(1 - inside / _METERS_DIFFER / exposure, filled_s / whole_s)
    return replace(fresh, values={**fresh.values, WHOLE: whole})


def _exposure_of_readings(known: Levels, start_ns: Ints, end_ns: Ints) -> tuple[Floats, Floats]:
    """Of the whole readings that lie within each span, and of all that touch it."""
    first_ns, last_ns = whole_stamps(known)
    exposure = np.nan_to_num(to_energy(known.values["laeq"])) * (last_ns - first_ns) / SECOND_NS
    is_whole = (first_ns == known.start_ns) & (last_ns == known.end_ns)
    of_whole, of_all = (np.append(0, np.cumsum(each)) for each in (exposure * is_whole, exposure))
    inside = (
        of_whole[known.end_ns.searchsorted(end_ns, "right")] - of_whole[known.start_ns.searchsorted(start_ns)]
    )
    touching = (
        of_all[known.start_ns.searchsorted(end_ns)] - of_all[known.end_ns.searchsorted(start_ns, "right")]
    )
    return np.maximum(inside, 0), touching


def _layers(levels: Levels) -> Iterator[Levels]:
    """Readings that may overlap, in sets that do not."""
    while len(levels):
        is_apart = levels.start_ns >= np.append(0, np.maximum.accumulate(levels.end_ns)[:-1])
        yield levels[is_apart]
        levels = levels[~is_apart]


def _louder(levels: Levels, others: Levels) -> Levels:
    stored = exposure_during(levels, others.start_ns, others.end_ns)
    laeq = np.fmax(others.values["laeq"], 10 * np.log10(np.maximum(stored, 1e-9) / others.duration_s))
    values = {**others.values, "laeq": laeq}
    for name in levels.values.keys() & SOUND_MAXIMA:
        values[name] = np.fmax(others.column(name), highest_during(levels, others, levels.values[name]))
    rest = Covered.of(others.start_ns, others.end_ns).outside(levels)
    return Levels.join([rest, Levels(others.start_ns, others.end_ns, values, others.flags)]).in_time_order()
