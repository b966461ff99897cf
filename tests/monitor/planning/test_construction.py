import math
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.support.plans import SHIFT, phase, predicted, row_of, rows_of, value_of

AT_50 = 'distance = "50 ft"'
EIGHTY = f'name = "Plant", lmax = 80, {AT_50}'


def eighty_times(share):
    return approx(80 + 10 * math.log10(share), abs=0.006)


def dated(first, last, hours=SHIFT):
    return f"from = 2026-{first}\nto = 2026-{last}\n{hours}"


@pytest.mark.parametrize(
    ("keys", "share"),
    [
        (dated("03-02", "03-11"), 10 / 30 * 8 / 24),
        (SHIFT + '\ndays = "mon-fri"', 22 / 30 * 8 / 24),
        (dated("03-02", "03-15") + '\ndays = "mon-fri"', 10 / 30 * 8 / 24),
        ('hours = "20:00-02:00"', (2 + 4 * 10) / 24),
        (dated("03-07", "03-07", 'hours = "22:00-06:00"'), 8 * 10 / 24 / 30),
        (f"from = 0001-01-02\nto = 9999-12-30\n{SHIFT}", 8 / 24),
    ],
)
def test_the_30_day_ldn_follows_its_definition(tmp_path, keys, share):
    assert value_of(predicted(tmp_path, phase(EIGHTY, keys=keys)), "ldn_30d") == eighty_times(share)


def test_commercial_land_has_no_night_penalty(tmp_path):
    document = predicted(
        tmp_path, phase(EIGHTY, keys='hours = "22:00-04:00"'), receptor='land_use = "commercial"'
    )
    assert value_of(document, "leq_24h_30d") == eighty_times(6 / 24)
    assert value_of(document, "leq_8h", period="night") == eighty_times(6 / 8)
    assert not rows_of(document, "ldn_30d")
    assert not rows_of(document, "leq_8h", period="day")
    assert not rows_of(document, "ppv")


def test_the_two_loudest_must_work_at_once_and_may_be_alike(tmp_path):
    morning, afternoon = (f'{EIGHTY}, hours = "{hours}"' for hours in ("07:00-11:00", "11:00-15:00"))
    assert value_of(predicted(tmp_path, phase(morning, afternoon)), "leq_1h") == 80
    three = predicted(tmp_path, phase(f"{EIGHTY}, count = 3, usage = 0.5"), site='ground = "soft"')
    levels = [value_of(three, metric) for metric in ("leq_1h", "leq_8h", "lmax", "lmax_sum")]
    assert levels == [eighty_times(share) for share in (2, 1.5, 1, 3)]


def test_phases_add_only_when_they_overlap(tmp_path):
    first = phase(EIGHTY, name="a", keys=dated("03-01", "03-10"))
    document = predicted(
        tmp_path, first, phase(EIGHTY, name="b", keys=dated("03-08", "03-20", 'hours = "13:00-21:00"'))
    )
    joint = row_of(document, "leq_1h", phase="a + b")
    assert (joint["value"], joint["from"], joint["to"]) == (eighty_times(2), "2026-03-08", "2026-03-10")
    assert value_of(document, "leq_8h", phase="a + b") == eighty_times(10 / 8)
    assert value_of(document, "ldn_30d", phase="a + b") == eighty_times(23 / 30 / 3)
    following = predicted(tmp_path, first, phase(EIGHTY, name="b", keys=dated("03-11", "03-20")))
    assert [row["metric"] for row in following["predictions"] if row["phase"] == "a + b"] == ["ldn_30d"]


def test_a_phase_that_only_shakes_does_not_hide_the_sum_of_two_others(tmp_path):
    drill = phase(f'name = "Caisson drilling", {AT_50}', name="c")
    document = predicted(tmp_path, phase(EIGHTY, name="a"), phase(EIGHTY, name="b"), drill)
    assert value_of(document, "leq_8h", phase="a + b") == eighty_times(2)
    assert any("noise of these is not known" in note for note in document["notes"])


SHIFTS = st.tuples(
    st.integers(0, 45), st.integers(0, 40), st.integers(0, 47), st.integers(1, 48), st.booleans()
)


