"""What a driver is, and what the daemon hands it."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Generator
from dataclasses import dataclass
from enum import StrEnum
from typing import ClassVar

from pydantic import BaseModel, ConfigDict

from drivers.instrument import AudioInput, Instrument
from drivers.readings import HIGHEST_LEVEL_DB, SOUND_LEVELS, Levels, Samples
from drivers.vibration import PPV, VDB, Sensor

__all__ = ["Abilities", "AudioDriver", "Driver", "Host", "Instrument", "LastingFault", "VibrationDriver"]


@dataclass(frozen=True)
class Abilities:
    """What a driver's readings hold. A limit on anything else is refused when the site file loads.

    Without an `accuracy_class` (1 or 2, by IEC 61672), here or in the site file, noise is marked indicative.
    A sound level over `highest_db` is a fault. The default is above the 153 dB of an XL2's least sensitive microphone.
    """

    quantities: Collection[str] = ("laeq",)
    accuracy_class: int | None = None
    interval_s: float = 1.0
    highest_db: float = 160.0


class LastingFault(StrEnum):
    """A fault that stands until it is mended. The values are stored, and are the kinds of their alerts."""

    IDENTITY = "wrong_instrument"
    INPUT = "wrong_input"
    OVER_RANGE = "over_range"
    CLOCK = "instrument_clock"


class Host:
    """A driver's view of whoever runs it. The daemon overrides the reports; here they are only kept."""

    def __init__(self, stop: threading.Event | None = None) -> None:
        self.stop = stop or threading.Event()
        self.instrument: Instrument | None = None
        self.last_fault = ""
        self.faults = 0
        self.overflows = 0
        self.lasting_faults: dict[LastingFault, str] = {}
        # A connection that gives nothing for this long is to be opened again.
        self.silent_after_s = 120.0

    def now_ns(self) -> int:
        return time.time_ns()

    def identify(self, instrument: Instrument) -> None:
        self.instrument = instrument

    def fault(self, cause: str) -> None:
        """A reading was lost or refused, but the connection is still good."""
        self.faults += 1
        self.last_fault = cause

    def set_fault(self, kind: LastingFault, cause: str | None) -> None:
        """Begins a lasting fault, or ends it if `cause` is None."""
        if cause is None:
            self.lasting_faults.pop(kind, None)
        elif self.lasting_faults.get(kind) != cause:
            self.lasting_faults[kind] = cause
            self.fault(cause)

    def check_input(self, heard: AudioInput) -> None:
        """Called before each block from a sound card. The daemon raises InstrumentError for the wrong input."""

    def overflow(self) -> None:
        """Samples were dropped because they were not collected in time."""
        self.overflows += 1


class Driver(BaseModel, ABC):
    """An instrument. Its fields are the keys that its `[[station]]` block may have.

    Importing a driver and making one touch no hardware and load no heavy library.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
    # False where what `identify` gives as the serial number is only an address.
    reports_serial_number: ClassVar[bool] = True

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
        return Abilities(SOUND_LEVELS, highest_db=HIGHEST_LEVEL_DB)


class VibrationDriver(Driver):
    """Yields raw `Samples`, which the daemon turns into readings and events, or `Levels` ready made."""

    @abstractmethod
    def sensor(self) -> Sensor:
        """Known from the settings alone."""

    def abilities(self) -> Abilities:
        axes = self.sensor().axes
        return Abilities([*(PPV[axis] for axis in axes), *[VDB] * ("vertical" in axes)])
