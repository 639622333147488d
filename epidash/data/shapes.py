"""Finding the data in a table: the header, the times, and whether days run down or across."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from epidash.aliases import Array, Floats
from epidash.data import dates, numerals
from epidash.data.choices import Choices, QuestionError, find_name, folded, listed, quoted
from epidash.data.tables import Table
from epidash.errors import ScenarioError
from epidash.text import tr

_TOP = 60  # rows in which the header is looked for
_DATE_NAME = re.compile(r"date|datum|fecha|дата|^data$")
_WEEK_NAME = re.compile(r"week|woche|недел|settimana|semaine|semana")
_TIME_NAME = re.compile(
    r"(t|time|days?|tage?|giorno|jour|d[ií]a|день|дни|сутки|время)(number|no|nr|index|since.*|\(.*\))?"
)
TOTAL = re.compile(
    r"\b(totals?|totale|sum|summe|gesamt|insgesamt|overall|all|alle|world|both|всего|итого|все)\b|^0+\+$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Shape:
    names: list[str]  # of every column
    rows: Array  # the table's rows that hold data
    time_columns: list[int]
    times: Floats  # one for each row, or if `wide` for each time column
    dated: bool
    wide: bool = False
    header: int | None = None

    @property
    def in_weeks(self) -> bool:
        return not (self.dated or self.wide) and bool(
            _WEEK_NAME.search(folded(self.names[self.time_columns[0]]))
        )


def _is_time_name(name: str) -> bool:
    name = folded(name)
    return bool(
        _DATE_NAME.search(name)
        or _TIME_NAME.fullmatch(name)
        or (_WEEK_NAME.search(name) and "weekly" not in name)
    )


def _sample(table: Table, first: int = 0) -> list[list[str]]:
    count = min(len(table) - first, max(5, min(300, 100_000 // table.width)))
    return [table.row(index) for index in np.linspace(first, len(table) - 1, max(count, 0)).astype(int)]


def column_names(row: list[str]) -> list[str]:
    """Each name is made unique, so that any column can be asked for."""
    repeats = Counter(row)
    return [
        name if name and repeats[name] == 1 else f"{name} ({place + 1})".strip()
        for place, name in enumerate(row)
    ]


def find_header(table: Table) -> int | None:
    """Near the top, the row with the most different words. Titles and units have fewer."""
    top = [table.row(index) for index in range(min(_TOP, len(table)))]

    def is_data(row: list[str]) -> bool:
        return any(numerals.is_number(cell) or dates.readings(cell) for cell in row)

    def rank(index: int) -> tuple[int, bool, int]:
        words = {
            cell for cell in top[index] if cell and not numerals.is_number(cell) and not dates.readings(cell)
        }
        return len(words), any(map(_is_time_name, words)), index

    # Past the first run of data rows there are only footnotes and repeated headers.
    end = next(
        (
            index
            for index in range(len(top))
            if all(map(is_data, top[index : index + 3])) and index and not is_data(top[index - 1])
        ),
        len(top),
    )
    candidates = [
        index
        for index in range(end)
        if not is_data(top[index])
        or (any(map(_is_time_name, top[index])) and not any(map(dates.readings, top[index])))
    ]
    if len(top) > 2 and not candidates and rank(0)[0] > rank(1)[0]:
        return 0
    best = max(candidates, key=rank, default=None)
    is_footnote = (
        best is not None and not any(map(is_data, top[best + 1 :])) and any(map(is_data, top[:best]))
    )
    return (
        None
        if best is None
        or is_footnote
        or (rank(best)[0] < 2 and sum(map(bool, top[best])) < min(2, table.width) and not rank(best)[1])
        else best
    )


def find_shape(table: Table, choices: Choices, notes: list[str]) -> Shape:
    if not choices.time and (wide := _wide(table, choices, notes)):
        return wide
    header = find_header(table)
    names = column_names([""] * table.width if header is None else table.row(header))
    rows = np.arange(0 if header is None else header + 1, len(table))
    if not rows.size:
        raise ScenarioError("file", tr("The file has a header but no rows of data."))
    if not choices.time and (parts := _split_date(table, names, rows)):
        return parts
    column = (
        find_name(choices.time, names, "time")
        if choices.time
        else _time_column(table, names, int(rows[0]), notes)
    )
    texts, places = table.distinct(table.cells(rows, column))
    times, dated = _parse_times(texts, np.bincount(places), choices, notes)
    return Shape(names, rows, [column], times[places], dated, header=header)


def _parse_times(texts: list[str], weights: Array, choices: Choices, notes: list[str]) -> tuple[Floats, bool]:
    numeric = np.array([numerals.is_number(text) for text in texts])
    if weights[numeric].sum() <= weights[[bool(dates.readings(text)) for text in texts]].sum():
        return dates.parse_dates(texts, choices.dates, notes), True
    kept = [text if is_number else "" for text, is_number in zip(texts, numeric, strict=True)]
    places = np.arange(len(kept))
    values = numerals.parse_column(kept, places, places + 1, choices.decimal, tuple, notes)
    as_dates = dates.numbers_as_dates(values, notes)
    return (values, False) if as_dates is None else (as_dates, True)


def _wide(table: Table, choices: Choices, notes: list[str]) -> Shape | None:
    """A header of dates, or of evenly spaced day numbers, over rows that have none."""
    for header in range(min(_TOP, len(table) - 1)):
        row, below = table.row(header), table.row(header + 1)
        columns = [place for place, cell in enumerate(row) if dates.readings(cell)]
        if len(columns) < 2:
            columns = [
                place for place, cell in enumerate(row) if cell.isascii() and cell.isdigit() and len(cell) < 9
            ]
            steps = set(np.diff([int(row[place]) for place in columns]).tolist())
            if (
                len(columns) < 5
                or steps not in ({1}, {7}, {-1})
                or not columns[0]
                or not row[0]
                or any(map(dates.readings, row + below))
            ):
                if len(columns) > 1 or (any(map(dates.readings, row)) and columns):
                    return None  # this is already a row of data
                continue
        elif sum(bool(dates.readings(cell)) for cell in below) >= len(columns) / 2 or (
            2 * len(columns) < sum(map(bool, row)) and len(columns) < 3
        ):
            return None
        elif not any(
            numerals.is_number(below[place]) or numerals.is_missing(below[place]) for place in columns
        ):
            continue
        for place in range(columns[0], columns[-1]):
            if row[place] and place not in columns and row[place][0].isdigit():
                raise ScenarioError(
                    "file",
                    tr(
                        "Line {line}: {text} is not a date or a day number.",
                        line=table.lines[header],
                        text=quoted(row[place]),
                    ),
                )
        times, dated = _parse_times([row[place] for place in columns], np.ones(len(columns)), choices, notes)
        return Shape(column_names(row), np.arange(header + 1, len(table)), columns, times, dated, wide=True)
    return None


def _split_date(table: Table, names: list[str], rows: Array) -> Shape | None:
    """Year, month and day in columns of their own, when there is no whole date."""
    plain = [folded(name) for name in names]
    if not {"year", "month", "day"} <= set(plain) or any(
        dates.readings(cell) for row in _sample(table, int(rows[0])) for cell in row
    ):
        return None
    columns = [plain.index(part) for part in ("year", "month", "day")]
    triples, places = np.unique(table.cells(rows[:, None], np.array(columns)), axis=0, return_inverse=True)
    times = dates.parse_dates(["-".join(table.texts[cell] for cell in triple) for triple in triples], "", [])
    return Shape(names, rows, columns, times[places.ravel()], True)


def _time_column(table: Table, names: list[str], first: int, notes: list[str]) -> int:
    columns = [list(cells) for cells in zip(*_sample(table, first), strict=True)]
    dated = {place: {cell for cell in cells if dates.readings(cell)} for place, cells in enumerate(columns)}
    shares = {place: sum(cell in dated[place] for cell in cells) for place, cells in enumerate(columns)}
    candidates = [place for place, count in shares.items() if count and 2 * count >= max(shares.values())]
    numeric = [
        place for place, cells in enumerate(columns) if 2 * sum(map(numerals.is_number, cells)) >= len(cells)
    ]
    named = [place for place in numeric if _is_time_name(names[place])]
    if named and 3 * max(shares.values()) < len(columns[0]):  # only a footnote has a date
        candidates = []
    if candidates:  # a report's own date, or its week, changes less often than the day does
        variety = max(len(dated[place]) for place in candidates)
        candidates = [place for place in candidates if 2 * len(dated[place]) > variety]
        candidates = list({tuple(columns[place]): place for place in reversed(candidates)}.values())
    else:
        candidates = [place for place in named if _DATE_NAME.search(folded(names[place]))] or named
    if len(candidates) > 1:
        raise QuestionError(
            "time",
            tr(
                "Which column holds the time: {names}?",
                names=listed(names[place] for place in sorted(candidates)),
            ),
        )
    if candidates:
        return candidates[0]
    for place in numeric[:1] if len(numeric) > 1 and not any(map(_is_time_name, names)) else ():
        values = [table.row(index)[place] for index in range(first, min(first + 20, len(table)))]
        if (
            len(
                set(
                    np.diff(
                        [int(cell) for cell in values if cell.isascii() and cell.isdigit() and len(cell) < 9]
                    ).tolist()
                )
                - {0}
            )
            == 1
        ):
            notes.append(
                tr("Column {name} is taken as the time, since it counts evenly.", name=quoted(names[place]))
            )
            return place
    example = next(
        (columns[place][len(columns[0]) // 2] for place, name in enumerate(names) if _is_time_name(name)), ""
    )
    if example:
        raise QuestionError(
            "time",
            tr(
                "{text} is not a date with a year, or a day number. Which column holds the time?",
                text=quoted(example),
            ),
        )
    raise QuestionError(
        "time",
        tr(
            "No column of dates or day numbers was found among {names}. Which holds the time?",
            names=listed(names),
        ),
    )
