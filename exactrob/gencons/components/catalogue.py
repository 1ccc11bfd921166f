"""Enters the slots' cells in the kernel's tables, and reads them back as the leaves of a Region."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from exactrob.base.arrays import Array
from exactrob.gencons.components import cells
from exactrob.gencons.components.slots import Slot, UnitSlot
from exactrob.gencons.components.tables import NONE, Tables
from exactrob.runtime.budget import Budget
from exactrob.units.behaviours import ClassCells
from exactrob.units.cells import CellBatch
from exactrob.units.class_space import ClassSpace
from exactrob.units.space import NO, YES

# Cells with this many classes in all keep their batch, so that the next task finds them weighed.
_MANY_MEMBERS = 1 << 18
_BITS = np.arange(8)
# Eight truth values as their outlooks.
_SPREAD = (np.where(np.arange(256)[:, None] >> _BITS & 1, YES, NO) << 2 * _BITS).sum(axis=1).astype("<u2")


class Catalogue:
    """A cell has an *id* in its slot and a *number* in the kernel. One that the kernel split off has only a number."""

    def __init__(self, t: Tables, slots: Sequence[Slot]) -> None:
        self._tables, self._slots = t, slots
        self._numbers: list[dict[int, int]] = [{} for _ in slots]
        self.ids: dict[int, int] = {}
        self._untabulated: list[tuple[int, int]] = []  # ids and numbers
        self._class_count = 0
        self._classes: dict[int, tuple[int, Array]] = {}  # by slot: the first of them, and their outlooks
        self._kept: list[CellBatch] = []
        self._kept_places: dict[int, tuple[int, int]] = {}  # by number

    def number(self, slot: int, cell: int, budget: Budget) -> int:
        if cell not in self._numbers[slot]:
            t = self._tables
            t.grow(number := t.cell_count, budget, "cells")
            new = t.cells[number]
            new.slot, new.share, new.outlooks = slot, self._slots[slot].share(cell), NONE
            if self._draft(number, cell, budget):
                number = cells.number_draft(t)
            else:
                t.cell_count += 1
            self._numbers[slot][cell], self.ids[number] = number, cell
        return self._numbers[slot][cell]

    def tabulate(self, slot: int, budget: Budget) -> None:
        """Once the slot has classes: give them to the cells that it has so far."""
        self._untabulated += self._numbers[slot].items()
        self.catch_up(budget)

    def catch_up(self, budget: Budget) -> None:
        """A budget may end `tabulate` halfway. This must finish it before the kernel runs again."""
        while self._untabulated:
            cell, number = self._untabulated[-1]
            self._draft(number, cell, budget)
            cells.admit(self._tables, number)
            self._untabulated.pop()

    def function(self, table: Sequence[bool], budget: Budget) -> int:
        """The number of a cell of no slot, with this truth table."""
        t = self._tables
        t.grow(t.cell_count, budget, "cells")
        t.cells[t.cell_count].outlooks = self._write_outlooks(words := _outlooks(np.array([table])), budget)
        t.outlook_count, t.cell_count = t.outlook_count + words.size, t.cell_count + 1
        return t.cell_count - 1

    def sizes(self, numbers: Array) -> Array:
        """How many classes each of these tabulated cells has."""
        own = self._tables.arrays["cells"][numbers]
        sizes: Array = own["stop"] - own["first"]
        return sizes

    def batches(self, slot: int, numbers: Array) -> tuple[list[CellBatch], Array, Array]:
        """These cells of a unit: some batches, and for each cell its batch and its place there."""
        unit, places = self._slots[slot], np.arange(len(numbers))
        assert isinstance(unit, UnitSlot)
        if not isinstance(unit.space, ClassSpace):
            batches, within = zip(*(unit.space.batch(self.ids[own]) for own in numbers.tolist()), strict=True)
            return list(batches), places, np.array(within)
        if self.sizes(numbers).sum() < _MANY_MEMBERS:  # one batch is weighed faster than each cell alone
            return [self._batch(slot, unit.space, numbers.tolist())], np.zeros_like(places), places
        if new := [number for number in numbers.tolist() if number not in self._kept_places]:
            self._kept_places |= {number: (len(self._kept), place) for place, number in enumerate(new)}
            self._kept.append(self._batch(slot, unit.space, new))
        kept, places = np.array([self._kept_places[number] for number in numbers.tolist()]).T
        used, batch = np.unique(kept, return_inverse=True)
        return [self._kept[own] for own in used], batch, places

    def _batch(self, slot: int, space: ClassSpace, numbers: list[int]) -> CellBatch:
        arrays = self._tables.arrays
        spans = arrays["cells"][["first", "stop"]][numbers].tolist()
        members = np.concatenate([arrays["members"][first:stop] for first, stop in spans])
        members -= self._classes[slot][0]
        return ClassCells(space.behaviours, np.cumsum([0, *(stop - first for first, stop in spans)]), members)

    def _draft(self, number: int, cell: int, budget: Budget) -> bool:
        """Writes its members and outlooks after all others. False if its slot is not tabulated."""
        t, new = self._tables, self._tables.cells[number]
        if (members := self._slots[new.slot].members(cell)) is None:
            return False
        first, outlooks = self._classes.get(new.slot) or self._add_classes(new.slot, budget)
        new.first, new.stop, new.width = t.member_count, t.member_count + len(members), outlooks.shape[1]
        t.grow(new.stop, budget, "members")
        t.arrays["members"][new.first : new.stop] = members + first
        new.outlooks = self._write_outlooks(np.bitwise_or.reduce(outlooks[members]), budget)
        return True

    def _add_classes(self, slot: int, budget: Budget) -> tuple[int, Array]:
        t, first, (truth, shares) = self._tables, self._class_count, self._slots[slot].classes()
        outlooks = _outlooks(truth)
        t.grow(first + len(truth), budget, "classes")
        start, own = self._write_outlooks(outlooks, budget), t.arrays["classes"][first : first + len(truth)]
        own["share"], own["outlooks"] = shares, range(start, start + outlooks.size, outlooks.shape[1])
        t.outlook_count, self._class_count = start + outlooks.size, first + len(truth)
        self._classes[slot] = first, outlooks
        return first, outlooks

    def _write_outlooks(self, words: Array, budget: Budget) -> int:
        t = self._tables
        t.grow(t.outlook_count + words.size, budget, "outlooks")
        t.arrays["outlooks"][t.outlook_count : t.outlook_count + words.size] = words.ravel()
        return t.outlook_count


def _outlooks(truth: Array) -> Array:
    """Each row of a truth table as words of outlooks."""
    spread = _SPREAD[np.packbits(truth, axis=1, bitorder="little")]
    words = np.zeros((len(truth), -(-truth.shape[1] // cells.OUTLOOKS_PER_WORD)), "<i8")
    words.view("<u2")[:, : spread.shape[1]] = spread
    return words
