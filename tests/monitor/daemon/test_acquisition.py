import logging
import time

import numpy as np

from drivers.driver import Driver
from drivers.errors import InstrumentError
from drivers.readings import SECOND_NS, Levels
from monitor.compliance.limits import Rulebook
from monitor.daemon.acquisition import Acquisition
from monitor.daemon.logs import RepeatFilter
from monitor.settings.stations import Station
from tests.support.running import wait_for


class Scripted(Driver):
    script: list

    def read(self, host):
        while self.script:
            step = self.script.pop(0)
            if isinstance(step, Exception):
                raise step
            yield Levels.single(time.time_ns() - SECOND_NS, time.time_ns(), step)
        host.stop.wait()


def run(*script):
    driver = Scripted(script=[*script, {"laeq": 55}])
    acquisition = Acquisition(Station(id="north"), driver, Rulebook())
    acquisition.start()
    wait_for(lambda: acquisition.queue and acquisition.queue[-1].values["laeq"][0] == 55)
    acquisition.stop.set()
    acquisition.join(5)
    return acquisition


def test_impossible_levels_are_faults_and_never_readings():
    acquisition = run(
        *({"laeq": level} for level in (np.nan, -999, 400, -np.inf)), {"laeq": 60, "lafmax": 400}
    )
    levels = Levels.join(list(acquisition.queue))
    assert (levels.values["laeq"].tolist(), acquisition.faults) == ([60, 55], 4)
    assert np.isnan(levels.values["lafmax"]).all()


def test_a_driver_that_raises_anything_is_opened_again():
    acquisition = run(InstrumentError("unplugged"), KeyError("a bug"))
    assert (acquisition.reconnects, acquisition.last_fault) == (2, "the driver failed: KeyError('a bug')")


def test_readings_from_a_clock_that_is_ahead_are_shifted_and_that_is_a_fault():
    class Ahead(Driver):
        def read(self, host):
            while not host.stop.wait(0.1):
                end_ns = time.time_ns() + 5 * 3600 * SECOND_NS
                yield Levels.single(end_ns - SECOND_NS // 10, end_ns, {"laeq": 90})

    acquisition = Acquisition(Station(id="north"), Ahead(), Rulebook())
    acquisition.start()
    wait_for(lambda: acquisition.latest)
    acquisition.stop.set()
    acquisition.join(5)
    assert abs(acquisition.latest.end_ns[0] - time.time_ns()) < 3 * SECOND_NS
    assert "18,000 s ahead" in acquisition.lasting_faults["instrument_clock"]


def test_a_repeating_fault_is_logged_once_for_each_station():
    repeats = RepeatFilter()
    lines = [f"station 'm{station}': no reply in {wait} s" for wait in range(5) for station in (1, 2)]
    passed = [
        line
        for line in lines
        if repeats.filter(logging.makeLogRecord({"msg": line, "levelno": logging.WARNING}))
    ]
    assert passed == lines[:2]
