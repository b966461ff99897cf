import subprocess
from contextlib import closing, contextmanager
from itertools import islice, pairwise

import numpy as np
import pytest
import soundfile
from pydantic import ValidationError

from drivers.driver import Host
from drivers.geophones.decimation import Decimator
from drivers.readings import Samples
from drivers.registry import driver_class
from tests.support.pulse import pulse_server

CORRECTED = {"natural_frequency": 4.5, "damping": 0.7}
DEFAULT_NAMES = {
    3: "front-left,front-right,front-center",
    4: "front-left,front-center,front-right,rear-center",
}


def geophone(**keys):
    channels = {"transverse": 1, "vertical": 2, "longitudinal": 3}
    return driver_class("geophone-audio")(
        **{"device": "pulse", "channels": channels, "full_scale": "2 in/s"} | keys
    )


def decimated(data, rate_hz=48000, tenths=1):
    decimate, size = Decimator(rate_hz, 0.999), rate_hz // 10 * tenths
    blocks = [
        decimate(
            Samples(at * 10**9 // rate_hz, (at + size) * 10**9 // rate_hz, rate_hz, data[at : at + size])
        )
        for at in range(0, len(data), size)
    ]
    assert all(one.end_ns == other.start_ns for one, other in pairwise(blocks))
    slow = np.concatenate([block.data for block in blocks])
    return blocks[0].start_ns / 1e9 + np.arange(len(slow)) / blocks[0].rate_hz, slow


@pytest.mark.parametrize(
    ("keys", "low_hz"),
    [
        ({}, 20),
        (CORRECTED, 20),
        ({"low_cutoff": 0}, 20),
        ({"low_cutoff": 0, "natural_frequency": 28, "damping": 0.5}, 5.6),
        # A first-order high-pass at 2 Hz passes 95 % at 6.085 Hz.
        (CORRECTED | {"low_cutoff": 2}, 6.085),
        (CORRECTED | {"low_cutoff": 0.6}, 2),
    ],
)
def test_only_a_known_low_end_is_full_band(keys, low_hz):
    sensor = geophone(**keys).sensor()
    assert sensor.band_hz == pytest.approx((low_hz, 500), abs=0.001)
    assert sensor.has_full_band == (low_hz == 2)


def test_each_axis_can_have_its_own_scale():
    full_scale = {"longitudinal": "-1 in/s", "vertical": "50 mm/s"}
    sensor = geophone(channels={"longitudinal": 1, "vertical": 4}, full_scale=full_scale).sensor()
    assert (sensor.axes, sensor.mm_s_per_unit) == (("vertical", "longitudinal"), (50, -25.4))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"channels": {}}, "names no axis"),
        ({"channels": {"z": 1}}, "'z' is not known"),
        ({"channels": {"vertical": 0}}, "greater than or equal to 1"),
        ({"channels": {"vertical": 1, "transverse": 1}}, "same number twice"),
        ({"full_scale": 120}, "has no unit"),
        ({"full_scale": "0 mm/s"}, "must not be zero"),
        ({"full_scale": "50 m/s"}, "check its unit"),
        ({"full_scale": {"vertical": "1 in/s"}}, "one for each of transverse, vertical, longitudinal"),
        ({"natural_frequency": 4.5}, "both natural_frequency and damping"),
        (CORRECTED | {"damping": 70}, "damping"),
        ({"device": " "}, "name of an audio input"),
        ({"rate": 1000}, "rate"),
    ],
)
def test_senseless_keys_are_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        geophone(**keys)


