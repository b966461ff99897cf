"""`[[track]]`: a stretch of railway, and the trains that run on it now and will run on it."""

from typing import Annotated, Self

from pydantic import Field, PlainValidator, model_validator

from drivers.units import parse_quantity
from monitor.prediction import rail
from monitor.settings.fields import Decibels, Identifier, Level, Name, Table, one_of
from monitor.settings.places import Point, Shielded
from monitor.settings.quantities import Distance

_MPH = {"mph": 1.0, **dict.fromkeys(("km/h", "kph", "kmh"), 1 / 1.609344)}


def _speed_mph(text: object) -> float:
    if not 1 <= (mph := parse_quantity(text, _MPH, '"40 mph" or "65 km/h"').value) <= 200:
        raise ValueError(f"must be from 1 to 200 mph, not {text!r}")
    return mph


Speed = Annotated[float, PlainValidator(_speed_mph)]
Notch = Annotated[int, Field(ge=1, le=8)]
PerDay = Annotated[float, Field(ge=0, le=5000)]


class Reference(Table):
    """A measured pass-by."""

    lmax: Level
    distance: Distance
    speed: Speed
    length: Distance
    k: Annotated[float, Field(ge=-40, le=60)] | None = None


class LocomotiveReference(Reference):
    notch: Notch = 6


class Traffic(Table):
    day: PerDay = 0
    night: PerDay = 0

    @property
    def runs(self) -> bool:
        return bool(self.day or self.night)


class Train(Table):
    name: Name
    speed: Speed
    existing: Traffic = Traffic()
    future: Traffic | None = None
    locomotives: Annotated[int, Field(ge=0, le=50)] = 0
    locomotive_type: Annotated[str, one_of(rail.LOCOMOTIVES)] = "diesel"
    locomotive_length: Distance = 70.0
    locomotive_reference: LocomotiveReference | None = None
    notch: Notch | None = None
    cars: Annotated[int, Field(ge=0, le=1000)] = 0
    car_type: Annotated[str, one_of(rail.CARS)] = "passenger"
    car_length: Distance | None = None
    car_reference: Reference | None = None
    horn: Annotated[str, one_of([*rail.HORNS, "none"])] | None = None

    @model_validator(mode="after")
    def _runs(self) -> Self:
        if not (self.locomotives or self.cars):
            raise ValueError("give the number of 'locomotives', of 'cars', or both")
        if not any(traffic.runs for traffic in self.traffic.values()):
            raise ValueError(
                "say how many run in a day, like existing = { day = 10, night = 2 }, or as 'future'"
            )
        return self

    @property
    def traffic(self) -> dict[str, Traffic]:
        """Trains that run now go on running, unless `future` says otherwise."""
        return {"existing": self.existing, "future": self.future or self.existing}

    def as_train(self) -> rail.Train:
        horn = self.horn or ("locomotive" if self.locomotives else "transit")
        locomotive = self.locomotive_reference
        return rail.Train(
            self.name,
            self.speed,
            self.locomotives,
            self.locomotives * self.locomotive_length,
            self.cars,
            self.cars * (self.car_length or (60 if self.car_type == "freight" else 85)),
            self.locomotive_type,
            self.car_type,
            self.notch,
            None if horn == "none" else horn,
            _measured(locomotive, 0, locomotive.notch) if locomotive else None,
            _measured(self.car_reference, 30) if self.car_reference else None,
        )


def _measured(given: Reference, usual_k: float, notch: int = 6) -> rail.Measured:
    k = usual_k if given.k is None else given.k
    return rail.Measured(given.lmax, given.distance, given.speed, given.length, k, notch)


class Track(Shielded):
    id: Identifier
    trains: Annotated[tuple[Train, ...], Field(min_length=1)]
    type: Annotated[str, one_of(rail.TRACK_DB)] = "welded"
    wear: Annotated[Decibels, Field(ge=0, le=15)] = 0.0
    absorptive: bool = False
    points: Annotated[tuple[Point, ...], Field(min_length=2)] | None = None
    crossings: tuple[Point, ...] = ()

    @model_validator(mode="after")
    def _crossings_on_a_line(self) -> Self:
        if self.crossings and not self.points:
            raise ValueError(
                "'crossings' needs the track's 'points'; or give receptors a 'crossing_distance'"
            )
        return self

    @property
    def line(self) -> rail.Line:
        return rail.Line(rail.TRACK_DB[self.type] + self.wear, self.shield, self.absorptive)
