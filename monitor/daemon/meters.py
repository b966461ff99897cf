"""Turns whatever a driver yields into readings and events that are fit to store."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib import import_module

import numpy as np

from drivers.driver import Abilities, AudioDriver, VibrationDriver
from drivers.errors import InstrumentError
from drivers.readings import SOUND_LEVELS, Flag, Levels, Samples, is_possible
from drivers.vibration import HIGHEST_VELOCITY_MM_S, PPV, Waveform
from monitor.compliance.limits import Medium, Rulebook
from monitor.intake import Captured, trigger_level_mm_s
from monitor.settings.stations import Station
from monitor.signal.curves import Curve
from monitor.signal.flat_level import FlatLevel
from monitor.signal.over_range import OverRange


def _tuning(station: Station, rulebook: Rulebook) -> tuple[tuple[Curve, ...], float, float, float]:
    return (
        rulebook.curves,
        trigger_level_mm_s(rulebook, station.trigger),
        station.pre_trigger,
        station.post_trigger,
    )


class Meter:
    """For one connection to an instrument. Filters are made when the first samples tell their rate.

    `flat` and `over_range` are handed in, since what they have seen must outlive a connection.
    """

    def __init__(
        self,
        station: Station,
        rulebook: Rulebook,
        fault: Callable[[str], None],
        gain_db: Callable[[], float],
        flat: FlatLevel | None = None,
        over_range: OverRange | None = None,
    ) -> None:
        self._station, self._rulebook, self._fault = station, rulebook, fault
        self._gain_db = gain_db
        self._flat, self._over_range = flat or FlatLevel(), over_range or OverRange(Abilities.highest_db)
        self._feed: Callable[[Samples], Levels] | None = None
        self._flush: Callable[[], Levels] = lambda: Levels.join([])
        self._take_events: Callable[[], list[Waveform]] = list
        if isinstance(station.driver, AudioDriver | VibrationDriver):
            # Loading it takes a second or more, in which a port that was already open would overflow.
            import_module("monitor.signal.scipy_signal")

    def follows(self, station: Station, rulebook: Rulebook) -> bool:
        """Takes on new settings, unless they need new filters."""
        if station is not self._station or rulebook is not self._rulebook:
            if rulebook.medium is Medium.VIBRATION and _tuning(station, rulebook) != _tuning(
                self._station, self._rulebook
            ):
                return False
            self._station, self._rulebook = station, rulebook
        return True

    def feed(self, item: Levels | Samples) -> Iterator[Captured]:
        if isinstance(item, Samples):
            self._feed = self._feed or self._start(item.rate_hz)
            item = self._feed(item)
        return self._captured(item)

    def flush(self) -> Iterator[Captured]:
        return self._captured(self._flush())

    def _start(self, rate_hz: float) -> Callable[[Samples], Levels]:
        station, driver = self._station, self._station.driver
        if isinstance(driver, AudioDriver):
            from monitor.signal.sound_meter import SoundMeter

            sound = SoundMeter(rate_hz, driver.full_scale, driver.bands)
            self._flush = sound.flush
            return sound.feed
        if isinstance(driver, VibrationDriver):
            from monitor.signal.vibration_meter import VibrationMeter

            ground = VibrationMeter(driver.sensor(), rate_hz, *_tuning(station, self._rulebook))
            self._flush, self._take_events = ground.flush, ground.take_events
            return ground.feed
        raise InstrumentError("the driver yields samples, but does not say of what")

    def _captured(self, levels: Levels) -> Iterator[Captured]:
        """An impossible level is a fault, never a reading, whichever driver it came from."""
        if len(levels):
            levels = levels[levels.end_ns > levels.start_ns]
            levels = (
                self._possible_sound(levels)
                if self._rulebook.medium is Medium.NOISE
                else self._possible_motion(levels)
            )
        if len(levels):
            yield levels
        yield from self._take_events()

    def _possible_sound(self, levels: Levels) -> Levels:
        if gain_db := self._gain_db():
            levels = replace(
                levels, values={name: column + gain_db for name, column in levels.values.items()}
            )
        laeq = levels.column("laeq")
        usable = is_possible(laeq)
        if not usable.all():
            level = laeq[~usable][0]
            silence = "the input is digital silence; is it muted or unplugged?"
            self._fault(
                silence if level == -np.inf else f"an LAeq of {level:.0f} dB is impossible, and was left out"
            )
            levels = levels[usable]
        levels = self._over_range.refuse(levels)
        values = {
            name: np.where(is_possible(column), column, np.nan) if name in SOUND_LEVELS else column
            for name, column in levels.values.items()
        }
        is_unclassed = bool(self._station.driver and not self._station.accuracy_class)
        stuck = self._flat.flags(levels, self._station.silent_after)
        flags = levels.flags | stuck | Flag.INDICATIVE.value * is_unclassed
        return Levels(levels.start_ns, levels.end_ns, values, flags)

    def _possible_motion(self, levels: Levels) -> Levels:
        ppv = np.fmax.reduce([levels.column(name) for name in PPV.values()])
        # An overload with no number must stay, or the hour around it could pass as compliant.
        is_bare_overload = np.isnan(ppv) & (levels.flags & Flag.OVERLOAD.value > 0)
        usable = ((ppv >= 0) & (ppv <= HIGHEST_VELOCITY_MM_S)) | is_bare_overload
        if not usable.all():
            is_dead = levels.flags[~usable][0] & Flag.DEAD_AXIS
            self._fault(
                "every axis is dead" if is_dead else f"a PPV of {ppv[~usable][0]:g} mm/s is impossible"
            )
        return levels[usable]
