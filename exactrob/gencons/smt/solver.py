"""Z3 under a budget, over the real weights of some genes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import wait
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

import gmpy2
import z3

from exactrob.base.errors import BudgetError, ExactrobError
from exactrob.base.rationals import rational
from exactrob.gencons.smt.atoms import Atom, Atoms
from exactrob.question.variants import Network
from exactrob.runtime.background import in_background
from exactrob.runtime.budget import Budget
from exactrob.units import smtlib

Value = TypeVar("Value")


class Z3Scope(NamedTuple):
    """A Z3 context that nothing else uses, and the budget of the work in it."""

    context: Any
    budget: Budget


def with_z3(work: Callable[[Z3Scope], Value], budget: Budget) -> Value:
    """Z3 cannot look at the budget or at Ctrl-C, so it works on a thread that this one interrupts."""
    scope = Z3Scope(z3.Context(), budget.portion())
    z3.Z3_enable_concurrent_dec_ref(scope.context.ref())  # any thread may collect its garbage
    future = in_background(lambda: work(scope))
    try:
        while not wait([future], timeout=0.02).done:
            budget.check()
    finally:
        scope.budget.cancel()
        while not future.done():  # an interrupt between two checks is lost
            scope.context.interrupt()
            wait([future], timeout=0.02)
    try:
        return future.result()
    except z3.Z3Exception as error:
        if "memory" in str(error):
            raise BudgetError("the memory ran out") from error
        raise


class Solver:
    """It knows the weights' ranges. Terms are SMT-LIB text; assumptions are the names of Booleans."""

    def __init__(self, atoms: Atoms, scope: Z3Scope) -> None:
        self.atoms, self._scope = atoms, scope
        self._z3 = z3.SimpleSolver(ctx=scope.context)
        self._z3.set("ctrl_c", False)  # else Z3 takes over SIGINT while it works
        self._names: dict[str, str] = {}
        self._atom_names: dict[Atom, str] = {}
        self._constants: dict[str, Any] = {}
        self._count = 0
        self._model: Any = None
        self.weights = {axis: f"w{axis}" for axis in atoms.ranges}
        for axis, name in self.weights.items():
            self._declare(name, "Real")
            self.add(smtlib.within(name, *atoms.ranges[axis]))

    def add(self, term: str) -> None:
        self._scope.budget.check()
        self._model = None
        self._z3.from_string(f"(assert {term})")

    def fresh(self) -> str:
        self._count += 1
        return self._declare(f"b{self._count}", "Bool")

    def define(self, term: str) -> str:
        """A Boolean that equals the term."""
        if term not in self._names:
            self._names[term] = self.fresh()
            self.add(f"(= {self._names[term]} {term})")
        return self._names[term]

    def name(self, atom: Atom) -> str:
        if atom not in self._atom_names:
            term = (
                smtlib.comparison(self.atoms.inequality(atom), self.weights)
                if atom.on
                else f"(not {self.name(atom.negated)})"
            )
            self._atom_names[atom] = self.define(term)
        return self._atom_names[atom]

    def any_of(self, atoms: Iterable[Atom]) -> str:
        return smtlib.any_of(map(self.name, sorted(atoms)))

    def check(self, assumptions: Sequence[str] = ()) -> bool:
        """Whether all that was added can hold together with the assumptions."""
        self._scope.budget.check()
        self._model = None
        array = (z3.Ast * len(assumptions))(*(self._constant(name, z3.Bool).ast for name in assumptions))
        answer = z3.Z3_solver_check_assumptions(self._scope.context.ref(), self._z3.solver, len(array), array)
        if answer == z3.Z3_L_UNDEF:
            self._scope.budget.check()
            raise ExactrobError(f"Z3 could not decide a query ({self._z3.reason_unknown()})")
        return bool(answer == z3.Z3_L_TRUE)

    def core(self) -> set[str]:
        """After a check that failed: assumptions that are enough to fail it."""
        context, core = self._scope.context.ref(), self._z3.unsat_core()
        return {
            z3.Z3_ast_to_string(context, z3.Z3_ast_vector_get(context, core.vector, i))
            for i in range(len(core))
        }

    def holds(self, name: str) -> bool:
        """After a check that succeeded: a Boolean's value in the solution."""
        value = self._value(self._constant(name, z3.Bool))
        return bool(z3.Z3_get_bool_value(self._scope.context.ref(), value) == z3.Z3_L_TRUE)

    def network(self) -> Network:
        """After a check that succeeded: the weights of the solution."""
        return {
            axis: low if low == high else self._real(self.weights[axis])
            for axis, (low, high) in self.atoms.ranges.items()
        }

    def _real(self, name: str) -> Fraction:
        text = z3.Z3_get_numeral_string(self._scope.context.ref(), self._value(self._constant(name, z3.Real)))
        return rational(gmpy2.mpq(text))

    def _value(self, constant: Any) -> Any:
        """A bare reference, good until the next call to Z3."""
        if self._model is None:
            self._model = self._z3.model()
        value = (z3.Ast * 1)()
        if not z3.Z3_model_eval(self._scope.context.ref(), self._model.model, constant.ast, True, value):
            raise ExactrobError("Z3 could not give the values of a solution")
        return value[0]

    def _declare(self, name: str, sort: str) -> str:
        self._z3.from_string(f"(declare-const {name} {sort})")
        return name

    def _constant(self, name: str, make: Callable[[str, Any], Any]) -> Any:
        if name not in self._constants:
            self._constants[name] = make(name, self._scope.context)
        return self._constants[name]
