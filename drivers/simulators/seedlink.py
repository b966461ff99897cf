"""A simulated SeedLink 3 server on loopback, which plays the miniSEED records that it is given."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from fnmatch import fnmatchcase

import numpy as np
from numpy.typing import ArrayLike

from drivers.files.miniseed_records import Source, pack_records, parse_record
from drivers.simulators.serve import serve_connections


def seedlink_records(
    counts: Mapping[str, ArrayLike], start_ns: int, rate_hz: float, station: str = "SIM"
) -> list[bytes]:
    """Each channel's samples as records of network XX, in the order in which a digitiser would fill them."""

    def end_ns(data: bytes) -> float:
        record = parse_record(data, unpack=True)
        return record.start_ns + len(record.values()) * 1e9 / rate_hz

    records = []
    for channel, values in counts.items():
        samples = np.rint(np.asarray(values)).astype(np.int32)
        records += pack_records(Source("XX", station, "00", channel), start_ns, rate_hz, samples)
    return sorted(records, key=end_ns)


class SeedLinkSimulator:
    """Serves one client at a time. One that does not ask to resume gets every record from the first."""

    def __init__(self, records: Iterable[bytes] = ()) -> None:
        self.commands: list[str] = []
        self._records: list[tuple[Source, bytes]] = []
        self._client: _Client | None = None
        self.publish(records)

    def publish(self, records: Iterable[bytes]) -> None:
        self._records += [(parse_record(data, unpack=False).source, data) for data in records]

    def hang_up(self) -> None:
        if self._client:
            self._client.close()

    def freeze(self) -> None:
        """The present connection stays open, and sends nothing more."""
        if self._client:
            self._client.is_streaming = False

    def connect(self) -> "_Client":
        self._client = _Client(self._records, self.commands)
        return self._client

    def serving(self) -> AbstractContextManager[int]:
        """Gives the TCP port on 127.0.0.1."""
        return serve_connections(self)


class _Client:
    """One connection, and what it has asked for."""

    def __init__(self, records: list[tuple[Source, bytes]], commands: list[str]) -> None:
        self.is_open = True
        self._records, self._commands = records, commands
        self._input = b""
        self._station = ("", "")
        self._selectors: list[str] = []
        self._next = 0
        self.is_streaming = False

    def close(self) -> None:
        self.is_open = False

    def exchange(self, received: bytes) -> bytes:
        *lines, self._input = (self._input + received).replace(b"\r", b"\n").split(b"\n")
        commands = [line.decode("ascii", "replace") for line in lines if line]
        self._commands += commands
        replies = b"".join(map(self._answer, commands))
        return replies + b"".join(self._packets())

    def _answer(self, command: str) -> bytes:
        match command.upper().split():
            case ["HELLO"]:
                return b"SeedLink v3.1 (simulated) :: SLPROTO:3.1\r\nleqd simulator\r\n"
            case ["STATION", station, network] if self._has(network, station):
                self._station = network, station
            case ["SELECT", selector]:
                self._selectors.append(selector)
            case ["DATA"]:
                self._next = 0
            case ["DATA", number] if all(digit in "0123456789ABCDEF" for digit in number):
                self._next = int(number, 16)
            case ["END"]:
                self.is_streaming = True
                return b""
            case _:
                return b"ERROR\r\n"
        return b"OK\r\n"

    def _packets(self) -> Iterator[bytes]:
        while self.is_streaming and self._next < len(self._records):
            source, data = self._records[self._next]
            name = source.location + source.channel
            wanted = any(fnmatchcase(name, f"*{selector}") for selector in self._selectors or ["*"])
            if wanted and source[:2] == self._station:
                yield b"SL%06X" % self._next + data
            self._next += 1

    def _has(self, network: str, station: str) -> bool:
        return not self._records or any(source[:2] == (network, station) for source, _ in self._records)
