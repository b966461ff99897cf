"""The NTi Audio XL2's remote commands, after its Remote Measurement Reference Manual V4.80.

`*RST` and `INIT STOP` are never sent: either would end the meter's own log on its SD card.
"""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Literal, TypeVar

from drivers.driver import Host
from drivers.instrument import Instrument, identified
from drivers.transport import ReplyError, Transport

_T = TypeVar("_T")

_REPLY_TIMEOUT_S = 2.0
_START_TIMEOUT_S = 30.0
_TRIES = 3
_UNKNOWN_COMMAND = "-113"

_IDENTITY = re.compile(r"NTi ?Audio, *XL2, *([!-+\--~]+), *([ -~]+)", re.IGNORECASE)
_STATE = re.compile("RUNNING|STOPPED|FROZEN|SETTLING|PAUSED|STOPPING|UNDEFINED", re.IGNORECASE)
_DOMAIN = re.compile("Sound|Vibration", re.IGNORECASE)
_ERRORS = re.compile(r"-?\d+(, *-?\d+)*")
_WORDS = re.compile(r"[\w ,+/.-]+", re.ASCII)
_VALUE = re.compile(
    r"(?P<number>[-+]?(?:\d+(?:[.,]\d+)?(?:e[-+]?\d+)?|nan|inf)) +(?P<unit>[a-z/]+), *"
    r"(?P<status>OK|LOW|OVLD|UNDEF|OPTION_REQUIRED|NO_DT_VALUE)",
    re.IGNORECASE,
)
# The manual does not show what surrounds -999.
_NO_VALUE = re.compile(r";|-999(?:[.,]0+)?(?:[ ,][a-z_/, ]*)?", re.IGNORECASE)
_NEEDS_OPTION = "the Remote Measurement option must be installed on the meter"
_DRIVERS = {"Sound": "xl2", "Vibration": "xl2-vibration"}


@dataclass(frozen=True, slots=True)
class Query:
    """A dt query. With no `unit`, any is let through, for the driver to judge."""

    command: str
    parameters: tuple[str, ...]
    unit: str | None

    def __str__(self) -> str:
        return " ".join([self.command, *self.parameters])


@dataclass(frozen=True, slots=True)
class Value:
    """One line of a reply. `number` is NaN when the meter has none to give."""

    number: float
    unit: str
    status: str
    line: str


@dataclass(frozen=True, slots=True)
class Latched:
    """What the meter froze at a `MEAS:INIT`."""

    duration: Value
    values: tuple[Value, ...]
    timer: Value


