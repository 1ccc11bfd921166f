"""The order of the diagram's variables, on which its size depends."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from exactrob.units.behaviours import Behaviours


class Block(NamedTuple):
    """A gene's state bit, or else the bits of its class number, highest first."""

    gene: int
    variables: range
    classes: Behaviours | None  # None for a state bit


def lay_out(genes: Sequence[Behaviours]) -> list[Block]:
    """A state bit stands just above the first class that reads it.

    So a ring has its bits interleaved, and a dense network has all its state bits on top.
    """
    blocks: list[Block] = []
    placed: set[int] = set()

    def add(gene: int, width: int, classes: Behaviours | None) -> None:
        first = blocks[-1].variables.stop if blocks else 0
        blocks.append(Block(gene, range(first, first + width), classes))

    for classes in _neighbours_together(genes):
        for gene in (*classes.rule.regulators, classes.rule.gene):
            if gene not in placed:
                placed.add(gene)
                add(gene, 1, None)
        add(classes.rule.gene, (len(classes) - 1).bit_length(), classes)
    return blocks


def _neighbours_together(genes: Sequence[Behaviours]) -> list[Behaviours]:
    """Greedily, so that few edges join the genes placed so far to the rest."""
    waiting = {classes.rule.gene: classes for classes in genes}
    targets: dict[int, list[int]] = {gene: [] for gene in waiting}
    sources = {gene: [r for r in own.rule.regulators if r != gene] for gene, own in waiting.items()}
    for gene in waiting:
        for source in sources[gene]:
            targets[source].append(gene)
    growth = {gene: len(sources[gene]) + len(targets[gene]) for gene in waiting}
    border: dict[int, None] = {}  # the latest last, so that ties go on along a path
    order = []
    while waiting:
        gene = min(reversed(border) if border else waiting, key=growth.__getitem__)
        order.append(waiting.pop(gene))
        border.pop(gene, None)
        for neighbour in (*sources[gene], *targets[gene]):
            if neighbour in waiting:
                growth[neighbour] -= 2
                border[neighbour] = border.pop(neighbour, None)
    return order