@pytest.mark.parametrize("rate_hz", [8000, 16000, 32000, 44100, 48000, 88200, 96000, 176400, 192000])
def test_vibration_keeps_its_size_and_time_and_sound_does_not_alias(rate_hz):
    kept_hz, audible_hz = [2, 30, 250, 500], [1500, 2990, 3170, 3900]
    tones = 0.9 * np.sin(2 * np.pi * np.outer(np.arange(rate_hz) / rate_hz, kept_hz + audible_hz))
    seconds, slow = decimated(tones, rate_hz)
    assert 3000 <= len(slow) <= 4000
    assert np.abs(slow[30:, :4] - 0.9 * np.sin(2 * np.pi * np.outer(seconds[30:], kept_hz))).max() <= 0.001
    assert np.abs(slow[30:, 4:]).max() < 1e-4


def test_block_size_does_not_matter():
    noise = np.random.default_rng(1).normal(0, 0.3, (48000, 2))
    np.testing.assert_allclose(decimated(noise)[1], decimated(noise, tenths=5)[1], rtol=0, atol=1e-12)


@pytest.mark.parametrize("at", [1, 2407, 4799, 4800])
def test_one_clipped_sample_is_still_seen_on_its_own_axis(at):
    data = np.zeros((9600, 2))
    data[at] = [0.99, -1]
    seconds, slow = decimated(data)
    assert np.abs(slow[:, 0]).max() < 0.1
    assert seconds[slow[:, 1] <= -0.999] == pytest.approx([at / 48000], abs=1 / 3000)


def test_a_gap_leaves_no_transient():
    decimate = Decimator(48000, 0.999)
    for start_ns, level in ((0, 0.5), (10**9, -0.2)):
        slow = decimate(Samples(start_ns, start_ns + 10**8, 48000, np.full((4800, 1), level)))
        assert slow.data == pytest.approx(level)


AMPLITUDES, FREQUENCIES_HZ = np.array([0.5, 0.25, 0.1, 0.8]), np.array([20, 50, 100, 250])


@contextmanager
def hearing_tones(monkeypatch, folder, channels, names):
    """A stream that is already open, on a sound server of its own that plays a tone on each channel."""
    second = AMPLITUDES * np.sin(2 * np.pi * np.outer(np.arange(48000) / 48000, FREQUENCIES_HZ))
    path = folder / f"{max(channels)}.wav"
    soundfile.write(path, np.tile(second[:, : max(channels)], (30, 1)), 48000, "FLOAT")
    driver = geophone(channels=dict(zip(("transverse", "vertical", "longitudinal"), channels, strict=True)))
    with pulse_server(channels=max(channels)) as pulse:
        for name, value in pulse.variables.items():
            monkeypatch.setenv(name, value)
        # Named as ALSA's plug-in names them, the channels pass through unmixed.
        source = ["master=mic.monitor", "source_name=axes", f"channel_map={names}", "remix=no"]
        master = f"master_channel_map={DEFAULT_NAMES[max(channels)]}"
        subprocess.run(["pactl", "load-module", "module-remap-source", *source, master], check=True)
        monkeypatch.setenv("PULSE_SOURCE", "axes")
        pulse.play(path)
        with closing(driver.read(host := Host())) as stream:
            next(stream)
            assert "may mix channels" in host.last_fault
            yield channels, stream


def test_each_axis_hears_its_own_channel_of_a_real_sound_server(monkeypatch, tmp_path):
    with (
        hearing_tones(monkeypatch, tmp_path, (3, 1, 2), "front-left,front-right,aux0") as three,
        hearing_tones(
            monkeypatch, tmp_path, (4, 1, 3), "front-left,front-right,rear-left,rear-right"
        ) as four,
    ):
        heard = {channels: list(islice(stream, 14)) for channels, stream in (three, four)}

    for channels, blocks in heard.items():
        assert {(block.data.shape, block.rate_hz) for block in blocks} == {((600, 3), 3000)}
        spectrum = np.median([np.abs(np.fft.rfft(block.data, axis=0)) / 300 for block in blocks[4:]], axis=0)
        expected = np.diag(AMPLITUDES)[:, np.array(channels) - 1]
        assert spectrum[FREQUENCIES_HZ // 5] == pytest.approx(expected, abs=0.001)
