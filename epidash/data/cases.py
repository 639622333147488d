"""Reading one series of case counts from a file, and saying what was understood."""

import re
from collections.abc import Iterator

import numpy as np

from epidash.aliases import Array, Floats, Json, Progress, no_progress
from epidash.data import numerals, parts
from epidash.data.choices import (
    DATE_ORDERS,
    DECIMAL_MARKS,
    KINDS,
    Choices,
    QuestionError,
    find_name,
    folded,
    listed,
    quoted,
)
from epidash.data.counts import Counts
from epidash.data.series import finish_series
from epidash.data.shapes import TOTAL, column_names, find_header, find_shape
from epidash.data.tables import FileLimits, read_table
from epidash.errors import ScenarioError
from epidash.models.parameters import check_option
from epidash.text import tr

_NOT_COUNTS = re.compile(
    r"\(\d+\)|unnamed.*|#|№|no|index|row|lat|latitude|long?|longitude|year|month|day|week|fips|pop(ulation|data.*)?|.*einwohner|население"
)
_ID = re.compile(r"(\b|_)(id|Id|code)$|ID$")
_CASES = re.compile(r"cases|confirmed|count|infected|casi|fallzahl|fälle|случаи|заражений")
_MOST_LISTED = 3000
_TYPING_SAMPLE = 200


def read(data: bytes, choices: Choices, limits: FileLimits) -> Counts:
    return _Reader(data, choices, limits, {"notes": []}).counts()


def preview(data: bytes, choices: Choices, limits: FileLimits, progress: Progress = no_progress) -> Json:
    """As much as could be understood: `counts` if all went well, and otherwise `problem`."""
    found: Json = {"notes": []}
    try:
        found["counts"] = vars(_Reader(data, choices, limits, found, progress).counts())
    except ScenarioError as error:
        found["problem"] = error.to_dict()
    return found


