"""Mistakes in a plan, and what a plan gives each station."""

import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from drivers.errors import InputError
from monitor.planning.construction import predict_site
from monitor.planning.railway import predict_rail
from monitor.settings.load import load_site
from tests.support.needs import ROOT
from tests.support.plans import phase, plan_text
from tests.support.sites import make_site

DOZER = 'name = "Dozer", distance = "200 ft"'
PLACED = 'name = "Dozer", x = "0 ft", y = "0 ft"'
NORTH = 'x = "0 ft"\ny = "200 ft"'
HALF_WAY = 'carry_over = { station_distance = "100 ft", receptor_distance = "200 ft"'
DOUBLING_DB = 20 * math.log10(2)


def with_station(keys, machine=DOZER, **parts):
    return plan_text(phase(machine), rest=f'[[station]]\nid = "north"\nreceptor = "elm"\n{keys}', **parts)


def rulebook(folder, keys, machine=DOZER, **parts):
    site = make_site(folder, with_station(keys, machine, **parts))
    return site.rulebook(site.stations[0])


def dozer(keys):
    return plan_text(phase(f'name = "Dozer", {keys}'))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (dozer('distance = "0 ft"'), "[[phase]] 'work', equipment 'Dozer', distance: must be more than zero"),
        (dozer('distance = "-40 m"'), "more than zero, not '-40 m'"),
        (dozer("distance = 140"), "distance: 140 has no unit"),
        (dozer('distance = { elm = "140" }'), "to 'elm': '140' has no unit"),
        (dozer('distance = { elms = "9 m" }'), "did you mean 'elm'?"),
        (dozer("usage = 40"), "usage: 40 is over 1; for 40 % write 0.4"),
        (dozer("usage = 0"), "more than zero"),
        (dozer("usage = true"), "not a share"),
        (dozer("usage = 1"), "distance to receptor 'elm' is not known"),
        (dozer('x = "3 m"'), "'x' and 'y' go together"),
        (dozer('barrier_height = "3 m"'), "'barrier_distance' go together"),
        (dozer('energy = "50 kJ"'), "only an impact pile driver"),
        (dozer("ppv = 0.2"), "has no unit"),
        (dozer('vibration = "Hoe rma"'), "did you mean 'Hoe ram'"),
        (dozer('lmax_distance = "3 ft"'), "needs 'lmax'"),
        (
            plan_text(phase('name = "Dozr"')),
            "equipment 'Dozr', name: 'Dozr' is in no noise table; did you mean 'Dozer'",
        ),
        (plan_text(phase('name = "Excavator", table = "fta"')), 'table = "rcnm"'),
        (plan_text(phase('name = "Blasting"')), "give it a 'usage'"),
        (plan_text(phase(DOZER + ", to = 2026-05-01", keys="to = 2026-04-01")), "within the phase's"),
        (plan_text(phase(DOZER, keys='from = 2026-03-07\nto = 2026-03-08\ndays = "mon-fri"')), "never works"),
        (plan_text(phase(DOZER), phase(DOZER)), "2 [[phase]] tables have the name 'work'"),
        (
            plan_text(phase(DOZER), receptor='distance = "9 m"'),
            "both it and receptor 'elm' have a 'distance'",
        ),
        (plan_text(phase(PLACED), receptor='x = "0 m"\ny = "0 m"'), "stands on receptor 'elm'"),
        (plan_text(phase(PLACED), receptor="lat = 40\nlon = -74"), "tie them with 'origin'"),
        (
            plan_text(phase('name = "Dozer", lat = 40, lon = -74'), receptor="lat = 40\nlon = 74"),
            "over 100 km",
        ),
        (with_station("carry_over = { add_facade = -3 }"), "add_facade: must be greater than or equal to 0"),
        (
            with_station('carry_over = { source = { x = "0 m", y = "0 m" } }'),
            "carry_over: 'source' needs coordinates",
        ),
        (with_station(f'measures = "vibration"\n{HALF_WAY}, add_facade = 3 }}'), "do not change vibration"),
        (
            with_station('distance = "9 m"\ncarry_over = {}'),
            "give 'station_distance' and 'receptor_distance'",
        ),
        (plan_text(site="advisory_margin = true"), 'or "off"'),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        make_site(tmp_path, text)


@given(st.data())
def test_any_damage_to_an_example_gives_a_result_or_one_message(tmp_path_factory, data):
    name = data.draw(st.sampled_from(["predict", "rail", "map"]))
    text = re.sub(r'"(\w+\.csv)"', rf"'{ROOT}/config/\1'", (ROOT / "config" / f"{name}.toml").read_text())
    text = re.sub(r"(?m)#.*$", "", text)
    value = data.draw(st.sampled_from(list(re.finditer(r"""= ("[^"]*"|'[^']*'|[-\d.]+)""", text))))
    wrong = [
        "[]",
        "{}",
        "true",
        "-1",
        "0",
        '""',
        "1e999",
        "nan",
        "[[1]]",
        '"\\u0000"',
        '"0.1 ft"',
        '"60 mi"',
        "1e-300",
    ]
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_text(text[: value.start(1)] + data.draw(st.sampled_from(wrong)) + text[value.end(1) :])
    try:
        outcome = (predict_rail if name == "rail" else predict_site)(load_site(path))
    except InputError as error:
        outcome = str(error)
    assert outcome


