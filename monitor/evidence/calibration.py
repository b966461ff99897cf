"""Field checks with a calibrator: read from the store while the daemon measures, or entered by hand."""

from dataclasses import dataclass, field, replace

import numpy as np

from drivers.driver import AudioDriver
from drivers.readings import MINUTE_NS, SECOND_NS, Flag, Levels
from monitor.compliance.periods import ALL_TIME, Calendar, Span
from monitor.evidence import exclusions
from monitor.results import Document, iso_time
from monitor.settings.stations import Station
from monitor.signal.decibels import to_energy, to_level
from monitor.store.journal import Calibration, Entry, Exclusion
from monitor.store.store import Store

_NOMINAL_LEVELS_DB = (94.0, 114.0)
_HOLD_NS = 15 * MINUTE_NS
_STEADY_FOR_S = 5
_STEADY_WITHIN_DB = 0.2
_QUIETEST_TONE_DB = 60
_FEWEST_READINGS = 3
# Further than this from both nominal levels, guessing which was meant could set the scale 20 dB wrong.
_GUESS_WITHIN_DB = 5
# With the level named, a microphone's scale may be far out, as it is before its first check.
_NAMED_WITHIN_DB = 40
# Taking the calibrator off thumps the microphone.
_HANDLING_NS = 5 * SECOND_NS


def gain_db(store: Store, station: Station) -> float:
    """What calibration adds to a microphone's levels. Changing `full_scale` in the site file starts afresh."""
    if isinstance(station.driver, AudioDriver):
        # A check by hand sets no scale, and leaves the last one in force.
        for check in reversed(store.journal.during(Calibration, station.id)):
            if check.body.full_scale_db is not None:
                return check.body.gain_db if check.body.full_scale_db == station.driver.full_scale else 0.0
    return 0.0


def nearest_nominal_db(measured_db: float) -> float | None:
    """The usual calibrator level that was meant. None if it is too far from both to tell."""
    nominal_db = min(_NOMINAL_LEVELS_DB, key=lambda level: abs(level - measured_db))
    return nominal_db if abs(measured_db - nominal_db) <= _GUESS_WITHIN_DB else None


def of_its_unit(store: Store, station: Station, result: Calibration, is_connected: bool) -> Calibration:
    """`result` with the serial number of the unit that is connected, or else of the one that is stated."""
    unit, serial_number = store.deployments.present_unit(station.id), station.stated.serial_number or ""
    if unit and unit.found and is_connected:
        serial_number = unit.checked_as
    elif unit and unit.is_another and unit.stated.serial_number == serial_number and not result.passed:
        # It may be the stated unit that failed, or the one that last answered in its place.
        serial_number = ""
    return replace(result, serial_number=serial_number)


def last_check(store: Store, station: Station) -> Entry[Calibration] | None:
    """The latest check that bears on the unit now at the station."""
    unit, serial_number = store.deployments.present_unit(station.id), station.stated.serial_number
    if unit and unit.stated.serial_number == serial_number:
        serial_number = unit.checked_as
    return next(reversed(store.journal.checks_of(station.id, serial_number)), None)


def enter_check(
    store: Store, station: Station, at_ns: int, author: str, result: Calibration
) -> Entry[Calibration]:
    """Logs a check that was made at `at_ns`, which may be before others that are on record."""
    with store.transaction(), store.following_drift(station.id):
        checks, extent = store.journal.during(Calibration, station.id), store.readings.extent(station.id)
        # Checks before and after an adjustment often share a minute. The one entered later is the later.
        while any(check.end_ns == at_ns for check in checks):
            at_ns += 1
        own = store.journal.checks_of(station.id, result.serial_number)
        previous = next((check for check in reversed(own) if check.end_ns < at_ns), None)
        if previous:
            since_ns = previous.end_ns
        elif result.passed:
            since_ns = min(extent.ns[0], at_ns) if extent else at_ns
        else:
            # Earlier files may be imported yet, and are in doubt too.
            since_ns = ALL_TIME.ns[0]
        return store.journal.add(station.id, since_ns, at_ns, author, result)


def steady_tone_db(levels: Levels) -> float | None:
    """The level of the last few readings, if they are a 1 kHz tone: steady, and the same in A and C."""
    count = max(
        _FEWEST_READINGS, int(np.cumsum(levels.duration_s[::-1]).searchsorted(_STEADY_FOR_S - 0.1)) + 1
    )
    last = levels[-count:]
    if len(last) < count or (last.flags & Flag.OVERLOAD.value).any():
        return None
    laeq = last.values["laeq"]
    # Each less what the meter's rounding, or the tolerance between its weightings, can account for.
    wobble = (
        np.ptp(laeq) - 1e-6,
        *(last.column("lafmax") - laeq - 0.1),
        *(abs(last.column("lceq") - laeq) - 0.2),
    )
    if np.nanmax(wobble) > _STEADY_WITHIN_DB or laeq.min() < _QUIETEST_TONE_DB:
        return None
    return round(float(to_level(to_energy(laeq).mean())), 2)


