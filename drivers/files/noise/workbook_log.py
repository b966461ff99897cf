"""Which sheets of a workbook are the log, and reading them as one."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path

from drivers.files.file_errors import FileError, naming, quoted
from drivers.files.findings import Findings
from drivers.files.noise.layout import find_table, head_of
from drivers.files.noise.table_log import TableLog
from drivers.files.noise.titles import Claim, claim, is_total_or_setting, objection
from drivers.files.options import LogOptions
from drivers.files.tables.rows import split_lines
from drivers.files.tables.text import blocks_of
from drivers.files.tables.workbooks import SheetText, read_workbook
from drivers.readings import Levels

_MOST_LISTED = 25


class _Sheet:
    def __init__(self, text: SheetText) -> None:
        self.name = text.name
        self.data = text.data.replace(b'"', b" ")
        first_cell = re.split("[\t\n]", self.data.lstrip()[:400].decode(errors="ignore"))[0]
        # A meter puts the measurement's name in the first cell. It cuts that short in the sheet's own.
        self.caption = " ".join(first_cell.split())

    @cached_property
    def claim(self) -> Claim | None:
        """How surely its table has a column of LAeq, with a plain Leq as good. None without a table."""
        try:
            titles = find_table(list(split_lines(head_of(blocks_of(self.data)), "\t"))).titles
        except FileError:
            return None
        usable = [title for title in titles if not objection(title) and not is_total_or_setting(title)]
        return max(min(map(claim, usable), default=Claim.UNKNOWN), Claim.LEQ)


class WorkbookLog:
    """Without a choice of sheet, all that hold a log are read, provided that they cover different times."""

    def __init__(self, path: Path, options: LogOptions) -> None:
        self._path = path
        sheets = [_Sheet(text) for text in read_workbook(path) if text.data.strip()]
        if not sheets:
            raise FileError("the workbook is empty")
        self._sheets = _named(sheets, options.sheet) if options.sheet else _likeliest(sheets)
        self._others = [] if options.sheet else [sheet for sheet in sheets if sheet not in self._sheets]
        self._logs: list[TableLog] = []
        for sheet in self._sheets:
            with naming(self._place(sheet)):
                self._logs.append(TableLog(partial(blocks_of, sheet.data), options, is_sheet=True))
        self.size = sum(len(sheet.data) for sheet in self._sheets)
        self.timezone, self.instrument = self._logs[0].timezone, self._logs[0].instrument
        if len(self._logs) > 1:
            self._refuse_overlap()

    def read(self, progress: Callable[[int], None], findings: Findings) -> Iterator[Levels]:
        done = 0
        for sheet, log in zip(self._sheets, self._logs, strict=True):
            own = Findings()
            with naming(self._place(sheet)):
                yield from log.read(lambda _: None, own)
            findings.include(own, f" in sheet {quoted(sheet.name)}" if len(self._logs) > 1 else "")
            progress(done := done + len(sheet.data))

    @property
    def notes(self) -> list[str]:
        if len(self._sheets) == 1:
            which = [f"Workbook; the log is sheet {quoted(self._sheets[0].name)}."]
        else:
            which = [
                f"Workbook; {len(self._sheets)} sheets hold logs of different times, and are read as one. "
                f"If they are from different places, choose one with --sheet: {_listed(self._sheets)}."
            ]
        if tables := [sheet for sheet in self._others if sheet.claim is not None]:
            which.append(f"Not read, since no title names an Leq: {_listed(tables)}.")
        if rest := len(self._others) - len(tables):
            which.append(f"Other sheets, with no table of times and levels: {rest}.")
        return [*which, *dict.fromkeys(note for log in self._logs for note in log.notes)]

    def _place(self, sheet: _Sheet) -> str:
        return f"{self._path}, sheet {quoted(sheet.name)}"

    def _refuse_overlap(self) -> None:
        """Two positions, or one at two intervals. A row that ends one sheet may also start the next."""
        extents = []
        for index, (sheet, log) in enumerate(zip(self._sheets, self._logs, strict=True)):
            with naming(self._place(sheet)):
                levels = Levels.join([chunk.only(()) for chunk in log.read(lambda _: None, Findings())])
            start_ns, end_ns = int(levels.start_ns.min()), int(levels.end_ns.max())
            slack_ns = min(int((levels.end_ns - levels.start_ns).max()), (end_ns - start_ns) // 2)
            extents.append((start_ns, end_ns, slack_ns, index))
        for (_, end_ns, slack_ns, one), (start_ns, _, next_slack_ns, other) in pairwise(sorted(extents)):
            if end_ns - start_ns > min(slack_ns, next_slack_ns):
                raise FileError(
                    f"sheets {quoted(self._sheets[one].name)} and {quoted(self._sheets[other].name)} cover the "
                    f"same time; choose one with --sheet: {_listed(self._sheets)}"
                )


def _named(sheets: list[_Sheet], wanted: str) -> list[_Sheet]:
    key = " ".join(wanted.casefold().split())
    found = [sheet for sheet in sheets if " ".join(sheet.name.casefold().split()) == key]
    found = found or [sheet for sheet in sheets if sheet.caption.casefold() == key]
    if not found or len(found := _likeliest(found)) > 1:
        raise FileError(
            f"--sheet {quoted(wanted)} does not name one sheet; give one of {_listed(_likeliest(sheets))}"
        )
    return found


def _likeliest(sheets: list[_Sheet]) -> list[_Sheet]:
    """Where none has a table, the longest, whose error will say what is missing."""
    best = min((sheet.claim for sheet in sheets if sheet.claim is not None), default=None)
    if best is None:
        return [max(sheets, key=lambda sheet: len(sheet.data))]
    return [sheet for sheet in sheets if sheet.claim == best]


def _listed(sheets: Sequence[_Sheet]) -> str:
    """By caption where that is the shorter way to tell them all apart."""
    names, captions = [sheet.name for sheet in sheets], [sheet.caption for sheet in sheets]
    are_distinct = len({caption.casefold() for caption in captions}) == len(sheets) > 1
    if are_distinct and len("".join(captions)) < len("".join(names)):
        names = captions
    return ", ".join(map(quoted, names[:_MOST_LISTED])) + (", ..." if len(names) > _MOST_LISTED else "")
