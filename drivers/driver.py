"""What a driver is, and what the daemon hands it."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Generator
from dataclasses import dataclass

from pydantic import BaseModel, ConfigDict

from drivers.instrument import Instrument
from drivers.readings import SOUND_LEVELS, Levels, Samples
from drivers.vibration import PPV, VDB, Sensor

__all__ = ["Abilities", "AudioDriver", "Driver", "Host", "Instrument", "VibrationDriver"]


@dataclass(frozen=True)
class Abilities:
    """What a driver's readings hold. A limit on anything else is refused when the site file loads.

    Without an `accuracy_class` (1 or 2, by IEC 61672), here or in the site file, noise is marked indicative.
    """

    quantities: Collection[str] = ("laeq",)
    accuracy_class: int | None = None
    interval_s: float = 1.0


class Host:
    """A driver's view of whoever runs it. The daemon overrides the reports; here they are only kept."""

    def __init__(self, stop: threading.Event | None = None) -> None:
        self.stop = stop or threading.Event()
        self.instrument: Instrument | None = None
        self.last_fault = ""
        self.faults = 0
        self.overflows = 0

    def now_ns(self) -> int:
        return time.time_ns()

    def identify(self, instrument: Instrument) -> None:
        self.instrument = instrument

    def fault(self, cause: str) -> None:
        """A reading was lost or refused, but the connection is still good."""
        self.faults += 1
        self.last_fault = cause

    def overflow(self) -> None:
        """Samples were dropped because they were not collected in time."""
        self.overflows += 1


class Driver(BaseModel, ABC):
    """An instrument. Its fields are the keys that its `[[station]]` block may have.

    Importing a driver and making one touch no hardware and load no heavy library.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def __eq__(self, other: object) -> bool:
        """By the keys alone. A driver that has learnt something while running is unchanged by a reload."""
        keys = type(self).model_fields
        return type(other) is type(self) and all(getattr(self, key) == getattr(other, key) for key in keys)

    def abilities(self) -> Abilities:
        """Known from the settings alone."""
        return Abilities()

    @abstractmethod
    def read(self, host: Host) -> Generator[Levels | Samples, None, None]:
        """Open the instrument and yield until `host.stop` is set, closing it however this ends.

        Raises InstrumentError when the instrument is missing, unfit or no longer answers. The daemon
        then calls `read` again, for ever, with back-off.
        """


class AudioDriver(Driver):
    """Yields one channel of `Samples`, which the daemon turns into levels."""

    full_scale: float
    bands: bool = False

    def abilities(self) -> Abilities:
        return Abilities(SOUND_LEVELS)


class VibrationDriver(Driver):
    """Yields raw `Samples`, which the daemon turns into readings and events, or `Levels` ready made."""

    @abstractmethod
    def sensor(self) -> Sensor:
        """Known from the settings alone."""

    def abilities(self) -> Abilities:
        axes = self.sensor().axes
        return Abilities([*(PPV[axis] for axis in axes), *[VDB] * ("vertical" in axes)])