@settings(max_examples=20)
@given(st.lists(SHIFTS, min_size=1, max_size=3))
def test_any_timetable_against_a_count_of_half_hours(tmp_path_factory, shifts):
    monday, energy, phases = date(2026, 3, 2), np.zeros(125 * 48), []
    for number, (first, days, start, length, weekdays) in enumerate(shifts):
        last, level = first + days + 2, 80 + number
        clock = "-".join(f"{each // 2 % 24:02}:{each % 2 * 30:02}" for each in (start, start + length))
        keys = f'from = {monday + timedelta(first)}\nto = {monday + timedelta(last)}\nhours = "{clock}"\n'
        machine = f'name = "m", lmax = {level}, {AT_50}'
        phases.append(phase(machine, name=f"p{number}", keys=keys + 'days = "mon-fri"' * weekdays))
        for day in range(first, last + 1):
            if day % 7 < 5 or not weekdays:
                energy[(day + 1) * 48 + start :][:length] += 10 ** (level / 10)
    clock = np.arange(len(energy)) % 48
    is_day = (clock >= 14) & (clock < 44)
    eights = np.convolve(energy, np.ones(16) / 16)[15:]
    daily = (energy * np.where(is_day, 1, 10)).reshape(-1, 48).mean(axis=1)
    expected = {
        ("leq_1h", "day"): energy[is_day].max(),
        ("leq_1h", "night"): energy[~is_day].max(),
        ("leq_8h", "day"): eights[(clock >= 14) & (clock <= 28)].max(),
        ("leq_8h", "night"): eights[(clock >= 44) & (clock <= 46)].max(),
        ("ldn_30d", None): np.convolve(daily, np.ones(30) / 30).max(),
    }
    document = predicted(tmp_path_factory.getbasetemp(), *phases)
    for (metric, period), wanted in expected.items():
        worst = max((row["value"] for row in rows_of(document, metric, period=period)), default=None)
        assert worst == (approx(10 * math.log10(wanted), abs=0.006) if wanted else None), (metric, period)


def test_own_limits_apply_in_their_own_hours(tmp_path):
    limits = """limits = [
      { metric = "leq_15min", limit = 70, days = "sat, sun" },
      { metric = "lmax", limit = 80, hours = "07:00-12:00" },
      { metric = "l10_20min", limit = 85 },
      { metric = "lpeak", limit = 120 },
    ]"""
    saw = f'name = "Saw", lmax = 90, usage = 0.1, hours = "13:00-15:00", {AT_50}'
    document = predicted(tmp_path, phase(EIGHTY, saw, keys=SHIFT + '\ndays = "mon-fri"'), receptor=limits)
    assert not rows_of(document, "leq_15min")
    assert [(row["value"], row["verdict"]) for row in rows_of(document, "lmax")] == [
        (80, "compliant"),
        (90, None),
    ]
    l10, peak = row_of(document, "l10_20min"), row_of(document, "lpeak")
    assert (l10["value"], l10["verdict"], "unconfirmed" in l10["note"]) == (86.01, "exceeded", True)
    assert (peak["value"], peak["verdict"], peak["limit"]) == (None, None, 120)


def test_an_own_hourly_limit_faces_all_the_machines(tmp_path):
    receptor = 'land_use = "residential"\nlimits = [{ metric = "leq_1h", limit = 85 }]'
    rows = rows_of(predicted(tmp_path, phase(f"{EIGHTY}, count = 4"), receptor=receptor), "leq_1h")
    assert [(row["method"], row["value"], row["verdict"]) for row in rows] == [
        ("general", eighty_times(2), "compliant"),
        ("detailed", eighty_times(4), "exceeded"),
    ]


def test_a_variance_replaces_the_limit_for_its_dates(tmp_path):
    variance = '{ metric = "leq_8h", limit = 82, hours = "22:00-07:00", variance = true, to = 2026-03-05 }'
    receptor = f'land_use = "residential"\nlimits = [{variance}]'
    for last, verdicts in (("03-05", ["compliant"]), ("03-06", ["exceeded", "compliant"])):
        nights = phase(EIGHTY, keys=dated("03-02", last, 'hours = "22:00-06:00"'))
        assert [
            row["verdict"] for row in rows_of(predicted(tmp_path, nights, receptor=receptor), "leq_8h")
        ] == verdicts


def test_tables_are_chosen_by_site_or_machine_and_named(tmp_path):
    machines = ['name = "Dozer"', 'name = "Truck", table = "fta-2006"', 'name = "Dozer", lmax = 70']
    document = predicted(tmp_path, phase(*machines, keys=AT_50), site='equipment_table = "rcnm"')
    keys = "table", "lmax", "usage", "usage_from"
    assert [tuple(row["noise"][key] for key in keys) for row in document["equipment"]] == [
        ("FHWA RCNM 2006 Table 1, measured Lmax", 82, 0.4, "table"),
        ("FTA 2006 Table 12-1", 88, 1, "assumed"),
        ("the project's own", 70, 1, "assumed"),
    ]
    assert "FTA 2006 Table 12-1" in row_of(document, "lmax")["tables"]
    assert row_of(document, "ppv")["tables"] == "FTA 2018 Table 7-4"


def test_unconfirmed_figures_are_marked(tmp_path):
    other = f'name = "All other equipment > 5 HP", {AT_50}'
    document = predicted(tmp_path, phase(other), site='vibration_exponent = "II"')
    assert "unconfirmed" in row_of(document, "leq_8h")["note"]
    assert sum("unconfirmed" in note for note in document["notes"]) == 2


