"""Compiling kernels with numba."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.core.ccallback import CFunc
from numba.extending import intrinsic

from epidash.aliases import Floats
from epidash.numerics.kernel_cache import cache_of

_Function = TypeVar("_Function", bound=Callable[..., Any])
_POINTER = types.CPointer(types.float64)
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
_REORDERED = {"contract", "reassoc", "nsz"}
_BORROWING = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}


def _compile(function: _Function, **options: Any) -> _Function:
    """Counting references is asked for by name, or a kernel would follow the one that first calls it."""
    decorate: Any = numba.njit
    compiled = decorate(**{"nogil": True, "_nrt": True} | _OPTIONS | options)(function)
    compiled._cache = cache_of(function)
    return cast(_Function, compiled)


def kernel(function: _Function) -> _Function:
    """Compile on first use. Serial and without the GIL: `parallel=True` aborts under threads."""
    return _compile(function)


def brief_kernel(function: _Function) -> _Function:
    """A kernel that keeps the GIL, because handing it to another thread would take longer than the work."""
    return _compile(function, nogil=False)


def borrowing_kernel(function: _Function) -> _Function:
    """For other kernels alone. It makes no array, and so need not count references to those that it is lent."""
    return _compile(function, **_BORROWING)


def exact_kernel(function: _Function) -> _Function:
    """A kernel that rounds after every operation, so that equal products cancel exactly."""
    return _compile(function, fastmath=False)


def vector_kernel(function: _Function) -> _Function:
    """A kernel whose sums may be reordered, which lets them use vector instructions."""
    return _compile(function, fastmath=_REORDERED)


def vector_part(function: _Function) -> _Function:
    """A borrowing kernel for vector kernels."""
    return _compile(function, fastmath=_REORDERED, **_BORROWING)


class Derivative:
    """A right-hand side `f(t, state, constants, slope)` that solvers call by address.

    One compiled solver thus serves every model, and stays cacheable.
    """

    def __init__(self, function: Callable[[float, Floats, Floats, Floats], None]) -> None:
        self._function, self._cache = function, cache_of(function)  # now, while its file is as imported

    @cached_property
    def _compiled(self) -> Any:
        compiled: Any = CFunc(
            self._function, ((types.float64, _POINTER, _POINTER, _POINTER), types.void), {}, _OPTIONS
        )
        compiled._cache = self._cache
        compiled.compile()
        _alive.append(compiled)  # so that a racing thread cannot free code that is in use
        return compiled

    @property
    def address(self) -> int:
        return int(self._compiled.address)


_alive: list[Any] = []


def _evaluate(_typing: Any, address: Any, t: Any, state: Any, constants: Any, slopes: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        state, constants, slopes = (
            context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (2, 3, 4)
        )
        offset = builder.mul(arguments[5], builder.extract_value(slopes.shape, 1))
        passed = [arguments[1], state.data, constants.data, builder.gep(slopes.data, [offset])]
        function_type = ir.FunctionType(ir.VoidType(), [each.type for each in passed])
        builder.call(builder.inttoptr(arguments[0], function_type.as_pointer()), passed)
        return context.get_dummy_value()

    return types.void(address, types.float64, state, constants, slopes, types.intp), generate


# evaluate(address, t, state, constants, slopes, row) writes the derivative into slopes[row].
evaluate: Callable[[int, float, Floats, Floats, Floats, int], None] = cast(Any, intrinsic)(_evaluate)
