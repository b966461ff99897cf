"""What conflicting readings do to the record. Of two, the worse is never dropped."""

from collections.abc import Iterator

import numpy as np

from drivers.readings import MINUTE_NS, Flag, Levels
from drivers.vibration import BLOWS
from monitor.compliance.coverage import Covered, between
from monitor.compliance.overlaps import exposure_during, highest_during, shared_part
from monitor.compliance.periods import Span
from monitor.compliance.rollup import SOUND_MAXIMA, Minutes, merge, roll_up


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
    theirs = merge(roll_up(shared_part(kept, layer)) for layer in _layers(claimed))
    ours = roll_up(shared_part(claimed, kept))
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
    stored = exposure_during(levels, others.start_ns, others.end_ns)
    laeq = np.fmax(others.values["laeq"], 10 * np.log10(np.maximum(stored, 1e-9) / others.duration_s))
    values = {**others.values, "laeq": laeq}
    for name in levels.values.keys() & SOUND_MAXIMA:
        values[name] = np.fmax(others.column(name), highest_during(levels, others, levels.values[name]))
    rest = Covered.of(others.start_ns, others.end_ns).outside(levels)
    return Levels.join([rest, Levels(others.start_ns, others.end_ns, values, others.flags)]).in_time_order()
