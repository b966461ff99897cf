"""Tables that look plain, and would give a wrong verdict if taken so."""

from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.files.tables import text
from drivers.readings import Flag
from tests.support.logs import NOON, csv_of

NEW_YORK = ZoneInfo("America/New_York")


@pytest.mark.parametrize("block_bytes", [20_000, 1 << 20])
@pytest.mark.parametrize(("title", "cell"), [("Location", "NMT"), ("Duration", "00:01:00")])
def test_a_second_meter_after_the_first_is_refused(read, monkeypatch, block_bytes, title, cell):
    monkeypatch.setattr(text, "BLOCK_BYTES", block_bytes)
    first = csv_of(f"Time,{title},LAeq", [f"{cell},60"] * 3000, 60)
    with pytest.raises(InputError, match=r"many rows .*several meters"):
        read(first + csv_of("", [f"{cell},95"] * 3000, 60))
    assert not read(first + csv_of("", [f"{cell},60"] * 3000, 60)).log.doubts()


def test_a_few_rows_with_another_level_are_a_doubt(read):
    got = read(csv_of("Time,LAeq", [60] * 200, 60) + csv_of("", [95] * 5, 60))
    assert "another level" in got.log.doubts()[0]


@pytest.mark.parametrize(
    "title", ["LAeq total", "LAeq (overall)", "Background LAeq", "Trigger Leq", "Alert level"]
)
def test_a_total_or_setting_is_read_only_when_named(read, title):
    assert read(csv_of(f"Time,{title},dB", ["60,95"] * 2)).laeq == [95, 95]
    alone = csv_of(f"Time,{title},LA90", ["60,55"] * 2)
    with pytest.raises(InputError, match=r"a total or a setting.*--column"):
        read(alone)
    assert read(alone, column=title).laeq == [60, 60]


@pytest.mark.parametrize(
    ("titles", "row", "ahead_h"),
    [
        ("Time zone: UTC\nTime,LAeq", "60", 0),
        ("# All times are in UTC\nTime,LAeq", "60", 0),
        ("Timezone,UTC+10:00\nTime,LAeq", "60", 10),
        ("Model,Time zone,Serial\nX,Asia/Tokyo,A1\nTime,LAeq", "60", 9),
        ("Time,Timezone,LAeq", "Europe/Paris,60", 1),
        ("Time,LAeq,UTC offset", "60,-7", -7),
        ("Time (Europe/London),LAeq", "60", 0),
        ("Time zone: Asia/Tokyo\nTime (UTC),LAeq", "60", 0),
        ("Time (UTC - 7),LAeq", "60", -7),
        ("Time (UTC\u201307:00),LAeq", "60", -7),
        ("Time (GMT+1h),LAeq", "60", 1),
        ("Time (+05:30),LAeq", "60", 5.5),
        ("TimestampUtc,LAeq", "60", 0),
        ("utctime,LAeq", "60", 0),
        ("Mgmt time,LAeq", "60", -4),
        ("Time zone: local\nTime,LAeq", "60", -4),
    ],
)
def test_a_stated_zone_wins(read, titles, row, ahead_h):
    got = read(csv_of(titles, [row] * 3), timezone=NEW_YORK)
    assert (got.spans()[0][0], got.log.doubts()) == (-3600 * ahead_h, [])


@pytest.mark.parametrize(
    "titles",
    [
        "Time zone: (UTC-05:00) Eastern Time\nTime,LAeq",
        *(f"Time ({zone}),LAeq" for zone in ("EST", "LST", "UTC+5.5", "GMT/BST", "UTC-05:00 Eastern Time")),
    ],
)
def test_a_zone_that_cannot_be_read_needs_the_option(read, titles):
    with pytest.raises(InputError, match="give one with --timezone"):
        read(csv_of(titles, [60] * 3))
    assert "means America/New_York" in read(csv_of(titles, [60] * 3), timezone=NEW_YORK).log.doubts()[0]


def test_a_zone_column_that_changes_is_refused(read):
    with pytest.raises(InputError, match="line 4: the time zone changes"):
        read(csv_of("Time,LAeq,Timezone", ["60,UTC+1", "60,UTC+01:00", "60,UTC+2"]))


@pytest.mark.parametrize("cell", ["131.2*", "*131.2", "131.2 OL", "131.2 (overload)"])
def test_a_marked_number_is_an_overloaded_level(read, cell):
    got = read(csv_of("Time,LAeq,LAFmax", ["60,70", f"{cell},140", f"90,{cell}"]))
    assert (got.laeq, got.levels.values["lafmax"].tolist()) == ([60, 131.2, 90], [70, 140, 131.2])
    assert got.levels.flags.tolist() == [0, Flag.OVERLOAD, Flag.OVERLOAD]


@pytest.mark.parametrize("duration", ["", "01:00:00"])
@pytest.mark.parametrize("cells", ["OVERLOAD,", "OL,", "Over range,", "--,Yes", "999.9,Yes"])
def test_an_overload_without_a_level_is_no_gap(read, cells, duration):
    rows = ["60,No,", f"{cells},", "--,No,", "***,,", f"{cells},Yes", "60,No,"]
    got = read(csv_of("Time,Duration,LAeq,Overload,Pause", [f"{duration},{row}" for row in rows]))
    assert got.spans() == [(0, 3600), (3600, 7200), (18000, 21600)]
    assert np.isnan(got.laeq[1])
    assert got.levels.flags.tolist() == [0, Flag.OVERLOAD, 0]
    assert "Overload with no level in 1 row" in got.notes


