from fractions import Fraction

import corpus
import pytest

import exactrob
from exactrob.solve.ledger import Ledger


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [("budding_yeast", "1e-12"), ("wagner5", "0.05"), ("fission_yeast", "1e-4"), ("mi", "1")],
)
def test_the_interval_holds_the_answer_and_fits_the_tolerance(name, tolerance):
    result = exactrob.bounds(corpus.model(name), tolerance)
    low, high = map(Fraction, result.interval)
    assert low <= corpus.answer(name) <= high <= low + Fraction(tolerance)
    assert result.confidence == 1
    assert (result.exact is None) == (result.method == "bounded")


def test_a_loose_tolerance_leaves_mass_undecided():
    result = exactrob.bounds(corpus.model("budding_yeast"), "1e-3")
    assert (result.method, result.satisfying) == ("bounded", None)
    assert result.bounds[0] < corpus.answer("budding_yeast") < result.bounds[1]


def test_a_tolerance_finer_than_floats():
    result = exactrob.bounds(corpus.model("wagner5"), "1e-400")
    low, high = result.bounds or (result.exact, result.exact)
    assert low <= corpus.answer("wagner5") <= high <= low + Fraction(1, 10**400)


def test_a_beta_too_long_for_a_fraction_still_has_bounds():
    model = corpus.model("mi").override(rate="1/1000", generations=2000)
    low, high = exactrob.bounds(model, "1e-60").bounds
    assert low < exactrob.exact(model).exact < high < low + Fraction(1, 10**60)
    with pytest.raises(exactrob.BudgetError, match="digits"):
        exactrob.exact(model.override(generations=10**6))


@pytest.mark.parametrize("tolerance", ["0", "-1", "2", "nan", "inf", "abc"])
def test_a_tolerance_out_of_range(cli, tolerance):
    assert cli("mi.yaml", "--bounds", "--tolerance", tolerance)[:2] == (2, "")


@pytest.mark.parametrize(
    "setting", [{"_FIRST_STRETCH": 1e-3, "_SHARE_FOR_BOUNDS": 50}, {"_SHARE_BEFORE_LAST_CALL": 0}]
)
def test_narrowing_the_bounds_on_the_way_changes_no_count(monkeypatch, setting):
    floors, work_off = set(), Ledger.work_off
    monkeypatch.setattr(
        Ledger, "work_off", lambda self, *args: floors.add(self.floor) or work_off(self, *args)
    )
    for name, value in setting.items():
        monkeypatch.setattr(f"exactrob.solve.counting.{name}", value)
    result = exactrob.exact(corpus.model("wagner5"), budget=exactrob.Budget(timeout=300)).to_dict()
    assert all(result[key] == corpus.EXPECTED["wagner5"][key] for key in ("exact", "satisfying"))
    assert max(floors) > 0


def test_a_cancelled_count_leaves_its_bounds():
    def stop_when_narrow(_):
        if budget.bounds[1] - budget.bounds[0] < Fraction(1, 2):
            budget.cancel()

    budget = exactrob.Budget(progress=stop_when_narrow)
    with pytest.raises(exactrob.BudgetError, match="cancelled"):
        exactrob.exact(corpus.model("budding_yeast"), budget=budget)
    assert (
        budget.bounds[0]
        <= corpus.answer("budding_yeast")
        <= budget.bounds[1]
        < budget.bounds[0] + Fraction(1, 2)
    )


def test_bounds_that_meet_are_the_exact_answer(tmp_path):
    path = tmp_path / "never.bnet"
    path.write_text("A, B & !C | !B & C\nB, A | B\nC, !A & D\nD, D\n")
    with pytest.warns(exactrob.InputWarning):
        model = exactrob.load(
            path, update="asynchronous", property="G F A", clamp={"C": "off"}, edge_length=2
        )
    result = exactrob.bounds(model)
    assert (result.method, result.exact, result.satisfying) == ("exact", 0, 0)
