"""The BSWA 308 and 309 sound level meters, also sold as the PCE-428, PCE-430 and PCE-432."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Literal

from pydantic import Field

from drivers.driver import Abilities, Host, Instrument
from drivers.errors import InstrumentError
from drivers.meters.asking import Losses, insist
from drivers.meters.bswa_protocol import QUANTITIES, REPLY_TIMEOUT_S, BswaProtocol, parse_leq
from drivers.meters.keys import any_case
from drivers.ports import PortDriver
from drivers.readings import SECOND_NS, Flag, Levels
from drivers.timeline import Timeline
from drivers.transport import ReplyError, Transport

_Model = Literal["BSWA 308", "BSWA 309", "PCE-428", "PCE-430", "PCE-432"]
_CLASSES = {"BSWA 308": 1, "BSWA 309": 2, "PCE-428": 2, "PCE-430": 1, "PCE-432": 1}
_FAMILY = "BSWA 308/309 or PCE-43x"
_STOPPED, _PAUSED, _RUNNING = "0", "2", ("1", "3")
# Periods are whole seconds, so under half of one tells any two apart.
_PERIOD_TOLERANCE_S = 0.45
_ADVICE = "check the cable, that the meter is on, and its baud rate and ID"
_NO_FLAGS = "this firmware does not report overload, so its readings are marked as estimates; have it updated"


class Bswa(PortDriver):
    model: Annotated[_Model, any_case(_CLASSES)] | None = None
    baud: Literal[4800, 9600, 19200] = 9600
    address: int = Field(default=1, ge=1, le=255, strict=True)
    interval: int = Field(default=1, ge=1, le=60, strict=True)

    @property
    def baud_rate(self) -> int:
        return self.baud

    def abilities(self) -> Abilities:
        return Abilities(QUANTITIES, _CLASSES.get(self.model or "", 2), self.interval)

    @classmethod
    def probe(cls, transport: Transport) -> Instrument | None:
        # No identity query is known, but nothing else answers in these frames.
        with suppress(ReplyError, InstrumentError):
            BswaProtocol(transport, Host(), address=1).state()
            return Instrument(_FAMILY)
        return None

    def converse(self, transport: Transport, host: Host) -> Iterator[Levels]:
        meter = BswaProtocol(transport, host, self.address)
        meter.silence()
        state = insist(meter.state, transport, host, _ADVICE)
        host.identify(Instrument(self.model or _FAMILY))
        if state == _STOPPED:
            meter.start()
        self._require_running(insist(meter.subscribe, transport, host, _ADVICE), transport)
        yield from self._periods(meter, transport, host)
        self._require_running(insist(meter.state, transport, host, _ADVICE), transport)
        raise transport.error(
            f"the meter is measuring but sends no Leq; was it restarted? If not, {self._set_up}"
        )

    @property
    def _set_up(self) -> str:
        return f"set its integration period to {self.interval} s, with endless repeats"

    def _require_running(self, state: str, transport: Transport) -> None:
        if state == _PAUSED:
            raise transport.error("the meter is paused; resume or stop it on its keypad")
        if state == _STOPPED:
            raise transport.error(
                f"the meter stopped, and will be started again; if this recurs, {self._set_up}"
            )
        if state not in _RUNNING:
            raise transport.error(f"STA? gave {state[:60]!r}, which is not a state that this driver knows")

    def _periods(self, meter: BswaProtocol, transport: Transport, host: Host) -> Iterator[Levels]:
        """Until the meter falls silent. A Leq has no duration, so the time since the last must vouch for it."""
        timeline, losses = Timeline(), Losses(transport, host)
        last_s, warned = None, False
        while (payload := meter.data(transport.now_s() + 2 * self.interval + REPLY_TIMEOUT_S)) is not None:
            began_s, last_s = last_s, transport.now_s()
            if began_s is None:
                continue
            try:
                leq = parse_leq(payload)
                if abs(last_s - began_s - self.interval) > _PERIOD_TOLERANCE_S:
                    raise ReplyError(f"a Leq came {last_s - began_s:.1f} s after the last; {self._set_up}")
            except ReplyError as doubt:
                losses.add(str(doubt))
                timeline.interrupt()
                continue
            losses.clear()
            if leq.flags is None and not warned:
                host.fault(_NO_FLAGS)
                warned = True
            span_ns = timeline.place(self.interval * SECOND_NS, host.now_ns())
            yield Levels.single(*span_ns, leq.values, Flag.ESTIMATE if leq.flags is None else leq.flags)
