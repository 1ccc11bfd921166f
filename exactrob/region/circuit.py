"""Region: a disjoint union of products of cells, stored as a circuit so that parts are shared."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from exactrob.base.arrays import Array
from exactrob.runtime.budget import Budget
from exactrob.units.cells import CellBatch
from exactrob.units.rule import Rule

CONSTANT, UNDECIDED, CELL, SUM, PRODUCT = range(5)
# What a root stands for: True for a property that holds, or a fate.
Outcome = Hashable
# A numerator or a constant. It is a fraction only for a volume, or for a score under asynchronous update.
Mass = int | Fraction
Value = TypeVar("Value")
_NODES_BETWEEN_CHECKS = 1 << 12


@dataclass(frozen=True, eq=False)
class Region:
    """Node i has a `kind`, and its operands come before it.

    SUM and PRODUCT join the nodes `left[i]` and `right[i]`. CELL is cell `right[i]` of `cells[left[i]]`.
    CONSTANT is `constants[left[i]]`: 0 is empty and 1 is the empty product. UNDECIDED is a factor that marks
    what an unfinished search left open. Multiplied out, every term that is not 0 has exactly one cell for
    each of `rules`, and the terms are disjoint. It does not depend on beta.

    Under `over: mean` it is the sum of the regions of `divisor` initial states: a network then lies in it
    once for each state from which the property holds, and constants above 1 count such states. A constant
    that is a fraction is a score.
    """

    rules: tuple[Rule, ...]
    cells: tuple[CellBatch, ...]
    constants: tuple[Any, ...]  # each a Mass
    kind: Array
    left: Array
    right: Array
    roots: Mapping[Outcome, int]
    divisor: int = 1

    @property
    def root(self) -> int:
        """That of a property."""
        return self.roots[True]

    def __len__(self) -> int:
        return len(self.kind)

    def evaluate(
        self,
        cells: Sequence[Sequence[Value]],
        constants: Sequence[Value],
        undecided: Value,
        budget: Budget,
        add: Callable[[Value, Value], Value] = operator.add,
        multiply: Callable[[Value, Value], Value] = operator.mul,
    ) -> list[Value]:
        """Every node's value in some kind of number, given those of the leaves."""
        values: list[Value] = []
        push = values.append
        for first in range(0, len(self), _NODES_BETWEEN_CHECKS):
            budget.check()
            batch = (column[first : first + _NODES_BETWEEN_CHECKS].tolist() for column in self.columns)
            for kind, left, right in zip(*batch, strict=True):
                if kind == PRODUCT:
                    push(multiply(values[left], values[right]))
                elif kind == SUM:
                    push(add(values[left], values[right]))
                elif kind == CELL:
                    push(cells[left][right])
                else:
                    push(constants[left] if kind == CONSTANT else undecided)
        return values

    @property
    def columns(self) -> tuple[Array, Array, Array]:
        return self.kind, self.left, self.right


class RegionBuilder:
    """Makes a Region node by node. Nodes are integers, and equal ones are made once."""

    EMPTY, UNIT = 0, 1

    def __init__(self) -> None:
        self._cells: dict[CellBatch, int] = {}
        self._constants: list[Mass] = [0, 1]
        self._constant_nodes: dict[Mass, int] = {0: self.EMPTY, 1: self.UNIT}
        self._blocks: list[Array] = []
        self._recent: list[tuple[int, int, int]] = []
        self._known: dict[tuple[int, int, int], int] = {}
        self._count = 0
        self._node(CONSTANT, 0, 0)
        self._node(CONSTANT, 1, 0)

    def constant(self, value: Mass) -> int:
        if value not in self._constant_nodes:
            self._constants.append(value)
            self._constant_nodes[value] = self._node(CONSTANT, len(self._constants) - 1, 0)
        return self._constant_nodes[value]

    def undecided(self) -> int:
        return self._node(UNDECIDED, 0, 0)

    def cell(self, cells: CellBatch, index: int = 0) -> int:
        return self._node(CELL, self._cells.setdefault(cells, len(self._cells)), index)

    def sum(self, nodes: Iterable[int]) -> int:
        """The caller sees to it that the nodes are disjoint and cover the same genes."""
        return self._join(SUM, [node for node in nodes if node != self.EMPTY] or [self.EMPTY])

    def product(self, nodes: Iterable[int]) -> int:
        """The caller sees to it that no two nodes share a gene."""
        factors = [node for node in nodes if node != self.UNIT] or [self.UNIT]
        return self.EMPTY if self.EMPTY in factors else self._join(PRODUCT, factors)

    def include(self, region: Region) -> int:
        """Copy a whole region in, and give its root."""
        return self.include_all(region)[True]

    def include_all(self, region: Region) -> dict[Outcome, int]:
        self._flush()
        block = np.array(region.columns, np.int64)
        kind, left, _ = block
        places = np.array(
            [self._cells.setdefault(cells, len(self._cells)) for cells in region.cells], np.int64
        )
        left[kind == CELL] = places[left[kind == CELL]]
        left[kind == CONSTANT] += len(self._constants)
        block[1:, kind >= SUM] += self._count
        self._constants += region.constants
        self._blocks.append(block)
        self._count += len(region)
        return {outcome: self._count - len(region) + root for outcome, root in region.roots.items()}

    def region(self, root: int | Mapping[Outcome, int], rules: Iterable[Rule], divisor: int = 1) -> Region:
        roots: Mapping[Outcome, int] = root if isinstance(root, Mapping) else {True: root}
        self._flush()
        kind, left, right = np.concatenate(self._blocks, axis=1, dtype=np.int32)
        return Region(
            tuple(rules), tuple(self._cells), tuple(self._constants), kind, left, right, roots, divisor
        )

    def _join(self, kind: int, nodes: list[int]) -> int:
        result = nodes[0]
        for node in nodes[1:]:
            result = self._node(kind, result, node)
        return result

    def _node(self, kind: int, left: int, right: int) -> int:
        node = self._known.setdefault((kind, left, right), self._count)
        if node == self._count:
            self._recent.append((kind, left, right))
            self._count += 1
        return node

    def _flush(self) -> None:
        self._blocks.append(np.array(self._recent, np.int64).reshape(-1, 3).T)
        self._recent = []
