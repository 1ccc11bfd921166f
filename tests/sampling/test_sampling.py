"""The draws, the two judges, and `sample`."""

import collections
import contextlib
import hashlib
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
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import chdtrc
from strategies import cases

import exactrob
from exactrob.analysis.robustness.sample import METHODS, make_judge, sample
from exactrob.base.errors import BudgetError, InputError
from exactrob.question.question import whole_question
from exactrob.runtime import cores
from exactrob.runtime.background import in_background
from exactrob.runtime.budget import Budget
from exactrob.sampling import draws, kernel, lassos
from exactrob.sampling.draws import UNIFORM_BITS, Batch, WholeSpace, value_at
from exactrob.sampling.evaluation import Evaluation
from exactrob.sampling.execution import EveryStart, OneRun, execution_of
from exactrob.sampling.loading import LOADER
from exactrob.sampling.networks import Wiring, pack
from exactrob.sampling.sampler import Sampler, _Task, _worker
from exactrob.sampling.starts import RandomStates, Starts
from exactrob.solve.engines import find_region


def every_start(model, most_starts=1 << 16):
    starts = Starts(model.initial_formula, model.formula, len(model.genes), Budget())
    return EveryStart(model, starts, Budget(), most_starts)


def judges(model, engines=("search",)):
    """Each way to score a network: by runs, by sets of states, and by a circuit, whole or walked."""
    budget = Budget()
    found = [every_start(model, most_starts) for most_starts in (1 << 16, 1, 0)]
    for engine in engines:
        region, _ = find_region(whole_question(model), engine, budget)
        found += [Evaluation(region, budget, small) for small in (len(region), 0)]
    return found


def shares(judge, ks):
    low, high = judge.scores(Batch(ks), Budget())
    assert low.tolist() == high.tolist()
    return [Fraction(int(score), judge.divisor) for score in low]


def assert_scored_as_by_the_oracle(case, points, engines=("search",)):
    model = exactrob.loads(case.text())
    ks = np.array([[point[weight.name] for point, _, _ in points] for weight in model.weights])
    expected = [oracle.score(case, network) for _, network, _ in points]
    for judge in judges(model, engines):
        assert shares(judge, ks) == expected


@given(case=cases(max_points=40, modules=True, clamps=True))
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
    model = ring(70, rest)
    assert shares(every_start(model), np.zeros((len(model.weights), 3), np.uint8)) == [expected] * 3
    low, high = sample(model, 500, seed=1, confidence="0.999").interval
    assert low <= expected <= high < low + 0.15


