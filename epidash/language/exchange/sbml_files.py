"""Opening an SBML file. It is looked over first, since libsbml trusts what it is given."""

import importlib
import re
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from epidash.language.exchange.drafts import one_line, refusal, unsupported
from epidash.text import tr

MOST_BYTES = 10 * 2**20
OURS = "urn:epidash:model:1"  # the namespace of our annotations
SECONDS = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86_400,
    "weeks": 604_800,
    "months": 2_629_800,
    "years": 31_557_600,
}
_DEEPEST, _MOST_ELEMENTS, _MOST_OPERANDS = 200, 300_000, 2000
MATHML = "http://www.w3.org/1998/Math/MathML"
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d/(\w+)/")
_DRAWING = ("layout", "render", "groups")  # packages that change no number
_OF_NOTES = re.compile(
    r"10[48]\d\d|103(0[789])|107\d\d|99[47]\d\d"
)  # libsbml's errors in notes, annotations and terms


@dataclass
class _Inspector:
    parser: expat.XMLParserType
    path: list[list[Any]] = field(default_factory=list)  # each open element's id, and its children so far
    count: int = 0
    ours: dict[str, dict[str, str]] = field(default_factory=dict)

    def refuse_doctype(self, *_: object) -> None:
        raise unsupported(
            self.parser.CurrentLineNumber,
            tr("A DOCTYPE, which could declare entities or external references,"),
        )

    def start(self, name: str, attributes: dict[str, str]) -> None:
        line, (space, _, tag) = self.parser.CurrentLineNumber, name.rpartition(" ")
        if not self.path and tag != "sbml":
            raise refusal(line, tr("This is XML, but not SBML: it starts with <{tag}>.", tag=tag[:40]))
        for each in (space, *(key for key in attributes if not key.endswith(" required"))):
            if (package := _PACKAGE.match(each)) and package[1] not in _DRAWING:
                raise unsupported(line, tr("The SBML package {name}", name=package[1][:40]))
        if tag == "include" and "XInclude" in space:
            raise unsupported(line, "XInclude")
        if space == OURS and len(self.path) > 1:
            self.ours[self.path[-2][0] if tag == "slider" else ""] = attributes
        if self.path:
            self.path[-1][1] += space == MATHML
        self.count += 1
        if (
            len(self.path) > _DEEPEST
            or self.count > _MOST_ELEMENTS
            or (self.path and self.path[-1][1] > _MOST_OPERANDS)
        ):
            message = tr(
                "The file passes the limit of {count} elements, {depth} levels or {operands} operands.",
                count=_MOST_ELEMENTS, depth=_DEEPEST, operands=_MOST_OPERANDS,
            )  # fmt: skip
            raise refusal(line, message)
        self.path.append([attributes.get("id", ""), 0])

    def end(self, name: str) -> None:
        self.path.pop()


def _inspected(text: str) -> dict[str, dict[str, str]]:
    inspector = _Inspector(parser := expat.ParserCreate(namespace_separator=" "))
    parser.StartDoctypeDeclHandler = inspector.refuse_doctype
    parser.StartElementHandler, parser.EndElementHandler = inspector.start, inspector.end
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise refusal(
            error.lineno, tr("This is not well-formed XML: {reason}.", reason=expat.ErrorString(error.code))
        ) from None
    return inspector.ours


def check_size(content: str | bytes) -> None:
    if len(content) > MOST_BYTES:
        raise refusal(0, tr("This is larger than the limit of {most} MB.", most=MOST_BYTES // 2**20))


def open_sbml(text: str) -> tuple[Any, dict[str, dict[str, str]]]:
    """libsbml's document, and our own annotations: the model's under "", and each slider's under its id."""
    check_size(text)
    text = '<?xml version="1.0" encoding="UTF-8"?>' + re.sub(
        r"^\s*<\?xml\s[^>]*\?>", "", text.lstrip("\ufeff")
    )
    ours, libsbml = _inspected(text), importlib.import_module("libsbml")
    document = libsbml.readSBMLFromString(text)
    if document.getLevel() == 1:
        raise unsupported(0, tr("SBML level {level}", level=1))
    for error in map(document.getError, range(document.getNumErrors())):
        is_harmless = _OF_NOTES.fullmatch(str(error.getErrorId())) or any(
            error.getPackage() == each or f"package '{each}" in error.getMessage() for each in _DRAWING
        )
        if (error.isError() or error.isFatal()) and not is_harmless:
            raise refusal(
                error.getLine(),
                tr("This is not valid SBML: {reason}", reason=one_line(error.getMessage())[-400:]),
            )
    if document.getModel() is None:
        raise refusal(0, tr("This SBML file has no model."))
    return document, ours
