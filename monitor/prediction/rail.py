"""Trains by the wayside: SEL, Lmax and Ldn. Lengths are in feet and speeds in mph.

SEL comes from the FTA's reference levels (2006 Tables 6-3 and 6-4), or from a measured Lmax. The two are tied
by the pass-by of a line of dipoles for cars, and of monopoles for locomotives.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from drivers.readings import Floats
from monitor.prediction import propagation
from monitor.prediction.propagation import Shielding
from monitor.prediction.scene import Receivers
from monitor.signal.decibels import to_energy, to_level

AFFECTED_LDN_DB = 65.0
AFFECTED_RISE_DB = 3.0
_HORN_ZONE_FT = 1320.0
_EXHAUST_HEIGHT_FT, _WHEEL_HEIGHT_FT = 8, 2
# Ground loss counts from these distances: for a line of cars, and for locomotives and horns.
_LINE_GROUND_FROM_FT, _POINT_GROUND_FROM_FT = 42, 29
TRACK_DB = {"welded": 0.0, "jointed": 5.0, "embedded": 3.0, "aerial-slab": 4.0}


class Stock(NamedTuple):
    """SEL at 50 ft and `speed_mph`, and its change for ten times the speed.

    It is for one vehicle, or for `length_ft` of them.
    """

    sel_db: float
    speed_db: float
    speed_mph: float = 50
    length_ft: float | None = None
    confirmed: bool = True


LOCOMOTIVES = {
    "diesel": Stock(92, -10),
    "electric": Stock(90, 10),
    "dmu": Stock(85, 0),
    "freight": Stock(97, -10, 40, confirmed=False),
}
CARS = {"passenger": Stock(82, 20), "freight": Stock(100, 20, 40, 2000, confirmed=False)}
# SEL and Lmax at 50 ft.
HORNS = {"locomotive": (113, 110), "transit": (93, 90), "whistle": (81, 78)}


@dataclass(frozen=True)
class Measured:
    """A pass-by's Lmax. `speed_db` is k, its change for ten times the speed."""

    lmax_db: float
    distance_ft: float
    speed_mph: float
    length_ft: float
    speed_db: float
    notch: int = 6


@dataclass(frozen=True)
class Train:
    """The two lengths are of all the locomotives, and of all the cars."""

    name: str
    speed_mph: float
    locomotives: int = 0
    locomotives_ft: float = 0.0
    cars: int = 0
    cars_ft: float = 0.0
    locomotive: str = "diesel"
    car: str = "passenger"
    notch: int | None = None
    horn: str | None = None
    measured_locomotives: Measured | None = None
    measured_cars: Measured | None = None

    @property
    def burns_diesel(self) -> bool:
        return self.locomotives > 0 and self.locomotive != "electric"


@dataclass(frozen=True)
class Line:
    """`rolling_db` is what the track's kind and wear add to the cars."""

    rolling_db: float = 0.0
    shielding: Shielding = field(default_factory=Shielding)
    absorptive: bool = False


@dataclass(frozen=True, eq=False)
class Wayside:
    """Places beside a line. `crossing_ft` is along the track, and infinite where no horn is sounded."""

    line: Line
    receivers: Receivers
    distance_ft: Floats
    crossing_ft: Floats


class Passby(NamedTuple):
    sel_db: Floats
    lmax_db: Floats


def sel_over_lmax_db(length_ft: float, distance_ft: ArrayLike, speed_mph: float, dipoles: bool) -> Floats:
    return 10 * math.log10(length_ft / speed_mph) - to_level(_seen(length_ft, distance_ft, dipoles)) + 3.3


def measured_lmax_db(
    measured: Measured, length_ft: float, distance_ft: ArrayLike, speed_mph: float, dipoles: bool
) -> Floats:
    here = _seen(length_ft, distance_ft, dipoles) / np.asarray(distance_ft)
    there = _seen(measured.length_ft, measured.distance_ft, dipoles) / measured.distance_ft
    faster_db = measured.speed_db * math.log10(speed_mph / measured.speed_mph)
    return measured.lmax_db + to_level(here / there) + faster_db


def hourly_leq_db(sel_db: Floats, trains_per_hour: float) -> Floats:
    return np.asarray(sel_db + to_level(trains_per_hour) - 35.6)


def ldn_db(sel_db: Floats, day_trains: float, night_trains: float) -> Floats:
    return np.asarray(sel_db + to_level(day_trains + 10 * night_trains) - 49.4)


def passbys(train: Train, wayside: Wayside) -> dict[str, Passby]:
    """One train's locomotives, cars and horn, each if it has them."""
    parts = {}
    if train.locomotives:
        parts["locomotives"] = _locomotives(train, wayside)
    if train.cars:
        parts["cars"] = _cars(train, wayside)
    if train.horn:
        parts["horn"] = _horn(train, train.horn, wayside)
    return parts


