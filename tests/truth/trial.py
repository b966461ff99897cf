"""One seeded trial: a truth, a degraded log of it, and every window held against the oracle."""

from collections import Counter
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from drivers.readings import SECOND_NS, Flag
from monitor.compliance.assessment import Assessment
from monitor.compliance.limits import Cut, DaysInAny, Limit, Medium, Rulebook, flat_limit
from monitor.compliance.metrics import metric_named
from monitor.compliance.periods import ALL_TIME, Calendar, Hours, Schedule
from monitor.daemon.judging import StationJudge
from monitor.evidence.exclusions import exclude
from monitor.evidence.verification import alterations
from monitor.store.journal import Exclusion
from monitor.store.store import Store
from tests.truth.oracle import Truth, steady_penalty_db
from tests.truth.surveys import Log, regular_log, site_sound

# The clocks change on the second day of the first three. The last two zones are off the hour.
STARTS = [
    ("America/New_York", "2026-03-07"),
    ("America/New_York", "2026-10-31"),
    ("Australia/Lord_Howe", "2026-10-03"),
    ("Asia/Kathmandu", "2026-06-01"),
]
LENGTHS_S = [1, 5, 10, 60, 60, 90, 300, 300, 420, 600, 600, 900, 900, 1800, 3600]
DAY, NIGHT = Schedule(Hours(7 * 60, 19 * 60)), Schedule(Hours(19 * 60, 31 * 60))
# Levels are logged to 0.01 dB.
ROUNDING_DB = 0.011


def drift_s(length_s):
    return np.maximum(1, 0.03 * length_s)


def is_clear_of(stamps_s, boundaries_s, length_s):
    """A stamp that is near a boundary counts as on it, so a made-up one is either on it or well clear."""
    distance_s = np.abs(np.subtract.outer(stamps_s, boundaries_s)).min(axis=1)
    return (distance_s == 0) | (distance_s > drift_s(length_s) + 1) | (length_s == 1)


