"""What the page's views cost the daemon."""

import tempfile
from pathlib import Path

from drivers.readings import MINUTE_NS
from monitor.compliance.periods import DAY_MINUTES
from monitor.store.store import Store
from tests.bench.figures import Figure, cpu_seconds
from tests.support.levels import series
from tests.support.page import METER, NOW_NS, client_for, judge
from tests.support.sites import make_site

_MINUTES = 30 * DAY_MINUTES


def run():
    def ask(path):
        assert client.get(f"/api/{path}").status_code == 200

    with tempfile.TemporaryDirectory() as folder:
        site = make_site(Path(folder), station=METER)
        with Store(site.site.data_dir, create=True) as store:
            judge(site, store, north=series(NOW_NS - _MINUTES * MINUTE_NS, [60] * _MINUTES))
        client = client_for(site)
        first_s, month_s = cpu_seconds(lambda: ask("status"), lambda: ask("history?from=2026-02-11"))
    yield Figure("Page: CPU time of the first view, one station", 1000 * first_s, "ms")
    yield Figure("Page: CPU time of 30 days of history", 1000 * month_s, "ms")
