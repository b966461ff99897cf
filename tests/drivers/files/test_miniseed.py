import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import InputError
from drivers.files.miniseed import open_miniseed
from drivers.files.signatures import is_miniseed
from drivers.simulators.seedlink import seedlink_records
from drivers.vibration import AXES
from tests.support.logs import saved
from tests.support.needs import shared
from tests.support.seismographs import START_NS, frames_in, gaps_ms, joined, numbered


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    path = tmp_path_factory.mktemp("miniseed") / "data"

    def save_and_open(records, sensitivity=1000.0):
        return open_miniseed(saved(path, b"".join(records)), sensitivity)

    return save_and_open


def records(frames=3000, channels=("EHE", "EHZ", "EHN"), start_ns=START_NS, rate_hz=100, **options):
    return seedlink_records(numbered(frames, channels), start_ns, rate_hz, **options)


def test_a_real_shake_file_gives_the_geophones_counts_and_no_accelerometers():
    path = shared("samples/raspberry-shake/R24FA.mseed")
    assert [other for other in shared("samples").rglob("*") if is_miniseed(other)] == [path]
    recording, done = open_miniseed(path, 400_000), []
    blocks = list(recording.read(done.append))
    lines = path.with_name("udp_packets.txt").read_text().splitlines()
    sent = [int(count) for line in lines if "EHZ" in line for count in line.strip("}").split(",")[2:]]
    assert joined(blocks)[:11000, 0].tolist() == sent
    assert (round(blocks[0].start_ns / 10**6), gaps_ms(blocks)) == (1580372810003, [])
    assert (recording.sensor.axes, recording.sensor.mm_s_per_unit) == (("vertical",), (2.5e-6,))
    assert not recording.sensor.has_full_band
    assert (frames_in(recording.read()), done[-1]) == (11001, recording.size)
    assert "ENZ" in recording.notes()[1]


@pytest.mark.parametrize("channels", [("EHE", "EHZ", "EHN"), ("HH2", "HHZ", "HH1")])
def test_axes_are_aligned_whatever_the_order_of_records(opened, channels):
    shuffled = records(channels=channels) * 2 + records(channels=("HDF", "ENZ"))
    random.Random(1).shuffle(shuffled)
    recording = opened(shuffled)
    blocks = list(recording.read())
    assert (recording.sensor.axes, gaps_ms(blocks)) == (AXES, [])
    assert np.array_equal(joined(blocks), np.column_stack(list(numbered(3000).values())))


def test_a_gap_stays_a_gap(opened):
    recording = opened(records(1000) + records(1000, start_ns=START_NS + 15 * 10**9))
    assert gaps_ms(list(recording.read())) == [5000]
    assert "Gaps in one axis or all: 1." in recording.notes()


def test_a_damaged_record_is_a_gap_and_no_peak(opened):
    first, second, *rest = records(channels=("EHZ",))
    recording = opened([first, second[:200] + b"\xbf\xff\x00\x00" + second[204:], *rest])
    blocks = list(recording.read())
    assert len(gaps_ms(blocks)) == 1
    assert all((np.diff(block.data[:, 0]) == 1).all() for block in blocks)
    assert "Damaged records left out: 1." in recording.notes()


@pytest.mark.parametrize("tail", [records()[0][:300], records()[0][:20], bytes(5000)], ids=len)
def test_a_file_cut_short_is_read_and_reported(opened, tail):
    recording = opened([*records(), tail])
    assert frames_in(recording.read()) == 3000
    assert "cut short" in recording.notes()[1]


@pytest.mark.parametrize(
    ("content", "sensitivity", "message"),
    [
        (records(), None, "--sensitivity"),
        (records(), float("nan"), "--sensitivity"),
        (records(channels=("ENZ", "HDF")), 1, "no velocity channel"),
        (records() + records(station="OTHER"), 1, "more than one sensor"),
        (records() + records(rate_hz=50), 1, "rate .* changes"),
        (records(rate_hz=1), 1, "cannot measure"),
        ([records()[0], b"x" * 512, *records()], 1, "byte 512 is damaged"),
        ([], 1, "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(opened, content, sensitivity, message):
    with pytest.raises(InputError, match=message):
        opened(content, sensitivity)


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 80), st.integers(0, 255)), max_size=4))
def test_any_damage_gives_ordered_blocks_or_a_refusal(opened, edits):
    content = [bytearray(record) for record in records(1000)]
    for record, place, value in edits:
        content[record][place] = value
    try:
        blocks = list(opened(content).read())
    except InputError:
        return
    assert all(gap > 0 for gap in gaps_ms(blocks))
