"""The GenCons formula: the real weights at which the network has the property."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

from exactrob.analysis.geometry.notation import Constraint, Notation
from exactrob.analysis.prepare import ModelLike, prepare
from exactrob.base.errors import InputError
from exactrob.gencons.engine import Engine, Terms
from exactrob.gencons.registry import able_engines, check_engine, engine_named
from exactrob.gencons.smt.engine import demands
from exactrob.model.network import Model
from exactrob.question.question import Question, yes_or_no_question
from exactrob.runtime.budget import Budget
from exactrob.units.inequality import Inequality, ranges_json, real_range, variable_names
from exactrob.units.space import cell_space


@dataclass(frozen=True)
class Constraints:
    """Within the weights' ranges, the property holds exactly where all the `constraints` do."""

    model: Model = dataclasses.field(repr=False)
    constraints: tuple[Constraint, ...]
    engine: str

    @property
    def variables(self) -> dict[str, str]:
        """Each weight's name in formulas, such as `w_Y_Z` for `Y -| Z`."""
        return dict(zip((w.name for w in self.model.weights), variable_names(self.model), strict=True))

    def to_text(self) -> str:
        return self._notation.text()

    def to_latex(self) -> str:
        """An `align*` environment, for amsmath."""
        return self._notation.latex()

    def to_smtlib(self) -> str:
        """It declares every weight, and asserts the ranges and the constraints."""
        return self._notation.smtlib()

    def to_z3(self, *, ranges: bool = True, context: Any = None) -> Any:
        """A z3.BoolRef over `z3.Real("i_Y")` and so on. Without the ranges it says nothing outside them."""
        import z3

        context = context or z3.main_ctx()
        return z3.And(
            z3.BoolVal(True, context), *z3.parse_smt2_string(self._notation.smtlib(ranges), ctx=context)
        )

    def to_sympy(self, *, ranges: bool = True) -> Any:
        """A sympy Boolean over `Symbol("i_Y")` and so on. Without the ranges it says nothing outside them."""
        import sympy

        symbols = [sympy.Symbol(name) for name in variable_names(self.model)]

        def relation(one: Inequality) -> Any:
            total = sympy.Add(*(factor * symbols[axis] for axis, factor in one.terms))
            return sympy.Rel(total, sympy.Rational(*one.bound.as_integer_ratio()), one.relation)

        parts = [sympy.Or(*(sympy.And(*map(relation, own)) for own in c.any_of)) for c in self.constraints]
        for axis, weight in enumerate(self.model.weights if ranges else ()):
            ends = zip((">=", "<="), real_range(weight), strict=True)
            parts += [relation(Inequality(((axis, 1),), *end)) for end in ends]
        return sympy.And(*parts)

    def to_dict(self) -> dict[str, Any]:
        names = [weight.name for weight in self.model.weights]
        return {
            "constraints": [
                {"genes": list(c.genes), "any_of": [[one.to_dict(names) for one in own] for own in c.any_of]}
                for c in self.constraints
            ],
            "ranges": ranges_json(self.model),
            "variables": self.variables,
            "engine": self.engine,
        }

    @property
    def _notation(self) -> Notation:
        return Notation(self.model, self.constraints)


def constraints(model: ModelLike, *, engine: str = "auto", budget: Budget | None = None) -> Constraints:
    """The simplified formula. An engine that cannot follow real weights here has another stand in for it."""
    check_engine(engine)
    budget = budget or Budget()
    model = prepare(model, budget)
    question = yes_or_no_question(model)
    finder = _finder(question, engine)
    found = demands(question, finder, budget)
    listed = [Constraint(tuple(model.gene_names[gene] for gene in genes), any_of) for genes, any_of in found]
    is_false = any(not any_of for _, any_of in found)
    return Constraints(
        model, (Constraint((), ()),) if is_false else tuple(listed), finder.name if finder else "smt"
    )


def _finder(question: Question, engine: str) -> Engine | None:
    """The engine that finds the real region, or None for the paper's loop."""
    if engine != "auto" and (reason := engine_named(engine).refusal(question, Terms())):
        raise InputError(f"the {engine} engine cannot answer this: {reason}; leave out --engine")
    if engine in ("smt", "symbolic") or (engine == "auto" and question.update == "synchronous"):
        return None
    return next(able_engines(engine, question, Terms(spaces=cell_space)), None)
