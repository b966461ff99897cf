"""The prediction appendix's tables for construction."""

import math
from collections.abc import Iterator, Sequence

from monitor.compliance.metrics import metric_named
from monitor.planning.cases import LMAX_SUM
from monitor.reports.document import (
    Block,
    Heading,
    Number,
    Paragraph,
    Row,
    Status,
    Table,
    Tone,
    listing,
)
from monitor.reports.words import days_words
from monitor.results import Document

_MOST_ROWS, _MOST_ON_FRONT = 400, 16
_PREDICTION_HEADINGS = (
    *("Phase", "Receptor", "Measure", "Level", "Limit", "Unit", "Result", "Criterion", "Method"),
    "Main source, and notes",
)
_VERDICTS = {"exceeded": Status("Over", Tone.BAD), "compliant": Status("Meets", Tone.GOOD)}


def level(value: float | None, unit: str = "") -> Number | None:
    return None if value is None else Number(value, {"in/s": 4, "mm/s": 3, "ratio": 2}.get(unit, 1))


def _measure(row: Document) -> str:
    label = {LMAX_SUM: "Sum of Lmax", "lmax": "Lmax"}.get(row["metric"]) or metric_named(row["metric"]).label
    return f"{label}, {row['period']}" if row.get("period") else label


def titled_table(title: str, sheet: str, headings: Sequence[str], rows: Sequence[Row]) -> Iterator[Block]:
    """A long one is cut on the page, where rows that are over a limit are the last to go."""
    if not rows:
        return
    yield Heading(title)
    is_over = [_VERDICTS["exceeded"] in row for row in rows]
    which = "that are over a limit or come first" if any(is_over) else "that come first"
    yield listing(sheet, Table(headings, rows), is_over, which, _MOST_ROWS)


def _timetable(machine: Document) -> str:
    dates = (f"{word} {machine[word]}" for word in ("from", "to") if machine[word])
    return "\n".join(
        filter(None, [f"{machine['hours']} {days_words(machine['days'])}".strip(), " ".join(dates)])
    )


def _source(figures: Document) -> str:
    doubt = "" if figures.get("confirmed", True) else "; unconfirmed"
    estimate = f"; {figures['estimated']} estimated" if figures.get("estimated") else ""
    return f"{figures['table']}: {figures['entry']}{doubt}{estimate}"


def equipment(works: Document) -> Iterator[Block]:
    machines, length, velocity = works["equipment"], works["units"]["length"], works["units"]["velocity"]
    rows: list[Row] = [
        (each["phase"], each["machine"], each["count"], _timetable(each), each["days_on_site"])
        for each in machines
    ]
    yield from titled_table(
        "Machines and their hours", "Machines", ("Phase", "Machine", "Count", "At work", "Days on site"), rows
    )
    headings: Sequence[str] = (
        "Phase",
        "Machine",
        "Lmax, dBA",
        f"At, {length}",
        "Usage",
        "Usage from",
        "Source",
    )
    rows = [
        (
            each["phase"],
            each["machine"],
            level(n["lmax"]),
            level(n["distance"]),
            level(n["usage"], "ratio"),
            n["usage_from"],
            _source(n),
        )
        for each in machines
        if (n := each["noise"])
    ]
    yield from titled_table("Noise sources", "Noise sources", headings, rows)
    headings = ("Phase", "Machine", f"PPV, {velocity}", "VdB", f"At, {length}", "Source")
    rows = [
        (
            each["phase"],
            each["machine"],
            level(v["ppv"], velocity),
            level(v["vdb"]),
            level(v["distance"]),
            _source(v),
        )
        for each in machines
        if (v := each["vibration"])
    ]
    yield from titled_table("Vibration sources", "Vibration sources", headings, rows)


