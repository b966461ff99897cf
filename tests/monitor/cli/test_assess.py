"""Expected values for real logs are those in the samples' README."""

import csv
import io
from datetime import UTC

import pytest
from pytest import approx

from drivers.files.waveform_csv import write_waveform_csv
from monitor.compliance.periods import ALL_TIME
from monitor.store.store import Store
from tests.support.in_process import leqd, leqd_json, refusal
from tests.support.levels import at, bursts
from tests.support.needs import shared
from tests.support.sites import write_site

LDN = [56.34, 54.60, 51.15, 56.40, 55.95, 54.65, 55.67, 56.55, 54.69, 55.41, 59.98]
HOURS = {"03": 42.16, "08": 47.44, "14": 50.83, "22": 52.33}


def values(result, metric):
    return {w["start"][:13]: w["value"] for w in result["windows"] if w["metric"] == metric}


@pytest.fixture
def loud_log(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("time,LAeq\n" + "".join(f"2026-03-02 10:{minute:02}:00,91\n" for minute in range(60)))
    return path


def test_eleven_days_of_a_real_log():
    result = leqd_json(
        "assess", shared("samples/noisemonitor/test_data_laeq1m.csv"), "--land-use", "residential"
    )
    assert result["summary"]["laeq"] == approx(50.76, abs=0.05)
    assert list(values(result, "ldn").values())[:11] == approx(LDN, abs=0.05)
    assert {hour: values(result, "leq_1h")[f"2025-03-22T{hour}"] for hour in HOURS} == approx(HOURS, abs=0.05)
    last = [w for w in result["windows"] if w["metric"] == "ldn"][-1]
    assert (last["coverage"], last["limit"], last["verdict"]) == (approx(0.438, abs=0.001), None, None)
    assert {w["verdict"] for w in result["windows"] if w["metric"] == "ldn_30d"} == {"insufficient_data"}


@pytest.mark.parametrize("name", ["test_data_laeq1m.csv", "test_data_laeq1s.csv"])
def test_a_real_shift(name):
    result = leqd_json("assess", shared(f"samples/noisemonitor/{name}"), "--shift", "07:00-15:00")
    assert values(result, "leq_8h")["2025-03-22T07"] == approx(47.79, abs=0.05)
    assert values(result, "ldn")["2025-03-22T00"] == approx(54.60, abs=0.05)


@pytest.mark.parametrize(
    ("name", "laeq", "start"),
    [
        ("2026-02-06_SLM_000", 94.00, "2026-02-06T11:13:12+01:00"),
        ("2026-02-06_SLM_001", 91.01, "2026-02-06T11:19:44+01:00"),
        ("2026-02-06_SLM_003", 90.33, "2026-02-06T11:26:20+01:00"),
        ("2016-06-28_SLM_002", 31.80, "2016-06-28T20:05:08+00:00"),
    ],
)
def test_xl2_logs(name, laeq, start):
    summary = leqd_json("assess", shared(f"samples/xl2/{name}_123_Log.txt"))["summary"]
    assert (summary["laeq"], summary["start"]) == (approx(laeq, abs=0.05), start)


def test_check_and_the_formats(loud_log):
    assert "exceeded" in leqd("assess", loud_log, "--land-use", "Residential", "--check", status=1).stdout
    done = leqd("assess", loud_log, loud_log, "--land-use", "industrial", "--check", "--format", "csv")
    hour = next(csv.DictReader(io.StringIO(done.stdout)))
    assert (hour["value"], hour["coverage"], hour["verdict"]) == ("91.0", "1.0", "compliant")
    assert "3600 s were covered twice" in done.stderr


def test_files_that_contradict_each_other_are_refused_in_either_order(tmp_path, loud_log):
    quiet = tmp_path / "quiet.csv"
    quiet.write_text("time,LAeq\n" + "".join(f"2026-03-02 10:{minute}:00,60\n" for minute in range(40, 60)))
    for files in ((quiet, loud_log), (loud_log, quiet)):
        done = leqd("assess", *files, "--land-use", "residential", status=2)
        assert "conflicts with the files before it for 20 min, first at 10:40" in " ".join(
            done.stderr.split()
        )
        assert not done.stdout


def test_a_site_gives_its_limits_and_zone_and_nothing_is_stored(tmp_path, loud_log):
    site = write_site(tmp_path, receptor='limits = [{ metric = "leq_15min", limit = 75 }]')
    result = leqd_json("assess", loud_log, "--site", site, "--station", "north")
    assert (result["summary"]["start"], result["summary"]["verdicts"]["exceeded"]) == (
        "2026-03-02T10:00:00-05:00",
        4,
    )
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--land-use", "homes"], "--land-use"),
        (["--timezone", "Boston"], "not a time zone"),
        (["--station", "north"], "needs --site"),
        (["absent.csv"], "absent.csv"),
        (["--timezone", ""], "not a time zone"),
        (["--stamp", "ned"], "did you mean 'end'"),
        (["--interval", "nan"], "a row must last"),
        (["--interval", "2 fortnights"], "unknown unit"),
        (["--encoding", "klingon"], "klingon"),
        (["--sensitivity", "5"], "is for miniSEED"),
    ],
)
def test_bad_arguments(loud_log, arguments, words):
    assert words in refusal("assess", loud_log, *arguments)


