"""The frames written in hexadecimal are the manual's. None is a capture."""

import operator
from functools import partial, reduce

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.errors import InstrumentError
from drivers.meters.bswa import Bswa
from drivers.meters.bswa_protocol import BswaProtocol, parse_leq
from drivers.readings import Flag
from drivers.simulators.bswa import BswaSimulator
from drivers.transport import ReplyError
from tests.support.benched import STEPS_LEQ_DB, Benched, ends_s, gaps_s, leq, steps
from tests.support.transcript import Bench, transcript

START = bytes.fromhex("02 01 43 53 54 41 31 03 34 0D 0A")
STATE = bytes.fromhex("02 01 43 53 54 41 3F 03 3A 0D 0A")
SCREEN = bytes.fromhex("02 01 41 30 2C 30 2C 30 2C 30 37 34 2E 33 2C 30 03 6F 0D 0A")
LEQ = bytes.fromhex(
    "02 01 41 30 36 35 2E 30 2C 30 36 36 2E 32 2C 30 36 37 2E 30 2C 30 36 37 2E 32 2C 30 03 72 0D 0A"
)


def frame(body, address=1):
    checked = bytes([2, address, *body, 3])
    return bytes([*checked, reduce(operator.xor, checked)]) + b"\r\n"


bswa = partial(Benched, BswaSimulator)


@pytest.mark.parametrize("piece", [1, 4096])
def test_transcript(piece):
    exchanges = [
        (STATE, SCREEN + frame(b"A0")),
        (START, frame(b"\x06")),
        (frame(b"CDSL7 3 ?"), LEQ + frame(b"\x06")),
        (STATE, frame(b"A1") + LEQ),
    ]
    with transcript(exchanges, piece) as bench:
        meter = BswaProtocol(bench, bench.host, 1)
        assert meter.state() == "0"
        meter.start()
        assert meter.subscribe() == "1"
        reading = parse_leq(meter.data(deadline_s=60))
    assert (reading.values, reading.flags) == ({"laeq": 65.0, "lceq": 67.0, "lzeq": 67.2}, 0)
    assert bench.host.faults == 0


