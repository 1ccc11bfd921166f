"""The exact weight of a region."""

from __future__ import annotations

from exactrob.region.circuit import Region
from exactrob.runtime.budget import Budget
from exactrob.runtime.compiled import is_compiler_loaded
from exactrob.units.measure import Measure

# From this many nodes on, compiled arithmetic wins: with the compiler already loaded, and without.
_COMPILED_NODES, _NODES_WORTH_LOADING = 5_000, 1_000_000


def weigh(region: Region, measure: Measure, budget: Budget, *, with_undecided: bool = False) -> int:
    """The numerator of the region's mass, over `measure.denominator(region.rules) * region.divisor`."""
    if len(region) >= (_COMPILED_NODES if is_compiler_loaded() else _NODES_WORTH_LOADING):
        from exactrob.region.residues import weigh_by_residues

        return weigh_by_residues(region, measure, budget, int(with_undecided))
    cells = [batch.weigh(measure, budget) for batch in region.cells]
    return region.evaluate(cells, region.constants, int(with_undecided), budget)[region.root]
