"""The tables that say where results go, and how long they are kept."""

import re
from contextlib import suppress
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from monitor.settings.fields import Identifier, Name, Scheduled, Seconds, Table, need_together, one_of


def _http_url(url: str) -> str:
    if "@" in url:
        raise ValueError("put the login in 'username' and 'password', not in the URL")
    # The library's own errors quote parts of the URL.
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and not parts.query:
            return url.rstrip("/")
    raise ValueError("write it like http://127.0.0.1:8086")


class Influx(Table):
    url: Annotated[str, AfterValidator(_http_url)]
    database: Name | None = None
    retention_policy: Name | None = None
    username: Name | None = None
    password: SecretStr | None = None
    bucket: Name | None = None
    org: Name | None = None
    token: SecretStr | None = None
    interval: Annotated[Seconds, Field(ge=1, le=86400)] = 5.0
    resolution: Annotated[str, one_of(["full", "1 min"])] = "full"

    @model_validator(mode="after")
    def _one_api(self) -> Self:
        if (self.database is None) == (self.bucket is None):
            raise ValueError("give 'database' for InfluxDB 1.x, or 'bucket', 'org' and 'token' for 2.x and 3")
        if self.bucket and (self.username or self.password or self.retention_policy):
            raise ValueError("'username', 'password' and 'retention_policy' go with 'database', not 'bucket'")
        need_together(self, ("username", "password"))
        token = self.token.get_secret_value() if self.token else ""
        if not (token.isascii() and token.isprintable()):
            raise ValueError("the token holds a line break or another character that no token has")
        return self


HEALTH = "health"
TIERS = ("advisory", "warning", "exceeded", "stop_work", HEALTH)


class Route(Scheduled):
    url: SecretStr
    name: Name | None = None
    stations: tuple[Identifier, ...] | None = None
    tiers: tuple[Annotated[str, one_of(TIERS)], ...] = TIERS
    escalate_after: Annotated[Seconds, Field(ge=1)] | None = None
    clips: bool = True

    def takes(self, tier: str) -> bool:
        """A stop-work alarm is an exceedance too."""
        return tier in self.tiers or (tier == "stop_work" and "exceeded" in self.tiers)


def _secret_http_url(url: SecretStr) -> SecretStr:
    if not url.get_secret_value().startswith(("http://", "https://")):
        raise ValueError("must start with http:// or https://")
    return url


class Heartbeat(Table):
    url: Annotated[SecretStr, AfterValidator(_secret_http_url)]
    interval: Annotated[Seconds, Field(ge=1, le=86400)] = 300.0


Keep = Annotated[Seconds, Field(ge=86400, le=100 * 365 * 86400)]


def _size_bytes(text: object) -> int:
    match = re.fullmatch(r"(\d{1,7}(?:\.\d+)?) *([MG])B", str(text).strip().upper())
    if not match or (size := round(float(match[1]) * (2**20 if match[2] == "M" else 2**30))) < 2**20:
        raise ValueError('write it like "500 MB" or "2 GB", and give at least 1 MB')
    return size


class Retention(Table):
    detail: Keep = 365 * 86400.0
    waveforms: Keep | None = None
    clips: Keep = 30 * 86400.0
    space: Annotated[int, BeforeValidator(_size_bytes)] | None = None
