"""The memory of the search kernel: what each table holds, its shape, and how it grows."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from exactrob.gencons.search.plan import Plan
from exactrob.region.circuit import CONSTANT, UNDECIDED
from exactrob.runtime.budget import Budget
from exactrob.runtime.structs import Int8, Int16, Int32, Struct, Table, struct
from exactrob.units.space import EITHER

# The first nodes of every circuit. They are also the monitor's verdicts.
FALSE, TRUE, OPEN = 0, 1, 2
# Why the kernel returns, and what it does next.
FINISHED, PAUSED, STOPPED, NEEDS_ROOM, NEEDS_START, NEEDS_MONITOR, NEEDS_VERDICT, NEEDS_SPLIT = range(8)
BEGIN, ARRIVE, STEP, RETURN = range(4)

FIRST_SIDE, SECOND_SIDE, RECORDING = range(3)
RESTART = -2  # the time of a split taken over from another search: its run must be followed anew
HANDED_ON = -1  # the start of a split whose second side is not this search's work
UNKNOWN = -1
VERDICTS = 4  # the column of `trie` where a monitor node keeps the root of its verdicts
WORD_BITS = 62  # in a set of units or genes; beyond that many, several share a bit
FEW_STATES = 30  # a may-graph up to this size is always evaluated, and its future recorded


@struct
class Unit(Struct):
    """A threshold unit. Units and genes are numbered within the question."""

    gene: int
    first_regulator: int
    regulators: int
    first_class: int
    classes: int  # 0 if the unit is not tabulated


@struct
class Step(Struct):
    """A subformula. An *argument* is twice a step's number, plus one if it is negated."""

    operator: int
    first: int  # of its arguments
    stop: int
    outermost: int  # whether it is an `F` inside no other temporal operator


@struct
class Cell(Struct):
    unit: Int32
    first: Int32  # of its classes in `members`; for an untabulated unit, the root of its answers in `trie`
    size: Int32
    leaf: Int32  # its node in the circuit, or 0
    digest: Int32
    alike: Int32  # the next cell in its slot of `cell_index`, or 0
    mass: float


@struct
class Split(Struct):
    cell: Int32
    context: Int32
    off: Int32
    on: Int32


@struct
class Node(Struct):
    kind: Int32
    left: Int32
    right: Int32


@struct
class Frame(Struct):
    """An open split, or a point whose future is being recorded, and where the search stood then."""

    stage: int
    start: int
    base: int
    time: int
    monitor: int
    mass: float
    unit: int
    whole: int  # the cell, its side taken first, and the other
    taken: int
    other: int
    on: int  # which side is being followed
    result: int  # the first side's
    scope: int
    future: int  # while RECORDING
    cuts: int


@struct
class Cube(Struct):
    """A state's possible successors: the genes that must go on, and those that may go either way."""

    fixed: Int32
    free: Int32


@struct
class Future(Struct):
    depth: int  # of the frame that last set out to record it
    result: int
    scope: int


