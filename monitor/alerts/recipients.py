"""The recipients in an Apprise URL, and sending to one of them."""

import hashlib
import mimetypes
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import SecretStr

from drivers.errors import InputError
from monitor.alerts.composing import Outgoing
from monitor.alerts.fitting import cut, fitted
from monitor.alerts.outcomes import Outcome, Result, transcribed
from monitor.settings.secrets import secrets_in, without

# For each step of a send. Apprise's own 4 s would make a weak link's slow successes unknown outcomes.
_TIMEOUT_S = 60
_REPORT_TIMEOUT_S = 300
_TIMEOUT_KEYS = {"cto": "socket_connect_timeout", "rto": "socket_read_timeout"}
_LONGEST_REASON = 300
_COPIES = ("cc", "bcc")
_SHORTEST_SECRET_PATH = 9
# An e-mail address, a telephone number or a channel. Other targets, such as topics, can be secrets.
_PUBLIC_TARGET = re.compile(r"[^\s:<]+@[^\s>]+(?=>?$)|^(\w+:)?\+?\d{5,15}$|^#\S+$")


class Recipient:
    """One address, number or webhook of a route. `name` holds no secret, and survives a change of password."""

    def __init__(self, route: str, name: str, service: Any, url: str, secrets: set[str]) -> None:
        self.route, self.name = route, name
        self._service, self._secrets = service, secrets
        self._timeouts = [each for key, each in _TIMEOUT_KEYS.items() if not re.search(f"[?&]{key}=", url)]

    @property
    def key(self) -> tuple[str, str]:
        return self.route, self.name

    def __str__(self) -> str:
        return f"{self.route} ({self.name})"

    @property
    def takes_files(self) -> bool:
        """By Apprise's account, which is for the service as a whole: see `carries`."""
        return bool(self._service.attachment_support)

    def carries(self, file: Path) -> bool:
        """Whether such a file would arrive. Slack's webhooks drop all files, and Pushover all but pictures."""
        service = self._service
        if service.service_name == "Slack" and service.mode != "bot":
            return False
        types = getattr(service, "attach_supported_mime_type", "")
        return self.takes_files and bool(re.match(types, mimetypes.guess_type(file)[0] or ""))

    def send(self, message: Outgoing) -> Result:
        """Returns only when the try is over, however long that takes."""
        import apprise

        files = [file for file in message.files if self.carries(file)]
        left_out = ", ".join(file.name for file in message.files if file not in files)
        title, body = fitted(message, self._service, left_out and f"Not attached: {left_out}.")
        for attribute in self._timeouts:
            setattr(self._service, attribute, _REPORT_TIMEOUT_S if message.is_report else _TIMEOUT_S)
        with transcribed() as transcript:
            # Declared as text, so that Apprise escapes it for services that take HTML or Markdown.
            is_sent = apprise.Apprise(self._service).notify(
                body, title, message.severity, body_format="text", attach=[*map(str, files)] or None
            )
        if is_sent:
            if left_out or (files and transcript.dropped_a_file):
                names = left_out or ", ".join(file.name for file in files)
                return Result(Outcome.DELIVERED, f"{self._service.service_name} does not carry {names}", True)
            return Result(Outcome.DELIVERED)
        result = transcript.failure()
        if transcript.sent_something:
            # Some services take the words and each file in separate requests.
            is_only_a_clip = bool(files) and not message.is_report
            outcome = Outcome.DELIVERED if is_only_a_clip else Outcome.UNKNOWN
            result = Result(outcome, result.reason, lacks_files=is_only_a_clip)
        reason = " ".join(without(self._secrets, result.reason).split())
        return replace(result, reason=cut(reason, _LONGEST_REASON))


def recipients_of(route: str, url: str) -> list[Recipient]:
    """Raises InputError for a URL that Apprise cannot use."""
    from apprise.plugins import url_to_dict
    from apprise.utils.parse import parse_urls

    found: dict[str, Recipient] = {}
    for part in parse_urls(url) or [url]:  # type: ignore[no-untyped-call]
        settings = url_to_dict(part)  # type: ignore[no-untyped-call]
        if not settings or (whole := _service(settings)) is None:
            raise InputError(
                f"[[notify]] {route!r}: Apprise cannot use this URL; write it like json://host/path,"
                " ntfys://topic or mailtos://user:password@host"
            )
        secrets = {*secrets_in(SecretStr(part)), *_private_values(whole)}
        for name, service in _apart(whole, settings).items():
            # One route can hold several URLs, with commas between them.
            unique = f"{name} {len(found) + 1}" if name in found else name
            found[unique] = Recipient(route, unique, service, part, secrets)
    return list(found.values())


def _service(settings: dict[str, Any]) -> Any:
    """Apprise's own retries, splitting and time limit would each repeat a send or hide its outcome."""
    import apprise

    asset = apprise.AppriseAsset(app_id="leqd", app_desc="leqd", async_mode=False, service_timeout=0)
    plain = {"retry": 0, "optional": False, "overflow": "upstream"}
    return apprise.Apprise.instantiate(settings | plain, asset=asset)


def _targets(service: Any, keys: tuple[str, ...] = ("targets", *_COPIES)) -> list[str]:
    fields = service.url_fields()
    listed = (fields.get(key) or [] for key in keys)
    return [str(target) for each in listed for target in (each if isinstance(each, list) else [each])]


def _apart(whole: Any, settings: dict[str, Any]) -> dict[str, Any]:
    """By name, a service for each target. The URL stays whole if Apprise does not take them one by one."""
    alone = settings | {key: None for key in _COPIES if key in settings}
    services = {_name(whole, each): _service(alone | {"targets": [each]}) for each in _targets(whole)}
    if not _targets(whole, ("targets",)):
        # A webhook, or mail that goes to its own sender.
        services = {str(whole.service_name): _service(alone)} | services
    if len(whole) > len(services) or any(
        each is None or len(each) > 1 or len(_targets(each)) > 1 for each in services.values()
    ):
        return {str(whole.service_name): whole}
    return services


def _name(service: Any, target: str) -> str:
    if public := _PUBLIC_TARGET.search(target):
        return public[0]
    return f"{service.service_name} {hashlib.sha256(target.encode()).hexdigest()[:6]}"


def _private_values(service: Any) -> Iterator[str]:
    """What Apprise itself would hide, with the path and the targets that are not shown."""
    fields, shown = service.url_fields(), service.url_fields(privacy=True)
    for key, value in fields.items():
        if isinstance(value, str) and (
            value != shown.get(key) or (key == "path" and len(value) >= _SHORTEST_SECRET_PATH)
        ):
            yield value.strip("/")
    yield from (target for target in _targets(service) if not _PUBLIC_TARGET.search(target))
