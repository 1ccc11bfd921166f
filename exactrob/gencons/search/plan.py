"""What is worked out once for a question, and shared by everything that searches it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from exactrob.base.arrays import Array
from exactrob.gencons.search import tables as T
from exactrob.gencons.search.may_graph import DE_BRUIJN
from exactrob.gencons.search.program import Program
from exactrob.question.question import Question
from exactrob.runtime.budget import Budget
from exactrob.units.behaviours import Behaviours
from exactrob.units.measure import chances
from exactrob.units.rule import Rule
from exactrob.units.space import CellSpace, can_tabulate, cell_space

_MAY_GRAPH_GENES = 18
_MAY_GRAPH_WORDS = 1 << 22


@dataclass(frozen=True)
class Tactics:
    """How to search. None of it changes the answer on the lattice."""

    compiled: bool = True
    tabulate: Callable[[Rule], bool] = can_tabulate
    spaces: Callable[[Rule], CellSpace] = cell_space  # for the other genes
    may_graph: bool = True


FULL = Tactics()


class Plan:
    """`arrays` are the tables that the kernel only reads."""

    def __init__(self, question: Question, tactics: Tactics, budget: Budget) -> None:
        self.question, self.tactics = question, tactics
        self.program = Program(question.formula, question.genes)
        self.behaviours = [Behaviours(r, budget) if tactics.tabulate(r) else None for r in question.rules]
        places = {gene: place for place, gene in enumerate(question.genes)}
        self.regulators = [[places[gene] for gene in rule.regulators] for rule in question.rules]
        tabulated = [b for b in self.behaviours if b]
        self.mask_words = max((-(-b.truth.shape[1] // 16) for b in tabulated), default=1)
        self.classes = [len(b) if b else 0 for b in self.behaviours]
        genes = len(question.genes)
        self.state_words = max(1, (1 << genes) // 32)
        if not (tactics.may_graph and genes <= _MAY_GRAPH_GENES):
            self.state_words = 0
        if self.state_words * len(self.program.steps) > _MAY_GRAPH_WORDS:
            self.state_words = 0
        truths = self.program.static_truths(np.arange(32 * self.state_words))
        self.arrays = {
            "possible": truths.ravel(),
            "outermost": _integers(self.program.outermost()),
            "aims": _integers(self.program.aims(truths)),
            "first_regulator": _offsets(map(len, self.regulators)),
            "regulators": _integers(place for own in self.regulators for place in own),
            "first_class": _offsets(self.classes),
            "class_masks": np.concatenate([_integers(()), *(self._masks(b).ravel() for b in tabulated)]),
            "class_masses": np.concatenate([np.zeros(0), *map(_class_masses, tabulated)]),
            "operators": _integers(step.op for step in self.program.steps),
            "first_argument": _offsets(map(len, self.program.arguments)),
            "arguments": _integers(argument for own in self.program.arguments for argument in own),
            "asked": _integers(map(self.program.argument, self.program.asked)),
            "moving": _integers(number for number, step in enumerate(self.program.steps) if step.temporal),
            "contexts": self._contexts(),
            "patterns": _patterns(),
        }

    def _masks(self, behaviours: Behaviours) -> Array:
        values = np.zeros((len(behaviours), 16 * self.mask_words), np.uint8)
        values[:, : behaviours.truth.shape[1]] = behaviours.truth + np.uint8(T.NO)
        masks = np.zeros((len(behaviours), self.mask_words), np.int64)
        for place in range(16):
            masks |= values[:, place::16].astype(np.int64) << 2 * place
        return masks

    def _contexts(self) -> Array:
        """Each state's context for each gene. A gene that is not tabulated has one, and it is never decided."""
        states = np.arange(32 * self.state_words)
        contexts = np.zeros((len(states), len(self.regulators)), np.int16)
        for gene, regulators in enumerate(self.regulators):
            for bit, regulator in enumerate(regulators if self.behaviours[gene] and len(states) else ()):
                contexts[:, gene] |= (states >> regulator & 1) << bit
        return contexts.ravel()


def _class_masses(behaviours: Behaviours) -> Array:
    rule = behaviours.rule
    return behaviours.diagram.estimate(dict(zip(rule.axes, map(chances, rule.weights), strict=True)))


def _patterns() -> Array:
    subcubes = [sum(1 << state for state in range(32) if state & ~free == 0) for free in range(32)]
    return _integers([*subcubes, *sorted(range(32), key=lambda bit: DE_BRUIJN << bit >> 27 & 31)])


def _integers(values: Iterable[int]) -> Array:
    return np.fromiter(values, np.int64)


def _offsets(sizes: Iterable[int]) -> Array:
    return np.cumsum(_integers([0, *sizes]))
