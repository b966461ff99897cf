"""March 2026 at one fence, through the daemon's own pipeline. Every alert is worked out in the comments.

A level that is k times the limit in energy passes an hourly limit, once rounded to 0.1 dB, after 60.7 / k minutes.
A warning needs 10 minutes of readings in the window, and a level that would pass the limit within 2 hours.
"""

from contextlib import ExitStack

from drivers.readings import MINUTE_NS
from monitor.compliance.periods import ALL_TIME
from monitor.daemon.health import check_calibrations
from monitor.evidence.calibration import Check
from monitor.evidence.exclusions import exclude
from monitor.store.journal import Exclusion
from monitor.store.store import Store
from tests.support.levels import at, series, steady
from tests.support.running import leqd
from tests.support.sites import Replay, make_site, pick

LIMITS = """land_use = "residential"
criteria = ["fta-detailed"]
limits = [
  { metric = "leq_1h", limit = 75, stop_work = 90, hours = "07:00-19:00" },
  { metric = "leq_1h", limit = 60, hours = "22:00-07:00" },
  { metric = "leq_1h", limit = 72, hours = "22:00-05:00", from = 2026-03-17, to = 2026-03-18, variance = true },
]"""
QUIET_DB = 50


def march(day_and_time):
    return at(f"2026-03-{day_and_time}")


class Month:
    def __init__(self, site, stack):
        self.site, self._stack, self.expected = site, stack, []
        self.start("01 00:00")

    def start(self, when):
        self._stack.close()
        self.store = self._stack.enter_context(Store(self.site.site.data_dir, create=True))
        self.replay = Replay(self.site, self.store, march(when))

    def _minutes_until(self, when):
        return (march(when) - self.replay.now_ns) // MINUTE_NS

    def quiet_until(self, when):
        hours, minutes = divmod(self._minutes_until(when), 60)
        self.replay.feed(series(self.replay.now_ns, [QUIET_DB] * minutes), rows=10)
        self.replay.feed(series(self.replay.now_ns, [QUIET_DB] * hours, step_s=3600), rows=4)

    def loud(self, start, end, level_db):
        self.quiet_until(start)
        self.replay.feed(series(march(start), [level_db] * self._minutes_until(end)))

    def calibrate(self, when, tone_db):
        self.quiet_until(when)
        check = Check(self.store, self.site.stations[0], "technician")
        check.begin()
        self.replay.feed(series(self.replay.now_ns, [tone_db] * 30, step_s=1), rows=10)
        passed = check.look_for_tone().body.passed
        self.replay.feed(series(self.replay.now_ns, [QUIET_DB] * 30, step_s=1), rows=10)
        check.end()
        check_calibrations(self.site, self.store, self.replay.now_ns)
        return passed

    def expect(self, when, kind, tier, metric="Leq(1h)"):
        self.expected.append((f"2026-03-{when}", kind, tier, metric))

    def told(self):
        return [
            (
                f"{self.site.calendar.moment_ns(alert.at_ns):%Y-%m-%d %H:%M}",
                alert.kind,
                alert.tier.name,
                next((word for word in alert.title.split() if word.startswith(("Leq", "Ldn"))), None),
            )
            for alert in self.replay.alerts()
        ]


def heeded_warning(month):
    # k = 2 would pass the limit at 10:31, but the work stops at 10:20.
    month.loud("03 10:00", "03 10:20", 78)
    month.expect("03 10:10", "budget", "WARNING")


def clocks_go_forward(month):
    # Two hours by the meter, k = 4. The second is part of the same spell, so it has no warning of its own.
    month.loud("08 01:00", "08 04:00", 66)
    month.expect("08 01:10", "budget", "WARNING")
    month.expect("08 01:16", "exceedance", "EXCEEDED")
    month.expect("08 03:16", "exceedance", "EXCEEDED")
    month.expect("08 05:00", "back_under", "EXCEEDED")


