"""What `read` and `load` take: a path, a file, bytes, or a pandas table."""

import os
import sys
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from epidash.errors import ScenarioError, refuse
from epidash.service.core import shared_service

if TYPE_CHECKING:
    from pandas import DataFrame, Series

File: TypeAlias = "str | os.PathLike[str] | bytes | IO[bytes] | IO[str]"
Table: TypeAlias = "File | DataFrame | Series"


def bytes_of(source: object, field: str = "file") -> bytes:
    most = shared_service().settings.max_upload_mb
    if isinstance(source, str | os.PathLike):
        try:
            with Path(source).expanduser().open("rb") as file:
                return bytes_of(file, field)
        except (OSError, ValueError) as error:
            if isinstance(error, ScenarioError):
                raise
            raise ScenarioError(
                field, f"Cannot read {str(source)[:200]}: {getattr(error, 'strerror', error)}."
            ) from None
    data = source.read(most * 2**20 + 1) if hasattr(source, "read") else source
    data = data.encode() if isinstance(data, str) else data
    if not isinstance(data, bytes):
        raise refuse(field, source, "a path, an open file or bytes")
    if len(data) > most * 2**20:
        raise ScenarioError(field, f"This is larger than the limit of {most} MB (EPIDASH_MAX_UPLOAD_MB).")
    return data


def is_a_frame(source: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame | pandas.Series)


def csv_of(table: Any) -> bytes:
    """An index that only numbers the rows is left out. A period is written as its first day, or as its month or year."""
    pandas = sys.modules["pandas"]
    table = (
        table.to_frame("cases" if table.name is None else table.name)
        if isinstance(table, pandas.Series)
        else table
    )
    is_a_row_count = table.index.names == [None] and pandas.api.types.is_integer_dtype(table.index)
    if not is_a_row_count or (table.shape[1] == 1 and pandas.api.types.is_numeric_dtype(table.iloc[:, 0])):
        unnamed = (
            "t"
            if is_a_row_count
            else "date"
            if isinstance(table.index, pandas.DatetimeIndex | pandas.PeriodIndex)
            else "index"
        )
        table = table.rename_axis(
            [unnamed if each is None else each for each in table.index.names]
        ).reset_index(allow_duplicates=True)
    table = table.copy()
    table.columns = [
        " ".join(filter(None, map(str, each))) if isinstance(each, tuple) else each for each in table.columns
    ]
    for place, kind in enumerate(table.dtypes):
        if isinstance(kind, pandas.PeriodDtype) and not str(kind).startswith(("period[M", "period[Y")):
            table.isetitem(place, table.iloc[:, place].dt.start_time)
        elif isinstance(kind, pandas.DatetimeTZDtype):  # the day is the local one
            table.isetitem(place, table.iloc[:, place].dt.tz_localize(None))
    return str(table.to_csv(index=False, sep="\t")).encode()
