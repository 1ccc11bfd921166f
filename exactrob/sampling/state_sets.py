"""Checks one network from all its initial states at once, on decision diagrams.

A network is deterministic, so `a U b` holds in the least set Z of states with Z = b | (a & next Z).
"""

from __future__ import annotations

from exactrob.base.arrays import Array
from exactrob.logic.bdd import FALSE, TRUE, Bdd, StateSet
from exactrob.logic.formula import Formula, Op, subformulas
from exactrob.runtime.budget import Budget
from exactrob.sampling.networks import Wiring


class StateSets:
    def __init__(self, wiring: Wiring, initial: Formula, formula: Formula) -> None:
        self.wiring, self.initial, self.formula = wiring, initial, formula
        self.parts = subformulas(initial, formula)
        # A gene next to its sources keeps the diagrams small. So does the order in which `initial` names them.
        order = dict.fromkeys(part.gene for part in subformulas(initial) if part.op is Op.GENE)
        stack, seen = list(reversed(range(wiring.genes))), set()
        while stack:
            if (gene := stack.pop()) not in seen:
                seen.add(gene)
                order[gene] = None
                stack += (source for unit in wiring.units[gene] for source in unit.sources)
        self.genes = list(order)
        self.variables = {gene: var for var, gene in enumerate(order)}

    def count(self, ks: Array, budget: Budget) -> int:
        """From how many initial states the property holds for the one network in this batch."""
        network = _Network(self, ks, budget)
        holds: dict[Formula, int] = {}
        for part in self.parts:
            budget.check()
            holds[part] = network.states(part, [holds[arg] for arg in part.args])
        good = network.bdd.conjoin([holds[self.initial], holds[self.formula]])
        return StateSet(network.bdd, good, self.variables).size


class _Network:
    def __init__(self, sets: StateSets, ks: Array, budget: Budget) -> None:
        self._sets, self._units, self._budget = sets, sets.wiring.first_network(ks), budget
        self.bdd = Bdd(lambda _: budget.check())
        self._updates: dict[int, int] = {}

    def states(self, part: Formula, args: list[int]) -> int:
        bdd = self.bdd
        if part.op is Op.GENE:
            return bdd.variable(self._sets.variables[part.gene])
        if part.op is Op.NOT:
            return bdd.negate(*args)
        if part.op is Op.NEXT:
            return self._before(*args)
        if part.op is Op.UNTIL:
            return self._until(*args)
        if part.op is Op.STEADY:
            updates = enumerate(map(self._update, range(len(self._sets.genes))))
            args = [bdd.choose(bdd.variable(var), on, bdd.negate(on)) for var, on in updates]
        return bdd.conjoin(args)

    def _until(self, hold: int, goal: int) -> int:
        found, layer = FALSE, goal
        while (grown := self.bdd.choose(layer, TRUE, found)) != found:
            self._budget.check()
            found, layer = grown, self.bdd.conjoin([hold, self._before(layer)])
        return found

    def _before(self, states: int) -> int:
        """The states whose successor is one of these."""
        used = {self.bdd.nodes[node][0] for node in self.bdd.below(states)}
        return self.bdd.substitute(states, {var: self._update(var) for var in used})

    def _update(self, var: int) -> int:
        """The states after which this variable's gene is on."""
        if var not in self._updates:
            on = FALSE
            for sources, (margin, *terms) in self._units[self._sets.genes[var]]:
                inputs = sorted(zip(map(self._sets.variables.__getitem__, sources), terms, strict=True))
                on = self.bdd.choose(on, TRUE, self._above_zero(margin, inputs))
            self._updates[var] = on
        return self._updates[var]

    def _above_zero(self, start: int, inputs: list[tuple[int, int]]) -> int:
        """The diagram of `start + sum of term * variable > 0`, from the partial sums that leave it open."""
        least, most = sum(min(term, 0) for _, term in inputs), sum(max(term, 0) for _, term in inputs)
        levels, sums = [], {start}
        for var, term in inputs:
            self._budget.reserve(500 * len(sums))
            undecided = {total for total in sums if total + least <= 0 < total + most}
            levels.append((var, term, sums, undecided, least))
            sums = undecided | {total + term for total in undecided}
            least, most = least - min(term, 0), most - max(term, 0)
        nodes = {total: TRUE if total > 0 else FALSE for total in sums}
        for var, term, sums, undecided, least in reversed(levels):
            test, below = self.bdd.variable(var), nodes
            nodes = {total: TRUE if total + least > 0 else FALSE for total in sums}
            for total in undecided:
                nodes[total] = self.bdd.choose(test, below[total + term], below[total])
        return nodes[start]
