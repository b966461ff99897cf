"""Energy means and their bounds: an Leq over a window, the loudest of sliding windows, and day-night levels."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from drivers.readings import SECOND_NS, Bools, Flag, Floats, Ints
from monitor.compliance.bounds import MAY_READ_LOW, UNTRUSTED, Causes, Doubt, Measure, causes, held_between
from monitor.compliance.metrics import Metric
from monitor.compliance.periods import Calendar, Span
from monitor.compliance.placement import Origin, drift_ns
from monitor.compliance.rollup import COLUMNS, Minutes
from monitor.compliance.slots import Slot
from monitor.signal.decibels import leq

# Stands for "no bound" in sums that are stored, since JSON has no infinity. No sound has a millionth of it.
_UNBOUNDED = 1e40
_NO_BOUND_DB = 200
_WIDENING = (Flag.OVERLOAD | Flag.UNDER_RANGE).value
_EXPOSURE, _SECONDS, _COVERED = map(COLUMNS.index, ("exposure", "seconds", "laeq_seconds"))

MinutesDuring = Callable[[Span], Minutes]


class PartTotal(NamedTuple):
    """What a window, or one part of a day or of many days, has gathered. It is stored in this order.

    The true exposure is up to `hidden` more than `exposure`, and up to `unproven` less. The readings cover `drift_s`
    more of the clock than the `seconds` that they last.
    """

    exposure: float
    seconds: float
    length_s: float
    untrusted_s: float = 0.0
    hidden: float = 0.0
    unproven: float = 0.0
    drift_s: float = 0.0


def untrusted_s(seconds: Floats, flags: Ints) -> float:
    return float(seconds @ (flags & UNTRUSTED > 0)) if flags.any() else 0.0


def is_as_long_as(length_s: Floats, minutes: int) -> Bools:
    return np.abs(length_s - minutes * 60) * SECOND_NS <= drift_ns(np.asarray(minutes * 60 * SECOND_NS))


def rows_for(span: Span, metric: Metric, minutes: MinutesDuring) -> Minutes:
    """The rows that a window is measured from.

    Where its readings are as long as the metric, the meter has measured that metric. The window then has the reading
    whose middle it holds, as if that had been on the clock.
    """
    part = minutes(span)
    if span.minutes != metric.minutes or _is_all_within(part, span):
        return part
    is_ours = (part.source[:, 2] != Origin.CONFLICT) & (part["laeq_seconds"] > 0)
    held = is_ours & part.reach.has_middle_in(span)
    is_exact = is_as_long_as(part["longest_s"], span.minutes) & (part.source[:, 2] != Origin.FILL)
    if not held.any() or not is_exact[is_ours].all():
        return part
    # A drifting clock can put two middles in one window.
    level = part["most_exposure" if metric.quantity == "laeq" else metric.quantity]
    row = np.where(held, np.nan_to_num(level), -1).argmax()
    start_s, end_s = int(part.reach.start_s[row]), int(part.reach.end_s[row])
    around = minutes(Span(start_s // 60, -(-end_s // 60)))
    reach = around.reach
    # With it go any exclusion in it, and any other source's readings for its time.
    is_other = (reach.origin == Origin.CONFLICT) | (reach.flags == Flag.EXCLUDED)
    is_same = (reach.start_s == start_s) & (reach.end_s == end_s)
    own = around.rows(is_same | is_other)
    is_same = is_same[is_same | is_other]
    own.flags[is_same] |= Flag.SHIFTED.value * ((start_s, end_s) != (span.start * 60, span.end * 60))
    own.source[is_same, 0] = (own.minute[is_same] - span.start) * 60
    own.source[is_same, 1] = (span.end - own.minute[is_same] - 1) * 60
    return own


class _Readings(NamedTuple):
    """The readings behind a rollup's rows, each once: the first and last minute it has there, and its bounds."""

    causes: Causes
    first: Ints
    last: Ints
    least: Floats
    most: Floats


