"""Readings gathered into intervals: energy is averaged, and a maximum is the highest of the maxima."""

from dataclasses import replace
from datetime import date

import numpy as np

from drivers.readings import LAF_SAMPLES, MINUTE_NS, SECOND_NS, Bools, Flag, Floats, Ints, Levels
from drivers.vibration import BLOWS, PPV, VDB
from monitor.compliance.coverage import fan_out
from monitor.compliance.periods import Calendar
from monitor.compliance.thinning import combined
from monitor.signal.percentiles import percentile_levels

COVERAGE = "coverage"


def edges_on(day: date, calendar: Calendar, length_s: int) -> Ints:
    """Where the day's intervals start, and where the last ends, in nanoseconds. Each day starts afresh."""
    span = calendar.span(day)
    if length_s % 60:
        return np.append(np.arange(*span.ns, length_s * SECOND_NS), span.ns[1])
    return np.asarray(
        np.array([span.start, *(each.end for each in calendar.clock_spans(span, length_s // 60))]) * MINUTE_NS
    )


def as_stored(levels: Levels) -> Levels:
    """With the columns that `gathered` adds."""
    values = {**levels.values, COVERAGE: _is_measured(levels).astype(np.float64)}
    if (samples := values.pop(LAF_SAMPLES, None)) is not None:
        rows = np.broadcast_to(np.arange(len(levels))[:, None], samples.shape)
        values |= percentile_levels(samples.ravel(), rows.ravel(), len(levels))
    return Levels(levels.start_ns, levels.end_ns, values, levels.flags)


def gathered(levels: Levels, edges_ns: Ints, length_s: int) -> Levels:
    """A row for every interval, measured or not. A reading is shared by duration, and its extremes count whole."""
    count = len(edges_ns) - 1
    first = np.maximum(edges_ns.searchsorted(levels.start_ns, "right") - 1, 0)
    stop = np.minimum(edges_ns.searchsorted(levels.end_ns), count)
    rows, bins = fan_out(first, np.maximum(stop - first, 0))
    parts = levels[rows]
    overlap_ns = np.minimum(parts.end_ns, edges_ns[bins + 1]) - np.maximum(parts.start_ns, edges_ns[bins])
    covered_ns = np.bincount(bins, overlap_ns * _is_measured(parts), count)
    values = {COVERAGE: np.minimum(covered_ns / np.diff(edges_ns), 1)}
    if len(parts):
        values |= _combined(parts, bins, overlap_ns, edges_ns)
    if BLOWS in values:
        values[BLOWS][covered_ns == 0] = np.nan
    if LAF_SAMPLES in levels.values:
        values |= _sampled_percentiles(levels, edges_ns)
    flags = np.zeros(count, np.int64)
    is_coarse = _is_measured(parts) & (parts.duration_s > 1.01 * length_s)
    np.bitwise_or.at(flags, bins, parts.flags | Flag.ESTIMATE.value * is_coarse)
    return Levels(edges_ns[:-1], edges_ns[1:], values, flags)


def _combined(parts: Levels, bins: Ints, overlap_ns: Ints, edges_ns: Ints) -> dict[str, Floats]:
    """Each of `parts` is a reading that takes `overlap_ns` of the interval that `bins` gives."""
    if BLOWS in parts.values:
        # A blow counts where its reading starts.
        blows = np.nan_to_num(parts.values[BLOWS]) * (parts.start_ns >= edges_ns[bins])
        parts = replace(parts, values={**parts.values, BLOWS: blows})
    order = np.argsort(bins, kind="stable")
    filled, firsts = np.unique(bins[order], return_index=True)
    values = {}
    for name, column in combined(parts[order], firsts, seconds=overlap_ns[order] / SECOND_NS).values.items():
        values[name] = np.full((len(edges_ns) - 1, *column.shape[1:]), np.nan)
        values[name][filled] = column
    return values


def _is_measured(levels: Levels) -> Bools:
    return np.asarray(~np.isnan([levels.column(name) for name in ("laeq", *PPV.values(), VDB)]).all(axis=0))


def _sampled_percentiles(levels: Levels, edges_ns: Ints) -> dict[str, Floats]:
    samples = levels.values[LAF_SAMPLES]
    within = (np.arange(samples.shape[1]) + 0.5) / samples.shape[1]
    time_ns = levels.start_ns[:, None] + np.outer(levels.end_ns - levels.start_ns, within).astype(np.int64)
    is_inside = (time_ns >= edges_ns[0]) & (time_ns < edges_ns[-1])
    return percentile_levels(
        samples[is_inside], edges_ns.searchsorted(time_ns[is_inside], "right") - 1, len(edges_ns) - 1
    )
