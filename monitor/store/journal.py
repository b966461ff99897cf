"""What people add to the record. Entries are only ever appended: a correction is another entry."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import lru_cache
from typing import Any, Generic, TypeVar

from drivers.readings import Flag
from monitor.compliance.deployments import is_same_serial
from monitor.compliance.marks import Mark
from monitor.compliance.periods import ALL_TIME, Span
from monitor.store.database import Database
from monitor.store.documents import from_json, to_json
from monitor.store.ledger import Ledger


class Cause(StrEnum):
    SITE = "site"
    OTHER_SOURCE = "other-source"
    WEATHER = "weather"
    KNOCKED_SENSOR = "knocked-sensor"


@dataclass(frozen=True)
class Exclusion:
    """`source` is hand, weather or calibration."""

    reason: str
    source: str = "hand"


@dataclass(frozen=True)
class Calibration:
    """Its span is the time that it vouches for, or casts doubt on: from the check before, to this one.

    For a microphone, `gain_db` is added from here on, while the site file's scale is `full_scale_db`.
    `serial_number` is that of the unit that was checked. A check that names none is of the whole station.
    """

    nominal_db: float
    measured_db: float
    allowed_db: float
    calibrator: str = ""
    full_scale_db: float | None = None
    gain_db: float = 0.0
    serial_number: str = ""

    def bears_on(self, serial_number: str | None) -> bool:
        """False only if the check and `serial_number` name two different units."""
        return not (self.serial_number and serial_number) or is_same_serial(self.serial_number, serial_number)

    @property
    def drift_db(self) -> float:
        return round(self.measured_db - self.nominal_db, 2)

    @property
    def passed(self) -> bool:
        return abs(self.drift_db) <= self.allowed_db


@dataclass(frozen=True)
class Acknowledgement:
    """Refers to an exceedance."""

    cause: Cause | None = None
    action: str = ""


@dataclass(frozen=True)
class Complaint:
    text: str
    complainant: str = ""


@dataclass(frozen=True)
class Mute:
    reason: str = ""


@dataclass(frozen=True)
class Clip:
    """Refers to an exceedance. The file is in the data folder's `clips`, until its retention ends."""

    file: str
    sha256: str


@dataclass(frozen=True)
class Dropping:
    """A number of waveforms from within its span, or a clip, went to make room. `reason` is budget or disk."""

    reason: str
    waveforms: int = 0
    clip: str = ""


@dataclass(frozen=True)
class ClockStep:
    """Its span is the time for which the clock had run before it was set."""

    jump_s: float


@dataclass(frozen=True)
class Rejudging:
    reason: str


@dataclass(frozen=True)
class Restore:
    """Its span is what was lost by going back to a backup. InfluxDB had `heads` of it, up to the one named."""

    reason: str
    heads: int
    last_seq: int
    last_head: str


@dataclass(frozen=True)
class Withdrawal:
    """Refers to an exclusion or a mute, and ends it where this entry's span starts."""

    reason: str = ""


Body = TypeVar(
    "Body",
    Exclusion,
    Calibration,
    Acknowledgement,
    Complaint,
    Mute,
    Clip,
    Dropping,
    ClockStep,
    Rejudging,
    Restore,
    Withdrawal,
)


@dataclass(frozen=True)
class Entry(Generic[Body]):
    """`station` is empty for the whole site. `at_ns` is when the entry was made, and the span what it is about."""

    id: int
    station: str
    start_ns: int
    end_ns: int
    ref: int | None
    at_ns: int
    author: str
    body: Body


_MAY_BE_MARKED = (
    "SELECT 1 FROM entries WHERE kind IN ('exclusion', 'clockstep') AND station = ? AND end_ns > ? LIMIT 1"
)

# Given a station, a serial number, a start and an end: the parts of that time which may be that unit's.
TimesOf = Callable[[str, str, int, int], list[tuple[int, int]]]


@lru_cache(maxsize=64)
def _doubts(rows: tuple[tuple[int, int, str], ...]) -> tuple[tuple[str, int, int], ...]:
    """The serial number of each failed check, with the time between that unit's checks on either side.

    leqd corrects a microphone's scale. A meter that failed stays in doubt until it is checked again.
    """
    checks = [(start_ns, end_ns, from_json(Calibration, text)) for start_ns, end_ns, text in rows]
    doubts = []
    for index, (start_ns, end_ns, check) in enumerate(checks):
        if not check.passed:
            before, after = (
                [at_ns for _, at_ns, other in side if other.bears_on(check.serial_number)]
                for side in (checks[:index], checks[index + 1 :])
            )
            until_ns = end_ns if check.full_scale_db else min(after, default=ALL_TIME.ns[1])
            # A check that was entered later may lie within this one's span.
            doubts.append((check.serial_number, max([start_ns, *before]), until_ns))
    return tuple(doubts)


