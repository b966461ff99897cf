"""One synchronous write to InfluxDB, by the 1.x or the 2.x API, and what its answer means."""

import base64
import gzip
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from influxdb_client import InfluxDBClient
from influxdb_client.client.write_api import SYNCHRONOUS
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError
from urllib3.util import SKIP_HEADER

from monitor.influx.expiry import sort_out
from monitor.settings.outputs import Influx
from monitor.settings.secrets import secrets_in, without

_TIMEOUT_MS = 10_000
_SMALL_BYTES = 64 * 1024
_LONGEST_RETRY_AFTER_S = 3600


class _AnswerError(Exception):
    """`said` is the whole of the server's answer, if there was one."""

    said = ""


class UnavailableError(_AnswerError):
    """Nothing is wrong with the data, so it is kept and sent again."""

    def __init__(self, cause: str, retry_after_s: float = 0) -> None:
        super().__init__(cause)
        self.retry_after_s = retry_after_s


class RefusedError(_AnswerError):
    """Sending the same lines again would get the same answer."""


class TooLargeError(RefusedError):
    """Fewer lines at a time may be accepted."""


class Writer:
    def __init__(self, settings: Influx) -> None:
        self._settings = settings
        token = settings.token.get_secret_value() if settings.token else None
        self._client = InfluxDBClient(
            settings.url, token, org=settings.org or "-", timeout=_TIMEOUT_MS, enable_gzip=True
        )
        # At a point a minute, headers are half of what is sent.
        self._client.api_client.user_agent = "leqd"
        self._client.api_client.set_default_header("Accept-Encoding", SKIP_HEADER)
        self._write_api = self._client.write_api(SYNCHRONOUS)

    def write(self, lines: list[str]) -> int:
        """Returns only once the server has all that are within its retention, with the number that are not."""
        expired = 0
        while lines:
            try:
                self._post(lines)
                break
            except _AnswerError as error:
                too_old, lines = sort_out(error.said, lines)
                if not too_old:
                    raise
                expired += too_old
        return expired

    def _post(self, lines: list[str]) -> None:
        body = "\n".join(lines).encode()
        with self._plain_errors():
            if self._settings.bucket:
                self._write_api.write(self._settings.bucket, record=body)
            else:
                headers = {"Content-Type": "text/plain", "Content-Encoding": "gzip"}
                self._call_v1("/write", "POST", [], headers, _compressed(body))
        # A captive portal or a wrong path answers 200 with a page, and has stored nothing.
        if (status := self._client.api_client.last_response.status) != 204:
            raise UnavailableError(f"{self._settings.url} answered {status} instead of 204; is it InfluxDB?")

    def query(self, influxql: str, parameters_json: str = "{}") -> bytes:
        with self._plain_errors():
            return self._call_v1(
                "/query", "GET", [("q", influxql), ("params", parameters_json), ("epoch", "ns")], {}
            )

    def _call_v1(
        self,
        path: str,
        method: str,
        query: list[tuple[str, str]],
        headers: dict[str, str],
        body: bytes | None = None,
    ) -> bytes:
        settings = self._settings
        if settings.password:
            login = f"{settings.username}:{settings.password.get_secret_value()}"
            headers["Authorization"] = "Basic " + base64.b64encode(login.encode()).decode()
        query = [("db", settings.database or settings.bucket or ""), *query]
        if settings.retention_policy:
            query.append(("rp", settings.retention_policy))
        self._client.api_client.call_api(path, method, query_params=query, header_params=headers, body=body)
        answer: bytes = self._client.api_client.last_response.data
        return answer

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except ApiException as error:
            message = error.message
            said = message.decode(errors="replace") if isinstance(message, bytes) else str(message)
            meaning = self._meaning(error, without(secrets_in(self._settings), said))
            meaning.said = said
            raise meaning from None
        except (HTTPError, OSError) as error:
            raise UnavailableError(f"cannot reach {self._settings.url}: {_network_cause(error)}") from None

    def _meaning(self, error: ApiException, said: str) -> _AnswerError:
        answer = f"InfluxDB answered {error.status}: {' '.join(said.split())[:300]}"
        if error.status == 413:
            return TooLargeError(answer)
        if error.status in (400, 422):
            return RefusedError(answer)
        if error.status in (401, 403):
            return UnavailableError(f"{answer}; check the login or token in [influxdb]")
        if error.status == 404:
            wanted = "bucket exists (1.x takes a database)" if self._settings.bucket else "database exists"
            return UnavailableError(f"{answer}; check the URL, and that the {wanted}")
        retry_after_s = 0
        with suppress(TypeError, ValueError):
            retry_after_s = min(int(error.retry_after), _LONGEST_RETRY_AFTER_S)
        return UnavailableError(
            answer if error.status else f"cannot reach {self._settings.url}: {error.reason}", retry_after_s
        )


def _compressed(body: bytes) -> bytes:
    """Bytes count on the small writes of every day, and time on a backlog."""
    return gzip.compress(body, 9 if len(body) < _SMALL_BYTES else 3)


def _network_cause(error: BaseException) -> str:
    while error.__cause__:
        error = error.__cause__
    return getattr(error, "strerror", None) or str(error)
