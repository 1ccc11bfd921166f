"""From the paper's loop to a Region."""

from __future__ import annotations

from collections import Counter

from exactrob.gencons.smt.atoms import Clause
from exactrob.gencons.smt.blocking import Clauses, blocked_runs, clauses_of
from exactrob.gencons.smt.solver import Z3Scope, with_z3
from exactrob.gencons.smt.splitting import Splitting
from exactrob.gencons.smt.unrolling import Unrolling
from exactrob.logic import formula as ltl
from exactrob.logic.formula import Formula, Op
from exactrob.logic.states import admitted_states
from exactrob.question.question import Question
from exactrob.region.circuit import Region
from exactrob.runtime.budget import Budget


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