@pytest.mark.parametrize("period_s", [1, 5])
def test_the_leq_is_what_was_played(period_s):
    bench = bswa(steps, period_s=period_s)
    levels = bench.run(40)
    played = list(bench.simulator.played)[1:]
    for name in bench.driver.abilities().quantities:
        assert levels.values[name] == pytest.approx([part.levels[name] for part in played], abs=0.051)
    assert ends_s(levels) == pytest.approx([part.end_s for part in played], abs=0.03)
    assert leq(levels[: 30 // period_s]) == pytest.approx(STEPS_LEQ_DB, abs=0.05)
    assert (gaps_s(levels), set(levels.flags), bench.host.faults) == ([], {0}, 0)


@pytest.mark.parametrize("address", [0x02, 0x03, 0x0A, 0x0D, 0x41, 0xFF])
def test_an_address_may_be_any_byte(address):
    bench = bswa(address=address, piece=1)
    assert (len(bench.run(5)), bench.host.faults) == (3, 0)


def test_a_check_byte_may_be_any_byte():
    frames = {frame(b"A1", address)[-3]: address for address in range(1, 256)}
    for check in b"\x00\x02\x03\r\n":
        bench = Bench(lambda sent, check=check: frame(b"A1", frames[check]) if sent else b"")
        assert BswaProtocol(bench, bench.host, frames[check]).state() == "1"


def test_settings_may_go_unacknowledged():
    bench = bswa()
    bench.tamper = lambda data: data.replace(frame(b"\x06"), b"")
    assert (len(bench.run(5)), bench.host.faults) == (3, 0)


def test_a_running_meter_is_only_listened_to_once_look_alike_streams_are_stopped():
    bench = bswa()
    bench.simulator.exchange(START)
    assert len(bench.run(4))
    commands = [b"DSL2 0 ?", b"DSL6 0 ?", b"DSL7 0 ?", b"STA?", b"DSL7 3 ?", b"STA?"]
    assert [sent[3:-4] for sent in bench.written] == commands
    assert min(b - a for a, b in zip(bench.sent_at_s, bench.sent_at_s[1:], strict=False)) >= 0.099


@pytest.mark.parametrize(("period_s", "interval"), [(2, 1), (1, 2), (900, 1)])
def test_a_leq_of_another_length_is_never_taken_for_the_intervals(period_s, interval):
    bench = bswa(keys={"interval": interval}, period_s=period_s)
    with pytest.raises(InstrumentError, match=f"set its integration period to {interval} s"):
        bench.run(30)
    assert not bench.readings


@pytest.mark.parametrize(
    ("digit", "flags"), list(enumerate([0, Flag.OVERLOAD, Flag.UNDER_RANGE, Flag.OVERLOAD, Flag.UNDER_RANGE]))
)
def test_each_mark(digit, flags):
    assert parse_leq(f"065.0,066.2,067.0,067.2,{digit}").flags == flags


@pytest.mark.parametrize(("level_db", "flag"), [(140, Flag.OVERLOAD), (20, Flag.UNDER_RANGE)])
def test_marks_are_kept(level_db, flag):
    assert set(bswa(lambda _: level_db).run(4).flags) == {flag}


def test_old_firmware_cannot_rule_out_an_overload():
    bench = bswa(flags=False)
    assert set(bench.run(6).flags) == {Flag.ESTIMATE}
    assert bench.host.faults == 1
    assert "does not report overload" in bench.host.last_fault


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.replace(b"070.0", b"010.0"),
        lambda data: data[:9],
        lambda data: SCREEN,
        lambda data: frame(b"A000.0,000.0,000.0,000.0,0"),
        lambda data: frame(b"A050.0,050.0,050.0,050.0,0", address=2),
    ],
)
def test_a_bad_frame_is_a_fault_and_a_gap(change):
    bench = bswa()
    bench.once(4, b"070.0", change)
    levels = bench.run(10)
    assert set(levels.values["laeq"]) == {70}
    assert len(gaps_s(levels)) == 1
    assert bench.host.faults


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (frame(b"\x15\x00\x00\x00\x03"), r"x00\\x03'; it must be in level meter mode"),
        (frame(b"\x150002"), "b'0002'"),
        (frame(b"ARUN"), "'RUN', which is not a state"),
        (b"", "no reply to STA.; check the cable"),
    ],
)
def test_refusals(reply, cause):
    bench = Bench(lambda sent: reply if sent == STATE else b"")
    with pytest.raises(InstrumentError, match=cause):
        next(Bswa(port="/dev/ttyUSB0").converse(bench, bench.host))


def test_a_paused_meter_is_left_paused():
    bench = bswa()
    bench.at(4, bench.simulator.press_pause)
    for _ in range(2):
        with pytest.raises(InstrumentError, match="paused"):
            bench.run(20)
    assert bench.written.count(START) == 1


def test_a_restarted_meter_is_started_again():
    bench = bswa()
    bench.at(4, bench.simulator.restart)
    with pytest.raises(InstrumentError, match="stopped"):
        bench.run(20)
    assert len(gaps_s(bench.run(5))) == 1


def test_the_class_goes_by_the_model():
    models = [None, "BSWA 308", "BSWA 309", "PCE-428", "PCE-430"]
    classes = [Bswa(port="/dev/ttyS0", model=name).abilities().accuracy_class for name in models]
    assert classes == [2, 1, 2, 2, 1]


def test_probe_only_asks():
    bench = bswa()
    assert "BSWA" in Bswa.probe(bench).model
    assert bench.written == [STATE]
    assert Bswa.probe(Bench(lambda sent: sent)) is None


@given(st.text("0123456789.,-", max_size=30))
def test_any_payload_gives_levels_or_an_error(text):
    try:
        reading = parse_leq("065.0,066.2,067.0," + text)
    except ReplyError:
        return
    assert 0 < reading.values["lzeq"] <= 194


@settings(max_examples=40)
@given(st.floats(0, 4), st.integers(0, 32), st.binary(max_size=40))
def test_any_bytes_give_a_reading_a_fault_or_an_error(after_s, place, junk):
    bench = bswa()
    bench.once(after_s, b"\n", lambda data: data[:place] + junk + data[place + 3 :])
    bench.attempt(7)
    assert set(bench.levels.column("laeq")) <= {70}
