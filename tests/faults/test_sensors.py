"""A wrong sensor is a fault, never a quiet site or an exceedance. Cases share a daemon, a station to each."""

import json
import math
import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
import soundfile
from pytest import approx

from drivers.readings import MINUTE_NS, SECOND_NS, Flag
from drivers.simulators.seedlink import SeedLinkSimulator, seedlink_records
from drivers.simulators.serve import serve_pty
from drivers.simulators.xl2 import Xl2Simulator
from monitor.evidence.calibration import Check
from monitor.settings.load import load_site
from monitor.store.store import Store
from tests.support import in_process
from tests.support.pulse import pulse_server
from tests.support.running import leqd, wait_for
from tests.support.servers import http_server
from tests.support.sites import HEAD, running_daemon, stored, write_site, xl2

HOUR_NS = 60 * MINUTE_NS
NOISE_LIMIT = '{ metric = "lmax", limit = 85 }'


class Site:
    """Stations by id, each with a receptor of its own, and a webhook that takes every alert."""

    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.hook = stack.enter_context(http_server())

    def write(self, limit, **stations):
        blocks = (
            f'[[receptor]]\nid = "{name}"\nlimits = [{limit}]\n'
            f'[[station]]\nid = "{name}"\nreceptor = "{name}"\n{keys}\n'
            for name, keys in stations.items()
        )
        self.file = write_site(self.folder, HEAD + "".join(blocks) + self.hook.route)

    def xl2(self, level_db, keys="", serial_number=None):
        meter = Xl2Simulator(level_db)
        meter.serial_number = serial_number or meter.serial_number
        return xl2(self.stack.enter_context(serve_pty(meter)), f"interval = 0.25\n{keys}")

    def readings(self, station):
        return stored(self.folder, station)

    def told(self, station):
        titles = (alert["title"].removeprefix("Harbor Street: ") for alert in self.hook.alerts())
        return [title for title in titles if station in title]

    def wait_to_be_told(self, station, words):
        wait_for(lambda: any(words in title for title in self.told(station)), 30, f"{station}: {words}")

    def exceedances(self):
        return {each["station"] for each in in_process.leqd_json("exceedances", self.file)["exceedances"]}

    def doctor(self, **options):
        """What has failed, for each instrument."""
        done = leqd("doctor", self.file, "--format", "json", status=1, **options)
        (findings,) = (value for value in json.loads(done.stdout).values() if isinstance(value, list))
        failed = (each for each in findings if (each["check"], each["result"]) == ("instrument", "failed"))
        return {each["subject"]: each["detail"] for each in failed}


@pytest.fixture
def site(tmp_path):
    with ExitStack() as stack:
        Store(tmp_path / "data", create=True).close()
        yield Site(tmp_path, stack)


