import csv
import json

import numpy as np
import pytest
import soundfile

from tests.support import needs
from tests.support.in_process import leqd, refusal
from tests.support.sound import level_of, tone


def measure(*arguments):
    return leqd("measure", *arguments)


def measure_json(*arguments):
    done = measure(*arguments, "--format", "json")
    return json.loads(done.stdout), done.stderr


@pytest.fixture
def wav(tmp_path):
    def write(samples, rate_hz=48000, subtype="FLOAT"):
        soundfile.write(tmp_path / "take.wav", samples, rate_hz, subtype)
        return tmp_path / "take.wav"

    return write


# From the meter's own reports of these recordings.
@pytest.mark.parametrize(
    ("number", "stated", "lcpeak"),
    [
        ("000", (94.0, 94.0, 94.0, 94.0, 94.0, 93.9, 93.9, 93.9), 97.0),
        ("003", (90.3, 92.1, 90.6, 90.0, 90.4, 90.3, 90.2, 90.1), 104.8),
    ],
)
def test_xl2_recordings_agree_with_the_meter(number, stated, lcpeak):
    path = needs.shared(f"samples/xl2/2026-02-06_SLM_{number}_Audio_FS128.1dB(PK)_00.wav")
    result, notes = measure_json(path)

    names = ("laeq", "lceq", "lafmax", "lafmin", "lasmax", "l10", "l50", "l90")
    assert [result[name] for name in names] == pytest.approx(stated, abs=0.2)
    assert result["lcpeak"] == pytest.approx(lcpeak, abs=0.2)
    assert (result["unit"], result["duration_s"], result["flags"]) == ("dB", 10.002, [])
    assert notes.splitlines() == [f"{path}: full scale is 128.1 dB peak, from the file's description"]


def test_a_jackhammer_agrees_with_exact_weighting_of_its_spectrum():
    result, notes = measure_json(needs.shared("samples/audio/jackhammer_103074-7-0-0.wav"))

    assert [result["laeq"], result["lceq"], result["lzeq"]] == pytest.approx(
        [-31.17, -29.68, -29.34], abs=0.05
    )
    assert result["unit"] == "dBFS"
    assert "dB re full scale" in notes
    assert "channel 1 of 2" in notes


def test_bands_and_a_chosen_channel(wav):
    path = wav(np.column_stack([tone(100, 2.5, 44100), tone(1000, 2.5, 44100, 0.1)]), 44100)
    result, notes = measure_json(path, "--full-scale", 120, "--bands", "--channel", 2)

    assert [result["laeq"], result["bands"]["1000"]] == pytest.approx([level_of(0.1)] * 2, abs=0.03)
    assert len(result["bands"]) == 31
    assert result["bands"]["31.5"] < 30
    assert result["bands"]["20000"] is None
    assert notes == ""


def test_a_part_second_counts_for_its_length(wav):
    result, _ = measure_json(wav(np.append(np.zeros(96000), tone(1000, 0.5))), "--full-scale", 120)

    assert result["laeq"] == pytest.approx(level_of(0.5) + 10 * np.log10(0.5 / 2.5), abs=0.02)
    assert (result["lafmin"], result["l90"]) == (None, None)


def test_table_and_csv(wav):
    path = wav(tone(1000, 1))

    assert ["LAeq", "111.0"] in [
        line.split() for line in measure(path, "--full-scale", 120).stdout.splitlines()
    ]
    (row,) = csv.DictReader(measure(path, "--bands", "--format", "csv").stdout.splitlines())
    assert [float(row["laeq"]), float(row["band_1000"])] == pytest.approx([-9.03, -9.03], abs=0.03)


def test_clipping_is_reported(wav):
    result, notes = measure_json(wav(np.clip(tone(1000, 1, amplitude=2), -1, 1), subtype="PCM_16"))

    assert result["flags"] == ["overload"]
    assert "clipped" in notes


def test_what_was_left_out_is_reported(wav):
    samples = tone(1000, 4, 16000)
    samples[20000] = np.nan
    path = wav(samples, 16000)
    path.write_bytes(path.read_bytes()[:-64000])
    result, notes = measure_json(path, "--full-scale", 120)

    assert (result["duration_s"], result["laeq"]) == (2, pytest.approx(level_of(0.5), abs=0.02))
    assert "truncated: only 3.00 s of the 4.00 s" in notes
    assert "left out 1 s" in notes
    assert "nothing above 8000 Hz" in notes


def test_a_given_scale_overrules_the_stated_one_aloud(wav, tmp_path):
    path = wav(tone(1000, 1)).rename(tmp_path / "a_FS128.1dB(PK)_00.wav")
    result, notes = measure_json(path, "--full-scale", 120)

    assert result["laeq"] == pytest.approx(level_of(0.5), abs=0.02)
    assert "the file's name says 128.1" in notes


@pytest.mark.parametrize(
    ("samples", "rate_hz", "options", "message"),
    [
        (np.zeros(0), 48000, [], "take.wav: the recording holds no samples"),
        (np.zeros(60000), 48000, [], "take.wav: channel 1 is digital silence"),
        (np.full(60000, 0.3), 48000, [], "take.wav: channel 1 is digital silence"),
        (np.full(100, np.nan), 48000, [], "take.wav: every second holds samples that are not numbers"),
        (np.ones(100), 8000, [], "take.wav: sound sampled at 8000 Hz"),
        (np.ones(100), 48000, ["--channel", 0], "take.wav: there is no channel 0"),
        (np.ones(100), 48000, ["--full-scale", "nan"], "--full-scale must be"),
        (np.ones(100), 48000, ["--full-scale", 1281], "--full-scale must be"),
    ],
)
def test_what_cannot_be_measured_is_refused(wav, samples, rate_hz, options, message):
    assert message in refusal("measure", wav(samples, rate_hz), *options)


def test_the_command_refuses_with_one_line_and_status_2(tmp_path):
    done = leqd("measure", tmp_path / "gone.wav", status=2)

    assert (done.stdout, done.stderr) == ("", f"leqd: {tmp_path}/gone.wav: No such file or directory\n")
    assert "name too long" in refusal("measure", tmp_path / ("a" * 300), "--sensitivity", 3)
