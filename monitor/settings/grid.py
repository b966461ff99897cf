"""Puts every position in a site file on one flat grid."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from drivers.readings import Floats
from monitor.prediction.geometry import Origin
from monitor.settings.fields import PlacedError
from monitor.settings.places import Coordinates
from monitor.settings.quantities import FARTHEST_FT

Located = tuple[Coordinates, tuple[str | int, ...]]
# Two degrees is over 100 km north to south. This also catches the far side of the earth, which a plane folds back.
_FARTHEST_DEGREES = 2


@dataclass(frozen=True)
class Grid:
    """`origin` is None for a local grid that is not tied to the globe."""

    origin: Origin | None

    @classmethod
    def holding(cls, stated: Coordinates | None, located: Iterable[Located]) -> Self:
        """Raises PlacedError for a position that cannot share a grid with the rest."""
        placed = [(point, location) for point, location in located if point.has_position]
        first = stated or (placed[0][0] if placed else None)
        origin = None
        if first and first.lat is not None and first.lon is not None:
            origin = Origin(first.lat, first.lon, first.x or 0, first.y or 0)
        for point, location in placed:
            if not stated and (point.lat is None) != (origin is None):
                cause = "some positions are 'x' and 'y' and some 'lat' and 'lon'; tie them with 'origin' in [site]"
                raise PlacedError(cause, *location)
        grid = cls(origin)
        points = grid.points([*([first] if first else []), *(point for point, _ in placed)])
        for (point, location), away_ft in zip(placed, np.hypot(*(points[1:] - points[:1]).T), strict=True):
            turned = origin and point.lat is not None and abs(point.lat - origin.lat) > _FARTHEST_DEGREES
            if turned or away_ft > FARTHEST_FT:
                cause = "it is over 100 km from the rest of the site; check the order and signs of its coordinates"
                raise PlacedError(cause, *location)
        return grid

    def points(self, things: Sequence[Coordinates]) -> Floats:
        """A row of x and y in feet for each; NaN where it has no position."""
        table = np.array([(each.x, each.y, each.lat, each.lon) for each in things], np.float64).reshape(-1, 4)
        if self.origin is None:
            return table[:, :2]
        return np.where(
            np.isnan(table[:, :2]), np.column_stack(self.origin.to_grid(*table[:, 2:].T)), table[:, :2]
        )
