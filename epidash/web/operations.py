"""For operators: liveness, readiness and Prometheus metrics."""

import math
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import suppress
from threading import Lock
from typing import Any

from flask import Flask, Response, g, jsonify, request
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector

from epidash.service.core import Service
from epidash.service.jobs import QUEUE
from epidash.service.store import StoreError
from epidash.studies.simulation import summarise


class _StoreMetrics:
    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[GaugeMetricFamily]:
        queued = None
        with suppress(StoreError):
            queued = self._service.store.count(QUEUE)
            yield GaugeMetricFamily("epidash_queue_length", "Jobs waiting or running", queued)
        yield GaugeMetricFamily("epidash_store_up", "Whether the shared store answers", queued is not None)


def _checks(service: Service) -> dict[str, bool]:
    """A fresh solve against a closed form, and a write to the store that is read back."""
    size = summarise(service.validate({"model": "sir", "params": {"r": 2}}))["final_size"]
    checks, token = (
        {"solver": abs(1 - size - math.exp(-2 * size)) < 1e-5, "store": False},
        secrets.token_hex(8),
    )
    with suppress(StoreError):
        service.store.put(f"ready:{token}", token.encode(), 5)
        checks["store"] = service.store.get(f"ready:{token}") == token.encode()
    return checks


def install(server: Flask, service: Service) -> None:
    own = CollectorRegistry()
    buckets = (0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.25, 0.5, 1, 5, 30)
    latency = Histogram(
        "epidash_request_seconds", "Time to answer", ["route", "status"], buckets=buckets, registry=own
    )
    lookups = Counter("epidash_cache_lookups", "Look-ups in the result cache", ["outcome"], registry=own)
    counted, lock = {"hit": 0, "miss": 0}, Lock()

    @server.before_request
    def start_clock() -> None:
        g.started = time.perf_counter()

    @server.after_request
    def record(response: Response) -> Response:
        # The route's pattern is the label, never the address: a link holds a user's scenario.
        route = request.url_rule.rule if request.url_rule else "unknown"
        with suppress(OSError), lock:  # a full disk must not fail a request
            latency.labels(route, response.status_code).observe(time.perf_counter() - g.started)
            for outcome, total in (("hit", service.cache.hits), ("miss", service.cache.misses)):
                lookups.labels(outcome).inc(total - counted[outcome])
                counted[outcome] = total
        return response

    @server.get("/healthz")
    def healthz() -> Response:
        return jsonify(status="ok")

    @server.get("/readyz")
    def readyz() -> tuple[Response, int]:
        checks = _checks(service)
        return jsonify(ready=all(checks.values()), **checks), 200 if all(checks.values()) else 503

    @server.get("/metrics")
    def metrics() -> Response:
        registry: Any = CollectorRegistry()
        registry.register(_StoreMetrics(service))
        collector: Any = MultiProcessCollector
        registry.register(collector(None) if "PROMETHEUS_MULTIPROC_DIR" in os.environ else own)
        return Response(generate_latest(registry), content_type=CONTENT_TYPE_LATEST)
