"""A private PulseAudio server whose only input hears what a test plays. Its device name is "pulse"."""

import ctypes.util
import os
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.support import needs
from tests.support.running import end, wait_for


class Pulse:
    """`variables` point a process at this server; `env` is the whole environment with them added."""

    def __init__(self, folder, rate_hz, channels):
        self.variables = {
            "XDG_RUNTIME_DIR": folder,
            "XDG_CONFIG_HOME": folder,
            "PULSE_RUNTIME_PATH": f"{folder}/pulse",
            "PULSE_SERVER": f"unix:{folder}/pulse/native",
            "PULSE_SOURCE": "mic.monitor",
            "DBUS_SESSION_BUS_ADDRESS": f"unix:path={folder}/no-bus",
        }
        self.env = {**os.environ, **self.variables}
        # Without rewinds the sink runs 50 ms ahead at most, instead of 2 s.
        self._sink = f"sink_name=mic rate={rate_hz} channels={channels} format=float32le norewinds=1"
        self._players = []
        self.server = None

    def start(self):
        command = ["pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--realtime=no"]
        modules = ["-L", f"module-null-sink {self._sink}", "-L", "module-native-protocol-unix"]
        self.server = self._spawn(*command, *modules)
        wait_for(lambda: self._spawn("pactl", "info").wait() == 0, what="PulseAudio")

    def stop(self):
        """As if the microphone were pulled out. `start` plugs it in again."""
        while self._players:
            end(self._players.pop())
        if self.server:
            end(self.server)

    def play(self, path, sink="mic"):
        """Starts playing a sound file into the microphone, and returns the player's process."""
        self._players.append(self._spawn("paplay", f"--device={sink}", "--latency-msec=500", str(path)))
        return self._players[-1]

    def _spawn(self, *command):
        return subprocess.Popen(command, env=self.env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


@contextmanager
def pulse_server(rate_hz=48000, channels=1):
    needs.program("pulseaudio", "pulseaudio")
    needs.program("paplay", "pulseaudio-utils")
    if not ctypes.util.find_library("portaudio"):
        needs.missing("needs PortAudio (Debian package libportaudio2)")
    if not any(Path("/usr/lib").glob("*/alsa-lib/libasound_module_pcm_pulse.so")):
        needs.missing("needs ALSA's PulseAudio plug-in (Debian package libasound2-plugins)")
    # Not pytest's tmp_path, which can be too long for the name of a socket.
    with tempfile.TemporaryDirectory(prefix="pulse-") as folder:
        pulse = Pulse(folder, rate_hz, channels)
        try:
            pulse.start()
            yield pulse
        finally:
            pulse.stop()
