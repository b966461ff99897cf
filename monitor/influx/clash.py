"""Finds another computer that writes to InfluxDB under this site's name and one of its stations' ids."""

from drivers.readings import MINUTE_NS
from monitor.influx.queries import select
from monitor.influx.writer import Writer
from monitor.settings.site import Site
from monitor.store.identity import Identity

MEND = "Give the station another id on one of the computers, with 'was' for its old one"
# Twice the time between heads on a small data plan.
_RECENT_NS = 60 * MINUTE_NS


def find_clash(site: Site, writer: Writer, own: Identity, now_ns: int) -> str | None:
    """In words. What was written before this store began is from a computer that it replaced."""
    written = select(
        writer,
        "SELECT last(store) FROM chain, health WHERE site = $site AND store != $own"
        f" AND time > {max(now_ns - _RECENT_NS, own.since_ns)} GROUP BY station",
        {"site": site.name, "own": own.id},
        lambda row: str(row["station"]),
    )
    shared = " and ".join(repr(station.id) for station in site.stations if station.id in written)
    if not shared:
        return None
    return (
        f"Another computer has written to InfluxDB as {shared} within the hour, so they overwrite each other"
    )
