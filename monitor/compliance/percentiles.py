"""The level that is passed for a share of a window's time, and its bounds."""

import numpy as np

from drivers.readings import LAF_SAMPLES, SECOND_NS, Flag, Floats, Levels
from monitor.compliance.bounds import LONGEST_MOMENT_S, MAY_READ_LOW, Cause, Measure, causes, held_between
from monitor.compliance.energy import untrusted_s
from monitor.compliance.metrics import Metric
from monitor.compliance.periods import Span
from monitor.compliance.placement import SHORT_NS, Placement
from monitor.compliance.rollup import Minutes


def time_at_levels(levels: Levels, span: Span) -> tuple[Floats, Floats, bool]:
    """LAF every 100 ms and the seconds that each stands for; and whether short Leqs stood in for some."""
    rows = _Rows(levels, span)
    levels_db, seconds = rows.estimates()
    return levels_db, seconds, bool(rows.stands_in.any())


class _Rows:
    """The readings that count in a window, and the `seconds` that each counts for."""

    def __init__(self, levels: Levels, span: Span) -> None:
        every = Placement.of(levels)
        has_level = ~np.isnan(levels.column("laeq")) | ~np.isnan(levels.column(LAF_SAMPLES, (10,))).all(
            axis=1
        )
        self.covered_s = float(every.covered_s(span) @ has_level)
        self.all_flags = int(np.bitwise_or.reduce(levels.flags[every.counts_in(span)]))
        # An overload is time at some level, even where the meter gave none.
        self.levels = levels = levels[
            every.counts_in(span) & (has_level | (levels.flags & Flag.OVERLOAD > 0))
        ]
        self.placed = placed = Placement.of(levels)
        share = placed.covered_s(span) * SECOND_NS / (placed.end_ns - placed.start_ns)
        self.seconds = levels.duration_s * np.where(placed.is_short, 1, share)
        self.samples, self.laeq = levels.column(LAF_SAMPLES, (10,)).round(2), levels.column("laeq").round(2)
        self.is_sample = ~np.isnan(self.samples)
        self.counts = self.is_sample.sum(axis=1)
        self.stands_in = (self.counts == 0) & (placed.length_s <= LONGEST_MOMENT_S) & ~np.isnan(self.laeq)

    def with_samples(self, sample_db: Floats, other_db: Floats, other_s: Floats) -> tuple[Floats, Floats]:
        """Levels and their seconds: the samples of the rows that have them, then one level for each other row."""
        sample_s = np.repeat(self.seconds / np.maximum(self.counts, 1), self.counts)
        is_other = (self.counts == 0) & (other_s > 0)
        return np.append(sample_db[self.is_sample], other_db[is_other]), np.append(
            sample_s, other_s[is_other]
        )

    def estimates(self) -> tuple[Floats, Floats]:
        return self.with_samples(self.samples, self.laeq, self.seconds * self.stands_in)


def measure_percentile(span: Span, metric: Metric, levels: Levels, minutes: Minutes) -> Measure:
    """`minutes` are those of the window, and say which are disputed.

    A longer reading's Leq is no level that was passed for any share of the time. Such a reading only says that every
    second was between its minimum and maximum, and that one was at least as loud as the Leq.
    """
    rows = _Rows(levels, span)
    placed, laeq, total_s = rows.placed, rows.laeq, float(rows.seconds.sum())
    found = causes(placed.reach, placed.length_s, span, MAY_READ_LOW)
    is_spot = rows.stands_in & (rows.levels.flags & Flag.ESTIMATE > 0)
    is_exact = (rows.counts > 0) | (placed.length_s * SECOND_NS <= SHORT_NS) | is_spot
    disputed = minutes.minute[minutes.flags & Flag.DISPUTED.value > 0]
    is_disputed = disputed.searchsorted(placed.reach.start_s // 60) < disputed.searchsorted(
        placed.reach.end_s / 60
    )
    cause = np.where(is_exact, found.cause, Cause.TOO_LONG)
    found = found._replace(cause=np.where(is_disputed, Cause.DISPUTED, cause))
    is_unbounded = found.is_unbounded | is_disputed

    # A maximum under the Leq, or a minimum over it, cannot be right, and proves nothing.
    lafmin, lafmax = (rows.levels.column(name).round(2) for name in ("lafmin", "lafmax"))
    high = np.fmin(
        np.where(lafmax >= laeq, lafmax, np.nan), laeq + 10 * np.log10(np.maximum(placed.length_s, 1))
    )
    high = np.where(is_unbounded, np.inf, np.where(is_exact, laeq, high))
    highs = rows.with_samples(np.where(is_unbounded[:, None], np.inf, rows.samples), high, rows.seconds)
    is_under = rows.levels.flags & Flag.UNDER_RANGE > 0
    low = np.where(is_under, np.nan, np.where(is_exact, laeq, np.where(lafmin <= laeq, lafmin, np.nan)))
    loud_s = np.minimum(rows.seconds, 1) * (
        ~is_exact & found.is_proof & found.is_inside & (placed.reach.origin == 0)
    )
    low_db, low_s = rows.with_samples(
        np.where(is_under[:, None], np.nan, rows.samples), low, rows.seconds - loud_s
    )
    lows = np.append(low_db, laeq), np.append(low_s, loud_s)

    def passed(levels_db: Floats, seconds: Floats, of_s: float) -> float | None:
        order = np.argsort(-levels_db, kind="stable")
        index = np.searchsorted(np.cumsum(seconds[order]), of_s * metric.percent_of_time / 100 - 1e-6)
        level_db = float(levels_db[order[index]]) if of_s and index < len(order) else np.nan
        return level_db if np.isfinite(level_db) else None

    estimates, length_s = rows.estimates(), span.minutes * 60
    estimated_s = float(estimates[1].sum())
    lowest, highest = passed(*lows, total_s), passed(*highs, total_s)
    value = passed(*estimates, estimated_s) if 2 * estimated_s > total_s else None
    width = np.nan_to_num(high, nan=0) - np.nan_to_num(low, nan=0)
    return Measure(
        span,
        held_between(value, lowest, highest),
        passed(*lows, max(length_s, total_s)),
        lowest,
        highest,
        rows.covered_s / length_s,
        rows.all_flags
        | Flag.ESTIMATE.value * bool(rows.stands_in.any())
        | Flag.DISPUTED.value * bool(len(disputed)),
        untrusted_s(rows.seconds, rows.levels.flags) / length_s,
        found.widest(width),
    )
