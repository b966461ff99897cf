"""Why a window is undecided, and what would settle it, in plain words."""

import math
from typing import NamedTuple

import numpy as np

from drivers.readings import Flag
from monitor.compliance.bounds import BACKGROUND_MARGIN_DB, UNTRUSTED, Cause, Doubt, Measure
from monitor.compliance.limits import Rulebook
from monitor.compliance.metrics import LONG_TERM_DAYS, Kind, metric_named
from monitor.compliance.periods import DAY_MINUTES, Calendar, Span
from monitor.compliance.rollup import Minutes
from monitor.compliance.verdicts import Window, is_covered

NOT_YET_DUE = "Not yet due"
# What happened, and what would settle it.
_WORDS = {
    Cause.ACROSS_AN_EDGE: (
        "the reading of {span} lies partly outside the window",
        "log shorter readings, or ones that start and end with the window",
    ),
    Cause.FILLS_A_GAP: (
        "only a part of the reading of {span} fills a gap",
        "`leqd assess` judges its log alone",
    ),
    Cause.PARTLY_EXCLUDED: (
        "the reading of {span} is longer than the exclusion in it",
        "exclude all of that reading, or withdraw the exclusion",
    ),
    Cause.UNDER_RANGE: ("the level was under the instrument's range at {start}", "use a lower range"),
    Cause.DISPUTED: (
        "an imported file is louder than the record at {start}",
        "find which is right, and exclude that time if neither can be trusted",
    ),
    Cause.TOO_LONG: (
        "the readings are too long to give a percentile",
        "log a reading every second",
    ),
    Cause.BACKGROUND: (
        f"the total is not more than {BACKGROUND_MARGIN_DB} dB above the background",
        "measure nearer the works, or when the background is lower",
    ),
    Cause.NO_FREQUENCY: (
        "a peak at {start} is above the curve's lowest point and has no known frequency",
        "use an instrument that records waveforms",
    ),
    Cause.SPOT_READING: (
        "spot readings can miss a peak",
        "use a meter that holds the maximum of each interval",
    ),
    Cause.SCREENING_ONLY: (
        "the sensor is for screening only",
        "use one that covers 2-250 Hz on every axis that the limit takes",
    ),
    Cause.CUT_SHORT: ("the record at {start} was cut short", "import the whole file"),
    Cause.OVERLOAD: (
        "the instrument was overloaded at {start}",
        "use a higher range, and exclude that time if the works were not the cause",
    ),
}
_UNTRUSTED_WORDS = {
    Flag.DRIFT: "a calibration check failed for {span}; check the instrument again",
    Flag.STUCK: "the level was stuck for {span}; check the instrument",
    Flag.DOUBTFUL_TIME: "the clock was in doubt for {span}; withdraw that doubt if the times were right",
}


