"""The Data tab as Python."""

from dataclasses import replace

from epidash.dashboard.page.state import Page
from epidash.dashboard.views import fit_form, quarantine, uploads
from epidash.data import export
from epidash.data.files.opening import is_packed
from epidash.scenario.document import to_document

_LONGEST_QUOTED = 200_000  # bytes of pasted data


def _reading(page: Page) -> list[str]:
    """A file is named. What was pasted is quoted, and of a line list only its counts."""
    data, (found, counts) = page.memory["data"], uploads.reading(page)
    choices = {name: value for name, value in data["choices"].items() if value}
    if counts and (data.get("is_reduced") or (found["is_line_list"] and not data["name"])):
        times = counts.dates_at(counts.t) or counts.t.tolist()
        table = export.to_csv(
            [["date" if counts.first_day else "day", "new"], *zip(times, counts.values.tolist(), strict=True)]
        )
        marks = {"marks": "start"} if counts.period == "week" and counts.first_day else {}
        return [f"data = {export.call('read', export.quoted(table.encode()), kind=counts.kind, **marks)}"]
    content = b"" if data["name"] else page.upload(data["upload"])
    is_quoted = 0 < len(content) <= _LONGEST_QUOTED and not is_packed(content)
    source = export.quoted(content) if is_quoted else repr(data["name"] or "cases.csv")
    return [f"data = {export.call('read', source, **choices)}"]


def _fit(page: Page) -> list[str]:
    if "fit" not in page.memory:
        return []
    given = dict(fit_form.task(page).inputs)
    start = to_document(replace(given.pop("scenario"), display=None))
    settings = {name: value for name, value in given.items() if name != "data" and value}
    return [
        f"start = {export.literal(start)}",
        f"fit = {export.call('fit', 'start', 'data', **settings)}",
        "print(fit)",
        "figure = fit.figure()",
    ]


def _rates(page: Page) -> list[str]:
    d, population, scheme = quarantine.settings(page)
    mean, sd, window = quarantine.serial_interval(page)
    lines = [
        f"rt = {export.call('rt', 'data', serial_mean=mean, serial_sd=sd, window=window)}",
        "print(rt)",
        "figure = rt.figure()",
    ]
    if population:
        smooth = quarantine.smoothing(page)
        lines[:0] = [
            f"rates = {export.call('backcalc', 'data', d=d, population=population, scheme=scheme, smooth=smooth)}",
            "print(rates)",
        ]
    return lines


def python_lines(page: Page) -> list[str]:
    if "data" not in page.memory:
        return []
    use = page.option("data_use", "read")
    further = _fit(page) if use == "fit" else _rates(page) if use == "quarantine" else []
    return [*_reading(page), "print(data)", *(further or ["figure = data.figure()"])]
