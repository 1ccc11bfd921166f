"""The property as a straight-line program for the kernel."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from exactrob.base.arrays import Array
from exactrob.gencons.search.tables import STAY
from exactrob.logic.formula import TRUE, Formula, Op, subformulas
from exactrob.question.monitor import owed

GENE, STEADY, AND, NEXT, UNTIL = map(int, (Op.GENE, Op.STEADY, Op.AND, Op.NEXT, Op.UNTIL))
_RARE = 1 / 8


class Program:
    """One step for each subformula but the negations, which are the low bit of an argument."""

    def __init__(self, formula: Formula, genes: Sequence[int]) -> None:
        self.steps = [part for part in subformulas(formula) if part.op is not Op.NOT]
        self._numbers = {step: number for number, step in enumerate(self.steps)}
        self._places = {gene: place for place, gene in enumerate(genes)}
        self.asked = owed(formula)
        self.arguments = [
            [self._places[step.gene]] if step.op is Op.GENE else list(map(self.argument, step.args))
            for step in self.steps
        ]

    def argument(self, formula: Formula) -> int:
        return 2 * self._numbers[formula.args[0]] + 1 if formula.op is Op.NOT else 2 * self._numbers[formula]

    def outermost(self) -> list[bool]:
        nested = set(
            subformulas(*(arg for step in self.steps if step.op in (Op.UNTIL, Op.NEXT) for arg in step.args))
        )
        return [step.op is Op.UNTIL and step.args[0] is TRUE and step not in nested for step in self.steps]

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

    def aims(self, truths: Array) -> list[int]:
        """For each rare set of states that the property is about: its argument and one of its states."""
        aims = [0, STAY] if any(step.op is Op.STEADY for step in self.steps) else []
        static = (arg for step in self.steps if step.temporal for arg in step.args if not arg.temporal)
        for argument in sorted({self.argument(arg) ^ negated for arg in static for negated in (0, 1)}):
            states = np.flatnonzero(
                np.unpackbits(truths[argument].astype("<u4").view(np.uint8), bitorder="little")
            )
            if 0 < len(states) <= 32 * truths.shape[1] * _RARE:
                aims += [argument, int(states[0])]
        return aims