def paths(works: Document) -> Iterator[Block]:
    headings = (
        "Receptor",
        "Phase",
        "Machine",
        f"Distance, {works['units']['length']}",
        "G",
        "Shielding, dB",
        "n",
    )
    rows = [
        (
            *(path[key] for key in ("receptor", "phase", "machine")),
            level(path["distance"]),
            level(path["ground_factor"], "ratio"),
            level(path["shielding_db"]),
            level(path["vibration_exponent"]),
        )
        for path in works.get("paths", ())
    ]
    yield from titled_table("From each machine to each receptor", "Paths", headings, rows)


def results(works: Document) -> Iterator[Block]:
    predictions, length = works["predictions"], works["units"]["length"]
    rows = [_prediction_row(row) for row in predictions]
    yield from titled_table("Predicted levels", "Predictions", _PREDICTION_HEADINGS, rows)
    headings: Sequence[str] = (
        *_PREDICTION_HEADINGS[:3],
        "Criterion",
        "Cut, dB",
        f"Move back, {length}",
        "Hours of use",
        "Barrier",
    )
    rows = [_remedy_row(row, length) for row in predictions if row["remedy"]]
    yield from titled_table("To meet each limit, any one of", "Remedies", headings, rows)
    rows = [
        (row["phase"], _measure(row), level(row["threshold"]), row["criterion"], level(row["distance"]))
        for row in works["distances"]
    ]
    headings = ("Phase", "Measure", "Level, dBA", "Criterion", f"Distance, {length}")
    yield from titled_table(
        "Distance to each level, with the machines together and unshielded", "Distances", headings, rows
    )
    rows = [
        (
            row["phase"],
            row["machine"],
            level(row["threshold"], row["unit"]),
            row["unit"],
            row["criterion"],
            level(row["exponent"]),
            level(row["distance"]),
        )
        for row in works["safe_distances"]
    ]
    headings = ("Phase", "Machine", "Level", "Unit", "Criterion", "n", f"Distance, {length}")
    yield from titled_table("Safe distance for vibration", "Safe distances", headings, rows)


def nearest_limits(works: Document) -> Iterator[Block]:
    def excess_db(row: Document) -> float:
        value, limit = float(row["value"]), float(row["limit"])
        return 20 * math.log10(max(value, 1e-9) / limit) if "/" in row["unit"] else value - limit

    judged = sorted((row for row in works["predictions"] if row["verdict"]), key=excess_db, reverse=True)
    nearest: dict[tuple[str, bool], Document] = {}
    for row in judged:
        nearest.setdefault((row["receptor"], row["unit"] == "dBA"), row)
    if nearest:
        yield Heading("Nearest to a limit, or furthest over it")
        rows = [_prediction_row(row)[:8] for row in nearest.values()]
        yield Table(_PREDICTION_HEADINGS[:8], rows[:_MOST_ON_FRONT])
        if len(rows) > _MOST_ON_FRONT:
            yield Paragraph("The other receptors are under Results.", is_small=True)


def _prediction_row(row: Document) -> Row:
    shares = [
        each["machine"] + ("" if each["percent"] is None else f" {each['percent']:.0f}\N{NO-BREAK SPACE}%")
        for each in row.get("shares", ())[:1]
    ]
    result = _VERDICTS.get(row["verdict"]) or (
        Status("Not predicted", Tone.DOUBT) if row["criterion"] else None
    )
    return (
        row["phase"],
        row["receptor"],
        _measure(row),
        *(level(row[key], row["unit"]) for key in ("value", "limit")),
        row["unit"],
        result,
        row["criterion"],
        row["method"],
        "; ".join(filter(None, [*shares, row["note"]])),
    )


def _remedy_row(row: Document, length: str) -> Row:
    remedy = row["remedy"]
    barrier = "Not by a barrier" if row["unit"] == "dBA" else None
    if remedy["barrier_height"] is not None:
        height, away = remedy["barrier_height"], remedy["barrier_distance"]
        barrier = f"{height:g} {length} high, {away:g} {length} from the receptor"
    figures = level(remedy["cut_db"]), level(remedy["setback"]), level(remedy["hours_of_use"], "ratio")
    return row["phase"], row["receptor"], _measure(row), row["criterion"], *figures, barrier
