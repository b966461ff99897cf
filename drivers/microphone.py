"""A measurement microphone on a sound card or USB."""

from collections.abc import Generator

from pydantic import Field, field_validator

from drivers.audio_input import DeviceName, read_audio
from drivers.driver import AudioDriver, Host
from drivers.readings import HIGHEST_LEVEL_DB, Samples

# A lower rate would leave out part of the A-weighted range, and read low.
_RATES_HZ = (44100, 48000, 88200, 96000, 176400, 192000)
# Each block wakes three threads and two processes. A whole number make a second, so no reading waits for one.
_BLOCKS_PER_S = 2


class Microphone(AudioDriver):
    device: DeviceName
    # Under 60 dB is a sensitivity or a gain put in the wrong place, and would make a site look quiet.
    full_scale: float = Field(ge=60, le=HIGHEST_LEVEL_DB)
    rate: int = 48000
    channel: int = Field(default=1, ge=1)

    @field_validator("rate")
    @classmethod
    def _is_a_known_rate(cls, rate: int) -> int:
        if rate not in _RATES_HZ:
            raise ValueError(f"must be one of {', '.join(map(str, _RATES_HZ))}")
        return rate

    def read(self, host: Host) -> Generator[Samples, None, None]:
        return read_audio(host, self.device, self.rate, [self.channel], _BLOCKS_PER_S)
