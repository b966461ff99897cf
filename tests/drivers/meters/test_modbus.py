"""The RTU transcript is the worked example on Sonbus's page for the QM7903. The rest are built, not captured."""

import asyncio
import threading
import tomllib
from contextlib import closing, contextmanager

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from drivers.driver import Host
from drivers.errors import InstrumentError
from drivers.meters.modbus import ModbusNoise
from drivers.meters.modbus_protocol import Register
from drivers.readings import Flag
from drivers.simulators.modbus import ModbusNoiseSimulator
from drivers.transport import ReplyError
from monitor.settings.stations import Station
from tests.support.benched import Benched, leq, played_leq, run, wobble
from tests.support.meters import side_by_side
from tests.support.transcript import Bench, transcript

REQUEST = bytes.fromhex("01 03 00 00 00 01 84 0a")
REPLY = bytes.fromhex("01 03 02 00 79 79 a6")
TCP_REQUEST = bytes.fromhex("00 01 00 00 00 06 01 03 00 00 00 01")
KEYS = {"port": "/dev/ttyUSB0", "baud": 9600, "unit": 1, "register": 0, "scale": 0.1, "weighting": "A"}
TCP = {"port": "socket://127.0.0.1:502", "framing": "tcp"}


def driver(**keys):
    return ModbusNoise(**{key: value for key, value in (KEYS | keys).items() if value is not None})


def with_crc(text):
    data, crc = bytes.fromhex(text), 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return data + crc.to_bytes(2, "little")


def modbus(level_db=wobble, keys=None, **options):
    return Benched(ModbusNoiseSimulator, level_db, keys, tick_s=0.25, **options)


@pytest.mark.parametrize("piece", [1, 5, 4096])
@pytest.mark.parametrize("echo", [b"", REQUEST])
def test_the_manuals_frames(piece, echo):
    with transcript([(REQUEST, echo + REPLY)] * 4, piece) as bench:
        reading = next(driver(scale=1).converse(bench, bench.host))
    assert (reading.values["laeq"][0], reading.flags[0]) == (pytest.approx(121), Flag.ESTIMATE)


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"", "no reply"),
        (REQUEST, "no reply|broke off"),
        (REPLY[:-1], "garbled"),
        (REPLY[:-2] + REPLY[:-3:-1], "garbled"),
        (REPLY.replace(b"\x00\x79", b"\x02\x79"), "garbled"),
        (with_crc("02 03 02 02 8d"), "unit 2 answered"),
        (with_crc("01 04 02 02 8d"), "not one register"),
        (with_crc("01 03 04 00 00 02 8d"), "not one register"),
        (with_crc("01 83 02"), "exception 2: .* check 'register'"),
    ],
)
def test_rtu_replies_that_are_refused(reply, cause):
    with transcript([(REQUEST, reply)]) as bench, pytest.raises(ReplyError, match=cause):
        Register(bench, "rtu", 1, 3, 0).read()


def test_tcp_takes_only_the_answer_to_this_request():
    reply = bytes.fromhex("00 01 00 00 00 05 01 03 02 02 8d")
    with transcript([(TCP_REQUEST, reply), (b"\0\2" + TCP_REQUEST[2:], reply)], piece=1) as bench:
        register = Register(bench, "tcp", 1, 3, 0)
        assert register.read() == 653
        with pytest.raises(ReplyError, match="earlier request"):
            register.read()


@pytest.mark.parametrize(("keys", "sensor"), [({}, {}), ({}, {"echo": True}), (TCP, {"framing": "tcp"})])
def test_leq_is_an_estimate_of_what_was_played(keys, sensor):
    bench = modbus(keys=keys, **sensor)
    result = bench.attempt(60)
    # The register is on average half a second behind the sound.
    played = played_leq(wobble, result.start_s[0] - 0.5, result.end_s[-1] - 0.5)
    assert leq(result.levels) == pytest.approx(played, abs=0.05)
    assert result.levels.duration_s.sum() >= 59
    assert (set(result.levels.flags), result.faults) == ({Flag.ESTIMATE}, [])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"scale": 0.01}, "unlikely 6.5 dB"),
        ({"scale": 1}, "unlikely 650 dB"),
        ({"register": 14}, "check 'register'"),
        ({"function": 4}, "check 'function'"),
        ({"unit": 2}, "no reply"),
    ],
)
def test_a_wrong_key_gives_no_level(keys, cause):
    bench = modbus(lambda _: 65, keys)
    result = bench.attempt(60)
    assert cause in result.error
    assert (len(result.levels), bench.host.instrument) == (0, None)


