"""Replies follow the examples in NTi's Remote Measurement Reference Manual V4.80. None is a capture."""

import math

import pytest
from pydantic import ValidationError

from drivers.errors import InstrumentError
from drivers.instrument import Instrument
from drivers.meters.xl2 import Xl2
from drivers.readings import SOUND_LEVELS, Flag
from tests.support.transcript import say, transcript

QUERY = "MEAS:SLM:123:dt? LAEQ LCEQ LZEQ LAFMAX LAFMIN LASMAX LCPKMAX"
LEVELS = dict(zip(SOUND_LEVELS, (53.8, 60.2, 63.7, 54.8, 46.3, 52.1, 75.3), strict=True))


def echo(number):
    return say(f"ECHO leqd{number}", f"leqd{number}")


def unanswered(command):
    return [exchange for number in (2, 3, 4) for exchange in (say(command), echo(number))]


def lines(**changed):
    return [changed.get(name, f"{level} dB, OK") for name, level in LEVELS.items()]


def cycle(duration="2.156522 sec, OK", timer="3765.4 sec, OK", state="RUNNING", **changed):
    return [
        say("MEAS:INIT"),
        say("MEAS:DTTI?", duration),
        say(QUERY, *lines(**changed)),
        say("MEAS:TIMER?", timer),
        say("INIT:STATE?", state),
    ]


HELLO = [say("*IDN?", "NTiAudio,XL2,A2A-12345-D0,FW2.03"), echo(1)]
FIT = [*HELLO, say("SYST:OPTI?", "EAP,REMOTE"), say("MEAS:FUNC?", "SLMeter"), say("MEAS:DOMA?", "Sound")]
DECIMALS = say("MEAS:DECI EXTENDED")
RUNNING = [DECIMALS, say("INIT:STATE?", "RUNNING")]
STOPPED = [DECIMALS, say("INIT:STATE?", "STOPPED")]
FIRST_LATCH = [say("MEAS:INIT"), say("MEAS:TIMER?", "3763.2 sec, OK")]
JOINED = [*FIT, *RUNNING, *FIRST_LATCH]
NO_ERROR = say("SYST:ERRO?", "0")
LATER = cycle(timer="3767.6 sec, OK", laeq="70.0 dB, OK")


def play(exchanges, count=1, piece=4096, **keys):
    with transcript(exchanges, piece) as line:
        readings = Xl2(port="/dev/ttyACM0", interval=2.15, **keys).converse(line, line.host)
        return [next(readings) for _ in range(count)], line.host


def levels(reading):
    return {name: column[0] for name, column in reading.values.items()}


@pytest.mark.parametrize("piece", [1, 4096])
def test_a_running_meter_is_joined_without_a_reset_or_a_stop(piece):
    (first, second), host = play([*JOINED, *cycle(), *LATER], 2, piece)
    assert levels(first) == LEVELS
    assert first.duration_s[0] == 2.156522
    assert first.flags[0] == 0
    assert second.start_ns[0] == first.end_ns[0]
    assert host.instrument == Instrument("NTi Audio XL2", "A2A-12345-D0", "FW2.03", simulated=False)
    assert host.faults == 0


def test_a_stopped_meter_gets_its_range_and_is_started():
    set_range = [say("SYST:ERRO?", "-113, -113, -109"), say("INPU:RANG HIGH"), NO_ERROR]
    start = [NO_ERROR, say("INIT START"), NO_ERROR]
    settle = [say("INIT:STATE?", state) for state in ("STOPPED", "SETTLING", "RUNNING")]
    (reading,), host = play(
        [*FIT, *STOPPED, *set_range, *start, *settle, *FIRST_LATCH, *cycle()], range="high"
    )
    assert (levels(reading), host.faults) == (LEVELS, 0)


@pytest.mark.parametrize(("found", "faults"), [("MID", 1), ("HIGH", 0)])
def test_a_running_meter_keeps_its_range(found, faults):
    _, host = play([*FIT, *RUNNING, say("INPU:RANG?", found), *FIRST_LATCH, *cycle()], range="high")
    assert host.faults == faults
    assert ("running in range mid" in host.last_fault) == bool(faults)


