"""Station keys that several meters' drivers have."""

from collections.abc import Iterable
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator


def any_case(words: Iterable[str]) -> BeforeValidator:
    """Takes these words in any letter case, as the rest of the site file does. Others pass on unchanged."""
    by_lower = {word.lower(): word for word in words}
    return BeforeValidator(lambda given: by_lower.get(str(given).strip().lower(), given))


def _require_a(weighting: str) -> str:
    if weighting.strip().upper() != "A":
        raise ValueError('limits are in dBA, so only an instrument that is known to be on "A" can be used')
    return "A"


# The user's word for it, where the instrument cannot be asked.
AWeighting = Annotated[str, AfterValidator(_require_a)]
Detector = Annotated[Literal["fast", "slow"], any_case(["fast", "slow"])]
