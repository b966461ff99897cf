"""Where things stand and what lies between them: keys that machines, receptors, stations and tracks share."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from monitor.prediction.propagation import HARD, Shielding
from monitor.settings.fields import Decibels, Table, gives_any, need_together
from monitor.settings.quantities import (
    Coordinate,
    Distance,
    Exponent,
    Ground,
    Height,
    Loss,
    Margin,
    NoiseTable,
    Share,
)


class Coordinates(Table):
    x: Coordinate | None = None
    y: Coordinate | None = None
    lat: Annotated[float, Field(ge=-89, le=89)] | None = None
    lon: Annotated[float, Field(ge=-180, le=180)] | None = None

    @property
    def has_position(self) -> bool:
        return self.x is not None or self.lat is not None

    @model_validator(mode="after")
    def _in_pairs(self) -> Self:
        need_together(self, ("x", "y"), ("lat", "lon"))
        return self


class Position(Coordinates):
    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.x is not None and self.lat is not None:
            raise ValueError("give 'x' and 'y', or 'lat' and 'lon', but not both")
        return self


class Point(Position):
    @model_validator(mode="after")
    def _is_given(self) -> Self:
        if not self.has_position:
            raise ValueError("give 'x' and 'y', or 'lat' and 'lon'")
        return self


class Shielded(Table):
    shielding: Loss = 0.0
    barrier_height: Height | None = None
    barrier_distance: Distance | None = None
    building_rows: Annotated[int, Field(ge=0, le=100)] | None = None
    building_gaps: Share | None = None
    trees: Distance | None = None

    @model_validator(mode="after")
    def _shielding_complete(self) -> Self:
        need_together(self, ("barrier_height", "barrier_distance"), ("building_rows", "building_gaps"))
        return self

    @property
    def states_shielding(self) -> bool:
        return gives_any(self, _SHIELDING_KEYS)

    @property
    def shield(self) -> Shielding:
        return Shielding(
            self.shielding,
            self.barrier_height or 0,
            self.barrier_distance or 0,
            self.building_rows or 0,
            self.building_gaps or 0,
            self.trees or 0,
        )


_SHIELDING_KEYS = frozenset(Shielded.model_fields)


class Listener(Position, Shielded):
    """A receptor or a station. `distance` is from the works."""

    distance: Distance | None = None
    height: Height | None = None
    ground: Ground | None = None
    vibration_exponent: Exponent | None = None


class CarryOver(Table):
    """From a station to its receptor."""

    station_distance: Distance | None = None
    receptor_distance: Distance | None = None
    source: Point | None = None
    ground: Ground | None = None
    shielding: Loss | None = None
    add_facade: Annotated[Decibels, Field(ge=0, le=6)] = 0.0
    remove_facade: Annotated[Decibels, Field(ge=0, le=6)] = 0.0

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        need_together(self, ("station_distance", "receptor_distance"))
        if self.source and self.station_distance:
            raise ValueError("give 'source', or the two distances, but not both")
        return self


class PredictionKeys(Table):
    """Of `[site]`."""

    equipment_table: NoiseTable | None = None
    ground: Ground = HARD
    vibration_exponent: Exponent | None = None
    origin: Coordinates | None = None
    small_works: bool = False
    advisory_margin: Margin = 5.0

    @model_validator(mode="after")
    def _origin_on_the_globe(self) -> Self:
        if self.origin and self.origin.lat is None:
            raise ValueError("'origin' needs 'lat' and 'lon'")
        return self
