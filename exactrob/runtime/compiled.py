"""Compiles a kernel with numba when it is first needed. The same source also runs as plain Python."""

from __future__ import annotations

import functools
import hashlib
import inspect
import sys
import threading
import types
from collections.abc import Callable
from typing import Any, TypeVar, cast

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_lock = threading.Lock()


def compiled(kernel: Kernel, *, short_loops: bool = False) -> Kernel:
    """The compiled twin of a function and of those it calls. Kernels release the GIL and allocate nothing.

    `short_loops` turns vectorising off, which only slows loops of a few rounds.
    """
    with _lock:
        return cast(Kernel, _twin(kernel, False, short_loops))


def lowest_bit(bits: int) -> int:
    """The position of the lowest 1. Compiled, it is one instruction."""
    return (bits & -bits).bit_length() - 1


def is_compiler_loaded() -> bool:
    return "numba" in sys.modules


@functools.cache
def _twin(function: types.FunctionType, inline: bool, short_loops: bool) -> Any:
    import numba
    from numba.cpython.unsafe.numbers import trailing_zeros

    from exactrob.runtime import lowering

    if function is lowest_bit:
        return trailing_zeros
    scope = dict(function.__globals__)
    for name, callee in _callees(function).items():
        scope[name] = _twin(callee, True, short_loops)
    clone = types.FunctionType(function.__code__, scope, function.__name__, function.__defaults__)
    # numba notices a change only in the function's own file, so the name vouches for the other files.
    clone.__qualname__ += f"_{_fingerprint(function)}{'_inline' if inline else ''}"
    # Without reference counts and with helpers inlined, passing arrays around costs nothing.
    options: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
    if short_loops:
        options["pipeline_class"] = lowering.ScalarCompiler
    if inline:
        helper = numba.njit(forceinline=True, no_cpython_wrapper=True, **options)(clone)
        # numba would compile it anew for each constant that it is called with.
        typed = helper.get_call_template
        helper.get_call_template = lambda args, names: typed(tuple(map(numba.types.unliteral, args)), names)
        return helper
    try:
        return numba.njit(cache=True, **options)(clone)
    except RuntimeError:  # no folder to cache in
        return numba.njit(**options)(clone)


def _callees(function: types.FunctionType) -> dict[str, types.FunctionType]:
    used = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    return {name: value for name, value in used.items() if isinstance(value, types.FunctionType)}


@functools.cache
def _fingerprint(function: types.FunctionType) -> str:
    used = [function.__globals__.get(name) for name in function.__code__.co_names]
    modules = [value for value in used if inspect.ismodule(value)]
    constants: list[Any] = [value for value in used if isinstance(value, int | float)]
    constants += [vars(m).get(name) for m in modules for name in function.__code__.co_names if name.isupper()]
    own = (function.__code__.co_code, function.__code__.co_consts, function.__code__.co_names, constants)
    text = repr((own, [_fingerprint(callee) for callee in _callees(function).values()]))
    return hashlib.sha256(text.encode()).hexdigest()[:10]
