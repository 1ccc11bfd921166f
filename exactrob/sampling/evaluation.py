"""Sampling by evaluation: test each network against the inequalities of the Region.

A *plane* is a long integer with one bit for each network. A count is a list of planes, lowest digit first.
Terms are counted and not merely found, so a region whose terms overlap gives a score that cannot be right.
A score is a sum of counts, each times a fraction: 1 but for the leaves of asynchronous update.
"""

from __future__ import annotations

import functools
import heapq
import itertools
import math
import operator
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from exactrob.base.arrays import Array, integer_type
from exactrob.region.circuit import CELL, CONSTANT, PRODUCT, SUM, Region
from exactrob.runtime.budget import Budget
from exactrob.sampling.draws import Batch, line_of
from exactrob.sampling.sampler import Scores
from exactrob.units.rule import Literal, Rule

# A larger circuit is walked, for fewer networks at a time.
_SMALL_CIRCUIT, _NETWORKS_PER_WALK = 1 << 11, 1 << 14
_NODES_BETWEEN_CHECKS = 1 << 8
_NO_PIVOT = -1
_FINENESS = 1 << 32  # a score that is no whole number lies between two multiples of one over this
Score = dict[Fraction | int, list[int]]


class Evaluation:
    """A network scores the number of the region's terms that it lies in.

    Inequality i is literal 2i + 1, and its opposite is literal 2i.
    """

    is_certain = True

    def __init__(self, region: Region, budget: Budget, small: int = _SMALL_CIRCUIT) -> None:
        self._root, self._constants = region.root, region.constants
        self._fineness = 1 if all(constant.denominator == 1 for constant in region.constants) else _FINENESS
        self.divisor = region.divisor * self._fineness
        self._columns = [np.ascontiguousarray(column) for column in region.columns]
        numbers: dict[tuple[Rule, int], int] = {}

        def numbered(rule: Rule, literals: tuple[Literal, ...]) -> list[int]:
            budget.check()
            return [2 * numbers.setdefault((rule, context), len(numbers)) + on for context, on in literals]

        self._cells = [[numbered(c.rule, c.literals(i)) for i in range(len(c))] for c in region.cells]
        scaled = {rule: _Scaled(rule) for rule in dict.fromkeys(rule for rule, _ in numbers)}
        self._inequalities = [
            (scaled[rule], rule.coefficients(context), not rule.on_at_tie(context))
            for rule, context in numbers
        ]
        self._pivots = self._find_pivots(region, budget) if len(region) > small else None

    def scores(self, batch: Batch, budget: Budget) -> Scores:
        parts = batch.parts(batch.size if self._pivots is None else _NETWORKS_PER_WALK)
        return Scores(
            *map(np.concatenate, zip(*(self._scores(part.ks, budget) for part in parts), strict=True))
        )

    def _scores(self, ks: Array, budget: Budget) -> Scores:
        everyone: int = (1 << ks.shape[1]) - 1

        @functools.lru_cache(maxsize=64)
        def weight(unit: _Scaled, place: int) -> Array:
            return unit.values(place, ks)

        @functools.cache
        def literal(number: int) -> int:
            budget.check()
            unit, coefficients, is_strict = self._inequalities[number // 2]
            drive, bound = np.zeros(ks.shape[1], unit.dtype), unit.threshold + is_strict
            for place, coefficient in enumerate(coefficients):
                if coefficient:
                    (np.add if coefficient > 0 else np.subtract)(drive, weight(unit, place), out=drive)
            holds: Array = drive >= bound if number % 2 else drive < bound
            return int.from_bytes(np.packbits(holds, bitorder="little").tobytes(), "little")

        @functools.cache
        def cell(batch: int, index: int) -> int:
            inside = everyone
            for number in self._cells[batch][index]:
                inside &= literal(number)
            return inside

        score = self._score(self._visit(everyone, literal, cell, budget), everyone, cell, budget)
        if self._fineness == 1:
            numbers = _numbers(score.get(1, []), ks.shape[1])
            return Scores(numbers, numbers)
        low, high = np.zeros((2, ks.shape[1]), object)
        for factor, count in score.items():
            budget.check()
            places = np.flatnonzero(numbers := _numbers(count, ks.shape[1]))
            for side, rounded in ((low, math.floor), (high, math.ceil)):
                side[places] += numbers[places].astype(object) * int(rounded(factor * self._fineness))
        return Scores(low, high)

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

    def _score(
        self, nodes: list[int], everyone: int, cell: Callable[[int, int], int], budget: Budget
    ) -> Score:
        scores: dict[int, Score] = {}
        rows = zip(nodes, *(column[nodes].tolist() for column in self._columns), strict=True)
        for node, kind, left, right in rows:
            if len(scores) % _NODES_BETWEEN_CHECKS == 0:
                budget.check()
            if kind == CELL:
                scores[node] = {1: [cell(left, right)]}
            elif kind >= SUM:
                scores[node] = (_sum if kind == SUM else _product)(
                    scores.get(left, {}), scores.get(right, {})
                )
            elif (value := self._constants[left] if kind == CONSTANT else 0).denominator > 1:
                scores[node] = {value: [everyone]}
            else:
                whole = int(value)
                scores[node] = {
                    1: [everyone if whole >> digit & 1 else 0 for digit in range(whole.bit_length())]
                }
        return scores[self._root]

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


class _Scaled:
    """A unit's threshold and weights, times a number that makes them all whole."""

    def __init__(self, rule: Rule) -> None:
        lines = [line_of(weight) for weight in rule.weights]
        numbers = [
            line[:2] if line else weight.values for weight, line in zip(rule.weights, lines, strict=True)
        ]
        scale = math.lcm(rule.threshold.denominator, *(n.denominator for row in numbers for n in row))
        self.threshold, self._axes = int(rule.threshold * scale), rule.axes
        self._rows = [[int(n * scale) for n in row] for row in numbers]
        self._is_linear = [line is not None for line in lines]
        ends = (
            [*row, row[0] + row[1] * line.last] if line else row
            for row, line in zip(self._rows, lines, strict=True)
        )
        self.dtype = np.min_scalar_type(-2 - abs(self.threshold) - sum(max(map(abs, row)) for row in ends))

    def values(self, place: int, ks: Array) -> Array:
        row, own = self._rows[place], ks[self._axes[place]]
        if self._is_linear[place]:  # multiplying is ten times as fast as looking up
            found: Array = row[0] + row[1] * own.astype(self.dtype)
        else:
            found = np.array(row, self.dtype).take(own)
        return np.asarray(found)


def _sum(left: Score, right: Score) -> Score:
    total = dict(left)
    for factor, count in right.items():
        total[factor] = _add(total.get(factor, []), count)
    return total


def _product(left: Score, right: Score) -> Score:
    total: Score = {}
    for first, one in left.items():
        for second, other in right.items():
            if any(count := _multiply(one, other)):
                total[first * second] = _add(total.get(first * second, []), count)
    return total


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