def test_type_approved_firmware_and_leftovers_from_an_earlier_connection():
    hello = say("*IDN?", "53.8 dB, OK", "leqd1", "NTiAudio, XL2, A2A-12345-D0, FW2.03")
    fit = [hello, echo(1), say("SYST:OPTI?", "REMOTE,TA"), say("MEAS:FUNC?", "SLM TA"), FIT[-1]]
    (reading,), host = play([*fit, *RUNNING, *FIRST_LATCH, *cycle()])
    assert (levels(reading), host.instrument.serial_number) == (LEVELS, "A2A-12345-D0")


def test_firmware_that_knows_no_domains_measures_sound():
    fit = [*FIT[:-1], *unanswered("MEAS:DOMA?"), say("SYST:ERRO?", "-113, -113, -113")]
    (reading,), _ = play([*fit, *RUNNING, *FIRST_LATCH, *cycle()])
    assert levels(reading) == LEVELS


@pytest.mark.parametrize(
    ("exchanges", "cause"),
    [
        ([say("*IDN?")] * 3, "no answer to .*COM port mode"),
        ([say("*IDN?", "R+0001")] * 3, r"not an XL2.*R\+0001"),
        ([HELLO[0], *(say(f"ECHO leqd{n}") for n in (1, 2, 3))], "Remote Measurement option"),
        ([*HELLO, say("SYST:OPTI?", "EAP")], "Remote Measurement option.*EAP"),
        ([*HELLO, *unanswered("SYST:OPTI?")], "Remote Measurement option"),
        ([*FIT[:3], say("MEAS:FUNC?", "FFT"), FIT[4]], "FFT function; choose SLMeter"),
        ([*FIT[:4], say("MEAS:DOMA?", "Vibration")], 'Vibration domain; choose Sound.*"xl2-vibration"'),
        ([*FIT[:4], *unanswered("MEAS:DOMA?"), NO_ERROR], "unknown domain"),
        ([*FIT, DECIMALS, say("INIT:STATE?", "PAUSED")], "paused; resume"),
        ([*FIT, *STOPPED, NO_ERROR, say("INIT START"), say("SYST:ERRO?", "3")], "INIT START with error 3"),
        ([*JOINED, *cycle(state="STOPPED")], "stopped measuring"),
        ([*JOINED, *cycle(state="FROZEN")], "frozen"),
        ([*JOINED, say("MEAS:INIT"), *unanswered("MEAS:DTTI?"), say("INIT:STATE?", "STOPPED")], "stopped"),
        ([*JOINED, *cycle(laeq="-999 dB, UNDEF") * 5], "no usable level 5 times.*-999"),
    ],
)
def test_an_unfit_meter_is_refused_with_the_cause(exchanges, cause):
    with transcript(exchanges) as line, pytest.raises(InstrumentError, match=f"^bench: .*{cause}"):
        next(Xl2(port="/dev/ttyACM0", interval=2.15).converse(line, line.host))


@pytest.mark.parametrize("reply", ["53.8 dB,OK", "53.8 dB, ok", "5.38e1 dB, OK", "53,800 dB, OK"])
def test_spellings_of_a_level(reply):
    (reading,), _ = play([*JOINED, *cycle(laeq=reply)])
    assert levels(reading) == LEVELS


@pytest.mark.parametrize(
    ("changed", "flags"),
    [
        ({"laeq": "53.8 dB, OVLD"}, Flag.OVERLOAD),
        ({"lcpeak": "141.0 dB, OVLD"}, Flag.OVERLOAD),
        ({"lcpeak": "-999 dB, OVLD"}, Flag.OVERLOAD),
        ({"laeq": "19.0 dB, LOW"}, Flag.UNDER_RANGE),
        ({"laeq": "19.0 dB, LOW", "lzeq": "121.0 dB, OVLD"}, Flag.UNDER_RANGE | Flag.OVERLOAD),
        ({"lafmin": "19.0 dB, LOW", "lcpeak": "40.0 dB, LOW"}, 0),
    ],
)
def test_marks_become_flags(changed, flags):
    (reading,), _ = play([*JOINED, *cycle(**changed)])
    assert reading.flags[0] == flags


