"""One table of levels, streamed: find it, choose columns, parse times, place intervals."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, tzinfo

from drivers.files.file_errors import quoted
from drivers.files.findings import Findings
from drivers.files.noise import xl2
from drivers.files.noise.clashes import refusing_clashes
from drivers.files.noise.columns import choose_columns, column_name
from drivers.files.noise.intervals import StampedRows, place_spans
from drivers.files.noise.layout import DELIMITERS, align_titles, find_delimiter, find_table, head_of
from drivers.files.noise.makers import known_export, refuse_summary
from drivers.files.noise.records import RecordReader, Records
from drivers.files.noise.titles import Claim, claim, is_spot_level
from drivers.files.noise.weightings import states_a_weighting
from drivers.files.options import LogOptions
from drivers.files.tables.cells import shape_of
from drivers.files.tables.rows import Rows, split_lines
from drivers.files.tables.text import Block
from drivers.files.times.date_order import settle_date_order
from drivers.files.times.durations import period_s
from drivers.files.times.local_clock import clock_reading, fixed_zone
from drivers.files.times.parsing import has, parse_times, time_form
from drivers.files.times.reader import TimeReader
from drivers.files.times.stated_zone import StatedZone, stated_zone
from drivers.readings import SECOND_NS, Flag, Levels

# A level at one moment says little about the minutes after it.
_LONGEST_SPOT_S = 60
_LEVEL_NAMES = {
    "lceq": "LCeq",
    "lzeq": "LZeq",
    "lafmax": "LAFmax",
    "lafmin": "LAFmin",
    "lasmax": "LASmax",
    "lcpeak": "LCpeak",
}


class TableLog:
    """A text file or one sheet. `blocks` starts a pass through it. Raises FileError, as `read` does."""

    def __init__(
        self, blocks: Callable[[], Iterator[Block]], options: LogOptions, *, is_sheet: bool = False
    ) -> None:
        self._blocks = blocks
        self._options = options
        # How the table was read, once `read` has finished.
        self.notes: list[str] = []
        head = head_of(blocks())
        refuse_summary(head)
        is_xl2 = xl2.is_xl2(head)
        head = xl2.without_totals(head) if is_xl2 else head
        self._delimiter = "\t" if is_sheet else find_delimiter(head)
        self._table = find_table(list(split_lines(head, self._delimiter)))
        if self._delimiter == " ":
            self._table = align_titles(self._table)
        self._xl2 = xl2.read_header(self._table) if is_xl2 else None
        self.instrument = self._xl2.instrument if self._xl2 else None
        self._export = None if is_xl2 else known_export(self._table)
        plain_kind = "Table" if is_sheet else f"Table separated by {DELIMITERS[self._delimiter]}"
        known = self._xl2 or self._export
        self._kind = known.kind if known else plain_kind
        self._interval_s = options.interval_s or (known.interval_s if known else None)
        is_xl2_log = bool(self._xl2 and self._xl2.is_log)
        self._columns = choose_columns(self._table, options, has_running_levels=is_xl2_log)
        self._title = self._table.titles[self._columns.levels["laeq"]]
        self._stamp = options.stamp or self._columns.stamp or (self._export.stamp if self._export else None)
        self._is_spot = is_spot_level(self._title) or bool(self._export and self._export.has_spot_readings)
        self._first_times = self._table.cells(*self._columns.time)
        all_rows = (rows for rows, _ in self._rows(Findings()))
        self._order = options.date_order or settle_date_order(self._table, self._columns.time, all_rows)
        self._stated_zone = self._find_zone()
        self._file_zone = self._stated_zone.zone if self._stated_zone else None
        self.timezone: tzinfo | None = self._first_offset() or self._file_zone

    def read(self, progress: Callable[[int], None], findings: Findings) -> Iterator[Levels]:
        columns = self._columns._replace(stamp=self._stamp)
        zone = self._file_zone or self._options.timezone or self.timezone or UTC
        times = self._time_reader(columns.time, zone, findings)
        ends = self._time_reader(columns.end, zone, findings) if columns.end else None
        records = self._records(RecordReader(self._table, columns, times, ends, findings), findings, progress)
        longest_s = period_s(self._title) or (_LONGEST_SPOT_S if self._is_spot else None)
        stamped = StampedRows(self._stamp, _as_ns(self._interval_s), _as_ns(longest_s), findings)
        has_spans = bool(columns.end or columns.duration)
        chunks = place_spans(records, findings) if has_spans else stamped.place(records)
        chunks = refusing_clashes(chunks, findings)
        if self._xl2:
            chunks = xl2.from_start(chunks, self._xl2, zone)
        for levels in chunks:
            findings.rows_read += len(levels)
            if len(levels):
                yield replace(levels, flags=levels.flags | Flag.ESTIMATE.value) if self._is_spot else levels
        if not findings.rows_read:
            raise findings.nothing_usable()
        if stamped.was_capped:
            why = "as the title says" if period_s(self._title) else "being a spot reading"
            findings.remark(
                f"A row stands for no more than {longest_s:g} s, {why}, and the rest of the time to the next "
                "is a gap (--interval changes this)."
            )
        if self._stated_zone and not self._file_zone:
            findings.doubt(
                f"The file gives its time zone as {quoted(self._stated_zone.text)}, which is not read. "
                f"Check that it means {zone} (--timezone changes this)."
            )
        self.notes = [
            *self._column_notes(),
            "Each row gives its own start and end." if has_spans else self._interval_note(stamped),
            self._time_note([times, ends] if ends else [times], zone),
        ]

    def _time_reader(self, columns: tuple[int, ...], zone: tzinfo, findings: Findings) -> TimeReader:
        return TimeReader(self._table, columns, self._order, zone, self._stated_zone, findings)

    def _rows(self, findings: Findings) -> Iterator[tuple[Rows, Block]]:
        blocks = self._blocks()
        if self._xl2:
            blocks = xl2.results_only(blocks, findings, is_log=self._xl2.is_log)
        for block in blocks:
            rows = Rows.split(block, self._delimiter)
            above = int(rows.lines.searchsorted(self._table.first_line))
            yield rows[above:] if above else rows, block

    def _records(
        self, reader: RecordReader, findings: Findings, progress: Callable[[int], None]
    ) -> Iterator[Records]:
        for rows, block in self._rows(findings):
            yield reader.read(rows, ends_abruptly=block.ends_abruptly)
            progress(block.bytes_read)

    def _find_zone(self) -> StatedZone | None:
        if self._xl2 and self._xl2.zone:
            return StatedZone(str(self._xl2.zone), self._xl2.zone)
        return stated_zone(self._table, self._columns.time, self._order, self._options.timezone)

    def _first_offset(self) -> tzinfo | None:
        times = parse_times(self._first_times, self._order)
        written = times.valid & self._first_times.where(lambda shape: has(time_form(shape), "zone"))
        return fixed_zone(times.offset_ns[written.argmax()]) if written.any() else None

    def _column_notes(self) -> Iterator[str]:
        table, columns = self._table, self._columns
        name = column_name(table, columns.levels["laeq"])
        if claim(self._title) == Claim.LAEQ:
            yield f"{self._kind}; LAeq is column {name}."
        elif self._is_spot:
            yield f"{self._kind}; column {name} holds spot readings, so every Leq from it is an estimate."
        else:
            yield f"{self._kind}; column {name} is taken as LAeq, though the file does not say that it is."
        if not states_a_weighting(table, columns.levels["laeq"], columns.labels):
            yield "The file does not record the frequency weighting. Check that the meter was set to A."
        others = [
            f"{label} from {column_name(table, columns.levels[level])}"
            for level, label in _LEVEL_NAMES.items()
            if level in columns.levels
        ]
        if others:
            yield f"Also read: {', '.join(others)}."
        if columns.plain_maximum is not None:
            yield (
                f"Column {column_name(table, columns.plain_maximum)} could be Fast or Slow, so it is not read"
                " and no limit on a maximum is judged by it; give --lmax fast or --lmax slow."
            )

    def _interval_note(self, stamped: StampedRows) -> str:
        common = stamped.rows_by_interval_ns.most_common(3)
        lengths = " or ".join(f"{interval_ns / SECOND_NS:g} s" for interval_ns, _ in common)
        if self._stamp:
            why = ""
        elif stamped.stamp == "middle":
            why = ", since the times fall half an interval off the clock (--stamp changes this)"
        else:
            why = ", which the file does not say (--stamp changes this)"
        return f"Rows last {lengths}; a time marks the {stamped.stamp} of its row{why}."

    def _time_note(self, readers: list[TimeReader], zone: tzinfo) -> str:
        if not any(reader.used_zone for reader in readers):
            offsets_ns = sorted({offset_ns for reader in readers for offset_ns in reader.offsets_ns})
            offsets = " and ".join(str(fixed_zone(offset_ns)) for offset_ns in offsets_ns)
            note = f"Times are in {offsets}, as each row states."
        elif self._file_zone:
            note = f"Times are in {zone}, as the file states."
        elif self._options.timezone or self.timezone:
            note = f"Times without an offset are taken to be in {zone}."
        else:
            note = "The file states no time zone, so its clock is taken as UTC (--timezone changes this)."
        times = parse_times(self._first_times, self._order)
        row = int(times.valid.argmax())
        if has(time_form(shape_of(text := self._first_times.text(row))), "one", "serial"):
            note += f" {quoted(text)} is read as {clock_reading(times.clock_ns[row]):%d %B %Y}."
        return note


def _as_ns(seconds: float | None) -> int | None:
    return round(seconds * SECOND_NS) if seconds else None
