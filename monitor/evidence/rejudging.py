"""Judging the past again, under corrected settings."""

from drivers.errors import InputError
from monitor.compliance.events import judge_event
from monitor.compliance.limits import Rulebook
from monitor.compliance.periods import ALL_TIME, Span
from monitor.store.journal import Rejudging
from monitor.store.store import Store


def rejudge(store: Store, station: str, rulebook: Rulebook, since: int, author: str, reason: str) -> None:
    """Applies `rulebook` from the minute `since` on. That this was done, by whom and why, goes on record."""
    if not reason.strip():
        raise InputError("judging again needs a reason")
    span = Span(since, ALL_TIME.end)
    if span.ns[0] > store.now_ns():
        raise InputError("that time is in the future, and only the past can be judged again")
    with store.transaction():
        store.journal.add(station, span.ns[0], store.now_ns(), author, Rejudging(reason))
        store.rulebooks.backdate(station, rulebook, since)
        # Not the time between surveys, for which there never were any windows.
        for judged in store.windows.judged_spans(station, span):
            store.windows.mark_due(station, judged)
    for stored in store.events.during(station, span):
        if waveform := store.events.waveform(stored.id):
            store.events.replace(stored, judge_event(waveform, rulebook))
