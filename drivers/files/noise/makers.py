"""Exports that are known by their titles, and what they do not say about themselves."""

import re
from typing import NamedTuple

from drivers.files.file_errors import FileError
from drivers.files.options import Stamp
from drivers.files.tables.table import Table
from drivers.files.times.durations import UNITS_S

_SVANTEK = re.compile(r"logger results|\(th\)|\bp[1-3] \([acz], ")
_SVANTEK_STEP = re.compile(r"logger step = (\d{1,4}) ?(ms|s|m|h)\b")
_LARSON_DAVIS_SUMMARY = re.compile(r"^\W*Overall Measurement\b.*^\W*L.eq\b", re.I | re.M | re.S)


class Export(NamedTuple):
    kind: str
    stamp: Stamp | None = None
    interval_s: float | None = None
    has_spot_readings: bool = False


def known_export(table: Table) -> Export | None:
    titles = {title.casefold() for title in table.titles}
    above = {cell.casefold() for cells in table.preamble for cell in cells}
    header = "\n".join(titles | above)
    if _SVANTEK.search(header):
        step = _SVANTEK_STEP.search(header)
        return Export("Svantek logger results", "end", int(step[1]) * UNITS_S[step[2]] if step else None)
    if {"record type", "date/time"} <= titles:
        return Export("Larson Davis time history", "start")
    if "profile" in above and "markers" in titles:
        return Export("Norsonic profile", "start")
    if "time (date hh:mm:ss.ms)" in titles:
        return Export("Convergence Instruments export")
    if {"place", "value"} <= titles:
        return Export("Reed SD card log", has_spot_readings=True)
    return None


def refuse_summary(head: str) -> None:
    """Stored as one long reading, a summary would keep out the time history that comes with it."""
    if re.search(r"^\W*Meter General Information", head, re.I | re.M) and _LARSON_DAVIS_SUMMARY.search(head):
        raise FileError(
            "this is a Larson Davis summary, with totals only; give its Time History file instead"
        )
