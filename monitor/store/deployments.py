"""The table of deployments.

A station's own rows follow one another: the next begins when another instrument answers, or the site file states
another. Files that name their unit have rows beside those. The receptor is kept with the settings alone, so a row is
cut at each move when it is read.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from itertools import pairwise
from typing import NamedTuple

from drivers.instrument import Instrument
from drivers.readings import MINUTE_NS, SECOND_NS
from monitor.compliance.deployments import Deployment, Stated, Unit, is_same_serial, is_same_unit
from monitor.compliance.periods import ALL_TIME, Span
from monitor.compliance.stays import Stay
from monitor.store import codec
from monitor.store.database import Database
from monitor.store.documents import from_json, to_json
from monitor.store.ledger import Ledger
from monitor.store.readings import Readings
from monitor.store.rulebooks import Rulebooks

_NEVER_NS = ALL_TIME.ns[1]


class _Row(NamedTuple):
    id: int | None
    start_ns: int
    end_ns: int | None
    is_from_files: bool
    unit: Unit

    @property
    def until_ns(self) -> int:
        return _NEVER_NS if self.end_ns is None else self.end_ns

    def is_of(self, found: Instrument) -> bool:
        return self.unit.found is not None and is_same_unit(self.unit.found, found)


def _with_stated(rows: list[_Row], stated: Stated) -> list[_Row]:
    """Rows of which nothing was stated take `stated` if they are of its unit: the latest, unless it names one."""
    latest = next((row.unit.found for row in reversed(rows) if row.unit.found), None)

    def takes_it(row: _Row) -> bool:
        is_latest = row.end_ns is None or bool(latest and row.is_of(latest))
        is_its_unit = stated.names(row.unit.found) or (is_latest and not stated.rules_out(row.unit.found))
        return is_its_unit and row.unit.stated == Stated()

    return [row._replace(unit=Unit(row.unit.found, stated)) if takes_it(row) else row for row in rows]


def _around_files(rows: list[_Row]) -> Iterator[_Row]:
    """The rows, with those of a unit that was only stated cut to the time outside files that name theirs."""
    for row in rows:
        start_ns = row.start_ns
        for file in () if row.unit.found else rows:
            if file.is_from_files and file.start_ns < row.until_ns and start_ns < file.until_ns:
                if start_ns < file.start_ns:
                    yield row._replace(start_ns=start_ns, end_ns=file.start_ns)
                start_ns = file.until_ns
        if start_ns < row.until_ns:
            yield row._replace(start_ns=start_ns)


def _may_be_of(rows: list[_Row], serial_number: str) -> bool:
    """Whether a time that all of `rows` cover may be this unit's."""
    files = [row for row in rows if row.is_from_files]
    # Checks made on a unit that the site file never stated were entered under the stated one.
    if files and not any(row.unit.is_another for row in files):
        rows = [row for row in rows if row.unit.found]
    names = [row.unit.checked_as for row in rows]
    return not names or any(not name or is_same_serial(name, serial_number) for name in names)


