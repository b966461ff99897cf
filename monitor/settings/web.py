"""`[web]`: the page on the field computer."""

import re
from ipaddress import ip_address
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, PlainValidator, SecretStr, model_validator

from monitor.settings.fields import Table

SHORTEST_SECRET = 16
_FEWEST_DIFFERENT_CHARACTERS = 6


class Address(NamedTuple):
    """Port 0 is any that is free."""

    host: str
    port: int

    @property
    def is_loopback(self) -> bool:
        return ip_address(self.host).is_loopback

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


DEFAULT_ADDRESS = Address("127.0.0.1", 8780)


def _address(text: object) -> Address:
    wrong = ValueError(f'{text!r} is no IP address and port; write it like "{DEFAULT_ADDRESS}"')
    match = re.fullmatch(r"(?:\[(.+)\]|([^:]+)):([0-9]{1,5})", str(text).strip())
    if not match or int(match[3]) > 65535:
        raise wrong
    host = match[1] or match[2]
    try:
        return Address(str(ip_address(DEFAULT_ADDRESS.host if host == "localhost" else host)), int(match[3]))
    except ValueError:
        raise wrong from None


def _strong(secret: object) -> object:
    """No message quotes it."""
    if not isinstance(secret, str):
        raise ValueError("must be text in quotes")
    text = secret.strip()
    if not (text.isascii() and text.isprintable()):
        raise ValueError("must be one line of ASCII letters, digits, spaces and punctuation")
    if len(text) < SHORTEST_SECRET or len(set(text)) < _FEWEST_DIFFERENT_CHARACTERS:
        raise ValueError(
            f"is too easy to guess; use {SHORTEST_SECRET} or more varied characters, such as four random words"
        )
    return text


def _host_name(name: str) -> str:
    if not re.fullmatch(r"[\w-]+(\.[\w-]+)*\.?", name, re.ASCII):
        raise ValueError(
            f"{name!r} is no host name; write it like noise.example.org, with no port or http://"
        )
    return name.lower().rstrip(".")


def _public_url(url: str) -> str:
    if not re.fullmatch(r"https?://([\w.-]+|\[[0-9a-fA-F:]+\])(:[0-9]{1,5})?(/[\w.~%/-]*)?", url, re.ASCII):
        raise ValueError("write it like https://noise.example.org, with no login, '?' or '#'")
    return url.rstrip("/")


Secret = Annotated[SecretStr, BeforeValidator(_strong)]


class Web(Table):
    enabled: bool = True
    listen: Annotated[Address, PlainValidator(_address)] = DEFAULT_ADDRESS
    secret: Secret | None = None
    read_only_secret: Secret | None = None
    hosts: tuple[Annotated[str, AfterValidator(_host_name)], ...] = ()
    public_url: Annotated[str, AfterValidator(_public_url)] | None = None

    @model_validator(mode="after")
    def _is_guarded(self) -> Self:
        if self.secret is None:
            if not self.listen.is_loopback:
                raise ValueError(f"other computers can reach {self.listen}, so the page needs a 'secret'")
            if self.hosts:
                raise ValueError("'hosts' lets other computers reach the page, so it needs a 'secret'")
            if self.read_only_secret:
                raise ValueError("'read_only_secret' holds nobody back unless there is also a 'secret'")
        elif self.secret == self.read_only_secret:
            raise ValueError("'read_only_secret' must differ from 'secret'")
        return self
