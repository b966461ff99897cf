"""What there is to predict: each metric and limit, for each phase and each set of phases that add."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from drivers.readings import Ints
from drivers.vibration import PVS, VDB
from monitor.compliance.limits import CURVE_LEVEL, Limit, Medium
from monitor.compliance.metrics import Kind, metric_named
from monitor.compliance.noise_presets import LandUse
from monitor.planning.units import Units
from monitor.prediction.methods import Method
from monitor.prediction.scene import Machine
from monitor.prediction.timetable import Question, Timetable, Windows
from monitor.settings.receptors import Receptor
from monitor.settings.site import Site

LMAX_SUM = "lmax_sum"
_BY_PERIOD = ("leq_1h", "leq_8h")
# What a metric adds to the level that the method gives, and what the reader must know about that.
_STAND_INS = {
    "l10": (3.0, "L10 is taken as Leq + 3 dB, an unconfirmed rule from RCNM"),
    PVS: (10 * math.log10(3), "an upper bound: the PPV on all three axes at once"),
}


@dataclass(frozen=True, eq=False)
class Case:
    """`limit` is a place in each receptor's list of limits. `method` is None for a metric that has none."""

    windows: Windows
    metric: str
    period: str | None
    limit: int | None
    method: Method | None
    offset_db: float = 0.0
    note: str | None = None

    @cached_property
    def phase(self) -> str:
        return " + ".join(self.windows.phases)

    @property
    def is_velocity(self) -> bool:
        return self.method is Method.PPV

    @property
    def is_vibration(self) -> bool:
        return self.method is not None and self.method.is_vibration

    @property
    def is_joint(self) -> bool:
        return len(self.windows.phases) > 1

    @property
    def threshold_unit(self) -> str:
        """That of the thresholds which it can be held against."""
        return "mm/s" if self.is_velocity else "VdB" if self.is_vibration else "dBA"

    def machines_of(self, machines: Sequence[Machine]) -> list[Machine]:
        return [machines[index] for index in self.windows.machines]


@dataclass(frozen=True, eq=False)
class Group:
    """Receptors whose limits differ only in their levels, so that they share their windows."""

    receptors: Ints
    limits: list[tuple[Limit, ...]]
    cases: list[Case]


def groups_of(site: Site) -> list[Group]:
    timetable = Timetable(site.plan.machines, site.calendar)
    alike: dict[tuple[tuple[Limit, ...], str], dict[int, tuple[Limit, ...]]] = {}
    for number, receptor in enumerate(site.receptors):
        limits = tuple(limit for medium in Medium for limit in site.limits_at(receptor, medium))
        shapes = tuple(replace(limit, level=0, warning=None, stop_work=None) for limit in limits)
        alike.setdefault((shapes, _long_term(receptor)), {})[number] = limits
    return [
        Group(np.array(list(members)), list(members.values()), _cases(site.plan.machines, timetable, *kind))
        for kind, members in alike.items()
    ]


def standard_cases(site: Site, long_term: str = "ldn_30d") -> list[Case]:
    """For a place without limits."""
    return _cases(site.plan.machines, Timetable(site.plan.machines, site.calendar), (), long_term)


def flattened(limit: Limit) -> Limit:
    """A prediction has no frequency, so a curve is held at its lowest point."""
    return limit.scaled(limit.curve.lowest_mm_s / CURVE_LEVEL) if limit.curve else limit


def unit_of(case: Case, units: Units) -> str:
    if case.is_velocity:
        return units.velocity
    return "dBA" if case.method is Method.SUM else metric_named(case.metric).unit


def tables_of(machines: Iterable[Machine], is_vibration: bool) -> str:
    sources = (each.source(is_vibration) for each in machines)
    return "; ".join(dict.fromkeys(source.table for source in sources if source))


def target_db(limit: Limit, case: Case) -> float:
    """What the method's own level must come down to. A limit between two steps of rounding holds at the lower."""
    level = limit.level
    if limit.is_over(level, level):
        level = max(math.floor(level / limit.precision), 1) * limit.precision
    return (20 * math.log10(max(level, 1e-6)) if case.is_velocity else level) - case.offset_db


def _long_term(receptor: Receptor) -> str:
    return "leq_24h_30d" if receptor.land_use in (LandUse.COMMERCIAL, LandUse.INDUSTRIAL) else "ldn_30d"


def _cases(
    machines: Sequence[Machine], timetable: Timetable, limits: Sequence[Limit], long_term: str
) -> list[Case]:
    by_period = [Limit("", metric, 0, period=period) for metric in _BY_PERIOD for period in ("day", "night")]
    standard = [*by_period, *(Limit("", metric, 0) for metric in (long_term, "lmax", "ppv", VDB))]
    asked = [*limits, *standard]
    found = [
        case
        for question, listed in timetable.windows(asked).items()
        for windows in listed
        for case in _cases_for(question, asked[question.limit], windows)
        if _gives_a_level(case, machines)
    ]
    phases = list(dict.fromkeys(machine.phase for machine in machines))
    leading = [*_BY_PERIOD, long_term, "lmax", LMAX_SUM]

    def order(case: Case) -> tuple[object, ...]:
        by_phase = case.is_joint, [phases.index(name) for name in case.windows.phases]
        rank = leading.index(case.metric) if case.metric in leading else len(leading) + case.is_vibration
        by_limit = case.limit is None, case.limit or 0
        return by_phase, rank, case.metric, case.period or "", by_limit

    return sorted(found, key=order)


def _cases_for(question: Question, limit: Limit, windows: Windows) -> Iterator[Case]:
    metric = metric_named(limit.metric)
    offset_db, stand_in = _STAND_INS.get(limit.metric.partition("_")[0], (0.0, None))
    notes = [stand_in] if stand_in else []
    if limit.curve:
        notes.append("the frequency is not known, so the limit is the curve's lowest point")
    if limit.days_in_any:
        notes.append("judged on the worst day, without the days over that are allowed")
    number = question.limit if limit.criterion else None
    case = Case(windows, limit.metric, question.period, number, None, offset_db, "; ".join(notes) or None)
    if metric.kind is Kind.VIBRATION:
        yield replace(case, method=Method.VDB if limit.metric == VDB else Method.PPV)
    elif metric.quantity == "lcpeak" or (metric.kind is Kind.PERCENTILE and not offset_db):
        yield replace(case, note="the method cannot predict this metric")
    elif metric.kind is Kind.MAXIMUM:
        yield replace(case, method=Method.LOUDEST)
        if not limit.criterion:
            yield replace(case, metric=LMAX_SUM, method=Method.SUM)
    elif not question.is_mean:
        yield replace(case, method=Method.GENERAL)
    # Many machines can outweigh the loudest two, so a project's own hourly limit faces both methods.
    elif limit.metric != "leq_1h" or limit.criterion not in ("", "fta-general"):
        yield replace(case, method=Method.DETAILED)


def _gives_a_level(case: Case, machines: Sequence[Machine]) -> bool:
    if case.is_joint:
        return case.method is not None and case.method.adds
    return any(each.source(case.is_vibration) for each in case.machines_of(machines))
