"""Reads back the chain's heads that were sent to InfluxDB. InfluxQL serves every version."""

from collections.abc import Iterator

from monitor.influx.queries import select
from monitor.influx.writer import Writer
from monitor.settings.site import Site
from monitor.store.identity import identity_of
from monitor.store.ledger import PublishedHead
from monitor.store.store import Store

_PAGE = 10_000


def published_heads(writer: Writer, site: Site, store: Store, since_ns: int = 0) -> list[PublishedHead]:
    """This store's under any station, and any store's under an id that its stations have had. Earliest first."""
    # Heads from before this record began are those of an earlier one.
    since_ns = max(since_ns, first.at_ns if (first := store.ledger.at(1)) else 0)
    site_name, store_id = site.name, identity_of(store.database).id
    # Another computer's heads for the whole site, which are tagged "none", say nothing about these stations.
    heads = {each for each in _heads(writer, site_name, "station", "none", since_ns) if not each.store_id}
    heads.update(_heads(writer, site_name, "store", store_id, since_ns))
    for station in store.ledger.station_ids() | {each.id for each in site.stations}:
        heads.update(_heads(writer, site_name, "station", station, since_ns))
    return sorted(heads)


def _heads(writer: Writer, site_name: str, key: str, value: str, since_ns: int) -> Iterator[PublishedHead]:
    after_ns = since_ns - 1
    while True:
        rows = select(
            writer,
            f"SELECT seq, head, store FROM chain WHERE site = $site AND {key} = $value"
            f" AND time > {after_ns} LIMIT {_PAGE}",
            {"site": site_name, "value": value},
            lambda row: PublishedHead(
                int(row["time"]), int(row["seq"]), str(row["head"]), row.get("store") or ""
            ),
        )
        yield from rows
        if len(rows) < _PAGE:
            return
        after_ns = rows[-1].at_ns
