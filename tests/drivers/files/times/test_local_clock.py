from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from drivers.errors import InputError
from drivers.files.tables import text
from tests.support.logs import csv_at, read_log
from tests.support.needs import shared

NEW_YORK = ZoneInfo("America/New_York")


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("step_s", [10, 1800, 3600])
@pytest.mark.parametrize(
    ("zone", "since"),
    [
        (NEW_YORK, datetime(2026, 3, 8, 3)),
        (NEW_YORK, datetime(2026, 11, 1, 2)),
        (ZoneInfo("Europe/Dublin"), datetime(2026, 10, 24, 21)),
        (ZoneInfo("Australia/Adelaide"), datetime(2026, 4, 4, 12)),
    ],
)
def test_local_times_run_on_through_a_change(read, monkeypatch, zone, since, step_s, direction):
    monkeypatch.setattr(text, "BLOCK_BYTES", 4000)
    seconds = range(0, 8 * 3600, step_s)
    moments = [(since.replace(tzinfo=UTC) + timedelta(seconds=s)).astimezone(zone) for s in seconds]
    rows = [f"{moment:%Y-%m-%d %H:%M:%S},{40 + n / 100}\n" for n, moment in enumerate(moments)]
    got = read("".join(rows[::direction]), timezone=zone)
    assert got.spans(since) == [(s, s + step_s) for s in seconds]
    assert got.laeq == sorted(got.laeq)


def test_a_log_that_starts_and_ends_in_winter_has_summer_time_between(read):
    rows = [f"2026-{month}-15 12:0{minute}:00,60\n" for month in ("01", "07", "12") for minute in range(6)]
    got = read("".join(rows), timezone=NEW_YORK)
    assert got.spans(datetime(2026, 7, 15, 16))[6] == (0, 60)


def test_a_clock_that_ignored_the_autumn_change_is_pointed_out(read):
    got = read(csv_at(range(0, 4 * 3600, 60), datetime(2026, 11, 1)), timezone=NEW_YORK)
    assert "has that hour once" in got.notes
    assert "--timezone UTC-04:00" in got.notes


def test_a_time_that_does_not_exist_names_the_fix(read):
    with pytest.raises(
        InputError, match=r"line 3: 2026-03-08 02:00:00 does not exist .*--timezone UTC-05:00"
    ):
        read(csv_at([0, 60], datetime(2026, 3, 8, 1, 59)), timezone=NEW_YORK)


def test_a_real_clock_that_ignored_summer_time():
    path = shared("samples/reed/20200306_to_20200310.txt")
    with pytest.raises(InputError, match="--timezone UTC-05:00"):
        read_log(path, timezone=NEW_YORK)
    assert len(read_log(path, timezone=timezone(timedelta(hours=-5))).levels) == 30000


def test_utc_is_assumed_out_loud(read):
    assert "taken as UTC" in read(csv_at(range(3))).notes
