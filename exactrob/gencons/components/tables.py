"""The memory of the components kernel: what each table holds, its shape, and how it grows.

A *component* is a lasso of rows, one for each step, with an *entry* for each value that is unknown and needed: its
form, and its goal if it has one. Known values are worked into the forms. So a component is a whole problem, and
its words are its key in the cache:

    size, rows before the loop, entry, entry, ..., END, entry, ..., END
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from exactrob.region.circuit import CONSTANT, UNDECIDED
from exactrob.runtime.budget import Budget
from exactrob.runtime.structs import Int8, Int32, Struct, Table, struct

# The first nodes of every circuit.
FALSE, TRUE, OPEN = 0, 1, 2
# Why the kernel returns.
FINISHED, PAUSED, NEEDS_ROOM, NEEDS_FORM, NEEDS_SPLIT, NEEDS_LABEL, HANDS_ON, GO_ON = range(8)
# What it does next.
EXPAND, SIMULATE, LOOK_AHEAD, MULTIPLY, CLOSE, EXTRACT = range(6)

# Goals. In the prefix a goal is about that step. In the loop it is about all steps from some lap on.
WATCHED = 1  # its values are part of the outcome
WANTED = 2  # plus the value that it must have
FOLLOWS = 4  # added to that if it is met once the goals of its inputs are
GOALS = 8
# How a value is needed: only in the end, or at this very step.
EVENTUALLY, EXACTLY = 1, 2

END, NONE = -1, -1
SIZE, PREFIX, ENTRIES = range(3)  # the words of a component
# The words of a record in the cache. Its scope and its component follow them.
DIGEST, ALIKE, RESULT, REACH, SCOPE = range(5)
EXACT = (1 << 31) - 1  # the reach of a result that leaves nothing undecided
SCOPE_BITS, WINDOW = 30, 62


@struct
class Node(Struct):
    looks_ahead: Int32  # it is a subformula that depends on later steps
    anchor: Int32  # nodes with the same one stay in one component; or NONE
    leader: Int32  # for joining components; the slots have theirs after the nodes'
    size: Int32
    stamp: int


@struct
class Form(Struct):
    """Forms 2n and 2n + 1 are node n known to be off and on. Form `Tables.absent`, the next, is no entry at all."""

    node: Int32
    first: Int32  # of its inputs
    stop: Int32
    slot: Int32  # NONE unless it is open
    cell: Int32  # whose outlooks give its value; NONE for a conjunction, and for a unit that has not been looked at
    context: Int32  # its known bits; for a conjunction, its value if every input is as wanted
    off: Int32  # the two sides of the cell once it has no input; NONE until they are asked for
    on: Int32
    digest: Int32
    alike: Int32  # the next form in its place of `form_index`
    score: float


@struct
class Input(Struct):
    node: Int32
    when: Int8  # -1, 0 or 1 steps from the form's own
    place: Int8  # its bit in the context; for a conjunction, the value that it wants


@struct
class Move(Struct):
    """What a form becomes under a cell, when some inputs in a window of them are known."""

    form: Int32  # 0 in a free place
    cell: Int32
    window: Int32
    result: Int32
    known: int
    on: int


@struct
class Cell(Struct):
    leaf: int  # its node in the circuit, or 0
    share: float
    outlooks: int  # where they begin, or NONE if Python must be asked


@struct
class Value(Struct):
    """One node at one step."""

    form: Int32
    goal: Int8
    need: Int8
    uses: Int32


@struct
class Place(Struct):
    time: Int32
    node: Int32


@struct
class Gate(Struct):
    """A node of the circuit."""

    kind: Int32
    left: Int32
    right: Int32


@struct
class Term(Struct):
    code: int  # the sum of its labels
    gate: int


@struct
class Frame(Struct):
    """A component being split, and the product of what the present side leaves of it."""

    component: int  # its place in `stack`
    digest: int
    form: int
    whole: int
    first: int  # the side taken first; its result is in `first_result` once `is_second`
    second: int
    is_second: int
    first_result: int
    base: int  # the present side's components run from here to `top`, and `next` is the first not yet counted
    next: int
    top: int
    product: int
    mass: float  # before the split
    is_last: int  # nothing is waiting to be multiplied with it
    cuts: int  # as they were on entry
    handed_on: int


@struct
class Tables(Struct):
    # The forms and cells so far.
    nodes: Table[Node]
    forms: Table[Form]
    absent: int
    form_count: int
    form_index: Table[Int32]  # by digest; it lists the forms up to `forms_indexed`
    forms_indexed: int
    inputs: Table[Input]
    input_count: int
    moves: Table[Move]  # a hash table
    move_count: int
    cells: Table[Cell]
    outlooks: Table[Int8]  # for each tabulated cell and context: NO, YES or EITHER
    looks_ahead: int  # whether any node does
    has_first_goals: int  # whether any goal is about the prefix
    # The form that the kernel asks about, the place of its move, and the answer if it asks for a label.
    request: int
    requested_move: int
    label: int
    # The branch being followed.
    current: Table[Int32]  # [slot]: its cell
    frames: Table[Frame]
    depth: int
    phase: int
    stack: Table[Int32]
    scopes: Table[Int32]  # [2 * depth + (1 for the first side), word]: the slots whose cells are in a result
    scope_words: int
    # The component at hand, and its simulation.
    members: Table[Int32]  # its nodes, in rising order
    member_count: int
    chosen: Table[Int32]  # those of one component that is left
    starts: Table[int]  # [row]: where its entries begin in `stack`
    row_count: int
    stamp: int
    values: Table[Value]  # [time * len(members) + node]
    digests: Table[int]  # [time]
    flows: Table[float]  # as `values`
    pending: Table[Place]
    pending_count: int
    time: int
    row: int  # of the component, for that time
    loop: int  # the time that follows the last one
    # The cache.
    records: Table[Int32]
    record_size: int
    index: Table[Int32]  # by digest; it lists the records up to `indexed`
    indexed: int
    record_count: int
    # The circuit, and the part of it that is taken out.
    gates: Table[Gate]
    gate_count: int
    gate_index: Table[Int32]  # a hash table in which a newcomer evicts
    total: int  # the sum of the results so far
    codes: Table[int]  # [constant]: what a label adds to an outcome's code
    firsts: Table[Int32]  # [gate]: where its terms begin, or NONE if the total does not use it
    terms: Table[Term]
    term_count: int
    kept: Table[Gate]
    kept_count: int
    taken: int
    # When to return, and what has been done.
    floor: float
    stop_after: int
    pause_after: int
    wanted_room: int
    steps: int
    cuts: int
    handed_on: int

    def __init__(self, nodes: int, slots: int) -> None:
        self.scope_words, self.absent = slots // SCOPE_BITS + 1, 2 * nodes
        shapes: dict[str, Any] = {
            "nodes": nodes + slots + 1,
            "members": nodes,
            "chosen": nodes,
            "current": slots,
        }
        shapes |= {"moves": 1 << 12, "gate_index": 1 << 14, "scopes": (0, self.scope_words), "codes": 2}
        for name, item in self.items.items():
            self.put(name, np.zeros(shapes.get(name, 0), item))
        self.form_count = self.absent + 1
        self.put("forms", np.zeros(2 * self.form_count, self.items["forms"]))
        self.arrays["forms"]["node"][: self.absent], self.arrays["forms"]["slot"] = (
            np.arange(self.absent) // 2,
            NONE,
        )
        self.forget_all()

    def forget_components(self) -> None:
        self.put("index", np.zeros(1 << 10, np.int32))
        self.record_size = self.indexed = 1  # so that 0 is no record
        self.record_count = 0

    def forget_all(self) -> None:
        self.forget_components()
        self.put("gates", np.zeros(1 << 10, self.items["gates"]))
        self.arrays["gates"][: OPEN + 1] = [(CONSTANT, 0, 0), (CONSTANT, 1, 0), (UNDECIDED, 0, 0)]
        self.arrays["cells"]["leaf"], self.arrays["gate_index"][:], self.gate_count = 0, 0, OPEN + 1

    def make_room(self, most_bytes: int, budget: Budget) -> None:
        """Enlarge every table that is nearly full. The cache forgets rather than grow beyond `most_bytes`."""
        nodes, top = len(self.members), self.frames[self.depth].top if len(self.frames) else 0
        self.grow(self.depth + 3, budget, "frames")
        self.grow(2 * self.depth + 6, budget, "scopes")
        self.grow(self.time + 3, budget, "digests", "starts")
        self.grow(len(self.digests) * nodes - 1, budget, "values", "flows", factor=1)
        self.grow(2 * len(self.values) - 1, budget, "pending", factor=1)
        self.grow(top + stack_room(self), budget, "stack")
        self.grow(self.gate_count + gate_room(self), budget, "gates")
        self.grow(self.term_count + self.wanted_room, budget, "terms")
        self.grow(self.kept_count + 2 * self.wanted_room, budget, "kept")
        self.grow(self.form_count, budget, "forms")
        self.grow(2 * self.input_count, budget, "inputs")
        if self.form_count >= len(self.form_index):
            self.put("form_index", np.zeros(2 << self.form_count.bit_length(), np.int32))
            self.forms_indexed = self.absent + 1
        if 2 * self.move_count >= len(self.moves):  # they are soon worked out again
            length = len(self.moves) * (4 if 4 * self.arrays["moves"].nbytes < most_bytes else 1)
            self.put("moves", np.zeros(length, self.items["moves"]))
            self.move_count = 0
        wanted = self.record_size + record_room(self)
        if wanted >= len(self.records) and 8 * wanted > most_bytes:
            self.forget_components()
        self.grow(self.record_size + record_room(self), budget, "records")
        if self.record_count >= len(self.index):
            self.put("index", np.zeros(4 * len(self.index), np.int32))
            self.indexed = 1

    def grow(self, wanted: int, budget: Budget, *names: str, factor: int = 2) -> bool:
        if wanted < len(self.arrays[names[0]]):
            return False
        for name in names:
            old, length = self.arrays[name], factor * (wanted + 1)
            budget.reserve(length * old.itemsize * math.prod(old.shape[1:]))
            new = np.zeros((length, *old.shape[1:]), old.dtype)
            new[: len(old)] = old
            self.put(name, new)
        return True


def stack_room(t: Tables) -> int:
    """No side leaves more words of components than this."""
    return (2 * len(t.digests) + ENTRIES) * len(t.members)


def record_room(t: Tables) -> int:
    return SCOPE + t.scope_words + stack_room(t)


def gate_room(t: Tables) -> int:
    return 4 * len(t.current) + 8


def entry(form: int, goal: int) -> int:
    return form * GOALS + goal


def form_of(word: int) -> int:
    return word >> 3


def goal_of(word: int) -> int:
    return word & 7


def value_at(t: Tables, time: int, node: int) -> Value:
    return t.values[time * len(t.members) + node]


def mix(digest: int, word: int) -> int:
    """A step of a 31-bit hash, for words of up to 62 bits. It cannot overflow, so it is the same compiled or not."""
    product = ((digest + word + (word >> 31)) & 0x7FFFFFFF) * 0x9E3779B1
    return product >> 24 & 0x7FFFFFFF
