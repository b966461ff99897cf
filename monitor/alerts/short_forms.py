"""Level alerts as an SMS: station, level, limit and time, with room left in 160 characters for a prefix."""

import math

from monitor.compliance.budget import Budget
from monitor.compliance.episodes import Episode
from monitor.compliance.limits import Tier
from monitor.compliance.periods import Calendar, Span
from monitor.compliance.verdicts import Window
from monitor.settings.site import Site
from monitor.settings.stations import Station

_LONGEST_NAME = 30
# One character outside the GSM alphabet would cut an SMS from 160 characters to 70.
_SIGNS = str.maketrans({"\N{GREATER-THAN OR EQUAL TO}": ">=", "\N{LESS-THAN OR EQUAL TO}": "<="})


def level(site: Site, station: Station, window: Window, state: str, tier: Tier = Tier.NONE) -> str:
    shown = window.shown or (None if window.at_least is None else f">= {window.as_compared(window.at_least)}")
    measured = f"{str(shown).translate(_SIGNS)} {window.unit}" if shown else "unmeasured"
    return (
        f"{_subject(station, tier)} {state}: {window.label} {measured},"
        f" limit {_figure(window.limit_value)} {window.unit}, {_span(site.calendar, window.span)}."
    )


def heading_over(site: Site, station: Station, window: Window, budget: Budget) -> str:
    until = f"{site.calendar.moment(budget.hold_until_s // 60):%H:%M}"
    advice = "Keep quiet" if budget.hold_db is None else f"Stay under {math.floor(budget.hold_db)} dBA"
    return f"{level(site, station, window, 'heading over')} {advice} until {until}."


def episode(site: Site, station: Station, window: Window, episode: Episode, has_ended: bool) -> str:
    peak, state = episode.worst, "over" if episode.tier >= Tier.EXCEEDED else "near limit"
    limit = window.limit.scaled(peak.scale).level if window.limit else None
    moment = site.calendar.moment_ns(peak.time_ns)
    text = (
        f"{_subject(station, Tier.NONE if has_ended else episode.tier)} {'was ' * has_ended}{state}:"
        f" {window.label} {window.as_compared(peak.value)} {window.unit}, limit {_figure(limit)} {window.unit},"
        f" {moment:%H:%M} {moment.day} {moment:%b}."
    )
    return f"{text} {episode.blows:,} blow{'s' * (episode.blows != 1)}." if has_ended else text


def above_prediction(site: Site, station: Station, window: Window) -> str:
    """Both figures are at the station, where the receptor's limit may not apply as it stands."""
    decimals = 2 if window.unit == "mm/s" else 1
    measured, predicted = (f"{each or 0:.{decimals}f}" for each in (window.measured, window.predicted))
    limit = f" limit {_figure(window.limit_value)}," if window.limit else ""
    return (
        f"Advisory: {_subject(station)}: {window.label} {measured} {window.unit}, predicted {predicted},{limit}"
        f" {_span(site.calendar, window.span)}."
    )


def _subject(station: Station, tier: Tier = Tier.NONE) -> str:
    """A long name keeps both its ends, since stations often differ only in a last word or number."""
    name = " ".join(station.title.split())
    if len(name) > _LONGEST_NAME:
        name = f"{name[: _LONGEST_NAME - 12]}..{name[-10:]}"
    return f"{'STOP WORK. ' * (tier is Tier.STOP_WORK)}{name}"


def _figure(limit: float | None) -> str:
    return "none" if limit is None else f"{round(limit, 3):g}"


def _span(calendar: Calendar, span: Span) -> str:
    start, end = calendar.moment(span.start), calendar.moment(span.end)
    if span.minutes < 23 * 60:
        return f"{start:%H:%M}-{end:%H:%M} {start.day} {start:%b}"
    last = calendar.moment(span.end - 1)
    return "-".join(dict.fromkeys(f"{each.day} {each:%b}" for each in (start, last)))
