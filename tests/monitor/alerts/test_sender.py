"""The rules of delivery, on a made-up clock."""

import pytest

from drivers.errors import InputError
from drivers.readings import MINUTE_NS, SECOND_NS
from monitor.alerts.outcomes import Outcome
from monitor.alerts.routing import post
from monitor.alerts.sender import AlertSender
from monitor.compliance.limits import Tier
from monitor.compliance.periods import Span
from monitor.evidence.exclusions import exclude
from monitor.store import standby
from monitor.store.journal import Exclusion, Mute
from monitor.store.outbox import WITHDRAWAL, Alert
from tests.support.delivery import FakeDelivery
from tests.support.levels import at, series
from tests.support.sites import Replay, make_site

START = at("2026-03-02 10:00")
A, B, C = (f"{name}@example.org" for name in "abc")
HOOK = '[[notify]]\nname = "hook"\nurl = "json://127.0.0.1:9"\n'


def mail(*addresses, keys=""):
    url = f"mailto://127.0.0.1:9?from=leqd@example.org&to={','.join(addresses)}"
    return f'[[notify]]\nname = "mail"\nurl = "{url}"\n{keys}\n'


class Office(FakeDelivery):
    def __init__(self, folder, store, routes, **parts):
        self.folder, self.now_ns = folder, START
        store.now_ns = lambda: self.now_ns
        super().__init__(make_site(folder, rest=routes, **parts), store)

    def alert(self, name, number=None, age_min=0, station="north", tier=Tier.EXCEEDED, **more):
        at_ns = self.now_ns - age_min * MINUTE_NS
        alert = Alert(
            name, at_ns, station, "exceedance", tier, f"title {name}", name, exceedance_id=number, **more
        )
        post(self.site, self.store, alert)

    def withdraw(self, number, *names):
        words = (f"title w{number}", f"body w{number}")
        more = {"is_all_clear": True, "exceedance_id": number, "withdraws": names}
        alert = Alert(f"w{number}", self.now_ns, "north", WITHDRAWAL, Tier.EXCEEDED, *words, **more)
        post(self.site, self.store, alert)

    def run(self, minutes):
        self.deliver()
        for _ in range(2 * minutes):
            self.now_ns += 30 * SECOND_NS
            self.deliver()

    def got(self, name):
        return [each.ids for each in self.received(name)]

    def notices(self, name):
        """The texts about routes."""
        alerts = (alert for each in self.received(name) for alert in each.message.alerts)
        return [alert.body for alert in alerts if alert.kind.startswith("route")]


@pytest.fixture
def office(tmp_path, store):
    return lambda routes, **parts: Office(tmp_path, store, routes, **parts)


@pytest.mark.parametrize(
    ("outcome", "tries", "waiting"),
    [(Outcome.FAILED, 121, 1), (Outcome.UNKNOWN, 3, 0), (Outcome.REFUSED, 1, 0)],
)
def test_each_outcome_has_its_number_of_tries_and_troubles_nobody_else(office, outcome, tries, waiting):
    it = office(mail(A, B, keys='tiers = ["exceeded"]'))
    it.outcomes[B] = outcome
    it.alert("x")
    it.run(30)
    it.now_ns += 30 * SECOND_NS
    it.restart()
    it.run(29)
    it.now_ns += 30 * SECOND_NS
    it.deliver()
    assert (it.got(A), len(it.tried(B))) == ([["x"]], tries)
    assert (it.store.outbox.undelivered("mail")[0], it.store.outbox.sent_to("x")) == (waiting, [])


def test_sure_failures_do_not_use_up_the_repeats(office):
    it = office(HOOK)
    it.alert("x")
    for outcome in [Outcome.UNKNOWN, *[Outcome.FAILED] * 9, Outcome.UNKNOWN, Outcome.DELIVERED]:
        it.outcomes["hook"] = outcome
        it.now_ns += 30 * SECOND_NS
        it.deliver()
    assert (it.got("hook"), it.store.outbox.sent_to("x")) == ([["x"]], ["hook"])


def test_a_death_in_mid_send_is_repeated_twice(office):
    it = office(HOOK)
    it.alert("x")
    for _ in range(6):
        it.begin()
        it.restart()
    assert [each.ids for each in it.tries] == [["x"]] * 3


def test_a_clock_that_is_set_back_does_not_lengthen_a_pause(office):
    it = office(HOOK)
    it.outcomes["hook"] = Outcome.FAILED
    it.alert("x")
    it.deliver()
    it.outcomes.clear()
    it.now_ns -= 600 * MINUTE_NS
    it.deliver()
    assert it.got("hook") == [["x"]]


def test_mending_an_address_releases_what_waited_to_it_alone(office, tmp_path):
    it = office(mail(A, B))
    it.outcomes[B] = Outcome.FAILED
    it.alert("x")
    it.run(6)
    it.reload(make_site(tmp_path, rest=mail(A, C)))
    it.deliver()
    assert ([ids for ids in it.got(A) if "x" in ids], it.got(C)) == ([["x"]], [["x"]])
    assert (it.store.outbox.undelivered("mail"), it.store.health.conditions()) == ((0, None), {})


