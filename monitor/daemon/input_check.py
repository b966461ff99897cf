"""Holds a sound card's source and gain against those for which the station's scale was found."""

import json
import time

from drivers.driver import Driver
from drivers.instrument import AudioInput
from monitor.compliance.periods import Span
from monitor.store.health import ExpectedInput
from monitor.store.journal import Calibration, Entry, Exclusion
from monitor.store.store import Store


class InputCheck:
    """The first input heard under a `device` and `full_scale` is expected until a calibrator vouches for another."""

    def __init__(self, station_id: str, driver: Driver) -> None:
        self.is_calibrating = False
        self._station_id = station_id
        self._settings = json.dumps([getattr(driver, key, None) for key in ("device", "full_scale")])
        self._expected: AudioInput | None = None
        self._heard: tuple[AudioInput, int] | None = None

    def difference(self, heard: AudioInput) -> str | None:
        """In words. None if the input is as expected."""
        if self._heard is None or self._heard[0] != heard:
            self._heard = heard, time.time_ns()
        expected = self._expected
        if expected is None or not expected.gain:
            self._expected = heard
            return None
        if heard == expected:
            return None
        if not heard.gain:
            return f"the source and gain of {heard.source} can no longer be read; install pactl or amixer"
        if heard.source != expected.source:
            return f"it hears {heard.source}, where it had {expected.source}; plug that in again"
        return f"its capture gain is {heard.gain}, where it was {expected.gain}; set it back"

    def load(self, store: Store) -> None:
        kept = store.health.expected_input(self._station_id)
        if kept and kept.settings == self._settings:
            self._expected = kept.input

    def follow(self, store: Store, check: Entry[Calibration] | None) -> None:
        """Takes on a calibration that was made with the present input, and saves what is expected."""
        if self._heard is None:
            return
        heard, since_ns = self._heard
        if check and check.end_ns >= since_ns and (check.body.passed or check.body.full_scale_db):
            self._expected = heard
        now_ns = store.now_ns()
        self.is_calibrating = heard != self._expected and any(
            hold.body.source == "calibration" and hold.start_ns <= now_ns < hold.end_ns
            for hold in store.journal.standing(Exclusion, self._station_id, Span.around(now_ns, now_ns + 1))
        )
        expected = self._expected and ExpectedInput(self._settings, self._expected)
        if expected and expected != store.health.expected_input(self._station_id):
            store.health.save_expected_input(self._station_id, expected)
