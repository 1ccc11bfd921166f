"""Checks a property on the first steps of many runs, in three values.

A *truth* is two planes: where something surely holds, and where it possibly does. The property's *atoms* are its
largest parts that speak of one step only, and a *trace* has a plane for each step and atom.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from exactrob.base.arrays import Array
from exactrob.logic.formula import Formula, Op, subformulas
from exactrob.runtime.budget import Budget


class Property:
    def __init__(self, formula: Formula) -> None:
        self.formula, parts = formula, subformulas(formula)
        lasting: set[Formula] = set()
        for part in parts:
            if part.op in (Op.NEXT, Op.UNTIL) or not lasting.isdisjoint(part.args):
                lasting.add(part)
        self.lasting = [part for part in parts if part in lasting]  # they look beyond one step
        wanted = [formula, *(arg for part in self.lasting for arg in part.args)]
        self.atoms = [part for part in dict.fromkeys(wanted) if part not in lasting]
        # A goal may name hundreds of genes, and the states of a cycle agree on most. So the literals that stand
        # in the same conjunctions form a bundle, which is read once.
        self._conjunctions: dict[Formula, list[Formula]] = {}  # their other parts
        users: dict[tuple[bool, int], list[Formula]] = {}
        needed = set(self.atoms)
        for part in reversed(parts):
            if part in needed and part.op is Op.AND:
                off, on, self._conjunctions[part] = literals(part)
                needed.update(self._conjunctions[part])
                for literal in [
                    *((False, gene) for gene in off.tolist()),
                    *((True, gene) for gene in on.tolist()),
                ]:
                    users.setdefault(literal, []).append(part)
            elif part in needed:
                needed.update(part.args)
        bundles: dict[tuple[bool, tuple[Formula, ...]], list[int]] = {}
        for (is_on, gene), conjunctions in users.items():
            bundles.setdefault((is_on, tuple(conjunctions)), []).append(gene)
        self._bundles = [(is_on, np.array(genes)) for (is_on, _), genes in bundles.items()]
        self._bundles_of: dict[Formula, list[int]] = {part: [] for part in self._conjunctions}
        for number, (_, own) in enumerate(bundles):
            for part in own:
                self._bundles_of[part].append(number)
        self._within_atoms = [part for part in parts if part in needed]
        self.reads_steady = any(part.op is Op.STEADY for part in parts)
        self.planes_per_step = (
            len(self._within_atoms) + len(bundles) + 3 * (len(self.atoms) + len(self.lasting))
        )

    def trace(self, states: Array, steady: Array, budget: Budget) -> Array:
        """`states` is by step, gene and byte, and `steady` by step and byte."""
        return np.stack(self._read(states, steady, np.invert, budget), axis=1)

    def atoms_within(self, cube: Array, steady: Array, budget: Budget) -> dict[Formula, Array]:
        """The truth of each atom over all the states of a cube, given that of `steady`."""
        truths = self._read(np.stack([~cube[0], cube[1]]), steady, opposite, budget)
        return dict(zip(self.atoms, truths, strict=True))

    def _read(
        self, genes: Array, steady: Array, negate: Callable[[Array], Array], budget: Budget
    ) -> list[Array]:
        by_gene, bundles = genes.swapaxes(0, 1), np.empty((len(self._bundles), *steady.shape), np.uint8)
        for bundle, (is_on, own) in zip(bundles, self._bundles, strict=True):
            bundle[:] = (
                np.bitwise_and.reduce(by_gene[own]) if is_on else negate(np.bitwise_or.reduce(by_gene[own]))
            )
        values: dict[Formula, Array] = {}
        for part in self._within_atoms:
            if part.op is Op.TRUE:
                values[part] = np.full(steady.shape, 0xFF, np.uint8)
            elif part.op is Op.GENE:
                values[part] = genes[:, part.gene]
            elif part.op is Op.STEADY:
                values[part] = steady
            elif part.op is Op.NOT:
                values[part] = negate(values[part.args[0]])
            else:
                budget.check()
                others = map(values.__getitem__, self._conjunctions[part])
                value = np.bitwise_and.reduce(bundles.take(self._bundles_of[part], axis=0))
                values[part] = functools.reduce(np.bitwise_and, others, value)
        return [values[atom] for atom in self.atoms]

    def truth(self, trace: Array, beyond: Callable[[Formula, Array], Array], budget: Budget) -> Array:
        """Of the whole property at the first step.

        `beyond(part, truths)` is the truth of a part at the step after the last. It is given the part's truth at
        each step, which for `a U b` counts only a `b` within the trace.
        """
        shape = len(trace), 2, trace.shape[2]
        values = {atom: np.broadcast_to(trace[:, i, None], shape) for i, atom in enumerate(self.atoms)}
        for part in self.lasting:
            budget.check()
            args = [values[arg] for arg in part.args]
            if part.op is Op.NOT:
                value = ~args[0][:, ::-1]
            elif part.op is Op.AND:
                value = functools.reduce(np.bitwise_and, args)
            elif part.op is Op.NEXT:
                value = np.concatenate([args[0][1:], beyond(part.args[0], args[0])[None]])
            else:
                held, value = _until_within(*args)
                value |= held & beyond(part, value)
            values[part] = value
        result: Array = values[self.formula][0]
        return result


def opposite(truth: Array) -> Array:
    negated: Array = ~truth[::-1]
    return negated


def literals(formula: Formula) -> tuple[Array, Array, list[Formula]]:
    """A formula as a conjunction: the genes that it wants off, those that it wants on, and its other parts."""
    off, on, others, stack, seen = [], [], [], [formula], {formula}
    while stack:
        part = stack.pop()
        if part.op is Op.AND:
            stack += (arg for arg in reversed(part.args) if arg not in seen)
            seen.update(part.args)
        elif part.op is Op.GENE:
            on.append(part.gene)
        elif part.op is Op.NOT and part.args[0].op is Op.GENE:
            off.append(part.args[0].gene)
        elif part.op is not Op.TRUE:
            others.append(part)
    return np.array(off, int), np.array(on, int), others


def _until_within(hold: Array, goal: Array) -> tuple[Array, Array]:
    """For each step: `hold` lasts to the end of the trace, and `hold U goal` is met before that end."""
    held, met, span = hold.copy(), goal.copy(), 1
    while span < len(met):
        met[:-span] |= held[:-span] & met[span:]
        held[:-span] = held[:-span] & held[span:]
        span *= 2
    return held, met
