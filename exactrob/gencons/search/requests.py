"""Fills in the table entries that the kernel asks for."""

from __future__ import annotations

from collections.abc import Iterable

from exactrob.gencons.search import tables as T
from exactrob.gencons.search.plan import Plan
from exactrob.gencons.search.workspace import Workspace
from exactrob.question.monitor import Monitor
from exactrob.runtime.budget import Budget
from exactrob.units.cells import CellBatch
from exactrob.units.rule import Literal
from exactrob.units.space import WHOLE


class Requests:
    """It knows what the kernel's numbers stand for: monitor nodes, and cells of genes that are not tabulated."""

    def __init__(self, plan: Plan, monitor: Monitor, space: Workspace) -> None:
        self._plan, self._monitor, self._space = plan, monitor, space
        self._rests: dict[int, int] = {}
        self._nodes: dict[tuple[int, int], int] = {}
        lazy = {g: rule for g, rule in enumerate(plan.question.rules) if not plan.behaviours[g]}
        self._spaces = {gene: plan.tactics.spaces(rule) for gene, rule in lazy.items()}
        # The kernel numbers the cells of all genes together, and the whole cells come first.
        self._ids = dict.fromkeys(lazy, WHOLE)
        self._numbers = {(gene, WHOLE): gene for gene in lazy}

    def answer(self, status: int, first_start: int, budget: Budget) -> None:
        at, view = self._space.at, self._space.view
        self._monitor.budget = budget
        if status == T.NEEDS_ROOM:
            self._space.make_room(budget)
        elif status == T.NEEDS_START:
            self._load_start(at[T.START], first_start, budget)
        elif status == T.NEEDS_MONITOR:
            gene, place = at[T.GENE], at[T.TIME] * at[T.GENES] + at[T.GENE]
            on = view.path[place + at[T.GENES]]
            changed = on != view.path[place]
            rest = self._monitor.read(self._rests[at[T.MONITOR]], gene, on, changed)
            node = self._node((gene + 1) % at[T.GENES], rest, budget)
            self._space.view.trie[at[T.MONITOR] + on + 2 * changed] = node
        elif status == T.NEEDS_VERDICT:
            answers = view.answers.tolist()
            last = self._descend(at[T.MONITOR], [T.VERDICTS, *answers[:-1]], budget)
            self._space.view.trie[last + answers[-1]] = self._monitor.verdict(
                self._rests[at[T.MONITOR]], answers
            )
        else:
            self._decide(at[T.GENE], budget)

    def context(self, gene: int, time: int) -> int:
        path, now = self._space.view.path, time * self._space.at[T.GENES]
        return sum(path[now + regulator] << i for i, regulator in enumerate(self._plan.regulators[gene]))

    def side(self, gene: int, cell: int, literal: Literal, budget: Budget) -> int | None:
        """The part of a cell where the literal holds, or None if that is certainly empty."""
        side = self._spaces[gene].side(self._ids[cell], literal, budget)
        if side is not None and (gene, side) not in self._numbers:
            number = self._space.new_cell(gene, self._spaces[gene].share(side), budget)
            self._numbers[gene, side], self._ids[number] = number, side
        return None if side is None else self._numbers[gene, side]

    def batch(self, gene: int, cell: int) -> CellBatch:
        return self._spaces[gene].batch(self._ids[cell])[0]

    def _decide(self, gene: int, budget: Budget) -> None:
        cell, context = self._space.view.current[gene], self.context(gene, self._space.at[T.TIME])
        off, on = (self.side(gene, cell, Literal(context, goes_on), budget) for goes_on in (False, True))
        value = T.NO if on is None else T.YES if off is None else T.EITHER
        root = self._space.view.cells[cell * self._space.cell_size + T.FIRST]
        node = self._descend(
            root, (context >> i & 1 for i in range(len(self._plan.regulators[gene]))), budget
        )
        trie = self._space.view.trie
        trie[node], trie[node + T.NO], trie[node + T.YES] = value, off or 0, on or 0

    def _load_start(self, start: int, first_start: int, budget: Budget) -> None:
        state, genes = self._monitor.starts[first_start + start], self._plan.question.genes
        node, slot, view = (
            self._node(0, self._monitor.begin(state), budget),
            start % T.START_SLOTS,
            self._space.view,
        )
        view.starts[2 * slot], view.starts[2 * slot + 1] = start, node
        view.start_states[slot * len(genes) : (slot + 1) * len(genes)].cast("B")[:] = bytes(
            state >> g & 1 for g in genes
        )

    def _node(self, place: int, rest: int, budget: Budget) -> int:
        if rest <= T.TRUE:
            return rest
        if (place, rest) not in self._nodes:
            self._nodes[place, rest] = node = self._space.new_trie_node(budget, T.VERDICTS + 1)
            self._rests[node] = rest
        return self._nodes[place, rest]

    def _descend(self, node: int, symbols: Iterable[int], budget: Budget) -> int:
        for symbol in symbols:
            if self._space.view.trie[node + symbol] == T.UNKNOWN:
                child = self._space.new_trie_node(budget)
                self._space.view.trie[node + symbol] = child
            node = self._space.view.trie[node + symbol]
        return node
