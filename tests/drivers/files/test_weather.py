"""The files here are made up, with titles in the manner of common weather stations."""

from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest
from pytest import approx

from drivers.errors import InputError
from drivers.files.options import LogOptions
from drivers.files.weather import RAIN_RATE, WIND, WeatherOptions, read_weather
from drivers.files.weather_titles import RainIs
from drivers.readings import MINUTE_NS
from tests.support.levels import NEW_YORK, at


@pytest.fixture
def read(tmp_path):
    def reader(text, encoding="utf-8", **options):
        path = tmp_path / "weather.csv"
        path.write_text(text, encoding=encoding)
        return read_weather(path, WeatherOptions(**options), ZoneInfo(NEW_YORK)).rows

    return reader


def hourly(titles, *rows, time="Time"):
    return f"{time},{titles}\n" + "".join(
        f"2026-06-01 {10 + hour}:00,{row}\n" for hour, row in enumerate(rows)
    )


@pytest.mark.parametrize(
    ("titles", "row", "m_s"),
    [
        ("Wind Gust (m/s),Wind Dir (deg),Wind Chill (C),Wind Speed (m/s)", "30,270,4,10", 10),
        ("wind_speed_10m (km/h),wind_gusts_10m (km/h),wind_direction_10m (°)", "36,70,9", 10),
        ("windgustmph,windspeedmph,winddir", "30,10,5", 4.4704),
        ("Max wind (kt),Wind 10 min avg [kt]", "30,10", 5.1444),
        ("WS_ms_Max,WS_ms_Avg", "30,10", 10),
        ("Wind speed (m s-1),Avg wind speed (m s⁻¹)", "30,10", 10),
        ("Wind,Wind Speed,Wind Gust", "NW,10 mph,30 mph", 4.4704),
        ("drct,sknt,gust", "270,10,M", 5.1444),
    ],
)
def test_the_mean_wind_is_found_with_its_unit(read, titles, row, m_s):
    assert read(hourly(titles, row, row)).values[WIND] == approx([m_s] * 2, abs=1e-4)


@pytest.mark.parametrize(
    ("title", "cells", "options", "mm_h"),
    [
        ("Rain (mm)", [0, 0.6, 0.2, 0], {}, [0, 0.6, 0.2, 0]),
        ("Rain in mm", [0, "T", 0.2, 0], {}, [0, 0, 0.2, 0]),
        ("Precipitation (in) at the gate", [0, 0.1, 0, 0], {}, [0, 2.54, 0, 0]),
        ("dailyrainin", [0.1, 0.2, 0.2, 0.2], {}, [0, 2.54, 0, 0]),
        ("Rain since 9am (mm)", [7, 8, 0.4, 0.4], {}, [0, 1, 0.4, 0]),
        ("Cumulative rain (mm)", [70, 69.9, 69.9, 71], {}, [0, 0, 0, 1.1]),
        ("Rain rate (in/hr)", [0, 0.5, 0.5, 0], {}, [0, 12.7, 12.7, 0]),
        ("Rain", [0, 2, 2, 2], {"rain_is": RainIs.TOTAL, "rain_unit": "mm"}, [0, 2, 0, 0]),
        ("Rain (mm)", [0, -9999, 999.9, "--"], {}, [0, np.nan, np.nan, np.nan]),
    ],
)
def test_rain_becomes_a_rate(read, title, cells, options, mm_h):
    assert read(hourly(title, *cells), **options).values[RAIN_RATE] == approx(mm_h, nan_ok=True)


def test_a_loggers_file_with_units_under_its_titles(read):
    rows = read(
        "Station 7;roof\nDate;Time;Wind speed;Rain\n;;km/h;mm\n"
        "13.06.2026;10:20;18,0;0\n13.06.2026;10:10;Calm;0,5\n13.06.2026;10:00;3,6;0\n",
        "utf-16",
    )
    assert rows.start_ns.tolist() == [at(f"2026-06-13 {time}") for time in ("09:50", "10:00", "10:10")]
    assert (rows.values[WIND], rows.values[RAIN_RATE]) == (approx([1, 0, 5]), approx([0, 3, 0]))


