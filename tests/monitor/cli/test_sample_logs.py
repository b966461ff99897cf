"""Every noise log in the samples, through `assess`. Expected values are those in the samples' README."""

import csv
import json
from datetime import UTC, datetime
from functools import cache

import numpy as np
import pytest
import typer
from pytest import approx
from typer.testing import CliRunner

from drivers.errors import InputError
from drivers.files.noise import workbook_log
from monitor.cli.assess import assess
from tests.support.needs import shared
from tests.support.sites import write_site

LARSON_DAVIS = "larson-davis/821SE 40126-241120008-160400"
NORSONIC = "norsonic/nor145-multiple-th.xlsx"
REED = "reed/20200306_to_20200310.txt"
CONVERGENCE = "convergence/CID_20200314.csv"
SURVEY = "pycoustic/UA1_py.csv"
APP = typer.Typer()
APP.command()(assess)


@pytest.fixture(scope="module", autouse=True)
def unpack_each_workbook_once():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(workbook_log, "read_workbook", cache(workbook_log.read_workbook))
        yield


class Assessed:
    def __init__(self, name, *options):
        arguments = [shared(f"samples/{name}"), "--format", "json", *options]
        done = CliRunner().invoke(APP, list(map(str, arguments)), catch_exceptions=False)
        assert done.exit_code == 0, done.stderr
        result = json.loads(done.stdout)
        self.summary, self.windows, self.notes = result["summary"], result["windows"], done.stderr

    def of(self, metric, starts, key="value"):
        """For each start, such as "03-22T07", that of the one window that begins then."""
        windows = [each for each in self.windows if each["metric"] == metric]
        return {start: next(w[key] for w in windows if w["start"][5:].startswith(start)) for start in starts}

    def highest(self, metric):
        return max(each["value"] for each in self.windows if each["metric"] == metric and each["value"])


def hours(day, *levels):
    return dict(zip((f"{day}T{hour}" for hour in ("03", "08", "14", "22")), levels, strict=True))


@pytest.mark.parametrize(
    ("name", "laeq", "leq_1h", "leq_8h", "ldn", "coverage"),
    [
        (
            "noisemonitor/test_data_laeq1s.csv",
            49.74,
            hours("03-22", 42.16, 47.44, 50.83, 52.33),
            {"03-22T07": 47.79},
            {"03-22": 54.60},
            {"03-23": 0},
        ),
        (
            SURVEY,
            66.68,
            hours("01-17", 55.52, 68.03, 67.89, 64.38),
            {"01-17T07": 67.99},
            {"01-17": 69.99, "01-18": 70.66, "01-19": 71.07},
            {"01-16": 0.479, "01-20": 0.958},
        ),
        (
            "svantek/L259_logger_results.xlsx",
            52.45,
            hours("05-08", 39.19, 52.35, 50.43, 50.34),
            {"05-08T07": 51.05},
            {"05-08": 54.17},
            {"05-07": 0.479, "05-09": 0.442},
        ),
        (
            REED,
            49.94,
            {"03-07T03": 41.00, "03-08T01": 43.35, "03-08T02": 41.82, "03-09T08": 55.20},
            {},
            {},
            {"03-06": 0.100, "03-07": 0.411, "03-08": 0.394, "03-09": 0.831},
        ),
        (
            CONVERGENCE,
            69.89,
            hours("03-11", 70.28, 75.68, 72.05, 70.38),
            {"03-11T07": 73.73},
            {"03-11": 76.45, "03-12": 72.47, "03-13": 72.75},
            {"03-10": 0.757, "03-14": 0.646},
        ),
    ],
)
def test_long_logs(name, laeq, leq_1h, leq_8h, ldn, coverage):
    got = Assessed(name, "--shift", "07:00-15:00")
    # The README counts a row wholly in the period in which it starts, and these two have rows that straddle.
    within_db = 0.05 if name in (REED, CONVERGENCE) else 0.011
    assert got.summary["laeq"] == approx(laeq, abs=0.011)
    for metric, expected in (("leq_1h", leq_1h), ("leq_8h", leq_8h), ("ldn", ldn)):
        assert got.of(metric, expected) == approx(expected, abs=within_db)
    assert got.of("ldn", coverage, "coverage") == approx(coverage, abs=0.001)


def test_rows_that_drift_by_seconds_count_whole_in_their_own_hour():
    """The last is 15 s late, and 3 % of ten minutes is 18 s."""
    with shared(f"samples/{CONVERGENCE}").open() as file:
        rows = list(csv.reader(file))[1:]
    starts = [datetime.strptime(row[0], "%Y/%m/%d %H:%M:%S.%f").replace(tzinfo=UTC) for row in rows]
    starts_s = np.array([start.timestamp() for start in starts])
    energy = 10 ** (np.array([float(row[1]) for row in rows]) / 10)
    windows = [each for each in Assessed(CONVERGENCE).windows if each["metric"] == "leq_1h"]
    assert len(windows) == 107
    for window in windows:
        start_s = datetime.fromisoformat(window["start"]).timestamp()
        is_inside = (starts_s >= start_s) & (starts_s < start_s + 3600)
        # Both the rows and the result are rounded to 0.01 dB.
        assert window["value"] == approx(10 * np.log10(energy[is_inside].mean()), abs=0.01)


