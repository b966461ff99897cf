"""From a slot and what was measured in it to a window."""

from dataclasses import replace
from datetime import date

from drivers.readings import Levels
from monitor.compliance.bounds import Measure
from monitor.compliance.episodes import episodes_in
from monitor.compliance.expected import predicted
from monitor.compliance.limits import Limit, Rulebook
from monitor.compliance.maxima import Beside, attributed, measure_maximum
from monitor.compliance.metrics import metric_named
from monitor.compliance.peaks import vibration_maxima
from monitor.compliance.reasons import Undecided
from monitor.compliance.rollup import roll_up
from monitor.compliance.slots import Slot
from monitor.compliance.verdicts import RULES, Verdict, Window, hold_against, lower_bound


def vibration_window(
    slot: Slot,
    day: date,
    limit: Limit | None,
    rulebook: Rulebook,
    levels: Levels,
    closed: bool,
    beside: Beside = lambda minute: None,
    length_s: float | None = None,
) -> Window:
    """`levels` answer for the slot's length, or for an event's `length_s`."""
    readings, maxima = vibration_maxima(slot.span, slot.metric, limit, levels, rulebook.correction_db)
    counted, proving = attributed(maxima, beside)
    measure = measure_maximum(maxima, counted, proving)
    if length_s:
        stretch = slot.span.minutes * 60 / length_s
        measure = measure._replace(coverage=measure.coverage * stretch, untrusted=measure.untrusted * stretch)
    row, measured = maxima.highest(counted), measure.value
    peak = None if row is None else readings.peak(row)
    if measured is not None:
        is_velocity = metric_named(slot.metric).unit == "mm/s"
        measured = (
            measured / 10 ** (rulebook.correction_db / 20)
            if is_velocity
            else measured - rulebook.correction_db
        )
    at_frequency = limit.scaled(peak.scale) if limit and peak else limit
    window = replace(
        window_of(slot, day, rulebook, measure, measured, closed, at_frequency), limit=limit, peak=peak
    )
    if window.difference_db is not None and rulebook.advisory_margin_db is not None:
        window = replace(window, advisory=window.difference_db > rulebook.advisory_margin_db)
    if window.verdict is Verdict.INSUFFICIENT_DATA:
        window = replace(
            window, reason=Undecided(window, measure, slot.span, roll_up(levels), rulebook).reason()
        )
    return replace(window, episodes=episodes_in(readings, limit, proving)) if limit else window


def window_of(
    slot: Slot,
    day: date,
    rulebook: Rulebook,
    measure: Measure,
    measured: float | None,
    closed: bool,
    limit: Limit | None,
) -> Window:
    """`measure` is at the receptor, and `measured` the station's own figure."""
    metric = metric_named(slot.metric)
    verdict, tier = hold_against(measure, limit, closed, rulebook.min_coverage)
    return Window(
        slot.metric,
        None if metric.parts else rulebook.calendar.period_at(sum(slot.span) // 2),
        slot.span,
        measure.span,
        metric.unit,
        measured=measured,
        value=measure.value,
        at_least=lower_bound(measure, closed, rulebook.min_coverage),
        at_most=measure.highest,
        coverage=min(measure.coverage, 1.0),
        flags=measure.flags,
        closed=closed,
        limit=limit,
        verdict=verdict,
        tier=tier,
        predicted=predicted(slot, day, rulebook) if rulebook.activities else None,
        rules=RULES,
    )
