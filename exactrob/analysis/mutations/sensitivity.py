"""Which weights matter: the robustness given each number of mutations in each weight."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, Literal, TypeVar

from exactrob.analysis.prepare import ModelLike, prepare
from exactrob.base.display import ShownAsTable
from exactrob.base.rationals import fraction_text, ratio
from exactrob.model.network import Model
from exactrob.model.weights import Site, Weight, exact_beta
from exactrob.question.question import whole_question
from exactrob.region.circuit import Region
from exactrob.region.gradient import gradient
from exactrob.runtime.budget import Budget
from exactrob.solve.engines import find_region
from exactrob.units.measure import binomials, probability

Level = TypeVar("Level")
# A knock-out that leaves less than this share of the robustness is as good as lethal.
NEARLY_ESSENTIAL = Fraction(1, 100)


@dataclass(frozen=True)
class WeightSensitivity:
    given: tuple[Fraction, ...]  # the robustness if this weight has k = 0, 1, ... mutations
    slope: Fraction | None  # the derivative by this weight's beta; None for `values` and `uniform`
    knockout: Fraction | None  # the robustness if it is 0; None if it never is
    essential: bool  # the robustness is above 0, and the knock-out's is 0
    nearly_essential: bool = False  # the knock-out's is above 0, and under a hundredth of the robustness
    uniform: bool = False  # `given` is then for each quarter of its range, lowest first

    @property
    def spread(self) -> Fraction:
        """How far this weight alone can move the robustness; 0 if it does not matter."""
        return max(self.given) - min(self.given)


@dataclass(frozen=True, repr=False)
class Sensitivity(ShownAsTable):
    exact: Fraction
    weights: dict[str, WeightSensitivity]  # every weight by name, fixed ones too, in the model's order
    engine: str
    method: ClassVar[Literal["exact"]] = "exact"

    def ranked(self) -> list[tuple[str, WeightSensitivity]]:
        """The weights that can vary, widest spread first."""
        mutable = (item for item in self.weights.items() if len(item[1].given) > 1)
        return sorted(mutable, key=lambda item: (-item[1].spread, -abs(item[1].slope or 0)))

    def to_dict(self) -> dict[str, Any]:
        weights = {
            name: {
                "given": list(map(fraction_text, weight.given)),
                "slope": None if weight.slope is None else fraction_text(weight.slope),
            }
            for name, weight in self.weights.items()
        }
        return {
            "method": "exact",
            "exact": fraction_text(self.exact),
            "weights": weights,
            "engine": self.engine,
        }

    def __repr__(self) -> str:
        return f"<Sensitivity of {float(self.exact)} to {len(self.ranked())} weights>"


def sensitivity(model: ModelLike, *, engine: str = "auto", budget: Budget | None = None) -> Sensitivity:
    """Every weight's effect on the robustness, exactly, from one run of GenCons."""
    budget = budget or Budget()
    model = prepare(model, budget)
    probability(model.weights)  # too long a beta fails before the search, not after it
    return sensitivity_of(model, *find_region(whole_question(model), engine, budget), budget)


def sensitivity_of(model: Model, region: Region, engine: str, budget: Budget) -> Sensitivity:
    measure = probability(model.weights)
    total, derivatives = gradient(region, measure, budget)
    denominator = measure.denominator(region.rules) * region.divisor
    exact, weights = ratio(total, denominator), {}
    for axis, weight in enumerate(model.weights):
        budget.check()
        rest = denominator // measure.denominators[axis]
        given = tuple(ratio(derivative, rest) for derivative in derivatives[axis])
        knockout = knockout_of(weight, given)
        weights[weight.name] = WeightSensitivity(
            given,
            _slope(weight, list(derivatives[axis]), rest),
            knockout,
            essential=bool(exact) and knockout == 0,
            nearly_essential=knockout is not None and 0 < knockout < NEARLY_ESSENTIAL * exact,
            uniform=weight.is_uniform,
        )
    return Sensitivity(exact, weights, engine)


def knockout_of(weight: Weight, given: Sequence[Level]) -> Level | None:
    """What is given for the k at which the weight is 0."""
    return given[weight.values.index(Fraction(0))] if 0 in weight.values and not weight.is_uniform else None


def _slope(weight: Weight, given: Sequence[int], denominator: int) -> Fraction | None:
    """The length times the mean effect of one more mutation, over the site's other nucleotides."""
    if weight.beta is None:
        return Fraction(0) if isinstance(weight.law, Site) else None
    wrong, whole = exact_beta(weight.beta).as_integer_ratio()
    others = weight.length - 1
    effect = sum(
        ways * wrong**k * (whole - wrong) ** (others - k) * (given[k + 1] - given[k])
        for k, ways in enumerate(binomials(others))
    )
    return ratio(weight.length * effect, denominator * whole**others)
