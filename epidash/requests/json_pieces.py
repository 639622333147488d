"""JSON a piece at a time, for results too large to write while others wait."""

from collections.abc import Iterator

import numpy as np
import orjson

from epidash.aliases import Array

_PIECE = 20_000  # numbers, which take about a millisecond


def to_json(value: object) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)


def _rows_in_a_piece(value: Array | list[object]) -> int:
    return (
        max(1, _PIECE // max(1, value.shape[1]))
        if isinstance(value, np.ndarray) and value.ndim == 2
        else _PIECE
    )


def json_pieces(value: object) -> Iterator[bytes]:
    """Joined, they equal `to_json(value)`."""
    if isinstance(value, dict) and value:
        for index, (key, item) in enumerate(value.items()):
            yield (b"," if index else b"{") + to_json(key) + b":"
            yield from json_pieces(item)
        yield b"}"
    elif isinstance(value, np.ndarray | list) and len(value) > (step := _rows_in_a_piece(value)):
        for start in range(0, len(value), step):
            yield (b"," if start else b"[") + to_json(value[start : start + step])[1:-1]
        yield b"]"
    else:
        yield to_json(value)
