"""Finds which input a capture process really hears, and at what gain, from PulseAudio or from ALSA's mixer."""

import os
import re
import subprocess
import threading
import time
from contextlib import suppress

from drivers.errors import InstrumentError
from drivers.instrument import AudioInput

_TIMEOUT_S = 3
_ALSA_EVERY_S = 5.0
# PulseAudio says when something changes. This only covers a notice that was missed.
_PULSE_EVERY_S = 30.0
_ALSA_GAIN = re.compile(r"^\s+[\w ]+: (?:.*?Capture )((?:-?\d+ )?\[.*)$", re.MULTILINE)
# These act on the input, though ALSA does not list them as capture controls.
_ALSA_INPUT_CONTROL = re.compile(r"boost|auto gain|agc|input source|capture source", re.IGNORECASE)


class Mixer:
    """For one open stream. `card` is its ALSA card number, where it is on hardware."""

    def __init__(self, name: str, card: int | None, process_id: int) -> None:
        self._name, self._card, self._process_id = name, card, process_id
        self._notices: subprocess.Popen[bytes] | None = None
        if card is None:
            with suppress(OSError):
                self._notices = subprocess.Popen(
                    ["pactl", "subscribe"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=_english()
                )
                assert self._notices.stdout
                os.set_blocking(self._notices.stdout.fileno(), False)
        self._input: AudioInput | None = None
        self._due_s = 0.0

    def input(self) -> AudioInput:
        """As it is now. Its gain is empty if no mixer can be read."""
        if self._was_notified() or self._input is None or time.monotonic() >= self._due_s:
            before, self._input = self._input, self._ask()
            if before and before.gain and not self._input.gain:
                raise InstrumentError("its mixer is gone; is it unplugged?")
            self._due_s = time.monotonic() + (_PULSE_EVERY_S if self._card is None else _ALSA_EVERY_S)
        return self._input

    def close(self) -> None:
        if self._notices:
            with self._notices:
                self._notices.kill()

    def _was_notified(self) -> bool:
        return bool(
            self._notices and self._notices.stdout and b"source" in (self._notices.stdout.read() or b"")
        )

    def _ask(self) -> AudioInput:
        if self._card is not None:
            return AudioInput(self._name, alsa_gain(_output("amixer", "-c", str(self._card), "scontents")))
        for stream in _sections(_output("pactl", "list", "source-outputs")):
            if f'application.process.id = "{self._process_id}"' in stream:
                for source in _sections(_output("pactl", "list", "sources")):
                    if source.startswith(f"Source #{_field(stream, 'Source')}\n"):
                        name = " ".join(filter(None, (_field(source, "Name"), _field(source, "Active Port"))))
                        return AudioInput(name, f"source {_volume(source)}, stream {_volume(stream)}")
        return AudioInput(self._name, "")


def alsa_gain(controls: str) -> str:
    """The settings that bear on capture, from what `amixer scontents` prints."""
    settings = []
    for control in controls.split("Simple mixer control ")[1:]:
        name = control.partition("\n")[0]
        values = _ALSA_GAIN.findall(control)
        if not values and _ALSA_INPUT_CONTROL.search(name):
            values = re.findall(r"^\s+(?:Item\d+: (.*)|[\w ]+: (.*\]))$", control, re.MULTILINE)
            values = ["".join(each) for each in values]
        if values:
            settings.append(f"{name} {' / '.join(values)}")
    return ", ".join(settings) or ("fixed" if controls else "")


def _english() -> dict[str, str]:
    return {**os.environ, "LC_ALL": "C"}


def _output(*command: str) -> str:
    """Empty if the program is not installed or has nothing to talk to."""
    try:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=_english())
    except FileNotFoundError:
        return ""
    # A timer, since subprocess keeps a time limit by polling, which would hold up the samples.
    limit = threading.Timer(_TIMEOUT_S, process.kill)
    limit.start()
    output = process.communicate()[0]
    limit.cancel()
    if process.returncode < 0:
        raise InstrumentError(f"{command[0]} gave no answer")
    return output.decode(errors="replace")


def _sections(listing: str) -> list[str]:
    return re.split(r"\n(?=\S)", listing)


def _field(section: str, name: str) -> str:
    found = re.search(rf"^\t{name}: (.*)$", section, re.MULTILINE)
    return found[1] if found else ""


def _volume(section: str) -> str:
    if _field(section, "Mute") == "yes":
        return "muted"
    volume = _field(section, "Volume")
    return " / ".join(re.findall(r"\S+ dB", volume) or re.findall(r"\d+%", volume))
