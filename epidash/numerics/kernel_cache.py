"""Keeping compiled kernels on disk. A disk that is full or damaged costs only the time to compile."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache

_lock = Lock()


def cache_roots() -> Iterator[Path]:
    """Folders for Epidash's own files, best first."""
    if chosen := os.environ.get("EPIDASH_CACHE_DIR"):
        yield Path(chosen)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isabs(home):
        yield Path(home, "epidash")
    if hasattr(os, "getuid"):
        # numba unpickles what it finds, so a folder that another user made is no place for it.
        shared = Path(tempfile.gettempdir(), f"epidash-{os.getuid()}")
        shared.mkdir(mode=0o700, exist_ok=True)
        if shared.lstat().st_uid == os.getuid():
            yield shared


@cache
def cache_folder() -> Path | None:
    """The first writable home for compiled kernels, or None to compile in memory.

    numba misses edits in the files that a kernel calls, so the name holds a digest of them all.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    name = f"kernels-{hashlib.sha256(sources).hexdigest()[:16]}"
    read_only = None
    with suppress(OSError):
        for folder in (root / name for root in cache_roots()):
            if is_writable(folder):
                if read_only and not any(folder.iterdir()):  # numba reads only where it can write
                    with suppress(OSError):
                        shutil.copytree(read_only, folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
                return folder
            read_only = read_only or (folder if os.path.isdir(folder) else None)
    return None


def is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """numba's own raises whatever goes wrong, at every start."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                for path in Path(self.cache_path).glob(f"{self._impl.filename_base}.*"):
                    path.unlink()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # it reads the index first
            super().save_overload(signature, compiled)


def cache_of(function: Callable[..., Any]) -> Any:
    """numba is pointed at our folder for a moment only, which leaves other code's cache alone."""
    config: Any = numba.config
    with _lock, suppress(RuntimeError):  # raised when numba can make no folder
        if folder := cache_folder():
            previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
            try:
                return _ForgivingCache(function)
            finally:
                config.CACHE_DIR = previous
    return NullCache()
