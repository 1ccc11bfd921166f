"""LTL formulas over a minimal set of operators; the others are spelled out in these."""

from __future__ import annotations

import enum
import threading
import weakref
from collections.abc import Collection, Iterable, Mapping


class Op(enum.IntEnum):
    TRUE = 0
    GENE = 1
    STEADY = 2
    NOT = 3
    AND = 4
    NEXT = 5
    UNTIL = 6


class Formula:
    """Equal formulas are one object, so `define` cannot make comparing or walking them exponential."""

    __slots__ = ("__weakref__", "args", "depth", "gene", "op", "temporal")
    op: Op
    args: tuple[Formula, ...]
    gene: int
    depth: int
    temporal: bool  # it looks beyond the present state

    def __new__(cls, op: Op, args: tuple[Formula, ...] = (), gene: int = -1) -> Formula:
        with _lock:
            formula = _interned.get((op, args, gene))
            if formula is None:
                formula = _interned[op, args, gene] = super().__new__(cls)
                formula.op, formula.args, formula.gene = op, args, gene
                formula.depth = 1 + max((arg.depth for arg in args), default=0)
                formula.temporal = op in (Op.STEADY, Op.NEXT, Op.UNTIL) or any(a.temporal for a in args)
            return formula

    def __reduce__(self) -> tuple[object, ...]:
        return _from_listing, (listing(self),)  # flat, as a formula can be deeper than pickle goes


_lock = threading.RLock()
_interned: weakref.WeakValueDictionary[tuple[Op, tuple[Formula, ...], int], Formula]
_interned = weakref.WeakValueDictionary()

TRUE = Formula(Op.TRUE)
FALSE = Formula(Op.NOT, (TRUE,))
STEADY = Formula(Op.STEADY)


def gene_on(gene: int) -> Formula:
    return Formula(Op.GENE, gene=gene)


def negation(formula: Formula) -> Formula:
    return formula.args[0] if formula.op is Op.NOT else Formula(Op.NOT, (formula,))


def conjunction(formulas: Iterable[Formula]) -> Formula:
    args = tuple(dict.fromkeys(formula for formula in formulas if formula is not TRUE))
    if FALSE in args:
        return FALSE
    return Formula(Op.AND, args) if len(args) > 1 else args[0] if args else TRUE


def disjunction(formulas: Iterable[Formula]) -> Formula:
    return negation(conjunction(map(negation, formulas)))


def implication(premise: Formula, conclusion: Formula) -> Formula:
    return disjunction([negation(premise), conclusion])


def equivalence(left: Formula, right: Formula) -> Formula:
    return conjunction([implication(left, right), implication(right, left)])


def next_step(formula: Formula) -> Formula:
    return formula if formula in (TRUE, FALSE) else Formula(Op.NEXT, (formula,))


def until(hold: Formula, goal: Formula) -> Formula:
    return goal if goal in (TRUE, FALSE) or hold is FALSE else Formula(Op.UNTIL, (hold, goal))


def eventually(formula: Formula) -> Formula:
    return until(TRUE, formula)


def always(formula: Formula) -> Formula:
    return negation(eventually(negation(formula)))


def state_formula(on: Collection[int], genes: int) -> Formula:
    """Exactly the genes in `on` are on."""
    return conjunction(gene_on(g) if g in on else negation(gene_on(g)) for g in range(genes))


def subformulas(*formulas: Formula) -> list[Formula]:
    """Every subformula once, left to right, each after its arguments."""
    done: dict[Formula, None] = {}
    stack = [(formula, False) for formula in reversed(formulas)]
    while stack:
        formula, ready = stack.pop()
        if ready:
            done[formula] = None
        elif formula not in done:
            stack.append((formula, True))
            stack.extend((arg, False) for arg in reversed(formula.args))
    return list(done)


def genes_in(*formulas: Formula) -> set[int]:
    return {part.gene for part in subformulas(*formulas) if part.op is Op.GENE}


def substituted(formula: Formula, values: Mapping[int, bool]) -> Formula:
    """With these genes replaced by constants."""
    done: dict[Formula, Formula] = {}
    for part in subformulas(formula):
        args = [done[arg] for arg in part.args]
        if part.op is Op.GENE and part.gene in values:
            done[part] = TRUE if values[part.gene] else FALSE
        else:
            done[part] = rebuilt(part, args)
    return done[formula]


def rebuilt(formula: Formula, args: list[Formula]) -> Formula:
    """The same operator over other arguments."""
    if formula.op is Op.AND:
        return conjunction(args)
    if formula.op is Op.UNTIL:
        return until(*args)
    return negation(*args) if formula.op is Op.NOT else next_step(*args) if args else formula


def overwritten(states: Formula, values: Mapping[int, bool]) -> Formula:
    """The states that result from writing these values into each of the states."""
    for gene in sorted(genes_in(states) & values.keys()):
        factors = states.args if states.op is Op.AND else (states,)
        about = dict.fromkeys(factor for factor in factors if gene in genes_in(factor))
        either = disjunction(substituted(conjunction(about), {gene: on}) for on in (False, True))
        states = conjunction([*(factor for factor in factors if factor not in about), either])
    return conjunction([states, *(gene_on(g) if on else negation(gene_on(g)) for g, on in values.items())])


def listing(formula: Formula) -> list[tuple[int, ...]]:
    """The formula as plain data: for each subformula its operator, its gene and its arguments' places."""
    places = {part: place for place, part in enumerate(subformulas(formula))}
    return [(int(part.op), part.gene, *(places[arg] for arg in part.args)) for part in places]


def _from_listing(rows: list[tuple[int, ...]]) -> Formula:
    parts: list[Formula] = []
    for op, gene, *args in rows:
        parts.append(Formula(Op(op), tuple(parts[place] for place in args), gene))
    return parts[-1]
