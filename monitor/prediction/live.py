"""What the daemon needs of a prediction: each machine at a station, and the step from station to receptor."""

import math
from collections.abc import Sequence

import numpy as np

from drivers.readings import Floats
from drivers.units import METRES_PER_FOOT
from monitor.compliance.limits import Activity, Medium
from monitor.compliance.periods import Schedule
from monitor.prediction.equipment import NoiseSource
from monitor.prediction.scene import Machine, Place, Scene


def activities(
    machines: Sequence[Machine], place: Place, distance_ft: Floats, medium: Medium
) -> tuple[Activity, ...]:
    """One for each machine, so that two of a kind can be the two loudest."""
    scene = Scene.of(machines, [place], distance_ft[None])
    if medium is Medium.NOISE:
        levels = {"leq_db": scene.leq_db, "general_db": scene.lmax_db, "lmax_db": scene.lmax_db}
    else:
        levels = {"ppv_mm_s": 10 ** (scene.ppv_db / 20), "vdb": scene.vdb}
    found = []
    for column, machine in enumerate(machines):
        if machine.source(medium is Medium.VIBRATION):
            # Rounded, so that a last bit that differs between computers is no change of settings.
            values = {key: _six_digits(each[0, column]) for key, each in levels.items()}
            distance_m = _six_digits(distance_ft[column] * METRES_PER_FOOT)
            activity = Activity(machine.phase, machine.name, machine.schedule, distance_m, **values)
            found += [activity] * machine.count
    return tuple(found)


def noise_step_db(station: Place, receptor: Place, station_ft: float, receptor_ft: float) -> float:
    """How much louder one source is at the receptor than at the station, by Eq. 7-1 and shielding."""
    source = Machine("", "", Schedule(), NoiseSource("", "", 0))
    scene = Scene.of([source], [station, receptor], np.array([[station_ft], [receptor_ft]]))
    return float(scene.leq_db[1, 0] - scene.leq_db[0, 0])


def vibration_step_db(station_ft: float, receptor_ft: float, exponent: float) -> float:
    return 20 * exponent * math.log10(station_ft / receptor_ft)


def _six_digits(value: float) -> float:
    return float(f"{value:.6g}")