def total_ldn_db(traffic: Sequence[tuple[Train, float, float]], wayside: Wayside) -> Floats:
    """Of trains with their numbers by day and by night. Minus infinity where there are none."""
    energy = np.zeros(len(wayside.distance_ft))
    for train, day, night in traffic:
        for part in passbys(train, wayside).values():
            energy += to_energy(ldn_db(part.sel_db, day, night))
    return to_level(energy)


def _seen(length_ft: float, distance_ft: ArrayLike, dipoles: bool) -> Floats:
    """The angle that a train fills when it is abreast, weighted by how its sources radiate."""
    angle = 2 * np.arctan(length_ft / (2 * np.asarray(distance_ft)))
    return np.asarray(angle + np.sin(angle) if dipoles else angle)


def _locomotives(train: Train, wayside: Wayside) -> Passby:
    measured = train.measured_locomotives
    if not train.burns_diesel:
        throttle_db = 0
    elif measured:
        throttle_db = 2 * ((train.notch or 6) - measured.notch)
    else:
        throttle_db = 2 * max((train.notch or 8) - 5, 0)
    source = measured or LOCOMOTIVES[train.locomotive]
    return _vehicles(
        train, wayside, source, train.locomotives, train.locomotives_ft, throttle_db, dipoles=False
    )


def _cars(train: Train, wayside: Wayside) -> Passby:
    source = train.measured_cars or CARS[train.car]
    return _vehicles(train, wayside, source, train.cars, train.cars_ft, wayside.line.rolling_db, dipoles=True)


def _vehicles(
    train: Train,
    wayside: Wayside,
    source: Stock | Measured,
    count: int,
    length_ft: float,
    added_db: float,
    dipoles: bool,
) -> Passby:
    distance_ft = wayside.distance_ft
    over_db = sel_over_lmax_db(length_ft, distance_ft, train.speed_mph, dipoles)
    if isinstance(source, Measured):
        sel_db = measured_lmax_db(source, length_ft, distance_ft, train.speed_mph, dipoles) + over_db
        ground_from_ft = source.distance_ft
    else:
        units = length_ft / source.length_ft if source.length_ft else count
        faster_db = source.speed_db * math.log10(train.speed_mph / source.speed_mph)
        sel_db = source.sel_db + faster_db + to_level(units * 50 / distance_ft)
        ground_from_ft = _LINE_GROUND_FROM_FT if dipoles else _POINT_GROUND_FROM_FT
    source_ft = _EXHAUST_HEIGHT_FT if train.burns_diesel else _WHEEL_HEIGHT_FT
    sel_db = sel_db + added_db - _loss_db(wayside, source_ft, ground_from_ft)
    return Passby(sel_db, sel_db - over_db)


def _horn(train: Train, horn: str, wayside: Wayside) -> Passby:
    sel_db, lmax_db = HORNS[horn]
    if horn == "locomotive":
        change_db = -3 * np.minimum(wayside.crossing_ft / 660, 1)
    else:
        change_db = np.asarray(-10 * math.log10(train.speed_mph / 50))
    is_sounded = wayside.crossing_ft <= _HORN_ZONE_FT + 1e-6
    loss_db = np.where(is_sounded, _loss_db(wayside, _EXHAUST_HEIGHT_FT, _POINT_GROUND_FROM_FT), np.inf)
    spread_db = to_level(wayside.distance_ft / 50)
    # A horn passes as a line source, but is a point at its loudest.
    return Passby(sel_db + change_db - spread_db - loss_db, lmax_db - 2 * spread_db - loss_db)


def _loss_db(wayside: Wayside, source_ft: float, ground_from_ft: float) -> Floats:
    """By ground, and by the largest of the shielding."""
    places, own, distance_ft = wayside.receivers, wayside.line.shielding, wayside.distance_ft[:, None]
    law: propagation.BarrierLaw = propagation.barrier_db
    if own.barrier_distance_ft <= 5 + 1e-6:
        law = partial(propagation.trackside_wall_db, absorptive=wayside.line.absorptive)
    behind = partial(propagation.insertion_loss_db, places.ground, source_ft, places.height_ft)
    by_track = behind(own.barrier_height_ft, np.asarray(own.barrier_distance_ft), distance_ft, law)
    by_place = behind(places.barrier_ft, distance_ft - places.barrier_distance_ft, distance_ft)
    shielding_db = np.maximum(np.maximum(by_track, by_place), np.maximum(places.fixed_db, own.fixed_db))
    factor = propagation.ground_factor(places.ground, source_ft, places.height_ft)
    return np.asarray(factor * to_level(distance_ft / ground_from_ft) + shielding_db)[:, 0]
