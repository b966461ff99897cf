"""Thirty days of the daemon's jobs on a made-up clock, for a microphone, a meter and a geophone."""

import os

import numpy as np
import pytest

from drivers.readings import SECOND_NS, SOUND_LEVELS, Levels, Samples
from drivers.simulators.digitiser import DigitiserSimulator
from drivers.simulators.ground import pile_driver
from monitor.compliance.periods import ALL_TIME
from monitor.daemon.memory import give_back_free_memory
from monitor.daemon.meters import Meter
from monitor.store.store import Store
from tests.bench.processes import private_mb
from tests.bench.station import FTA, MICROPHONE, RATE_HZ, Unattended, microphone_levels, street_noise
from tests.support.levels import at
from tests.support.servers import Influxd, http_server
from tests.support.sites import make_site, xl2

_HOUR_NS = 3600 * SECOND_NS
_SAMPLED_S = 10


def _measured(meter, start_ns, rate_hz, samples):
    """The first seconds of an hour go through a meter that lasts the month. Its readings, then its events."""
    items = [
        *meter.feed(Samples(start_ns, start_ns + _SAMPLED_S * SECOND_NS, rate_hz, samples)),
        *meter.flush(),
    ]
    readings = [each for each in items if isinstance(each, Levels)]
    return Levels.join(readings), [each for each in items if not isinstance(each, Levels)]


def _repeated(readings, times):
    rows = readings[np.arange(len(times)) % len(readings)]
    return Levels(times.start_ns, times.end_ns, rows.values, rows.flags)


@pytest.mark.soak
@pytest.mark.timeout(3600)
def test_memory_is_flat_over_thirty_days(tmp_path):
    """Each day has a loud hour and one of pile driving, so alerts go out. Retention is at work from the eighth."""
    start_ns, daily_mb = at("2026-03-02"), []
    keys = {
        "meter": xl2("/dev/never-opened"),
        "ground": DigitiserSimulator(None).station_keys("/dev/unopened"),
    }
    stations = "".join(
        f'[[station]]\nid = "{name}"\nreceptor = "elm"\n{each}\n' for name, each in keys.items()
    )
    audio, seconds = (
        np.concatenate(list(street_noise(_SAMPLED_S)))[:, None],
        np.arange(_SAMPLED_S * 1024) / 1024,
    )
    with Influxd(tmp_path / "influxd") as influxd, http_server() as hook:
        outputs = f'{influxd.table}{hook.route}[retention]\ndetail = "7 days"'
        site = make_site(tmp_path, receptor=FTA, station=MICROPHONE, rest=stations + outputs)
        microphone, geophone = (
            Meter(each, site.rulebook(each), print, lambda: 0)
            for each in map(site.station, ("north", "ground"))
        )
        with Store(site.site.data_dir, create=True) as store:
            unattended = Unattended(site, store, start_ns)
            for hour in range(30 * 24):
                hour_ns = start_ns + hour * _HOUR_NS
                _measured(microphone, hour_ns, RATE_HZ, audio)
                sound = microphone_levels(hour_ns, 3600)
                sound.values["laeq"][:] += 40 * (hour % 24 == 10)
                counts = pile_driver(8 if hour % 24 == 14 else 0.2)(seconds) / 0.005
                shaking, events = _measured(geophone, hour_ns, 1024, counts)
                for event in events:
                    store.add_event("ground", event)
                unattended.live(
                    sound, rows=600, meter=sound.only(SOUND_LEVELS), ground=_repeated(shaking, sound)
                )
                give_back_free_memory()
                if hour % 24 == 23:
                    daily_mb.append(private_mb(os.getpid()))
            assert len(store.events.during("ground", ALL_TIME)) >= 30
        assert influxd.query("SELECT count(laeq) FROM noise")[0]["count"] == 2 * 30 * 86400
        assert influxd.query("SELECT count(ppv) FROM vibration")[0]["count"] == 30 * 86400
        assert len(hook.alerts()) >= 90
    print("MB at the end of each day:", [round(each, 1) for each in daily_mb])
    # The allocator moves it by 2 MB from day to day, so ten days are compared with ten.
    assert max(daily_mb[-10:]) < 1.02 * max(daily_mb[:10])
