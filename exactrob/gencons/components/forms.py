"""What is left of a node's rule once some of its inputs are known.

A *node* is a gene, a module or a subformula, and has a value at each step. Its *form* at one step says how that
value depends on those that are still unknown. Equal functions have equal forms wherever that is cheap to see,
which is what lets the cache recognise a component.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import NamedTuple

from exactrob.runtime.budget import Budget
from exactrob.units.behaviours import Behaviours
from exactrob.units.class_space import ClassSpace
from exactrob.units.rule import Rule
from exactrob.units.space import EITHER, NO, WHOLE, YES, CellSpace, can_tabulate, cell_space

# Where an input stands in time.
BEFORE, NOW, AFTER = -1, 0, 1
# Up to this many unknown regulators, every context that they allow is asked.
_FEW_UNKNOWN = 6
# A unit is tabulated at once if that is this little work. If it is more, once it has a few cells: each of
# those costs its own partial sums.
_LITTLE_WORK, _FEW_CELLS = 1 << 21, 24


class Input(NamedTuple):
    node: int
    when: int


class Known(NamedTuple):
    node: int
    value: bool


class Tabled(NamedTuple):
    """Bit i of an index into `table` is input i, and each entry is NO or YES."""

    node: int
    inputs: tuple[Input, ...]
    table: tuple[int, ...]


class Conjunction(NamedTuple):
    """It has `value` if every input is as `wanted`, and else the other."""

    node: int
    inputs: tuple[Input, ...]
    wanted: tuple[bool, ...]
    value: bool


class Open(NamedTuple):
    """A unit whose cell may go either way. Input i is bit `places[i]` of the context, and `context` has the rest."""

    node: int
    inputs: tuple[Input, ...]
    slot: int
    cell: int | None  # None until it has been looked at
    context: int
    places: tuple[int, ...]


Form = Known | Tabled | Conjunction | Open


class Slot:
    """What has a cell: a unit, or an unknown initial value."""

    def may(self, cell: int, context: int, budget: Budget) -> int:
        return (EITHER, NO, YES)[cell]

    def split(self, cell: int, context: int, budget: Budget) -> tuple[int | None, int | None]:
        return ((1, 2), (1, None), (None, 2))[cell]

    def share(self, cell: int) -> float:
        return 1.0 if cell == WHOLE else 0.5

    def outlook(
        self, cell: int, context: int, places: tuple[int, ...], budget: Budget
    ) -> tuple[int, ...] | int:
        """What the cell may do in each context that the unknown places allow, or only in all of them together."""
        return (self.may(cell, context, budget),)


class UnitSlot(Slot):
    def __init__(self, rule: Rule, make_space: Callable[[Rule], CellSpace] | None, budget: Budget) -> None:
        self.rule, self._may_tabulate = rule, make_space is None and can_tabulate(rule)
        self.space: CellSpace
        if self._may_tabulate and can_tabulate(rule, _LITTLE_WORK):
            self.space, self._may_tabulate = ClassSpace(Behaviours(rule, budget)), False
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

    def may(self, cell: int, context: int, budget: Budget) -> int:
        if not isinstance(
            self.space, ClassSpace
        ):  # asking makes new cells, so first see what the literals imply
            for other, on in self.space.literals(cell):
                gained, lost = (
                    (context & ~other, other & ~context) if on else (other & ~context, context & ~other)
                )
                if not (gained & self._lowering or lost & self._raising):
                    return YES if on else NO
        return self.space.may(cell, context, budget)

    def split(self, cell: int, context: int, budget: Budget) -> tuple[int | None, int | None]:
        if (value := self.may(cell, context, budget)) != EITHER:
            return (cell, None) if value == NO else (None, cell)
        return self.space.split(cell, context, budget)

    def share(self, cell: int) -> float:
        return self.space.share(cell)

    def outlook(
        self, cell: int, context: int, places: tuple[int, ...], budget: Budget
    ) -> tuple[int, ...] | int:
        if self._may_tabulate and len(self.space) > _FEW_CELLS:
            classes, self._may_tabulate = ClassSpace(Behaviours(self.rule, budget)), False
            self.space = classes if classes.take_over(self.space) else self.space
        if len(places) <= (_FEW_UNKNOWN if isinstance(self.space, ClassSpace) else 1):
            may = self.space.may if isinstance(self.space, ClassSpace) else self.may
            return tuple([may(cell, context | choice, budget) for choice in _choices(places)])
        # The drive is monotone in a regulator of one sign, so the two extreme contexts tell.
        either_sign = tuple(place for place in places if (self._raising & self._lowering) >> place & 1)
        if len(either_sign) > _FEW_UNKNOWN:
            return EITHER
        rest = sum(1 << place for place in places if place not in either_sign)
        for value, favouring in ((YES, self._raising), (NO, self._lowering)):
            extremes = (context | rest & favouring | choice for choice in _choices(either_sign))
            if not any(self.may(cell, extreme, budget) & value for extreme in extremes):
                return EITHER ^ value
        return EITHER


def conjunction(node: int, wanted: Mapping[Input, bool], value: bool = True) -> Form:
    return Conjunction(node, tuple(wanted), tuple(wanted.values()), value) if wanted else Known(node, value)


def tabled(node: int, inputs: tuple[Input, ...], table: tuple[int, ...]) -> Form:
    kept, table = _relevant(table)
    return Tabled(node, tuple([inputs[i] for i in kept]), table) if kept else Known(node, table[0] == YES)


def restricted(form: Form, known: Mapping[int, bool], cell: int, slots: list[Slot], budget: Budget) -> Form:
    """The form once these of its inputs are known, by their places in rising order, and its slot has this cell."""
    if isinstance(form, Known):
        return form
    left = [i for i in range(len(form.inputs)) if i not in known]
    if isinstance(form, Conjunction):
        if any(form.wanted[i] != value for i, value in known.items()):
            return Known(form.node, not form.value)
        return conjunction(form.node, {form.inputs[i]: form.wanted[i] for i in left}, form.value)
    inputs = tuple([form.inputs[i] for i in left])
    if isinstance(form, Tabled):
        table = form.table
        for i, value in reversed(list(known.items())):
            table = _half(table, i, value)
        return tabled(form.node, inputs, table)
    context = form.context | sum(value << form.places[i] for i, value in known.items())
    places = tuple([form.places[i] for i in left])
    outlook = slots[form.slot].outlook(cell, context, places, budget)
    if isinstance(outlook, int):
        if outlook != EITHER:
            return Known(form.node, outlook == YES)
    elif EITHER not in outlook:
        return tabled(form.node, inputs, outlook)
    return Open(form.node, inputs, form.slot, cell, context, places)


def waits(form: Form) -> bool:
    """Whether it is true only if the same node is true at the next step, as an `until` whose goal is false."""
    if not isinstance(form, Tabled) or (later := Input(form.node, AFTER)) not in form.inputs:
        return False
    return YES not in _half(form.table, form.inputs.index(later), False)


def defers(form: Form) -> bool:
    """Whether it is just the value of some node at the next step."""
    return isinstance(form, Tabled) and form.table == (NO, YES) and form.inputs[0].when == AFTER


@functools.lru_cache(maxsize=1 << 12)
def _choices(places: tuple[int, ...]) -> tuple[int, ...]:
    choices = [0]
    for place in places:
        choices += [choice | 1 << place for choice in choices]
    return tuple(choices)


@functools.lru_cache(maxsize=1 << 14)
def _half(table: tuple[int, ...], place: int, value: bool) -> tuple[int, ...]:
    return tuple([entry for index, entry in enumerate(table) if index >> place & 1 == value])


@functools.lru_cache(maxsize=1 << 14)
def _relevant(table: tuple[int, ...]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The inputs that matter, and the table over them."""
    kept = []
    for place in reversed(range(len(table).bit_length() - 1)):
        if _half(table, place, False) == _half(table, place, True):
            table = _half(table, place, False)
        else:
            kept.append(place)
    return tuple(reversed(kept)), table