@dataclass
class Check:
    """The station's readings are excluded from the start, so that fitting the calibrator raises no alert."""

    store: Store
    station: Station
    author: str
    nominal_db: float | None = None
    calibrator: str = ""
    _hold: Entry[Exclusion] = field(init=False)
    _result: Calibration = field(init=False)

    def begin(self) -> None:
        now_ns = self.store.now_ns()
        self._hold = self._exclude(now_ns, now_ns + _HOLD_NS)

    def _exclude(self, start_ns: int, end_ns: int) -> Entry[Exclusion]:
        body = Exclusion("check with a calibrator", "calibration")
        return exclusions.exclude(self.store, self.station.id, start_ns, end_ns, self.author, body)

    def _since(self, start_ns: int) -> Levels:
        levels = self.store.readings.measured.levels(
            self.station.id, Span.around(start_ns, self.store.now_ns())
        )
        return levels[levels.end_ns > start_ns]

    def heard(self) -> Levels:
        return self._since(self._hold.start_ns)

    def look_for_tone(self) -> Entry[Calibration] | None:
        """Logs the check once the tone is there."""
        measured_db = steady_tone_db(self.heard())
        if measured_db is None:
            return None
        nominal_db = self.nominal_db or nearest_nominal_db(measured_db)
        if nominal_db is None or abs(measured_db - nominal_db) > _NAMED_WITHIN_DB:
            return None
        return self._log(Calibration(nominal_db, measured_db, self.station.max_drift, self.calibrator))

    def _log(self, result: Calibration) -> Entry[Calibration]:
        store, station, now_ns = self.store, self.station, self.store.now_ns()
        result = of_its_unit(store, station, result, is_connected=True)
        own, extent = (
            store.journal.checks_of(station.id, result.serial_number),
            store.readings.extent(station.id),
        )
        if isinstance(station.driver, AudioDriver):
            gain = round(gain_db(store, station) - result.drift_db, 2)
            result = replace(result, full_scale_db=station.driver.full_scale, gain_db=gain)
        self._result = result
        began_ns = extent.ns[0] if extent else now_ns
        since_ns = own[-1].end_ns if own else began_ns
        # As one, or a failed check could be on record while the time before it still proves compliance.
        with store.transaction():
            self._exclude_tone_before_the_hold()
            with store.following_drift(station.id):
                return store.journal.add(station.id, since_ns, now_ns, self.author, result)

    def _exclude_tone_before_the_hold(self) -> None:
        """For a technician who fitted the calibrator first and typed the command second."""
        before = self._since(self._hold.start_ns - _HOLD_NS)
        before = before[before.end_ns <= self._hold.start_ns]
        is_other = np.append(True, abs(before.column("laeq") - self._result.measured_db) > _STEADY_WITHIN_DB)
        first = int(np.flatnonzero(is_other)[-1])
        if first < len(before):
            self._exclude(int(before.start_ns[first]) - _HANDLING_NS, self._hold.start_ns)

    def is_tone_gone(self) -> bool:
        """Whether the last seconds are unlike the tone, as it read before or after any new scale."""
        laeq = self._since(self.store.now_ns() - _HANDLING_NS).column("laeq")
        tones_db = self._result.measured_db, self._result.nominal_db
        return len(laeq) > 0 and all(abs(laeq - tone_db).min() > 1 for tone_db in tones_db)

    def end(self) -> None:
        exclusions.withdraw(self.store, self._hold, self.author, "the check is over", self.store.now_ns())

    def abandon(self) -> None:
        """Without a tone, nothing was heard but the site, so it all counts again."""
        exclusions.withdraw(self.store, self._hold, self.author, "no tone was heard")


def calibration_document(entry: Entry[Calibration], calendar: Calendar, extent: Span | None) -> Document:
    """A check as it is listed. `extent` is that of the station's readings."""
    check, since_ns = entry.body, entry.start_ns
    if since_ns == ALL_TIME.ns[0]:
        # A first check that failed casts doubt on all before it, which begins with the first reading.
        since_ns = min(extent.ns[0], entry.end_ns) if extent else entry.end_ns
    return {
        "station": entry.station,
        "time": iso_time(calendar, entry.end_ns),
        "nominal_db": check.nominal_db,
        "measured_db": check.measured_db,
        "drift_db": check.drift_db,
        "allowed_db": check.allowed_db,
        "passed": check.passed,
        "flagged_from": None if check.passed else iso_time(calendar, since_ns),
        "full_scale": check.full_scale_db and round(check.full_scale_db + check.gain_db, 2),
        "calibrator": check.calibrator or None,
        "by": entry.author,
        "serial_number": check.serial_number or None,
    }
