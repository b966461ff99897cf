"""A report on days that were judged by other settings than the site file now has."""

import pytest

from monitor.compliance.periods import ALL_TIME
from tests.support.levels import at, bursts
from tests.support.records import fill, raised, without
from tests.support.reports import LATER, Read, day
from tests.support.sites import make_site

pytestmark = pytest.mark.usefixtures("undrawn")

EXCEEDED = "The site file's limits now differ, and would be exceeded"
DIFFER = "The limits on record were met, but the site file's now differ"


def limits(*each):
    return f"limits = [{', '.join(f'{{ {keys} }}' for keys in each)}]"


HOUR = 'metric = "leq_1h", limit = 75'
SUNDAY = 'metric = "leq_1h", limit = 60, days = "sun"'
NEARER = 'carry_over = { station_distance = "100 ft", receptor_distance = "50 ft" }'


@pytest.mark.parametrize(
    ("edit", "headline", "words"),
    [
        ({"station": NEARER}, EXCEEDED, "76.0 dBA against 75 dBA"),
        ({"site": "extra_holidays = [2026-03-03]"}, EXCEEDED, "70.0 dBA against 60 dBA"),
        ({"receptor": limits(HOUR, 'metric = "leq_24h", limit = 65')}, EXCEEDED, "70.0 dBA against 65 dBA"),
        ({"site": "min_coverage = 1"}, DIFFER, "compliance would not be shown"),
        ({"receptor": ""}, DIFFER, "none would apply"),
        (
            {"receptor": limits('metric = "leq_1h", limit = 72')},
            "Complied in the time measured",
            "would be met",
        ),
    ],
)
def test_an_edit_that_bears_on_the_dates(tmp_path, store, edit, headline, words):
    parts = {"receptor": limits(HOUR, SUNDAY)}
    levels = without(day(70, step_s=300), "2026-03-03T10:00", "2026-03-03T10:05")
    fill(make_site(tmp_path, **parts), store, LATER, north=levels)
    before = store.ledger.head(), store.windows.during("north", ALL_TIME)
    read = Read(make_site(tmp_path, **parts | edit), store)
    assert read.headline == headline
    assert "now differ from those that judged Tue 3 Mar" in read.banner.text
    assert words in read.banner.text
    assert (store.ledger.head(), store.windows.during("north", ALL_TIME)) == before


@pytest.mark.parametrize(
    "edit",
    [
        {"site": "extra_holidays = [2026-12-25]"},
        {"receptor": limits(HOUR, 'metric = "leq_1h", limit = 50, days = "sat"')},
        {"receptor": limits(f'{HOUR}, name = "Renamed", warning = 60')},
    ],
)
def test_an_edit_that_does_not(tmp_path, store, edit):
    parts = {"receptor": limits(HOUR, SUNDAY)}
    fill(make_site(tmp_path, **parts), store, LATER, north=day(70))
    read = Read(make_site(tmp_path, **parts | edit), store)
    assert (read.headline, "differ" in read.front) == ("Complied", False)


def test_a_looser_limit_does_not_undo_an_exceedance(tmp_path, store):
    fill(make_site(tmp_path, receptor=limits(HOUR)), store, LATER, north=day(78))
    read = Read(make_site(tmp_path, receptor=limits('metric = "leq_1h", limit = 80')), store)
    assert (read.headline, "would be met" in read.banner.text) == ("Over the limit", True)


def test_a_new_rule_counts_the_days_before_the_report(tmp_path, store):
    levels = raised(day(60, "2026-02-27"), "2026-03-02", 2880, 72)
    fill(make_site(tmp_path, receptor=limits(HOUR)), store, LATER, north=levels)
    rule = 'metric = "leq_24h", limit = 70, broken_on = "2 days in any 3"'
    edited = make_site(tmp_path, receptor=limits(HOUR, rule))
    assert [Read(edited, store, f"2026-03-0{n}").headline for n in (2, 3)] == [DIFFER, EXCEEDED]


def test_a_new_curve_is_held_against_the_waveforms(tmp_path, store):
    # The higher peak is under DIN 4150's 16 mm/s at 64 Hz, and the lower is over its 5 mm/s below 10 Hz.
    blast = bursts(at("2026-03-03T10:00"), vertical=[(1, 8, 7), (1.5, 64, 12)])
    fill(
        make_site(tmp_path, receptor=limits('metric = "ppv", limit = "20 mm/s"')), store, LATER, north=[blast]
    )
    assert Read(make_site(tmp_path, receptor='criteria = ["din4150-dwelling"]'), store).headline == EXCEEDED