@given(case=cases(max_points=40, modules=True, clamps=True), size=st.sampled_from([1, 13, 530]))
@settings(deadline=None)
def test_the_kernel_takes_the_same_steps(case, size):
    model, random = exactrob.loads(case.text()), np.random.default_rng(size)
    wiring, ks = Wiring(model), WholeSpace(model.weights).draw(random, Budget())[:, :size]
    own = kernel.Kernel(wiring)
    while (compiled := own.networks(ks)) is None:
        for future in LOADER.futures.values():
            future.result()
    traces = np.zeros((2, 7, len(model.genes), -(-size // 8)), np.uint8)
    traces[:, 0] = pack(random.random((len(model.genes), size)) < 0.5)
    for networks, states in zip((wiring.networks(ks), compiled), traces, strict=True):
        networks.advance(states, 0, 2, Budget())
        networks.advance(states, 2, 6, Budget())
    assert np.array_equal(*np.unpackbits(traces, axis=-1, count=size))


@pytest.mark.parametrize("flags", [{"beta": "1/20"}, {"edge_length": 40}, {"beta": "1e-6", "edge_length": 3}])
def test_the_kernels_change_no_draw_and_no_score(monkeypatch, flags):
    model = corpus.model("emt22").override(initial=[], **flags)

    monkeypatch.setattr(LOADER, "is_eager", False)

    def block(small_job):
        monkeypatch.setattr(draws, "_SMALL_JOB", small_job)
        monkeypatch.setattr(lassos, "_SMALL_JOB", small_job)
        batch = Sampler(WholeSpace(model.weights), [], 1).batch(0, 10**6, Budget())
        return batch.ks, execution_of(model, Budget()).scores(batch.part(0, 2000), Budget()).low

    plain = block(math.inf)
    block(0)
    for future in LOADER.futures.values():
        future.result()
    monkeypatch.setattr(draws._Law, "draw", None)
    monkeypatch.setattr(Wiring, "networks", None)
    assert all(map(np.array_equal, plain, block(0)))


def test_a_small_job_loads_no_kernel():
    script = (
        "import exactrob; from exactrob.sampling import loading;"
        "exactrob.sample(exactrob.example('osc7'), 10**6); exactrob.sample(exactrob.example('fission_yeast'), 10**4);"
        "print(len(loading.LOADER.futures))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "0\n"


def test_a_seed_draws_the_networks_that_it_always_has():
    ks = Sampler(WholeSpace(corpus.model("cc").weights), [], 1).batch(70_000, 80_000, Budget()).ks
    assert hashlib.sha256(ks.tobytes()).hexdigest()[:16] == "323566083c88b871"


@pytest.mark.parametrize(
    ("initial", "size"),
    [("true", 64), ("g0 & !g5", 16), ("(g0 | g1) & g2 & (g2 -> !g4)", 12), ("g0 <-> g1 <-> g2 <-> g3", 32)],
)
@pytest.mark.parametrize("most_listed", [4096, 0])
def test_random_initial_states_are_even(monkeypatch, initial, size, most_listed):
    monkeypatch.setattr("exactrob.sampling.starts._MOST_LISTED", most_listed)
    model = ring(6, f"initial: '{initial}'")
    bits = RandomStates(model.initial_formula, 6, Budget()).draw(Batch(np.zeros((1, 6400))).keys, Budget())
    seen, even = collections.Counter(((1 << np.arange(6)) @ bits).tolist()), 6400 / size
    assert set(seen) == set(whole_question(model.override(property="true")).initial_states)
    assert chdtrc(size - 1, sum((count - even) ** 2 / even for count in seen.values())) > 1e-3


def test_the_genes_of_a_wide_random_state_are_independent():
    bits = RandomStates(ring(70, "").initial_formula, 70, Budget()).draw(
        Batch(np.zeros((1, 4000))).keys, Budget()
    )
    assert abs(np.corrcoef(bits) - np.eye(70)).max() < 0.08


def test_a_mean_over_many_states_draws_one_for_each_network():
    model = corpus.model("budding_yeast_basin")
    assert isinstance(execution_of(model, Budget()), OneRun)
    alone, shared = (sample(model, 70_001, seed=3, confidence="0.999", budget=Budget(jobs=n)) for n in (1, 3))
    assert alone.interval == shared.interval
    assert (
        alone.interval[0]
        < corpus.answer("budding_yeast_basin")
        < alone.interval[1]
        < alone.interval[0] + 0.015
    )


UNIFORM = """
genes: {a: {threshold: -1}, b: {threshold: -1}, c: {threshold: 1, input: {max: 1, length: 1, beta: 1/2}}}
edges: {a -> c: {uniform: [0, 2]}, b -| c: {uniform: [0, 1]}}
initial: [a, b]
property: X c
"""


@pytest.mark.parametrize("ties", ["off", "on", "hold"])
def test_a_uniform_weight_is_sampled_by_volume(ties):
    """With the input, a > b has volume 3/4, and without it a > 1 + b has 1/4."""
    model = exactrob.loads(UNIFORM).override(ties=ties)
    low, high = sample(model, 100_000, seed=1, confidence="0.999").interval
    assert low < 1 / 2 < high < low + 0.011


def test_uniform_weights_are_compared_in_integers():
    model = exactrob.loads(
        UNIFORM.replace("[0, 2]", "[1e30, 1000000000000000000000000000001]").replace(
            "[0, 1]", "[1e30, 1000000000000000000000000000001]"
        )
    )
    ks, middle = np.zeros((len(model.weights), 2), np.uint64), 1 << UNIFORM_BITS - 1
    first, second = (axis for axis, weight in enumerate(model.weights) if weight.is_uniform)
    ks[first], ks[second] = middle, (middle - 1, middle + 1)
    assert (
        value_at(model.weights[first], middle) - value_at(model.weights[second], middle - 1)
        == 2**-UNIFORM_BITS
    )
    assert shares(every_start(model), ks) == [1, 0]


@pytest.mark.parametrize("name", ["emt22", "osc25", "budding_yeast_basin", "wagner4_all", "misa_long"])
def test_the_methods_agree_on_larger_models(name):
    model = corpus.model(name).override(beta="1/4")
    both = [make_judge(model, by, "auto", Budget(), thorough=True)[0] for by in METHODS]
    tally = Sampler(WholeSpace(model.weights), both, 2).tally(500, Budget())
    assert tally.estimates[0].share == tally.estimates[1].share > tally.mismatches == 0


@pytest.mark.parametrize("name", ["fission_yeast", "emt22"])
@pytest.mark.parametrize("update", ["synchronous", "asynchronous"])
def test_the_steady_states_that_are_kept_are_sampled_at_any_size(name, update):
    model = corpus.model(name).override(keeps="steady-states", update=update, beta="1/5")
    outcome = exactrob.check(model, 2000, seed=1)
    assert outcome.agree
    assert 0 < outcome.execution.robustness < 1


def test_execution_imports_nothing_that_counts():
    script = "import sys, exactrob.sampling.execution; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "exactrob.sampling.walks" in loaded
    assert "markov" not in loaded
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
    sampler = Sampler(WholeSpace(model.weights), [execution_of(model, budget)], 6)
    done_here = []

    def submit(cuts):
        done_here.append(cuts)
        return in_background(lambda: sampler.work(cuts, budget))

    def hits():
        return pool.submit(_Task(0, [100, 900])).result()[0].estimates

    with contextlib.closing(cores.Cores(SimpleNamespace(submit=submit), _worker, sampler, 1, budget)) as pool:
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
    judge = execution_of(model, Budget())
    scores = shares(judge, Sampler(WholeSpace(model.weights), [judge], 9).batch(0, 7 * 5000, Budget()).ks)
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
