"""What alerts say. They are read on a phone, by someone who is not an acoustician."""

from collections.abc import Callable, Sequence

from drivers.readings import SECOND_NS, Flag
from monitor.alerts import short_forms
from monitor.compliance.budget import Budget
from monitor.compliance.budget_advice import budget_sentence
from monitor.compliance.episodes import Episode
from monitor.compliance.exceedances import Exceedance, Withdrawn
from monitor.compliance.limits import Tier
from monitor.compliance.metrics import Kind, metric_named
from monitor.compliance.verdicts import DAYS_OVER, Verdict, Window
from monitor.settings.site import Site
from monitor.settings.stations import Station
from monitor.wording import duration_words, level_words, span_words, time_words

# The title, the body, and the short form for an SMS.
Message = tuple[str, str, str]
Wording = Callable[[Site, Station, Window], Message]
_TIER_WORDS = {
    Tier.WARNING: "near the {} limit",
    Tier.EXCEEDED: "over the {} limit",
    Tier.STOP_WORK: "over the {} stop-work level",
}
_CAVEATS = {
    Flag.OVERLOAD: "The instrument was overloaded, so the true level may be higher.",
    Flag.SCREENING_ONLY: "This sensor is for screening only, and may read low.",
    Flag.DEAD_AXIS: "An axis of the sensor is dead.",
    Flag.ESTIMATE: "The level is an estimate.",
    Flag.INDICATIVE: "The instrument has no accuracy class, so the level is indicative.",
}
_PERIOD_WORDS = {"day": "daytime ", "night": "night-time ", None: ""}


def _against(site: Site, station: Station, window: Window, state: str) -> str:
    period = _PERIOD_WORDS[window.limit.period if window.limit else None]
    return (
        f"{window.label} at {station.title}, {site.name}, is {state} the {period}limit of {window.limit_value:g}"
        f" {window.unit} ({window.criterion}) for {span_words(site.calendar, window.span)}."
    )


def _title(site: Site, station: Station, window: Window, tier: Tier) -> str:
    state = _TIER_WORDS[tier].format(window.label)
    return f"{'STOP WORK. ' * (tier is Tier.STOP_WORK)}{site.name}: {station.title} is {state}"


def over_the_limit(site: Site, station: Station, window: Window, later: Sequence[Window] = ()) -> Message:
    """`later` are the exceedances that followed it, where it is found late."""
    sentences = [_against(site, station, window, "over"), _level_sentence(window), *_caveats(window)]
    if window.tier is Tier.STOP_WORK and window.limit:
        sentences.append(f"That is over the stop-work level of {window.limit.stop_work:g} {window.unit}.")
    short = short_forms.level(site, station, window, "over", window.tier)
    if later:
        more = f" So {'was the next window' if len(later) == 1 else f'were the next {len(later)} windows'}"
        more += f", until {site.calendar.moment(later[-1].slot.end):%H:%M}."
        sentences[0], short = sentences[0] + more, short + more
    return _title(site, station, window, window.tier), " ".join(sentences), short


def near_the_limit(site: Site, station: Station, window: Window) -> Message:
    state = "had a day over" if window.verdict is Verdict.EXCEEDED else "near limit"
    state = "may be over" if _may_be_over(window) else state
    return *_near_the_limit(site, station, window), short_forms.level(site, station, window, state)


def _near_the_limit(site: Site, station: Station, window: Window) -> tuple[str, str]:
    rule = window.limit.days_in_any if window.limit else None
    if rule and window.verdict is Verdict.EXCEEDED:
        counts = f"That counts toward the {rule.days} days in any {rule.in_any} on which the limit is broken."
        body = f"{_against(site, station, window, 'over')} {_level_sentence(window)} {counts}"
        return f"{site.name}: {station.title} has had a day over the {window.label} limit", body
    if _may_be_over(window):
        sentences = [
            _against(site, station, window, "perhaps over"),
            _level_sentence(window),
            f"{window.reason}.",
        ]
        return f"{site.name}: {station.title} may be over the {window.label} limit", " ".join(sentences)
    sentences = [_against(site, station, window, "near"), _level_sentence(window), *_caveats(window)]
    return _title(site, station, window, Tier.WARNING), " ".join(sentences)


def _may_be_over(window: Window) -> bool:
    return bool(window.reason and window.limit and window.limit.is_over(window.value, window.limit.level))


def withdrawn(
    site: Site, station: Station, exceedance: Exceedance, successor: int | None, was_stop_work: bool
) -> Message:
    """`successor` is the number of an exceedance that now stands in the same window."""
    window, how = exceedance.window, exceedance.withdrawn or Withdrawn()
    was = f", which was {how.figure} {window.unit}," if how.figure else ","
    sentences = [
        f"Exceedance {exceedance.id}, {window.label} at {station.title}, {site.name}, for"
        f" {span_words(site.calendar, window.slot)}{was} is withdrawn{f': {how.grounds.words}' if how.grounds else ''}."
    ]
    if was_stop_work:
        sentences.append("Its stop-work alarm is withdrawn with it.")
    if successor:
        sentences.append(f"Exceedance {successor} was declared in its place.")
    elif window.verdict is Verdict.EXCEEDED:
        sentences.append("That time is still over the level, but does not by itself break the rule.")
    elif window.verdict is Verdict.INSUFFICIENT_DATA:
        sentences.append(f"That time is now undecided. {window.reason}.")
    elif window.verdict:
        sentences.append("That time now complies." if window.closed else "That window is still running.")
    when = f"{site.calendar.moment(window.slot.start):%H:%M %d %b}"
    short = f"Withdrawal of {exceedance.id}: {station.title} {window.label} {when}."
    short += f" Now no. {successor}." if successor else ""
    return (
        f"{site.name}: {station.title}: exceedance {exceedance.id} is withdrawn",
        " ".join(sentences),
        short,
    )


