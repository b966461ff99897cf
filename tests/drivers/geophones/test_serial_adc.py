import math
from contextlib import closing
from itertools import islice, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from drivers.driver import Host
from drivers.errors import InstrumentError
from drivers.geophones.lines import SIMULATED_LINE, Layout, LineReader
from drivers.geophones.serial_adc import SerialGeophone
from drivers.simulators.digitiser import DigitiserSimulator
from drivers.simulators.ground import pile_driver
from drivers.simulators.serve import serve_pty, serve_tcp
from tests.support.meters import driver_of, side_by_side
from tests.support.transcript import EPOCH_NS, Bench

PLAIN = {"transverse": 2, "vertical": 3, "longitudinal": 4}
KEYS = {
    "port": "/dev/ttyUSB0",
    "baud": 921600,
    "rate": 1000,
    "columns": PLAIN | {"counter": 1},
    "scale": "0.005 mm/s",
    "offset": 32768,
    "clip": 32767,
}
# Each axis has a level of its own, so a shifted column or a wrong digit shows.
QUIET = [100, 200, -300]


def quiet(count=4000):
    return [b"%d,32868,32968,32468\r\n" % number for number in range(count)]


def play(lines, rate_hz=1000, **keys):
    """The blocks, host and final error from lines that arrive at this rate and then stop."""
    bench, sent = Bench(), 0

    def answer(_):
        nonlocal sent
        first, sent = sent, int(bench.seconds * rate_hz)
        return b"".join(lines[first:sent])

    bench.answer, blocks = answer, []
    # Unlike the bench's own, a port wakes its reader as soon as there is something.
    receive = bench._receive

    def until_the_next_line_s():
        return max((sent + 1) / rate_hz - bench.seconds, 0.001) if sent < len(lines) else math.inf

    bench._receive = lambda wait_s: receive(0) or receive(min(wait_s, until_the_next_line_s()))
    with pytest.raises(InstrumentError) as error:
        blocks.extend(SerialGeophone(**KEYS | keys).converse(bench, bench.host))
    return blocks, bench.host, str(error.value)


def joined(blocks):
    return np.concatenate([block.data for block in blocks])


def gaps_s(blocks):
    return [(b.start_ns - a.end_ns) / 1e9 for a, b in pairwise(blocks) if a.end_ns != b.start_ns]


@pytest.mark.parametrize("form", [b"%d,%d,%d,%d\r\n", b" %d\t%+d  %d %d.0\n", b"%d; %d; %d; %d; 21.5;\n"])
def test_counts_arrive_whole_and_in_order_after_a_greeting(form):
    counts = np.rint(9000 * np.sin(np.outer(np.arange(4000), [0.1, 0.2, 1.5])))
    lines = [b"68,5\r\n", b"\xff\xfeADC ready\r\n", *(form % (n, *row) for n, row in enumerate(counts))]
    columns = {"counter": 1, "vertical": 2, "transverse": 4}
    blocks, host, error = play(lines, offset=0, columns=columns)
    data = joined(blocks)
    assert len(data) > 3700
    assert np.array_equal(data, counts[8 : 8 + len(data), [2, 0]])
    assert (gaps_s(blocks), host.faults, host.instrument.simulated) == ([], 0, False)
    assert error == "bench: the digitiser sent nothing for 2 s"


