"""Compiling kernels with numba, and keeping them on disk."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path
from threading import RLock
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from epidash.aliases import Floats

_Function = TypeVar("_Function", bound=Callable[..., Any])
_POINTER = types.CPointer(types.float64)
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
_lock = RLock()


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


@contextmanager
def _own_cache() -> Iterator[bool]:
    """Point numba at our folder while a function is declared, leaving other code's cache alone."""
    config: Any = numba.config
    with _lock:
        folder, previous = cache_folder(), config.CACHE_DIR
        config.CACHE_DIR = str(folder or previous)
        try:
            yield folder is not None
        finally:
            config.CACHE_DIR = previous


def _compile(function: _Function, **options: Any) -> _Function:
    with _own_cache() as on_disk:
        decorate: Any = numba.njit
        return cast(_Function, decorate(cache=on_disk, **{"nogil": True} | _OPTIONS | options)(function))


def kernel(function: _Function) -> _Function:
    """Compile on first use. Serial and without the GIL: `parallel=True` aborts under threads."""
    return _compile(function)


def brief_kernel(function: _Function) -> _Function:
    """A kernel that keeps the GIL, because handing it to another thread would take longer than the work."""
    return _compile(function, nogil=False)


def vector_kernel(function: _Function) -> _Function:
    """A kernel whose sums may be reordered, which lets them use vector instructions."""
    return _compile(function, fastmath={"contract", "reassoc", "nsz"})


class Derivative:
    """A right-hand side `f(state, constants, slope)` that solvers call by address.

    One compiled solver thus serves every model, and stays cacheable.
    """

    def __init__(self, function: Callable[[Floats, Floats, Floats], None]) -> None:
        self._function = function

    @cached_property
    def _compiled(self) -> Any:
        with _own_cache() as on_disk:
            signature = types.void(_POINTER, _POINTER, _POINTER)
            decorate: Any = numba.cfunc
            # Held in a list as well, so that a racing thread cannot free code that is in use.
            _alive.append(decorate(signature, cache=on_disk, **_OPTIONS)(self._function))
            return _alive[-1]

    @property
    def address(self) -> int:
        return int(self._compiled.address)


_alive: list[Any] = []


def _evaluate(_typing: Any, address: Any, state: Any, constants: Any, slopes: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        state, constants, slopes = (
            context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (1, 2, 3)
        )
        offset = builder.mul(arguments[4], builder.extract_value(slopes.shape, 1))
        pointers = [state.data, constants.data, builder.gep(slopes.data, [offset])]
        function_type = ir.FunctionType(ir.VoidType(), [each.type for each in pointers])
        builder.call(builder.inttoptr(arguments[0], function_type.as_pointer()), pointers)
        return context.get_dummy_value()

    return types.void(address, state, constants, slopes, types.intp), generate


# evaluate(address, state, constants, slopes, row) writes the derivative into slopes[row].
evaluate: Callable[[int, Floats, Floats, Floats, int], None] = cast(Any, intrinsic)(_evaluate)
