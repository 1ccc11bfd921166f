"""What one chain contributes to each outcome of a question."""

from __future__ import annotations

from collections.abc import Collection
from fractions import Fraction

from exactrob.logic.formula import Formula
from exactrob.markov import ltl
from exactrob.markov.chain import Chain
from exactrob.markov.equations import Chance
from exactrob.markov.horizon import TO_THE_END
from exactrob.question.question import Fates, Question
from exactrob.region.circuit import Mass, Outcome
from exactrob.runtime.budget import Budget

# A leaf of a Region: the network's score times the question's divisor. An outcome that scores 0 is left out.
Scores = dict[Outcome, Chance]


def followed(question: Question) -> Formula:
    """What says how far the runs must be followed."""
    return question.formula if question.fates is None else TO_THE_END


def outcomes(chain: Chain, question: Question, budget: Budget) -> Scores:
    if question.fates is None:
        scores = ltl.scores(chain, question.formula, question.runs, budget)
        score = (
            sum(scores) if question.over == "mean" else min(scores) if question.over == "all" else max(scores)
        )
        return {True: score} if score else {}
    found: Scores = {}
    for nodes, share in chain.shares(budget):
        fate = fate_of([chain.states[node] for node in nodes], question.fates)
        found[fate] = found.get(fate, 0) + share * chain.starts
    return found


def fate_of(attractor: Collection[int], fates: Fates) -> Outcome:
    if fates.markers is None:
        return frozenset(attractor)
    seen = ({state >> gene & 1 for state in attractor} for gene in fates.markers)
    return tuple("varies" if len(values) > 1 else "on" if 1 in values else "off" for values in seen)


def plain(value: Chance) -> Mass:
    numerator, denominator = int(value.numerator), int(value.denominator)
    return numerator if denominator == 1 else Fraction(numerator, denominator)