class _Reader:
    def __init__(
        self, data: bytes, choices: Choices, limits: FileLimits, found: Json, progress: Progress = no_progress
    ) -> None:
        for name, allowed in (("kind", KINDS), ("dates", DATE_ORDERS), ("decimal", DECIMAL_MARKS)):
            if chosen := getattr(choices, name):
                check_option(chosen, name, list(allowed))
        self.choices, self.found, self.notes = choices, found, found["notes"]
        self.table = table = read_table(data, choices, limits, found, progress)
        found["top"] = [[cell[:40] for cell in table.row(index)[:8]] for index in range(min(6, len(table)))]
        found["names"] = column_names(table.row(find_header(table) or 0))[:200]
        self.shape = shape = find_shape(table, choices, self.notes)
        progress(0.9)
        self.rows = shape.rows if shape.wide else shape.rows[np.isfinite(shape.times)]
        if not self.rows.size or not np.isfinite(shape.times).any():
            raise ScenarioError("file", tr("The file has a header but no rows of data."))
        self.numeric, self.labels = self._sort_columns()
        found["columns"] = [] if shape.wide else [shape.names[column] for column in self.numeric]
        found["time"] = "" if shape.wide else shape.names[shape.time_columns[0]]
        found["filters"] = {
            shape.names[column]: sorted(texts)[:_MOST_LISTED]
            for column, texts in self.labels.items()
            if len(texts) > 1
        }

    def _sort_columns(self) -> tuple[list[int], dict[int, list[str]]]:
        """The columns of numbers, and the columns of labels with their texts."""
        numeric, labels, times = [], {}, set(self.shape.time_columns)
        for column in (column for column in range(self.table.width) if column not in times):
            cells = self.table.cells(self.rows, column)
            filled = cells[cells > 0]
            sample = [self.table.texts[cell] for cell in filled[:: len(filled) // _TYPING_SAMPLE + 1]]
            sample = [text for text in sample if not numerals.is_missing(text)]
            if (
                sample
                and 2 * sum(map(numerals.is_number, sample)) >= len(sample)
                and not _ID.search(self.shape.names[column])
            ):
                numeric.append(column)
            elif sample:
                labels[column] = self.table.distinct(cells)[0]
        return numeric, labels

    def counts(self) -> Counts:
        shape, table = self.shape, self.table
        column = None if shape.wide else self._value_column()
        rows, filters = self._filtered()
        if column is None:
            columns = np.array(shape.time_columns)
            rows = self._rows_with_numbers(rows, columns)
            cells, times = table.cells(rows[:, None], columns).ravel(), np.tile(shape.times, len(rows))
            rows, name = np.repeat(rows, len(columns)), self.choices.column
            if np.isnan(shape.times).any():
                self._refuse_time(int(shape.rows[0]) - 1, shape.names[columns[np.isnan(shape.times)][0]])
        else:
            self._check_skipped_rows(column)
            self._check_overflow(rows)
            cells, times, name = (
                table.cells(rows, column),
                shape.times[rows - shape.rows[0]],
                shape.names[column],
            )
        texts, places = table.distinct(cells)
        values = numerals.parse_column(
            texts, places, table.lines[rows], self.choices.decimal, lambda: self._context(column), self.notes
        )
        if np.isnan(values).all():
            raise ScenarioError("file", tr("There are no numbers in the chosen rows and column."))
        moments, days = np.unique(times, return_inverse=True)
        values, partial = self._one_a_day(rows, days, values, filters)
        return finish_series(moments, values, partial, name, self.choices.kind, shape, self.notes)

    def _context(self, own: int | None) -> Iterator[str]:
        sample = self.rows[:: len(self.rows) // 2000 + 1]
        columns = self.shape.time_columns if own is None else self.numeric
        yield from self.table.distinct(self.table.cells(sample[:, None], np.array(columns)).ravel())[0]

    def _value_column(self) -> int:
        names = self.shape.names
        if self.choices.column:
            column = find_name(self.choices.column, names, "column")
            if column in self.shape.time_columns:
                raise QuestionError(
                    "column",
                    tr("{name} is the time. Which column holds the counts?", name=quoted(names[column])),
                )
        else:
            candidates = [
                column for column in self.numeric if not _NOT_COUNTS.fullmatch(folded(names[column]))
            ] or self.numeric
            if (
                len(candidates) > 1
                and len(likely := [each for each in candidates if _CASES.search(folded(names[each]))]) == 1
            ):
                self.notes.append(tr("Read the column {name}.", name=quoted(names[likely[0]])))
                candidates = likely
            if not candidates:
                raise ScenarioError("file", tr("There are no numbers in the chosen rows and column."))
            if len(candidates) > 1:
                raise QuestionError(
                    "column",
                    tr(
                        "Which column holds the counts: {names}?",
                        names=listed((names[each] for each in candidates), 30),
                    ),
                )
            column = candidates[0]
        self.found["column"] = names[column]
        return column

    def _filtered(self) -> tuple[Array, dict[int, list[str]]]:
        rows, filters = (
            self.rows,
            {
                find_name(name, self.shape.names, "where"): wanted
                for name, wanted in self.choices.where.items()
            },
        )
        if self.shape.wide and (label := self.choices.column):  # a turned table names its series in a column
            holders = [column for column, texts in self.labels.items() if folded(label) in map(folded, texts)]
            if not holders:
                raise QuestionError(
                    "column",
                    tr("Here each day has its own column, and no row is called {name}.", name=quoted(label)),
                )
            filters[holders[0]] = [label]
        for column, wanted in filters.items():
            texts, places = self.table.distinct(self.table.cells(rows, column))
            rows = rows[np.isin(places, [find_name(text, texts, "where") for text in wanted])]
        return rows, filters

    def _rows_with_numbers(self, rows: Array, columns: Array) -> Array:
        """Leaves out the footnotes under a wide table."""
        return rows[(self.table.cells(rows[:, None], columns) > 0).any(axis=1)]

    def _refuse_time(self, row: int, text: str) -> None:
        raise ScenarioError(
            "file",
            tr(
                "Line {line}: {text} is not a date or a day number.",
                line=self.table.lines[row],
                text=quoted(text),
            ),
        )

    def _check_skipped_rows(self, column: int) -> None:
        """A row with a count but no time is a total, a footnote or a mistake. Only the last stops us."""
        skipped = self.shape.rows[np.isnan(self.shape.times)]
        times, counts = (
            self.table.cells(skipped, each).tolist() for each in (self.shape.time_columns[0], column)
        )
        for row, time, count in zip(skipped.tolist(), times, counts, strict=True):
            text = self.table.texts[time]
            is_amid = self.rows[0] < row < self.rows[-1]
            looks_like_data = numerals.is_number(self.table.texts[count]) and (is_amid or text[:1].isdigit())
            if looks_like_data and not any(map(TOTAL.search, self.table.row(row))):
                self._refuse_time(row, text)
        if skipped.size:
            lines = ", ".join(map(str, self.table.lines[skipped[:8]])) + ", …" * (skipped.size > 8)
            self.notes.append(
                tr("Left out lines with no date, such as totals and footnotes: {lines}.", lines=lines)
            )

    def _check_overflow(self, rows: Array) -> None:
        """An unquoted 1,104 is two cells, and its first would pass for the count."""
        if (header := self.shape.header) is not None and (
            over := self.table.lengths[rows] > self.table.lengths[header]
        ).any():
            extra = np.arange(self.table.lengths[header], self.table.width)
            if (filled := (self.table.cells(rows[over, None], extra) > 0).any(axis=1)).any():
                line = self.table.lines[rows[over][filled.argmax()]]
                raise ScenarioError(
                    "file",
                    tr(
                        "Line {line} has more cells than the header. Is a comma in a number or a name not in quotes?",
                        line=line,
                    ),
                )

    def _one_a_day(
        self, rows: Array, days: Array, values: Floats, filters: dict[int, list[str]]
    ) -> tuple[Floats, Array]:
        table, count = self.table, int(days.max()) + 1
        keys, splitting = days.astype(np.int64), []
        groups = np.zeros(len(rows), np.int64)
        # The labels that tell a date's rows apart. Plain names come before codes and free notes.
        for column in sorted(
            self.labels, key=lambda each: bool(re.search("iso|code|id$|note", folded(self.shape.names[each])))
        ):
            if keys.max() + 1 == len(rows):
                break
            cells = table.cells(rows, column)
            finer = np.unique(keys * len(table.texts) + cells, return_inverse=True)[1]
            if finer.max() > keys.max():
                keys, groups = finer, np.unique(groups * len(table.texts) + cells, return_inverse=True)[1]
                splitting.append(column)
        _, first = np.unique(keys, return_index=True)
        if len(first) < len(rows):
            if (clash := ~np.isclose(values, values[first][keys], rtol=0, atol=0, equal_nan=True)).any():
                lines = table.lines[rows[[first[keys[clash.argmax()]], clash.argmax()]]]
                raise QuestionError(
                    "where",
                    tr(
                        "Lines {one} and {other} give different counts for the same date. Which is meant?",
                        one=lines[0],
                        other=lines[1],
                    ),
                )
            self.notes.append(
                tr("Rows that repeat another exactly, counted once: {count}.", count=len(rows) - len(first))
            )
        rows, days, values, groups = rows[first], days[first], values[first], groups[first]
        if not splitting:
            return values, np.zeros(count, bool)
        self.found["splitting"] = [self.shape.names[column] for column in splitting]
        wanted = [text for texts in filters.values() for text in texts]
        return parts.add_up(days, values, self._split(rows, groups, splitting, filters), wanted, self.notes)

    def _split(
        self, rows: Array, groups: Array, columns: list[int], filters: dict[int, list[str]]
    ) -> parts.Split:
        table = self.table
        examples = rows[np.unique(groups, return_index=True)[1]]
        labels = [
            " / ".join(table.texts[cell] for cell in cells)
            for cells in table.cells(examples[:, None], np.array(columns))
        ]
        others = np.setdiff1d(self.rows, rows)
        nested = others.size > 0 and not any(
            np.isin(np.setdiff1d(table.cells(rows, column), [0]), table.cells(others, column)).any()
            for column in columns
        )
        has_remainder = "" in labels and any(
            "provinc" in folded(self.shape.names[column]) for column in columns
        )
        name = " / ".join(self.shape.names[column] for column in columns)
        return parts.Split(
            name, labels, groups, nested or has_remainder, all(column in filters for column in columns)
        )
