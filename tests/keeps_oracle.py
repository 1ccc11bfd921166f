"""`keeps` by brute force, straight from its definition. It imports nothing from exactrob."""

import dataclasses
import functools
import itertools
from fractions import Fraction

import markov_oracle
import oracle


def unmutated(case):
    return next(oracle.lattice(case))[1]


def fixed_points(case):
    states = itertools.product((False, True), repeat=case.genes)
    return [state for state in states if oracle.step(case, unmutated(case), state) == state]


def keeps_steady_states(case, held=()):
    """The robustness and the satisfying points. The genes in `held` are clamped in the mutants alone."""
    mutant = dataclasses.replace(case, clamp=case.clamp + tuple(held))
    states = [oracle.clamped(mutant, state) for state in fixed_points(case)]
    kept = [p for _, net, p in oracle.lattice(case) if all(oracle.step(mutant, net, s) == s for s in states)]
    return sum(kept), len(kept)


def keeps_fate(case, held=()):
    """The robustness. The genes in `held` are clamped in the mutants alone, and left out of the comparison."""
    mutant = dataclasses.replace(case, clamp=case.clamp + tuple(held))

    def ends(own, network, start):
        if case.update == "synchronous":
            states, loop = oracle.run(own, network, start)
            return {frozenset(states[loop:]): 1}
        found = markov_oracle.fates(functools.partial(oracle.step, own, network), [start])
        return {fate: chance for fate, (chance,) in found.items()}

    allowed = {}
    for start in oracle.initial_states(case):
        for fate in ends(case, unmutated(case), start):
            seen = frozenset(oracle.clamped(mutant, state) for state in fate)
            allowed.setdefault(oracle.clamped(mutant, start), set()).add(seen)
    total = 0
    for _, network, chance in oracle.lattice(case):
        chances = [sum(p for f, p in ends(mutant, network, s).items() if f in allowed[s]) for s in allowed]
        scores = [Fraction({"all": p == 1, "some": p > 0, "mean": p}[case.runs]) for p in chances]
        total += (
            chance * {"all": min(scores), "some": max(scores), "mean": sum(scores) / len(scores)}[case.over]
        )
    return total