@struct
class Tables(Struct):
    """A *cache* is a hash table in which a newcomer evicts. A set of states has 32 states a word."""

    # The network and the property, from the plan.
    genes: int
    units: Table[Unit]
    first_units: Table[int]  # [gene], and then the number of units
    regulators: Table[int]
    class_masks: Table[int]  # [class, word]: NO or YES for each context
    class_masses: Table[float]
    most_classes: int
    program: Table[Step]
    arguments: Table[int]
    asked: Table[int]  # the arguments whose values at the next state the monitor waits for
    decisive: int  # the verdict by which one initial state settles a branch
    # What Python has answered so far.
    trie: Table[Int32]  # [node, symbol]: the monitor's moves and verdicts, and what untabulated cells do
    start_numbers: Table[int]  # a cache of initial states
    start_monitors: Table[int]
    start_states: Table[Int8]  # [slot, gene]
    # The cells. Equal cells have one number for as long as the tables last.
    cells: Table[Cell]
    masks: Table[int]  # [cell, word]: NO, YES or EITHER for each context
    mask_words: int
    members: Table[Int32]
    cell_index: Table[Int32]  # by digest; it lists the first `indexed` cells
    splits: Table[Split]  # a cache
    cell_count: int
    member_count: int
    indexed: int
    # The branch being followed.
    current: Table[int]  # [unit]: its cell
    mass: float
    frames: Table[Frame]
    depth: int
    phase: int
    start: int
    last_start: int
    path: Table[Int8]  # [time, gene]; the present run begins at `base`
    codes: Table[int]  # [time]: the first genes as bits
    base: int
    time: int
    gene: int
    unit: int  # the one that NEEDS_SPLIT
    monitor: int
    truths: Table[Int8]  # [place on the loop, step]
    answers: Table[int]  # `steady` and the values of `asked`, for a verdict
    # The circuit so far. A result's *scope* is the set of units whose cells are in it.
    nodes: Table[Node]
    node_index: Table[Int32]  # a cache
    node_count: int
    result: int
    scope: int
    # When to return, and what has been done.
    floor: float
    stop_after: int
    pause_after: int
    steps: int
    cuts: int
    merges: int
    # The may-graph. `reached` is empty if it is not used.
    contexts: Table[Int16]  # [state, unit]
    moving: Table[int]  # the steps that depend on the dynamics
    aims: Table[int]  # [aim, 2]: an argument that is rarely true, and a state where it is
    subcubes: Table[int]  # [set of the low five genes]: the states where no other gene is on
    possible: Table[int]  # [argument, word]: the states where some network of the branch may make it true
    reached: Table[int]
    words: Table[int]  # those of `reached` that are not 0
    queue: Table[int]
    cubes: Table[Cube]  # [state]
    futures: Table[Future]  # a cache
    future_keys: Table[int]  # [future, word]
    key: Table[int]

    def __init__(self, plan: Plan, budget: Budget) -> None:
        genes, units, words = len(plan.question.genes), len(plan.question.rules), plan.state_words
        slots = 1 << (19 if plan.tactics.compiled else 12)
        budget.reserve(32 * slots + 16 * words * len(plan.program.steps))
        # Nodes and futures mostly recur soon, so their caches are small and stay near the processor.
        futures = slots >> 4 if words else 0
        key = 1 + (units + 1) // 2 - -FEW_STATES // max(1, WORD_BITS // genes)
        shapes: dict[str, Any] = {"splits": slots, "node_index": slots >> 5}
        shapes |= {"futures": futures, "future_keys": (futures, key)}
        shapes |= {"start_numbers": 1024, "start_monitors": 1024, "start_states": (1024, genes)}
        shapes |= {"reached": words, "words": words, "queue": 32 * words, "cubes": 32 * words, "key": key}
        shapes |= {"path": (0, genes), "truths": (0, len(plan.program.steps)), "masks": (0, plan.mask_words)}
        shapes |= {"current": units, "answers": len(plan.program.asked) + 1, "trie": (0, VERDICTS + 1)}
        for name, item in self.items.items():
            self.put(name, plan.tables[name] if name in plan.tables else np.zeros(shapes.get(name, 0), item))
        self.put("possible", self.arrays["possible"].copy())
        self.arrays["start_numbers"][:] = UNKNOWN
        self.genes, self.mask_words = genes, plan.mask_words
        self.most_classes = int(self.arrays["units"]["classes"].max())
        self.decisive = TRUE if plan.question.over == "some" else FALSE
        self._trie_size = OPEN + 1  # so that no node is taken for a verdict
        for unit in range(units):
            self._add_whole_cell(unit, budget)
        self.arrays["nodes"][: OPEN + 1] = [(CONSTANT, 0, 0), (CONSTANT, 1, 0), (UNDECIDED, 0, 0)]

    @property
    def size(self) -> int:
        """Bytes that only new tables free."""
        return sum(self.arrays[name].nbytes for name in ("cells", "masks", "members", "trie"))

    def make_room(self, budget: Budget) -> None:
        """Enlarge every table that is nearly full."""
        self._grow(self.time + 8, budget, "codes", "path", "truths")
        self._grow(self.depth + 8, budget, "frames")
        self._grow(self.member_count + self.most_classes + 8, budget, "members")
        self._grow(self.node_count + 4 * len(self.units) + 8, budget, "nodes")
        if self._grow(self.cell_count + 8, budget, "cells", "masks"):
            self.put("cell_index", np.zeros(1 << len(self.cells).bit_length(), np.int32))
            self.indexed = 0

    def new_trie_node(self, budget: Budget) -> int:
        node, self._trie_size = self._trie_size, self._trie_size + 1
        if self._grow(self._trie_size, budget, "trie"):
            self.arrays["trie"][node:] = UNKNOWN
        return node

    def new_cell(self, unit: int, mass: float, budget: Budget) -> int:
        """A cell of a unit that is not tabulated. To the may-graph it has one context, and never decides it."""
        self.make_room(budget)
        number, self.cell_count = self.cell_count, self.cell_count + 1
        self.arrays["cells"][number] = unit, self.new_trie_node(budget), 0, 0, 0, 0, mass
        self.masks[number, 0] = EITHER
        return number

    def _add_whole_cell(self, unit: int, budget: Budget) -> None:
        number, first, classes = self.new_cell(unit, 1.0, budget), self.member_count, self.units[unit].classes
        if classes:
            rows, self.member_count = slice(first, first + classes), first + classes
            self.cells[number].first, self.cells[number].size = first, classes
            self.arrays["members"][rows] = np.arange(classes)
            self.arrays["masks"][number] = np.bitwise_or.reduce(self.arrays["class_masks"][rows])

    def _grow(self, wanted: int, budget: Budget, *names: str) -> bool:
        if wanted < len(self.arrays[names[0]]):
            return False
        for name in names:
            old = self.arrays[name]
            budget.reserve(2 * wanted * old.itemsize * math.prod(old.shape[1:]))
            new = np.zeros((2 * wanted, *old.shape[1:]), old.dtype)
            new[: len(old)] = old
            self.put(name, new)
        return True


def may_do(masks: Table[int], row: int, context: int) -> int:
    """NO, YES or EITHER: what a cell or a class does in a context. A word of a mask holds 16 of these."""
    return masks[row, context >> 4] >> 2 * (context & 15) & EITHER


def mix(digest: int, word: int) -> int:
    """A step of a 31-bit hash. It cannot overflow, so it is the same compiled or not."""
    product = ((digest ^ word ^ word >> 31) & 0x7FFFFFFF) * 0x9E3779B1
    return (product ^ product >> 29) & 0x7FFFFFFF
