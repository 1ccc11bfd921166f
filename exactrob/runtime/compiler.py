"""Makes a kernel's machine code with numba. Only a process that compiles imports this."""

from __future__ import annotations

import functools
import types
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.np.arrayobj import populate_array

from exactrob.runtime import lowering
from exactrob.runtime.compiled import ENTRY, ArrayKind, TupleKind, lowest_bit, word_format
from exactrob.runtime.kernel_cache import MachineCode, Order, globals_of

_WORDS = {"q": numba.int64, "Q": numba.uint64, "d": numba.float64}


def build(order: Order) -> MachineCode:
    signature = tuple(map(_numba_type, order.kinds))
    twin = _twin(order.kernel, False, order.short_loops)
    twin.compile(signature)
    entry = _Entry(twin.overloads[signature], order.kinds)
    module = binding.parse_assembly(twin.inspect_llvm(signature))
    if any(variable.name.startswith("numba.dynamic.globals") for variable in module.global_variables):
        raise TypeError(
            f"the kernel {order.kernel.__name__} holds an address; pass that array as an argument"
        )
    module.link_in(binding.parse_assembly(str(entry.module)))
    outside = [value.name for value in (*module.functions, *module.global_variables) if value.is_declaration]
    symbols = [name for name in outside if not name.startswith("llvm.")]
    return MachineCode(entry.takes, entry.gives, entry.gives_tuple, symbols, _machine().emit_object(module))


def supply_symbols() -> None:
    """Tells LLVM where numba's own helper functions are."""
    cpu_target.target_context.refresh()


@functools.cache
def _twin(function: types.FunctionType, inline: bool, short_loops: bool) -> Any:
    if function is lowest_bit:
        return trailing_zeros
    scope = dict(function.__globals__)
    for name, callee in globals_of(function).items():
        if isinstance(callee, types.FunctionType):
            scope[name] = _twin(callee, not hasattr(callee, "is_called"), short_loops)
    clone = types.FunctionType(function.__code__, scope, function.__name__, function.__defaults__)
    # Without reference counts and with helpers inlined, passing arrays around costs nothing.
    options: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "forceinline": inline}
    if short_loops:
        options["pipeline_class"] = lowering.ScalarCompiler
    twin = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)(clone)
    # numba would compile a helper anew for each constant that it is called with.
    typed = twin.get_call_template
    twin.get_call_template = lambda args, names: typed(tuple(map(numba.types.unliteral, args)), names)
    return twin


def _numba_type(kind: Any) -> Any:
    if isinstance(kind, ArrayKind):
        item = numba.from_dtype(kind.dtype)
        return numba.types.Array(item, kind.ndim, kind.layout, not kind.writeable, aligned=kind.aligned)
    if isinstance(kind, TupleKind):
        return numba.types.BaseTuple.from_types([*map(_numba_type, kind.members)], kind.cls)
    return numba.from_dtype(kind) if isinstance(kind, np.dtype) else lowering.type_of(kind)


class _Entry:
    """A function that C can call: it reads the arguments from words, calls the kernel and writes its results."""

    def __init__(self, kernel: Any, kinds: tuple[Any, ...]) -> None:
        self.takes, self.gives = "", ""
        self._context = context = kernel.target_context
        self.module = context.create_module(ENTRY)
        words = ir.IntType(64).as_pointer()
        function = ir.Function(self.module, ir.FunctionType(ir.IntType(32), [words, words]), ENTRY)
        self._arguments, self._results = function.args
        self._builder = builder = ir.IRBuilder(function.append_basic_block())

        callee, given = context.declare_function(self.module, kernel.fndesc), kernel.signature.return_type
        values = [*map(self._read, kinds)]
        status, result = context.call_conv.call_function(
            builder, callee, given, kernel.signature.args, values
        )
        self.gives_tuple = isinstance(given, numba.types.BaseTuple)
        if self.gives_tuple:
            for member, value in zip(given, cgutils.unpack_tuple(builder, result, len(given)), strict=True):
                self._write(member, value)
        elif given != numba.types.none:
            self._write(given, result)
        builder.ret(builder.zext(status.is_error, ir.IntType(32)))

    def _read(self, kind: Any) -> Any:
        context, builder, wanted = self._context, self._builder, _numba_type(kind)
        if isinstance(kind, TupleKind):
            return context.make_tuple(builder, wanted, [*map(self._read, kind.members)])
        if isinstance(kind, ArrayKind):
            array = context.make_array(wanted)(context, builder)
            data = builder.inttoptr(self._take("Q"), array.data.type)
            shape, strides = ([self._take("q") for _ in range(kind.ndim)] for _ in range(2))
            populate_array(array, data, shape, strides, kind.dtype.itemsize, meminfo=None)
            return array._getvalue()
        if wanted == numba.boolean:
            return cgutils.is_not_null(builder, self._take("q"))
        if isinstance(kind, np.dtype) and not kind.names:
            return context.cast(builder, self._take(word_format(kind)), _WORDS[word_format(kind)], wanted)
        return builder.inttoptr(self._take("Q"), context.get_value_type(wanted))

    def _take(self, word: str) -> Any:
        self.takes += word
        return self._builder.load(self._place(self._arguments, len(self.takes) - 1, word))

    def _write(self, given: Any, value: Any) -> None:
        plain = numba.types.unliteral(given)
        if not isinstance(plain, numba.types.Boolean | numba.types.Integer | numba.types.Float):
            raise TypeError(f"a kernel cannot give a {given}")
        word = word_format(np.dtype(plain.name))
        place = self._place(self._results, len(self.gives.split()), word)
        self._builder.store(self._context.cast(self._builder, value, given, _WORDS[word]), place)
        self.gives += "?7x " if plain == numba.boolean else f"{word} "

    def _place(self, words: Any, index: int, word: str) -> Any:
        place = self._builder.gep(words, [ir.IntType(64)(index)])
        return self._builder.bitcast(place, self._context.get_value_type(_WORDS[word]).as_pointer())


def _machine() -> Any:
    """The target as numba sets it up for code that runs in this process."""
    triple, cpu, features = cpu_target.target_context.codegen().magic_tuple()
    target = binding.Target.from_triple(triple)
    reloc = (
        "static" if target.name.startswith("x86") else "pic" if target.name.startswith("ppc") else "default"
    )
    return target.create_target_machine(cpu, features, opt=3, reloc=reloc, codemodel="jitdefault", jit=True)
