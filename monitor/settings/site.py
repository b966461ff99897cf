"""The whole site file, and the rulebook that it gives each station."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from drivers.errors import InputError
from monitor.compliance.limits import DEFAULT_MIN_COVERAGE, Limit, Medium, Rounding, Rulebook
from monitor.compliance.periods import DAY_MINUTES, DAYTIME, Calendar, Hours, public_holidays
from monitor.compliance.stays import Stay
from monitor.settings.fields import (
    ClockHours,
    Date,
    Name,
    PlacedError,
    Precision,
    SitePath,
    Table,
    Timezone,
    one_of,
    placed,
)
from monitor.settings.outputs import Heartbeat, Influx, Retention, Route
from monitor.settings.phases import Phase
from monitor.settings.places import PredictionKeys
from monitor.settings.plan import Plan
from monitor.settings.receptors import Receptor
from monitor.settings.reports import Report
from monitor.settings.secrets import secrets_in
from monitor.settings.source import Source
from monitor.settings.stations import Station
from monitor.settings.tracks import Track
from monitor.settings.web import Web
from monitor.settings.words import suggestion


def _holiday_region(code: str) -> str:
    try:
        public_holidays(code.upper(), 2026)
    except NotImplementedError:
        raise ValueError(
            f"{code!r} is not a country or region whose holidays are known; write it like US or US-NY"
        ) from None
    return code.upper()


class SiteTable(PredictionKeys):
    name: Name
    timezone: Timezone
    data_dir: SitePath = Field(Path("data"), validate_default=True)
    day: ClockHours = DAYTIME
    shift: ClockHours | None = None
    min_coverage: Annotated[float, Field(gt=0, le=1)] = DEFAULT_MIN_COVERAGE
    precision: Precision = 0.1
    rounding: Annotated[Rounding, one_of(Rounding)] = Rounding.NEAREST
    units: Annotated[str, one_of(["us", "metric"])] = "us"
    holidays: Annotated[str, AfterValidator(_holiday_region)] | None = None
    extra_holidays: tuple[Date, ...] = ()

    @field_validator("day")
    @classmethod
    def _inside_one_date(cls, day: Hours) -> Hours:
        if day.end > DAY_MINUTES or day.minutes == DAY_MINUTES:
            raise ValueError("the day must end by midnight, and leave some night")
        return day


class Site(Table):
    site: SiteTable
    receptors: tuple[Receptor, ...] = Field((), alias="receptor")
    stations: tuple[Station, ...] = Field((), alias="station")
    phases: tuple[Phase, ...] = Field((), alias="phase")
    tracks: tuple[Track, ...] = Field((), alias="track")
    influxdb: Influx | None = None
    notify: tuple[Route, ...] = ()
    heartbeat: Heartbeat | None = None
    retention: Retention = Field(default_factory=Retention)
    web: Web = Field(default_factory=Web)
    report: Report = Field(default_factory=Report)
    _path: Path = PrivateAttr(Path("site.toml"))
    _source: Source | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _note_where_from(self, info: ValidationInfo) -> Self:
        if info.context:
            self._path, self._source = info.context["path"], info.context["source"]
        return self

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        receptor_ids = [receptor.id for receptor in self.receptors]
        _refuse_repeats("[[receptor]]", "id", receptor_ids)
        _refuse_repeats("[[station]]", "id", (station.id for station in self.stations))
        _refuse_repeats("[[phase]]", "name", (phase.name for phase in self.phases))
        _refuse_repeats("[[track]]", "id", (track.id for track in self.tracks))
        _refuse_repeats("[[notify]]", "name", (route.name for route in self.notify if route.name))
        station_ids = [station.id for station in self.stations]
        for name, route in self.routes.items():
            for unknown in set(route.stations or ()).difference(station_ids):
                raise ValueError(
                    f"[[notify]] {name!r}: there is no station {unknown!r}; {suggestion(unknown, station_ids)}"
                )
        for station in self.stations:
            if station.receptor is not None and station.receptor not in receptor_ids:
                hint = suggestion(station.receptor, receptor_ids)
                raise ValueError(
                    f"[[station]] {station.id!r}: there is no receptor {station.receptor!r}; {hint}"
                )
        return self

    @model_validator(mode="after")
    def _former_ids_are_free(self) -> Self:
        _refuse_repeats("[[station]]", "'was'", (station.was for station in self.stations if station.was))
        for number, station in enumerate(self.stations):
            if any(station.was == other.id for other in self.stations):
                cause = f"{station.was!r} is still a station's id; 'was' is the id that this one had before"
                raise PlacedError(cause, "station", number, "was")
        return self

    @model_validator(mode="after")
    def _places_agree(self) -> Self:
        plan, track_ids = self.plan, [track.id for track in self.tracks]
        for number, receptor in enumerate(self.receptors):
            if receptor.track is not None and receptor.track not in track_ids:
                cause = f"there is no track {receptor.track!r}; {suggestion(receptor.track, track_ids)}"
                raise PlacedError(cause, "receptor", number, "track")
        for number, station in enumerate(self.stations):
            with placed("station", number, "carry_over"):
                plan.correction_db(station, self._medium_of(station))
        return self

    @model_validator(mode="after")
    def _limits_can_be_measured(self) -> Self:
        for number, station in enumerate(self.stations):
            for limit in self.limits_at(self.receptor_of(station), self._medium_of(station)):
                if cause := station.cannot_measure(limit):
                    raise PlacedError(
                        f"{cause}, which the {limit.metric} limit {limit.criterion!r} of its receptor needs",
                        "station",
                        number,
                        "driver",
                    )
        return self

    @property
    def secrets(self) -> set[str]:
        tables = self.stations, self.influxdb, self.notify, self.heartbeat, self.web, self.report
        return set(secrets_in(tables))

    @property
    def path(self) -> Path:
        """Absolute, but with links not followed, so that a reload finds the file that they lead to by then."""
        return self._path

    @property
    def source(self) -> Source | None:
        """None for a site that came from no file."""
        return self._source

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.site, self.phases, self.receptors, self.stations, self.tracks)

    @property
    def name(self) -> str:
        return self.site.name

    @property
    def calendar(self) -> Calendar:
        site = self.site
        return Calendar(site.timezone, site.day, site.shift, site.holidays, frozenset(site.extra_holidays))

    @property
    def routes(self) -> dict[str, Route]:
        """By name, or by position: a URL may hold a secret, and mending it must not orphan its alerts."""
        return {route.name or f"notify {number}": route for number, route in enumerate(self.notify, 1)}

    def station(self, station_id: str | None) -> Station:
        """A site with one station need not name it."""
        by_id = {station.id: station for station in self.stations}
        if station_id is None:
            if len(by_id) == 1:
                return self.stations[0]
            raise InputError(f"say which station with --station; {suggestion('', by_id)}")
        if station_id not in by_id:
            raise InputError(f"the site has no station {station_id!r}; {suggestion(station_id, by_id)}")
        return by_id[station_id]

    def receptor_of(self, station: Station) -> Receptor | None:
        return next((receptor for receptor in self.receptors if receptor.id == station.receptor), None)

    @property
    def cautions(self) -> list[str]:
        """What to tell whoever loads this site."""
        unplaced = [
            f"station {station.id!r} gets no predictions, since its distance to {machine.name!r} of phase "
            f"{machine.phase!r} is zero or not known; give the station a 'distance', or both coordinates"
            for station in self.stations
            if (machine := self.plan.unplaced_from(station))
        ]
        return [*dict.fromkeys(each for receptor in self.receptors for each in receptor.cautions), *unplaced]

    def limits_at(self, receptor: Receptor | None, medium: Medium) -> tuple[Limit, ...]:
        if receptor is None:
            return ()
        if medium is Medium.VIBRATION:
            return tuple(receptor.vibration_limits())
        return tuple(receptor.noise_limits(self.site.precision, self.site.rounding))

    def rulebook(self, station: Station) -> Rulebook:
        medium = self._medium_of(station)
        return Rulebook(
            self.calendar,
            self.limits_at(self.receptor_of(station), medium),
            self.site.min_coverage,
            medium,
            self.plan.activities(station, medium),
            self.site.advisory_margin,
            self.plan.correction_db(station, medium),
            Stay(station.receptor or ""),
        )

    def _medium_of(self, station: Station) -> Medium:
        """A station that does not say what it measures is taken for noise, unless only vibration is limited."""
        limited = [medium for medium in Medium if self.limits_at(self.receptor_of(station), medium)]
        return station.medium or (limited or [Medium.NOISE])[0]


def _refuse_repeats(table: str, key: str, values: Iterable[str]) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise ValueError(f"{count} {table} tables have the {key} {value!r}")
