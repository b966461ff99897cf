from datetime import UTC, datetime, timedelta, timezone
from itertools import accumulate
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import InputError
from drivers.files.tables.rows import Rows
from drivers.files.tables.text import Block
from drivers.files.times.parsing import parse_times
from tests.support.logs import NOON

FORMATS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S.%fZ",
    "%Y/%m/%d %H:%M:%S.%f",
    "%Y%m%dT%H%M%S",
    "%Y%m%d%H%M%S",
    "%d.%m.%Y %H:%M:%S",
    "%-d/%-m/%y %-I:%M:%S %p",
    "%d-%b-%Y %H:%M:%S",
    "%a %B %d %Y %H:%M:%S",
]


@given(
    st.lists(st.tuples(st.datetimes(datetime(1980, 1, 1), datetime(2068, 1, 1)), st.sampled_from(FORMATS)))
)
def test_times_agree_with_datetime(moments):
    cells = Rows.from_cells([(1, [moment.strftime(form)]) for moment, form in moments]).cells(0)
    times = parse_times(cells, "dmy")
    wanted = [moment if "%f" in form else moment.replace(microsecond=0) for moment, form in moments]
    assert times.valid.all()
    assert [
        datetime(1970, 1, 1) + timedelta(microseconds=ns // 1000) for ns in times.clock_ns.tolist()
    ] == wanted


@given(
    st.datetimes(datetime(1980, 1, 1), datetime(2067, 1, 1)),
    st.lists(st.sampled_from([0, 0.1, 1, 1, 7, 60, -45, 86400]), min_size=1, max_size=80),
    st.sampled_from([*FORMATS, '  "%Y-%m-%d %H:%M:%S,%f"']),
)
def test_runs_of_close_times_agree_with_datetime(start, steps_s, form):
    moments = [start + timedelta(days=90, seconds=seconds) for seconds in accumulate(steps_s)]
    text = "".join(f"{moment:{form}};61.5\n" for moment in moments)
    times = parse_times(Rows.split(Block(text.encode(), 1, 0), ";").cells(0), "dmy")
    wanted = [moment if "%f" in form else moment.replace(microsecond=0) for moment in moments]
    assert times.valid.all()
    assert times.clock_ns.astype("M8[ns]").astype("M8[us]").tolist() == wanted


@pytest.mark.parametrize(
    ("good", "bad"),
    [("12:00:58", "12:00:60"), ("12:00:58", "12:00:5x"), ("12:00:58", "12:00:  "), ("24:00:00", "24:00:01")],
)
def test_a_bad_second_is_not_hidden_by_its_good_neighbours(good, bad):
    cells = Rows.from_cells([(1, [f"2026-03-02 {time}"]) for time in (good, bad, good)]).cells(0)
    assert parse_times(cells, None).valid.tolist() == [True, False, True]


def test_an_offset_that_changes_within_a_minute_is_read_from_each_row():
    written = ["2026-11-01T01:59:58-04:00", "2026-11-01T01:59:59-04:00", "2026-11-01T01:59:59-05:00"]
    times = parse_times(Rows.from_cells([(1, [time]) for time in written]).cells(0), None)
    utc_s = (times.clock_ns - times.offset_ns) / 1e9
    assert utc_s.tolist() == [datetime.fromisoformat(time).timestamp() for time in written]


@pytest.mark.parametrize(
    ("titles", "time"),
    [
        ("time", "2026-03-17T07:00:00-05:00"),
        ("time", "2026-03-17 17:30:00.000 +0530"),
        ("time", "1773748800"),
        ("time", "1773748800.0"),
        ("time", "1773748800000"),
        ("time", "1773748800000000000"),
        ("time", "46098.5"),
        ("time", '"March 17, 2026 12:00 PM"'),
        ("time", "3/17/2026 12:00:00\u202fPM"),
        ("Time (UTC+01:00)", "2026-03-17 13:00"),
        ("date,time", "17/03/2026,12:00:00"),
        ("time,date", "12:00:00,17/03/2026"),
        ("date,time", "2026-03-17 00:00:00,12:00:00"),
        ("date,time", "46098,0.5"),
        ("date,time,half", "3/17/26,12:00:00,PM"),
    ],
)
def test_ways_to_write_noon(read, titles, time):
    assert read(f"{titles},LAeq\n{time},60\n", interval_s=1).spans() == [(0, 1)]


def test_a_stated_offset_wins_over_the_option(read):
    got = read("2026-03-17T07:00-05:00,60\n2026-03-17T08:01-04:00,60\n", timezone=ZoneInfo("Asia/Tokyo"))
    assert got.spans() == [(0, 60), (60, 120)]
    assert got.log.timezone == timezone(timedelta(hours=-5))
    assert "UTC-05:00 and UTC-04:00" in got.notes


def test_unix_times_name_no_zone(read):
    got = read(f"{NOON.replace(tzinfo=UTC).timestamp()},60\n", interval_s=1, timezone=ZoneInfo("Asia/Tokyo"))
    assert (got.spans(), got.log.timezone) == ([(0, 1)], None)


def test_midnight_as_24_00_or_a_bare_date(read):
    for midnight in ("2026-03-17 24:00", "2026-03-18"):
        got = read(f"2026-03-17 23:00,60\n{midnight},60\n2026-03-18 01:00,60\n")
        assert [start / 3600 for start, _ in got.spans()] == [11, 12, 13]


def test_a_blank_time_column_is_not_midnight(read):
    got = read("date,time,LAeq\n2026-03-17,12:00,60\n2026-03-17,,70\n2026-03-17,12:01,60\n")
    assert got.laeq == [60, 60]


def test_an_ambiguous_date_names_the_line_the_value_and_the_option(read):
    content = "time,LAeq\n03/04/2026 12:00,60\n03/04/2026 12:01,60\n"
    with pytest.raises(InputError, match=r"line 2: '03/04/2026 12:00' could be .*--date-order"):
        read(content)
    assert read(content, date_order="dmy").spans(datetime(2026, 4, 3, 12))[0] == (0, 60)
    assert read(content, date_order="mdy").spans(datetime(2026, 3, 4, 12))[0] == (0, 60)


@pytest.mark.parametrize(("next_day", "month"), [("04/04", "03 April"), ("03/05", "04 March")])
def test_running_on_through_midnight_settles_the_order(read, next_day, month):
    assert f"{month} 2026" in read(f"03/04/2026 23:59,60\n{next_day}/2026 00:00,60\n").notes


def test_a_late_row_settles_the_order(read):
    early = "".join(f"03/04/2026 {minute // 60}:{minute % 60:02},60\n" for minute in range(1000))
    assert "04 March 2026" in read(early + "03/13/2026 0:00,60\n").notes


def test_mixed_orders_are_refused(read):
    with pytest.raises(InputError, match="line 2: '03/14/2026 12:00' cannot be day first"):
        read("13/03/2026 12:00,60\n03/14/2026 12:00,60\n")
