"""Packs readings and waveforms. docs/store.md gives the layout."""

import json
import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.instrument import Instrument
from drivers.readings import BANDS, LAF_SAMPLES, SOUND_LEVELS, Floats, Levels
from drivers.vibration import VDB, StatedPeak, Waveform

_VERSION = 1
_HEAD = struct.Struct("<BIH")
_IN_DECIBELS = frozenset((*SOUND_LEVELS, LAF_SAMPLES, BANDS, VDB))
_NO_VALUE = -(2**15)
_NO_SAMPLE = -(2**31)

# Each quantity's name and, if it has several values in a reading, their number.
_Layout = list[list[Any]]


def pack(levels: Levels) -> tuple[bytes, Levels]:
    """With the readings as they are rounded, which is what `unpack` will give."""
    # Gaps and durations repeat, where the times themselves would not compress.
    gaps_ns = levels.start_ns - np.concatenate([[0], levels.end_ns[:-1]])
    times = np.array([gaps_ns, levels.end_ns - levels.start_ns, levels.flags], "<i8")
    in_db = {name: column for name, column in sorted(levels.values.items()) if name in _IN_DECIBELS}
    others = {name: column for name, column in sorted(levels.values.items()) if name not in in_db}
    table_db, floats = _table(in_db, len(levels)), _table(others, len(levels)).astype("<f4")
    hundredths = np.where(np.abs(table_db) < 327, np.rint(table_db * 100), _NO_VALUE).astype("<i2")
    steps = hundredths.copy()
    steps[:, 1:] -= hundredths[:, :-1]
    layouts = [[[name, *column.shape[1:]] for name, column in each.items()] for each in (in_db, others)]
    rounded = Levels(levels.start_ns, levels.end_ns, _values(layouts, hundredths, floats), levels.flags)
    return _packed(len(levels), layouts, [times, steps, floats]), rounded


def _table(columns: dict[str, Floats], rows: int) -> Floats:
    """Shaped (values in a reading, readings)."""
    by_value = (column[None] if column.ndim == 1 else column.T for column in columns.values())
    return np.concatenate([np.empty((0, rows)), *by_value])


def _packed(rows: int, header: object, arrays: list[NDArray[Any]]) -> bytes:
    text = json.dumps(header, separators=(",", ":")).encode()
    return _HEAD.pack(_VERSION, rows, len(text)) + zlib.compress(text + b"".join(map(_byte_planes, arrays)))


def _byte_planes(array: NDArray[Any]) -> bytes:
    """All the low bytes, then all the next: the high ones are nearly constant, and compress well together."""
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8).reshape(-1, array.itemsize).T.tobytes()


def _unpacked(packed: bytes) -> tuple[int, Any, bytes]:
    """Raises ValueError if the bytes are damaged."""
    try:
        version, rows, header_size = _HEAD.unpack_from(packed)
        raw = zlib.decompress(packed[_HEAD.size :])
    except (struct.error, zlib.error, TypeError) as error:
        raise ValueError(str(error)) from error
    if version != _VERSION:
        raise ValueError(f"unknown packing {version}")
    return rows, json.loads(raw[:header_size]), raw[header_size:]


def unpack(packed: bytes) -> Levels:
    rows, layouts, body = _unpacked(packed)
    in_db, others = map(_width, layouts)
    shapes = ("<i8", (3, rows)), ("<i2", (in_db, rows)), ("<f4", (others, rows))
    (gaps_ns, durations_ns, flags), steps, floats = _arrays(body, shapes)
    end_ns = (gaps_ns + durations_ns).cumsum()
    values = _values(layouts, steps.cumsum(axis=1, dtype=np.int16), floats)
    return Levels(end_ns - durations_ns, end_ns, values, flags)


def _values(layouts: list[_Layout], hundredths: NDArray[Any], floats: NDArray[Any]) -> dict[str, Floats]:
    in_db, others = layouts
    table_db = np.where(hundredths == _NO_VALUE, np.nan, hundredths / 100)
    return _columns(in_db, table_db) | _columns(others, floats.astype(np.float64))


def _width(layout: _Layout) -> int:
    return sum(width[0] if width else 1 for _, *width in layout)


def _columns(layout: _Layout, table: Floats) -> dict[str, Floats]:
    columns, first = {}, 0
    for name, *width in layout:
        columns[name] = table[first : first + width[0]].T if width else table[first]
        first += width[0] if width else 1
    return columns


def _arrays(body: bytes, shapes: Iterable[tuple[str, tuple[int, int]]]) -> Iterator[NDArray[Any]]:
    offset = 0
    for kind, shape in shapes:
        item_size, items = int(kind[2:]), shape[0] * shape[1]
        planes = np.frombuffer(body, np.uint8, item_size * items, offset).reshape(item_size, items)
        yield planes.T.copy().view(kind).reshape(shape)
        offset += item_size * items


def pack_waveform(waveform: Waveform) -> bytes:
    """To the nearest micrometre a second, which is as fine as seismographs print."""
    um_s = np.where(
        np.isfinite(waveform.velocity_mm_s), np.rint(waveform.velocity_mm_s * 1000), _NO_SAMPLE
    ).astype("<i4")
    um_s[1:] -= um_s[:-1].copy()
    return _packed(
        len(um_s), asdict(replace(waveform, velocity_mm_s=np.empty(0))) | {"velocity_mm_s": None}, [um_s]
    )


def unpack_waveform(packed: bytes) -> Waveform:
    rows, header, body = _unpacked(packed)
    (steps,) = _arrays(body, [("<i4", (rows, len(header["axes"])))])
    um_s = steps.cumsum(axis=0, dtype=np.int32)
    return Waveform(
        **header
        | {
            "axes": tuple(header["axes"]),
            "velocity_mm_s": np.where(um_s == _NO_SAMPLE, np.nan, um_s / 1000),
            "stated": {name: StatedPeak(**peak) for name, peak in header["stated"].items()},
            "instrument": header["instrument"] and Instrument(**header["instrument"]),
        }
    )
