"""What the charts draw. Merging takes the mean of energy and the maximum of maxima, and gaps stay null."""

import math
from collections.abc import Iterator
from datetime import date

import numpy as np

from drivers.errors import InputError
from drivers.readings import BANDS, SECOND_NS, THIRD_OCTAVES_HZ, Flag, Floats
from drivers.vibration import Waveform
from monitor.compliance.limits import Medium, Rulebook
from monitor.compliance.metrics import STANDARD, metric_named
from monitor.compliance.periods import DAY_MINUTES, Calendar, Span
from monitor.compliance.rollup import Minutes
from monitor.compliance.verdicts import Verdict, Window, gravest
from monitor.results import Document, figure_text, iso_time, reason_text, rounded
from monitor.settings.words import suggestion
from monitor.signal.decibels import leq, to_energy
from monitor.store.store import Store

# Every zone's offset is a multiple of each, so that steps start on the site's hours.
_STEPS_MINUTES = (1, 5, 15)
_MOST_STEPS = 1600
_OUTLINE_STEPS = 1000


def history(store: Store, calendar: Calendar, station: str, span: Span, metric_name: str | None) -> Document:
    rulebook = store.rulebooks.at(station, span.end - 1)
    metrics = _metrics(rulebook)
    if metric_name is not None and metric_name not in metrics:
        raise InputError(f"metric: the station has no {metric_name!r}; {suggestion(metric_name, metrics)}")
    metric = metric_named(metric_name or metrics[0])
    step = next((each for each in _STEPS_MINUTES if span.minutes <= each * _MOST_STEPS), _STEPS_MINUTES[-1])
    span = Span(span.start // step * step, math.ceil(span.end / step) * step)
    starts, decimals = range(span.start, span.end, step), _decimals(metric.unit)
    merged = Minutes.join(store.readings.minutes(station, day).in_steps(step) for day in _days(span))
    parts = [merged.during(Span(start, start + step)) for start in starts]
    windows: list[Window | None] = []
    verdicts, reasons = [], []
    for each in _windows_by_step(store, station, span, step, metric.name):
        windows.append(max(each, key=_gravity, default=None))
        # The highest window may have complied where a lower one could not be decided.
        verdicts.append(gravest(each))
        reasons.append(next((reason_text(window) for window in each if window.verdict is verdicts[-1]), None))
    return {
        "station": station,
        "metric": metric.name,
        "metrics": [{"metric": name, "label": metric_named(name).label} for name in metrics],
        "quantity": metric.quantity,
        "unit": metric.unit,
        "correction_db": rounded(rulebook.correction_db),
        "step_minutes": step,
        "start": [calendar.moment(start).isoformat() for start in starts],
        "level": [rounded(_level(part, metric.quantity), decimals) for part in parts],
        "coverage": [_coverage(part, metric.quantity, step) for part in parts],
        "value": [each and rounded(each.value, decimals) for each in windows],
        "limit": [each and each.limit_value for each in windows],
        "predicted": [each and rounded(each.predicted, decimals) for each in windows],
        "verdict": verdicts,
        "figure": [each and figure_text(each) for each in windows],
        "reason": reasons,
    }


def _metrics(rulebook: Rulebook) -> list[str]:
    """Those with a limit first, in the order of the standard ones."""
    limited = [limit.metric for limit in rulebook.limits]
    return sorted(dict.fromkeys([*STANDARD[rulebook.medium], *limited]), key=lambda name: name not in limited)


def _decimals(unit: str) -> int:
    return 3 if unit == "mm/s" else 2


def _days(span: Span) -> Iterator[Span]:
    """A month is read a day at a time, to keep the daemon small."""
    return (Span(start, start + DAY_MINUTES).clipped(span) for start in range(*span, DAY_MINUTES))


def _level(minutes: Minutes, quantity: str) -> float | None:
    if quantity == "laeq":
        return leq(minutes.total("exposure"), minutes.total("seconds"))
    return minutes.highest(quantity)


def _coverage(minutes: Minutes, quantity: str, length_minutes: int) -> float | None:
    covered_s = minutes.total(f"{quantity}_seconds")
    return rounded(min(1, covered_s / (60 * length_minutes)), 4)


def _windows_by_step(
    store: Store, station: str, span: Span, step: int, metric: str
) -> Iterator[list[Window]]:
    """For each step, those that answer for any of it."""
    for day in _days(span):
        by_step: list[list[Window]] = [[] for _ in range(day.start, day.end, step)]
        for stored in store.windows.during(station, day):
            if (window := stored.window).metric == metric:
                start, end = (minute - day.start for minute in window.slot.clipped(day))
                for windows in by_step[start // step : math.ceil(end / step)]:
                    windows.append(window)
        yield from by_step


def _gravity(window: Window) -> tuple[bool, bool, bool, float]:
    limit = window.limit_value
    margin = window.percent or (window.value or 0) - (limit or 0)
    return window.verdict is Verdict.EXCEEDED, window.value is not None, limit is not None, margin


def hours_by_day(store: Store, calendar: Calendar, station: str, span: Span) -> Document:
    is_noise = store.rulebooks.at(station, span.end - 1).medium is Medium.NOISE
    metric = metric_named("leq_1h" if is_noise else "ppv")
    days = calendar.dates(span)
    whole = Span(calendar.span(days[0]).start, calendar.span(days[-1]).end)
    broken = [
        each.window.slot
        for each in store.exceedances.during(station, whole)
        if each.is_standing and each.window.slot.minutes <= 60
    ]

    def cell(minutes: Minutes, hour: Span) -> Document:
        part = minutes.during(hour)
        return {
            "level": rounded(_level(part, metric.quantity), _decimals(metric.unit)),
            "coverage": _coverage(part, metric.quantity, hour.minutes),
            "exceeded": any(hour.overlaps(slot) for slot in broken),
        }

    rows = []
    for day in days:
        minutes = store.readings.minutes(station, calendar.span(day))
        cells = [hour and cell(minutes, hour) for hour in _clock_hours(calendar, day)]
        rows.append({"date": day.isoformat(), "hours": cells})
    return {"station": station, "metric": metric.name, "unit": metric.unit, "days": rows}


def _clock_hours(calendar: Calendar, day: date) -> list[Span | None]:
    """An hour that the clocks skip is None, and one that they repeat is twice as long."""
    hours: list[Span | None] = [None] * 24
    for span in calendar.clock_spans(calendar.span(day), 60):
        hour = calendar.moment(span.start).hour
        hours[hour] = Span((hours[hour] or span).start, span.end)
    return hours


def spectrum(store: Store, calendar: Calendar, station: str, span: Span) -> Document:
    levels = store.readings.levels(station, span)
    bands_db = levels.column(BANDS, (len(THIRD_OCTAVES_HZ),))
    seconds = levels.duration_s[:, None] * ~np.isnan(bands_db)
    exposures = np.nansum(to_energy(bands_db) * seconds, axis=0)
    return {
        "station": station,
        "start": iso_time(calendar, span.ns[0]),
        "end": iso_time(calendar, span.ns[1]),
        "frequency_hz": THIRD_OCTAVES_HZ,
        "lzeq": [rounded(leq(*band)) for band in zip(exposures, seconds.sum(axis=0), strict=True)],
        "flags": Flag.names(int(np.bitwise_or.reduce(levels.flags))),
    }


def outline(waveform: Waveform) -> Document:
    """A long waveform is thinned to the lowest and highest sample of each step, so that no peak is lost."""
    velocity: Floats = waveform.velocity_mm_s
    frames = np.arange(len(velocity))
    if len(velocity) > 2 * _OUTLINE_STEPS:
        edges = frames[:: math.ceil(len(velocity) / _OUTLINE_STEPS)]
        extremes = np.stack([np.fmin.reduceat(velocity, edges), np.fmax.reduceat(velocity, edges)], axis=1)
        frames = np.column_stack([edges, (edges + np.append(edges[1:], len(velocity))) / 2]).ravel()
        velocity = extremes.reshape(-1, velocity.shape[1])
    time_s = frames / waveform.rate_hz - (waveform.trigger_ns - waveform.start_ns) / SECOND_NS
    return {
        "time_s": time_s.round(5).tolist(),
        "velocity_mm_s": {
            axis: [rounded(sample, 3) for sample in column]
            for axis, column in zip(waveform.axes, velocity.T.tolist(), strict=True)
        },
    }
