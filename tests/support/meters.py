"""Every built-in meter, each with a simulator that plays a known signal."""

import math
import tomllib
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from drivers.readings import SOUND_LEVELS, Levels, is_possible
from drivers.registry import BUILT_IN, driver_class
from drivers.simulators.registry import VIBRATION, simulator_class
from drivers.vibration import HIGHEST_VELOCITY_MM_S

METERS = [name for name, place in BUILT_IN.items() if place.startswith("drivers.meters.")]
_LEVEL_DB, _SWING_DB = 72.0, 1.0
_PPV_MM_S = 5.0


def simulator_of(name, **options):
    def level_db(seconds):
        return _LEVEL_DB + _SWING_DB * math.sin(seconds / 2)

    def velocity_mm_s(seconds):
        return np.outer(_PPV_MM_S * np.sin(2 * np.pi * 30 * seconds), [1, 1, 1])

    return simulator_class(name)(velocity_mm_s if name in VIBRATION else level_db, **options)


def driver_of(simulator, port, /, **more):
    keys = tomllib.loads(simulator.station_keys(port))
    return driver_class(keys.pop("driver")).model_validate(keys | more)


def side_by_side(check, cases):
    """Calls `check` with each case's arguments, all at once, for checks that take real time."""
    with ThreadPoolExecutor(len(cases)) as threads:
        for outcome in [threads.submit(check, *case) for case in cases]:
            outcome.result()


def assert_possible(readings):
    """What must hold whatever the line does."""
    levels = Levels.join(readings)
    assert (levels.end_ns > levels.start_ns).all()
    assert (levels.start_ns[1:] >= levels.end_ns[:-1]).all()
    for name, column in levels.values.items():
        known = column if name == "laeq" else column[~np.isnan(column)]
        if name in SOUND_LEVELS:
            assert is_possible(known).all(), name
        elif name.startswith("ppv"):
            assert ((known > 0) & (known <= HIGHEST_VELOCITY_MM_S)).all()


def assert_as_played(readings):
    assert readings
    assert_possible(readings)
    values = Levels.join(readings).values
    if "laeq" in values:
        assert np.abs(values["laeq"] - _LEVEL_DB).max() <= _SWING_DB + 0.1
    else:
        (ppv_mm_s,) = values.values()
        np.testing.assert_allclose(ppv_mm_s, _PPV_MM_S, rtol=0.01)
