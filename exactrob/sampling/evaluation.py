"""Sampling by evaluation: test each network against the inequalities of the Region.

A *plane* is a long integer with one bit for each network. A count is a list of planes, lowest digit first.
Terms are counted and not merely found, so a region whose terms overlap gives a score that cannot be right.
"""

from __future__ import annotations

import functools
import heapq
import itertools
import operator
from collections.abc import Callable

import numpy as np

from exactrob.base.arrays import Array, integer_type
from exactrob.region.circuit import CELL, CONSTANT, PRODUCT, SUM, Region
from exactrob.runtime.budget import Budget
from exactrob.units.rule import Literal, Rule

# A larger circuit is walked, for fewer networks at a time.
_SMALL_CIRCUIT, _NETWORKS_PER_WALK = 1 << 11, 1 << 14
_NODES_BETWEEN_CHECKS = 1 << 8
_NO_PIVOT = -1


class Evaluation:
    """A network scores the number of the region's terms that it lies in.

    Inequality i is literal 2i + 1, and its opposite is literal 2i.
    """

    def __init__(self, region: Region, budget: Budget, small: int = _SMALL_CIRCUIT) -> None:
        self.divisor, self._root, self._constants = region.divisor, region.root, region.constants
        self._columns = [np.ascontiguousarray(column) for column in region.columns]
        numbers: dict[tuple[Rule, int], int] = {}

        def numbered(rule: Rule, literals: tuple[Literal, ...]) -> list[int]:
            budget.check()
            return [2 * numbers.setdefault((rule, context), len(numbers)) + on for context, on in literals]

        self._cells = [[numbered(c.rule, c.literals(i)) for i in range(len(c))] for c in region.cells]
        self._inequalities = [
            (rule.axes, *rule.at_least(Literal(context, True))) for rule, context in numbers
        ]
        self._values = {
            axis: np.array(values, np.min_scalar_type(-2 * rule.magnitude))
            for rule in region.rules
            for axis, values in zip(rule.axes, rule.values, strict=True)
        }
        self._pivots = self._find_pivots(region, budget) if len(region) > small else None

    def scores(self, ks: Array, budget: Budget) -> Array:
        size = ks.shape[1] if self._pivots is None else _NETWORKS_PER_WALK
        parts = [ks[:, first : first + size] for first in range(0, ks.shape[1], size)]
        return np.concatenate([self._scores(part, budget) for part in parts])

    def _scores(self, ks: Array, budget: Budget) -> Array:
        everyone: int = (1 << ks.shape[1]) - 1

        @functools.lru_cache(maxsize=64)
        def weight(axis: int) -> Array:
            return _look_up(self._values[axis], ks[axis])

        @functools.cache
        def literal(number: int) -> int:
            budget.check()
            axes, coefficients, bound = self._inequalities[number // 2]
            drive = np.zeros(ks.shape[1], self._values[axes[0]].dtype)
            for axis, coefficient in zip(axes, coefficients, strict=True):
                if coefficient:
                    (np.add if coefficient > 0 else np.subtract)(drive, weight(axis), out=drive)
            holds: Array = drive >= bound if number % 2 else drive < bound
            return int.from_bytes(np.packbits(holds, bitorder="little").tobytes(), "little")

        @functools.cache
        def cell(batch: int, index: int) -> int:
            inside = everyone
            for number in self._cells[batch][index]:
                inside &= literal(number)
            return inside

        count = self._count(self._visit(everyone, literal, cell, budget), everyone, cell, budget)
        return _numbers(count, ks.shape[1])

    def _visit(
        self, everyone: int, literal: Callable[[int], int], cell: Callable[[int, int], int], budget: Budget
    ) -> list[int]:
        """The nodes that a term with one of these networks in it can pass through, operands first."""
        if self._pivots is None:
            return list(range(self._root + 1))
        kind, left, right, pivots = (column.data for column in (*self._columns, self._pivots))
        arrived, waiting, visited = {self._root: everyone}, [-self._root], []
        while waiting:
            node = -heapq.heappop(waiting)
            visited.append(node)
            if len(visited) % _NODES_BETWEEN_CHECKS == 0:
                budget.check()
            first = second = arrived.pop(node)
            if kind[node] < SUM:
                continue
            operands = left[node], right[node]
            if kind[node] == PRODUCT:
                for operand in operands:
                    if kind[operand] == CELL:
                        first = second = first & cell(left[operand], right[operand])
            elif pivots[node] != _NO_PIVOT:
                first &= literal(pivots[node])
                second ^= first
            for operand, networks in zip(operands, (first, second), strict=True):
                if networks and operand in arrived:
                    arrived[operand] |= networks
                elif networks:
                    arrived[operand] = networks
                    heapq.heappush(waiting, -operand)
        return visited[::-1]

    def _count(
        self, nodes: list[int], everyone: int, cell: Callable[[int, int], int], budget: Budget
    ) -> list[int]:
        counts: dict[int, list[int]] = {}
        rows = zip(nodes, *(column[nodes].tolist() for column in self._columns), strict=True)
        for node, kind, left, right in rows:
            if len(counts) % _NODES_BETWEEN_CHECKS == 0:
                budget.check()
            if kind == CELL:
                counts[node] = [cell(left, right)]
            elif kind >= SUM:
                counts[node] = (_add if kind == SUM else _multiply)(
                    counts.get(left, []), counts.get(right, [])
                )
            else:
                value = self._constants[left] if kind == CONSTANT else 0
                counts[node] = [everyone if value >> digit & 1 else 0 for digit in range(value.bit_length())]
        return counts[self._root]

    def _find_pivots(self, region: Region, budget: Budget) -> Array:
        """For each sum, a literal that holds in every term on its left and in none on its right, if there is one."""
        odd = int("0" + "10" * len(self._inequalities), 2)
        pivots = []

        def common(left: int, right: int) -> int:
            opposed = left & ((right & odd) >> 1 | right << 1 & odd)
            pivots.append(opposed.bit_length() - 1)
            return left & right

        cells = [[sum(1 << number for number in cell) for cell in batch] for batch in self._cells]
        region.evaluate(cells, [0] * len(region.constants), 0, budget, common, operator.or_)
        by_node = np.full(len(region), _NO_PIVOT, np.int32)
        by_node[region.kind == SUM] = pivots
        return by_node


def _look_up(values: Array, ks: Array) -> Array:
    """`values[ks]`. A binding site loses the same at each mutation, and multiplying is ten times as fast."""
    losses = values[:-1] - values[1:]
    if values[-1] == 0 and len(losses) and losses[0] > 0 and (losses == losses[0]).all():
        found: Array = values[0] - losses[0] * ks.astype(values.dtype)
        return found
    return values.take(ks)


def _add(left: list[int], right: list[int]) -> list[int]:
    if not left or not right:
        return left or right
    total, carry = [], 0
    for a, b in itertools.zip_longest(left, right, fillvalue=0):
        digit, overflow = a ^ b, a & b
        if carry:
            digit, overflow = digit ^ carry, overflow | digit & carry
        total.append(digit)
        carry = overflow
    return [*total, carry] if carry else total


def _multiply(left: list[int], right: list[int]) -> list[int]:
    if len(left) < len(right):
        left, right = right, left
    total: list[int] = []
    for shift, factor in enumerate(right):
        total = _add(total, [0] * shift + [digit & factor for digit in left])
    return total


def _numbers(count: list[int], networks: int) -> Array:
    numbers = np.zeros(networks, np.uint8 if len(count) <= 8 else integer_type(1 << len(count)))
    for plane in reversed(count):
        packed = np.frombuffer(plane.to_bytes(-(-networks // 8), "little"), np.uint8)
        numbers += numbers + np.unpackbits(packed, count=networks, bitorder="little").astype(numbers.dtype)
    return numbers
