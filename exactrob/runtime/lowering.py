"""Teaches numba structs and their tables. Each is one bare pointer, and each integer in them reads as 64 bits."""

from __future__ import annotations

import ctypes
import hashlib
import operator
from typing import Any

from numba import extending, from_dtype, types
from numba.core import cgutils, compiler, config
from numba.core.typing.templates import AttributeTemplate
from numba.extending import lower_getattr_generic, lower_setattr_generic, type_callable
from numpy import dtype

from exactrob.runtime.structs import Struct

_ADDRESS, _LENGTH, _WIDTH = range(3)


class ScalarCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        # The setting is global, but numba holds its compiler lock here.
        before, config.LOOP_VECTORIZE = config.LOOP_VECTORIZE, 0
        try:
            return super().compile_extra(function)
        finally:
            config.LOOP_VECTORIZE = before


class Pointer(types.Type):  # type: ignore[misc]
    """To a struct, whose `parts` are its fields' offsets and types; or to a table, with its entries' size and type."""

    def __init__(self, parts: dict[str, tuple[int, Any]]) -> None:
        self.parts = parts
        super().__init__(f"Pointer{hashlib.sha256(repr(parts).encode()).hexdigest()[:10]}")


def type_of(c_type: Any) -> Any:
    if not issubclass(c_type, Struct):
        return from_dtype(dtype(c_type))
    parts = {name: (getattr(c_type, name).offset, kind) for name, kind in c_type._fields_}
    tables = {
        name: (parts.pop(f"_{name}")[0], Pointer({"[]": (ctypes.sizeof(item), type_of(item))}))
        for name, item in c_type.items.items()
    }
    return Pointer({name: (offset, type_of(kind)) for name, (offset, kind) in parts.items()} | tables)


def _read_as(owner: Any, part: str) -> Any:
    kind = owner.parts[part][1] if isinstance(owner, Pointer) and part in owner.parts else None
    return types.int64 if isinstance(kind, types.Integer) else kind


def _header(builder: Any, table: Any, word: int) -> Any:
    value = builder.load(cgutils.pointer_add(builder, table, 8 * word, cgutils.intp_t.as_pointer()))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))  # no table moves during a call
    return value


def _access(context: Any, builder: Any, base: Any, offset: Any, kind: Any, *stored: Any) -> Any:
    """Reads what lies there, or writes `stored`: a value and its type."""
    if isinstance(kind, Pointer):
        return builder.gep(base, [offset])
    place = builder.bitcast(builder.gep(base, [offset]), context.get_value_type(kind).as_pointer())
    if stored:
        return builder.store(context.cast(builder, *stored, kind), place) and context.get_dummy_value()
    return context.cast(builder, builder.load(place), kind, kind if kind == types.float64 else types.int64)


def _field(context: Any, builder: Any, owner: Any, base: Any, name: str, *stored: Any) -> Any:
    offset, kind = owner.parts[name]
    return _access(context, builder, base, cgutils.intp_t(offset), kind, *stored)


def _entry(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (size, kind), (table, index) = signature.args[0].parts["[]"], values[:2]
    if isinstance(signature.args[1], types.BaseTuple):
        row, column = cgutils.unpack_tuple(builder, index)
        index = builder.add(builder.mul(row, _header(builder, table, _WIDTH)), column)
    base = builder.inttoptr(_header(builder, table, _ADDRESS), cgutils.voidptr_t)
    offset = builder.mul(index, index.type(size))
    return _access(context, builder, base, offset, kind, *values[2:], *signature.args[2:])


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Pointer
    generic_resolve = staticmethod(_read_as)


extending.register_model(Pointer)(extending.models.OpaqueModel)
extending.infer_getattr(_Fields)
lower_getattr_generic(Pointer)(_field)
lower_setattr_generic(Pointer)(lambda c, b, s, v, n: _field(c, b, s.args[0], v[0], n, v[1], s.args[1]))
type_callable(operator.getitem)(lambda _: lambda table, index: _read_as(table, "[]"))
type_callable(operator.setitem)(lambda _: lambda table, i, value: _read_as(table, "[]") and types.none)
type_callable(len)(lambda _: lambda table: _read_as(table, "[]") and types.int64)
extending.lower_builtin(operator.getitem, Pointer, types.Any)(_entry)
extending.lower_builtin(operator.setitem, Pointer, types.Any, types.Any)(_entry)
extending.lower_builtin(len, Pointer)(lambda _c, builder, _s, values: _header(builder, values[0], _LENGTH))
