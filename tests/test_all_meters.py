"""One daemon reads every simulated sound level meter at once, each at a level of its own."""

import math
import time
from contextlib import ExitStack

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.readings import SECOND_NS, Flag
from drivers.simulators.registry import SOUND, serving, simulator_class
from monitor.compliance.periods import ALL_TIME
from monitor.settings.load import load_site
from monitor.store.store import Store
from tests.support.benched import leq
from tests.support.meters import simulator_of
from tests.support.running import wait_for
from tests.support.sites import HEAD, make_site, running_daemon, write_site

# These give spot levels, and these have no class that the driver can vouch for.
ESTIMATES = {"cem-dt8852", "modbus", "rion"}
UNCLASSED = {"modbus", "nsrt", "scpi"}


class Sound:
    """Swells slowly, so that a reading put at the wrong time is wrong."""

    def __init__(self, mean_db):
        self.mean_db, self.began_ns = mean_db, time.time_ns()

    def __call__(self, seconds):
        return self.mean_db + 1.5 * math.sin(seconds / 10)

    def leq_db(self, levels):
        spans_s = (np.column_stack([levels.start_ns, levels.end_ns]) - self.began_ns) / SECOND_NS
        played = [self(seconds) for span_s in spans_s for seconds in np.arange(*span_s, 0.01)]
        return 10 * np.log10(np.mean(10 ** (np.array(played) / 10)))


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    sounds, text = {}, HEAD
    with ExitStack() as stack:
        for number, name in enumerate(SOUND):
            kind = simulator_class(name)
            sounds[name] = Sound(52 + 5 * number)
            simulator = kind(sounds[name])
            text += f'[[station]]\nid = "{name}"\n{simulator.station_keys(stack.enter_context(serving(simulator)))}'
        path = write_site(tmp_path_factory.mktemp("site"), text)
        daemon = stack.enter_context(running_daemon(path))
        log = path.with_suffix(".log")
        wait_for(lambda: "monitoring" in log.read_text() or daemon.poll() is not None, 60, "the daemon")
        store = stack.enter_context(Store(load_site(path).site.data_dir))

        def levels_of(name):
            return store.readings.levels(name, ALL_TIME)

        wait_for(lambda: all(levels_of(name).duration_s.sum() >= 3 for name in SOUND), 90, "every meter")
        return {name: (sounds[name], levels_of(name)) for name in SOUND}


@pytest.mark.parametrize("name", SOUND)
def test_each_leq_is_what_its_simulator_played(stored, name):
    sound, levels = stored[name]
    # A spot level trails the sound, which moves by up to 0.15 dB a second.
    tolerance_db = 0.2 if name in ESTIMATES else 0.1
    assert leq(levels) == pytest.approx(sound.leq_db(levels), abs=tolerance_db)


@pytest.mark.parametrize("name", SOUND)
def test_estimates_and_unclassed_sensors_are_marked(stored, name):
    due = Flag.ESTIMATE * (name in ESTIMATES) | Flag.INDICATIVE * (name in UNCLASSED)
    assert set(stored[name][1].flags.tolist()) == {due}


def site_with(folder, name, limit):
    keys = simulator_of(name).station_keys("socket://simulated.invalid:80")
    return make_site(folder, receptor=f"limits = [{limit}]", station=keys)


@pytest.mark.parametrize("name", [name for name in SOUND if name != "xl2"])
def test_a_limit_that_the_meter_cannot_measure_is_refused_at_load(tmp_path, name):
    site_with(tmp_path, name, '{ metric = "leq_15min", limit = 75 }')
    with pytest.raises(
        InputError, match=r"'north', driver: it does not measure lcpeak, which the lpeak limit"
    ):
        site_with(tmp_path, name, '{ metric = "lpeak", limit = 130 }')


def test_a_limit_that_the_meter_can_measure_loads(tmp_path):
    (limit,) = site_with(tmp_path, "xl2", '{ metric = "lpeak", limit = 130 }').receptors[0].limits
    assert limit.metric == "lpeak"


def test_readings_too_long_for_a_percentile_are_refused_at_load(tmp_path):
    station = 'driver = "svantek"\nport = "/dev/simulated"\ninterval = 30\nsilent_after = "90 s"'
    with pytest.raises(InputError, match="too long for a percentile"):
        make_site(tmp_path, receptor='limits = [{ metric = "l10_1h", limit = 75 }]', station=station)


def test_readings_so_long_that_the_station_would_seem_silent_are_refused_at_load(tmp_path):
    with pytest.raises(InputError, match='set silent_after = "180 s"'):
        make_site(tmp_path, station='driver = "svantek"\nport = "/dev/simulated"\ninterval = 60')
