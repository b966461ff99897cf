"""Levels, limits and flags as a report gives them, in the site's units."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

from drivers.readings import Flag
from drivers.units import MM_PER_INCH
from monitor.compliance.limits import Limit
from monitor.compliance.metrics import metric_named
from monitor.compliance.periods import DAY_MINUTES, WEEKDAYS, Calendar
from monitor.compliance.verdicts import Figure, Window
from monitor.planning.units import Units
from monitor.reports.document import Number, Status, Tone, cell_text
from monitor.reports.outcomes import (
    Outcome,
    Standing,
)
from monitor.wording import span_words

# Less than this would be written as "0 s".
LEAST_SHOWN_S = 0.5
# A log says how much was measured only where that is less.
MOSTLY_COVERED = 0.9
FLAG_WORDS = {
    Flag.OVERLOAD: "The instrument was overloaded at times, so the true level may have been higher.",
    Flag.UNDER_RANGE: "Some levels were under the instrument's range, so the true level was lower.",
    Flag.ESTIMATE: "Some values are estimates, not measured as the metric defines them.",
    Flag.SHIFTED: "Some readings are as long as a window but off the clock. Each is judged in the window that holds"
    " its middle, so its level is of a time up to half a window earlier or later.",
    Flag.DEAD_AXIS: "An axis of the sensor was dead at times, so peaks may have been missed.",
    Flag.SCREENING_ONLY: "The sensor is for screening only: it may read low, and cannot show that a limit was met.",
    Flag.CUT_SHORT: "A record was cut short, so a peak may have been missed.",
    Flag.DRIFT: "A calibration check found too much drift, so readings since the check before cannot show compliance.",
    Flag.STUCK: "The level stuck at one value at times, and those readings cannot show compliance.",
    Flag.DOUBTFUL_TIME: "The clock was in doubt, so some readings may have the wrong time, and cannot show compliance.",
    Flag.DISPUTED: "A file gave louder readings for some of this time than those that were counted.",
    Flag.INDICATIVE: "No accuracy class is stated for the instrument, so its levels are indicative.",
}
_TONES = {
    **dict.fromkeys((Outcome.OVER, Standing.OVER), Tone.BAD),
    **dict.fromkeys((Outcome.COMPLIED, Standing.COMPLIED), Tone.GOOD),
    **dict.fromkeys((Outcome.NO_LIMIT, Standing.NOT_YET_DUE), Tone.PLAIN),
}


def status(result: Outcome | Standing) -> Status:
    return Status(result.value, _TONES.get(result, Tone.DOUBT))


def flag_names(flags: int) -> str:
    return ", ".join(Flag.names(flags)).replace("_", " ")


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(names: Iterable[str], most: int = 5) -> str:
    """Like "a, b and c", or "a, b and 7 more"."""
    every = list(dict.fromkeys(names))
    if len(every) > most:
        every = [*every[: most - 1], f"{len(every) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(every[:-1]), *every[-1:]]))


def length_words(seconds: float) -> str:
    """To two units, like "3 d 4 h", since a report must not round hours of missing data away."""
    if seconds < 59.5:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    parts = {"h": hours, "min": minutes}
    if hours >= 48:
        days, hours = divmod(round(seconds / 3600), 24)
        parts = {"d": days, "h": hours}
    return " ".join(f"{count} {unit}" for unit, count in parts.items() if count)


def date_words(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def dates_words(days: Iterable[date]) -> str:
    """Like "Mon 4 May and Sun 10 May", or "5 days from Mon 4 May to Sun 10 May"."""
    names = [cell_text(day) for day in sorted(set(days))]
    return listed(names) if len(names) <= 3 else f"{len(names)} days from {names[0]} to {names[-1]}"


def days_words(days: Sequence[str]) -> str:
    """Nothing for the whole week."""
    if set(days) >= set(WEEKDAYS):
        return ""
    is_run = len(days) > 2 and " ".join(days) in " ".join(WEEKDAYS)
    return (f"{days[0]}-{days[-1]}" if is_run else ", ".join(days)).title()


def share(fraction: float) -> Number:
    """Rounded down, so that only the whole is 100 %."""
    return Number(math.floor(fraction * 1000 + 1e-6) / 10, 1, " %")


def level_or_bound(window: Window) -> float | None:
    """The window's value. Without one, the bound that decided its verdict, if any did."""
    if window.value is None and (shown := window.shown):
        return shown.number
    return window.value


