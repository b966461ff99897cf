"""Judging the past again: by today's rules, and by corrected settings."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from drivers.errors import InputError
from drivers.readings import MINUTE_NS
from monitor.compliance.events import judge_event
from monitor.compliance.limits import Rulebook
from monitor.compliance.periods import ALL_TIME, Calendar, Span
from monitor.compliance.verdicts import Window
from monitor.results import Document, iso_time, window_document
from monitor.store.journal import Rejudging
from monitor.store.store import Store


class Correction(NamedTuple):
    """Settings that should have been in force from the minute `since` on."""

    rulebook: Rulebook
    since: int


def rejudge(store: Store, station: str, correction: Correction | None, author: str, reason: str) -> None:
    """Without a `correction`, all of the record, each time by the settings that were in force then.

    That this was done, by whom and why, goes on record. The windows are left due.
    """
    if not reason.strip():
        raise InputError("judging again needs a reason")
    span = Span(
        correction.since if correction else (store.readings.extent(station) or ALL_TIME).start, ALL_TIME.end
    )
    if span.ns[0] > store.now_ns():
        raise InputError("that time is in the future, and only the past can be judged again")
    with store.transaction():
        store.journal.add(station, span.ns[0], store.now_ns(), author, Rejudging(reason))
        if correction:
            store.rulebooks.backdate(station, *correction)
        # Not the time between surveys, for which there never were any windows.
        for judged in store.windows.judged_spans(station, span if correction else ALL_TIME):
            store.windows.mark_due(station, judged)
    for stored in store.events.during(station, span):
        if waveform := store.events.waveform(stored.id):
            rulebook = store.rulebooks.at(station, waveform.trigger_ns // MINUTE_NS)
            store.events.replace(stored, judge_event(waveform, rulebook))


# A window's key, and for an event's window the time of its trigger.
Verdicts = Mapping[tuple[Span, str, str, int], Window]


def verdicts_on_record(store: Store, station: str) -> Verdicts:
    """Every window that has a limit, with those of events."""
    windows = [(each.window, 0) for each in store.windows.during(station, ALL_TIME)]
    for stored in store.events.during(station, ALL_TIME):
        windows += [(window, stored.event.trigger_ns) for window in stored.event.windows]
    return {(*window.key, trigger_ns): window for window, trigger_ns in windows if window.limit}


def change_documents(
    station: str, before: Verdicts, after: Verdicts, calendar: Calendar
) -> Iterator[Document]:
    """One for each window whose verdict, limit or figure differs, in order of time."""
    for key in sorted(before.keys() | after.keys()):
        was, now = (_outcome(each.get(key), calendar) for each in (before, after))
        if was != now and "open" not in (was["verdict"], now["verdict"]):
            window = after.get(key) or before[key]
            document = window_document(window, calendar)
            yield {
                "station": station,
                **{
                    name: document[name]
                    for name in ("metric", "criterion", "period_start", "period_end", "unit")
                },
                "event": iso_time(calendar, key[-1] or None),
                **{f"old_{name}": value for name, value in was.items()},
                **now,
                "reason": document["reason"] if key in after else None,
            }


def _outcome(window: Window | None, calendar: Calendar) -> Document:
    document = window_document(window, calendar) if window else {}
    return {name: document.get(name) for name in ("figure", "limit", "verdict")}
