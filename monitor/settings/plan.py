"""A site file's machines and places, as the prediction takes them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from drivers.readings import Floats
from monitor.compliance.limits import Activity, Medium
from monitor.prediction import live
from monitor.prediction.geometry import distances_ft
from monitor.prediction.propagation import RECEIVER_HEIGHT_FT, Shielding
from monitor.prediction.scene import Machine, Place
from monitor.prediction.vibration import FTA_EXPONENT
from monitor.settings.fields import PlacedError, gives_any, placed
from monitor.settings.grid import Grid, Located
from monitor.settings.phases import Phase, Sited
from monitor.settings.places import Listener, PredictionKeys
from monitor.settings.quantities import exponent_of
from monitor.settings.receptors import Receptor
from monitor.settings.stations import Station
from monitor.settings.tracks import Track
from monitor.settings.words import suggestion

_NEAREST_FT = 0.1
_TWO_DISTANCES = (
    "both it and receptor {} have a 'distance'; keep one, or give the machine one for each receptor, like "
    'distance = {{ elm-12 = "140 ft" }}'
)
_NO_DISTANCE = "its distance to receptor {} is not known; give one of them a 'distance', or both coordinates"
_ZERO_DISTANCE = "it stands on receptor {}, and a distance must be more than zero"


class Plan:
    """Making one raises PlacedError wherever the site file leaves a machine or a distance in doubt."""

    def __init__(
        self,
        keys: PredictionKeys,
        phases: Sequence[Phase],
        receptors: Sequence[Receptor],
        stations: Sequence[Station],
        tracks: Sequence[Track],
    ) -> None:
        self._keys = keys
        self._receptors = {receptor.id: receptor for receptor in receptors}
        self.machines: list[Machine] = []
        self._sited: list[Sited] = []
        self._locations: list[tuple[str | int, ...]] = []
        for number, phase in enumerate(phases):
            with placed("phase", number):
                self.machines += phase.machines(keys.equipment_table)
            self._sited += [each if each.is_sited else phase for each in phase.equipment]
            self._locations += [
                ("phase", number, "equipment", index) for index in range(len(phase.equipment))
            ]
        self.grid = Grid.holding(keys.origin, self._located(receptors, stations, tracks))
        self.machine_points = self.grid.points(self._sited)
        self._plain_ft = np.array(
            [None if isinstance(each.distance, dict) else each.distance for each in self._sited], np.float64
        )
        self._named_ft = self._named_distances({*self._receptors, *(station.id for station in stations)})
        self.distance_ft = self._to_receptors(receptors)

    @property
    def shares_distances(self) -> bool:
        """Whether one distance stands for several receptors."""
        return len(self._receptors) > 1 and bool((self.distance_ft == self._plain_ft).all(axis=0).any())

    def place(self, *listeners: Listener) -> Place:
        """Each key from the first that has it, and then from `[site]`."""
        height_ft = next((each.height for each in listeners if each.height is not None), RECEIVER_HEIGHT_FT)
        ground = next((each.ground for each in listeners if each.ground is not None), self._keys.ground)
        shielding = next((each.shield for each in listeners if each.states_shielding), Shielding())
        exponent = exponent_of(
            *(each.vibration_exponent for each in listeners), self._keys.vibration_exponent
        )
        return Place(height_ft, ground, shielding, exponent)

    def activities(self, station: Station, medium: Medium) -> tuple[Activity, ...]:
        """None at all unless every machine's distance is known, since a part would predict too little."""
        if not self.machines or self.unplaced_from(station):
            return ()
        return live.activities(self.machines, self._station_place(station), self._to_station(station), medium)

    def unplaced_from(self, station: Station) -> Machine | None:
        """The first machine whose distance from the station is not known."""
        unknown = np.flatnonzero(~(self._to_station(station) >= _NEAREST_FT))
        return self.machines[unknown[0]] if len(unknown) else None

    def correction_db(self, station: Station, medium: Medium) -> float:
        """What to add to the station's level for the receptor's. Raises ValueError."""
        if (carry := station.carry_over) is None:
            return 0.0
        if (receptor := self._receptors.get(station.receptor or "")) is None:
            raise ValueError("it needs the station's 'receptor'")
        distances = self._carry_distances_ft(station, receptor)
        here, there = self._station_place(station), self.place(receptor)
        if medium is Medium.VIBRATION:
            if gives_any(carry, ["ground", "shielding", "add_facade", "remove_facade"]):
                raise ValueError(
                    "ground, shielding and facades do not change vibration; give distances alone"
                )
            # One correction serves every machine, so it is that of the machine which carries the most.
            return round(max(live.vibration_step_db(*distances, each) for each in self._exponents(there)), 2)
        if carry.ground is not None:
            there = replace(there, ground=carry.ground)
        if carry.shielding is not None:
            here = replace(here, shielding=Shielding())
            there = replace(there, shielding=Shielding(carry.shielding))
        return round(live.noise_step_db(here, there, *distances) + carry.add_facade - carry.remove_facade, 2)

    def _exponents(self, place: Place) -> list[float]:
        shaking = [
            each.exponent or place.exponent or each.vibration.exponent
            for each in self.machines
            if each.vibration
        ]
        return shaking or [place.exponent or FTA_EXPONENT]

    def _located(
        self, receptors: Sequence[Receptor], stations: Sequence[Station], tracks: Sequence[Track]
    ) -> Iterator[Located]:
        yield from zip(self._sited, self._locations, strict=True)
        yield from ((each, ("receptor", number)) for number, each in enumerate(receptors))
        for number, station in enumerate(stations):
            yield station, ("station", number)
            if station.carry_over and station.carry_over.source:
                yield station.carry_over.source, ("station", number, "carry_over", "source")
        for number, track in enumerate(tracks):
            for key, points in (("points", track.points or ()), ("crossings", track.crossings)):
                yield from ((point, ("track", number, key, index)) for index, point in enumerate(points))

    def _named_distances(self, ids: set[str]) -> dict[str, Floats]:
        named: dict[str, Floats] = {}
        for column, sited in enumerate(self._sited):
            for name, feet in sited.distance.items() if isinstance(sited.distance, dict) else ():
                if name not in ids:
                    cause = f"there is no receptor or station {name!r}; {suggestion(name, ids)}"
                    raise PlacedError(cause, *self._locations[column], "distance")
                named.setdefault(name, np.full(len(self._sited), np.nan))[column] = feet
        return named

    def _exact_ft(self, listeners: Sequence[Receptor | Station]) -> Floats:
        """By name, or else by coordinates."""
        found = distances_ft(self.grid.points(listeners), self.machine_points)
        for row, listener in enumerate(listeners):
            if listener.id in self._named_ft:
                found[row] = _or_else(self._named_ft[listener.id], found[row])
        return found

    def _to_receptors(self, receptors: Sequence[Receptor]) -> Floats:
        exact = self._exact_ft(receptors)
        own = np.array([each.distance for each in receptors], np.float64)[:, None]
        found = _or_else(exact, _or_else(own, self._plain_ft))
        faults = {
            _TWO_DISTANCES: np.isnan(exact) & ~np.isnan(own) & ~np.isnan(self._plain_ft),
            _NO_DISTANCE: np.isnan(found),
            _ZERO_DISTANCE: found < _NEAREST_FT,
        }
        for cause, where in faults.items():
            if where.any():
                row, column = np.unravel_index(where.argmax(), where.shape)
                raise PlacedError(cause.format(repr(receptors[int(row)].id)), *self._locations[column])
        return found

    def _is_at_receptor(self, station: Station) -> bool:
        carry = station.carry_over
        is_moved = carry is not None and (carry.station_distance or carry.source)
        is_named = station.id in self._named_ft and station.id != station.receptor
        return station.receptor is not None and not (
            is_moved or is_named or station.has_position or station.distance
        )

    def _station_place(self, station: Station) -> Place:
        """Away from its receptor, a station shares the land with it, but not its height or shielding."""
        receptor = self._receptors.get(station.receptor or "")
        place = self.place(station, receptor) if receptor else self.place(station)
        if not self._is_at_receptor(station):
            own = self.place(station)
            place = replace(place, height_ft=own.height_ft, shielding=own.shielding)
        carry = station.carry_over
        return replace(place, ground=carry.ground) if carry and carry.ground is not None else place

    def _to_station(self, station: Station) -> Floats:
        found: Floats = self._exact_ft([station])[0]
        if station.distance:
            return _or_else(found, np.asarray(station.distance))
        if station.receptor is None or not (station.carry_over or self._is_at_receptor(station)):
            return found
        station_ft, receptor_ft = self._carry_distances_ft(station, self._receptors[station.receptor])
        at_receptor = self.distance_ft[list(self._receptors).index(station.receptor)]
        return _or_else(found, at_receptor * station_ft / receptor_ft)

    def _carry_distances_ft(self, station: Station, receptor: Receptor) -> tuple[float, float]:
        carry = station.carry_over
        if carry and carry.station_distance and carry.receptor_distance:
            return carry.station_distance, carry.receptor_distance
        if carry and carry.source:
            (found,) = distances_ft(self.grid.points([carry.source]), self.grid.points([station, receptor]))
            if not (found >= _NEAREST_FT).all():
                raise ValueError(
                    "'source' needs coordinates for the station and its receptor, apart from its own"
                )
            return float(found[0]), float(found[1])
        if station.distance and receptor.distance:
            return station.distance, receptor.distance
        if self._is_at_receptor(station):
            return 1.0, 1.0
        raise ValueError("give 'station_distance' and 'receptor_distance', or the position of the 'source'")


def _or_else(first: Floats, second: Floats) -> Floats:
    return np.where(np.isnan(first), second, first)
