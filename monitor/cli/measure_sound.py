"""The part of `leqd measure` for sound: a recording through the meter, and the result printed."""

from pathlib import Path

from drivers.errors import InputError
from drivers.files.recording import Recording, open_recording
from drivers.readings import HIGHEST_LEVEL_DB, SECOND_NS, Flag
from monitor.cli.output import Format, print_csv, print_json, print_table, progress_bar, say, shown
from monitor.results import rounded
from monitor.signal.overall import Overall
from monitor.signal.sound_meter import SoundMeter

_LABELS = {
    "laeq": "LAeq",
    "lceq": "LCeq",
    "lzeq": "LZeq",
    "lafmax": "LAFmax",
    "lafmin": "LAFmin",
    "lasmax": "LASmax",
    "lcpeak": "LCpeak",
    "l10": "L10",
    "l50": "L50",
    "l90": "L90",
}
_FULL_RANGE_RATE_HZ = 44100
# Under the last bit of any converter. A constant offset leaves only rounding, which is lower still.
_SILENT_DB_RE_FULL_SCALE = -200


def measure_sound(
    path: Path, full_scale_db: float | None, bands: bool, channel: int | None, output_format: Format
) -> None:
    if full_scale_db is not None and not 0 <= full_scale_db <= HIGHEST_LEVEL_DB:
        raise InputError(f"--full-scale must be from 0 to {HIGHEST_LEVEL_DB:g} dB, not {full_scale_db:g}")
    with open_recording(path) as recording:
        full_scale_db, scale_note = _scale(recording, full_scale_db)
        overall = _run_meter(recording, full_scale_db, bands, 1 if channel is None else channel)
    for note in (*scale_note, *_cautions(recording, overall, channel)):
        say(f"{path}: {note}")
    _print(overall, "dB" if full_scale_db else "dBFS", bands, output_format)


def _scale(recording: Recording, given_db: float | None) -> tuple[float, list[str]]:
    """The full scale to use, and what the user should be told about it."""
    stated = recording.stated_full_scale()
    if given_db is not None:
        if stated and stated[0] != given_db:
            return given_db, [f"using --full-scale {given_db:g}, though {stated[1]} says {stated[0]:g} dB"]
        return given_db, []
    if stated:
        return stated[0], [f"full scale is {stated[0]:g} dB peak, from {stated[1]}"]
    return 0.0, ["levels are in dB re full scale, not sound pressure levels; give --full-scale for those"]


def _run_meter(recording: Recording, full_scale_db: float, bands: bool, channel: int) -> Overall:
    path = recording.path
    if not recording.frames:
        raise InputError(f"{path}: the recording holds no samples")
    try:
        meter = SoundMeter(recording.rate_hz, full_scale_db, bands)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    overall = Overall()
    with progress_bar(path.name, recording.frames * SECOND_NS // recording.rate_hz) as show:
        for block in recording.blocks(channel):
            overall.add(meter.feed(block))
            show(block.end_ns)
    overall.add(meter.flush())
    if not overall.measured_s:
        raise InputError(f"{path}: every second holds samples that are not numbers")
    if overall.levels()["lcpeak"] < full_scale_db + _SILENT_DB_RE_FULL_SCALE:
        raise InputError(f"{path}: channel {channel} is digital silence, so it has no level")
    return overall


def _cautions(recording: Recording, overall: Overall, channel: int | None) -> list[str]:
    rate_hz = recording.rate_hz
    cautions = []
    if channel is None and recording.channels > 1:
        cautions.append(f"measured channel 1 of {recording.channels}; --channel picks another")
    if recording.promised_frames > recording.frames:
        held_s, promised_s = recording.frames / rate_hz, recording.promised_frames / rate_hz
        cautions.append(f"truncated: only {held_s:.2f} s of the {promised_s:.2f} s in its header are there")
    if rate_hz < _FULL_RANGE_RATE_HZ:
        cautions.append(f"the recording holds nothing above {rate_hz / 2:g} Hz, so levels may be low")
    if overall.faulty_s:
        cautions.append(f"left out {overall.faulty_s:g} s with samples that are not numbers")
    if overall.overload:
        cautions.append("overload: the recording is clipped, so the true levels may be higher")
    return cautions


def _print(overall: Overall, unit: str, with_bands: bool, output_format: Format) -> None:
    levels = overall.levels()
    bands = {f"{hz:g}": level for hz, level in overall.bands().items()} if with_bands else {}
    if output_format is Format.TABLE:
        rows = [[label, shown(levels[name])] for name, label in _LABELS.items()]
        rows += [[f"LZeq {hz} Hz", shown(level)] for hz, level in bands.items()]
        title = f"{overall.measured_s:.2f} s measured{', OVERLOAD' if overall.overload else ''}"
        print_table(["quantity", unit], rows, title)
        return
    result = {name: rounded(levels[name]) for name in _LABELS} | {
        "unit": unit,
        "duration_s": rounded(overall.measured_s, 3),
        "flags": Flag.names(Flag.OVERLOAD) if overall.overload else [],
    }
    if output_format is Format.JSON:
        print_json(result | {"bands": {hz: rounded(level) for hz, level in bands.items()}})
    else:
        row = result | {f"band_{hz}": rounded(level) for hz, level in bands.items()}
        print_csv(list(row), [row])
