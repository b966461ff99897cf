"""`leqd simulate`: a simulated instrument for a site file to read."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InputError
from monitor.cli.arguments import choice
from monitor.cli.output import say
from monitor.cli.run import stop_on_signals

if TYPE_CHECKING:
    from drivers.simulators.registry import SimulatedInstrument

_USUAL_DB = 70.0
_LOWEST_DB, _HIGHEST_DB = 30, 130
# A level that never moved would be flagged as stuck. This adds under 0.01 dB to the Leq.
_SWING_DB = 0.3
_PPV_MM_S = 5.0


def simulate(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A driver's name, like xl2.")],
    level: Annotated[
        float | None, typer.Option(metavar="DB", help=f"The LAeq to play. The default is {_USUAL_DB:g}.")
    ] = None,
    tcp: Annotated[
        bool, typer.Option("--tcp", help="Serve on a loopback port, not a pseudo-terminal.")
    ] = False,
) -> None:
    """Run a simulated instrument until Ctrl-C, and print the station block that reads it."""
    stop = stop_on_signals()
    from drivers.simulators.registry import SOUND, VIBRATION, serving

    name = choice("NAME", name, [*SOUND, *VIBRATION])
    simulator, playing = _sound(name, level) if name in SOUND else _vibration(name, level)
    with serving(simulator, tcp) as port:
        print(f"# SIMULATED: {playing}. Nothing that this station reads is real.")
        print(f'[[station]]\nid = "simulated-{name}"\n{simulator.station_keys(port)}', flush=True)
        say("Put this block in a site file, and run that in another terminal. Ctrl-C stops the simulator.")
        stop.wait()


def _sound(name: str, level: float | None) -> tuple["SimulatedInstrument", str]:
    from drivers.simulators.registry import simulator_class

    level_db = _USUAL_DB if level is None else level
    if not _LOWEST_DB <= level_db <= _HIGHEST_DB:
        raise InputError(f"--level must be from {_LOWEST_DB} to {_HIGHEST_DB} dB, not {level_db:g}")
    simulator = simulator_class(name)(lambda seconds: level_db + _SWING_DB * math.sin(seconds))
    return simulator, f"an LAeq of {level_db:g} dB"


def _vibration(name: str, level: float | None) -> tuple["SimulatedInstrument", str]:
    from drivers.simulators.ground import pile_driver
    from drivers.simulators.registry import simulator_class

    if level is not None:
        raise InputError(f"--level is for sound level meters, and {name} measures vibration")
    return simulator_class(name)(pile_driver(_PPV_MM_S)), f"a pile driver at {_PPV_MM_S:g} mm/s"
