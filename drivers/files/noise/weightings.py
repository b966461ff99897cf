"""What a table says of its weightings outside the level's title: in a column, or in the lines above."""

import re
from collections.abc import Iterable

from drivers.files.noise.titles import objection, says_a_weighted
from drivers.files.options import TimeWeighting
from drivers.files.tables.table import Table
from drivers.files.tables.words import words

# A cell that names what its row holds, such as dBC or LAeq, with its digits turned to 0.
_QUANTITY = re.compile(r"db ?[(\[]?[abcz][)\]]?|l[abcz](?:[fsi]|e|[fsi]?(?:eq|max|min|peak|pk|0).*)")
_OTHER_WEIGHTING_LABEL = re.compile(r"(?:db)? ?[(\[]?(?:[bcz]|lin|flat)[)\]]?|l[bcz](?:[fsi]?eq.*|[fsi])")
_LABEL_TITLES = ("units?", "(?:freq(?:uency)? )?weight(?:ing)?")

_SETTING = r"(?:weight(?:ing)?|filter|bewertung)\W+"
_OTHER_WEIGHTING = re.compile(
    _SETTING + r"(?:[bcz]|lin(?:ear)?|flat)\b|\bdb ?\(?[cz]\b|\b[cz].weight"
    r"|\b(?:mode|parameter|quantity|metric)\W+l[cz](?:eq|[fs]\b)",
    re.I,
)
_A_WEIGHTING = re.compile(_SETTING + r"a\b|\bdb ?\(?a\b|\ba.weight", re.I)
_TIME_WEIGHTING = re.compile(
    r"(?:time.weight(?:ing)?|response|detector)\W+(?:(f)(?:ast)?|(s)(?:low)?)\b", re.I
)


def is_label_title(title: str) -> bool:
    return any(re.fullmatch(pattern, words(title)) for pattern in _LABEL_TITLES)


def label_columns(table: Table, laeq: int, free: Iterable[int]) -> list[int]:
    """The nearest column of each kind: titled as a unit, titled as a weighting, or with cells such as dBC."""
    kinds = [
        [index for index, title in enumerate(table.titles) if re.fullmatch(pattern, words(title))]
        for pattern in _LABEL_TITLES
    ]
    if not says_a_weighted(table.titles[laeq]):
        kinds.append([index for index in free if _holds_labels(table, index)])
    # Of two that are as near, the one to the right: a unit follows its number.
    return [min(kind, key=lambda index: (abs(index - laeq), index < laeq)) for kind in kinds if kind]


def _holds_labels(table: Table, index: int) -> bool:
    shapes = set(table.shapes(index))
    is_setting = re.fullmatch("mode|filter|parameter|quantity|metric", words(table.titles[index]))
    return any(map(_QUANTITY.fullmatch, shapes)) or bool(is_setting and shapes & set("acz"))


def labels_another_weighting(shape: str) -> bool:
    return _OTHER_WEIGHTING_LABEL.fullmatch(shape) is not None


def labels_another_quantity(shape: str) -> bool:
    return bool(_QUANTITY.fullmatch(shape) and objection(shape))


def states_a_weighting(table: Table, laeq: int, label_indexes: list[int]) -> bool:
    """In the level's title or cells, in a column of labels, or above the table."""
    labels = [shape for index in label_indexes for shape in table.shapes(index)]
    return any(map(says_a_weighted, {table.titles[laeq], *labels})) or any(
        map(_A_WEIGHTING.search, [*table.header_lines(), *table.shapes(laeq)])
    )


def other_weighting_line(table: Table) -> str | None:
    return next(filter(_OTHER_WEIGHTING.search, table.header_lines()), None)


def time_weighting(table: Table) -> TimeWeighting | None:
    """Where the lines above the table name just one."""
    are_fast = {bool(match[1]) for match in _TIME_WEIGHTING.finditer("\n".join(table.header_lines()))}
    if len(are_fast) != 1:
        return None
    return "fast" if are_fast.pop() else "slow"
