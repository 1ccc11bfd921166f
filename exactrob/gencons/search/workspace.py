"""Allocates the tables that one searcher writes, and keeps room in them."""

from __future__ import annotations

import numpy as np

from exactrob.gencons.search import tables as T
from exactrob.gencons.search.merging import key_size
from exactrob.gencons.search.plan import Plan
from exactrob.gencons.search.tables import Tables
from exactrob.region.circuit import CONSTANT, UNDECIDED
from exactrob.runtime.budget import Budget

_ROOMS = {
    T.TIME_ROOM: "codes",
    T.DEPTH_ROOM: "masses",
    T.CELL_ROOM: "cell_masses",
    T.MEMBER_ROOM: "members",
    T.NODE_ROOM: "nodes",
}


class Workspace:
    """`tables` is for the kernel, and `view` the same memory for Python. Both change when a table grows."""

    tables: Tables
    view: Tables

    def __init__(self, plan: Plan, budget: Budget) -> None:
        self._plan = plan
        genes, states = len(plan.classes), 32 * plan.state_words
        self.cell_size = T.MASK + plan.mask_words
        slots = 1 << (19 if plan.tactics.compiled else 12)  # of the hash tables, where a newcomer evicts
        budget.reserve(32 * slots + 16 * plan.state_words * len(plan.program.steps))
        sizes = {
            "at": T.AT_SIZE,
            "answers": len(plan.program.asked) + 1,
            "starts": 2 * T.START_SLOTS,
            "splits": 2 * slots,
            "current": genes,
            "reached": plan.state_words,
            "words": plan.state_words,
            "queue": states,
            "cubes": states,
            "key": key_size(genes),
            "futures": (T.R_KEY + key_size(genes)) * (slots >> T.FUTURE_SHIFT) if states else 0,
        }
        self.arrays = plan.arrays | {name: np.zeros(size, np.int64) for name, size in sizes.items()}
        self.arrays |= {name: np.zeros(0, np.int64) for name in ("trie", "cells", "codes", "frames")}
        self.arrays |= {name: np.zeros(0, np.int32) for name in ("members", "nodes")}
        self.arrays |= {name: np.zeros(0, np.int8) for name in ("path", "truths")}
        self.arrays |= {name: np.zeros(0) for name in ("cell_masses", "masses")}
        self.arrays |= {
            "cell_index": np.zeros(slots, np.int32),
            "node_index": np.zeros(slots >> T.NODE_SHIFT, np.int32),
        }
        self.arrays["start_states"] = np.zeros(T.START_SLOTS * genes, np.int8)
        self.arrays["possible"] = plan.arrays["possible"].copy()
        self.arrays["starts"][:] = T.UNKNOWN
        at = self.at = self.arrays["at"].data
        at[T.GENES], at[T.MASK_WORDS], at[T.STATE_WORDS] = genes, plan.mask_words, plan.state_words
        at[T.MOST_CLASSES], at[T.KEY_SIZE] = max(plan.classes), key_size(genes)
        at[T.DECISIVE] = T.TRUE if plan.question.over == "some" else T.FALSE
        at[T.PROGRAM_SIZE], at[T.ASKED_SIZE] = len(plan.program.steps), len(plan.program.asked)
        at[T.MOVING_SIZE], at[T.AIMS_SIZE] = len(plan.arrays["moving"]), len(plan.arrays["aims"])
        at[T.HASH_MASK] = slots - 1
        self._trie_size = T.VERDICTS  # so that no node is taken for a verdict
        self.make_room(budget)
        self.arrays["nodes"][:9] = CONSTANT, 0, 0, CONSTANT, 1, 0, UNDECIDED, 0, 0
        for gene in range(genes):
            self._add_whole_gene(gene, budget)

    @property
    def size(self) -> int:
        """Bytes that only a new workspace frees."""
        return sum(self.arrays[name].nbytes for name in ("cells", "members", "trie"))

    def make_room(self, budget: Budget) -> None:
        """Enlarge every table that is nearly full."""
        at, genes = self.at, self.at[T.GENES]
        steps = len(self._plan.program.steps)
        grown = [
            self._grow(at[T.TIME] + 8, budget, codes=1, path=genes, truths=steps),
            self._grow(at[T.DEPTH] + 8, budget, masses=1, frames=T.F_SIZE),
            self._grow(at[T.CELL_COUNT] + 8, budget, cell_masses=1, cells=self.cell_size),
            self._grow(at[T.MEMBER_COUNT] + at[T.MOST_CLASSES] + 8, budget, members=1),
            self._grow(3 * (at[T.NODE_COUNT] + 4 * genes + 8), budget, nodes=1),
        ]
        if any(grown):
            self._publish()

    def new_trie_node(self, budget: Budget, slots: int = 4) -> int:
        node, self._trie_size = self._trie_size, self._trie_size + slots
        if self._grow(self._trie_size, budget, trie=1):
            self.arrays["trie"][node:] = T.UNKNOWN
            self._publish()
        return node

    def new_cell(self, gene: int, mass: float, budget: Budget) -> int:
        """A cell of a gene that is not tabulated."""
        self.make_room(budget)
        cell, answers = self.at[T.CELL_COUNT], self.new_trie_node(budget)
        self.at[T.CELL_COUNT] += 1
        self.arrays["cell_masses"][cell] = mass
        record = self.arrays["cells"][cell * self.cell_size : (cell + 1) * self.cell_size]
        record[:] = 0
        record[[T.OWNER, T.FIRST, T.MASK]] = gene, answers, T.EITHER
        return cell

    def _add_whole_gene(self, gene: int, budget: Budget) -> None:
        cell, classes = self.new_cell(gene, 1.0, budget), self._plan.classes[gene]
        if classes:
            first, record = self.at[T.MEMBER_COUNT], self.arrays["cells"][cell * self.cell_size :]
            self.at[T.MEMBER_COUNT] += classes
            self.arrays["members"][first : first + classes] = np.arange(classes)
            masks = self.arrays["class_masks"].reshape(-1, self._plan.mask_words)[first : first + classes]
            record[[T.FIRST, T.SIZE]], record[T.MASK : self.cell_size] = (
                (first, classes),
                np.bitwise_or.reduce(masks),
            )

    def _grow(self, wanted: int, budget: Budget, **widths: int) -> bool:
        """The first table named has one entry for each item, and the others the given number."""
        if wanted < len(self.arrays[next(iter(widths))]):
            return False
        for name, width in widths.items():
            old = self.arrays[name]
            budget.reserve(2 * wanted * width * old.itemsize)
            self.arrays[name] = np.zeros(2 * wanted * width, old.dtype)
            self.arrays[name][: len(old)] = old
        return True

    def _publish(self) -> None:
        for field, name in _ROOMS.items():
            self.at[field] = len(self.arrays[name])
        self.view = Tables(**{name: array.data for name, array in self.arrays.items()})
        self.tables = Tables(**self.arrays) if self._plan.tactics.compiled else self.view
