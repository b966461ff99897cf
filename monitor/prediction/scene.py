"""Machines, places, and what each machine gives at each place while it works."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from drivers.readings import Floats, Ints
from monitor.compliance.periods import Schedule
from monitor.prediction.equipment import NOISE_REFERENCE_FT, NoiseSource, VibrationSource
from monitor.prediction.propagation import (
    HARD,
    RECEIVER_HEIGHT_FT,
    SOURCE_HEIGHT_FT,
    Shielding,
    ground_factor,
    insertion_loss_db,
)
from monitor.prediction.vibration import ground_loss_db
from monitor.signal.decibels import to_level


@dataclass(frozen=True)
class Machine:
    """`count` alike at one spot. `exponent`, where given, wins over the place's and the table's."""

    phase: str
    name: str
    schedule: Schedule
    noise: NoiseSource | None = None
    vibration: VibrationSource | None = None
    usage: float = 1.0
    usage_from: str = ""
    count: int = 1
    days_on_site: int | None = None
    height_ft: float = SOURCE_HEIGHT_FT
    shielding: Shielding = field(default_factory=Shielding)
    exponent: float | None = None

    def source(self, is_vibration: bool) -> NoiseSource | VibrationSource | None:
        return self.vibration if is_vibration else self.noise


@dataclass(frozen=True)
class Place:
    """Where a level is wanted. `ground` and `exponent` are of the land between it and the works."""

    height_ft: float = RECEIVER_HEIGHT_FT
    ground: float = HARD
    shielding: Shielding = field(default_factory=Shielding)
    exponent: float | None = None


@dataclass(frozen=True, eq=False)
class Ends:
    """One end of each path, as arrays. An exponent that is not given is NaN."""

    height_ft: Floats
    fixed_db: Floats
    barrier_ft: Floats
    barrier_distance_ft: Floats
    exponent: Floats

    @staticmethod
    def columns(ends: Sequence[Machine] | Sequence[Place]) -> list[Floats]:
        rows = [
            (
                end.height_ft,
                end.shielding.fixed_db,
                end.shielding.barrier_height_ft,
                end.shielding.barrier_distance_ft,
                end.exponent,
            )
            for end in ends
        ]
        return list(np.array(rows, np.float64).reshape(-1, 5).T)

    def __getitem__(self, chosen: Ints) -> Self:
        return type(self)(*(getattr(self, each.name)[chosen] for each in fields(self)))


@dataclass(frozen=True, eq=False)
class Receivers(Ends):
    """A row for each place."""

    ground: Floats

    @classmethod
    def of(cls, places: Sequence[Place]) -> Self:
        columns = [*cls.columns(places), np.array([place.ground for place in places], np.float64)]
        return cls(*(column[:, None] for column in columns))


@dataclass(frozen=True, eq=False)
class Sources(Ends):
    """A column for each machine. One that gives no noise, or no vibration, has a level of minus infinity."""

    phase: Floats
    count: Floats
    usage: Floats
    at_50_ft_db: Floats
    reference_ft: Floats
    ppv_db: Floats
    vdb: Floats
    vibration_reference_ft: Floats
    table_exponent: Floats

    @classmethod
    def of(cls, machines: Sequence[Machine]) -> Self:
        phases = list(dict.fromkeys(machine.phase for machine in machines))
        rows = [
            (phases.index(each.phase), each.count, each.usage, *_noise(each.noise), *_shaking(each.vibration))
            for each in machines
        ]
        return cls(*cls.columns(machines), *np.array(rows, np.float64).reshape(-1, 9).T)


def _noise(source: NoiseSource | None) -> tuple[float, float]:
    return (source.at_50_ft_db, source.reference_ft) if source else (-np.inf, NOISE_REFERENCE_FT)


def _shaking(source: VibrationSource | None) -> tuple[float, float, float, float]:
    if source is None:
        return -np.inf, -np.inf, 1, 1
    return source.ppv_db, source.vdb, source.reference_ft, source.exponent


@dataclass(frozen=True, eq=False)
class Scene:
    """Every array has a row for each place and a column for each machine, and is for one of its `count`."""

    sources: Sources
    receivers: Receivers
    distance_ft: Floats

    @classmethod
    def of(cls, machines: Sequence[Machine], places: Sequence[Place], distance_ft: Floats) -> Self:
        return cls(Sources.of(machines), Receivers.of(places), distance_ft)

    def at(self, places: Ints) -> Self:
        return replace(self, receivers=self.receivers[places], distance_ft=self.distance_ft[places])

    def only(self, machines: Ints) -> Self:
        return replace(self, sources=self.sources[machines], distance_ft=self.distance_ft[:, machines])

    @cached_property
    def ground_factor(self) -> Floats:
        return ground_factor(self.receivers.ground, self.sources.height_ft, self.receivers.height_ft)

    @cached_property
    def shielding_db(self) -> Floats:
        return self._shielding_db(self.receivers.ground)

    @cached_property
    def lmax_db(self) -> Floats:
        """At full power with G = 0, which is also the general assessment's level."""
        return self._spread_db - self._shielding_db(HARD)

    @cached_property
    def leq_db(self) -> Floats:
        """Eq. 7-1, less shielding."""
        # A level taken close up earns no ground loss short of 50 ft, and one taken far off has had its own.
        reference_ft = self.sources.reference_ft
        decades = np.log10(self.distance_ft / np.maximum(reference_ft, NOISE_REFERENCE_FT))
        decades = np.where(reference_ft < NOISE_REFERENCE_FT - 1e-6, np.maximum(decades, 0), decades)
        ground_db = 10 * self.ground_factor * decades
        return self._spread_db + to_level(self.sources.usage) - ground_db - self.shielding_db

    @cached_property
    def exponent(self) -> Floats:
        own, local = self.sources.exponent, self.receivers.exponent
        return np.where(np.isnan(own), np.where(np.isnan(local), self.sources.table_exponent, local), own)

    @cached_property
    def ppv_db(self) -> Floats:
        """Re 1 mm/s."""
        return self.sources.ppv_db - self._vibration_loss_db

    @cached_property
    def vdb(self) -> Floats:
        return self.sources.vdb - self._vibration_loss_db

    @cached_property
    def _vibration_loss_db(self) -> Floats:
        return ground_loss_db(self.distance_ft, self.sources.vibration_reference_ft, self.exponent)

    @cached_property
    def _spread_db(self) -> Floats:
        return np.asarray(self.sources.at_50_ft_db - 20 * np.log10(self.distance_ft / NOISE_REFERENCE_FT))

    def _shielding_db(self, ground: Floats | float) -> Floats:
        """The largest of all that stands in the path, never the sum."""
        sources, receivers, distance_ft = self.sources, self.receivers, self.distance_ft
        loss_db = np.maximum(sources.fixed_db, receivers.fixed_db)
        for end in (sources, receivers):
            if end.barrier_ft.any():
                away_ft = end.barrier_distance_ft if end is sources else distance_ft - end.barrier_distance_ft
                heights_ft = sources.height_ft, receivers.height_ft, end.barrier_ft
                loss_db = np.maximum(loss_db, insertion_loss_db(ground, *heights_ft, away_ft, distance_ft))
        return np.asarray(loss_db)
