"""What the first page says. It must never say "complied" for time that was not measured."""

from dataclasses import replace

import pytest
from pytest import approx

from drivers.instrument import Instrument
from drivers.readings import Flag
from monitor.compliance.periods import ALL_TIME
from monitor.evidence.exclusions import exclude
from monitor.evidence.logbook import acknowledge
from monitor.evidence.rejudging import Correction, rejudge
from monitor.evidence.unexcluded import stored_windows
from monitor.store.health import StationHealth
from monitor.store.journal import Acknowledgement, Calibration, Cause, Complaint, Exclusion
from tests.support.levels import at, bursts, series, shaking, steady
from tests.support.records import command, fill, judge, raised, text_of, without
from tests.support.reports import HOURLY, LATER, Read, day
from tests.support.sites import make_site, write_site

pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.fixture
def site(tmp_path):
    return make_site(tmp_path, receptor=HOURLY)


def test_a_whole_quiet_day_complied(site, store):
    fill(site, store, LATER, north=day())
    read = Read(site, store)
    assert read.headline == "Complied"
    assert "(24 in all). No data is missing." in read.front
    assert "was 60.0 dBA against 80 dBA" in read.front
    assert "Edition verified Not verified" in read.front
    assert store.ledger.head().link.hex() in read.text


def test_a_short_gap_qualifies_it(site, store):
    levels = steady("2026-03-03", "2026-03-04", 60, step_s=300)
    fill(site, store, LATER, north=without(levels, "2026-03-03T10:00", "2026-03-03T10:05"))
    read = Read(site, store)
    assert read.headline == "Complied in the time measured"
    assert "missing for 5 min at north" in read.front
    assert "99.6 %" in read.front


@pytest.mark.parametrize(
    ("first", "last", "reason"),
    [
        ("2026-03-02", "2026-03-03", "Before the first reading"),
        ("2026-03-03", "2026-03-04", "After the last reading"),
    ],
)
def test_days_without_any_stored_window(site, store, first, last, reason):
    fill(site, store, LATER, north=day())
    read = Read(site, store, first, last)
    assert "complied" not in read.front.lower()
    assert "24 met it and 24 had no data" in read.front
    assert f"24 h {reason}" in read.text


def test_an_empty_range(site, store):
    fill(site, store, LATER, north=day())
    read = Read(site, store, "2026-03-06")
    assert read.headline == "Not measured"
    assert "complied" not in read.front.lower()


def test_a_station_that_never_ran(tmp_path, store):
    site = make_site(tmp_path, receptor=HOURLY, rest='[[station]]\nid = "south"\nreceptor = "elm"')
    fill(site, store, LATER, north=day())
    read = Read(site, store)
    assert "not fully shown" in read.headline
    assert "south: There has never been a reading." in read.front


def test_stations_and_receptors_that_are_not_judged(tmp_path, store):
    rest = '[[station]]\nid = "roof"\n[[receptor]]\nid = "oak"\nland_use = "commercial"'
    site = make_site(tmp_path, receptor=HOURLY, rest=rest)
    fill(site, store, LATER, north=day(), roof=day(120))
    read = Read(site, store)
    assert read.headline == "Complied, where a limit applied"
    assert "No limit applied at roof" in read.front
    assert "No station measures noise for oak" in read.front


def test_without_any_limit_nothing_complied(tmp_path, store):
    site = make_site(tmp_path, receptor="")
    fill(site, store, LATER, north=day())
    assert Read(site, store).headline == "Measured, but not judged"


def test_a_gap_is_given_its_reason(site, store):
    levels = without(
        without(day(), "2026-03-03T05:00", "2026-03-03T06:00"), "2026-03-03T09:10", "2026-03-03T10:00"
    )
    fill(site, store, LATER, north=levels)
    for time, state, fault in (("05:30", "silent", "no such port"), ("09:09", "ok", "")):
        store.health.save(
            "north", StationHealth(at(f"2026-03-03T{time}"), state, None, None, fault, 0, 0, 0, 0)
        )
    assert [row[3:] for row in Read(site, store).log("Gap log").table.rows] == [
        ("1 h", "The instrument was not heard. Last fault: no such port"),
        ("50 min", "The monitor was not running"),
    ]


