"""Reading the files that a command names, and printing its result."""

import sys

import orjson

from epidash.public.sources import bytes_of


def read_file(name: str, field: str) -> bytes:
    return bytes_of(sys.stdin.buffer if name == "-" else name, field)


def print_result(value: object) -> None:
    options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE
    sys.stdout.buffer.write(value.encode() if isinstance(value, str) else orjson.dumps(value, option=options))
    sys.stdout.flush()
