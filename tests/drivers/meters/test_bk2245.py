"""Messages are built from the maker's specification, and the handshake from RFC 6455. None is a capture."""

import json
import struct
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from drivers.driver import Host
from drivers.meters.bk2245 import Bk2245
from drivers.meters.bk2245_messages import ticks_per_second
from drivers.readings import Flag, is_possible
from drivers.simulators.bk2245 import Bk2245Simulator
from drivers.simulators.registry import serving
from tests.support.benched import Benched, played_leq, run, wobble
from tests.support.transcript import Bench, replay, transcript

PORT = "socket://127.0.0.1:80"
LAEQ = {"Name": "LAeq", "DataType": "Int16", "QualityId": 9}
SWITCHING = (
    b"HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    b"Sec-WebSocket-Accept: s3pPLMBiTxaQ9kYGzzhZRbK+xOo=\r\n\r\n"
)


def driver(**keys):
    return Bk2245(**{"port": PORT} | keys)


def reply(value, status="200 OK"):
    body = json.dumps(value)
    return f"HTTP/1.1 {status}\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode()


def get(path, value):
    return f"GET /WebXi/{path} HTTP/1.1\r\nHost: 127.0.0.1:80\r\n\r\n".encode(), reply(value)


def opening(sequences=None):
    """Joining a running meter, up to the stream."""
    wish = (
        b'{"ConnectionType": "WebSocket", "Name": "leqd", "Sequences": [35], '
        b'"MessageTypes": ["SequenceData", "DataQuality"]}'
    )
    post = b"POST /WebXi/Streams HTTP/1.1\r\nHost: 127.0.0.1:80\r\nContent-Type: application/json\r\n"
    upgrade = (
        b"GET /WebXi/Streams/2 HTTP/1.1\r\nHost: 127.0.0.1:80\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
        b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n\r\n"
    )
    return [
        get("Device/Hostname", "BK2245-000001"),
        get("Applications/SLM/State", "Running"),
        get("Applications/SLM/Setup/ControlLoggingMode", 1),
        get("Applications/SLM/Setup/BBFreqWeightA", True),
        get("Applications/SLM/Setup/BBLAeq", True),
        get("Sequences?recursive", sequences or {"SLM": {"6": LAEQ | {"Name": "LCeq"}, "35": LAEQ}}),
        get("Device/TimeFamily", 536870912),
        (
            post + b"Content-Length: %d\r\n\r\n" % len(wish) + wish,
            reply({"URI": ["/WebXi/Streams/2"]}, "201 OK"),
        ),
        (upgrade, SWITCHING),
    ]


def frame(data):
    return bytes([0x82, len(data)]) + data


def message(kind, second, content, longer=b""):
    header = struct.pack("<HHIQ", kind, 1, 0, second << 32) + longer
    return frame(b"BK" + struct.pack("<H", len(header)) + header + struct.pack("<I", len(content)) + content)


def level(second, hundredths, sequence=35, **keys):
    return message(1, second, struct.pack("<HBBHIh", 1, 0, 0, sequence, 2, hundredths), **keys)


def quality(flags, quality_id=9):
    return message(2, 0, struct.pack("<HHHHI", 1, 0, quality_id, flags, 0))


def streamed(seconds, replies=None):
    """Runs the driver on a meter that sends each of `seconds` a second after the last."""
    replies = [answer for _, answer in opening()] if replies is None else replies
    due = list(enumerate(seconds, 1))

    def answer(sent):
        if sent:
            return replies.pop(0) if replies else b""
        return due.pop(0)[1] if due and due[0][0] <= bench.seconds else b""

    bench = Bench(answer)
    return run(driver(), bench, 100)


def bk2245(level_db=wobble, keys=None, **options):
    return Benched(Bk2245Simulator, level_db, keys, tick_s=0.25, **options)


def changes(bench):
    return [sent.split(b" HTTP")[0].decode() for sent in bench.written if not sent.startswith(b"GET")]


@pytest.mark.parametrize("piece", [1, 4096])
def test_a_running_meter_is_joined_as_it_is(piece):
    second = bytes.fromhex(
        "82 24 42 4b 10 00 01 00 01 00 00 00 00 00 00 00 00 00 02 00 00 00 0c 00 00 00"
        "01 00 00 00 23 00 02 00 00 00 8f 19"
    )
    *before, (upgrade, switching) = opening()
    with transcript([*before, (upgrade, switching + level(1, 9900) + second)], piece) as bench:
        bench.port = PORT
        reading = next(driver().converse(bench, bench.host))
    assert (reading.values["laeq"][0], reading.flags[0], reading.duration_s[0]) == (65.43, 0, 1)
    assert str(bench.host.instrument) == "Bruel & Kjaer 2245/2255 (BK2245-000001)"


