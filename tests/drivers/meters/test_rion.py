"""No transcript here is a capture of a whole session. Each says where its lines come from."""

import math
from functools import partial
from itertools import count, islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from drivers.errors import InstrumentError
from drivers.meters.rion import Rion
from drivers.meters.rion_protocol import display_spot, stream_spot
from drivers.readings import Flag, Levels, is_possible
from drivers.simulators.rion import RionSimulator
from drivers.transport import ReplyError
from tests.support.benched import STEPS_LEQ_DB, Benched, gaps_s, leq, steps
from tests.support.transcript import transcript

BOTH = pytest.mark.parametrize("model", ["NL-52", "NL-43"])
TERSE = ("Type?", "Serial Number?", "System Version?", "Frequency Weighting?", "Time Weighting?")


rion = partial(Benched, RionSimulator)


def asked(request, reply):
    return f"{request}\r\n".encode(), f"$R+0000\r\n{reply}\r\n".encode()


def display(level, marks="0,0"):
    # Fields 2 to 16 are those of a DLC? line captured from an NL-43. The sub-channels are made up.
    main = f"{level}, 43.7, 53.7, 44.1, 43.4, 44.2, 44.2, 43.7, 43.4, 43.3, 59.0,  -.-,  -.-,  -.-,{marks}"
    return main + f",{'  -.-,' * 14}1,1" * 3


@pytest.mark.parametrize("piece", [1, 4096])
def test_nl43_transcript(piece):
    # The prompt and the weighting replies are as captured; the identity follows a digest of the manual.
    slow, a_weighted = asked("Time Weighting (Main)?", "S"), asked("Frequency Weighting (Main)?", "A")
    exchanges = [
        (b"Echo,Off\r\n", b"Echo,Off\r\nR+0000\r\n"),
        asked("Type?", "NL-43"),
        asked("Serial Number?", "00123456"),
        asked("System Version?", "01.02.0034"),
        *(slow, a_weighted),
        *(asked("DOD?", display(" 61.2")), asked("DOD?", display("131.0", "1,0")), slow),
        *(asked("DOD?", display(" 20.1", "0,1")), asked("DOD?", display(" 62.0")), a_weighted),
    ]
    with transcript(exchanges, piece) as bench:
        levels = Levels.join(list(islice(Rion(port="/dev/ttyACM0").converse(bench, bench.host), 4)))
    assert levels.values["laeq"] == pytest.approx([61.2, 131, 20.1, 62])
    assert list(levels.flags ^ Flag.ESTIMATE) == [0, Flag.OVERLOAD, Flag.UNDER_RANGE, 0]
    assert str(bench.host.instrument) == "Rion NL-43 00123456"


@pytest.mark.parametrize("piece", [1, 4096])
def test_nl42_transcript(piece):
    # The lines follow the manual's DRD page, across the counter's wrap. It knows no other request.
    counters = [*range(596, 601), *range(1, 6)]
    lines = "".join(
        f"{n:3},{80 if n == 1 else 60:5.1f}, 99.9, 99.9, --.-,     , --.-,0,0\r\n" for n in counters
    )
    exchanges = [
        (b"Echo,Off\r\n", b"R+0000\r\n"),
        *((f"{request}\r\n".encode(), b"R+0001\r\n") for request in TERSE),
        (b"DRD?\r\n", f"R+0000\r\n{lines}".encode()),
        (b"\x1a", b""),
    ]
    driver = Rion(port="/dev/ttyUSB0", model="NL-42", weighting="A", detector="slow")
    with transcript(exchanges, piece) as bench:
        bench.host.now_ns = count(10**18, 10**8).__next__
        readings = driver.converse(bench, bench.host)
        reading = next(readings)
        readings.close()
    assert reading.values["laeq"] == pytest.approx([10 * math.log10(0.9e6 + 0.1e8)])
    assert reading.duration_s == pytest.approx([1], abs=0.01)
    assert (reading.values["lasmax"], bench.host.faults) == ([80], 0)


