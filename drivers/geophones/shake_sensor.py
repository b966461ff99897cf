"""A seismometer that gives counts on SEED channels, taken to be a Raspberry Shake unless it is described."""

from pydantic import Field, field_validator

from drivers.driver import VibrationDriver
from drivers.geophones.alignment import velocity_axis
from drivers.vibration import AXES, Sensor

# Within 5 %, by the maker's poles and zeros.
SHAKE_BAND_HZ = (2.0, 40.0)
# 10 mm/s on an RS3D. The true level is unconfirmed, and 24 bits would end at 23 mm/s.
SHAKE_CLIP_COUNTS = 3_600_000.0
# A digitiser's anti-alias filter cuts off what is above this.
BAND_OVER_RATE = 0.4


class CountsDriver(VibrationDriver):
    sensitivity: float = Field(gt=0, strict=True)
    channels: tuple[str, ...]
    clip: float = Field(default=SHAKE_CLIP_COUNTS, gt=0, strict=True)

    @field_validator("channels")
    @classmethod
    def _in_order_of_axes(cls, channels: tuple[str, ...]) -> tuple[str, ...]:
        by_axis = {velocity_axis(channel): channel for channel in channels}
        for channel in channels:
            if not (velocity_axis(channel) and "A" <= channel[0] <= "Z"):
                raise ValueError(
                    f"{channel!r} is not a velocity channel such as EHZ, EHN or EHE; "
                    "accelerometers (ENZ) and infrasound (HDF) cannot be used"
                )
        if len(by_axis) < len(channels) or len({channel[:2] for channel in channels}) != 1:
            raise ValueError('give each axis of one sensor once, like ["EHZ"] or ["EHZ", "EHN", "EHE"]')
        return tuple(by_axis[axis] for axis in AXES if axis in by_axis)

    def _sensor(self, band_hz: tuple[float, float]) -> Sensor:
        axes = tuple(str(velocity_axis(channel)) for channel in self.channels)
        return Sensor(axes, (1 / self.sensitivity,) * len(axes), self.clip, band_hz)


def shake_band_hz(rate_hz: float) -> tuple[float, float]:
    return SHAKE_BAND_HZ[0], min(SHAKE_BAND_HZ[1], BAND_OVER_RATE * rate_hz)
