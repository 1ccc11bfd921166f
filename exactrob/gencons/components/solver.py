"""Drives the kernel: answers what it asks for, and reads back its Region and the work that is left."""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from typing import NamedTuple

import numpy as np

from exactrob.base.errors import BudgetError
from exactrob.gencons.components import kernel
from exactrob.gencons.components import tables as T
from exactrob.gencons.components.catalogue import Catalogue
from exactrob.gencons.components.forms import locate
from exactrob.gencons.components.slots import Slot, Tabulations, UnitSlot
from exactrob.gencons.components.unrolling import (
    Conjunction,
    Cube,
    Known,
    Open,
    Sketch,
    Tabled,
    Unrolling,
)
from exactrob.question.question import Question
from exactrob.region.circuit import CELL, CONSTANT, Outcome, Region
from exactrob.runtime.background import in_background
from exactrob.runtime.budget import Budget
from exactrob.runtime.compiled import compiled
from exactrob.units.cells import CellBatch
from exactrob.units.rule import Rule
from exactrob.units.space import WHOLE, CellSpace

UNLIMITED = 1 << 62
# In plain Python this takes about as long as loading the compiled kernel.
PLAIN_STEPS = 3_000
_SECONDS_TO_LOAD = 1.0
_STEPS_BETWEEN_CHECKS, _REQUEST_STEPS = 1 << 18, 300
_MOST_COPIED_NODES = 1 << 15
_MOST_CACHE_BYTES, _SMALL_BYTES = 1 << 30, 1 << 22
_MARKER_VALUES = ("off", "on", "varies")


class Branch(NamedTuple):
    """The networks of one case that take some decisions: each a slot, a context, and whether it goes on there."""

    case: Sequence[int]
    decisions: Sequence[Sequence[int]] = ()


class TooLongError(BudgetError):
    pass


def _compiled_kernel() -> Callable[[T.Tables], int] | None:
    """None while it is being compiled, which plain Python need not wait for."""
    loading, due = _load_kernel()
    return loading.result() if wait([loading], max(0, due - time.monotonic())).done else None


@functools.cache
def _load_kernel() -> tuple[Future[Callable[[T.Tables], int]], float]:
    def load() -> Callable[[T.Tables], int]:
        twin, paused = compiled(kernel.run, short_loops=True), T.Tables([False], 1)
        paused.grow(1, Budget(), "frames")
        twin(paused)
        return twin

    return in_background(load), time.monotonic() + _SECONDS_TO_LOAD