class Xl2Protocol:
    def __init__(self, transport: Transport, host: Host) -> None:
        self._transport = transport
        self._host = host
        self._markers = 0

    def connect(self, domain: Literal["Sound", "Vibration"]) -> None:
        """Identify the meter, and refuse one that cannot measure in this domain."""
        self._transport.drain()
        self._host.identify(self._identity())
        if not self._resynchronise():
            raise self._transport.error(f"the XL2 answers *IDN? but nothing else; {_NEEDS_OPTION}")
        options = self._ask_if_known("SYST:OPTI?")
        if "REMOTE" not in options.upper():
            raise self._transport.error(f"{_NEEDS_OPTION} (it lists {options or 'no options'})")
        function = self._ask("MEAS:FUNC?", _WORDS)
        if (found := self._domain()) != domain:
            other = f', or use driver = "{_DRIVERS[found]}"' if found in _DRIVERS else ""
            raise self._transport.error(
                f"the XL2 is in its {found} domain; choose {domain} on the meter{other}"
            )
        # The name of the vibration meter's function is not confirmed. A wrong one gives no values.
        if domain == "Sound" and not function.upper().startswith("SLM"):
            raise self._transport.error(f"the XL2 is in its {function} function; choose SLMeter on the meter")

    def probe(self, domain: Literal["Sound", "Vibration"]) -> Instrument | None:
        """The meter, if it is an XL2 in this domain. One that will not name its domain measures sound."""
        self._transport.drain()
        # A second try, since the first may be joined to the end of whatever the meter last heard.
        if not (instrument := self._ask_identity([]) or self._ask_identity([])):
            return None
        self._send("MEAS:DOMA?")
        found = self._skip_to(_DOMAIN, [])
        return instrument if (found[0].capitalize() if found else "Sound") == domain else None

    def _domain(self) -> str:
        if domain := self._ask_if_known("MEAS:DOMA?"):
            return domain.capitalize()
        # Firmware that has no vibration option does not know the command.
        return "Sound" if _UNKNOWN_COMMAND in self._errors() else "unknown"

    def start(self, input_range: str | None, settings: Sequence[str] = ()) -> bool:
        """Start a stopped meter with these settings, or join a running one as it is. True if started."""
        self._send("MEAS:DECI EXTENDED")
        state = self._await_state("RUNNING", "STOPPED")
        if state == "STOPPED":
            if input_range:
                self._set(f"INPU:RANG {input_range.upper()}")
            for command in (*settings, "INIT START"):
                self._set(command)
            self._await_state("RUNNING")
        elif input_range and (found := self._ask_if_known("INPU:RANG?").lower()) != input_range:
            self._host.fault(
                f"the XL2 is already running in range {found or 'unknown'}; "
                f"stop it on its keypad to have it set to {input_range}"
            )
        return state == "STOPPED"

    def latch(self) -> None:
        """End one interval and begin the next. Never retried: a second latch would discard the interval."""
        self._send("MEAS:INIT")

    def timer(self) -> Value:
        """Seconds from the start of the measurement to the last latch."""
        return self._insist(lambda: self._values("MEAS:TIMER?", "sec")[0])

    def latched(self, query: Query) -> Latched | None:
        """The latched interval, or None (with a fault reported) if it could not be read."""
        try:
            latched, state = self._retry(partial(self._read_latched, query), self._host.fault)
        except ReplyError:
            latched, state = None, self._state()
        self._require_running(state)
        return latched

    def _read_latched(self, query: Query) -> tuple[Latched, str]:
        # Level lines carry no names. The replies on either side are of other kinds, so one line too many
        # or too few fails here and cannot move a value into its neighbour's place.
        (duration,) = self._values("MEAS:DTTI?", "sec")
        values = self._values(str(query), query.unit, len(query.parameters))
        (timer,) = self._values("MEAS:TIMER?", "sec")
        return Latched(duration, values, timer), self._matching("INIT:STATE?", _STATE).upper()

    def _identity(self) -> Instrument:
        # ECHO may need the option, so here the reply itself is the marker.
        heard: list[str] = []
        for _ in range(_TRIES):
            if instrument := self._ask_identity(heard):
                return instrument
        if heard:
            raise self._transport.error(f"this is not an XL2: it answered *IDN? with {heard[0]!r}")
        raise self._transport.error("no answer to *IDN?; check that the XL2 is on and in COM port mode")

    def _ask_identity(self, heard: list[str]) -> Instrument | None:
        self._send("*IDN?")
        if found := self._skip_to(_IDENTITY, heard):
            return identified("NTi Audio XL2", found[1], found[2])
        return None

    def _state(self) -> str:
        return self._ask("INIT:STATE?", _STATE).upper()

    def _await_state(self, *wanted: str) -> str:
        deadline_s = self._transport.now_s() + _START_TIMEOUT_S
        has_begun = False
        while (state := self._state()) not in wanted:
            if state in ("PAUSED", "FROZEN") or (has_begun and state == "STOPPED"):
                self._require_running(state)
            has_begun |= state == "SETTLING"
            if self._transport.now_s() > deadline_s:
                raise self._transport.error(
                    f"the XL2 is still {state} after {_START_TIMEOUT_S:.0f} s; look at its screen"
                )
            self._transport.pause(0.2)
        return state

    def _require_running(self, state: str) -> None:
        if state in ("PAUSED", "FROZEN"):
            raise self._transport.error(f"the XL2 is {state.lower()}; resume or stop it on its keypad")
        if state != "RUNNING":
            raise self._transport.error(f"the XL2 stopped measuring ({state}); it will be started again")

    def _set(self, command: str) -> None:
        """A setting has no reply: a refusal shows only in the error queue, which may hold older errors."""
        self._errors()
        self._send(command)
        if (errors := self._errors()) != ["0"]:
            raise self._transport.error(f"the XL2 refused {command} with error {', '.join(errors)}")

    def _errors(self) -> list[str]:
        return self._ask("SYST:ERRO?", _ERRORS).replace(",", " ").split()

    def _ask(self, command: str, pattern: re.Pattern[str]) -> str:
        return self._insist(partial(self._matching, command, pattern))

    def _ask_if_known(self, command: str) -> str:
        """Empty if a meter that is otherwise answering has nothing to say to this."""
        try:
            return self._retry(partial(self._matching, command, _WORDS))
        except ReplyError:
            return ""

    def _insist(self, query: Callable[[], _T]) -> _T:
        try:
            return self._retry(query)
        except ReplyError as error:
            raise self._transport.error(str(error)) from error

    def _retry(self, query: Callable[[], _T], report: Callable[[str], None] | None = None) -> _T:
        for _ in range(_TRIES):
            try:
                return query()
            except ReplyError as error:
                failure = error
            if report:
                report(str(failure))
            if not self._resynchronise():
                raise self._transport.error(f"the XL2 no longer answers ({failure})")
        raise failure

    def _resynchronise(self) -> bool:
        """Skip everything up to the echo of a new marker, after which no old reply can still be coming."""
        for _ in range(_TRIES):
            self._markers += 1
            marker = f"leqd{self._markers}"
            self._send(f"ECHO {marker}")
            if self._skip_to(re.compile(f"{marker}$", re.IGNORECASE), []):
                return True
        return False

    def _skip_to(self, pattern: re.Pattern[str], skipped: list[str]) -> re.Match[str] | None:
        deadline_s = self._transport.now_s() + _REPLY_TIMEOUT_S
        while (left_s := deadline_s - self._transport.now_s()) > 0:
            with suppress(ReplyError):
                line = self._line(left_s)
                if found := pattern.search(line):
                    return found
                if line and not skipped:
                    skipped.append(line[:80])
        return None

    def _values(self, command: str, unit: str | None, count: int = 1) -> tuple[Value, ...]:
        self._send(command)
        values: list[Value] = []
        for _ in range(count):
            line = self._reply(command, [value.line for value in values])
            if (value := _parse(line, unit)) is None:
                raise ReplyError(f"{command} gave {line[:80]!r}, not a value in {unit or 'a known unit'}")
            values.append(value)
        return tuple(values)

    def _matching(self, command: str, pattern: re.Pattern[str]) -> str:
        self._send(command)
        line = self._reply(command)
        if not pattern.fullmatch(line):
            raise ReplyError(f"{command} gave {line[:80]!r}")
        return line

    def _reply(self, command: str, so_far: Sequence[str] = ()) -> str:
        try:
            return self._line(_REPLY_TIMEOUT_S)
        except ReplyError as error:
            after = f" after line {len(so_far)}, {so_far[-1]!r}" if so_far else ""
            raise ReplyError(f"{command}: {error}{after}") from error

    def _line(self, timeout_s: float) -> str:
        return self._transport.read_line(timeout_s).strip().decode("ascii", "replace")

    def _send(self, command: str) -> None:
        self._transport.write(command.encode("ascii") + b"\r\n")


def _parse(line: str, unit: str | None) -> Value | None:
    if _NO_VALUE.fullmatch(line):
        return Value(math.nan, "", "OVLD" if line.upper().endswith("OVLD") else "UNDEF", line)
    found = _VALUE.fullmatch(line)
    if not found or (unit and found["unit"].lower() != unit.lower()):
        return None
    status = found["status"].upper()
    number = float(found["number"].replace(",", ".")) if status in ("OK", "LOW", "OVLD") else math.nan
    return Value(number, found["unit"], status, line)
