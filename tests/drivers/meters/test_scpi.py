import re
from contextlib import closing
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.driver import Host
from drivers.errors import InputError, InstrumentError
from drivers.meters.scpi import Scpi
from drivers.meters.scpi_protocol import parse_level
from drivers.readings import Flag, is_possible
from drivers.simulators.scpi import ScpiSimulator
from drivers.simulators.serve import serve_pty
from drivers.transport import ReplyError
from tests.support.benched import STEPS_LEQ_DB, Benched, gaps_s, leq, steps
from tests.support.sites import make_site
from tests.support.transcript import Bench, transcript

BOTH = pytest.mark.parametrize("spot", [False, True])


scpi = partial(Benched, ScpiSimulator)


@pytest.mark.parametrize("piece", [1, 4096])
def test_transcript(piece):
    # Commands and forms of reply from the XL2's manual, as one real SCPI meter. Not a capture.
    identity, latch = (b"*IDN?\r\n", b"NTiAudio,XL2,A2A-12345-D0,FW2.03\r\n"), (b"MEAS:INIT\r\n", b"")
    exchanges = [
        *(identity, (b"INIT START\r\n", b""), latch, identity, latch),
        (b"MEAS:SLM:123:dt? LAEQ\r\n", b"53.8 dB, OVLD\r\n"),
        (b"MEAS:DTTI?\r\n", b"1.004 sec, ok\r\n"),
        identity,
    ]
    queries = {"laeq": "MEAS:SLM:123:dt? LAEQ", "seconds": "MEAS:DTTI?"}
    driver = Scpi(
        port="/dev/ttyACM0", queries=queries, latch="MEAS:INIT", setup=["INIT START"], weighting="A"
    )
    with transcript(exchanges, piece) as bench:
        reading = next(driver.converse(bench, bench.host))
    assert (reading.values["laeq"], reading.duration_s, reading.flags) == ([53.8], [1.004], [Flag.OVERLOAD])


def test_intervals_are_what_was_played():
    bench = scpi(steps)
    levels = bench.run(35)
    played = list(bench.simulator.played)[1 : len(levels) + 1]
    for name in bench.driver.abilities().quantities:
        assert levels.values[name] == pytest.approx([part.levels[name] for part in played], abs=0.001)
    assert leq(levels[:30]) == pytest.approx(STEPS_LEQ_DB, abs=0.01)
    assert (gaps_s(levels), set(levels.flags), bench.host.faults) == ([], {0}, 0)
    assert bench.driver.abilities().accuracy_class is None


def test_spots_are_an_estimate_of_what_was_played():
    levels = scpi(steps, spot=True).run(45)
    assert leq(levels[10:40]) == pytest.approx(STEPS_LEQ_DB, abs=0.05)
    assert (gaps_s(levels), set(levels.flags), set(levels.values)) == ([], {Flag.ESTIMATE}, {"laeq"})


def test_through_visa():
    with serve_pty(ScpiSimulator(lambda _: 72)) as port:
        keys = {"port": f"ASRL{port}::INSTR", "interval": 0.2}
        with closing(scpi(keys=keys).driver.read(host := Host())) as readings:
            assert next(readings).values["laeq"] == pytest.approx([72])
    assert host.instrument.simulated


@BOTH
@pytest.mark.parametrize("at_s", [0, 4.6])
def test_another_weighting_never_passes(spot, at_s):
    bench = scpi(spot=spot)
    bench.at(at_s, lambda: setattr(bench.simulator, "weighting", "C"))
    with pytest.raises(InstrumentError, match="gave 'C'; choose A weighting"):
        bench.run(20)
    assert set(bench.levels.column("laeq").round(1)) == ({70} if at_s else set())


@pytest.mark.parametrize("interval", [0.1, 1.0])
def test_a_running_total_is_never_taken_for_an_interval(interval):
    bench = scpi(keys={"interval": interval})
    bench.tamper = lambda data: (
        b"%f\n" % (bench.seconds + 1) if bench.written[-1:] == [b"FETC:TIME?\r\n"] else data
    )
    with pytest.raises(InstrumentError, match="INIT must begin a new interval"):
        bench.run(20)
    assert not bench.readings


