"""Drives the kernel over one branch, and reads back its Region and the work that is left."""

from __future__ import annotations

import math

import numpy as np

from exactrob.base.arrays import ranges
from exactrob.gencons.search import kernel, splitting
from exactrob.gencons.search import tables as T
from exactrob.gencons.search.branch import Branch, Decision
from exactrob.gencons.search.plan import Plan
from exactrob.gencons.search.requests import Requests
from exactrob.gencons.search.workspace import Workspace
from exactrob.question.monitor import Monitor
from exactrob.region.circuit import CELL, SUM, Region, RegionBuilder
from exactrob.runtime.budget import Budget
from exactrob.runtime.compiled import compiled
from exactrob.units.behaviours import ClassCells
from exactrob.units.cells import CellBatch, LiteralCell
from exactrob.units.rule import Literal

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
        self._search, self._split = kernel.search, splitting.split_for_python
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
        if self._space.size > _MOST_CACHED_BYTES:
            self._reset(budget)
        at = self._space.at
        self._clear_circuit()
        at[T.STEPS], at[T.STOP_AFTER] = 0, steps
        self._space.view.masses[0] = floor
        if self._plan.question.over != "mean":
            left = self._follow(branch, 0, budget)
            return self._region(at[T.RESULT]), left
        root, start, left = T.FALSE, branch.start, []
        while start < branch.stop and not left and (start == branch.start or at[T.STEPS] <= steps):
            self._space.view.starts[0] = T.UNKNOWN
            left = self._follow(Branch(start, start + 1, branch.decisions), start, budget)
            root, start = self._add(root, at[T.RESULT], budget), start + 1
        middle = (start + branch.stop) // 2
        return self._region(root), left + [
            Branch(a, b) for a, b in ((start, middle), (middle, branch.stop)) if a < b
        ]

    def outline(self, branch: Branch, budget: Budget) -> tuple[Region, int]:
        """All of a branch's networks as an undecided region, and how many times they count."""
        if self._plan.question.over != "mean":
            return self.search(branch, budget, floor=math.inf)[0], 1
        first = branch._replace(stop=branch.start + 1)
        return self.search(first, budget, floor=math.inf)[0], branch.stop - branch.start

    def _reset(self, budget: Budget) -> None:
        self._space = Workspace(self._plan, budget)
        self._requests = Requests(self._plan, self._monitor, self._space)

    def _follow(self, branch: Branch, first_start: int, budget: Budget) -> list[Branch]:
        """The kernel numbers initial states from `first_start`, so that theirs fit a machine word."""
        at = self._space.at
        self._load(branch, first_start, budget)
        if self._run(first_start, budget) == T.FINISHED:
            return []
        rest = Branch(first_start + at[T.START], branch.stop, self._hand_on(branch, first_start))
        at[T.RESULT], at[T.SCOPE], at[T.PHASE] = T.FALSE, 0, T.RETURN
        self._run(first_start, budget)
        return rest.divide(_SINGLES)

    def _run(self, first_start: int, budget: Budget) -> int:
        at, is_compiled = self._space.at, self._plan.tactics.compiled
        while True:
            budget.check()
            at[T.PAUSE_AFTER] = at[T.STEPS] + _STEPS_BETWEEN_CHECKS[is_compiled] // (1 + at[T.GENES] // 32)
            status = self._search(self._space.tables)
            if status in (T.FINISHED, T.STOPPED):
                return status
            if status != T.PAUSED:
                self._requests.answer(status, first_start, budget)
                at[T.STEPS] += _REQUEST_STEPS[is_compiled]

    def _load(self, branch: Branch, first_start: int, budget: Budget) -> None:
        space, at = self._space, self._space.at
        space.arrays["current"][:] = np.arange(at[T.GENES])
        space.view.masses[1], at[T.DEPTH], at[T.TIME] = 1.0, 0, 0
        inhabited = all(self._push(decision, first_start, budget) for decision in branch.decisions)
        at[T.START], at[T.LAST_START] = (
            branch.start - first_start,
            min(branch.stop - first_start - 1, UNLIMITED),
        )
        too_light = space.view.masses[at[T.DEPTH] + 1] < space.view.masses[0]
        at[T.RESULT], at[T.SCOPE] = T.OPEN if inhabited else T.FALSE, 0
        at[T.PHASE] = T.BEGIN if inhabited and not too_light else T.RETURN

    def _push(self, decision: Decision, first_start: int, budget: Budget) -> bool:
        """Open the decision's split as the kernel would have. False if the side taken is empty."""
        space, depth = self._space, self._space.at[T.DEPTH]
        space.make_room(budget)
        whole = space.view.current[decision.gene]
        taken, other = (self._side(decision, whole, on, budget) for on in (decision.on, not decision.on))
        view, inhabited = space.view, taken is not None
        resume = T.HANDED_ON if decision.resume is None or other is None else decision.resume - first_start
        if taken is None or other is None:
            taken = other = whole
        frame = space.arrays["frames"][depth * T.F_SIZE :]
        frame[[T.F_GENE, T.F_WHOLE, T.F_TAKEN, T.F_OTHER]] = decision.gene, whole, taken, other
        frame[[T.F_ON, T.F_STAGE, T.F_START, T.F_TIME]] = decision.on, T.FIRST_SIDE, resume, T.RESTART
        share = view.cell_masses[taken] / view.cell_masses[whole] if view.cell_masses[whole] else 0.0
        view.current[decision.gene], view.masses[depth + 2] = taken, view.masses[depth + 1] * share
        space.at[T.DEPTH] += 1
        return inhabited

    def _side(self, decision: Decision, cell: int, on: bool, budget: Budget) -> int | None:
        if not self._plan.behaviours[decision.gene]:
            return self._requests.side(decision.gene, cell, Literal(decision.context, on), budget)
        word, place = divmod(decision.context, 16)
        value = self._space.view.cells[cell * self._space.cell_size + T.MASK + word] >> 2 * place & T.EITHER
        if value != T.EITHER:
            return cell if (value == T.YES) == on else None
        return divmod(self._split(self._space.tables, cell, decision.context), 1 << 31)[not on]

    def _hand_on(self, branch: Branch, first_start: int) -> tuple[Decision, ...]:
        """The splits on the way to where the kernel stopped. It will now skip the sides it had not begun."""
        decisions = []
        frames = self._space.arrays["frames"].reshape(-1, T.F_SIZE)[: self._space.at[T.DEPTH]]
        for depth, frame in enumerate(frames.tolist()):
            if frame[T.F_STAGE] != T.RECORDING:
                gene, time = frame[T.F_GENE], frame[T.F_TIME]
                context = (
                    branch.decisions[depth].context
                    if time == T.RESTART
                    else self._requests.context(gene, time)
                )
                waiting = frame[T.F_STAGE] == T.FIRST_SIDE and frame[T.F_START] != T.HANDED_ON
                resume = first_start + frame[T.F_START] if waiting else None
                decisions.append(Decision(gene, context, bool(frame[T.F_ON]), resume))
        frames[:, T.F_START] = T.HANDED_ON
        return tuple(decisions)

    def _add(self, left: int, right: int, budget: Budget) -> int:
        if T.FALSE in (left, right):
            return left + right
        self._space.make_room(budget)
        node = self._space.at[T.NODE_COUNT]
        self._space.arrays["nodes"][3 * node : 3 * node + 3] = SUM, left, right
        self._space.at[T.NODE_COUNT] += 1
        return node

    def _clear_circuit(self) -> None:
        space = self._space
        nodes = space.arrays["nodes"][: 3 * space.at[T.NODE_COUNT]].reshape(-1, 3)
        space.arrays["cells"].reshape(-1, space.cell_size)[nodes[nodes[:, 0] == CELL, 2], T.LEAF] = 0
        space.at[T.NODE_COUNT] = T.OPEN + 1
        space.at[T.EPOCH] += 1

    def _region(self, root: int) -> Region:
        space, question = self._space, self._plan.question
        kind, left, right = space.arrays["nodes"][: 3 * space.at[T.NODE_COUNT]].reshape(-1, 3).T.copy()
        records = space.arrays["cells"].reshape(-1, space.cell_size)
        leaves = np.flatnonzero(kind == CELL)
        owners = left[leaves]
        batches: list[CellBatch] = []
        for gene in np.flatnonzero(np.bincount(owners)).tolist():
            own, behaviours = leaves[owners == gene], self._plan.behaviours[gene]
            cells = right[own]
            if behaviours:
                left[own], right[own] = len(batches), np.arange(len(own))
                sizes = records[cells, T.SIZE]
                members = space.arrays["members"][ranges(records[cells, T.FIRST], sizes)]
                batches.append(ClassCells(behaviours, np.concatenate([[0], np.cumsum(sizes)]), members))
            else:
                left[own], right[own] = len(batches) + np.arange(len(own)), 0
                batches += [self._requests.batch(gene, cell) for cell in cells.tolist()]
        return Region(question.rules, tuple(batches), (0, 1), kind, left, right, root, question.divisor)
