"""Puts settings in force, and where they name another receptor, parts the stored windows at the move."""

from dataclasses import replace

from drivers.readings import SECOND_NS
from monitor.compliance.limits import Rulebook
from monitor.compliance.periods import Span
from monitor.compliance.stays import Stay
from monitor.store.documents import to_json
from monitor.store.store import Store


def put_in_force(store: Store, station: str, rulebook: Rulebook, since_s: int) -> None:
    """From the minute that holds `since_s`. A move is from that very second."""
    with store.transaction():
        history = store.rulebooks.history(station)
        stay = history[-1][1].stay if history else Stay()
        is_move = stay.is_left_for(rulebook.stay.receptor)
        if stay.seconds[0] <= store.now_ns() // SECOND_NS + 1:
            # Nothing reaches back over the last move, unless a clock that was ahead dated it.
            since_s = max(since_s, stay.seconds[0])
        stated = Stay(rulebook.stay.receptor, since_s if is_move else stay.start_s)
        store.rulebooks.adopt(station, replace(rulebook, stay=stated), since_s // 60)
        if is_move:
            part_at_last_move(store, station)


def part_at_last_move(store: Store, station: str) -> None:
    """The windows that were running stay with the receptor that was left, and so do their exceedances."""
    if moved_s := store.rulebooks.history(station)[-1][1].stay.start_s:
        cut_windows(store, station, Stay(end_s=moved_s), moved_s // 60)
        store.windows.mark_due(station, Span(moved_s // 60 - 1, moved_s // 60 + 1))


def cut_windows(store: Store, station: str, stay: Stay, minute: int) -> None:
    """Cuts the slots of the stored windows that hold `minute` to `stay`, as the engine will."""
    for stored in store.windows.during(station, Span(minute, minute + 1)):
        slot = stored.window.slot.clipped(stay.span)
        if slot.minutes > 0 and slot != stored.window.slot:
            with store.ledger.changing(station, "window", stored.id, stored.window.closed):
                store.database.run(
                    "UPDATE OR IGNORE windows SET start_minute = ?, end_minute = ?, window = ? WHERE id = ?",
                    *(*slot, to_json(replace(stored.window, slot=slot)), stored.id),
                )
