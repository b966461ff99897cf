"""How far each scheduled report has been put in the outbox, so that a missed one is caught up and none is repeated."""

from datetime import date

from monitor.store.database import Database


class Mailings:
    def __init__(self, database: Database) -> None:
        self._db = database

    def sent_until(self, name: str) -> date | None:
        """The last day that a report in the outbox covered."""
        text = self._db.value("SELECT last_day FROM mailings WHERE name = ?", name)
        return date.fromisoformat(text) if text else None

    def mark_sent(self, name: str, last_day: date) -> None:
        self._db.run("REPLACE INTO mailings VALUES (?, ?)", name, last_day.isoformat())
