"""The memory of the components kernel: what each table holds, its shape, and how it grows.

A *component* is a lasso of rows, one for each step, with an *entry* for each value that is unknown and needed: its
form, and its goal if it has one. Known values are worked into the forms. So a component is a whole problem, and
its words are its key in the cache:

    size, rows before the loop, entry, entry, ..., END, entry, ..., END
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from exactrob.region.circuit import CONSTANT, UNDECIDED
from exactrob.runtime.budget import Budget
from exactrob.runtime.structs import Int8, Int16, Int32, Struct, Table, struct

# The first nodes of every circuit.
FALSE, TRUE, OPEN = 0, 1, 2
# Why the kernel returns, and two statuses that stay inside it.
FINISHED, PAUSED, NEEDS_ROOM, NEEDS_FORM, NEEDS_SPLIT, NEEDS_LABEL, HANDS_ON, GO_ON, REFUTED = range(9)
# What it does next.
EXPAND, SIMULATE, LOOK_AHEAD, MULTIPLY, CLOSE, EXTRACT = range(6)

# Goals. In the prefix a goal is about that step. In the loop it is about all steps from some lap on.
WATCHED = 1  # its values are part of the outcome
WANTED = 2  # plus the value that it must have
FOLLOWS = 4  # added to that if it is met once the goals of its inputs are
GOALS = 8

END, NONE = -1, -1
RECENT_MOVES, CELL_BUCKETS = 1 << 10, 1 << 17
SIZE, PREFIX, ENTRIES = range(3)  # the words of a component
# The words of a record in the cache. Its scope and its component follow them.
DIGEST, RESULT, REACH, SCOPE = range(4)
EXACT = (1 << 31) - 1  # the reach of a result that leaves nothing undecided
SCOPE_BITS = 30
WORD = 62  # a set of nodes has this many to a word
_SETS = "known", "on", "needed", "exact"


@struct
class Form(Struct):
    """Forms 2n and 2n + 1 are node n known to be off and on."""

    node: Int32
    first: Int32  # of its inputs
    stop: Int32
    slot: Int32  # NONE unless it is open
    cell: Int32  # whose outlooks give its value; NONE for a conjunction, and for a unit that has not been looked at
    word: Int16  # its node, in a set of nodes
    input_word: Int16  # its inputs, unless they are scattered over several words or steps
    bit: int
    input_bits: int
    when: Int8
    is_scattered: Int8
    is_weighed: Int8  # its inputs have their shares
    looks_ahead: Int8  # it is a subformula that depends on later steps
    context: Int32  # its known bits; for a conjunction, its value if every input is as wanted
    off: Int32  # the two sides of the cell once it has no input; NONE until they are asked for
    on: Int32
    digest: Int32
    alike: Int32  # the next form in its place of `form_index`
    score: float


@struct
class Input(Struct):
    share: float  # of the flow by which splits are chosen
    node: Int32
    word: Int16  # the same, in a set of nodes
    shift: Int8
    when: Int8  # -1, 0 or 1 steps from the form's own
    place: Int8  # its bit in the context; for a conjunction, the value that it wants


@struct
class Move(Struct):
    """What a form becomes under a cell, when some inputs are known.

    The bits are those of a set of nodes. If the inputs are scattered, they are a window of the form's own list.
    """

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
    outlooks: int  # their first word; if NONE, Python must be asked and the next fields are unused
    first: int  # of its members
    stop: int
    slot: Int32
    width: Int32  # the words of its outlooks
    alike: Int32  # 1 plus the next cell in its place of `cell_index`


@struct
class Behaviour(Struct):
    """A class of a tabulated slot."""

    share: float
    outlooks: int


@struct
class Value(Struct):
    """One node at one step."""

    entry: Int32
    time: Int32


@struct
class Row(Struct):
    """One step of a simulation."""

    entries: Int32  # where they begin in `stack`
    first: Int32  # of its values
    cursor: Int32
    is_missed: Int32  # a goal has the wrong value


@struct
class Part(Struct):
    """A run of values."""

    first: Int32
    size: Int32


@struct
class Gate(Struct):
    """A node of the circuit."""

    kind: Int32
    left: Int32
    right: Int32


@struct
class NumberedGate(Struct):
    kind: Int32
    left: Int32
    right: Int32
    number: Int32


@struct
class Listing(Struct):
    digest: Int32
    record: Int32  # 0 in a free place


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
    anchors: Table[Int32]  # [node]: those with the same token here stay in one component; or NONE
    has_tokens: int  # whether any node has one, or shares its slot with another
    forms: Table[Form]
    known_forms: int  # how many: they come first
    form_count: int
    form_index: Table[Int32]  # by digest; it lists the forms up to `forms_indexed`
    forms_indexed: int
    inputs: Table[Input]
    input_count: int
    moves: Table[Move]  # a hash table
    move_count: int
    recent_moves: Table[Move]  # one that fits the processor's cache, and in which a newcomer evicts
    cells: Table[Cell]
    cell_count: int
    cell_index: Table[Int32]  # by digest
    classes: Table[Behaviour]
    members: Table[Int32]  # classes
    member_count: int
    outlooks: Table[int]
    outlook_count: int
    looks_ahead: int  # whether any node does
    has_first_goals: int  # whether any goal is about the prefix
    # The form that the kernel asks about; the place of its move, and which inputs of its window are known and on.
    request: int
    requested_move: int
    requested_known: int
    requested_on: int
    label: int  # the answer, if it asks for one
    # The branch being followed.
    current: Table[Int32]  # [slot]: its cell
    frames: Table[Frame]
    depth: int
    phase: int
    stack: Table[Int32]
    scopes: Table[Int32]  # [2 * depth + (1 for the first side), word]: the slots whose cells are in a result
    scope_words: int
    # The component at hand, and its simulation.
    rows: Table[Row]  # [time]
    values: Table[Value]
    words: int  # of a set of nodes
    known: Table[int]  # [time, word], as are the next three
    on: Table[int]
    needed: Table[int]
    exact: Table[int]
    time: int
    loop: int  # the time that follows the last one
    period: int  # of the component's own loop, or 0 until that has been run through
    # Its division, and the choice of a split.
    joined: Table[int]  # a set of nodes, and after them of tokens: one for each slot, and one more
    picked: Table[Value]
    parts: Table[Part]
    flows: Table[float]  # [time, node]
    # The cache.
    records: Table[Int32]
    record_size: int
    index: Table[Listing]  # a hash table of the records up to `indexed`
    indexed: int
    record_count: int
    # The circuit, and the part of it that is taken out.
    gates: Table[Gate]
    gate_count: int
    recent_gates: Table[NumberedGate]  # a hash table in which a newcomer evicts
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
    wanted_members: int
    wanted_outlooks: int
    steps: int
    cuts: int
    handed_on: int

    def __init__(self, looks_ahead: Sequence[bool], slots: int) -> None:
        """The first argument has an item for each node."""
        nodes, self.looks_ahead = len(looks_ahead), any(looks_ahead)
        self.scope_words, self.words = slots // SCOPE_BITS + 1, -(-nodes // WORD)
        self.known_forms = self.form_count = 2 * nodes
        shapes: dict[str, Any] = {
            **dict.fromkeys(_SETS, (0, self.words)),
            "anchors": nodes,
            "parts": nodes,
            "flows": (0, nodes),
            "joined": (nodes + slots) // WORD + 1,
            "current": slots,
            "scopes": (0, self.scope_words),
            "moves": 1 << 12,
            "recent_moves": RECENT_MOVES,
            "recent_gates": 1 << 12,
            "cell_index": CELL_BUCKETS,
            "codes": 2,
        }
        for name, item in self.items.items():
            self.put(name, np.zeros(shapes.get(name, 0), item))
        self.arrays["anchors"][:] = NONE
        self.put("forms", np.zeros(2 * self.form_count, self.items["forms"]))
        known, node = self.arrays["forms"][: self.known_forms], np.arange(self.known_forms) // 2
        known["node"], known["word"], known["bit"], known["slot"] = node, node // WORD, 1 << node % WORD, NONE
        known["looks_ahead"] = np.repeat(looks_ahead, 2)
        self.forget_all()

    def forget_components(self) -> None:
        self.put("index", np.zeros(1 << 10, self.items["index"]))
        self.record_size = self.indexed = 1  # so that 0 is no record
        self.record_count = 0

    def forget_all(self) -> None:
        self.forget_components()
        self.put("gates", np.zeros(1 << 10, self.items["gates"]))
        self.arrays["gates"][: OPEN + 1] = [(CONSTANT, 0, 0), (CONSTANT, 1, 0), (UNDECIDED, 0, 0)]
        self.arrays["cells"]["leaf"], self.arrays["recent_gates"]["kind"], self.gate_count = 0, NONE, OPEN + 1

    def make_room(self, most_bytes: int, budget: Budget) -> None:
        """Enlarge every table that is nearly full. The cache forgets rather than grow beyond `most_bytes`."""
        nodes, top = len(self.anchors), self.frames[self.depth].top if len(self.frames) else 0
        self.grow(self.depth + 3, budget, "frames")
        self.grow(2 * self.depth + 6, budget, "scopes")
        self.grow(self.time + 3, budget, "rows", "flows", *_SETS)
        self.grow(len(self.rows) * nodes - 1, budget, "values", "picked", factor=1)
        self.grow(top + stack_room(self), budget, "stack")
        self.grow(self.gate_count + gate_room(self), budget, "gates")
        self.grow(self.term_count + self.wanted_room, budget, "terms")
        self.grow(self.kept_count + 2 * self.wanted_room, budget, "kept")
        self.grow(self.cell_count + 2, budget, "cells")
        self.grow(self.member_count + self.wanted_members, budget, "members")
        self.grow(self.outlook_count + self.wanted_outlooks, budget, "outlooks")
        self.grow(self.form_count, budget, "forms")
        self.grow(2 * self.input_count, budget, "inputs")
        if self.form_count >= len(self.form_index):
            self.put("form_index", np.zeros(2 << self.form_count.bit_length(), np.int32))
            self.forms_indexed = self.known_forms
        if 2 * self.move_count >= len(self.moves):  # they are soon worked out again
            length = len(self.moves) * (4 if 4 * self.arrays["moves"].nbytes < most_bytes else 1)
            self.put("moves", np.zeros(length, self.items["moves"]))
            self.move_count = 0
        wanted = self.record_size + record_room(self)
        if wanted >= len(self.records) and 8 * wanted > most_bytes:
            self.forget_components()
        self.grow(self.record_size + record_room(self), budget, "records")
        if 2 * self.record_count >= len(self.index):
            self.put("index", np.zeros(4 * len(self.index), self.items["index"]))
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
    return (2 * len(t.rows) + ENTRIES) * len(t.anchors)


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


def mix(digest: int, word: int) -> int:
    """A step of a 31-bit hash, for words of up to 62 bits. It cannot overflow, so it is the same compiled or not."""
    product = ((digest + word + (word >> 31)) & 0x7FFFFFFF) * 0x9E3779B1
    return product >> 24 & 0x7FFFFFFF
