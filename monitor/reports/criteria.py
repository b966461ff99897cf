"""The limits that were in force, and how they were applied."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date

from monitor.compliance.limits import Cut, Limit, Rounding, Rulebook
from monitor.compliance.metrics import metric_named
from monitor.compliance.noise_presets import NSW_ICNG
from monitor.compliance.periods import HOLIDAY, WEEKDAYS, Schedule
from monitor.compliance.verdicts import Window
from monitor.compliance.vibration_presets import UNCONFIRMED
from monitor.reports.about import edition_facts
from monitor.reports.document import (
    Block,
    Bullets,
    Facts,
    Heading,
    Number,
    Paragraph,
    Row,
    Table,
    Tone,
)
from monitor.reports.findings import Findings
from monitor.reports.outcomes import Standing
from monitor.reports.words import Voice, date_words, days_words, listed, measure_name
from monitor.settings.site import Site
from monitor.store.journal import Rejudging
from monitor.store.store import Store
from monitor.wording import time_words

_SOURCES = {
    "fta-general": "FTA manual, Table 7-2 (general assessment)",
    "fta-detailed": "FTA manual, Table 7-3 (detailed analysis)",
    "fta-damage": "FTA manual, Table 7-5 (building damage)",
    "fta-annoyance": "FTA manual, Tables 6-3 and 6-4 (annoyance)",
    "caltrans-damage": "Caltrans vibration guidance manual, Table 19",
    "caltrans-annoyance": "Caltrans vibration guidance manual, Table 20",
    **dict.fromkeys(
        (NSW_ICNG, f"{NSW_ICNG} highly affected"), "NSW Interim Construction Noise Guideline (2009)"
    ),
    "osmre": "30 CFR 816.67",
    **dict.fromkeys(("usbm-drywall", "usbm-plaster"), "USBM RI 8507"),
    **dict.fromkeys(("din4150-commercial", "din4150-dwelling", "din4150-sensitive"), "DIN 4150-3:1999"),
    **dict.fromkeys(("bs7385-reinforced", "bs7385-light"), "BS 7385-2"),
}
_CUTS = {Cut.ROLLING: "rolling", Cut.SHIFT: "over the whole shift", Cut.LOUDEST: "the loudest stretch"}
_SHOWN_IF_ANY = (Standing.LOUD_DAY, Standing.NOT_YET_DUE)
_ROUNDINGS = {Rounding.NEAREST: "to the nearest", Rounding.UP: "up to", Rounding.DOWN: "down to"}


def criteria(site: Site, store: Store, stations: Sequence[Findings], voice: Voice) -> Iterator[Block]:
    yield Facts(edition_facts(site.report))
    for findings in stations:
        yield Heading(findings.name)
        yield _limits(findings, voice)
        if notes := list(_settings_notes(site, store, findings, voice)):
            yield Bullets(notes)
    yield Heading("How the limits were applied")
    rulebooks = [rulebook for each in stations for _, rulebook in each.in_force]
    names = dict.fromkeys(w.criterion for each in stations for w in each.windows if w.limit)
    if names:
        yield Facts([(name, _SOURCES.get(name, "The project's own")) for name in names])
    doubts = (
        f"{name} rests on unconfirmed figures: {UNCONFIRMED[name]}" for name in names if name in UNCONFIRMED
    )
    cautions = [f"Caution: {words}." for words in dict.fromkeys([*doubts, *site.cautions])]
    yield Bullets([*_rules(rulebooks), *cautions])


def _limits(findings: Findings, voice: Voice) -> Block:
    """In the site file's order."""
    by_limit: dict[tuple[str, Limit], list[Window]] = {}
    for window in findings.windows:
        if window.limit:
            by_limit.setdefault((window.metric, window.limit), []).append(window)
    order = [limit for _, rulebook in findings.history for limit in rulebook.limits]
    keys = sorted(by_limit, key=lambda key: order.index(key[1]) if key[1] in order else len(order))
    columns = [each for each in Standing if findings.counts[each] or each not in _SHOWN_IF_ANY]
    rows = [
        (
            *_limit_cells(key[1], by_limit[key][0], voice),
            *_count_cells(findings.tally(by_limit[key]), columns),
        )
        for key in keys
    ]
    headings = ("Criterion", "Measure", "Limit", "Applies", *(each.value for each in columns))
    return Table(headings, rows) if rows else Paragraph("No limit applied on these dates.")