def test_a_stopped_meter_is_set_to_log_and_gives_what_was_played():
    bench = bk2245()
    result = bench.attempt(30)
    expected = [played_leq(wobble, *span) for span in zip(result.start_s, result.end_s, strict=True)]
    assert result.laeq == pytest.approx(expected, abs=0.01)
    assert (len(result.laeq), result.faults, bench.host.instrument.simulated) == (29, [], True)
    assert changes(bench) == [
        "PUT /WebXi/Applications/SLM/Setup/ControlLoggingMode",
        "PUT /WebXi/Applications/SLM?Action=StartPause",
        "POST /WebXi/Streams",
    ]


def test_a_stopped_meter_on_c_is_set_to_a():
    bench = bk2245(lambda _: 60)
    bench.simulator.setup |= {"bbfreqweighta": False, "bbfreqweightc": True}
    assert list(bench.attempt(3).laeq) == [60, 60]
    assert bench.simulator.setup["bbfreqweightc"] is False


@pytest.mark.parametrize(
    ("setup", "presses", "cause"),
    [
        ({"controlloggingmode": 0}, 1, "ControlLoggingMode is 0"),
        ({"controlloggingmode": 1, "bbfreqweighta": False}, 1, "BBFreqWeightA is False"),
        ({"controlloggingmode": 1}, 2, "resume or stop it"),
    ],
)
def test_an_unfit_measurement_is_refused_and_left_alone(setup, presses, cause):
    bench = bk2245()
    bench.simulator.setup |= setup
    for _ in range(presses):
        bench.simulator.press_start_pause()
    result = bench.attempt(30)
    assert cause in result.error
    assert (len(result.levels), changes(bench)) == (0, [])


def test_logging_turned_off_mid_run_never_gives_the_running_total():
    bench = bk2245()
    events = [
        (4.3, bench.simulator.press_stop),
        (5, lambda: bench.simulator.setup.update(controlloggingmode=0)),
    ]
    result = bench.attempt(30, [*events, (6.5, bench.simulator.press_start_pause)])
    assert "interrupted" in result.error
    assert result.end_s[-1] == 4


def test_the_logging_interval_is_checked_not_assumed():
    result = bk2245(keys={"interval": 1}, interval_s=5).attempt(30)
    assert "5 s apart, not 1" in result.error
    assert not len(result.levels)
    assert "'interval'" in bk2245(keys={"interval": 1}, interval_s=60).attempt(200).error
    assert list(bk2245(interval_s=5).attempt(16).levels.duration_s) == [5, 5]


def test_after_a_restart_laeq_is_found_under_its_new_id():
    bench = bk2245(lambda _: 60)
    assert "no LAeq for 6 s" in bench.attempt(30, [(3, bench.simulator.restart)]).error
    assert list(bench.attempt(3).laeq) == [60, 60]


def test_the_simulator_marks_clipping():
    result = bk2245(lambda seconds: 150 if 2.2 < seconds < 2.3 else 60).attempt(5)
    assert list(result.levels.flags) == [0, Flag.OVERLOAD, Flag.OVERLOAD, 0]


def test_a_mark_holds_until_lifted_and_counts_however_brief():
    marks = [b"", quality(2), b"", quality(0), quality(2, quality_id=1), quality(2) + quality(0), b""]
    result = streamed([mark + level(second, 7000) for second, mark in enumerate(marks)])
    assert list(result.levels.flags) == [1, 1, 1, 0, 1, 0]


@pytest.mark.parametrize(
    ("mark", "hundredths"), [(1, 7000), (4, 7000), (8, 7000), (16, 7000), (0, -32768), (0, 32767), (0, 0)]
)
def test_a_doubtful_level_is_a_fault_and_a_gap(mark, hundredths):
    bad = quality(mark) + quality(0) + level(2, hundredths)
    result = streamed([level(0, 6000), level(1, 6100), bad, level(3, 6300)])
    assert (list(result.laeq), list(result.start_s), len(result.faults)) == ([61, 63], [1, 3], 1)


def test_other_messages_and_longer_headers_are_passed_over():
    others = message(3, 1, b"\4\0\0\0") + level(1, 9000, sequence=6) + b"\x89\x00" + b"\x81\x02hi"
    assert list(streamed([level(0, 6000), others + level(1, 6100, longer=b"1234")]).laeq) == [61]


def test_levels_held_up_by_the_network_keep_their_times():
    late = b"".join(level(second, 6000 + second) for second in range(2, 7))
    result = streamed([level(0, 6000), level(1, 6001), b"", b"", b"", b"", late, level(7, 6007)])
    assert result.end_s == pytest.approx(range(2, 9), abs=0.01)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (message(1, 1, struct.pack("<HBBHIhh", 1, 0, 0, 35, 4, 6000, 6000)), "4 bytes"),
        (message(1, 1, struct.pack("<HBBHIh", 1, 2, 0, 35, 2, 6000)), "not raw"),
        (message(1, 1, struct.pack("<HBBHIb", 1, 0, 0, 35, 2, 60)), "cut short"),
        (frame(b"KB\x10\x00"), "starts with"),
        (b"\x88\x02\x03\xe8", "closed"),
    ],
)
def test_a_message_that_is_not_understood_ends_the_connection(data, cause):
    result = streamed([level(0, 6000), data])
    assert cause in result.error
    assert not len(result.levels)


