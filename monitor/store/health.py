"""How each station is doing, and the faults that stand now."""

from collections.abc import Callable
from dataclasses import astuple, dataclass

from drivers.instrument import AudioInput, Instrument
from drivers.readings import MINUTE_NS
from monitor.store.database import Database
from monitor.store.documents import from_json, to_json
from monitor.store.exports import Exports, Kind

WHOLE_SITE = ""
INFLUX_UNREACHABLE = "influxdb"


@dataclass(frozen=True)
class StationHealth:
    """Counts run from the start of the daemon."""

    at_ns: int
    state: str
    last_reading_ns: int | None
    instrument: Instrument | None
    last_fault: str
    faults: int
    overflows: int
    reconnects: int
    lost_readings: int
    calibrated_ns: int | None = None
    backlog: int | None = None
    backlog_s: float | None = None
    disk_free_mb: int | None = None


@dataclass(frozen=True)
class Condition:
    station: str
    kind: str
    since_ns: int
    detail: str


@dataclass(frozen=True)
class Recurrence:
    """How often a fault has begun since `first_ns`. `last_ns` is when it last began or ended."""

    station: str
    kind: str
    count: int
    first_ns: int
    last_ns: int
    lasted_ns: int


@dataclass(frozen=True)
class ExpectedInput:
    """The input for which a sound card's scale holds, while the site file has these `settings`."""

    settings: str
    input: AudioInput


class Health:
    def __init__(
        self, database: Database, exports: Exports, note_instrument: Callable[[str, Instrument, int], None]
    ) -> None:
        self._db = database
        self._exports, self._note_instrument = exports, note_instrument

    def save(self, station: str, health: StationHealth) -> None:
        minute = health.at_ns // MINUTE_NS
        with self._db.transaction():
            self._db.run("REPLACE INTO health VALUES (?, ?, ?)", station, minute, to_json(health))
            self._exports.mark(station, Kind.HEALTH, minute, minute)
            if health.instrument:
                self._note_instrument(station, health.instrument, health.at_ns)

    def latest(self, station: str, until_minute: int) -> StationHealth | None:
        text = self._db.value(
            "SELECT health FROM health WHERE station = ? AND minute <= ? ORDER BY minute DESC LIMIT 1",
            *(station, until_minute),
        )
        return from_json(StationHealth, text) if text else None

    def expected_input(self, station: str) -> ExpectedInput | None:
        rows = self._db.rows("SELECT settings, source, gain FROM expected_inputs WHERE station = ?", station)
        return ExpectedInput(rows[0][0], AudioInput(*rows[0][1:])) if rows else None

    def save_expected_input(self, station: str, expected: ExpectedInput) -> None:
        self._db.run(
            "REPLACE INTO expected_inputs VALUES (?, ?, ?, ?)",
            station,
            expected.settings,
            *astuple(expected.input),
        )

    def conditions(self) -> dict[tuple[str, str], Condition]:
        rows = self._db.rows("SELECT station, kind, since_ns, detail FROM conditions")
        return {(row[0], row[1]): Condition(*row) for row in rows}

    def condition(self, station: str, kind: str) -> Condition | None:
        rows = self._db.rows("SELECT * FROM conditions WHERE station = ? AND kind = ?", station, kind)
        return Condition(*rows[0]) if rows else None

    def begin(self, condition: Condition) -> None:
        self._db.run(
            "INSERT INTO conditions VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET detail = excluded.detail"
            " WHERE detail != excluded.detail",
            *(condition.station, condition.kind, condition.since_ns, condition.detail),
        )

    def end(self, station: str, kind: str) -> None:
        self._db.run("DELETE FROM conditions WHERE station = ? AND kind = ?", station, kind)

    def recurrence(self, station: str, kind: str) -> Recurrence | None:
        rows = self._db.rows("SELECT * FROM recurrences WHERE station = ? AND kind = ?", station, kind)
        return Recurrence(*rows[0]) if rows else None

    def save_recurrence(self, recurrence: Recurrence) -> None:
        self._db.run("REPLACE INTO recurrences VALUES (?, ?, ?, ?, ?, ?)", *astuple(recurrence))

    def end_recurrence(self, station: str, kind: str) -> None:
        self._db.run("DELETE FROM recurrences WHERE station = ? AND kind = ?", station, kind)
