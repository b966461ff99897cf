"""Whether each instrument gives readings. While the daemon runs it has the ports, and the store is asked."""

import time
from collections.abc import Iterator

from drivers.driver import LastingFault
from drivers.instrument import AudioInput, Instrument
from drivers.readings import MINUTE_NS, SECOND_NS, Flag, Levels
from monitor.compliance.peaks import governing
from monitor.daemon.acquisition import Acquisition
from monitor.doctor.finding import RELOAD, Check, Finding
from monitor.settings.site import Site
from monitor.settings.stations import Station
from monitor.store.store import Store
from monitor.wording import duration_words, level_words

_LONGEST_WAIT_S = 30
_ATTEMPTS = 2
_CLOSING_S = 3
_CHECK_IT = "Check its power, its cable and the station's keys; `leqd devices` lists what is plugged in"
_BAD_FLAGS = {
    Flag.STUCK: (
        "its level has stopped following the site",
        "Switch it off and on, and check its microphone",
    ),
    Flag.DEAD_AXIS: ("an axis is dead", "Check the sensor's cable"),
}
_MENDS = {
    LastingFault.IDENTITY: "Swap the cables back, or correct 'port' or 'serial_number' in the site file",
    LastingFault.INPUT: "Restore the input and its gain, or use `leqd calibrate`, or give a new 'full_scale'",
    LastingFault.OVER_RANGE: "Check its microphone, and the sensitivity that is set in it",
    LastingFault.CLOCK: "Give the instrument and this computer network time",
}
_DOUBTFUL_FLAGS = {
    Flag.OVERLOAD: ("it is overloaded", "Choose a higher range, or less gain"),
    Flag.UNDER_RANGE: ("that is under its range", "Check its microphone, or choose a lower range"),
}


def as_the_daemon_sees_them(site: Site, store: Store, now_ns: int) -> Iterator[Finding]:
    minute = now_ns // MINUTE_NS
    for station in (each for each in site.stations if each.driver):
        check, health = Check("instrument", station.id), store.health.latest(station.id, minute)
        latest = store.readings.measured.latest(station.id, minute)
        age_s = max(0, now_ns - int(latest.end_ns[0])) / SECOND_NS if latest else None
        if health is None or health.state in ("no_driver", "watching"):
            yield check.failed("The daemon is not reading it", f"Save the site file, {RELOAD}")
        elif faults := [
            check.failed(fault.detail, mend)
            for kind, mend in _MENDS.items()
            if (fault := store.health.condition(station.id, kind.value))
        ]:
            yield from faults
        elif health.state == "starting" and not health.last_fault:
            yield check.warning("The daemon is waiting for its first reading", "Run this again in a minute")
        elif health.state == "ok" and latest and age_s is not None and age_s < station.silent_after:
            yield _reading(station, health.instrument, latest, f"read {duration_words(age_s)} ago")
            expected = store.health.expected_input(station.id)
            if expected and hasattr(station.driver, "device"):
                yield from _unchecked_gain(station, expected.input)
            if health.overflows or health.lost_readings:
                yield check.warning(
                    f"Since the daemon started: {health.overflows} overflows, {health.lost_readings} lost readings",
                    "Take other work off this computer, and check its power supply and card",
                )
        else:
            silence = "No reading" if age_s is None else f"Last heard {duration_words(age_s)} ago"
            yield check.failed(": ".join(filter(None, [silence, health.last_fault])), _CHECK_IT)


def by_reading_them(site: Site, store: Store | None) -> list[Finding]:
    """All at once, and by the daemon's own path from instrument to reading."""
    trials = [Acquisition(each, each.driver, site.rulebook(each)) for each in site.stations if each.driver]
    if store:
        for trial in trials:
            trial.resume_from(store)
    started_s = time.monotonic()
    try:
        for trial in trials:
            trial.start()
        while not all(trial.stop.is_set() for trial in trials):
            time.sleep(0.05)
            for trial in trials:
                is_late = time.monotonic() - started_s > _wait_s(trial.station)
                if trial.latest or trial.lasting_faults or trial.reconnects >= _ATTEMPTS or is_late:
                    trial.stop.set()
    finally:
        for trial in trials:
            trial.stop.set()
    deadline_s = time.monotonic() + _CLOSING_S
    for trial in trials:
        trial.join(max(0, deadline_s - time.monotonic()))
    return [
        finding
        for trial in trials
        for finding in (_outcome(trial), *_unchecked_gain(trial.station, trial.audio_input))
    ]


def _unchecked_gain(station: Station, heard: AudioInput | None) -> Iterator[Finding]:
    if heard and not heard.gain:
        yield Check("instrument", station.id).warning(
            f"The gain of {heard.source} cannot be read, so a change would go unnoticed",
            "Name the hardware in 'device' and install alsa-utils, or for PulseAudio install pulseaudio-utils",
        )


def _wait_s(station: Station) -> float:
    return min(station.silent_after, _LONGEST_WAIT_S)


def _outcome(trial: Acquisition) -> Finding:
    station = trial.station
    check, waited = Check("instrument", station.id), duration_words(_wait_s(station))
    for kind, cause in trial.lasting_faults.copy().items():
        return check.failed(f"{cause[0].upper()}{cause[1:]}", _MENDS[kind])
    if trial.latest:
        return _reading(station, trial.instrument, trial.latest, "reads")
    if trial.last_fault:
        return check.failed(f"No reading: {trial.last_fault}", _CHECK_IT)
    if trial.instrument and station.driver and station.driver.abilities().interval_s >= _LONGEST_WAIT_S / 2:
        return check.warning(
            f"{trial.instrument} answers, but finished no reading in {waited}",
            "Start the daemon, and run this again after its first reading",
        )
    return check.failed(f"No reading in {waited}", _CHECK_IT)


def _reading(station: Station, instrument: Instrument | None, latest: Levels, when: str) -> Finding:
    check, flags = Check("instrument", station.id), Flag(int(latest.flags[0]))
    level = (
        level_words(latest.values["laeq"][0], "dBA")
        if "laeq" in latest.values
        else level_words(governing(latest, "ppv", None).value[0], "mm/s")
    )
    words = f"{instrument or 'It'} {when}: {level}"
    for finding, troubles in ((check.failed, _BAD_FLAGS), (check.warning, _DOUBTFUL_FLAGS)):
        for flag, (trouble, mend) in troubles.items():
            if flag in flags:
                return finding(f"{words}, but {trouble}", mend)
    if instrument and instrument.simulated:
        return check.warning(f"{words}, which is not a real level", "Connect the real instrument")
    return check.ok(words)
