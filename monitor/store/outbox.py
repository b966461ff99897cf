"""Alerts, and whether each route has had them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from monitor.compliance.limits import Tier
from monitor.store.database import Database
from monitor.store.documents import from_json, to_json


@dataclass(frozen=True)
class Alert:
    """`id` follows from what happened, so that finding the same thing again makes no second alert.

    An all-clear has the tier of what it clears, so that it reaches the same people.
    """

    id: str
    at_ns: int
    station: str
    kind: str
    tier: Tier
    title: str
    body: str
    is_health: bool = False
    is_all_clear: bool = False
    exceedance_id: int | None = None
    clip: str | None = None
    # Of a withdrawal: the ids of the alerts that it takes back.
    withdraws: tuple[str, ...] = ()


class Outbox:
    def __init__(self, database: Database) -> None:
        self._db = database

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

    def waiting(self, route: str, now_ns: int) -> list[Alert]:
        rows = self._db.rows(
            "SELECT alert FROM deliveries JOIN alerts ON id = alert_id"
            " WHERE route = ? AND done_ns IS NULL AND due_ns <= ? ORDER BY at_ns, alerts.rowid",
            *(route, now_ns),
        )
        return [from_json(Alert, alert) for (alert,) in rows]

    def mark_sent(self, route: str, alerts: Sequence[Alert], now_ns: int) -> None:
        self._update(route, alerts, now_ns, None)

    def mark_failed(self, route: str, alerts: Sequence[Alert], error: str) -> None:
        self._update(route, alerts, None, error)

    def mark_not_needed(self, route: str, alerts: Sequence[Alert], now_ns: int, why: str) -> None:
        self._update(route, alerts, now_ns, why)

    def _update(self, route: str, alerts: Sequence[Alert], done_ns: int | None, remark: str | None) -> None:
        self._db.run_many(
            "UPDATE deliveries SET done_ns = ?, remark = ? WHERE alert_id = ? AND route = ?",
            ((done_ns, remark, alert.id, route) for alert in alerts),
        )

    def undelivered(self, route: str) -> tuple[int, str | None]:
        """How many alerts wait for `route`, and why."""
        ((count, error),) = self._db.rows(
            "SELECT count(*), max(remark) FROM deliveries WHERE route = ? AND done_ns IS NULL", route
        )
        return count, error

    def sent_to(self, alert_id: str) -> list[str]:
        rows = self._db.rows(
            "SELECT route FROM deliveries WHERE alert_id = ? AND done_ns AND remark IS NULL", alert_id
        )
        return [route for (route,) in rows]

    def recent(self, count: int) -> list[Alert]:
        """The last posted, oldest first."""
        rows = self._db.rows("SELECT alert FROM alerts ORDER BY rowid DESC LIMIT ?", count)
        return [from_json(Alert, alert) for (alert,) in reversed(rows)]
