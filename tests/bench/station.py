"""A station with lifelike levels, and the daemon's jobs run for it on a made-up clock."""

import threading
from functools import cache

import numpy as np
from scipy import signal

from drivers.instrument import Instrument
from drivers.readings import MINUTE_NS, SECOND_NS, Levels, Samples
from monitor.alerts.sender import AlertSender
from monitor.daemon.housekeeping import Retainer, keep_house
from monitor.influx.exporter import Exporter
from monitor.signal.sound_meter import SoundMeter
from monitor.store.health import StationHealth
from tests.support.sites import Replay

FTA = 'land_use = "residential"\nbuilding = "III"\ncriteria = ["fta-general", "fta-detailed", "fta-damage"]'
RATE_HZ, FULL_SCALE_DB = 48000, 120
MICROPHONE = f'driver = "microphone"\ndevice = "pulse"\nfull_scale = {FULL_SCALE_DB}\nbands = true\n'
_MEASURED_S = 300


def street_noise(seconds):
    """A second at a time: rumble, engines and hiss, which each swell and fade by some 4 dB from second to second."""
    random = np.random.default_rng(0)
    sources = [signal.butter(1, hz, fs=RATE_HZ) for hz in (60, 600, 6000)]
    gains = np.array([0.02, 0.003, 0.0004]) * 10 ** (random.normal(0, 3, (seconds + 1, 3)) / 20)
    for second in range(seconds):
        swell = np.linspace(gains[second], gains[second + 1], RATE_HZ).T
        noise = [signal.lfilter(*source, random.standard_normal(RATE_HZ)) for source in sources]
        yield (swell * noise).sum(axis=0)


@cache
def _measured():
    meter = SoundMeter(RATE_HZ, FULL_SCALE_DB, bands=True)
    return Levels.join(
        [
            meter.feed(Samples(at * SECOND_NS, (at + 1) * SECOND_NS, RATE_HZ, samples[:, None]))
            for at, samples in enumerate(street_noise(_MEASURED_S))
        ]
    )


def microphone_levels(start_ns, seconds):
    """The real meter's readings of five minutes of that noise, in a new order and at a new level each time.

    Their times jitter as a sound card's do, since even times would pack better.
    """
    random = np.random.default_rng(start_ns)
    rows, gain_db = _measured()[random.integers(_MEASURED_S, size=seconds)], random.normal(0, 2)
    edges_ns = start_ns + np.arange(seconds + 1) * SECOND_NS
    edges_ns[1:-1] += random.integers(-100_000, 100_000, seconds - 1)
    values = {name: column + gain_db for name, column in rows.values.items()}
    return Levels(edges_ns[:-1], edges_ns[1:], values, rows.flags)


class Unattended(Replay):
    """Verdicts, health, housekeeping, alerts, export and retention, each as often as the daemon runs it."""

    def __init__(self, site, store, now_ns):
        super().__init__(site, store, now_ns)
        self._site, never = site, threading.Event()
        self._sender = AlertSender(site, store)
        self._jobs = [(60, self._keep_house), (3600, Retainer(site, store, never).run)]
        if site.influxdb:
            self._jobs.append((site.influxdb.interval, Exporter(site, site.influxdb, store, never).export))

    def live(self, levels, rows, **others):
        """Of the first station, and of `others` by name, `rows` readings at a time."""
        for first in range(0, len(levels), rows):
            before_s = round(self.now_ns / SECOND_NS)
            for station, each in {**others, "north": levels}.items():
                self.feed(each[first : first + rows], rows, station)
            for every_s, job in self._jobs:
                if round(self.now_ns / SECOND_NS) // every_s > before_s // every_s:
                    job()
            self._sender.deliver()

    def _keep_house(self):
        now_ns = self.now_ns
        counts = {"backlog": 3, "backlog_s": 0.0, "disk_free_mb": 24_000 - now_ns // MINUTE_NS % 10**6 // 144}
        health = StationHealth(now_ns, "ok", now_ns, Instrument("pulse"), "", 0, 0, 0, 0, **counts)
        self.store.health.save("north", health)
        keep_house(self._site, self.store, now_ns)
