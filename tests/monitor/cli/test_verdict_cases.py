"""The shared cases of wrong verdicts, run by the commands that a user would type. Their README has the right values."""

import json
import shutil

import pytest
from pytest import approx

from tests.support.needs import shared
from tests.support.records import command

CONVERGENCE = "samples/convergence/CID_20200314.csv"


@pytest.fixture
def run(capsys):
    def run(*arguments):
        capsys.readouterr()
        command(*arguments)
        return capsys.readouterr()

    return run


@pytest.fixture
def assess(run):
    def assess(case, log="log.csv", *options):
        folder = shared(f"cases/verdicts/{case}")
        printed = run(
            "assess", folder / log, "--site", folder / "site.toml", "--format", "json", *options
        ).out
        return [window for window in json.loads(printed)["windows"] if window["limit"]]

    return assess


@pytest.fixture
def excluded(run, tmp_path):
    """Imports the case's log and excludes some of 3 March. Gives what the command said, and the windows."""

    def excluded(case, start, end):
        folder = shutil.copytree(
            shared(f"cases/verdicts/{case}"), tmp_path / "case", copy_function=shutil.copyfile
        )
        folder.chmod(0o755)
        site = folder / "site.toml"
        run("import", site, folder / "log.csv")
        times = "--from", f"2026-03-03T{start}", "--to", f"2026-03-03T{end}"
        said = run("exclusions", "add", site, *times, "--reason", "Siren").err
        return said, [
            w for w in json.loads(run("windows", site, "--format", "json").out)["windows"] if w["limit"]
        ]

    return excluded


def starting(windows, time):
    return [window for window in windows if time in window["period_start"]]


def test_a_row_as_long_as_the_metric_is_judged_by_its_own_level(assess):
    windows = assess("off-clock-15min-rows")
    assert all(window["flags"] == ["shifted"] for window in windows)
    assert [(w["value"], w["verdict"]) for w in windows] == [
        (50, "compliant"),
        (77, "exceeded"),
        (50, "compliant"),
        (50, "compliant"),
    ]


@pytest.mark.parametrize(
    ("log", "verdict"), [("gap_end", "insufficient_data"), ("gap_middle", "exceeded"), ("whole", "exceeded")]
)
def test_eight_hours_do_not_slide_away_from_a_gap(assess, log, verdict):
    windows = assess("leq8h-gap-at-end-of-shift", f"{log}.csv")
    (day,) = (w for w in windows if w["metric"] == "leq_8h" and w["period"] == "day")
    assert (day["verdict"], day["at_most"]) == (verdict, approx(80.6, abs=0.01))
    assert ("was not measured" in (day["reason"] or "")) == (log == "gap_end")


def test_background_is_taken_out_before_the_level_is_carried_over(assess):
    (hour,) = assess("background-after-carry-over")
    assert (hour["measured"], hour["figure"], hour["verdict"]) == (80, "73.5", "exceeded")


def test_a_total_near_the_background_proves_no_exceedance(assess):
    windows = {window["measured"]: window for window in assess("background-above-limit")}
    for total in (57, 59, 60.9):
        assert (windows[total]["verdict"], windows[total]["tier"]) == ("insufficient_data", None)
        assert "background" in windows[total]["reason"]
    assert (windows[61.2]["figure"], windows[61.2]["verdict"]) == ("58.4", "exceeded")


def test_a_maximum_counts_once(assess):
    windows = assess("lmax-counted-twice", shared(CONVERGENCE), "--lmax", "slow")
    hours = starting(windows, "03-10T13") + starting(windows, "03-10T14")
    assert [(w["figure"], w["verdict"]) for w in hours] == [("91.3", "exceeded"), ("83.0", "compliant")]


@pytest.mark.parametrize("options", [(), ("--lmax", "fast")])
def test_no_percentile_is_made_from_the_leq_of_long_rows(assess, options):
    windows = assess("l10-invented-from-leq", shared(CONVERGENCE), *options)
    assert {window["value"] for window in windows} == {None}
    # The meter's own L10s are 75.4 and 76.2.
    (window,) = starting(windows, "03-11T06:00")
    assert window["verdict"] != "compliant"
    assert (window["at_least"] or 0) <= 75.4 < 76.2 <= (window["at_most"] or 194)


def test_an_exclusion_inside_a_long_row_leaves_it_undecided(excluded):
    said, windows = excluded("exclusion-inside-long-row", "10:20", "10:24")
    assert "The reading of 10:15-10:30 is longer than the exclusion" in said
    assert [(w["metric"], w["verdict"]) for w in windows if w["verdict"] != "compliant"] == [
        ("leq_1h", "insufficient_data"),
        ("lmax", "insufficient_data"),
    ]
    assert all("exclude all of that reading" in w["reason"] for w in starting(windows, "T10:00"))


def test_an_exclusion_takes_a_whole_row_that_is_stamped_a_second_late(excluded):
    said, windows = excluded("exclude-whole-row-drift", "10:55", "11:00")
    assert {(w["value"], w["verdict"]) for w in windows} == {(70, "compliant")}
    assert "longer" not in said


def test_loud_days_that_do_not_yet_break_their_rule(run):
    case = shared("cases/verdicts/broken-on-met-it")
    printed = run("assess", case / "log.csv", "--site", case / "site.toml").out
    assert "was over its level on 5 days. The rule, 10 days in any 15, is not yet broken." in printed
    assert "Windows with a limit: 0 exceeded" in printed


def test_levels_are_shown_as_they_were_compared(run, assess):
    assert [(w["figure"], w["verdict"]) for w in assess("rounding") if w["value"] > 75.4] == [
        ("75", "compliant"),
        ("76", "exceeded"),
    ]
    case = shared("cases/verdicts/rounding")
    rows = run("assess", case / "log.csv", "--site", case / "site.toml").out.splitlines()
    assert [row.split()[6] for row in rows if "exceeded  " in row] == ["76"]