def heading_over(site: Site, station: Station, budgets: Sequence[tuple[Window, Budget]]) -> Message:
    """The first budget has the strictest advice, so the others need only be named."""
    (window, budget), *others = budgets
    sentences = [
        budget_sentence(station.title, window, budget, site.calendar),
        f"The limit at {site.name} is {_limit_words(window)}.",
    ]
    if others:
        sentences.append(f"Also at risk: {'; '.join(_limit_words(other) for other, _ in others)}.")
    if window.measured != window.value:
        sentences.append("The levels to go by are as the station reads them, before correction.")
    sentences += [words for flag, words in _CAVEATS.items() if window.flags & flag]
    title = f"{site.name}: {station.title} is heading over the {window.label} limit"
    return title, " ".join(sentences), short_forms.heading_over(site, station, window, budget)


def _limit_words(window: Window) -> str:
    return f"{window.label} {window.limit_value:g} {window.unit} ({window.criterion})"


def back_under(site: Site, station: Station, window: Window) -> Message:
    title = f"{site.name}: {station.title} is back under the {window.label} limit"
    body = f"{_against(site, station, window, 'back under')} {_level_sentence(window)}"
    return title, body, short_forms.level(site, station, window, "back under")


def _level_sentence(window: Window) -> str:
    if window.metric == DAYS_OVER:
        return f"There have been {window.value:g}."
    shown = f"{window.shown} {window.unit}"
    at_least = None if window.at_least is None else f"{window.as_compared(window.at_least)} {window.unit}"
    if window.value is None:
        if window.closed:
            return f"The level was {shown}." if window.shown else ""
        return f"It will be at least {at_least}, whatever the rest of that time holds."
    if window.closed or at_least in (shown, None) or metric_named(window.metric).kind is Kind.MAXIMUM:
        return f"The level {'was' if window.closed else 'is'} {shown}."
    return f"The level so far is {shown}, and it would come to {at_least} even if the rest were silent."


def episode_began(site: Site, station: Station, window: Window, episode: Episode) -> Message:
    state = _TIER_WORDS[episode.tier].format(window.label)
    return (
        _title(site, station, window, episode.tier),
        f"Vibration at {station.title}, {site.name}, is {state}. {_worst_sentence(site, window, episode)}",
        short_forms.episode(site, station, window, episode, has_ended=False),
    )


def episode_ended(site: Site, station: Station, window: Window, episode: Episode) -> Message:
    state = _TIER_WORDS[episode.tier].format(window.label)
    blows = f"{episode.blows:,} blow{'s' * (episode.blows != 1)}"
    return (
        f"{site.name}: {station.title} was {state}, {blows}",
        f"Vibration at {station.title}, {site.name}, was {state} from {time_words(site.calendar, episode.start_ns)}:"
        f" {blows} in {duration_words((episode.end_ns - episode.start_ns) / SECOND_NS)}, and none since."
        f" {_worst_sentence(site, window, episode)}",
        short_forms.episode(site, station, window, episode, has_ended=True),
    )


def _worst_sentence(site: Site, window: Window, episode: Episode) -> str:
    peak = episode.worst
    limit = window.limit.scaled(peak.scale).level if window.limit else 0
    where = f" {peak.axis}" if peak.axis else ""
    where += f" at {peak.frequency_hz:.0f} Hz" if peak.frequency_hz else ""
    share = f"{100 * peak.value / limit:.0f} % of" if window.unit == "mm/s" else "against"
    sentence = (
        f"The worst was {level_words(peak.value, window.unit)}{where}, {share} the limit of"
        f" {level_words(limit, window.unit)} ({window.criterion}), at {time_words(site.calendar, peak.time_ns)}."
    )
    return " ".join([sentence, *_caveats(window)])


def _caveats(window: Window) -> list[str]:
    caveats = [words for flag, words in _CAVEATS.items() if window.flags & flag]
    if (
        window.measured is not None
        and window.value is not None
        and abs(window.measured - window.value) > 1e-6
    ):
        caveats.append(
            f"That is a corrected figure; the station itself measured {level_words(window.measured, window.unit)}."
        )
    return caveats


def above_prediction(site: Site, station: Station, window: Window) -> Message:
    return (
        f"Advisory: {site.name}: {station.title} is above the predicted {window.label}",
        f"{window.label} at {station.title}, {site.name}, is {level_words(window.measured, window.unit)} for"
        f" {span_words(site.calendar, window.span)}, where {level_words(window.predicted, window.unit)} was predicted."
        " This is an advisory, not an exceedance: check that the work is as planned.",
        short_forms.above_prediction(site, station, window),
    )


def overloaded(site: Site, station: Station, window: Window) -> Message:
    return (
        f"{site.name}: {station.title} is overloaded, and may be over the limit",
        f"The sensor at {station.title}, {site.name}, was overloaded during {span_words(site.calendar, window.span)}."
        f" It read {level_words(window.value, window.unit)}, and the true peak may be over the limit.",
        short_forms.level(site, station, window, "overloaded, may be over"),
    )
