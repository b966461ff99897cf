import csv
import struct
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.files.miniseed import open_miniseed, write_miniseed
from drivers.files.signatures import is_miniseed, is_waveform_csv
from drivers.files.waveform_csv import read_waveform_csv, write_waveform_csv
from drivers.instrument import Instrument
from drivers.readings import Flag
from drivers.vibration import AXES, PVS, StatedPeak, Waveform
from tests.support.logs import saved

ZONE = ZoneInfo("America/New_York")
EVENT = Waveform(
    1_780_000_000_123_456_789,
    1_780_000_000_623_456_789,
    2048.0,
    AXES,
    np.random.default_rng(1).normal(size=(200, 3)),
    Flag.OVERLOAD | Flag.SCREENING_ONLY,
    {"vertical": StatedPeak(2.5, None, -0.1), PVS: StatedPeak()},
    0,
    Instrument("=HYPERLINK(1), é", "-7", "'1", simulated=True),
)


def through_csv(event, path):
    write_waveform_csv(event, path, ZONE)
    assert (is_waveform_csv(path), is_miniseed(path)) == (True, False)
    return read_waveform_csv(path)


def through_miniseed(event, path):
    write_miniseed(event, path, "north-fence")
    assert (is_waveform_csv(path), is_miniseed(path)) == (False, True)
    return open_miniseed(path, None)


@pytest.mark.parametrize("through", [through_csv, through_miniseed])
@pytest.mark.parametrize(
    "event",
    [
        EVENT,
        replace(EVENT, axes=("vertical",), velocity_mm_s=EVENT.velocity_mm_s[:, 1:2], rate_hz=44100 / 19),
        replace(EVENT, velocity_mm_s=np.empty((0, 3)), missing_frames=9, flags=Flag.CUT_SHORT),
        replace(EVENT, velocity_mm_s=np.ones((1, 3), np.float32), flags=0, stated={}, instrument=None),
    ],
)
def test_everything_survives_the_round_trip(tmp_path, through, event):
    back = through(event, tmp_path / "event")
    assert np.array_equal(back.velocity_mm_s, event.velocity_mm_s)
    assert vars(back) | {"velocity_mm_s": None} == vars(event) | {"velocity_mm_s": None}


def test_the_csv_is_one_table_with_no_formula(tmp_path):
    write_waveform_csv(EVENT, path := tmp_path / "event.csv", ZONE)
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert [float(row["vertical_mm_s"]) for row in rows] == EVENT.velocity_mm_s[:, 1].tolist()
    assert (rows[0]["from_trigger_s"], rows[128]["from_trigger_s"]) == ("-0.500000", "-0.437500")
    assert rows[0]["trigger"] == "2026-05-28T16:26:40.623456789-04:00"
    assert rows[0]["model"].startswith("'=")


def test_a_csv_cut_in_a_number_is_cut_short(tmp_path):
    write_waveform_csv(EVENT, path := tmp_path / "event.csv", ZONE)
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(lines[:51]) + lines[51].rstrip(b",\r\n")[:-9])
    back = read_waveform_csv(path)
    assert (len(back.velocity_mm_s), back.missing_frames) == (50, 150)
    assert back.flags == EVENT.flags | Flag.CUT_SHORT


def test_the_miniseed_follows_the_seed_manual(tmp_path):
    write_miniseed(EVENT, path := tmp_path / "event.mseed", "north-fence")
    data = path.read_bytes()
    record = next(data[at : at + 512] for at in range(0, len(data), 512) if data[at + 15 : at + 18] == b"GPZ")
    assert record[8:20] == b"NORTH  GPZXX"
    assert struct.unpack_from(">HHBBB", record, 20) == (2026, 148, 20, 26, 40)
    count, factor, multiplier = struct.unpack_from(">Hhh", record, 30)
    assert factor * multiplier == 2048
    [first] = struct.unpack_from(">H", record, 44)
    assert np.array_equal(np.frombuffer(record, ">f8", count, first), EVENT.velocity_mm_s[:count, 1])


@pytest.mark.parametrize("through", [through_csv, through_miniseed])
def test_a_damaged_export_is_refused_or_marked(tmp_path, through):
    through(EVENT, path := tmp_path / "event")
    data = path.read_bytes()
    for length in range(0, len(data) - 30, 128):
        saved(path, data[:length])
        try:
            back = read_waveform_csv(path) if through is through_csv else open_miniseed(path, None)
        except InputError:
            continue
        assert back.flags & Flag.CUT_SHORT


@pytest.mark.parametrize("through", [through_csv, through_miniseed])
def test_an_unwritable_path_is_an_input_error(tmp_path, through):
    with pytest.raises(InputError, match="No such file"):
        through(EVENT, tmp_path / "absent" / "event")