@pytest.mark.parametrize("columns", [KEYS["columns"], PLAIN])
@pytest.mark.parametrize(
    ("line", "fault"),
    [
        (b"3000,3286832968,32468\r\n", "not 4 numbers"),
        (b"3000,32,868,32968,32468\r\n", "not 4 numbers"),
        (b"3000,32868,,32468\r\n", "not 4 numbers"),
        (b"3000,32868,32968,32468", "not 4 numbers"),
        (b"3000,32868,32968,324\n68\r\n", "not 4 numbers|lone sample"),
        (b"3000,32868,3\x00968,32468\r\n", "not 4 numbers"),
        (b"3000,32868,nan,32468\r\n", "not 4 numbers"),
        (b"7" * 9000 + b"\n", "not 4 numbers"),
        (b"3000,32868,329968,32468\r\n", "far outside"),
        (b"3000,32868,3298,32468\r\n", "lone sample of 3298 "),
        (b"3000,32868,32868,32468\r\n", "lone sample of 32868 "),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_spoilt_line_is_a_fault_and_a_gap_never_a_peak(columns, line, fault):
    lines = quiet()
    lines[3000] = line
    blocks, host, _ = play(lines, columns=columns)
    assert (joined(blocks) == QUIET).all()
    (gap_s,) = gaps_s(blocks)
    assert 0.0009 < gap_s < 0.005
    assert any(words in host.last_fault for words in fault.split("|"))


@settings(max_examples=40)
@given(at=st.integers(0, 100), cut=st.integers(0, 60), noise=st.binary(max_size=2), counter=st.booleans())
def test_no_burst_of_damage_makes_a_peak(at, cut, noise, counter):
    lines = quiet(2600)
    text = b"".join(lines[2200:2210])
    lines[2200:2210] = [text[:at] + noise + text[at + cut :], *[b""] * 9]
    blocks, _, _ = play(lines, columns=KEYS["columns"] if counter else PLAIN)
    assert np.abs(joined(blocks) - QUIET).max() * 0.005 <= 0.1


@pytest.mark.parametrize("piece", [1, 7, 300, 10_000])
def test_how_the_bytes_are_split_does_not_matter(piece):
    lines = quiet(200)
    lines[50], lines[100], lines[150] = b"50,328\r\n", b"100,32868,3968,32468\r\n", b""
    lines[70] += SIMULATED_LINE
    text = b"".join(lines)
    reader = LineReader(Layout([1, 2, 3], 0, 32768, 65534, np.full(3, 20), 1000), lambda _: None)
    given = [rows for at in range(0, len(text), piece) if (rows := reader.take(text[at : at + piece]))]
    kept = np.concatenate([rows.numbers for rows in given]) + 8
    assert kept.tolist() == sorted(set(range(8, 192)) - {49, 50, 51, 100, 149, 150, 151})
    assert reader.simulated


def test_a_counter_measures_the_gap_and_the_rate_still_holds():
    lines = quiet(9000)
    lines[3000:3500] = [b""] * 500
    blocks, host, error = play(lines)
    assert gaps_s(blocks) == pytest.approx([0.502], abs=0.002)
    assert (host.faults, host.last_fault) == (1, "lines were lost: the counter went from 2999 to 3500")
    assert "sent nothing" in error


def test_without_a_counter_a_long_loss_is_still_a_fault():
    lines = quiet(24000)
    lines[20000:20300] = [b""] * 300
    _, host, _ = play(lines, columns=PLAIN)
    assert (host.faults, host.last_fault) == (1, "about 0.3 s of lines did not arrive")


def test_a_delay_that_catches_up_is_no_loss():
    lines = quiet(12000)
    lines[4000:5500] = [*[b""] * 1499, b"".join(lines[4000:5500])]
    blocks, host, error = play(lines, columns=PLAIN)
    assert (gaps_s(blocks), host.faults) == ([], 0)
    assert "sent nothing" in error


@pytest.mark.parametrize(("first", "modulus"), [(0, 256), (0, 1000), (-128, 256)])
def test_a_counter_may_wrap(first, modulus):
    blocks, host, _ = play([b"%d,32868,32968,32468\n" % (first + n % modulus) for n in range(3000)])
    assert len(joined(blocks)) > 2700
    assert (gaps_s(blocks), host.faults) == ([], 0)


@pytest.mark.parametrize("frequency_hz", [10, 100, 250])
def test_a_sudden_clipped_blow_is_not_taken_for_damage(frequency_hz):
    phase = 2 * np.pi * frequency_hz * np.maximum(np.arange(4000) - 3000, 0) / 1000
    counts = np.clip(90000 * np.exp(-0.3 * phase) * np.sin(phase), -32768, 32767)
    blocks, host, _ = play([b"%d\n" % count for count in counts], columns={"vertical": 1}, offset=0)
    assert (joined(blocks).max(), gaps_s(blocks), host.faults) == (32767, [], 0)


@pytest.mark.parametrize("rate_hz", [500, 970, 1024, 2000])
def test_another_rate_is_refused_with_the_figure_and_gives_no_samples(rate_hz):
    blocks, _, error = play(quiet(20000), rate_hz)
    assert blocks == []
    assert float(error.split("sends ")[1].split()[0]) == pytest.approx(rate_hz, rel=0.002)
    assert "but rate is 1000" in error


@pytest.mark.parametrize("rate_hz", [18.6, 18.78, 18.95])
def test_a_school_seismometer_with_a_poor_clock_keeps_time_and_is_screening_only(rate_hz):
    keys = {"rate": 18.78, "baud": 9600, "columns": {"vertical": 1}, "natural_frequency": 1, "damping": 0.7}
    blocks, host, _ = play([b"32770\r\n"] * round(300 * rate_hz), rate_hz, **keys)
    assert (gaps_s(blocks), host.faults) == ([], 0)
    assert (blocks[-1].end_ns - EPOCH_NS) / 1e9 == pytest.approx((8 + len(joined(blocks))) / rate_hz, abs=0.1)
    assert not SerialGeophone(**KEYS | keys).sensor().has_full_band


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b"", "sent nothing for 10 s"),
        (b"\x80\xf8x\n", "not lines of numbers.*check baud"),
        (b"1,2,3,4\r", "no line end.*check baud"),
        (b"1,2,3\n", "no column 4 in lines like '1,2,3'"),
        (b"5,32768,32768,32768\n", "counter went from 5 to 5"),
        (b"5,32768,8388608,32768\n", "far outside offset and clip"),
    ],
)
def test_a_stream_that_is_not_the_one_described_says_why(line, cause):
    blocks, _, error = play([line] * 12000)
    assert blocks == []
    assert all(words in error for words in cause.split(".*"))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        # 255,65535,65535,65535 and a line feed are 22 bytes, of 10 bits each.
        ({"baud": 115200}, "baud 115200 is too low.* 22 bytes need at least 220000"),
        ({"columns": {"counter": 1}}, "names no axis"),
        ({"columns": {"counter": 1, "vertical": 1}}, "same number twice"),
        ({"scale": 0.005}, "has no unit"),
        ({"scale": "150 mm/s"}, "velocity of one count"),
        ({"clip": 0}, "clip"),
        ({"rate": True}, "rate"),
    ],
)
def test_senseless_keys_are_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        SerialGeophone(**KEYS | keys)