@pytest.mark.parametrize(("model", "covered", "within_db"), [("NL-52", 0.95, 0.2), ("NL-43", 1, 0.2)])
def test_the_leq_is_what_was_played_and_no_running_total(model, covered, within_db):
    bench = rion(steps, model=model)
    levels = bench.run(250)[20:]
    assert leq(levels) == pytest.approx(STEPS_LEQ_DB, abs=within_db)
    assert np.ptp(levels.values["laeq"][-30:]) > 15
    assert levels.duration_s.sum() >= covered * (levels.end_ns[-1] - levels.start_ns[0]) / 1e9 - 1e-6
    assert set(levels.flags) == {Flag.ESTIMATE}
    assert set(levels.values) == set(bench.driver.abilities().quantities)
    assert (bench.host.faults, bench.host.instrument.simulated) == (0, True)
    assert not [sent for sent in bench.written if b"Measure" in sent or b"$" in sent]


@pytest.mark.parametrize(("model", "rest_s"), [("NL-52", 0.2), ("NL-43", 1)])
def test_the_meter_gets_its_rest_between_commands(model, rest_s):
    bench = rion(model=model)
    bench.run(20)
    assert np.diff(bench.sent_at_s[:-1]).min() >= rest_s - 1e-9


@BOTH
@pytest.mark.parametrize("weighting", ["C", "Z"])
@pytest.mark.parametrize("at_s", [0, 21.5])
def test_another_weighting_never_passes_even_if_the_site_file_says_a(model, weighting, at_s):
    bench = rion(keys={"weighting": "A"}, model=model)
    bench.at(at_s, lambda: setattr(bench.simulator, "weighting", weighting))
    with pytest.raises(InstrumentError, match=f"set to {weighting} weighting"):
        bench.run(60)
    assert set(bench.levels.column("laeq").round(1)) == ({70} if at_s else set())


def test_a_network_connection_is_kept_while_the_weighting_is_wrong():
    bench = rion(keys={"port": "socket://127.0.0.1:2255"}, model="NL-53")
    bench.at(15, lambda: setattr(bench.simulator, "weighting", "C"))
    bench.at(40, lambda: setattr(bench.simulator, "weighting", "A"))
    levels = bench.run(70)
    assert set(levels.values["laeq"].round(1)) == {70}
    assert max(gaps_s(levels)) > 25
    assert "C weighting" in bench.host.last_fault


def test_sleep_mode_is_reported_on_a_network():
    bench = rion(keys={"port": "socket://127.0.0.1:2255"}, model="NL-43")
    bench.simulator.sleep_mode = "On"
    assert len(bench.run(15))
    assert "sleep mode" in bench.host.last_fault


@pytest.mark.parametrize(
    ("options", "keys", "detector", "cause"),
    [
        ({"unknown": TERSE}, {}, "slow", 'state weighting = "A"'),
        ({"unknown": TERSE}, {"model": None}, "slow", "does not say its model"),
        ({"unknown": TERSE}, {"weighting": "A", "detector": None}, "slow", "state detector"),
        ({"unknown": ("DRD?",)}, {}, "slow", "R.0001.*NX-42EX"),
        ({"model": "NL-42"}, {"model": "NL-52"}, "slow", "is an NL-42, but the site file says NL-52"),
        ({"model": "NL-62"}, {"model": None}, "slow", "not an NL-42"),
        ({}, {}, "fast", "is fast; choose slow"),
        ({}, {"detector": None}, "impulse", "choose fast or slow"),
        ({"model": "NL-43"}, {"detector": None}, "fast", "choose slow"),
        (
            {"model": "NL-43", "unknown": ("Frequency Weighting (Main)?",)},
            {"weighting": "A"},
            "slow",
            "refused",
        ),
    ],
)
def test_refusals(options, keys, detector, cause):
    bench = rion(keys=keys, **options)
    bench.simulator.detector = detector
    with pytest.raises(InstrumentError, match=cause):
        bench.run(30)
    assert not bench.readings


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda line: b"", "lost lines"),
        (lambda line: line.replace(b" 70.0", b" 7.0", 1), "not a level"),
        (lambda line: line.replace(b" 70.0", b" --.-", 1), "not a level"),
        (lambda line: line.replace(b" 70.0", b"400.0", 1), "not a level"),
        (lambda line: b"\xff" + line, "not a counter"),
    ],
)
def test_a_bad_line_is_a_fault_and_a_gap(change, fault):
    bench = rion(keys={"weighting": "A"}, unknown=TERSE)
    bench.once(5, b"70.0", change)
    levels = bench.run(10)
    assert set(levels.values["laeq"].round(1)) == {70}
    assert gaps_s(levels) == pytest.approx([0.1], abs=0.03)
    assert fault in bench.host.last_fault


