"""Damaged copies of good files give a result or an InputError."""

import contextlib
import io
from datetime import UTC

import numpy as np
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import InputError
from drivers.files.recording import open_recording
from drivers.files.sheets import read_sheet
from drivers.files.waveform_csv import read_waveform_csv, write_waveform_csv
from drivers.instrument import Instrument
from drivers.vibration import AXES, StatedPeak, Waveform
from tests.support.logs import damaged, read_log, saved

PIECES = st.binary(max_size=6) | st.text('0123456789,;\t "\n\r:-/.#e()', max_size=6).map(str.encode)
EDITS = st.lists(st.tuples(st.integers(0, 999), st.integers(0, 20), PIECES), max_size=4)


def damaged_file(folders, content, edits):
    return saved(folders.getbasetemp() / "damaged", damaged(content, edits))


@given(edits=EDITS)
def test_a_list(tmp_path_factory, edits):
    path = damaged_file(tmp_path_factory, b'Plant\nname,count\nDozer,2\n"Saw, big",1\nTotal,3\n', edits)
    with contextlib.suppress(InputError):
        sheet = read_sheet(path, None, {"name", "count"}.__contains__)
        assert all(len(cells) == len(sheet.headings) for _, cells in sheet.rows)


@given(edits=EDITS)
def test_a_log_with_titles_over_several_rows(tmp_path_factory, edits):
    content = (
        b"Logger results, logger step = 5 m\n;;P1 (A, Fast);P1 (A, Lin)\n;;Lmax (TH) [dB];Leq (TH) [dB]\n"
        b"No.;Date & time;;;Markers\n1;17/03/2026 12:05:00;80;60;\n2;17/03/2026 12:05:54;81;61;Overload\n"
    )
    with contextlib.suppress(InputError):
        assert len(read_log(damaged_file(tmp_path_factory, content, edits)).levels)


@given(edits=EDITS)
def test_an_exported_waveform(tmp_path_factory, edits):
    start_ns, stated = 1_780_000_000 * 10**9, {"vertical": StatedPeak(2.5, 30, 0.1)}
    event = Waveform(start_ns, start_ns, 1024.0, AXES, np.ones((5, 3)), 0, stated, 0, Instrument("Geophone"))
    write_waveform_csv(event, path := tmp_path_factory.getbasetemp() / "event.csv", UTC)
    with contextlib.suppress(InputError):
        waveform = read_waveform_csv(damaged_file(tmp_path_factory, path.read_bytes(), edits))
        assert waveform.velocity_mm_s.shape[1] == len(waveform.axes)
        assert np.isfinite(waveform.velocity_mm_s).all()


@given(
    kind=st.sampled_from(["WAV", "RF64"]),
    edits=st.lists(st.tuples(st.integers(0, 110), st.just(1), PIECES), max_size=2),
)
def test_a_recordings_header(tmp_path_factory, kind, edits):
    soundfile.write(file := io.BytesIO(), np.zeros(100), 48000, "PCM_16", format=kind)
    path = damaged_file(tmp_path_factory, file.getvalue(), edits)
    with contextlib.suppress(InputError), open_recording(path) as recording:
        assert (
            sum(len(block.data) for block in recording.blocks(1))
            == recording.frames
            <= recording.promised_frames
        )


@given(edits=EDITS)
def test_a_log_with_durations_and_a_zone(tmp_path_factory, edits):
    content = (
        b"Time zone: Europe/Paris\nTime,Run time,Leq 15min,Mode,TZ\n17/03/26 12:00,00d 00:10:00.0,60,dBA,+1\n"
        b"17/03/26 13:00,1m 30s,131.2*,dBA,+1\n17/03/26 14:00,15:00,OL,dBA,+1\n"
    )
    with contextlib.suppress(InputError):
        assert len(read_log(damaged_file(tmp_path_factory, content, edits)).levels)
