"""The NSRT_mk3_Dev and mk4_Dev, after Convergence Instruments' "NSRT_mk4_Dev Com Protocol" (2025-02-06)."""

import struct
from contextlib import suppress

from drivers.instrument import Instrument, identified
from drivers.transport import ReplyError, Transport

_READ = 0x8000_0000
_LEQ, _WEIGHTING, _TIME_CONSTANT = 0x11, 0x20, 0x22
_MODEL, _SERIAL_NUMBER, _FIRMWARE = 0x31, 0x32, 0x33
_WEIGHTINGS = "CAZ"
_ACKNOWLEDGED = b"\x06"
_LONGEST_TEXT = 32

_REPLY_TIMEOUT_S = 1.0
_QUIET_S = 0.02


class NsrtProtocol:
    """Replies are bare bytes, so one too many or too few shifts all that follow. Each raises ReplyError."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def identity(self) -> Instrument:
        # Nothing more is sent to a stranger: the next requests hold bytes that switch other meters off.
        if not (model := self._text(_MODEL)).upper().startswith("NSRT"):
            raise ReplyError(f"its model is {model!r}")
        return identified(f"Convergence {model}", self._text(_SERIAL_NUMBER), self._text(_FIRMWARE))

    def take_leq_db(self) -> float:
        """The Leq since the last call. Never asked twice, for asking begins the next."""
        return self._float(_LEQ)

    def time_constant_s(self) -> float:
        return self._float(_TIME_CONSTANT)

    def weighting(self) -> str:
        """Also proves that the replies up to here were in step."""
        self._request(_READ | _WEIGHTING, 1)
        reply = self._transport.read(1, _REPLY_TIMEOUT_S)
        with suppress(ReplyError):
            reply += self._transport.read_some(_QUIET_S)
        if len(reply) > 1 or reply[0] >= len(_WEIGHTINGS):
            raise ReplyError(f"replies are out of step: the weighting came as {reply[:8].hex(' ')}")
        return _WEIGHTINGS[reply[0]]

    def write_a_weighting(self) -> None:
        """Goes to flash memory that lasts about 10,000 writes."""
        self._request(_WEIGHTING, 1, bytes([_WEIGHTINGS.index("A")]))
        if (reply := self._transport.read(1, _REPLY_TIMEOUT_S)) != _ACKNOWLEDGED:
            raise ReplyError(f"setting A weighting was answered with {reply.hex()}")

    def _float(self, command: int) -> float:
        self._request(_READ | command, 4)
        return float(struct.unpack("<f", self._transport.read(4, _REPLY_TIMEOUT_S))[0])

    def _text(self, command: int) -> str:
        self._request(_READ | command, _LONGEST_TEXT)
        text = self._transport.read_line(_REPLY_TIMEOUT_S, b"\0", _LONGEST_TEXT).decode("latin-1")
        # It may or may not be padded to the count.
        self._transport.drain()
        if not (text.isascii() and text.isprintable()):
            raise ReplyError(f"it sent {text!a} for a name")
        return text

    def _request(self, command: int, count: int, data: bytes = b"") -> None:
        self._transport.write(struct.pack("<III", command, 0, count) + data)
