"""Transcripts are built from the table in the maker's protocol document. None is a capture."""

import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.driver import Instrument
from drivers.meters.nsrt import Nsrt
from drivers.readings import is_possible
from drivers.simulators.nsrt import NsrtSimulator
from tests.support.benched import Benched, leq, played_leq, run, wobble
from tests.support.transcript import Bench, transcript

READ_LEQ = bytes.fromhex("11 00 00 80 00 00 00 00 04 00 00 00")
READ_WEIGHTING = bytes.fromhex("20 00 00 80 00 00 00 00 01 00 00 00")
READ_TAU = bytes.fromhex("22 00 00 80 00 00 00 00 04 00 00 00")
SET_A = bytes.fromhex("20 00 00 00 00 00 00 00 01 00 00 00 01")
IDENTITY = [
    (bytes.fromhex("31 00 00 80 00 00 00 00 20 00 00 00"), b"NSRT_mk3_Dev_Audio".ljust(32, b"\0")),
    (bytes.fromhex("32 00 00 80 00 00 00 00 20 00 00 00"), b"Abc%defghijklmnopqrstu\0"),
    (bytes.fromhex("33 00 00 80 00 00 00 00 20 00 00 00"), b"1.0\0" + b"\xff" * 28),
]
TWO_LEQS = [
    (READ_LEQ, bytes.fromhex("00 00 f0 42")),
    (READ_WEIGHTING, b"\x01"),
    (READ_LEQ, bytes.fromhex("00 00 83 42")),
    (READ_WEIGHTING, b"\x01"),
]


def driver():
    return Nsrt(port="/dev/ttyACM0")


def nsrt(level_db=wobble, keys=None, **options):
    return Benched(NsrtSimulator, level_db, keys, tick_s=0.25, **options)


def spoil_one_leq(bench, spoil):
    answer = bench.answer

    def spoiled(sent):
        nonlocal spoil
        if sent == READ_LEQ and bench.seconds > 4 and spoil:
            change, spoil = spoil, None
            return change(answer(sent))
        return answer(sent)

    bench.answer = spoiled


@pytest.mark.parametrize("piece", [1, 4096])
def test_the_first_leq_is_discarded_and_names_may_be_padded_or_not(piece):
    with transcript([*IDENTITY, (READ_WEIGHTING, b"\x01"), *TWO_LEQS], piece) as bench:
        reading = next(driver().converse(bench, bench.host))
    assert (reading.values["laeq"][0], reading.flags[0]) == (65.5, 0)
    assert reading.duration_s[0] == pytest.approx(1)
    assert bench.host.instrument == Instrument(
        "Convergence NSRT_mk3_Dev_Audio", "Abc%defghijklmnopqrstu", "1.0"
    )


@pytest.mark.parametrize("code", [b"\x00", b"\x02"])
def test_c_or_z_is_changed_and_given_ten_time_constants(code):
    set_up = [(READ_WEIGHTING, code), (READ_TAU, struct.pack("<f", 1.0)), (SET_A, b"\x06")]
    with transcript([*IDENTITY, *set_up, *TWO_LEQS]) as bench:
        assert next(driver().converse(bench, bench.host)).values["laeq"][0] == 65.5
    assert bench.seconds > 11


def test_leq_is_what_was_played_with_no_gap_and_no_write():
    bench = nsrt()
    result = bench.attempt(60)
    assert leq(result.levels) == pytest.approx(
        played_leq(wobble, result.start_s[0], result.end_s[-1]), abs=0.01
    )
    assert (result.start_s[1:] == result.end_s[:-1]).all()
    assert (len(result.laeq), result.faults, bench.simulator.flash_writes) == (59, [], 0)
    assert bench.host.instrument.simulated


def test_the_false_spike_after_a_change_is_not_kept():
    bench = nsrt(lambda _: 60, weighting="C")
    assert bench.attempt(6).laeq == pytest.approx([60] * 4)


def test_a_meter_that_keeps_going_back_to_c_gives_no_level_and_is_written_to_once():
    bench = nsrt(lambda _: 60, weighting="Z")
    result = bench.attempt(20, [(5, lambda: setattr(bench.simulator, "weighting", "C"))])
    assert "on C weighting" in result.error
    assert result.laeq == pytest.approx([60] * 3)
    for _ in range(3):
        again = bench.attempt(20)
        assert "set to A only once" in again.error
        assert not len(again.levels)
    assert bench.simulator.flash_writes == 1
    assert bench.driver == nsrt().driver, "a reload would replace it, and write again"


@pytest.mark.parametrize(
    "spoil",
    [
        lambda reply: b"",
        lambda reply: reply[1:],
        lambda reply: b"\x42" + reply,
        lambda reply: struct.pack("<f", 99) + b"\x01" + reply,
        lambda reply: struct.pack("<f", math.nan),
        lambda reply: struct.pack("<f", -math.inf),
        lambda reply: struct.pack("<f", 400),
    ],
)
def test_a_bad_reply_is_a_fault_and_a_gap(spoil):
    bench = nsrt()
    spoil_one_leq(bench, spoil)
    result = bench.attempt(12)
    assert (len(result.faults), result.error) == (1, None)
    assert (result.start_s[1:] > result.end_s[:-1]).sum() == 1
    expected = [played_leq(wobble, *span) for span in zip(result.start_s, result.end_s, strict=True)]
    assert result.laeq == pytest.approx(expected, abs=0.02)


def test_the_leq_across_a_restart_is_not_taken_for_the_whole_interval():
    bench = nsrt()
    result = bench.attempt(12, [(4, bench.simulator.restart)])
    assert result.faults
    assert not ((result.start_s < 5.5) & (result.end_s > 4.5)).any()
    assert result.end_s[-1] > 10


def test_an_leq_left_unread_for_minutes_is_refused():
    bench = nsrt()
    result = bench.attempt(110, [(3, lambda: bench.pause(100))])
    assert result.faults == ["a reading from the NSRT was lost: it was not asked for 101 s"]
    assert result.levels.duration_s.max() < 1.1


def test_a_meter_that_falls_silent_ends_the_connection():
    bench = nsrt()
    bench.answer = lambda sent: bench.simulator.exchange(sent) if bench.seconds < 3 else b""
    assert "5 times in a row (a reading from the NSRT was lost: no reply)" in bench.attempt(60).error


def test_a_stranger_is_asked_one_thing_only():
    with transcript([(IDENTITY[0][0], b"Scale\0")]) as bench:
        assert Nsrt.probe(bench) is None
    with transcript(IDENTITY) as bench:
        assert Nsrt.probe(bench).firmware == "1.0"
    assert "_Dev variants" in run(driver(), Bench(lambda _: b""), 10).error


def test_it_claims_no_class_and_no_maximum():
    abilities = driver().abilities()
    assert (tuple(abilities.quantities), abilities.accuracy_class) == (("laeq",), None)


@given(
    st.integers(0, 9), st.lists(st.binary(max_size=6) | st.sampled_from([b"\x01", b"\0\0\x83B"]), max_size=12)
)
def test_any_bytes_give_a_reading_a_fault_or_an_error(good, replies):
    script = [reply for _, reply in [*IDENTITY, (b"", b"\x01"), *TWO_LEQS]][:good] + replies
    result = run(driver(), Bench(lambda sent: script.pop(0) if sent and script else b""), 200)
    assert result.error
    assert is_possible(result.laeq).all()
