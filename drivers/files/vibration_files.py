"""Tells a vibration file by its content, and opens it with the reader that it needs."""

from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING

from drivers.files.signatures import is_instantel, is_miniseed, is_waveform_csv
from drivers.vibration import Waveform

if TYPE_CHECKING:
    from drivers.files.miniseed import RawRecording


def open_vibration(
    path: Path, timezone: tzinfo | None, counts_per_mm_s: float | None
) -> "Waveform | RawRecording | None":
    """A waveform in mm/s, a recording of raw counts, or None for any other file."""
    if is_miniseed(path):
        from drivers.files.miniseed import open_miniseed

        return open_miniseed(path, counts_per_mm_s)
    if is_waveform_csv(path):
        from drivers.files.waveform_csv import read_waveform_csv

        return read_waveform_csv(path)
    if is_instantel(path):
        from drivers.files.instantel import read_instantel

        return read_instantel(path, timezone)
    return None
