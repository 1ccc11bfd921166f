"""The attractors of the unmutated network."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from exactrob.base.arrays import Array
from exactrob.model.network import Model
from exactrob.runtime.budget import Budget
from exactrob.units.rule import Rule, rules_of

MOST_GENES = 22
MOST_STATES = 1 << 16


@dataclass(frozen=True)
class Attractor:
    states: tuple[tuple[str, ...], ...]  # the genes that are on, step by step round the cycle
    basin: int  # how many states lead to it


def attractors(model: Model, *, budget: Budget | None = None) -> list[Attractor] | None:
    """Largest basin first. None beyond 22 genes, or 65,536 states in attractors."""
    if len(model.genes) > MOST_GENES:
        return None
    budget = budget or Budget()
    successor = _successors(rules_of(model), budget)
    destination = successor
    for _ in model.genes:  # after 2**genes steps every run is on its cycle
        budget.check()
        destination = destination[destination]
    arrivals = np.bincount(destination)
    cyclic = np.flatnonzero(arrivals)
    if len(cyclic) > MOST_STATES:
        return None
    following = dict(zip(cyclic.tolist(), successor[cyclic].tolist(), strict=True))
    found = []
    for state in cyclic.tolist():
        cycle = []
        while state in following:
            cycle.append(state)
            state = following.pop(state)
        if cycle:
            found.append(Attractor(tuple(map(model.genes_on, cycle)), int(arrivals[cycle].sum())))
    return sorted(found, key=lambda attractor: -attractor.basin)


def _successors(rules: tuple[Rule, ...], budget: Budget) -> Array:
    budget.reserve(32 << len(rules))
    successor = np.zeros((2,) * len(rules), np.int32)
    for rule in rules:
        budget.check()
        # The table varies only along the regulators' axes; gene 0 is the last axis.
        shape = [2 if gene in rule.regulators else 1 for gene in reversed(range(len(rules)))]
        successor |= rule.truth([0] * len(rule.weights)).reshape(shape).astype(np.int32) << rule.gene
    return successor.ravel()
