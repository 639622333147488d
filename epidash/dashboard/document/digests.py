"""Short names for parts of a document, equal exactly when the parts are."""

import hashlib
import json
from dataclasses import replace

from epidash.dashboard.document.options import PLACE
from epidash.dashboard.document.parts import Document, Sheet


def digest(value: object) -> str:
    """The browser hands 2.0 back as 2, so every number is read as a float first."""
    plain = json.loads(json.dumps(value, default=vars), parse_int=float)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:24]


def _without_place(options: dict[str, str]) -> dict[str, str]:
    return {name: text for name, text in options.items() if name not in PLACE}


def sheet_digest(sheet: Sheet) -> str:
    return digest(replace(sheet, options=_without_place(sheet.options)))


def work_digest(document: Document) -> str:
    """A change in this is a step for Undo. Looking elsewhere is none, and nor is the end of reading a file."""
    data = document.data
    if data and data.upload:
        data = replace(data, reading=None)
    sheet = replace(document.sheet, options=_without_place(document.sheet.options))
    return digest(replace(document, sheet=sheet, options=_without_place(document.options), data=data))
