"""miniSEED files: a seismometer's raw counts in, and events in mm/s out and in again."""

import json
import math
import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import UTC
from pathlib import Path
from typing import BinaryIO

import numpy as np

from drivers.files.file_errors import FileError, refusing
from drivers.files.miniseed_records import (
    RATES_HZ,
    DamagedRecordError,
    Record,
    Source,
    pack_records,
    parse_record,
)
from drivers.files.waveform_facts import facts_of, waveform_from
from drivers.geophones.alignment import END_OF_TIME_NS, Aligner, velocity_axis
from drivers.geophones.shake_sensor import SHAKE_CLIP_COUNTS, shake_band_hz
from drivers.readings import Samples
from drivers.vibration import AXES, Sensor, Waveform

_USUAL_RECORD_BYTES = 4096
_LARGEST_RECORD_BYTES = 1 << 20
# An export opens with a text channel that says so, and holds what miniSEED has no place for.
_EXPORT_MARK = b'{"format": "leqd waveform in mm/s"'
_ORIENTATIONS = dict(zip(AXES, "TZR", strict=True))
_BAND_CODES = ((5000, "J"), (1000, "G"), (250, "D"), (80, "E"), (0, "S"))


def write_miniseed(waveform: Waveform, path: Path, station: str) -> None:
    code = re.sub(r"[^A-Z0-9]", "", station.upper())[:5] or "LEQD"
    band = next(letter for lowest_hz, letter in _BAND_CODES if waveform.rate_hz >= lowest_hz)
    facts = {"station": station, "axes": " ".join(waveform.axes), **facts_of(waveform, UTC)}
    log = _EXPORT_MARK + b", " + json.dumps(facts).encode()[1:]
    records = pack_records(Source("XX", code, "", "LOG"), waveform.start_ns, 0.0, log)
    for axis, velocity in zip(waveform.axes, waveform.velocity_mm_s.T, strict=True):
        source = Source("XX", code, "", f"{band}P{_ORIENTATIONS[axis]}")
        samples = np.ascontiguousarray(velocity, dtype=np.float64)
        records += pack_records(source, waveform.start_ns, waveform.rate_hz, samples)
    with refusing(path):
        path.write_bytes(b"".join(records))


class _Contents:
    """Where each channel's records are, since a file may hold them in any order."""

    def __init__(self, file: BinaryIO, size: int) -> None:
        # For each record: its start in ns, its offset and its length.
        self.places: dict[Source, array[int]] = {}
        self.rates_hz: dict[Source, set[float]] = {}
        self.unread_bytes = 0
        offset = 0
        while offset < size:
            try:
                record = _header_at(file, offset)
            except DamagedRecordError as error:
                if offset and (error.lacks_bytes or size - offset < 64 or _is_blank(file, offset)):
                    self.unread_bytes = size - offset
                    return
                raise FileError(f"the record at byte {offset:,} is damaged or cut short: {error}") from None
            self.places.setdefault(record.source, array("q")).extend((record.start_ns, offset, record.length))
            self.rates_hz.setdefault(record.source, set()).update([record.rate_hz] if record.rate_hz else [])
            offset += record.length

    def records(self, file: BinaryIO, source: Source) -> Iterator[Record]:
        """In the file's order."""
        places = self.places[source]
        for offset, length in zip(places[1::3], places[2::3], strict=True):
            yield _record_at(file, offset, length)

    def velocity_sources(self) -> dict[str, Source]:
        """By axis, the channels of the one sensor to read: the fastest, if it is there at several rates."""
        found = [source for source in self.places if velocity_axis(source.channel) and self.rates_hz[source]]
        if not found:
            raise FileError(f"there is no velocity channel, such as EHZ, among {_listed(list(self.places))}")
        fastest_hz = max(max(self.rates_hz[source]) for source in found)
        fastest = [source for source in found if max(self.rates_hz[source]) > 0.99 * fastest_hz]
        by_axis = {velocity_axis(source.channel): source for source in fastest}
        stations = {(source.network, source.station) for source in found}
        sensors = {(source.location, source.channel[:2]) for source in fastest}
        if len(by_axis) < len(fastest) or len(stations) > 1 or len(sensors) > 1:
            raise FileError(f"it holds more than one sensor ({_listed(found)}); give each its own file")
        if min(min(self.rates_hz[source]) for source in fastest) < 0.999 * fastest_hz:
            raise FileError(f"the sample rate of {_listed(fastest)} changes; give each rate its own file")
        if not RATES_HZ[0] <= fastest_hz <= RATES_HZ[1]:
            raise FileError(f"{fastest_hz:g} samples a second cannot measure construction vibration")
        return {axis: by_axis[axis] for axis in AXES if axis in by_axis}


def open_miniseed(path: Path, counts_per_mm_s: float | None) -> "Waveform | RawRecording":
    """A waveform if leqd exported the file, which is then to be taken as it is."""
    with refusing(path), path.open("rb") as file:
        if not (size := path.stat().st_size):
            raise FileError("the file is empty")
        contents = _Contents(file, size)
        return _exported(file, contents) or RawRecording(path, size, contents, counts_per_mm_s)


