"""One thread for each instrument. It only reads, computes and queues: it never waits for disk or network."""

import logging
import threading
import time
from collections import deque
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace

from drivers.driver import Driver, Host, Instrument, LastingFault
from drivers.errors import InstrumentError
from drivers.instrument import AudioInput
from drivers.readings import Flag, Levels, Samples
from drivers.source_clock import SourceClock
from monitor.backoff import Backoff
from monitor.compliance.deployments import is_same_serial
from monitor.compliance.limits import Rulebook
from monitor.compliance.periods import EARLIEST_BELIEVABLE_NS
from monitor.daemon.clips import ClipBuffer
from monitor.daemon.input_check import InputCheck
from monitor.daemon.meters import Meter
from monitor.evidence.calibration import gain_db
from monitor.intake import Captured
from monitor.settings.stations import Station
from monitor.signal.flat_level import FlatLevel
from monitor.signal.over_range import OverRange
from monitor.store.health import StationHealth
from monitor.store.journal import Calibration, Entry
from monitor.store.store import Store

log = logging.getLogger(__name__)
_MOST_QUEUED = 3600


class Acquisition(Host):
    """Reads one station's instrument, and queues only what comes from the right instrument and input."""

    def __init__(self, station: Station, driver: Driver, rulebook: Rulebook) -> None:
        super().__init__()
        self.queue: deque[Captured] = deque()
        self.reconnects = 0
        self.lost_readings = 0
        self.latest: Levels | None = None
        self.audio_input: AudioInput | None = None
        self.heard_at_s = time.monotonic()
        self.station, self._driver, self._rulebook = station, driver, rulebook
        self.clips = ClipBuffer(station.clip_length) if station.clips else None
        self.silent_after_s = station.silent_after
        self._gain_db = 0.0
        self._last_check: Entry[Calibration] | None = None
        self._input = InputCheck(station.id, driver)
        self._clock: SourceClock[Levels] = SourceClock()
        self._flat, self._over_range = FlatLevel(), OverRange(driver.abilities().highest_db)
        self._backoff = Backoff(first_s=0.5, longest_s=10)
        self._thread = threading.Thread(target=self._run, name=f"station {station.id}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def join(self, timeout_s: float) -> None:
        self._thread.join(timeout_s)

    def retune(self, station: Station, rulebook: Rulebook) -> None:
        """New settings for the same driver."""
        if (station.clips, station.clip_length) != (self.station.clips, self.station.clip_length):
            self.clips = ClipBuffer(station.clip_length) if station.clips else None
        self.station, self._rulebook = station, rulebook
        self.silent_after_s = station.silent_after

    def resume_from(self, store: Store) -> None:
        """Takes on what earlier runs have learnt of the instrument. It writes nothing."""
        self._gain_db = gain_db(store, self.station)
        self._input.load(store)
        if store.health.condition(self.station.id, "stuck"):
            self._flat.resume_stuck(store.now_ns())

    def follow_calibration(self, store: Store) -> None:
        check = store.journal.latest(Calibration, self.station.id)
        if check != self._last_check:
            self._last_check, self._gain_db = check, gain_db(store, self.station)
        self._input.follow(store, check)

    def health(self, state: str, now_ns: int) -> StationHealth:
        last_ns = int(self.latest.end_ns[0]) if self.latest else None
        counts = self.faults, self.overflows, self.reconnects, self.lost_readings
        return StationHealth(now_ns, state, last_ns, self.instrument, self.last_fault, *counts)

    def identify(self, instrument: Instrument) -> None:
        self._check_identity(instrument)
        super().identify(instrument)
        log.info("station %r: connected to %s", self.station.id, instrument)

    def _check_identity(self, instrument: Instrument) -> None:
        stated = self.station.instrument.serial_number
        found = instrument.serial_number if self._driver.reports_serial_number else ""
        if stated and found and not is_same_serial(stated, found):
            self.instrument = None
            cause = f"{instrument} is connected, but the site file states serial number {stated}"
            self.lasting_faults[LastingFault.IDENTITY] = cause
            raise InstrumentError(cause)
        self.set_fault(LastingFault.IDENTITY, None)

    def check_input(self, heard: AudioInput) -> None:
        self.audio_input = heard
        difference = self._input.difference(heard)
        if difference is None:
            self.set_fault(LastingFault.INPUT, None)
            return
        self.lasting_faults[LastingFault.INPUT] = difference
        # A calibrator has to be heard at the new gain. Otherwise open it again: a stream that a sound
        # server has moved may never be moved back.
        if not self._input.is_calibrating:
            raise InstrumentError(difference)

    def fault(self, cause: str) -> None:
        super().fault(cause)
        log.warning("station %r: %s", self.station.id, cause)

    def _run(self) -> None:
        while not self.stop.is_set():
            try:
                self._read()
            except InstrumentError as error:
                if not self.stop.is_set():
                    self.fault(str(error))
            except Exception as error:
                super().fault(f"the driver failed: {error!r}")
                log.exception("station %r: the driver failed", self.station.id)
            if not self.stop.wait(self._backoff.next_pause_s()):
                self.reconnects += 1

    def _new_meter(self) -> Meter:
        return Meter(
            self.station, self._rulebook, self.fault, lambda: self._gain_db, self._flat, self._over_range
        )

    def _read(self) -> None:
        meter, station = self._new_meter(), self.station
        try:
            with closing(self._driver.read(self)) as items:
                for item in items:
                    if station is not self.station and self.instrument:
                        station = self.station
                        self._check_identity(self.instrument)
                    if not meter.follows(self.station, self._rulebook):
                        self._accept(meter.flush())
                        meter = self._new_meter()
                    if self.clips and isinstance(item, Samples):
                        self.clips.add(item)
                    for placed in self._on_our_clock(item):
                        self._accept(meter.feed(placed))
        finally:
            self._accept(meter.flush())

    def _on_our_clock(self, item: Levels | Samples) -> list[Levels | Samples]:
        """Drivers of samples place their own, and several rows at once are a replay of an instrument's memory."""
        if isinstance(item, Samples) or len(item) != 1:
            return [item]
        span_ns = int(item.start_ns[0]), int(item.end_ns[0])
        return [
            replace(each, start_ns=each.start_ns + offset_ns, end_ns=each.end_ns + offset_ns)
            if offset_ns
            else each
            for offset_ns, each in self._clock.place(self, 0, span_ns, item, time.monotonic())
        ]

    def _accept(self, items: Iterable[Captured]) -> None:
        items = list(items)
        false_db = self._over_range.level_db
        self.set_fault(
            LastingFault.OVER_RANGE,
            None if false_db is None else f"it gave {false_db:.0f} dB, which is more than it can measure",
        )
        for item in items:
            if isinstance(item, Levels):
                if item.start_ns[0] < EARLIEST_BELIEVABLE_NS:
                    item = replace(item, flags=item.flags | Flag.DOUBTFUL_TIME.value)
                if LastingFault.INPUT in self.lasting_faults:
                    item = replace(item, flags=item.flags | Flag.DRIFT.value)
                self._backoff.reset()
                if false_db is None:
                    self.heard_at_s = time.monotonic()
                    self.latest = item[-1:]
            if len(self.queue) < _MOST_QUEUED:
                self.queue.append(item)
            else:
                self.lost_readings += len(item) if isinstance(item, Levels) else 1
