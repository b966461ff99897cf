import pytest

from drivers.errors import InputError
from tests.support.logs import csv_of


@pytest.mark.parametrize(
    ("title", "cell", "seconds"),
    [
        ("Measurement Time", "00d 00:10:00.0", 600),
        ("Elapsed Time", "00:05:00", 300),
        ("RunTime", "0:05:00.5", 300.5),
        ("Duration", "15:00", 900),
        ("Duration", "15 min", 900),
        ("Duration", "1m 30s", 90),
        ("Duration", "900", 900),
        ("Duration", "60", 3600),
        ("Duration (hh:mm)", "00:15", 900),
        ("Duration (mm:ss)", "01:00", 60),
        ("Period", "15 min", 900),
        ("Period", "Day", 3600),
        ("Duration", "", 3600),
        ("Run Time", "24:00:00", 3600),
    ],
)
def test_a_short_sample_is_not_stretched(read, title, cell, seconds):
    got = read(csv_of(f"Start Time,{title},LAeq", [f"{cell},75"] * 6))
    assert got.spans() == [(hour * 3600, hour * 3600 + seconds) for hour in range(6)]


@pytest.mark.parametrize("cell", ["a while", "00:15", "15"])
def test_an_unclear_duration_needs_the_option(read, cell):
    content = csv_of("Time,Duration,LAeq", [f"{cell},75"] * 3)
    with pytest.raises(InputError, match=f"'Duration' has '{cell}'.*--interval"):
        read(content)
    assert set(read(content, interval_s=900).levels.duration_s) == {900}


@pytest.mark.parametrize("form", ["00:{:02}:00", "{:02}:00", "{}"])
@pytest.mark.parametrize("title", ["Elapsed Time", "Duration"])
def test_a_running_time_is_no_duration(read, title, form):
    got = read(csv_of(f"Time,{title},LAeq", [f"{form.format(n)},75" for n in range(1, 9)], 60))
    assert got.spans() == [(n * 60, n * 60 + 60) for n in range(8)]


def test_a_measurement_time_may_be_the_time_of_day(read):
    got = read("Date,Measurement Time,LAeq\n2026-03-17,12:00:00,60\n2026-03-17,12:01:00,60\n")
    assert got.spans() == [(0, 60), (60, 120)]


def test_a_duration_shortens_a_row_with_an_end(read):
    rows = "2026-03-17,12:00,13:00,00:05:00,60\n2026-03-17,13:00,14:00,00:59:58,60\n"
    assert read("Date,Start,End,Duration,LAeq\n" + rows).spans() == [(0, 300), (3600, 7200)]


@pytest.mark.parametrize(
    ("title", "step_s", "seconds"),
    [
        ('"LAeq,15min"', 3600, 900),
        ("Leq (5 min)", 900, 300),
        ("LAeq15m", 3600, 900),
        ("LAeq 1h", 60, 60),
        ("LAeq at 10 m", 3600, 3600),
        ("SPL dBA", 3600, 60),
        ("LAF", 60, 60),
    ],
)
def test_a_title_caps_how_long_a_row_lasts(read, title, step_s, seconds):
    content = csv_of(f"Time,{title}", [75] * 12, step_s)
    got = read(content)
    assert got.spans() == [(n * step_s, n * step_s + seconds) for n in range(12)]
    assert ("stands for no more than" in got.notes) == (seconds < step_s)
    assert set(read(content, interval_s=step_s).levels.duration_s) == {step_s}