def test_vibration_verdicts_and_safe_distances(tmp_path):
    receptor = (
        'building = "IV"\nuse = "residential"\ncriteria = ["fta-damage", "fta-annoyance", "din4150-dwelling"]'
    )
    roller = phase('name = "Roller", distance = "9 m"')
    document = predicted(
        tmp_path, roller, receptor=receptor, site='units = "metric"\nvibration_exponent = 1.1'
    )
    mm_s = 0.21 * 25.4 * (7.62 / 9) ** 1.1
    assert [
        (row["value"], row["unit"], row["limit"], row["verdict"]) for row in rows_of(document, "ppv")
    ] == [
        (approx(mm_s, rel=1e-4), "mm/s", 3.048, "exceeded"),
        (approx(mm_s, rel=1e-4), "mm/s", 5, "compliant"),
    ]
    assert "lowest point" in row_of(document, "ppv", criterion="din4150-dwelling")["note"]
    assert value_of(document, "vdb") == approx(94 - 22 * math.log10(9 / 7.62), abs=0.005)
    safe = {row["criterion"]: row["distance"] for row in document["safe_distances"]}
    assert safe["fta-damage"] == math.ceil(76.2 * (0.21 / 0.12) ** (1 / 1.1)) / 10
    assert safe["fta-annoyance"] == 76.2
    assert row_of(document, "ppv", criterion="fta-damage")["remedy"]["setback"] == approx(
        safe["fta-damage"] - 9
    )


def test_a_hydraulic_breaker_scales_with_its_energy(tmp_path):
    breaker = phase('name = "Hoe ram", energy = "20000 ft-lb", distance = "25 ft"')
    assert value_of(predicted(tmp_path, breaker), "ppv") == 0.48


@pytest.mark.parametrize("ground", ["hard", "soft"])
def test_each_remedy_just_meets_the_limit(tmp_path, ground):
    def leq_8h(further=0, usage=1, receptor=""):
        machines = (
            f'name = "{name}", usage = {usage}, distance = "{feet + further} ft"'
            for name, feet in (("Dozer", 60), ("Rock drill", 110))
        )
        parts = {"site": f'ground = "{ground}"', "receptor": f'land_use = "residential"\n{receptor}'}
        return row_of(predicted(tmp_path, phase(*machines), **parts), "leq_8h")

    row = leq_8h()
    remedy = row["remedy"]
    assert remedy["cut_db"] == approx(row["value"] - 80)
    assert sum(each["percent"] for each in row["shares"]) == approx(100, abs=0.1)
    wall = f'barrier_height = "{remedy["barrier_height"]} ft"\nbarrier_distance = "{remedy["barrier_distance"]} ft"'
    assert 79.95 <= leq_8h(further=remedy["setback"])["value"] <= 80
    assert 79.95 <= leq_8h(usage=remedy["hours_of_use"] / 8)["value"] <= 80
    assert 79.7 <= leq_8h(receptor=wall)["value"] <= 80


def test_no_barrier_gives_more_than_15_db(tmp_path):
    remedy = row_of(predicted(tmp_path, phase(f'name = "Impact pile driver", {AT_50}')), "leq_8h")["remedy"]
    assert (remedy["cut_db"], remedy["barrier_height"]) == (21, None)


@pytest.mark.parametrize(
    ("machine", "last", "site", "level"),
    [
        ("Dozer", "03-29", "", "qualitative"),
        ("Dozer", "03-30", "", "quantitative"),
        ("Dozer", "03-30", "small_works = true", "none"),
        ("Rock drill", "03-02", "small_works = true", "quantitative"),
    ],
)
def test_advice(tmp_path, machine, last, site, level):
    work = phase(f'name = "{machine}", {AT_50}', keys=dated("03-01", last))
    assert predicted(tmp_path, work, site=site)["advice"]["level"] == level


def test_coordinates_of_both_kinds_share_a_grid(tmp_path):
    """A thousandth of a degree of latitude is 111.13 m at 45 degrees."""
    site = 'units = "metric"\norigin = { lat = 45, lon = 7, x = "500 m", y = "900 m" }'
    dozer = phase('name = "Dozer", x = "500 m", y = "800 m"')
    document = predicted(tmp_path, dozer, site=site, receptor="lat = 45.001\nlon = 7")
    assert document["paths"][0]["distance"] == 211.1


@pytest.mark.parametrize("dates", ["", "from = 2026-12-20\nto = 2028-01-10", "to = 2027-01-10"])
def test_the_loudest_30_days_are_those_without_a_public_holiday(tmp_path, dates):
    weekdays = phase(EIGHTY, keys=f'{SHIFT}\ndays = "mon-fri"\n{dates}')
    document = predicted(tmp_path, weekdays, site='holidays = "US"')
    assert value_of(document, "ldn_30d") == eighty_times(22 / 30 * 8 / 24)


def test_a_holiday_in_the_middle_of_a_long_phase_meets_its_limit(tmp_path):
    """Memorial Day is on 25 May, and no other holiday falls within these dates."""
    work = phase(EIGHTY, keys=dated("03-02", "06-15"))
    receptor = 'limits = [{ metric = "lmax", limit = 70, days = "holiday" }]'
    document = predicted(tmp_path, work, receptor=receptor, site='holidays = "US"')
    assert row_of(document, "lmax", limit=70)["verdict"] == "exceeded"
