"""Loads the site file for the daemon, which asks more of it than other commands do."""

import logging
import threading
from pathlib import Path

from drivers.errors import InputError
from monitor.alerts.recipients import recipients_of
from monitor.daemon.logs import hide_in_logs
from monitor.settings import last_good
from monitor.settings.load import load_site
from monitor.settings.site import Site
from monitor.store.store import Store

log = logging.getLogger(__name__)


def load_to_run(path: Path) -> Site:
    """Raises InputError for a file that the daemon could not run on."""
    return _checked(load_site(path))


def load_or_recall(path: Path) -> tuple[Site, InputError | None]:
    """Nobody is there to mend a mistake after a power cut. It comes with the last settings that ran, if any."""
    try:
        return load_to_run(path), None
    except InputError as mistake:
        if (site := last_good.recall(path)) is None:
            raise
        _checked(site)
        log.error("the site file does not load, so the last settings that ran are in force: %s", mistake)
        return site, mistake


def _checked(site: Site) -> Site:
    hide_in_logs(site.secrets)
    if not site.stations:
        raise InputError(f"{site.path}: there is no [[station]] to monitor")
    for name, route in site.routes.items():
        recipients_of(name, route.url.get_secret_value())
    if site.report.schedule:
        from monitor.reports.mailing import ReportMailer

        with Store(site.site.data_dir, in_memory=True) as scratch:
            ReportMailer(site, scratch, threading.Event())
    for caution in site.cautions:
        log.warning("%s: %s", site.path, caution)
    return site
