"""Reports for the page: one at a time, and none too long for a phone to wait for."""

import logging
import tempfile
import threading
from datetime import date
from pathlib import Path
from typing import BinaryIO

from werkzeug.exceptions import GatewayTimeout, InternalServerError, ServiceUnavailable, TooManyRequests

from drivers.errors import InputError
from monitor.reports.child import RefusedError, ReportError, StoppedError, TooSlowError, make_report
from monitor.settings.site import Site

log = logging.getLogger(__name__)
_MOST_DAYS = 92
_TIME_LIMIT_S = 300.0


class Reporter:
    def __init__(self, site: Site, stopping: threading.Event) -> None:
        self._site, self._stopping = site, stopping
        self._busy = threading.Lock()

    def make(self, first: date, last: date, ending: str) -> BinaryIO:
        """The report, open for reading. It is gone from the disk once it is closed."""
        if last < first:
            raise InputError("to: must not be before 'from'")
        if (last - first).days >= _MOST_DAYS:
            raise InputError(
                f"from: the page reports on at most {_MOST_DAYS} days; `leqd report` has no limit"
            )
        if not self._busy.acquire(blocking=False):
            raise TooManyRequests("another report is being made; try again when it is done", retry_after=10)
        try:
            with tempfile.TemporaryDirectory(prefix="leqd-report-", ignore_cleanup_errors=True) as folder:
                path = Path(folder) / f"report.{ending}"
                make_report(self._site, first, last, [path], self._stopping, _TIME_LIMIT_S)
                return path.open("rb")
        except OSError as error:
            raise ServiceUnavailable(f"the report could not be made: {error.strerror}") from error
        except RefusedError as error:
            raise InputError(str(error)) from error
        except StoppedError as error:
            raise ServiceUnavailable(str(error)) from error
        except TooSlowError as error:
            raise GatewayTimeout(f"{error}; ask for fewer days, or use `leqd report`") from error
        except ReportError as error:
            log.error("the page: %s", error)
            raise InternalServerError("the report failed; the daemon's log says why") from error
        finally:
            self._busy.release()
