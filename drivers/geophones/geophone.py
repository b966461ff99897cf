"""What geophones share, whatever digitises them: their keys, and the band that can be trusted."""

import math
from collections.abc import Collection, Mapping
from typing import Annotated, Self

from pydantic import Field, PlainValidator, model_validator

from drivers.driver import VibrationDriver
from drivers.units import velocity_mm_s
from drivers.vibration import AXES, FULL_BAND_HZ, Sensor

# A low end that nobody has stated is taken to be that of audio equipment.
_UNKNOWN_LOW_END_HZ = 20.0
# A first-order high-pass is within 5 % from this many times its -3 dB frequency.
_SETTLED_OVER_CUTOFF = 1 / math.sqrt(1 / 0.95**2 - 1)
# At a fifth of the natural frequency the correction multiplies noise and errors by 25.
_DEEPEST_CORRECTION = 5

Position = Annotated[int, Field(ge=1, le=1000, strict=True)]
NaturalFrequency = Annotated[float, Field(ge=0.1, le=40, strict=True)]
Damping = Annotated[float, Field(ge=0.1, le=2, strict=True)]
LowCutoff = Annotated[float, Field(ge=0, le=50, strict=True)]


def low_end_hz(low_cutoff_hz: float | None) -> float:
    """From where an input with this -3 dB frequency reads within 5 %."""
    return _UNKNOWN_LOW_END_HZ if low_cutoff_hz is None else low_cutoff_hz * _SETTLED_OVER_CUTOFF


def _velocities(given: object) -> float | dict[str, float]:
    if isinstance(given, dict):
        return {axis: velocity_mm_s(text) for axis, text in given.items()}
    return velocity_mm_s(given)


# One velocity in mm/s, or one for each axis.
Velocities = Annotated[float | dict[str, float], PlainValidator(_velocities)]


def check_positions(positions: Mapping[str, int], others: Collection[str] = ()) -> None:
    """Raises ValueError unless these are axes, or `others`, each in a place of its own."""
    for name in positions:
        if name not in (*AXES, *others):
            raise ValueError(f"{name!r} is not known; use {', '.join((*AXES, *others))}")
    if not axes_of(positions):
        raise ValueError("names no axis; write it like { transverse = 1, vertical = 2, longitudinal = 3 }")
    if len(set(positions.values())) < len(positions):
        raise ValueError("has the same number twice")


def check_correction(natural_frequency: float | None, damping: float | None) -> None:
    if (natural_frequency is None) != (damping is None):
        raise ValueError("give both natural_frequency and damping, or neither")


def axes_of(positions: Mapping[str, int]) -> tuple[str, ...]:
    return tuple(axis for axis in AXES if axis in positions)


def by_axis(key: str, velocities: float | dict[str, float], axes: tuple[str, ...]) -> tuple[float, ...]:
    if isinstance(velocities, dict) and set(velocities) != set(axes):
        raise ValueError(f"{key} must be one velocity, or one for each of {', '.join(axes)}")
    sizes = tuple(velocities[axis] if isinstance(velocities, dict) else velocities for axis in axes)
    if not all(sizes):
        raise ValueError(f"{key} must not be zero")
    return sizes


class Geophone(VibrationDriver):
    natural_frequency: NaturalFrequency | None = None
    damping: Damping | None = None
    low_cutoff: LowCutoff | None = None

    @model_validator(mode="after")
    def _describes_a_sensor(self) -> Self:
        check_correction(self.natural_frequency, self.damping)
        self.sensor()
        return self

    def _sensor(
        self, axes: tuple[str, ...], mm_s_per_unit: tuple[float, ...], clip_level: float, high_hz: float
    ) -> Sensor:
        geophone_hz = _UNKNOWN_LOW_END_HZ
        if self.natural_frequency is not None:
            geophone_hz = max(FULL_BAND_HZ[0], self.natural_frequency / _DEEPEST_CORRECTION)
        low_hz = min(max(geophone_hz, low_end_hz(self.low_cutoff)), high_hz)
        return Sensor(
            axes, mm_s_per_unit, clip_level, (low_hz, high_hz), self.natural_frequency, self.damping
        )