def test_after_an_outage_old_alerts_come_as_one_digest_behind_the_new(office):
    it = office(HOOK)
    for number in range(40):
        it.alert(f"old{number}", age_min=600 - number)
    it.alert("new")
    it.deliver()
    new, digest = (each.message for each in it.tries)
    assert (new.title, digest.title) == ("title new", "Late: Harbor Street: 40 alerts, 40 over a limit")
    assert digest.bodies[0].endswith("- old39\nAnd 28 more.")


def test_a_backlog_that_never_clears_holds_late_alerts_for_half_an_hour(office):
    it = office(HOOK)
    it.store.windows.mark_due("north", Span(0, 1))
    it.alert("earlier", 1, age_min=60)
    it.run(1)
    it.store.outbox.end("hook", ["earlier"], it.now_ns, "withdrawn")
    it.run(40)
    it.alert("x", age_min=60)
    it.run(29)
    assert not it.tries
    it.run(1)
    assert it.got("hook") == [["x"]]


@pytest.mark.parametrize("outcome", [Outcome.REFUSED, Outcome.FAILED, Outcome.UNKNOWN])
def test_the_words_go_at_once_without_a_clip_that_did_not(office, outcome):
    it = office(HOOK)
    it.store.clips.mkdir()
    (it.store.clips / "1.flac").touch()
    it.alert("x", clip="1.flac")
    it.outcomes["hook"] = outcome
    it.begin()
    it.finish()
    it.outcomes.clear()
    it.deliver()
    assert [len(each.message.files) for each in it.tries] == [1, 0]
    (receipt,) = it.store.outbox.receipts.of_alert("x")
    assert (receipt.state, receipt.remark[:16]) == ("delivered", "without its clip")


def test_a_recipient_that_keeps_failing_is_reported_to_the_others_and_so_is_its_recovery(office):
    it = office(mail(A, B) + HOOK)
    it.outcomes[B] = Outcome.FAILED
    it.alert("x")
    it.run(4)
    assert it.notices("hook") == []
    it.run(60)
    it.alert("y")
    it.outcomes.clear()
    it.run(5)
    failing, recovered = it.notices("hook")
    assert f"cannot reach mail ({B}). Failing since 10:00:00 on Mon 2 Mar 2026: made-up failed." in failing
    assert f"can reach mail ({B}) again. It failed for 64 min. It gets 2 late: " in recovered
    assert ("title x" in recovered, "title y" in recovered) == (True, True)
    assert (it.notices(A), it.notices(B), it.store.health.conditions()) == ([failing, recovered], [], {})


def test_a_closed_mailbox_is_reported_once_and_is_told_what_it_missed(office):
    it = office(mail(A, B))
    it.outcomes[B] = Outcome.REFUSED
    for name in "xyz":
        it.alert(name)
        it.run(1)
    it.outcomes.clear()
    it.alert("after")
    it.deliver()
    refused, recovered = it.notices(A)
    assert refused.endswith("made-up refused. Not delivered: title x.")
    assert recovered.endswith("It missed 3, which will not be sent again: title x; title y; title z.")
    assert it.notices(B) == [recovered]


def test_word_of_a_fault_does_not_follow_word_of_its_end(office):
    it = office(mail(A) + HOOK)
    it.outcomes = {"mail": Outcome.REFUSED, "hook": Outcome.FAILED}
    it.alert("x")
    it.deliver()
    it.outcomes.clear()
    it.alert("y")
    it.run(10)
    assert ["can reach mail" in notice for notice in it.notices("hook")] == [True]


def test_an_outage_of_the_link_is_no_fault_of_any_route(office):
    it = office(mail(A, B) + HOOK)
    it.outcomes = {"mail": Outcome.FAILED, "hook": Outcome.FAILED}
    it.alert("x")
    it.run(60)
    del it.outcomes["hook"]
    it.now_ns += 30 * SECOND_NS
    it.deliver()
    it.outcomes.clear()
    it.run(10)
    assert [it.got(name) for name in (A, B, "hook")] == [[["x"]]] * 3
    assert it.store.outbox.routes_due(it.now_ns) == set()


@pytest.mark.parametrize("is_under_way", [False, True])
@pytest.mark.parametrize(
    ("outcome", "is_told"),
    [(Outcome.DELIVERED, True), (Outcome.UNKNOWN, True), (Outcome.FAILED, False), (Outcome.REFUSED, False)],
)
def test_a_withdrawal_goes_to_those_who_may_have_had_the_alert(office, outcome, is_told, is_under_way):
    it = office(mail(A, B, keys='tiers = ["exceeded"]'))
    it.outcomes[B] = outcome
    it.alert("x", 1)
    it.begin()
    if not is_under_way:
        it.finish()
    it.withdraw(1, "x")
    it.finish()
    it.outcomes.clear()
    it.run(1)
    assert [each.ids for each in it.tried(B)] == [["x"], ["w1"]][: 1 + is_told]
    assert (it.got(A), it.store.outbox.undelivered("mail")) == ([["x"], ["w1"]], (0, None))


