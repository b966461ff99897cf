"""Brings the record into line with the site file's stations: their ids, receptors, settings and instruments."""

from drivers.errors import InputError
from drivers.readings import MINUTE_NS, SECOND_NS
from monitor.compliance.limits import Rulebook
from monitor.compliance.periods import ALL_TIME, EARLIEST_BELIEVABLE_NS
from monitor.compliance.placement import Placement
from monitor.settings.site import Site
from monitor.settings.stations import Station
from monitor.settings.words import suggestion
from monitor.store import renaming
from monitor.store.moving import put_in_force
from monitor.store.store import Store


def adopt_station(site: Site, store: Store, station: Station, now_ns: int, is_live: bool = False) -> None:
    """Its settings and its instrument. `is_live` is as for `adopt`."""
    with store.transaction():
        adopt(store, station.id, site.rulebook(station), now_ns, is_live)
        store.deployments.state(station.id, station.stated, last_reading_ns(store, station.id, now_ns))


def adopt(store: Store, station: str, rulebook: Rulebook, now_ns: int, is_live: bool = False) -> None:
    """New settings hold for everything after the last reading. What came before keeps the old.

    A move that the daemon learns of (`is_live`) is from now, so that a card read later fills the time before it.
    """
    since_s = last_reading_ns(store, station, now_ns) // SECOND_NS
    if store.rulebooks.stay(station).is_left_for(rulebook.stay.receptor):
        # A clock that was never set must not date the move before all that was measured.
        is_set = now_ns >= EARLIEST_BELIEVABLE_NS
        now_s = -(-now_ns // SECOND_NS) if is_set else ALL_TIME.end * 60
        if latest := store.readings.measured.latest(station, now_s // 60):
            last_s = min(int(Placement.of(latest).reach.end_s[0]), now_s)
            since_s = now_s if is_live and is_set else last_s
    put_in_force(store, station, rulebook, since_s)


def last_reading_ns(store: Store, station: str, now_ns: int) -> int:
    """When it ended, or 0 if there is none."""
    latest = store.readings.measured.latest(station, now_ns // MINUTE_NS)
    return min(int(latest.end_ns[0]), now_ns) if latest else 0


def former_stations(site: Site, store: Store) -> list[str]:
    """The ids in the record that the site file no longer has."""
    return sorted(set(store.readings.stations()) - {station.id for station in site.stations})


def mistake_in_was(site: Site, store: Store, station: Station) -> str | None:
    """What the record shows to be wrong with the station's `was`, if anything."""
    if station.was is None:
        return None
    cause = renaming.refusal(store, station.was, station.id, site.rulebook(station).medium)
    if cause and not store.rulebooks.history(station.was) and (former := former_stations(site, store)):
        cause += f"; {suggestion(station.was, former)}"
    return cause and f'[[station]] {station.id!r}: was = "{station.was}" cannot be followed: {cause}'


def carry_record_on(site: Site, store: Store, station: Station) -> None:
    """Follows the station's `was`, if that is still to be done. Raises InputError if it cannot be."""
    if mistake := mistake_in_was(site, store, station):
        raise InputError(mistake)
    if station.was and store.rulebooks.history(station.was):
        renaming.rename(store, station.was, station.id)
