"""Exclusions, the logs, and judging again, through the commands."""

import csv
import threading

import pytest
from pytest import approx

from drivers.readings import MINUTE_NS, SECOND_NS, Flag
from monitor.evidence.exclusions import exclude, withdraw
from monitor.evidence.rejudging import Correction, rejudge
from monitor.influx.exporter import Exporter
from monitor.store.journal import Exclusion
from tests.support.in_process import leqd, leqd_json, refusal
from tests.support.levels import at, energy_mean, series, steady
from tests.support.sites import Replay, make_site, pick, write_site

START = at("2026-03-02 10:00")
LEVELS = [70] * 20 + [105] * 4 + [70] * 36
LIMIT = 'limits = [{ metric = "leq_1h", limit = 90 }]'


@pytest.fixture
def site(tmp_path, store):
    Replay(make_site(tmp_path, receptor=LIMIT), store, START).feed(series(START, LEVELS), rows=10)
    return tmp_path / "site.toml"


def the_hour(site, *options):
    span = "--from", "2026-03-02T10:00", "--to", "2026-03-02T11:00"
    windows = leqd_json("windows", site, *span, *options)["windows"]
    (hour,) = (window for window in windows if window["metric"] == "leq_1h")
    return hour["value"], hour["verdict"], hour["flags"]


def test_an_exclusion_deletes_nothing_and_can_be_withdrawn(site):
    whole = (approx(energy_mean(LEVELS), abs=0.005), "exceeded", [])
    span = "--from", "2026-03-02 10:20", "--to", "2026-03-02 10:24"
    leqd("exclusions", "add", site, *span, "--reason", "fire engine", "--by", "consultant")
    assert (the_hour(site), the_hour(site, "--no-exclusions")) == ((70, "compliant", ["excluded"]), whole)
    assert [each["standing"] for each in leqd_json("exceedances", site)["exceedances"]] == [False]
    leqd("exclusions", "withdraw", site, 1, "--reason", "it was the breaker")
    assert the_hour(site) == whole
    (exclusion,) = leqd_json("exclusions", "list", site)["exclusions"]
    assert (exclusion["by"], exclusion["reason"], exclusion["withdrawn"]) == (
        "consultant",
        "fire engine",
        True,
    )
    leqd("verify", site)


def test_excluding_much_of_an_hour_does_not_make_it_compliant(site):
    span = "--from", "2026-03-02 10:10", "--to", "2026-03-02 10:30"
    leqd("exclusions", "add", site, *span, "--reason", "wind")
    assert the_hour(site)[1] == "insufficient_data"


def test_influxdb_is_corrected(tmp_path, store, influxd):
    site = make_site(tmp_path, receptor=LIMIT, rest=influxd.table)
    replay, exporter = Replay(site, store, START), Exporter(site, site.influxdb, store, threading.Event())
    replay.feed(series(START, LEVELS), rows=10)

    def seen():
        replay.tick(replay.now_ns + 10 * SECOND_NS)
        exporter.export()
        (mean,) = influxd.query(
            "SELECT 10 * log10(sum(energy) / sum(seconds)) AS leq, sum(seconds) FROM noise"
        )
        (hour,) = influxd.query(f"SELECT verdict FROM window WHERE metric = 'leq_1h' AND time = {START}")
        return (
            mean["leq"],
            mean["sum"],
            hour["verdict"],
            [each["standing"] for each in influxd.query("SELECT standing FROM exceedance")],
        )

    assert seen() == (approx(energy_mean(LEVELS)), 3600, "exceeded", [True])
    entry = exclude(
        store,
        "north",
        START + 19 * MINUTE_NS + 30 * SECOND_NS,
        START + 24 * MINUTE_NS,
        "consultant",
        Exclusion("siren"),
    )
    assert seen() == (approx(70), 3330, "compliant", [False])
    withdraw(store, entry, "consultant", "mistake")
    assert seen() == (approx(energy_mean(LEVELS)), 3600, "exceeded", [False, True])


def test_the_exceedance_log(site):
    assert "no exceedance 9" in refusal("acknowledge", site, 9)
    leqd("acknowledge", site, 1, "--by", "superintendent")
    note = "--cause", "Other source", "--action", "=called the city"
    leqd("acknowledge", site, 1, "--by", "consultant", *note)
    (row,) = leqd_json("exceedances", site)["exceedances"]
    assert (row["acknowledged_by"], row["cause"], row["declared"]) == (
        "superintendent",
        "other-source",
        "2026-03-02T10:30:00-05:00",
    )
    assert "'=called the city" in leqd("exceedances", site, "--format", "csv").stdout


def test_a_complaint_is_linked_to_the_levels_at_its_time(site):
    leqd("complaints", "add", site, "Banging", "--at", "2026-03-02T10:22", "--complainant", "flat 4")
    (complaint,) = leqd_json("complaints", "list", site, "--from", "2026-03-02", "--to", "2026-03-02")[
        "complaints"
    ]
    (levels,) = complaint["levels"]
    assert (levels["laeq"], levels["exceedances"]) == (approx(energy_mean(LEVELS[7:37]), abs=0.005), [1])