@pytest.mark.parametrize(
    ("time", "log", "start"),
    [
        ("Time", LogOptions(), "2026-06-01 09:00"),
        ("Start time", LogOptions(), "2026-06-01 10:00"),
        ("Time", LogOptions(stamp="middle"), "2026-06-01 09:30"),
        ("dateutc", LogOptions(), "2026-06-01 09:00Z"),
        ("Time (Europe/London)", LogOptions(), "2026-06-01 09:00+01:00"),
        ("Time (LST)", LogOptions(ZoneInfo("Etc/GMT+5")), "2026-06-01 09:00-05:00"),
    ],
)
def test_which_hour_a_row_answers_for(read, time, log, start):
    rows = read(hourly("Wind (m/s)", 1, 2, time=time), log=log)
    assert (rows.start_ns[0], rows.duration_s.tolist()) == (at(start), [3600, 3600])


@pytest.mark.parametrize(
    ("titles", "times", "end"),
    [
        ("Date,Time,AM/PM", ["6/13/26,1:00,PM", "6/13/26,2:00,PM"], "2026-06-13 13:00"),
        ("Time,Timezone", ["2026-06-13 13:00,UTC", "2026-06-13 14:00,UTC"], "2026-06-13 13:00Z"),
        ("Date,Time", ["2026-06-13,", *(f"2026-06-13,{hour}:00" for hour in (13, 14))], "2026-06-13 13:00"),
    ],
)
def test_times_are_read_as_in_a_noise_log(read, titles, times, end):
    rows = read(f"{titles},Wind (m/s)\n" + "".join(f"{time},9\n" for time in times))
    assert (rows.end_ns[0], rows.duration_s.tolist()) == (at(end), [3600, 3600])


def test_a_zone_above_the_table_is_noticed_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for line in ("All times UTC\n" + hourly("Wind (m/s)", 1, 2)).splitlines():
        book.active.append(line.split(","))
    book.save(path := tmp_path / "weather.xlsx")
    with pytest.raises(InputError, match="give the zone of its clock"):
        read_weather(path, WeatherOptions(), ZoneInfo(NEW_YORK))


def test_a_gap_is_neither_filled_nor_rained_on(read):
    times = ["00:50", "01:00", "01:50", "01:00", "01:10", "01:20", "01:30"]
    rows = read(
        "Time,Daily rain (mm)\n"
        + "".join(f"2026-11-01 {t},{0 if i < 2 else 5}\n" for i, t in enumerate(times))
    )
    assert ((rows.end_ns - at("2026-11-01")) // MINUTE_NS).tolist() == [50, 60, 110, 120, 130, 140, 150]
    assert rows.duration_s.tolist() == [600] * 7
    assert not (rows.values[RAIN_RATE] > 0).any()


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (hourly("Wind speed", 1, 2), {}, "names no unit; give --wind-unit"),
        (hourly("Rain in the last hour", 1, 0), {}, "names no unit; give --rain-unit"),
        (hourly("Wind (mph)", 1, 2), {"wind_unit": "m/s"}, "both in m/s and in mph"),
        (hourly("Wind", "1 mph", "2 bft"), {}, "line 3: '2 bft' is not in"),
        (hourly("Wind (mph),Wind (kt)", "1,1", "2,2"), {}, "choose with --wind-column"),
        (hourly("Gust (mph),Rain 24h (mm)", "1,1", "2,2"), {}, "no mean wind speed and no rain"),
        (hourly("Wind (mph)", 1, 2), {"wind_column": "breeze"}, "not among the titles"),
        (hourly("Wind", "N", "NW"), {}, "holds no numbers"),
        (hourly("Rain (mm)", 0, 2, 2, 2), {}, "own rain or a running total"),
        (hourly("Accumulated rain (mm)", 2, 0, 2, 0), {}, "falls more than once a day"),
        ("timezone,GMT\n" + hourly("Wind (m/s)", 1, 2), {}, "give the zone of its clock"),
        ("# Times are UTC\n" + hourly("Wind (m/s)", 1, 2), {}, "give the zone of its clock"),
        (hourly("Wind (m/s)", 1, 2, 3, 4).replace("13:00", "1:00"), {}, "12-hour clock"),
        ("Date,Rain (mm)\n2026-06-01,3\n2026-06-02,0\n", {}, "no time of day"),
        ("Date,Rain (mm)\n2026-06-01 09:00,3\n2026-06-02 09:00,0\n", {}, "24 hours apart"),
        ("Date,Rain (mm)\n06/01/2026 09:00,3\n06/01/2026 10:00,0\n", {}, "--date-order"),
        ("Time,Rain (mm)\n", {}, "no rows"),
        ("1,2\n", {}, "no row of titles"),
        ("", {}, "no row of titles"),
    ],
)
def test_nothing_doubtful_is_guessed(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)
