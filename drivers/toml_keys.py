"""Writes the keys of a `[[station]]` block, for a device that was found or is simulated."""

import json
from collections.abc import Mapping


def toml_keys(**keys: object) -> str:
    """A line for each text, number or table of them. A key that is None is left out."""
    return "".join(f"{_pair(key, value)}\n" for key, value in keys.items() if value is not None)


def _pair(key: str, value: object) -> str:
    if isinstance(value, Mapping):
        return f"{key} = {{ {', '.join(_pair(*each) for each in value.items())} }}"
    return f"{key} = {json.dumps(value, ensure_ascii=False)}"
