"""Cells weighed without listing their points."""

import itertools
import math
from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st
from strategies import cases

import exactrob
from exactrob.units.cells import LiteralCell
from exactrob.units.measure import probability
from exactrob.units.rule import Literal, rules_of


@given(cases(max_genes=3, max_points=3000), st.data())
def test_any_cell_weighs_what_its_points_do(case, data):
    model = exactrob.loads(case.text())
    measure = probability(model.weights)
    for rule in rules_of(model):
        literal = st.builds(Literal, st.integers(0, 2 ** len(rule.regulators) - 1), st.booleans())
        literals = data.draw(st.lists(literal, max_size=4))
        inequalities, expected = list(map(rule.at_least, literals)), 0
        for ks in itertools.product(*(range(len(row)) for row in rule.values)):
            values = [row[k] for row, k in zip(rule.values, ks, strict=True)]
            if all(
                sum(c * v for c, v in zip(cs, values, strict=True)) >= bound for cs, bound in inequalities
            ):
                expected += math.prod(measure.tables[axis][k] for axis, k in zip(rule.axes, ks, strict=True))
        assert LiteralCell(rule, literals).weigh(measure, exactrob.Budget()) == [expected]


def test_sites_of_thousands_of_nucleotides():
    """B goes on if its input has fewer mutations than its repressor, which by symmetry is half of the non-ties."""
    genes = {"A": {"threshold": -1}, "B": {"input": 1}}
    model = exactrob.build(genes, ["A -| B"], initial=["A"], property="X B")
    model = model.override(beta="1/2", input_length=5000, edge_length=5000)
    assert exactrob.exact(model).exact == (1 - Fraction(math.comb(10000, 5000), 4**5000)) / 2