def test_nobody_hears_of_an_exceedance_that_was_withdrawn_before_it_was_sent(office):
    it = office(HOOK + mail(A, keys='escalate_after = "5 min"'))
    it.alert("x", 1)
    it.withdraw(1, "x")
    it.run(10)
    assert it.tries == []


def test_a_withdrawal_follows_a_digest_an_escalation_and_a_route_that_has_gone_off_duty(office):
    it = office(f'{HOOK}hours = "08:00-10:10"\n' + mail(A, keys='escalate_after = "5 min"'))
    it.alert("x", 1, age_min=60)
    it.alert("y", 2, age_min=50)
    it.run(20)
    it.withdraw(1, "x")
    it.deliver()
    assert it.got("hook") == it.got(A) == [["x", "y"], ["w1"]]
    assert [each.message.title[:18] for each in it.tried(A)] == ["Not acknowledged: ", "title w1"]


def test_withdrawals_wait_for_the_backlog_and_go_as_one(office):
    it = office(HOOK)
    numbers = [3, *range(7, 31), 40]
    for number in numbers:
        it.alert(f"x{number}", number, age_min=60)
    it.deliver()
    it.store.windows.mark_due("north", Span(0, 1))
    for number in numbers:
        it.withdraw(number, f"x{number}")
        it.deliver()
    it.store.windows.take_due("north", 60)
    it.deliver()
    _, together = it.tries
    assert together.ids == [f"w{number}" for number in numbers]
    assert together.message.short == "Withdrawn: 26 exceedances, no. 3, 7-30, 40."


@pytest.mark.parametrize("is_muted", [False, True])
def test_a_held_withdrawal_goes_before_a_newer_alert_about_its_station(office, is_muted):
    it = office(f'{HOOK}[[station]]\nid = "south"')
    it.alert("x", 1)
    it.deliver()
    if is_muted:
        it.store.journal.add("north", START, START + 60 * MINUTE_NS, "technician", Mute())
    else:
        it.store.windows.mark_due("north", Span(0, 1))
    it.withdraw(1, "x")
    it.alert("elsewhere", 2, station="south")
    it.deliver()
    it.alert("again", 3, tier=Tier.STOP_WORK)
    it.deliver()
    assert it.got("hook") == [["x"], ["elsewhere"], ["w1"], ["again"]]


def test_what_is_no_longer_an_exceedance_does_not_escalate(tmp_path, store):
    site = make_site(
        tmp_path,
        receptor='limits = [{ metric = "lmax_15min", limit = 85 }]',
        rest=mail(A, keys='escalate_after = "20 min"'),
    )
    replay, delivery = Replay(site, store, START), FakeDelivery(site, store)
    replay.feed(series(START, [60] * 15, lafmax=[90] + [60] * 14))
    assert store.outbox.undelivered("mail")[0] == 1
    exclude(store, "north", START, START + MINUTE_NS, "consultant", Exclusion("Siren"))
    replay.tick(START + 30 * MINUTE_NS)
    delivery.deliver()
    assert (delivery.tries, store.outbox.undelivered("mail")[0]) == ([], 0)


def test_the_standby_store_carries_receipts_over_and_back(office, store):
    it = office(mail(A, B, keys='tiers = ["exceeded"]'))
    it.now_ns = standby.standby_for(store.folder, store).now_ns()
    it.alert("old", 1, age_min=9000)
    it.deliver()
    it.outcomes[B] = Outcome.FAILED
    it.alert("x", 2)
    it.deliver()
    it.withdraw(1, "old")
    it.outcomes.clear()
    with standby.standby_for(store.folder, store) as in_memory:
        it.reload(store=in_memory)
        it.begin()
        it.finish()
        it.begin()
        standby.restore(in_memory, store)
    it.reload(store=store)
    it.run(1)
    assert it.got(A) == it.got(B) == [["old"], ["x"], ["w1"]]


def test_a_url_that_apprise_cannot_use_is_refused_without_showing_it(tmp_path, store):
    site = make_site(tmp_path, rest='[[notify]]\nurl = "nosuch://me:hunter2@127.0.0.1"')
    with pytest.raises(InputError, match=r"\[\[notify\]\] 'notify 1'") as caught:
        AlertSender(site, store)
    assert "hunter2" not in str(caught.value)


def test_an_alert_links_to_its_exceedance(office):
    it = office(f'{HOOK}[web]\npublic_url = "http://[::1]:8780/"')
    it.alert("x", 12)
    it.alert("no exceedance")
    it.deliver()
    assert [each.message.link for each in it.tries] == ["http://[::1]:8780/#log?exceedance=12", ""]


@pytest.mark.parametrize(
    "url", ["example.org", "https://me:pw@example.org", "https://example.org/#now", "https://a b"]
)
def test_a_public_url_that_cannot_be_linked_from_is_refused(office, url):
    with pytest.raises(InputError, match=r"public_url.*write it like https://"):
        office(f'[web]\npublic_url = "{url}"')
