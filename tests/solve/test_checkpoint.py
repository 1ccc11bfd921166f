import json
import shutil
import signal
from fractions import Fraction

import corpus
import processes
import pytest

import exactrob
from exactrob.solve import ledger

STORED = corpus.FOLDER.parent / "checkpoints"


def is_under_way(path):
    parts = json.loads(path.read_text())["parts"] if path.exists() else []
    return any(part["satisfied"] and int(part["satisfied"][0], 16) and part["open"] for part in parts)


def interrupt(model, path):
    """Leave a checkpoint with some work done and some to do."""

    def stop_once_something_is_found(_):
        if budget.bounds[0]:
            budget.cancel()

    budget = exactrob.Budget(jobs=1, progress=stop_once_something_is_found)
    with pytest.MonkeyPatch.context() as patch:
        for name in ("TASK_STEPS", "SHORT_TASK_STEPS"):
            patch.setattr(ledger, name, 200)
        with pytest.raises(exactrob.BudgetError):
            exactrob.exact(model, engine="search", budget=budget, checkpoint=path)
    assert is_under_way(path)


def test_a_killed_count_goes_on_from_its_checkpoint(tmp_path):
    path = tmp_path / "yeast.json"
    arguments = (corpus.path("budding_yeast"), "--exact", "--json", "--checkpoint", path)
    with processes.started(*arguments, "--jobs", 1) as process:
        processes.wait_until(lambda: is_under_way(path))
        process.kill()
        assert process.wait() == -signal.SIGKILL
    assert is_under_way(path)
    result = json.loads(processes.run(*arguments).stdout)
    assert all(result[key] == corpus.EXPECTED["budding_yeast"][key] for key in ("exact", "satisfying"))
    assert not is_under_way(path)


@pytest.mark.parametrize("over", ["all", "some", "mean"])
def test_resuming_with_many_initial_states(tmp_path, over):
    model = corpus.model("wagner5").override(initial="g1 & g2 & !g3", over=over)
    interrupt(model, tmp_path / "saved")
    resumed, direct = exactrob.exact(model, checkpoint=tmp_path / "saved"), exactrob.exact(model)
    assert (resumed.exact, resumed.satisfying) == (direct.exact, direct.satisfying)


def test_resuming_starts_from_what_was_saved(tmp_path):
    model, path = corpus.model("wagner5"), tmp_path / "saved"
    interrupt(model, path)
    saved = int(json.loads(path.read_text())["parts"][0]["satisfied"][0], 16)
    budget = exactrob.Budget()
    budget.cancel()
    with pytest.raises(exactrob.BudgetError):
        exactrob.exact(model, budget=budget, checkpoint=path)
    assert budget.bounds[0] == Fraction(saved, 4**100) > 0


@pytest.mark.parametrize("name", ["wagner4_all", "fission_yeast"])
def test_checkpoints_of_format_1_still_resume(tmp_path, name):
    path = shutil.copy(STORED / f"{name}.v1.json", tmp_path)
    assert is_under_way(STORED / f"{name}.v1.json")
    assert exactrob.exact(corpus.model(name), engine="search", checkpoint=path).exact == corpus.answer(name)


@pytest.mark.parametrize("engine", ["search", "components"])
def test_checkpoints_of_format_2_still_resume(tmp_path, engine):
    stored = STORED / f"fission_yeast.{engine}.v2.json"
    assert is_under_way(stored)
    result = exactrob.exact(
        corpus.model("fission_yeast"), engine=engine, checkpoint=shutil.copy(stored, tmp_path)
    )
    assert result.exact == corpus.answer("fission_yeast")


@pytest.mark.parametrize(
    ("old", "new", "flags", "cause"),
    [
        ("", "", ["--beta", "1/2"], "another model"),
        ("", "", ["--property", "F G Y"], "another model"),
        ("", "", ["--ties", "on"], "another model"),
        ("", "", ["--edge-length", "5"], "another model"),
        ('"version":2', '"version":3', [], "newer exactrob"),
        ('"satisfied":["0x', '"satisfied":["0x1', [], "damaged"),
        ("]}]}", "", [], "cut off"),
        ("{", "my notes", [], "not an exactrob checkpoint"),
    ],
)
def test_another_file_is_refused_and_left_alone(cli, tmp_path, old, new, flags, cause):
    path = tmp_path / "saved"
    assert cli("mi.yaml", "--exact", "--checkpoint", path).status == 0
    path.write_text(text := path.read_text().replace(old, new))
    outcome = cli("mi.yaml", "--exact", "--checkpoint", path, *flags)
    assert (outcome.status, outcome.out, path.read_text()) == (2, "", text)
    assert cause in outcome.err
