"""The sheets of a workbook (xlsx, xlsb, xls or ods) as tab-separated text, within limits."""

import re
import subprocess
import sys
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

from drivers.files.file_errors import FileError, quoted
from drivers.files.tables import workbook_text

LARGEST_WORKBOOK_BYTES = 200_000_000
LARGEST_UNPACKED_BYTES = 1_000_000_000
MOST_CELLS = 30_000_000
MOST_SHEETS = 1000
LONGEST_READ_S = 600

# Memory goes by the unpacked size, so a small file with cells in far corners fails at once.
_LEAST_MEMORY_BYTES, _MOST_MEMORY_BYTES = 300_000_000, 3_000_000_000
_MEMORY_PER_BYTE = 16
_ADVICE = "save the table as CSV"


@dataclass(frozen=True, slots=True)
class SheetText:
    name: str
    # UTF-8, a line for each row from the first. No cell holds a tab or a line end.
    data: bytes


def read_workbook(path: Path) -> list[SheetText]:
    if path.stat().st_size > LARGEST_WORKBOOK_BYTES:
        raise FileError(f"the workbook is over {LARGEST_WORKBOOK_BYTES // 10**6} MB; {_ADVICE}")
    memory_bytes = min(_LEAST_MEMORY_BYTES + _MEMORY_PER_BYTE * _unpacked_bytes(path), _MOST_MEMORY_BYTES)
    _, *sheets = _converted(path, memory_bytes).split(b"\f")
    if len(sheets) > MOST_SHEETS:
        raise FileError(f"the workbook has over {MOST_SHEETS:,} sheets; {_ADVICE}")
    return [SheetText(name.decode(), data) for name, _, data in (sheet.partition(b"\n") for sheet in sheets)]


def _unpacked_bytes(path: Path) -> int:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return path.stat().st_size
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            if size > LARGEST_UNPACKED_BYTES:
                raise FileError(
                    f"the workbook unpacks to over {LARGEST_UNPACKED_BYTES // 10**9} GB; {_ADVICE}"
                )
            # A member that is larger than it declares fails its checksum.
            if archive.testzip() is None:
                return size
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OSError):
        pass
    raise FileError("the workbook cannot be read: it is damaged or cut short; copy or export it again")


def _converted(path: Path, memory_bytes: int) -> bytes:
    command = [sys.executable, "-P", workbook_text.__file__, str(memory_bytes), str(MOST_CELLS)]
    try:
        with path.open("rb") as file:
            done = subprocess.run(
                command, stdin=file, capture_output=True, timeout=LONGEST_READ_S, check=False
            )
    except subprocess.TimeoutExpired:
        raise FileError(f"the workbook takes over {LONGEST_READ_S} s to read; {_ADVICE}") from None
    if done.returncode == 0:
        return done.stdout
    complaint = done.stderr.decode(errors="replace").strip()
    if re.search("memory allocation|capacity overflow|Cell limit", complaint):
        raise FileError(
            f"the workbook's cells span too many rows and columns; delete any far from the table, or {_ADVICE}"
        )
    cause = quoted(complaint.rpartition("\n")[2]) if complaint else "its reader was stopped"
    raise FileError(
        f"the workbook cannot be read ({cause}); if it is an archive unpack it, or else {_ADVICE}"
    )
