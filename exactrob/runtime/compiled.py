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
Value = TypeVar("Value")

_lock = threading.Lock()


def compiled(kernel: Kernel, *, short_loops: bool = False) -> Kernel:
    """The compiled twin of a function and of those it calls. Kernels release the GIL and allocate nothing.

    `short_loops` turns vectorising off, which only slows loops of a few rounds.
    """
    with _lock:
        return cast(Kernel, _twin(kernel, False, short_loops))


def unchecked(arrays: Value) -> Value:
    """In a compiled kernel, a named tuple of flat arrays as bare pointers, which spares every index a sign test."""
    return arrays


def is_compiler_loaded() -> bool:
    return "numba" in sys.modules


@functools.cache
def _twin(function: types.FunctionType, inline: bool, short_loops: bool) -> Any:
    import numba

    if function is unchecked:
        return numba.extending.intrinsic(_to_pointers)
    scope = dict(function.__globals__)
    for name, callee in _callees(function).items():
        scope[name] = _twin(callee, True, short_loops)
    clone = types.FunctionType(function.__code__, scope, function.__name__, function.__defaults__)
    # numba notices a change only in the function's own file, so the name vouches for the other files.
    clone.__qualname__ += f"_{_fingerprint(function)}{'_inline' if inline else ''}"
    # Without reference counts and with helpers inlined, passing many arrays around costs nothing.
    options: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy"}
    if short_loops:
        options["pipeline_class"] = _scalar_pipeline()
    if inline:
        return numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)(clone)
    try:
        return numba.njit(cache=True, no_cfunc_wrapper=True, **options)(clone)
    except RuntimeError:  # no folder to cache in
        return numba.njit(**options)(clone)


@functools.cache
def _scalar_pipeline() -> type:
    from numba.core import compiler, config

    def compile_extra(self: Any, function: Any) -> Any:
        # The setting is global, but numba holds its compiler lock here.
        before, config.LOOP_VECTORIZE = config.LOOP_VECTORIZE, 0
        try:
            return compiler.Compiler.compile_extra(self, function)
        finally:
            config.LOOP_VECTORIZE = before

    return type("ScalarCompiler", (compiler.Compiler,), {"compile_extra": compile_extra})


def _to_pointers(_typing: Any, arrays: Any) -> Any:
    from numba import types as kinds

    pointers = kinds.NamedTuple([kinds.CPointer(array.dtype) for array in arrays], arrays.instance_class)

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        members = (
            context.make_array(array)(context, builder, builder.extract_value(arguments[0], i))
            for i, array in enumerate(arrays)
        )
        return context.make_tuple(builder, pointers, [member.data for member in members])

    return pointers(arrays), generate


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
