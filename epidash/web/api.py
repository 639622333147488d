"""The HTTP API."""

from dataclasses import replace
from typing import Any

from flask import Flask, Response

from epidash.models import MODELS
from epidash.scenario.validation import check_keys, check_object
from epidash.service.core import ON_THE_SPOT_SECONDS, Service
from epidash.service.result import result_of
from epidash.service.tasks import Task
from epidash.studies.analysis import analyse
from epidash.web.guards import Guards
from epidash.web.json_pieces import json_pieces, to_json
from epidash.web.openapi import openapi

_MOST_NUMBERS_AT_ONCE = 200_000


def _json(value: object) -> Response:
    return Response(to_json(value), mimetype="application/json")


def install(server: Flask, service: Service, guards: Guards, prefix: str) -> None:
    def body() -> Any:
        return guards.read_json(guards.body(service.settings.max_body_mb))

    def finish(task: Task) -> Any:
        with guards.long_request() if task.seconds > ON_THE_SPOT_SECONDS else guards.turns.take():
            return service.wait(task)

    @server.post("/api/v1/simulate")
    def simulate() -> Response:
        scenario = service.validate(body())
        result = result_of(finish(service.run_task(scenario)), scenario)
        document = {key: value for key, value in vars(result).items() if value is not None}
        columns = [*result.series.values(), *(result.individuals or {}).values()]
        if sum(map(len, columns)) > _MOST_NUMBERS_AT_ONCE:
            return Response(guards.streamed(json_pieces(document)), mimetype="application/json")
        return _json(document)

    @server.post("/api/v1/analyse")
    def analysis() -> Response:
        return _json(analyse(finish(service.run_task(replace(service.validate(body()), times=None)))))

    @server.post("/api/v1/sweep")
    def sweep() -> Response:
        fields = check_object(body(), "request")
        check_keys(fields, ("scenario", "vary"), "")
        return _json(
            finish(service.sweep_task(service.validate(fields.get("scenario")), fields.get("vary"))[0])
        )

    @server.get("/api/v1/models")
    def models() -> Response:
        return _json([model.describe() for model in MODELS.values()])

    @server.get("/api/v1/openapi.json")
    def specification() -> Response:
        return _json(openapi(service.settings.limits, prefix))
