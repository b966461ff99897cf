"""The `remedy` of an exceeded row: each measure that would be enough alone."""

import math
from collections.abc import Sequence

import numpy as np

from drivers.readings import Floats
from monitor.compliance.metrics import metric_named
from monitor.compliance.periods import WHOLE_DAY
from monitor.planning.cases import Case
from monitor.planning.units import Units
from monitor.prediction.methods import Method, worst_window
from monitor.prediction.remedies import barrier_height_ft, setback_ft
from monitor.prediction.scene import Machine, Scene
from monitor.results import Document


def remedy_documents(
    case: Case, method: Method, machines: Sequence[Machine], scene: Scene, targets_db: Floats, units: Units
) -> list[Document]:
    """One for each place in `scene`, which is over its target."""
    weights = case.windows.weights
    worst = worst_window(scene, method, weights)
    cuts_db = worst.level_db - targets_db
    setbacks_ft = setback_ft(scene, method, weights, targets_db)
    heights_ft = aways_ft = hours = np.full(len(targets_db), np.nan)
    if not method.is_vibration:
        heights_ft, aways_ft = barrier_height_ft(scene, method, weights, targets_db)
    if method is Method.DETAILED:
        hours = _hours_of_work(case, machines, worst.weights)
    by_place = np.column_stack([cuts_db, setbacks_ft, hours, heights_ft, aways_ft]).tolist()
    return [_document(units, *figures) for figures in by_place]


def _document(
    units: Units, cut_db: float, further_ft: float, hours: float, height_ft: float, away_ft: float
) -> Document:
    """A measure that cannot serve is NaN. The rest are rounded to the safe side."""
    share, has_hours = 10 ** (-cut_db / 10), math.isfinite(hours)
    return {
        "cut_db": round(cut_db, 2),
        "setback": units.at_least(further_ft),
        "use_percent": math.floor(1000 * share) / 10 if has_hours else None,
        "hours_of_use": math.floor(100 * hours * share) / 100 if has_hours else None,
        "barrier_height": units.at_least(height_ft),
        "barrier_distance": units.of_feet(away_ft) if math.isfinite(height_ft) else None,
    }


def _hours_of_work(case: Case, machines: Sequence[Machine], weights: Floats) -> Floats:
    """Of the machine that works longest: in the window, or in a day for a day-night metric."""
    metric = metric_named(case.metric)
    if not metric.parts:
        return np.asarray(weights.max(axis=1) * metric.minutes / 60)
    hours = np.array([(each.schedule.hours or WHOLE_DAY).minutes / 60 for each in machines])
    return np.asarray((hours * (weights > 0)).max(axis=1))