class Deployments:
    """`changing` is entered around each change to a station's rows."""

    def __init__(
        self,
        database: Database,
        ledger: Ledger,
        rulebooks: Rulebooks,
        readings: Readings,
        changing: Callable[[str], AbstractContextManager[None]],
    ) -> None:
        self._db, self._ledger, self._rulebooks, self._readings = database, ledger, rulebooks, readings
        self._changing = changing

    def during(self, station: str, span: Span = ALL_TIME, stated: Stated | None = None) -> list[Deployment]:
        """Oldest first. None begins before the station's first reading.

        `stated` is what the site file says now. It fills in as `state` would, for a record that has not seen it yet.
        """
        extent = self._readings.extent(station)
        stays = list(dict.fromkeys(each.stay for _, each in self._rulebooks.history(station))) or [Stay()]
        rows, found = _with_stated(self._rows(station), stated or Stated()), []
        files = [Span.around(each.start_ns, each.until_ns) for each in rows if each.is_from_files]
        for row in _around_files(rows):
            for stay in stays:
                from_s, to_s = stay.seconds
                start_ns = max(row.start_ns, from_s * SECOND_NS, extent.ns[0] if extent else 0)
                end_ns = min(row.until_ns, to_s * SECOND_NS)
                asked = Span.around(start_ns, end_ns).clipped(span)
                if 0 < start_ns < end_ns and (row.unit.found or self._has_others(station, asked, files)):
                    until_ns = None if end_ns == _NEVER_NS else end_ns
                    receptor = stay.receptor or None
                    found.append(
                        Deployment(station, receptor, row.unit, start_ns, until_ns, row.is_from_files)
                    )
        return sorted((each for each in found if each.overlaps(*span.ns)), key=lambda each: each.start_ns)

    def times_of(self, station: str, serial_number: str, start_ns: int, end_ns: int) -> list[tuple[int, int]]:
        """The parts of this time that are not known to be another unit's."""
        rows = [row for row in self._rows(station) if row.start_ns < end_ns and start_ns < row.until_ns]
        edges = {ns for row in rows for ns in (row.start_ns, row.until_ns) if start_ns < ns < end_ns}
        times: list[tuple[int, int]] = []
        for from_ns, to_ns in pairwise([start_ns, *sorted(edges), end_ns]):
            if _may_be_of([row for row in rows if row.start_ns <= from_ns < row.until_ns], serial_number):
                times.append((times.pop()[0] if times and times[-1][1] == from_ns else from_ns, to_ns))
        return times

    def present_unit(self, station: str) -> Unit | None:
        """The one that last answered at the station, or was last stated for it."""
        present = self._present(station)
        return present.unit if present else None

    def _has_others(self, station: str, span: Span, files: list[Span]) -> bool:
        """Whether `span` has readings outside the times of `files`."""
        start, end = span
        for covered in (*files, Span(end, end)):
            if self._readings.measured.minutes(station, Span(start, min(covered.start, end)), most=1):
                return True
            start = max(start, covered.end)
        return False

    def state(self, station: str, stated: Stated, since_ns: int) -> None:
        """Records what the site file says. It also holds for earlier rows of that unit of which nothing was said."""
        with self._db.transaction():
            rows = self._rows(station)
            for row in _with_stated(rows, stated):
                if row not in rows:
                    self._write(station, row)
            present = self._present(station)
            if present is None or present.unit.stated != stated:
                self._begin(station, Unit(None, stated), since_ns)

    def note_live(self, station: str, found: Instrument, at_ns: int) -> None:
        """Records the instrument that is answering at the station."""
        present = self._present(station)
        if present is None or not present.is_of(found):
            unit = Unit(found, present.unit.stated if present else Stated())
            if present and present.unit.found is None and not unit.is_another:
                self._write(station, present._replace(unit=unit))
            else:
                self._begin(station, unit, at_ns)

    def note_file(self, station: str, found: Instrument, start_ns: int, end_ns: int) -> None:
        """Records the unit that a file names. Its files make one row until another unit's come between."""
        with self._db.transaction():
            rows = self._rows(station)
            own = [row for row in rows if not row.is_from_files]
            then = next((row for row in reversed(own) if row.start_ns <= start_ns), None)
            if then and then.is_of(found) and end_ns <= then.until_ns:
                return
            stated = then.unit.stated.for_files if then else Stated()
            if stated.rules_out(found):
                stated = next((row.unit.stated for row in own if row.unit.stated.names(found)), stated)
            new = _Row(None, start_ns, end_ns, True, Unit(found, stated))
            others = [row for row in rows if row.unit.found and not row.is_of(found)]
            for row in others:
                if row.is_from_files:
                    self._part_around(station, row, Span.around(start_ns, end_ns))
            for row in rows:
                if row.is_from_files and row.is_of(found) and row.unit.stated == stated:
                    from_ns, to_ns = min(row.until_ns, end_ns), max(row.start_ns, start_ns)
                    if not self._is_parted(station, new.unit, from_ns, to_ns, others):
                        new = row._replace(
                            start_ns=min(row.start_ns, start_ns), end_ns=max(row.until_ns, end_ns)
                        )
                        break
            self._write(station, new)

    def _is_parted(self, station: str, unit: Unit, from_ns: int, to_ns: int, others: list[_Row]) -> bool:
        """Whether another unit measured between two files of `unit`. Unnamed readings are the stated unit's."""
        between = Span(Span.around(from_ns, from_ns).end, to_ns // MINUTE_NS)
        return from_ns < to_ns and (
            any(each.start_ns < to_ns and from_ns < each.until_ns for each in others)
            or (unit.is_another and self._has_others(station, between, []))
        )

    def _part_around(self, station: str, row: _Row, span: Span) -> None:
        """A file that comes late can show that a unit was away between two of its own."""
        measured = self._readings.measured
        before = measured.latest(station, span.start - 1)
        after = measured.minutes(station, Span(span.end, Span.around(0, row.until_ns).end), most=1)
        if before and after and row.start_ns < before.end_ns[0]:
            self._write(station, row._replace(end_ns=int(before.end_ns[0])))
            self._write(station, row._replace(id=None, start_ns=after[0] * MINUTE_NS))

    def end(self, station: str, at_ns: int) -> None:
        if present := self._present(station):
            self._write(station, present._replace(end_ns=max(at_ns, present.start_ns)))

    def follow(self, station: str, other: "Deployments", other_station: str, since_ns: int) -> None:
        """Goes on as another record's rows do, from `since_ns` at the earliest."""
        if other._present(other_station) is None and self._present(station) is None:
            return
        for last in [row for row in self._rows(station) if not row.is_from_files][-1:]:
            # It was ended only because its station seemed to have left.
            self._write(station, last._replace(end_ns=None))
        for row in other._rows(other_station):
            present = self._present(station)
            if row.is_from_files and row.unit.found:
                self.note_file(station, row.unit.found, row.start_ns, row.until_ns)
            elif row.until_ns > max(since_ns, present.start_ns if present else 0):
                self.state(station, row.unit.stated, max(row.start_ns, since_ns))
                if row.unit.found:
                    self.note_live(station, row.unit.found, max(row.start_ns, since_ns))

    def remove_all(self, station: str) -> None:
        for (row_id,) in self._db.rows("SELECT id FROM deployments WHERE station = ?", station):
            with self._ledger.changing(station, "deployment", row_id):
                self._db.run("DELETE FROM deployments WHERE id = ?", row_id)

    def list_those_of_format_1(self) -> None:
        """Once, when such a store is first opened: a row for each instrument that it recorded."""
        if not self._db.value("SELECT 1 FROM deployments_due"):
            return
        with self._db.transaction():
            for (station,) in self._db.rows("DELETE FROM deployments_due RETURNING station"):
                self._begin(station, Unit(), 0)
                heard = self._db.rows(
                    "SELECT at_ns, found FROM (SELECT json_extract(health, '$.at_ns') AS at_ns, found,"
                    " lag(found) OVER (ORDER BY minute) AS before FROM (SELECT *, json_extract(health,"
                    " '$.instrument') AS found FROM health WHERE station = ? AND json_valid(health))"
                    " WHERE found IS NOT NULL) WHERE found IS NOT before",
                    station,
                )
                for at_ns, text in heard:
                    # Only the last report of each minute was kept.
                    self.note_live(station, from_json(Instrument, text), Span.around(at_ns, at_ns).ns[0])
                for each in () if heard else self._units_of_waveforms(station):
                    self.note_file(station, *each)

    def _units_of_waveforms(self, station: str) -> Iterator[tuple[Instrument, int, int]]:
        for (event_id,) in self._db.rows(
            "SELECT id FROM events WHERE station = ? ORDER BY start_ns", station
        ):
            packed = self._db.value("SELECT packed FROM waveforms WHERE event_id = ?", event_id)
            try:
                waveform = codec.unpack_waveform(packed) if packed else None
            except ValueError:
                # A damaged waveform is for `verify` to report, and must not keep the store shut.
                continue
            if waveform and waveform.instrument:
                length_ns = round(len(waveform.velocity_mm_s) / waveform.rate_hz * SECOND_NS)
                yield waveform.instrument, waveform.start_ns, waveform.start_ns + length_ns

    def _begin(self, station: str, unit: Unit, since_ns: int) -> None:
        """A station's first row also holds for all time before."""
        with self._db.transaction():
            self.end(station, since_ns)
            ends_ns = [row.until_ns for row in self._rows(station) if not row.is_from_files]
            self._write(station, _Row(None, max(since_ns, *ends_ns) if ends_ns else 0, None, False, unit))

    def _present(self, station: str) -> _Row | None:
        return next(iter(self._rows(station, "end_ns IS NULL")), None)

    def _rows(self, station: str, where: str = "1") -> list[_Row]:
        rows = self._db.rows(
            "SELECT id, start_ns, end_ns, is_from_files, unit FROM deployments"
            f" WHERE station = ? AND {where} ORDER BY start_ns, id",
            station,
        )
        return [_Row(row[0], row[1], row[2], bool(row[3]), from_json(Unit, row[4])) for row in rows]

    def _write(self, station: str, row: _Row) -> None:
        with self._db.transaction(), self._changing(station):
            row_id = row.id or self._db.value("SELECT coalesce(max(id), 0) + 1 FROM deployments")
            with self._ledger.changing(station, "deployment", row_id):
                self._db.run(
                    "REPLACE INTO deployments VALUES (?, ?, ?, ?, ?, ?)",
                    *(row_id, station, row.start_ns, row.end_ns, row.is_from_files, to_json(row.unit)),
                )
