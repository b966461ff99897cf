"""The exceedance log's table."""

from drivers.readings import MINUTE_NS
from monitor.compliance.exceedances import Exceedance, Grounds, Withdrawn, grounds_to_withdraw
from monitor.compliance.periods import Span
from monitor.compliance.verdicts import Window
from monitor.store.database import Database
from monitor.store.documents import from_json, to_json
from monitor.store.exports import Exports, Kind
from monitor.store.ledger import Ledger


class Exceedances:
    def __init__(self, database: Database, exports: Exports, ledger: Ledger) -> None:
        self._db, self._exports, self._ledger = database, exports, ledger

    def follow(
        self, latest: Exceedance | None, window_id: int, station: str, window: Window, now_ns: int
    ) -> None:
        """Withdraws and declares as `window` calls for. `latest` is its last exceedance, read before it was saved."""
        stands = latest is not None and latest.is_standing
        if latest and stands and (grounds := grounds_to_withdraw(latest.window, window)):
            self.withdraw(latest, grounds, now_ns)
            stands = False
        if window.is_exceedance and not stands:
            if latest:
                self._update(latest, "window", to_json(latest.window))
            self._insert(Exceedance(0, station, window_id, window, now_ns))

    def withdraw(self, exceedance: Exceedance, grounds: Grounds, now_ns: int) -> None:
        shown = exceedance.window.shown
        withdrawn = Withdrawn(now_ns, grounds, shown and str(shown), exceedance.window.limit_value)
        self._update(exceedance, "withdrawn", to_json(withdrawn))
        self._exports.mark(exceedance.station, Kind.WINDOW, exceedance.window_id, now_ns // MINUTE_NS)

    def restore(self, exceedance: Exceedance) -> None:
        """One from another store. It keeps its number, which its alerts gave, unless that is taken."""
        known = self.of_window(exceedance.window_id)
        same = next((each for each in known if each.declared_ns == exceedance.declared_ns), None)
        if same and same.is_standing and exceedance.withdrawn:
            self._update(same, "withdrawn", to_json(exceedance.withdrawn))
        elif not same and not any(each.is_standing for each in known):
            self._insert(exceedance)

    def _insert(self, exceedance: Exceedance) -> None:
        is_free = exceedance.id and not self._db.value(
            "SELECT 1 FROM exceedances WHERE id = ?", exceedance.id
        )
        number = self._db.value(
            "INSERT INTO exceedances VALUES (?, ?, ?, ?, ?, NULL) RETURNING id",
            *(
                exceedance.id if is_free else None,
                exceedance.station,
                exceedance.window_id,
                exceedance.declared_ns,
            ),
            exceedance.withdrawn and to_json(exceedance.withdrawn),
        )
        self._ledger.seal(exceedance.station, "exceedance", number)

    def _update(self, exceedance: Exceedance, column: str, text: str) -> None:
        with self._ledger.changing(exceedance.station, "exceedance", exceedance.id):
            self._db.run(f"UPDATE exceedances SET {column} = ? WHERE id = ?", text, exceedance.id)

    def _select(self, where: str, *parameters: object) -> list[Exceedance]:
        rows = self._db.rows(
            "SELECT exceedances.id, windows.station, window_id, coalesce(exceedances.window, windows.window),"
            f" declared_ns, withdrawn FROM windows JOIN exceedances ON window_id = windows.id WHERE {where}",
            *parameters,
        )
        return [
            Exceedance(
                number,
                station,
                window_id,
                from_json(Window, window),
                at_ns,
                text and from_json(Withdrawn, text),
            )
            for number, station, window_id, window, at_ns, text in rows
        ]

    def by_id(self, exceedance_id: int) -> Exceedance | None:
        return next(iter(self._select("exceedances.id = ?", exceedance_id)), None)

    def of_window(self, window_id: int) -> list[Exceedance]:
        """Oldest first, but for the one that stands, which is last."""
        return self._select("window_id = ? ORDER BY withdrawn IS NULL, exceedances.id", window_id)

    def during(self, station: str, span: Span) -> list[Exceedance]:
        """Including those since withdrawn."""
        # A few days' windows are fewer than a year's exceedances, and a year's windows are more.
        among = (
            "windows.station = ?1 AND end_minute < ?3 + 2880"
            if span.minutes <= 2880
            else "windows.id IN (SELECT window_id FROM exceedances) AND +windows.station = ?1"
        )
        return self._select(
            f"{among} AND end_minute > ?2 AND start_minute < ?3 ORDER BY start_minute, exceedances.id",
            *(station, span.start, span.end),
        )
