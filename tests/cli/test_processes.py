"""The command among other processes: pipes, full disks, locales and signals."""

import csv
import io
import json
import os
import signal
import sys
from fractions import Fraction

import corpus
import processes
import pytest
from processes import run

import exactrob

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses /dev/full, /proc and POSIX signals")

MI = str(corpus.path("mi"))
GREEK = "genes: {NF-κB: {input: 1}}\nproperty: F G true\n"
NO_SPACE = "exactrob: cannot write to standard output: No space left on device\n"


@pytest.fixture
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


@pytest.fixture
def full_disk():
    with open("/dev/full", "w") as device:
        yield device


@pytest.fixture
def hard(tmp_path):
    (tmp_path / "hard.yaml").write_text(corpus.dense_wagner(7))
    return tmp_path / "hard.yaml"


@pytest.mark.parametrize("arguments", [[MI, "--exact"], ["--version"]], ids=["a result", "click's own text"])
def test_output_that_cannot_be_written(arguments, full_disk, closed_pipe):
    full, closed = run(*arguments, stdout=full_disk), run(*arguments, stdout=closed_pipe)
    assert (full.returncode, full.stderr) == (2, NO_SPACE)
    assert (closed.returncode, closed.stderr) == (141, "")


def test_bounds_that_cannot_be_written(hard, full_disk):
    result = run(hard, "--exact", "--timeout=1", stdout=full_disk)
    assert (result.returncode, processes.messages(result.stderr)) == (2, NO_SPACE)


def test_a_closed_standard_output():
    result = run("--version", preexec_fn=lambda: os.close(1))
    assert result.returncode == 2
    assert result.stderr.startswith("exactrob: cannot write to standard output")


def test_a_lost_notice_costs_no_result(full_disk, tmp_path):
    result = run("mi.yaml", "--exact", "--json", stderr=full_disk, cwd=tmp_path)
    assert (result.returncode, json.loads(result.stdout)["exact"]) == (0, corpus.EXPECTED["mi"]["exact"])


def test_a_pipe_that_does_not_block_gets_everything():
    arguments = MI, "--exact", "--json", "--rate=1/1000", "--generations=600"
    result = run(*arguments, preexec_fn=lambda: os.set_blocking(1, False))
    assert len(json.loads(result.stdout)["exact"]) > 1 << 16


@pytest.mark.parametrize(
    "locale",
    [{"PYTHONIOENCODING": "cp1252"}, {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}],
    ids=["cp1252", "ASCII"],
)
def test_what_is_read_back_is_utf8_under_any_locale(locale, tmp_path):
    (tmp_path / "model.yaml").write_text(GREEK, "utf-8")
    (tmp_path / "network.sif").write_text("NF-κB\tactivates\tNF-κB\n", "utf-8")
    options = {"env": os.environ | locale, "cwd": tmp_path}
    table = run("sensitivity", "model.yaml", "--csv", **options).stdout
    assert list(csv.reader(io.StringIO(table)))[1][0] == "input(NF-κB)"
    model = run("import", "network.sif", **options, errors="replace").stdout
    assert [gene.name for gene in exactrob.loads(model).genes] == ["NF-κB"]


def test_sigterm_prints_the_bounds_and_saves_them(hard, tmp_path):
    saved = tmp_path / "saved"
    with processes.started(hard, "--exact", "--json", "--jobs=1", "--checkpoint", saved) as process:
        processes.wait_until(saved.exists)
        first = saved.read_text()
        processes.wait_until(lambda: saved.read_text() != first)
        process.terminate()
        process.terminate()  # as `timeout` does
        out, err = process.communicate(timeout=60)
    assert (process.returncode, processes.messages(err)) == (143, "exactrob: terminated\n")
    result = json.loads(out)
    assert result["method"] == "bounded"
    assert 0 <= Fraction(result["interval"][0]) < Fraction(result["interval"][1]) <= 1
    assert json.loads(saved.read_text())["format"] == "exactrob checkpoint"


@processes.needs_pplpy
def test_under_nohup_a_hangup_is_ignored():
    options = {"preexec_fn": lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)}
    with processes.started("cells", MI, "--json", **options) as process:
        processes.wait_until(lambda: process.send_signal(signal.SIGHUP) or process.poll() is not None)
        out, _ = process.communicate()
    assert (process.returncode, json.loads(out)["exact"]) == (0, corpus.EXPECTED["mi"]["exact"])
