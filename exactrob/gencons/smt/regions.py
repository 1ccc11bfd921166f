"""From the paper's loop to a Region: its formula is split into disjoint products of cells, unit after unit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

from exactrob.gencons.smt.atoms import Atom, Atoms, Clause
from exactrob.gencons.smt.solver import Solver, Z3Scope, with_z3
from exactrob.gencons.smt.unrolling import Clauses, Unrolling, blocked_runs, clauses_of
from exactrob.logic import formula as ltl
from exactrob.logic.formula import Formula, Op
from exactrob.logic.states import admitted_states
from exactrob.question.question import Question
from exactrob.region.circuit import Region, RegionBuilder
from exactrob.runtime.budget import Budget
from exactrob.units.rule import Rule
from exactrob.units.space import WHOLE, CellSpace, RealSpace

# The clauses that the cells so far leave open.
Rest = frozenset[Clause]
_FALSE: Rest = frozenset([frozenset()])


def region(question: Question, budget: Budget) -> Region:
    """It is right over the reals within the weights' ranges, so some cells may hold no lattice point."""

    def work(scope: Z3Scope) -> Region:
        splitting = Splitting(question.rules, scope)
        if question.over == "mean":
            root = _sum_over_starts(question, splitting, scope)
        else:
            root = splitting.node(clauses_of(question, scope))
        return splitting.builder.region(root, question.rules, question.divisor)

    return with_z3(work, budget)


def _sum_over_starts(question: Question, splitting: Splitting, scope: Z3Scope) -> int:
    must, may = _at_first_sight(question.formula)
    settled = admitted_states(ltl.conjunction([question.initial, must]), question.genes)
    starts = admitted_states(ltl.conjunction([question.initial, may, ltl.negation(must)]), question.genes)
    unrolling, copies = Unrolling(question, scope), Counter({frozenset[Clause](): settled.size})
    for done, start in enumerate(starts):
        scope.budget.report(f"{done:,} initial states done")
        copies[frozenset(blocked_runs(unrolling, start))] += 1
    builder = splitting.builder
    return builder.sum(
        builder.product([builder.constant(count), splitting.node(Clauses(list(clauses)))])
        for clauses, count in copies.items()
    )


def _at_first_sight(formula: Formula) -> tuple[Formula, Formula]:
    """The states from which it holds whatever follows, and those from which it may."""
    must: dict[Formula, Formula] = {}
    may: dict[Formula, Formula] = {}
    for part in ltl.subformulas(formula):
        if not part.temporal:
            must[part] = may[part] = part
        elif part.op is Op.NOT:
            must[part], may[part] = ltl.negation(may[part.args[0]]), ltl.negation(must[part.args[0]])
        elif part.op is Op.AND:
            must[part], may[part] = (ltl.conjunction(side[arg] for arg in part.args) for side in (must, may))
        elif part.op is Op.UNTIL:
            must[part], may[part] = must[part.args[1]], ltl.disjunction(may[arg] for arg in part.args)
        else:
            must[part], may[part] = ltl.FALSE, ltl.TRUE
    return must[formula], may[formula]


def real_space(rule: Rule, scope: Z3Scope) -> CellSpace:
    solver = Solver(Atoms([rule]), scope)
    return RealSpace(
        rule, lambda cell: solver.check([solver.name(Atom(rule.unit, *one)) for one in sorted(cell)])
    )


class Splitting:
    """Adds formulas over the same genes to one region. They share their cells."""

    def __init__(self, rules: Iterable[Rule], scope: Z3Scope) -> None:
        self.builder, self._budget = RegionBuilder(), scope.budget
        self._spaces = [real_space(rule, scope) for rule in rules]

    def node(self, formula: Clauses) -> int:
        """Cells that leave the same clauses open share what follows, as in a decision diagram."""
        dead = frozenset() if formula.negated else _FALSE
        layers, rests = [], {_without_subsumed(formula.clauses, self._budget): None}
        for space in self._spaces:
            layers.append({rest: list(self._cells(space, rest, dead)) for rest in rests})
            rests = {after: None for cells in layers[-1].values() for _, after in cells}
        builder = self.builder
        nodes = dict.fromkeys(rests, builder.UNIT)
        for layer in reversed(layers):
            self._budget.check()
            nodes = {
                rest: builder.sum(builder.product([cell, nodes[after]]) for cell, after in cells)
                for rest, cells in layer.items()
            }
        return next(iter(nodes.values()))

    def _cells(self, space: CellSpace, whole: Rest, dead: Rest) -> Iterator[tuple[int, Rest]]:
        """The nodes of the unit's cells on which no clause is left that names it, each with what is left."""
        stack: list[tuple[int | None, Rest]] = [(WHOLE, whole)]
        while stack:
            self._budget.check()
            cell, rest = stack.pop()
            if cell is None or rest == dead:
                continue
            if atom := _most_telling(rest, space.rule.unit):
                stack += [
                    (space.side(cell, a.literal, self._budget), _given(rest, a)) for a in (atom, atom.negated)
                ]
            else:
                yield self.builder.cell(*space.batch(cell)), _without_subsumed(rest, self._budget)


def _most_telling(rest: Rest, unit: int) -> Atom | None:
    """The unit's atom that stands in the most and the shortest clauses."""
    scores: Counter[Atom] = Counter()
    for clause in rest:
        for atom in clause:
            if atom.unit == unit:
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
