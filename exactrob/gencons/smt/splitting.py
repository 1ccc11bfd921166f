"""Splits a formula into disjoint products of cells, one gene after the other."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

from exactrob.gencons.smt.atoms import Atom, Atoms, Clause
from exactrob.gencons.smt.blocking import Clauses
from exactrob.gencons.smt.solver import Solver, Workbench
from exactrob.region.circuit import RegionBuilder
from exactrob.runtime.budget import Budget
from exactrob.units.cells import LiteralCell
from exactrob.units.rule import Literal, Rule
from exactrob.units.space import Side

# The clauses that the cells so far leave open.
Rest = frozenset[Clause]
_FALSE: Rest = frozenset([frozenset()])


class RealSplitter:
    """Tells which cells of one gene hold real weights. With it the search, too, is right over the reals."""

    def __init__(self, rule: Rule, bench: Workbench) -> None:
        self.rule, self._solver = rule, Solver(Atoms([rule]), bench)
        self._sides: dict[frozenset[Literal], Side | None] = {}

    def side(self, literals: frozenset[Literal], budget: Budget) -> Side | None:
        if literals not in self._sides:
            names = [self._solver.name(Atom(self.rule.gene, *literal)) for literal in sorted(literals)]
            side = Side(LiteralCell(self.rule, literals), 1 / (1 + len(literals)))
            self._sides[literals] = side if self._solver.check(names) else None
        return self._sides[literals]


class Splitting:
    """Adds formulas over the same genes to one region. They share their cells."""

    def __init__(self, rules: Iterable[Rule], bench: Workbench) -> None:
        self.builder, self._budget = RegionBuilder(), bench.budget
        self._splitters = [RealSplitter(rule, bench) for rule in rules]

    def node(self, formula: Clauses) -> int:
        """Cells that leave the same clauses open share what follows, as in a decision diagram."""
        dead = frozenset() if formula.negated else _FALSE
        layers, rests = [], {_without_subsumed(formula.clauses, self._budget): None}
        for splitter in self._splitters:
            layers.append({rest: list(self._cells(splitter, rest, dead)) for rest in rests})
            rests = {after: None for cells in layers[-1].values() for _, after in cells}
        builder = self.builder
        nodes = dict.fromkeys(rests, builder.UNIT)
        for layer in reversed(layers):
            self._budget.check()
            nodes = {
                rest: builder.sum(
                    builder.product([builder.cell(cell), nodes[after]]) for cell, after in cells
                )
                for rest, cells in layer.items()
            }
        return next(iter(nodes.values()))

    def _cells(self, splitter: RealSplitter, whole: Rest, dead: Rest) -> Iterator[tuple[LiteralCell, Rest]]:
        """The gene's cells on which no clause is left that names it, each with what is left."""
        stack: list[tuple[frozenset[Literal], Rest]] = [(frozenset(), whole)]
        while stack:
            self._budget.check()
            literals, rest = stack.pop()
            side = None if rest == dead else splitter.side(literals, self._budget)
            if side is None:
                continue
            atom = _most_telling(rest, splitter.rule.gene)
            if atom is None:
                yield side.cell, _without_subsumed(rest, self._budget)
                continue
            for taken, other in ((atom, atom.negated), (atom.negated, atom)):
                is_implied = splitter.side(literals | {other.literal}, self._budget) is None
                stack.append((literals if is_implied else literals | {taken.literal}, _given(rest, taken)))


def _most_telling(rest: Rest, gene: int) -> Atom | None:
    """The gene's atom that stands in the most and the shortest clauses."""
    scores: Counter[Atom] = Counter()
    for clause in rest:
        for atom in clause:
            if atom.gene == gene:
                scores[atom] += 1 << max(0, 32 - 2 * len(clause))
    return max(sorted(scores), key=scores.__getitem__, default=None)


def _given(rest: Rest, atom: Atom) -> Rest:
    false = atom.negated
    left = frozenset(c - {false} if false in c else c for c in rest if atom not in c)
    return _FALSE if frozenset() in left else left


def _without_subsumed(clauses: Iterable[Clause], budget: Budget) -> Rest:
    kept: list[Clause] = []
    for clause in sorted(clauses, key=len):
        budget.check()
        if not any(map(clause.issuperset, kept)):
            kept.append(clause)
    return frozenset(kept)