def _readings(part: Minutes, span: Span) -> _Readings:
    reach = part.reach
    # Rows that lie within their minute are each their own. Those of a longer reading share its reach.
    own = np.where(part.source[:, :2].max(axis=1) > 0, -1, np.arange(len(part.minute)))
    key = np.array([part.flags & ~Flag.DISPUTED.value, reach.origin, reach.end_s, reach.start_s, own])
    order = np.lexsort(key)
    firsts = np.flatnonzero(np.append(True, np.diff(key[:, order]).any(axis=0)))
    part, lasts = part.rows(order), np.append(firsts[1:], len(order)) - 1
    heads = part.rows(firsts)
    found = causes(heads.reach, heads["longest_s"], span, MAY_READ_LOW)
    most = np.maximum.reduceat(part["most_exposure"], firsts) - np.add.reduceat(
        part["replaced_exposure"], firsts
    )
    least = np.add.reduceat(part["least_exposure"], firsts) * found.is_proof
    return _Readings(found, heads.minute, part.minute[lasts], least, np.maximum(most, least))


def _is_all_within(part: Minutes, span: Span) -> bool:
    """Whether every reading is whole, the record's own, and inside `span`."""
    if not np.count_nonzero(part.source):
        return True
    return not np.count_nonzero(part.source[:, 2]) and bool(part.reach.is_inside(span).all())


def total_of(part: Minutes, span: Span) -> tuple[PartTotal, Doubt | None]:
    """`part` has the rows for `span`."""
    sums, flags = np.add.reduce(part.table).tolist(), part.all_flags()
    exposure, seconds = sums[_EXPOSURE], sums[_SECONDS]
    in_doubt_s = untrusted_s(part["seconds"], part.flags) if flags else 0.0
    drift_s = sums[_COVERED] - seconds if seconds else 0.0
    if not flags & _WIDENING and _is_all_within(part, span):
        return PartTotal(exposure, seconds, span.minutes * 60, in_doubt_s, 0.0, 0.0, drift_s), None
    readings = _readings(part, span)
    least = readings.least * readings.causes.is_inside
    most = _UNBOUNDED if readings.causes.is_unbounded.any() else float(readings.most.sum())
    total = PartTotal(
        exposure,
        seconds,
        span.minutes * 60,
        in_doubt_s,
        most - exposure,
        exposure - float(least.sum()),
        drift_s,
    )
    return total, readings.causes.widest(readings.most - least)


def measure_leq(slot: Slot, metric: Metric, minutes: MinutesDuring) -> Measure:
    if slot.sliding_minutes:
        return _measure_loudest(slot, minutes(slot.reach))
    part = rows_for(slot.span, metric, minutes)
    total, doubt = total_of(part, slot.span)
    return _measure(slot.span, [(1, total)], _flags(part, slot.span.minutes), doubt)


def _flags(part: Minutes, length_minutes: int) -> int:
    is_too_long = np.count_nonzero(part.source) and part["longest_s"].max() > length_minutes * 60 * 1.03
    return part.all_flags() | (Flag.ESTIMATE.value if is_too_long else 0)


def _measure(
    span: Span, weighted: Sequence[tuple[float, PartTotal]], flags: int, doubt: Doubt | None
) -> Measure:
    """It has no value, and no upper bound, until each of its parts has a reading."""
    estimate = lowest = highest = if_silent = covered_s = in_doubt_s = length_s = 0.0
    for weight, total in weighted:
        # What is left of a difference between two equal sums is rounding error.
        least = total.exposure - total.unproven if total.unproven < total.exposure * (1 - 1e-12) else 0
        share = weight / total.seconds if total.seconds else float("nan")
        estimate += share * total.exposure
        lowest += share * least
        highest += share * (total.exposure + total.hidden)
        if_silent += weight * least / max(total.length_s, total.seconds)
        covered_s += total.seconds + total.drift_s
        in_doubt_s += total.untrusted_s
        length_s += total.length_s
    lowest_db, highest_db = leq(lowest, 1), leq(highest, 1)
    if highest_db is not None and highest_db > _NO_BOUND_DB:
        highest_db = None
    value = held_between(leq(estimate, 1), lowest_db, highest_db)
    return Measure(
        span,
        value,
        leq(if_silent, 1),
        lowest_db,
        highest_db,
        covered_s / length_s,
        flags,
        in_doubt_s / length_s,
        doubt,
    )


