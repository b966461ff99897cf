"""Rion's NL-42, NL-52, NL-43 and NL-53 sound level meters."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Annotated, Literal, Self

from pydantic import model_validator

from drivers.driver import Abilities, Host, Instrument
from drivers.instrument import identified
from drivers.meters.asking import insist
from drivers.meters.keys import AWeighting, Detector, any_case
from drivers.meters.rion_protocol import ANY_WORD, STREAM_PERIOD_S, RefusedError, RionProtocol
from drivers.meters.rion_spots import Stream, polled
from drivers.meters.spot import spot_quantities
from drivers.ports import PortDriver
from drivers.readings import Levels
from drivers.transport import ReplyError, Transport

_CLASSES = {"NL-42": 2, "NL-52": 1, "NL-43": 2, "NL-53": 1}
# Only these have a stream whose overload and under-range fields are known.
_STREAMING = ("NL-42", "NL-52")
_STREAMING_REST_S, _POLLING_REST_S = 0.2, 1.0
_LOWEST_STREAM_BAUD = 19200
_RECHECK_S = 10.0
# Of a poll that follows a check. The others last a second.
_POLLED_READING_S = 2.0
_TYPE = re.compile(r"NL-?([45][23])(?!\d)")
_DETECTORS = {"F": "fast", "S": "slow", "I": "impulse"}
_ADVICE = "check that the meter is on and awake, and its communication settings and baud rate"


class _WrongSettingError(Exception):
    """Someone has to change a setting on the keypad."""


class Rion(PortDriver):
    model: Annotated[Literal["NL-42", "NL-52", "NL-43", "NL-53"], any_case(_CLASSES)] | None = None
    baud: Literal[9600, 19200, 38400, 57600, 115200] = 19200
    weighting: AWeighting | None = None
    detector: Detector | None = None

    @model_validator(mode="after")
    def _suits_its_model(self) -> Self:
        if self.model in _STREAMING and self.baud < _LOWEST_STREAM_BAUD:
            raise ValueError(f"an {self.model} needs baud {_LOWEST_STREAM_BAUD} or more to send every level")
        if self.model and self.model not in _STREAMING and self.detector == "fast":
            raise ValueError(f"an {self.model} is read once a second, so its detector must be 'slow'")
        return self

    @property
    def baud_rate(self) -> int:
        return self.baud

    def abilities(self) -> Abilities:
        quantities = spot_quantities(self._streamed_detector, STREAM_PERIOD_S)
        interval_s = 1.0 if self.model in _STREAMING else _POLLED_READING_S
        return Abilities(quantities, _CLASSES.get(self.model or "", 2), interval_s)

    @property
    def _streamed_detector(self) -> Detector | None:
        return self.detector if self.model in _STREAMING else None

    @classmethod
    def probe(cls, transport: Transport) -> Instrument | None:
        meter = RionProtocol(transport, _POLLING_REST_S)
        with suppress(ReplyError):
            # Bytes meant for another make of meter spoil the first command after them.
            if found := _TYPE.match(meter.word("Type?") or meter.word("Type?") or ""):
                return _instrument(f"NL-{found[1]}", meter.word("Serial Number?"), None)
        return None

    def converse(self, transport: Transport, host: Host) -> Iterator[Levels]:
        session = _Session(self, transport, host)
        while True:
            try:
                if session.streams:
                    yield from session.stream(self._streamed_detector)
                else:
                    yield from session.poll()
            except _WrongSettingError as wrong:
                if not self.is_on_a_network:
                    raise transport.error(str(wrong)) from None
                # Connecting over and over is suspected of hanging the meter's TCP listener.
                host.fault(str(wrong))
                transport.pause(_RECHECK_S)


def _instrument(model: str, serial_number: str | None, firmware: str | None) -> Instrument:
    return identified(f"Rion {model}", serial_number or "", firmware or "")


class _Session:
    """One connection, to a meter that has been identified."""

    def __init__(self, keys: Rion, transport: Transport, host: Host) -> None:
        self._keys, self._transport, self._host = keys, transport, host
        rest_s = _STREAMING_REST_S if keys.model in _STREAMING else _POLLING_REST_S
        self._meter = RionProtocol(transport, rest_s)
        self._meter.settle()
        insist(self._echo_off, transport, host, _ADVICE)
        model = self._model()
        self.streams = model in _STREAMING
        self._meter.rest_s = _STREAMING_REST_S if self.streams else _POLLING_REST_S
        self._channel = "" if self.streams else " (Main)"
        host.identify(_instrument(model, self._ask("Serial Number?"), self._ask("System Version?")))
        if keys.is_on_a_network and not self.streams and self._ask("Sleep Mode?") == "On":
            host.fault(
                "the meter's sleep mode is on, and will shut off its network; turn it off on the keypad"
            )

    def stream(self, detector: Detector | None) -> Iterator[Levels]:
        stream = Stream(self._meter, self._transport, self._host, detector)
        says_weighting, says_detector = self._is_weighting_confirmed(), self._is_detector_confirmed()
        if not (says_weighting or says_detector):
            return stream.run()

        def check() -> None:
            self._is_weighting_confirmed(must_answer=says_weighting)
            self._is_detector_confirmed(must_answer=says_detector)

        return stream.checked(check)

    def poll(self) -> Iterator[Levels]:
        def check_detector() -> None:
            self._is_detector_confirmed(must_answer=True)

        def check_weighting() -> None:
            self._is_weighting_confirmed(must_answer=True)

        check_detector()
        check_weighting()
        return polled(self._meter, self._transport, self._host, (check_detector, check_weighting))

    def _echo_off(self) -> None:
        # An echo is tolerated, so a meter that has another name for the command does no harm.
        with suppress(RefusedError):
            self._meter.command("Echo,Off")

    def _ask(self, command: str, form: str = ANY_WORD) -> str | None:
        return insist(partial(self._meter.word, command, form), self._transport, self._host, _ADVICE)

    def _model(self) -> str:
        stated = self._keys.model
        if (reply := self._ask("Type?")) is None:
            if stated is None:
                raise self._transport.error(
                    'the meter does not say its model; state it, like model = "NL-42"'
                )
            return stated
        if not (found := _TYPE.match(reply)):
            raise self._transport.error(
                f"this is not an NL-42, NL-52, NL-43 or NL-53: Type? gave {reply[:60]!r}"
            )
        if stated not in (None, model := f"NL-{found[1]}"):
            raise self._transport.error(f"the meter is an {model}, but the site file says {stated}")
        return model

    def _setting(self, name: str, form: str, must_answer: bool) -> str | None:
        command = f"{name}{self._channel}?"
        if (reply := self._ask(command, form)) is None and must_answer:
            raise self._transport.error(f"the meter refused {command}, so its levels cannot be trusted")
        return reply

    def _is_weighting_confirmed(self, must_answer: bool = False) -> bool:
        weighting = self._setting("Frequency Weighting", "[ACZ]", must_answer)
        if weighting is None and self._keys.weighting is None:
            raise self._transport.error(
                'the meter does not say its frequency weighting; set it to A, and state weighting = "A"'
            )
        if weighting not in (None, "A"):
            raise _WrongSettingError(f"the meter is set to {weighting} weighting; choose A on its keypad")
        return weighting is not None

    def _is_detector_confirmed(self, must_answer: bool = False) -> bool:
        letter, stated = self._setting("Time Weighting", "[FSI]", must_answer), self._keys.detector
        if letter is None:
            if stated is None:
                raise self._transport.error(
                    'the meter does not say its time weighting; state detector = "fast" or "slow"'
                )
            return False
        # Impulse reads high, and Fast forgets most of a second before the next poll.
        usable = ["fast", "slow"] if self.streams else ["slow"]
        wanted = [stated] if stated in usable else usable
        if _DETECTORS[letter] not in wanted:
            raise _WrongSettingError(
                f"the meter's time weighting is {_DETECTORS[letter]}; choose {' or '.join(wanted)} on its keypad"
            )
        return True
