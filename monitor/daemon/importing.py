"""Puts a file's readings and events into the store, beside a daemon that may be writing to it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from drivers.errors import InputError
from drivers.instrument import Instrument
from drivers.readings import MINUTE_NS, SECOND_NS, Levels
from drivers.vibration import PPV
from monitor.compliance.conflicts import conflicting
from monitor.compliance.coverage import Covered
from monitor.compliance.deployments import Unit
from monitor.compliance.limits import Medium, Rulebook
from monitor.compliance.periods import Calendar, Span
from monitor.daemon.sharing import Turns
from monitor.intake import Captured, DataFile
from monitor.results import Document
from monitor.settings.stations import Station
from monitor.store.store import Store
from monitor.wording import duration_words, level_words, time_words

# Short transactions, between which the daemon can write.
_MINUTES_AT_A_TIME = 500
_CLOCK_ALLOWANCE_NS = 10 * MINUTE_NS


class FutureFileError(InputError):
    def __init__(self, message: str, ahead_s: float) -> None:
        super().__init__(message)
        self.ahead_s = ahead_s


@dataclass
class Tally:
    readings_added: int = 0
    added_s: float = 0.0
    already_stored_s: float = 0.0
    events_added: int = 0
    conflicts: list[int] = field(default_factory=list)
    first_ns: int | None = None

    def document(self) -> Document:
        counts = {**vars(self), "conflicts": len(self.conflicts)}
        return {name: round(value, 3) for name, value in counts.items() if name != "first_ns"}

    def conflict_words(self, calendar: Calendar) -> str:
        return (
            f"{len(self.conflicts):,} readings disagree with what is stored for the same time, the first at"
            f" {time_words(calendar, min(self.conflicts))}. Check the file's clock, time zone and station."
        )


def check_file(
    file: DataFile,
    station: str,
    rulebook: Rulebook,
    now_ns: int,
    progress: Callable[[int], None] = lambda done: None,
) -> None:
    """Reads the file through, and raises InputError if it should not be stored."""
    if file.medium is not rulebook.medium:
        raise InputError(
            f"{file.path}: this holds {file.medium}, and station {station!r} measures {rulebook.medium};"
            f' use a station with measures = "{file.medium}"'
        )
    end_ns, ppv_mm_s = 0, 0.0
    for item in file.read(rulebook, progress):
        if isinstance(item, Levels) and len(item):
            end_ns = max(end_ns, int(item.end_ns[-1]))
            ppv_mm_s = np.nanmax([ppv_mm_s, *(np.fmax.reduce(item.column(name)) for name in PPV.values())])
    if end_ns > now_ns + _CLOCK_ALLOWANCE_NS:
        peak = f" (its PPV is {level_words(ppv_mm_s, 'mm/s')})" if ppv_mm_s else ""
        raise FutureFileError(
            f"{file.path}: its readings run until"
            f" {time_words(rulebook.calendar, end_ns)}, which is in the future{peak};"
            " check the instrument's clock, time zone and date order",
            (end_ns - now_ns) / SECOND_NS,
        )


def check_agreement(file: DataFile, station: str, rulebook: Rulebook, store: Store) -> None:
    """A log that contradicts the record must not fill its gaps: that could never be undone."""
    if file.medium is not Medium.NOISE:
        return
    shared_s = conflicting_s = new_s = 0.0
    for levels in (
        piece for item in file.read(rulebook) if isinstance(item, Levels) for piece in _in_pieces(item)
    ):
        known = store.readings.measured.levels(station, Span.around(levels.start_ns[0], levels.end_ns[-1]))
        fresh = Covered.of(known.start_ns, known.end_ns).outside(levels)
        # A reading that partly fills a gap may rightly differ from the record's part of it.
        fills_a_gap = np.isin(
            np.arange(len(levels)), levels.start_ns.searchsorted(fresh.start_ns, "right") - 1
        )
        shared = levels[~fills_a_gap]
        new_s, shared_s = new_s + float(fresh.duration_s.sum()), shared_s + float(shared.duration_s.sum())
        conflicting_s += float(conflicting(known, shared).duration_s.sum())
    if new_s >= 1 and conflicting_s >= 120 and conflicting_s > shared_s / 2:
        raise InputError(
            f"{file.path}: it conflicts with the record for {duration_words(conflicting_s)} of the"
            f" {duration_words(shared_s)} that both cover, so nothing was stored. Check its clock, time zone"
            " and station; `leqd import --force` fills the gaps regardless"
        )


def another_unit_words(file: DataFile, station: Station) -> list[str]:
    """A sentence if the file is from another unit than the site file states for the station."""
    unit = Unit(file.instrument, station.stated.for_files)
    return [f"This file is {unit.mismatch_words}"] if unit.is_another else []


def store_file(
    store: Store, station: str, items: Iterable[Captured], found: Instrument | None = None
) -> Tally:
    """`found` is the instrument that the file names."""
    tally, turns = Tally(), Turns(store)
    for item in items:
        if not isinstance(item, Levels):
            tally.events_added += store.add_event(station, item)
            continue
        for levels in _in_pieces(item):
            with store.transaction():
                fresh, conflicting = store.add(station, levels)
                if found and (len(fresh) or len(conflicting)):
                    store.deployments.note_file(
                        station, found, int(levels.start_ns[0]), int(levels.end_ns[-1])
                    )
            tally.first_ns = min(tally.first_ns or 2**63, int(levels.start_ns[0]))
            tally.readings_added += len(fresh)
            tally.added_s += float(fresh.duration_s.sum())
            tally.already_stored_s += float(levels.duration_s.sum() - fresh.duration_s.sum())
            tally.conflicts += conflicting.start_ns.tolist()
            turns.give_way()
    store.ledger.seal_readings(store.now_ns() // MINUTE_NS - 1)
    return tally


def _in_pieces(levels: Levels) -> Iterator[Levels]:
    while len(levels):
        count = int(levels.start_ns.searchsorted(levels.start_ns[0] + _MINUTES_AT_A_TIME * MINUTE_NS))
        yield levels[:count]
        levels = levels[count:]