def test_a_count_of_loud_days(tmp_path, store):
    rule = 'limits = [{ metric = "leq_24h", limit = 70, broken_on = "2 days in any 3" }]'
    site = make_site(tmp_path, receptor=rule)
    fill(site, store, LATER, north=raised(day(60, "2026-03-01", "2026-03-06"), "2026-03-03", 2880, 75))
    assert "over its level on 1 day. The rule, 2 days in any 3, is not yet broken." in Read(site, store).front
    assert "The rule, 2 days in any 3, is broken." in Read(site, store, "2026-03-04").front
    assert [Read(site, store, f"2026-03-0{n}").headline for n in (3, 4, 5)] == [
        "Over the level on 1 day; the rule is not yet broken",
        *["Over the limit"] * 2,
    ]


def test_a_day_that_is_still_running(site, store):
    fill(site, store, "2026-03-03T12:30", north=day(end="2026-03-03T12:30"))
    read = Read(site, store)
    assert "complied" not in read.front.lower()
    assert "12 met it and 12 had not closed. No data is missing so far." in read.front


def test_a_record_that_waits_to_be_judged(site, store):
    fill(site, store, LATER, north=day())
    store.windows.mark_due("north", site.calendar.parse("2026-03-03"))
    read = Read(site, store)
    assert "complied" not in read.front.lower()
    assert "waiting to be judged" in read.front


def test_the_night_in_which_the_record_begins_counts(tmp_path, store):
    site = make_site(tmp_path)
    fill(site, store, LATER, north=raised(day(), "2026-03-03T00:00", 420, 75))
    assert "Leq(8h), night (fta-detailed) was over the limit" in Read(site, store).front


def test_an_exceedance_with_its_cause_and_a_complaint(site, store):
    fill(site, store, LATER, north=raised(day(), "2026-03-03T10:00", 30, 96))
    acknowledge(store, 1, "foreman", Acknowledgement(Cause.OTHER_SOURCE, "Road works next door"))
    store.journal.add("", at("2026-03-03T10:15"), at("2026-03-03T10:16"), "office", Complaint("Too loud"))
    read = Read(site, store)
    assert read.headline == "Over the limit"
    # Half an hour at 96 dB is 93 dB over the hour.
    assert "93.0 dBA against 90 dBA, 10:00-11:00 on Tue 3 Mar 2026" in read.front
    assert "Other source Road works next door (foreman)" in read.text
    assert "Too loud north: LAeq 96.0 dBA, exceedance 1" in read.text


