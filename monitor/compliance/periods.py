"""Local days, clock hours and schedules, as spans of minutes since 1970 in UTC."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from functools import cache, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from drivers.readings import MINUTE_NS, SECOND_NS

DAY_MINUTES = 24 * 60
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
HOLIDAY = "holiday"


class Span(NamedTuple):
    """Minutes since 1970 in UTC. Includes `start` and excludes `end`."""

    start: int
    end: int

    @classmethod
    def around(cls, start_ns: int, end_ns: int) -> "Span":
        return cls(int(start_ns) // MINUTE_NS, -(-int(end_ns) // MINUTE_NS))

    @property
    def minutes(self) -> int:
        return self.end - self.start

    @property
    def ns(self) -> tuple[int, int]:
        return self.start * MINUTE_NS, self.end * MINUTE_NS

    def overlaps(self, other: "Span") -> bool:
        return self.start < other.end and other.start < self.end

    def holds(self, other: "Span") -> bool:
        return self.start <= other.start and other.end <= self.end

    def widened(self, minutes: int) -> "Span":
        return Span(self.start - minutes, self.end + minutes)

    def joined(self, other: "Span") -> "Span":
        """With any time between the two."""
        return Span(min(self.start, other.start), max(self.end, other.end))

    def clipped(self, other: "Span") -> "Span":
        return Span(max(self.start, other.start), min(self.end, other.end))


# The start of 2026. No clock can rightly be earlier than this program.
EARLIEST_BELIEVABLE_NS = 1_767_225_600 * SECOND_NS
# Until 2225, so that it fits 64 bits in nanoseconds.
ALL_TIME = Span(0, 2**27)
# Wider than any window, for what has always been in force and always will be.
FOR_EVER = Span(-(2**40), 2**40)


class Hours(NamedTuple):
    """Minutes after local midnight. Hours that run past midnight end above 1440."""

    start: int
    end: int

    @property
    def minutes(self) -> int:
        return self.end - self.start

    def __str__(self) -> str:
        end = self.end if self.end == DAY_MINUTES else self.end % DAY_MINUTES
        return "-".join(f"{minute // 60:02}:{minute % 60:02}" for minute in (self.start, end))


WHOLE_DAY = Hours(0, DAY_MINUTES)
DAYTIME = Hours(7 * 60, 22 * 60)


@cache
def zone_named(name: str) -> tzinfo:
    """An IANA zone, or a fixed offset written like UTC-05:00."""
    if re.fullmatch(r"UTC[+-]\d\d:\d\d", name):
        return datetime.strptime(name[3:], "%z").tzinfo or ZoneInfo("UTC")
    return ZoneInfo(name)


# A day's windows, limits and results all ask about the same few minutes.
@lru_cache(maxsize=4096)
def _moment(timezone: str, minute: int) -> datetime:
    return datetime.fromtimestamp(minute * 60, zone_named(timezone))


@lru_cache(maxsize=1024)
def _minute_at(timezone: str, day: date, clock_minute: int) -> int:
    local = datetime.combine(day, time(), zone_named(timezone)) + timedelta(minutes=clock_minute)
    minute = int(local.timestamp()) // 60
    # A clock time that was skipped means the instant at which the clocks jumped.
    wall = local.replace(tzinfo=None)
    while _moment(timezone, minute - 1).replace(tzinfo=None) >= wall:
        minute -= 1
    return minute


@cache
def public_holidays(region: str, year: int) -> frozenset[date]:
    """`region` is an ISO 3166 code like US or US-NY. Raises NotImplementedError for one that is not known."""
    import holidays

    country, _, subdivision = region.partition("-")
    return frozenset(holidays.country_holidays(country, subdiv=subdivision or None, years=year))


@dataclass(frozen=True)
class Calendar:
    """The site's clock. A local day can have 23 or 25 hours."""

    timezone: str = "UTC"
    day: Hours = DAYTIME
    shift: Hours | None = None
    holiday_region: str | None = None
    holidays: frozenset[date] = frozenset()

    @property
    def zone(self) -> tzinfo:
        return zone_named(self.timezone)

    @property
    def night(self) -> Hours:
        return Hours(self.day.end, self.day.start + DAY_MINUTES)

    def moment(self, minute: int) -> datetime:
        return _moment(self.timezone, minute)

    def moment_ns(self, time_ns: int) -> datetime:
        """To the millisecond."""
        seconds, rest_ns = divmod(int(time_ns), SECOND_NS)
        return datetime.fromtimestamp(seconds, self.zone).replace(microsecond=rest_ns // 1_000_000 * 1000)

    def parse(self, text: str) -> Span:
        """A typed date is that whole day, and a typed time is that instant, to the minute. Raises ValueError."""
        return Span.around(*self.parse_ns(text))

    def parse_ns(self, text: str) -> tuple[int, int]:
        """Likewise, to the second."""
        try:
            moment = datetime.fromisoformat(text.strip())
        except ValueError:
            raise ValueError(
                f"{text!r} is no date or time; write it like 2026-03-02 or 2026-03-02T14:30"
            ) from None
        if not 1971 <= moment.year <= 2200:
            raise ValueError(f"{text!r} is not between 1971 and 2200")
        if len(text.strip()) <= len("2026-03-02"):
            return self.span(moment.date()).ns
        time_ns = round(moment.replace(tzinfo=moment.tzinfo or self.zone).timestamp()) * SECOND_NS
        return time_ns, time_ns

    def date_of(self, minute: int) -> date:
        return self.moment(minute).date()

    def dates(self, span: Span) -> list[date]:
        first, last = self.date_of(span.start), self.date_of(span.end - 1)
        return [first + timedelta(days) for days in range((last - first).days + 1)]

    def span(self, day: date, hours: Hours = WHOLE_DAY) -> Span:
        return Span(_minute_at(self.timezone, day, hours.start), _minute_at(self.timezone, day, hours.end))

    def clock_spans(self, within: Span, length: int) -> Iterator[Span]:
        """`within`, cut wherever the local clock shows a multiple of `length` minutes."""
        start = minute = within.start
        first_clock = self._clock_minute(start)
        is_steady = (self._clock_minute(within.end) - first_clock - within.minutes) % DAY_MINUTES == 0
        if is_steady and within.minutes <= DAY_MINUTES and DAY_MINUTES % length == 0:
            cuts = range(start + length - first_clock % length, within.end, length)
            yield from map(Span, [start, *cuts], [*cuts, within.end]) if within.minutes > 0 else ()
            return
        while start < within.end:
            # Clocks change on the hour or half hour, so stop at each to look.
            clock = self._clock_minute(minute)
            minute = min(minute + min(length - clock % length, 30 - clock % 30), within.end)
            arrived = self._clock_minute(minute - 1) + 1
            shown = self._clock_minute(minute)
            skipped_edge = shown > arrived and (shown - 1) // length >= -(-arrived // length)
            if minute == within.end or shown % length == 0 or skipped_edge:
                yield Span(start, minute)
                start = minute

    def _clock_minute(self, minute: int) -> int:
        local = self.moment(minute)
        return local.hour * 60 + local.minute

    def period_at(self, minute: int) -> str:
        return "day" if self.day.start <= self._clock_minute(minute) < self.day.end else "night"

    def day_names(self, day: date) -> set[str]:
        """A public holiday counts as a Sunday, so that a week's limits leave no day out."""
        is_public = self.holiday_region is not None and day in public_holidays(self.holiday_region, day.year)
        return {HOLIDAY, "sun"} if is_public or day in self.holidays else {WEEKDAYS[day.weekday()]}


@dataclass(frozen=True)
class Schedule:
    """When something applies. Hours that run past midnight belong to the day on which they start."""

    hours: Hours | None = None
    days: frozenset[str] = frozenset(WEEKDAYS)
    first: date = date.min
    last: date = date.max

    def span_on(self, day: date, calendar: Calendar) -> Span | None:
        if self.first <= day <= self.last and self.days & calendar.day_names(day):
            return calendar.span(day, self.hours or WHOLE_DAY)
        return None

    def spans(self, within: Span, calendar: Calendar) -> list[Span]:
        """The parts of `within` at which this applies."""
        days = calendar.dates(Span(within.start - DAY_MINUTES - 60, within.end))
        found = (self.span_on(day, calendar) for day in days)
        return [span.clipped(within) for span in found if span and span.overlaps(within)]
