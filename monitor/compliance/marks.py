"""Exclusions and doubts laid over readings. The readings themselves are never changed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from drivers.readings import Flag, Levels
from monitor.compliance.coverage import Covered
from monitor.compliance.placement import WHOLE, drift_ns, whole_stamps


class Mark(NamedTuple):
    start_ns: int
    end_ns: int
    flag: Flag


def marked(levels: Levels, marks: Sequence[Mark]) -> Levels:
    """A doubt flags every reading that it touches. An excluded part stays as a row with no values, which is a gap."""
    if not len(levels):
        return levels
    for flag in sorted({mark.flag for mark in marks}, key=lambda flag: flag is Flag.EXCLUDED):
        spans = Covered.of(*np.array([mark[:2] for mark in marks if mark.flag is flag], dtype=np.int64).T)
        spans = _on_the_stamps(spans, levels)
        if flag is Flag.EXCLUDED:
            levels = _excluded(levels, spans)
        else:
            levels = replace(
                levels, flags=levels.flags | flag.value * spans.touches(levels.start_ns, levels.end_ns)
            )
    return levels


def _on_the_stamps(spans: Covered, levels: Levels) -> Covered:
    """An edge inside a reading moves to the nearer stamp, if drift explains the difference and no edge is nearer."""
    edges_ns = np.column_stack([spans.start_ns, spans.end_ns]).ravel()
    moved_ns = edges_ns.copy()
    first_ns, last_ns = whole_stamps(levels)
    for index in np.flatnonzero((edges_ns > first_ns.min()) & (edges_ns < last_ns.max())):
        edge_ns, others_ns = edges_ns[index], np.delete(edges_ns, index)
        for row in np.flatnonzero((levels.start_ns < edge_ns) & (edge_ns < levels.end_ns))[:1]:
            length_ns = last_ns[row] - first_ns[row]
            stamp_ns = min(first_ns[row], last_ns[row], key=lambda ns: abs(ns - edge_ns))
            distance_ns = abs(stamp_ns - edge_ns)
            is_nearest = np.abs(others_ns - stamp_ns).min() > distance_ns or 2 * distance_ns == length_ns
            if is_nearest and distance_ns <= drift_ns(length_ns):
                moved_ns[index] = stamp_ns
    start_ns, end_ns = moved_ns.reshape(-1, 2).T
    return Covered.of(start_ns[end_ns > start_ns], end_ns[end_ns > start_ns])


def _excluded(levels: Levels, spans: Covered) -> Levels:
    kept, inside = spans.outside(levels), spans.inside(levels)
    if WHOLE in kept.values:
        # What a part that fills a gap seemed to prove may have been in the time that is now excluded.
        whole = kept.values[WHOLE].copy()
        whole[spans.touches(*whole_stamps(kept)), 2:] = np.nan
        kept = replace(kept, values={**kept.values, WHOLE: whole})
    if not len(inside):
        return kept
    blank = {name: np.full_like(column, np.nan) for name, column in inside.values.items()}
    gaps = Levels(inside.start_ns, inside.end_ns, blank, np.full_like(inside.flags, Flag.EXCLUDED.value))
    return Levels.join([kept, gaps]).in_time_order()
