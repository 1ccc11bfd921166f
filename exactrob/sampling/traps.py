"""What three-valued logic proves of every asynchronous run from a cube, however large the network.

A *trap* is a cube that no run leaves. A gene whose rule is constant in a trap takes that value with probability 1
and keeps it, so the attractors lie in a smaller cube, the trap's *core*.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from exactrob.base.arrays import Array
from exactrob.logic.formula import Formula, Op, negation
from exactrob.runtime.budget import Budget
from exactrob.sampling.networks import Networks
from exactrob.sampling.traces import Property, literals, opposite


class Trap:
    """For each run, the least trap round a cube that this logic finds."""

    def __init__(self, networks: Networks, cube: Array, budget: Budget) -> None:
        self._networks, self._budget = networks, budget
        self.cube = self._settle(cube, np.bitwise_or)
        self.core = self._settle(self.cube, np.bitwise_and)

    def excludes(self, off: Array, on: Array) -> Array:
        """A plane: in no attractor do the genes `off` all stay off and the genes `on` all stay on."""
        cube = self.core.copy()
        cube[1, off] = cube[0, on] = 0
        return _is_empty(self._settle(cube, np.bitwise_and))

    def truths(self, wanted: Property) -> dict[Formula, Array]:
        """For each part of the property, what holds with probability 1 or 0 from every state of the trap."""

        @functools.cache
        def recurs(goal: Formula) -> Array:
            """Every attractor has a state that breaks a literal of the goal's opposite."""
            off, on, _ = literals(negation(goal))
            return self.excludes(off, on) if len(off) + len(on) else np.zeros(self.core.shape[2], np.uint8)

        in_the_end = self._within(self.core, wanted, recurs)
        return self._within(self.cube, wanted, lambda goal: in_the_end[goal][0] | recurs(goal))

    def _within(
        self, cube: Array, wanted: Property, comes: Callable[[Formula], Array]
    ) -> dict[Formula, Array]:
        steady = np.stack([is_point(cube), np.full(cube.shape[2], 0xFF, np.uint8)])
        return lasting_truths(wanted, wanted.atoms_within(cube, steady, self._budget), comes)

    def _settle(self, cube: Array, join: np.ufunc) -> Array:
        """Widen or narrow the cube by what the rules say in it, until that changes nothing."""
        while True:
            self._budget.check()
            following: Array = join(cube, self._networks.image(cube))
            following &= ~_is_empty(following)
            if np.array_equal(following, cube):
                return cube
            cube = following


def lasting_truths(
    wanted: Property, atoms: dict[Formula, Array], comes: Callable[[Formula], Array | int] = lambda _: 0
) -> dict[Formula, Array]:
    """The truth of every part, where that of the atoms lasts for ever. `comes(goal)`: it is sure to hold some time."""
    truths = dict(atoms)
    for part in wanted.lasting:
        args = [truths[arg] for arg in part.args]
        if part.op is Op.NOT:
            truths[part] = opposite(args[0])
        elif part.op is Op.UNTIL:
            truths[part] = np.stack([args[1][0] | args[0][0] & comes(part.args[1]), args[1][1]])
        else:
            truths[part] = functools.reduce(np.bitwise_and, args)
    return truths


def cube_of(state: Array) -> Array:
    return np.stack([~state, state])


def is_point(cube: Array) -> Array:
    plane: Array = ~np.bitwise_or.reduce(cube[0] & cube[1])
    return plane


def _is_empty(cube: Array) -> Array:
    plane: Array = ~np.bitwise_and.reduce(cube[0] | cube[1])
    return plane
