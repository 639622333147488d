"""Limits and headers that hold for every route, Dash's callback route included."""

import logging
import re
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import accumulate
from threading import Lock
from typing import Any

from flask import Flask, Response, g, jsonify, request
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from epidash.errors import BusyError, ScenarioError
from epidash.scenario.validation import read_json
from epidash.service.settings import Settings
from epidash.text import tr

_STRINGS = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_MOST_CONTAINERS = 50_000
_BURST_SECONDS = 3
_MOST_CLIENTS = 50_000
_MOST_LONG_REQUESTS = 8
_PAUSE_A_REQUEST = 15
_UNGUARDED = ("healthz", "readyz", "metrics", "static_file")
_log = logging.getLogger("epidash")


class RateLimit:
    """A token bucket for each client."""

    def __init__(self, rate: int) -> None:
        self._rate, self._lock = rate, Lock()
        self._buckets: dict[str, tuple[float, float]] = {}

    def admit(self, client: str) -> None:
        now, full = time.monotonic(), self._rate * _BURST_SECONDS
        with self._lock:
            tokens, then = self._buckets.pop(client, (full, now))
            tokens = min(full, tokens + (now - then) * self._rate)
            self._buckets[client] = (tokens - (tokens >= 1), now)
            if len(self._buckets) > _MOST_CLIENTS:
                del self._buckets[next(iter(self._buckets))]
        if tokens < 1:
            raise BusyError(
                "request", tr("Too many requests: the limit is {rate} a second.", rate=self._rate)
            )


class Places:
    """A count of requests in progress, with a limit."""

    def __init__(self, most: int) -> None:
        self.taken, self._most, self._lock = 0, most, Lock()

    def take(self) -> bool:
        with self._lock:
            is_free = self.taken < self._most
            self.taken += is_free
        return is_free

    def free(self) -> None:
        with self._lock:
            self.taken -= 1


class Guards:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._addresses, self._pages = RateLimit(settings.max_address_rate), RateLimit(settings.max_page_rate)
        self._serving, self._long = Places(settings.max_waiting), Places(_MOST_LONG_REQUESTS)

    def admit_page(self, page: str) -> None:
        """A class shares one address, so the tight limit is on each open page."""
        self._pages.admit(page[:64])

    def pause(self) -> int:
        """Milliseconds that a page should leave between requests. A full hall slows down together."""
        return _PAUSE_A_REQUEST * (self._serving.taken - self._long.taken - 1)

    @contextmanager
    def long_request(self) -> Iterator[None]:
        """Requests that wait for a job may not take all the threads."""
        if not self._long.take():
            raise BusyError("request", tr("The server has too many jobs waiting. Try again in a minute."))
        try:
            yield
        finally:
            self._long.free()

    def check_nesting(self, text: bytes) -> None:
        containers = text.count(b"[") + text.count(b"{")
        if containers > _MOST_CONTAINERS:  # each costs 30 times its text
            raise ScenarioError(
                "request", tr("The JSON has more than {most} lists and objects.", most=_MOST_CONTAINERS)
            )
        if containers > (most := self._settings.max_nesting):
            brackets = _STRINGS.sub(b"", text).translate(None, _NOT_BRACKETS)
            if (
                max(accumulate(1 if each in b"[{" else -1 for each in brackets[: 2 * containers]), default=0)
                > most
            ):
                raise ScenarioError("request", tr("The JSON is nested deeper than {most} levels.", most=most))

    def read_json(self, text: str | bytes) -> Any:
        self.check_nesting(text.encode(errors="replace") if isinstance(text, str) else text)
        return read_json(text)

    def body(self, megabytes: int) -> bytes:
        request.max_content_length = megabytes * 2**20 + 1  # a chunked body is cut there, not refused
        try:
            if len(data := request.get_data()) <= megabytes * 2**20:
                return data
        except RequestEntityTooLarge:
            pass
        raise RequestEntityTooLarge(tr("This is larger than the limit of {most} MB.", most=megabytes))

    def install(self, server: Flask, script_hashes: list[str]) -> None:
        settings = self._settings
        # plotly.js sets inline styles, and its WebGL scatter compiles its shaders' glue with eval.
        policy = (
            f"default-src 'self'; script-src 'self' 'unsafe-eval' {' '.join(script_hashes)}; style-src 'self' 'unsafe-inline'; "
            "img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors "
        )

        @server.before_request
        def admit() -> None:
            if request.endpoint in _UNGUARDED:
                return
            self._addresses.admit(request.remote_addr or "")
            if request.method != "POST":
                return
            g.placed = self._serving.take()
            if not g.placed:
                raise BusyError("request", tr("The server is busy. Trying again…"))
            if request.path.endswith("/_dash-update-component"):
                self.check_nesting(self.body(settings.max_body_mb))

        @server.teardown_request
        def release(_error: object) -> None:
            if g.pop("placed", False):
                self._serving.free()

        @server.after_request
        def protect(response: Response) -> Response:
            embedded = request.method == "GET" and request.args.get("embed") == "1"
            response.headers["Content-Security-Policy"] = policy + (
                settings.embed_origins if embedded else "'none'"
            )
            if not embedded:
                response.headers["X-Frame-Options"] = "DENY"
            response.headers["X-Content-Type-Options"] = "nosniff"
            response.headers["Referrer-Policy"] = "no-referrer"
            response.headers["Permissions-Policy"] = "camera=(), microphone=(), geolocation=()"
            if request.is_secure:
                response.headers["Strict-Transport-Security"] = "max-age=15552000"
            return response

        server.register_error_handler(Exception, _error_response)


def _error_response(error: Exception) -> Response:
    headers = []
    if isinstance(error, ScenarioError):
        status, body = 429 if isinstance(error, BusyError) else 400, error.to_dict()
        headers = [("Retry-After", "1")] * (status == 429)
    elif isinstance(error, HTTPException):
        status, body = error.code or 400, {"field": "request", "message": error.description or error.name}
        headers = [header for header in error.get_headers() if header[0] == "Allow"]
    elif "/_dash-" in request.path and not g.get("redrawing"):  # Dash could not make sense of it
        status, body = 400, {"field": "request", "message": "This is not a request that the page makes."}
    else:
        # Only the kind and the place are logged: a message could quote a user's data.
        _log.error("%s\n%s", type(error).__name__, "".join(traceback.format_tb(error.__traceback__)))
        status, body = 500, {"field": "server", "message": "This failed because of a fault in Epidash."}
    response = jsonify(error=body)
    response.status_code = status
    response.headers.extend(headers)
    return response
