"""The files that go with the tutorial. Its commands are run with those of the other pages."""

import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import nbclient
import nbformat

DOCS = Path(__file__).parents[2] / "docs"


def words(svg):
    return sorted(text.text for text in ElementTree.fromstring(svg).iterfind(".//{*}text"))


def outputs(notebook):
    """What each cell shows. Of a picture only its kind counts, as its bytes vary with the fonts."""
    return {
        cell.id: [
            words(data["image/svg+xml"]) if "image/svg+xml" in data else data.get("text/html", sorted(data))
            for output in cell.outputs
            if (data := output.get("data"))
        ]
        for cell in notebook.cells
        if cell.cell_type == "code"
    }


def test_the_tutorials_network_and_picture_are_the_readmes(cli):
    shown = re.search(
        r"`blood.bnet`:\s*```text\n(.*?)```", (DOCS / "tutorial.md").read_text("utf-8"), re.DOTALL
    )
    assert shown[1] == (DOCS / "blood.bnet").read_text("utf-8")
    assert cli("draw", DOCS / "blood.bnet", "--beta", "1/20", "-o", "n.svg").status == 0
    assert words(Path("n.svg").read_bytes()) == words((DOCS / "tutorial.svg").read_bytes())


def test_the_notebook_gives_the_outputs_that_it_was_saved_with(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path))  # so the kernel is this Python's
    shutil.copy(DOCS / "blood.bnet", tmp_path)
    notebook = nbformat.read(DOCS / "notebook.ipynb", as_version=4)
    saved = outputs(notebook)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": str(tmp_path)}}).execute()
    assert outputs(notebook) == saved
    assert [name for name, shown in saved.items() if not shown] == ["report"]
    assert "0.878496 (exact)" in saved["exact"][0]
    assert "0.878496" in (tmp_path / "blood.html").read_text("utf-8")
