"""JSON with arrays in it, as bytes with a checksum. Nothing stored is ever unpickled."""

import json
import struct
import zlib
from typing import Any

import numpy as np

_HEADER = struct.Struct("<IQ")  # checksum of the rest, length of the JSON
_ARRAY = "\0array"  # no validated document has such a key


def encode(value: Any) -> bytes:
    buffers: list[Any] = []

    def set_aside(item: object) -> object:
        if isinstance(item, np.generic):
            return item.item()
        if not (isinstance(item, np.ndarray) and item.dtype.kind in "fiub"):
            raise TypeError(f"cannot store {type(item).__name__}")
        buffers.extend([np.ascontiguousarray(item).reshape(-1).view(np.uint8), bytes(-item.nbytes % 8)])
        return {_ARRAY: [item.dtype.str, item.shape]}

    text = json.dumps(value, default=set_aside, separators=(",", ":")).encode()
    text += b" " * (-(len(text) + _HEADER.size) % 8)  # keeps the arrays aligned
    checksum = 0
    for part in (text, *buffers):
        checksum = zlib.crc32(part, checksum)
    return b"".join([_HEADER.pack(checksum, len(text)), text, *buffers])


def decode(data: bytes | None) -> Any:
    """The value, with read-only arrays. A missing or damaged entry gives None."""
    if data is None or len(data) <= _HEADER.size:
        return None
    checksum, length = _HEADER.unpack_from(data)
    if checksum != zlib.crc32(memoryview(data)[_HEADER.size :]):
        return None
    offset = _HEADER.size + length

    def restore(fields: dict[str, Any]) -> Any:
        nonlocal offset
        if _ARRAY not in fields:
            return fields
        dtype, shape = fields[_ARRAY]
        array = np.frombuffer(data, dtype, int(np.prod(shape)), offset).reshape(shape)
        offset += array.nbytes + -array.nbytes % 8
        return array

    try:
        return json.loads(data[_HEADER.size : offset], object_hook=restore)
    except (ValueError, TypeError):
        return None