def test_a_station_with_no_place_is_at_its_receptor(tmp_path):
    book = rulebook(tmp_path, "", DOZER + ", count = 2, usage = 0.1", receptor="shielding = 5")
    first, second = book.activities
    level = 85 - 2 * DOUBLING_DB - 5
    assert first == second
    assert (first.lmax_db, first.general_db, first.leq_db) == approx((level, level, level - 10))
    assert (first.phase, first.distance_m, str(first.schedule.hours)) == ("work", 60.96, "07:00-15:00")
    assert (book.correction_db, book.advisory_margin_db) == (0, 5)


@pytest.mark.parametrize(("margin", "expected"), [('"off"', None), ("false", None), ('"3 dB"', 3), ("0", 0)])
def test_the_advisory_margin(tmp_path, margin, expected):
    assert rulebook(tmp_path, "", site=f"advisory_margin = {margin}").advisory_margin_db == expected


@pytest.mark.parametrize(
    ("station", "machine", "receptor"),
    [
        (HALF_WAY + " }", DOZER, ""),
        ('distance = "100 ft"\ncarry_over = {}', 'name = "Dozer"', 'distance = "200 ft"'),
        ('x = "100 ft"\ny = "0 ft"\ncarry_over = { source = { x = "0 ft", y = "0 ft" } }', PLACED, NORTH),
        (HALF_WAY + " }", 'name = "Dozer", distance = { elm = "200 ft", north = "100 ft" }', ""),
    ],
)
def test_a_station_half_way_to_a_shielded_receptor(tmp_path, station, machine, receptor):
    book = rulebook(tmp_path, station, machine, receptor=f"{receptor}\nshielding = 5")
    assert book.activities[0].leq_db == approx(85 - DOUBLING_DB)
    assert book.correction_db == approx(-DOUBLING_DB - 5, abs=0.005)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (HALF_WAY + ", add_facade = 3 }", 3 - DOUBLING_DB),
        (HALF_WAY + ", shielding = 7, remove_facade = 2.5 }", -9.5 - DOUBLING_DB),
        (HALF_WAY + ", ground = 0.5 }", -1.25 * DOUBLING_DB),
        ("carry_over = { remove_facade = 3 }", -3),
        ("shielding = 4\n" + HALF_WAY + " }", 4 - DOUBLING_DB),
    ],
)
def test_carrying_noise_over(tmp_path, keys, expected):
    assert rulebook(tmp_path, keys).correction_db == approx(expected, abs=0.005)


@pytest.mark.parametrize(("site", "exponent"), [("", 1.5), ("vibration_exponent = 1.1", 1.1)])
def test_a_vibration_station(tmp_path, site, exponent):
    book = rulebook(tmp_path, f'measures = "vibration"\n{HALF_WAY} }}', site=site)
    assert 10 ** (book.correction_db / 20) == approx(0.5**exponent, rel=1e-3)
    assert book.activities[0].ppv_mm_s == approx(0.089 * 25.4 * 0.25**exponent, rel=1e-5)
    assert book.activities[0].vdb == approx(87 - exponent * 2 * DOUBLING_DB, abs=1e-3)


def test_a_station_at_an_unknown_distance_gets_no_prediction(tmp_path):
    site = make_site(tmp_path, with_station(NORTH))
    assert site.rulebook(site.stations[0]).activities == ()
    assert "'north' gets no predictions" in site.cautions[0]


@pytest.mark.parametrize(
    ("receptor_ft", "site", "exponent"),
    [(200, "", 1.1), (50, "", 1.5), (200, "vibration_exponent = 1.4", 1.1)],
)
def test_vibration_is_carried_over_by_the_exponent_that_gives_most(tmp_path, receptor_ft, site, exponent):
    carry = f'carry_over = {{ station_distance = "100 ft", receptor_distance = "{receptor_ft} ft" }}'
    station = f'[[station]]\nid = "north"\nreceptor = "elm"\nmeasures = "vibration"\n{carry}'
    loaded = make_site(
        tmp_path, plan_text(phase(DOZER, f"{DOZER}, vibration_exponent = 1.1"), site=site, rest=station)
    )
    correction_db = loaded.rulebook(loaded.stations[0]).correction_db
    assert 10 ** (correction_db / 20) == approx((100 / receptor_ft) ** exponent, rel=1e-3)
