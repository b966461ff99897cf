"""An event's waveform as one plain table: a row for each sample, with the event's facts in the first."""

import csv
import re
from array import array
from collections.abc import Iterator
from datetime import tzinfo
from pathlib import Path

import numpy as np

from drivers.files.file_errors import FileError, quoted, refusing
from drivers.files.signatures import TIME_TITLE
from drivers.files.tables.text import read_blocks
from drivers.files.waveform_facts import INSTRUMENT_FACTS, facts_of, waveform_from
from drivers.readings import SECOND_NS
from drivers.vibration import AXES, Waveform

_AXIS_TITLES = {f"{axis}_mm_s": axis for axis in AXES}
# A spreadsheet runs a cell that begins like this as a formula, unless an apostrophe comes first.
_NEEDS_APOSTROPHE = re.compile(r"[-=+@'\s]")


def write_waveform_csv(waveform: Waveform, path: Path, timezone: tzinfo) -> None:
    facts = facts_of(waveform, timezone)
    for key in facts.keys() & INSTRUMENT_FACTS:
        text = "".join(filter(str.isprintable, facts[key]))
        facts[key] = "'" + text if _NEEDS_APOSTROPHE.match(text) else text
    first_s = (waveform.start_ns - waveform.trigger_ns) / SECOND_NS
    rows = (
        [f"{first_s + frame / waveform.rate_hz:.6f}", *velocities.tolist()]
        for frame, velocities in enumerate(waveform.velocity_mm_s)
    )
    blanks = [""] * len(facts)
    with refusing(path), path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([TIME_TITLE, *(f"{axis}_mm_s" for axis in waveform.axes), *facts])
        writer.writerow([*next(rows, [""] * (1 + len(waveform.axes))), *facts.values()])
        writer.writerows(row + blanks for row in rows)


def read_waveform_csv(path: Path) -> Waveform:
    with refusing(path):
        rows = _rows(path)
        _, titles = next(rows, (1, []))
        axes = tuple(_AXIS_TITLES[title] for title in titles[1:4] if title in _AXIS_TITLES)
        if not axes or titles[: len(axes) + 1] != [TIME_TITLE, *(f"{axis}_mm_s" for axis in axes)]:
            raise FileError("the titles are not those of a waveform that leqd exported", 1)
        facts: dict[str, str] = {}
        samples = array("d")
        for line, cells in rows:
            facts = facts or _facts(titles, cells)
            if cells[0]:
                samples.extend(_velocities(cells, len(axes), line))
        if not facts:
            raise FileError("the file stops before its first row")
        return waveform_from(facts, axes, np.array(samples, dtype=np.float64).reshape(-1, len(axes)))


def _rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """A spreadsheet may have saved it again, with semicolons or tabs."""
    delimiter = ""
    for block in read_blocks(path, None):
        lines = block.data.decode().split("\n")
        delimiter = delimiter or next((mark for mark in ";\t" if mark in lines[0]), ",")
        for line, text in enumerate(lines, block.first_line):
            try:
                cells = next(csv.reader([text], delimiter=delimiter))
            except csv.Error as error:
                raise FileError(f"not a row of a table ({error})", line) from None
            # Without a line end, a row is whole only if the empty cells after its samples have begun.
            if any(cells) and not (block.ends_abruptly and (cells[-1] or line < 3)):
                yield line, [cell.strip() for cell in cells]


def _facts(titles: list[str], cells: list[str]) -> dict[str, str]:
    return {
        title: cell.removeprefix("'") if title in INSTRUMENT_FACTS else cell.replace(",", ".")
        for title, cell in zip(titles, cells, strict=False)
    }


def _velocities(cells: list[str], axes: int, line: int) -> list[float]:
    try:
        return [float(cells[column].replace(",", ".")) for column in range(1, axes + 1)]
    except (ValueError, IndexError):
        raise FileError(f"{quoted(' '.join(cells[: axes + 1]))} is not a row of samples", line) from None
