"""The commands and data lines of Rion's NL-42, NL-52, NL-43 and NL-53.

`Measure` is never sent: the live level needs no measurement, and the meter's own is left to run.
"""

import re
from contextlib import suppress
from dataclasses import dataclass

from drivers.errors import InstrumentError
from drivers.meters.asking import naming
from drivers.readings import Flag, is_possible
from drivers.transport import ReplyError, Transport

REPLY_TIMEOUT_S = 3.0
STREAM_PERIOD_S = 0.1
COUNTER_WRAP = 600
ANY_WORD = "[ -~]+"

_STOP_STREAM = b"\x1a"
# Longer than the time from one line of a stream to the next.
_QUIET_S = 0.2
_RESULT = re.compile(r"R\+(\d{4})")
_REFUSALS = {
    "0001": "unknown command",
    "0002": "bad parameter",
    "0003": "not that kind of command",
    "0004": "not possible in the meter's present state",
}
# The fixed width is the only check that no digit was lost on the line.
_LEVEL = re.compile(r"(?=.{5}$) *-?\d+\.\d")
_OTHER = r"[ \d.-]*"
_MARKS = r" *(?P<overload>[01]), *(?P<under_range>[01])"
_STREAM_LINE = re.compile(rf" *(?P<counter>\d{{1,3}}),(?P<level>{_OTHER}),(?:{_OTHER},){{5}}{_MARKS}")
_DISPLAY_LINE = re.compile(rf"(?P<level>{_OTHER}),(?:{_OTHER},){{13}}{_MARKS}(?:,{_OTHER}){{48}}")


class RefusedError(ReplyError):
    """The meter answered with a result code other than success."""


@dataclass(frozen=True, slots=True)
class Spot:
    """The main channel's Lp. A line's Leq and Lmax are left alone: they may cover the whole run."""

    level_db: float
    flags: int


def stream_spot(line: str) -> tuple[int, Spot]:
    """The counter and level in a line of the NL-42's or NL-52's `DRD?`."""
    found = _STREAM_LINE.fullmatch(line)
    if not found or not 1 <= int(found["counter"]) <= COUNTER_WRAP:
        raise ReplyError(f"DRD? gave {line[:60]!r}, not a counter and the 8 fields of an NL-42 or NL-52")
    return int(found["counter"]), _spot("DRD?", found)


def display_spot(line: str) -> Spot:
    """The level in the NL-43's or NL-53's reply to `DOD?`."""
    if not (found := _DISPLAY_LINE.fullmatch(line)):
        raise ReplyError(
            f"DOD? gave {line.count(',') + 1} fields starting {line[:30]!r}, "
            "not the 64 of an NL-43 or NL-53 without band data"
        )
    return _spot("DOD?", found)


def _spot(command: str, found: re.Match[str]) -> Spot:
    if not (_LEVEL.fullmatch(found["level"]) and is_possible(float(found["level"]))):
        raise ReplyError(f"{command} gave {found['level']!r}, which is not a level")
    flags = Flag.OVERLOAD * int(found["overload"]) | Flag.UNDER_RANGE * int(found["under_range"])
    return Spot(float(found["level"]), flags)


class RionProtocol:
    """`rest_s` is the time left between a reply and the next command."""

    def __init__(self, transport: Transport, rest_s: float) -> None:
        self.rest_s = rest_s
        self._transport = transport
        self._heard_s = transport.now_s() - rest_s

    def settle(self) -> None:
        """End a stream that an earlier connection left running."""
        with suppress(ReplyError):
            self._transport.read_some(_QUIET_S)
            self.stop_stream()

    def command(self, command: str) -> None:
        self._transport.pause(self._heard_s + self.rest_s - self._transport.now_s())
        self._transport.write(f"{command}\r\n".encode("ascii"))
        if (line := self._reply(command)).lower().endswith(command.lower()):
            line = self._reply(command)
        if not (result := _RESULT.fullmatch(line.strip())):
            raise ReplyError(f"{command} gave {line[:60]!r}, not a result code")
        if result[1] != "0000":
            raise RefusedError(f"{command} gave {result[0]} ({_REFUSALS.get(result[1], 'an unknown code')})")

    def request(self, command: str) -> str:
        self.command(command)
        return self._reply(command)

    def word(self, command: str, form: str = ANY_WORD) -> str | None:
        """A short reply, or None if the meter refuses the request."""
        try:
            word = self.request(command).strip()
        except RefusedError:
            return None
        if not re.fullmatch(form, word):
            raise ReplyError(f"{command} gave {word[:60]!r}")
        return word

    def line(self) -> str:
        """The next line, less the ready prompt that may stand before it."""
        try:
            line = self._transport.read_line(REPLY_TIMEOUT_S)
        finally:
            self._heard_s = self._transport.now_s()
        return line.decode("ascii", "replace").lstrip("$").rstrip("\r")

    def start_stream(self) -> None:
        try:
            self.command("DRD?")
        except RefusedError:
            raise
        except ReplyError:
            # It may have begun all the same.
            self.stop_stream()
            raise

    def stop_stream(self) -> None:
        self._transport.write(_STOP_STREAM)
        # A line still on its way would be taken for the next reply.
        self._transport.drain(_QUIET_S)

    def abandon_stream(self) -> None:
        """On the way out, when there is no time to wait and the port may be gone."""
        with suppress(InstrumentError):
            self._transport.write(_STOP_STREAM)

    def _reply(self, command: str) -> str:
        with naming(command):
            return self.line()
