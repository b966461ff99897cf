"""The value of each kind of metric over a window, and the least it can turn out to be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from drivers.readings import LAF_SAMPLES, Flag, Floats, Ints, Levels
from monitor.compliance.metrics import Metric
from monitor.compliance.periods import Calendar, Span
from monitor.compliance.rollup import Minutes
from monitor.compliance.slots import Slot
from monitor.signal.decibels import leq

# An Leq over longer than this has averaged away the spread that a percentile is about.
LONGEST_PERCENTILE_READING_S = 10.5
_BEYOND_ANY_LIMIT = 1e30
_NOT_TO_BE_TRUSTED = (Flag.DRIFT | Flag.STUCK | Flag.DOUBTFUL_TIME | Flag.OVERLOAD).value


@dataclass(frozen=True)
class Measure:
    """`at_least` is the value if all the time not covered turns out silent.

    `hidden_db` is how much higher the value could be, for readings that are too long, have no level or are disputed.
    `doubtful` is the part of `coverage` that can show an exceedance but not prove compliance.
    """

    span: Span
    value: float | None
    at_least: float | None
    coverage: float
    flags: int
    hidden_db: float = 0.0
    doubtful: float = 0.0

    def raised(self, by_db: float) -> "Measure":
        if not by_db:
            return self
        value, at_least = (None if level is None else level + by_db for level in (self.value, self.at_least))
        return replace(self, value=value, at_least=at_least)


class PartTotal(NamedTuple):
    """What one part of a day, or of many days, has gathered. `hidden` is exposure that it may have had as well."""

    exposure: float
    seconds: float
    length_s: float
    doubtful_s: float = 0.0
    hidden: float = 0.0


def doubtful_s(seconds: Floats, flags: Ints) -> float:
    return float(seconds @ (flags & _NOT_TO_BE_TRUSTED > 0)) if flags.any() else 0.0


def _hidden_exposure(minutes: Minutes) -> float:
    """A minute that was overloaded and has time with no level had no ordinary gap: it may have held anything."""
    if not minutes.flags.any():
        return 0.0
    is_bare_overload = (minutes.flags & Flag.OVERLOAD.value > 0) & (minutes["seconds"] < 55)
    return minutes.total("disputed_exposure") + _BEYOND_ANY_LIMIT * bool(is_bare_overload.any())


def measure_leq(slot: Slot, minutes: Minutes) -> Measure:
    reached = minutes.during(slot.reach)
    span = _loudest(slot, reached) if slot.sliding_minutes else slot.span
    part = reached if span == slot.reach else reached.during(span)
    exposure, seconds = part.total("exposure"), part.total("seconds")
    overlength = (reached.highest("longest_s") or 0) / (span.minutes * 60)
    flags, length_s = reached.all_flags(), slot.reach.minutes * 60
    is_overlong = overlength > 1.01
    hidden = _hidden_exposure(reached) + exposure * (overlength - 1) * is_overlong
    return Measure(
        span,
        leq(exposure, seconds),
        leq(exposure, span.minutes * 60),
        (seconds if part is reached else reached.total("seconds")) / length_s,
        flags | Flag.ESTIMATE.value * is_overlong,
        leq(exposure + hidden, exposure) or 0,
        doubtful_s(reached["seconds"], reached.flags) / length_s if flags else 0,
    )


def _loudest(slot: Slot, minutes: Minutes) -> Span:
    length = slot.sliding_minutes
    running = np.append(0, np.cumsum(minutes.spread("exposure", slot.reach)))
    exposures = running[length:] - running[:-length]
    # Of stretches that differ only by rounding error, the earliest.
    start = slot.reach.start + int(np.argmax(exposures >= exposures.max() * (1 - 1e-9)))
    return Span(start, start + length)


def measure_maximum(slot: Slot, metric: Metric, minutes: Minutes) -> Measure:
    part = minutes.during(slot.span)
    highest = part.highest(metric.quantity)
    coverage = part.total(f"{metric.quantity}_seconds") / (slot.span.minutes * 60)
    doubtful = doubtful_s(part[f"{metric.quantity}_seconds"], part.flags) / (slot.span.minutes * 60)
    return Measure(slot.span, highest, highest, coverage, part.all_flags(), doubtful=doubtful)


def time_at_levels(levels: Levels) -> tuple[Floats, Floats, bool]:
    """LAF every 100 ms and the seconds that each stands for; and whether short Leqs stood in for some."""
    samples, laeq = levels.column(LAF_SAMPLES, (10,)), levels.column("laeq")
    is_sample = ~np.isnan(samples)
    counts = is_sample.sum(axis=1)
    stands_in = (counts == 0) & (levels.duration_s <= LONGEST_PERCENTILE_READING_S) & ~np.isnan(laeq)
    sample_s = np.repeat(levels.duration_s / np.maximum(counts, 1), counts)
    levels_db = np.append(samples[is_sample], laeq[stands_in]).round(2)
    return levels_db, np.append(sample_s, levels.duration_s[stands_in]), bool(stands_in.any())


def measure_percentile(slot: Slot, metric: Metric, levels: Levels) -> Measure:
    values, seconds, is_estimate = time_at_levels(levels)
    order = np.argsort(-values, kind="stable")
    seconds_above = np.cumsum(seconds[order])
    length_s, covered_s = slot.span.minutes * 60, float(seconds.sum())

    def level_passed_for(duration_s: float) -> float | None:
        index = np.searchsorted(seconds_above, duration_s * metric.percent_of_time / 100 - 1e-6)
        return float(values[order[index]]) if index < len(values) else None

    flags = int(np.bitwise_or.reduce(levels.flags)) | Flag.ESTIMATE.value * is_estimate
    return Measure(
        slot.span,
        level_passed_for(covered_s),
        level_passed_for(length_s),
        covered_s / length_s,
        flags,
        doubtful=doubtful_s(levels.duration_s, levels.flags) / length_s,
    )


def part_totals(metric: Metric, day: date, calendar: Calendar, minutes: Minutes) -> tuple[PartTotal, ...]:
    totals = []
    for part in metric.parts:
        spans = [calendar.span(day, hours) for hours in part.hours]
        pieces = [minutes.during(span) for span in spans]
        totals.append(
            PartTotal(
                sum(piece.total("exposure") for piece in pieces),
                sum(piece.total("seconds") for piece in pieces),
                sum(span.minutes for span in spans) * 60,
                sum(doubtful_s(piece["seconds"], piece.flags) for piece in pieces),
                sum(map(_hidden_exposure, pieces)),
            )
        )
    return tuple(totals)


def pooled(days: Sequence[Sequence[PartTotal]]) -> list[PartTotal]:
    """Each part summed over the days, so that a part-covered day weighs only what it covered."""
    return [PartTotal(*map(sum, zip(*part, strict=True))) for part in zip(*days, strict=True)]


def measure_parts(metric: Metric, span: Span, totals: Sequence[PartTotal], flags: int) -> Measure:
    """A day-night metric. It has no value until each of its parts has a reading."""
    weighted = [(part.weight, total) for part, total in zip(metric.parts, totals, strict=True)]
    energy = hidden = 0.0
    if all(total.seconds for total in totals):
        energy = sum(weight * total.exposure / total.seconds for weight, total in weighted)
        hidden = sum(weight * total.hidden / total.seconds for weight, total in weighted)
    at_least = leq(sum(weight * total.exposure / total.length_s for weight, total in weighted), 1)
    _, seconds, length_s, in_doubt_s, _ = map(sum, zip(*totals, strict=True))
    hidden_db = leq(energy + hidden, energy) or 0
    return Measure(
        span, leq(energy, 1), at_least, seconds / length_s, flags, hidden_db, in_doubt_s / length_s
    )
