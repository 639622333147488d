"""XLSX workbooks, through calamine."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from epidash.aliases import Json
from epidash.data.choices import find_name, listed, quoted
from epidash.errors import ScenarioError
from epidash.text import tr

_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)""")
_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*(\d{1,12})""")
_CHUNK = 2**22


def _damaged() -> ScenarioError:
    return ScenarioError(
        "file", tr("This workbook is damaged, encrypted or not XLSX. Save it again as XLSX or CSV.")
    )


def extent(data: bytes, most_megabytes: int) -> int:
    """The cells in the largest sheet's rectangle, which calamine allocates even if it is empty."""
    largest = 0
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise _damaged()
            # zipfile stops at each declared size and then checks the checksum, so a false one fails.
            if sum(member.file_size for member in archive.infolist()) > most_megabytes * 2**20:
                raise ScenarioError(
                    "file",
                    tr("The workbook unpacks to more than the limit of {most} MB.", most=most_megabytes),
                )
            for member in archive.infolist():
                rows, columns, tail = 0, 0, b""
                with archive.open(member) as file:
                    while chunk := file.read(_CHUNK):
                        text, tail = tail + chunk, chunk[-64:]
                        rows = max([rows, *map(int, set(_ROW.findall(text)))])
                        columns = max([columns, *map(_column_number, set(_COLUMN.findall(text)))])
                largest = max(largest, rows * columns)
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,
        NotImplementedError,
        OSError,
        UnicodeError,
        OverflowError,
    ):
        raise _damaged() from None
    except ValueError as error:
        raise error if isinstance(error, ScenarioError) else _damaged() from None
    return largest


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper()[:6])))


def _text(value: object) -> str:
    if isinstance(value, float):  # the exponent marks a number whose point cannot mean thousands
        return str(int(value)) if value.is_integer() else repr(value) + "e0" * ("e" not in repr(value))
    return value.isoformat() if isinstance(value, datetime.date) else str(value)


def rows(data: bytes, sheet_name: str, found: Json) -> Iterator[tuple[int, list[str]]]:
    """The chosen sheet, or the largest visible one."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        found["sheets"] = names = [
            each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible
        ] or book.sheet_names
        if sheet_name:
            sheet = book.get_sheet_by_name(book.sheet_names[find_name(sheet_name, book.sheet_names, "sheet")])
        else:
            sheet = max(map(book.get_sheet_by_name, names), key=lambda each: each.height * each.width)
            if len(names) > 1:
                found["notes"].append(
                    tr(
                        "Read the largest sheet, {name}, of {names}.",
                        name=quoted(sheet.name),
                        names=listed(names),
                    )
                )
        found["sheet"] = sheet.name
        for line, row in enumerate(sheet.iter_rows() if sheet.height else (), start=1):
            yield line, list(map(_text, row))
    except (CalamineError, OverflowError, ValueError) as error:
        raise error if isinstance(error, ScenarioError) else _damaged() from None
