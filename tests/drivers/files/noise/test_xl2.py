from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from drivers.errors import InputError
from drivers.instrument import Instrument
from drivers.readings import Flag
from tests.support.logs import read_log
from tests.support.needs import shared


def sample(name):
    return shared(f"samples/xl2/{name}.txt")


def made_up_log(rows, titles="LAeq_dt\tLAeq\tLCeq_dt\tLow(eq/peak)\tOverload\tPause", interval="00:00:01"):
    return (
        f"XL2 Broadband Logging:\n# Measurement Setup\n\tLog-Interval:\t{interval}\n"
        f"# Time\n\tStart:\t2026-03-17, 12:00:00\n# Broadband LOG Results\n\tDate\tTime\t{titles}\n"
        + "".join(f"\t2026-03-17\t{row}\n" for row in rows)
        + "\n#CheckSum\n"
    )


@pytest.mark.parametrize("kind", ["Log", "Report"])
@pytest.mark.parametrize(
    ("name", "start", "seconds", "laeq", "extremes"),
    [
        ("000", datetime(2026, 2, 6, 10, 13, 12), 10, 94.0, (94.0, 94.0, 97.0, 94.0)),
        ("001", datetime(2026, 2, 6, 10, 19, 44), 30, 91.0, (95.3, 94.8, 97.1, 22.0)),
        ("003", datetime(2026, 2, 6, 10, 26, 20), 10, 90.3, (90.6, 90.4, 104.8, 90.0)),
    ],
)
def test_logs_and_reports_give_what_the_meter_stated(name, start, seconds, laeq, extremes, kind):
    got = read_log(sample(f"2026-02-06_SLM_{name}_123_{kind}"), timezone=ZoneInfo("Asia/Tokyo"))
    assert got.spans(start) == ([(s, s + 1) for s in range(seconds)] if kind == "Log" else [(0, seconds)])
    assert got.leq == pytest.approx(laeq, abs=0.05)
    values = got.levels.values
    assert (
        *(values[key].max() for key in ("lafmax", "lasmax", "lcpeak")),
        values["lafmin"].min(),
    ) == extremes
    assert not got.levels.flags.any()
    assert got.log.timezone == timezone(timedelta(hours=1))
    assert got.log.instrument == Instrument("NTi Audio XL2", "A2A-11831-E4", "4.71")
    assert got.notes.endswith("skipped none.")


def test_repeat_mode():
    log = read_log(sample("2016-06-28_SLM_002_123_Log"))
    assert (len(log.levels), log.log.timezone) == (186, None)
    assert log.leq == pytest.approx(31.80, abs=0.005)
    report = read_log(sample("2016-06-28_SLM_002_123_Rpt_Report"))
    assert report.spans(datetime(2016, 6, 28, 20, 5, 8)) == [(0, 60), (60, 120), (120, 180), (180, 186)]
    assert report.laeq == [30.8, 31.2, 32.5, 35.7]


@pytest.mark.parametrize("into_the_row", [0, 8, 99, 400])
def test_a_log_cut_short_is_read_up_to_the_cut(read, into_the_row):
    path = sample("2026-02-06_SLM_001_123_Log")
    whole = path.read_bytes()
    got = read(whole[: whole.index(b"\t2026-02-06  \t11:20:00") + into_the_row] + bytes(300))
    assert got.laeq == read_log(path).laeq[:15]
    assert "cut short" in got.notes


def test_a_log_saved_from_a_spreadsheet(read):
    path = sample("2026-02-06_SLM_001_123_Log")
    rows = [[cell.strip() for cell in line.split("\t")] for line in path.read_text().splitlines()]
    text = "".join(";".join(row + [""] * (90 - len(row))) + "\r\n" for row in rows)
    got, clean = read(text.encode("utf-16")), read_log(path)
    assert (got.spans(), got.laeq, got.notes) == (clean.spans(), clean.laeq, clean.notes)


def test_marks(read):
    rows = [
        "12:00:01\t60.0\t60.0\t70.0\t---/---\t\t",
        "12:00:02\t130.0\t127.0\t-.-\t---/---\tOVLD\t",
        "12:00:03\t18.0\t125.0\t70.0\tA--/---\t\t",
        "12:00:04\t30.0\t124.0\t70.0\t--Z/A--\t\t",
        "12:00:05\t80.0\t124.0\t70.0\t---/---\t\tPause",
        "12:00:06\t-.-\t124.0\t70.0\t---/---\t\t",
    ]
    got = read(made_up_log(rows))
    assert got.laeq == [60, 130, 18, 30]
    assert got.levels.flags.tolist() == [0, Flag.OVERLOAD, Flag.UNDER_RANGE, 0]
    assert got.levels.values["lceq"] == pytest.approx([70, float("nan"), 70, 70], nan_ok=True)
    assert "paused (first at line 12)" in got.notes


def test_short_first_and_last_rows(read):
    log = made_up_log(["12:00:20\t60.0", "12:01:20\t61.0", "12:01:25\t62.0"], "LAeq_dt", "00:01:00")
    assert read(log).spans() == [(0, 20), (20, 80), (80, 85)]


def test_the_running_level_never_stands_in(read):
    log = made_up_log(["12:00:01\t70.0\t60.0"], "LZeq_dt\tLAeq")
    with pytest.raises(InputError, match="no LAeq_dt column"):
        read(log)
    with pytest.raises(InputError, match="runs on from the start"):
        read(log, column="LAeq")
