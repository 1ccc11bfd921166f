"""The sets of (state, network) pairs that satisfy a formula, and the order of their diagrams' variables."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from oxidd.bcdd import BCDDFunction as Set
from oxidd.bcdd import BCDDManager

from exactrob.logic.formula import STEADY, Formula, Op, eventually, negation, subformulas
from exactrob.question.parts import conjuncts
from exactrob.question.question import Question
from exactrob.question.variants import opposite
from exactrob.units.behaviours import Behaviours

_COMES_TO_REST = eventually(STEADY)


class Checker:
    """`tick` is called between operations on the diagram, and may raise to stop the work."""

    def __init__(self, manager: BCDDManager, blocks: Sequence[Block], tick: Callable[[], None]) -> None:
        self._manager, self._tick = manager, tick
        manager.add_vars(blocks[-1].variables.stop)
        self._true, self._false = manager.true(), manager.false()
        bits = {block.gene: block.variables[0] for block in blocks if block.classes is None}
        self._now = {gene: manager.var(variable) for gene, variable in bits.items()}
        self._next = dict.fromkeys(bits, self._false)
        for gene, variables, classes in blocks:
            if classes:
                self._next[gene] |= self._update(classes, variables)
        self._step = Set.make_substitution((bits[gene], update) for gene, update in self._next.items())
        self._state_bits = self._conjoin(self._now.values())
        # The networks still in question. What the sets say about others is arbitrary.
        self._networks = self._true
        self._known: dict[Formula, Set] = {}

    def answer(self, question: Question) -> Set:
        """The satisfying networks. Under `over: mean`, each with the initial states from which it satisfies."""
        demands = conjuncts(question.formula)
        # Each demand narrows the networks for the next, so a disjunction is quicker as its opposite.
        if question.over != "mean" and len(conjuncts(negation(question.formula))) > len(demands):
            return ~self.answer(opposite(question))
        pairs = initial = self._satisfying(question.initial)
        for demand in demands:
            holds = self._satisfying(demand)
            if question.over == "all":
                self._networks &= initial.imp(holds).forall(self._state_bits)
            else:
                pairs &= holds
                self._networks = pairs.exists(self._state_bits)
            if not self._networks.satisfiable():
                break
        return pairs if question.over == "mean" else self._networks

    def _satisfying(self, formula: Formula) -> Set:
        for part in subformulas(formula):
            if part not in self._known:
                self._tick()
                self._known[part] = self._apply(part, [self._known[arg] for arg in part.args])
        return self._known[formula]

    def _apply(self, part: Formula, args: list[Set]) -> Set:
        if part.op is Op.GENE:
            return self._now[part.gene]
        if part.op is Op.STEADY:
            return self._conjoin(now.equiv(self._next[gene]) for gene, now in self._now.items())
        if part.op is Op.NEXT:
            return args[0].substitute(self._step) & self._networks
        if part is _COMES_TO_REST:
            return self._comes_to_rest()
        if part.op is Op.UNTIL:
            return self._until(*args)
        return ~args[0] if part.op is Op.NOT else self._conjoin(args)

    def _until(self, hold: Set, goal: Set) -> Set:
        """It steps back from the newest pairs, or from all so far where those make the smaller diagram."""
        hold &= self._networks
        reached, latest, steps = goal & self._networks, goal, 0
        while True:
            self._tick()
            latest = hold & latest.substitute(self._step)
            grown, steps = reached | latest, steps + 1
            if grown == reached:
                return reached
            reached = grown
            if steps.bit_count() == 1 and reached.node_count() < latest.node_count():
                latest = reached

    def _comes_to_rest(self) -> Set:
        """`F steady`, gene by gene: one fixpoint for all would have to track when the last of them stops."""
        result = self._networks
        for gene, now in self._now.items():
            moves_again = self._until(self._true, now ^ self._next[gene])
            result &= self._until(self._true, ~moves_again)
        return result

    def _conjoin(self, sets: Iterable[Set]) -> Set:
        result = self._true
        # From the bottom up, a conjunction of literals takes linear time.
        for factor in sorted(sets, key=lambda factor: -(factor.node_level() or 0)):
            self._tick()
            result &= factor
        return result

    def _update(self, classes: Behaviours, variables: range) -> Set:
        """Whether the unit goes on, given the state and its class. Spare numbers repeat the last class."""
        known: dict[tuple[int, int], Set] = {}

        def among(members: int, width: int) -> Set:
            if members in (0, (1 << (1 << width)) - 1):
                return self._true if members else self._false
            if (members, width) not in known:
                half = 1 << width - 1
                high, low = members >> half, members & (1 << half) - 1
                test = self._manager.var(variables[-width])
                known[members, width] = test.ite(among(high, width - 1), among(low, width - 1))
            return known[members, width]

        spare = (1 << (1 << len(variables))) - 1 - classes.all
        table = []
        for on in classes.on:
            self._tick()
            table.append(among(on | spare * (on >> len(classes) - 1), len(variables)))
        for regulator in classes.rule.regulators:
            self._tick()
            table = [
                self._now[regulator].ite(on, off) for off, on in zip(table[::2], table[1::2], strict=True)
            ]
        return table[0]


class Block(NamedTuple):
    """A gene's state bit, or else the bits of the class number of one of its units, highest first."""

    gene: int
    variables: range
    classes: Behaviours | None  # None for a state bit


def lay_out(units: Sequence[Behaviours]) -> list[Block]:
    """A state bit stands just above the first class that reads it.

    So a ring has its bits interleaved, and a dense network has all its state bits on top.
    """
    blocks: list[Block] = []
    placed: set[int] = set()

    def add(gene: int, width: int, classes: Behaviours | None) -> None:
        first = blocks[-1].variables.stop if blocks else 0
        blocks.append(Block(gene, range(first, first + width), classes))

    for classes in _neighbours_together(units):
        for gene in (*classes.rule.regulators, classes.rule.gene):
            if gene not in placed:
                placed.add(gene)
                add(gene, 1, None)
        add(classes.rule.gene, (len(classes) - 1).bit_length(), classes)
    return blocks


def _neighbours_together(units: Sequence[Behaviours]) -> list[Behaviours]:
    """Greedily, so that few edges join the genes placed so far to the rest."""
    waiting: dict[int, list[Behaviours]] = {}
    for classes in units:
        waiting.setdefault(classes.rule.gene, []).append(classes)
    targets: dict[int, list[int]] = {gene: [] for gene in waiting}
    sources = {g: sorted({r for c in own for r in c.rule.regulators} - {g}) for g, own in waiting.items()}
    for gene in waiting:
        for source in sources[gene]:
            targets[source].append(gene)
    growth = {gene: len(sources[gene]) + len(targets[gene]) for gene in waiting}
    border: dict[int, None] = {}  # the latest last, so that ties go on along a path
    order = []
    while waiting:
        gene = min(reversed(border) if border else waiting, key=growth.__getitem__)
        order += waiting.pop(gene)
        border.pop(gene, None)
        for neighbour in (*sources[gene], *targets[gene]):
            if neighbour in waiting:
                growth[neighbour] -= 2
                border[neighbour] = border.pop(neighbour, None)
    return order
