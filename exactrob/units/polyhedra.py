"""One gene's cells as polyhedra over its real weights, with the Parma Polyhedra Library (Bagnara et al. 2008)."""

from __future__ import annotations

import contextlib
import ctypes
import importlib.util
import signal
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from types import ModuleType
from typing import Any, NamedTuple

from exactrob.base.errors import ExactrobError
from exactrob.runtime.budget import Budget
from exactrob.units.rule import Literal, Rule

# A box has 2**dimension vertices before anything cuts it.
MOST_VERTEX_DIMENSIONS = 10

_importing = threading.Lock()


def library() -> ModuleType:
    """pplpy, which must be imported in no other way."""
    try:
        with _importing:
            if "ppl" in sys.modules:
                return importlib.import_module("ppl")
            with _dormant_cysignals(), _profilers_signal_kept():
                return importlib.import_module("ppl")
    except ImportError as error:
        remedy = (
            "which has no build for Windows; run exactrob under WSL"
            if sys.platform == "win32"
            else "which is installed only where it needs no compiler; get it from conda-forge, or install a C++"
            ' compiler and the Parma Polyhedra Library and run: pip install "pplpy"'
        )
        raise ExactrobError(f"listing the cells needs the library pplpy, {remedy}") from error


@contextlib.contextmanager
def _dormant_cysignals() -> Iterator[None]:
    """Lets pplpy import cysignals' compiled module without running the package's `__init__`.

    That would take over SIGHUP, SIGINT, SIGALRM and more, and fails on any thread but the main one. pplpy then
    cannot be interrupted, but our calls to it are short. A host that imports cysignals later still gets all of it.
    """
    spec = None if "cysignals" in sys.modules else importlib.util.find_spec("cysignals")
    if spec:
        sys.modules["cysignals"] = importlib.util.module_from_spec(spec)
    try:
        yield
    finally:
        if spec:
            del sys.modules["cysignals"]
            sys.modules.pop("cysignals.signals", None)


@contextlib.contextmanager
def _profilers_signal_kept() -> Iterator[None]:
    """Loading PPL takes SIGPROF, for a timer that we never set. Python's `signal` could not give it back."""
    if sys.platform == "win32":
        yield
        return
    sigaction, action = ctypes.CDLL(None).sigaction, (ctypes.c_uint64 * 64)()  # room for any system's struct
    sigaction(signal.SIGPROF, None, action)
    try:
        yield
    finally:
        sigaction(signal.SIGPROF, action, None)


class _HalfSpace(NamedTuple):
    """`factors @ x + offset` is at least 0, or if `strict` above 0."""

    factors: tuple[int, ...]
    offset: int
    strict: bool


class WeightSpace:
    """The box of one gene's weights. Its axes are those that can vary, scaled to integer ends."""

    def __init__(self, rule: Rule) -> None:
        self._rule, self._ppl = rule, library()
        self._free = [i for i, (low, high) in enumerate(rule.ends) if low < high]
        self._ends = [rule.ends[i] for i in self._free]
        self._box = [
            side
            for place, (low, high) in enumerate(self._ends)
            for side in (self._ppl.Variable(place) >= low, self._ppl.Variable(place) <= high)
        ]
        self._half_spaces: dict[Literal, _HalfSpace] = {}
        self._implied: dict[tuple[Literal, Literal], bool] = {}

    def is_inhabited(self, literals: Iterable[Literal]) -> bool:
        """A linear program finds the widest margin by which all strict inequalities can hold."""
        margin = self._ppl.Variable(len(self._free))
        program = self._ppl.MIP_Problem(len(self._free) + 1)
        for constraint in (*self._box, margin >= 0, margin <= 1):
            program.add_constraint(constraint)
        for factors, offset, strict in map(self._half_space, literals):
            program.add_constraint(self._ppl.Linear_Expression([*factors, -strict], offset) >= 0)
        program.set_objective_function(self._ppl.Linear_Expression(margin))
        return bool(program.is_satisfiable() and program.optimal_value() > 0)

    def irredundant(self, literals: Iterable[Literal], budget: Budget) -> tuple[Literal, ...]:
        """Some of the literals that give the same cell within the box, and of which none can go."""
        kept: list[Literal] = []
        for literal in literals:  # most go without a linear program
            if not any(self._implies(other, literal) for other in kept):
                kept = [*(other for other in kept if not self._implies(literal, other)), literal]
        for literal in reversed(tuple(kept)):
            budget.check()
            others = [other for other in kept if other != literal]
            if not self.is_inhabited([*others, Literal(literal.context, not literal.on)]):
                kept = others
        return tuple(kept)

    def vertices(self, literals: Iterable[Literal]) -> list[tuple[Fraction, ...]] | None:
        """Those of an inhabited cell's closure, over all the gene's weights. None in too many dimensions."""
        if len(self._free) > MOST_VERTEX_DIMENSIONS:
            return None
        closure = self._ppl.C_Polyhedron(len(self._free))
        sides = (
            self._ppl.Linear_Expression(list(h.factors), h.offset) for h in map(self._half_space, literals)
        )
        for constraint in (*self._box, *(side >= 0 for side in sides)):
            closure.add_constraint(constraint)
        return sorted(map(self._weights_at, closure.minimized_generators()))

    def _weights_at(self, point: Any) -> tuple[Fraction, ...]:
        values = [weight.values[0] for weight in self._rule.weights]
        for i, coordinate in zip(self._free, point.coefficients(), strict=True):
            values[i] = Fraction(int(coordinate), int(point.divisor()) * self._rule.scale)
        return tuple(values)

    def _half_space(self, literal: Literal) -> _HalfSpace:
        if literal not in self._half_spaces:
            rule, sign = self._rule, 1 if literal.on else -1
            factors = rule.coefficients(literal.context)
            fixed = sum(c * rule.values[i][0] for i, c in enumerate(factors) if i not in self._free)
            self._half_spaces[literal] = _HalfSpace(
                tuple(sign * factors[i] for i in self._free),
                sign * (fixed - int(rule.threshold * rule.scale)),
                rule.on_at_tie(literal.context) != literal.on,
            )
        return self._half_spaces[literal]

    def _implies(self, first: Literal, second: Literal) -> bool:
        """A sufficient test: all over the box, the second holds by at least the margin of the first."""
        if (first, second) not in self._implied:
            a, b = self._half_space(first), self._half_space(second)
            lead = (
                b.offset - a.offset + self._least([y - x for x, y in zip(a.factors, b.factors, strict=True)])
            )
            self._implied[first, second] = lead > 0 or (lead == 0 and a.strict >= b.strict)
        return self._implied[first, second]

    def _least(self, factors: Sequence[int]) -> int:
        return sum(min(c * low, c * high) for c, (low, high) in zip(factors, self._ends, strict=True))
