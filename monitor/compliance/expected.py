"""What the site's plan predicts for a window, by the same arithmetic as the window's measured value."""

from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from drivers.readings import Bools, Floats
from drivers.vibration import VDB
from monitor.compliance import energy
from monitor.compliance.limits import Activity, Rulebook
from monitor.compliance.metrics import LONG_TERM_DAYS, Kind, metric_named
from monitor.compliance.periods import Span
from monitor.compliance.rollup import Minutes
from monitor.compliance.slots import Slot
from monitor.signal.decibels import to_energy


def at_work(rulebook: Rulebook, span: Span) -> list[Activity]:
    return [each for each in rulebook.activities if each.schedule.spans(span, rulebook.calendar)]


def strongest_shaker(rulebook: Rulebook, span: Span) -> Activity | None:
    """Peaks from different machines seldom coincide, so the FTA takes each machine alone."""
    shakers = (each for each in at_work(rulebook, span) if each.ppv_mm_s is not None)
    return max(shakers, key=lambda each: each.ppv_mm_s or 0, default=None)


@lru_cache(maxsize=1024)
def predicted(slot: Slot, day: date, rulebook: Rulebook) -> float | None:
    """At the station itself. None where no machine is at work, or the method gives no such metric."""
    metric = metric_named(slot.metric)
    if not rulebook.activities:
        return None
    if metric.kind is Kind.LEQ:
        return energy.measure_leq(
            slot, metric, _minutes(rulebook, slot.reach, slot.metric == "leq_1h").during
        ).value
    if metric.parts:
        days = [
            day - timedelta(back) for back in range(LONG_TERM_DAYS if metric.kind is Kind.LONG_TERM else 1)
        ]
        totals = [_day_totals(slot.metric, each, rulebook) for each in days]
        return energy.measure_parts(metric, slot.span, energy.pooled(totals)).value
    if metric.kind is Kind.VIBRATION:
        values = [each.vdb if slot.metric == VDB else each.ppv_mm_s for each in at_work(rulebook, slot.span)]
    else:
        values = [
            each.lmax_db for each in at_work(rulebook, slot.span) if metric.quantity in ("lafmax", "lasmax")
        ]
    return max((value for value in values if value is not None), default=None)


@lru_cache(maxsize=1024)
def _day_totals(metric_name: str, day: date, rulebook: Rulebook) -> tuple[energy.PartTotal, ...]:
    minutes = _minutes(rulebook, rulebook.calendar.span(day), general=False)
    return energy.part_totals(metric_named(metric_name), day, rulebook.calendar, minutes.during)[0]


def _minutes(rulebook: Rulebook, span: Span, general: bool) -> Minutes:
    """The general assessment takes each phase's two loudest machines; the detailed analysis takes all."""
    by_phase: dict[str, list[Floats]] = {}
    for activity in rulebook.activities:
        if (level_db := activity.general_db if general else activity.leq_db) is not None:
            by_phase.setdefault(activity.phase, []).append(
                _working(activity, rulebook, span) * to_energy(level_db)
            )
    minutes = Minutes.blank(np.arange(*span))
    minutes["seconds"][:] = 60
    for energies in by_phase.values():
        counted = np.sort(energies, axis=0)[-2:] if general else np.array(energies)
        minutes["exposure"][:] += 60 * counted.sum(axis=0)
    return minutes


def _working(activity: Activity, rulebook: Rulebook, span: Span) -> Bools:
    working = np.zeros(span.minutes, np.bool_)
    for start, end in activity.schedule.spans(span, rulebook.calendar):
        working[start - span.start : end - span.start] = True
    return working
