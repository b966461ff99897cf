"""Whole files: real ones, as people save them, and broken."""

import contextlib
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.errors import InputError
from drivers.files.logs import LogOptions, open_log
from drivers.files.tables import text
from drivers.readings import Flag
from tests.support.logs import csv_at, damaged, read_log, saved
from tests.support.needs import shared

CLEAN = "time,LAeq\n2026-03-17 12:00:00,61.5\n2026-03-17 12:01:00,100.25\n2026-03-17 12:02:00,59\n"
MINUTES = [(0, 60), (60, 120), (120, 180)]


@pytest.mark.parametrize(
    ("name", "rows", "leq"),
    [
        ("noisemonitor/test_data_laeq1m.csv", 16470, 50.76),
        ("noisemonitor/test_data_laeq1s.csv", 86401, 49.74),
        ("pycoustic/UA1_py.csv", 6390, 66.68),
        ("convergence/CID_20200314.csv", 634, 69.89),
        ("reed/20200306_to_20200310.txt", 30000, 49.94),
        ("larson-davis/821SE 40126-241120008-160400_Time History.csv", 60, 62.75),
        ("larson-davis/821SE 40126-241223000-093604_Time History.csv", 14, 62.75),
    ],
)
def test_real_tables(name, rows, leq):
    got = read_log(shared(f"samples/{name}"))
    assert len(got.levels) == rows
    assert got.leq == pytest.approx(leq, abs=0.006)


def test_the_minute_log_lines_up_with_the_second_log_that_it_was_made_from():
    minutes = read_log(shared("samples/noisemonitor/test_data_laeq1m.csv"))
    seconds = read_log(shared("samples/noisemonitor/test_data_laeq1s.csv")).levels[:86400]
    day = minutes.levels[np.isin(minutes.levels.start_ns, seconds.start_ns)]
    assert day.start_ns.tolist() == seconds.start_ns[::60].tolist()
    means = 10 * np.log10((10 ** (seconds.values["laeq"] / 10)).reshape(-1, 60).mean(axis=1))
    assert day.values["laeq"] == pytest.approx(means, abs=0.001)
    assert "marks the middle" in minutes.notes


SAVED_AS = {
    "no header": CLEAN.partition("\n")[2],
    "BOM, no header": "\ufeff" + CLEAN.partition("\n")[2],
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a BOM": CLEAN.encode("utf-16-be"),
    "code page": ("Mesures près du chantier\n" + CLEAN.replace("LAeq", "LAeq re 20 µPa")).encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.replace("61.5", "61.5 dB").replace("59", "59.0").rstrip(),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("61.5", '"61,5"').replace("100.25", '"100,25"'),
    "all quoted": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "spaces": CLEAN.replace(",", "   "),
    "title rows": "Harbor Street, north\nStart,2026-03-17 11:58:00\nRange,130\n\n" + CLEAN,
    "units row": CLEAN.replace("LAeq\n", "LAeq,Wind\n,dB,m/s\n"),
    "title over two lines": CLEAN.replace("LAeq", '"LAeq\n(dB)"'),
    "blank rows": CLEAN.replace("\n", "\n\n,\n"),
    "stray quote": CLEAN.replace("61.5", '61.5,"12 inch pile').replace("59", '59,6" pipe'),
    "note over two lines": CLEAN.replace("61.5", '61.5,"pile\ndriver"'),
    "row numbers": ",time,dBA\n" + "".join(f"{n},{row}\n" for n, row in enumerate(CLEAN.splitlines()[1:])),
    "the time far to the right": "".join(f"{'x,' * 40}{row}\n" for row in CLEAN.splitlines()),
    "exponents": CLEAN.replace("61.5", "6.15E+01"),
    "full-width digits": CLEAN.replace("61", "\uff16\uff11"),
    "NUL padding": CLEAN + "\0" * 5000,
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, way):
    got = read(SAVED_AS[way])
    assert (got.spans(), got.laeq) == (MINUTES, [61.5, 100.25, 59])
    assert "skipped none" in got.notes


def test_an_encoding_can_be_given(read):
    content = "время,север,юг\n2026-03-17 12:00:00,50,60\n".encode("cp1251")
    assert read(content, encoding="cp1251", column="юг", interval_s=1).laeq == [60]
    with pytest.raises(InputError, match="--encoding 'hex' is not a text encoding"):
        read(content, encoding="hex")


def test_bad_rows_are_counted_and_leave_gaps(read):
    levels = ["60", "", "-999", "0", "400", "nan", "inf", "#N/A", "55,5", "70"]
    rows = "".join(f"2026-03-17 12:00:0{second},{level}\n" for second, level in enumerate(levels))
    got = read(f"time,LAeq\n{rows}2026-02-30 12:00:00,80\nTotal,65\n")
    assert (got.spans(), got.laeq) == ([(0, 1), (9, 10)], [60, 70])
    assert "Read 2 rows and skipped 10." in got.notes
    assert "4 rows: the level is blank or not a number (first at line 3)" in got.notes
    assert "3 rows: the level is impossible (first at line 4)" in got.notes
    assert "decimal comma (first at line 10)" in got.notes
    assert "2 rows: the time cannot be read (first at line 12)" in got.notes


