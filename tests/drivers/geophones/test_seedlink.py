import numpy as np
import pytest
from pydantic import ValidationError

from drivers.driver import Host
from drivers.errors import InstrumentError
from drivers.files.miniseed_records import Source, pack_records
from drivers.geophones.seedlink import RecordStream, SeedLink
from drivers.readings import SECOND_NS
from drivers.simulators.seedlink import SeedLinkSimulator, seedlink_records
from drivers.simulators.serve import serve_tcp
from tests.support.needs import shared
from tests.support.running import wait_for
from tests.support.seismographs import START_NS, ListeningHost, frames_in, gaps_ms, joined, numbered, reading

# Noise packs badly, so these axes fill their records at three different paces.
NOISE = np.random.default_rng(1).normal(size=(6000, 3))
COUNTS = np.rint(NOISE * [2, 100, 1e6])
RECORDS = seedlink_records(dict(zip(("EHE", "EHZ", "EHN"), COUNTS.T, strict=True)), START_NS, 100)


def seedlink(**keys):
    usual = {"host": "127.0.0.1", "network": "XX", "station_code": "SIM", "sensitivity": 360_000}
    return SeedLink(**usual | {"channels": ["EHZ", "EHN", "EHE"]} | keys)


def played(records, every_s=1.0, **keys):
    stream, host = RecordStream(seedlink(**keys)), ListeningHost()
    stream.begin(host)
    return host, [block for n, data in enumerate(records) for block in stream.receive(data, n * every_s)]


def test_real_shake_records_come_through():
    data = shared("samples/raspberry-shake/R24FA.mseed").read_bytes()
    server = SeedLinkSimulator(data[at : at + 512] for at in range(0, len(data), 512))
    with server.serving() as port:
        driver = seedlink(port=port, network="AM", station_code="R24FA", channels=["EHZ"])
        with reading(driver) as (host, blocks):
            wait_for(lambda: frames_in(blocks) == 11001)
    assert server.commands == ["HELLO", "STATION R24FA AM", "SELECT EHZ", "DATA", "END"]
    assert (joined(blocks).min(), joined(blocks).max(), gaps_ms(blocks)) == (-67742, 94873, [])
    assert str(host.instrument) == "SeedLink station AM.R24FA (simulated)"
    [cause] = host.causes
    assert "behind the computer's clock" in cause


def test_a_reconnection_resumes_with_nothing_lost_or_repeated():
    server, blocks = SeedLinkSimulator(RECORDS[:30]), []

    def read_until_hung_up():
        for block in driver.read(Host()):
            blocks.append(block)
            server.hang_up()

    with server.serving() as port:
        driver = seedlink(port=port)
        with pytest.raises(InstrumentError, match="connection lost"):
            read_until_hung_up()
        server.publish(RECORDS[30:])
        with reading(driver) as (_, more):
            wait_for(lambda: frames_in(blocks + more) == 6000)
    assert driver == seedlink(port=port), "a reload would replace it, and not resume"
    assert server.commands[-2:] == ["DATA 00001D", "END"]
    assert np.array_equal(joined(blocks + more), COUNTS)
    assert gaps_ms(blocks + more) == []


def test_a_server_that_starts_again_from_its_oldest_record_repeats_nothing():
    _, blocks = played(RECORDS[:40] + RECORDS, every_s=0.01)
    assert np.array_equal(joined(blocks), COUNTS)


def test_a_silent_axis_does_not_hold_up_the_others():
    host, blocks = played([data for data in RECORDS if b"EHE" not in data[:20]])
    data = joined(blocks)
    assert len(data) > 4000
    assert np.isnan(data[:, 0]).all()
    assert np.array_equal(data[:, 1:], COUNTS[100 : 100 + len(data), 1:])
    assert any("nothing is arriving on EHE" in cause for cause in host.causes)


def test_data_flows_again_after_the_clock_is_set_back():
    earlier = seedlink_records(numbered(20_000, ["EHZ"]), START_NS - 3600 * SECOND_NS, 100)
    host, blocks = played(RECORDS[:20] + earlier, every_s=7, channels=["EHZ"])
    assert joined(blocks)[-1, 0] == 19_999
    assert any("set back" in cause for cause in host.causes)


def test_a_second_sensor_needs_a_location():
    other = pack_records(Source("XX", "SIM", "10", "EHZ"), START_NS, 100, np.zeros(50, np.int32))
    with pytest.raises(InstrumentError, match="set `location`"):
        played(RECORDS + other)
    assert np.array_equal(joined(played(other + RECORDS, location="00")[1]), COUNTS)


def test_a_band_that_the_rate_cannot_carry_is_refused():
    assert not seedlink().sensor().has_full_band
    with pytest.raises(InstrumentError, match="reach only 40 Hz"):
        played(RECORDS, band=[2, 250])


def test_an_unknown_station_is_named():
    with (
        SeedLinkSimulator(RECORDS).serving() as port,
        pytest.raises(InstrumentError, match="no station NONE"),
    ):
        next(seedlink(port=port, station_code="NONE").read(Host()))


@pytest.mark.parametrize(
    ("greeting", "stream", "message"),
    [
        (b"SSH-2.0\r\n", b"", "not a SeedLink server"),
        (b"SeedLink v3\r\nx\r\n", b"END", "ended the stream"),
        (b"SeedLink v3\r\nx\r\n", b"SLxxxxxx", "for a packet"),
        (b"SeedLink v3\r\nx\r\n", b"SL000001" + b"x" * 512, "cannot be read"),
    ],
    ids=["greeting", "end", "header", "record"],
)
def test_a_server_that_makes_no_sense_is_an_instrument_error(greeting, stream, message):
    class Server:
        def exchange(self, received):
            return {b"": b"", b"HELLO\r\n": greeting, b"END\r\n": stream}.get(received, b"OK\r\n")

    with serve_tcp(Server()) as address, pytest.raises(InstrumentError, match=message):
        next(seedlink(port=int(address.rpartition(":")[2])).read(Host()))


@pytest.mark.parametrize(
    "keys", [{"station_code": "A\r\nBYE"}, {"host": "rs:18000"}, {"band": [40, 2]}, {"damping": 0.7}]
)
def test_bad_settings_are_refused(keys):
    with pytest.raises(ValidationError, match=next(iter(keys))):
        seedlink(**keys)
