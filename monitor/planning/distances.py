"""How far from the works each level falls to a threshold, and how near each machine may come."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from monitor.planning.cases import Case, Group, flattened, standard_cases, target_db
from monitor.planning.units import Units
from monitor.prediction import remedies
from monitor.prediction.scene import Place, Scene
from monitor.prediction.vibration import reach
from monitor.results import Document
from monitor.settings.site import Site


class Threshold(NamedTuple):
    """`unit` is dBA, VdB or mm/s."""

    level: float
    unit: str

    @property
    def level_db(self) -> float:
        return 20 * math.log10(self.level) if self.unit == "mm/s" else self.level


class _Target(NamedTuple):
    """`exponent` is the receptor's, if it has one."""

    criterion: str | None
    threshold: float
    level_db: float
    ground: float
    exponent: float | None


def threshold_distances(
    site: Site, groups: Sequence[Group], thresholds: Sequence[Threshold]
) -> list[Document]:
    """With the machines at one spot and nothing in the way."""
    units, found = Units(site.site.units), dict[tuple[object, ...], float]()
    for case, targets in _targets(site, groups, thresholds):
        if case.method is None or case.is_vibration:
            continue
        machines = case.machines_of(site.plan.machines)
        places = [Place(ground=target.ground) for target in targets]
        scene = Scene.of(machines, places, np.ones((len(places), len(machines))))
        levels_db = np.array([target.level_db for target in targets])
        reaches_ft = remedies.reach_ft(scene, case.method, case.windows.weights, levels_db)
        for target, feet in zip(targets, reaches_ft.tolist(), strict=True):
            key = case.phase, case.metric, case.period, target.criterion, target.threshold
            found[key] = float(np.maximum(found.get(key, 0.0), feet))
    columns = "phase", "metric", "period", "criterion", "threshold"
    return [
        dict(zip(columns, key, strict=True)) | {"unit": "dBA", "distance": units.of_feet(feet)}
        for key, feet in found.items()
    ]


def safe_distances(site: Site, groups: Sequence[Group], thresholds: Sequence[Threshold]) -> list[Document]:
    """For each machine alone, against each vibration limit."""
    units, rows = Units(site.site.units), {}
    for case, targets in _targets(site, groups, thresholds):
        if not case.is_vibration:
            continue
        for machine in case.machines_of(site.plan.machines):
            if (source := machine.vibration) is None:
                continue
            for target in targets:
                exponent = machine.exponent or target.exponent or source.exponent
                level_db = source.ppv_db if case.is_velocity else source.vdb
                row = {
                    "phase": machine.phase,
                    "machine": machine.name,
                    "metric": case.metric,
                    "criterion": target.criterion,
                    "threshold": units.of_mm_s(target.threshold) if case.is_velocity else target.threshold,
                    "unit": units.velocity if case.is_velocity else "VdB",
                    "exponent": exponent,
                    "distance": units.at_least(
                        reach(level_db - target.level_db, source.reference_ft, exponent)
                    ),
                }
                rows[tuple(row.values())] = row
    return list(rows.values())


def _targets(
    site: Site, groups: Sequence[Group], thresholds: Sequence[Threshold]
) -> Iterator[tuple[Case, list[_Target]]]:
    for group in groups:
        yield from _limit_targets(site, group)
    if thresholds:
        yield from _threshold_targets(site, thresholds)


def _limit_targets(site: Site, group: Group) -> Iterator[tuple[Case, list[_Target]]]:
    """Receptors with the same limits on the same land share a target."""
    places = (site.plan.place(site.receptors[index]) for index in group.receptors)
    lands = ((place.ground, place.exponent) for place in places)
    kinds = dict.fromkeys(zip(group.limits, lands, strict=True))
    for case in group.cases:
        if case.limit is not None:
            limited = ((flattened(limits[case.limit]), land) for limits, land in kinds)
            targets = (
                _Target(each.criterion, each.level, target_db(each, case), *land) for each, land in limited
            )
            yield case, list(dict.fromkeys(targets))


def _threshold_targets(site: Site, thresholds: Sequence[Threshold]) -> Iterator[tuple[Case, list[_Target]]]:
    place = site.plan.place()
    for case in standard_cases(site):
        targets = [
            _Target(None, each.level, each.level_db, place.ground, place.exponent)
            for each in thresholds
            if each.unit == case.threshold_unit
        ]
        if targets:
            yield case, targets
