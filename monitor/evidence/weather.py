"""Exclusions for wind and rain, which make noise of their own on a microphone."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drivers.files.weather import RAIN_RATE, WIND
from drivers.readings import Bools, Levels
from monitor.compliance.coverage import Covered, between
from monitor.compliance.periods import ALL_TIME
from monitor.evidence.exclusions import exclude
from monitor.store.journal import Exclusion
from monitor.store.store import Store

_SOURCE = "weather"


@dataclass(frozen=True)
class Thresholds:
    """Equal is not over."""

    wind_m_s: float
    rain_mm_h: float

    def windy(self, rows: Levels) -> Bools:
        return rows.column(WIND).round(6) > round(self.wind_m_s, 6)

    def wet(self, rows: Levels) -> Bools:
        return rows.column(RAIN_RATE).round(6) > round(self.rain_mm_h, 6)


class Spell(NamedTuple):
    start_ns: int
    end_ns: int
    reason: str


def new_spells(store: Store, station: str, rows: Levels, thresholds: Thresholds, origin: str) -> list[Spell]:
    """Bad weather that is past, and that no earlier file has excluded. What was withdrawn since stays so."""
    earlier = [
        (each.start_ns, each.end_ns)
        for each in store.journal.during(Exclusion, station, ALL_TIME)
        if each.body.source == _SOURCE
    ]
    bad = between(rows[thresholds.windy(rows) | thresholds.wet(rows)], 0, store.now_ns())
    bad = Covered.of(*np.array(earlier, np.int64).reshape(-1, 2).T).outside(bad)
    return [
        Spell(int(run.start_ns[0]), int(run.end_ns[-1]), f"{_figures(run, thresholds)}, from {origin}")
        for run in _runs(bad)
    ]


def exclude_spells(store: Store, station: str, spells: list[Spell], author: str) -> None:
    for spell in spells:
        exclude(store, station, spell.start_ns, spell.end_ns, author, Exclusion(spell.reason, _SOURCE))


def _runs(rows: Levels) -> Iterator[Levels]:
    breaks = np.flatnonzero(rows.start_ns[1:] != rows.end_ns[:-1]) + 1
    for run in np.split(np.arange(len(rows)), breaks):
        if len(run):
            yield rows[run]


def _figures(run: Levels, thresholds: Thresholds) -> str:
    figures = []
    if thresholds.windy(run).any():
        highest = np.nanmax(run.column(WIND))
        figures.append(f"wind up to {highest:.3g} m/s (over {thresholds.wind_m_s:.3g} m/s)")
    if thresholds.wet(run).any():
        fallen_mm = np.nansum(run.column(RAIN_RATE) * run.duration_s) / 3600
        over = f" (over {thresholds.rain_mm_h:.3g} mm/h)" if thresholds.rain_mm_h else ""
        figures.append(f"{fallen_mm:.3g} mm of rain{over}")
    return " and ".join(figures)