def _measure_loudest(slot: Slot, part: Minutes) -> Measure:
    """The stretch with the most energy gives the value. Every stretch, on the time it covers, bounds it above."""
    reach, length = slot.reach, slot.sliding_minutes
    exposure, seconds = (sliding_sums(part.spread(name, reach), length) for name in ("exposure", "seconds"))
    # Of stretches that differ only by rounding error, the earliest.
    loudest = int(np.argmax(exposure >= exposure.max() * (1 - 1e-9)))
    least = most = exposure
    readings, flags, doubt = None, _flags(part, length), None
    if flags & _WIDENING or np.count_nonzero(part.source):
        readings = _readings(part, reach)
        least, most = _sliding_bounds(readings, reach, length)
    mean_most = np.divide(most, seconds, out=np.zeros(len(most)), where=seconds > 1e-3)
    highest = leq(float(mean_most.max()), 1)
    if readings:
        start = reach.start + int(mean_most.argmax())
        stretch = Span(start, start + length)
        is_unbounded = readings.causes.is_unbounded.any()
        doubt = (
            readings.causes.widest(least[:1]) if is_unbounded else total_of(part.during(stretch), stretch)[1]
        )
        highest = None if is_unbounded else highest
    if_silent = leq(float((least / np.maximum(seconds, length * 60)).max()), 1)
    lowest = max(filter(None, [leq(least[loudest], seconds[loudest]), if_silent]), default=None)
    return Measure(
        Span(reach.start + loudest, reach.start + loudest + length),
        held_between(leq(exposure[loudest], seconds[loudest]), lowest, highest),
        if_silent,
        lowest,
        highest,
        part.total("laeq_seconds") / (reach.minutes * 60),
        flags,
        untrusted_s(part["seconds"], part.flags) / (reach.minutes * 60),
        doubt,
    )


def sliding_sums(values: Floats, length: int) -> Floats:
    """The sum of each run of `length` values."""
    running = np.zeros(len(values) + 1)
    np.cumsum(values, out=running[1:])
    return running[length:] - running[:-length]


def _sliding_bounds(readings: _Readings, reach: Span, length: int) -> tuple[Floats, Floats]:
    """The least and the most exposure of each stretch."""
    count, placed = reach.minutes - length + 1, readings.causes.reach

    def summed(exposure: Floats, earliest: Ints, latest: Ints) -> Floats:
        """Each reading counts in the stretches that start from `earliest` to `latest`."""
        first, stop = (np.clip(minute - reach.start, 0, count) for minute in (earliest, latest + 1))
        exposure = exposure * (stop > first)
        steps = np.bincount(first, exposure, count + 1) - np.bincount(stop, exposure, count + 1)
        sums = np.cumsum(steps[:-1], dtype=np.float64)
        return np.where(sums > exposure.max() * 1e-12, sums, 0)

    start, end = placed.start_s // 60, -(-placed.end_s // 60)
    # A reading as long as the metric is one stretch, though it may not start on a whole minute.
    is_own = is_as_long_as((placed.end_s - placed.start_s).astype(np.float64), length) & (
        end - start > length
    )
    start = np.where(is_own, (placed.start_s + 30) // 60, start)
    end = np.where(is_own, start + length, end)
    return (
        summed(readings.least, end - length, start),
        summed(readings.most, readings.first - length + 1, readings.last),
    )


def part_totals(
    metric: Metric, day: date, calendar: Calendar, minutes: MinutesDuring
) -> tuple[tuple[PartTotal, ...], Doubt | None]:
    """A total for each part of the day, and the widest doubt in any."""
    totals, doubts = [], []
    for part in metric.parts:
        spans = [calendar.span(day, hours) for hours in part.hours]
        found = [total_of(rows_for(span, metric, minutes), span) for span in spans]
        totals += pooled([[total] for total, _ in found])
        doubts += [doubt for _, doubt in found]
    return tuple(totals), widest(doubts)


def widest(doubts: Iterable[Doubt | None]) -> Doubt | None:
    return max(filter(None, doubts), key=lambda doubt: doubt.width, default=None)


def pooled(days: Sequence[Sequence[PartTotal]]) -> list[PartTotal]:
    """Each part summed over the days, so that a part-covered day weighs only what it covered."""
    return [PartTotal(*map(sum, zip(*part, strict=True))) for part in zip(*days, strict=True)]


def louder_by(total: PartTotal, gain: float) -> PartTotal:
    return total._replace(
        exposure=total.exposure * gain, hidden=total.hidden * gain, unproven=total.unproven * gain
    )


def measure_parts(
    metric: Metric, span: Span, totals: Sequence[PartTotal], flags: int = 0, doubt: Doubt | None = None
) -> Measure:
    """A day-night metric."""
    weighted = [(part.weight, total) for part, total in zip(metric.parts, totals, strict=True)]
    return _measure(span, weighted, flags, doubt)
