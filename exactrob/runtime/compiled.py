"""Runs a kernel as machine code, made by numba when it is first needed. The same source runs as plain Python.

Importing and starting numba takes longer than most counts. So only a child process does that, once (see
kernel_cache.py), and this one links the code with LLVM alone and calls it through ctypes.
"""

from __future__ import annotations

import ctypes
import functools
import os
import struct
import sys
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numpy as np

if TYPE_CHECKING:
    from exactrob.runtime.kernel_cache import MachineCode

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

ENTRY = "exactrob_entry"  # int ENTRY(const int64 *arguments, int64 *results), which gives 0 if all went well
_PLAIN_TYPES = {bool: np.dtype(bool), int: np.dtype(np.int64), float: np.dtype(np.float64)}


def compiled(kernel: Kernel, *, short_loops: bool = False) -> Kernel:
    """The compiled twin of a module's function and of those it calls. It releases the GIL.

    A kernel takes numbers, arrays, structs and tuples of these. It gives nothing, a number or a tuple of numbers,
    and it allocates and raises nothing. The first call with each kind of arguments may wait for the compiler.
    `short_loops` turns vectorising off, which only slows loops of a few rounds.
    """
    if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return kernel
    return cast(Kernel, _twins.setdefault((kernel, short_loops), _Twin(kernel, short_loops)))


def called(helper: Kernel) -> Kernel:
    """Marks a helper as not to be inlined, which shortens compiling if it is large and used in several places."""
    helper.is_called = True  # type: ignore[attr-defined]
    return helper


def lowest_bit(bits: int) -> int:
    """The position of the lowest 1. Compiled, it is one instruction."""
    return (bits & -bits).bit_length() - 1


def is_compiler_loaded() -> bool:
    """Whether one more kernel costs next to nothing to load."""
    return "llvmlite.binding" in sys.modules


# The kinds of argument. A number's kind is its dtype, and a struct's is its class.


class ArrayKind(NamedTuple):
    """It is passed as its address, shape and strides."""

    dtype: np.dtype[Any]
    ndim: int
    layout: str  # C, F, or A for any
    writeable: bool
    aligned: bool


class TupleKind(NamedTuple):
    cls: type
    members: tuple[Any, ...]


def word_format(dtype: np.dtype[Any]) -> str:
    """Each number crosses as one 64-bit word, in this format of `struct`."""
    return {"b": "q", "i": "q", "u": "Q", "f": "d"}[dtype.kind]


def _flatten(value: Any, words: list[Any]) -> Any:
    """Appends the value's words, and gives its kind."""
    if (dtype := _PLAIN_TYPES.get(type(value))) is not None:
        words.append(value)
        return np.dtype(np.uint64) if type(value) is int and value >> 63 == 1 else dtype
    if isinstance(value, ctypes.Structure):
        words.append(ctypes.addressof(value))
        return type(value)
    if isinstance(value, np.ndarray):
        words += value.ctypes.data, *value.shape, *value.strides
        flags = value.flags
        layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
        return ArrayKind(value.dtype, value.ndim, layout, flags.writeable, flags.aligned)
    if isinstance(value, tuple):
        return TupleKind(type(value), tuple([_flatten(member, words) for member in value]))
    if isinstance(value, np.bool_ | np.integer | np.floating):
        words.append(value.item())
        return value.dtype
    if isinstance(value, np.void):  # a record, which stays a view of its array
        words.append(np.frombuffer(value.data, np.uint8).ctypes.data)
        return value.dtype
    raise TypeError(f"a kernel cannot take a {type(value).__name__}")


class _Twin:
    def __init__(self, kernel: Any, short_loops: bool) -> None:
        self._kernel, self._short_loops = kernel, short_loops
        self._lock = threading.Lock()
        self.signatures: dict[tuple[Any, ...], _Linked] = {}  # the kinds of arguments that it has had

    def __call__(self, *arguments: Any) -> Any:
        words: list[Any] = []
        kinds = tuple([_flatten(argument, words) for argument in arguments])
        return (self.signatures.get(kinds) or self._link(kinds))(words)

    def _link(self, kinds: tuple[Any, ...]) -> _Linked:
        from exactrob.runtime.kernel_cache import Order, machine_code

        with self._lock:
            if kinds not in self.signatures:
                code = machine_code(Order(self._kernel, kinds, self._short_loops))
                self.signatures[kinds] = _Linked(code, self._kernel.__name__)
            return self.signatures[kinds]


_twins: dict[tuple[Any, bool], _Twin] = {}


class _Linked:
    def __init__(self, code: MachineCode, name: str) -> None:
        llvm = start_llvm()
        target = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target)
        # An unknown symbol would abort the process. Beyond Linux, LLVM may call some that numba must supply.
        if sys.platform != "linux" or not all(map(llvm.address_of_symbol, code.symbols)):
            from exactrob.runtime.compiler import supply_symbols

            supply_symbols()
        self._object = code.object  # LLVM keeps no copy
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code.object))
        self._engine.finalize_object()
        prototype = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_char_p, ctypes.c_void_p)
        self._entry, self._name = prototype(self._engine.get_function_address(ENTRY)), name
        self._pack, self._unpack = struct.Struct(code.takes).pack, struct.Struct(code.gives).unpack_from
        self._results, self._gives_tuple = ctypes.c_int64 * (len(code.gives) + 1), code.gives_tuple

    def __call__(self, words: list[Any]) -> Any:
        results = self._results()
        if self._entry(self._pack(*words), results):
            raise RuntimeError(f"the kernel {self._name} raised an exception")
        values = self._unpack(results)
        return values if self._gives_tuple else values[0] if values else None


@functools.cache
def start_llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding
