"""The `#` functions of Svantek's SVAN 971, SV 971A and SV 973.

`#1,S0;` is never sent: it would end the meter's own log. Nor are the functions that answer in binary.
"""

import math
import re
from dataclasses import dataclass

from drivers.meters.asking import naming
from drivers.readings import Flag, is_possible
from drivers.transport import ReplyError, Transport

_REPLY_TIMEOUT_S = 3.0
_LONGEST_REPLY = 4096
_SETTING = re.compile(r"(?P<code>X?[A-Za-z])(?P<value>[^:]*)(?P<profile>:\d+)?")
_LEVEL = re.compile(r"\d{1,3}\.\d{1,2}")
# The manual prints the time with slashes, which may be a slip, so any separator will do.
_TIME = re.compile(r"(\d\d?)\D(\d\d?)\D(\d\d?)")
_SECONDS = re.compile(r"\d{1,9}")
_OVERLOAD = {"0": 0, "1": Flag.OVERLOAD}
_UNDER_RANGE = {"0": 0, "?": 0, "2": Flag.UNDER_RANGE, "3": Flag.UNDER_RANGE}
_DAY_S = 86_400

Fields = dict[str, str]


@dataclass(frozen=True, slots=True)
class Cycle:
    """One finished integration period. A level that is missing or impossible is NaN."""

    start_of_day_s: int
    duration_s: int
    leq_db: float
    max_db: float
    min_db: float
    flags: int

    def follows(self, other: "Cycle") -> bool:
        """Whether it began as the other ended, by the meter's clock."""
        return (self.start_of_day_s - other.start_of_day_s) % _DAY_S == other.duration_s


def parse_cycle(results: Fields) -> Cycle:
    time = _TIME.fullmatch(results.get("t", ""))
    overload, under_range = _OVERLOAD.get(results.get("V", "")), _UNDER_RANGE.get(results.get("v", "?"))
    if not (time and _SECONDS.fullmatch(results.get("T", ""))) or overload is None or under_range is None:
        listed = ",".join(code + value for code, value in results.items())
        raise ReplyError(f"#2 gave {listed[:100]!r}, without a start time, duration or overload mark")
    hours, minutes, seconds = map(int, time.groups())
    leq_db, max_db, min_db = (_level_db(results.get(code, "?")) for code in "RMN")
    start_s = 3600 * hours + 60 * minutes + seconds
    return Cycle(start_s, int(results["T"]), leq_db, max_db, min_db, overload | under_range)


def _level_db(text: str) -> float:
    return float(text) if _LEVEL.fullmatch(text) and is_possible(float(text)) else math.nan


class SvantekProtocol:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._confirmed: Fields | None = None

    def settings(self) -> Fields:
        """By code, and by code and profile (`F:1`) where there is one for each."""
        found = filter(None, map(_SETTING.fullmatch, self._ask("#1;", "#1,")))
        settings = {each["code"] + (each["profile"] or ""): each["value"] for each in found}
        if not {"U", "M", "S"} <= settings.keys():
            raise ReplyError("#1; gave no model, function or state")
        return settings

    def start(self) -> None:
        """A setting gets no reply from the 971A, and is not counted on to get none from the others."""
        self._transport.write(b"#1,S1;")
        self._transport.drain()

    def last_cycle(self, profile: int) -> Fields | None:
        """The results of the cycle before the running one, by code. None if there are none yet."""
        results = self._results(profile)
        # Replies have no checksum, so news counts only when it has been heard twice.
        if results != self._confirmed and results != self._results(profile):
            raise ReplyError("#2 gave two different replies for one cycle")
        self._confirmed = results
        return results

    def _results(self, profile: int) -> Fields | None:
        prefix = f"a,{profile}"
        fields = self._ask(f"#2,{prefix},x?,t?,T?,R?,M?,N?,V?,v?;", "#2,")
        if fields == ["?"]:
            return None
        if ",".join(fields[:2]) != prefix:
            raise ReplyError(
                f"#2,{prefix} gave {','.join(fields)[:60]!r}, not the previous cycle of that profile"
            )
        return {field[:1]: field[1:] for field in fields[2:]}

    def _ask(self, request: str, start: str) -> list[str]:
        self._transport.write(request.encode("ascii"))
        with naming(request[:2]):
            reply = self._transport.read_line(_REPLY_TIMEOUT_S, b";", _LONGEST_REPLY)
        text = reply.decode("ascii", "replace").strip()
        if not (text.startswith(start) and text.isascii() and text.isprintable()):
            raise ReplyError(f"{request[:2]} gave {text[:60]!r}")
        return text.removeprefix(start).split(",")