class RawRecording:
    """A file's velocity channels, in counts. `size` is in bytes."""

    def __init__(self, path: Path, size: int, contents: _Contents, counts_per_mm_s: float | None) -> None:
        self.path = path
        self.size = size
        self._contents = contents
        self._losses: Counter[str] = Counter()
        self._sources = contents.velocity_sources()
        self._rate_hz = max(contents.rates_hz[next(iter(self._sources.values()))])
        if counts_per_mm_s is None or not 0 < counts_per_mm_s < math.inf:
            raise FileError(
                "it holds raw counts; give --sensitivity, in counts per mm/s and above zero "
                "(360000 for a Raspberry Shake 3D)"
            )
        axes = tuple(self._sources)
        # The file does not describe its sensor, so no more is claimed for it than for a Shake.
        self.sensor = Sensor(
            axes, (1 / counts_per_mm_s,) * len(axes), SHAKE_CLIP_COUNTS, shake_band_hz(self._rate_hz)
        )

    def notes(self) -> list[str]:
        """What was read and left out. The losses are those of the last `read`."""
        notes = [f"Read {', '.join(f'{source} as {axis}' for axis, source in self._sources.items())}."]
        if others := [source for source in self._contents.places if source not in self._sources.values()]:
            notes.append(f"Left out {_listed(others)}: not velocity, or slower.")
        if self._contents.unread_bytes:
            notes.append(
                f"The file is cut short: its last {self._contents.unread_bytes:,} bytes are no record."
            )
        return notes + [f"{what}: {count:,}." for what, count in self._losses.items()]

    def read(self, progress: Callable[[int], None] = lambda _: None) -> Iterator[Samples]:
        """Raw counts in order of time. `progress` is told how much of `size` is done."""
        self._losses.clear()
        last_end_ns = None
        with refusing(self.path), self.path.open("rb") as file:
            for block in self._aligned(file, progress):
                if last_end_ns not in (None, block.start_ns):
                    self._losses["Gaps in one axis or all"] += 1
                last_end_ns = block.end_ns
                yield block
            if last_end_ns is None:
                raise FileError("it has no samples that can be used")
        progress(self.size)

    def _aligned(self, file: BinaryIO, progress: Callable[[int], None]) -> Iterator[Samples]:
        tables = [np.reshape(self._contents.places[source], (-1, 3)) for source in self._sources.values()]
        columns = np.repeat(np.arange(len(tables), dtype=np.int8), [len(table) for table in tables])
        places = np.concatenate(tables)
        aligner = Aligner(len(tables), self._rate_hz)
        for done, row in enumerate(np.argsort(places[:, 0], kind="stable")):
            start_ns, offset, length = places[row].tolist()
            try:
                values = _record_at(file, offset, length).values()
            except DamagedRecordError:
                self._losses["Damaged records left out"] += 1
                continue
            if not aligner.add(int(columns[row]), start_ns, values) and len(values):
                self._losses["Records left out because their time was already covered"] += 1
            yield from aligner.take(start_ns)
            progress(self.size * done // len(places))
        yield from aligner.take(END_OF_TIME_NS)


def _header_at(file: BinaryIO, offset: int) -> Record:
    file.seek(offset)
    data = file.read(_USUAL_RECORD_BYTES)
    try:
        return parse_record(data, unpack=False)
    except DamagedRecordError as error:
        if not error.lacks_bytes:
            raise
        return parse_record(data + file.read(_LARGEST_RECORD_BYTES), unpack=False)


def _record_at(file: BinaryIO, offset: int, length: int) -> Record:
    file.seek(offset)
    return parse_record(file.read(length), unpack=True)


def _is_blank(file: BinaryIO, offset: int) -> bool:
    """A power failure leaves NULs to the end of a file."""
    file.seek(offset)
    return not any(piece.strip(b"\0") for piece in iter(lambda: file.read(1 << 20), b""))


def _exported(file: BinaryIO, contents: _Contents) -> Waveform | None:
    log, *sources = contents.places
    file.seek(0)
    if log.channel != "LOG" or _EXPORT_MARK not in file.read(256):
        return None
    try:
        texts = (record.samples for record in contents.records(file, log))
        facts = json.loads(b"".join(text.tobytes() for text in texts if text is not None))
        facts = {key: str(value) for key, value in facts.items()}
        axes = tuple(facts["axes"].split(" "))
        if not set(axes) <= set(AXES) or len(sources) > len(axes):
            raise ValueError(axes)
        columns = {axis: np.empty(0) for axis in axes}
        for axis, source in zip(axes, sources, strict=False):
            if velocity_axis(source.channel) != axis:
                raise ValueError(source)
            columns[axis] = np.concatenate([record.values() for record in contents.records(file, source)])
    except (DamagedRecordError, ValueError, KeyError, RecursionError):
        raise FileError("this export is damaged, or holds more than one event; export it again") from None
    if len({len(column) for column in columns.values()}) > 1:
        # The axes are stored one after another, so no frame after the cut is whole.
        raise FileError("this export is cut short, and an axis is incomplete; export it again")
    return waveform_from(facts, tuple(columns), np.column_stack(list(columns.values())))


def _listed(sources: list[Source]) -> str:
    return ", ".join(map(str, sources[:8])) + (" and more" if len(sources) > 8 else "")
