import pytest

from monitor.compliance.periods import ALL_TIME
from monitor.evidence.calibration import gain_db
from monitor.store.journal import Calibration
from monitor.store.store import Store
from tests.support.in_process import leqd, leqd_json, refusal
from tests.support.sites import make_site, write_site

LIMIT = 'limits = [{ metric = "leq_1h", limit = 70 }]'


def test_checks_in_any_order_at_a_station_that_only_takes_files(tmp_path):
    site, log = write_site(tmp_path, receptor=LIMIT), tmp_path / "log.csv"
    rows = (f"2026-03-02 {hour}:{minute:02}:00,60\n" for hour in range(10, 16) for minute in range(60))
    log.write_text("Start,LAeq\n" + "".join(rows))

    def check(measured_db, hour, status):
        leqd("calibrate", site, "--measured", measured_db, "--at", f"2026-03-02T{hour}:00", status=status)

    def compliant_hours():
        with Store(tmp_path / "data") as store:
            hours = [each.window for each in store.windows.during("north", ALL_TIME)]
        # New York is 5 hours behind UTC.
        return sorted(each.slot.start // 60 % 24 - 5 for each in hours if each.verdict == "compliant")

    check(93.1, 14, status=1)
    leqd("import", site, log)
    assert compliant_hours() == []
    check(94.1, 14, status=0)
    assert compliant_hours() == [14, 15]
    check(113.8, 12, status=0)
    assert compliant_hours() == [10, 11, 14, 15]
    check(95, 11, status=1)
    assert compliant_hours() == [14, 15]
    listed = leqd_json("calibrations", site)["calibrations"]
    assert [each["drift_db"] for each in listed] == [1, -0.2, -0.9, 0.1]
    leqd("verify", site)


def test_a_check_by_hand_leaves_a_microphones_corrected_scale(tmp_path, store):
    site = make_site(tmp_path, station='driver = "microphone"\ndevice = "pulse"\nfull_scale = 120')
    store.journal.add("north", 1, 2, "technician", Calibration(94, 92, 0.5, full_scale_db=120, gain_db=2))
    leqd("calibrate", site.path, "--measured", 94.1)
    assert gain_db(store, site.stations[0]) == 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--measured", "nan"], "not a sound level"),
        (["--measured", "104"], "--level"),
        (["--at", "2026-03-02T10:00"], "--measured"),
        (["--measured", "94", "--at", "2026-03-02"], "no time of day"),
        (["--measured", "94", "--at", "2099-03-02T10:00"], "in the future"),
        ([], "--measured"),
    ],
)
def test_a_bad_check_is_refused(tmp_path, options, words):
    assert words in refusal("calibrate", write_site(tmp_path), *options)
    assert not (tmp_path / "data").exists()
