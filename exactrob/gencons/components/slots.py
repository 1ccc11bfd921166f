"""What has a cell: a unit, or an unknown initial value. It answers for its cells where the kernel cannot."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence

import numpy as np

from exactrob.base.arrays import Array
from exactrob.runtime.budget import Budget
from exactrob.units.behaviours import Behaviours
from exactrob.units.class_space import ClassSpace
from exactrob.units.rule import Rule
from exactrob.units.space import WHOLE, CellSpace, can_tabulate, cell_space

# A unit is tabulated at once if that is this little work. If it is more, once it has a few cells: each of those
# costs its own partial sums.
_LITTLE_WORK, _FEW_CELLS = 1 << 21, 24
_MOST_OF_EITHER_SIGN = 6


class Slot:
    """A fair coin. Its cells are the whole, off and on."""

    def split(self, cell: int, context: int, budget: Budget) -> tuple[int | None, int | None]:
        return ((1, 2), (1, None), (None, 2))[cell]

    def share(self, cell: int) -> float:
        return 1.0 if cell == WHOLE else 0.5

    def members(self, cell: int) -> Array | None:
        """The cell's behaviour classes, or None if the slot is not tabulated."""
        return np.array(([0, 1], [0], [1])[cell])

    def classes(self) -> tuple[Array, Array]:
        """If it is: the truth table and the share of each."""
        return np.array([[False], [True]]), np.array([0.5, 0.5])


class Tabulations:
    """The units' behaviour classes, which all threads share."""

    def __init__(self) -> None:
        self._found: dict[Rule, Behaviours] = {}
        self._locks: dict[Rule, threading.Lock] = {}

    def of(self, rule: Rule, budget: Budget) -> Behaviours:
        with self._locks.setdefault(rule, threading.Lock()):
            if rule not in self._found:
                self._found[rule] = Behaviours(rule, budget)
            return self._found[rule]


class UnitSlot(Slot):
    def __init__(
        self,
        rule: Rule,
        make_space: Callable[[Rule], CellSpace] | None,
        tabulations: Tabulations,
        budget: Budget,
    ) -> None:
        self.rule, self._tabulations = rule, tabulations
        self._may_tabulate = make_space is None and can_tabulate(rule)
        self.space: CellSpace
        if self._may_tabulate and can_tabulate(rule, _LITTLE_WORK):
            self.space, self._may_tabulate = ClassSpace(tabulations.of(rule, budget)), False
        else:
            self.space = (make_space or cell_space)(rule)
        # As bits of a context: the regulators that by going on may raise the drive, and those that may lower it.
        self._raising = 1 << rule.regulators.index(rule.gene) if rule.ties == "hold" else 0
        self._lowering = 0
        for weight, ends in zip(rule.weights, rule.ends, strict=True):
            if weight.source in rule.regulators and weight.source is not None:
                bit = 1 << rule.regulators.index(weight.source)
                self._raising |= bit * any(weight.sign * end > 0 for end in ends)
                self._lowering |= bit * any(weight.sign * end < 0 for end in ends)

    def split(self, cell: int, context: int, budget: Budget) -> tuple[int | None, int | None]:
        if not isinstance(
            self.space, ClassSpace
        ):  # asking makes new cells, so first see what the literals imply
            for other, on in self.space.literals(cell):
                gained, lost = (
                    (context & ~other, other & ~context) if on else (other & ~context, context & ~other)
                )
                if not (gained & self._lowering or lost & self._raising):
                    return (None, cell) if on else (cell, None)
        return self.space.split(cell, context, budget)

    def share(self, cell: int) -> float:
        return 1.0 if cell == WHOLE else self.space.share(cell)

    def members(self, cell: int) -> Array | None:
        return self.space.members[cell] if isinstance(self.space, ClassSpace) else None

    def classes(self) -> tuple[Array, Array]:
        assert isinstance(self.space, ClassSpace)
        return self.space.behaviours.truth, self.space.shares

    def tabulate_if_due(self, budget: Budget) -> bool:
        """Whether it has classes from now on."""
        if self._may_tabulate and len(self.space) > _FEW_CELLS:
            classes, self._may_tabulate = ClassSpace(self._tabulations.of(self.rule, budget)), False
            if classes.take_over(self.space):
                self.space = classes
                return True
        return False

    def certain_value(self, cell: int, context: int, unknown: Sequence[int], budget: Budget) -> bool | None:
        """What the cell does whatever these bits of the context are, or None if that is not seen to be one thing.

        The drive is monotone in a regulator of one sign, so the most favourable contexts tell.
        """
        either_sign = [place for place in unknown if (self._raising & self._lowering) >> place & 1]
        if len(either_sign) > _MOST_OF_EITHER_SIGN:
            return None
        contexts, rest = [context], sum(1 << place for place in unknown if place not in either_sign)
        for place in either_sign:
            contexts += [own | 1 << place for own in contexts]
        for on, favouring in ((True, self._raising), (False, self._lowering)):
            if all(self.split(cell, own | rest & favouring, budget)[on] is None for own in contexts):
                return not on
        return None
