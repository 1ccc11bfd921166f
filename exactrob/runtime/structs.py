"""Memory with named fields, which a kernel reads in the same words whether it is compiled or not."""

from __future__ import annotations

import ctypes
from typing import TYPE_CHECKING, Annotated, Any, Protocol, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from exactrob.base.arrays import Array

Item = TypeVar("Item")
Int8 = Annotated[int, ctypes.c_int8]
Int16 = Annotated[int, ctypes.c_int16]
Int32 = Annotated[int, ctypes.c_int32]
_C_TYPES = {int: ctypes.c_int64, float: ctypes.c_double}


class Table(Protocol[Item]):
    """A vector, or a matrix of numbers. Compiled code checks no index, and takes no negative one."""

    def __len__(self) -> int: ...
    def __getitem__(self, index: int | tuple[int, int]) -> Item: ...
    def __setitem__(self, index: int | tuple[int, int], value: Item) -> None: ...


class Struct(object if TYPE_CHECKING else ctypes.Structure):  # type: ignore[misc]
    """Named fields that Python and a compiled kernel share. A subclass lists them, under `@struct`."""

    items: dict[str, Any]  # the C type of each table's entries
    arrays: dict[str, Array]  # the tables, for numpy

    def put(self, name: str, values: Any) -> None:
        """Make these values a table. Entries taken from the former one are stale."""
        item = self.items[name]
        array = self.__dict__.setdefault("arrays", {})[name] = np.ascontiguousarray(values, item)
        # Python indexes both kinds of view faster than an array.
        setattr(self, name, (item * len(array)).from_buffer(array) if array.dtype.names else array.data)
        setattr(self, f"_{name}", (array.ctypes.data, len(array), array.shape[-1]))


def struct(cls: Any) -> Any:
    """Lays out the annotated fields. A table is held as its address, length and width."""
    kinds = get_type_hints(cls, include_extras=True)
    cls.items = {name: _c_type(get_args(k)[0]) for name, k in kinds.items() if get_origin(k) is Table}
    cls._fields_ = [
        (f"_{name}", ctypes.c_int64 * 3) if name in cls.items else (name, _c_type(kinds[name]))
        for name in cls.__annotations__
    ]
    return cls


def _c_type(kind: Any) -> Any:
    return get_args(kind)[1] if get_origin(kind) is Annotated else _C_TYPES.get(kind, kind)
