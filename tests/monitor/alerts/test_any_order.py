"""Ordinary events in any order, on a made-up clock: every exceedance reaches each person, once."""

from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from drivers.readings import MINUTE_NS, SECOND_NS
from monitor.alerts.outcomes import Outcome
from monitor.compliance.periods import ALL_TIME
from monitor.daemon.pipeline import judge_backlog
from monitor.evidence.exclusions import exclude, withdraw
from monitor.evidence.logbook import acknowledge
from monitor.evidence.rejudging import Correction, rejudge
from monitor.evidence.verification import alterations
from monitor.store.journal import Acknowledgement, Exclusion, Mute
from monitor.store.store import Store
from tests.support.delivery import FakeDelivery
from tests.support.levels import at, series, shaking
from tests.support.sites import Replay, make_site

START = at("2026-03-02 10:00")
STATIONS = ("north", "footing")
PEOPLE = ("a@example.org", "b@example.org", "hook")
REST = """
[[station]]
id = "footing"
receptor = "elm"
measures = "vibration"
[[notify]]
name = "mail"
url = "mailto://127.0.0.1:9?from=leqd@example.org&to=a@example.org,b@example.org"
[[notify]]
name = "hook"
url = "json://127.0.0.1:9"
tiers = ["exceeded"]
[[notify]]
name = "manager"
url = "json://127.0.0.1:9/manager"
escalate_after = "10 min"
"""
LIMITS = """limits = [
  {{ name = "hour", metric = "leq_1h", limit = {0} }},
  {{ name = "short", metric = "leq_10min", limit = {0}, warning = 68, stop_work = 95 }},
  {{ name = "bang", metric = "lmax_20min", limit = {1} }},
  {{ name = "ground", metric = "ppv", limit = "{2} mm/s" }},
]"""
# A level for each station: quiet, near a limit, over the lower limits, over all, and over the stop-work level.
LOUDNESS = [(55, 0.2), (72, 4.5), (84, 6), (92, 9), (111, 9)]
loudness, stations = st.sampled_from(LOUDNESS), st.sampled_from(STATIONS)
picks = st.integers(0, 1000)


