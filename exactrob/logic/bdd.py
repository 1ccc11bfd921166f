"""Small binary decision diagrams (Bryant 1986) for sets of states and what is left of a property.

Every run needs these, so they are plain Python: an oxidd manager starts threads and reserves a gigabyte
of address space, which only the symbolic engine earns back.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping

FALSE, TRUE = 0, 1
_BOTTOM = sys.maxsize


class Bdd:
    """Nodes are integers, and equal functions are the same node. Smaller variables lie nearer the root.

    `tick` is called now and then with the number of steps taken, and may raise to stop the work.
    """

    def __init__(self, tick: Callable[[int], None]) -> None:
        self.nodes: list[tuple[int, int, int]] = [(_BOTTOM, FALSE, FALSE), (_BOTTOM, TRUE, TRUE)]
        self._unique: dict[tuple[int, int, int], int] = {}
        self._computed: dict[tuple[int, int, int], int] = {}
        self._tick = tick

    def variable(self, var: int) -> int:
        return self._node(var, FALSE, TRUE)

    def negate(self, node: int) -> int:
        return self.choose(node, FALSE, TRUE)

    def conjoin(self, nodes: Iterable[int]) -> int:
        result = TRUE
        # From the bottom up, a conjunction of literals takes linear time.
        for node in sorted(nodes, key=lambda node: -self.nodes[node][0]):
            result = self.choose(node, result, FALSE)
        return result

    def choose(self, test: int, then: int, otherwise: int) -> int:
        """If-then-else."""
        nodes, computed = self.nodes, self._computed
        results: list[int] = []
        stack = [(test, then, otherwise, -1)]
        while stack:
            f, g, h, var = stack.pop()
            if var >= 0:
                high = results.pop()
                results[-1] = computed[f, g, h] = self._node(var, results[-1], high)
                if len(computed) % 4096 == 0:
                    self._tick(len(computed))
            elif f <= TRUE or g == h:
                results.append(g if f else h)
            elif g == TRUE and h == FALSE:
                results.append(f)
            elif (f, g, h) in computed:
                results.append(computed[f, g, h])
            else:
                (a, f0, f1), (b, g0, g1), (c, h0, h1) = nodes[f], nodes[g], nodes[h]
                var = min(a, b, c)
                stack.append((f, g, h, var))
                stack.append((f1 if a == var else f, g1 if b == var else g, h1 if c == var else h, -1))
                stack.append((f0 if a == var else f, g0 if b == var else g, h0 if c == var else h, -1))
        return results[0]

    def substitute(self, root: int, replacements: Mapping[int, int]) -> int:
        """Replace variables by functions, all at once."""
        done: dict[int, int] = {}
        for node in self.below(root, max(replacements, default=-1)):
            var, low, high = self.nodes[node]
            test = replacements[var] if var in replacements else self.variable(var)
            done[node] = self.choose(test, done.get(high, high), done.get(low, low))
        return done.get(root, root)

    def exists(self, root: int, variables: set[int]) -> int:
        done: dict[int, int] = {}
        for node in self.below(root, max(variables, default=-1)):
            var, low, high = self.nodes[node]
            low, high = done.get(low, low), done.get(high, high)
            done[node] = self.choose(low, TRUE, high) if var in variables else self._node(var, low, high)
        return done.get(root, root)

    def below(self, root: int, last: int = _BOTTOM - 1) -> list[int]:
        """The nodes under `root` with variables up to `last`, children first."""
        seen: set[int] = set()
        stack = [root]
        while stack:
            node = stack.pop()
            if node not in seen and self.nodes[node][0] <= last:
                seen.add(node)
                stack += self.nodes[node][1:]
        return sorted(seen)

    def _node(self, var: int, low: int, high: int) -> int:
        if low == high:
            return low
        node = self._unique.setdefault((var, low, high), len(self.nodes))
        if node == len(self.nodes):
            self.nodes.append((var, low, high))
        return node


class StateSet:
    """A set of states that can be counted and indexed without being listed. Bit g of a state is gene g."""

    def __init__(self, bdd: Bdd, root: int, variables: Mapping[int, int]) -> None:
        """`variables` gives each gene's variable; `root` depends on no others."""
        self._nodes, self._root = bdd.nodes, root  # not the diagram, whose `tick` would not pickle
        self._order = sorted((var, gene) for gene, var in variables.items())
        # A node's count is over all the genes, so fixing one that it ignores halves it.
        self._counts = {FALSE: 0, TRUE: 1 << len(variables)}
        for node in bdd.below(root):
            self._counts[node] = sum(self._counts[child] for child in bdd.nodes[node][1:]) // 2
        self.size = self._counts[root]

    def __getitem__(self, index: int) -> int:
        node, state = self._root, 0
        for fixed, (var, gene) in enumerate(self._order, 1):
            top, low, high = self._nodes[node]
            if top != var:
                low = high = node
            with_gene_off = self._counts[low] >> fixed
            if index < with_gene_off:
                node = low
            else:
                node, index, state = high, index - with_gene_off, state | 1 << gene
        return state

    def __iter__(self) -> Iterator[int]:
        return (self[index] for index in range(self.size))
