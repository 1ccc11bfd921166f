"""The contract that every engine keeps."""

import dataclasses

import corpus
import oracle
import pytest
from hypothesis import given
from strategies import cases

import exactrob
from exactrob.question.question import whole_question
from exactrob.runtime.budget import Budget
from exactrob.solve.engines import find_region

each_engine = pytest.mark.parametrize("engine", ["search", "components", "symbolic", "smt"])


@each_engine
@given(case=cases() | cases(modules=True, clamps=True))
def test_agrees_with_brute_force(engine, case):
    result = exactrob.exact(exactrob.loads(case.text()), engine=engine)
    robustness, points = oracle.robustness(case)
    assert result.exact == robustness
    assert result.satisfying == (None if case.over == "mean" else points)
    assert result.engine == engine


@each_engine
@given(case=cases(max_points=10**6, one_start=True))
def test_a_property_and_its_negation_sum_to_one(engine, case):
    negated = dataclasses.replace(case, formula=("!", case.formula))
    assert sum(exactrob.exact(exactrob.loads(c.text()), engine=engine).exact for c in (case, negated)) == 1


@each_engine
@given(case=cases(max_points=40))
def test_a_point_lies_in_one_polyhedron_if_it_satisfies_and_else_in_none(engine, case):
    budget = Budget()
    region, _ = find_region(whole_question(exactrob.loads(case.text())), engine, budget)

    copies = len(oracle.initial_states(case)) if case.over == "mean" else 1
    assert region.divisor == copies

    def contains(cells, cell, ks):
        values = [
            row[ks[weight.name]] for row, weight in zip(cells.rule.values, cells.rule.weights, strict=True)
        ]
        inequalities = map(cells.rule.at_least, cells.literals(cell))
        return int(
            all(sum(c * v for c, v in zip(cs, values, strict=True)) >= bound for cs, bound in inequalities)
        )

    for ks, network, _ in oracle.lattice(case):
        inside = [[contains(cells, cell, ks) for cell in range(len(cells))] for cells in region.cells]
        times = region.evaluate(inside, region.constants, 0, budget)[region.root]
        assert times == oracle.score(case, network) * copies


@each_engine
@pytest.mark.parametrize("name", [*corpus.PAPERS_EIGHT, "motivating", "ties", "mi_generations", "misa_long"])
def test_known_answers(engine, name):
    assert_known_answer(name, engine)


@pytest.mark.parametrize("name", corpus.EXPECTED)
def test_known_answers_with_no_engine_named(name):
    assert_known_answer(name, "auto")


def assert_known_answer(name, engine):
    result = exactrob.exact(corpus.model(name), engine=engine).to_dict()
    for key in ("exact", "space_size", "satisfying"):
        assert result[key] == corpus.EXPECTED[name][key]
