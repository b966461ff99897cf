"""Every check, in the order of the report."""

import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from drivers.errors import InputError
from monitor.doctor import computer, deployments, instruments, outputs, settings, stations
from monitor.doctor.finding import Check, Finding
from monitor.settings.load import load_site
from monitor.settings.secrets import read_secrets, without
from monitor.settings.site import Site
from monitor.store.database import StoreError
from monitor.store.lock import daemon_is_running
from monitor.store.store import FILE_NAME, Store


def examine(path: Path) -> list[Finding]:
    """Records nothing and alerts nobody."""
    secrets: set[str] = set()
    with suppress(InputError):
        secrets.update(read_secrets(path.resolve().parent).values())
    try:
        site = load_site(path)
    except InputError as error:
        mend = (
            "Run this with sudo"
            if isinstance(error.__context__, PermissionError)
            else "Mend that and run this again, since the other checks need it; `leqd init` writes a new file"
        )
        findings = [Check("site_file").failed(str(error), mend), *settings.secrets_file(path)]
    else:
        secrets |= site.secrets
        findings = list(_site_findings(site))
    return [_hiding(secrets, finding) for finding in findings]


def _hiding(secrets: Iterable[str], finding: Finding) -> Finding:
    return replace(
        finding, detail=without(secrets, finding.detail), mend=finding.mend and without(secrets, finding.mend)
    )


def _site_findings(site: Site) -> Iterator[Finding]:
    folder = site.site.data_dir
    yield from settings.site_file(site)
    yield from settings.limits(site)
    try:
        is_running = daemon_is_running(folder)
    except StoreError as error:
        # Without knowing whether a daemon has the instruments, it is not safe to open them.
        yield Check("disk").failed(str(error), "Run this with sudo, or give the folder to the daemon's user")
        return
    with ExitStack() as stack:
        try:
            has_store = (folder / FILE_NAME).exists()
            store = stack.enter_context(Store(folder)) if has_store else None
            findings = list(_live_findings(site, store, is_running))
        except (StoreError, OSError) as error:
            findings = [computer.unusable_store(folder, error), *_live_findings(site, None, is_running)]
        else:
            findings.insert(0, computer.store_contents(site, store))
    yield from findings


def _live_findings(site: Site, store: Store | None, is_running: bool) -> Iterator[Finding]:
    now_ns = time.time_ns()
    with ThreadPoolExecutor(1) as meanwhile:
        influxdb = meanwhile.submit(list, outputs.influxdb(site, store))
        yield from computer.damaged_stores(site.site.data_dir)
        yield computer.disk(site.site.data_dir)
        yield computer.clock(site, store, now_ns)
        yield computer.daemon(site, store, is_running, now_ns)
        if not is_running:
            yield from instruments.by_reading_them(site, store)
        elif store:
            yield from instruments.as_the_daemon_sees_them(site, store, now_ns)
        yield from stations.sources(site, store if is_running else None)
        yield from deployments.against_the_record(site, store) if store else ()
        yield from stations.fitness(site)
        yield from stations.calibrations(site, store, now_ns)
        yield from influxdb.result()
    yield from outputs.routes(site, store, now_ns)
    yield from outputs.mailings(site, store)
    yield outputs.heartbeat(site)
    yield outputs.page(site, is_running)
