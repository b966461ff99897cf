"""`leqd report` as a child process, so that a report's libraries, memory and time are never the daemon's."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

from monitor.settings.site import Site

_NICENESS = 10
_BAD_INPUT = 2


class ReportError(Exception):
    pass


class RefusedError(ReportError):
    """The command took its input to be bad, and this is its message."""


class StoppedError(ReportError):
    pass


class TooSlowError(ReportError):
    pass


def make_report(
    site: Site, first: date, last: date, files: Sequence[Path], stopping: threading.Event, most_s: float
) -> str:
    """Writes `files`, and returns the finding in words. Raises ReportError."""
    # Without -P, a file in the working folder could stand in for a module.
    command = [sys.executable, "-P", "-m", "monitor", "report", str(site.path)]
    command += [f"--from={first}", f"--to={last}", *(f"--output={path}" for path in files)]
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        env=os.environ | {"PYTHONIOENCODING": "utf-8"},
    ) as process:
        try:
            _lower_priority(process.pid)
            finding, messages = _output_of(process, stopping, most_s)
        finally:
            process.kill()
    cause = messages.strip().rpartition("\n")[2].removeprefix("leqd: ")
    if process.returncode == _BAD_INPUT:
        raise RefusedError(cause)
    if process.returncode:
        raise ReportError(f"the report failed with status {process.returncode}: {cause or 'no message'}")
    return finding


def _lower_priority(pid: int) -> None:
    """Measuring comes first."""
    if hasattr(os, "setpriority"):
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, pid, _NICENESS)


def _output_of(process: "subprocess.Popen[str]", stopping: threading.Event, most_s: float) -> tuple[str, str]:
    deadline_s = time.monotonic() + most_s
    while not stopping.is_set():
        with suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=0.2)
        if time.monotonic() > deadline_s:
            raise TooSlowError("the report took too long")
    raise StoppedError("the daemon is stopping")
