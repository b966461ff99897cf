"""Faults against the real daemon, as a process, with a simulated meter whose level a test sets."""

import threading
import time
from contextlib import ExitStack

import pytest

from drivers.readings import SECOND_NS
from drivers.simulators.serve import serve_pty
from drivers.simulators.xl2 import Xl2Simulator
from tests.support.running import wait_for
from tests.support.servers import http_server
from tests.support.sites import stored, write_site, xl2


class Rig:
    def __init__(self, folder, stack):
        self.folder, self.level_db = folder, 60
        self.answering = threading.Event()
        self.answering.set()
        self.port = stack.enter_context(serve_pty(Xl2Simulator(self._level_db)))
        self.hook = stack.enter_context(http_server())

    def _level_db(self, _):
        self.answering.wait(20)
        return self.level_db

    def site(self, limits='{ metric = "lmax", limit = 85 }', rest=""):
        return write_site(
            self.folder, receptor=f"limits = [{limits}]", station=xl2(self.port), rest=self.hook.route + rest
        )

    def readings(self):
        return stored(self.folder, "north")

    def wait_for_reading(self, after_s=0):
        since_ns = time.time_ns() + after_s * SECOND_NS
        wait_for(lambda: (self.readings().end_ns > since_ns).any(), 40, "a new reading")

    def titles(self):
        return [alert["title"].removeprefix("Harbor Street: ") for alert in self.hook.alerts()]

    def wait_for_alert(self, words):
        wait_for(lambda: any(words in title for title in self.titles()), 40, f"an alert with {words!r}")

    def has_no_gap(self):
        levels = self.readings()
        return bool((levels.start_ns[1:] == levels.end_ns[:-1]).all())


@pytest.fixture
def rig(tmp_path):
    with ExitStack() as stack:
        yield Rig(tmp_path, stack)
