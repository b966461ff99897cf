"""The process that holds one PortAudio stream and writes its samples to standard output.

PortAudio lists devices once, and listing them again closes every stream in the process. It can also
hang or abort when a device is pulled out. With a process to each stream, every opening sees the
devices afresh, and a stuck stream can be killed without touching another station.

Run as a script with the device name, the rate in Hz, the highest channel wanted and the frames in a
block. It imports nothing of leqd and no numpy, to stay small.
"""

import json
import os
import queue
import re
import signal
import struct
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from typing import Any

# Each message: its kind, the bytes that follow, and for samples the monotonic time of their end.
HEADER = struct.Struct("=BIq")

_QUEUED_BLOCKS = 50
_CARD_NUMBER = re.compile(r"\s*\((plug)?hw:(?P<card>\d+),\d+\)$")


class Message(IntEnum):
    OPENED = 0
    FAILED = 1
    SAMPLES = 2
    SAMPLES_AFTER_LOSS = 3


_Send = Callable[[Message, bytes, int], None]


def choose_device(name: str, devices: Sequence[Mapping[str, Any]]) -> Mapping[str, Any]:
    """The one input called `name`, in full or up to a colon. ALSA's card numbers change, so they are ignored.

    Any looser match could pick another input while the right one is unplugged.
    """
    inputs = [device for device in devices if device["max_input_channels"] > 0]
    wanted = _plain(name)
    matches = [device for device in inputs if _plain(device["name"]) == wanted] or [
        device for device in inputs if _plain(device["name"]).startswith(f"{wanted}:")
    ]
    if len(matches) == 1:
        return matches[0]
    listed = ", ".join(f'"{device["name"]}"' for device in matches or inputs) or "none"
    if matches:
        raise LookupError(f"more than one input has this name: {listed}")
    raise LookupError(f"no input has this name, or it is in use; the free inputs are: {listed}")


def _plain(name: str) -> str:
    return " ".join(_CARD_NUMBER.sub("", name.strip()).casefold().split())


class Collector:
    """PortAudio's callback. It never waits: a block that finds the queue full is dropped."""

    def __init__(self, rate_hz: int) -> None:
        self.blocks: queue.Queue[tuple[Message, bytes, int]] = queue.Queue(_QUEUED_BLOCKS)
        self._rate_hz = rate_hz
        self._kind = Message.SAMPLES

    def __call__(self, data: Any, frames: int, times: Any, status: Any) -> None:
        # The break may lie anywhere inside a block that PortAudio marks.
        if status.input_overflow or status.input_underflow or self.blocks.full():
            self._kind = Message.SAMPLES_AFTER_LOSS
            return
        age_s = times.currentTime - times.inputBufferAdcTime - frames / self._rate_hz
        # Some host APIs leave these times at zero or fill them with nonsense.
        age_ns = round(age_s * 1e9) if 0 < age_s < 1 else 0
        self.blocks.put_nowait((self._kind, bytes(data), time.monotonic_ns() - age_ns))
        self._kind = Message.SAMPLES


def _capture(name: str, rate_hz: int, highest_channel: int, block_frames: int, send: _Send) -> None:
    try:
        import sounddevice
    except OSError as error:
        raise OSError(f"{error}; install it (Debian package libportaudio2)") from error

    device = choose_device(name, sounddevice.query_devices())
    if highest_channel > device["max_input_channels"]:
        raise LookupError(f"it has no channel {highest_channel}, only {device['max_input_channels']}")
    # Asked for one channel, a sound server mixes left and right, which halves a microphone on one side.
    channels = min(max(2, highest_channel), device["max_input_channels"])
    collector = Collector(rate_hz)
    stream = sounddevice.RawInputStream(
        device=device["index"],
        samplerate=rate_hz,
        channels=channels,
        dtype="float32",
        blocksize=block_frames,
        latency=block_frames / rate_hz,
        callback=collector,
    )
    stream.start()
    hardware = _CARD_NUMBER.search(device["name"])
    card = int(hardware["card"]) if hardware else None
    opened = {"name": _CARD_NUMBER.sub("", device["name"]), "channels": channels, "card": card}
    send(Message.OPENED, json.dumps(opened).encode(), 0)
    while True:
        send(*collector.blocks.get())


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _main() -> None:
    # A terminal or systemd signals the whole group. The parent decides when capture ends.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    # Whatever a sound library prints must not land among the samples.
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def send(kind: Message, payload: bytes, end_ns: int) -> None:
        output.write(HEADER.pack(kind, len(payload), end_ns) + payload)
        output.flush()

    try:
        rate_hz, highest_channel, block_frames = map(int, sys.argv[2:])
        _capture(sys.argv[1], rate_hz, highest_channel, block_frames, send)
    except Exception as error:
        send(Message.FAILED, str(error).encode(errors="replace"), 0)
    finally:
        # Not a normal exit, which waits for PortAudio to close the stream.
        os._exit(1)


if __name__ == "__main__":
    _main()