def test_a_level_cut_in_half_is_not_a_quiet_second(read):
    got = read(csv_at(range(5))[:-4])
    assert got.laeq == [60.5] * 4
    assert "stops in the middle of the row (first at line 6)" in got.notes


def test_marks(read):
    rows = ["60,0", "61,1", "62,No", "63,TRUE", ">130,", "<25,"]
    got = read(
        "time,LAeq,Overload\n" + "".join(f"2026-03-17 12:00:0{n},{row}\n" for n, row in enumerate(rows))
    )
    assert got.levels.flags.tolist() == [0, Flag.OVERLOAD, 0, Flag.OVERLOAD, Flag.OVERLOAD, Flag.UNDER_RANGE]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "log.csv: the file is empty"),
        ("time,LAeq\n", "log.csv, line 1: found no row with a date, a time and a level"),
        ("time,LAeq\n2026-03-17,60\n2026-03-18,60\n", "line 2: the rows have a date but no time of day"),
        (csv_at(range(3)).replace("60.5", "-99.9"), "line 2: no row can be used: the level is impossible"),
        (CLEAN + CLEAN.replace("LAeq", "LCeq"), "line 5: a second table starts here"),
        (bytes(range(256)), "binary file"),
        (b"PK\x03\x04", "workbook"),
        (b"RIFF....WAVE", "leqd measure"),
        pytest.param(CLEAN + "9" * 200_000, "line 5: the line is over 100,000 bytes", id="long line"),
        pytest.param(
            CLEAN + "9" * 200_000 + "\n", "line 5: the line is over 100,000 bytes", id="long and ended"
        ),
        pytest.param(CLEAN + "," * 5000 + "9\n", "line 5: the row has over 2,000 cells", id="wide row"),
    ],
)
def test_a_useless_file_is_one_error(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_folder_or_a_missing_file_is_one_error(tmp_path):
    with pytest.raises(InputError, match="folder"):
        read_log(tmp_path)
    with pytest.raises(InputError, match=r"gone\.csv: No such file"):
        read_log(tmp_path / "gone.csv")


def test_a_long_log_comes_in_chunks_with_progress_and_can_be_read_again(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 50_000)
    path = tmp_path / "log.csv"
    path.write_text(csv_at(range(10_000)) + "oops,1\n")
    log, done = open_log(path, LogOptions()), []
    sizes, notes = [len(chunk) for chunk in log.read(done.append)], log.notes()
    assert sum(sizes) == 10_000
    assert max(sizes) < 2500
    assert done == sorted(done)
    assert done[-1] == log.size
    assert "first at line 10002" in notes[-1]
    assert [len(chunk) for chunk in log.read()] == sizes
    assert log.notes() == notes


SEEDS = [
    *(content for content in SAVED_AS.values() if isinstance(content, str) and len(content) < 999),
    csv_at(range(0, 9000, 600), datetime(2026, 11, 1)),
    "Date,Start,End,Leq\n3/17/26,11:00 PM,11:30 PM,60\n3/17/26,11:30 PM,12:00 AM,61\n",
    "1773748800,60\n1773748801.5,61\n46098.5,62\n2026-03-17T12:00:00+01:00,63\n",
    "XL2 Broadband Logging:\n\tTime Zone:\tUTC+01:00\n\tLog-Interval:\t00:00:01\n"
    "\tStart:\t2026-03-17, 12:00:00\n"
    "# Broadband LOG Results\n\tDate\tTime\tLAeq_dt\tPause\n\t2026-03-17\t12:00:01\t60.0\t\n#CheckSum\n",
]
PIECES = st.one_of(
    st.binary(max_size=6), st.text('0123456789,;\t "\n\r:-/.#TZ+e', max_size=6).map(str.encode)
)


@settings(max_examples=400)
@given(
    seed=st.sampled_from(SEEDS).map(str.encode) | st.binary(),
    edits=st.lists(st.tuples(st.integers(0, 400), st.integers(0, 30), PIECES), max_size=4),
    stamp=st.sampled_from([None, "middle", "end"]),
)
def test_any_bytes_give_readings_or_an_input_error(tmp_path_factory, seed, edits, stamp):
    path = saved(tmp_path_factory.getbasetemp() / "any.csv", damaged(seed, edits))
    with contextlib.suppress(InputError):
        assert len(read_log(path, stamp=stamp, timezone=ZoneInfo("America/New_York")).levels)
