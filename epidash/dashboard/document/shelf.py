"""The sheets that are put aside. They are sorted by model, and each model's latest comes last."""

from epidash.dashboard.document.digests import sheet_digest
from epidash.dashboard.document.parts import Sheet, Shelved

MOST_OF_ONE_MODEL = 8
Shelf = tuple[Shelved, ...]


def of_model(shelf: Shelf, model_id: str) -> list[Shelved]:
    return [each for each in shelf if each.sheet.model_id == model_id]


def without(shelf: Shelf, sheet: Sheet) -> Shelf:
    unwanted = sheet_digest(sheet)
    return tuple(
        each
        for each in shelf
        if each.sheet.model_id != sheet.model_id or sheet_digest(each.sheet) != unwanted
    )


def with_sheet(shelf: Shelf, added: Shelved) -> tuple[Shelf, Shelved | None]:
    """Returns too the oldest sheet of that model, if it had to make room."""
    shelf = (*without(shelf, added.sheet), added)
    alike = of_model(shelf, added.sheet.model_id)
    dropped = alike[0] if len(alike) > MOST_OF_ONE_MODEL else None
    kept = (each for each in shelf if each is not dropped)
    return tuple(sorted(kept, key=lambda each: each.sheet.model_id)), dropped


def out_of_reach(shelf: Shelf, open_model_id: str) -> list[Shelved]:
    """Choosing a model opens its latest sheet. These are the others, the newest of each model first."""
    latest = {each.sheet.model_id: each for each in shelf if each.sheet.model_id != open_model_id}
    return [each for each in reversed(shelf) if latest.get(each.sheet.model_id) is not each]