class Trial:
    def __init__(self, seed, days=2):
        self.random = random = np.random.default_rng(seed)
        zone, day = STARTS[seed % len(STARTS)]
        self.zone = ZoneInfo(zone)
        self.first_s = int(datetime.fromisoformat(day).replace(tzinfo=self.zone).timestamp())
        self.seconds = days * 86400
        self.is_vibration = seed % 7 == 6
        self.background_db = None if self.is_vibration or random.random() < 0.7 else random.uniform(55, 70)
        correction_db = random.choice([0, -6.02, 2.5])
        self.works_db = site_sound(random, self.seconds)
        self.total_db = 10 * np.log10(10 ** (self.works_db / 10) + 10 ** ((self.background_db or -300) / 10))
        self.log = self._log()
        self.exclusions = self._exclusions() if seed % 3 == 1 else []
        medium = Medium.VIBRATION if self.is_vibration else Medium.NOISE
        self.rulebook = Rulebook(
            Calendar(zone), self._limits(correction_db), 0.9, medium, correction_db=correction_db
        )

    def _log(self):
        """Rows on the clock with a drifting stamp, off it, or of mixed lengths; then gaps."""
        random = self.random
        length_s, kind = int(random.choice(LENGTHS_S)), random.integers(3)
        if kind == 0 and (length_s % 60 == 0 or 60 % length_s == 0):
            late_s = random.uniform(-1, 1) * (0.45 if length_s == 1 else 0.9 * drift_s(length_s))
            log = regular_log(self.seconds, length_s, 0, late_s)
        elif kind == 1:
            log = regular_log(self.seconds, length_s, int(random.integers(length_s)))
        else:
            # Short rows come half a minute at a time, so that no long row's stamp is near a minute.
            lengths_s = random.choice([1, 5, 10, 30, 60, 90, 300, 420, 600, 900], 2000)
            edges = np.cumsum(
                np.repeat(lengths_s, random.integers(1, 12, 2000) * np.maximum(30 // lengths_s, 1))
            )
            edges = edges[edges <= self.seconds]
            log = Log(edges[:-1], edges[1:])
        kept = np.ones(len(log.start), bool)
        for stamps in (log.start, log.end):
            kept &= is_clear_of(stamps % 60, [0, 60], log.end - log.start) | (log.end - log.start > 900)
            kept &= (stamps % 60 == 0) & is_clear_of(stamps % 900, [0, 900], log.end - log.start) | (
                log.end - log.start <= 900
            )
        if kept.mean() < 0.8:
            return self._log()
        for _ in range(random.integers(6)):
            gap_s = random.integers(self.seconds)
            kept &= (log.end <= gap_s) | (log.start >= gap_s + random.exponential(2000))
        return Log(log.start[kept], log.end[kept], log.late_s)

    def _exclusions(self):
        """On whole minutes, half of them around the loudest moments."""
        log, spans = self.log, []
        loudest = np.argsort(self.works_db)[-30:]
        for at_s in [*self.random.choice(loudest, 5), *self.random.integers(self.seconds, size=5)]:
            span = at_s // 60 * 60 + 60 * np.array([-self.random.integers(4), 1 + self.random.integers(12)])
            if all(
                is_clear_of(each, span, log.end - log.start + 60 * abs(log.late_s)).all()
                for each in (log.start, log.end)
            ):
                spans.append(span.clip(0).tolist())
        return spans

    def _limits(self, correction_db):
        def limit(metric, level_db, **keys):
            level_db = round(level_db + correction_db + self.random.uniform(-3, 3), 1)
            if self.background_db and metric.startswith(("leq", "ld", "cnel")):
                # A limit's background is in the terms of its own metric.
                keys["background_db"] = self.background_db + steady_penalty_db(metric.removesuffix("_30d"))
            return Limit(f"{metric} {level_db}", metric, level_db, **keys)

        if self.is_vibration:
            return (flat_limit("ppv", 10 ** ((84 + correction_db) / 20 - 3)),)
        return (
            *(limit(metric, 69) for metric in ("leq_15min", "leq_1h", "leq_8h", "leq_24h")),
            limit("leq_1h", 70, cut=Cut.ROLLING),
            limit("leq_10h", 68, schedule=Schedule(Hours(8 * 60, 18 * 60)), days_in_any=DaysInAny(2, 2)),
            *(limit(metric, 75) for metric in ("ldn", "cnel", "lden")),
            limit("ldn_30d", 63),
            limit("leq_24h_30d", 57),
            limit("lmax", 86, schedule=DAY),
            limit("lmax", 82, schedule=NIGHT),
            limit("lmax_15min", 80),
            limit("l10_20min", 72),
            limit("l90_1h", 61),
        )

    def windows(self):
        """From a store where there are exclusions, with a card that fills some gaps; otherwise as from files."""
        highest_db = np.quantile(self.total_db, 1 - 5e-5) if self.random.random() < 0.4 else np.inf
        options = {
            "highest_db": highest_db,
            "extremes": self.random.random() < 0.8,
            "is_vibration": self.is_vibration,
        }
        levels = self.log.levels(self.first_s, self.total_db, **options)
        self.counts = self.log.spans(self.seconds)
        if not self.exclusions:
            assessment = Assessment(self.rulebook)
            for rows in np.array_split(np.arange(len(levels)), 3)[::-1]:
                assessment.add(levels[rows])
            return assessment.windows()
        with Store(Path(), in_memory=True) as store:
            store.now_ns = lambda: (self.first_s + self.seconds + 3 * 86400) * SECOND_NS
            store.rulebooks.adopt("s", self.rulebook, 0)
            store.add("s", levels)
            if (self.log.end - self.log.start).max() <= 10 and not self.log.late_s and not self.is_vibration:
                card = regular_log(self.seconds, 300)
                store.add("s", card.levels(self.first_s, self.total_db, **options))
                self.counts |= card.spans(self.seconds)
            judge = StationJudge(store, "s", lambda *_: None)
            for spans in (self.exclusions[:-2], self.exclusions[-2:]):
                for start_s, end_s in spans:
                    span_ns = ((self.first_s + each) * SECOND_NS for each in (start_s, end_s))
                    exclude(store, "s", *span_ns, "consultant", Exclusion("siren"))
                    self.counts[start_s:end_s] = False
                while judge.judge_some_backlog(store.now_ns()):
                    pass
            assert alterations(store) == []
            return [each.window for each in store.windows.during("s", ALL_TIME)]

    def contradictions(self):
        """Each window whose bounds or verdict the truth contradicts, and a count of verdicts."""
        windows = [window for window in self.windows() if window.limit]
        self._works, self._total = (
            Truth(self.first_s, level_db + self.rulebook.correction_db, self.counts)
            for level_db in (self.works_db, self.total_db)
        )
        found = [(why, window) for window in windows if (why := self._fault(window, windows))]
        return found, Counter(window.verdict.value for window in windows)

    def _fault(self, window, windows):
        true, limit = self._true(window), window.limit
        if (window.verdict == "insufficient_data") != bool(window.reason):
            return "the reason"
        if true is None:
            return window.verdict in ("compliant", "exceeded") and window.value is not None and "no truth"
        slack = true * 1e-4 if self.is_vibration else ROUNDING_DB * (2 if limit.background_db else 1)
        if true < (window.at_least or -np.inf) - slack or true > (window.at_most or np.inf) + slack:
            return f"{true} is out of bounds"
        if window.verdict == "compliant" and limit.is_over(true - slack, window.limit_value):
            return f"{true} did not comply"
        if window.verdict == "exceeded" and not limit.is_over(true + slack, window.limit_value):
            return not self._is_booked_once(window, windows) and f"{true} did not exceed"
        return None

    def _is_booked_once(self, window, windows):
        """A maximum that was in a straddling row, in a window beside this one that is not exceeded for it too."""
        start_s, end_s = (minute * 60 - self.first_s for minute in window.slot)
        log = self.log
        for row in np.flatnonzero(
            (log.start < end_s) & (log.end > start_s) & ((log.start < start_s) | (log.end > end_s))
        ):
            at_s = (
                self.first_s + log.start[row] + self._total.level_db[log.start[row] : log.end[row]].argmax()
            )
            level = self._as_unit(self._total.maximum(at_s, at_s + 1) or 0)
            holders = [
                w for w in windows if w.metric == window.metric and w.slot.start <= at_s // 60 < w.slot.end
            ]
            if window.flags & Flag.OVERLOAD and level > window.value:
                return True
            if abs(level - window.value) < 0.02:
                is_twice = any(w.verdict == "exceeded" and w.value == window.value for w in holders)
                return not is_twice and all(w.limit.is_over(level + 0.02, w.limit.level) for w in holders)
        return False

    def _as_unit(self, level_db):
        return 10 ** (level_db / 20 - 3) if self.is_vibration else level_db

    def _true(self, window):
        start_s, end_s = (minute * 60 for minute in window.slot)
        truth = self._works if window.limit.background_db else self._total
        if window.metric == "days_over":
            days = [truth.leq(*self._shift(start_s, back)) for back in (0, 1)]
            is_judged = [truth.seconds(*self._shift(start_s, back)) >= 32400 for back in (0, 1)]
            return (
                sum(window.limit.is_over(each, window.limit.level) for each in days)
                if all(is_judged)
                else window.value
            )
        metric = metric_named(window.metric)
        if metric.parts:
            day = datetime.fromtimestamp(start_s, self.zone).date()
            return truth.day_night(metric.daily or metric.name, day, self.zone, 30 if metric.daily else 1)
        if window.limit.cut is Cut.ROLLING:
            return truth.loudest_leq(start_s - 59 * 60, end_s, 3600)
        if window.metric == "leq_8h":
            return truth.loudest_leq(start_s, end_s, 8 * 3600)
        if metric.percent_of_time:
            return truth.percentile(start_s, end_s, metric.percent_of_time)
        local_hours = {datetime.fromtimestamp(at_s, self.zone).hour for at_s in (start_s, end_s)}
        # A maximum is not carried across 07:00 or 19:00, where its limit changes.
        if not (window.metric == "lmax" and local_hours & {7, 19}):
            start_s, end_s = self._own_row(start_s, end_s, metric)
        if metric.quantity == "laeq":
            return truth.leq(start_s, end_s)
        return (level_db := truth.maximum(start_s, end_s)) and self._as_unit(level_db)

    def _shift(self, start_s, days_back):
        start = datetime.fromtimestamp(start_s, self.zone) - days_back * np.timedelta64(1, "D").item()
        return int(start.timestamp()), int(start.timestamp()) + 36000

    def _own_row(self, start_s, end_s, metric):
        """Where rows are as long as the metric, the window stands for the row whose middle it holds."""
        start, end = self.log.start + self.first_s, self.log.end + self.first_s
        touching = np.flatnonzero((start < end_s) & (end > start_s))
        touching = [
            row
            for row in touching[:99]
            if self._total.seconds(max(start[row], start_s), min(end[row], end_s))
        ]
        if end_s - start_s == metric.minutes * 60 and all(
            end[row] - start[row] == end_s - start_s for row in touching
        ):
            for row in touching:
                if start_s <= (start[row] + end[row]) // 2 < end_s:
                    return int(start[row]), int(end[row])
        return start_s, end_s