class Site(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = TemporaryDirectory()
        self.store = Store(Path(self.folder.name), in_memory=True)
        self.exclusions, self.gaps, self.muted_until_ns = [], [], 0
        self.site = self._site(False)
        self.replay = Replay(self.site, self.store, START)
        self.delivery = FakeDelivery(self.site, self.store)
        self.readings((84, 6), 25)

    def _site(self, is_relaxed):
        limits = LIMITS.format(*((88, 100, 8) if is_relaxed else (75, 85, 5)))
        return make_site(Path(self.folder.name), receptor=limits, rest=REST)

    @property
    def now_ns(self):
        return self.replay.now_ns

    def _exceedances(self):
        return [each for name in STATIONS for each in self.store.exceedances.during(name, ALL_TIME)]

    def _add(self, start_ns, minutes, levels, is_live):
        level_db, ppv_mm_s = levels
        self.store.add("north", series(start_ns, [level_db] * minutes, lafmax=level_db + 3), is_live)
        self.store.add("footing", shaking(start_ns + 10 * SECOND_NS, [ppv_mm_s] * 2), is_live)

    def _pass(self, minutes):
        self.replay.tick(self.now_ns + minutes * MINUTE_NS, STATIONS)

    def _begin_sends(self):
        """Nothing escalates that is acknowledged or withdrawn."""
        under_way = set(map(id, self.delivery.under_way))
        for send in self.delivery.begin():
            for alert in send.message.alerts if id(send) not in under_way else ():
                if alert.exceedance_id and alert.kind != "withdrawal":
                    assert self.store.exceedances.by_id(alert.exceedance_id).is_standing
                    is_seen = self.store.journal.about(Acknowledgement, alert.exceedance_id)
                    assert not (is_seen and send.recipient.route == "manager")

    def _deliver(self):
        self._begin_sends()
        while self.delivery.under_way:
            self.delivery.finish()
            self._begin_sends()

    @rule(levels=loudness, minutes=st.sampled_from([1, 4, 10, 25]))
    def readings(self, levels, minutes):
        while minutes:
            step = min(minutes, 5)
            start_ns, self.replay.now_ns = self.now_ns, self.now_ns + step * MINUTE_NS
            self._add(start_ns, step, levels, is_live=True)
            self._pass(0)
            minutes -= step
        self._deliver()

    @rule(minutes=st.sampled_from([3, 20]))
    def outage(self, minutes):
        self.gaps.append((self.now_ns, minutes))
        self._pass(minutes)

    @precondition(lambda self: self.gaps)
    @rule(pick=picks, levels=loudness)
    def import_a_card(self, pick, levels):
        self._add(*self.gaps.pop(pick % len(self.gaps)), levels, is_live=False)
        for station in STATIONS:
            judge_backlog(self.site, self.store, station)

    @rule(
        station=stations,
        back=st.sampled_from([1, 4, 10, 30, 90]),
        minutes=st.sampled_from([4, 10, 90]),
        now=st.booleans(),
    )
    def exclusion(self, station, back, minutes, now):
        """The command judges at once, and the page leaves that to the daemon."""
        start_ns = self.now_ns - back * MINUTE_NS
        end_ns = min(start_ns + minutes * MINUTE_NS, self.now_ns)
        self.exclusions.append(
            exclude(self.store, station, start_ns, end_ns, "consultant", Exclusion("Siren"))
        )
        if now:
            judge_backlog(self.site, self.store, station)

    @rule(pick=picks)
    def exclude_an_exceedance(self, pick):
        exceedances = self._exceedances()
        chosen = exceedances[pick % len(exceedances)]
        start_ns, end_ns = chosen.window.slot.ns
        why = Exclusion("Siren")
        self.exclusions.append(
            exclude(self.store, chosen.station, start_ns, min(end_ns, self.now_ns), "consultant", why)
        )
        self._pass(0)

    @precondition(lambda self: self.exclusions)
    @rule(pick=picks)
    def withdraw_an_exclusion(self, pick):
        withdraw(
            self.store, self.exclusions.pop(pick % len(self.exclusions)), "consultant", "It was the site"
        )
        self._pass(0)

    @rule(is_relaxed=st.booleans(), back=st.sampled_from([None, None, 15, 600]))
    def change_the_limits(self, is_relaxed, back):
        self.site = self._site(is_relaxed)
        self.replay = Replay(self.site, self.store, self.now_ns)
        self.delivery.reload(self.site)
        for station in self.site.stations if back else ():
            correction = Correction(self.site.rulebook(station), self.now_ns // MINUTE_NS - back)
            rejudge(self.store, station.id, correction, "consultant", "A wrong limit")
        self._pass(0)

    @rule(pick=picks)
    def acknowledgement(self, pick):
        exceedances = self._exceedances()
        acknowledge(self.store, exceedances[pick % len(exceedances)].id, "superintendent", Acknowledgement())

    @rule(station=st.sampled_from(["", *STATIONS]))
    def mute(self, station):
        self.muted_until_ns = self.now_ns + 15 * MINUTE_NS
        self.store.journal.add(station, self.now_ns, self.muted_until_ns, "technician", Mute())

    @rule(name=st.sampled_from([*PEOPLE, "manager"]), outcome=st.sampled_from(Outcome))
    def recipient_changes(self, name, outcome):
        self.delivery.outcomes[name] = outcome

    @rule()
    def sends_begin(self):
        self._begin_sends()

    @rule()
    def restart(self):
        self.replay = Replay(self.site, self.store, self.now_ns)
        self.delivery.restart()
        self._pass(0)

    @invariant()
    def nobody_has_the_same_message_twice(self):
        unknown, final = Counter(), set()
        for each in self.delivery.tries:
            for key in ((each.recipient.key, alert_id) for alert_id in each.ids):
                assert key not in final
                assert unknown[key] < 3
                unknown[key] += each.outcome is Outcome.UNKNOWN
                final |= {key} if each.outcome in (Outcome.DELIVERED, Outcome.REFUSED) else set()
        alerts = self.store.outbox.recent(10_000)
        news = Counter(
            (each.exceedance_id, each.tier, each.kind)
            for each in alerts
            if each.kind in ("exceedance", "withdrawal")
        )
        assert set(news.values()) <= {1}

    @rule()
    def all_is_mended(self):
        """Every standing exceedance has then been announced, and so has every withdrawal of one that was."""
        self.delivery.outcomes.clear()
        self._pass(max(1, (self.muted_until_ns - self.now_ns) // MINUTE_NS))
        self._deliver()
        exceedances = self._exceedances()
        windows = [each for name in STATIONS for each in self.store.windows.during(name, ALL_TIME)]
        assert sorted(each.window_id for each in exceedances if each.is_standing) == sorted(
            each.id for each in windows if each.window.is_exceedance
        )
        for name in (*PEOPLE, "manager"):
            told, had, taken_back = self._told(name)
            for each in exceedances:
                if each.is_standing and name != "manager":
                    assert self._is_announced(each, exceedances, told), (name, each)
                assert (each.id in taken_back) <= (not each.is_standing)
                assert each.is_standing or each.id in taken_back or each.id not in had, (name, each)

    def _told(self, name):
        """The gravest tier sent for each exceedance, those that surely arrived, and those taken back."""
        told, had, taken_back = {}, set(), set()
        for each in (each for each in self.delivery.tried(name) if each.outcome is not Outcome.FAILED):
            for alert in each.message.alerts:
                if alert.kind == "withdrawal":
                    taken_back.add(alert.exceedance_id)
                elif not alert.is_all_clear:
                    told[alert.exceedance_id] = max(alert.tier, told.get(alert.exceedance_id, 0))
                    had |= {alert.exceedance_id} if each.outcome is Outcome.DELIVERED else set()
        return told, had, taken_back

    def _is_announced(self, exceedance, exceedances, told):
        """Itself, or as part of a spell: another, as grave, of the same limit, with the level up in between."""
        window = exceedance.window
        if told.get(exceedance.id, 0) >= window.tier:
            return True
        siblings = [each.window for each in self.store.windows.during(exceedance.station, ALL_TIME)]
        siblings = {each.slot.start: each for each in siblings if each.key[1:] == window.key[1:]}
        for other in exceedances:
            if (
                other.is_standing
                and other.window.key[1:] == window.key[1:]
                and told.get(other.id, 0) >= window.tier
            ):
                first, last = sorted([other.window.slot.start, window.slot.start])
                between = [siblings.get(start) for start in range(first, last, window.slot.minutes)]
                if window.metric == "ppv" and all(each and each.episodes for each in between):
                    return True
                is_up = all(
                    each and each.value and each.value > (each.limit.warning or each.limit.level) - 1
                    for each in between
                )
                if is_up and window.slot.minutes < 60 and first < window.slot.start:
                    return True
        return False

    def teardown(self):
        self.all_is_mended()
        assert alterations(self.store) == []
        self.store.close()
        self.folder.cleanup()


@pytest.mark.timeout(1800)
@pytest.mark.parametrize("examples", [20, pytest.param(500, marks=pytest.mark.soak)])
def test_every_exceedance_reaches_each_person_once(examples):
    run_state_machine_as_test(Site, settings=settings(max_examples=examples, stateful_step_count=30))
