"""`leqd compare`: measured against predicted."""

from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.arguments import (
    FromOption,
    SiteArgument,
    StationOption,
    ToOption,
    chosen_stations,
    open_record,
    parsed,
    span_option,
)
from monitor.cli.output import Format, FormatOption, print_json, print_rows, say

if TYPE_CHECKING:
    from monitor.store.store import Store


def compare(
    site_file: SiteArgument,
    station: StationOption = None,
    first: FromOption = None,
    last: ToOption = None,
    distance: Annotated[
        list[str] | None,
        typer.Option(
            metavar="EVENT=LENGTH", help='An event\'s surveyed distance, like "17=42 ft". May be repeated.'
        ),
    ] = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Bias and spread against the prediction by phase, and the site's own vibration law."""
    from monitor.comparison import differences_by_phase, event_points, site_law_document

    with open_record(site_file) as (site, store):
        span, stations = span_option(site.calendar, first, last), chosen_stations(site, station)
        phases = [row for each in stations for row in differences_by_phase(store, each, span)]
        points = event_points(store, stations, span)
        if distance:
            points["surveyed events"] = [
                parsed("--distance", lambda text: _surveyed(store, text), each) for each in distance
            ]
    laws = [site_law_document(*each) for each in points.items()]
    if output_format is Format.JSON:
        print_json({"phases": phases, "site_laws": laws})
        return
    print_rows("windows with a prediction", phases, output_format)
    if laws and output_format is Format.CSV:
        say("The site's vibration laws are left out of CSV; the table and JSON have them.")
    elif laws:
        print("\nPPV = K (25 ft / D)^n. 95 % of events stay under the upper line.\n")
        print_rows("site laws", laws, output_format, brief=[key for key in laws[0] if key != "upper_line"])


def _surveyed(store: "Store", text: str) -> tuple[float, float]:
    from drivers.readings import Flag
    from drivers.units import length_m

    number, _, length = text.partition("=")
    stored = store.events.by_id(int(number)) if number.strip().isdecimal() and len(number) < 18 else None
    if stored is None or stored.event.highest_axis is None:
        raise ValueError(f'{text!r} names no event; write it like "17=42 ft", with an id from `leqd events`')
    if (metres := length_m(length)) <= 0:
        raise ValueError(f"{text!r}: a distance must be above zero")
    if flags := stored.event.flags:
        say(
            f"Event {int(number)} is flagged {', '.join(Flag.names(flags))}, so its PPV and the law may be low."
        )
    return metres, stored.event.summary.axes[stored.event.highest_axis].ppv_mm_s or 0
