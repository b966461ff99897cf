"""Replies in the transcripts are built on the manuals' examples. None is a capture."""

import math
import re
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.errors import InstrumentError
from drivers.meters.svantek import Svantek
from drivers.meters.svantek_protocol import SvantekProtocol, parse_cycle
from drivers.readings import Flag
from drivers.simulators.svantek import SvantekSimulator
from drivers.transport import ReplyError
from tests.support.benched import STEPS_LEQ_DB, Benched, ends_s, gaps_s, leq, steps
from tests.support.transcript import Bench, transcript

# The SV 971A manual's reply, shortened.
SETTINGS = (
    b"#1,U971,N1234,W1.05.1,Q0.01,M1,R1,F2:1,F3:2,F1:3,F2:4,J2:1,f1,C1:1,C0:2,C2:3,d1s,D10s,K5,L0,Y3,"
    b"XC115:1,XD-1:1,S0,T1,c1:1,m0,s0;"
)
ASK = b"#2,a,1,x?,t?,T?,R?,M?,N?,V?,v?;"


svantek = partial(Benched, SvantekSimulator)


@pytest.mark.parametrize("piece", [1, 4096])
@pytest.mark.parametrize("time", [b"10/20/30", b"10:20:30"])
def test_transcript(piece, time):
    # The SV 958A manual's results, in its order, with a start time and the previous cycle's prefix.
    results = b"#2,a,1,x02/03/2026,t" + time + b",v2,T3,V0,P66.91,M64.55,N?,R61.70,B(2)66.70,L(50)54.95;"
    exchanges = [(b"#1;", SETTINGS), (b"#1,S1;", b""), (ASK, b"#2,?;"), (ASK, results), (ASK, results)]
    with transcript(exchanges, piece) as bench:
        meter = SvantekProtocol(bench)
        found = meter.settings()
        meter.start()
        assert meter.last_cycle(1) is None
        cycle = parse_cycle(meter.last_cycle(1))
    assert [found[code] for code in ("U", "F:1", "F:2", "C:1", "M", "S")] == ["971", "2", "3", "1", "1", "0"]
    assert (cycle.start_of_day_s, cycle.duration_s, cycle.leq_db, cycle.max_db) == (37230, 3, 61.7, 64.55)
    assert math.isnan(cycle.min_db)
    assert cycle.flags == Flag.UNDER_RANGE


