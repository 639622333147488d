"""Reading one series of case counts from a file, and saying what was understood."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from epidash.aliases import Array, Floats, Progress, no_progress
from epidash.data import line_lists, numerals, selection, words
from epidash.data.choices import MOST_ANSWERS, Choices, QuestionError, quoted, some
from epidash.data.columns import Column
from epidash.data.counts import Counts
from epidash.data.entries import Context, Entries
from epidash.data.files.opening import open_table
from epidash.data.kinds import kind_of_sums
from epidash.data.layouts import find_layout, has_series, no_rows, not_a_time
from epidash.data.parts import one_for_each_time
from epidash.data.previews import Preview, empty_preview
from epidash.data.series import series_of_cases, series_of_counts
from epidash.data.tables import FileLimits
from epidash.errors import ScenarioError
from epidash.text import tr

_PLACEHOLDERS = (-99, -999, -9999, -99999)


def read(data: bytes, choices: Choices, limits: FileLimits, progress: Progress = no_progress) -> Counts:
    return _Reader(data, choices, limits, empty_preview(), progress).counts()


def preview(data: bytes, choices: Choices, limits: FileLimits, progress: Progress = no_progress) -> Preview:
    found = empty_preview()
    try:
        found["counts"] = vars(_Reader(data, choices, limits, found, progress).counts())
        found["top"] = []
    except QuestionError as question:
        found["problem"] = question.to_dict()
    except ScenarioError as error:
        found["problem"] = {"field": error.field, "message": error.message}
    return found


class _Reader:
    """Tells `found` what it learns as it goes, so that a question can be shown in its setting."""

    def __init__(
        self, data: bytes, choices: Choices, limits: FileLimits, found: Preview, progress: Progress
    ) -> None:
        choices.check()
        self.choices, self.found, self.notes = choices, found, found["notes"]
        self.table = table = open_table(
            data, choices, limits, partial(has_series, choices=choices), found, progress
        )
        self.notes += table.notes
        found["top"] = [[cell[:40] for cell in table.row(index)[:8]] for index in range(min(6, len(table)))]
        self.layout = layout = find_layout(table, choices, found)
        progress(0.9)
        is_dated = np.isfinite(layout.timeline.times).any(axis=1)
        self.rows = layout.rows if is_dated.all() else layout.rows[is_dated]
        if not self.rows.size:
            raise no_rows()

    def counts(self) -> Counts:
        if not (layout := self.layout).count_places:
            times = layout.times_of(self.rows)[:, 0]
            if line_lists.is_line_list(self.table, self.rows, times, layout.others, self.choices):
                return self._of_cases()
            labels = [column for column in layout.others if column.is_label]
            selection.fill_outline(self.table, self.rows, times, labels, self.notes)
        if self.choices.bins:
            self.notes.append(tr("Bins apply only where each row is one case, and are not used."))
        return self._of_counts()

    def _offer_filters(self, columns: list[Column], rows: Array, filtered: Collection[int] = ()) -> None:
        """A column that is filtered keeps all its labels. The others offer those of the chosen `rows`."""
        offered = self.found["filters"]
        for column in columns:
            cells = self.table.cells(self.rows if column.place in filtered else rows, column.place)
            if len(texts := self.table.distinct(cells)[0]) > 1:
                offered[column.name] = sorted(texts)[:MOST_ANSWERS]

    def _of_cases(self) -> Counts:
        table, layout, choices = self.table, self.layout, self.choices
        self.found["is_line_list"] = True
        self._offer_filters(line_lists.categories(table, self.rows, layout.others), self.rows)
        rows = selection.filtered(
            table, layout.rows, layout, selection.filters_of(table, self.rows, layout, choices)
        )
        times = layout.times_of(rows)[:, 0]
        dated, undated = rows[np.isfinite(times)], rows[np.isnan(times)]
        if not dated.size:
            raise ScenarioError("file", tr("None of the chosen rows has a date."))
        undated = (
            undated[[not self._is_footnote(row) for row in undated.tolist()]] if undated.size else undated
        )
        self.notes += line_lists.remarks(table, dated, undated, layout.time_places, layout.others)
        if choices.column or choices.kind not in ("", "new") or choices.gaps:
            self.notes.append(
                tr("Rows are counted, so the choice of a column, a kind or a meaning of gaps is not used.")
            )
        counts = series_of_cases(
            times[np.isfinite(times)], layout.timeline, layout.time_name, choices.marks, self.notes
        )
        return line_lists.by_week(counts) if choices.bins == "week" else counts

    def _is_footnote(self, row: int) -> bool:
        if row < self.rows[-1] or self.table.width == 1:
            return False
        texts = set(self.table.row(row)) - {""}
        return any(map(words.TOTAL.fullmatch, texts)) or (len(texts) == 1 and " " in texts.pop())

    def _of_counts(self) -> Counts:
        table, layout, choices = self.table, self.layout, self.choices
        column, places = None, np.array(layout.count_places)
        if not layout.count_places:
            self.found["offered"]["column"] = [
                each.name for each in layout.others if each.is_numeric and not each.is_label
            ]
            column = selection.count_column(layout, choices.column, self.notes)
            self.found["understood"]["column"], places = column.name, np.array([column.place])
        filters = selection.filters_of(table, self.rows, layout, choices)
        rows = selection.filtered(table, self.rows, layout, filters)
        self._offer_filters(
            [each for each in layout.others if each.is_label or each.place in filters], rows, filters
        )
        self._check_undated_rows(places)
        if column:
            self._check_overflow(rows)
        else:  # leaves out the footnotes under a wide table
            rows = rows[
                ((table.cells(rows[:, None], places) > 0) & ~table.are_copies(rows[:, None], places)).any(
                    axis=1
                )
            ]
        others = [each for each in layout.others if each is not column]
        context = Context(table, self.rows, others, filters, choices, self.notes, is_long=bool(column))
        points, is_partial = one_for_each_time(self._entries(rows, places), context)
        if np.isnan(points.values).all():
            raise selection.no_numbers()
        totals = np.where(is_partial, np.nan, points.values)  # one that lacks a part is unknown, not smaller
        name = self._name(column, rows, others)
        kind = choices.kind or kind_of_sums(name, points.values, is_partial, self.notes)
        if kind == "cumulative" and not np.isnan(totals).all():
            points = replace(points, values=totals)
        return series_of_counts(points, kind, layout.timeline, layout.time_name, choices, self.notes)

    def _name(self, column: Column | None, rows: Array, others: list[Column]) -> str:
        """Where a column is just "value", a label of its rows may say what it counts."""
        own = column.meaning if column else self.choices.column
        if column and words.names_an_outcome(own):
            return own
        labels = (
            self.table.distinct(self.table.cells(rows, each.place))[0] for each in others if each.is_label
        )
        telling = [texts[0] for texts in labels if len(texts) == 1 and words.names_only_a_count(texts[0])]
        return " ".join(dict.fromkeys(filter(None, [own, *telling])))

    def _entries(self, rows: Array, places: Array) -> Entries:
        table, times = self.table, self.layout.times_of(rows)
        has_time, are_copies = np.isfinite(times), table.are_copies(rows[:, None], places)
        cells = np.where(are_copies, 0, table.cells(rows[:, None], places))[has_time]
        rows = np.broadcast_to(rows[:, None], times.shape)[has_time]
        texts, own = table.distinct(cells)
        is_held_back = np.array(list(map(numerals.is_suppressed, texts)), bool)
        numbers = ["" if held_back else text for text, held_back in zip(texts, is_held_back, strict=True)]
        context = partial(self._other_numbers, places)
        values = numerals.parse_column(
            numbers, own, table.lines[rows], self.choices.decimal, context, self.notes
        )
        values = self._without_placeholders(values)
        if np.isnan(values).all():
            raise selection.no_numbers()
        if is_held_back.any():
            self.notes.append(
                tr(
                    "Suppressed counts, such as {text}, are gaps: {count}. They are not zeros.",
                    text=quoted(texts[int(is_held_back.argmax())]),
                    count=int(is_held_back[own].sum()),
                )
            )
        if are_copies[has_time].any():
            self.notes.append(tr("A count in a merged cell is read once, for the first date that it spans."))
        return Entries(rows, times[has_time], values, np.array(list(map(numerals.is_blank, texts)))[own])

    def _without_placeholders(self, values: Floats) -> Floats:
        """Some systems write −999 for a missing count. A true correction is smaller than the cases before it."""
        negatives = values[values < 0]
        if len(set(negatives.tolist())) != 1 or negatives[0] not in _PLACEHOLDERS:
            return values
        if len(negatives) == 1 and -negatives[0] <= np.nanmax(values):
            return values
        self.notes.append(tr("{text} is taken to mark a missing count.", text=quoted(f"{negatives[0]:.0f}")))
        return np.where(values < 0, np.nan, values)

    def _other_numbers(self, places: Array) -> Iterator[str]:
        sample = self.rows[:: len(self.rows) // 2000 + 1]
        columns = [*places, *(column.place for column in self.layout.others if column.is_numeric)]
        yield from self.table.distinct(self.table.cells(sample[:, None], np.array(columns)).ravel())[0]

    def _check_undated_rows(self, places: Array) -> None:
        """A row with a count but no time is a total, a footnote or a mistake. Only the last stops us."""
        if len(self.rows) == len(self.layout.rows):
            return
        undated = np.setdiff1d(self.layout.rows, self.rows, assume_unique=True)
        for row in undated.tolist():
            cells = self.table.row(row)
            text = " ".join(cells[place] for place in self.layout.time_places).strip()
            is_amid = self.rows[0] < row < self.rows[-1]
            has_count = any(numerals.is_number(cells[place]) for place in places)
            if has_count and (is_amid or text[:1].isdigit()) and not any(map(words.TOTAL.search, cells)):
                raise not_a_time(self.table, row, text)
        lines = some(self.table.lines[undated[:9]].tolist(), 8)
        self.notes.append(
            tr("Left out lines with no date, such as totals and footnotes: {lines}.", lines=lines)
        )

    def _check_overflow(self, rows: Array) -> None:
        """An unquoted 1,104 is two cells, and its first would pass for the count."""
        table, header = self.table, self.layout.header
        if header is None or not (over := table.lengths[rows] > table.lengths[header]).any():
            return
        extra = np.arange(table.lengths[header], table.width)
        if (filled := (table.cells(rows[over, None], extra) > 0).any(axis=1)).any():
            message = tr(
                "Line {line} has more cells than the header. Is a comma in a number or a name not in quotes?",
                line=table.lines[rows[over][filled.argmax()]],
            )
            raise ScenarioError("file", message)
