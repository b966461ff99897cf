"""What a site was loaded from, held so that it can be loaded again after its files have changed."""

from dataclasses import dataclass, field
from pathlib import Path

from drivers.files.sheets import Sheet


@dataclass(frozen=True)
class Source:
    """Paths in `text` are relative to `folder`. `lists` go by the place that names them, like "receptor.0"."""

    folder: Path
    # Its variables are not filled in, but it may hold a secret in plain text.
    text: str = field(repr=False)
    lists: dict[str, Sheet] = field(default_factory=dict)
