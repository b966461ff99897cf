"""Expected values are those in the samples' README, or are worked out here with numpy."""

import numpy as np
import pytest
from pytest import approx

from drivers.readings import LAF_SAMPLES, Flag, Levels
from monitor.evidence.exclusions import exclude
from monitor.store.journal import Exclusion
from tests.support.in_process import leqd, leqd_json, refusal
from tests.support.levels import at, energy_mean, series
from tests.support.needs import shared
from tests.support.sites import make_site, write_site

MONDAY = at("2026-06-01")


def baseline(*arguments):
    result = leqd_json("baseline", *arguments)
    return result | {row["period"]: row for row in result["periods"]}


def test_a_real_day_gives_what_its_publisher_found():
    log = shared("samples/noisemonitor/test_data_laeq1s.csv")
    result = baseline("--file", log, "--to", "2025-03-22")
    daytime = [result["day and evening"][key] for key in ("leq", "l10", "l50", "l90")]
    assert daytime == approx([50.65, 52.89, 48.59, 44.89], abs=0.011)
    assert (result["night"]["leq"], result["summary"]["ldn"]) == approx((47.60, 54.60), abs=0.011)
    assert result["all"]["estimate"]
    assert result["site_file"] == ["ambient_ldn = 54.6"]
    lden = baseline("--file", log, "--to", "2025-03-22", "--evening", "19:00-23:00")
    assert [lden[name]["leq"] for name in ("day", "evening", "night")] == approx(
        [49.66, 53.02, 46.38], abs=0.011
    )


def test_eleven_real_days_of_minutes_give_ldn_and_no_percentiles():
    daily = [56.34, 54.60, 51.15, 56.40, 55.95, 54.65, 55.67, 56.55, 54.69, 55.41, 59.98]
    result = baseline("--file", shared("samples/noisemonitor/test_data_laeq1m.csv"), "--to", "2025-03-31")
    assert result["summary"]["ldn"] == approx(energy_mean(daily), abs=0.011)
    assert (result["summary"]["days"], result["all"]["l90"]) == (11, None)
    assert result["warnings"] == ["Readings longer than 10 s give no L10, L50 or L90."]


def test_each_limit_gets_its_own_baseline_and_the_lines_load(tmp_path, store):
    limits = [
        '{ metric = "leq_15min", limit = 50, baseline = 1, margin = 5, hours = "07:00-18:00", days = "mon",'
        ' from = 2027-01-01, name = "Joe\'s \\"rule\\"" }',
        '{ metric = "l10_20min", baseline = 1, margin = 3, hours = "22:00-07:00" }',
        '{ metric = "lmax", limit = 85, hours = "18:00-22:00" }',
        '{ metric = "cnel", limit = 80, background = 1 }',
        '{ metric = "leq_1h", baseline = 1, margin = 3, days = "sun" }',
    ]
    site = write_site(tmp_path, receptor=f"limits = [{', '.join(limits)}]")
    random = np.random.default_rng(5)
    hour = np.arange(2 * 8640) / 360
    laeq = (55 + 8 * np.sin(hour / 3) + random.normal(0, 3, len(hour))).round(1)
    lafmax = (laeq + random.uniform(2, 12, len(hour))).round(1)
    siren = (hour >= 9) & (hour < 10)
    store.add("north", series(MONDAY, np.where(siren, 110, laeq), 10, lafmax=lafmax))
    exclude(store, "north", at("2026-06-01 09:00"), at("2026-06-01 10:00"), "test", Exclusion("siren"))

    def leq(start, end):
        return energy_mean(laeq[(hour % 24 >= start) & (hour % 24 < end) & ~siren])

    def energy(hours, level):
        return hours / 24 * 10 ** (level / 10)

    night, evening = (hour % 24 >= 22) | (hour % 24 < 7), (hour % 24 >= 18) & (hour % 24 < 22)
    cnel = energy(12, leq(7, 19)) + energy(3, leq(19, 22) + 5) + energy(9, energy_mean(laeq[night]) + 10)
    expected = [
        energy_mean(laeq[(hour >= 7) & (hour < 18) & ~siren]),
        np.median(np.sort(laeq[night].reshape(-1, 120))[:, -12]),
        np.median(lafmax[evening].reshape(-1, 360).max(axis=1)),
        10 * np.log10(cnel),
    ]
    result = baseline(site, "--from", "2026-06-01", "--to", "2026-06-02")
    assert [row["baseline"] for row in result["limits"]] == [
        *(approx(each, abs=0.006) for each in expected),
        None,
    ]
    assert result["limits"][0]["coverage"] == approx(10 / 11, abs=1e-4)
    assert result["night"]["l90"] == approx(np.percentile(laeq[night], 10), abs=0.1)
    assert "leq_1h, project sun: less than one day's worth" in result["warnings"][0]

    ldn, *lines = result["site_file"]
    pasted = make_site(tmp_path, receptor="\n".join([ldn, "limits = [", *lines, "]"])).receptors[0].limits
    assert [each.level_db for each in pasted] == approx([expected[0] + 5, expected[1] + 3, 80], abs=0.051)
    assert (pasted[0].name, pasted[0].first.year) == ('Joe\'s "rule"', 2027)
    assert pasted[2].background == approx(expected[3], abs=0.051)
    for output_format, mark in (("table", lines[0]), ("csv", "l10_20min,project 22:00-07:00")):
        done = leqd("baseline", site, "--from", "2026-06-01", "--to", "2026-06-01", "--format", output_format)
        assert mark in done.stdout


def test_an_hour_of_laf_gives_true_percentiles_but_nothing_to_paste(tmp_path, store):
    phase = '[[phase]]\nname = "digging"\nfrom = 2026-06-01\n'
    site = write_site(tmp_path, rest=phase)
    laf = np.random.default_rng(1).normal(60, 6, (3600, 10)).round(1)
    base = series(at("2026-06-01 10:00"), [60] * 3600, 1, Flag.UNDER_RANGE | Flag.DOUBTFUL_TIME)
    store.add("north", Levels(base.start_ns, base.end_ns, {**base.values, LAF_SAMPLES: laf}, base.flags))
    result = baseline(site, "--from", "2026-06-01", "--to", "2026-06-01")
    day = result["day"]
    assert [day["l10"], day["l50"], day["l90"]] == approx(np.percentile(laf, [90, 50, 10]), abs=0.051)
    assert (day["estimate"], result["summary"]["ldn"], result["site_file"]) == (False, None, [])
    for words in (
        "too little",
        "It takes a week",
        "under the meter's range",
        "clock",
        "'digging' is at work",
    ):
        assert any(words in warning for warning in result["warnings"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "give SITE with --from and --to"),
        (["--from", "2026-06-01", "--to", "2026-06-02"], "no readings that count"),
        (["--from", "2026-06-01", "--to", "2026-06-02", "--stamp", "end"], "need --file"),
        (["--from", "2026-06-01", "--to", "2026-06-02", "--evening", "06:00-22:00"], "leaves no day"),
    ],
)
def test_what_gives_no_baseline_is_refused(tmp_path, store, options, message):
    assert message in refusal("baseline", write_site(tmp_path), *options)


def test_logs_that_contradict_each_other_are_refused(tmp_path):
    for level in (50, 70):
        rows = (f"2026-03-02 10:{minute:02}:00,{level}\n" for minute in range(60))
        (tmp_path / f"{level}.csv").write_text("time,LAeq\n" + "".join(rows))
    assert "conflicts" in refusal("baseline", "--file", tmp_path / "70.csv", "--file", tmp_path / "50.csv")
