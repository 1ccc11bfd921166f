"""Robustness as an exact polynomial in the file-wide beta."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from exactrob.analysis.prepare import ModelLike, prepare
from exactrob.base.errors import InputError
from exactrob.base.rationals import Number, fraction_text, ratio, rational
from exactrob.model.network import Model
from exactrob.question.question import whole_question
from exactrob.region.circuit import Region
from exactrob.runtime.budget import Budget
from exactrob.solve.engines import find_region
from exactrob.units.measure import binomials, probability

UNIFORM_HINT = ": uniform weights do not mutate. `sensitivity` shows how much each of them matters"


@dataclass(frozen=True, repr=False)
class Polynomial:
    """The sum over m of `_counts[m] * beta**m * (1 - beta)**(n - m) / _denominator`, for n nucleotides.

    Call it with a beta to get the robustness there. Weights with a beta of their own keep it.
    """

    _counts: tuple[int, ...]
    _denominator: int
    engine: str

    @cached_property
    def coefficients(self) -> tuple[Fraction, ...]:
        """Constant term first, with no zeros at the end."""
        numerators = np.zeros(len(self._counts), object)
        for m, count in enumerate(self._counts):
            numerators[1 : m + 1] -= numerators[:m].copy()  # times 1 - beta
            numerators[m] += count
        degree = max(np.flatnonzero(numerators), default=0)
        return tuple(ratio(numerator, self._denominator) for numerator in numerators[: degree + 1])

    def __call__(self, beta: Number) -> Fraction:
        import gmpy2

        wrong, whole = map(gmpy2.mpz, rational(beta).as_integer_ratio())
        total, power = 0, 1
        for count in self._counts:
            total, power = total * (whole - wrong) + count * power, power * wrong
        return ratio(total, self._denominator * whole ** (len(self._counts) - 1))

    def to_sympy(self) -> Any:
        """A sympy Poly in the symbol `beta`."""
        import sympy

        terms = [sympy.Rational(*c.as_integer_ratio()) for c in reversed(self.coefficients)]
        return sympy.Poly(terms, sympy.Symbol("beta"), domain="QQ")

    def to_dict(self) -> dict[str, Any]:
        return {
            "method": "exact",
            "polynomial": list(map(fraction_text, self.coefficients)),
            "engine": self.engine,
        }

    def __repr__(self) -> str:
        return f"<Polynomial of degree {len(self.coefficients) - 1} in beta>"


def polynomial(model: ModelLike, *, engine: str = "auto", budget: Budget | None = None) -> Polynomial:
    """The robustness at every beta at once, from one run of GenCons."""
    budget = budget or Budget()
    model = prepare(model, budget)
    require_varying(model)
    return polynomial_of(model, *find_region(whole_question(model), engine, budget), budget)


def can_vary(model: Model) -> bool:
    """Whether a curve says anything. Without uniform weights a flat one does: nothing else is random."""
    return model.space_size is not None or any(weight.follows_beta for weight in model.weights)


def require_varying(model: Model) -> None:
    if not can_vary(model):
        raise InputError(f"no weight of this model changes with beta{UNIFORM_HINT}", model.file)


def polynomial_of(model: Model, region: Region, engine: str, budget: Budget) -> Polynomial:
    from exactrob.region.grading import graded_mass

    # At beta 0 the weights that follow it add nothing to the denominator.
    others = probability(
        [dataclasses.replace(w, beta=Fraction(0)) if w.follows_beta else w for w in model.weights]
    )
    terms = [
        list(enumerate(binomials(weight.length))) if weight.follows_beta else [(0, entry) for entry in table]
        for weight, table in zip(model.weights, others.tables, strict=True)
    ]
    counts, divisor = graded_mass(
        region, terms, sum(w.length for w in model.weights if w.follows_beta), budget
    )
    return Polynomial(tuple(counts), int(others.denominator(region.rules)) * divisor, engine)
