"""Carries a station's record on under a new id, and joins it to what that id has recorded meanwhile."""

from drivers.readings import MINUTE_NS, SECOND_NS, Levels
from monitor.compliance.conflicts import conflicting
from monitor.compliance.exceedances import Grounds
from monitor.compliance.limits import Medium
from monitor.compliance.periods import ALL_TIME, Span
from monitor.compliance.placement import Placement
from monitor.store.journal import Calibration
from monitor.store.moving import cut_windows, put_in_force
from monitor.store.store import Store

# The chain is never rewritten.
_KEEP_THEIR_ID = ("ledger", "renames")
# Two ids share the minute of a restart, and a little more if the clock was set back.
_MOST_SHARED_MINUTES = 2


def refusal(store: Store, old: str, new: str, medium: Medium) -> str | None:
    """Why the record of `old` cannot go on as `new`, which measures `medium`. None also if it already has."""
    history = store.rulebooks.history(old)
    if not history:
        return None if old in store.ledger.former_ids(new) else f"the record has no station {old!r}"
    if history[-1][1].medium is not medium:
        return f"{old!r} measured {history[-1][1].medium}, and this station measures {medium}"
    together = store.database.value(
        "SELECT count(*) FROM health AS one JOIN health AS other USING (minute)"
        " WHERE one.station = ? AND other.station = ?",
        *(new, old),
    )
    if together > _MOST_SHARED_MINUTES:
        return f"{old!r} and {new!r} ran at the same time, so they are two stations"
    differing_s = 0.0
    for stretch in store.readings.stretches(new, _shared_span(store, old, new)):
        ours, theirs = (store.readings.measured.levels(each, stretch) for each in (new, old))
        if len(ours) and len(theirs):
            differing_s += max(
                conflicting(*pair).duration_s.sum() for pair in ((ours, theirs), (theirs, ours))
            )
        if differing_s > 60 * _MOST_SHARED_MINUTES:
            return f"{old!r} and {new!r} have different readings for the same time, so they are two stations"
    return None


def rename(store: Store, old: str, new: str) -> None:
    """All or nothing. The windows that the two ids shared, and all since, are left due."""
    database, now = store.database, store.now_ns() // MINUTE_NS
    with store.transaction():
        extent, shared = store.readings.extent(new), _shared_span(store, old, new)
        has_run, judged = bool(store.rulebooks.history(new)), store.windows.judged_until(old)
        # The marks of each id are about to lie over the other's readings too.
        changed_ns = [mark[:2] for mark in store.journal.marks(new, ALL_TIME)] + (
            [extent.ns] if extent else []
        )
        # Which of those readings are a failed unit's is only known once the deployments are joined.
        changed_ns += [
            (check.start_ns, ALL_TIME.ns[1])
            for check in store.journal.during(Calibration, new)
            if check.body.serial_number and not check.body.passed
        ]
        _join_settings(store, old, new)
        _join_readings(store, old, new, shared)
        _join_events(store, old, new, shared)
        _join_windows(store, old, new)
        with store.ledger.renaming(old, new):
            for (table,) in database.rows(
                "SELECT tables.name FROM sqlite_master AS tables, pragma_table_info(tables.name) AS columns"
                " WHERE tables.type = 'table' AND columns.name = 'station'"
            ):
                if table not in _KEEP_THEIR_ID:
                    # What both ids still have is derived or passing, and the later is the one to keep.
                    database.run(f"UPDATE OR IGNORE {table} SET station = ? WHERE station = ?", new, old)
                    database.run(f"DELETE FROM {table} WHERE station = ?", old)
        for start_ns, end_ns in changed_ns:
            store.recount(new, start_ns, end_ns)
        if has_run and judged is not None:
            store.windows.mark_due(
                new, Span(min(judged, now) - 1, (store.windows.judged_until(new) or judged) + 1)
            )


def _shared_span(store: Store, old: str, new: str) -> Span:
    ours, theirs = store.readings.extent(new), store.readings.extent(old)
    return ours.widened(1).clipped(theirs.widened(1)) if ours and theirs else Span(0, 0)


def _join_settings(store: Store, old: str, new: str) -> None:
    """Those of `new`, and its deployments, hold from the last reading of `old`."""
    latest = store.readings.measured.latest(old, store.now_ns() // MINUTE_NS)
    since_s = int(Placement.of(latest).reach.end_s[0]) if latest else 0
    for force, rulebook in store.rulebooks.history(new):
        before = store.rulebooks.history(old)[-1][1].stay
        put_in_force(store, old, rulebook, max(since_s, force.start * 60, rulebook.stay.seconds[0]))
        stay = store.rulebooks.history(old)[-1][1].stay
        if stay.start_s != before.start_s and rulebook.stay.start_s is None:
            cut_windows(store, new, stay, stay.span.start)
    store.rulebooks.remove_all(new)
    store.deployments.follow(old, store.deployments, new, since_s * SECOND_NS)
    store.deployments.remove_all(new)


def _join_readings(store: Store, old: str, new: str, shared: Span) -> None:
    """Where both have readings, those of `new` are added as an import's would be."""
    measured, conflicts, nothing = store.readings.measured, store.readings.conflicts, Levels.join([])
    for minute in measured.minutes(new, shared):
        store.add(old, measured.starting_in(new, minute))
        measured.write(new, minute, nothing)
    for minute in conflicts.minutes(new, shared):
        store.readings.keep_conflicts(old, conflicts.starting_in(new, minute))
        conflicts.write(new, minute, nothing)


def _join_events(store: Store, old: str, new: str, shared: Span) -> None:
    """A watched folder is read afresh under a new id, which doubles its events."""
    for stored in store.events.during(new, shared):
        event = stored.event
        known = store.events.during(old, Span.around(event.start_ns, event.start_ns + 1))
        if any(each.event.is_same_as(event) for each in known):
            store.events.add(old, event, store.events.waveform(stored.id))
            with (
                store.ledger.changing(new, "event", stored.id),
                store.ledger.changing(new, "waveform", stored.id),
            ):
                store.database.run("DELETE FROM waveforms WHERE event_id = ?", stored.id)
                store.database.run("DELETE FROM events WHERE id = ?", stored.id)


def _join_windows(store: Store, old: str, new: str) -> None:
    """A window that both have becomes one, with the exceedances of both. The first that was declared stands."""
    database, ledger = store.database, store.ledger
    for kept_id, twin_id, start, end in database.rows(
        "SELECT kept.id, twin.id, start_minute, end_minute FROM windows AS twin JOIN windows AS kept"
        " USING (end_minute, start_minute, metric, criterion) WHERE twin.station = ? AND kept.station = ?",
        *(new, old),
    ):
        stands = any(each.is_standing for each in store.exceedances.of_window(kept_id))
        with ledger.changing(old, "window", kept_id), ledger.changing(new, "window", twin_id):
            for exceedance in store.exceedances.of_window(twin_id):
                if exceedance.is_standing and stands:
                    store.exceedances.withdraw(exceedance, Grounds.JUDGED_AGAIN, store.now_ns())
                elif exceedance.is_standing:
                    database.run(
                        "UPDATE windows SET window = (SELECT window FROM windows WHERE id = ?) WHERE id = ?",
                        *(twin_id, kept_id),
                    )
                with ledger.changing(new, "exceedance", exceedance.id):
                    database.run("UPDATE exceedances SET window_id = ? WHERE id = ?", kept_id, exceedance.id)
            database.run("DELETE FROM windows WHERE id = ?", twin_id)
        store.windows.mark_due(old, Span(start, end))
