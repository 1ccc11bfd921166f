"""Drives the kernel over one branch, answers its requests, and reads back its Region and the work that is left."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from exactrob.base.arrays import ranges
from exactrob.gencons.search import kernel
from exactrob.gencons.search import tables as T
from exactrob.gencons.search.branch import Branch, Decision
from exactrob.gencons.search.plan import Plan
from exactrob.question.monitor import Monitor
from exactrob.region.circuit import CELL, Region, RegionBuilder
from exactrob.runtime.budget import Budget
from exactrob.runtime.compiled import compiled
from exactrob.units.behaviours import ClassCells
from exactrob.units.cells import CellBatch, LiteralCell
from exactrob.units.space import EITHER, NO, WHOLE, YES

UNLIMITED = 1 << 62
_STEPS_BETWEEN_CHECKS = {False: 1 << 11, True: 1 << 19}
# What one request costs, in the kernel's steps.
_REQUEST_STEPS = {False: 5, True: 1000}
_MOST_CACHED_BYTES = 1 << 28
_SINGLES = 3


class Searcher:
    """For one thread. What it learns about cells and the property serves the next branch too."""

    def __init__(self, plan: Plan, budget: Budget) -> None:
        self._plan = plan
        self._monitor = Monitor(plan.question, plan.program.asked, budget)
        self._search, self._split = kernel.search, kernel.split
        if plan.tactics.compiled:
            self._search = compiled(self._search, short_loops=True)
            self._split = compiled(self._split, short_loops=True)
        self._reset(budget)

    def outset(self) -> tuple[Region, list[Branch]]:
        """What the initial states settle with no run, and the branch for all the rest, if any is needed."""
        question, monitor = self._plan.question, self._monitor
        branches = [Branch(0, monitor.starts.size)] if monitor.starts.size else []
        if question.over == "mean":
            copies = monitor.satisfied
        elif monitor.satisfied if question.over == "some" else monitor.violated:
            copies, branches = int(question.over == "some"), []
        else:
            copies = int(question.over == "all" and not branches)
        builder = RegionBuilder()
        whole = [builder.cell(LiteralCell(rule)) for rule in question.rules] if copies else []
        root = builder.product([builder.constant(copies), *whole])
        return builder.region(root, question.rules, question.divisor), branches

    def search(
        self, branch: Branch, budget: Budget, *, steps: int = UNLIMITED, floor: float = 0.0
    ) -> tuple[Region, list[Branch]]:
        """The region found in about `steps` steps, and the branches that are left.

        A side of a split that weighs less than `floor` is not followed: it is undecided in the region.
        """
        if self.tables.size > _MOST_CACHED_BYTES:
            self._reset(budget)
        t = self.tables
        old = t.arrays["nodes"][: t.node_count]
        t.arrays["cells"]["leaf"][old["right"][old["kind"] == CELL]] = 0
        t.arrays["futures"]["result"] = T.UNKNOWN
        t.node_count, t.steps, t.stop_after, t.floor = T.OPEN + 1, 0, steps, floor
        if self._plan.question.over != "mean":
            left = self._follow(branch, 0, budget)
            return self._region(t.result), left
        root, start, left = T.FALSE, branch.start, []
        while start < branch.stop and not left and (start == branch.start or t.steps <= steps):
            t.start_numbers[0] = T.UNKNOWN
            left = self._follow(Branch(start, start + 1, branch.decisions), start, budget)
            t.make_room(budget)
            root, start = kernel.add(t, root, t.result), start + 1
        middle = (start + branch.stop) // 2
        halves = [Branch(a, b) for a, b in ((start, middle), (middle, branch.stop)) if a < b]
        return self._region(root), left + halves

    def outline(self, branch: Branch, budget: Budget) -> tuple[Region, int]:
        """All of a branch's networks as an undecided region, and how many times they count."""
        if self._plan.question.over != "mean":
            return self.search(branch, budget, floor=math.inf)[0], 1
        first = branch._replace(stop=branch.start + 1)
        return self.search(first, budget, floor=math.inf)[0], branch.stop - branch.start

    def _reset(self, budget: Budget) -> None:
        plan, self.tables = self._plan, T.Tables(self._plan, budget)
        untabulated = (unit for unit, classes in enumerate(plan.behaviours) if not classes)
        self._spaces = {unit: plan.tactics.spaces(plan.question.rules[unit]) for unit in untabulated}
        # The kernel numbers the cells of all units together, and the whole cells come first.
        self._ids = dict.fromkeys(self._spaces, WHOLE)
        self._numbers = {(unit, WHOLE): unit for unit in self._spaces}
        # A node of the monitor is a gene's place, and the rest of the property before that gene is read.
        self._nodes: dict[tuple[int, int], int] = {}
        self._rests: dict[int, int] = {}

    def _follow(self, branch: Branch, first_start: int, budget: Budget) -> list[Branch]:
        """The kernel numbers initial states from `first_start`, so that theirs fit a machine word."""
        t = self.tables
        t.arrays["current"][:] = np.arange(len(t.units))
        t.mass, t.depth, t.time = 1.0, 0, T.RESTART
        inhabited = all(self._take(decision, first_start, budget) for decision in branch.decisions)
        t.time, t.start = 0, branch.start - first_start
        t.last_start = min(branch.stop - first_start - 1, UNLIMITED)
        t.result, t.scope = T.OPEN if inhabited else T.FALSE, 0
        t.phase = T.BEGIN if inhabited and t.mass >= t.floor else T.RETURN
        if self._run(first_start, budget) == T.FINISHED:
            return []
        rest = Branch(first_start + t.start, branch.stop, self._hand_on(branch, first_start))
        t.result, t.scope, t.phase = T.FALSE, 0, T.RETURN
        self._run(first_start, budget)
        return rest.divide(_SINGLES)

    def _take(self, decision: Decision, first_start: int, budget: Budget) -> bool:
        """Open the decision's split as the kernel would have. False if the side taken is empty."""
        t, whole = self.tables, self.tables.current[decision.unit]
        t.make_room(budget)
        sides = self._sides(decision.unit, decision.context, budget)
        taken, other = sides[decision.on], sides[not decision.on]
        frame = kernel.open_split(t, decision.unit, taken or whole, other or whole)
        resume = None if other is None else decision.resume
        frame.on, frame.start = decision.on, T.HANDED_ON if resume is None else resume - first_start
        return taken is not None

    def _hand_on(self, branch: Branch, first_start: int) -> tuple[Decision, ...]:
        """The splits on the way to where the kernel stopped. It will now skip the sides it had not begun."""
        decisions = []
        for depth in range(self.tables.depth):
            frame = self.tables.frames[depth]
            if frame.stage != T.RECORDING:
                unit, time = frame.unit, frame.time
                context = branch.decisions[depth].context if time == T.RESTART else self._context(unit, time)
                waiting = frame.stage == T.FIRST_SIDE and frame.start != T.HANDED_ON
                resume = first_start + frame.start if waiting else None
                decisions.append(Decision(unit, context, bool(frame.on), resume))
            frame.start = T.HANDED_ON
        return tuple(decisions)

    def _region(self, root: int) -> Region:
        t, question = self.tables, self._plan.question
        kind, left, right = t.arrays["nodes"][: t.node_count].view(np.int32).reshape(-1, 3).T.copy()
        leaves = np.flatnonzero(kind == CELL)
        owners = left[leaves]
        batches: list[CellBatch] = []
        for unit in np.flatnonzero(np.bincount(owners)).tolist():
            own = leaves[owners == unit]
            if behaviours := self._plan.behaviours[unit]:
                cells = t.arrays["cells"][right[own]]
                left[own], right[own] = len(batches), np.arange(len(own))
                members = t.arrays["members"][ranges(cells["first"], cells["size"])]
                batches.append(ClassCells(behaviours, np.append(0, np.cumsum(cells["size"])), members))
            else:
                for leaf in own:
                    batch, right[leaf] = self._spaces[unit].batch(self._ids[right[leaf]])
                    left[leaf] = len(batches)
                    batches.append(batch)
        return Region(
            question.rules, tuple(batches), (0, 1), kind, left, right, {True: root}, question.divisor
        )

    def _run(self, first_start: int, budget: Budget) -> int:
        t, is_compiled = self.tables, self._plan.tactics.compiled
        self._monitor.budget = budget
        while True:
            budget.check()
            t.pause_after = t.steps + _STEPS_BETWEEN_CHECKS[is_compiled] // (1 + len(t.units) // 32)
            status = self._search(t)
            if status in (T.FINISHED, T.STOPPED):
                return status
            if status != T.PAUSED:
                self._answer(status, first_start, budget)
                t.steps += _REQUEST_STEPS[is_compiled]

    def _answer(self, request: int, first_start: int, budget: Budget) -> None:
        """Fill in the entry that the kernel lacks."""
        t, monitor, gene, unit = self.tables, self._monitor, self.tables.gene, self.tables.unit
        if request == T.NEEDS_ROOM:
            t.make_room(budget)
        elif request == T.NEEDS_START:
            state, slot = monitor.starts[first_start + t.start], t.start % len(t.start_numbers)
            t.start_monitors[slot] = self._node(0, monitor.begin(state), budget)
            t.start_numbers[slot] = t.start
            t.arrays["start_states"][slot] = [state >> g & 1 for g in self._plan.question.genes]
        elif request == T.NEEDS_MONITOR:
            value = t.path[t.time + 1, gene]
            changed = value != t.path[t.time, gene]
            rest = monitor.read(self._rests[t.monitor], gene, value, changed)
            t.trie[t.monitor, value + 2 * changed] = self._node((gene + 1) % t.genes, rest, budget)
        elif request == T.NEEDS_VERDICT:
            answers = t.arrays["answers"].tolist()
            node = self._descend(t.monitor, [T.VERDICTS, *answers[:-1]], budget)
            t.trie[node, answers[-1]] = monitor.verdict(self._rests[t.monitor], answers)
        else:
            off, on = self._sides(unit, self._context(unit, t.time), budget)
            values = [t.path[t.time, regulator] for regulator in self._plan.regulators[unit]]
            node = self._descend(t.cells[t.current[unit]].first, values, budget)
            t.trie[node, 0] = NO if on is None else YES if off is None else EITHER
            t.trie[node, NO], t.trie[node, YES] = off or 0, on or 0

    def _context(self, unit: int, time: int) -> int:
        return sum(self.tables.path[time, r] << i for i, r in enumerate(self._plan.regulators[unit]))

    def _sides(self, unit: int, context: int, budget: Budget) -> tuple[int | None, int | None]:
        """The parts of the unit's current cell that go off and on. If one is None, the other is the cell."""
        t, cell = self.tables, self.tables.current[unit]
        if unit in self._spaces:
            off, on = self._spaces[unit].split(self._ids[cell], context, budget)
            return self._number(unit, off, budget), self._number(unit, on, budget)
        value = T.may_do(t.masks, cell, context)
        if value != EITHER:
            return (cell, None) if value == NO else (None, cell)
        sides = t.splits[self._split(t, cell, context)]
        return sides.off, sides.on

    def _number(self, unit: int, cell: int | None, budget: Budget) -> int | None:
        if cell is not None and (unit, cell) not in self._numbers:
            number = self.tables.new_cell(unit, self._spaces[unit].share(cell), budget)
            self._numbers[unit, cell], self._ids[number] = number, cell
        return None if cell is None else self._numbers[unit, cell]

    def _node(self, place: int, rest: int, budget: Budget) -> int:
        if rest > T.TRUE and (place, rest) not in self._nodes:
            self._nodes[place, rest] = node = self.tables.new_trie_node(budget)
            self._rests[node] = rest
        return self._nodes.get((place, rest), rest)

    def _descend(self, node: int, symbols: Iterable[int], budget: Budget) -> int:
        for symbol in symbols:
            if self.tables.trie[node, symbol] == T.UNKNOWN:
                self.tables.trie[node, symbol] = self.tables.new_trie_node(budget)
            node = self.tables.trie[node, symbol]
        return node
