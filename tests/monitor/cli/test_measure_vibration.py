import csv
import json
import subprocess
import sys
from datetime import UTC

import numpy as np
import pytest

from drivers.files.miniseed import write_miniseed
from drivers.files.vibration_files import open_vibration
from drivers.files.waveform_csv import write_waveform_csv
from drivers.vibration import AXES, PPV, PVS, Waveform
from monitor.signal.waveform_analysis import waveform_levels
from tests.support import needs
from tests.support.ground import START_NS, cycles, times
from tests.support.in_process import leqd, refusal

# As each file's header prints them: PPV, ZC frequency, time of peak, acceleration and displacement by axis,
# then the vector sum and its time. None stands for a bound: under 0.127 mm/s, or over 100 Hz.
SEPTEMBER_5 = (
    *((0.441, None, 4.658), (48.8, None, None), (0.060, 1.280, 2.332), (0.086, 0.041, 0.903)),
    (0.001, 0.000, 0.003),
    (4.667, 2.332),
)
STATED = {
    "UM6972_20210905084605.IDFW.csv": SEPTEMBER_5,
    "UM6972_20210905084605_IDFW_XML.XML": SEPTEMBER_5,
    "UM6972_20210904074206.IDFW.txt": (
        *((0.709, 0.772, 3.728), (44.5, 51.2, 42.7), (1.211, 1.283, 2.532), (0.123, 0.077, 0.425)),
        (0.001, 0.003, 0.004),
        (3.777, 2.532),
    ),
    "blastware_5m.TXT": (
        *((10.27, 22.52, 22.21), (55, 29.3, 13.0), (0.023, 0.030, 0.030), (1.474, 0.609, 0.866)),
        # The instrument states 0.198 mm, most of which is its own offset: see signal/test_displacement.py.
        (0.064, 0.114, 0.202),
        (31.68, 0.030),
    ),
}


def measure(*arguments):
    return leqd("measure", *arguments)


def measure_json(*arguments):
    done = measure(*arguments, "--format", "json")
    return json.loads(done.stdout), done.stderr


def micromate(name):
    return needs.shared(f"samples/instantel/{name}")


@pytest.mark.parametrize("name", STATED)
def test_a_micromate_s_own_figures_come_out_of_its_samples(name):
    *by_axis, (pvs, pvs_time_s) = STATED[name]
    result, notes = measure_json(micromate(name))
    levels = waveform_levels(open_vibration(micromate(name), None, None))
    decimals = 2 if pvs > 10 else 3
    for axis, ppv, hz, time_s, g, mm in zip(AXES, *by_axis, strict=True):
        ours = result["axes"][axis]
        assert round(ours["ppv_mm_s"], decimals) == ppv if ppv else ours["ppv_mm_s"] < 0.127
        assert ours["frequency_hz"] == pytest.approx(hz, rel=0.05) if hz else ours["frequency_hz"] > 100
        assert round(ours["time_s"], 3) == time_s
        assert ours["acceleration_g"] == pytest.approx(g, abs=0.0015)
        assert round(ours["displacement_mm"], 3) == mm
        assert result["stated"][axis]["ppv_mm_s"] == ppv
        assert levels.values[PPV[axis]].max() == ours["ppv_mm_s"]
    assert (round(result["pvs_mm_s"], decimals), round(result["pvs_time_s"], 3)) == (pvs, pvs_time_s)
    assert round(levels.values[PVS].max(), decimals) == pvs
    assert (result["flags"], notes) == ([], "")


def test_a_file_cut_short_is_reported():
    result, notes = measure_json(micromate("UM6972_20210831180313.IDFW.csv"))
    assert (result["axes"]["vertical"]["ppv_mm_s"], result["flags"]) == (2.365, ["cut_short"])
    assert "cut short: only 6,614 of its 6,656 samples" in notes


def test_a_stated_peak_whose_samples_are_lost_is_kept_whatever_the_file_is_called(tmp_path):
    path = tmp_path / "event.wav"
    path.write_bytes(micromate("UM6972_20210904074206.IDFW.txt").read_bytes()[:90_000])
    result, notes = measure_json(path)
    assert (result["axes"]["longitudinal"]["ppv_mm_s"], result["pvs_mm_s"]) == (3.728, 3.777)
    assert "samples are lost, for: longitudinal, vector sum" in notes


def test_the_table_and_csv():
    lines = measure(micromate("blastware_5m.TXT")).stdout.splitlines()
    cells = lines[4].split()
    assert cells[:3] + cells[-2:] == ["vertical", "22.520", "0.8866", "22.520", "29.3"]
    rows = list(csv.DictReader(measure(micromate("blastware_5m.TXT"), "--format", "csv").stdout.splitlines()))
    assert [row["axis"] for row in rows] == [*AXES, "pvs"]
    assert rows[3]["stated_ppv_mm_s"] == "31.68"


def test_raw_counts_need_a_sensitivity_and_are_for_screening():
    path = needs.shared("samples/raspberry-shake/R24FA.mseed")
    assert "give --sensitivity" in refusal("measure", path)
    result, _ = measure_json(path, "--sensitivity", 360_000)
    vertical = result["axes"]["vertical"]
    # The largest sample is 84,021.5 counts from the mean, at 63.31 s. A crest can lie between samples.
    assert 0.97 < vertical["ppv_mm_s"] / (84_021.5 / 360_000) < 1.2
    assert vertical["time_s"] == pytest.approx(63.31, abs=0.1)
    assert (result["pvs_mm_s"], result["flags"]) == (None, ["screening_only"])
    assert "screening only" in measure(path, "--sensitivity", 360_000).stdout


def test_leqd_s_own_exports_are_taken_as_they_are(tmp_path):
    velocity = np.outer(cycles(times(2, 1024), 0.5, 1.0, 16), (3, 4, 12))
    waveform = Waveform(START_NS, START_NS, 1024, AXES, velocity)
    write_miniseed(waveform, tmp_path / "one", "north")
    write_waveform_csv(waveform, tmp_path / "other", UTC)
    for path in tmp_path.iterdir():
        assert measure_json(path)[0]["pvs_mm_s"] == 13
        assert "already in mm/s" in refusal("measure", path, "--sensitivity", 5)
        assert "are for sound" in refusal("measure", path, "--bands")


def test_other_files_are_passed_over_cheaply(tmp_path):
    (tmp_path / "log.csv").write_text("time,laeq\n")
    code = (
        "import pathlib, sys; from drivers.files.vibration_files import open_vibration\n"
        "assert not any(open_vibration(pathlib.Path(name), None, None) for name in ('log.csv', 'none', '.'))\n"
        "assert not {'scipy', 'pymseed'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=False).returncode == 0