class Undecided(NamedTuple):
    """A window with the verdict `insufficient_data`. `minutes` are those of `reach`, all the time that it takes in."""

    window: Window
    measure: Measure
    reach: Span
    minutes: Minutes
    rulebook: Rulebook

    def reason(self) -> str:
        """Too little coverage, bounds on both sides of the limit, or both."""
        window, measure, least = self.window, self.measure, self.rulebook.min_coverage
        parts = []
        if not is_covered(measure.coverage - measure.untrusted, least):
            parts.append(self._coverage_words())
        is_clear = window.at_most is not None and window.limit and not _is_over(window, window.at_most)
        if measure.doubt and not is_clear and (not parts or window.at_most is None):
            parts.append(self._doubt_words(measure.doubt))
        elif not parts:
            parts.append(self._gap_words())
        return ". ".join(part[0].upper() + part[1:] for part in parts)

    def _doubt_words(self, doubt: Doubt) -> str:
        what, remedy = _WORDS[doubt.cause]
        span = Span((doubt.start_s + 30) // 60, (doubt.end_s + 30) // 60)
        start = self._clock(doubt.start_s // 60)
        return f"{what.format(span=self._span_words(span), start=start)}, so {self._bounds_words()}; {remedy}"

    def _bounds_words(self) -> str:
        window = self.window
        lowest, highest = (
            None if each is None else window.as_compared(each) for each in (window.at_least, window.at_most)
        )
        if highest is None:
            return "the level may have been over the limit"
        if lowest is None:
            return f"the level is at most {highest} {window.unit}"
        return f"the level is between {lowest} and {highest} {window.unit}"

    def _coverage_words(self) -> str:
        metric, coverage = metric_named(self.window.metric), self.measure.coverage
        needed = f"{self.rulebook.min_coverage * 100:g} % is needed"
        if metric.kind is Kind.LONG_TERM:
            share = _percent(coverage - self.measure.untrusted)
            return f"{share} of the {LONG_TERM_DAYS} days counts, and {needed}; import any logs of the missing time"
        if is_covered(coverage, self.rulebook.min_coverage):
            flag = next(each for each in _UNTRUSTED_WORDS if each & self.measure.flags)
            minutes = self.minutes.minute[self.minutes.flags & UNTRUSTED > 0]
            span = Span(int(minutes[0]), int(minutes[-1]) + 1) if len(minutes) else self.reach
            return _UNTRUSTED_WORDS[flag].format(span=self._span_words(span))
        lacks_it = self.measure.flags & Flag.SCREENING_ONLY or not self.minutes.total(
            f"{metric.quantity}_seconds"
        )
        if (
            not coverage
            and lacks_it
            and (self.minutes.total("laeq_seconds") or self.minutes.total("ppv_seconds"))
        ):
            return (
                f"the readings have no {metric.label} that this limit can use; set the instrument to log it"
            )
        return self._gap_words(
            f", which leaves {_percent(coverage)} of the window where {needed}" * (coverage > 0)
        )

    def _gap_words(self, effect: str = "") -> str:
        """Names the longest gap."""
        metric, reach = metric_named(self.window.metric), self.reach
        missing_s = 60 - self.minutes.spread(f"{metric.quantity}_seconds", reach)
        edges = np.flatnonzero(np.diff(missing_s > 30, prepend=False, append=False)) + reach.start
        gaps = list(map(Span, edges[::2].tolist(), edges[1::2].tolist()))
        if not effect and self.window.at_most is not None:
            effect = f", and the time around it comes to {self.window.as_compared(self.window.at_most)} {metric.unit}"
        if not gaps:
            what = "an axis was dead" if self.measure.flags & Flag.DEAD_AXIS else "there are many short gaps"
            return f"{what}{effect}; check the instrument and its link"
        gap = max(gaps, key=lambda each: each.minutes)
        when = self._span_words(gap) + f" (the longest of {len(gaps)} gaps)" * (len(gaps) > 1)
        if self.minutes.during(gap).all_flags() & Flag.EXCLUDED:
            return f"{when} is excluded{effect}; only a shorter exclusion would settle it"
        if self.window.metric == "leq_8h" and self._is_whole_day_period() and gap != reach:
            if gap.end == reach.end:
                return f"{when} was not measured; set `shift` if work ends earlier"
            if gap.start == reach.start:
                return f"{when} was not measured; set `shift` if work starts later"
        return f"{when} was not measured{effect}; import the instrument's log of that time, if it has one"

    def _is_whole_day_period(self) -> bool:
        limit = self.window.limit
        is_own = self.rulebook.calendar.shift or (limit and limit.schedule.hours)
        return self.window.period == "day" and not is_own

    def _clock(self, minute: int) -> str:
        moment = self.rulebook.calendar.moment(minute)
        is_long = self.window.span.minutes > DAY_MINUTES + 60
        return f"{moment:%H:%M}" + f" on {moment.day} {moment:%b}" * is_long

    def _span_words(self, span: Span) -> str:
        end = self._clock(span.end)
        if end == "00:00":
            end = "24:00"
        return f"{self.rulebook.calendar.moment(span.start):%H:%M}-{end}"


def not_yet_due(calendar: Calendar, first_minute: int, days: int) -> str:
    """For a mean or count over trailing `days` that reaches back before the first reading."""
    began = calendar.moment(first_minute)
    return f"{NOT_YET_DUE}: it looks back {days} days, and the readings began on {began.day} {began:%b %Y}"


def _is_over(window: Window, level: float) -> bool:
    return window.limit is not None and window.limit.is_over(level, window.limit_value)


def _percent(share: float) -> str:
    return f"{math.floor(share * 100 + 1e-6)} %"
