"""A calibration check flags and clears only the unit that it was made on."""

import pytest

from drivers.instrument import Instrument
from monitor.compliance.periods import ALL_TIME
from monitor.daemon.adopting import adopt_station
from monitor.daemon.importing import store_file
from monitor.daemon.pipeline import judge_backlog
from monitor.doctor.stations import calibrations
from monitor.evidence.calibration import of_its_unit
from monitor.evidence.verification import alterations
from monitor.store.journal import Calibration
from tests.support.in_process import leqd, leqd_json
from tests.support.levels import at, steady
from tests.support.reports import Read
from tests.support.sites import make_site

LIMIT = 'limits = [{ metric = "leq_1h", limit = 70 }]'


class Survey:
    """An hour a day in March, from whichever unit is stated."""

    def __init__(self, folder, store):
        self.folder, self.store = folder, store

    def state(self, unit):
        plate = f'instrument = {{ serial_number = "{unit}", class = 1 }}'
        self.unit, self.site = unit, make_site(self.folder, receptor=LIMIT, station=plate)

    def measure(self, day, unit=None):
        adopt_station(self.site, self.store, self.site.stations[0], at("2026-04-01"))
        levels = steady(f"2026-03-0{day}T10:00", f"2026-03-0{day}T11:00", 60, 60)
        store_file(self.store, "north", [levels], Instrument("XL2", unit or self.unit))
        judge_backlog(self.site, self.store, "north")

    def check(self, measured_db, time):
        options = "--measured", measured_db, "--at", f"2026-03-0{time}"
        leqd("calibrate", self.site.path, *options, status=int(measured_db != 94))

    def compliant_days(self):
        assert alterations(self.store) == []
        windows = [each.window for each in self.store.windows.during("north", ALL_TIME)]
        return [self.site.calendar.date_of(w.slot.start).day for w in windows if w.verdict == "compliant"]


@pytest.fixture
def survey(tmp_path, store):
    survey = Survey(tmp_path, store)
    survey.state("A-1")
    survey.measure(2)
    return survey


@pytest.mark.parametrize("is_stated_again", [True, False])
def test_a_meter_that_failed_is_still_flagged_when_it_returns(survey, is_stated_again):
    survey.check(92, "2T11:05")
    survey.state("B-2")
    survey.measure(3)
    survey.check(94, "3T11:05")
    if is_stated_again:
        survey.state("A-1")
    survey.measure(4, "A-1")
    assert survey.compliant_days() == [3]
    survey.state("A-1")
    survey.check(94, "4T09:00")
    assert survey.compliant_days() == [3, 4]


def test_a_failure_before_a_meter_starts_is_its_own(survey):
    survey.state("B-2")
    survey.check(92, "2T10:30")
    survey.measure(3)
    assert survey.compliant_days() == [2]
    assert "no field check" in Read(survey.site, survey.store, "2026-03-02").text
    assert len(Read(survey.site, survey.store, "2026-03-03").log("Calibration checks").table.rows) == 1


def test_files_of_a_unit_that_was_never_stated_share_the_stated_ones_failure(survey):
    survey.check(94, "2T11:05")
    survey.check(92, "3T11:05")
    survey.measure(3, "X-9")
    assert survey.compliant_days() == [2]


def test_a_check_that_names_no_unit_flags_them_all(survey, store):
    store.journal.add(
        "north", at("2026-03-02T12:00"), at("2026-03-02T13:00"), "pat", Calibration(94, 92, 0.5)
    )
    survey.state("B-2")
    survey.measure(3)
    assert survey.compliant_days() == [2]


@pytest.mark.parametrize(
    ("measured_db", "is_connected", "unit"), [(92, True, "X-9"), (94, False, "A-1"), (92, False, "")]
)
def test_the_connected_unit_comes_before_the_stated_one(survey, store, measured_db, is_connected, unit):
    store.deployments.note_live("north", Instrument("XL2", "X-9"), at("2026-03-03"))
    check = of_its_unit(store, survey.site.stations[0], Calibration(94, measured_db, 0.5), is_connected)
    assert check.serial_number == unit


def test_a_failed_first_check_is_listed_as_flagging_from_the_first_reading(survey):
    survey.check(92, "2T11:05")
    (listed,) = leqd_json("calibrations", survey.site.path)["calibrations"]
    assert listed["flagged_from"].startswith("2026-03-02T10:00")


def test_status_counts_the_deployments_that_it_leaves_out(survey):
    for day in (3, 4):
        survey.measure(day, f"B-{day}")
    assert "not shown" not in leqd("status", survey.site.path).stdout
    survey.measure(5, "B-5")
    assert "Earlier deployments not shown: 1." in leqd("status", survey.site.path).stdout


def test_doctor_goes_by_the_last_check_of_the_present_unit(survey, store):
    survey.check(92, "2T11:05")
    survey.state("B-2")
    assert "never been checked" in str(list(calibrations(survey.site, store, at("2026-03-03"))))
    survey.check(94, "3T11:05")
    survey.state("A-1")
    assert "too much" in str(list(calibrations(survey.site, store, at("2026-03-04"))))