def severity(window: Window) -> float:
    """How far over its limit, in dB. Without a limit, the level."""
    value = level_or_bound(window)
    value = window.at_least if value is None else value
    if value is None:
        return -math.inf
    if window.unit == "mm/s":
        return 20 * math.log10(max(value, 1e-9) / (window.limit_value or 1))
    return value - (window.limit_value or 0)


def places(windows: Sequence[Window], groups: Sequence[Hashable]) -> list[int]:
    """Each window's place within its group, from 1 for the worst."""
    taken: Counter[Hashable] = Counter()
    found = [0] * len(windows)
    for number in sorted(range(len(windows)), key=lambda each: -severity(windows[each])):
        taken[groups[number]] += 1
        found[number] = taken[groups[number]]
    return found


@dataclass(frozen=True)
class Voice:
    calendar: Calendar
    units: Units

    def unit(self, unit: str) -> str:
        return self.units.velocity if unit == "mm/s" else unit

    def scale(self, unit: str) -> float:
        return 1 / MM_PER_INCH if self.unit(unit) == "in/s" else 1

    def number(
        self, value: float | None, unit: str, suffix: str = "", tone: Tone = Tone.PLAIN
    ) -> Number | None:
        if value is None:
            return None
        decimals = {"in/s": 4, "mm/s": 3, "days": 0}.get(self.unit(unit), 1)
        return Number(round(value * self.scale(unit), decimals), decimals, suffix, tone)

    def level(self, window: Window, suffix: str = "", tone: Tone = Tone.PLAIN) -> Number | None:
        """The window's level as it was compared, or the bound that decided its verdict."""
        shown = window.shown
        return shown and replace(self.figure(shown, window.unit), suffix=suffix, tone=tone)

    def figure(self, figure: Figure, unit: str) -> Number:
        if self.unit(unit) == "in/s":
            return Number(round(figure.number / MM_PER_INCH, 4), 4, prefix=figure.sign)
        return Number(figure.number, figure.decimals, prefix=figure.sign)

    def amount(self, value: float, unit: str) -> str:
        digits = 4 if unit == "mm/s" else 6
        return f"{value * self.scale(unit):.{digits}g} {self.unit(unit)}"

    def limit_level(self, limit: Limit, level: float | None = None) -> str:
        """The limit itself, or a `level` that goes with it, such as its warning."""
        if limit.curve:
            return "by frequency" if level is None else f"{level:g} % of the curve"
        return self.amount(limit.level if level is None else level, metric_named(limit.metric).unit)

    def second(self, time_ns: int) -> datetime:
        return self.calendar.moment_ns(time_ns).replace(microsecond=0)


def when_words(window: Window, voice: Voice) -> str:
    """Two lines for a table. A window of about a day or more has its end's date too."""
    start, end = map(voice.calendar.moment, window.span)
    until = f"to {end:%H:%M}" if window.span.minutes < DAY_MINUTES - 60 else f"{end:%Y-%m-%d %H:%M}"
    return f"{start:%Y-%m-%d %H:%M}\n{until}"


def against_words(window: Window, voice: Voice) -> str:
    """Like "93.0 dBA against 90 dBA, 10:00-11:00 on Tue 3 Mar 2026"."""
    limit, when = voice.amount(window.limit_value or 0, window.unit), span_words(voice.calendar, window.span)
    return f"{voice.level(window)} {voice.unit(window.unit)} against {limit}, {when}"


def reason_words(window: Window) -> str:
    """Why it is undecided, to follow a sentence. Nothing if it has no reason."""
    return f" Reason: {window.reason.rstrip('.')}." if window.reason else ""


def measure_name(window: Window) -> str:
    """Like "Leq(1h), night"."""
    limit = window.limit
    part = limit and (limit.period or (limit.component not in ("any", "pvs") and limit.component))
    return f"{window.label}, {part}" if part else window.label
