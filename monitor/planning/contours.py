"""Lines of equal level around the works."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from drivers.errors import InputError
from drivers.readings import Floats
from drivers.vibration import VDB
from monitor.compliance.metrics import metric_named
from monitor.planning.cases import LMAX_SUM, Case, standard_cases, tables_of, unit_of
from monitor.planning.distances import Threshold
from monitor.planning.units import Units
from monitor.prediction.geometry import distances_ft
from monitor.prediction.methods import worst_window
from monitor.prediction.scene import Receivers, Scene, Sources
from monitor.results import Document
from monitor.settings.receptors import Receptor
from monitor.settings.site import Site
from monitor.settings.stations import Station
from monitor.settings.words import choose, suggestion

_METRICS = ("leq_1h", "leq_8h", "ldn_30d", "leq_24h_30d", "lmax", LMAX_SUM, "ppv", VDB)
_USUAL_LEVELS = {
    "dBA": (60, 65, 70, 75, 80, 85, 90),
    "VdB": (65, 72, 75, 80, 90, 94),
    "in/s": (0.01, 0.04, 0.12, 0.2, 0.3, 0.5),
    "mm/s": (0.3, 1, 3, 5, 10, 15),
}
_CELLS = 200
_PATHS_AT_ONCE = 200_000
_NEAREST_FT = 1.0


@dataclass(frozen=True, eq=False)
class LevelMap:
    """`values[row, column]` is at `y_ft[row]` and `x_ft[column]`. It and `levels` are in `unit`."""

    site: Site
    phase: str | None
    metric: str
    unit: str
    x_ft: Floats
    y_ft: Floats
    values: Floats
    levels: list[float]
    has_chosen_levels: bool
    machines: list[int]

    @property
    def label(self) -> str:
        names = {LMAX_SUM: "Sum of Lmax", "lmax": "Lmax"}
        return names.get(self.metric) or metric_named(self.metric).label

    @property
    def tables(self) -> str:
        machines = (self.site.plan.machines[index] for index in self.machines)
        return tables_of(machines, is_vibration=self.unit != "dBA")

    def lines(self, level: float) -> list[Floats]:
        """Rows of x and y in feet."""
        from contourpy import LineType, contour_generator

        tracer = contour_generator(self.x_ft, self.y_ft, self.values, line_type=LineType.Separate)
        return [np.asarray(line) for line in tracer.lines(level)]


def level_map(site: Site, metric: str, phase: str | None, thresholds: Sequence[Threshold]) -> LevelMap:
    """At each spot, the worst of all phases and periods, or of one phase."""
    units = Units(site.site.units)
    cases = _cases(site, metric, phase)
    metric, unit = cases[0].metric, unit_of(cases[0], units)
    machines = sorted({index for case in cases for index in case.windows.machines.tolist()})
    for index in machines:
        if np.isnan(site.plan.machine_points[index]).any():
            machine = site.plan.machines[index]
            raise InputError(
                f"contours need coordinates, and {machine.name!r} of phase {machine.phase!r} has none"
            )
    chosen = [
        units.of_mm_s(each.level) if cases[0].is_velocity else each.level
        for each in thresholds
        if each.unit == cases[0].threshold_unit
    ]
    levels = sorted(set(chosen or map(float, _USUAL_LEVELS[unit])))

    def values_on(x_ft: Floats, y_ft: Floats) -> Floats:
        points = np.column_stack([each.ravel() for each in np.meshgrid(x_ft, y_ft)])
        level_db = _levels_db(site, cases, points)
        values = 10 ** (level_db / 20) * units.of_mm_s(1) if cases[0].is_velocity else level_db
        return values.reshape(len(y_ft), len(x_ft))

    x_ft, y_ft = _axes_ft(site, site.plan.machine_points[machines], values_on, levels[0])
    return LevelMap(
        site,
        phase and cases[0].phase,
        metric,
        unit,
        x_ft,
        y_ft,
        values_on(x_ft, y_ft),
        levels,
        bool(chosen),
        machines,
    )


def geojson(level_map: LevelMap) -> Document:
    """In WGS 84 where the site is tied to the globe. Otherwise in the site's own grid, which it says."""
    site = level_map.site
    origin, units = site.plan.grid.origin, Units(site.site.units)

    def positions(points: Floats) -> list[list[float]]:
        if origin:
            return list(np.column_stack(origin.to_globe(*points.T)[::-1]).round(7).tolist())
        return list((points * units.per_foot).round(2).tolist())

    def feature(shape: str, coordinates: object, **properties: object) -> Document:
        return {
            "type": "Feature",
            "geometry": {"type": shape, "coordinates": coordinates},
            "properties": properties,
        }

    shared = {
        "metric": level_map.metric,
        "unit": level_map.unit,
        "phase": level_map.phase,
        "tables": level_map.tables,
    }
    features = [
        feature("MultiLineString", [positions(line) for line in lines], kind="contour", level=level, **shared)
        for level in level_map.levels
        if (lines := level_map.lines(level))
    ]
    features += [
        feature("Point", positions(point[None])[0], kind=kind, name=name)
        for kind, name, point in markers(level_map)
    ]
    grid = {} if origin else {"local_grid": f"x and y in {units.length}, not longitude and latitude"}
    return {"type": "FeatureCollection", **grid, "features": features}