@pytest.mark.parametrize(
    ("titles", "row"),
    [
        ("Time,Value,Mode", "85,dB{}"),
        ("Time,Value,Mode", "85,{}"),
        ("Time,Value,", "85,dB({})"),
        ("", "85, dB{}"),
        ("Time,Parameter,Value,Unit", "L{}eq,85,dB"),
        ("Filter:,{}\nDetector:,Fast\nTime,LEQ", "85"),
        ("Model,Weighting,Response\nX,{},Slow\nTime,Leq", "85"),
    ],
)
def test_dbc_never_passes_as_dba(read, titles, row):
    content = csv_of(titles, [row] * 3)
    with pytest.raises(InputError, match="not A-weighted"):
        read(content.replace("{}", "C"))
    got = read(content.replace("{}", "A"))
    assert got.laeq == [85] * 3
    assert "does not record the frequency weighting" not in got.notes


def test_only_the_laeq_rows_of_a_long_table_are_read(read):
    parts = [csv_of("", [row] * 3) for row in ("LA90,55", "LAeq,75", "LCeq,85")]
    assert read("Time,Parameter,Value" + "".join(parts)).laeq == [75] * 3


def test_another_columns_unit_is_not_the_levels(read):
    assert read(csv_of("Time,Leq,,Peak,", ["60,dBA,99,dBC"] * 2)).laeq == [60, 60]


def written(form, step_min, count, direction=1):
    times = [NOON + timedelta(minutes=step_min * n, hours=-5) for n in range(count)]
    return "Time,LAeq\n" + "".join(f"{time:{form}},60\n" for time in times[::direction])


@pytest.mark.parametrize("direction", [1, -1])
def test_a_12_hour_clock_needs_am_and_pm(read, direction):
    with pytest.raises(InputError, match="12-hour clock"):
        read(written("%m/%d/%Y %I:%M:%S", 15, 40, direction))
    assert read(written("%m/%d/%Y %I:%M:%S %p", 15, 40, direction)).spans()[-1][1] == 5 * 3600


def test_a_morning_with_a_long_gap_is_no_12_hour_clock(read):
    rows = [f"2026-03-17 {clock},60\n" for clock in ("01:00", "01:01", "01:02", "12:58", "12:59")]
    assert len(read("".join(rows)).levels) == len(read("".join(rows[::-1])).levels) == 5


def test_a_two_digit_year_that_comes_first_is_refused(read):
    with pytest.raises(InputError, match=r"line 70: '26-03-18 00:00' .*year may come first"):
        read(written("%y-%m-%d %H:%M", 15, 200))
    assert len(read(written("%d-%m-%y %H:%M", 15, 200)).levels) == 200


@pytest.mark.parametrize("title", ["PeriodEnd", "periodend", "SampleEndUtc", "Finish time"])
def test_an_end_in_a_joined_title(read, title):
    assert read(csv_of(f"{title},LAeq", [60, 60])).spans() == [(-3600, 0), (0, 3600)]


@pytest.mark.parametrize(("titles", "row"), [("Half,LAeq", "p.m.,60"), ("LAeq,AM/PM", "60,PM")])
def test_pm_in_a_column_of_its_own(read, titles, row):
    assert read(f"Date,Time,{titles}\n3/17/26,1:00:00,{row}\n", interval_s=60).spans() == [(3600, 3660)]


def test_a_maximum_cut_in_half_is_not_a_quiet_one(read):
    got = read(csv_of("Time,LAeq,LAFmax", ["60.5,70.5", "60.5,70.5", "80.5,101.5"])[:-4])
    assert got.levels.values["lafmax"].tolist() == [70.5, 70.5]
    assert "stops in the middle of the row (first at line 4)" in got.notes


@pytest.mark.parametrize(
    ("titles", "clear", "marked"),
    [("A Overload,Z Overload", "0,0", "1,0"), ("Flags,Status", ",ok", "Overload,ok"), ("OL", "0", "1")],
)
def test_an_overload_counts_in_whichever_column_it_is(read, titles, clear, marked):
    got = read(csv_of(f"Time,LAeq,{titles}", [f"60,{clear}", f"60,{marked}"]))
    assert got.levels.flags.tolist() == [0, Flag.OVERLOAD]


def test_a_column_of_units_does_not_hide_one_of_weightings(read):
    with pytest.raises(InputError, match="not A-weighted"):
        read(csv_of("Time,Value,Weighting,Unit", ["60,C,dB"] * 2))
    assert read(csv_of("Time,Value,Unit,Temp,Unit", ["60,dBA,20,C"] * 2)).laeq == [60, 60]


@pytest.mark.parametrize("titles", ["Time,LAeq,LAFmin,LAFmax", "Date and time,LA90,LAFmax,LAFmin"])
def test_a_second_table_with_other_columns_is_refused(read, titles):
    first, row = csv_of("Time,LAeq,LAFmax,LAFmin", ["60,90,50"] * 3), "2026-03-17 15:00:00,60,90,50\n"
    with pytest.raises(InputError, match="line 5: a second table starts here"):
        read(f"{first}{titles}\n{row}")
    assert read(f"{first}Time,LAeq,LAFmax,LAFmin\n{row}").laeq == [60] * 4


def test_a_blank_between_spaces_does_not_let_the_next_column_pass_as_laeq(read):
    got = read(csv_of("Time,LAeq,LA90", ["80,50"] * 400 + [",50", "80,50"], 60).replace(",", "  "))
    assert got.laeq == [80] * 401
    assert "a cell is missing, and spaces do not show which (first at line 402)" in got.notes