def test_meters_that_are_swapped_torn_or_beyond_their_range(site):
    levels_db = {"torn": 62, "night": 24, "wild": 62}

    def playing(name):
        return lambda seconds: levels_db[name] + 0.1 * math.sin(seconds)

    def stating(serial_number):
        return f'instrument = {{ serial_number = "{serial_number}" }}'

    site.write(
        NOISE_LIMIT,
        east=site.xl2(lambda _: 95, stating("A2A-11111-E0"), "A2A-22222-E0"),
        west=site.xl2(lambda _: 55, stating("A2A-22222-E0"), "A2A-11111-E0"),
        right=site.xl2(lambda _: 55, stating("a2a 33333 e0"), "A2A-33333-E0"),
        **{name: site.xl2(playing(name), 'silent_after = "3 s"') for name in levels_db},
    )
    with running_daemon(site.file):
        wait_for(lambda: all(len(site.readings(name)) > 4 for name in levels_db), 40)
        # The simulator's range begins at 20 dB.
        levels_db.update(torn=18, night=18, wild=180)
        site.wait_to_be_told("east", "is connected to the wrong instrument")
        site.wait_to_be_told("west", "is connected to the wrong instrument")
        site.wait_to_be_told("wild", "gives levels that it cannot measure")
        site.wait_to_be_told("torn", "seems stuck")
        failed = site.doctor()
        assert failed.keys() == {"east", "west", "torn", "wild"}
        assert "A2A-22222-E0 is connected" in failed["east"]
        assert "more than it can measure" in failed["wild"]
        assert "wild" in in_process.leqd("status", site.file).stdout
        in_process.leqd("calibrate", site.file, "--station", "right", "--measured", 92, status=1)
    assert site.doctor().keys() == {"east", "west", "torn", "wild"}
    assert (site.exceedances(), site.told("night")) == (set(), [])
    assert (len(site.readings("east")), len(site.readings("west"))) == (0, 0)
    assert site.readings("torn").flags[-1] == Flag.UNDER_RANGE | Flag.STUCK
    assert site.readings("night").flags[-1] == Flag.UNDER_RANGE
    assert np.nanmax(site.readings("wild").values["lafmax"]) < 63
    assert site.readings("wild").flags[-1] == Flag.OVERLOAD
    assert (site.readings("right").flags & Flag.DRIFT).all()
    with Store(site.folder / "data") as store:
        health = [store.health.latest(name, time.time_ns() // MINUTE_NS) for name in ("east", "right")]
    assert (health[0].instrument, health[1].instrument.serial_number) == (None, "A2A-33333-E0")
    in_process.leqd("verify", site.file)


def test_a_microphone_whose_source_or_gain_changes(site, tmp_path):
    """A half-scale tone is 9.03 dB under full scale, so it reads 80 dB. The other input would read more."""
    tone, other = tmp_path / "tone.wav", tmp_path / "other.wav"
    wave = np.tile(np.sin(2 * np.pi * np.arange(48) / 48), 1000 * 90)
    soundfile.write(tone, 0.5 * wave, 48000)
    soundfile.write(other, 0.95 * wave, 48000)
    site.write(NOISE_LIMIT, north='driver = "microphone"\ndevice = "pulse"\nfull_scale = 89.03')
    pulse = site.stack.enter_context(pulse_server())

    def pactl(*words):
        subprocess.run(["pactl", *words], env=pulse.env, check=True, capture_output=True)

    def wait_for_reading(level_db):
        since_ns = time.time_ns()

        def is_there():
            levels = site.readings("north")
            return ((levels.start_ns > since_ns) & (abs(levels.column("laeq") - level_db) < 0.2)).any()

        wait_for(is_there, 30, f"a reading of {level_db} dB")

    pactl("load-module", "module-null-sink", "sink_name=webcam", "rate=48000", "channels=1", "norewinds=1")
    pulse.play(tone)
    with running_daemon(site.file, env=pulse.env):
        wait_for_reading(80)
    pactl("set-source-volume", "mic.monitor", "-10.0dB")
    assert "capture gain is source -10.00 dB" in site.doctor(env=pulse.env)["north"]
    count = len(site.readings("north"))
    with running_daemon(site.file, env=pulse.env):
        site.wait_to_be_told("north", "has the wrong audio input or gain")
        assert len(site.readings("north")) == count
        with Store(site.folder / "data") as store:
            check = Check(store, load_site(site.file).stations[0], "technician", nominal_db=80)
            check.begin()
            assert wait_for(check.look_for_tone, 30).body.drift_db == approx(-10, abs=0.1)
            check.end()
        wait_for_reading(80)
        site.wait_to_be_told("north", "has the right audio input and gain again")
        pulse.play(other, "webcam")
        pactl("unload-module", "0")
        site.wait_to_be_told("north", "keeps changing its audio input or gain")
        assert "hears webcam.monitor, where it had mic.monitor" in site.doctor(env=pulse.env)["north"]
    assert site.exceedances() == set()
    assert np.nanmax(site.readings("north").values["laeq"]) < 80.2


@contextmanager
def seismograph(clock_error_ns, counts, misdated=None, freezes_at=math.inf):
    """Gives the station's keys and the server, which publishes a record of a 10 Hz wave each half second."""
    server, stop, began_ns = SeedLinkSimulator(), threading.Event(), time.time_ns()
    wave = counts * np.sin(2 * np.pi * np.arange(50) / 10)

    def publish():
        number = 0
        while not stop.wait(max(0, (began_ns - time.time_ns()) / SECOND_NS + (number + 1) / 2)):
            start_ns = began_ns + number * SECOND_NS // 2 + clock_error_ns + HOUR_NS * (number == misdated)
            server.publish(seedlink_records({"EHZ": wave}, start_ns, 100))
            if number == freezes_at:
                server.freeze()
            number += 1

    thread = threading.Thread(target=publish)
    thread.start()
    try:
        with server.serving() as port:
            keys = f'driver = "seedlink"\nhost = "127.0.0.1"\nport = {port}\nnetwork = "XX"\nstation_code = "SIM"\n'
            yield keys + 'channels = ["EHZ"]\nsensitivity = 360000\n', server
    finally:
        stop.set()
        thread.join()


def test_seismographs_with_a_wrong_clock_a_misdated_record_or_a_frozen_connection(site):
    """3,600,000 counts are 10 mm/s."""
    enter = site.stack.enter_context
    frozen, server = enter(seismograph(0, 36_000, freezes_at=16))
    site.write(
        '{ metric = "ppv", limit = "5 mm/s" }',
        fast=enter(seismograph(5 * HOUR_NS, 3_600_000))[0],
        slow=enter(seismograph(-5 * HOUR_NS, 3_600_000))[0],
        slip=enter(seismograph(0, 36_000, misdated=16))[0] + 'instrument = { serial_number = "1234" }',
        frozen=frozen + 'silent_after = "3 s"',
    )
    with running_daemon(site.file):
        for name in ("fast", "slow"):
            site.wait_to_be_told(name, "has an instrument whose clock is wrong")
        wait_for(lambda: site.exceedances() == {"fast", "slow"}, 30)
        wait_for(lambda: server.commands.count("HELLO") == 2, 10, "a second connection")
        failed = site.doctor()
    assert failed.keys() == {"fast", "slow"}
    assert "ahead of the computer's" in failed["fast"]
    assert "behind the computer's" in failed["slow"]
    assert site.told("slip") == []
    for name in ("fast", "slow", "slip", "frozen"):
        assert site.readings(name).end_ns[-1] == approx(time.time_ns(), abs=8 * SECOND_NS), name
    # The record is 0.5 s long, and the filters need a moment on each side of a gap or a reconnection.
    for name, least_s, most_s in (("slip", 0.5, 1), ("frozen", 0, 0.3)):
        levels = site.readings(name)
        assert least_s <= (levels.start_ns[1:] - levels.end_ns[:-1]).sum() / SECOND_NS <= most_s, name
