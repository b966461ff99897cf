"""Which report a night belongs to, and what may be left for later without withholding "Complied"."""

import pytest

from drivers.readings import Flag
from monitor.reports import plots
from monitor.reports.document import Paragraph
from tests.support.levels import at
from tests.support.records import fill, raised, without
from tests.support.reports import LATER, Read, day
from tests.support.sites import make_site

pytestmark = pytest.mark.usefixtures("undrawn")

NIGHT = 'limits = [{ metric = "leq_8h", limit = 60, hours = "23:00-07:00" }]'
LIVE = 'driver = "xl2"\nport = "/dev/never-opened"'


def test_the_first_weeks_comply_before_the_30_day_mean_is_due(tmp_path, store):
    site = make_site(tmp_path)
    fill(site, store, LATER, north=day(60, "2026-03-02", "2026-03-05"))
    read = Read(site, store)
    assert (read.headline, read.banner.tone) == ("Complied", "good")
    assert "The 30-day mean is not yet due" in read.front
    assert "night" not in read.front.partition("What to bear in mind")[2]


def test_a_mean_that_is_above_its_limit_so_far_is_in_the_way(tmp_path, store):
    limits = 'limits = [{ metric = "leq_1h", limit = 80 }, { metric = "leq_24h_30d", limit = 65 }]'
    site = make_site(tmp_path, receptor=limits)
    fill(site, store, LATER, north=day(70))
    read = Read(site, store)
    assert read.headline == "Compliance is not shown: levels above a limit were measured"
    assert "not yet due" not in read.front


def test_nothing_complied_if_nothing_was_due(tmp_path, store):
    site = make_site(tmp_path, receptor='limits = [{ metric = "leq_24h_30d", limit = 65 }]')
    fill(site, store, LATER, north=day(50))
    assert "complied" not in Read(site, store).front.lower()


@pytest.mark.parametrize("first", ["2026-01-20", "2026-02-15"])
def test_a_mean_with_an_outage_in_it_is_undecided(tmp_path, store, first):
    site = make_site(tmp_path)
    fill(site, store, LATER, north=without(day(55, first, "2026-03-05"), "2026-02-20", "2026-02-25"))
    assert Read(site, store).headline == "No exceedance measured; the 30-day mean is undecided"


@pytest.mark.parametrize(
    ("lost_until", "state"), [("02", "is not yet broken"), ("03", "may have been broken")]
)
def test_an_outage_may_hide_the_loud_day_that_breaks_a_rule(tmp_path, store, lost_until, state):
    rule = 'limits = [{ metric = "leq_24h", limit = 70, broken_on = "2 days in any 15" }]'
    site = make_site(tmp_path, receptor=rule)
    levels = raised(day(60, "2026-03-01"), "2026-03-03", 1440, 75)
    fill(site, store, LATER, north=without(levels, "2026-03-02", f"2026-03-{lost_until}"))
    read = Read(site, store)
    assert f"The rule, 2 days in any 15, {state}" in read.banner.text
    assert ("not yet broken" in read.headline) == (lost_until == "02")


def test_a_loud_night_is_one_day_and_its_count_is_not_said_to_have_met_the_level(tmp_path, store):
    rule = (
        'limits = [{ metric = "leq_1h", limit = 50, hours = "22:00-02:00", broken_on = "3 days in any 4" }]'
    )
    site = make_site(tmp_path, receptor=rule)
    fill(site, store, LATER, north=raised(day(45, "2026-02-25", "2026-03-06"), "2026-03-03T22:00", 240, 60))
    read = Read(site, store, "2026-03-03", "2026-03-04")
    assert read.headline == "Over the level on 1 day; the rule is not yet broken"
    assert "Of 8 windows with a limit, 4 went over a level whose rule counts days and 4 met it" in read.front


def test_nights_cut_by_the_ends_of_a_log(tmp_path, store):
    site = make_site(tmp_path, receptor=NIGHT)
    fill(site, store, LATER, north=day(50, "2026-03-03", "2026-03-05"))
    read = Read(site, store, "2026-03-03", "2026-03-04")
    assert read.headline == "Complied, where a limit applied"
    assert "The first night, 23:00 on Mon 2 Mar 2026 to 07:00 on Tue 3 Mar 2026, began before" in read.front
    assert "The last night, 23:00 on Wed 4 Mar 2026 to 07:00 on Thu 5 Mar 2026, is still to be" in read.front


def overloaded(levels):
    levels.flags[levels.start_ns == at("2026-03-04T23:10")] = Flag.OVERLOAD
    return levels


@pytest.mark.parametrize(
    ("end", "spoil", "station"),
    [
        pytest.param("05", lambda levels: raised(levels, "2026-03-04T23:00", 60, 62), "", id="above so far"),
        pytest.param("04T23:30", lambda levels: levels, "", id="ends inside the dates"),
        pytest.param("05", overloaded, "", id="overloaded"),
        pytest.param("06", lambda levels: without(levels, "2026-03-05", "2026-03-05T08:00"), "", id="outage"),
        pytest.param(
            "05T05:00", lambda levels: without(levels, "2026-03-05", "2026-03-05T04:00"), "", id="gap"
        ),
        pytest.param("05", lambda levels: levels, LIVE, id="a live meter stopped"),
    ],
)
def test_a_last_night_that_is_in_the_way(tmp_path, store, end, spoil, station):
    site = make_site(tmp_path, receptor=NIGHT, station=station)
    fill(site, store, LATER, north=spoil(day(50, "2026-03-02", f"2026-03-{end}")))
    front = Read(site, store, "2026-03-03", "2026-03-04").front
    assert "complied" not in front.lower()
    assert "still to be judged" not in front


def test_a_live_night_that_is_still_running(tmp_path, store):
    site = make_site(tmp_path, receptor=NIGHT, station=LIVE)
    fill(site, store, "2026-03-05T01:00", north=day(50, "2026-03-02", "2026-03-05T01:00"))
    read = Read(site, store, "2026-03-03", "2026-03-04")
    assert read.headline == "Complied, where a limit applied"
    assert "still to be judged" in read.front


def test_every_night_is_in_exactly_one_daily_report(tmp_path, store):
    site = make_site(tmp_path, receptor=NIGHT)
    fill(site, store, LATER, north=day(80, "2026-03-02", "2026-03-05"))
    reads = [Read(site, store, f"2026-03-0{number}") for number in range(1, 6)]
    logs = [
        read.log("Exceedance log").table.rows if "Exceedance log" in str(read.report) else []
        for read in reads
    ]
    assert [[row[2][:10] for row in log] for log in logs] == [
        [],
        ["2026-03-01", "2026-03-02"],
        ["2026-03-03"],
        ["2026-03-04"],
        [],
    ]


def test_the_plot_runs_on_to_the_end_of_the_last_night(tmp_path, store, monkeypatch):
    site, spans = make_site(tmp_path, receptor=NIGHT), []
    fill(site, store, LATER, north=day(80, "2026-03-02", "2026-03-05"))
    monkeypatch.setattr(plots, "history", lambda _, span, *rest: spans.append(span.ns) or Paragraph(""))
    Read(site, store)
    assert spans == [(at("2026-03-03"), at("2026-03-04T07:00"))]


def test_a_loud_first_night_of_a_later_survey_is_not_lost(tmp_path, store):
    site = make_site(tmp_path, receptor=NIGHT)
    survey = raised(day(50, "2026-03-03", "2026-03-05"), "2026-03-03", 420, 70)
    fill(site, store, LATER, north=[day(50, "2026-02-25", "2026-02-26"), survey])
    assert "belongs to the report for the day before" in Read(site, store).front