class Solver:
    """For one thread. Its cache serves the next branch too, also after a budget has ended the work."""

    def __init__(
        self,
        question: Question,
        make_space: Callable[[Rule], CellSpace] | None,
        budget: Budget,
        tabulations: Tabulations | None = None,
    ) -> None:
        tabulations = tabulations or Tabulations()
        self._question = question
        self._slots: list[Slot] = [UnitSlot(rule, make_space, tabulations, budget) for rule in question.rules]
        self._set_up(None)
        self._is_settled = question.over == "mean"
        self._run_kernel: Callable[[T.Tables], int] = kernel.run
        self.most_steps = UNLIMITED  # of the kernel, in all: beyond them it gives up
        self.steps = 0  # so far, with what requests cost
        self._plain_steps = 0

    def outset(self, budget: Budget) -> list[Branch]:
        """The branches of the whole question."""
        self._settle_copies(budget)
        return [Branch(case) for case in self._unrolling.cases(budget)]

    def solve(
        self,
        branches: Sequence[Branch],
        budget: Budget,
        floor: float = 0.0,
        steps: int = UNLIMITED,
        is_due: Callable[[int], bool] | None = None,
    ) -> tuple[Region, list[Branch]]:
        """The region found in about `steps` steps, and the branches that are left, the largest last.

        It stops sooner if `is_due`, which is asked now and then with the steps taken.
        """
        self._settle_copies(budget)
        t, waiting, left = self.tables, list(branches), list[Branch]()
        if t.arrays["gates"].nbytes > self._memory_for("gates", budget):
            t.forget_all()
        t.total, t.floor, t.steps, t.stop_after = T.FALSE, floor, 0, steps
        while waiting and (t.steps <= t.stop_after or len(waiting) == len(branches)):
            if self._load(branch := waiting.pop(0), budget):
                t.phase = T.EXPAND
                while self._run(budget, is_due) == T.HANDS_ON:
                    left.append(Branch(branch.case, [*branch.decisions, *self._decisions()]))
        return self._region(budget), left + waiting

    def outline(self, branches: Sequence[Branch], budget: Budget) -> Region:
        """All the networks of these branches, as undecided."""
        t = self.tables
        t.total = T.FALSE
        for branch in branches:
            if self._load(branch, budget):
                t.frames[0].product, t.arrays["scopes"][0], t.phase = T.OPEN, 0, T.CLOSE
                self._run(budget)
        return self._region(budget)

    def _set_up(self, cubes: Sequence[Cube] | None) -> None:
        unrolling = self._unrolling = Unrolling(self._question, self._slots, cubes)
        self._slots = unrolling.slots
        t = self.tables = T.Tables(unrolling.looks_ahead, len(self._slots))
        t.has_tokens = unrolling.shares_slots
        if self._question.fates and not self._question.fates.markers:  # a state is of all genes at once
            t.arrays["anchors"][list(unrolling.genes[0].values())] = len(t.anchors) + len(self._slots)
            t.has_tokens = True
        self._numbers: dict[Sketch, int] = {}
        self._untabulated: dict[int, Open] = {}  # by number, as their contexts can be longer than a word
        self._cells = Catalogue(t, self._slots)
        self._starts: dict[tuple[int, ...], tuple[list[int], list[int]] | None] = {}
        self._labels: dict[Outcome, int] = {}
        self._fates: list[Outcome] = [None]

    def _settle_copies(self, budget: Budget) -> None:
        """Under `all` and `some`, split the classes of initial states until no unknown initial value matters."""
        while not self._is_settled:
            t, cubes = self.tables, self._unrolling.cubes
            telling: dict[int, int] = {}
            for case in self._unrolling.cases(budget) if self._unrolling.coins else ():
                if self._load(Branch(case), budget):
                    t.floor, t.total, t.phase = math.inf, T.FALSE, T.EXPAND
                    self._run(budget)
                    for slot in self._open_slots(t.frames[0].base, t.frames[0].top):
                        if slot in self._unrolling.coins:
                            telling.setdefault(*self._unrolling.coins[slot])
            if (len(cubes) + len(telling)) * len(self._question.rules) > _MOST_COPIED_NODES:
                raise BudgetError(
                    "too many initial states matter for the components engine; use --engine auto"
                )
            if telling:
                kept = [cube for copy, cube in enumerate(cubes) if copy not in telling]
                self._set_up(kept + [{**cubes[c], g: on} for c, g in telling.items() for on in (False, True)])
            self._is_settled = not telling

    def _load(self, branch: Branch, budget: Budget) -> bool:
        """Put its component and its cells in place. False if it has no network."""
        self._cells.catch_up(budget)
        if (case := tuple(branch.case)) not in self._starts:
            self._starts[case] = self._start(case, budget)
        if (start := self._starts[case]) is None:
            return False
        t, (words, cells) = self.tables, start
        current = list(cells)
        for slot, context, on in branch.decisions:
            side = self._slots[slot].split(current[slot], context, budget)[on]
            if side is None:
                return False
            current[slot] = side
        current = [self._cells.number(slot, cell, budget) for slot, cell in enumerate(current)]
        t.depth, t.time, t.label = 0, words.count(T.END), T.NONE
        t.grow(3, budget, "frames")
        root = t.frames[0]
        root.base = root.top = len(words)
        t.make_room(self._memory_for("records", budget), budget)
        t.arrays["stack"][: len(words)], t.arrays["current"][:] = words, current
        root = t.frames[0]
        root.component, root.is_last, root.mass = 0, True, float(t.arrays["cells"]["share"][current].prod())
        return True

    def _start(self, case: Sequence[int], budget: Budget) -> tuple[list[int], list[int]] | None:
        if (start := self._unrolling.start(case, budget)) is None:
            return None
        words = [0, 1]
        for row in start.rows:
            words += [*(T.entry(self._form(form, budget), goal) for form, goal in row.values()), T.END]
        words[T.SIZE] = len(words)
        self.tables.has_first_goals |= any(goal for _, goal in start.rows[0].values())
        return words, [start.cells.get(slot, WHOLE) for slot in range(len(self._slots))]

    def _decisions(self) -> list[tuple[int, int, bool]]:
        """The splits on the way to where the kernel stands."""
        t, decisions = self.tables, []
        for frame in (t.frames[depth] for depth in range(1, t.depth + 1)):
            form, side = t.forms[frame.form], frame.second if frame.is_second else frame.first
            decisions.append((form.slot, self._context(frame.form), side == form.on))
        return decisions

    def _context(self, form: int) -> int:
        return (self._untabulated.get(form) or self.tables.forms[form]).context

    def _run(self, budget: Budget, is_due: Callable[[int], bool] | None = None) -> int:
        t = self.tables
        while True:
            budget.check()
            is_plain, before = self._run_kernel is kernel.run, t.steps
            t.pause_after = before + (PLAIN_STEPS // 4 if is_plain else _STEPS_BETWEEN_CHECKS)
            status = self._run_kernel(t)
            self._plain_steps += t.steps - before
            if status == T.NEEDS_FORM:
                self._supply_move(budget)
            elif status == T.NEEDS_SPLIT:
                self._supply_sides(budget)
            elif status == T.NEEDS_LABEL:
                self._supply_label(budget)
            elif status == T.NEEDS_ROOM:
                t.make_room(self._memory_for("records", budget), budget)
                if t.stop_after < UNLIMITED and t.arrays["gates"].nbytes > self._memory_for("gates", budget):
                    t.stop_after = 0  # so that the circuit can be forgotten
            if is_due and is_due(t.steps):
                t.stop_after = 0
            t.steps += _REQUEST_STEPS * (not is_plain)
            self.steps += t.steps - before
            if status in (T.FINISHED, T.HANDS_ON):
                return status
            if self._plain_steps > self.most_steps:
                raise TooLongError("the count took too many steps")
            if is_plain and self._plain_steps > PLAIN_STEPS:
                self._run_kernel = _compiled_kernel() or kernel.run

    def _memory_for(self, table: str, budget: Budget) -> int:
        """The most bytes that one of the two large tables may have."""
        if self.tables.arrays[table].nbytes < _SMALL_BYTES // 4:
            return _SMALL_BYTES
        share = (self.tables.arrays[table].nbytes + budget.memory_left() // budget.jobs) // 4
        return min(_MOST_CACHE_BYTES, max(_SMALL_BYTES, share))

    def _supply_move(self, budget: Budget) -> None:
        """For a unit that is not tabulated. Its form stays open unless it is seen to have one value."""
        t = self.tables
        move, form = t.moves[t.requested_move], self._untabulated[t.request]
        slot, cell = self._slots[form.slot], self._cells.ids[move.cell]
        assert isinstance(slot, UnitSlot)
        if slot.tabulate_if_due(budget):
            self._cells.tabulate(form.slot, budget)
            return
        known, on = t.requested_known << move.window, t.requested_on << move.window
        left = [i for i in range(len(form.inputs)) if not known >> i & 1]
        context = form.context | sum((on >> i & 1) << place for i, place in enumerate(form.places))
        inputs, places = tuple([form.inputs[i] for i in left]), tuple([form.places[i] for i in left])
        value = slot.certain_value(cell, context, places, budget)
        result = (
            Open(form.node, inputs, form.slot, cell, context, places)
            if value is None
            else Known(form.node, value)
        )
        move.result, move.form = self._form(result, budget), t.request
        t.move_count += 1

    def _supply_sides(self, budget: Budget) -> None:
        number, form = self.tables.request, self.tables.forms[self.tables.request]
        off, on = self._slots[form.slot].split(self._cells.ids[form.cell], self._context(number), budget)
        assert off is not None
        assert on is not None
        form.off, form.on = (self._cells.number(form.slot, side, budget) for side in (off, on))

    def _supply_label(self, budget: Budget) -> None:
        """For a component of known values. A marker adds a digit to the code, and a whole fate is numbered."""
        t, genes = self.tables, {node: gene for gene, node in self._unrolling.genes[0].items()}
        component, states, seen = t.frames[t.depth].next, [0], 0
        for word in t.arrays["stack"][
            component + T.ENTRIES : component + t.stack[component + T.SIZE]
        ].tolist():
            if word == T.END:
                states.append(0)
            else:
                node, on = divmod(T.form_of(word), 2)
                states[-1], seen = states[-1] | on << genes[node], seen | 1 << genes[node]
        fate, markers = frozenset(states[:-1]), self._question.fates and self._question.fates.markers
        code = len(self._fates)
        if markers:
            values = ({state >> gene & 1 for state in fate} for gene in markers)
            digits = (max(own) + len(own) - 1 for own in values)
            code = sum(3**i * digit for i, digit in enumerate(digits) if seen >> markers[i] & 1)
        if (key := code if markers else fate) not in self._labels:
            self._labels[key] = len(self._labels) + 2
            self._fates.append(fate)
            t.grow(self._labels[key], budget, "codes")
            t.codes[self._labels[key]] = code
        t.label = self._labels[key]

    def _outcome(self, code: int) -> Outcome:
        if not self._question.fates:
            return True
        markers = self._question.fates.markers
        return (
            tuple(_MARKER_VALUES[code // 3**i % 3] for i in range(len(markers)))
            if markers
            else self._fates[code]
        )

    def _form(self, sketch: Sketch, budget: Budget) -> int:
        if isinstance(sketch, Known):
            return 2 * sketch.node + sketch.value
        if sketch not in self._numbers:
            t, slot, cell, context = self.tables, T.NONE, T.NONE, 0
            places: Sequence[int] = range(len(sketch.inputs))
            if isinstance(sketch, Conjunction):
                places, context = sketch.wanted, sketch.value
            elif isinstance(sketch, Tabled):
                cell = self._cells.function(sketch.table, budget)
            else:
                # The kernel reads places and contexts only of tabulated units, whose bits are few.
                slot, context = sketch.slot, sketch.context & 0xFFFF
                places = [place % 16 for place in sketch.places]
                cell = T.NONE if sketch.cell is None else self._cells.number(slot, sketch.cell, budget)
                self._untabulated[t.form_count] = sketch
            first, stop = t.input_count, t.input_count + len(places)
            t.grow(t.form_count, budget, "forms")
            t.grow(stop, budget, "inputs")
            for place, (node, when) in enumerate(sketch.inputs, first):
                source = t.inputs[place]
                source.node, source.when, source.place = node, when, places[place - first]
            own = t.forms[t.form_count]
            own.node, own.first, own.stop, own.slot = sketch.node, first, stop, slot
            own.cell, own.context, own.off = cell, context, T.NONE
            locate(t, own)
            own.digest = t.form_count  # the kernel need not find it, so any number will do that spreads them
            self._numbers[sketch], t.form_count, t.input_count = t.form_count, t.form_count + 1, stop
        return self._numbers[sketch]

    def _open_slots(self, first: int, stop: int) -> list[int]:
        """Of the components between these places of the stack."""
        t, slots = self.tables, []
        while first < stop:
            words = t.arrays["stack"][first : first + t.stack[first + T.SIZE]].tolist()
            slots += [t.forms[T.form_of(word)].slot for word in words[T.ENTRIES :] if word != T.END]
            first += len(words)
        return slots

    def _region(self, budget: Budget) -> Region:
        t, question = self.tables, self._question
        t.grow(3, budget, "frames")
        t.put("firsts", np.full(t.total + 1, T.NONE, np.int32))
        t.taken = t.term_count = t.kept_count = 0
        t.phase = T.EXTRACT
        self._run(budget)
        terms = t.arrays["terms"][t.firsts[t.total] : t.term_count].tolist()
        kind, left, right = (
            t.arrays["kept"][name][: t.kept_count].copy() for name in ("kind", "left", "right")
        )
        for name in ("firsts", "terms", "kept"):
            t.put(name, np.zeros(0, t.items[name]))
        t.term_count = t.kept_count = t.wanted_room = 0
        leaves: dict[int, list[int]] = {}
        for leaf in np.flatnonzero(kind == CELL).tolist():
            leaves.setdefault(int(left[leaf]), []).append(leaf)
        batches: list[CellBatch] = []
        for slot, own in leaves.items():
            if isinstance(self._slots[slot], UnitSlot):
                new, batch, right[own] = self._cells.batches(slot, right[own])
                left[own] = len(batches) + batch
                batches += new
            else:  # a coin that was not tossed counts for both of its states
                left[own] = self._cells.sizes(right[own]) if question.over == "mean" else 1
                kind[own], right[own] = CONSTANT, 0
        roots = {self._outcome(code): gate for code, gate in terms}
        return Region(question.rules, tuple(batches), (0, 1, 2), kind, left, right, roots, question.divisor)
