"""One row for each phase, receptor, metric and limit, with each machine's share and the remedies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from drivers.readings import Bools, Floats
from monitor.compliance.verdicts import Verdict
from monitor.planning.cases import Case, Group, flattened, tables_of, target_db, unit_of
from monitor.planning.remedies import remedy_documents
from monitor.planning.units import Units
from monitor.prediction.methods import Method, Worst, worst_window
from monitor.prediction.scene import Scene
from monitor.results import Document
from monitor.settings.site import Site
from monitor.signal.decibels import to_level

_SAME_DB = 1e-6


@dataclass(frozen=True, eq=False)
class _Outcome:
    """A case at each receptor of a group."""

    case: Case
    scene: Scene
    worst: Worst | None
    level_db: Floats


def prediction_rows(site: Site, scene: Scene, groups: Sequence[Group], detail: bool) -> list[Document]:
    """By phase and then by receptor. Phases that add come after those that stand alone."""
    by_phase: dict[tuple[str, ...], list[tuple[int, Document]]] = {(phase.name,): [] for phase in site.phases}
    for group in groups:
        outcomes = list(_outcomes(scene.at(group.receptors), group.cases))
        for outcome, wanted in _worth_a_row(outcomes):
            if len(members := np.flatnonzero(wanted)):
                rows = _Rows(site, group, outcome, members.tolist()).documents(detail)
                listed = by_phase.setdefault(outcome.case.windows.phases, [])
                listed += zip(group.receptors[members].tolist(), rows, strict=True)
    return [row for listed in by_phase.values() for _, row in sorted(listed, key=lambda each: each[0])]


def _outcomes(scene: Scene, cases: Sequence[Case]) -> Iterator[_Outcome]:
    parts: dict[bytes, Scene] = {}
    for case in cases:
        if (key := case.windows.machines.tobytes()) not in parts:
            parts[key] = scene.only(case.windows.machines)
        worst = worst_window(parts[key], case.method, case.windows.weights) if case.method else None
        level_db = worst.level_db + case.offset_db if worst else np.zeros(len(scene.distance_ft))
        yield _Outcome(case, parts[key], worst, level_db)


def _worth_a_row(outcomes: Sequence[_Outcome]) -> Iterator[tuple[_Outcome, Bools]]:
    """Leaves out what another row already says.

    That is the lesser of two methods, a level that also has a row with a limit, and phases that together
    give no more than one of them alone.
    """
    alike: dict[tuple[str, str | None], list[_Outcome]] = {}
    for outcome in outcomes:
        alike.setdefault((outcome.case.metric, outcome.case.period), []).append(outcome)
    for outcome in outcomes:
        case, wanted = outcome.case, np.ones(len(outcome.level_db), np.bool_)
        for rival in alike[case.metric, case.period]:
            other, lead_db = rival.case, outcome.level_db - rival.level_db
            if other.windows.phases != case.windows.phases:
                if other.limit == case.limit and set(other.windows.phases) < set(case.windows.phases):
                    wanted &= lead_db > _SAME_DB
            elif other.limit == case.limit and other.method != case.method:
                wanted &= (lead_db > _SAME_DB) if case.method is Method.DETAILED else (lead_db >= -_SAME_DB)
            elif case.limit is None and other.limit is not None and other.method == case.method:
                wanted &= lead_db > _SAME_DB
        yield outcome, wanted


class _Rows:
    """One case's rows, for some `members` of a group."""

    def __init__(self, site: Site, group: Group, outcome: _Outcome, members: list[int]) -> None:
        self._outcome, self._case, self._members = outcome, outcome.case, members
        self._units = Units(site.site.units)
        self._machines = self._case.machines_of(site.plan.machines)
        self._ids = [site.receptors[group.receptors[member]].id for member in members]
        number = self._case.limit
        self._limits = [None if number is None else flattened(group.limits[each][number]) for each in members]

    def documents(self, detail: bool) -> list[Document]:
        case, shared = self._case, self._shared()
        rows = []
        values = self._values(self._outcome.level_db[self._members]).tolist()
        for receptor, value, limit in zip(self._ids, values, self._limits, strict=True):
            row = shared | {"receptor": receptor, "value": self._shown(value) if case.method else None}
            if limit:
                row |= {"limit": self._shown(limit.level), "criterion": limit.criterion}
                if case.method:
                    verdict = Verdict.EXCEEDED if limit.is_over(value, limit.level) else Verdict.COMPLIANT
                    row["verdict"] = verdict.value
            rows.append(row)
        if case.method and self._outcome.worst:
            self._add_remedies(rows, case.method)
            if detail:
                self._add_shares(rows, case.method, self._outcome.worst)
        return rows

    def _shared(self) -> Document:
        case = self._case
        first, last = self._dates()
        return {
            "phase": case.phase,
            "receptor": None,
            "metric": case.metric,
            "period": case.period,
            "value": None,
            "unit": unit_of(case, self._units),
            "limit": None,
            "verdict": None,
            "criterion": None,
            "method": case.method and case.method.value,
            "from": iso_date(first),
            "to": iso_date(last),
            "tables": tables_of(self._machines, case.is_vibration),
            "note": "; ".join(self._notes()) or None,
            "remedy": None,
        }

    def _dates(self) -> tuple[date, date]:
        """A phase's own, or those on which phases share a window. An end that no machine has stays open."""
        firsts = [each.schedule.first for each in self._machines]
        lasts = [each.schedule.last for each in self._machines]
        if not self._case.is_joint:
            return min(firsts), max(lasts)
        return (
            date.min if max(firsts) == date.min else self._case.windows.first,
            date.max if min(lasts) == date.max else self._case.windows.last,
        )

    def _notes(self) -> Iterator[str]:
        if self._case.note:
            yield self._case.note
        if self._case.is_vibration:
            return
        if any(each.noise and not each.noise.confirmed for each in self._machines):
            yield "rests on unconfirmed figures"
        if silent := [each.name for each in self._machines if not each.noise]:
            yield f"leaves out {', '.join(silent)}, whose noise is not known"

    def _values(self, level_db: Floats) -> Floats:
        """In the limits' units."""
        return 10 ** (level_db / 20) if self._case.is_velocity else level_db

    def _shown(self, value: float) -> float:
        return self._units.of_mm_s(value) if self._case.is_velocity else round(value, 2)

    def _add_shares(self, rows: list[Document], method: Method, worst: Worst) -> None:
        is_joint = self._case.is_joint
        names = [f"{each.phase}: {each.name}" if is_joint else each.name for each in self._machines]
        energies = worst.energies[self._members]
        values = self._values(to_level(energies) + self._case.offset_db).tolist()
        percents = (100 * energies / energies.sum(axis=1, keepdims=True)).round(1).tolist()
        orders = np.argsort(-energies, axis=1, kind="stable").tolist()
        counts = np.count_nonzero(energies, axis=1).tolist()
        for row, value, percent, order, count in zip(rows, values, percents, orders, counts, strict=True):
            row["shares"] = [
                {
                    "machine": names[n],
                    "value": self._shown(value[n]),
                    "percent": percent[n] if method.adds else None,
                }
                for n in order[:count]
            ]

    def _add_remedies(self, rows: list[Document], method: Method) -> None:
        over = [
            (row, member, target_db(limit, self._case))
            for row, member, limit in zip(rows, self._members, self._limits, strict=True)
            if limit and row["verdict"] == Verdict.EXCEEDED
        ]
        if not over:
            return
        exceeded, members, targets_db = zip(*over, strict=True)
        scene = self._outcome.scene.at(np.array(members))
        remedies = remedy_documents(
            self._case, method, self._machines, scene, np.array(targets_db), self._units
        )
        for row, remedy in zip(exceeded, remedies, strict=True):
            row["remedy"] = remedy


def iso_date(day: date) -> str | None:
    return None if day in (date.min, date.max) else day.isoformat()
