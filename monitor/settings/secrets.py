"""Secrets: the file that holds them, and keeping them out of what is shown."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from urllib.parse import unquote

from pydantic import BaseModel, SecretStr

from drivers.errors import InputError

FILE_NAME = "secrets.env"
_SHORTEST = 4
_ASSIGNMENT = re.compile(r"""(?:export\s+)?(?P<name>\w+)\s*=\s*(?P<quote>["']?)(?P<value>.*)(?P=quote)""")


def read_secrets(folder: Path) -> dict[str, str]:
    """Lines of NAME=value, taken as they are but for one pair of quotes round the value."""
    lines = _lines(folder / FILE_NAME)
    for number, line in enumerate(lines, 1):
        if not line or line.startswith("#"):
            continue
        place = f"{folder / FILE_NAME}, line {number}"
        if not (match := _ASSIGNMENT.fullmatch(line)):
            raise InputError(f"{place}: write it like NAME=value")
        if not match["quote"] and re.search(r"\s#", match["value"]):
            raise InputError(f"{place}: put the comment on a line of its own, or the whole value in quotes")
    return _assigned(lines)


def salvage_secrets(folder: Path) -> dict[str, str]:
    """As `read_secrets`, but passes over the lines that it would refuse."""
    return _assigned(_lines(folder / FILE_NAME))


def _assigned(lines: Iterable[str]) -> dict[str, str]:
    return {match["name"]: match["value"] for match in map(_ASSIGNMENT.fullmatch, lines) if match}


def _lines(path: Path) -> list[str]:
    try:
        return [line.strip() for line in path.read_text("utf-8-sig").splitlines()]
    except FileNotFoundError:
        return []
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}; run this as the daemon's user") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: not UTF-8 text; save the file as UTF-8") from None


def secrets_in(value: object) -> Iterator[str]:
    """Each secret, and of a URL also the parts that could be quoted alone: its password and its tokens."""
    if isinstance(value, SecretStr):
        text = value.get_secret_value()
        yield text
        if "://" in text:
            password = re.findall(r"://[^/:@]*:([^/]*)@", text) + re.findall(
                r"(?i)[?&](?:pass\w*|token|\w*key|secret)=([^&]+)", text
            )
            for part in password + re.findall(r"(?=[\w-]*\d)[\w-]{12,}", text):
                yield from (part, unquote(part))
    elif isinstance(value, BaseModel | tuple):
        for item in value:
            yield from secrets_in(item)


def without(secrets: Iterable[str], text: str) -> str:
    for secret in sorted(secrets, key=len, reverse=True):
        if len(secret) >= _SHORTEST:
            text = text.replace(secret, "***")
    return text
