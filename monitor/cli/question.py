"""The site that a one-line question stands for."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from drivers.errors import InputError

if TYPE_CHECKING:
    from monitor.settings.site import Site

_HOURS = "07:00-15:00"


def question_site(machines: Sequence[str], distances: Sequence[str], options: Mapping[str, str]) -> "Site":
    """One phase that runs every day, and a receptor at each distance."""
    from pydantic import ValidationError

    from monitor.settings.load import cause_of, location_of
    from monitor.settings.site import Site

    def picked(*keys: str) -> dict[str, Any]:
        return {key: options[key] for key in keys if key in options}

    if machines[0].lower().endswith(".toml"):
        raise InputError("--distance goes with machines' names; a site file has its own distances")
    is_metric = distances[0].lower().strip(" .").endswith(("m", "metres", "meters", "metre", "meter"))
    equipment = []
    for text in machines:
        name, has_level, level = text.partition("=")
        equipment.append(
            {"name": name, **picked("usage"), **({"lmax": level} if has_level else picked("table"))}
        )
    receptor = picked("land_use", "building", "shielding")
    document = {
        "site": {
            "name": "Question",
            "timezone": "UTC",
            "units": "metric" if is_metric else "us",
            **picked("ground"),
        },
        "receptor": [{"id": text or "-", "distance": text, **receptor} for text in dict.fromkeys(distances)],
        "phase": [{"name": "work", "hours": options.get("hours", _HOURS), "equipment": equipment}],
    }
    try:
        return Site.model_validate(document)
    except ValidationError as invalid:
        error = invalid.errors()[0]
        key = str(location_of(error)[-1])
        place = "a level " if key == "lmax" else ""
        if key in (*options, "distance"):
            place = f"--{key.replace('_', '-')}: "
        cause = cause_of(error).replace(
            "needs 'lmax'", "is written with its dBA at 50 ft, like 'Haul truck=88'"
        )
        raise InputError(place + cause) from None
