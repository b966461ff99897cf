"""The limits that files are judged by: a station's in a site file, or presets named on the command line."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InputError
from monitor.cli.arguments import parsed
from monitor.cli.output import say

if TYPE_CHECKING:
    from monitor.compliance.limits import Limit, Medium, Rulebook

LandUseOption = Annotated[
    str | None,
    typer.Option(
        metavar="USE", help="Apply the FTA criteria for residential, commercial or industrial land."
    ),
]
AmbientOption = Annotated[
    float | None,
    typer.Option(metavar="DB", min=1, max=120, help="Allow homes ambient + 10 dB where this is over 65."),
]
ShiftOption = Annotated[
    str | None, typer.Option(metavar="HOURS", help="Pin Leq(8h) to a shift, like 07:00-15:00.")
]
BuildingOption = Annotated[
    str | None,
    typer.Option(metavar="CATEGORY", help="Apply the FTA damage criterion for category I, II, III or IV."),
]
CriteriaOption = Annotated[
    list[str] | None,
    typer.Option(metavar="PRESET", help="Apply just these presets, like usbm-drywall. May be repeated."),
]
SiteOption = Annotated[
    Path | None, typer.Option("--site", metavar="SITE", help="Take the limits from a site file.")
]


@dataclass(frozen=True)
class Criteria:
    land_use: str | None = None
    ambient_ldn: float | None = None
    shift: str | None = None
    building: str | None = None
    criteria: list[str] | None = None

    def refuse_beside_site(self) -> None:
        for name, value in vars(self).items():
            if value:
                raise InputError(f"--{name.replace('_', '-')} does not go with --site, which sets the limits")

    def rulebook(self, medium: "Medium", timezone: str) -> "Rulebook":
        from monitor.compliance.limits import Medium, Rulebook
        from monitor.compliance.periods import Calendar
        from monitor.settings.words import parse_hours

        limits = self._noise_limits() if medium is Medium.NOISE else self._vibration_limits()
        if not limits:
            options = "--land-use" if medium is Medium.NOISE else "--building or --criteria"
            say(f"No {medium} limits apply: give {options}, or --site and --station, for verdicts.")
        calendar = Calendar(
            timezone, shift=parsed("--shift", parse_hours, self.shift) if self.shift else None
        )
        return Rulebook(calendar, tuple(limits), medium=medium)

    def _noise_limits(self) -> list["Limit"]:
        """Not by way of a Receptor, since loading pydantic would slow `leqd assess`."""
        from monitor.compliance.noise_presets import NOISE_PRESETS, LandUse, noise_preset
        from monitor.settings.words import choose

        names = [
            parsed("--criteria", lambda word: choose(word, NOISE_PRESETS), name)
            for name in self.criteria or []
        ]
        if self.land_use is None:
            if names or self.ambient_ldn:
                raise InputError("the FTA's noise criteria need --land-use")
            return []
        use = LandUse(parsed("--land-use", lambda word: choose(word, LandUse), self.land_use))
        return [
            limit
            for name in dict.fromkeys(names or NOISE_PRESETS)
            for limit in noise_preset(name, use, self.ambient_ldn)
        ]

    def _vibration_limits(self) -> list["Limit"]:
        from pydantic import ValidationError

        from monitor.settings.load import cause_of
        from monitor.settings.receptors import Receptor

        keys = {"land_use": self.land_use, "building": self.building, "criteria": self.criteria or None}
        try:
            receptor = Receptor.model_validate({"id": "here", **keys})
        except ValidationError as invalid:
            error = invalid.errors()[0]
            option = str(error["loc"][0]).replace("_", "-") if error["loc"] else "criteria"
            hint = "" if error["loc"] else "; that is set in a site file, or by --building or --land-use"
            raise InputError(f"--{option}: {cause_of(error)}{hint}") from None
        for caution in receptor.cautions:
            say(caution)
        return receptor.vibration_limits()