class Journal:
    def __init__(
        self, database: Database, ledger: Ledger, now_ns: Callable[[], int], times_of: TimesOf
    ) -> None:
        self._db, self._ledger, self._now_ns, self._times_of = database, ledger, now_ns, times_of

    def add(
        self, station: str, start_ns: int, end_ns: int, author: str, body: Body, ref: int | None = None
    ) -> Entry[Body]:
        now_ns = self._now_ns()
        with self._db.transaction():
            entry_id = self._db.value(
                "INSERT INTO entries VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?) RETURNING id",
                *(type(body).__name__.lower(), station, start_ns, end_ns, ref, now_ns, author, to_json(body)),
            )
            self._ledger.seal(station, "entry", entry_id)
        return Entry(entry_id, station, start_ns, end_ns, ref, now_ns, author, body)

    def _select(self, kind: type[Body], where: str, *parameters: object) -> list[Entry[Body]]:
        rows: list[Any] = self._db.rows(
            f"SELECT id, station, start_ns, end_ns, ref, at_ns, author, body FROM entries WHERE kind = ? AND {where}",
            *(kind.__name__.lower(), *parameters),
        )
        return [
            Entry(row[0], row[1], row[2], row[3], row[4], row[5], row[6], from_json(kind, row[7]))
            for row in rows
        ]

    def by_id(self, kind: type[Body], entry_id: int) -> Entry[Body] | None:
        return next(iter(self._select(kind, "id = ?", entry_id)), None)

    def about(self, kind: type[Body], ref: int) -> list[Entry[Body]]:
        return self._select(kind, "ref = ? ORDER BY id", ref)

    def during(self, kind: type[Body], station: str, span: Span = ALL_TIME) -> list[Entry[Body]]:
        """As they were made, whether or not they were withdrawn."""
        return self._select(
            kind, "station = ? AND end_ns > ? AND start_ns < ? ORDER BY end_ns, id", station, *span.ns
        )

    def latest(self, kind: type[Body], station: str) -> Entry[Body] | None:
        return next(iter(self._select(kind, "station = ? ORDER BY end_ns DESC LIMIT 1", station)), None)

    def standing(self, kind: type[Body], station: str, span: Span = ALL_TIME) -> list[Entry[Body]]:
        """Cut short or left out as they were withdrawn."""
        entries = (self.as_it_stands(entry) for entry in self.during(kind, station, span))
        return [entry for entry in entries if entry.end_ns > max(entry.start_ns, span.ns[0])]

    def as_it_stands(self, entry: Entry[Body]) -> Entry[Body]:
        return replace(
            entry, end_ns=min([entry.end_ns, *(each.start_ns for each in self.about(Withdrawal, entry.id))])
        )

    def mutes(self, stations: list[str], now_ns: int) -> list[Entry[Mute]]:
        """Those in force on these stations, or on the whole site."""
        now = Span.around(now_ns, now_ns + 1)
        standing = (
            mute for station in dict.fromkeys(["", *stations]) for mute in self.standing(Mute, station, now)
        )
        return [mute for mute in standing if mute.start_ns <= now_ns < mute.end_ns]

    def checks_of(self, station: str, serial_number: str | None) -> list[Entry[Calibration]]:
        """The station's checks that bear on this unit, oldest first."""
        return [each for each in self.during(Calibration, station) if each.body.bears_on(serial_number)]

    def drift(self, station: str, span: Span = ALL_TIME) -> Iterator[Mark]:
        """The time that failed checks put in doubt. Each leaves out what another unit measured."""
        rows = self._db.rows(
            "SELECT start_ns, end_ns, body FROM entries WHERE kind = 'calibration' AND station = ?"
            " ORDER BY end_ns, id",
            station,
        )
        for unit, start_ns, end_ns in _doubts(tuple(rows)):
            if start_ns < span.ns[1] and span.ns[0] < end_ns:
                times = self._times_of(station, unit, start_ns, end_ns) if unit else [(start_ns, end_ns)]
                yield from (Mark(*each, Flag.DRIFT) for each in times)

    def marks(self, station: str, span: Span, exclusions: bool = True) -> list[Mark]:
        """A calibrator's tone is left out even without `exclusions`, since it was never a sound at the site."""
        # Asked for every reading, and nearly always in vain.
        if not self._db.value(_MAY_BE_MARKED, station, span.ns[0]):
            return list(self.drift(station, span))
        excluded = (
            each
            for each in self.standing(Exclusion, station, span)
            if exclusions or each.body.source == "calibration"
        )
        return [
            *self.drift(station, span),
            *(
                Mark(each.start_ns, each.end_ns, Flag.DOUBTFUL_TIME)
                for each in self.standing(ClockStep, station, span)
            ),
            *(Mark(each.start_ns, each.end_ns, Flag.EXCLUDED) for each in excluded),
        ]
