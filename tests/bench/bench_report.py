"""`leqd report` on a bad month of 1 s readings at four stations, and `leqd export`, each as a whole process."""

import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from drivers.readings import MINUTE_NS, SECOND_NS
from drivers.vibration import FREQUENCY
from monitor.compliance.periods import ALL_TIME
from monitor.evidence.exclusions import exclude
from monitor.evidence.logbook import acknowledge
from monitor.settings.load import load_site
from monitor.store.journal import Acknowledgement, Calibration, Cause, Complaint, Exclusion
from monitor.store.store import Store
from tests.bench.figures import Figure
from tests.support.levels import at, bursts, series, shaking
from tests.support.records import fill, judge

START_NS, DAYS = at("2026-04-01"), 30
SITE = """
[site]
name = "Harbor Street"
timezone = "America/New_York"
[report]
project = "Harbor Street bridge replacement (made-up data)"
fta_verified = 2026-03-16
[[receptor]]
id = "elm"
name = "12 Elm Street"
land_use = "residential"
building = "III"
distance = "140 ft"
criteria = ["fta-general", "fta-detailed", "fta-damage", "usbm-plaster"]
limits = [{ metric = "leq_15min", limit = 85, hours = "07:00-18:00", days = "mon-fri", name = "permit" }]
[[receptor]]
id = "school"
name = "Dock Road school"
land_use = "commercial"
building = "II"
distance = "300 ft"
[[station]]
id = "north"
name = "North fence"
receptor = "elm"
distance = "110 ft"
carry_over = {}
instrument = { model = "NTi XL2", serial_number = "A2A-00001", class = 1, certificate_due = 2027-01-15 }
[[station]]
id = "south"
name = "South gate"
receptor = "school"
distance = "300 ft"
[[station]]
id = "cellar"
name = "Elm cellar"
receptor = "elm"
measures = "vibration"
distance = "140 ft"
[[station]]
id = "yard"
name = "School yard"
receptor = "school"
measures = "vibration"
distance = "300 ft"
[[phase]]
name = "piling"
hours = "07:00-15:00"
days = "mon-fri"
equipment = [{ name = "Impact pile driver", usage = 0.1 }, { name = "Dozer", usage = 0.4 }]
"""


def days_of(station, step_s):
    random = np.random.default_rng(len(station))
    hour = np.arange(0, 86400, step_s) / 3600
    for day in range(DAYS):
        at_work = (hour >= 7) & (hour < 15) * ((day + 2) % 7 < 5)
        effort = at_work * np.repeat(random.random(24), 3600 // step_s) * (1.45 if day in (8, 13, 14) else 1)
        start_ns = START_NS + day * 86400 * SECOND_NS
        if station in ("north", "south"):
            laeq = 56 - 6 * np.cos(hour / 24 * 2 * np.pi) + random.normal(0, 2, len(hour))
            laeq += at_work * 10 + effort * (12 if station == "north" else 5)
            levels = series(start_ns, laeq, step_s, lafmax=laeq + 4)
        else:
            ppv = 0.03 + effort * random.random(len(hour)) * (3 if station == "cellar" else 1)
            hz = {name: random.uniform(6, 45, len(hour)) for name in FREQUENCY.values()}
            levels = shaking(start_ns, ppv, vdb=20 * np.log10(ppv) + 80, **hz)
            starts_ns = start_ns + np.arange(len(hour)) * step_s * SECOND_NS
            levels = replace(levels, start_ns=starts_ns, end_ns=starts_ns + step_s * SECOND_NS)
            for blow in range(4 * bool(at_work.any()) * (station == "cellar")):
                hz, mm_s = random.uniform(8, 40), random.uniform(1, 6.5 if day in (8, 14) else 4.5)
                burst = {
                    "transverse": [(0.52, hz * 1.3, mm_s / 3)],
                    "longitudinal": [(0.5, hz * 0.8, mm_s / 2)],
                }
                yield bursts(
                    start_ns + (500 + 70 * blow) * MINUTE_NS, 5, 512, vertical=[(0.5, hz, mm_s)], **burst
                )
        yield levels[hour < 9.5] if (station, day) == ("south", 19) else levels


def bad_month(folder, step_s):
    (path := folder / "site.toml").write_text(SITE)
    site = load_site(path)
    with Store(site.site.data_dir, create=True) as store:
        fill(site, store, "2026-05-01T09:00", **{each.id: days_of(each.id, step_s) for each in site.stations})
        journal, rain = store.journal, Exclusion("Wind over 5 m/s", "weather")
        for station in ("north", "cellar"):
            for day in ("04", "14", "22"):
                exclude(store, station, at(f"2026-04-{day}T13:00"), at(f"2026-04-{day}T14:30"), "tech", rain)
            judge(store, station)
        for day, read_db in (("01", 94.0), ("15", 94.1), ("29", 93.9)):
            check_ns = at(f"2026-04-{day}T06:30")
            journal.add("north", check_ns - 1, check_ns, "tech", Calibration(94, read_db, 0.5, "CAL200"))
        note = Acknowledgement(Cause.SITE, "Stopped the hammer and fitted its shroud")
        for stored in store.exceedances.during("north", ALL_TIME)[:3]:
            acknowledge(store, stored.id, "foreman", note)
        complaint = Complaint("Windows rattling since the morning", "12 Elm Street")
        journal.add("", at("2026-04-09T10:20"), at("2026-04-09T10:21"), "office", complaint)
    return path


def measured(*arguments):
    """CPU seconds and peak megabytes."""
    process = subprocess.Popen(
        [sys.executable, "-m", "monitor", *map(str, arguments)], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def run():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # In a process of its own, since a child starts out with its parent's peak memory.
        subprocess.run([sys.executable, "-m", __name__, name], check=True)
        site, month = folder / "site.toml", ["--from", "2026-04-01", "--to", "2026-04-30"]
        times_s = {}
        for ending in ("pdf", "html", "xlsx"):
            times_s[ending], megabytes = measured(
                "report", site, *month, "--output", folder / f"month.{ending}"
            )
            yield Figure(
                f"A month of 1 s readings at four stations as {ending}: CPU", times_s[ending], "s", at_most=20
            )
        yield Figure("  peak memory", megabytes, "MB")
        day_s, _ = measured(
            "report", site, "--from=2026-04-09", "--to=2026-04-09", "--output", folder / "day.pdf"
        )
        yield Figure("The month's PDF against one day's", times_s["pdf"] / day_s, at_most=3)
        north = ["export", site, "--station=north", "--from=2026-04-01"]
        day_s, day_mb = measured(*north, "--to=2026-04-01")
        _, week_mb = measured(*north, "--to=2026-04-07")
        yield Figure("Export of a day of 1 s readings as CSV: CPU", day_s, "s")
        yield Figure("Memory to export a week against a day", week_mb / day_mb, at_most=1.2)


if __name__ == "__main__":
    bad_month(Path(sys.argv[1]), step_s=1)
