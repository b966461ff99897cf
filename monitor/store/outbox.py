"""Alerts and scheduled reports, and the routes for which each is waiting."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

from monitor.compliance.limits import Tier
from monitor.store.database import Database
from monitor.store.documents import from_json, to_json
from monitor.store.receipts import Receipts

WITHDRAWAL = "withdrawal"
REPORT = "report"
_ITS_RECEIPTS = (
    "FROM receipts WHERE receipts.alert_id = deliveries.alert_id AND receipts.route = deliveries.route"
)


@dataclass(frozen=True)
class Alert:
    """Something to tell people. `id` follows from what happened, so finding it again makes no second alert.

    An all-clear has the tier of what it clears, so that it reaches the same people.
    """

    id: str
    at_ns: int
    station: str
    kind: str
    tier: Tier
    title: str
    body: str
    # For an SMS. Without it, the body is cut.
    short: str = ""
    _: KW_ONLY
    is_health: bool = False
    is_all_clear: bool = False
    exceedance_id: int | None = None
    clip: str | None = None
    # Of a withdrawal: the ids of the alerts that it takes back.
    withdraws: tuple[str, ...] = ()
    # Of a report: its files, relative to the data folder.
    files: tuple[str, ...] = ()


class Outbox:
    """A delivery is one alert by one route. It waits until every recipient's receipt is final, or it is ended."""

    def __init__(self, database: Database) -> None:
        self._db = database
        self.receipts = Receipts(database)

    def post(self, alert: Alert, due_ns: Mapping[str, int]) -> None:
        """`due_ns` has the routes that are to get it, and from when."""
        with self._db.transaction():
            if self._db.run(
                "INSERT OR IGNORE INTO alerts VALUES (?, ?, ?)", alert.id, alert.at_ns, to_json(alert)
            ):
                self._db.run_many(
                    "INSERT INTO deliveries (alert_id, route, due_ns) VALUES (?, ?, ?)",
                    ((alert.id, *due) for due in due_ns.items()),
                )

    def has(self, alert_id: str) -> bool:
        return bool(self._db.value("SELECT 1 FROM alerts WHERE id = ?", alert_id))

    def by_id(self, alert_id: str) -> Alert | None:
        text = self._db.value("SELECT alert FROM alerts WHERE id = ?", alert_id)
        return from_json(Alert, text) if text else None

    def about(self, exceedance_id: int) -> list[Alert]:
        rows = self._db.rows(
            "SELECT alert FROM alerts WHERE json_extract(alert, '$.exceedance_id') = ? ORDER BY rowid",
            exceedance_id,
        )
        return [from_json(Alert, alert) for (alert,) in rows]

    def routes_of(self, alert_ids: Iterable[str]) -> list[str]:
        """The routes that any of these alerts was posted to."""
        rows = self._db.rows(
            "SELECT DISTINCT route FROM deliveries WHERE alert_id IN (SELECT value FROM json_each(?))",
            json.dumps(list(alert_ids)),
        )
        return [route for (route,) in rows]

    def routes_due(self, now_ns: int) -> set[str]:
        rows = self._db.rows(
            "SELECT DISTINCT route FROM deliveries WHERE done_ns IS NULL AND due_ns <= ?", now_ns
        )
        return {route for (route,) in rows}

    def waiting(self, route: str, now_ns: int, recipient: str | None = None) -> list[Alert]:
        """What is due by `route`, or only for one of its recipients, in the order of posting."""
        rows = self._db.rows(
            "SELECT alert FROM deliveries JOIN alerts ON id = alert_id"
            " WHERE route = ? AND done_ns IS NULL AND due_ns <= ?"
            f" AND NOT EXISTS (SELECT 1 {_ITS_RECEIPTS} AND recipient = ? AND state != 'waiting')"
            " ORDER BY alerts.rowid",
            *(route, now_ns, recipient),
        )
        return [from_json(Alert, alert) for (alert,) in rows]

    def is_waiting(self, alert_id: str) -> bool:
        return bool(
            self._db.value("SELECT 1 FROM deliveries WHERE alert_id = ? AND done_ns IS NULL", alert_id)
        )

    def is_stalled(self, route: str) -> bool:
        """Whether something waits for every one of the route's recipients."""
        return bool(
            self._db.value(
                "SELECT 1 FROM deliveries WHERE route = ? AND done_ns IS NULL"
                f" AND NOT EXISTS (SELECT 1 {_ITS_RECEIPTS} AND state != 'waiting')",
                route,
            )
        )

    def mark_failed(self, route: str, alerts: Sequence[Alert], error: str) -> None:
        """Notes why they are still waiting."""
        self._db.run_many(
            "UPDATE deliveries SET remark = ? WHERE alert_id = ? AND route = ? AND done_ns IS NULL",
            ((error, alert.id, route) for alert in alerts),
        )

    def end(self, route: str, alert_ids: Iterable[str], now_ns: int, why: str) -> None:
        """No recipient of the route is tried again."""
        self._db.run_many(
            "UPDATE deliveries SET done_ns = ?, remark = ? WHERE alert_id = ? AND route = ? AND done_ns IS NULL",
            ((now_ns, why, alert_id, route) for alert_id in alert_ids),
        )

    def end_settled(self, route: str, recipients: Collection[str], now_ns: int) -> None:
        """Ends the deliveries that are final for all of `recipients`. A remark says that one did not get it."""
        theirs = f"{_ITS_RECEIPTS} AND recipient IN (SELECT value FROM json_each(?3))"
        self._db.run(
            "UPDATE deliveries SET done_ns = ?2, remark = coalesce("
            f" (SELECT max(state) {theirs} AND state IN ('refused', 'unconfirmed')),"
            f" (SELECT CASE WHEN max(state = 'delivered') THEN NULL ELSE 'not needed' END {theirs}))"
            f" WHERE route = ?1 AND done_ns IS NULL AND ?4 = (SELECT count(*) {theirs} AND state != 'waiting')",
            *(route, now_ns, json.dumps(list(recipients)), len(recipients)),
        )

    def undelivered(self, route: str) -> tuple[int, str | None]:
        """How many alerts wait for `route`, and why."""
        ((count, error),) = self._db.rows(
            "SELECT count(*), max(remark) FROM deliveries WHERE route = ? AND done_ns IS NULL", route
        )
        return count, error

    def sent_to(self, alert_id: str) -> list[str]:
        """The routes by which it reached everyone whom it was for."""
        rows = self._db.rows(
            "SELECT route FROM deliveries WHERE alert_id = ? AND done_ns AND remark IS NULL", alert_id
        )
        return [route for (route,) in rows]

    def ended(self, alert_id: str) -> dict[str, str]:
        """The routes that have stopped trying before everyone had it, and why."""
        return dict(
            self._db.rows(
                "SELECT route, remark FROM deliveries WHERE alert_id = ? AND done_ns AND remark IS NOT NULL",
                alert_id,
            )
        )

    def recent(self, count: int) -> list[Alert]:
        """The last posted, oldest first."""
        rows = self._db.rows("SELECT alert FROM alerts ORDER BY rowid DESC LIMIT ?", count)
        return [from_json(Alert, alert) for (alert,) in reversed(rows)]
