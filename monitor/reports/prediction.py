"""The prediction appendix: inputs, method, results and contours."""

from collections.abc import Iterator, Sequence

from monitor.compliance.limits import Medium
from monitor.planning.contours import LevelMap
from monitor.reports.about import edition_facts, project_facts, signature, software
from monitor.reports.document import Banner, Block, Bullets, Facts, Heading, Paragraph, Report, Section, Tone
from monitor.reports.prediction_tables import equipment, nearest_limits, paths, results
from monitor.reports.rail_tables import rail
from monitor.reports.words import counted, listed
from monitor.results import Document
from monitor.settings.site import Site

_EQUATIONS = {
    "Noise, Eq. 7-1": "Leq = Lmax(50 ft) + 10 log(usage) - 20 log(D/50) - 10 G log(D/50) - shielding",
    "PPV, Eq. 7-2": "PPV = PPV(25 ft) \N{MULTIPLICATION SIGN} (25/D)^n",
    "VdB, Eq. 7-3": "VdB = VdB(25 ft) - 20 n log(D/25)",
}


def prediction_report(
    site: Site, works: Document | None, trains: Document | None, maps: Sequence[LevelMap | str]
) -> Report:
    """`works` and `trains` are the JSON of `predict` and `rail`. A map that cannot be drawn is given as the reason."""
    facts = [*project_facts(site.report), *edition_facts(site.report), ("Software", software())]
    front = [*(_finding(site, works) if works else ()), *(_rail_finding(trains) if trains else ())]
    if notes := [note for document in (works, trains) if document for note in document["notes"]]:
        front += [Heading("What was assumed"), Bullets(notes)]
    sections = [Section("Summary", [*front, Heading("About this appendix"), Facts(facts)])]
    if works:
        sections += [
            Section("Inputs", [*equipment(works), *paths(works)], starts_page=True),
            Section("Method", list(_method(works))),
            Section("Results", list(results(works))),
        ]
    if maps:
        sections.append(
            Section("Contours", list(map(_contours, maps)), starts_page=not isinstance(maps[0], str))
        )
    if trains:
        sections.append(Section("Rail", list(rail(site, trains))))
    sections.append(Section("Signature", [signature(site.report)]))
    subject = listed(name for name, part in (("construction", works), ("rail", trains)) if part).capitalize()
    return Report(
        "Prediction appendix",
        site.name,
        f"{subject}, by the FTA method",
        sections,
        site.site.units == "metric",
    )


def _finding(site: Site, works: Document) -> Iterator[Block]:
    rows = works["predictions"]
    judged = counted(sum(bool(row["verdict"]) for row in rows), "comparison")
    doubts = list(_doubts(site, works))
    words = " ".join([*doubts, "These are predictions of the works alone, not measurements."])
    if over := [row["receptor"] for row in rows if row["verdict"] == "exceeded"]:
        text = f"Over a limit in {len(over):,} of {judged}, at {listed(over)}. {words}"
        yield Banner("Predicted to go over a limit", text, Tone.BAD)
    elif any(row["verdict"] for row in rows):
        headline = "Predicted to meet " + ("the limits, as far as can be told" if doubts else "every limit")
        yield Banner(
            headline, f"Under or at the limit in {judged}. {words}", Tone.DOUBT if doubts else Tone.GOOD
        )
    else:
        yield Banner("Predicted, but not judged", f"No level is held against a limit. {words}", Tone.PLAIN)
    advice = works["advice"]
    yield Paragraph(f"Assessment called for (FTA step 1): {advice['level']}; {advice['reason']}.")
    yield from nearest_limits(works)


def _doubts(site: Site, works: Document) -> Iterator[str]:
    if any(row["criterion"] and not row["verdict"] for row in works["predictions"]):
        yield "For some limits no prediction can be made."
    for medium in Medium:
        unknown = sum(not machine[medium.value] for machine in works["equipment"])
        if unknown and any(site.limits_at(receptor, medium) for receptor in site.receptors):
            yield f"The {medium} of {counted(unknown, 'machine')} is not known, and is left out."


def _rail_finding(trains: Document) -> Iterator[Block]:
    affected, every = sum(row["affected"] for row in trains["receptors"]), len(trains["receptors"])
    text = f"Affected means a future Ldn from trains of {trains['threshold']:g} dBA or more, or a rise of 3 dB or more."
    headline = f"Rail: {affected:,} of {counted(every, 'receptor')} affected"
    yield Banner(headline, text, Tone.DOUBT if affected else Tone.PLAIN)


def _method(works: Document) -> Iterator[Block]:
    yield Facts(list(_EQUATIONS.items()))
    yield Paragraph(
        "D is the distance in feet, G the ground factor and n the vibration exponent.", is_small=True
    )
    yield Facts([(name, f"{words}.") for name, words in works["methods"].items()])
    yield Paragraph(
        "Each limit is held against the worst window in its own hours and dates. Phases that share a window are"
        " added, and shown where that gives more than either alone. The FTA's annoyance limits apply indoors, and no"
        " loss or gain is added for the building."
    )


def _contours(levels: LevelMap | str) -> Block:
    if isinstance(levels, str):
        return Paragraph(f"None are drawn: {levels}.")
    from monitor.reports import plots
    from monitor.reports.contours import contour_figure

    return plots.picture(lambda: contour_figure(levels), f"Contours of predicted {levels.label}.")
