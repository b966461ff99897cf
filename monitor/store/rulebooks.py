"""Each version of a station's settings, so that editing the site file does not rewrite the past."""

from dataclasses import replace
from functools import lru_cache

from drivers.readings import MINUTE_NS, SECOND_NS
from monitor.compliance.limits import Rulebook
from monitor.compliance.periods import EARLIEST_BELIEVABLE_NS, FOR_EVER, Span
from monitor.compliance.stays import Stay, whole_stays
from monitor.store.database import Database
from monitor.store.documents import from_json, to_json
from monitor.store.ledger import Ledger


@lru_cache(maxsize=256)
def _history(rows: tuple[tuple[int, str], ...]) -> tuple[tuple[Span, Rulebook], ...]:
    versions = [(since, from_json(Rulebook, text)) for since, text in rows]
    stays = whole_stays([(since, rulebook.stay) for since, rulebook in versions])
    changes = [since for since, _ in rows[1:]]
    spans = map(Span, [FOR_EVER.start, *changes], [*changes, FOR_EVER.end])
    return tuple(
        (span, replace(rulebook, stay=stay))
        for span, (_, rulebook), stay in zip(spans, versions, stays, strict=False)
    )


class Rulebooks:
    def __init__(self, database: Database, ledger: Ledger) -> None:
        self._db, self._ledger = database, ledger

    def history(self, station: str) -> list[tuple[Span, Rulebook]]:
        """Each with the time for which it is in force, oldest first. The first also holds for all time before."""
        rows = self._db.rows(
            "SELECT since_minute, rulebook FROM rulebooks WHERE station = ? ORDER BY 1", station
        )
        return list(_history(tuple(rows)))

    def stay(self, station: str) -> Stay:
        """The station's present one."""
        return next((rulebook.stay for _, rulebook in reversed(self.history(station))), Stay())

    def at_ns(self, station: str, time_ns: int) -> Rulebook:
        """As `at`, but to the second in the minute of a move."""
        rulebook = self.at(station, time_ns // MINUTE_NS)
        is_before_move = time_ns < rulebook.stay.seconds[0] * SECOND_NS
        return self.at(station, time_ns // MINUTE_NS - 1) if is_before_move else rulebook

    def at(self, station: str, minute: int) -> Rulebook:
        return next((rulebook for span, rulebook in self.history(station) if minute < span.end), Rulebook())

    def for_reading(self, station: str) -> Rulebook:
        """For a file of any date: the latest rulebook, with the limits of all before it."""
        history = [rulebook for _, rulebook in self.history(station)]
        limits = (limit for each in history if each.medium is history[-1].medium for limit in each.limits)
        return replace(history[-1], limits=tuple(dict.fromkeys(limits)))

    def adopt(self, station: str, rulebook: Rulebook, since_minute: int) -> None:
        """Puts `rulebook` in force, unless it already is. It displaces none that came into force earlier."""
        history, stay = self.history(station), self.stay(station)
        is_move = stay.is_left_for(rulebook.stay.receptor)
        if history and EARLIEST_BELIEVABLE_NS // MINUTE_NS < since_minute < history[-1][0].start:
            # The last version was adopted while the clock was ahead, and would shut this one out until then.
            if is_move or any(each != rulebook for span, each in history if span.end > since_minute):
                self.backdate(station, rulebook, since_minute)
        elif not history or is_move or history[-1][1] != rulebook:
            self.write(station, max(since_minute, history[-1][0].start) if history else 0, rulebook)
        elif rulebook.stay.receptor not in (None, stay.receptor):
            # Naming the receptor for the first time, as after an upgrade, changes no setting.
            self.write(station, max(history[-1][0].start, 0), rulebook)

    def backdate(self, station: str, rulebook: Rulebook, since_minute: int) -> None:
        """Puts `rulebook` in force from a time in the past, in place of all since then."""
        later = self._db.rows(
            "SELECT since_minute FROM rulebooks WHERE station = ? AND since_minute > ?", station, since_minute
        )
        for minute in [since_minute, *(minute for (minute,) in later)]:
            self.write(station, minute, rulebook)

    def remove_all(self, station: str) -> None:
        for (minute,) in self._db.rows("SELECT since_minute FROM rulebooks WHERE station = ?", station):
            with self._ledger.changing(station, "settings", minute):
                self._db.run("DELETE FROM rulebooks WHERE station = ? AND since_minute = ?", station, minute)

    def write(self, station: str, since_minute: int, rulebook: Rulebook) -> None:
        """Puts `rulebook` in force from `since_minute` until the next version."""
        with self._ledger.changing(station, "settings", since_minute):
            self._db.run("REPLACE INTO rulebooks VALUES (?, ?, ?)", station, since_minute, to_json(rulebook))
