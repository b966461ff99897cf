"""Noise transmitters on Modbus RTU or TCP. They share no register map, so the site file gives it."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from drivers.driver import Abilities, Host, Instrument
from drivers.meters.asking import Losses
from drivers.meters.keys import AWeighting, any_case
from drivers.meters.spot import SpotLeq
from drivers.ports import PortDriver
from drivers.readings import Levels
from drivers.transport import ReplyError, Transport

# They are sold for 30 to 130 dB. A scale that is ten times out lands well beyond these.
_LOWEST_DB, _HIGHEST_DB = 20.0, 140.0
_FIRST_HOLDING_REGISTER = 40001
_SILENT_BITS = 40
# The slowest sensors take this long to respond. Polled less often, unheard sound would count as measured.
_LONGEST_POLL_S = 2
_ADVICE = "check the wiring and the station's keys"


class ModbusNoise(PortDriver):
    unit: int = Field(ge=0, le=255, strict=True)
    # The plain name is taken by a method of every abstract class.
    register_number: int = Field(alias="register", ge=0, le=0xFFFF, strict=True)
    scale: float = Field(gt=0, le=1, strict=True)
    weighting: AWeighting
    baud: int | None = Field(default=None, ge=1200, le=921_600, strict=True)
    framing: Annotated[Literal["rtu", "tcp"], any_case(["rtu", "tcp"])] | None = None
    function: Literal[3, 4] = 3
    poll: float = Field(default=0.25, ge=0.05, le=_LONGEST_POLL_S, strict=True)

    @field_validator("register_number")
    @classmethod
    def _as_on_the_wire(cls, number: int) -> int:
        if _FIRST_HOLDING_REGISTER <= number <= 49999:
            raise ValueError(
                f"{number} in a manual is register {number - _FIRST_HOLDING_REGISTER} on the wire; write that"
            )
        return number

    @model_validator(mode="after")
    def _suits_the_port(self) -> Self:
        if self.is_on_a_network and self.framing is None:
            raise ValueError("""'framing' is needed: "tcp" for Modbus TCP, "rtu" for a plain serial server""")
        if not self.is_on_a_network and self.baud is None:
            raise ValueError("'baud' is needed on a serial port; 4800 and 9600 are common")
        if not self.is_on_a_network and self.framing == "tcp":
            raise ValueError("""'framing' on a serial port is "rtu", which is the default""")
        if self.framing != "tcp" and not 1 <= self.unit <= 247:
            raise ValueError("'unit' must be from 1 to 247 with RTU framing")
        return self

    @property
    def baud_rate(self) -> int:
        return self.baud or super().baud_rate

    def abilities(self) -> Abilities:
        return Abilities(interval_s=max(self.poll, 1.0))

    def converse(self, transport: Transport, host: Host) -> Iterator[Levels]:
        from drivers.meters.modbus_protocol import Register

        register = Register(transport, self.framing or "rtu", self.unit, self.function, self.register_number)
        spots = SpotLeq(host, self.poll, self.abilities().interval_s)
        transport.drain()
        losses = Losses(transport, host, advice=_ADVICE)
        due_s, is_identified = transport.now_s(), False
        while True:
            try:
                level_db = self._level_db(register.read())
            except ReplyError as error:
                yield from spots.interrupt()
                losses.add(f"Modbus unit {self.unit}: {error}")
                transport.drain()
            else:
                if not is_identified:
                    host.identify(Instrument(f"Modbus noise transmitter (unit {self.unit})"))
                    is_identified = True
                losses.clear()
                yield from spots.add(level_db)
            due_s = max(due_s + self.poll, transport.now_s())
            transport.pause(due_s - transport.now_s())
            # RTU frames are parted by silence, and a late reply would be taken for the answer to the next request.
            transport.drain(quiet_s=_SILENT_BITS / self.baud_rate)

    def _level_db(self, count: int) -> float:
        level_db = count * self.scale
        if not _LOWEST_DB <= level_db <= _HIGHEST_DB:
            raise ReplyError(
                f"the register holds {count}, which at a 'scale' of {self.scale:g} is an unlikely {level_db:g} dB"
            )
        return level_db