@pytest.mark.parametrize(("period_s", "detector"), [(1, "fast"), (5, "slow")])
def test_each_cycle_is_taken_once_as_played_and_across_the_meters_midnight(period_s, detector):
    bench = svantek(steps, {"detector": detector}, period_s=period_s)
    bench.simulator.detector = detector
    levels = bench.run(39.9)
    played = list(bench.simulator.played)[1:]
    assert set(levels.values) == set(bench.driver.abilities().quantities)
    for name, values in levels.values.items():
        assert values == pytest.approx([part.levels[name] for part in played], abs=0.0051)
    assert ends_s(levels) == pytest.approx([part.end_s for part in played], abs=0.26)
    assert leq(levels[: 30 // period_s]) == pytest.approx(STEPS_LEQ_DB, abs=0.02)
    assert (gaps_s(levels), bench.host.faults, bench.host.instrument.simulated) == ([], 0, True)
    assert set(bench.written) == {b"#1;", b"#1,S1;", ASK}


@pytest.mark.parametrize("weighting", ["C", "Z"])
def test_another_weighting_never_passes_nor_its_last_cycle_once_it_is_put_right(weighting):
    bench = svantek()
    bench.at(4.5, lambda: setattr(bench.simulator, "weighting", weighting))
    for _ in range(2):
        with pytest.raises(InstrumentError, match=f"profile 1 is set to {weighting} weighting"):
            bench.run(20)
    bench.simulator.weighting = "A"
    levels = bench.run(4)
    assert set(levels.values["laeq"]) == {70}
    assert len(gaps_s(levels)) == 1


@pytest.mark.parametrize(
    ("old", "new", "keys", "cause"),
    [
        (b"U971", b"U979", {"model": None}, "only the 971 and 973"),
        (b"U971", b"U973", {}, "is a 973, but the site file says 971"),
        (b",M1,", b",M4,", {}, "choose Level Meter"),
        (b"F2:1,", b"", {}, "an unknown weighting"),
        (b"C1:1", b"C0:1", {}, "is impulse"),
        (b"S0", b"S2", {}, "not measuring"),
        (b"", b"", {"profile": 2}, "profile 2 is set to C weighting"),
    ],
)
def test_an_unfit_meter_is_refused_and_not_started(old, new, keys, cause):
    bench = svantek(keys=keys)
    bench.tamper = lambda data: data.replace(old, new)
    with pytest.raises(InstrumentError, match=cause):
        bench.run(20)
    assert set(bench.written) == {b"#1;"}


@pytest.mark.parametrize(
    ("period_s", "pattern", "new", "cause"),
    [
        (2, b"", b"", "a cycle lasted 2 s"),
        (900, b"", b"", "finishes no cycle"),
        (1, b"#2,a,", b"#2,", "not the previous cycle"),
        (1, rb"x[\d/]+,t[\d/]+", b"x01/01/2026,t08/00/00", "running total"),
        (1, b",V0", b",V?", "overload mark"),
        (1, rb",R[\d.]+", b",R?", "Leq was missing"),
        (1, rb",R[\d.]+", b",R400.00", "not a level"),
    ],
)
def test_results_in_doubt_are_never_readings(period_s, pattern, new, cause):
    bench = svantek(lambda seconds: 60 + seconds, {"interval": 1}, period_s=period_s)
    bench.tamper = lambda data: re.sub(pattern, new, data)
    with pytest.raises(InstrumentError, match=cause):
        bench.run(30)
    assert not bench.readings


@pytest.mark.parametrize("after_s", [4, 4.5])
def test_a_changed_digit_is_caught_and_nothing_is_lost(after_s):
    bench = svantek()
    bench.once(after_s, b"R70", lambda data: data.replace(b"R70", b"R30"))
    levels = bench.run(8)
    assert (set(levels.values["laeq"]), gaps_s(levels), bench.host.faults) == ({70}, [], 1)


def test_cycles_missed_while_a_reply_was_awaited_are_a_gap():
    bench = svantek()
    bench.once(4, b"#2", lambda data: b"")
    levels = bench.run(12)
    assert len(gaps_s(levels)) == 1
    assert gaps_s(levels)[0] > 1.5


def test_a_missing_maximum_is_one_fault_and_the_leq_is_kept():
    bench = svantek()
    bench.tamper = lambda data: data.replace(b"M70.00", b"M?")
    levels = bench.run(6)
    assert (set(levels.values["laeq"]), bench.host.faults) == ({70}, 1)
    assert all(map(math.isnan, levels.values["lafmax"]))


@pytest.mark.parametrize(("level_db", "flag"), [(140, Flag.OVERLOAD), (20, Flag.UNDER_RANGE)])
def test_marks_are_kept(level_db, flag):
    assert set(svantek(lambda _: level_db).run(4).flags) == {flag}


def test_a_restarted_meter_is_started_again():
    bench = svantek()
    bench.at(4, bench.simulator.restart)
    with pytest.raises(InstrumentError, match="stopped"):
        bench.run(20)
    assert len(gaps_s(bench.run(5))) == 1


def test_the_class_goes_by_the_model():
    classes = [
        Svantek(port="/dev/ttyS0", model=name).abilities().accuracy_class for name in (None, "971", "973")
    ]
    assert classes == [2, 1, 2]


def test_probe_only_asks():
    with transcript([(b"#1;", SETTINGS)]) as bench:
        assert str(Svantek.probe(bench)) == "Svantek 971 1234"
    assert Svantek.probe(Bench(lambda sent: sent)) is None


@given(st.sampled_from("tTRMNVv"), st.text("0123456789./-?e", max_size=12))
def test_any_field_gives_a_cycle_or_an_error(code, text):
    try:
        cycle = parse_cycle({"t": "10/20/30", "T": "1", "R": "70.00", "V": "0", code: text})
    except ReplyError:
        return
    assert math.isnan(cycle.leq_db) or 0 < cycle.leq_db <= 194


@settings(max_examples=40)
@given(st.floats(0, 4), st.integers(0, 70), st.binary(max_size=40))
def test_any_bytes_give_a_reading_a_fault_or_an_error(after_s, place, junk):
    bench = svantek()
    bench.once(after_s, b";", lambda data: data[:place] + junk + data[place + 3 :])
    bench.attempt(7)
    assert set(bench.levels.column("laeq")) <= {70}