def test_a_stream_that_began_behind_a_garbled_result_is_begun_again():
    bench = rion()
    bench.tamper = lambda data: b"R+00\r\n" if data == b"R+0000\r\n" and not bench.host.faults else data
    assert len(bench.run(6))
    assert bench.host.faults == 1


def test_a_lost_poll_is_a_gap():
    bench = rion(model="NL-43")
    bench.once(10, b"70.0", lambda reply: reply.replace(b" 70.0", b"  -.-", 1))
    assert len(gaps_s(bench.run(25))) == bench.host.faults == 1


def test_band_data_is_refused():
    bench = rion(model="NL-43")
    bench.tamper = lambda data: data.replace(b"0,0\r\n", b"0,0, 55.0, 56.0\r\n")
    with pytest.raises(InstrumentError, match="66 fields"):
        bench.run(30)


def test_a_stream_left_running_is_stopped_first():
    bench = rion()
    bench.simulator.exchange(b"DRD?\r\n")
    assert len(bench.run(5))
    assert (bench.written[0], bench.host.faults) == (b"\x1a", 0)


def test_a_restart_ends_the_stream_and_the_next_connection_works():
    bench = rion()
    bench.at(7, bench.simulator.restart)
    with pytest.raises(InstrumentError, match="stopped sending"):
        bench.run(20)
    assert len(bench.levels) < len(bench.run(5))


@BOTH
@pytest.mark.parametrize(("level_db", "flag"), [(140, Flag.OVERLOAD), (20, Flag.UNDER_RANGE)])
def test_marks_are_kept(model, level_db, flag):
    assert set(rion(lambda _: level_db, model=model).run(13).flags) == {flag | Flag.ESTIMATE}


@pytest.mark.parametrize(
    ("keys", "quantities", "accuracy_class"),
    [
        ({"detector": "slow"}, ("laeq",), 2),
        ({"model": "NL-52", "detector": "fast"}, ("laeq",), 1),
        ({"model": "NL-42", "detector": "slow"}, ("laeq", "lasmax"), 2),
        ({"model": "NL-53", "detector": "slow"}, ("laeq",), 1),
    ],
)
def test_abilities(keys, quantities, accuracy_class):
    abilities = Rion(port="/dev/ttyUSB0", **keys).abilities()
    assert (abilities.quantities, abilities.accuracy_class) == (quantities, accuracy_class)


@pytest.mark.parametrize(
    "keys",
    [{"weighting": "C"}, {"model": "NL-42", "baud": 9600}, {"model": "NL-43", "detector": "fast"}],
)
def test_bad_keys(keys):
    with pytest.raises(ValidationError):
        Rion(port="/dev/ttyUSB0", **keys)


def test_probe_only_asks():
    bench = rion(model="NL-53")
    bench.simulator.exchange(b"#1;")
    assert str(Rion.probe(bench)) == "Rion NL-53 SIMULATED (simulated)"
    assert all(sent.endswith(b"?\r\n") for sent in bench.written)
    assert Rion.probe(rion(unknown=TERSE)) is None


@given(st.text(" 0123456789.,-$\r٣", max_size=80))
def test_neither_parser_takes_the_others_line_or_any_other_text(text):
    with pytest.raises(ReplyError):
        display_spot("  1, 70.0, 70.0, 70.0, 70.0,     , --.-,0,0" + text[:40])
    with pytest.raises(ReplyError):
        stream_spot(display(" 70.0") + text)


@BOTH
@settings(max_examples=25)
@given(st.floats(0, 9), st.integers(0, 50), st.binary(max_size=40))
def test_any_bytes_give_a_reading_a_fault_or_an_error(model, after_s, place, junk):
    bench = rion(model=model)
    bench.once(after_s, b"\n", lambda data: data[:place] + junk + data[place + 3 :])
    assert is_possible(bench.attempt(13).laeq).all()
