"""What every reply gets on its way out: security headers, and compression."""

import gzip
import hashlib
from collections.abc import Sequence
from functools import lru_cache
from urllib.parse import parse_qs
from wsgiref.types import WSGIEnvironment

from isal import igzip
from werkzeug.http import parse_accept_header

Headers = list[tuple[str, str]]
COMPRESSIBLE = ("text/", "application/json", "application/javascript", "image/svg")
SMALLEST_COMPRESSED = 800
_ALWAYS = [
    ("X-Content-Type-Options", "nosniff"),
    ("Referrer-Policy", "no-referrer"),
    ("Permissions-Policy", "camera=(), microphone=(), geolocation=()"),
]
_OVER_TLS = [("Strict-Transport-Security", "max-age=15552000")]
_bundles: dict[bytes, bytes] = {}  # Dash's own scripts, by content


class Security:
    def __init__(self, script_hashes: Sequence[str], embed_origins: str, embeds_all: bool = False) -> None:
        self._embeds_all = embeds_all
        # plotly.js sets inline styles, and its WebGL scatter compiles its shaders' glue with eval.
        policy = (
            f"default-src 'self'; script-src 'self' 'unsafe-eval' {' '.join(script_hashes)}; style-src 'self' 'unsafe-inline'; "
            "img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors "
        )
        self._embedded = [("Content-Security-Policy", policy + embed_origins), *_ALWAYS]
        self._unframed = [
            ("Content-Security-Policy", policy + "'none'"),
            ("X-Frame-Options", "DENY"),
            *_ALWAYS,
        ]

    def headers(self, environ: WSGIEnvironment) -> Headers:
        query = parse_qs(environ.get("QUERY_STRING", "")) if environ["REQUEST_METHOD"] == "GET" else {}
        headers = self._embedded if self._embeds_all or query.get("embed", [""])[0] == "1" else self._unframed
        return headers + _OVER_TLS if environ["wsgi.url_scheme"] == "https" else headers


def takes_gzip(environ: WSGIEnvironment) -> bool:
    return _names_gzip(environ.get("HTTP_ACCEPT_ENCODING", ""))


@lru_cache(maxsize=32)
def _names_gzip(encodings: str) -> bool:
    return bool(parse_accept_header(encodings)["gzip"])


def compressed(body: bytes, lasting: bool) -> bytes:
    """What is `lasting` is compressed once, and as far as it goes."""
    if not lasting:
        return igzip.compress(body, 1)  # as small as zlib's quickest, in a third of the time
    if (key := hashlib.sha256(body).digest()) not in _bundles:
        _bundles[key] = gzip.compress(body, 9)
    return _bundles[key]
