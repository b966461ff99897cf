"""Figures printed in published environmental reviews and manuals, each to its printed precision.

Where the print is wrong, the test holds the corrected figure and says so.
"""

import math

import pytest
from pytest import approx

from monitor.planning.construction import predict_site
from monitor.planning.distances import Threshold
from tests.support.plans import phase, predicted, row_of, value_of
from tests.support.sites import make_site


def at(folder, feet, *machines, **parts):
    return predicted(
        folder, phase(*(f'name = "m", {each}, distance = "{feet} ft"' for each in machines)), **parts
    )


def tenth(value):
    return approx(value, abs=0.0551)


def shares(row):
    return [each["value"] for each in row["shares"]]


FOUR = ["lmax = 85", "lmax = 81.3", "lmax = 88", "lmax = 82"]
THREE = [f"lmax = {level}, usage = 0.4" for level in (82, 81, 85)]


@pytest.mark.parametrize(
    ("machines", "feet", "level"),
    [
        (FOUR, 50, 90.9),
        (FOUR, 1000, 64.9),
        (["lmax = 70"], 1000, 44.0),
        (THREE, 50, 83.8),  # Printed as 84.8, which takes a fourth machine at 78.
        ([*THREE, "lmax = 78"], 50, 84.8),
        (["lmax = 84.8"], 200, 72.8),
        (["lmax = 84.8"], 1000, 58.8),
        (['lmax = 81, lmax_distance = "3 ft"'], 50, 56.6),
        (['lmax = 81, lmax_distance = "3 ft"'], 200, 44.5),
        (['lmax = 74, lmax_distance = "3 ft"'], 380, 31.9),
        (["lmax = 70"], 158, 60.0),
        (['lmax = 105.7, lmax_distance = "3 ft"'], 50, 81.3),
        (['lmax = 96, lmax_distance = "20 ft"'], 50, 88.0),
    ],
)
def test_equation_7_1(tmp_path, machines, feet, level):
    assert value_of(at(tmp_path, feet, *machines), "leq_8h") == tenth(level)


def test_each_machine_with_its_usage(tmp_path):
    assert shares(row_of(at(tmp_path, 50, *THREE), "leq_8h")) == tenth([81.0, 78.0, 77.0])


@pytest.mark.parametrize(
    ("machines", "level", "feet"), [(FOUR, 40, 17611), (["lmax = 70"], 55, 281), (["lmax = 84.8"], 80, 87)]
)
def test_distance_to_a_threshold(tmp_path, machines, level, feet):
    document = at(tmp_path, 50, *machines, thresholds=[Threshold(level, "dBA")])
    assert row_of(document, "leq_8h", "distances", criterion=None)["distance"] == approx(feet, abs=0.5)


@pytest.mark.parametrize(
    ("machine", "metric", "value"),
    [
        ('name = "Vibratory roller", distance = "110 ft"', "vdb", tenth(74.7)),
        ('name = "Vibratory roller", distance = "26 ft"', "ppv", approx(0.198, abs=5e-4)),
        ('name = "Large bulldozer", distance = "43 ft"', "vdb", tenth(79.9)),
        (
            'name = "Impact pile driver", energy = "80,000 ft-lb", distance = "100 ft"',
            "ppv",
            approx(0.21, abs=5e-3),
        ),
        ('name = "Hydromill", ppv = "0.017 in/s", distance = "25 ft"', "vdb", tenth(72.6)),
        ('name = "Hydromill (slurry wall), in rock", distance = "25 ft"', "vdb", 75),
    ],
)
def test_vibration(tmp_path, machine, metric, value):
    assert value_of(predicted(tmp_path, phase(machine)), metric) == value


@pytest.mark.parametrize(("feet", "levels"), [(1770, [54, 51, 56]), (140, [76, 73, 78])])
def test_eight_hours(tmp_path, feet, levels):
    row = row_of(at(tmp_path, feet, "lmax = 85", "lmax = 88, usage = 0.25"), "leq_8h")
    assert [*shares(row), row["value"]] == approx(levels, abs=0.5)


@pytest.mark.parametrize(("feet", "levels"), [(1770, [44.5, 34.5, 44.9]), (140, [66.5, 56.5, 66.9])])
def test_thirty_days(tmp_path, feet, levels):
    """The review prints about 5 dB more, since it averages over 8 hours and not 24."""
    row = row_of(at(tmp_path, feet, "lmax = 85, days_on_site = 1", f"lmax = 88, usage = {1 / 6}"), "ldn_30d")
    assert [*shares(row), row["value"]] == tenth(levels)


