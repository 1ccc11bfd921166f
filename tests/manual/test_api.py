"""The public names."""

import re
from pathlib import Path

import pytest

import exactrob

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", sorted(set(exactrob.__all__) - {"__version__"}))
def test_every_public_name_loads_and_is_in_the_manual(name):
    assert getattr(exactrob, name).__name__ == name
    assert re.search(rf"`{name}\b", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"))


def test_every_released_name_is_still_there():
    released = """Attractor Budget BudgetError Cells Check Constraints Curve ExactrobError Imported InputError
    InputWarning Model Neighbours Polynomial Result Sensitivity Witnesses __version__ attractors bounds build cells
    check constraints curve dumps exact example from_matrix from_networkx import_network load loads mutation_chain
    neighbours plot polynomial report_html robustness sample sensitivity to_networkx witness write_latte"""
    assert set(released.split()) <= set(exactrob.__all__)
