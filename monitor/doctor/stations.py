"""Checks of each station that need no instrument: its source, what it can prove, and its calibration."""

import os
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from drivers.readings import MINUTE_NS, SECOND_NS
from monitor.compliance.limits import Medium
from monitor.daemon.health import CERTIFICATE_NOTICE
from monitor.doctor.finding import Check, Finding
from monitor.evidence.calibration import last_check
from monitor.settings.site import Site
from monitor.settings.stations import Station
from monitor.status import screening_reasons
from monitor.store.journal import Calibration
from monitor.store.store import Store
from monitor.wording import time_words


def sources(site: Site, daemons_store: Store | None) -> Iterator[Finding]:
    for station in site.stations:
        if station.watch:
            yield _folder(station, station.watch, daemons_store)
        elif station.driver is None:
            yield Check("instrument", station.id).warning(
                "It has no 'driver' and no 'watch', so it only takes `leqd import`",
                "To measure with it, add the lines that `leqd devices` prints",
            )


def _folder(station: Station, folder: Path, daemons_store: Store | None) -> Finding:
    check = Check("folder", station.id)
    mend = "Make it, and let the daemon's user read it. The service cannot see into /home or /tmp; use /srv"
    # The daemon's sandbox may hide what is in plain sight from here.
    if daemons_store and (trouble := daemons_store.health.condition(station.id, "folder")):
        return check.failed(f"The daemon cannot read it: {trouble.detail}", mend)
    errors: list[OSError] = []
    files = [
        Path(place, name) for place, _, names in os.walk(folder, onerror=errors.append) for name in names
    ]
    if errors:
        return check.failed(f"{errors[0].strerror}: {errors[0].filename!a}", mend)
    if closed := [path for path in files if _is_closed(path)]:
        return check.failed(
            f"{str(closed[0])!a} cannot be read", "Let the daemon's user read what is delivered"
        )
    return check.ok(f"{folder} can be read; files in it: {len(files)}")


def _is_closed(path: Path) -> bool:
    """A file that has gone since it was listed is no fault."""
    try:
        return path.exists() and not os.access(path, os.R_OK)
    except OSError:
        return True


def fitness(site: Site) -> Iterator[Finding]:
    for station in site.stations:
        check = Check("sensor", station.id)
        if reasons := screening_reasons(station, site.rulebook(station)):
            yield check.warning(
                f"Screening only: {'; '.join(reasons)}",
                "It can show an exceedance. To prove compliance, use a sensor without these limits",
            )
        elif _is_live_meter(station) and not station.accuracy_class:
            yield check.warning(
                "It has no accuracy class, so its levels are marked indicative",
                "If it is certified to IEC 61672, give its 'class' under [station.instrument]",
            )


def _is_live_meter(station: Station) -> bool:
    return station.driver is not None and station.medium is Medium.NOISE


def calibrations(site: Site, store: Store | None, now_ns: int) -> Iterator[Finding]:
    today = site.calendar.date_of(now_ns // MINUTE_NS)
    for station in site.stations:
        if station.driver or station.watch or station.instrument.certificate_due:
            yield _certificate(station, today)
        if _is_live_meter(station) or (store and store.journal.latest(Calibration, station.id)):
            yield _field_check(site, station, store, now_ns)


def _certificate(station: Station, today: date) -> Finding:
    check, due = Check("certificate", station.id), station.instrument.certificate_due
    mend = "Have it calibrated in a laboratory, then change 'certificate_due'"
    if due is None:
        return check.warning("Its date is not known", "Give 'certificate_due' under [station.instrument]")
    if due < today:
        return check.failed(f"It ran out on {due}", mend)
    if due - today <= CERTIFICATE_NOTICE:
        return check.warning(f"It runs out on {due}", mend)
    return check.ok(f"It runs until {due}")


def _field_check(site: Site, station: Station, store: Store | None, now_ns: int) -> Finding:
    check, mend = Check("calibration", station.id), "Use `leqd calibrate`"
    last = last_check(store, station) if store else None
    if last is None:
        return check.warning("It has never been checked with a calibrator", mend)
    words = (
        f"Checked at {time_words(site.calendar, last.end_ns)}, with a drift of {last.body.drift_db:+.2f} dB"
    )
    if not last.body.passed:
        return check.failed(f"{words}, which is too much", f"Inspect and adjust it. {mend} again")
    if station.check_every is not None and now_ns - last.end_ns > station.check_every * SECOND_NS:
        return check.warning(f"{words}, and is due again", mend)
    return check.ok(words)
