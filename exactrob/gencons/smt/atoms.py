"""What formulas over the weights are made of, and what the weights' ranges alone say about it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from exactrob.units.inequality import Inequality, inequality, real_range
from exactrob.units.rule import Literal, Rule


class Atom(NamedTuple):
    """A literal of a threshold unit: in this context it goes on, or off."""

    unit: int
    context: int
    on: bool

    @property
    def literal(self) -> Literal:
        return Literal(self.context, self.on)

    @property
    def negated(self) -> Atom:
        return Atom(self.unit, self.context, not self.on)


# At least one of the atoms holds.
Clause = frozenset[Atom]


class Cube(NamedTuple):
    """The states in which, of the genes in `known`, exactly those in `on` are on."""

    known: int
    on: int

    def contains(self, other: Cube) -> bool:
        return other.known & self.known == self.known and other.on & self.known == self.on


class Atoms:
    """The atoms of some units."""

    def __init__(self, rules: Iterable[Rule]) -> None:
        self.rules = {rule.unit: rule for rule in rules}
        self.ranges = {
            axis: real_range(weight)
            for rule in self.rules.values()
            for axis, weight in zip(rule.axes, rule.weights, strict=True)
        }
        self._effects = {unit: self._effects_on(rule) for unit, rule in self.rules.items()}
        self._inequalities: dict[Atom, Inequality] = {}
        self._certain: dict[Atom, bool] = {}

    def inequality(self, atom: Atom) -> Inequality:
        if atom not in self._inequalities:
            self._inequalities[atom] = inequality(self.rules[atom.unit], atom.literal)
        return self._inequalities[atom]

    def is_certain(self, atom: Atom) -> bool:
        """Whether it holds everywhere in the ranges."""
        if atom not in self._certain:
            own = self.inequality(atom)
            worst = {axis: self.ranges[axis][(factor > 0) != atom.on] for axis, factor in own.terms}
            self._certain[atom] = own.holds(worst)
        return self._certain[atom]

    def reach(self, atom: Atom) -> Cube:
        """States in which the atom makes its unit do the same: no regulator stands less in its favour."""
        may_raise, may_lower = self._effects[atom.unit]
        state = sum((atom.context >> i & 1) << g for i, g in enumerate(self.rules[atom.unit].regulators))
        helps, hinders = (may_raise, may_lower) if atom.on else (may_lower, may_raise)
        known = state & helps | ~state & hinders
        return Cube(known, state & known)

    def _effects_on(self, rule: Rule) -> tuple[int, int]:
        """As bit sets, the genes that by going on may raise this one, and those that may lower it."""
        may_raise, may_lower = (rule.ties == "hold") << rule.gene, 0
        for axis, weight in zip(rule.axes, rule.weights, strict=True):
            if weight.source is not None:
                ends = [weight.sign * end for end in self.ranges[axis]]
                may_raise |= (max(ends) > 0) << weight.source
                may_lower |= (min(ends) < 0) << weight.source
        return may_raise, may_lower
