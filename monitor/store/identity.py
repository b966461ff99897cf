"""What tells one store from another in a shared InfluxDB. It is made with the store, and copied with it."""

from typing import NamedTuple

from monitor.store.database import Database


class Identity(NamedTuple):
    id: str
    since_ns: int


UNKNOWN = Identity("", 0)


def identity_of(database: Database) -> Identity:
    """Unknown only for a standby that could not read the store that it stands in for."""
    return next((Identity(*row) for row in database.rows("SELECT id, since_ns FROM identity")), UNKNOWN)
