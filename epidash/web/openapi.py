"""The OpenAPI document, made from the models' own declarations."""

import epidash
from epidash.aliases import Json
from epidash.models import MODELS
from epidash.models.base import Model
from epidash.models.inputs import Limits
from epidash.models.parameters import Choice, Parameter
from epidash.scenario.validation import (
    LONGEST_NAME,
    MOST_COMPARISONS,
    MOST_INTERVENTIONS,
    VERSION,
    individual_columns,
)

_NUMBER: Json = {"type": "number"}
_MAYBE: Json = {"type": ["number", "null"]}
_TEXT: Json = {"type": "string"}
_AMOUNT: Json = {"type": "number", "minimum": 0}


def _object(properties: Json, required: int | None = None, closed: bool = False) -> Json:
    """The first `required` properties must be there; by default, all of them."""
    return {
        "type": "object",
        "properties": properties,
        "required": list(properties)[:required],
        "additionalProperties": not closed,
    }


def _list(items: Json, **limits: int) -> Json:
    return {"type": "array", "items": items, **limits}


def _optional(schema: Json) -> Json:
    return schema | {"type": [schema["type"], "null"]}


def _map(values: Json) -> Json:
    return {"type": "object", "additionalProperties": values}


def _named(name: str) -> Json:
    return {"$ref": f"#/components/schemas/{name}"}


def _parameter(parameter: Parameter) -> Json:
    if isinstance(parameter, Choice):
        return {
            "enum": list(parameter.options),
            "default": parameter.default,
            "description": parameter.meaning,
        }
    facts = {
        key: value
        for key, value in parameter.describe().items()
        if key in ("type", "minimum", "maximum", "default")
    }
    return facts | {"description": ", ".join(filter(None, [parameter.meaning, parameter.unit]))}


def _scenario(model: Model, limits: Limits) -> Json:
    intervention = {
        "start": _AMOUNT,
        "factor": _AMOUNT,
        "end": _optional(_AMOUNT),
        "parameter": {"enum": [*model.rate_names, None]},
    }
    comparison = {"name": _TEXT | {"maxLength": LONGEST_NAME}, "scenario": {"type": "object"}}
    samples = _optional(_list(_AMOUNT, minItems=1, maxItems=limits.samples))
    properties = {
        "model": {"const": model.id},
        "version": {"const": VERSION},
        "params": _object({each.name: _parameter(each) for each in model.parameters}, 0, closed=True),
        "t_end": _parameter(model.horizon),
        "times": samples,
        "interventions": _optional(_list(_object(intervention, 2, closed=True), maxItems=MOST_INTERVENTIONS)),
        "comparisons": _optional(_list(_object(comparison, closed=True), maxItems=MOST_COMPARISONS)),
        "display": _optional(_map(_TEXT)),
    }
    if "history" in model.extra_keys:
        properties["history"] = samples
    if "individuals" in model.extra_keys:
        columns = {
            name: _list(_NUMBER | {"minimum": low, "maximum": high}, minItems=1, maxItems=limits.people)
            for name, (low, high) in individual_columns(model).items()
        }
        columns |= {name: _optional(columns[name]) for name in list(columns)[3:]}
        properties["individuals"] = _optional(_object(columns, 3, closed=True))
    return _object(properties, 1, closed=True) | {"description": model.question}


def _schemas(limits: Limits) -> Json:
    summary = {"R0": _MAYBE, "min_gap": _MAYBE, "peak_times": _list(_NUMBER), "waves": {"type": "integer"}}
    summary |= dict.fromkeys(("peak_time", "peak_value", "final_size"), _NUMBER)
    columns = _map(_list(_NUMBER))
    equilibrium = {
        "state": _map(_NUMBER),
        "eigenvalues": _list(_list(_NUMBER)),
        "stable": {"type": "boolean"},
        "verdict": _TEXT,
    }
    estimate = _object({"formula": _TEXT, "predicted": _MAYBE, "measured": _MAYBE})
    fault = _object({"field": _TEXT, "message": _TEXT})
    result = {
        "scenario": _named("Scenario"),
        "t": _list(_NUMBER),
        "series": columns,
        "summary": _object(summary),
        "individuals": columns,
    }
    vary = _list(
        _TEXT | {"pattern": "^[^=]+=[^:]+:[^:]+:[^:]+(:log)?$", "examples": ["t_end=10:50:3"]},
        minItems=1,
        maxItems=6,
    )
    return {
        **{model.id: _scenario(model, limits) for model in MODELS.values()},
        "Scenario": {"oneOf": [_named(name) for name in MODELS]},
        "Result": _object(result, 4),
        "Analysis": _object(
            {"R0": _MAYBE, "equilibria": _list(_object(equilibrium)), "estimates": _map(estimate)}
        ),
        "SweepRequest": _object({"scenario": _named("Scenario"), "vary": vary}, closed=True)
        | {"examples": [{"scenario": {"model": "sir"}, "vary": ["r=1.2:3:10"]}]},
        "Sweep": _list(
            _object({"params": _map(_NUMBER), "summary": _optional(_object(summary)), "error": fault}, 2)
        ),
        "Models": _list(_object({"id": _TEXT, "title": _TEXT, "parameters": _list({"type": "object"})})),
        "Error": _object({"error": fault}),
    }


def _operation(summary: str, takes: str | None, gives: str) -> Json:
    def content(name: str) -> Json:
        return {"content": {"application/json": {"schema": _named(name)}}}

    refusals = {"400": "Bad input", "413": "Too large", "429": "Too many requests or jobs"}
    responses = {status: {"description": meaning, **content("Error")} for status, meaning in refusals.items()}
    operation = {
        "summary": summary,
        "responses": {"200": {"description": gives, **content(gives)}, **responses},
    }
    return (
        {"post": operation | {"requestBody": {"required": True, **content(takes)}}}
        if takes
        else {"get": operation}
    )


def openapi(limits: Limits, prefix: str) -> Json:
    return {
        "openapi": "3.1.0",
        "info": {"title": "Epidash", "version": epidash.__version__},
        "servers": [{"url": prefix.rstrip("/") or "/"}],
        "paths": {
            "/api/v1/simulate": _operation("Run a scenario", "Scenario", "Result"),
            "/api/v1/analyse": _operation("Thresholds, equilibria and estimates", "Scenario", "Analysis"),
            "/api/v1/sweep": _operation("Summaries over a grid of values", "SweepRequest", "Sweep"),
            "/api/v1/models": _operation("The models and their parameters", None, "Models"),
        },
        "components": {"schemas": _schemas(limits)},
    }