@BOTH
@pytest.mark.parametrize(
    "change",
    [lambda data: b"", lambda data: b"55.0\n" + data, lambda data: b"9.9E37\n", lambda data: b"70 dBC\n"],
)
def test_a_missing_extra_or_wrong_line_is_a_fault_and_a_gap(spot, change):
    bench = scpi(spot=spot)
    bench.once(4, b"+7.0", change)
    levels = bench.run(12)
    assert (set(levels.values["laeq"].round(1)), len(gaps_s(levels)), bench.host.faults) == ({70}, 1, 1)


def test_a_query_that_is_never_answered_is_named():
    with pytest.raises(InstrumentError, match=r"MEAS:SPL\?: no reply"):
        scpi(keys={"queries": {"level": "MEAS:SPL?"}, "weighting": "A"}).run(30)


def test_a_restart_loses_only_its_own_interval():
    bench = scpi()
    bench.at(4.05, bench.simulator.restart)
    assert len(gaps_s(bench.run(10))) == bench.host.faults == 1


@BOTH
@pytest.mark.parametrize(("level_db", "flag"), [(140, Flag.OVERLOAD), (20, Flag.UNDER_RANGE)])
def test_marks_are_kept(spot, level_db, flag):
    assert set(scpi(lambda _: level_db, spot=spot).run(4).flags) == {flag | Flag.ESTIMATE * spot}


@pytest.mark.parametrize("reply", ["65", "+6.50000E+01", "65.0dB", "65.0 dB(A)", "65 dBA, OK", "65 dBSPL"])
def test_forms_of_a_level(reply):
    assert parse_level("L?", reply, "A") == (65, 0)


@pytest.mark.parametrize(
    "reply", ["65,3", "65 dBV", "65 dB(Z)", "0.65 Pa", "65 dB, UNDEF", "nan", "-999", "1E999"]
)
def test_what_is_not_an_a_weighted_level(reply):
    with pytest.raises(ReplyError):
        parse_level("L?", reply, "A")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('queries = { level = "L?" }', 'state weighting = "A"'),
        ('queries = { laeq = "L?", weighting = "W?" }', "no running total"),
        ('queries = { level = "L?", lafmax = "M?" }', "cannot go with 'lafmax'"),
        ('queries = { leq = "L?" }', "unknown key 'leq'; did you mean"),
        ('queries = { weighting = "W?" }', "give 'level'"),
        ('queries = { level = "L" }', "one query"),
        ('queries = { level = "L?\\nX" }', "one line"),
        ('queries = { level = "*rst;L?" }', "reset or stop"),
        ('queries = { level = "L?", weighting = "W?" }\nsetup = ["INIT STOP"]', "reset or stop"),
        ('queries = { level = "L?", weighting = "W?" }\nlatch = "*OPC?"', "is a query"),
        ('queries = { level = "L?", weighting = "W?" }\ninterval = 5', "once a second"),
    ],
)
def test_the_site_file_is_refused(tmp_path, keys, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        make_site(tmp_path, station=f'driver = "scpi"\nport = "/dev/ttyS0"\n{keys}')


def test_probe_only_asks():
    bench = scpi()
    assert Scpi.probe(bench).simulated
    assert bench.written == [b"*IDN?\r\n"]
    assert Scpi.probe(Bench(lambda sent: b"1,2,3,4\n" if sent else b"")) is None


@BOTH
@settings(max_examples=30)
@given(st.floats(0, 3), st.integers(0, 12), st.binary(max_size=40))
def test_any_bytes_give_a_reading_a_fault_or_an_error(spot, after_s, place, junk):
    bench = scpi(spot=spot)
    bench.once(after_s, b"E", lambda data: data[:place] + junk + data[place + 3 :])
    assert is_possible(bench.attempt(6).laeq).all()
