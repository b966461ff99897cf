"""Who hears what, and when."""

import pytest

from drivers.readings import MINUTE_NS, SECOND_NS, Flag
from monitor.alerts.sender import AlertSender
from monitor.daemon.housekeeping import keep_house
from monitor.evidence.logbook import acknowledge
from monitor.store.health import INFLUX_UNREACHABLE, Condition
from monitor.store.journal import Acknowledgement, Mute
from tests.support.levels import at, series, shaking
from tests.support.running import leqd, leqd_json
from tests.support.servers import http_server, smtp_server
from tests.support.sites import Replay, make_site, write_site

START = at("2026-03-02 10:00")
MAXIMUM = 'limits = [{ metric = "lmax_15min", limit = 85, warning = 80, stop_work = 95 }]'


def maxima(levels, start_ns=START):
    return series(start_ns, [60] * len(levels), step_s=900, lafmax=levels)


def told(replay):
    return [(alert.kind, alert.tier.name, (alert.at_ns - START) // MINUTE_NS) for alert in replay.alerts()]


def test_one_message_for_each_change_of_state_with_hysteresis(tmp_path, store):
    replay = Replay(make_site(tmp_path, receptor=MAXIMUM), store, START)
    replay.feed(maxima([70, 81, 79.5, 82, 86, 84, 87, 96, 90, 79.5, 70, 70, 97]))
    assert told(replay) == [
        ("warning", "WARNING", 30),
        ("exceedance", "EXCEEDED", 75),
        ("exceedance", "STOP_WORK", 120),
        ("back_under", "STOP_WORK", 165),
        ("exceedance", "STOP_WORK", 195),
    ]
    assert replay.alerts()[2].title.startswith("STOP WORK. ")


def test_silence_is_never_an_all_clear(tmp_path, store):
    replay = Replay(make_site(tmp_path, receptor=MAXIMUM), store, START)
    replay.feed(maxima([90]))
    replay.tick(START + 59 * MINUTE_NS)
    assert [kind for kind, *_ in told(replay)] == ["exceedance"]


def test_one_loud_minute_is_one_exceedance_of_a_rolling_limit(tmp_path, store):
    replay = Replay(
        make_site(tmp_path, receptor='limits = [{ metric = "leq_1h", limit = 75, window = "rolling" }]'),
        store,
        START,
    )
    replay.feed(series(START, [50] * 10 + [100] + [50] * 100))
    assert [each for each in told(replay) if each[0] == "exceedance"] == [("exceedance", "EXCEEDED", 11)]


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ("", 3),
        ('tiers = ["exceeded"]', 2),
        ('tiers = ["stop_work", "health"]', 1),
        ("stations = []", 0),
        ('stations = ["north"]\nhours = "10:20-10:40"', 2),
        ('days = "sat-sun"', 0),
    ],
)
def test_routes_by_station_tier_and_hour(tmp_path, store, keys, count):
    with http_server() as hook:
        Replay(make_site(tmp_path, receptor=MAXIMUM, rest=hook.route + keys), store, START).feed(
            maxima([81, 86, 96])
        )
    assert store.outbox.undelivered("notify 1")[0] == count


@pytest.mark.parametrize("is_acknowledged", [True, False])
def test_escalation_when_nobody_acknowledges(tmp_path, store, is_acknowledged):
    with http_server() as hook:
        site = make_site(tmp_path, receptor=MAXIMUM, rest=hook.route + 'escalate_after = "20 min"')
        replay, sender = Replay(site, store, START), AlertSender(site, store)
        replay.feed(maxima([81, 86]))
        replay.now_ns += 19 * MINUTE_NS
        sender.deliver()
        assert hook.alerts() == []
        if is_acknowledged:
            acknowledge(store, 1, "superintendent", Acknowledgement())
        replay.now_ns += MINUTE_NS
        sender.deliver()
    expected = [] if is_acknowledged else ["Not acknowledged: Harbor Street: north is over the LAFmax limit"]
    assert ([alert["title"] for alert in hook.alerts()], store.outbox.undelivered("notify 1")[0]) == (
        expected,
        0,
    )


def test_a_mute_ends_by_itself_drops_nothing_and_lets_stop_work_through(tmp_path, store):
    with http_server() as hook:
        site = make_site(tmp_path, receptor=MAXIMUM, rest=hook.route)
        replay, sender = Replay(site, store, START), AlertSender(site, store)
        store.journal.add("north", START, START + 120 * MINUTE_NS, "technician", Mute())
        replay.feed(maxima([81, 86, 96]))
        sender.deliver()
        assert [alert["title"][:9] for alert in hook.alerts()] == ["STOP WORK"]
        replay.now_ns = START + 120 * MINUTE_NS
        sender.deliver()
    assert hook.alerts()[1]["title"] == "Late: Harbor Street: 2 alerts, 1 over a limit"


