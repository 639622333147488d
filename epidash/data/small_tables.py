"""Tables of a few numbers, as people paste them: from a spreadsheet, or as R, NumPy and pandas print them."""

import re
from dataclasses import dataclass

import numpy as np

from epidash.aliases import Floats
from epidash.data import numerals
from epidash.data.age_labels import as_single_words, as_written
from epidash.data.choices import Choices
from epidash.data.files.decoding import decode
from epidash.data.files.opening import is_packed, open_table
from epidash.data.previews import empty_preview
from epidash.data.tables import FileLimits, Table, grid_of
from epidash.data.words import TOTALS, Words, words_of
from epidash.errors import ScenarioError
from epidash.text import tr

_LIMITS = FileLimits(megabytes=2, unpacked_megabytes=8, rows=5000)  # It is read while the page waits.
_MOST_CELLS = 100_000
_NESTED_LISTS = re.compile(r"(?:[\w.]+\()?\[ ?\[(.*)\][ ,]{0,3}\]\)?")  # as Python, NumPy and JSON write it
_LIST = re.compile(r"(?:[\w.]+\()?\[([^][]*)\]\)?|c\(([^()]*)\)")
_PLACE_IN_AN_R_MATRIX = re.compile(r"\[,([0-9]+)\]|\[([0-9]+),\]")
_PLACE_IN_AN_R_VECTOR = re.compile(r"^ *\[[0-9]+\] ", re.MULTILINE)
_PANDAS_MARKS = re.compile(r" +\\$|^(?:Name: .*)?dtype: \w+$|^\[\d+ rows x \d+ columns\]$", re.MULTILINE)
_ALL = Words("all alle tous todos tutti overall все")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def numbers(self) -> int:
        return sum(map(numerals.is_number, self.cells))


def _table(data: bytes, notes: list[str]) -> Table:
    if is_packed(data) or len(data) > _LIMITS.megabytes * 2**20:
        return open_table(data, Choices(), _LIMITS, lambda _: True, empty_preview())
    text = "\n".join(decode(data, "", notes).splitlines())
    one_line = " ".join(text.split())
    if lists := _NESTED_LISTS.fullmatch(one_line):
        return _table_of_lists(re.split(r"\][ ,]{0,3}\[", lists[1]))
    if (single := _LIST.fullmatch(one_line)) and "{" not in one_line:
        return _table_of_lists([single[1] or single[2] or ""])
    if _PLACE_IN_AN_R_VECTOR.match(text.lstrip("\n")):
        return _table_of_lists([" ".join(_PLACE_IN_AN_R_VECTOR.sub("", text).split())])
    text = _PLACE_IN_AN_R_MATRIX.sub(lambda place: f"V{place[1] or place[2]}", text)
    text = as_single_words(_PANDAS_MARKS.sub("", text))
    return open_table(text.encode(), Choices(encoding="utf-8"), _LIMITS, lambda _: True, empty_preview())


def _table_of_lists(lists: list[str]) -> Table:
    rows = (re.split("[ ,]+", each.strip(" ,")) for each in lists)
    return Table(grid_of(enumerate(rows, start=1), _LIMITS))


def rows_of(data: bytes, field: str, notes: list[str]) -> list[Row]:
    table = _table(data, notes)
    if len(table) * table.width > _MOST_CELLS:
        raise ScenarioError(
            field, tr("This table has over {most} cells, which is too many here.", most=_MOST_CELLS)
        )
    notes += table.notes
    return [
        Row(int(table.lines[index]), list(map(as_written, table.row(index)))) for index in range(len(table))
    ]


def aligned_names(names: list[str]) -> list[str]:
    """R and pandas print no name above the rows' numbers, so their header stands one cell too far left."""
    if names and all(names[:-1]) and not names[-1]:
        return ["", *names[:-1]]
    return names


def names_a_total(text: str) -> bool:
    words = words_of(text)
    return (
        bool(words)
        and not re.search("[0-9]", text)
        and (words[0] in TOTALS or words[-1] in TOTALS or words[0] in _ALL)
    )


def numbers_in(texts: list[str], lines: list[int], notes: list[str]) -> Floats:
    """No number here reaches a thousand, so 2.522 and 2,522 are both under three."""
    marks = {mark for text in texts for mark in ".," if mark in text}
    decimal = ""
    if len(marks) < 2:
        decimal = "comma" if "," in marks else "point"
    return numerals.parse_column(texts, np.arange(len(texts)), np.array(lines), decimal, tuple, notes)