def test_a_late_reply_is_not_taken_for_the_next():
    late = [with_crc("01 03 02 03 84")]
    bench = Bench(
        lambda sent: with_crc("01 03 02 02 58") if sent else late.pop() if late and bench.written else b""
    )
    assert run(driver(), bench, 3).laeq == pytest.approx([60] * 3)
    assert not late


def test_a_restart_is_a_gap():
    bench = modbus()
    result = bench.attempt(12, [(4, bench.simulator.restart)])
    assert (len(result.faults), result.error) == (1, None)
    assert not ((result.start_s < 5.5) & (result.end_s > 4.2)).any()
    assert result.end_s[-1] > 10


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        *(({key: None}, key) for key in KEYS),
        ({"weighting": "C"}, "limits are in dBA"),
        ({"register": 40001}, "register 0 on the wire"),
        ({"poll": 2.5}, "less than or equal to 2"),
        ({"unit": 0}, "1 to 247"),
        ({"function": 6}, "function"),
        ({"framing": "tcp"}, "on a serial port"),
        ({"port": TCP["port"]}, "'framing' is needed"),
    ],
)
def test_nothing_about_the_sensor_is_assumed(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        driver(**keys)


def test_the_simulators_keys_make_an_indicative_station():
    keys = tomllib.loads(ModbusNoiseSimulator(wobble).station_keys("/dev/ttyUSB0"))
    station = Station.model_validate({"id": "a", **keys})
    assert (station.accuracy_class, station.driver.baud_rate) == (None, 9600)


@contextmanager
def pymodbus_server(framer):
    async def start():
        device = SimDevice(7, [SimData(14, values=[653], datatype=DataType.REGISTERS)])
        server = ModbusTcpServer(device, framer=framer, address=("127.0.0.1", 0))
        await server.serve_forever(background=True)
        return server

    with closing(asyncio.new_event_loop()) as loop:
        server = loop.run_until_complete(start())
        thread = threading.Thread(target=loop.run_forever)
        thread.start()
        try:
            yield f"socket://127.0.0.1:{server.transport.sockets[0].getsockname()[1]}"
        finally:
            asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(10)
            loop.call_soon_threadsafe(loop.stop)
            thread.join()


def check_against_pymodbus(framing, framer):
    with pymodbus_server(framer) as port:
        with closing(driver(port=port, framing=framing, unit=7, register=14).read(Host())) as readings:
            assert next(readings).values["laeq"][0] == pytest.approx(65.3)
        with pytest.raises(InstrumentError, match="exception 2"):
            next(driver(port=port, framing=framing, unit=7, register=99, poll=0.05).read(Host()))


def test_against_the_server_of_pymodbus():
    side_by_side(check_against_pymodbus, [("tcp", FramerType.SOCKET), ("rtu", FramerType.RTU)])


FRAMED = st.binary(max_size=8).flatmap(
    lambda pdu: st.sampled_from([with_crc(f"01{pdu.hex()}"), bytes([0, 1, 0, 0, 0, len(pdu) + 1, 1]) + pdu])
)


@given(st.sampled_from([{}, TCP]), st.lists(st.binary(max_size=20) | FRAMED | st.just(REPLY), max_size=8))
def test_any_bytes_give_a_reading_a_fault_or_an_error(keys, replies):
    bench = Bench(lambda sent: replies.pop() if sent and replies else b"")
    result = run(driver(scale=1, **keys), bench, 200)
    assert result.error
    assert ((result.laeq >= 20) & (result.laeq <= 140)).all()
