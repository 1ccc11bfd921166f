"""Small helpers for exact work with numpy."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[Any]


def integer_type(largest: int) -> Any:
    """The narrowest dtype in which numbers up to `largest`, and their differences, cannot overflow."""
    return np.int32 if largest < 1 << 30 else np.int64 if largest < 1 << 62 else object


def big_integers(values: Iterable[int]) -> Array:
    return np.fromiter(values, dtype=object)


def distinct_rows(matrix: Array) -> tuple[Array, Array]:
    """The distinct rows in lexicographic order, and for each row its place among them."""
    key, span = np.zeros(len(matrix), np.int64), 1
    for column in matrix.T if len(matrix) else ():
        least = column.min()
        width = int(column.max()) - int(least) + 1
        if width > 1 << 32 or column.dtype == object:
            levels, column = np.unique(column, return_inverse=True)
            least, width = 0, len(levels)
        if span * width >= 1 << 62:
            levels, key = np.unique(key, return_inverse=True)
            span = len(levels)
        key, span = key * width + (column.astype(np.int64) - int(least)), span * width
    levels, places = np.unique(key, return_inverse=True)
    examples = np.empty(len(levels), np.int64)
    examples[places] = np.arange(len(matrix))
    return matrix[examples], places


def ranges(starts: Array, lengths: Array) -> Array:
    """The ranges `start, ..., start + length - 1`, joined."""
    ends = np.cumsum(lengths)
    joined: Array = np.arange(ends[-1] if len(ends) else 0) + np.repeat(starts - ends + lengths, lengths)
    return joined