def test_a_pile_driver(tmp_path):
    """The review prints an Ldn of 70."""
    document = predicted(tmp_path, phase('name = "Pile-driver (Impact)", distance = "1,700 ft"'))
    assert [value_of(document, "leq_8h"), value_of(document, "ldn_30d")] == tenth([70.4, 65.6])


@pytest.mark.parametrize(("ambient", "limit", "verdict"), [(65, 75, "exceeded"), (68, 78, "compliant")])
def test_the_allowance_for_a_loud_ambient(tmp_path, ambient, limit, verdict):
    document = at(tmp_path, 50, "lmax = 82", receptor=f'land_use = "residential"\nambient_ldn = {ambient}')
    assert (row_of(document, "ldn_30d")["limit"], row_of(document, "ldn_30d")["verdict"]) == (limit, verdict)


def test_a_barrier_on_soft_ground(tmp_path):
    """FTA 2006 Example 6-5, through a site file."""
    wall = 'barrier_height = "15 ft"\nbarrier_distance = "130 ft"'
    bare, shielded = (
        at(tmp_path, 170, "lmax = 85", site='ground = "soft"', receptor=keys) for keys in ("", wall)
    )
    assert value_of(bare, "leq_8h") - value_of(shielded, "leq_8h") == tenth(11.4)
    assert value_of(bare, "leq_1h") - value_of(shielded, "leq_1h") == tenth(12.8)
    assert value_of(bare, "leq_8h") == approx(85 - (20 + 6.339) * math.log10(170 / 50), abs=0.01)


def test_a_steady_60_gives_ldn_66_4_and_cnel_66_7(tmp_path):
    limits = ", ".join(f'{{ metric = "{name}", limit = 70 }}' for name in ("ldn", "cnel", "lden"))
    steady = phase('name = "Fan", lmax = 60, distance = "50 ft"', keys="")
    document = predicted(tmp_path, steady, receptor=f"limits = [{limits}]")
    assert [value_of(document, name) for name in ("ldn", "cnel", "lden", "ldn_30d")] == tenth(
        [66.4, 66.7, 66.4, 66.4]
    )


GRADING = """
[site]
name = "Harbor Street"
timezone = "America/New_York"

[[receptor]]
id = "elm-12"
land_use = "residential"
building = "III"
limits = [{ metric = "leq_15min", limit = 75, hours = "07:00-18:00", days = "mon-fri" }]

[[phase]]
name = "grading"
hours = "07:00-15:00"
equipment = [
  { name = "Dozer", distance = "140 ft" },
  { name = "Truck", lmax = 88, usage = 0.25, distance = "140 ft" },
  { name = "Roller", lmax = 80, usage = 0.2, ppv = "0.21 in/s", vdb = 94, distance = "110 ft" },
]
"""


def test_a_whole_site_file(tmp_path):
    rows = predict_site(make_site(tmp_path, GRADING))["predictions"]
    dozer, truck, roller = (10**8.5 * (50 / 140) ** 2, 10**8.8 * (50 / 140) ** 2, 10**8 * (50 / 110) ** 2)
    working = dozer + 0.25 * truck + 0.2 * roller

    def level(energy):
        return approx(10 * math.log10(energy), abs=0.005)

    keys = "metric", "period", "value", "unit", "limit", "verdict"
    assert [tuple(row[key] for key in keys) for row in rows] == [
        ("leq_1h", "day", level(dozer + truck), "dBA", 90, "compliant"),
        ("leq_8h", "day", level(working), "dBA", 80, "compliant"),
        ("ldn_30d", None, level(working * 8 / 24), "dBA", 75, "compliant"),
        ("lmax", None, level(truck), "dBA", None, None),
        ("lmax_sum", None, level(dozer + truck + roller), "dBA", None, None),
        ("leq_15min", "day", level(working), "dBA", 75, "exceeded"),
        ("ppv", None, approx(0.21 * (25 / 110) ** 1.5, rel=1e-4), "in/s", 0.2, "compliant"),
        ("vdb", None, tenth(74.7), "VdB", None, None),
    ]
    assert {(row["phase"], row["receptor"]) for row in rows} == {("grading", "elm-12")}
