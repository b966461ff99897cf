"""This computer's time zone, for the site files that `init` and `demo` write."""

from contextlib import suppress


def local_zone() -> str | None:
    from tzlocal import get_localzone_name

    from monitor.settings.words import parse_timezone

    with suppress(LookupError, OSError, ValueError):
        return parse_timezone(get_localzone_name() or "")
    return None
