"""The NTi Audio XL2 as a sound level meter."""

import math
from collections.abc import Iterator
from functools import partial

from drivers.driver import Abilities, Host, Instrument
from drivers.meters.asking import MissingQuantities
from drivers.meters.xl2_intervals import Intervals, Xl2Driver
from drivers.meters.xl2_protocol import Latched, Query, Value, Xl2Protocol
from drivers.readings import SOUND_LEVELS, Flag, Levels, is_possible
from drivers.transport import ReplyError, Transport

_PARAMETERS = {
    "laeq": "LAEQ",
    "lceq": "LCEQ",
    "lzeq": "LZEQ",
    "lafmax": "LAFMAX",
    "lafmin": "LAFMIN",
    "lasmax": "LASMAX",
    "lcpeak": "LCPKMAX",
}
_QUERY = Query("MEAS:SLM:123:dt?", tuple(_PARAMETERS.values()), "dB")


class Xl2(Xl2Driver):
    def abilities(self) -> Abilities:
        # The class goes by the microphone, and every one of NTi's is at least class 2.
        return Abilities(SOUND_LEVELS, accuracy_class=2, interval_s=self.interval)

    @classmethod
    def probe(cls, transport: Transport) -> Instrument | None:
        return Xl2Protocol(transport, Host()).probe("Sound")

    def converse(self, transport: Transport, host: Host) -> Iterator[Levels]:
        meter = Xl2Protocol(transport, host)
        meter.connect("Sound")
        meter.start(self.range)
        interpret = partial(_interpret, MissingQuantities(host))
        yield from Intervals(meter, transport, host, _QUERY, interpret).readings(self.interval)


def _interpret(missing: MissingQuantities, latched: Latched) -> tuple[dict[str, float], int]:
    values = dict(zip(_PARAMETERS, latched.values, strict=True))
    lacking = {
        name: _no_level(name, value) for name, value in values.items() if not is_possible(value.number)
    }
    if "laeq" in lacking:
        raise ReplyError(lacking["laeq"])
    missing.note(lacking)
    levels = {name: math.nan if name in lacking else value.number for name, value in values.items()}
    return levels, _flags(latched)


def _no_level(name: str, value: Value) -> str:
    return f"{_QUERY.command} {_PARAMETERS[name]} gave {value.line!r}, which is not a level"


def _flags(latched: Latched) -> int:
    # An overload clips the one input that every quantity shares. Under range is different: a minimum or a
    # peak can be below its own floor while the LAeq is sound.
    overload = any(value.status == "OVLD" for value in latched.values)
    under_range = latched.values[0].status == "LOW"
    return (Flag.OVERLOAD if overload else 0) | (Flag.UNDER_RANGE if under_range else 0)
