"""Station keys that several meters' drivers have."""

from typing import Annotated, Literal

from pydantic import AfterValidator


def _require_a(weighting: str) -> str:
    if weighting.strip().upper() != "A":
        raise ValueError('limits are in dBA, so only an instrument that is known to be on "A" can be used')
    return "A"


# The user's word for it, where the instrument cannot be asked.
AWeighting = Annotated[str, AfterValidator(_require_a)]
Detector = Literal["fast", "slow"]
