"""How each alert stands with each recipient of a route."""

import json
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from enum import StrEnum

from monitor.store.database import Database

# The recipient in what format 1 recorded, which was for a route as a whole.
WHOLE_ROUTE = ""


class State(StrEnum):
    """All but WAITING are final. UNCONFIRMED was given up after tries whose outcome is unknown."""

    WAITING = "waiting"
    DELIVERED = "delivered"
    REFUSED = "refused"
    UNCONFIRMED = "unconfirmed"
    NOT_NEEDED = "not_needed"


@dataclass(frozen=True)
class Receipt:
    """One alert and one recipient. A try counts in `unknown_tries` from its start until its outcome is known."""

    alert_id: str
    route: str
    recipient: str
    state: State = State.WAITING
    first_try_ns: int | None = None
    tries: int = 0
    unknown_tries: int = 0
    remark: str | None = None


class Receipts:
    def __init__(self, database: Database) -> None:
        self._db = database

    def save(self, receipts: Iterable[Receipt]) -> None:
        self._db.run_many("REPLACE INTO receipts VALUES (?, ?, ?, ?, ?, ?, ?, ?)", map(astuple, receipts))

    def _select(self, where: str, *parameters: object) -> list[Receipt]:
        rows = self._db.rows(f"SELECT * FROM receipts WHERE {where}", *parameters)
        return [Receipt(row[0], row[1], row[2], State(row[3]), *row[4:]) for row in rows]

    def of_alert(self, alert_id: str) -> list[Receipt]:
        return self._select("alert_id = ?", alert_id)

    def of_recipient(self, route: str, recipient: str, alert_ids: Iterable[str]) -> dict[str, Receipt]:
        """By alert. One that has not been tried has a blank receipt."""
        found = {alert_id: Receipt(alert_id, route, recipient) for alert_id in alert_ids}
        saved = self._select(
            "alert_id IN (SELECT value FROM json_each(?)) AND route = ? AND recipient = ?",
            *(json.dumps(list(found)), route, recipient),
        )
        return found | {each.alert_id: each for each in saved}

    def may_have_had(self, route: str, recipient: str, alert_ids: Iterable[str]) -> bool:
        """Whether any of these alerts reached the recipient, or may have."""
        return bool(
            self._select(
                "alert_id IN (SELECT value FROM json_each(?)) AND route = ? AND recipient IN (?, ?)"
                " AND (state = 'delivered' OR unknown_tries > 0) LIMIT 1",
                *(json.dumps(list(alert_ids)), route, recipient, WHOLE_ROUTE),
            )
        )

    def missed_since(self, route: str, recipient: str, since_ns: int) -> list[Receipt]:
        """Those that were refused or given up, oldest first."""
        return self._select(
            "route = ? AND recipient = ? AND first_try_ns >= ? AND state IN ('refused', 'unconfirmed')"
            " ORDER BY first_try_ns",
            *(route, recipient, since_ns),
        )
