"""Samples from a sound card through sounddevice, placed on the computer's clock."""

import json
import os
import selectors
import subprocess
import sys
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from drivers import audio_capture
from drivers.audio_capture import HEADER, Message
from drivers.audio_mixer import Mixer
from drivers.driver import Host, Instrument
from drivers.errors import InstrumentError
from drivers.readings import SECOND_NS, Samples
from drivers.timeline import Timeline

_OPEN_TIMEOUT_S = 15
_STALL_TIMEOUT_S = 4
_POLL_S = 0.75
_PIPE_BYTES = 256 * 1024


def _check_name(device: str) -> str:
    if not device.strip() or "\0" in device:
        raise ValueError("must be the name of an audio input")
    return device


DeviceName = Annotated[str, AfterValidator(_check_name)]


def read_audio(
    host: Host, device: str, rate_hz: int, channels: Sequence[int], blocks_per_s: int
) -> Generator[Samples, None, None]:
    """Blocks from these channels, counted from 1, of the named input, until `host.stop` is set."""
    try:
        with _capture_process(device, rate_hz, max(channels), rate_hz // blocks_per_s) as (pipe, process_id):
            opened = json.loads(_receive(host, pipe, _OPEN_TIMEOUT_S, "it did not open")[1])
            columns = [channel - 1 for channel in channels]
            with closing(Mixer(opened["name"], opened.get("card"), process_id)) as mixer:
                host.check_input(mixer.input())
                host.identify(Instrument(opened["name"]))
                for block in _blocks(host, pipe, rate_hz, opened["channels"], columns):
                    host.check_input(mixer.input())
                    yield block
    except _StoppedError:
        return
    except (InstrumentError, OSError) as error:
        raise InstrumentError(f'audio input "{device}": {error}') from error


class _StoppedError(Exception):
    """The host wants no more."""


@contextmanager
def _capture_process(
    device: str, rate_hz: int, highest_channel: int, block_frames: int
) -> Iterator[tuple[int, int]]:
    """Yields the pipe that the process writes to, and its process id."""
    # Not at the top, since Windows lacks it and must still load a site file that has a microphone.
    import fcntl

    numbers = map(str, (rate_hz, highest_channel, block_frames))
    command = [sys.executable, "-P", audio_capture.__file__, device, *numbers]
    process = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    assert process.stdin
    assert process.stdout
    # So that a block passes in one piece. Only Linux can, and only up to the user's quota.
    with suppress(AttributeError, OSError):
        fcntl.fcntl(process.stdout, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    with process.stdin, process.stdout:
        try:
            yield process.stdout.fileno(), process.pid
        finally:
            # Closing a hung stream can hang too. The kernel frees the device of a killed process.
            process.kill()
            with suppress(subprocess.TimeoutExpired):
                process.wait(2)


def _blocks(host: Host, pipe: int, rate_hz: int, channel_count: int, columns: list[int]) -> Iterator[Samples]:
    timeline = Timeline()
    last_end_ns, resuming = 0, False
    while True:
        kind, payload, captured_ns = _receive(host, pipe, _STALL_TIMEOUT_S, "no samples arrived")
        frames = np.frombuffer(payload, np.float32).reshape(-1, channel_count)
        data = np.array([frames[:, column] for column in columns]).T
        duration_ns = len(data) * SECOND_NS // rate_hz
        # The block may have waited in the queue, and the wall clock may have been stepped meanwhile.
        seen_end_ns = host.now_ns() - (time.monotonic_ns() - captured_ns)
        if kind == Message.SAMPLES_AFTER_LOSS:
            host.overflow()
            timeline.interrupt()
            resuming = True
        # Jitter must not close the gap, or put the block on top of the one before.
        if resuming and 0 <= last_end_ns - (seen_end_ns - duration_ns) < 2 * SECOND_NS:
            continue
        start_ns, last_end_ns = timeline.place(duration_ns, seen_end_ns)
        resuming = False
        yield Samples(start_ns, last_end_ns, rate_hz, data)


def _receive(host: Host, pipe: int, timeout_s: int, complaint: str) -> tuple[int, bytes, int]:
    deadline = time.monotonic() + timeout_s

    def read(size: int) -> bytes:
        received = b""
        while len(received) < size:
            ready = selector.select(_POLL_S)
            if host.stop.is_set():
                raise _StoppedError
            if ready:
                if not (more := os.read(pipe, size - len(received))):
                    raise InstrumentError("its capture process ended")
                received += more
            elif time.monotonic() > deadline:
                raise InstrumentError(f"{complaint} in {timeout_s} s")
        return received

    with selectors.PollSelector() as selector:
        selector.register(pipe, selectors.EVENT_READ)
        kind, size, captured_ns = HEADER.unpack(read(HEADER.size))
        payload = read(size)
    if kind == Message.FAILED:
        raise InstrumentError(payload.decode())
    return kind, payload, captured_ns
