"""A Raspberry Shake's UDP datacast."""

import errno
import re
import socket
import time
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import suppress
from ipaddress import IPv4Address

from pydantic import field_validator

from drivers.driver import Host, Instrument
from drivers.errors import InstrumentError
from drivers.geophones.alignment import END_OF_TIME_NS, Aligner, velocity_axis
from drivers.geophones.gaps import Gaps
from drivers.geophones.shake_clock import FAR_NS, ShakeClock
from drivers.geophones.shake_packets import RATES_HZ, Address, OneSender, Packet, parse_packet
from drivers.geophones.shake_sensor import CountsDriver, shake_band_hz
from drivers.readings import SECOND_NS, Samples
from drivers.vibration import Sensor

_LISTEN = re.compile(r"([A-Za-z0-9][A-Za-z0-9.-]{0,62}):([0-9]{1,5})")
# How long a packet waits for one that should have come before it: one packet's length, and a little more.
_REORDER_S = 0.35
_TICK_S = 0.05
_LARGEST_DATAGRAM = 8192
# The kernel grants no more than twice net.core.rmem_max.
_RECEIVE_BUFFER_BYTES = 8 << 20
_LARGEST_BACKLOG = 20_000
# What a replay of the maker's recordings has between its packets, and at its end.
_NOT_DATA = (b"", b"TERM")
_CAUSES = {
    errno.EADDRINUSE: "the UDP port is in use by another program or station",
    errno.EADDRNOTAVAIL: "this computer has no such address; `listen` is its own address, not the Shake's",
    errno.EACCES: "permission denied; use a port above 1023",
}


class Shake(CountsDriver):
    listen: str
    sender: str | None = None
    channels: tuple[str, ...] = ("EHZ",)

    @field_validator("listen")
    @classmethod
    def _check_listen(cls, listen: str) -> str:
        match = _LISTEN.fullmatch(listen)
        if not match or ".." in listen or not 1 <= int(match[2]) <= 65535:
            raise ValueError(f"{listen!r} is not this computer's address and a port, like 192.168.1.5:8888")
        return listen

    @field_validator("sender")
    @classmethod
    def _check_sender(cls, sender: str) -> str:
        try:
            return str(IPv4Address(sender))
        except ValueError:
            raise ValueError(f"{sender!r} is not the Shake's IP address, like 192.168.1.20") from None

    @field_validator("channels")
    @classmethod
    def _check_channels(cls, channels: tuple[str, ...]) -> tuple[str, ...]:
        if channels[0][0] not in RATES_HZ:
            raise ValueError(f"a Shake has no channel {channels[0]}; its geophones are EHZ, EHN, EHE or SHZ")
        return channels

    @property
    def rate_hz(self) -> float:
        return RATES_HZ[self.channels[0][0]]

    def sensor(self) -> Sensor:
        return self._sensor(shake_band_hz(self.rate_hz))

    def read(self, host: Host) -> Generator[Samples, None, None]:
        stream = PacketStream(self, host)
        backlog: deque[tuple[bytes, Address]] = deque()
        try:
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as port:
                port.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
                address, _, number = self.listen.rpartition(":")
                port.bind((address, int(number)))
                host.identify(Instrument("Raspberry Shake"))
                while not host.stop.is_set():
                    _collect(port, backlog)
                    while backlog:
                        stream.receive(*backlog.popleft(), time.monotonic())
                    for block in stream.ready(time.monotonic()):
                        yield block
                        # The kernel's buffer may be small, so empty it between blocks too.
                        _collect(port, backlog, wait_s=0)
                yield from stream.rest()
        except OSError as error:
            raise InstrumentError(
                f"{self.listen}: {_CAUSES.get(error.errno or 0, error.strerror)}"
            ) from error


def _collect(port: socket.socket, backlog: deque[tuple[bytes, Address]], wait_s: float = _TICK_S) -> None:
    port.settimeout(0 if backlog else wait_s)
    with suppress(TimeoutError, BlockingIOError):
        while len(backlog) < _LARGEST_BACKLOG:
            backlog.append(port.recvfrom(_LARGEST_DATAGRAM))
            port.settimeout(0)


class PacketStream:
    """Datagrams in, blocks out. `now_s` is a clock that is never stepped."""

    def __init__(self, shake: Shake, host: Host) -> None:
        self._shake, self._host = shake, host
        self._one_sender = OneSender(host)
        self._clock = ShakeClock(host, shake.rate_hz)
        self._gaps = Gaps(host, shake.channels)
        self._said: set[str] = set()
        self._left_over: list[Samples] = []
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._aligner = Aligner(len(self._shake.channels), self._shake.rate_hz)
        # For each packet: when its wait is over, and the time of its last sample's end.
        self._waiting: deque[tuple[float, int]] = deque()
        self._horizon_ns = self._latest_ns = 0

    def receive(self, datagram: bytes, source: Address, now_s: float) -> None:
        if datagram.strip() in _NOT_DATA:
            return
        if self._shake.sender not in (None, source[0]):
            self._say_once("stranger", f"packets from {source[0]} are ignored, since it is not `sender`")
        elif (packet := parse_packet(datagram)) is None:
            self._say_once("garbage", f"{source[0]} sent {datagram[:40]!r}, which is not a Shake's packet")
        elif packet.channel in self._shake.channels:
            self._place(self._one_sender.admit(source, packet, now_s), now_s)
        elif velocity_axis(packet.channel):
            unused = f"the geophone {packet.channel} is not being measured; add it to `channels`"
            self._say_once(packet.channel, unused)

    def ready(self, now_s: float) -> Iterator[Samples]:
        self._place(self._one_sender.take_over(now_s), now_s - _REORDER_S)
        while self._waiting and self._waiting[0][0] <= now_s:
            self._horizon_ns = max(self._horizon_ns, self._waiting.popleft()[1])
        return self._blocks(self._horizon_ns)

    def rest(self) -> Iterator[Samples]:
        return self._blocks(END_OF_TIME_NS)

    def _blocks(self, horizon_ns: int) -> Iterator[Samples]:
        left_over, self._left_over = self._left_over, []
        yield from self._gaps.reported(left_over)
        yield from self._gaps.reported(self._aligner.take(horizon_ns))

    def _place(self, packets: list[Packet], now_s: float) -> None:
        for packet in packets:
            for start_ns, placed in self._clock.place(packet, now_s):
                self._add(start_ns, placed, now_s)

    def _add(self, start_ns: int, packet: Packet, now_s: float) -> None:
        if start_ns < self._latest_ns - FAR_NS:
            # The computer's clock was set back, and the data has followed it.
            self._left_over += self._aligner.take(END_OF_TIME_NS)
            self._start_afresh()
        self._latest_ns = max(self._latest_ns, start_ns)
        axis = self._shake.channels.index(packet.channel)
        if not self._aligner.add(axis, start_ns, packet.counts):
            self._aligner.contradict(axis, start_ns)
        end_ns = start_ns + round(len(packet.counts) * SECOND_NS / self._shake.rate_hz)
        self._waiting.append((now_s + _REORDER_S, end_ns))

    def _say_once(self, topic: str, cause: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            self._host.fault(cause)
