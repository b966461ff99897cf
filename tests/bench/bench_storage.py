"""What a station adds to the store in a day, and what it sends to a real InfluxDB."""

import select
import socket
import tempfile
import threading
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from drivers.readings import SECOND_NS, SOUND_LEVELS, Levels, Samples
from drivers.simulators.digitiser import DigitiserSimulator
from drivers.simulators.ground import pile_driver
from monitor.daemon.meters import Meter
from monitor.store.store import Store
from tests.bench.figures import Figure
from tests.bench.station import FTA, MICROPHONE, Unattended, microphone_levels
from tests.support.levels import at
from tests.support.servers import Influxd
from tests.support.sites import make_site

# A daemon's jobs do not fall on the minute.
_START_NS = at("2026-03-02 00:00:23")
_THRIFTY = 'interval = "1 min"\nresolution = "1 min"\n'


@contextmanager
def _counted(port):
    """A relay to `port` for one connection, which counts the bytes that pass either way."""
    relay, done = SimpleNamespace(bytes=0), threading.Event()

    def pass_on():
        with listener.accept()[0] as near, socket.create_connection(("127.0.0.1", port)) as far:
            while not done.is_set():
                for side in select.select([near, far], [], [], 0.1)[0]:
                    if not (data := side.recv(65536)):
                        return
                    relay.bytes += len(data)
                    (far if side is near else near).sendall(data)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        relay.url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        threading.Thread(target=pass_on, daemon=True).start()
        try:
            yield relay
        finally:
            done.set()


def _stored_mb_a_day(folder, hours, rows, influxdb="", has_spectra=True):
    folder.mkdir()
    site = make_site(folder, receptor=FTA, station=MICROPHONE, rest=influxdb)
    with Store(site.site.data_dir, create=True) as store:
        station, empty = Unattended(site, store, _START_NS), store.database.size_bytes()
        for hour in range(hours):
            levels = microphone_levels(_START_NS + hour * 3600 * SECOND_NS, 3600)
            station.live(levels if has_spectra else levels.only(SOUND_LEVELS), rows)
        assert not store.health.condition("", "influxdb")
        return (store.database.size_bytes() - empty) / 1e6 * 24 / hours


def _geophone_mb_an_hour(folder, ground, seconds):
    """A 16-bit digitiser at 1,024 Hz, with a count of noise."""
    folder.mkdir()
    site = make_site(
        folder, receptor=FTA, station=DigitiserSimulator(ground).station_keys("/dev/never-opened")
    )
    station, random = site.stations[0], np.random.default_rng(0)
    counts = np.rint(random.normal(ground(np.arange(seconds * 1024) / 1024) / 0.005))
    samples = Samples(_START_NS, _START_NS + seconds * SECOND_NS, 1024, counts)
    with Store(site.site.data_dir, create=True) as store:
        unattended, empty = Unattended(site, store, _START_NS), store.database.size_bytes()
        for item in Meter(station, site.rulebook(station), print, lambda: 0).feed(samples):
            if isinstance(item, Levels):
                unattended.live(item, rows=60)
            else:
                store.add_event(station.id, item)
        return (store.database.size_bytes() - empty) / 1e6 * 3600 / seconds


def _sent_mb_a_day(folder, server, hours, rows, keys="", has_spectra=True):
    with _counted(server.port) as relay:
        table = f'[influxdb]\nurl = "{relay.url}"\ndatabase = "leqd"\n{keys}'
        _stored_mb_a_day(folder, hours, rows, table, has_spectra)
    return relay.bytes / 1e6 * 24 / hours


def run():
    with tempfile.TemporaryDirectory() as name, Influxd(Path(name) / "influxd") as server:
        folder = Path(name)
        # With no InfluxDB the export queue is never emptied, which is the worst case.
        stored = _stored_mb_a_day(folder / "stored", 24, rows=60)
        yield Figure("Store: growth in a day, microphone with third octaves", stored, "MB", at_most=10)
        quiet = 24 * _geophone_mb_an_hour(folder / "quiet", pile_driver(0.2), 7200)
        yield Figure("Store: growth in a day, geophone with no events", quiet, "MB", at_most=10)
        piling = _geophone_mb_an_hour(folder / "piling", pile_driver(4), 600)
        yield Figure("Store: growth in an hour of pile driving, with its waveforms", piling, "MB")
        full = _sent_mb_a_day(folder / "full", server, 1, rows=5)
        yield Figure("Sent in a day: default export, with third octaves", full, "MB")
        spectra = _sent_mb_a_day(folder / "spectra", server, 12, 60, _THRIFTY)
        yield Figure("Sent in a day: one-minute export, with third octaves", spectra, "MB", at_most=1)
        levels = _sent_mb_a_day(folder / "levels", server, 12, 60, _THRIFTY, has_spectra=False)
        yield Figure("Sent in a day: one-minute export, without", levels, "MB", at_most=1)