@pytest.mark.parametrize(
    ("sequences", "cause"),
    [
        ({"Logged": {"6": LAEQ}, "Total": {"7": LAEQ}}, "2 sequences named LAeq"),
        ({"6": LAEQ | {"Name": "LZeq"}}, "0 sequences named LAeq"),
        ({"6": LAEQ | {"DataType": "Float"}}, "not Int16"),
    ],
)
def test_laeq_is_not_guessed(sequences, cause):
    assert cause in streamed([], [answer for _, answer in opening(sequences)]).error


def test_a_sequence_may_have_its_own_time_family():
    assert ticks_per_second(0x1B010300) == 2**27 * 3 * 5**3
    replies = [answer for _, answer in opening({"35": LAEQ | {"TimeFamily": 33 << 24}})]
    del replies[6]
    assert list(streamed([level(0, 6000), level(2, 6100)], replies).laeq) == [61]


def test_only_its_own_streams_are_removed_to_make_room():
    bench = bk2245()
    bench.simulator.streams |= {"11": {"Name": "leqd"}, **{f"{n}": {"Name": "app"} for n in (12, 13, 14)}}
    assert len(bench.attempt(3).levels) == 2
    assert set(bench.simulator.streams) == {"1", "12", "13", "14"}
    bench.simulator.streams["15"] = {"Name": "app"}
    assert "too many streams" in bench.attempt(3).error


def test_the_licence_and_the_password_are_named_but_the_password_is_never_shown():
    bench = bk2245()
    bench.simulator.is_licensed = False
    assert "BZ-7400" in bench.attempt(3).error
    assert len(bk2245(password="a b&é").attempt(3).levels) == 2
    error = bk2245(keys={"password": "hunter2"}, password="other").attempt(3).error
    assert "'password'" in error
    assert "hunter2" not in error


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"port": "/dev/ttyACM0"}, "socket://HOST:80"),
        ({"password": "x", "traffic_log": "/tmp/x"}, "would hold"),
    ],
)
def test_keys_that_are_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        driver(**keys)


def test_the_probe_changes_nothing_and_spares_serial_ports():
    bench = bk2245()
    assert Bk2245.probe(bench).simulated
    assert changes(bench) == []
    assert Bk2245.probe(Bench(lambda _: b"")) is None
    with transcript([]) as serial:
        serial.port = "/dev/ttyUSB0"
        assert Bk2245.probe(serial) is None


def test_a_meter_that_closes_after_each_reply_is_read_over_tcp():
    meter = Bk2245Simulator(lambda _: 61.5, interval_s=0.1)
    meter.keeps_alive, meter.setup["controlloggingmode"] = False, 1
    meter.press_start_pause()
    with serving(meter) as port, closing(driver(port=port, interval=0.1).read(Host())) as readings:
        assert next(readings).values["laeq"][0] == 61.5
    assert not meter.streams


def test_a_traffic_log_can_be_replayed(tmp_path):
    with serving(Bk2245Simulator(lambda _: 61.5, interval_s=0.1)) as port:
        live = driver(port=port, interval=0.1, traffic_log=tmp_path / "log")
        with closing(live.read(Host())) as readings:
            next(readings)
    (again,) = replay(tmp_path / "log")
    assert again.readings[0].values["laeq"][0] == 61.5


JSON = st.recursive(
    st.none()
    | st.integers()
    | st.floats()
    | st.sampled_from(["", "Running", "/ x", "\ud800"])
    | st.just(LAEQ),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["35", "URI", "Name"]), inner)
    ),
    max_leaves=4,
)
BYTES = st.binary(max_size=60)


@given(st.integers(0, 8), BYTES | JSON.map(reply) | BYTES.map(b"HTTP/1.1 200 OK\r\n".__add__))
def test_any_reply_gives_a_reading_or_an_error(step, data):
    replies = [answer for _, answer in opening()]
    replies[step] = data
    result = streamed([level(0, 6000), level(1, 6100)], replies)
    assert result.error
    assert list(result.laeq) in ([], [61])


@given(st.lists(BYTES | BYTES.map(frame) | st.builds(message, st.integers(0, 4), st.integers(0, 3), BYTES)))
def test_any_stream_gives_a_reading_a_fault_or_an_error(parts):
    result = streamed([level(0, 6000), *parts[:8]])
    assert result.error
    assert is_possible(result.laeq).all()