def markers(level_map: LevelMap) -> list[tuple[str, str, Floats]]:
    """The kind, name and position of everything that has one."""
    site = level_map.site
    plan = site.plan
    found = [
        ("machine", plan.machines[index].name, plan.machine_points[index]) for index in level_map.machines
    ]
    listed: dict[str, Sequence[Receptor | Station]] = {"receptor": site.receptors, "station": site.stations}
    for kind, places in listed.items():
        found += [
            (kind, each.id, point) for each, point in zip(places, plan.grid.points(places), strict=True)
        ]
    return [each for each in found if not math.isnan(each[2][0])]


def _cases(site: Site, metric: str, phase: str | None) -> list[Case]:
    try:
        metric = choose(metric, _METRICS)
    except ValueError as error:
        raise InputError(f"--metric: {error}") from None
    cases = standard_cases(site, metric if metric.endswith("30d") else "ldn_30d")
    if phase and phase.casefold() not in {case.phase.casefold() for case in cases}:
        raise InputError(
            f"--phase: there is no phase {phase!r}; {suggestion(phase, (case.phase for case in cases))}"
        )
    cases = [
        each
        for each in cases
        if each.metric == metric and (not phase or each.phase.casefold() == phase.casefold())
    ]
    if not cases:
        raise InputError(f"no machine gives {metric}, so it has no contours")
    return cases


def _axes_ft(
    site: Site, works: Floats, values_on: Callable[[Floats, Floats], Floats], lowest: float
) -> list[Floats]:
    """A grid that takes in every place, and reaches out until its rim is under the lowest level."""
    low, high, margin_ft = works.min(axis=0), works.max(axis=0), 25.0
    while margin_ft < 1e5:
        rim = values_on(*np.linspace(low - margin_ft, high + margin_ft, 21).T)
        if max(rim[[0, -1]].max(), rim[:, [0, -1]].max()) < lowest:
            break
        margin_ft *= 1.25
    places = site.plan.grid.points([*site.receptors, *site.stations])
    corners = np.vstack([low - margin_ft, high + margin_ft, places])
    low, high = np.nanmin(corners, axis=0), np.nanmax(corners, axis=0)
    pad_ft = 0.1 * max(high - low)
    return [_axis(low[n] - pad_ft, high[n] + pad_ft, works[:, n]) for n in (0, 1)]


def _axis(low: float, high: float, works: Floats) -> Floats:
    """Even steps, and ever finer ones around the works, where the lines are small and close."""
    step = (high - low) / _CELLS
    offsets = step * np.geomspace(0.02, 12, 48)
    near = np.unique(np.unique(works)[:, None] + np.concatenate([-offsets, [0], offsets]))
    near = near[:: math.ceil(len(near) / _CELLS)]
    return np.unique(np.clip(np.append(np.linspace(low, high, _CELLS + 1), near), low, high).round(3))


def _levels_db(site: Site, cases: Sequence[Case], points: Floats) -> Floats:
    plan = site.plan
    sources, receivers = Sources.of(plan.machines), Receivers.of([plan.place()])
    level_db = np.full(len(points), -np.inf)
    for case in cases:
        if case.method is None:
            continue
        machines = case.windows.machines
        size = max(1, _PATHS_AT_ONCE // len(machines))
        for start in range(0, len(points), size):
            part = slice(start, start + size)
            distance_ft = np.maximum(distances_ft(points[part], plan.machine_points[machines]), _NEAREST_FT)
            worst = worst_window(
                Scene(sources[machines], receivers, distance_ft), case.method, case.windows.weights
            )
            level_db[part] = np.maximum(level_db[part], worst.level_db)
    return level_db
