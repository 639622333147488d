"""Results share their parts with the cache, so a caller gets copies."""

from typing import Any

import numpy as np

_FIXED = {float, int, str, bool, type(None)}


def own_copy(value: Any) -> Any:
    """`copy.deepcopy` would take longer than a run."""
    if isinstance(value, dict):
        return {key: item if type(item) in _FIXED else own_copy(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(value) if value and isinstance(value[0], float) else list(map(own_copy, value))
    return value.copy() if isinstance(value, np.ndarray) else value