def test_only_rejudge_applies_a_corrected_site_file_to_the_past(tmp_path, site):
    write_site(tmp_path, receptor=LIMIT.replace("90", "100"))
    log = tmp_path / "log.csv"
    log.write_text("time,LAeq\n2026-03-01 10:00,60\n2026-03-01 10:30,60\n")
    assert "leqd rejudge" in leqd("import", site, log).stderr
    assert the_hour(site)[1] == "exceeded"
    leqd("rejudge", site, "--from", "2026-03-01", "--reason", "the limit was mistyped")
    assert the_hour(site)[1] == "compliant"
    leqd("verify", site)


@pytest.mark.parametrize(
    ("command", "options", "words"),
    [
        ("exclusions add", ["--from", "", "--to", "2026-03-02", "--reason", "wind"], "--from: '' is no date"),
        ("exclusions add", ["--from", "2026-03-02", "--to", "", "--reason", "wind"], "--to: '' is no date"),
        ("exclusions withdraw", [1, "--reason", " "], "needs a reason"),
        ("rejudge", ["--from", "", "--reason", "a slip"], "--from: '' is no date"),
        ("rejudge", ["--from", "2026-03-02", "--reason", ""], "needs a reason"),
        ("rejudge", ["--from", "2199-01-01", "--reason", "a slip"], "in the future"),
        ("alerts mute", ["--for", "1 h", "--station", ""], "no station ''"),
        ("complaints add", [" "], "what was complained of"),
    ],
)
def test_a_blank_or_a_slip_changes_nothing(site, store, command, options, words):
    exclude(store, "north", START, START + MINUTE_NS, "consultant", Exclusion("siren"))
    head = store.ledger.head()
    assert words in refusal(*command.split(), site, *options)
    assert store.ledger.head() == head


def test_renaming_a_station_hides_nothing_of_its_record(site, store):
    exclude(store, "north", START, START + MINUTE_NS, "consultant", Exclusion("siren"))
    leqd("complaints", "add", site, "Banging", "--at", "2026-03-02T10:22", "--station", "north")
    site.write_text(site.read_text().replace('"north"', '"gate"'))
    leqd("windows", site, "--check", status=1)
    leqd("windows", site, "--check", "--station", "north", status=1)
    assert [each["station"] for each in leqd_json("exceedances", site)["exceedances"]] == ["north"]
    assert len(leqd_json("complaints", "list", site)["complaints"]) == 1
    assert "no station 'north'" in refusal("exclusions", "withdraw", site, 1, "--reason", "a slip")
    assert [each["withdrawn"] for each in leqd_json("exclusions", "list", site)["exclusions"]] == [False]


def test_windows_that_are_out_of_date_are_said_to_be(site, store):
    assert "waiting to be judged" not in leqd("windows", site).stderr
    store.add("north", series(START - 60 * MINUTE_NS, [100] * 60))
    assert "waiting to be judged" in leqd("windows", site).stderr


def test_a_budget_has_columns_of_its_own_in_csv(site):
    rows = csv.DictReader(leqd("windows", site, "--format", "csv").stdout.splitlines())
    budgets = [window["budget"] for window in leqd_json("windows", site)["windows"]]
    assert any(budgets)
    assert [row["budget_used"] for row in rows] == [str(each["used"]) if each else "" for each in budgets]


def test_live_noise_for_time_already_covered_counts_where_it_is_louder(tmp_path, store):
    replay = Replay(make_site(tmp_path, receptor=LIMIT), store, START)
    store.add("north", series(START, [60] * 60))
    replay.feed(series(START + 10 * MINUTE_NS, [110] * 120 + [40] * 120, step_s=1), rows=30)
    hour = pick(replay.windows(), "leq_1h", START)
    assert (hour.value, hour.coverage, hour.flags) == (
        approx(energy_mean([110] * 2 + [60] * 58)),
        approx(1),
        Flag.DOUBTFUL_TIME,
    )
    assert store.readings.measured.levels("north", hour.slot).values["laeq"].tolist() == [60] * 60


def test_judging_an_old_survey_again_makes_no_windows_for_the_time_since(tmp_path, store):
    replay = Replay(make_site(tmp_path), store, at("2026-03-02 10:00"))
    replay.tick(replay.now_ns)
    store.add("north", steady("2025-01-06 10:00", "2025-01-06 12:00", 75))
    replay.tick(replay.now_ns + 60 * 10**9)
    before = {window.key for window in replay.windows()}
    stricter = make_site(
        tmp_path, receptor='land_use = "residential"\nlimits = [{ metric = "leq_1h", limit = 70 }]'
    )
    rejudge(
        store,
        "north",
        Correction(stricter.rulebook(stricter.stations[0]), 0),
        "consultant",
        "A limit was left out",
    )
    replay.tick(replay.now_ns)
    assert {window.slot for window in replay.windows()} == {slot for slot, _, _ in before}
    assert sum(window.is_exceedance for window in replay.windows()) == 2
