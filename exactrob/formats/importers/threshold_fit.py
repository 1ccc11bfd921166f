"""Integer weights and a threshold that compute a Boolean function (Muroga, Threshold Logic, 1971)."""

from __future__ import annotations

import time
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from exactrob.base import limits
from exactrob.base.errors import InputError
from exactrob.logic.bdd import FALSE, TRUE, Bdd
from exactrob.runtime.budget import Budget


class Fit(NamedTuple):
    weights: dict[int, int]  # by variable, signed
    threshold: Fraction  # halfway between two integers, so that there is no tie


def signs_of(bdd: Bdd, root: int) -> dict[int, int]:
    """For each variable that matters: 1 if it only activates, -1 if it only represses, else 0."""
    signs = {}
    for var in sorted({bdd.nodes[node][0] for node in bdd.below(root)}):
        off, on = (bdd.substitute(root, {var: value}) for value in (FALSE, TRUE))
        signs[var] = (bdd.choose(off, on, TRUE) == TRUE) - (bdd.choose(on, off, TRUE) == TRUE)
    return signs


def fit_threshold(bdd: Bdd, root: int, signs: Mapping[int, int], budget: Budget) -> Fit | None:
    """The fit with the least total weight, or None if there is none.

    Z3 proposes weights for the inputs seen so far. The diagram then gives the input that they get most
    wrong, until there is none, so the last round is a proof for all inputs.
    """
    import z3

    if not all(signs.values()):
        return None
    deadline = time.monotonic() + limits.RULE_SECONDS
    context = z3.Context()  # a fresh one, so that equal rules get equal fits
    sizes = {var: z3.Int(f"w{place}", context) for place, var in enumerate(signs)}
    least_on = z3.Int("t", context)
    solver = z3.Optimize(ctx=context)
    solver.add(*(size >= 1 for size in sizes.values()))
    solver.minimize(sum(sizes.values(), z3.IntVal(0, context)))
    while True:
        solver.set(timeout=max(1, int(1000 * min(deadline - time.monotonic(), budget.remaining + 0.01))))
        verdict = solver.check()
        budget.check()
        if verdict == z3.unsat:
            return None
        if verdict != z3.sat or time.monotonic() > deadline:
            raise InputError(
                f"no weights were found for this rule in {limits.RULE_SECONDS} s, which is the limit"
            )
        found = solver.model()
        weights = {var: signs[var] * found.eval(size, True).as_long() for var, size in sizes.items()}
        lowest = _lightest(bdd, root, TRUE, weights)
        highest = _lightest(bdd, root, FALSE, {var: -weight for var, weight in weights.items()})
        if lowest is None or highest is None:
            return Fit({}, Fraction(1 if lowest is None else -1, 2))
        on, off = (sum(weights[var] for var in inputs) for inputs in (lowest, highest))
        if on > off:
            return Fit(weights, on - Fraction(1, 2))
        solver.add(sum(signs[var] * sizes[var] for var in lowest) >= least_on)
        solver.add(sum(signs[var] * sizes[var] for var in highest) < least_on)


def _lightest(bdd: Bdd, root: int, value: int, weights: Mapping[int, int]) -> list[int] | None:
    """The variables that are on in the input of least weight at which the function has this value."""
    # Costs count from the lightest input of all, so a variable that a path skips costs nothing.
    best: dict[int, tuple[int, bool]] = {value: (0, False)}
    for node in bdd.below(root):
        var, *children = bdd.nodes[node]
        costs = max(-weights[var], 0), max(weights[var], 0)
        best[node] = min(
            (best[child][0] + costs[on], bool(on)) for on, child in enumerate(children) if child in best
        )
    if root not in best:
        return None
    chosen = {var: weight < 0 for var, weight in weights.items()}
    while root != value:
        var, low, high = bdd.nodes[root]
        chosen[var] = best[root][1]
        root = high if chosen[var] else low
    return [var for var, on in chosen.items() if on]
