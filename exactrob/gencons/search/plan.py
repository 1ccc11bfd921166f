"""What is worked out once for a question, and shared by everything that searches it."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from exactrob.base.arrays import Array
from exactrob.logic.formula import TRUE, Formula, Op, subformulas
from exactrob.question.monitor import owed
from exactrob.question.question import Question
from exactrob.runtime.budget import Budget
from exactrob.units.behaviours import Behaviours
from exactrob.units.measure import chances
from exactrob.units.rule import Rule
from exactrob.units.space import NO, CellSpace, can_tabulate, cell_space

GENE, STEADY, AND, NEXT, UNTIL = map(int, (Op.GENE, Op.STEADY, Op.AND, Op.NEXT, Op.UNTIL))
STAY = -1  # the aim of coming to rest anywhere
_RARE = 1 / 8
_MAY_GRAPH_GENES, _MAY_GRAPH_WORDS, _MAY_GRAPH_CONTEXTS = 18, 1 << 22, 1 << 24


@dataclass(frozen=True)
class Tactics:
    """How to search. None of it changes the answer on the lattice."""

    compiled: bool = True
    tabulate: Callable[[Rule], bool] = can_tabulate
    spaces: Callable[[Rule], CellSpace] = cell_space  # for the other units
    may_graph: bool = True


FULL = Tactics()


class Program:
    """The property as steps: one for each subformula but the negations, which are the low bit of an argument."""

    def __init__(self, formula: Formula, genes: Sequence[int]) -> None:
        self.steps = [part for part in subformulas(formula) if part.op is not Op.NOT]
        self._numbers = {step: number for number, step in enumerate(self.steps)}
        self.asked = owed(formula)
        self.arguments = [
            [genes.index(step.gene)] if step.op is Op.GENE else list(map(self.argument, step.args))
            for step in self.steps
        ]

    def argument(self, formula: Formula) -> int:
        return 2 * self._numbers[formula.args[0]] + 1 if formula.op is Op.NOT else 2 * self._numbers[formula]

    def rows(self) -> list[tuple[int, int, int, bool]]:
        """Each step as the kernel's `Step`."""
        ahead = (arg for step in self.steps if step.op in (Op.UNTIL, Op.NEXT) for arg in step.args)
        nested, firsts = set(subformulas(*ahead)), _offsets(map(len, self.arguments))
        outermost = [s.op is Op.UNTIL and s.args[0] is TRUE and s not in nested for s in self.steps]
        return list(zip((step.op for step in self.steps), firsts, firsts[1:], outermost, strict=False))

    def static_truths(self, states: Array) -> Array:
        """For each argument that does not look ahead, the bit set of the states where it holds."""
        words = np.zeros((2 * len(self.steps), len(states) // 32), np.int64)
        for number, (step, arguments) in enumerate(zip(self.steps, self.arguments, strict=True)):
            if step.op is Op.GENE:
                words[2 * number] = np.packbits(states >> arguments[0] & 1, bitorder="little").view("<u4")
            elif not step.temporal:
                words[2 * number] = np.bitwise_and.reduce(words[arguments], initial=0xFFFFFFFF)
            words[2 * number + 1] = words[2 * number] ^ 0xFFFFFFFF
        return words

    def aims(self, truths: Array) -> list[tuple[int, int]]:
        """For each rare set of states that the property is about: its argument and one of its states."""
        aims = [(0, STAY)] if any(step.op is Op.STEADY for step in self.steps) else []
        static = (arg for step in self.steps if step.temporal for arg in step.args if not arg.temporal)
        for argument in sorted({self.argument(arg) ^ negated for arg in static for negated in (0, 1)}):
            bits = np.unpackbits(truths[argument].astype("<u4").view(np.uint8), bitorder="little")
            states = np.flatnonzero(bits)
            if 0 < len(states) <= len(bits) * _RARE:
                aims.append((argument, int(states[0])))
        return aims


class Plan:
    """`tables` are those of `Tables` that come from the question."""

    def __init__(self, question: Question, tactics: Tactics, budget: Budget) -> None:
        self.question, self.tactics = question, tactics
        self.program = program = Program(question.formula, question.genes)
        self.behaviours = [Behaviours(r, budget) if tactics.tabulate(r) else None for r in question.rules]
        places = {gene: place for place, gene in enumerate(question.genes)}
        self.regulators = [[places[gene] for gene in rule.regulators] for rule in question.rules]
        tabulated = [b for b in self.behaviours if b]
        self.mask_words = max((-(-b.truth.shape[1] // 16) for b in tabulated), default=1)
        has_graph = tactics.may_graph and len(places) <= _MAY_GRAPH_GENES
        has_graph = has_graph and len(question.rules) << len(places) <= _MAY_GRAPH_CONTEXTS
        words = max(1, (1 << len(places)) // 32) if has_graph else 0
        self.state_words = words if words * len(program.steps) <= _MAY_GRAPH_WORDS else 0
        states = np.arange(32 * self.state_words)
        truths = program.static_truths(states)
        inputs, classes = list(map(len, self.regulators)), [len(b or ()) for b in self.behaviours]
        owners = [places[rule.gene] for rule in question.rules]
        self.tables: dict[str, Any] = {
            "units": list(zip(owners, _offsets(inputs), inputs, _offsets(classes), classes, strict=False)),
            "first_units": _offsets(len(question.rules_of(gene)) for gene in places),
            "regulators": list(itertools.chain(*self.regulators)),
            "class_masks": np.vstack([np.zeros((0, self.mask_words), int), *map(self._masks, tabulated)]),
            "class_masses": np.concatenate([np.zeros(0), *map(_class_masses, tabulated)]),
            "program": program.rows(),
            "arguments": list(itertools.chain(*program.arguments)),
            "asked": list(map(program.argument, program.asked)),
            "contexts": self._contexts(states),
            "moving": [number for number, step in enumerate(program.steps) if step.temporal],
            "aims": program.aims(truths),
            "subcubes": [sum(1 << state for state in range(32) if state & ~free == 0) for free in range(32)],
            "possible": truths,
        }

    def _masks(self, behaviours: Behaviours) -> Array:
        values = np.zeros((len(behaviours), 16 * self.mask_words), np.uint8)
        values[:, : behaviours.truth.shape[1]] = behaviours.truth + np.uint8(NO)
        masks = np.zeros((len(behaviours), self.mask_words), np.int64)
        for place in range(16):
            masks |= values[:, place::16].astype(np.int64) << 2 * place
        return masks

    def _contexts(self, states: Array) -> Array:
        """Each state's context for each unit. One that is not tabulated has one, and it is never decided."""
        contexts = np.zeros((len(states), len(self.regulators)), np.int16)
        for unit, regulators in enumerate(self.regulators):
            for bit, regulator in enumerate(regulators if self.behaviours[unit] and len(states) else ()):
                contexts[:, unit] |= (states >> regulator & 1) << bit
        return contexts


def _class_masses(behaviours: Behaviours) -> Array:
    rule = behaviours.rule
    return behaviours.diagram.estimate(dict(zip(rule.axes, map(chances, rule.weights), strict=True)))


def _offsets(sizes: Iterable[int]) -> list[int]:
    return [0, *itertools.accumulate(sizes)]