NO_LEVEL = [
    *("-999", "-999 dB, UNDEF", "-999.000 dB, OK", ";", "nan dB, OK", "400.0 dB, OK", "0.0 dB, OK"),
    *("1e999 dB, OK", "53.8 dB, UNDEF", "53.8 dB, NO_DT_VALUE", "53.8 dB, OPTION_REQUIRED"),
]


@pytest.mark.parametrize("reply", NO_LEVEL)
def test_no_laeq_is_a_fault_and_a_gap(reply):
    (first, after), host = play([*JOINED, *cycle(timer="3765.0 sec, OK"), *cycle(laeq=reply), *LATER], 2)
    assert levels(after)["laeq"] == 70
    assert (after.start_ns[0] - first.end_ns[0]) / 1e9 == pytest.approx(2.15, abs=0.01)
    assert host.faults == 1
    assert f"MEAS:SLM:123:dt? LAEQ gave {reply!r}" in host.last_fault


@pytest.mark.parametrize("reply", NO_LEVEL)
def test_another_quantity_without_a_value_does_not_lose_the_laeq(reply):
    readings, host = play([*JOINED, *cycle(lceq=reply), *cycle(lceq=reply, timer="3767.6 sec, OK")], 2)
    for reading in readings:
        assert levels(reading) == pytest.approx({**LEVELS, "lceq": math.nan}, nan_ok=True)
    assert host.faults == 1
    assert f"LCEQ gave {reply!r}" in host.last_fault


@pytest.mark.parametrize(
    ("spoilt", "fault"),
    [
        ([say(QUERY, *lines(laeq="1.96e-2 m/s, OK"))], "'1.96e-2 m/s, OK', not a value in dB"),
        ([say(QUERY, *lines(lzeq="6\x00#.7 dB"))], "#.7 dB"),
        ([say(QUERY, *lines(laeq="53.8 dB, O"))], "53.8 dB, O"),
        ([say(QUERY, ";")], "no reply after line 1, ';'"),
        ([say(QUERY, *lines()[1:])], "no reply after line 6"),
        ([say(QUERY, "99.9 dB, OK", *lines()), say("MEAS:TIMER?", "1.0 sec, OK")], "not a value in sec"),
    ],
)
def test_a_spoilt_reply_is_asked_for_again_without_a_second_latch(spoilt, fault):
    (reading,), host = play([*JOINED, *cycle()[:2], *spoilt, echo(2), *cycle()[1:]])
    assert (levels(reading), host.faults) == (LEVELS, 1)
    assert fault in host.last_fault


def test_a_late_reply_is_skipped_up_to_the_newest_marker():
    late = [say(QUERY), say("ECHO leqd2"), say("ECHO leqd3", *lines(laeq="99.9 dB, OK"), "leqd2", "leqd3")]
    (reading,), _ = play([*JOINED, *cycle()[:2], *late, *cycle()[1:]])
    assert levels(reading) == LEVELS


@pytest.mark.parametrize("reply", ["-999 sec, UNDEF", "0.0 sec, OK", "0.9 sec, OK", "21.56522 sec, OK"])
def test_a_duration_that_cannot_be_right_is_refused(reply):
    (reading,), host = play([*JOINED, *cycle(duration=reply), *LATER])
    assert levels(reading)["laeq"] == 70
    assert f"MEAS:DTTI? gave {reply!r}" in host.last_fault


@pytest.mark.parametrize(
    "keys", [{"interval": 0.09}, {"interval": 11}, {"interval": True}, {"range": "auto"}, {"baud_rate": 1}]
)
def test_bad_keys(keys):
    with pytest.raises(ValidationError, match=next(iter(keys))):
        Xl2(port="/dev/ttyACM0", **keys)
