"""`leqd calibrate` and `leqd calibrations`."""

import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from drivers.errors import InputError
from monitor.cli import arguments as args
from monitor.cli.output import Format, FormatOption, print_rows, say
from monitor.cli.run import stop_on_signals

if TYPE_CHECKING:
    from monitor.evidence.calibration import Check
    from monitor.settings.site import Site
    from monitor.settings.stations import Station
    from monitor.store.journal import Calibration, Entry

T = TypeVar("T")
_LOWEST_DB, _HIGHEST_DB = 70, 130
_LOOK_EVERY_S = 0.5
_CONNECTED_WITHIN_S = 15
_BY_HAND = "record a check made by hand with --measured"


def calibrate(
    site_file: args.SiteArgument,
    station: args.StationOption = None,
    level: Annotated[
        float | None,
        typer.Option(
            metavar="DB", help="The calibrator's level. Left out, 94 or 114, whichever is within 5 dB."
        ),
    ] = None,
    measured: Annotated[
        float | None,
        typer.Option(metavar="DB", help="What the instrument read, to record a check that was made by hand."),
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="When the check by hand was made. Left out, now.")
    ] = None,
    calibrator: Annotated[
        str, typer.Option(metavar="TEXT", help="Its make and serial number, for the record.")
    ] = "",
    by: args.ByOption = None,
    # Both steps together must fit in the 15 minutes for which readings are held out.
    wait: Annotated[
        int, typer.Option(metavar="SECONDS", min=1, max=420, help="How long to wait for each step.")
    ] = 180,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Check a station with a 1 kHz calibrator, or record a check by hand. Exits with status 1 on too much drift."""
    from monitor.compliance.limits import Medium
    from monitor.evidence.calibration import Check, calibration_document
    from monitor.store.lock import daemon_is_running

    if level is not None and not _LOWEST_DB <= level <= _HIGHEST_DB:
        raise InputError(f"--level must be from {_LOWEST_DB} to {_HIGHEST_DB} dB, not {level:g}")
    if at is not None and measured is None:
        raise InputError("--at is for a check made by hand; give --measured too")
    site = args.open_site(site_file)
    chosen, author = site.station(station), args.author(by)
    if chosen.medium is Medium.VIBRATION:
        raise InputError(
            f"station {chosen.id!r} measures vibration, and has no sound level meter or microphone to check"
        )
    if measured is not None:
        entry = _by_hand(site, chosen, at, author, _result(chosen, measured, level, args.text(calibrator)))
    elif chosen.driver is None:
        raise InputError(
            f"station {chosen.id!r} has no live sound level meter or microphone to check; {_BY_HAND}"
        )
    else:
        stop = stop_on_signals()
        with args.open_store(site) as store:
            if not daemon_is_running(store.folder):
                raise InputError(
                    f"the daemon is not running, and it is what reads the instrument; start it first, or {_BY_HAND}"
                )
            entry = _guide(Check(store, chosen, author, level, args.text(calibrator)), wait, stop)
    with args.open_store(site) as store:
        extent = store.readings.extent(chosen.id)
    print_rows("calibrations", [calibration_document(entry, site.calendar, extent)], output_format)
    if not entry.body.passed:
        is_corrected = entry.body.full_scale_db is not None
        remedy = "Its scale is corrected." if is_corrected else "Adjust the meter, then check it again."
        say(
            f"FAILED: over the {entry.body.allowed_db:g} dB allowed, so the data"
            f" since the last check is flagged. {remedy}"
        )
        raise typer.Exit(1)


def _result(station: "Station", measured_db: float, level_db: float | None, calibrator: str) -> "Calibration":
    from drivers.readings import is_possible
    from monitor.evidence.calibration import nearest_nominal_db
    from monitor.store.journal import Calibration

    if not is_possible(measured_db):
        raise InputError(f"--measured: {measured_db:g} dB is not a sound level")
    nominal_db = level_db or nearest_nominal_db(measured_db)
    if nominal_db is None:
        raise InputError(
            f"--measured: {measured_db:g} dB is near neither 94 nor 114 dB; give the calibrator's level with --level"
        )
    return Calibration(nominal_db, measured_db, station.max_drift, calibrator)


def _by_hand(
    site: "Site", station: "Station", at: str | None, author: str, result: "Calibration"
) -> "Entry[Calibration]":
    from monitor.daemon.adopting import last_reading_ns
    from monitor.daemon.pipeline import judge_backlog
    from monitor.evidence.calibration import enter_check, of_its_unit
    from monitor.store.lock import daemon_is_running
    from monitor.store.store import Store

    at_ns = time.time_ns()
    if at is not None:
        span = args.parsed("--at", site.calendar.parse, at)
        if span.minutes > 1:
            raise InputError(f"--at: {at} has no time of day; write it like 2026-03-02T07:30")
        if span.ns[0] > at_ns:
            raise InputError(f"--at: {at} is in the future")
        at_ns = span.ns[0]
    with Store(site.site.data_dir, create=True) as store:
        now_ns = time.time_ns()
        is_heard = now_ns - last_reading_ns(store, station.id, now_ns) < _CONNECTED_WITHIN_S * 10**9
        result = of_its_unit(store, station, result, is_heard and daemon_is_running(store.folder))
        entry = enter_check(store, station, at_ns, author, result)
        judge_backlog(site, store, station.id)
    return entry


def _guide(check: "Check", wait_s: int, stop: threading.Event) -> "Entry[Calibration]":
    check.begin()
    say(f"Readings at {check.station.title} are now excluded. Fit the calibrator and switch it on.")
    entry = _until(check.look_for_tone, wait_s, stop)
    if entry is None:
        check.abandon()
        usual = "94 or 114 dB (--level names another, or allows a larger error)"
        near = f"{check.nominal_db:g} dB" if check.nominal_db else usual
        if not len(laeq := check.heard().column("laeq")):
            raise InputError(f"no reading came from station {check.station.id!r}; see `leqd doctor`")
        raise InputError(
            f"no steady 1 kHz tone near {near} was heard, and the last reading was {laeq[-1]:.1f} dBA;"
            " the readings count again"
        )
    found = entry.body
    say(f"It reads {found.measured_db:.2f} dB, a drift of {found.drift_db:+.2f} dB. Take the calibrator off.")
    if _until(check.is_tone_gone, wait_s, stop):
        check.end()
        say("Monitoring has resumed.")
    else:
        say("The tone is still there. Readings stay excluded until 15 minutes after the check began.")
    return entry


def _until(look: Callable[[], T], wait_s: int, stop: threading.Event) -> T | None:
    for _ in range(round(wait_s / _LOOK_EVERY_S)):
        if stop.wait(_LOOK_EVERY_S):
            break
        if found := look():
            return found
    return None


def calibrations(
    site_file: args.SiteArgument,
    station: args.StationOption = None,
    first: args.FromOption = None,
    last: args.ToOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """List the checks made with a calibrator. Each bears on the time since the one before."""
    from monitor.evidence.calibration import calibration_document
    from monitor.store.journal import Calibration

    with args.open_listing(site_file, station, first, last) as (site, store, names, span):
        rows = [
            calibration_document(entry, site.calendar, store.readings.extent(name))
            for name in names
            for entry in store.journal.during(Calibration, name, span)
        ]
    print_rows("calibrations", rows, output_format)