def test_a_network_port_needs_no_baud():
    keys = {key: value for key, value in KEYS.items() if key != "baud"}
    assert SerialGeophone(**keys | {"port": "socket://127.0.0.1:4001"}).sensor().band_hz[1] == 250
    with pytest.raises(ValidationError, match="too low"):
        SerialGeophone(**keys)


@pytest.mark.parametrize("burst_s", [0.25, 1])
def test_lines_that_come_in_bursts_are_not_held_back(burst_s):
    lines, sent, late_s = quiet(30_000), 0, []

    def answer(_):
        nonlocal sent
        first, sent = sent, int(bench.seconds // burst_s * burst_s * 1000)
        return b"".join(lines[first:sent])

    bench = Bench(answer, tick_s=0.005)
    for block in SerialGeophone(**KEYS).converse(bench, bench.host):
        late_s.append(bench.seconds - (block.start_ns - EPOCH_NS) / 1e9)
        if bench.seconds > 25:
            break
    assert len(late_s) > 10
    assert max(late_s[1:]) < 2 * burst_s + 0.3


def check_the_pile_driver(serve, form):
    simulator, host = DigitiserSimulator(pile_driver(10, 80)), Host()
    with serve(simulator) as port:
        driver = driver_of(simulator, form.format(port))
        with closing(driver.read(host)) as stream:
            velocity = joined(islice(stream, 3)) * driver.sensor().mm_s_per_unit
            host.stop.set()
            list(stream)
    assert np.abs(velocity - np.median(velocity, axis=0)).max(axis=0) == pytest.approx([3.5, 10, 6], rel=0.05)
    assert host.instrument.simulated
    assert driver.sensor().has_full_band


def test_the_simulated_pile_driver_over_real_ports():
    side_by_side(check_the_pile_driver, [(serve_pty, "{}"), (serve_pty, "ASRL{}::INSTR"), (serve_tcp, "{}")])
