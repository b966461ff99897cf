"""A noise log: a text file, or the sheets of a workbook."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from drivers.files.file_errors import FileError, naming
from drivers.files.findings import Findings
from drivers.files.noise.table_log import TableLog
from drivers.files.options import LogOptions
from drivers.files.signatures import is_workbook
from drivers.files.tables.text import read_blocks
from drivers.readings import Levels

if TYPE_CHECKING:
    from drivers.files.noise.workbook_log import WorkbookLog

__all__ = ["Log", "LogOptions", "open_log"]


def open_log(path: Path, options: LogOptions) -> "Log":
    """Recognises the log by its content. Raises InputError, as `Log.read` does, if it cannot be read."""
    with naming(str(path)):
        return Log(path, options)


class Log:
    """`timezone` and `instrument` are what the file itself states. `size` is in bytes."""

    def __init__(self, path: Path, options: LogOptions) -> None:
        self._path = path
        self._findings = Findings()
        self.size = path.stat().st_size
        if not path.is_file():
            raise FileError(
                "this is a folder; name the logs in it" if path.is_dir() else "this is not a file"
            )
        self._source: TableLog | WorkbookLog
        if is_workbook(path):
            from drivers.files.noise import workbook_log

            self._source = workbook_log.WorkbookLog(path, options)
            self.size = self._source.size
        else:
            self._source = TableLog(partial(read_blocks, path, options.encoding), options)
        self.timezone, self.instrument = self._source.timezone, self._source.instrument

    def read(self, progress: Callable[[int], None] = lambda done: None) -> Iterator[Levels]:
        """Chunks in any order, which may overlap one another. `progress` is told the bytes read so far."""
        self._findings = Findings()
        with naming(str(self._path)):
            yield from self._source.read(progress, self._findings)

    def notes(self) -> list[str]:
        """How the file was read, once `read` has finished."""
        return [*self._source.notes, *self._findings.notes()]

    def doubts(self) -> list[str]:
        """The notes that hint at a misreading."""
        return self._findings.doubts
