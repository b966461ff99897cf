"""What the NTi XL2's broadband logs and reports have around their table."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import timezone, tzinfo
from typing import NamedTuple

import numpy as np

from drivers.files.file_errors import FileError, quoted
from drivers.files.findings import Findings
from drivers.files.tables.rows import Rows
from drivers.files.tables.table import Table
from drivers.files.tables.text import Block
from drivers.files.times.local_clock import clock_reading
from drivers.files.times.parsing import parse_times
from drivers.files.times.stated_zone import utc_offset_in
from drivers.instrument import Instrument
from drivers.readings import SECOND_NS, Levels

_MODEL = "NTi Audio XL2"
_HEADING = re.compile(rb'^[ "]*#.*', re.M)
_FIELD = re.compile(r"\b(Device Info|Time Zone|Log-Interval|Start):", re.I)
_RESULTS = re.compile(rb"\W*Broadband (?:LOG )?Results\W*", re.I)


class Xl2Header(NamedTuple):
    is_log: bool
    instrument: Instrument
    zone: timezone | None
    interval_s: float | None
    # When the measurement began, as written.
    start: str

    @property
    def kind(self) -> str:
        return "NTi XL2 log" if self.is_log else "NTi XL2 report"


def is_xl2(head: str) -> bool:
    return (
        re.search(r"\bXL2 [\w ]{,40}(?:Logging|Reporting):|Device Info:\W+XL2, SNo", head, re.I) is not None
    )


def results_only(blocks: Iterable[Block], findings: Findings, *, is_log: bool) -> Iterator[Block]:
    """Blanks every section but the results. The total's section holds a row that looks like any other."""
    in_results, tables = False, 0
    for block in blocks:
        kept, position = [], 0
        for heading in [*(_HEADING.finditer(block.data) if b"#" in block.data else ()), None]:
            section = block.data[position : heading.start() if heading else None]
            kept.append(section if in_results else b"\n" * section.count(b"\n"))
            if heading:
                position, in_results = heading.end(), _RESULTS.fullmatch(heading[0]) is not None
                tables += in_results
                if is_log and tables > 1:
                    line = block.first_line + block.data.count(b"\n", 0, position)
                    raise FileError("a second log starts here; give each log as a file of its own", line)
        yield replace(block, data=b"".join(kept), ends_abruptly=block.ends_abruptly and in_results)
    if is_log and in_results:
        findings.remark("The log has no closing section: it was cut short, as by a power failure.")


def from_start(chunks: Iterable[Levels], header: Xl2Header, zone: tzinfo) -> Iterator[Levels]:
    """A log that keeps step with the clock begins with a short row."""
    start = parse_times(Rows.from_cells([(1, [header.start])]).cells(0), None)
    start_ns = int(clock_reading(start.clock_ns[0]).replace(tzinfo=zone).timestamp()) * SECOND_NS
    for levels in chunks:
        holds_start = (levels.start_ns < start_ns) & (start_ns < levels.end_ns)
        yield replace(levels, start_ns=np.where(holds_start, start_ns, levels.start_ns))


def without_totals(head: str) -> str:
    """The head of the file, up to the end of its first table."""
    results = re.search(r'^[ "]*#\W*Broadband (?:LOG )?Results\W*?\n(?:(?![ "]*#).*\n)*', head, re.M | re.I)
    if not results:
        raise FileError("this XL2 file has no broadband results; use the 123_Log or 123_Report file", 1)
    return head[: results.end()]


def read_header(table: Table) -> Xl2Header:
    lines = [" ".join(filter(None, cells)) for cells in table.preamble]
    fields = {
        key[1].casefold(): line.replace(key[0], "").strip() for line in lines if (key := _FIELD.search(line))
    }
    device = re.search(r"SNo\. *([\w-]+)\W+FW([\d.]+)", fields.get("device info", ""), re.I)
    zone = utc_offset_in(stated := fields.get("time zone", ""))
    if stated and not zone:
        raise FileError(f"the header's time zone {quoted(stated)} is not an offset such as UTC+01:00")
    interval_s = None
    if match := re.match(r"(\d\d?):(\d\d):(\d\d(?:\.\d{1,3})?)", fields.get("log-interval", "")):
        interval_s = int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3])
    return Xl2Header(
        is_log=any("log results" in line.casefold() for line in lines),
        instrument=Instrument(_MODEL, device[1], device[2]) if device else Instrument(_MODEL),
        zone=zone,
        interval_s=interval_s or None,
        start=fields.get("start", ""),
    )
