import itertools
import signal
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import pytest
import soundfile
from pydantic import ValidationError

from drivers import audio_input
from drivers.driver import Host
from drivers.errors import InstrumentError
from drivers.microphone import Microphone
from drivers.readings import SECOND_NS
from tests.support.pulse import pulse_server
from tests.support.sound import tone

# A simulated sounddevice, for what PulseAudio cannot be made to do on cue.
OVERFLOWING = """
import threading
from types import SimpleNamespace as Fields

def query_devices():
    return [{"name": "Mic: USB Audio (hw:3,0)", "index": 0, "max_input_channels": 1}]

class RawInputStream:
    def __init__(self, blocksize, callback, **_):
        self.frames, self.callback = blocksize, callback

    def start(self):
        threading.Thread(target=self.run).start()

    def run(self):
        for count in range(1000):
            status = Fields(input_overflow=count == 4, input_underflow=False)
            times = Fields(currentTime=0, inputBufferAdcTime=0)
            self.callback(bytes(4 * self.frames), self.frames, times, status)
            if count > 5:
                threading.Event().wait(0.1)
"""


@pytest.fixture
def pulse(monkeypatch):
    with pulse_server(channels=2) as server:
        for name, value in server.variables.items():
            monkeypatch.setenv(name, value)
        yield server


@pytest.fixture
def sounddevice_is(monkeypatch, tmp_path):
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    return (tmp_path / "sounddevice.py").write_text


def reading(host=None, device="pulse", **keys):
    return closing(Microphone(device=device, full_scale=120, **keys).read(host or Host()))


@pytest.mark.parametrize(
    "keys",
    [
        {"full_scale": -26},
        {"full_scale": 1200},
        {"device": " "},
        {"rate": 16000},
        {"channel": 0},
        {"gain": 1},
    ],
)
def test_senseless_keys_are_refused(keys):
    with pytest.raises(ValidationError, match=next(iter(keys))):
        Microphone(**{"device": "pulse", "full_scale": 120} | keys)


def test_two_stations_each_hear_their_own_channel(pulse, tmp_path):
    soundfile.write(tmp_path / "tones.wav", np.outer(tone(1000, 30), [1, 0.1]), 48000, "FLOAT")
    pulse.play(tmp_path / "tones.wav")
    host, began_ns = Host(), time.time_ns()

    with reading(host) as left, reading(channel=2) as right:
        pairs = list(itertools.islice(zip(left, right, strict=False), 6))
        host.stop.set()
        assert list(left) == []

    for blocks, amplitude in zip(zip(*pairs, strict=True), (0.5, 0.05), strict=True):
        assert max(block.data.std() for block in blocks) == pytest.approx(amplitude / np.sqrt(2), rel=0.005)
        assert {block.data.shape for block in blocks} == {(24000, 1)}
    lefts = [block for block, _ in pairs]
    assert sum(one.end_ns != other.start_ns for one, other in itertools.pairwise(lefts)) <= host.overflows
    assert began_ns - SECOND_NS < lefts[0].start_ns < lefts[-1].end_ns < time.time_ns() + SECOND_NS
    assert host.instrument.model == "pulse"


def test_a_wrong_name_or_channel_is_an_error_that_says_what_there_is(pulse):
    with (
        reading(device="UMIK-1") as blocks,
        pytest.raises(InstrumentError, match=r'"UMIK-1": no input.*"pulse"'),
    ):
        next(blocks)
    with reading(channel=999) as blocks, pytest.raises(InstrumentError, match="no channel 999"):
        next(blocks)


def test_a_hung_stream_is_given_up_and_a_replugged_device_is_found(pulse, monkeypatch):
    with reading() as blocks, monkeypatch.context() as patch:
        next(blocks)
        patch.setattr(audio_input, "_STALL_TIMEOUT_S", 1)
        pulse.server.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(InstrumentError, match='"pulse": no samples arrived'):
                list(blocks)
        finally:
            pulse.server.send_signal(signal.SIGCONT)

    pulse.stop()
    with reading() as blocks, pytest.raises(InstrumentError, match="no input has this name"):
        next(blocks)
    pulse.start()
    with reading() as blocks:
        assert next(blocks).rate_hz == 48000


def test_an_overflow_is_counted_and_leaves_a_gap_never_an_overlap(sounddevice_is):
    sounddevice_is(OVERFLOWING)
    host = Host()
    with reading(host, "Mic") as stream:
        blocks = list(itertools.islice(stream, 7))

    gaps_ns = [other.start_ns - one.end_ns for one, other in itertools.pairwise(blocks)]
    assert np.sign(gaps_ns).tolist() == [0, 0, 0, 1, 0, 0]
    assert (host.overflows, host.instrument.model) == (1, "Mic: USB Audio")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("raise OSError('PortAudio library not found')", "PortAudio library not found.*libportaudio2"),
        ("import os; os._exit(9)", "capture process ended"),
    ],
)
def test_a_missing_or_crashing_portaudio_is_an_instrument_error(sounddevice_is, source, message):
    sounddevice_is(source)
    with reading() as blocks, pytest.raises(InstrumentError, match=message):
        next(blocks)


def test_the_driver_loads_where_there_is_no_fcntl():
    """As on a consultant's Windows computer, for `predict` and `report`."""
    script = "import sys; sys.modules['fcntl'] = None; import drivers.microphone as module; print(module.Microphone)"
    assert (
        "Microphone" in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    )
