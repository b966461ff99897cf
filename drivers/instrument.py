"""An instrument's identity, which drivers and files both give."""

from dataclasses import dataclass

# The serial number by which a simulator says what it is.
SIMULATED = "SIMULATED"


@dataclass(frozen=True, slots=True)
class Instrument:
    """What is at the other end, in its own words."""

    model: str
    serial_number: str = ""
    firmware: str = ""
    simulated: bool = False

    def __str__(self) -> str:
        parts = [self.model, self.serial_number, "(simulated)" if self.simulated else ""]
        return " ".join(filter(None, parts))


@dataclass(frozen=True, slots=True)
class AudioInput:
    """What a sound card's samples really come from, and its gain in the mixer's words. That is empty if unknown."""

    source: str
    gain: str


def identified(model: str, serial_number: str, firmware: str) -> Instrument:
    """An instrument that has answered for itself, and may be a simulator."""
    return Instrument(model, serial_number, firmware, simulated=serial_number == SIMULATED)
