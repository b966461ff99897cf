"""SeedLink version 3: a handshake in lines, then numbered miniSEED records."""

import re

from drivers.files.miniseed_records import DamagedRecordError, parse_record
from drivers.transport import ReplyError, Transport

_REPLY_S = 10.0
_HEADER = re.compile(rb"SL[0-9A-Fa-f]{6}")
_SMALLEST_RECORD_BYTES = 128
_LARGEST_RECORD_BYTES = 65536


class SeedLinkProtocol:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def subscribe(self, network: str, station: str, selectors: list[str], sequence: int | None) -> str:
        """Starts the stream, at `sequence` if the server will, and gives the server's name for itself."""
        server = self._ask("HELLO")
        if not server.lower().startswith("seedlink"):
            raise self._transport.error(f"not a SeedLink server: it answered HELLO with {server[:40]!r}")
        self._line("HELLO")
        if self._ask(f"STATION {station} {network}") != "OK":
            raise self._transport.error(f"the server has no station {station} in network {network}")
        for selector in selectors:
            if self._ask(f"SELECT {selector}") != "OK":
                raise self._transport.error(f"the server refused the channel {selector}")
        # Servers differ on whether this number is included. Asking for the last one seen loses none.
        resumed = sequence is not None and self._ask(f"DATA {sequence:06X}") == "OK"
        if not resumed and self._ask("DATA") != "OK":
            raise self._transport.error("the server refused to send data")
        self._transport.write(b"END\r\n")
        return server.partition("::")[0].strip()[:60]

    def packet(self, silence_s: float) -> tuple[int, bytes]:
        """The next record, with its sequence number."""
        try:
            header = self._transport.read(2, silence_s)
            if header != b"SL":
                cause = "ended the stream" if header in (b"EN", b"ER") else f"sent {header!r} for a packet"
                raise self._transport.error(f"the server {cause}")
            header += self._transport.read(6, _REPLY_S)
            if not _HEADER.fullmatch(header):
                raise self._transport.error(f"the server sent {header!r} for a packet")
            return int(header[2:], 16), self._record()
        except ReplyError as error:
            raise self._transport.error(f"the data stopped ({error}); check `channels`") from None

    def _record(self) -> bytes:
        """Only the record itself says how long it is."""
        data = self._transport.read(_SMALLEST_RECORD_BYTES, _REPLY_S)
        while True:
            try:
                parse_record(data, unpack=False)
            except DamagedRecordError as error:
                if not 0 < error.lacks_bytes <= _LARGEST_RECORD_BYTES - len(data):
                    raise self._transport.error(f"a packet cannot be read: {error}") from None
                data += self._transport.read(error.lacks_bytes, _REPLY_S)
            else:
                return data

    def _ask(self, command: str) -> str:
        self._transport.write(command.encode() + b"\r\n")
        return self._line(command)

    def _line(self, command: str) -> str:
        try:
            line = self._transport.read_line(_REPLY_S).decode("ascii", "replace")
        except ReplyError as error:
            raise self._transport.error(f"{command}: {error}; is this a SeedLink port?") from None
        return "".join(filter(str.isprintable, line)).strip()
