"""A Boolean function as an OR of terms, each an AND of literals."""

from __future__ import annotations

import bisect
import functools
from collections.abc import Iterable

from exactrob.base import limits
from exactrob.base.errors import InputError
from exactrob.logic.bdd import FALSE, TRUE, Bdd
from exactrob.runtime.budget import Budget

# A set of literals. Bit 2v says that variable v is on, and bit 2v + 1 that it is off.
Term = int


class _TooManyError(Exception):
    pass


def bounded_bdd(budget: Budget) -> Bdd:
    """A diagram for one rule."""

    def tick(steps: int) -> None:
        budget.check()
        if steps > limits.RULE_STEPS:
            raise InputError(f"working out a rule takes over {limits.RULE_STEPS:,} steps, which is the limit")

    return Bdd(tick)


def literals(term: Term) -> list[int]:
    found = []
    while term:
        found.append((term & -term).bit_length() - 1)
        term &= term - 1
    return found


def function_of(bdd: Bdd, terms: Iterable[Term]) -> int:
    def node(literal: int) -> int:
        return bdd.choose(bdd.variable(literal >> 1), *((FALSE, TRUE) if literal & 1 else (TRUE, FALSE)))

    return any_of(bdd, [bdd.conjoin(map(node, literals(term))) for term in terms])


def any_of(bdd: Bdd, nodes: list[int]) -> int:
    # In pairs, so that few steps are taken on large diagrams.
    while len(nodes) > 1:
        pairs = zip(nodes[::2], [*nodes[1::2], FALSE], strict=False)
        nodes = [bdd.choose(left, TRUE, right) for left, right in pairs]
    return nodes[0] if nodes else FALSE


def prime_terms(bdd: Bdd, root: int) -> tuple[Term, ...] | None:
    """Terms of which none, and no literal, can be left out (Minato 1993). None if there are too many."""

    def halves(node: int, var: int) -> tuple[int, int]:
        return bdd.nodes[node][1:] if bdd.nodes[node][0] == var else (node, node)

    def without(node: int, other: int) -> int:
        return bdd.choose(other, FALSE, node)

    @functools.cache
    def between(least: int, most: int) -> tuple[tuple[Term, ...], int]:
        if least == FALSE or most == TRUE:
            return ((), FALSE) if least == FALSE else ((0,), TRUE)
        var = min(bdd.nodes[least][0], bdd.nodes[most][0])
        (least_off, least_on), (most_off, most_on) = halves(least, var), halves(most, var)
        on_terms, on = between(without(least_on, most_off), most_on)
        off_terms, off = between(without(least_off, most_on), most_off)
        left = bdd.choose(without(least_on, on), TRUE, without(least_off, off))
        free_terms, free = between(left, bdd.choose(most_on, most_off, FALSE))
        if len(on_terms) + len(off_terms) + len(free_terms) > limits.RULE_TERMS:
            raise _TooManyError
        terms = (*(t | 1 << 2 * var for t in on_terms), *(t | 2 << 2 * var for t in off_terms), *free_terms)
        return terms, bdd.choose(free, TRUE, bdd.choose(bdd.variable(var), on, off))

    try:
        return between(root, root)[0]
    except _TooManyError:
        return None


def comparison(bdd: Bdd, weights: dict[int, int], least: int) -> int:
    """The function that holds where the weights of the variables that are on add up to `least` or more.

    Each node stands for an interval of bounds (Abío et al. 2012), so large weights cost nothing.
    """
    order = sorted(weights)
    far = 2 * sum(map(abs, weights.values())) + abs(least) + 1
    known: list[list[tuple[int, int, int]]] = [[] for _ in order]

    def node(place: int, bound: int) -> tuple[int, int, int]:
        if place == len(order):
            return (-far, 0, TRUE) if bound <= 0 else (1, far, FALSE)
        row = known[place]
        at = bisect.bisect_right(row, bound, key=lambda entry: entry[0])
        if at and bound <= row[at - 1][1]:
            return row[at - 1]
        weight = weights[order[place]]
        (off_from, off_to, off), (on_from, on_to, on) = (
            node(place + 1, bound),
            node(place + 1, bound - weight),
        )
        found = bdd.choose(bdd.variable(order[place]), on, off)
        row.insert(at, (max(off_from, on_from + weight), min(off_to, on_to + weight), found))
        return row[at]

    return node(0, least)[2]