def test_the_limits_are_those_that_were_in_force(tmp_path, site, store):
    fill(site, store, LATER, north=day(85))
    relaxed = make_site(tmp_path, receptor=HOURLY.replace("residential", "industrial"))
    read = Read(relaxed, store)
    assert "85.0 dBA against 80 dBA" in read.front
    assert "The site file now has other limits" in read.text
    rejudge(
        store,
        "north",
        Correction(relaxed.rulebook(relaxed.stations[0]), at("2026-03-03T12:00") // 60_000_000_000),
        "pat",
        "A depot",
    )
    judge(store, "north")
    read = Read(relaxed, store)
    assert "The settings changed on 3 March 2026" in read.front
    assert "judged again" in read.front
    assert "pat had the record judged again from 3 March 2026. Reason: A depot" in read.text


def test_a_renamed_station_keeps_its_exceedances(tmp_path, site, store):
    fill(site, store, LATER, north=day(95))
    renamed = make_site(tmp_path, site.path.read_text().replace('"north"', '"fence"'))
    assert "Levels did not comply with every limit at north." in Read(renamed, store).front


def test_an_exclusion_that_hides_an_exceedance_is_on_the_first_page(site, store):
    levels = steady("2026-03-03", "2026-03-04", 60, step_s=180)
    fill(site, store, LATER, north=raised(levels, "2026-03-03T10:00", 3, 110))
    exclude(store, "north", at("2026-03-03T10:00"), at("2026-03-03T10:03"), "pat", Exclusion("A siren"))
    judge(store, "north")
    read = Read(site, store)
    assert read.headline == "Complied in the time measured"
    assert "Without the exclusions, 1 more window would be over a limit." in read.banner.text
    assert "60.0 dBA Complied 97.0 dBA Over" in read.text
    assert "3 min A siren pat" in read.text
    assert "since withdrawn" in read.text


@pytest.mark.parametrize("start", ["2026-03-02T10:00", "2026-03-03T23:30", "2026-03-04T02:00"])
def test_recounting_only_excluded_time_gives_the_windows_from_before_the_exclusion(tmp_path, store, start):
    site = make_site(tmp_path)
    fill(site, store, LATER, north=raised(day(60, "2026-03-02", "2026-03-05"), start, 60, 100))
    span = site.calendar.parse("2026-03-03")
    expected = stored_windows(store, "north", span)
    exclude(store, "north", at(start) + 10**9, at(start) + 3000 * 10**9, "pat", Exclusion("Wind"))
    judge(store, "north")
    stored = stored_windows(store, "north", span)
    found = {window.key: window for window in stored_windows(store, "north", span, exclusions=False)}
    assert [found[w.key].value for w in expected] == approx([w.value for w in expected])
    assert [found[w.key].verdict for w in expected] == [w.verdict for w in expected]
    assert [w.value for w in stored] != approx([found[w.key].value for w in stored])


def test_measured_and_corrected_levels_both_show(tmp_path, store):
    carry = 'carry_over = { station_distance = "50 ft", receptor_distance = "100 ft" }'
    site = make_site(tmp_path, receptor=HOURLY, station=carry)
    fill(site, store, LATER, north=raised(day(), "2026-03-03T10:00", 60, 100))
    text = Read(site, store).text
    assert "94.0 dBA 90.0 Not stated None recorded 100.0 dBA at the station" in text
    assert "by -6.0 dB" in text


def test_flags_simulators_and_certificates_are_put_in_words(tmp_path, store):
    site = make_site(
        tmp_path, receptor=HOURLY, station="instrument = { class = 2, certificate_due = 2026-01-31 }"
    )
    fill(
        site,
        store,
        LATER,
        north=series(at("2026-03-03"), [60] * 24, 3600, Flag.INDICATIVE | Flag.UNDER_RANGE),
    )
    meter = Instrument("XL2", "A2A-1", "4.8", simulated=True)
    store.health.save("north", StationHealth(at("2026-03-03T08:30"), "ok", None, meter, "", 0, 0, 0, 0))
    read = Read(site, store)
    assert (read.headline, read.banner.tone) == ("Simulated data: complied", "doubt")
    for words in ("are indicative", "under the instrument's range", "ran out on 31 January 2026"):
        assert words in read.front
    assert "XL2 (simulated) A2A-1 4.8 2" in read.text


def test_doubtful_time_shows_no_compliance(site, store):
    fill(site, store, LATER, north=series(at("2026-03-03"), [60] * 24, 3600, Flag.DOUBTFUL_TIME))
    front = Read(site, store).front
    assert "complied" not in front.lower()
    assert "The clock was in doubt" in front


@pytest.mark.parametrize("flag", [Flag.STUCK, Flag.DRIFT, Flag.DOUBTFUL_TIME])
def test_doubtful_minutes_are_not_counted_as_measured(site, store, flag):
    levels = steady("2026-03-03", "2026-03-04", 60, step_s=300)
    levels.flags[: 8 * 12 : 12] = flag
    fill(site, store, LATER, north=levels)
    read = Read(site, store)
    assert read.headline == "Complied in the time measured"
    assert "in doubt for 40 min at north" in read.banner.text
    assert "No data is missing" not in read.front
    assert "97.2 % none 40 min none" in read.front
    assert "100.0 %" not in read.text


def test_an_overload_without_a_level_is_no_ordinary_gap(site, store):
    levels = raised(day(), "2026-03-03T09:00", 10, float("nan"))
    levels.flags[9 * 6] = Flag.OVERLOAD
    fill(site, store, LATER, north=levels)
    read = Read(site, store)
    assert "complied" not in read.front.lower()
    assert "10 min The instrument was overloaded, and gave no level" in read.text


def test_louder_readings_that_were_left_out_withhold_compliance(site, store):
    card = steady("2026-03-03T09:00", "2026-03-03T11:00", 95)
    quiet_card = steady("2026-03-03T09:00", "2026-03-03T11:00", 30)
    fill(site, store, LATER, north=[day(), card, quiet_card])
    read = Read(site, store)
    assert read.headline == "Compliance is not shown: the data conflicts"
    assert "22 met it and 2 could not be decided" in read.front
    assert "louder for 2 h: up to 95.0 dBA, where 60.0 dBA was counted" in read.front
    assert "Too little usable data" not in read.front
    assert "Not fully shown" in read.text.split("Day by day")[1]
    exclude(store, "north", at("2026-03-03T09:00"), at("2026-03-03T11:00"), "pat", Exclusion("Wrong card"))
    judge(store, "north")
    assert "conflict" not in Read(site, store).front


def test_quieter_readings_that_were_left_out_are_only_mentioned(site, store):
    fill(site, store, LATER, north=[day(), steady("2026-03-03T09:00", "2026-03-03T09:30", 50)])
    read = Read(site, store)
    assert read.headline == "Complied"
    assert "conflict for 30 min" in read.front


def test_an_earlier_conflict_spoils_a_long_mean_if_it_could_put_it_over(tmp_path, store):
    site = make_site(tmp_path, receptor='limits = [{ metric = "ldn_30d", limit = 70 }]')
    month = steady("2026-02-02", "2026-03-04", 55, step_s=3600)
    fill(site, store, "2026-03-04T00:05", north=[month, steady("2026-02-20T09:00", "2026-02-20T10:00", 65)])
    read = Read(site, store)
    assert (read.headline, "conflict" in read.front) == ("Complied", False)
    # An hour at 100 dB in 30 days is 71.4 dB.
    fill(site, store, "2026-03-04T00:05", north=steady("2026-02-20T11:00", "2026-02-20T12:00", 100))
    assert Read(site, store).headline == "Compliance is not shown: the data conflicts"


def test_undecided_windows_above_their_limit_are_named(tmp_path, store):
    site = make_site(tmp_path, receptor='limits = [{ metric = "leq_1h", limit = 75, hours = "07:00-18:00" }]')
    levels = day(77.5)
    fill(site, store, LATER, north=levels[levels.start_ns % (3600 * 10**9) < 1800 * 10**9])
    read = Read(site, store)
    assert read.headline == "Compliance is not shown: levels above a limit were measured"
    assert "above the limit in 11 windows, on Tue 3 Mar. The worst was 77.5 dBA against 75 dBA" in read.front
    assert "with 50.0 % of that time measured" in read.front


def test_a_value_from_too_little_data_is_marked_without_a_limit(site, store):
    fill(site, store, LATER, north=day(60, "2026-03-03", "2026-03-04T10:30"))
    whole, part = (
        Read(site, store, "2026-03-03", "2026-03-04").text.split("Day by day")[1].split("Wed 4 Mar")[:2]
    )
    # A steady 60 dB is an Ldn of 66.4.
    assert "66.4 Complied" in whole
    assert "66.4 \N{DAGGER}" in part


@pytest.mark.parametrize(
    ("station", "is_indicative"),
    [
        ("", True),
        ("instrument = { class = 1 }", False),
        ('driver = "xl2"\nport = "/dev/never-opened"', False),
    ],
)
def test_a_log_is_indicative_unless_its_station_has_a_class(tmp_path, station, is_indicative):
    site, log, output = write_site(tmp_path, station=station), tmp_path / "log.csv", tmp_path / "a.html"
    log.write_text("time,LAeq\n" + "".join(f"2026-03-02 10:{minute:02}:00,60\n" for minute in range(60)))
    command("report", site, "--file", log, "--output", output)
    assert ("are indicative" in text_of(output)) == is_indicative


def test_a_failed_calibration_after_the_dates_spoils_them(site, store):
    fill(site, store, LATER, north=day())
    store.journal.add("north", at("2026-03-01"), at("2026-03-08"), "pat", Calibration(94, 92.5, 0.5))
    store.recount("north", at("2026-03-01"), at("2026-03-08"))
    judge(store, "north")
    read = Read(site, store)
    assert "complied" not in read.front.lower()
    assert "too much drift" in read.front
    assert "94.00 92.50 -1.50 0.50 Failed" in read.text


@pytest.mark.parametrize(
    ("units", "mm_s", "words"),
    [("us", 2.54, "0.1000 vertical"), ("metric", 7.62, "7.620 mm/s against 5.08 mm/s")],
)
def test_a_triggered_seismograph(tmp_path, store, units, mm_s, words):
    site = make_site(
        tmp_path, receptor='building = "III"\ncriteria = ["fta-damage", "osmre"]', site=f'units = "{units}"'
    )
    fill(site, store, LATER, north=[bursts(at("2026-03-03T10:00"), vertical=[(1, 16, mm_s)])])
    read = Read(site, store)
    assert "complied" not in read.front.lower()
    assert "the time between them is not covered" in read.front
    assert f"Of 1 event, 1 {'went over a' if mm_s > 5.08 else 'met every'} limit." in read.front
    assert "osmre rests on unconfirmed figures" in read.front
    assert words in read.text


def test_a_screening_sensor_shows_no_compliance(tmp_path, store):
    site = make_site(tmp_path, receptor='building = "III"')
    levels = shaking(at("2026-03-03"), [0.1] * 24, Flag.SCREENING_ONLY)
    starts_ns = series(at("2026-03-03"), [0] * 25, 3600).start_ns
    fill(site, store, LATER, north=replace(levels, start_ns=starts_ns[:-1], end_ns=starts_ns[1:]))
    read = Read(site, store)
    assert "complied" not in read.front.lower()
    assert "for screening only" in read.front


def test_a_long_log_is_cut_on_the_page_and_keeps_its_worst(tmp_path, store):
    site = make_site(tmp_path, receptor='limits = [{ metric = "leq_10min", limit = 50 }]')
    fill(site, store, LATER, north=raised(day(), "2026-03-03T23:00", 10, 77.7))
    read = Read(site, store)
    log = read.log("Exceedance log")
    assert len(log.table.rows) == len(store.exceedances.during("north", ALL_TIME)) == 144
    assert len(log.printed[1].rows) == 40
    assert "77.7 dBA" in map(str, log.printed[1].rows[-1])
    assert "of 144. The XLSX form of this report lists them all." in read.text


def test_a_live_geophone_whose_every_second_is_in_an_event_is_not_called_triggered(tmp_path, store):
    site = make_site(
        tmp_path,
        receptor='building = "III"',
        station='driver = "shake"\nlisten = "127.0.0.1:8888"\nsensitivity = 399650',
    )
    fill(site, store, LATER, north=[bursts(at("2026-03-03T10:00"), vertical=[(1, 16, 2.54)])])
    front = Read(site, store).front
    assert "triggered" not in front
    assert "No readings for" in front
