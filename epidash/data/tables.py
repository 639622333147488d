"""Any file as a grid of text cells. Each distinct text is kept once, so it is also parsed once."""

import csv
import itertools
import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from epidash.aliases import Array, Json, Progress, no_progress
from epidash.data import workbooks
from epidash.data.choices import Choices
from epidash.data.decoding import decode
from epidash.errors import ScenarioError
from epidash.text import tr

_MOST_COLUMNS = 20_000
_CELLS_A_ROW = 40  # the limit on cells is this times the limit on rows
_END = "\x01end"
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")


@dataclass(frozen=True)
class FileLimits:
    megabytes: int = 128
    unpacked_megabytes: int = 512
    rows: int = 5_000_000


class Table:
    """Blank rows are left out. A cell is an index into `texts`, and 0 is the empty cell."""

    def __init__(self, rows: Iterable[tuple[int, Sequence[str]]], limits: FileLimits) -> None:
        raw: defaultdict[str, int] = defaultdict(itertools.count().__next__)
        raw[""]
        cells, lengths, lines, self.width = array("i"), array("i"), array("i"), 0
        for line, row in rows:
            if "".join(row).strip():
                cells.extend(map(raw.__getitem__, row))
                lengths.append(len(row))
                lines.append(line)
                self.width = max(self.width, len(row))
                if (
                    len(lines) > limits.rows
                    or self.width > _MOST_COLUMNS
                    or len(lines) * self.width > _CELLS_A_ROW * limits.rows
                ):
                    raise too_many_rows(limits)
        if not lines:
            raise ScenarioError("file", tr("The file is empty."))
        trimmed: defaultdict[str, int] = defaultdict(itertools.count().__next__)
        self._cells = np.fromiter(map(trimmed.__getitem__, map(str.strip, raw)), np.int32, len(raw))[
            np.frombuffer(cells, np.int32)
        ]
        self.texts, self.lines = list(trimmed), np.frombuffer(lines, np.int32)
        self.lengths = np.frombuffer(lengths, np.int32)
        self._starts = np.cumsum(self.lengths, dtype=np.int64) - self.lengths

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> list[str]:
        start, length = self._starts[index], self.lengths[index]
        return [self.texts[cell] for cell in self._cells[start : start + length]] + [""] * (
            self.width - length
        )

    def cells(self, rows: Array, columns: Array | int) -> Array:
        """The cells at `rows` and `columns`, which broadcast."""
        inside = columns < self.lengths[rows]
        return np.where(inside, self._cells[(self._starts[rows] + columns) * inside], 0)

    def distinct(self, cells: Array) -> tuple[list[str], Array]:
        """The different texts among the cells, and each cell's place in that list."""
        unique, places = np.unique(cells, return_inverse=True)
        return [self.texts[cell] for cell in unique.tolist()], places


def too_many_rows(limits: FileLimits) -> ScenarioError:
    most = {"rows": limits.rows, "columns": _MOST_COLUMNS, "cells": _CELLS_A_ROW * limits.rows}
    return ScenarioError(
        "file", tr("The table passes the limit of {rows} rows, {columns} columns or {cells} cells.", **most)
    )


def read_table(
    data: bytes, choices: Choices, limits: FileLimits, found: Json, progress: Progress = no_progress
) -> Table:
    """Adds to `found["notes"]`, and lists a workbook's sheets in `found["sheets"]`."""
    if len(data) > limits.megabytes * 2**20:
        raise ScenarioError("file", tr("This is larger than the limit of {most} MB.", most=limits.megabytes))
    if data.startswith(b"PK\x03\x04"):
        if workbooks.extent(data, limits.unpacked_megabytes) > _CELLS_A_ROW * limits.rows / 4:
            raise too_many_rows(limits)
        return Table(workbooks.rows(data, choices.sheet, found), limits)
    text = decode(data, choices.encoding, found["notes"])
    if max(text.count("\n"), text.count("\r")) > 2 * limits.rows:  # blank lines are allowed for
        raise too_many_rows(limits)
    return Table(_text_rows(text, progress), limits)


def _delimiter(text: str) -> str:
    """The one that splits the most lines into the same number of cells."""
    lines = [match[0] for match in itertools.islice(_LINE.finditer(text, 0, 2_000_000), 200)]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])) and declared[1] not in '"\r ':
        return declared[1]

    def agreement(delimiter: str) -> int:
        try:
            widths = Counter(
                len(row) for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            )
        except csv.Error:
            return 0
        return max((count for width, count in widths.items() if width > 1), default=0)

    # A comma may also be a decimal mark or part of a title, so it has to win clearly.
    scores = {
        delimiter: agreement(delimiter) * weight
        for delimiter, weight in (("\t", 1), (";", 1), ("|", 0.9), (",", 0.8), (" ", 0.3))
    }
    return max(scores, key=scores.__getitem__)


def _text_rows(text: str, progress: Progress) -> Iterator[tuple[int, list[str]]]:
    lines = itertools.chain((match[0] for match in _LINE.finditer(text)), [_END])
    reader, line, total = (
        csv.reader(lines, delimiter=_delimiter(text), skipinitialspace=True),
        1,
        text.count("\n") + 1,
    )
    try:
        for row in reader:
            if row == [_END]:
                return
            if not (row and row[0].startswith(("```", "sep="))):
                yield line, row
            opened, line = line, reader.line_num + 1
            if not line % 20_000:
                progress(min(0.8, 0.8 * line / total))
    except csv.Error:
        opened = line
    raise ScenarioError(
        "file", tr("A quotation mark on line {line} is never closed, or a cell there is huge.", line=opened)
    )
