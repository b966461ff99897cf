"""Made-up exports in each maker's layout, with other columns and intervals than the samples have."""

import pytest

from drivers.errors import InputError
from drivers.readings import Flag
from tests.support.logs import read_log
from tests.support.needs import shared

SVANTEK_TITLES = {
    "three rows": (
        ";;P2 (C, Lin);P1 (A, Lin);P1 (A, Slow);P1 (A, Lin)\n"
        ";;LCeq (TH) [dB];LAeq Histogram (SR) [dB];LASmax (TH) [dB];LAeq (TH) [dB]\n"
        "No.;Date & time;;L05;;\n"
    ),
    "weightings only in the profiles": (
        "L7 : Logger results, logger step = 15 m\n\n;;P2 (C, Lin);P1 (A, Fast);P1 (A, Slow);P1 (A, Lin)\n"
        "No.;Date & time;Leq [dB];Lmin [dB];Lmax [dB];Leq [dB]\n"
    ),
    "nothing under the levels": (
        ";;LCeq (TH) [dB];LAFmin (TH) [dB];LASmax (TH) [dB];LAeq (TH) [dB]\nNo.;Date & time;;;;\n"
    ),
}
SVANTEK_ROWS = "".join(
    f"{n};17/03/2026 {time};70,5;50,5;80,5;6{n},5\n"
    for n, time in enumerate(["12:15:00", "12:30:00", "12:45:00", "12:45:20"])
)


def table(titles, *cells, above=""):
    return f"{above}time,{titles}\n" + "".join(
        f"2026-03-17 12:00:0{n},{row}\n" for n, row in enumerate(cells)
    )


@pytest.mark.parametrize("titles", SVANTEK_TITLES)
def test_svantek_rows_end_at_their_times(read, titles):
    got = read(SVANTEK_TITLES[titles] + SVANTEK_ROWS)
    assert got.spans() == [(0, 900), (900, 1800), (1800, 2700), (2700, 2720)]
    assert got.laeq == [60.5, 61.5, 62.5, 63.5]
    assert (got.levels.values["lceq"][0], got.levels.values["lasmax"][0]) == (70.5, 80.5)
    assert "skipped none" in got.notes


def test_svantek_rows_that_say_that_they_are_starts(read):
    got = read(SVANTEK_TITLES["three rows"].replace("Date", "Start date") + SVANTEK_ROWS)
    assert got.spans()[0] == (900, 1800)


def test_a_svantek_profile_set_to_c_is_not_laeq(read):
    with pytest.raises(InputError, match="is not A-weighted"):
        read(";P1 (C, Lin)\nDate & time;Leq (TH) [dB]\n17/03/2026 12:15:00;70\n17/03/2026 12:30:00;70\n")


def test_marks_in_a_list_of_markers(read):
    got = read(
        table("Markers,LAeq", "Battery,60", "Battery;Overload,61", "Under-range;Stop,22", "No overload,60")
    )
    assert got.levels.flags.tolist() == [0, Flag.OVERLOAD, Flag.UNDER_RANGE, 0]


@pytest.mark.parametrize(
    ("title", "is_spot", "is_weighted"),
    [
        ("SPL", True, False),
        ("LAF", True, True),
        ("LAS [dB]", True, True),
        ("Leq", False, False),
        ("dBA", False, True),
    ],
)
def test_spot_readings_and_an_unstated_weighting(read, title, is_spot, is_weighted):
    got = read(table(title, 60, 61))
    assert set(got.levels.flags.tolist()) == {Flag.ESTIMATE * is_spot}
    assert ("does not record the frequency weighting" not in got.notes) == is_weighted


@pytest.mark.parametrize(
    ("title", "above", "lmax", "expected"),
    [
        ("Lmax", "", None, None),
        ("LAmax", "", "fast", "lafmax"),
        ("Lmax dB(A)", "", "slow", "lasmax"),
        ("Lmax Fast", "", "slow", "lafmax"),
        ("LAmax (S)", "", None, "lasmax"),
        ("Lmax", "Time weighting: Fast\n", None, "lafmax"),
        ("Lmax", "Response,SLOW\n", None, "lasmax"),
        ("Lmax", "Response,Slow\nDetector,Fast\n", None, None),
        ("Lmax dB(C)", "", "fast", None),
        ("LAImax", "", "fast", None),
        ("Lmax 63", "", "fast", None),
    ],
)
def test_a_maximum_needs_its_time_weighting(read, title, above, lmax, expected):
    values = read(table(f"LAeq,{title}", "60,90", "61,91", above=above), lmax=lmax).levels.values
    assert {name: list(values[name]) for name in values.keys() - {"laeq"}} == (
        {expected: [90, 91]} if expected else {}
    )


@pytest.mark.parametrize("ending", ["_Time History.csv", ".xlsx"])
def test_larson_davis_states_its_other_levels(ending):
    values = read_log(shared(f"samples/larson-davis/821SE 40126-241120008-160400{ending}")).levels.values
    energy = {name: (10 ** (values[name] / 10)).mean() for name in ("lceq", "lzeq")}
    assert energy == pytest.approx({"lceq": 10**6.92, "lzeq": 10**7.25}, rel=0.023)
    assert values["lcpeak"].max() == pytest.approx(89.0, abs=0.1)
