"""The prediction appendix's tables for trains."""

from collections.abc import Iterator, Mapping, Sequence

from drivers.units import METRES_PER_FOOT
from monitor.planning.units import Units
from monitor.reports.document import (
    Block,
    Cell,
    Paragraph,
    Row,
    Status,
    Tone,
)
from monitor.reports.prediction_tables import level, titled_table
from monitor.results import Document
from monitor.settings.site import Site

_KM_PER_MILE = 5.28 * METRES_PER_FOOT


def rail(site: Site, trains: Document) -> Iterator[Block]:
    units, ldn = Units(site.site.units), f"Ldn {trains['threshold']:g}"
    yield Paragraph(
        "Each part of a train has a reference level, from the table named beside it, which is adjusted for speed,"
        " length, track, distance, ground and shielding. Ldn adds the pass-bys, with 10 dB more on those at night."
    )
    rows: list[Row] = [
        (
            f"{track.id} ({track.type})",
            train.name,
            level(train.speed * (_KM_PER_MILE if units.system == "metric" else 1)),
            train.locomotives,
            train.cars,
            *(f"{each.day:g} / {each.night:g}" for each in train.traffic.values()),
        )
        for track in site.tracks
        for train in track.trains
    ]
    headings = ("Track", "Train", "km/h" if units.system == "metric" else "mph", "Locomotives", "Cars")
    yield from titled_table("Trains", "Trains", (*headings, "Now, day / night", "Future, day / night"), rows)
    times = {"existing_ldn": "Ldn now", "future_ldn": "Future Ldn"}
    yield from _keyed(
        "Ldn from trains, dBA",
        "Rail receptors",
        trains["receptors"],
        {
            "track": "Track",
            "receptor": "Receptor",
            "distance": f"From track, {units.length}",
            "crossing_distance": f"From crossing, {units.length}",
            "ambient_ldn": "Ambient",
            **times,
            "increase_db": "Increase",
            "affected": "Affected",
        },
    )
    names = {"receptor": "Receptor", "train": "Train", "source": "Source", "lmax": "Lmax", "sel": "SEL"}
    yield from _keyed("One pass-by, dBA", "Pass-bys", trains["passbys"], {**names, **times, "table": "Table"})
    yield from _keyed(
        f"Receptors at {ldn} or more, and the distance to it in {units.length}",
        "Tracks",
        trains["tracks"],
        {
            "track": "Track",
            "receptors": "Receptors",
            "existing_count": "Now",
            "future_count": "Future",
            "up_3_db_count": "Up 3 dB",
            "existing_distance": "Distance now",
            "future_distance": "Future distance",
            "existing_distance_at_crossing": "Now, at a crossing",
            "future_distance_at_crossing": "Future, at a crossing",
        },
    )


def _keyed(title: str, sheet: str, rows: Sequence[Document], columns: Mapping[str, str]) -> Iterator[Block]:
    return titled_table(
        title, sheet, list(columns.values()), [[_cell(row[key]) for key in columns] for row in rows]
    )


def _cell(value: str | float | None) -> Cell:
    if isinstance(value, bool):
        return Status("Yes", Tone.DOUBT) if value else "No"
    return level(value) if isinstance(value, float) else value
