"""The exact weight of a region."""

from __future__ import annotations

from typing import Any

from exactrob.region.circuit import Outcome, Region
from exactrob.runtime.budget import Budget
from exactrob.runtime.compiled import is_compiler_loaded
from exactrob.units.measure import Measure

# From this many nodes on, compiled arithmetic wins: with the compiler already loaded, and without.
_COMPILED_NODES, _NODES_WORTH_LOADING = 5_000, 1_000_000


def weigh(region: Region, measure: Measure, budget: Budget, *, with_undecided: bool = False) -> Any:
    """The numerator (a Mass) of a property's region, over `measure.denominator(region.rules) * region.divisor`."""
    return weigh_all(region, measure, budget, with_undecided=with_undecided)[True]


def weigh_all(
    region: Region, measure: Measure, budget: Budget, *, with_undecided: bool = False
) -> dict[Outcome, Any]:
    """The numerator of each outcome."""
    is_large = len(region) >= (_COMPILED_NODES if is_compiler_loaded() else _NODES_WORTH_LOADING)
    if is_large and list(region.roots) == [True] and all(isinstance(c, int) for c in region.constants):
        from exactrob.region.residues import weigh_by_residues

        return {True: weigh_by_residues(region, measure, budget, int(with_undecided))}
    cells = [batch.weigh(measure, budget) for batch in region.cells]
    values = region.evaluate(cells, region.constants, int(with_undecided), budget)
    return {outcome: values[root] for outcome, root in region.roots.items()}
