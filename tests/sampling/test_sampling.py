"""The draws, the two judges, and `sample`."""

import collections
import contextlib
import itertools
import math
import statistics
import subprocess
import sys
import time
from fractions import Fraction
from types import SimpleNamespace

import corpus
import numpy as np
import oracle
import pytest
from hypothesis import given
from scipy.special import chdtrc
from strategies import cases

import exactrob
from exactrob.analysis.robustness.sample import METHODS, sample
from exactrob.base.errors import BudgetError, InputError
from exactrob.question.question import whole_question
from exactrob.runtime import cores
from exactrob.runtime.background import in_background
from exactrob.runtime.budget import Budget
from exactrob.sampling.draws import WholeSpace
from exactrob.sampling.evaluation import Evaluation
from exactrob.sampling.execution import Execution
from exactrob.sampling.sampler import Sampler, _worker
from exactrob.solve.engines import find_region


def judges(model, engines=("search",)):
    """Each way to score a network: by runs, by sets of states, and by a circuit, whole or walked."""
    budget = Budget()
    found = [Execution(model, budget, most_starts) for most_starts in (1 << 16, 1, 0)]
    for engine in engines:
        region, _ = find_region(whole_question(model), engine, budget)
        found += [Evaluation(region, budget, small) for small in (len(region), 0)]
    return found


def shares(judge, ks):
    return [Fraction(int(score), judge.divisor) for score in judge.scores(ks, Budget())]


def assert_scored_as_by_the_oracle(case, points, engines=("search",)):
    model = exactrob.loads(case.text())
    ks = np.array([[point[weight.name] for point, _, _ in points] for weight in model.weights])
    expected = [oracle.score(case, network) for _, network, _ in points]
    for judge in judges(model, engines):
        assert shares(judge, ks) == expected


@given(case=cases(max_points=40))
def test_every_network_scores_as_by_the_oracle(case):
    assert_scored_as_by_the_oracle(case, list(oracle.lattice(case)), ("search", "symbolic"))


@pytest.mark.parametrize("unit", [Fraction(1), Fraction(10**5), Fraction(10**11), Fraction(10**40 + 1, 7)])
@pytest.mark.parametrize(("ties", "states"), [("off", "0/1"), ("on", "-1/+1"), ("hold", "0/1")])
def test_ties_are_exact_for_many_sources_and_numbers_of_any_size(unit, ties, states):
    fixed, mutable = oracle.Binomial(unit, 0), oracle.Binomial(2 * unit, 2)
    into_first = [(g, 0, (-1) ** g, mutable if g < 3 else fixed) for g in range(7)]
    case = oracle.Case(
        thresholds=(unit, *[Fraction(1, 3)] * 6),
        inputs=(oracle.Binomial(Fraction(0), 0),) * 7,
        edges=(*into_first, *((g, g + 1, 1, fixed) for g in range(6))),
        formula=("X", ("X", ("gene", 0))),
        initial=("&", ("gene", 1), ("&", ("gene", 4), ("gene", 6))),
        over="mean",
        ties=ties,
        states=states,
    )
    assert_scored_as_by_the_oracle(case, list(oracle.lattice(case)))


def ring(genes, rest):
    edges = ", ".join(f"g{g} -> g{(g + 1) % genes}: 1" for g in range(genes))
    names = ", ".join(f"g{g}" for g in range(genes))
    return exactrob.loads(f"genes: [{names}]\nedges: {{{edges}}}\nmutation: {{edge_length: 0}}\n{rest}")


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        ("initial: [g0]\nproperty: G F g69 & !F steady", 1),  # a loop of 70 steps
        ("initial: [g0]\nproperty: '!g69 U g68'", 1),
        ("initial: [g0]\nproperty: '!g68 U g69'", 0),
        ("property: F g0", 0),  # one state in 2**70 fails
        ("property: G g0\nover: some", 1),  # and one succeeds
        ("property: G g0\nover: mean", 2.0**-70),
        ("property: X g0 & X X g0\nover: mean", 0.25),
    ],
)
def test_execution_beyond_64_genes_misses_no_initial_state(rest, expected):
    assert sample(ring(70, rest), 20, seed=1).robustness == expected


