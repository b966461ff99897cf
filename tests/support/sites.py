"""Site files for tests, and the real pipeline run on a made-up clock."""

import subprocess
from contextlib import contextmanager

import numpy as np

from drivers.readings import MINUTE_NS
from monitor.compliance.assessment import Assessment
from monitor.compliance.periods import ALL_TIME
from monitor.daemon.pipeline import Pipeline
from monitor.settings.load import load_site
from monitor.store.store import Store
from tests.support.running import LEQD, end

HEAD = '[site]\nname = "Harbor Street"\ntimezone = "America/New_York"\n'


def site_text(receptor='land_use = "residential"', site="", station="", rest=""):
    return (
        f'{HEAD}{site}\n[[receptor]]\nid = "elm"\n{receptor}\n'
        f'[[station]]\nid = "north"\nreceptor = "elm"\n{station}\n{rest}\n'
    )


def write_site(folder, text=None, **parts):
    path = folder / "site.toml"
    text = text or site_text(**parts)
    path.write_text(text if "[web]" in text else f"{text}\n[web]\nenabled = false\n")
    return path


def make_site(folder, text=None, **parts):
    return load_site(write_site(folder, text, **parts))


def assessed(site, *chunks):
    assessment = Assessment(site.rulebook(site.stations[0]))
    for levels in chunks:
        assessment.add(levels)
    return assessment.windows()


def pick(windows, metric, start_ns=None):
    """The one window of `metric` that answers for `start_ns`, or the first there is."""
    found = [w for w in windows if w.metric == metric]
    if start_ns is None:
        return found[0]
    (window,) = (w for w in found if w.slot.start <= start_ns // MINUTE_NS < w.slot.end)
    return window


class Replay:
    def __init__(self, site, store, now_ns):
        self.store, self.now_ns = store, now_ns
        store.now_ns = lambda: self.now_ns
        self.pipeline = Pipeline(site, store, now_ns)

    def feed(self, levels, rows=1, station="north"):
        """As if each run of `rows` readings arrived the moment it ended."""
        for first in np.arange(0, len(levels), rows):
            part = levels[first : first + rows]
            self.now_ns = int(part.end_ns[-1])
            self.store.add(station, part, is_live=True)
            self.tick(int(part.end_ns[-1]), {station})

    def tick(self, now_ns, with_news=()):
        self.now_ns = now_ns
        self.pipeline.judge(now_ns, with_news)
        self.pipeline.catch_up(now_ns, for_s=60)

    def windows(self, station="north"):
        return [each.window for each in self.store.windows.during(station, ALL_TIME)]

    def alerts(self):
        return self.store.outbox.recent(10_000)


@contextmanager
def running_daemon(site_file, **options):
    log = site_file.with_suffix(".log")
    with log.open("a") as output:
        process = subprocess.Popen([*LEQD, "run", str(site_file)], stderr=output, **options)
        try:
            yield process
        except BaseException:
            print(log.read_text())
            raise
        finally:
            end(process)


def stored(folder, station):
    """Every reading in the store of the site file in `folder`."""
    with Store(folder / "data", create=True) as store:
        return store.readings.levels(station, ALL_TIME)


def xl2(port, keys=""):
    return f'driver = "xl2"\nport = "{port}"\n{keys}'
