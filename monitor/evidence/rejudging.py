"""Judging the past again: by today's rules, and by corrected settings."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from drivers.errors import InputError
from monitor.compliance.events import judge_event
from monitor.compliance.limits import Rulebook
from monitor.compliance.periods import ALL_TIME, Calendar, Span
from monitor.compliance.stays import Stay
from monitor.compliance.verdicts import Window
from monitor.evidence.frequencies import remeasure_frequencies
from monitor.results import Document, iso_time, window_document
from monitor.settings.site import Site
from monitor.settings.stations import Station
from monitor.store.journal import Rejudging
from monitor.store.moving import part_at_last_move
from monitor.store.store import Store


class Correction(NamedTuple):
    """Settings that should have been in force from the minute `since` on.

    `rulebook` is for the time at its own receptor, and `elsewhere` has those for receptors that the station has
    left. With `is_move`, the station has been at the receptor of `rulebook` ever since, whatever was recorded,
    and came to it at that `second` of the minute.
    """

    rulebook: Rulebook
    since: int
    elsewhere: tuple[Rulebook, ...] = ()
    is_move: bool = False
    second: int = 0

    @classmethod
    def of(cls, site: Site, station: Station, since: int, is_move: bool, second: int = 0) -> "Correction":
        rulebook = site.rulebook(station)
        elsewhere = (
            replace(rulebook, limits=site.limits_at(each, rulebook.medium), stay=Stay(each.id))
            for each in site.receptors
        )
        return cls(rulebook, since, tuple(elsewhere), is_move, second)


def _correct(store: Store, station: str, correction: Correction) -> None:
    rulebook, since = correction.rulebook, correction.since
    history = store.rulebooks.history(station)
    if correction.is_move or not history:
        moved_s = since * 60 + correction.second
        if correction.second:
            rulebook = replace(rulebook, stay=Stay(rulebook.stay.receptor, moved_s))
        store.rulebooks.backdate(station, rulebook, since)
        if since > 0 and store.rulebooks.stay(station).start_s == moved_s:
            part_at_last_move(store, station)
        return
    by_receptor = {each.stay.receptor: each for each in correction.elsewhere}
    for force, was in history:
        if was.stay.end_s is None and not was.stay.is_left_for(rulebook.stay.receptor):
            corrected = replace(rulebook, stay=Stay(rulebook.stay.receptor, was.stay.start_s))
        elif there := by_receptor.get(was.stay.receptor):
            # The site file no longer says where the station stood then, so what followed from that is kept.
            corrected = replace(
                there, activities=was.activities, correction_db=was.correction_db, stay=was.stay
            )
        else:
            continue
        if since < force.end:
            store.rulebooks.write(station, max(force.start, since), corrected)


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
            _correct(store, station, correction)
        _mark_due(store, station, span if correction else ALL_TIME)
    curves = store.rulebooks.for_reading(station).curves
    for stored in store.events.during(station, span):
        if waveform := store.events.waveform(stored.id):
            rulebook = store.rulebooks.at_ns(station, waveform.trigger_ns)
            store.events.replace(stored, judge_event(waveform, rulebook))
            remeasure_frequencies(store, station, waveform, curves)


def _mark_due(store: Store, station: str, span: Span) -> None:
    """Not the time between surveys, for which there never were any windows."""
    for judged in store.windows.judged_spans(station, span):
        store.windows.mark_due(station, judged)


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
        window, verdicts = after.get(key) or before[key], {was["verdict"], now["verdict"]}
        # A window that was still open, or that has no readings, has only moved on with the clock.
        if was != now and ("exceeded" in verdicts or ("open" not in verdicts and window.coverage)):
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
