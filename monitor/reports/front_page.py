"""The first page: complied or not, where, when, and how much is missing."""

from collections.abc import Iterable, Iterator, Sequence

from monitor.compliance.verdicts import DAYS_OVER, Verdict, Window
from monitor.reports.banner import banner
from monitor.reports.cautions import cautions
from monitor.reports.document import Block, Bullets, Heading, Paragraph, Row, Status, Table, Tone
from monitor.reports.edited_limits import EditedLimits, edited_limits
from monitor.reports.findings import Findings
from monitor.reports.outcomes import Outcome, Standing, is_above_but_undecided
from monitor.reports.unlimited import unlimited_time
from monitor.reports.words import (
    LEAST_SHOWN_S,
    Voice,
    against_words,
    counted,
    dates_words,
    length_words,
    measure_name,
    reason_words,
    severity,
    share,
    status,
)
from monitor.settings.site import Site
from monitor.store.store import Store

_MOST_BREACHES, _MOST_ABOVE = 6, 4
_HEADINGS = (
    *("Station", "Result", "Receptor", "Measures"),
    *("Time measured", "Missing", "In doubt", "Excluded", "Windows over"),
)


def front_page(site: Site, store: Store, stations: Sequence[Findings], voice: Voice) -> Iterator[Block]:
    edits = [edited_limits(site, store, each) for each in stations]
    unlimited = [time for each in stations if (time := unlimited_time(each, voice))]
    yield banner(stations, list(filter(None, edits)), unlimited, voice)
    has_doubt = any(each.doubtful_s(each.span) >= LEAST_SHOWN_S for each in stations)
    rows = [_station_row(each, edited, has_doubt) for each, edited in zip(stations, edits, strict=True)]
    yield Table(_HEADINGS, rows).without_empty_columns()
    yield Paragraph(
        "A window is a stretch of time that a limit applies to, such as one hour or one night.", is_small=True
    )
    above = [words for each in stations for words in _above(each, voice)]
    loud = [words for each in stations for words in _loud_days(each, voice)]
    if breaches := [words for each in stations for words in _breaches(each, voice)]:
        yield Heading("Where and when")
        yield _first_few(breaches, _MOST_BREACHES, "Exceedances")
        yield Paragraph(
            "A level includes every source nearby. The exceedance log gives the cause, where known.",
            is_small=True,
        )
    elif not (above or loud) and (nearest := [words for each in stations for words in _nearest(each, voice)]):
        yield Heading("Of the windows that met their limit, the nearest to it")
        yield Bullets(nearest)
    if loud:
        yield Heading("Over a level whose rule counts days")
        yield _first_few(loud, _MOST_ABOVE, "Results")
    if above:
        yield Heading("Measured above the limit, but without a verdict")
        yield _first_few(above, _MOST_ABOVE, "Results")
    if unlimited:
        yield Heading("Measured at the station when no limit applied")
        yield Bullets([each.words(voice) for each in unlimited])
    if to_mind := cautions(site, store, stations, voice):
        yield Heading("What to bear in mind")
        yield Bullets(to_mind)


def _station_row(findings: Findings, edited: EditedLimits | None, has_doubt: bool) -> Row:
    result = status(findings.outcome)
    if edited and result.tone is Tone.GOOD and edited.outcome is not Outcome.COMPLIED:
        result = Status("Met the earlier limits", Tone.DOUBT)
    is_judged = findings.outcome not in (Outcome.NO_LIMIT, Outcome.NOT_MEASURED)
    return (
        findings.name,
        result,
        findings.receptor_name,
        findings.medium.value.capitalize(),
        share(findings.trusted_s(findings.span) / (findings.elapsed.minutes * 60 or 1)),
        _length(findings.uncounted_s - findings.excluded_s),
        _length(findings.doubtful_s(findings.span)) if has_doubt else None,
        _length(findings.excluded_s),
        findings.counts[Standing.OVER] if is_judged else None,
    )


def _length(seconds: float) -> str:
    return length_words(seconds) if seconds >= LEAST_SHOWN_S else "none"


def _first_few(limits: list[str], most: int, section: str) -> Bullets:
    if len(limits) <= most:
        return Bullets(limits)
    return Bullets([*limits[:most], f"And {counted(len(limits) - most, 'more limit')}: see {section}."])


def _breaches(findings: Findings, voice: Voice) -> Iterator[str]:
    for worst, lead in _by_limit(findings.having(Standing.OVER), voice):
        yield f"{_subject(findings, worst)} was over the limit {lead} {against_words(worst, voice)}."


def _loud_days(findings: Findings, voice: Voice) -> Iterator[str]:
    for worst, lead in _by_limit(findings.having(Standing.LOUD_DAY), voice):
        yield f"{_subject(findings, worst)} was over its level {lead} {against_words(worst, voice)}."


def _above(findings: Findings, voice: Voice) -> Iterator[str]:
    for worst, lead in _by_limit(filter(is_above_but_undecided, findings.windows), voice):
        yield (
            f"{_subject(findings, worst)} was above the limit {lead} {against_words(worst, voice)},"
            f" with {share(worst.coverage)} of that time measured.{reason_words(worst)}"
        )


def _by_limit(chosen: Iterable[Window], voice: Voice) -> Iterator[tuple[Window, str]]:
    """Each limit's worst window, and words for how many there are and when."""
    by_limit: dict[object, list[Window]] = {}
    for window in chosen:
        by_limit.setdefault((window.metric, window.limit), []).append(window)
    for windows in by_limit.values():
        when = dates_words(voice.calendar.date_of(each.slot.start) for each in windows)
        lead = f"in {len(windows):,} windows, on {when}. The worst was" if len(windows) > 1 else "once:"
        yield max(windows, key=severity), lead


def _nearest(findings: Findings, voice: Voice) -> Iterator[str]:
    decided = [w for w in findings.windows if w.verdict is Verdict.COMPLIANT and w.metric != DAYS_OVER]
    if decided and findings.measured_s(findings.span):
        nearest = max(decided, key=severity)
        yield f"{_subject(findings, nearest)} was {against_words(nearest, voice)}."


def _subject(findings: Findings, window: Window) -> str:
    return f"{findings.name}: {measure_name(window)} ({window.criterion})"
