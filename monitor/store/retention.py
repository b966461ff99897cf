"""Thins old detail. Verdicts, events, the logs and the chain stay, and so does whatever InfluxDB still lacks."""

from monitor.compliance.periods import Span
from monitor.compliance.thinning import thinned
from monitor.store.exports import Kind
from monitor.store.recounting import recount_totals
from monitor.store.store import Store

_MINUTES_AT_A_TIME = 120
_WAVEFORMS_AT_A_TIME = 200


def horizon(store: Store, station: str, keep_minutes: int, now_minute: int) -> int | None:
    """The minute before which detail may go. That much must lie after it too, in case the clock has run ahead."""
    minute: int | None = store.database.value(
        "SELECT minute FROM readings WHERE station = ? ORDER BY minute DESC LIMIT 1 OFFSET ?",
        station,
        keep_minutes,
    )
    return minute and min(minute, now_minute - keep_minutes)


def thin_some(store: Store, station: str, before: int, is_exported: bool) -> bool:
    """One reading a minute in place of the rest, but for hours with an exceedance. False when there is no more."""
    database, packs = store.database, store.readings.measured
    with store.transaction():
        start = database.value("SELECT minute FROM thinned WHERE station = ?", station) or 0
        if is_exported:
            waiting = "SELECT min(key) FROM exports WHERE station = ? AND kind = ? AND key >= ? AND state != 'refused'"
            before = min(before, database.value(waiting, station, Kind.READINGS, start) or before)
        minutes = packs.minutes(station, Span(start, before), _MINUTES_AT_A_TIME)
        if not minutes:
            return False
        span = Span(minutes[0], minutes[-1] + 1)
        kept = _needed_whole(store, station, span, is_exported)
        curves = store.rulebooks.for_reading(station).curves
        mark_edges = [edge for mark in store.journal.marks(station, span) for edge in mark[:2]]
        for minute in (minute for minute in minutes if minute not in kept):
            levels = packs.starting_in(station, minute)
            if len(levels) > 2:
                packs.write(
                    station, minute, thinned(levels, [*Span(minute, minute + 1).ns, *mark_edges], curves)
                )
        for stretch in store.readings.stretches(station, span):
            recount_totals(store, station, stretch)
        _thin_health(store, station, span, is_exported)
        database.run("REPLACE INTO thinned VALUES (?, ?)", station, span.end)
    return True


def _needed_whole(store: Store, station: str, span: Span, is_exported: bool) -> set[int]:
    windows = (
        each.window
        for each in store.windows.during(station, span)
        if each.exceedance_id or each.window.episodes
    )
    kept = {
        minute
        for window in windows
        if window.slot.minutes <= 60
        for minute in range(window.slot.start - 1, window.slot.end)
    }
    rows = store.database.rows(
        "SELECT minute FROM conflicts WHERE station = ?1 AND minute BETWEEN ?2 - 1 AND ?3 UNION"
        " SELECT key FROM exports WHERE ?4 AND station = ?1 AND kind = ?5 AND key BETWEEN ?2 AND ?3",
        *(station, *span, is_exported, Kind.READINGS),
    )
    return kept | {minute + step for (minute,) in rows for step in (-1, 0, 1)}


def _thin_health(store: Store, station: str, span: Span, is_exported: bool) -> None:
    """To one row an hour."""
    which = "station = ?1 AND {0} >= ?2 AND {0} < ?3 AND {0} % 60"
    if not is_exported:
        store.database.run(
            f"DELETE FROM exports WHERE {which.format('key')} AND kind = 'health'", station, *span
        )
    store.database.run(
        f"DELETE FROM health WHERE {which.format('minute')} AND NOT EXISTS"
        " (SELECT 1 FROM exports WHERE station = ?1 AND kind = 'health' AND key = health.minute)",
        *(station, *span),
    )


def drop_some_waveforms(store: Store, station: str, span: Span) -> int | None:
    """Those of events under every warning level; their figures stay. Returns the minute to go on from."""
    rows = store.database.rows(
        "SELECT id FROM events JOIN waveforms ON event_id = id WHERE station = ? AND start_ns >= ? AND start_ns < ?"
        " ORDER BY start_ns LIMIT ?",
        *(station, *span.ns, _WAVEFORMS_AT_A_TIME),
    )
    reached = None
    with store.transaction():
        for stored in filter(None, (store.events.by_id(event_id) for (event_id,) in rows)):
            reached = Span.around(stored.event.start_ns, stored.event.end_ns).start
            if not any(window.tier for window in stored.event.windows):
                with store.ledger.changing(station, "waveform", stored.id):
                    store.database.run("DELETE FROM waveforms WHERE event_id = ?", stored.id)
    return reached and max(reached, span.start + 1)