@pytest.mark.parametrize("interval", ["30", "30 s", "0.5min"])
def test_an_interval_is_in_seconds_or_has_a_unit_as_in_the_site_file(loud_log, interval):
    hour = leqd_json("assess", loud_log, "--interval", interval)["windows"][0]
    assert (hour["metric"], hour["coverage"]) == ("leq_1h", 0.5)


def test_an_overload_with_no_level_is_not_covered(tmp_path):
    path = tmp_path / "log.csv"
    rows = (
        f"2026-03-02 10:{minute:02}:00,{'OVERLOAD' if 20 <= minute < 35 else 70}\n" for minute in range(60)
    )
    path.write_text("time,LAeq\n" + "".join(rows))
    assert leqd_json("assess", path)["summary"]["coverage"] == 0.75


def test_the_highest_ppv_does_not_depend_on_the_order_of_files(tmp_path):
    paths = tmp_path / "low.csv", tmp_path / "high.csv"
    for path, mm_s in zip(paths, (2, 9), strict=True):
        write_waveform_csv(bursts(at("2026-03-02 10:00"), vertical=[(1, 32, mm_s)]), path, UTC)
    for files in (paths, paths[::-1]):
        assert leqd_json("assess", *files)["summary"]["ppv_mm_s"] == approx(9, abs=0.01)


def test_a_site_with_no_limit_for_the_files_says_so(tmp_path, loud_log):
    site = write_site(tmp_path, receptor='building = "III"\ncriteria = ["fta-damage"]')
    assert "No noise limits apply" in leqd("assess", loud_log, "--site", site, "--check").stderr


def test_import_judges_and_a_repeat_changes_nothing(tmp_path, loud_log):
    def stored():
        with Store(tmp_path / "data") as store:
            return (
                store.windows.during("north", ALL_TIME),
                store.outbox.recent(99),
                store.exports.backlog(),
            )

    site = write_site(tmp_path)
    assert leqd_json("import", site, loud_log, "--station", "north")["files"][0]["added_s"] == 3600
    before = stored()
    assert {each.window.metric for each in before[0] if each.exceedance_id} == {"leq_1h", "leq_8h"}
    again = leqd_json("import", site, loud_log, "--station", "north")["files"][0]
    assert (again["added_s"], again["already_stored_s"], stored()) == (0, 3600, before)


def test_import_stores_nothing_if_any_file_is_bad(tmp_path, loud_log):
    future = tmp_path / "future.csv"
    future.write_text(loud_log.read_text().replace("2026", "2096"))
    assert "in the future" in leqd("import", write_site(tmp_path), loud_log, future, status=2).stderr
    assert not (tmp_path / "data").exists()
