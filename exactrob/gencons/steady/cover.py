"""The weights of one gene that meet its demands, as disjoint products of its units' cells.

A gene without modules has one cell. With modules this is model counting in the small: cut a unit where a demand has
no other way, multiply the groups of units that share no demand, else split one unit, and remember the results.
"""

from __future__ import annotations

import collections
from collections.abc import Generator, Iterable, Mapping, Sequence
from typing import NamedTuple

from exactrob.gencons.steady.demands import Demand, Option
from exactrob.region.circuit import RegionBuilder
from exactrob.runtime.budget import Budget
from exactrob.units.rule import Literal
from exactrob.units.space import EITHER, NO, WHOLE, YES, CellSpace

EMPTY, UNIT = RegionBuilder.EMPTY, RegionBuilder.UNIT


class Sides(NamedTuple):
    """Nodes over the same units. `failing` and `whole` are empty unless the complement is wanted."""

    meeting: int
    failing: int
    whole: int


def joined(builder: RegionBuilder, parts: Iterable[Sides]) -> Sides:
    """Of parts that share no unit. A network that fails is counted with the first part that it fails."""
    meeting, failing, whole = UNIT, EMPTY, UNIT
    for part in parts:
        failing = builder.sum(
            [builder.product([failing, part.whole]), builder.product([meeting, part.failing])]
        )
        meeting, whole = builder.product([meeting, part.meeting]), builder.product([whole, part.whole])
    return Sides(meeting, failing, whole)


class _Problem(NamedTuple):
    cells: tuple[tuple[int, int], ...]  # units, each with its cell
    demands: frozenset[Demand]


class Cover:
    def __init__(
        self, spaces: Sequence[CellSpace], builder: RegionBuilder, with_complement: bool, budget: Budget
    ) -> None:
        self._spaces, self._builder, self._budget = spaces, builder, budget
        self._with_complement = with_complement

    def sides(self, demands: Iterable[Demand]) -> Sides:
        """The recursion can be deeper than Python's, so each call is a generator that yields its own calls."""
        whole = _Problem(tuple((unit, WHOLE) for unit in range(len(self._spaces))), frozenset(demands))
        known: dict[_Problem, Sides] = {}
        stack, answer = [(whole, self._solve(whole))], None
        while stack:
            self._budget.check()
            try:
                problem = stack[-1][1].send(answer)  # type: ignore[arg-type]
            except StopIteration as done:
                answer = known[stack.pop()[0]] = done.value
            else:
                if (answer := known.get(problem)) is None:
                    stack.append((problem, self._solve(problem)))
        return known[whole]

    def _solve(self, problem: _Problem) -> Generator[_Problem, Sides, Sides]:
        builder, cells, demands = self._builder, dict(problem.cells), problem.demands
        whole = self._product(cells) if self._with_complement else EMPTY
        failing = []
        while forced := sorted(option for demand in demands if len(demand) == 1 for option in demand):
            by_unit = collections.defaultdict(list)
            for unit, literal in forced:
                by_unit[unit].append(literal)
            for unit, literals in by_unit.items():
                if self._with_complement:
                    failing += [
                        self._product({**cells, unit: c}) for c in self._outside(unit, cells[unit], literals)
                    ]
                space = self._spaces[unit]
                cell = space.cell(frozenset([*space.literals(cells[unit]), *literals]), self._budget)
                if cell is None:
                    return Sides(EMPTY, whole, whole)
                cells[unit] = cell
            met = set(forced)
            demands = self._open((demand for demand in demands if met.isdisjoint(demand)), cells)
        if frozenset() in demands:
            return Sides(EMPTY, whole, whole)

        groups = _groups(demands)
        if len(groups) == 1 and len(groups[0][0]) == len(cells):
            sides = yield from self._split(cells, demands)
        else:
            parts = []
            for units, own in groups:
                parts.append((yield _Problem(tuple((unit, cells.pop(unit)) for unit in sorted(units)), own)))
            rest = self._product(cells)
            sides = joined(builder, [*parts, Sides(rest, EMPTY, rest if self._with_complement else EMPTY)])
        return Sides(sides.meeting, builder.sum([*failing, sides.failing]), whole)

    def _split(self, cells: dict[int, int], demands: frozenset[Demand]) -> Generator[_Problem, Sides, Sides]:
        """Goes on with a unit that is already cut, as finishing one lets equal problems meet."""
        counts = collections.Counter(option for demand in demands for option in demand)
        first = min(cells)
        unit, literal = max((o for o in counts if o[0] == first), key=lambda option: (counts[option], option))
        halves = []
        for cell in self._spaces[unit].split(cells[unit], literal.context, self._budget):
            assert cell is not None
            own = {**cells, unit: cell}
            halves.append((yield _Problem(tuple(own.items()), self._open(demands, own))))
        return Sides(*(self._builder.sum(nodes) for nodes in zip(*halves, strict=True)))

    def _open(self, demands: Iterable[Demand], cells: Mapping[int, int]) -> frozenset[Demand]:
        """Without those that the cells meet, the options that they rule out, and those that others imply."""
        listed = list(demands)
        met, lost = set[Option](), set[Option]()
        for option in frozenset[Option]().union(*listed):
            unit, (context, on) = option
            if (may := self._spaces[unit].may(cells[unit], context, self._budget)) != EITHER:
                (met if may == (YES if on else NO) else lost).add(option)
        kept: list[Demand] = []
        for demand in sorted({demand - lost for demand in listed if met.isdisjoint(demand)}, key=len):
            self._budget.check()
            if not any(map(demand.issuperset, kept)):
                kept.append(demand)
        return frozenset(kept)

    def _outside(self, unit: int, cell: int, literals: Sequence[Literal]) -> list[int]:
        """Disjoint cells that make up what the literals cut off."""
        found, inside = [], cell
        for context, on in literals:
            halves = self._spaces[unit].split(inside, context, self._budget)
            found.append(halves[not on])
            if (kept := halves[on]) is None:
                break
            inside = kept
        return [own for own in found if own is not None]

    def _product(self, cells: Mapping[int, int]) -> int:
        return self._builder.product(self._builder.cell(*self._spaces[u].batch(c)) for u, c in cells.items())


def _groups(demands: Iterable[Demand]) -> list[tuple[set[int], frozenset[Demand]]]:
    """The demands in groups that share no unit, each with its units."""
    groups: list[tuple[set[int], list[Demand]]] = []
    for demand in demands:
        units, own, apart = {unit for unit, _ in demand}, [demand], []
        for group in groups:
            if units.isdisjoint(group[0]):
                apart.append(group)
            else:
                units |= group[0]
                own += group[1]
        groups = [*apart, (units, own)]
    return [(units, frozenset(own)) for units, own in sorted(groups, key=lambda group: min(group[0]))]
