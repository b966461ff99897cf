"""The report's finding, in a headline and a few sentences."""

from collections import Counter
from collections.abc import Sequence

from monitor.compliance.verdicts import Verdict
from monitor.reports.document import Banner, Tone
from monitor.reports.findings import Findings
from monitor.reports.outcomes import (
    Outcome,
    Standing,
    is_above_but_undecided,
    lacks_only_long_term,
    standing,
)
from monitor.reports.words import (
    LEAST_SHOWN_S,
    counted,
    length_words,
    listed,
)


def banner(stations: Sequence[Findings]) -> Banner:
    headline, tone, sentences = _finding(stations)
    if disputed := [each.name for each in stations if each.disputed]:
        sentences.append(f"Louder readings for the same time were left out at {listed(disputed)}.")
    if unjudged := [each.name for each in stations if not each.counts]:
        sentences.append(f"No limit applied at {listed(unjudged)}, so nothing is judged there.")
    if hidden := sum(standing(c.unexcluded) is Standing.OVER for each in stations for c in each.changes):
        sentences.append(f"Without the exclusions, {counted(hidden, 'more window')} would be over a limit.")
    if any(each.is_simulated for each in stations):
        headline, tone = f"Simulated data: {headline[0].lower()}{headline[1:]}", Tone.DOUBT
        sentences.append("Readings from a simulator say nothing of any real site.")
    return Banner(headline, " ".join(filter(None, sentences)), tone)


def _finding(stations: Sequence[Findings]) -> tuple[str, Tone, list[str]]:
    outcomes = {each.outcome for each in stations}
    counts = sum((each.counts for each in stations), Counter[Standing]())
    missing = " ".join(filter(None, [_missing_words(stations), _doubt_words(stations)]))
    if Outcome.OVER in outcomes:
        where = listed(each.name for each in stations if each.outcome is Outcome.OVER)
        return (
            "Over the limit",
            Tone.BAD,
            [f"Levels did not comply with every limit at {where}.", _count_words(counts), missing],
        )
    if outcomes == {Outcome.NOT_MEASURED}:
        words = "There is no reading that counts on these dates, so this report cannot say that any limit was met."
        return "Not measured", Tone.DOUBT, [words]
    if not counts:
        return "Measured, but not judged", Tone.PLAIN, [missing]
    if all(each.outcome is Outcome.COMPLIED for each in stations if each.counts):
        return _complied_headline(stations), Tone.GOOD, [_count_words(counts), missing]
    if above := sum(is_above_but_undecided(window) for each in stations for window in each.windows):
        headline = "Compliance is not shown: levels above a limit were measured"
        words = f"In {counted(above, 'window')} without a verdict, the level measured is above the limit."
        return headline, Tone.DOUBT, [_count_words(counts), words, missing]
    return _not_shown_headline(stations), Tone.DOUBT, [_count_words(counts), missing]


def _complied_headline(stations: Sequence[Findings]) -> str:
    is_partial = any(each.uncounted_s + each.doubtful_s(each.span) >= LEAST_SHOWN_S for each in stations)
    headline = "Complied in the time measured" if is_partial else "Complied"
    return headline if all(each.counts for each in stations) else f"{headline}, where a limit applied"


def _not_shown_headline(stations: Sequence[Findings]) -> str:
    limited = [each for each in stations if each.counts]
    if any(each.disputed for each in stations):
        return "Compliance is not shown: the data conflicts"
    if all(_events_alone_complied(each) or each.outcome is Outcome.COMPLIED for each in limited):
        return "No recorded event was over a limit; the time between is not covered"
    if all(each.is_settled and lacks_only_long_term(each.windows) for each in limited):
        return "No exceedance measured; the 30-day mean is undecided"
    return "No exceedance measured, but compliance is not fully shown"


def _events_alone_complied(findings: Findings) -> bool:
    return findings.is_triggered and findings.event_verdicts.keys() == {Verdict.COMPLIANT}


def _count_words(counts: Counter[Standing]) -> str:
    if counts.keys() == {Standing.COMPLIED}:
        return f"Every window that has a limit met it ({counts.total():,} in all)."
    phrases = {
        Standing.OVER: "went over",
        Standing.COMPLIED: "met it",
        Standing.UNDECIDED: "could not be decided",
        Standing.UNMEASURED: "had no data",
        Standing.OPEN: "had not closed",
    }
    parts = (f"{counts[each]:,} {words}" for each, words in phrases.items() if counts[each])
    return f"Of {counted(counts.total(), 'window')} with a limit, {listed(parts)}." if counts else ""


def _missing_words(stations: Sequence[Findings]) -> str:
    short = sorted(
        (each for each in stations if each.uncounted_s >= LEAST_SHOWN_S), key=lambda each: -each.uncounted_s
    )
    if not short and _doubt_words(stations):
        return ""
    if not short:
        return "No data is missing so far." if stations[0].is_still_running else "No data is missing."
    what = "missing or excluded" if any(each.excluded_s for each in short) else "missing"
    where = listed((f"{length_words(each.uncounted_s)} at {each.name}" for each in short), 4)
    return f"Data is {what} for {where}; nothing is claimed for that time."


def _doubt_words(stations: Sequence[Findings]) -> str:
    seconds = {each.name: each.doubtful_s(each.span) for each in stations}
    where = listed((f"{length_words(s)} at {name}" for name, s in seconds.items() if s >= LEAST_SHOWN_S), 4)
    return f"Readings are in doubt for {where}; they cannot show compliance." if where else ""
