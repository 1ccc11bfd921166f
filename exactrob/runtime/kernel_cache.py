"""Keeps kernels' machine code on disk, and has a child process make what is missing.

The child finishes and saves its kernel even if we end first, so a short `--timeout` loses no compiling. A file is
named by all that its code depends on and is written whole, so any number of processes may share a folder.
"""

from __future__ import annotations

import contextlib
import dataclasses
import enum
import functools
import gc
import hashlib
import json
import os
import pickle
import pkgutil
import queue
import sys
import threading
import types
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from exactrob.base.errors import InputError
from exactrob.base.files import write_file
from exactrob.runtime.background import compiling, in_background
from exactrob.runtime.compiled import start_llvm

_COMPILER_SOURCES = "compiled.py", "compiler.py", "lowering.py", "kernel_cache.py"
# Starting numba costs more than a small kernel, so the child waits this long for the next one.
_IDLE_SECONDS = 10
_CHILD = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as cache; cache.serve()"


class MachineCode(NamedTuple):
    takes: str  # formats of `struct`, for the entry's arguments and results
    gives: str
    gives_tuple: bool
    symbols: list[str]  # that the process must supply
    object: bytes


@dataclasses.dataclass(frozen=True)
class Order:
    """A kernel, for some kinds of arguments."""

    kernel: types.FunctionType
    kinds: tuple[Any, ...]
    short_loops: bool

    def file_name(self) -> str:
        facts = _platform(), _fingerprint(self.kernel), _describe(self.kinds), self.short_loops
        return f"{self.kernel.__name__}-{_digest(repr(facts).encode())[:32]}.kernel"


def machine_code(order: Order) -> MachineCode:
    name = order.file_name()
    if code := _read(name):
        return code
    with compiling():
        # What the child cannot do is done here, where a real error can be told.
        return _child(os.getpid()).make(order, name) or _make(order, name)


def _make(order: Order, name: str) -> MachineCode:
    from exactrob.runtime.compiler import build

    code = build(order)
    body = json.dumps(code[:-1]).encode() + b"\n" + code.object
    if folder := _writable_folder():
        with contextlib.suppress(InputError):  # a full disk
            write_file(os.path.join(folder, name), f"{_digest(body)}\n".encode() + body, overwrite=True)
    return code


def _read(name: str) -> MachineCode | None:
    for folder in _folders():
        with contextlib.suppress(OSError), open(os.path.join(folder, name), "rb") as file:
            checksum, header, code = file.readline(), file.readline(), file.read()
            if checksum.strip() == _digest(header + code).encode():
                return MachineCode._make([*json.loads(header), code])
    return None


def _folders() -> list[str]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [os.path.join(chosen, "exactrob")]
    users = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    users = users or os.path.expanduser("~/.cache")
    own = os.path.join(os.path.dirname(__file__), "__pycache__")
    return [own, os.path.join(users, "exactrob")] if os.path.isabs(users) else [own]


