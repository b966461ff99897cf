"""A column's title, reduced to the words that say what it holds."""

import re
import unicodedata
from functools import lru_cache

_PERIOD = (
    r"\d+(?:[.,]\d+)? ?(?:ms|s|secs?|seconds?|m|mn|mins?|minutes?|h|hrs?|hours?)(?![a-z])|re\.? ?20 ?.?pa"
)
# Svantek's channel, profile and kind of result. In "P1 (A, Lin)", Lin is the detector and not a weighting.
_SVANTEK_TAGS = r"\b(?:ch|p)[1-9]\b|\((?:th|sr)\)|(?<=\([abcz],) ?(?:lin|exp)\b"


@lru_cache(maxsize=1024)
def words(title: str) -> str:
    """In lower case with single spaces, and without punctuation or the averaging time."""
    text = unicodedata.normalize("NFKC", title).casefold().replace("_", " ")
    text = re.sub(f"{_PERIOD}|{_SVANTEK_TAGS}", " ", text)
    return " ".join(re.findall(r"[^\W_]+", text))


def title_words(title: str) -> str:
    """As `words`, with a title such as PeriodEnd taken apart."""
    return words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", title))
