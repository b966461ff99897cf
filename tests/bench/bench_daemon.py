"""What `leqd run` costs with a microphone, a meter and a geophone."""

import math
import re
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import soundfile

from drivers.readings import SECOND_NS, SOUND_LEVELS, Levels, Samples
from drivers.simulators.digitiser import DigitiserSimulator
from drivers.simulators.ground import pile_driver
from drivers.simulators.serve import serve_pty
from drivers.simulators.xl2 import Xl2Simulator
from monitor.compliance.periods import Span
from monitor.daemon.meters import Meter
from monitor.settings.load import load_site
from monitor.store.store import Store
from tests.bench import processes
from tests.bench.figures import Figure
from tests.bench.station import FTA, MICROPHONE, RATE_HZ, microphone_levels, street_noise
from tests.support.pulse import pulse_server
from tests.support.running import wait_for
from tests.support.servers import Influxd, http_server
from tests.support.sites import Replay, running_daemon, write_site

_SETTLING_S, _MEASURED_S, _EARLIER_S = 15, 60, 3600
_PAGE_POLL_S = 2


def _ground(seconds):
    return np.outer(0.2 * np.sin(2 * np.pi * 20 * seconds), [1, 0.7, 0.5])


def _record_the_last_hour(site):
    """Open windows cost more to judge as they fill."""
    start_ns = time.time_ns() - _EARLIER_S * SECOND_NS
    station = site.station("ground")
    counts = _ground(np.arange(_EARLIER_S * 1024) / 1024) / 0.005
    samples = Samples(start_ns, start_ns + _EARLIER_S * SECOND_NS, 1024, counts)
    ground = Levels.join(list(Meter(station, site.rulebook(station), print, lambda: 0).feed(samples)))
    sound = microphone_levels(start_ns, _EARLIER_S)
    with Store(site.site.data_dir, create=True) as store:
        replay = Replay(site, store, start_ns)
        for name, levels in {"north": sound, "meter": sound.only(SOUND_LEVELS), "ground": ground}.items():
            replay.feed(levels, len(levels), name)


def _site_file(folder, stack, ground):
    simulators = {
        "meter": Xl2Simulator(lambda seconds: 60 + 3 * math.sin(seconds)),
        "ground": DigitiserSimulator(ground, rate_hz=1024),
    }
    stations = "".join(
        f'[[station]]\nid = "{name}"\nreceptor = "elm"\n{each.station_keys(stack.enter_context(serve_pty(each)))}\n'
        for name, each in simulators.items()
    )
    influxd, hook = stack.enter_context(Influxd(folder / "influxd")), stack.enter_context(http_server())
    outputs = (
        f'[influxdb]\nurl = "{influxd.url}"\ndatabase = "leqd"\n{hook.route}[web]\nlisten = "127.0.0.1:0"'
    )
    return write_site(folder, receptor=FTA, station=MICROPHONE, rest=stations + outputs)


def _assert_all_recorded(site, start_ns, end_ns):
    with Store(site.site.data_dir) as store:
        for station in site.stations:
            levels = store.readings.levels(station.id, Span.around(start_ns, end_ns))
            assert levels.duration_s[levels.start_ns >= start_ns].sum() > _MEASURED_S - 4, station.id


def _measure(name, site, daemon, meanwhile, cpu_at_most=math.inf):
    def total(measure):
        return sum(map(measure, processes.family(daemon.pid)))

    start_ns, cpu_s, written_mb = time.time_ns(), total(processes.cpu_s), total(processes.written_mb)
    for _ in range(_MEASURED_S // _PAGE_POLL_S):
        meanwhile()
        time.sleep(_PAGE_POLL_S)
    cpu_s, written_mb = total(processes.cpu_s) - cpu_s, total(processes.written_mb) - written_mb
    seconds = (time.time_ns() - start_ns) / SECOND_NS
    _assert_all_recorded(site, start_ns, time.time_ns())
    return [
        Figure(f"{name}: share of one core", 100 * cpu_s / seconds, "%", at_most=cpu_at_most),
        Figure(f"{name}: resident memory of both processes", total(processes.resident_mb), "MB", at_most=200),
        Figure(f"{name}: of that, not mapped from files", total(processes.private_mb), "MB"),
        Figure(f"{name}: written to disk in a day", written_mb * 86.4 / seconds, "GB"),
    ]


def run():
    motions = [_ground]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        soundfile.write(folder / "street.wav", np.concatenate(list(street_noise(180))), RATE_HZ, "FLOAT")
        pulse = stack.enter_context(pulse_server())
        site_file = _site_file(folder, stack, lambda seconds: sum(each(seconds) for each in motions))
        _record_the_last_hour(site := load_site(site_file))
        pulse.play(folder / "street.wav")
        daemon, log = (
            stack.enter_context(running_daemon(site_file, env=pulse.env)),
            site_file.with_suffix(".log"),
        )
        wait_for(lambda: log.read_text().count("connected to") == 3, 30)
        time.sleep(_SETTLING_S)
        figures = _measure("Three stations", site, daemon, lambda: None, cpu_at_most=3)

        def view_the_page():
            with urlopen(re.search(r"the page is at (\S+)", log.read_text())[1] + "api/status") as reply:
                reply.read()

        motions.append(pile_driver(peak_mm_s=8))
        view_the_page()
        time.sleep(_SETTLING_S)
        figures += _measure("With pile driving and the page open", site, daemon, view_the_page)
        assert "is over the PPV limit" in log.read_text()
    yield from figures