def outage(month):
    # Restarts after the warning and after the exceedance repeat neither.
    month.loud("11 11:00", "11 11:20", 78)
    month.start("11 11:20")
    month.loud("11 11:20", "11 11:40", 78)
    month.start("11 11:45")
    month.loud("11 11:45", "11 11:50", 78)
    month.expect("11 11:10", "budget", "WARNING")
    month.expect("11 11:31", "exceedance", "EXCEEDED")
    # The power fails, and silence is no all-clear. The meter's own log later fills in part of the gap.
    month.start("12 08:00")
    month.quiet_until("12 09:00")
    month.store.add("north", series(march("11 14:00"), [QUIET_DB, 80, QUIET_DB, QUIET_DB], step_s=3600))
    month.expect("11 16:00", "exceedance", "EXCEEDED")
    month.expect("11 17:00", "back_under", "EXCEEDED")


def variance(month):
    month.loud("17 23:00", "18 00:00", 68)
    # The same work once the variance has run out: k = 6.3, too quick for a warning.
    month.loud("19 23:00", "20 00:00", 68)
    month.expect("19 23:10", "exceedance", "EXCEEDED")
    month.expect("20 01:00", "back_under", "EXCEEDED")


def storm(month):
    # k = 100 for the hourly limit, and 3.16 for its stop-work level.
    month.loud("23 13:00", "23 14:00", 95)
    month.expect("23 13:01", "exceedance", "EXCEEDED")
    # k = 31.6 for the 8 hours, which allow 485.6. After 3 minutes 390 are left, and the last 20 minutes without
    # their loudest use 2 x 31.6 / 19 = 3.33 a minute: 117 minutes to go.
    month.expect("23 13:03", "budget", "WARNING", "Leq(8h)")
    month.expect("23 13:16", "exceedance", "EXCEEDED", "Leq(8h)")
    month.expect("23 13:20", "exceedance", "STOP_WORK")
    month.expect("23 15:00", "back_under", "STOP_WORK")
    month.quiet_until("24 08:00")
    exclude(
        month.store, "north", march("23 13:00"), march("23 14:00"), "consultant", Exclusion("thunderstorm")
    )
    # The daemon next comes to it at noon.
    month.expect("24 12:00", "withdrawal", "EXCEEDED", None)
    month.expect("24 12:00", "withdrawal", "STOP_WORK", None)


def failed_calibration(month):
    # The tones raise nothing, and judging the days between them again repeats nothing.
    assert month.calibrate("25 09:00", 94)
    month.loud("26 09:00", "26 09:40", 78)
    month.expect("26 09:10", "budget", "WARNING")
    month.expect("26 09:31", "exceedance", "EXCEEDED")
    month.expect("26 11:00", "back_under", "EXCEEDED")
    assert not month.calibrate("28 09:00", 92.5)
    month.expect("28 09:01", "drift", "WARNING", None)
    assert month.calibrate("28 15:00", 94)


def test_a_month_gives_exactly_these_alerts_and_a_record_that_verifies(tmp_path):
    with ExitStack() as stack:
        month = Month(make_site(tmp_path, receptor=LIMITS), stack)
        for episode in (heeded_warning, clocks_go_forward, outage, variance, storm, failed_calibration):
            episode(month)
        month.quiet_until("31 23:00")
        month.replay.feed(steady("2026-03-31 23:00", "2026-04-01 00:00", QUIET_DB), rows=60)
        assert month.told() == month.expected
        windows = month.replay.windows()
        withdrawn = [
            (each.window.metric, each.window.slot.start * MINUTE_NS)
            for each in month.store.exceedances.during("north", ALL_TIME)
            if not each.is_standing
        ]
    assert withdrawn == [("leq_8h", march("23 07:00")), ("leq_1h", march("23 13:00"))]
    hours = {
        "03 10:00": "compliant",
        "11 12:00": "insufficient_data",
        "17 23:00": "compliant",
        "25 08:00": "compliant",
        "26 09:00": "exceeded",
        "27 10:00": "insufficient_data",
        "29 10:00": "compliant",
    }
    assert {hour: pick(windows, "leq_1h", march(hour)).verdict for hour in hours} == hours
    assert pick(windows, "ldn", march("08 12:00")).slot.minutes == 23 * 60
    assert pick(windows, "ldn_30d", march("31 12:00")).verdict == "insufficient_data"
    leqd("verify", tmp_path / "site.toml", status=0)
