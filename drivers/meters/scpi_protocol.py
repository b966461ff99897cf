"""What SCPI instruments have in common: `*IDN?`, and the forms of numbers and switches."""

import re

from drivers.instrument import Instrument, identified
from drivers.meters.asking import naming
from drivers.readings import Flag, is_possible
from drivers.transport import ReplyError, Transport

_REPLY_TIMEOUT_S = 2.0
_IDENTITY = re.compile(r"(?=.*[A-Za-z])([^,]+),([^,]+),([^,]*),([^,]*)")
_NUMBER = r"(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)"
_LEVEL = re.compile(
    rf"{_NUMBER} *(?:DB ?(?:SPL|(?P<bare>[ABCZ])|\((?P<bracketed>[ABCZ])\))?)?(?:, *(?P<status>[A-Z]+))?"
)
_SECONDS = re.compile(rf"{_NUMBER} *(?:S|SEC)?(?:, *OK)?")
_STATUSES = {None: 0, "OK": 0, "OVLD": Flag.OVERLOAD, "LOW": Flag.UNDER_RANGE}
_SWITCHES = {"0": False, "+0": False, "OFF": False, "1": True, "+1": True, "ON": True}


def parse_level(query: str, reply: str, weighting: str) -> tuple[float, int]:
    """A level in dB and its flags. A reply that names another weighting is refused."""
    found = _LEVEL.fullmatch(reply.upper())
    # SCPI writes infinity and "not a number" as 9.9E37 and 9.91E37.
    if not (found and found["status"] in _STATUSES and is_possible(float(found["number"]))):
        raise ReplyError(f"{query} gave {reply[:60]!r}, which is not a level")
    if (found["bare"] or found["bracketed"]) not in (None, weighting):
        raise ReplyError(f"{query} gave {reply!r}, which is not {weighting}-weighted")
    return float(found["number"]), _STATUSES[found["status"]]


def parse_seconds(query: str, reply: str) -> float:
    if not (found := _SECONDS.fullmatch(reply.upper())):
        raise ReplyError(f"{query} gave {reply[:60]!r}, which is not a time in seconds")
    return float(found["number"])


def parse_switch(query: str, reply: str) -> bool:
    if reply.upper() not in _SWITCHES:
        raise ReplyError(f"{query} gave {reply[:60]!r}, not 0, 1, OFF or ON")
    return _SWITCHES[reply.upper()]


class ScpiProtocol:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._identity = ""

    def identify(self) -> Instrument:
        self._identity = self.ask("*IDN?")
        if not (self._identity.isprintable() and (found := _IDENTITY.fullmatch(self._identity))):
            raise ReplyError(
                f"*IDN? gave {self._identity[:60]!r}, not a maker, model, serial number and version"
            )
        maker, model, serial_number, firmware = (field.strip() for field in found.groups())
        return identified(f"{maker} {model}", serial_number, firmware)

    def send(self, command: str) -> None:
        # IEEE 488.2 takes the CR for a space, and many serial instruments need it.
        self._transport.write(f"{command}\r\n".encode("ascii"))

    def ask(self, query: str) -> str:
        self.send(query)
        with naming(query):
            return self._transport.read_line(_REPLY_TIMEOUT_S).decode("ascii", "replace").strip()

    def ask_all(self, queries: dict[str, str]) -> dict[str, str]:
        """Replies carry no names, so `*IDN?` closes the round: a line too many or too few moves it."""
        replies = {meaning: self.ask(query) for meaning, query in queries.items()}
        if (reply := self.ask("*IDN?")) != self._identity:
            raise ReplyError(f"the replies are out of step: *IDN? gave {reply[:60]!r}")
        return replies
