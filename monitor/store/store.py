"""The store as a whole, and the changes that reach across its parts."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Self

from drivers.readings import Levels
from drivers.vibration import Waveform
from monitor.compliance.events import judge_event
from monitor.compliance.periods import Span
from monitor.compliance.placement import affected_span
from monitor.compliance.record import DaySummary
from monitor.compliance.rollup import Minutes
from monitor.store.database import Database, StoreError
from monitor.store.deployments import Deployments
from monitor.store.events import Events
from monitor.store.exceedances import Exceedances
from monitor.store.exports import Exports
from monitor.store.files import Files
from monitor.store.health import Health
from monitor.store.journal import Journal
from monitor.store.ledger import Ledger
from monitor.store.mailings import Mailings
from monitor.store.outbox import Outbox
from monitor.store.readings import Added, Readings
from monitor.store.rulebooks import Rulebooks
from monitor.store.windows import Windows

FILE_NAME = "leqd.sqlite"


class Store:
    """Threads may share one. Other processes may open the same folder while the daemon runs."""

    def __init__(self, folder: Path, create: bool = False, in_memory: bool = False) -> None:
        path = folder / FILE_NAME
        try:
            if create:
                folder.mkdir(parents=True, exist_ok=True)
            elif not in_memory and not path.exists():
                raise StoreError(f"{path}: there is no store yet; `leqd run` or `leqd import` makes it")
        except OSError as error:
            raise StoreError(f"{folder}: cannot use this as the data folder: {error.strerror}") from error
        self.folder, self.is_standby = folder, in_memory
        # The clock of everything that works from the store. A replay sets its own.
        self.now_ns: Callable[[], int] = time.time_ns
        self.clips = folder / "clips"
        self.database = database = Database(":memory:" if in_memory else path)
        self.exports = Exports(database)
        self.ledger = Ledger(database, self.exports, lambda: self.now_ns())
        self.journal = Journal(database, self.ledger, lambda: self.now_ns(), self._times_of)
        self.readings = Readings(database, self.exports, self.ledger, self.journal)
        self.events = Events(database, self.exports, self.ledger, self.journal)
        self.rulebooks = Rulebooks(database, self.ledger)
        self.exceedances = Exceedances(database, self.exports, self.ledger)
        self.windows = Windows(database, self.exports, self.ledger, self.exceedances)
        self.deployments = Deployments(
            database, self.ledger, self.rulebooks, self.readings, self.following_drift
        )
        self.health = Health(database, self.exports, self.deployments.note_live)
        self.outbox = Outbox(database)
        self.files = Files(database)
        self.mailings = Mailings(database)
        self.deployments.list_those_of_format_1()

    def transaction(self) -> AbstractContextManager[None]:
        return self.database.transaction()

    def add(self, station: str, levels: Levels, is_live: bool = False) -> Added:
        """Stores the part that is new, and notes any windows that this puts out of date."""
        with self.transaction():
            added = self.readings.add(station, levels, is_live)
            judged = self.windows.judged_until(station)
            for part in filter(len, added):
                span = affected_span(part)
                if judged is None or span.start < judged:
                    self.windows.mark_due(station, span)
                    self.database.run(
                        "UPDATE thinned SET minute = ?2 WHERE station = ?1 AND minute > ?2",
                        station,
                        span.start,
                    )
        return added

    def add_event(self, station: str, waveform: Waveform) -> bool:
        """False if it was there already."""
        rulebook = self.rulebooks.at_ns(station, waveform.trigger_ns)
        return self.events.add(station, judge_event(waveform, rulebook), waveform)

    def add_live(self, station: str, item: Levels | Waveform) -> None:
        if isinstance(item, Levels):
            self.add(station, item, is_live=True)
        else:
            self.add_event(station, item)

    def recount(self, station: str, start_ns: int, end_ns: int) -> None:
        """Brings rollups, windows and InfluxDB up to date with a mark that was made or withdrawn."""
        with self.transaction():
            whole = self.readings.with_whole_readings(station, Span.around(start_ns, end_ns))
            for span in self.readings.stretches(station, whole):
                self.readings.recount(station, span)
                self.events.export_again(station, span)
                self.windows.mark_due(station, span)

    @contextmanager
    def following_drift(self, station: str) -> Iterator[None]:
        """Recounts the time that the change made within puts under a failed check, or takes from under one."""
        before = set(self.journal.drift(station))
        yield
        after = set(self.journal.drift(station))
        edges = sorted({ns for mark in before ^ after for ns in mark[:2]})
        for start_ns, end_ns in pairwise(edges):
            was, now = (any(mark[0] <= start_ns < mark[1] for mark in each) for each in (before, after))
            if was != now:
                self.recount(station, start_ns, end_ns)

    def _times_of(
        self, station: str, serial_number: str, start_ns: int, end_ns: int
    ) -> list[tuple[int, int]]:
        return self.deployments.times_of(station, serial_number, start_ns, end_ns)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()


@dataclass(frozen=True)
class StationRecord:
    """One station's part of the store, as the engine reads it."""

    store: Store
    station: str

    def minutes(self, span: Span) -> Minutes:
        return self.store.readings.minutes(self.station, span)

    def levels(self, span: Span) -> Levels:
        return self.store.readings.for_window(self.station, span)

    def summaries(self, first: date, last: date) -> Mapping[date, DaySummary]:
        return self.store.windows.summaries(self.station, first, last)

    def extent(self) -> Span | None:
        return self.store.readings.extent(self.station)
