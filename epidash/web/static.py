"""Static files, compressed once and cached for good; and compression of every other reply."""

import gzip
import hashlib
import mimetypes
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from flask import Flask, Response, abort, request

_PACKAGE = Path(__file__).parent.parent
ASSETS = _PACKAGE / "assets" if (_PACKAGE / "assets").is_dir() else _PACKAGE.parent / "assets"
_FOR_GOOD = "public, max-age=31536000, immutable"
_TYPES = {".mjs": "text/javascript", ".js": "text/javascript"}  # Windows may map them otherwise
_COMPRESSIBLE = ("text/", "application/json", "application/javascript", "image/svg")


@cache
def _files() -> dict[str, tuple[bytes, bytes]]:
    paths = {
        path.relative_to(ASSETS).as_posix(): path for path in sorted(ASSETS.rglob("*")) if path.is_file()
    }
    plotly = find_spec("plotly")
    assert plotly
    assert plotly.origin
    paths["plotly.min.js"] = Path(plotly.origin).parent / "package_data" / "plotly.min.js"
    return {name: (data := path.read_bytes(), gzip.compress(data, 7)) for name, path in paths.items()}


@cache
def _version() -> str:
    return hashlib.sha256(b"".join(plain for plain, _ in _files().values())).hexdigest()[:12]


def static_url(prefix: str, name: str) -> str:
    return f"{prefix}static/{_version()}/{name}"


def names(suffix: str) -> list[str]:
    return [name for name in _files() if name.endswith(suffix)]


def install(server: Flask) -> None:
    bundles: dict[bytes, bytes] = {}  # Dash's own scripts, by content

    @server.get("/static/<version>/<path:name>")
    def static_file(version: str, name: str) -> Response:
        if name not in _files():
            abort(404)
        zipped = bool(request.accept_encodings["gzip"])
        response = Response(
            _files()[name][zipped], mimetype=_TYPES.get(Path(name).suffix) or mimetypes.guess_type(name)[0]
        )
        response.headers["Cache-Control"] = _FOR_GOOD if version == _version() else "no-cache"
        if zipped:
            response.content_encoding = "gzip"
        response.vary.add("Accept-Encoding")
        return response

    @server.after_request
    def compress(response: Response) -> Response:
        response.headers.setdefault("Cache-Control", "no-store")
        if (
            response.content_encoding
            or response.direct_passthrough
            or not (response.mimetype or "").startswith(_COMPRESSIBLE)
        ):
            return response
        response.vary.add("Accept-Encoding")
        if request.accept_encodings["gzip"] and len(data := response.get_data()) > 800:
            if response.status_code == 200 and "/_dash-component-suites/" in request.path:
                if (key := hashlib.sha256(data).digest()) not in bundles:
                    bundles[key] = gzip.compress(data, 9)
                response.set_data(bundles[key])
            else:
                response.set_data(gzip.compress(data, 1))
            response.content_encoding = "gzip"
        return response