@pytest.mark.parametrize("name", ["emt22", "osc25", "budding_yeast_basin", "wagner4_all", "misa_long"])
def test_the_methods_agree_on_larger_models(name):
    model = corpus.model(name).override(beta="1/4")
    first, second = (sample(model, 500, by=by, seed=2) for by in METHODS)
    assert first.robustness == second.robustness > 0


def test_execution_imports_nothing_that_counts():
    script = "import sys, exactrob.sampling.execution; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "exactrob.sampling.runs" in loaded
    assert "gencons" not in loaded
    assert "exactrob.region" not in loaded


@pytest.mark.parametrize(
    "law",
    [
        oracle.Binomial(Fraction(1), 12, Fraction(3, 4)),
        oracle.Binomial(Fraction(1), 300, Fraction(9, 10)),
        oracle.Binomial(Fraction(1), 4, Fraction(1)),
        oracle.Binomial(Fraction(1), 1, Fraction(1, 150_000)),  # rarer than sixteen bits can tell
        oracle.Listed(((3, Fraction(0)), (1, Fraction(1, 3)), (0, Fraction(0)), (2, Fraction(2, 3)), (5, 0))),
    ],
)
def test_draws_follow_their_law(law):
    model = exactrob.loads(f"genes: {{a: {{input: {law.text()}}}}}")
    source, random = WholeSpace(model.weights), np.random.default_rng(3)
    ks = np.concatenate([source.draw(random, Budget())[0] for _ in range(64)])
    expected = np.array([float(chance) for _, chance in law.outcomes(None)]) * len(ks)
    seen = np.bincount(ks, minlength=len(expected))
    assert not seen[expected == 0].any()
    assert (abs(seen - expected) <= 4.5 * np.sqrt(expected) + (expected < 5) * 3).all()


def test_weights_with_one_law_are_independent():
    model = corpus.model("mi").override(beta="1/2", input_length=1, edge_length=1)
    ks = WholeSpace(model.weights).draw(np.random.default_rng(4), Budget())
    seen, even = collections.Counter(map(bytes, ks.T)), ks.shape[1] / 16
    assert len(seen) == 16
    assert chdtrc(15, sum((count - even) ** 2 / even for count in seen.values())) > 1e-3


@pytest.mark.parametrize("name", [*corpus.PAPERS_EIGHT, "mi_generations", "wagner4"])
def test_the_interval_holds_the_known_answer(name):
    low, high = sample(corpus.model(name), 50_000, seed=5, confidence="0.9999").interval
    assert low < corpus.answer(name) < high < low + 0.02


def test_a_seed_fixes_the_draws_for_every_method_and_number_of_jobs():
    model = corpus.model("qi")
    runs = [sample(model, 150_001, by=by, seed=6, budget=Budget(jobs=n)) for by in METHODS for n in (1, 3)]
    assert len({run.robustness for run in runs}) == 1
    unseeded = sample(model, 150_001)
    assert sample(model, 150_001, seed=unseeded.seed).robustness == unseeded.robustness
    assert sample(model, 150_001, seed=7).robustness != runs[0].robustness


def test_children_share_the_work_and_a_lost_one_costs_nothing(monkeypatch):
    monkeypatch.setattr(cores, "_SECONDS_ALONE", 0)
    model, budget = corpus.model("cc"), Budget()
    sampler = Sampler(WholeSpace(model.weights), [Execution(model, budget)], 6)
    done_here = []

    def submit(cuts):
        done_here.append(cuts)
        return in_background(lambda: sampler.work(cuts, budget))

    def hits():
        return pool.submit([100, 900]).result()[0].sums

    with contextlib.closing(cores.Cores(SimpleNamespace(submit=submit), _worker, sampler, 1)) as pool:
        expected = hits()
        while pool.capacity == 1:
            assert pool._children[0].poll() is None
            time.sleep(0.02)
        done_here.clear()
        assert [hits() for _ in range(4)] == [expected] * 4
        assert len(done_here) < 4
        pool._children[0].kill()
        assert [hits() for _ in range(4)] == [expected] * 4