def _writable_folder() -> str | None:
    import tempfile

    for folder in _folders():
        with contextlib.suppress(OSError):
            os.makedirs(folder, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


# What the code depends on. To miss something here would be to run stale code.


def globals_of(function: types.FunctionType) -> dict[str, Any]:
    scope = function.__globals__
    return {name: scope[name] for name in _names(function.__code__) if name in scope}


def _names(code: types.CodeType) -> tuple[str, ...]:
    inner = (name for part in code.co_consts if isinstance(part, types.CodeType) for name in _names(part))
    return *code.co_names, *inner


@functools.cache
def _platform() -> tuple[Any, ...]:
    import llvmlite

    llvm, features = start_llvm(), ""
    with contextlib.suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    settings = sorted(
        s for s in os.environ.items() if s[0].startswith("NUMBA_") and s[0] != "NUMBA_CACHE_DIR"
    )
    sources = [_digest(pkgutil.get_data(__name__, source) or b"") for source in _COMPILER_SOURCES]
    # Each release of numba has its own release of llvmlite.
    versions = sys.implementation.cache_tag, llvmlite.__version__
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features, versions, settings, sources


def _fingerprint(function: types.FunctionType) -> str:
    @functools.cache
    def of(function: types.FunctionType) -> str:
        names = _names(function.__code__)
        used = [
            (name, of(value) if isinstance(value, types.FunctionType) else _describe(value, names))
            for name, value in globals_of(function).items()
        ]
        return _digest(repr((_describe(function.__code__), _describe(function.__defaults__), used)).encode())

    return of(function)


def _describe(value: Any, names: tuple[str, ...] = ()) -> Any:
    """Something with the same repr in every process. Of a module it takes the attributes with these names."""
    if isinstance(value, types.CodeType):
        variables = value.co_argcount, value.co_varnames, value.co_cellvars, value.co_freevars
        return value.co_code, value.co_names, variables, _describe(value.co_consts)
    if isinstance(value, types.ModuleType):
        rest = tuple(name for name in names if name not in vars(value))
        return value.__name__, [
            (name, _describe(vars(value)[name], rest)) for name in names if name not in rest
        ]
    if isinstance(value, type):  # a named tuple, a struct with its tables' entries, or an enumeration
        parts = [getattr(value, part, None) for part in ("_fields", "_fields_", "items", "__base__")]
        return value.__name__, _describe(parts), repr([*value]) if isinstance(value, enum.EnumMeta) else None
    if isinstance(value, np.ndarray):
        return repr(value.dtype), value.shape, value.tobytes()
    if isinstance(value, tuple | list):
        return getattr(value, "_fields", None), [_describe(member) for member in value]
    if isinstance(value, dict):
        return _describe([*value.items()])
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    return getattr(value, "__name__", type(value).__name__) if callable(value) else repr(value)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


# The child.


class _Child:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: Any = None

    def make(self, order: Order, name: str) -> MachineCode | None:
        with self._lock, contextlib.suppress(OSError, pickle.PickleError, AttributeError):
            if _writable_folder() and sys.executable and not getattr(sys, "frozen", False):
                message = pickle.dumps((order, name))
                if not (self._process and self._ask(message)):
                    self._start()
                    self._ask(message)
        return _read(name)

    def _start(self) -> None:
        import subprocess

        # It has none of our streams, so that no pipeline waits for it, and Ctrl-C does not reach it.
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-c", _CHILD, *sys.path],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        in_background(process.wait)

    def _ask(self, message: bytes) -> bool:
        """A child that did not answer, be it for Ctrl-C, is let go: a late answer would pass for the next."""
        answered = False
        try:
            with contextlib.suppress(OSError):
                if self._process.returncode is None:
                    self._process.stdin.write(message)
                    answered = bool(self._process.stdout.read(1))
        finally:
            if not answered:
                self._process.stdin.close()
                self._process.stdout.close()
                self._process = None
        return answered


@functools.cache
def _child(_owner: int) -> _Child:
    """A forked process gets its own."""
    return _Child()


def serve() -> None:
    """Answers each order with a byte when its file is there, and ends at the first that it cannot make."""
    gc.disable()
    answers, orders = os.dup(1), queue.SimpleQueue[Any]()
    os.dup2(2, 1)

    def listen() -> None:
        try:
            while True:
                orders.put(pickle.load(sys.stdin.buffer))
        finally:
            orders.put(None)

    in_background(listen)
    try:
        while message := orders.get(timeout=_IDLE_SECONDS):
            order, name = message
            if order.file_name() != name:  # the source or the settings are not the parent's
                break
            with _turn(name):
                if not _read(name):
                    _make(order, name)
            os.write(answers, b".")
    finally:
        os._exit(0)


@contextlib.contextmanager
def _turn(name: str) -> Iterator[None]:
    """Of several processes that want one kernel, one compiles and the rest wait. Without a lock all compile."""
    with contextlib.suppress(FileNotFoundError), contextlib.ExitStack() as stack:
        if sys.platform != "win32" and (folder := _writable_folder()):
            import fcntl

            path = os.path.join(folder, f"{name}.lock")
            with contextlib.suppress(OSError):
                fcntl.flock(stack.enter_context(open(path, "ab")), fcntl.LOCK_EX)
                stack.callback(os.unlink, path)  # whoever waits on it finds the kernel
        yield
