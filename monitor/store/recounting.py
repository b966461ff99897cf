"""Works out totals afresh where no verdict is to change: after thinning, and for those of format 1."""

from dataclasses import replace

from monitor.compliance.periods import ALL_TIME, Span
from monitor.compliance.placement import MOST_DRIFT_MINUTES
from monitor.compliance.record import DaySummary, record_for
from monitor.store.store import StationRecord, Store

_MINUTES_AT_A_TIME = 240


def recount_totals(store: Store, station: str, span: Span) -> None:
    """Those of the minutes in `span`, and of the days that hold them."""
    with store.transaction():
        store.readings.recount(station, span, export=False)
        for force, rulebook in store.rulebooks.history(station):
            days = rulebook.calendar.dates(span.widened(MOST_DRIFT_MINUTES))
            for day, stored in store.windows.summaries(station, days[0], days[-1]).items():
                whole = rulebook.calendar.span(day)
                # A day that is partly of format 1 is done when its last such minute is.
                if force.start < whole.end <= force.end and not store.readings.is_outdated(station, whole):
                    record = record_for(rulebook, StationRecord(store, station))
                    summary = DaySummary.of(day, rulebook, record.minutes)
                    store.windows.save_summary(station, day, replace(summary, outcomes=stored.outcomes))


def update_some_totals(store: Store, station: str) -> bool:
    """Replaces the newest totals that are still those of format 1. False when there are none."""
    with store.transaction():
        last = store.readings.rollups.last_outdated(station, ALL_TIME)
        if last is not None:
            recount_totals(store, station, Span(last + 1 - _MINUTES_AT_A_TIME, last + 1))
    return last is not None
