"""`load` takes any file."""

import subprocess
import sys

import pytest
from importing import follows, imported

from exactrob import InputError, InputWarning, import_network, loads
from exactrob.base import limits
from exactrob.formats.reading import as_model, load


@pytest.mark.parametrize("settings", [{}, {"states": "-1/+1"}, {"preset": "ising"}, {"ties": "on"}])
def test_rules_are_fitted_for_the_settings(tmp_path, settings):
    (path := tmp_path / "net.yaml").write_text("A: A xor B\nB: A | B\n")
    with pytest.warns(InputWarning) as caught:
        model = load(path, **settings)
    assert follows(model, {"A": lambda on: len(on) == 1, "B": bool})
    assert [str(warning.message) for warning in caught[1:]] == list(import_network(path, **settings).notices)
    assert model.file == str(path)


def test_a_model_file_takes_settings_and_no_importer(tmp_path):
    (path := tmp_path / "model").write_text('{"name": "x", "genes": ["A"]}')
    assert load(path, ties="on").ties == "on"
    code = f"import sys, exactrob.formats.reading as r; r.load({str(path)!r})"
    code += "; print([m for m in sys.modules if 'importers' in m])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("m.yaml", "name: x\n", "no 'genes'"),
        ("m", "gene: [A]\nproperty: F A\n", "did you mean 'genes'"),
        ("m.csv", "0,1\n1,0\n", r"--targets columns \(with 'exactrob import'\)"),
    ],
)
def test_the_error_is_that_of_the_likelier_format(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        load(tmp_path / name)


def test_whatever_stands_for_a_model(tmp_path):
    found = imported(tmp_path, "A -> B")
    (tmp_path / "m.yaml").write_text(found.text)
    assert as_model(found) == as_model(found.model) == as_model(tmp_path / "m.yaml") == found.model
    with pytest.raises(InputError, match="not int"):
        as_model(3)


def test_the_limits_of_a_model_file_hold_what_an_import_can_write(tmp_path, monkeypatch):
    """Scaled down, with the edges that take the most values."""
    for name in ("GENES", "EDGES", "YAML_VALUES", "YAML_ALIASED"):
        monkeypatch.setattr(limits, name, getattr(limits, name) // 50)
    names = [f"{'g' * 60}{n}" for n in range(limits.GENES)]
    found = imported(tmp_path, "".join(f"{a} ? {b}\n" for a in names for b in names))
    assert len(loads(found.text).edges) == 0.8 * limits.EDGES
    monkeypatch.setattr(limits, "FILE_BYTES", len(found.text) - 1)
    with pytest.raises(InputError, match="its model file would be larger"):
        _ = found.text
