"""The public names, and the manual's Python."""

import re
from pathlib import Path

import pytest

import exactrob

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SNIPPETS = [
    pytest.param(code, id=page.name)
    for page in PAGES
    for code in re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    if "SLURMCluster" not in code
]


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


@pytest.mark.parametrize("code", SNIPPETS)
def test_the_manuals_python_runs(code):
    scope = {}
    exec(code, scope)
    assert scope["exactrob"] is exactrob


def test_the_readmes_model_gives_the_readmes_output(cli, tmp_path):
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", PAGES[0].read_text(encoding="utf-8"), re.DOTALL))
    (tmp_path / "model.yaml").write_text(blocks["yaml"])
    assert cli("model.yaml").out.startswith(blocks["text"])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
