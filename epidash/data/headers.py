"""Finding the header among titles and units, and naming the columns."""

from collections import Counter

import numpy as np

from epidash.data import numerals, words
from epidash.data.choices import folded
from epidash.data.tables import Table
from epidash.data.times.stamps import is_time

TOP = 60  # rows in which the header is looked for
_LONGEST_HEADING = 6  # words, past which a text that is alone in its row is a title


def column_names(row: list[str]) -> list[str]:
    """Each name is made unique, so that any column can be asked for."""
    repeats = Counter(row)
    return [
        name if name and repeats[name] == 1 else f"{name} ({place + 1})".strip()
        for place, name in enumerate(row)
    ]


def meanings(table: Table, header: int | None) -> list[str]:
    """The names, each after any merged heading that spans it and its neighbour: "Cases new"."""
    if header is None:
        return [""] * table.width
    names = table.row(header)
    if not header:
        return names
    above = table.row(header - 1)
    is_copy = table.are_copies(np.array([header - 1]), np.arange(table.width)).tolist()
    if len(set(above)) == 1:  # a title
        return names
    if _names_the_rest(names, above):
        return [above[0], *names[1:]]
    is_lone = len(set(above) - {""}) == 1
    return [
        f"{heading} {name}"
        if heading != name
        and any(is_copy[place : place + 2])
        and (names.count(name) > 1 or _qualifies(heading, name, is_lone))
        else name
        for place, (heading, name) in enumerate(zip(above, names, strict=True))
    ]


def _qualifies(heading: str, name: str, is_lone: bool) -> bool:
    """A title says nothing of one column. "Week" may head "from" and "to", but "Week 4" heads no time."""
    if words.time_unit(heading):
        is_an_end = words.STARTS.occur_in(name) or words.names_an_end(name)
        is_a_part = words.time_unit(f"{heading} {name}") == words.time_unit(name)
        is_its_number = words.ORDINAL.occur_in(name) and not any(map(str.isdigit, heading))
        return is_an_end or is_a_part or is_its_number
    if not is_lone:
        return True
    telling = (words.RATES, words.AGE, words.EVENTS, words.CUMULATIVE)
    is_telling = (
        words.names_a_count(heading)
        or words.names_an_outcome(heading)
        or any(each.occur_in(heading) for each in telling)
    )
    return is_telling and len(words.words_of(heading)) <= _LONGEST_HEADING


def is_merged_title(table: Table, index: int) -> bool:
    is_merged = table.are_copies(np.array([index]), np.arange(table.width)).any()
    return bool(is_merged) and len(set(table.row(index)) - {""}) == 1


def _is_time_name(name: str) -> bool:
    return len(folded(name)) < 30 and bool(words.time_unit(name))


def _is_value(cell: str) -> bool:
    return numerals.is_number(cell) or is_time(cell)


def find_header(table: Table) -> int | None:
    """Near the top, the row with the most different words. Titles and units have fewer."""
    if table.starts_with_header:
        return 0
    top = [table.row(index) for index in range(min(TOP, len(table)))]
    is_data = [any(map(_is_value, row)) for row in top]
    if any(is_data) and all(sum(map(bool, row)) == 1 for row in top):
        return _name_of_one_column(["".join(row) for row in top[: is_data.index(True)]])

    def rank(index: int) -> tuple[bool, int, bool, int]:
        row = top[index]
        names = {cell for cell in row if cell and not _is_value(cell)}
        # Under merged headings, the lower of two rows of names has one for each column.
        is_lower = bool(index) and not is_data[index - 1] and _continues_a_heading(table, index)
        return is_lower, len(names), any(map(_is_time_name, names)), index

    def names_a_time(index: int) -> bool:
        """As "week, 2018, 2019" does, and "Week 1, 5" does not."""
        names = [cell for cell in top[index] if not any(map(str.isdigit, cell))]
        return any(map(_is_time_name, names)) and not any(map(is_time, top[index]))

    # Past the first run of data rows there are only footnotes and repeated headers.
    starts = (
        index for index in range(1, len(top)) if all(is_data[index : index + 3]) and not is_data[index - 1]
    )
    end = next(starts, len(top))
    end += end < len(top) and sum(map(bool, top[end])) > sum(map(bool, top[end - 1])) and names_a_time(end)
    candidates = [index for index in range(end) if not is_data[index] or names_a_time(index)]
    if not candidates:
        return 0 if len(top) > 2 and rank(0)[1] > rank(1)[1] else None
    best = max(candidates, key=rank)
    if best + 1 in candidates and _names_the_rest(top[best + 1], top[best]):
        return best + 1
    _, names, has_time, _ = rank(best)
    is_footnote = not any(is_data[best + 1 :]) and any(is_data[:best])
    is_title = names < 2 and sum(map(bool, top[best])) < min(2, table.width) and not has_time
    return None if is_footnote or is_title else best


def _name_of_one_column(above: list[str]) -> int | None:
    """Of the texts above its first value, the last that sounds like a name, or else the first."""
    texts = {
        index: text
        for index, text in enumerate(above)
        if not numerals.is_missing(text) and (text.isalpha() or not numerals.is_suppressed(text))
    }
    names = [index for index, text in texts.items() if words.time_unit(text) or words.names_a_count(text)]
    return max(names, default=min(texts, default=None))


def _names_the_rest(row: list[str], above: list[str]) -> bool:
    """As in a pivot table: "Week, Disease" above ", Measles, Mumps"."""
    is_full = not row[0] and all(row[1:]) and len(set(row)) == len(row)
    return is_full and all(above[:2]) and not all(above) and _is_time_name(above[0])


def _continues_a_heading(table: Table, index: int) -> bool:
    is_copy = table.are_copies(np.array([index]), np.arange(table.width))
    pairs = zip(table.row(index), table.row(index - 1), is_copy.tolist(), strict=True)
    return len(set(table.row(index))) > 1 and any(copy and cell == above for cell, above, copy in pairs)
