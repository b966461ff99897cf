"""What the first page asks its reader to bear in mind."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from drivers.readings import MINUTE_NS, SECOND_NS
from monitor.compliance.limits import Medium
from monitor.compliance.noise_presets import NSW_ICNG
from monitor.compliance.periods import Span
from monitor.compliance.verdicts import DAYS_OVER, RULES, Verdict, Window
from monitor.compliance.vibration_presets import UNCONFIRMED
from monitor.reports.findings import Findings
from monitor.reports.not_yet_due import explanation
from monitor.reports.outcomes import (
    Standing,
    is_long_term,
    standing,
)
from monitor.reports.words import (
    FLAG_WORDS,
    Voice,
    counted,
    date_words,
    length_words,
    listed,
    measure_name,
    reason_words,
    severity,
)
from monitor.settings.site import Site
from monitor.signal.decibels import to_level
from monitor.store.journal import Rejudging
from monitor.store.store import Store
from monitor.wording import span_words, time_words


def cautions(site: Site, store: Store, stations: Sequence[Findings], voice: Voice) -> list[str]:
    return [*_shared(stations, store, voice), *_about_the_site(site, stations)]


def _shared(stations: Sequence[Findings], store: Store, voice: Voice) -> Iterator[str]:
    """What holds for several stations is said once."""
    names: dict[str, list[str]] = {}
    for each in stations:
        for words in (
            *_about_earlier_rules(each),
            *_about_disputes(each, voice),
            *_about_coverage(each, voice),
            *_about_what_is_not_yet_due(each, voice),
            *_about_the_night_before(each, store, voice),
            *_about_the_record(each, store, voice),
        ):
            names.setdefault(words, []).append(each.name)
    return (f"{listed(each)}: {words}" for words, each in names.items())


def _about_earlier_rules(findings: Findings) -> Iterator[str]:
    if earlier := sum(window.rules < RULES for window in findings.windows if window.limit):
        yield (
            f"An earlier version of leqd judged {counted(earlier, 'window')}, by rules that have since been"
            ' corrected. "leqd rejudge" updates them.'
        )


def _about_disputes(findings: Findings, voice: Voice) -> Iterator[str]:
    if not (found := findings.disputes):
        return
    first = time_words(voice.calendar, found[0].span.ns[0])
    lead = f"Two sources of data conflict for {length_words(sum(each.seconds for each in found))}, first at {first}."
    if findings.is_vibration:
        yield f"{lead} The higher peaks count."
    elif louder := [each for each in found if each.is_louder]:
        worst = max(louder, key=lambda each: (each.left_out > each.counted, each.left_out))
        counted_words = f"{to_level(worst.counted):.1f} dBA" if worst.counted else "no level"
        how = f"up to {to_level(worst.left_out):.1f} dBA, where {counted_words} was counted"
        if worst.left_out <= worst.counted:
            how = "their maxima were higher"
        effect = (
            f" That leaves {counted(len(findings.disputed), 'window')} undecided."
            if findings.disputed
            else ""
        )
        yield (
            f"{lead} The readings left out were louder for {length_words(sum(each.seconds for each in louder))}:"
            f" {how}.{effect}"
        )
    else:
        yield f"{lead} The louder readings are the ones that count."


def _about_coverage(findings: Findings, voice: Voice) -> Iterator[str]:
    if findings.is_due:
        yield "Part of the record is still waiting to be judged, so these verdicts may change."
    if not findings.measured_s(findings.span):
        yield "Nothing was measured on these dates." if findings.extent else "There has never been a reading."
    elif findings.is_triggered:
        verdicts = findings.event_verdicts
        phrases = {
            Verdict.EXCEEDED: "went over a limit",
            Verdict.COMPLIANT: "met every limit",
            Verdict.INSUFFICIENT_DATA: "could not be decided",
            None: "had no limit or fell in excluded time",
        }
        parts = listed(f"{verdicts[each]:,} {words}" for each, words in phrases.items() if verdicts[each])
        yield (
            "Only triggered events were recorded, and the time between them is not covered."
            f" Of {counted(len(findings.events), 'event')}, {parts}."
        )
    else:
        yield from _about_windows(findings, voice)


def _about_windows(findings: Findings, voice: Voice) -> Iterator[str]:
    if gaps := findings.gaps:
        longest = span_words(voice.calendar, max(gaps, key=lambda gap: gap.minutes))
        among = f", the longest of {len(gaps):,} gaps" if len(gaps) > 1 else ""
        yield f"No readings for {longest}{among}."
    undecided = [w for w in findings.having(Standing.UNDECIDED) if w.key not in findings.disputed]
    thin = [w for w in undecided if _lacks_data(findings, w)]
    if trailing := sum(map(is_long_term, thin)):
        yield f"The 30-day mean is undecided on {counted(trailing, 'day')}: the 30 days have too little usable data."
    if others := len(thin) - trailing:
        yield f"Too little usable data to decide {counted(others, 'window')}."
    if measured := [w for w in undecided if not _lacks_data(findings, w)]:
        highest = max(measured, key=severity)
        yield (
            f"The readings do not settle {counted(len(measured), 'window')}, such as {measure_name(highest)},"
            f" {span_words(voice.calendar, highest.slot)}.{reason_words(highest)} See Undecided windows."
        )
    if findings.counts[Standing.OPEN] and not findings.is_still_running:
        yield f"{counted(findings.counts[Standing.OPEN], 'window')} had not closed when this report was made."


def _lacks_data(findings: Findings, window: Window) -> bool:
    # The coverage of a count is the share of its days that are decided, not of those that were measured.
    return window.metric != DAYS_OVER and findings.is_thin(window)


def _about_what_is_not_yet_due(findings: Findings, voice: Voice) -> Iterator[str]:
    windows = findings.having(Standing.NOT_YET_DUE)
    return iter(dict.fromkeys(explanation(each, findings.span, voice.calendar) for each in windows))


def _about_the_night_before(findings: Findings, store: Store, voice: Voice) -> Iterator[str]:
    """After a break in monitoring, nobody would think to make the report that it belongs to."""
    for window in findings.overlapping:
        if window.limit and standing(window) is Standing.OVER and window.slot.start < findings.span.start:
            before = Span(window.slot.start, findings.span.start)
            if not findings.owns(window.slot) and not any(
                store.readings.stretches(findings.station.id, before)
            ):
                yield (
                    f"{measure_name(window)} was over the limit, {span_words(voice.calendar, window.slot)}."
                    " That window began before these dates, and belongs to the report for the day before."
                )


def _about_the_record(findings: Findings, store: Store, voice: Voice) -> Iterator[str]:
    flags = findings.flags
    yield from (words for flag, words in FLAG_WORDS.items() if flag in flags)
    if findings.is_simulated:
        yield "The instrument is a simulator."
    yield from dict.fromkeys(_about_deployments(findings, voice))
    edits = (force for (_, before), (force, after) in pairwise(findings.in_force) if before != after)
    if changes := [date_words(voice.calendar.date_of(force.start)) for force in edits]:
        yield f"The settings changed on {listed(changes)}: see Criteria."
    if store.journal.during(Rejudging, findings.station.id, findings.span):
        yield "Some of this time was judged again afterwards: see Criteria."
    for name in dict.fromkeys(
        w.criterion for w in findings.windows if w.criterion in (*UNCONFIRMED, NSW_ICNG)
    ):
        yield f"The criterion {name} rests on unconfirmed figures."


def _about_deployments(findings: Findings, voice: Voice) -> Iterator[str]:
    for deployment in findings.deployments:
        unit, end_ns = deployment.unit, findings.span.ns[1]
        if unit.is_another:
            yield f"Data is {unit.mismatch_words}"
        last_day = voice.calendar.date_of((min(deployment.end_ns or end_ns, end_ns) - 1) // MINUTE_NS)
        if (due := unit.own.certificate_due) and due < last_day:
            whose = f" ({unit.serial_number})" if unit.serial_number and findings.deployments[1:] else ""
            yield f"The instrument's calibration certificate{whose} ran out on {date_words(due)}."
    for before, after in pairwise(findings.stays):
        left, reached = (findings.name_of(each.receptor) or "no receptor" for each in (before, after))
        yield (
            f"The station was moved from {left} to {reached} at"
            f" {time_words(voice.calendar, after.seconds[0] * SECOND_NS)}. Readings count only where they were taken."
        )


def _about_the_site(site: Site, stations: Sequence[Findings]) -> Iterator[str]:
    if stations[0].is_still_running:
        yield "These dates had not ended when this report was made. Missing time is counted up to that moment."
    reported = {each.station.id for each in stations}
    if others := [station.title for station in site.stations if station.id not in reported]:
        yield f"This report leaves out the site's other stations: {listed(others)}."
        return
    watched = {
        (each.station.receptor if stay.receptor is None else stay.receptor, each.medium)
        for each in stations
        for stay in each.stays
    }
    for medium in Medium:
        bare = [
            r.name or r.id
            for r in site.receptors
            if (r.id, medium) not in watched and site.limits_at(r, medium)
        ]
        if bare:
            yield f"No station measures {medium} for {listed(bare)}, so the {medium} limits there are not checked."