def _limit_cells(limit: Limit, window: Window, voice: Voice) -> Row:
    tiers = {"warning": limit.warning, "stop work": limit.stop_work}
    levels = [
        voice.limit_level(limit),
        *(f"{n} {voice.limit_level(limit, at)}" for n, at in tiers.items() if at),
    ]
    return (
        limit.criterion,
        measure_name(window),
        "\n".join(levels),
        "; ".join(_terms(limit)) or ("every " + limit.period if limit.period else "always"),
    )


def _count_cells(counts: Counter[Standing], columns: Sequence[Standing]) -> Row:
    return [
        Number(counts[each], 0, tone=Tone.BAD if each is Standing.OVER and counts[each] else Tone.PLAIN)
        for each in columns
    ]


def _terms(limit: Limit) -> Iterator[str]:
    if words := _schedule_words(limit.schedule):
        yield words
    if limit.cut in _CUTS:
        yield _CUTS[limit.cut]
    if limit.background_db is not None:
        yield f"less a background of {limit.background_db:g} dB"
    if limit.days_in_any:
        yield "broken on {} days in any {}".format(*limit.days_in_any)
    if limit.variance:
        yield "a variance"


def _schedule_words(schedule: Schedule) -> str:
    days = [day for day in (*WEEKDAYS, HOLIDAY) if day in schedule.days]
    parts = [str(schedule.hours or ""), days_words(days)]
    if schedule.first != date.min:
        parts.append(f"from {schedule.first}")
    if schedule.last != date.max:
        parts.append(f"to {schedule.last}")
    return " ".join(filter(None, parts))


def _settings_notes(site: Site, store: Store, findings: Findings, voice: Voice) -> Iterator[str]:
    station, before = findings.station, None
    for force, rulebook in findings.in_force:
        if before and before != rulebook:
            what = listed(_differences(before, rulebook), 10)
            yield f"At {time_words(voice.calendar, force.ns[0])} these changed: {what}. Past verdicts stand."
        if rulebook.correction_db != (before.correction_db if before else 0):
            yield (
                f"{'From then, levels' if before else 'Levels'} are carried from the station to the receptor by"
                f" {rulebook.correction_db:+.1f} dB before they are judged."
            )
        before = rulebook
    for entry in store.journal.during(Rejudging, station.id, findings.span):
        yield (
            f"At {time_words(voice.calendar, entry.at_ns)}, {entry.author} had the record judged again from"
            f" {date_words(voice.second(entry.start_ns))}. Reason: {entry.body.reason}"
        )
    if not findings.has_run:
        yield "The station has no record, so these limits are the site file's."
    elif station not in site.stations:
        yield "The station is no longer in the site file."
    elif before and before.stay.end_s is None and site.rulebook(station).limits != before.limits:
        yield "The site file now has other limits. These are the ones that were in force."


def _differences(before: Rulebook, after: Rulebook) -> Iterator[str]:
    for limit in before.limits + after.limits:
        if (limit in before.limits) != (limit in after.limits):
            yield f"the {metric_named(limit.metric).label} limit of {limit.criterion}"
    others = {
        "calendar": "the days or hours",
        "min_coverage": "the coverage needed",
        "medium": "what is measured",
        "activities": "the predictions",
        "advisory_margin_db": "the advisory margin",
        "correction_db": "the carry-over to the receptor",
    }
    yield from (words for name, words in others.items() if getattr(before, name) != getattr(after, name))


def _rules(rulebooks: Sequence[Rulebook]) -> Iterator[str]:
    days = listed(str(each.calendar.day) for each in rulebooks)
    yield (
        f"Day is {days}, and night is the rest. A window belongs to the report whose dates hold its start, so the"
        " night after the last day counts. The night before the first counts only if monitoring began during it."
    )
    needed = listed(f"{each.min_coverage * 100:g} %" for each in rulebooks)
    yield (
        f"A window complies only if it has closed, at least {needed} of it was measured, and the highest that"
        " its level could be is not over. With less, it is over only if what was measured is enough to put it"
        " over, and is otherwise undecided. Gaps are never filled."
    )
    noise = (
        limit for each in rulebooks for limit in each.limits if metric_named(limit.metric).unit != "mm/s"
    )
    if rounding := listed(f"{_ROUNDINGS[limit.rounding]} {limit.precision:g} dB" for limit in noise):
        yield f"Levels are rounded {rounding} before they are compared. Equal is not over."
