"""Reading a contact matrix that a user pastes or uploads."""

import re
from collections.abc import Sequence

import numpy as np

from epidash.aliases import Floats
from epidash.data import numerals
from epidash.data.choices import Choices, folded
from epidash.data.files.decoding import decode
from epidash.data.files.opening import is_packed, open_table
from epidash.data.previews import empty_preview
from epidash.data.tables import FileLimits, Table, grid_of
from epidash.errors import ScenarioError
from epidash.text import brief_list, tr

_LIMITS = FileLimits(megabytes=2, unpacked_megabytes=8, rows=2000)  # it is read while the page waits
_PLACES_IN_R = re.compile(rb"\[,[0-9]+\]|\[[0-9]+,\]")
_NESTED_LISTS = re.compile(r"(?:[\w.]+\()?\[ ?\[(.*)\][ ,]{0,3}\]\)?")  # as Python, NumPy and JSON write it


def _table(data: bytes) -> Table:
    is_text = not is_packed(data) and len(data) <= _LIMITS.megabytes * 2**20
    if is_text and (lists := _NESTED_LISTS.fullmatch(" ".join(decode(data, "", []).split()))):
        rows = (re.split("[ ,]+", row.strip(" ,")) for row in re.split(r"\][ ,]{0,3}\[", lists[1]))
        return Table(grid_of(enumerate(rows, start=1), _LIMITS))
    data = _PLACES_IN_R.sub(b"", data) if is_text else data
    return open_table(data, Choices(), _LIMITS, lambda _: True, empty_preview())


def _are_labels(cells: list[str], members: Sequence[str]) -> bool:
    """One word among numbers is a slip, and no label."""
    starts = [re.split("[-+]", each)[0] for each in members]
    words = sum(bool(each) and not numerals.is_number(each) for each in cells)
    return 2 * words > len(cells) or cells in (starts, list(members))


def _order(labels: list[str] | None, members: Sequence[str], notes: list[str]) -> list[int]:
    """Where each member stands."""
    wanted, given = ([folded(each.replace("–", "-")) for each in own] for own in (members, labels or ()))
    if len(set(wanted)) == len(wanted) and sorted(given) == sorted(wanted):
        return [given.index(each) for each in wanted]
    if labels:
        message = tr(
            "The labels {labels} are taken as {members}, in that order.",
            labels=brief_list((each[:20] for each in labels), 4),
            members=brief_list(members, 4),
        )
        notes += [] if message in notes else [message]
    return list(range(len(members)))


def read_matrix(data: bytes, members: Sequence[str], notes: list[str]) -> Floats:
    """With a row and a column for each member. It may have labels above it and on its left."""
    table, count = _table(data), len(members)
    if len(table) * table.width > 4 * (count + 1) ** 2 + 1000:
        raise _wrong_shape(len(table), table.width, members)
    rows = [table.row(index) for index in range(len(table))]
    lines = table.lines
    while (
        len(rows) > count + 1 and sum(map(bool, rows[0])) == 1 and not any(map(numerals.is_number, rows[0]))
    ):
        rows, lines = rows[1:], lines[1:]  # a title
    filled = [column for column in range(table.width) if any(row[column] for row in rows)]
    rows = [[row[column] for column in filled] for row in rows]
    has_corner = len(rows) == len(rows[0]) > count and not numerals.is_number(rows[0][0])
    top = int(has_corner or (len(rows) != count and _are_labels([each for each in rows[0] if each], members)))
    left = int(has_corner or (len(rows[0]) != count and _are_labels([row[0] for row in rows[top:]], members)))
    body, lines = [row[left:] for row in rows[top:]], lines[top:]
    if (len(body), len(rows[0]) - left) != (count, count):
        raise _wrong_shape(len(body), len(rows[0]) - left, members)
    texts = [cell for row in body for cell in row]
    for place, text in enumerate(texts):
        if not numerals.is_number(text):
            message = tr(
                "Line {line}, column {column}: a number is missing. Write 0 for no contacts.",
                line=lines[place // count],
                column=filled[place % count + left] + 1,
            )
            raise ScenarioError("matrix", message)
    values = numerals.parse_column(
        texts, np.arange(len(texts)), lines.repeat(count), _decimal(texts), tuple, notes
    )
    if (wrong := np.flatnonzero(~((values >= 0) & (values < 1e300)))).size:
        message = tr(
            "Line {line}: {value} is no number of contacts. Each must be 0 or more.",
            line=lines[wrong[0] // count],
            value=texts[wrong[0]][:20],
        )
        raise ScenarioError("matrix", message)
    heads = [each for each in rows[0] if each][-count:] if top else None
    sides = [row[0] for row in rows[top:]] if left else None
    heads, sides = (each if each and len(each) == count else None for each in (heads, sides))
    notes += table.notes
    return values.reshape(count, count)[_order(sides or heads, members, notes)][
        :, _order(heads or sides, members, notes)
    ]


def _decimal(texts: list[str]) -> str:
    """Nobody has a thousand contacts, so 2.522 and 2,522 are both under three."""
    marks = {mark for text in texts for mark in ".," if mark in text}
    return "" if len(marks) > 1 else "comma" if "," in marks else "point"


def _wrong_shape(rows: int, columns: int, members: Sequence[str]) -> ScenarioError:
    message = tr(
        "This matrix has {rows} rows and {columns} columns of numbers. The model needs {count} of each, for {members}.",
        rows=rows, columns=columns, count=len(members), members=brief_list(members, 6),
    )  # fmt: skip
    return ScenarioError("matrix", message)
