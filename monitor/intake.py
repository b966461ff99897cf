"""Any data file as readings and event waveforms. `assess`, `import` and the watched folder all read through here."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING

from drivers.files.logs import Log, LogOptions, open_log
from drivers.files.vibration_files import open_vibration
from drivers.readings import Levels
from drivers.vibration import Waveform
from monitor.compliance.limits import Medium, Rulebook

if TYPE_CHECKING:
    from drivers.files.miniseed import RawRecording

Captured = Levels | Waveform
# Well above the footfalls and traffic that most sites have, and well under any damage limit.
_USUAL_TRIGGER_MM_S = 0.5


def trigger_level_mm_s(rulebook: Rulebook, wanted_mm_s: float | None = None) -> float:
    """Never above the lowest level that could raise an alert, so that every alert has its waveform."""
    levels = [wanted_mm_s or _USUAL_TRIGGER_MM_S]
    for limit in rulebook.limits:
        if limit.metric != "vdb":
            on_one_axis = 3**-0.5 if limit.metric == "pvs" else 1
            levels.append(limit.lowest_alerting * on_one_axis / 10 ** (rulebook.correction_db / 20))
    return min(levels)


class DataFile:
    """Recognised by its content. Raises InputError, as `read` does, if it cannot be read."""

    def __init__(self, path: Path, options: LogOptions, counts_per_mm_s: float | None = None) -> None:
        self.path = path
        vibration = open_vibration(path, options.timezone, counts_per_mm_s)
        self._source: Log | Waveform | RawRecording = vibration or open_log(path, options)
        self.medium = Medium.VIBRATION if vibration else Medium.NOISE
        self.waveform = vibration if isinstance(vibration, Waveform) else None
        self.size = 1 if isinstance(self._source, Waveform) else self._source.size
        self.timezone: tzinfo | None = self._source.timezone if isinstance(self._source, Log) else None
        self.instrument = self._source.instrument if isinstance(self._source, Log | Waveform) else None

    def read(
        self,
        rulebook: Rulebook,
        progress: Callable[[int], None] = lambda done: None,
        trigger_mm_s: float | None = None,
    ) -> Iterator[Captured]:
        source, trigger_mm_s = self._source, trigger_level_mm_s(rulebook, trigger_mm_s)
        if isinstance(source, Log):
            yield from source.read(progress)
        elif isinstance(source, Waveform):
            from monitor.signal.waveform_analysis import waveform_levels

            yield waveform_levels(source, rulebook.curves, trigger_mm_s)
            yield source
        else:
            yield from _measured(source, rulebook, trigger_mm_s, progress)

    def notes(self) -> list[str]:
        """How the file was read, once `read` has finished."""
        if not isinstance(self._source, Waveform):
            return self._source.notes()
        waveform = self._source
        notes = [
            f"A waveform of {len(waveform.velocity_mm_s):,} samples at {waveform.rate_hz:g} Hz, taken as it is."
        ]
        if waveform.missing_frames:
            notes.append(
                f"The file is cut short by {waveform.missing_frames:,} samples. Its stated peaks still count."
            )
        return notes

    def doubts(self) -> list[str]:
        """Those of the notes that someone has to act on."""
        if isinstance(self._source, Log):
            return self._source.doubts()
        return self.notes()[-1:] if self.waveform and self.waveform.missing_frames else []


def _measured(
    recording: RawRecording, rulebook: Rulebook, trigger_mm_s: float, progress: Callable[[int], None]
) -> Iterator[Captured]:
    from monitor.signal.vibration_meter import VibrationMeter

    meter = None
    for samples in recording.read(progress):
        meter = meter or VibrationMeter(recording.sensor, samples.rate_hz, rulebook.curves, trigger_mm_s)
        yield meter.feed(samples)
        yield from meter.take_events()
    if meter:
        yield meter.flush()
        yield from meter.take_events()
