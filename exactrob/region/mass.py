"""The exact weight of a region."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

from exactrob.base.rationals import ratio
from exactrob.region.circuit import Outcome, Region
from exactrob.runtime.budget import Budget
from exactrob.runtime.compiled import is_compiler_loaded
from exactrob.units.measure import Measure

# From this many nodes on, compiled arithmetic wins: with the compiler already loaded, and without.
_COMPILED_NODES, _NODES_WORTH_LOADING = 30_000, 1_000_000
_ADDITIONS_PER_NODE = 4
# From this many nodes and bits on, GMP repays its import.
_GMP_NODES, _GMP_BITS = 5_000, 1_000


def weigh(region: Region, measure: Measure, budget: Budget, *, with_undecided: bool = False) -> Any:
    """The numerator (a Mass) of a property's region, over `measure.denominator(region.rules) * region.divisor`."""
    return weigh_all(region, measure, budget, with_undecided=with_undecided)[True]


def weigh_all(
    region: Region, measure: Measure, budget: Budget, *, with_undecided: bool = False
) -> dict[Outcome, Any]:
    """The numerator of each outcome."""
    work = len(region) + sum(batch.additions for batch in region.cells) // _ADDITIONS_PER_NODE
    is_large = work >= (_COMPILED_NODES if is_compiler_loaded() else _NODES_WORTH_LOADING)
    if is_large and not has_fractions(region):
        from exactrob.region.residues import weigh_by_residues

        return weigh_by_residues(region, measure, budget, int(with_undecided))
    return _at_roots(region, [batch.weigh(measure, budget) for batch in region.cells], with_undecided, budget)


def enclosures(
    region: Region, measure: Measure, budget: Budget
) -> Iterator[tuple[dict[Outcome, Any], dict[Outcome, Any]]]:
    """For volumes that are out of reach: certain bounds on each outcome's numerator, from ever finer grids."""
    grid = 2
    while True:
        pairs = [batch.enclose(measure, grid, budget) for batch in region.cells]
        lows, highs = [low for low, _ in pairs], [high for _, high in pairs]
        yield _at_roots(region, lows, False, budget), _at_roots(region, highs, True, budget)
        grid *= 2


def has_fractions(region: Region) -> bool:
    """Whether a leaf can be a volume or a score."""
    return any(rule.is_uniform for rule in region.rules) or any(c.denominator > 1 for c in region.constants)


def common_denominator(region: Region, budget: Budget) -> int:
    """A factor that makes a property's numerator whole by every measure."""
    if not has_fractions(region):
        return 1
    cells = [batch.denominators(budget) for batch in region.cells]
    constants = [int(constant.denominator) for constant in region.constants]
    return region.evaluate(cells, constants, 1, budget, add=math.lcm)[region.root]


def node_values(
    region: Region, cells: Sequence[Sequence[Any]], with_undecided: bool, budget: Budget
) -> list[Any]:
    """Every node's numerator, given those of the cells, in whichever kind of number is quickest."""
    constants: Sequence[Any] = region.constants
    if has_fractions(region) or (len(region) >= _GMP_NODES and _bits(region, cells) >= _GMP_BITS):
        from gmpy2 import mpq, mpz

        constants, *cells = (
            [mpz(n.numerator) if n.denominator == 1 else mpq(n) for n in own] for own in (constants, *cells)
        )
    return region.evaluate(cells, constants, int(with_undecided), budget)


def _bits(region: Region, cells: Sequence[Sequence[int]]) -> int:
    """About how long a whole term's numerator is."""
    return sum(
        {
            batch.rule: max(own).bit_length() for batch, own in zip(region.cells, cells, strict=True) if own
        }.values()
    )


def _at_roots(
    region: Region, cells: Sequence[Sequence[Any]], with_undecided: bool, budget: Budget
) -> dict[Outcome, Any]:
    values = node_values(region, cells, with_undecided, budget)
    if has_fractions(region):
        return {outcome: ratio(values[root], 1) for outcome, root in region.roots.items()}
    return {outcome: values[root] for outcome, root in region.roots.items()}
