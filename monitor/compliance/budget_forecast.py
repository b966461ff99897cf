"""From an open window's readings to its budget, and the rule for when that deserves a warning."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from monitor.compliance.bounds import allowed_with_background, with_background
from monitor.compliance.budget import Budget
from monitor.compliance.budget_accounts import FixedAccount, Share, SlidingAccount
from monitor.compliance.limits import Limit, Rounding, Rulebook
from monitor.compliance.metrics import Kind, metric_named
from monitor.compliance.periods import Span
from monitor.compliance.rollup import Minutes
from monitor.compliance.slots import Slot
from monitor.compliance.verdicts import DAYS_OVER, Verdict, Window
from monitor.signal.decibels import leq

_ENERGY_KINDS = (Kind.LEQ, Kind.DAY_NIGHT, Kind.LONG_TERM)
_RECENT_MINUTES = 10
_LEAST_NOTICE_MINUTES = 2
_SHORTEST_WARNED_MINUTES = 10
# These two were tuned on real logs. docs/budget.md has the method and the results.
_SUSTAINED_MINUTES = 20
_LOOK_AHEAD_MINUTES = 120
_STEPS_PAST_THE_LIMIT = {Rounding.UP: 0.0, Rounding.NEAREST: 0.499, Rounding.DOWN: 0.999}

Account = FixedAccount | SlidingAccount


class Forecast:
    """For one open window. `minutes` are the station's own, and `now` is the first minute that is not over."""

    def __init__(
        self, window: Window, limit: Limit, slot: Slot, rulebook: Rulebook, minutes: Minutes, now: int
    ):
        self._window, self._limit, self._slot, self._rulebook = window, limit, slot, rulebook
        self._minutes = minutes = minutes.in_steps()
        self._length = slot.sliding_minutes or slot.span.minutes
        self._may_warn = window.verdict is not Verdict.EXCEEDED and self._length >= _SHORTEST_WARNED_MINUTES
        self._now_s = max(now, slot.reach.start) * 60.0
        if len(minutes.minute):
            self._now_s = max(self._now_s, int(minutes.minute[-1]) * 60 + float(minutes["laeq_seconds"][-1]))
        self._now = int(self._now_s + 1e-6) // 60

    def fixed(self, shares: Sequence[Share]) -> Budget:
        whole_s = sum(share.total.length_s for share in shares)
        return self._budget(partial(FixedAccount.of, shares, self._now_s), whole_s)

    def sliding(self, until: int) -> Budget:
        """Stretches count if they end by the minute `until`."""
        reach = Span(self._slot.reach.start, until)
        account = partial(SlidingAccount.of, self._minutes, reach, self._length, self._now_s)
        return self._budget(account, self._slot.reach.minutes * 60)

    def _budget(self, account_with: Callable[[bool], Account], whole_s: float) -> Budget:
        end_s = self._slot.span.end * 60
        coverage_at_best = self._window.coverage + (end_s - self._now_s) / whole_s
        is_partial = coverage_at_best < self._rulebook.min_coverage - 1e-9
        account, allowed = (
            account_with(False),
            10 ** (_allowed_db(self._limit, self._rulebook.correction_db) / 10),
        )
        hold, recent_db = account.hold(allowed), self._recent_db()
        reached_s = account.reached_s(allowed, 10 ** (recent_db / 10)) if hold and recent_db else None
        warning = is_too_late = False
        if self._may_warn and recent_db and (hold is None or reached_s is not None):
            provable, sustained = account_with(True) if is_partial else account, self._sustained_energy()
            warning = sustained > 0 and self._is_over_within(provable, sustained, _LOOK_AHEAD_MINUTES)
            is_too_late = self._is_over_within(provable, 10 ** (recent_db / 10), _LEAST_NOTICE_MINUTES)
        return Budget(
            used=account.spent / allowed,
            recent_db=recent_db,
            reached_s=None if reached_s is None else int(reached_s),
            hold_db=math.floor(1000 * math.log10(hold[0]) + 1e-6) / 100 if hold else None,
            hold_until_s=int(hold[1]) if hold else end_s,
            is_partial=is_partial,
            warning=warning,
            is_too_late=is_too_late,
        )

    def _recent_db(self) -> float | None:
        back = max(1, min(_RECENT_MINUTES, self._length // 5))
        recent = self._minutes.during(Span(self._now - back, self._now + 1))
        return leq(recent.total("exposure"), recent.total("seconds"))

    def _sustained_energy(self) -> float:
        """Over the last whole minutes, without the loudest. Zero until at least half of them were measured."""
        back = min(_SUSTAINED_MINUTES, self._length // 2)
        past = self._minutes.during(Span(self._now - back, self._now))
        exposure, seconds = past["exposure"], past["seconds"]
        if past.total("seconds") < back * 30:
            return 0
        loudest = exposure.argmax()
        return float((exposure.sum() - exposure[loudest]) / (seconds.sum() - seconds[loudest]))

    def _is_over_within(self, account: Account, energy: float, minutes: int) -> bool:
        at_station_db = _passed_db(self._limit) - self._rulebook.correction_db
        passed = 10 ** (with_background(at_station_db, self._limit.background_db) / 10)
        at_s = self._now_s if account.spent >= passed else account.reached_s(passed, energy)
        return at_s is not None and at_s <= self._now_s + minutes * 60


def _passed_db(limit: Limit) -> float:
    """The highest value that is not over the limit once it is rounded."""
    steps = math.floor(round(limit.level / limit.precision, 6))
    return (steps + _STEPS_PAST_THE_LIMIT[limit.rounding]) * limit.precision


def _allowed_db(limit: Limit, correction_db: float) -> float:
    """As the station reads it, with its background. Advice never counts on rounding to save it."""
    return allowed_with_background(min(limit.level, _passed_db(limit)) - correction_db, limit.background_db)


def is_energy(window: Window) -> bool:
    return window.metric != DAYS_OVER and metric_named(window.metric).kind in _ENERGY_KINDS


def share_used(window: Window, correction_db: float) -> float:
    """For an energy window, whether open or closed."""
    limit = window.limit
    if window.budget:
        return window.budget.used
    if not limit or window.value is None or window.measured is None or window.superseded:
        return 0
    total_db = window.value - correction_db if limit.background_db is None else window.measured
    return 10 ** ((total_db - _allowed_db(limit, correction_db)) / 10)