def test_a_cluster_gives_the_same_sample():
    distributed = pytest.importorskip("distributed")
    model = corpus.model("cc")
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(processes=False, n_workers=1, **loopback) as client:
        there = [sample(model, 20_000, by=by, seed=8, budget=Budget(client=client)) for by in METHODS]
    assert {result.robustness for result in there} == {sample(model, 20_000, seed=8).robustness}


def test_experiments_are_consecutive_stretches_of_the_stream():
    model = corpus.model("misa").override(over="mean")
    judge = Execution(model, Budget())
    scores = shares(judge, Sampler(WholeSpace(model.weights), [judge], 9).networks(0, 7 * 5000, Budget()))
    estimates = [sum(scores[first : first + 7]) / 7 for first in range(0, len(scores), 7)]
    result = sample(model, 7, experiments=5000, seed=9)
    assert (result.samples, result.mean) == (35_000, float(statistics.mean(estimates)))
    assert result.variance == float(statistics.variance(estimates))
    assert sample(model, 7, experiments=1).variance is None


@pytest.mark.parametrize("over", ["all", "mean"])
def test_a_precision_is_reached_and_keeps_its_coverage(over):
    model = corpus.model("osc3").override(over=over)
    truth = exactrob.exact(model).exact
    intervals = [sample(model, precision="0.2", confidence="0.8", seed=s).interval for s in range(40)]
    assert all(high - low <= 0.2 for low, high in intervals)
    assert sum(low <= truth <= high for low, high in intervals) >= 32


def test_a_precision_stops_early_at_an_extreme_share():
    result = sample(corpus.model("ties"), precision="1e-4", seed=1)
    assert 1 - 1e-4 <= result.interval[0] < result.interval[1] == 1
    assert result.samples < 200_000


def test_a_cancelled_sample_ends():
    budget = Budget(progress=lambda _: budget.cancel())
    with pytest.raises(BudgetError, match="cancelled"):
        sample(corpus.model("mi"), 10**12, budget=budget)


def test_an_unknown_method_names_the_nearest():
    with pytest.raises(InputError, match="did you mean 'execution'"):
        sample(corpus.model("mi"), by="executon")


def test_the_json_of_a_sample(cli):
    data = cli(
        "mi.yaml", "--sample", "1e3", "--experiments", 4, "--seed", 0, "--confidence", 0.9, "--json"
    ).json
    expected = {"method": "sampled", "exact": None, "satisfying": None, "samples": "4000", "seed": 0}
    assert data.items() >= (expected | {"confidence": 0.9, "mean": data["robustness"]}).items()
    assert data["interval"][0] < data["robustness"] < data["interval"][1]
    assert math.isclose(data["variance"], 0.32 * 0.68 / 1000, rel_tol=0.95)


def test_the_text_says_that_it_is_sampled_and_how_to_repeat_it(cli):
    first = cli("mi.yaml", "--sample", 1000).out.splitlines()
    again = cli("mi.yaml", "--sample", 1000, "--seed", first[2].split()[-1]).out.splitlines()
    assert "(sampled)" in first[0]
    assert "95% confidence" in first[1]
    assert again[:3] == first[:3]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        *((f"--sample {n}", "number of samples") for n in ("0", "-5", "1.5", "1e13")),
        ("--sample many", "not a number"),
        *((f"--sample 9 --confidence {c}", "the confidence") for c in ("0", "1", "-1")),
        ("--confidence 95", "write 0.95"),
        ("--sample 9 --experiments 0", "number of experiments"),
        ("--sample 9 --seed -1", "the seed"),
        ("--precision 0", "the precision"),
        ("--precision 1e-9", "--bounds can get closer"),
        ("--bounds --tolerance 0", "the tolerance"),
        ("--bounds --tolerance=", "not a number"),
        *(
            (" ".join(pair), "choose one")
            for pair in itertools.combinations(["--exact", "--bounds", "--sample 9", "--precision 0.1"], 2)
        ),
        ("--exact --seed 1", "not with --exact"),
        ("--by execution", "goes with --sample"),
        ("--experiments 5", "goes with --sample"),
        ("--tolerance 0.1", "goes with --bounds"),
        ("--sample 9 --checkpoint x", "goes with --exact"),
    ],
)
def test_bad_flags_are_refused(cli, flags, message):
    outcome = cli("mi.yaml", *flags.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
