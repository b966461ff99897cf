"""Checks that the site file's stations are those of the record: their ids, receptors and instruments."""

from collections.abc import Iterator

from monitor.daemon.adopting import former_stations, mistake_in_was
from monitor.doctor.finding import Check, Finding
from monitor.settings.site import Site
from monitor.settings.stations import Station
from monitor.store.store import Store

_START = "Start the daemon, or reload it with `sudo systemctl reload leqd`"


def against_the_record(site: Site, store: Store) -> Iterator[Finding]:
    for station in site.stations:
        yield from _station(site, store, station)
    claimed = {station.was for station in site.stations}
    for name in former_stations(site, store):
        if name not in claimed and store.readings.extent(name):
            yield Check("deployment", name).warning(
                "The record has this station, and the site file no longer does",
                f'If it was renamed, give its [[station]] was = "{name}". If it was taken away, all is well',
            )


def _station(site: Site, store: Store, station: Station) -> Iterator[Finding]:
    check, stay = Check("deployment", station.id), store.rulebooks.stay(station.id)
    if mistake := mistake_in_was(site, store, station):
        yield check.failed(mistake, "Correct 'was', or remove it")
    elif station.was and store.rulebooks.history(station.was):
        yield check.warning(f"The record of {station.was!r} is not yet carried on under this id", _START)
    if stay.is_left_for(station.receptor or ""):
        yield check.warning(
            f"The record has it at the receptor {stay.receptor!r}, and the site file at {station.receptor!r}",
            f"{_START}. If it was moved earlier, use `leqd rejudge --from TIME --moved`",
        )
    for latest in store.deployments.during(station.id)[-1:]:
        if latest.unit.is_another and station.stated.for_files.rules_out(latest.unit.found):
            yield check.warning(
                f"Its latest data is {latest.unit.mismatch_words.rstrip('.')}",
                "If the instrument was changed, update [station.instrument]. If not, exclude that time",
            )
