"""Which level a column's title says that it holds."""

import re
from enum import IntEnum

from drivers.files.tables.words import title_words, words


class Claim(IntEnum):
    """How surely a title names the interval's LAeq, best first."""

    LAEQ = 0
    LEQ = 1
    LEVEL = 2
    UNKNOWN = 3


# A maximum whose title does not say Fast or Slow.
PLAIN_MAXIMUM = "lmax"

_NOT_LAEQ = (
    (r"\b(?:l ?[bczu] ?[fsi]?(?:eq.*|max|min|pk|peak|e)?|(?:db)+ ?[bcz]|l?eq ?[bcz]|lp[cz]|[cz]|lleq)\b"
     r"|\b(?:db ?)?lin(?:ear)?\b|unweighted|\bflat\b|\b[cz]weight", "is not A-weighted"),
    (r"max|min(?:imum)?\b|peak|pk\b|\blmx\b|\blmn\b", "is a maximum, minimum or peak"),
    (r"\bl ?a?[fsn]? ?\d|percentile|histogram", "is a percentile level"),
    (r"\b(?:sel|la?e|la?dn|la?den|dnl|cnel|laieq|laft.*|lepd|lex|twa|dose)\b", "is another kind of level"),
    (r"\b(?:prev|running|cumulative|moving|rolling|limit|threshold)\b", "is not the level of one interval"),
    (r"hz\b|\b1 [13]\b|octave|eq (?:a )?\d\d|^[\d ]+k?$", "is one frequency band"),
    (r"\b(?:ppv|vdb|mm s|in s|temp(?:erature)?|wind|humidity|batt(?:ery)?|volt.*)\b", "is not a sound level"),
)  # fmt: skip
_TOTAL_OR_SETTING = (
    r"\b(?:totals?|overall|cum|cumul|accumulated|daily|background|bg|residual|baseline|predicted"
    r"|trig(?:ger)?|alert|alarm|action|warning|criteri(?:on|a)|target|allowed|permitted|set ?point)\b"
)
_A_WEIGHTED = r"\b(?:la[fs]?|la ?eqt?|(?:db)+ ?a|leqa|lpa|a)\b"
# With Fast and Slow cut to their initials, and an A taken out.
_OTHER_LEVELS = {
    "lceq": "lceq|leqc|c[fs]?leq",
    "lzeq": "lzeq|leqz|z[fs]?leq",
    "lafmax": "f?lfmax|f?l?maxf|fl?max",
    "lafmin": "f?lfmin|f?l?minf|fl?min",
    "lasmax": "s?lsmax|s?l?maxs|sl?max",
    "lcpeak": "lc(?:peak|pk)(?:max)?|l(?:peak|pk)c",
    PLAIN_MAXIMUM: "l?max",
}


def is_total_or_setting(title: str) -> bool:
    """Such a column is read only if the user names it: "Total" may also mean all bands together."""
    return re.search(_TOTAL_OR_SETTING, title_words(title)) is not None


def objection(title: str) -> str | None:
    """Why a column with this title cannot be LAeq."""
    text = words(title)
    return next((cause for pattern, cause in _NOT_LAEQ if re.search(pattern, text)), None)


def claim(title: str) -> Claim:
    text = words(title)
    if re.search(r"la? ?eq", text):
        return Claim.LAEQ if says_a_weighted(title) else Claim.LEQ
    if re.search(r"\b(?:db|dba|decibels?|spl|la[fs]?|lpa?|value)\b|level|noise|sound", text):
        return Claim.LEVEL
    return Claim.UNKNOWN


def names_a_quantity(title: str) -> bool:
    return claim(title) < Claim.UNKNOWN or objection(title) is not None


def says_a_weighted(title: str) -> bool:
    return re.search(_A_WEIGHTED + "|laeq", words(title)) is not None


def is_per_interval(title: str) -> bool:
    """The XL2's mark for an interval's own value, as against the running one."""
    return "dt" in words(title).split()


def is_spot_level(title: str) -> bool:
    """A time-weighted level at one moment, such as SPL or LAF."""
    return claim(title) > Claim.LEQ and bool(re.search(r"\b(?:spl|la?[fs]|la|lpa?|inst\w*)\b", words(title)))


def other_level(title: str) -> str | None:
    """Which of SOUND_LEVELS, apart from LAeq, a title names; or PLAIN_MAXIMUM."""
    text = re.sub(r"\bdt\b|\b(?:db)+(?=[acz]?\b)", "", words(title))
    text = re.sub(r"\b(?:(f)ast|(s)low)\b", r"\1\2", text)
    text = re.sub(r"\ba\b|(?<=\bl)a|(?<=max)a\b| ", "", text)
    if re.match("[fs]?l[cz]", text.lstrip("cz")):
        # The weighting is in the name, so a unit, or a profile's Fast or Slow, adds nothing.
        text = re.sub(r"^[cz]?[fs]?l([cz])(.*?)\1?$", r"l\1\2", text)
    return next((name for name, pattern in _OTHER_LEVELS.items() if re.fullmatch(pattern, text)), None)
