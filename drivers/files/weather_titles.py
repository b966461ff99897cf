"""What the titles of a weather file say: which column is the mean wind, which the rain, and in what unit."""

import re
import unicodedata
from collections.abc import Sequence
from enum import StrEnum

from drivers.files.file_errors import FileError, quoted
from drivers.units import MM_PER_INCH

M_PER_S = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "knots": 1852 / 3600}
MM = {"mm": 1.0, "in": MM_PER_INCH}

_SPELLINGS = {
    "m/s": r"m ?/ ?s(?:ec)?|m ?s ?-?1|ms|mps|m s|met(?:er|re)s? ?(?:/|per) ?second",
    "km/h": r"km ?/ ?hr?|km ?h(?: ?-?1)?|km?ph",
    "mph": r"mph|mi ?/ ?hr?|miles ?(?:/|per) ?hour",
    "knots": r"knots?|kts?|kn|sknt",
    "mm": r"mm|millimet(?:er|re)s?",
    # Only at the end, since "rain in the last hour" names no unit.
    "in": r"inch(?:es)?|in(?= ?/ ?h|$| tot)",
}
_TIME = r"date|time|\bvalid\b"
_WIND = r"wind(?!ow)|\b(?:wspd|wdsp|ws|sknt|gusts?)\b"
_NOT_MEAN_WIND = (
    r"gust|max|peak|\b(?:hi|high|highest|low|lull|min|minimum|deg|degrees?|run|std|sd|flag|quality|[uv])\b"
    r"|dir|bearing|chill|sigma|dev|°"
)
_RAIN = r"rain|precip|\b(?:prcp|ppt)\b"
_NOT_RAIN = r"prob|chance|%|snow|duration|type|flag|quality|cover|max|peak"
_RATE = r"\brate\b|rainrate|intensity|(?:mm|in|inch|inches) ?(?:/|per) ?h"
_TOTAL = r"cumul|accum|daily|today|since|running|event|storm|week|month|year|ytd|\bday\b"
_PERIOD = r"(\d+) ?(h|hrs?|hours?|min|mins|minutes?)\b"


class RainIs(StrEnum):
    """What fell during the row, a running total, or a rate by the hour. The first is the most direct."""

    AMOUNT = "amount"
    TOTAL = "total"
    RATE = "rate"


def plain(title: str) -> str:
    """In lower case, with words apart, as from WindSpeed_mph or dailyrainin. Units keep their / and -."""
    text = unicodedata.normalize("NFKC", title).replace("\u2212", "-")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    text = re.sub(r"(?<=[a-z])(mph|kmh|kph|utc)\b|(?<=rain)(in|mm)\b", r" \1\2", text)
    return " ".join(re.sub(r"[_()\[\],.^]", " ", text).split())


def is_title(cell: str) -> bool:
    return len(cell) < 100 and re.search(f"{_TIME}|{_WIND}|{_RAIN}", plain(cell)) is not None


def unit_in(text: str, units: Sequence[str]) -> str | None:
    words = plain(re.sub(r"(?i)[(\[]in\.?[)\]]", " inch ", text))
    return next((unit for unit in units if re.search(rf"(?<![a-z])(?:{_SPELLINGS[unit]})\b", words)), None)


def rain_is(title: str) -> RainIs | None:
    text = plain(title)
    if re.search(_RATE, text):
        return RainIs.RATE
    return RainIs.TOTAL if re.search(_TOTAL, text) else None


def wind_column(titles: Sequence[str]) -> int | None:
    texts = [re.sub(_PERIOD, "", plain(title)) for title in titles]
    found = _matching(texts, _WIND, _NOT_MEAN_WIND)
    for better in (r"speed|spd|velocity", r"avg|average|mean"):
        found = [index for index in found if re.search(better, texts[index])] or found
    return _only(found, titles, "wind")


def rain_column(titles: Sequence[str], interval_s: float) -> int | None:
    found = _matching([plain(title) for title in titles], _RAIN, _NOT_RAIN)
    # The last hour's rain, given every five minutes, would stretch each shower by an hour.
    found = [index for index in found if _looks_back_s(titles[index]) <= 1.5 * interval_s]
    for kind in (None, RainIs.TOTAL, RainIs.RATE):
        if alike := [index for index in found if rain_is(titles[index]) is kind]:
            # The day's total and the month's rise by the same steps.
            return alike[0] if kind is RainIs.TOTAL else _only(alike, titles, "rain")
    return None


def _looks_back_s(title: str) -> float:
    text = plain(title)
    if rain_is(title) is RainIs.RATE:
        return 0
    if period := re.search(_PERIOD, text):
        return int(period[1]) * (3600 if period[2].startswith("h") else 60)
    return 3600 if re.search(r"hourly|[lp]ast h", text) else 0


def _matching(texts: Sequence[str], wanted: str, unwanted: str) -> list[int]:
    return [i for i, text in enumerate(texts) if re.search(wanted, text) and not re.search(unwanted, text)]


def _only(found: Sequence[int], titles: Sequence[str], what: str) -> int | None:
    if len(found) > 1:
        names = " and ".join(quoted(titles[index]) for index in found)
        raise FileError(f"{names} could each be the {what}; choose with --{what}-column")
    return found[0] if found else None


def named_column(titles: Sequence[str], name: str, what: str) -> int | None:
    """By its title or its number from 1. `none` leaves that weather out."""
    if name.strip().lower() == "none":
        return None
    if name.isdecimal() and 1 <= int(name) <= len(titles):
        return int(name) - 1
    wanted, texts = plain(name), [plain(title) for title in titles]
    found = [i for i, text in enumerate(texts) if text == wanted]
    found = found or [i for i, text in enumerate(texts) if text.startswith(f"{wanted} ")]
    if not found:
        listed = ", ".join(map(quoted, filter(None, titles)))
        raise FileError(f"--{what}-column {quoted(name)} is not among the titles: {listed}")
    return _only(found, titles, what)
