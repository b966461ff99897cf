"""Packets are built from the tokens that two open-source drivers found. None is a capture."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.meters.cem import CemDt8852
from drivers.meters.cem_stream import CemStream, Loss, Spot
from drivers.readings import Flag, is_possible
from drivers.simulators.cem import CemDt8852Simulator
from tests.support.benched import Benched, leq, played_leq, run, wobble
from tests.support.transcript import Bench


def block(level="06 53", span="40", hold="0e", scale="11", shown="0c", weighting="1b"):
    return bytes.fromhex(f"a5{span} a5{hold} a5{scale} a50d{level} a5{shown} a5{weighting} a506 21 30 59")


def parse(data, piece=4096):
    """What follows one good block, whose own level nothing vouches for."""
    stream, data = CemStream(), block() + data + b"\xa5"
    return [each for at in range(0, len(data), piece) for each in stream.feed(data[at : at + piece])]


def driver(**keys):
    return CemDt8852(port="/dev/ttyUSB0", **keys)


def cem(level_db=wobble, keys=None, **options):
    return Benched(CemDt8852Simulator, level_db, keys, tick_s=0.01, **options)


def press(bench, key, value):
    return lambda: setattr(bench.simulator, key, value)


@pytest.mark.parametrize("piece", [1, 3, 4096])
@pytest.mark.parametrize("extra", ["", "00", "a5", "ff"])
def test_levels_are_bcd_with_or_without_the_disputed_byte(piece, extra):
    data = block("06 53", shown=f"0b{extra}", weighting=f"1b{extra}") + block("10 27")
    assert parse(data, piece) == [Spot(65.3, 0, None), Spot(102.7, 0, None)]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (block("06 5a"), "not a level"),
        (block("00 00"), "not a level"),
        (block("99 99"), "not a level"),
        (block("12 00", span="30"), "not a level"),
        (block("06"), "not a packet"),
        (block("09 06 53"), "not a packet"),
        (block(hold="77"), "not a packet"),
        (block(weighting="1c"), "C weighting"),
        (block(hold="04", shown="0b"), "max hold"),
        (block(hold="05"), "min hold"),
        (block("08 00", span="4c", scale="08"), "below the 80-130 dB range"),
        (b"\xff" * 30, "press HOLD"),
        (bytes.fromhex("bb 00 64 aa 06 53 06 54 a5 0d 06 53 a5 1b a5 06 dd"), "its memory"),
    ],
)
def test_what_is_not_a_live_a_weighted_level_is_a_loss(data, cause):
    heard = parse(data)
    assert all(isinstance(each, Loss) for each in heard)
    assert cause in heard[0].cause


def test_the_level_between_c_and_a_is_not_vouched_for():
    heard = parse(block(weighting="1c") + block("09 00") + block())
    assert [each.level_db for each in heard if isinstance(each, Spot)] == [65.3]


@pytest.mark.parametrize(
    ("level", "scale", "expected"),
    [
        ("99 99", "07", (100, Flag.OVERLOAD)),
        ("00 00", "07", (100, Flag.OVERLOAD)),
        ("09 50", "07", (95, Flag.OVERLOAD)),
        ("00 00", "08", (50, Flag.UNDER_RANGE)),
        ("ee ee", "08", (50, Flag.UNDER_RANGE)),
    ],
)
def test_out_of_range_is_the_end_of_the_range_with_its_mark(level, scale, expected):
    assert parse(block(level, span="4b", scale=scale)) == [Spot(*expected, None)]


def test_leq_is_an_estimate_of_what_was_played_and_nothing_is_sent():
    bench = cem()
    result = bench.attempt(60)
    assert leq(result.levels) == pytest.approx(
        played_leq(wobble, result.start_s[0], result.end_s[-1]), abs=0.05
    )
    assert result.levels.duration_s.sum() > 58.5
    assert set(result.levels.flags) == {Flag.ESTIMATE}
    assert (result.faults, bench.written, list(result.levels.values)) == ([], [], ["laeq"])


@pytest.mark.parametrize(
    ("key", "wrong", "right", "cause"),
    [
        ("weighting", "C", "A", "press A/C"),
        ("hold", "max", "live", "max hold"),
        ("is_frozen", True, False, "HOLD"),
    ],
)
def test_a_key_pressed_mid_run_is_one_fault_and_a_gap(key, wrong, right, cause):
    bench = cem(lambda _: 60)
    result = bench.attempt(12, [(3, press(bench, key, wrong)), (7, press(bench, key, right))])
    assert len(result.faults) == 1
    assert cause in result.faults[0]
    assert result.laeq == pytest.approx(60, abs=0.05)
    assert not ((result.end_s > 3.11) & (result.start_s < 6.94)).any()
    assert result.end_s[-1] > 10


def test_a_meter_left_on_c_ends_the_connection():
    bench = cem()
    bench.simulator.weighting = "C"
    result = bench.attempt(60)
    assert "C weighting" in result.error
    assert not len(result.levels)


def test_overload_and_under_range_reach_the_readings():
    bench = cem(lambda seconds: 95 if 3.3 < seconds < 3.5 else 20 if seconds > 7 else 60)
    bench.simulator.range_db = (30, 80)
    result = bench.attempt(12)
    flags = [result.levels.flags[np.searchsorted(result.end_s, at)] & ~Flag.ESTIMATE for at in (2, 3.4, 10)]
    assert flags == [0, Flag.OVERLOAD, Flag.UNDER_RANGE]


def test_a_maximum_needs_the_detector_stated_and_the_meter_to_agree():
    assert "lafmax" not in driver().abilities().quantities
    assert "lafmax" in driver(detector="fast").abilities().quantities
    bench = cem(lambda seconds: 90 if 2 < seconds < 3 else 60, {"detector": "fast"})
    result = bench.attempt(30, [(5, press(bench, "detector", "slow"))])
    assert result.levels.values["lafmax"].max() == pytest.approx(90, abs=0.1)
    assert "press FAST/SLOW" in result.error
    assert result.end_s[-1] < 5


def test_a_low_battery_is_reported_once_and_readings_go_on():
    bench = cem()
    bench.simulator.is_battery_low = True
    result = bench.attempt(6)
    assert (result.faults, len(result.laeq)) == (["the meter's battery is low"], 5)


def test_after_a_power_cut_it_asks_for_setup():
    bench = cem()
    assert "press SETUP" in bench.attempt(20, [(3, bench.simulator.restart)]).error
    assert len(bench.attempt(5).levels) >= 3


def test_the_probe_only_listens():
    bench = cem()
    bench.simulator.weighting = "C"
    assert CemDt8852.probe(bench).model == "CEM DT-8852"
    assert bench.written == []
    assert CemDt8852.probe(Bench(lambda _: b"12,13,14\r\n\xa5\x0e")) is None


@given(
    st.lists(
        st.binary(max_size=8) | st.just(block()) | st.binary(max_size=3).map(b"\xa5".__add__), max_size=30
    )
)
def test_any_bytes_give_a_reading_a_fault_or_an_error(parts):
    bench = Bench(lambda _: parts.pop() if parts and bench.seconds > 0.02 else b"", tick_s=0.01)
    result = run(driver(), bench, 60)
    assert result.error
    assert is_possible(result.laeq).all()
