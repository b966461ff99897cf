"""Transports with no port behind them, on a clock that moves only when they wait."""

import json
import math
import threading
from collections import deque
from contextlib import contextmanager, suppress
from types import SimpleNamespace

from drivers.driver import Host
from drivers.errors import InstrumentError
from drivers.readings import SECOND_NS
from drivers.registry import BUILT_IN, driver_class
from drivers.traffic import HEADING, Kind
from drivers.transport import StopRequestedError, Transport

EPOCH_NS = 1_772_000_000 * SECOND_NS


class Bench(Transport):
    """Joins a protocol to `answer`, which is called like a simulator's `exchange`.

    While the protocol waits for input, `answer` is called at least every `tick_s`.
    """

    def __init__(self, answer=None, piece=4096, tick_s=math.inf):
        super().__init__("bench", threading.Event())
        self.answer = answer
        self.piece, self.tick_s = piece, tick_s
        self.seconds = 0.0
        self.written = []
        self.host = Host(self._stop)
        self.host.now_ns = lambda: EPOCH_NS + round(self.seconds * SECOND_NS)
        self._on_the_wire = b""

    def write(self, data):
        self.written.append(data)
        self._on_the_wire += self.answer(data)

    def close(self):
        pass

    def now_s(self):
        return self.seconds

    def pause(self, seconds):
        super().pause(0)
        self.seconds += max(seconds, 0)

    def unread(self):
        return bytes(self._received) + self._on_the_wire

    def _receive(self, wait_s):
        if not self._on_the_wire:
            self.seconds += min(wait_s, self.tick_s)
            self._on_the_wire = self.answer(b"")
        data, self._on_the_wire = self._on_the_wire[: self.piece], self._on_the_wire[self.piece :]
        return data


def say(command, *replies):
    """One exchange of a protocol whose lines end in CR LF."""
    return f"{command}\r\n".encode(), "".join(f"{reply}\r\n" for reply in replies).encode()


@contextmanager
def transcript(exchanges, piece=4096):
    """Plays (sent, reply) pairs of bytes. Fails on a wrong write, an unread reply or an unused exchange."""
    left = deque(exchanges)

    def answer(sent):
        if not sent:
            return b""
        assert left, f"wrote {sent!r} after the transcript ended"
        expected, reply = left.popleft()
        assert sent == expected, f"wrote {sent!r}, not {expected!r}"
        return reply

    bench = Bench(answer, piece)
    yield bench
    assert not left, f"never wrote {left[0][0]!r}"
    assert not bench.unread(), f"never read {bench.unread()!r}"


class _Replayed(Bench):
    """Gives what was received, no sooner than it was, and only once what came before it has been sent."""

    def __init__(self, port, events):
        super().__init__()
        self.port = port
        self._events = deque(events)

    def write(self, data):
        while self._events and self._events[0][1] == Kind.RECEIVED:
            self._on_the_wire += self._next()
        if not self._events or self._events[0][1] == Kind.CLOSED:
            raise StopRequestedError
        expected = self._next()
        assert data == expected, f"wrote {data!r} at {self.seconds:.3f} s, not {expected!r}"

    def _receive(self, wait_s):
        if data := self._on_the_wire:
            self._on_the_wire = b""
            return data
        if not self._events:
            raise StopRequestedError
        seconds, kind, _ = self._events[0]
        if kind == Kind.CLOSED and self.seconds > seconds:
            raise StopRequestedError
        if kind == Kind.RECEIVED and seconds <= self.seconds + wait_s:
            return self._next()
        self.seconds += wait_s
        return b""

    def _next(self):
        seconds, _, text = self._events.popleft()
        self.seconds = max(self.seconds, seconds)
        return text.encode("latin-1")


def replay(*paths, kind=None):
    """Runs a traffic log, older file first, through its driver, or through `kind` for one that is not built in.

    Gives the `readings`, `host` and final `error` of each connection whose opening is in the log. Fails if the
    driver now writes anything other than it did.
    """
    connections = []
    for path in paths:
        text = path.read_text()
        assert text.startswith(HEADING.decode()), f"{path} is not a traffic log"
        for line in text.splitlines()[1:]:
            # A power cut can leave half a line.
            with suppress(ValueError):
                _, seconds, event, value = line.split(" ", 3)
                if event == Kind.OPENED:
                    connections.append((json.loads(value), []))
                elif connections:
                    connections[-1][1].append((float(seconds), event, json.loads(value)))
    return [_replay(keys, events, kind) for keys, events in connections]


def _replay(keys, events, kind):
    class_name = keys.pop("driver")
    if kind is None:
        (name,) = (name for name, place in BUILT_IN.items() if place.endswith(f":{class_name}"))
        kind = driver_class(name)
    bench = _Replayed(keys["port"], events)
    run = SimpleNamespace(readings=[], host=bench.host, error=None)
    try:
        for reading in kind.model_validate(keys).converse(bench, bench.host):
            run.readings.append(reading)
    except InstrumentError as error:
        run.error = str(error)
    except StopRequestedError:
        pass
    return run
