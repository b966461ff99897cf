"""An hour of pile driving is one episode, with a count and its worst blow."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from drivers.readings import MINUTE_NS, Bools
from drivers.vibration import BLOWS
from monitor.compliance.limits import Limit, Tier
from monitor.compliance.peaks import Governing, Peak

# Longer than it takes to pitch the next pile or splice one.
PAUSE_NS = 15 * MINUTE_NS


@dataclass(frozen=True)
class Episode:
    """Readings over a limit or its warning level, with no pause longer than PAUSE_NS."""

    start_ns: int
    end_ns: int
    tier: Tier
    blows: int
    worst: Peak


def episodes_in(readings: Governing, limit: Limit, among: Bools) -> tuple[Episode, ...]:
    lowest = limit.level if limit.warning is None else limit.warning
    ratio = readings.value / readings.scale
    rows = np.flatnonzero(among & (ratio > lowest - limit.precision / readings.scale))
    # Only readings within a rounding step of the level need the exact comparison.
    is_clear = ratio[rows] > lowest + limit.precision / readings.scale[rows]
    rows = rows[
        [
            bool(clear) or _tier(readings.peak(row), limit) > Tier.NONE
            for row, clear in zip(rows.tolist(), is_clear, strict=True)
        ]
    ]
    if not len(rows):
        return ()
    levels = readings.levels
    pauses = np.flatnonzero(levels.start_ns[rows[1:]] - levels.end_ns[rows[:-1]] > PAUSE_NS) + 1
    episodes = []
    for run in np.split(rows, pauses):
        worst = readings.peak(int(run[ratio[run].argmax()]))
        # An instrument that gives only a peak for each interval cannot tell blows apart.
        blows = max(1, int(np.nan_to_num(levels.column(BLOWS)[run], nan=1).sum()))
        start_ns, end_ns = int(levels.start_ns[run[0]]), int(levels.end_ns[run[-1]])
        episodes.append(Episode(start_ns, end_ns, _tier(worst, limit), blows, worst))
    return tuple(episodes)


def _tier(peak: Peak, limit: Limit) -> Tier:
    return limit.scaled(peak.scale).tier(peak.value)


def joined(episodes: Iterable[Episode]) -> list[Episode]:
    """Windows cut episodes apart. This puts them together again."""
    whole: list[Episode] = []
    for episode in sorted(episodes, key=lambda each: each.start_ns):
        if whole and episode.start_ns - whole[-1].end_ns <= PAUSE_NS:
            before = whole.pop()
            worst = max(before.worst, episode.worst, key=lambda peak: peak.value / peak.scale)
            tier, blows = max(before.tier, episode.tier), before.blows + episode.blows
            episode = Episode(before.start_ns, max(before.end_ns, episode.end_ns), tier, blows, worst)
        whole.append(episode)
    return whole