@pytest.mark.parametrize(
    ("name", "laeq", "start", "end"),
    [
        (f"{LARSON_DAVIS}_Time History.csv", 62.7, "2024-11-20T16:04:00", "16:05:00"),
        (f"{LARSON_DAVIS}.xlsx", 62.7, "2024-11-20T16:04:00", "16:05:00"),
        (
            "larson-davis/821SE 40126-241223000-093604_Time History.csv",
            62.75,
            "2024-12-23T09:36:04",
            "09:36:18",
        ),
        ("xl2/2026-02-06_SLM_000_123_Report.txt", 94.0, "2026-02-06T11:13:12+01:00", "11:13:22"),
        ("xl2/2026-02-06_SLM_001_123_Report.txt", 91.0, "2026-02-06T11:19:44+01:00", "11:20:14"),
        ("xl2/2026-02-06_SLM_003_123_Report.txt", 90.3, "2026-02-06T11:26:20+01:00", "11:26:30"),
        ("xl2/2016-06-28_SLM_002_123_Report.txt", 35.7, "2016-06-28T20:08:08", "20:08:14"),
        # The energy mean of the four cycles that the meter states.
        ("xl2/2016-06-28_SLM_002_123_Rpt_Report.txt", 31.78, "2016-06-28T20:05:08", "20:08:14"),
    ],
)
def test_what_the_meter_states(name, laeq, start, end):
    summary = Assessed(name).summary
    assert summary["laeq"] == approx(laeq, abs=0.1)
    assert (summary["start"][: len(start)], summary["end"][11:19]) == (start, end)


def test_a_larson_davis_summary_points_to_its_time_history():
    with pytest.raises(InputError, match=r"Larson Davis summary.*Time History"):
        Assessed(f"{LARSON_DAVIS}_Summary.csv")


@pytest.mark.parametrize(
    ("sheet", "laeq", "rows"),
    [
        ("grantham L1 1", 101.28, 118),
        ("Grantham L2 2", 60.88, 119),
        ("R2 bg office", 45.39, 239),
        ("B R2 FT 4-S1 (12148718-1)-Pr.43", 35.88, 95),
    ],
)
def test_one_norsonic_measurement(sheet, laeq, rows):
    got = Assessed(NORSONIC, "--sheet", sheet)
    assert got.summary["laeq"] == approx(laeq, abs=0.03)
    assert f"Read {rows} rows and skipped none" in got.notes


def test_all_norsonic_measurements_agree_with_the_meters_own_totals():
    from python_calamine import CalamineWorkbook

    workbook = CalamineWorkbook.from_path(shared(f"samples/{NORSONIC}"))
    totals = [{row[0]: row[1] for row in workbook.get_sheet_by_index(n).to_python()} for n in range(1, 43, 2)]
    seconds = [float(each["Duration"][-6:]) for each in totals]
    energy = np.average([10 ** (each["LAeq"] / 10) for each in totals], weights=seconds)
    got = Assessed(NORSONIC)
    assert got.summary["laeq"] == approx(10 * np.log10(energy), abs=0.03)
    assert "21 sheets hold logs of different times" in got.notes
    assert "--sheet: 'grantham L1 1', 'grantham l2 1'" in got.notes


def test_the_reed_is_an_estimate_on_a_clock_that_ignored_summer_time():
    with pytest.raises(InputError, match=r"2020-03-08 02:59:\d\d does not exist.*--timezone UTC-05:00"):
        Assessed(REED, "--timezone", "America/New_York")
    got = Assessed(REED, "--timezone", "UTC-05:00")
    assert got.summary["start"] == "2020-03-06T18:17:09-05:00"
    assert all("estimate" in each["flags"] for each in got.windows if each["value"])
    assert "does not record the frequency weighting" in got.notes


def test_a_stations_keys_are_the_defaults_and_options_win(tmp_path):
    site = write_site(tmp_path, station='logs = { timezone = "UTC-05:00", stamp = "end" }')
    summary = Assessed(REED, "--site", site, "--stamp", "start").summary
    assert (summary["start"], summary["end"]) == ("2020-03-06T18:17:09-05:00", "2020-03-10T00:15:14-04:00")


@pytest.mark.parametrize(("name", "largest"), [(SURVEY, 94.1), (CONVERGENCE, 102.68)])
def test_a_plain_lmax_counts_once_its_time_weighting_is_given(tmp_path, name, largest):
    site = write_site(tmp_path, receptor='limits = [{ metric = "lmax", limit = 85 }]')
    unsaid = Assessed(name, "--site", site)
    assert {each["verdict"] for each in unsaid.windows if each["limit"]} == {"insufficient_data"}
    assert "give --lmax fast or --lmax slow" in unsaid.notes
    fast = Assessed(name, "--site", site, "--lmax", "fast")
    assert fast.highest("lmax") == approx(largest, abs=0.005)
    assert fast.summary["verdicts"]["exceeded"]
