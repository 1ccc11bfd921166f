"""A Markov chain whose states are listed, solved exactly, one strongly connected component at a time."""

from __future__ import annotations

from collections.abc import Sequence

from gmpy2 import mpq

from exactrob.markov.equations import ZERO, Chance, Graph, solve
from exactrob.runtime.budget import Budget

NODES_BETWEEN_CHECKS = 1 << 10


class Chain:
    """Node i is the state `states[i]`, and goes to each of `successors[i]` with equal probability.

    A steady state is its own one successor. Runs begin in the first `starts` nodes.
    """

    def __init__(self, states: Sequence[int], successors: Graph, starts: int, budget: Budget) -> None:
        self.states, self.successors, self.starts = states, successors, starts
        self.components = components(successors, budget)

    @property
    def attractors(self) -> list[list[int]]:
        """The components that no run leaves."""
        return [nodes for nodes in self.components if is_closed(nodes, self.successors)]

    def shares(self, budget: Budget) -> list[tuple[list[int], Chance]]:
        """Each attractor with the probability of ending in it, from a start drawn at random."""
        successors = self.successors
        mass = [mpq(1, self.starts)] * self.starts + [ZERO] * (len(successors) - self.starts)
        found = []
        for count, nodes in enumerate(reversed(self.components), 1):
            if not count % NODES_BETWEEN_CHECKS:
                budget.check()
            if len(nodes) == 1:
                node = nodes[0]
                following = successors[node]
                if following[0] == node:
                    found.append((nodes, mass[node]))
                    continue
                flow = mass[node] / len(following)
                for other in following:
                    mass[other] += flow
            elif is_closed(nodes, successors):
                found.append((nodes, sum(mass[node] for node in nodes)))
            else:
                # What leaves a node along each edge, over all visits, is its share of all that enters it.
                place = {node: i for i, node in enumerate(nodes)}
                sources: list[list[int]] = [[] for _ in nodes]
                for i, node in enumerate(nodes):
                    for other in successors[node]:
                        if other in place:
                            sources[place[other]].append(i)
                degrees = [len(successors[node]) for node in nodes]
                flows = solve(sources, degrees, [mass[node] for node in nodes], budget)
                for node, flow in zip(nodes, flows, strict=True):
                    for other in successors[node]:
                        mass[other] += flow
        return found


def components(successors: Graph, budget: Budget) -> list[list[int]]:
    """The strongly connected components, each after those that it leads to (Tarjan 1972)."""
    done = len(successors) + 1
    low = [0] * len(successors)  # 0 until a node is met; then a place on the stack, from 1; then `done`
    found: list[list[int]] = []
    stack: list[int] = []
    met = 0
    for root, following in enumerate(successors):
        if low[root]:
            continue
        stack.append(root)
        node, edges = root, iter(following)
        low[root] = place = least = 1
        path = []
        while True:
            for other in edges:
                reach = low[other]
                if not reach:
                    path.append((node, edges, place, least))
                    stack.append(other)
                    node, edges = other, iter(successors[other])
                    low[other] = place = least = len(stack)
                    break
                if reach < least:
                    least = reach
            else:
                met += 1
                if not met % NODES_BETWEEN_CHECKS:
                    budget.check()
                if least == place:
                    found.append(stack[place - 1 :])
                    del stack[place - 1 :]
                    for member in found[-1]:
                        low[member] = done
                if not path:
                    break
                reach = least
                node, edges, place, least = path.pop()
                if reach < least:
                    least = reach
    return found


def is_closed(nodes: list[int], successors: Graph) -> bool:
    if len(nodes) == 1:
        return all(other == nodes[0] for other in successors[nodes[0]])
    inside = set(nodes)
    return all(inside.issuperset(successors[node]) for node in nodes)
