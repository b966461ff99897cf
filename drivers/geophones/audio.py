"""Geophones on the channels of an audio interface."""

from collections.abc import Generator
from contextlib import closing
from typing import Literal

from pydantic import field_validator

from drivers.audio_input import DeviceName, read_audio
from drivers.driver import Host
from drivers.geophones.decimation import PASS_HZ, Decimator
from drivers.geophones.geophone import Geophone, Position, Velocities, axes_of, by_axis, check_positions
from drivers.readings import Samples
from drivers.vibration import HIGHEST_VELOCITY_MM_S, Sensor

_CLIP_LEVEL = 0.999
# A reading looks a little past its end, and so waits for the next block.
_BLOCKS_PER_S = 5
_SOUND_SERVERS = ("pulse", "pipewire", "default")


class AudioGeophone(Geophone):
    device: DeviceName
    channels: dict[str, Position]
    full_scale: Velocities
    rate: Literal[8000, 16000, 32000, 44100, 48000, 88200, 96000, 176400, 192000] = 48000

    @field_validator("channels")
    @classmethod
    def _check_channels(cls, channels: dict[str, int]) -> dict[str, int]:
        check_positions(channels)
        return channels

    def sensor(self) -> Sensor:
        axes = axes_of(self.channels)
        full_scales = by_axis("full_scale", self.full_scale, axes)
        if max(map(abs, full_scales)) > HIGHEST_VELOCITY_MM_S:
            raise ValueError(f"full_scale is over {HIGHEST_VELOCITY_MM_S:.0f} mm/s; check its unit")
        return self._sensor(axes, full_scales, _CLIP_LEVEL, PASS_HZ)

    def read(self, host: Host) -> Generator[Samples, None, None]:
        if self.device.strip().lower() in _SOUND_SERVERS:
            host.fault(
                f'audio input "{self.device}" may mix channels as if they were loudspeakers, and read low; '
                "name the hardware in device"
            )
        decimate = Decimator(self.rate, _CLIP_LEVEL)
        channels = [self.channels[axis] for axis in axes_of(self.channels)]
        with closing(read_audio(host, self.device, self.rate, channels, _BLOCKS_PER_S)) as blocks:
            yield from map(decimate, blocks)
