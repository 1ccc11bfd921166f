"""Runs the fixpoint within a budget, in a table of nodes that grows as needed."""

from __future__ import annotations

import contextlib
import math
import os
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import Future

from oxidd.bcdd import BCDDManager
from oxidd.util import DDMemoryError

from exactrob.base.errors import BudgetError
from exactrob.gencons.engine import Terms
from exactrob.gencons.symbolic.fixpoint import Block, Checker, lay_out
from exactrob.gencons.symbolic.reading import read_region
from exactrob.question.question import Question
from exactrob.region.circuit import Region
from exactrob.runtime.background import first_done, in_background
from exactrob.runtime.budget import Budget
from exactrob.units.behaviours import Behaviours, TooManyBehavioursError
from exactrob.units.rule import Rule
from exactrob.units.space import CellSpace, can_tabulate, cell_space

_FIRST_NODES, _GROWTH, _BRIEF_NODES, _MOST_NODES = 1 << 18, 4, 1 << 20, 1 << 30
_MOST_REGULATORS, _MOST_CLASSES = 14, 1 << 16
# Up to this many regulators there are so few classes that splitting beats visiting a large lattice.
_FEW_REGULATORS, _LITTLE_WORK = 2, 1 << 20
_FEW_POINTS = 1 << 12  # a lattice this small is visited whatever its contexts
_BYTES_PER_NODE = 48  # with its share of the unique table and the cache
_STACK_BYTES = 1 << 25
# Address space for a manager's threads: their stacks and their allocation arenas.
_THREAD_BYTES = 1 << 28


class Attempt:
    """The engine at work. It has a thread of its own, as oxidd's operations cannot be interrupted."""

    def __init__(self, question: Question, budget: Budget, terms: Terms) -> None:
        self._question, self._most_nodes = question, _BRIEF_NODES if terms.brief else _MOST_NODES
        # Others' spaces may ask a library that belongs to the caller's thread.
        self._classes = [_classes(r, terms.spaces(r), budget) for r in question.rules] if terms.spaces else []
        self._budget = budget.portion()
        self._may_run = threading.Event()
        self._result: Future[Region] = in_background(self._run)

    def resume(self, stage: Budget) -> Region:
        """Work until the region is found. If `stage` ends first, the work waits for the next call."""
        self._may_run.set()
        try:
            first_done([self._result], stage)
        finally:
            self._may_run.clear()
        return self._result.result()

    def close(self) -> None:
        self._budget.cancel()
        self._may_run.set()

    def _check(self) -> None:
        self._may_run.wait()
        self._budget.check()

    def _run(self) -> Region:
        classes = self._classes
        for rule in self._question.rules[len(classes) :]:
            self._check()
            classes.append(_classes(rule, None, self._budget))
        blocks, nodes = lay_out(classes), _FIRST_NODES
        while nodes <= self._most_nodes:
            with contextlib.suppress(DDMemoryError):
                return self._run_within(nodes, blocks)
            nodes *= _GROWTH
        raise BudgetError("the decision diagrams grew too large")

    def _run_within(self, nodes: int, blocks: Sequence[Block]) -> Region:
        self._budget.reserve(nodes * _BYTES_PER_NODE)
        # oxidd aborts the process when an allocation fails.
        if nodes * _BYTES_PER_NODE + _THREAD_BYTES > _free_address_space():
            raise BudgetError("the memory ran out (the limit is that of ulimit -v)")
        os.environ.setdefault("OXIDD_STACK_SIZE", str(_STACK_BYTES))  # its default is a gigabyte
        manager = BCDDManager(nodes, nodes // 4, 1)

        def tick() -> None:
            self._check()
            if manager.approx_num_inner_nodes() > nodes // 2:
                manager.gc()
                if manager.num_inner_nodes() > nodes // 4:
                    raise DDMemoryError

        answer = Checker(manager, blocks, tick).answer(self._question)
        return read_region(answer, blocks, self._question, self._budget)


def _classes(rule: Rule, space: CellSpace | None, budget: Budget) -> Behaviours:
    regulators = len(rule.regulators)
    affordable = can_tabulate(rule, _LITTLE_WORK) if regulators <= _FEW_REGULATORS else can_tabulate(rule)
    affordable |= rule.points <= _FEW_POINTS and not any(weight.is_uniform for weight in rule.weights)
    if regulators <= _MOST_REGULATORS:
        with contextlib.suppress(TooManyBehavioursError):
            space = space or (None if affordable else cell_space(rule))
            if len(classes := Behaviours(rule, budget, space)) <= _MOST_CLASSES:
                return classes
    raise BudgetError(
        f"{rule.name}, with {regulators} regulators, has too many behaviours"
        " for the symbolic engine; use --engine search"
    )


def _free_address_space() -> float:
    if sys.platform != "linux":
        return math.inf
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return math.inf
    import psutil

    return limit - psutil.Process().memory_info().vms
