"""A copy of the settings that the daemon last ran with, to start on when the site file no longer loads."""

import hashlib
import json
import logging
import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from pydantic import TypeAdapter

from drivers.errors import InputError
from monitor.settings.load import build_site
from monitor.settings.secrets import salvage_secrets
from monitor.settings.site import Site
from monitor.settings.source import Source

log = logging.getLogger(__name__)
_FORMAT = 1


def keep(site: Site) -> None:
    """Keeps what was read when `site` was loaded, whatever its files hold by now. A failure is only logged."""
    copy = _copy_of(site.path)
    if copy is None or site.source is None:
        return
    stored = {"format": _FORMAT, "site_file": site.path, **asdict(site.source)}
    content = json.dumps(stored, default=str).encode()
    with suppress(OSError):
        if copy.read_bytes() == content:
            return
    try:
        _replace(copy, content)
    except OSError as error:
        log.warning("%s: cannot keep a copy of these settings: %s", copy, error.strerror)


def recall(path: Path) -> Site | None:
    """The site last kept for the site file at `path`, with its variables as they are now."""
    if (copy := _copy_of(path)) is None:
        return None
    try:
        return build_site(path, _source_in(copy), salvage_secrets)
    except FileNotFoundError:
        return None
    except (OSError, InputError) as error:
        log.warning("%s: cannot use this copy of the last settings: %s", copy, error)
        return None


def _copy_of(site_file: Path) -> Path | None:
    # systemd joins a unit's state directories with colons.
    folder = os.environ.get("STATE_DIRECTORY", "").partition(":")[0]
    # A link is not followed, since the mistake may be that it now leads elsewhere.
    key = hashlib.sha256(os.fsencode(site_file.absolute())).hexdigest()[:16]
    return Path(folder, f"last-good-{key}.json") if folder else None


def _source_in(copy: Path) -> Source:
    try:
        stored = json.loads(copy.read_bytes())
        if stored["format"] != _FORMAT:
            raise InputError("another version of leqd wrote it")
        return TypeAdapter(Source).validate_python(stored)
    except (ValueError, KeyError, TypeError):
        # The error is not passed on, since it may quote a secret.
        raise InputError("it is damaged") from None


def _replace(copy: Path, content: bytes) -> None:
    """A power cut at any moment leaves the old copy or the new one."""
    draft = copy.with_suffix(".new")
    draft.unlink(missing_ok=True)
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(copy)
    finally:
        draft.unlink(missing_ok=True)
    folder = os.open(copy.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
