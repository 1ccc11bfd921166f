import re
import shlex
from pathlib import Path

import nbclient
import nbformat

DOCS = Path(__file__).parents[2] / "docs"


def pattern(shown):
    """A line of dots stands for any lines, and a time for any time."""
    lines = (r"(.*\n)*" if line == "..." else re.escape(line) + "\n" for line in shown.splitlines())
    return re.sub(r"[0-9]+\\\.[0-9]+\\ s\n", lambda _: r"[0-9.]+ s\n", "".join(lines))


def test_the_tutorial_prints_what_it_shows(cli):
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    (model,) = re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)
    Path("switch.yaml").write_text(model)
    steps = re.findall(r"```console\n\$ exactrob (.*?)\n(.*?)```", page, re.DOTALL)
    assert len(steps) == page.count("$ exactrob")
    for command, shown in steps:
        done = cli(*shlex.split(command))
        assert done.status == 0, command
        assert re.fullmatch(pattern(shown), done.err + done.out), f"{command}\n{done.err}{done.out}"
    assert "0.954073" in Path("switch.html").read_text(encoding="utf-8")


def test_the_notebook_runs_and_shows_pictures_and_tables(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path))  # so the kernel is this Python's
    notebook = nbformat.read(DOCS / "notebook.ipynb", as_version=4)
    client = nbclient.NotebookClient(notebook, resources={"metadata": {"path": str(tmp_path)}})
    client.execute()
    shown = {
        cell.id: output.data
        for cell in notebook.cells
        for output in cell.get("outputs", ())
        if "data" in output
    }
    assert "Y -| Z" in shown["model"]["image/svg+xml"]
    assert "0.324116 (exact)" in shown["exact"]["text/html"]
    assert "essential" in shown["sensitivity"]["text/html"]
    assert "1,821 generations" in shown["curve"]["text/html"]
    assert "image/png" in shown["plot"]
    assert "0.324116" in (tmp_path / "mi.html").read_text(encoding="utf-8")
