"""Makes a message fit its service: its length, and its mark-up and mentions."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from monitor.alerts.composing import Outgoing

# Two SMS, which is the most that Twilio recommends. It joins them, and refuses more than 1,600.
_LONGEST_SMS = 320
# These are addressed by telephone number, but are no SMS.
_MESSENGERS = ("Signal API", "WhatsApp")
_BREAK = "\N{ZERO WIDTH SPACE}"
_DISCORD_MARK_UP = re.compile(r"[\\*_~`|<>#\[\]]|^[-+]|(?<=\d)\.(?= )", re.MULTILINE)


def cut(text: str, most: int) -> str:
    return text if len(text) <= most else text[: max(0, most - 3)].rstrip(" \\") + "..."


def fitted(message: Outgoing, service: Any, note: str = "") -> tuple[str, str]:
    """The title and body for an Apprise service: the fullest version that it takes."""
    if _is_sms(service):
        most = _LONGEST_SMS if service.service_name == "Twilio" else min(service.body_maxlen, _LONGEST_SMS)
        return "", _short_form(message, most)
    escape_title, escape_body = _escapes(service, message.links)
    title = cut(escape_title(message.title), service.title_maxlen or _LONGEST_SMS)
    footer = escape_body("".join(f"\n{line}" for line in (note, message.link, message.reference) if line))
    form = service.resolve_format("text")

    def excess(body: str) -> int:
        # Some services count the title too, and Apprise's own escapes take room.
        return int(len(service.dialect_convert(f"{title}\r\n{body}{footer}", form)) - service.body_maxlen)

    for body in map(escape_body, message.bodies):
        if excess(body) <= 0:
            return title, body + footer
    while excess(body) > 0 and len(body) > len("..."):
        body = cut(body, len(body) - excess(body))
    return title, body + footer


def _is_sms(service: Any) -> bool:
    is_to_telephone = "target_phone" in service.template_tokens and service.title_maxlen <= 0
    return service.body_maxlen <= _LONGEST_SMS or (
        is_to_telephone and service.service_name not in _MESSENGERS
    )


def _short_form(message: Outgoing, most: int) -> str:
    """The short form, and then each further part that there is room for."""
    text = cut(message.short, most)
    for part in message.short_extras:
        if part and len(text) + 1 + len(part) <= most:
            text += f" {part}"
    return text


def _escapes(service: Any, links: tuple[str, ...]) -> tuple[Callable[[str], str], Callable[[str], str]]:
    """For the title and for the body. Apprise escapes what a service takes as HTML or Markdown, but no title."""
    if service.service_name in ("Discord", "Guilded"):
        # Discord reads mark-up in plain text too.
        is_plain = service.resolve_format("text") == "text"
        return _without_mark_up, partial(_around, links, _without_mark_up if is_plain else _without_mentions)
    if service.service_name == "Slack":
        return _without_mentions, partial(_around, links, _without_mentions)
    return str, str


def _without_mentions(text: str) -> str:
    """Also without links, which would pass for leqd's own."""
    return re.sub("[@<]|:(?=//)", rf"\g<0>{_BREAK}", text)


def _without_mark_up(text: str) -> str:
    def escaped(match: re.Match[str]) -> str:
        line_so_far = match.string[: match.start()].rpartition("\n")[2]
        # A full stop is mark-up only in a numbered list.
        return match[0] if match[0] == "." and not line_so_far.strip().isdigit() else f"\\{match[0]}"

    return _without_mentions(_DISCORD_MARK_UP.sub(escaped, text))


def _around(links: tuple[str, ...], escape: Callable[[str], str], text: str) -> str:
    """Escapes all of `text` but `links`."""
    return "".join(part if part in links else escape(part) for part in re.split(r"(https?://\S+)", text))
