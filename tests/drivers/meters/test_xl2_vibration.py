"""Replies follow the example in NTi's Remote Measurement Reference Manual V4.80. None is a capture."""

from contextlib import closing
from functools import partial
from itertools import islice

import numpy as np
import pytest

from drivers.driver import Host
from drivers.errors import InstrumentError
from drivers.meters.xl2 import Xl2
from drivers.meters.xl2_vibration import Xl2Vibration
from drivers.readings import Flag, Levels
from drivers.registry import driver_class
from drivers.simulators.ground import pile_driver
from drivers.simulators.serve import serve_pty
from drivers.simulators.xl2 import Xl2Simulator, Xl2VibrationSimulator
from tests.support.benched import Benched
from tests.support.transcript import Bench, say, transcript

NO_ERROR = say("SYST:ERRO?", "0")
FIT = [
    say("*IDN?", "NTiAudio,XL2,A2A-12345-D0,FW4.80"),
    say("ECHO leqd1", "leqd1"),
    say("SYST:OPTI?", "REMOTE"),
    say("MEAS:FUNC?", "Any name"),
    say("MEAS:DOMA?", "Vibration"),
    say("MEAS:DECI EXTENDED"),
]
FILTER = [say("INIT:STATE?", "STOPPED"), NO_ERROR, say("MEAS:VIBM:FILTER 1-315Hz")]
STARTED = [
    *(*FIT, *FILTER, NO_ERROR, NO_ERROR, say("INIT START"), NO_ERROR, say("INIT:STATE?", "RUNNING")),
    *(say("MEAS:INIT"), say("MEAS:TIMER?", "0.0 sec, OK")),
]


def cycles(*replies):
    for second, reply in enumerate(replies, 1):
        yield say("MEAS:INIT")
        yield say("MEAS:DTTI?", "1.000000 sec, OK")
        yield say("MEAS:VIBM:123:dt? velPkMAX", reply)
        yield say("MEAS:TIMER?", f"{second}.0 sec, OK")
        yield say("INIT:STATE?", "RUNNING")


def take(line, count, **keys):
    driver = Xl2Vibration(**{"port": "/dev/ttyACM0", "low_cutoff": 0.5} | keys)
    return Levels.join(list(islice(driver.converse(line, line.host), count)))


xl2 = partial(Benched, Xl2VibrationSimulator)


def test_each_reply_is_converted_by_its_own_unit():
    replies = ["1.96e-2 m/s, OK", "0.5 in/s,ok", "3,25 mm/s, OK", "1.0e-6 m/s, LOW", "0.2 m/s, OVLD"]
    with transcript([*STARTED, *cycles(*replies)]) as line:
        levels = take(line, 5, axis="transverse")
    assert list(levels.values) == ["ppv_transverse"]
    assert levels.values["ppv_transverse"] == pytest.approx([19.6, 12.7, 3.25, 0.001, 200])
    assert levels.flags.tolist() == [0, 0, 0, Flag.UNDER_RANGE, Flag.OVERLOAD]
    assert line.host.faults == 0


@pytest.mark.parametrize(
    "reply",
    [
        *("-999", "-999 m/s, UNDEF", ";", "nan m/s, OK", "inf m/s, OK", "0.0 m/s, OK", "-1e-2 m/s, OK"),
        *("19.6 m/s, OK", "1e-2 m/s, OPTION_REQUIRED", "145.8 dB, OK", "0.1 g, OK", "1e-3 m, OK"),
    ],
)
def test_what_is_not_certainly_a_velocity_is_a_fault_and_a_gap(reply):
    with transcript([*STARTED, *cycles("1e-3 m/s, OK", reply, "2e-3 m/s, OK")]) as line:
        levels = take(line, 2)
    assert levels.values["ppv_vertical"].tolist() == [1, 2]
    assert levels.start_ns[1] - levels.end_ns[0] == pytest.approx(1e9, rel=0.01)
    assert line.host.faults == 1
    assert repr(reply) in line.host.last_fault


def test_an_overload_without_a_number_keeps_its_mark():
    with transcript([*STARTED, *cycles("-999 m/s, OVLD")]) as line:
        levels = take(line, 1)
    assert np.isnan(levels.values["ppv_vertical"][0])
    assert (levels.flags[0], line.host.faults) == (Flag.OVERLOAD, 1)


@pytest.mark.parametrize(
    ("exchanges", "cause"),
    [
        ([*STARTED, *cycles(*["145.8 dB, OK"] * 5)], "choose metric or inch units"),
        ([*FIT, *FILTER, say("SYST:ERRO?", "7")], "refused MEAS:VIBM:FILTER 1-315Hz with error 7"),
    ],
)
def test_an_unfit_meter_is_refused(exchanges, cause):
    with transcript(exchanges) as line, pytest.raises(InstrumentError, match=cause):
        take(line, 1)


def test_each_driver_names_the_other_for_a_meter_in_its_domain():
    with pytest.raises(InstrumentError, match=r'Sound domain; choose Vibration.* driver = "xl2"$'):
        take(Bench(Xl2Simulator(lambda _: 60).exchange), 1)
    line = xl2(pile_driver(5))
    with pytest.raises(InstrumentError, match=r'choose Sound.* driver = "xl2-vibration"$'):
        next(Xl2(port="/dev/ttyACM0").converse(line, line.host))


@pytest.mark.parametrize("unit", ["m/s", "in/s"])
def test_no_blow_falls_between_readings(unit):
    line = xl2(pile_driver(12, blows_per_minute=23), unit=unit)
    levels = take(line, 60)
    assert np.array_equal(levels.start_ns[1:], levels.end_ns[:-1])
    assert np.isclose(levels.values["ppv_vertical"], 12, rtol=0.001).sum() == 23
    assert (line.simulator.filter, set(levels.flags)) == ("1-315HZ", {0})


@pytest.mark.parametrize("keys", [{"low_cutoff": None}, {"low_cutoff": 2}, {"filter": "1-80Hz"}])
def test_a_narrow_or_unknown_band_is_screening_only(keys):
    line = xl2(pile_driver(12))
    assert take(line, 2, range="low", **keys).flags[0] == Flag.SCREENING_ONLY | Flag.OVERLOAD


def test_a_running_meter_may_have_any_filter():
    line = xl2(pile_driver(5))
    line.simulator.press_start_stop()
    assert take(line, 1).flags[0] == Flag.SCREENING_ONLY
    assert line.simulator.filter == "1-80HZ"
    assert "filter is not known" in line.host.last_fault


def test_a_meter_restarted_between_two_polls_may_have_another_filter():
    line = xl2(pile_driver(5), {"low_cutoff": 0.5, "interval": 5})
    readings = line.driver.converse(line, line.host)
    assert [next(readings).flags[0] for _ in range(2)] == [0, 0]
    line.simulator.press_start_stop()
    line.simulator.filter = "1-80HZ"
    line.simulator.press_start_stop()
    assert next(readings).flags[0] == Flag.SCREENING_ONLY
    assert "was restarted on its keypad, so its filter is not known" in line.host.last_fault


@pytest.mark.parametrize("form", ["{}", "ASRL{}::INSTR"])
def test_over_a_real_port(form):
    host = Host()
    with serve_pty(Xl2VibrationSimulator(lambda s: np.outer(np.sin(300 * s), [1, 7, 2]))) as port:
        driver = driver_class("xl2-vibration")(port=form.format(port), interval=0.1)
        with closing(driver.read(host)) as readings:
            levels = Levels.join(list(islice(readings, 3)))
    assert levels.values["ppv_vertical"] == pytest.approx(7, rel=0.001)
    assert host.instrument.simulated
