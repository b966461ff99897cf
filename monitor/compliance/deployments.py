"""A deployment: one instrument, at one station, for one receptor, from one time to another."""

from dataclasses import dataclass, field, replace
from datetime import date

from drivers.instrument import Instrument


def is_same_serial(one: str, other: str) -> bool:
    """Labels and replies differ in case, punctuation and leading zeros."""
    first, second = ("".join(filter(str.isalnum, each)).casefold().lstrip("0") for each in (one, other))
    return first == second


def is_same_unit(one: Instrument, other: Instrument) -> bool:
    """By serial number, since a meter and its files spell the model differently."""
    if one.serial_number or other.serial_number:
        return is_same_serial(one.serial_number, other.serial_number)
    return (one.model, one.simulated) == (other.model, other.simulated)


@dataclass(frozen=True)
class Stated:
    """What the site file says of a station's instrument.

    `is_checkable` is False where its driver gives an address in place of a serial number.
    """

    model: str | None = None
    serial_number: str | None = None
    accuracy_class: int | None = None
    certificate_due: date | None = None
    is_checkable: bool = True

    @property
    def for_files(self) -> "Stated":
        """A file's serial number is a real one, whatever the driver gives."""
        return replace(self, is_checkable=True)

    def names(self, found: Instrument | None) -> bool:
        return bool(found and self.serial_number and is_same_serial(found.serial_number, self.serial_number))

    def rules_out(self, found: Instrument | None) -> bool:
        return bool(
            self.is_checkable and found and found.serial_number and self.serial_number
        ) and not self.names(found)


@dataclass(frozen=True)
class Unit:
    """An instrument as it named itself, if it did, and what the site file stated at the time."""

    found: Instrument | None = None
    stated: Stated = field(default_factory=Stated)

    @property
    def is_another(self) -> bool:
        """Whether it is not the unit that the site file stated."""
        return self.stated.rules_out(self.found)

    @property
    def own(self) -> Stated:
        """As much of what was stated as holds for this unit."""
        return Stated() if self.is_another else self.stated

    @property
    def model(self) -> str | None:
        return (self.found and self.found.model) or self.own.model

    @property
    def serial_number(self) -> str | None:
        return (self.found and self.found.serial_number) or self.own.serial_number

    @property
    def checked_as(self) -> str:
        """The serial number that its calibration checks bear. Empty if none is known."""
        return (self.serial_number if self.stated.is_checkable else self.stated.serial_number) or ""

    @property
    def mismatch_words(self) -> str:
        return (
            f"from {self.found}, not from {self.stated.serial_number} as the site file states."
            f" The certificate and class of {self.stated.serial_number} do not apply to it."
        )


@dataclass(frozen=True)
class Deployment:
    """`end_ns` is None while the instrument is there. One that `is_from_files` spans its files' readings."""

    station: str
    receptor: str | None
    unit: Unit
    start_ns: int
    end_ns: int | None
    is_from_files: bool = False

    def overlaps(self, start_ns: int, end_ns: int) -> bool:
        return self.start_ns < end_ns and (self.end_ns is None or start_ns < self.end_ns)
