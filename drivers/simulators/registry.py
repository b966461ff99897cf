"""The simulator of each driver that has one, by the driver's name."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pkgutil import resolve_name
from typing import Protocol, cast

from drivers.simulators.serve import Server, Simulator, serve_connections, serve_pty, serve_tcp, socket_port

SOUND = {
    "bk-2245": "bk2245:Bk2245Simulator",
    "bswa": "bswa:BswaSimulator",
    "cem-dt8852": "cem:CemDt8852Simulator",
    "modbus": "modbus:ModbusNoiseSimulator",
    "nsrt": "nsrt:NsrtSimulator",
    "rion": "rion:RionSimulator",
    "scpi": "scpi:ScpiSimulator",
    "svantek": "svantek:SvantekSimulator",
    "xl2": "xl2:Xl2Simulator",
}
VIBRATION = {
    "geophone-serial": "digitiser:DigitiserSimulator",
    "xl2-vibration": "xl2:Xl2VibrationSimulator",
}


class SimulatedInstrument(Protocol):
    """It is also either a `Simulator` or a `Server`."""

    def station_keys(self, port: str) -> str:
        """The lines of a `[[station]]` block that read it on `port`."""


def simulator_class(name: str) -> Callable[..., SimulatedInstrument]:
    """Its first argument is what it measures: a level in dB, or a `Ground`, as a function of seconds."""
    found: Callable[..., SimulatedInstrument] = resolve_name(f"{__package__}.{(SOUND | VIBRATION)[name]}")
    return found


@contextmanager
def serving(simulator: SimulatedInstrument, tcp: bool = False) -> Iterator[str]:
    """Gives the port for its `station_keys`. A `Server` is always on TCP."""
    if isinstance(simulator, Server):
        with serve_connections(simulator) as number:
            yield socket_port(number)
    else:
        with (serve_tcp if tcp else serve_pty)(cast(Simulator, simulator)) as port:
            yield port
