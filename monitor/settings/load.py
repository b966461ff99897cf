"""Reads a site file, and words whatever is wrong with it as one message."""

import codecs
import os
import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from drivers.errors import InputError
from monitor.settings.fields import PlacedError
from monitor.settings.lists import Origins, take_lists
from monitor.settings.secrets import read_secrets
from monitor.settings.site import Site
from monitor.settings.source import Source

Location = Sequence[int | str]
_LARGEST_BYTES = 16 * 2**20
_VARIABLE = re.compile(r"(\$?)\$\{(\w+)\}")
_SECRET_KEYS = frozenset({"url", "token", "password", "secret"})
_TYPE_WORDS = {
    "model_type": "must be a table of keys",
    "tuple_type": "must be a list",
    "string_type": "must be text in quotes",
    "float_parsing": "must be a number",
    "float_type": "must be a number",
    "int_parsing": "must be a whole number",
    "int_from_float": "must be a whole number",
}


def load_site(path: Path) -> Site:
    text = _read(path)
    return build_site(path, Source(path.resolve().parent, text), read_secrets)


def build_site(path: Path, source: Source, secrets_from: Callable[[Path], dict[str, str]]) -> Site:
    """`path` is not opened."""
    document = _parse(path, source.text)
    # The protected file is opened only if it is needed, so that anyone can use a site file with no secrets.
    secrets = secrets_from(source.folder) if _needs_secrets(document) else {}
    try:
        document = _expand(document, (), secrets | dict(os.environ))
    except _UnsetError as unset:
        raise InputError(f"{path}: {_place(document, unset.location)}{unset}") from None
    origins = take_lists(document, source)
    try:
        return Site.model_validate(
            document, context={"path": path.absolute(), "folder": source.folder, "source": source}
        )
    except ValidationError as invalid:
        error = invalid.errors()[0]
        location = location_of(error)
        place = _listed_place(origins, location) or f"{path}: {_place(document, location)}"
        raise InputError(f"{place}{cause_of(error)}") from None


def location_of(error: ErrorDetails) -> Location:
    cause = error.get("ctx", {}).get("error")
    return cause.location if isinstance(cause, PlacedError) else error["loc"]


def _listed_place(origins: Origins, location: Location) -> str | None:
    """The row and column, if the fault is in a table that came from a list."""
    for depth in range(len(location) + 1):
        if origin := origins.get(tuple(location[:depth])):
            key = location[depth : depth + 1]
            return origin.place(*key) if origin.from_site_file.isdisjoint(key) else None
    return None


def _needs_secrets(document: object) -> bool:
    return any(not escape and name not in os.environ for escape, name in _VARIABLE.findall(repr(document)))


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the site file: {error.strerror}") from None
    if len(raw) > _LARGEST_BYTES:
        raise InputError(f"{path}: over {_LARGEST_BYTES >> 20} MB, which is too large for a site file")
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: not UTF-8 text; save the file as UTF-8")
    return re.sub(r"\r\n?", "\n", text)


def _parse(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: brackets are nested too deeply") from None
    except ValueError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else ""
        # The line itself is not quoted, since it may hold a secret.
        hint = ""
        if re.search("[\u2018\u2019\u201c\u201d\u00a0]", line):
            hint = "; that line has curly quotes or a non-breaking space, so type it again in plain text"
        elif "\\" in line:
            hint = "; put text with backslashes in 'single quotes'"
        elif "=" in line:
            hint = '; text and numbers with units go in "quotes"'
        raise InputError(f"{path}: not valid TOML: {error}{hint}") from None


class _UnsetError(Exception):
    def __init__(self, name: str, location: Location) -> None:
        super().__init__(
            f"the environment variable {name} is not set, here or in secrets.env beside the site file"
        )
        self.location = location


def _expand(value: Any, location: Location, variables: Mapping[str, str]) -> Any:
    """Fills in ${NAME}. $${NAME} stays as the text ${NAME}."""

    def fill(match: re.Match[str]) -> str:
        if match[1]:
            return match[0][1:]
        if match[2] not in variables:
            raise _UnsetError(match[2], location)
        return variables[match[2]]

    if isinstance(value, dict):
        return {key: _expand(item, (*location, key), variables) for key, item in value.items()}
    if isinstance(value, list):
        return [_expand(item, (*location, index), variables) for index, item in enumerate(value)]
    return _VARIABLE.sub(fill, value) if isinstance(value, str) else value


def _place(document: Any, location: Location) -> str:
    """Like "[[receptor]] 'elm-12', limits 2, hours: "."""
    words: list[str] = []
    for step in location:
        if isinstance(step, int):
            document = document[step] if isinstance(document, list) and step < len(document) else None
            label = document.get("id") or document.get("name") if isinstance(document, dict) else None
            words[-1] += f" {label!r}" if label else f" {step + 1}"
        else:
            document = document.get(step) if isinstance(document, dict) else None
            words.append(step if words else f"[[{step}]]" if isinstance(document, list) else f"[{step}]")
    return ", ".join(words) + ": " if words else ""


def cause_of(error: ErrorDetails) -> str:
    if error["type"] == "missing":
        return "this is needed, and is missing"
    if error["type"] == "value_error":
        return error["msg"].removeprefix("Value error, ")
    if error["type"] == "tuple_type" and len(error["loc"]) == 1:
        return f"write it with double brackets, as [[{error['loc'][0]}]]"
    cause = _TYPE_WORDS.get(error["type"]) or error["msg"].replace("Input should", "must")
    return cause if _may_hold_a_secret(error) else f"{cause}, not {error['input']!r}"


def _may_hold_a_secret(error: ErrorDetails) -> bool:
    """Text where a table or a list belongs is often a URL that lacks its key."""
    return (
        not _SECRET_KEYS.isdisjoint(error["loc"])
        or error["type"] in ("model_type", "tuple_type")
        or isinstance(error["input"], dict | list)
    )
