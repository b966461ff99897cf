"""Time for which a file gave other levels than the record holds."""

from typing import NamedTuple

import numpy as np

from drivers.readings import SECOND_NS, Flag, Levels
from monitor.compliance.periods import Span
from monitor.compliance.rollup import Minutes
from monitor.signal.decibels import to_energy
from monitor.store.store import Store


class Dispute(NamedTuple):
    """`left_out` and `counted` are mean energies. Both are 0 for vibration, whose higher peak always counts."""

    span: Span
    seconds: float
    left_out: float = 0.0
    counted: float = 0.0
    is_louder: bool = False


def disputes(store: Store, station: str, span: Span) -> list[Dispute]:
    """One for each minute in which conflicting readings start. Excluded time has none."""
    found = []
    for pack in store.readings.conflicts.reaching(station, span).values():
        # Of time that was measured twice live, the louder counts already.
        levels = pack[pack.flags & Flag.DOUBTFUL_TIME.value == 0]
        if len(levels) and (reach := Span.around(levels.start_ns[0], levels.end_ns.max())).overlaps(span):
            found.append(_dispute(levels, reach, store.readings.minutes(station, reach)))
    return [each for each in found if each]


def _dispute(levels: Levels, reach: Span, minutes: Minutes) -> Dispute | None:
    seconds = min(float(levels.duration_s.sum()), int(levels.end_ns.max() - levels.start_ns[0]) / SECOND_NS)
    counted_s = minutes.total("seconds")
    if not (counted_s or minutes.total("ppv_seconds")) and minutes.all_flags() & Flag.EXCLUDED:
        return None
    if "laeq" not in levels.values:
        return Dispute(reach, seconds)
    # Where several files dispute one minute their energies add, so that a quiet one cannot hide a loud one.
    exposure = float(np.nansum(to_energy(levels.values["laeq"]) * levels.duration_s))
    counted = minutes.total("exposure") / (counted_s or 1)
    return Dispute(reach, seconds, exposure / seconds, counted, bool(minutes.all_flags() & Flag.DISPUTED))
