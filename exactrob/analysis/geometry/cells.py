"""The disjoint polyhedra whose masses add up to the robustness."""

from __future__ import annotations

import functools
import itertools
import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from exactrob.analysis.prepare import ModelLike, prepare
from exactrob.base.rationals import digits, fraction_text, ratio, whole_number
from exactrob.gencons.registry import check_engine
from exactrob.model.network import Model
from exactrob.question.question import Question, yes_or_no_question
from exactrob.region.circuit import Mass, Region
from exactrob.region.mass import weigh
from exactrob.region.ranking import count_terms, heaviest_terms
from exactrob.runtime.budget import Budget
from exactrob.solve.engines import engine_names, find_region
from exactrob.solve.reals import real_region
from exactrob.units.inequality import Inequality, inequality, ranges_json
from exactrob.units.measure import point_count, probability, product
from exactrob.units.polyhedra import WeightSpace, library
from exactrob.units.rule import Literal, Rule

DEFAULT_LIMIT = 10_000


@dataclass(frozen=True, eq=False)
class Factor:
    """A polyhedron over the weights into one threshold unit: its inequalities, within the weights' ranges."""

    gene: str  # or the module's name
    weights: tuple[str, ...]
    inequalities: tuple[Inequality, ...]
    points: int | None  # None if one of its weights is uniform
    mass: Fraction
    vertices: tuple[tuple[Fraction, ...], ...] | None  # of its closure; None unless asked for and affordable


@dataclass(frozen=True)
class Cell:
    """The product of one factor for each gene or module."""

    factors: tuple[Factor, ...]
    points: int | None
    mass: Fraction

    @property
    def inequalities(self) -> tuple[Inequality, ...]:
        return tuple(one for factor in self.factors for one in factor.inequalities)


@dataclass(frozen=True)
class Cells:
    """The heaviest of `count` disjoint cells, which together have `points` lattice points and weigh `exact`.

    If `domain` is "reals", any weights within their ranges satisfy the property just if they lie in a cell.
    If it is "lattice", that is certain only for lattice points, and almost all values of the uniform weights.
    """

    model: Model = field(repr=False)
    cells: tuple[Cell, ...] = field(repr=False)
    count: int
    points: int | None
    exact: Fraction
    domain: str
    engine: str

    @functools.cached_property
    def omitted_mass(self) -> Fraction:
        return self.exact - sum(cell.mass for cell in self.cells)

    @property
    def omitted_points(self) -> int | None:
        return self.points and self.points - sum(cell.points or 0 for cell in self.cells)

    def to_dict(self) -> dict[str, Any]:
        names = [weight.name for weight in self.model.weights]

        @functools.cache
        def inequalities(factor: Factor) -> list[dict[str, Any]]:
            return [one.to_dict(names) for one in factor.inequalities]

        def entry(cell: Cell) -> dict[str, Any]:
            corners = {
                f.gene: [dict(zip(f.weights, map(fraction_text, v), strict=True)) for v in f.vertices]
                for f in cell.factors
                if f.vertices is not None
            }
            return {
                "mass": fraction_text(cell.mass),
                "points": _count(cell.points),
                "inequalities": [one for factor in cell.factors for one in inequalities(factor)],
                **({"vertices": corners} if corners else {}),
            }

        return {
            "count": digits(self.count),
            "exact": fraction_text(self.exact),
            "satisfying": _count(self.points),
            "domain": self.domain,
            "engine": self.engine,
            "omitted": {
                "cells": digits(self.count - len(self.cells)),
                "mass": fraction_text(self.omitted_mass),
                "points": _count(self.omitted_points),
            },
            "ranges": ranges_json(self.model),
            "cells": list(map(entry, self.cells)),
        }


def cells(
    model: ModelLike,
    *,
    limit: int | None = None,
    vertices: bool = False,
    engine: str = "auto",
    budget: Budget | None = None,
) -> Cells:
    """The `limit` heaviest cells, by default up to 10,000. The totals are those of all cells. It needs pplpy."""
    budget = budget or Budget()
    limit = DEFAULT_LIMIT if limit is None else whole_number(limit, "the limit", 10**18)
    check_engine(engine)
    model = prepare(model, budget)
    question = yes_or_no_question(model)
    library()
    chance, counting = probability(model.weights), point_count(model.weights)
    region, domain, engine = _find(question, engine, budget)
    points = [batch.weigh(counting, budget) for batch in region.cells]
    numerators = [batch.weigh(chance, budget) for batch in region.cells]
    masses = [
        [mass if count or domain == "reals" else None for mass, count in zip(*batch, strict=True)]
        for batch in zip(numerators, points, strict=True)
    ]
    space, denominator = functools.cache(WeightSpace), chance.denominator(region.rules)

    @functools.cache
    def factor(rule: Rule, literals: tuple[Literal, ...], count: Mass, numerator: Mass) -> Factor:
        needed = space(rule).irredundant(literals, budget)
        corners = space(rule).vertices(needed) if vertices else None
        return Factor(
            rule.name,
            tuple(weight.name for weight in rule.weights),
            tuple(inequality(rule, literal) for literal in needed),
            None if rule.is_uniform else int(count),
            ratio(numerator, chance.denominator([rule])),
            None if corners is None else tuple(corners),
        )

    @functools.cache
    def factor_at(batch: int, place: int) -> Factor:
        own = region.cells[batch]
        return factor(own.rule, own.literals(place), points[batch][place], numerators[batch][place])

    def cell(term: list[tuple[int, int]]) -> Cell:
        term.sort(key=lambda leaf: region.cells[leaf[0]].rule.unit)
        factors = tuple(itertools.starmap(factor_at, term))
        numerator = product(numerators[batch][place] for batch, place in term)
        count = model.space_size and math.prod(f.points or 0 for f in factors)
        return Cell(factors, count, ratio(numerator, denominator))

    listed = list(map(cell, itertools.islice(heaviest_terms(region, masses, budget), limit)))
    listed.sort(key=lambda one: (one.mass, one.points or 0), reverse=True)
    return Cells(
        model,
        tuple(listed),
        count_terms(region, masses, budget),
        model.space_size and int(weigh(region, counting, budget)),
        ratio(weigh(region, chance, budget), denominator),
        domain,
        engine,
    )


def _count(points: int | None) -> str | None:
    return None if points is None else digits(points)


def _find(question: Question, engine: str, budget: Budget) -> tuple[Region, str, str]:
    if real := real_region(question, engine, budget):
        return real[0], "reals", engine_names(real[1])
    region, engine = find_region(question, engine, budget)
    return region, "lattice", engine