def test_muting_by_command(tmp_path, store):
    site = write_site(tmp_path)
    assert "must end" in leqd("alerts", "mute", site, "--for", "8 days", status=2).stderr
    leqd("alerts", "mute", site, "--for", "2h", "--by", "technician")
    assert "MUTED" in leqd("status", site).stdout
    leqd("alerts", "unmute", site)
    assert leqd_json("status", site)["mutes"] == []


def test_mail_through_a_real_server_keeps_names_as_text(tmp_path, store):
    with smtp_server() as server:
        site = make_site(tmp_path, receptor=MAXIMUM, station='name = "<b>Zaun</b> Süd"', rest=server.route)
        Replay(site, store, START).feed(maxima([86]))
        AlertSender(site, store).deliver()
    (mail,) = server.mail
    assert (mail["Subject"], mail["To"]) == (
        "Harbor Street: <b>Zaun</b> Süd is over the LAFmax limit",
        "site@example.org",
    )
    assert mail.get_content_type() == "text/plain"
    assert "Exceedance 1." in mail.get_body(("plain",)).get_content()


def test_alerts_test_tries_every_route_and_the_heartbeat(tmp_path):
    with http_server() as good, http_server(lambda request: 403) as bad:
        site = write_site(tmp_path, rest=f'{bad.route}{good.route}[heartbeat]\nurl = "{good.url}/beat"')
        routes = leqd_json("alerts", "test", site, status=1)["routes"]
    assert [each["sent"] for each in routes] == [False, True, True]
    assert [request.path for request in good.requests] == ["/hook", "/beat"]


def test_health_alerts_begin_and_end_once(tmp_path, store, monkeypatch):
    station = 'check_every = "7 days"\ninstrument = { certificate_due = 2026-04-05 }'
    with http_server() as unused:
        site = make_site(tmp_path, station=station, rest=f'[influxdb]\nurl = "{unused.url}"\ndatabase = "d"')
    replay = Replay(site, store, START)
    replay.feed(series(START, [60]))

    def news(days):
        before = len(replay.alerts())
        for _ in range(2):
            keep_house(site, store, START + round(days * 86400 * SECOND_NS))
        return [alert.kind for alert in replay.alerts()[before:]]

    store.health.begin(Condition("", INFLUX_UNREACHABLE, START, "no answer"))
    assert (news(0.02), news(0.05), news(4), news(8)) == ([], ["backlog"], ["certificate_due"], ["check_due"])
    store.health.end("", INFLUX_UNREACHABLE)
    monkeypatch.setattr("monitor.daemon.housekeeping.LEAST_FREE_BYTES", 2**62)
    assert news(8.1) == ["disk", "backlog_end"]
    assert "clock" in news(-100)


def test_an_episode_is_summed_up_after_its_limits_hours_end(tmp_path, store):
    site = make_site(
        tmp_path, receptor='limits = [{ metric = "ppv", limit = "5 mm/s", hours = "07:00-11:00" }]'
    )
    replay = Replay(site, store, START)
    replay.feed(shaking(START + 50 * MINUTE_NS, [6] * 299 + [25] + [0.1] * 1500), rows=60)
    assert [kind for kind, *_ in told(replay)] == ["episode", "episode_end"]
    assert "500 %" in replay.alerts()[1].body


def test_a_worse_blow_that_comes_late_is_announced(tmp_path, store):
    replay = Replay(make_site(tmp_path, receptor='building = "III"'), store, START + 120 * MINUTE_NS)
    for minute, mm_s in enumerate([5.5, 40, 7]):
        store.add("north", shaking(START + minute * MINUTE_NS, [mm_s]))
        replay.tick(replay.now_ns + MINUTE_NS)
    assert ["40.00 mm/s" in alert.body for alert in replay.alerts()] == [False, True]


def test_a_sensor_that_clips_below_its_limit_is_announced(tmp_path, store):
    replay = Replay(make_site(tmp_path, receptor='building = "I"'), store, START)
    replay.feed(shaking(START, [9] * 7200, flags=Flag.OVERLOAD), rows=600)
    assert [kind for kind, *_ in told(replay)] == ["overload"]


@pytest.mark.parametrize(("levels", "count"), [([90] * 5, 1), ([90, 70, 70, 70, 70], 0)])
def test_a_route_coming_on_duty_hears_of_a_limit_that_is_still_exceeded(tmp_path, store, levels, count):
    with http_server() as hook:
        site = make_site(tmp_path, receptor=MAXIMUM, rest=hook.route + 'hours = "11:10-18:00"')
        Replay(site, store, START).feed(maxima(levels))
        AlertSender(site, store).deliver()
    assert (len(hook.alerts()), store.outbox.undelivered("notify 1")[0]) == (count, 0)
