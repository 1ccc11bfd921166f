"""Neutral neighbours: mutational robustness in the sense of Ciliberti, Martin and Wagner (2007)."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from exactrob.analysis.mutations.polynomial import UNIFORM_HINT
from exactrob.analysis.prepare import ModelLike, prepare
from exactrob.base import limits
from exactrob.base.display import ShownAsTable
from exactrob.base.errors import InputError
from exactrob.base.rationals import digits, fraction_text, ratio, whole_number
from exactrob.model.network import Model
from exactrob.model.weights import Values, Weight
from exactrob.question.question import whole_question
from exactrob.region.circuit import Region
from exactrob.runtime.budget import Budget
from exactrob.solve.engines import find_region
from exactrob.units.measure import binomials

_WRONG_BASES = 3


@dataclass(frozen=True)
class Neighbours(ShownAsTable):
    """Entry d is about the genotypes that are exactly d mutations from the unmutated one."""

    shares: tuple[Fraction, ...]  # that keep the property
    genotypes: tuple[int, ...]  # how many there are
    engine: str

    def to_dict(self) -> dict[str, Any]:
        rows = [
            {"mutations": d, "genotypes": digits(count), "share": float(share), "exact": fraction_text(share)}
            for d, (share, count) in enumerate(zip(self.shares, self.genotypes, strict=True))
        ]
        return {"method": "exact", "neighbours": rows, "engine": self.engine}


def neighbours(
    model: ModelLike, distance: int = 5, *, engine: str = "auto", budget: Budget | None = None
) -> Neighbours:
    """The share of genotypes 0, 1, ... `distance` mutations away that keep the property. Beta plays no part.

    A mutation changes one nucleotide to one of three others, or one `values` weight to another of its values.
    """
    budget = budget or Budget()
    distance = whole_number(distance, "the distance", limits.SITE_LENGTH)
    model = prepare(model, budget)
    if not can_mutate(model):
        raise InputError(f"no weight of this model can mutate{UNIFORM_HINT}", model.file)
    return neighbours_of(model, *find_region(whole_question(model), engine, budget), budget, distance)


def can_mutate(model: Model) -> bool:
    """Whether its neighbours say anything. A fixed network is its own only neighbour."""
    return model.space_size is not None or any(weight.length for weight in model.weights)


def neighbours_of(model: Model, region: Region, engine: str, budget: Budget, distance: int = 5) -> Neighbours:
    from exactrob.region.grading import graded_mass, graded_total

    terms = list(map(_genotypes, model.weights))
    distance = min(distance, sum(max(mutations for mutations, count in row if count) for row in terms))
    genotypes = graded_total(terms, distance)
    keeping, divisor = graded_mass(region, terms, distance, budget)
    shares = (ratio(part, whole * divisor) for part, whole in zip(keeping, genotypes, strict=True))
    return Neighbours(tuple(shares), tuple(genotypes), engine)


def _genotypes(weight: Weight) -> list[tuple[int, int]]:
    """For each k: how many mutations away it is, and how many genotypes give it."""
    if isinstance(weight.law, Values):
        return [(0, 1), *((1, int(chance > 0)) for chance in weight.law.probabilities[1:])]
    return [(k, ways * _WRONG_BASES**k) for k, ways in enumerate(binomials(weight.length))]
