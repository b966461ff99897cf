"""`leqd run`: the daemon."""

import signal
import threading

from monitor.cli.arguments import SiteArgument


def stop_on_signals() -> threading.Event:
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    return stop


def run(site_file: SiteArgument) -> None:
    """Monitor the site until SIGTERM or Ctrl-C. SIGHUP reloads the site file."""
    stop = stop_on_signals()
    # Until the daemon can reload, a hang-up must not end it.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    from monitor.daemon.daemon import Daemon
    from monitor.daemon.logs import start_logging
    from monitor.daemon.memory import share_one_heap
    from monitor.daemon.site_loading import load_or_recall

    share_one_heap()
    start_logging()
    with Daemon(*load_or_recall(site_file)) as daemon:
        signal.signal(signal.SIGHUP, lambda *_: daemon.reload_soon())
        stop.wait()
