"""The report's finding, in a headline and a few sentences."""

from collections import Counter
from collections.abc import Sequence

from monitor.compliance.verdicts import DAYS_OVER, Verdict
from monitor.reports.document import Banner, Tone
from monitor.reports.edited_limits import EditedLimits
from monitor.reports.findings import Findings
from monitor.reports.loud_days import loud_day_words, loud_days
from monitor.reports.not_yet_due import subject
from monitor.reports.outcomes import (
    Outcome,
    Standing,
    is_above_but_undecided,
    standing,
)
from monitor.reports.unlimited import UnlimitedTime
from monitor.reports.words import (
    LEAST_SHOWN_S,
    Voice,
    counted,
    length_words,
    listed,
)


def banner(
    stations: Sequence[Findings],
    edits: Sequence[EditedLimits],
    unlimited: Sequence[UnlimitedTime],
    voice: Voice,
) -> Banner:
    headline, tone, sentences = _finding(stations)
    if tone is Tone.GOOD and (unlimited or not all(each.counts for each in stations)):
        headline += ", where a limit applied"
    if edits:
        headline, tone = _edited_headline(headline, tone, {each.outcome for each in edits})
        sentences[:0] = [
            *(each.words(voice) for each in edits),
            f'"leqd rejudge --from {min(each.days[0] for each in edits)}" applies the site file.'
            " The rest of this report is by the limits on record.",
        ]
    if disputed := [each.name for each in stations if each.disputed]:
        sentences.append(f"Louder readings for the same time were left out at {listed(disputed)}.")
    if unjudged := [each.name for each in stations if not each.counts]:
        sentences.append(f"No limit applied at {listed(unjudged)}, so nothing is judged there.")
    if where := listed((each.brief_words(voice) for each in unlimited), 4):
        sentences.append(f"Measured when no limit applied: {where}.")
    if hidden := sum(standing(c.unexcluded) is Standing.OVER for each in stations for c in each.changes):
        sentences.append(f"Without the exclusions, {counted(hidden, 'more window')} would be over a limit.")
    if any(each.is_simulated for each in stations):
        headline, tone = f"Simulated data: {headline[0].lower()}{headline[1:]}", Tone.DOUBT
        sentences.append("Readings from a simulator say nothing of any real site.")
    return Banner(headline, " ".join(filter(None, sentences)), tone)


def _edited_headline(headline: str, tone: Tone, by_site_file: set[Outcome]) -> tuple[str, Tone]:
    if tone is not Tone.BAD and Outcome.OVER in by_site_file:
        return "The site file's limits now differ, and would be exceeded", Tone.BAD
    if tone is Tone.GOOD and by_site_file != {Outcome.COMPLIED}:
        return "The limits on record were met, but the site file's now differ", Tone.DOUBT
    return headline, tone


def _finding(stations: Sequence[Findings]) -> tuple[str, Tone, list[str]]:
    outcomes = {each.outcome for each in stations}
    limited = [each for each in stations if each.counts]
    account = " ".join(
        [
            *(words for each in stations for words in loud_day_words(each)),
            _count_words(stations),
            *_not_yet_due_words(stations),
        ]
    )
    missing = " ".join(filter(None, [_missing_words(stations), _doubt_words(stations)]))
    if Outcome.OVER in outcomes:
        where = listed(each.name for each in stations if each.outcome is Outcome.OVER)
        return (
            "Over the limit",
            Tone.BAD,
            [f"Levels did not comply with every limit at {where}.", account, missing],
        )
    if outcomes == {Outcome.NOT_MEASURED}:
        words = "There is no reading that counts on these dates, so this report cannot say that any limit was met."
        return "Not measured", Tone.DOUBT, [words]
    if not limited:
        return "Measured, but not judged", Tone.PLAIN, [missing]
    if all(each.outcome is Outcome.COMPLIED for each in limited):
        return _complied_headline(stations), Tone.GOOD, [account, missing]
    if all(each.outcome in (Outcome.COMPLIED, Outcome.LOUD_DAYS) for each in limited):
        days = {day for each in limited for days in loud_days(each).values() for day in days}
        headline = f"Over the level on {counted(len(days), 'day')}; the rule is not yet broken"
        return headline, Tone.DOUBT, [account, missing]
    if above := sum(is_above_but_undecided(window) for each in stations for window in each.windows):
        headline = "Compliance is not shown: levels above a limit were measured"
        words = f"In {counted(above, 'window')} without a verdict, the level measured is above the limit."
        return headline, Tone.DOUBT, [account, words, missing]
    return _not_shown_headline(stations), Tone.DOUBT, [account, missing]


def _complied_headline(stations: Sequence[Findings]) -> str:
    is_partial = any(each.uncounted_s + each.doubtful_s(each.span) >= LEAST_SHOWN_S for each in stations)
    return "Complied in the time measured" if is_partial else "Complied"


def _not_shown_headline(stations: Sequence[Findings]) -> str:
    limited = [each for each in stations if each.counts]
    if any(each.disputed for each in stations):
        return "Compliance is not shown: the data conflicts"
    if any(each.counts[Standing.LOUD_DAY] for each in limited):
        return "Compliance is not shown: levels above a limit were measured"
    if all(_events_alone_complied(each) or each.outcome is Outcome.COMPLIED for each in limited):
        return "No recorded event was over a limit; the time between is not covered"
    if all(each.is_settled and each.lacks_only_long_term(each.windows) for each in limited):
        return "No exceedance measured; the 30-day mean is undecided"
    return "No exceedance measured, but compliance is not fully shown"


def _events_alone_complied(findings: Findings) -> bool:
    return findings.is_triggered and findings.event_verdicts.keys() == {Verdict.COMPLIANT}


def _count_words(stations: Sequence[Findings]) -> str:
    counts: Counter[Standing] = Counter()
    for each in stations:
        # A count that keeps to its rule may be of loud days, and must not read as a day that met the level.
        counts += each.tally(
            w for w in each.windows if w.metric != DAYS_OVER or w.verdict is not Verdict.COMPLIANT
        )
    if counts.keys() == {Standing.COMPLIED}:
        return f"Every window that has a limit met it ({counts.total():,} in all)."
    phrases = {
        Standing.OVER: "went over",
        Standing.LOUD_DAY: "went over a level whose rule counts days",
        Standing.COMPLIED: "met it",
        Standing.NOT_YET_DUE: f"{'is' if counts[Standing.NOT_YET_DUE] == 1 else 'are'} not yet due",
        Standing.UNDECIDED: "could not be decided",
        Standing.UNMEASURED: "had no data",
        Standing.OPEN: "had not closed",
    }
    parts = (f"{counts[each]:,} {words}" for each, words in phrases.items() if counts[each])
    return (
        f"Of {counted(counts.total(), 'window')} with a limit, {listed(parts, len(phrases))}."
        if counts
        else ""
    )


def _not_yet_due_words(stations: Sequence[Findings]) -> list[str]:
    names = sorted({subject(w, each.span) for each in stations for w in each.having(Standing.NOT_YET_DUE)})
    return [f"Not yet due: {listed(f'the {name}' for name in names)}."] if names else []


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
