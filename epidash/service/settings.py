"""Settings, each read from the environment variable EPIDASH_<NAME>."""

import os
from dataclasses import dataclass, field, fields
from typing import Any

from epidash.errors import refuse


def _setting(default: Any, meaning: str) -> Any:
    return field(default=default, metadata={"meaning": meaning})


@dataclass(frozen=True)
class Settings:
    cache_mb: int = _setting(512, "Memory for cached results in each process, in MB")
    max_body_mb: int = _setting(128, "Largest HTTP request body, in MB")

    @classmethod
    def from_environment(cls) -> "Settings":
        values: dict[str, Any] = {}
        for each in fields(cls):
            variable = f"EPIDASH_{each.name.upper()}"
            if text := os.environ.get(variable, "").strip():
                values[each.name] = whole_number(text, variable) if each.type is int else text
        return cls(**values)


def whole_number(text: str, variable: str) -> int:
    if not (text.isascii() and text.isdigit()):
        raise refuse(variable, text, "a whole number, 0 or more")
    return int(text)
