"""What one set of readings holds during the time of another."""

import numpy as np

from drivers.readings import Floats, Ints, Levels
from monitor.compliance.coverage import Covered, fan_out
from monitor.signal.decibels import to_energy


def shared_part(known: Levels, levels: Levels) -> Levels:
    """The part of `levels` that `known` covers."""
    return Covered.of(known.start_ns, known.end_ns).inside(levels)


def exposure_during(known: Levels, start_ns: Ints, end_ns: Ints) -> Floats:
    running = np.append(0, np.cumsum(np.nan_to_num(to_energy(known.column("laeq"))) * known.duration_s))
    edges_ns = np.column_stack([known.start_ns, known.end_ns]).ravel() - known.start_ns[0]
    at_edges = np.repeat(running, 2)[1:-1]
    before, after = (np.interp(ns - known.start_ns[0], edges_ns, at_edges) for ns in (start_ns, end_ns))
    return np.asarray(after - before)


def highest_during(known: Levels, levels: Levels, column: Floats) -> Floats:
    """NaN where `known` has no value."""
    first = np.maximum.accumulate(known.end_ns).searchsorted(levels.start_ns, "right")
    rows, others = fan_out(first, np.maximum(known.start_ns.searchsorted(levels.end_ns) - first, 0))
    highest = np.full(len(levels), np.nan)
    np.fmax.at(highest, rows, column[others])
    return highest
