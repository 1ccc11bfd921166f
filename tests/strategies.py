"""Random cases that are small enough for the oracle."""

import dataclasses
from fractions import Fraction

from hypothesis import strategies as st
from oracle import Binomial, Case, Listed, initial_states

# Few and round, so that ties are common.
SIZES = st.sampled_from([Fraction(n) for n in ("1", "2", "3/2", "1/2", "3", "2/3")])
THRESHOLDS = st.sampled_from([Fraction(n) for n in ("0", "1/2", "1", "-1/2", "1/3", "-1")])
BETAS = st.sampled_from([Fraction(n) for n in ("3/4", "1/3", "1/10", "1/2", "0", "1")])


def formulas(genes, temporal=True):
    atoms = [("gene", g) for g in range(genes)] * 3 + [("true",), ("false",)] + [("steady",)] * 2 * temporal
    unary, binary = ["F", "G", "X"] * temporal + ["!"], ["U"] * temporal + ["&", "|", "->", "<->"]

    def of_depth(depth):
        if depth == 0:
            return st.sampled_from(atoms)
        inner = of_depth(depth - 1)
        grown = st.tuples(st.sampled_from(unary), inner) | st.tuples(st.sampled_from(binary), inner, inner)
        return grown if depth == 3 else grown | inner

    return of_depth(3 if temporal else 2)


def single_states(genes):
    def spell(bits):
        formula = ("true",)
        for gene, on in enumerate(bits):
            formula = ("&", formula, ("gene", gene) if on else ("!", ("gene", gene)))
        return formula

    return st.lists(st.booleans(), min_size=genes, max_size=genes).map(spell)


@st.composite
def _law(draw, room, signed):
    length = draw(st.sampled_from([n for n in (1, 2, 3, 1, 2, 0) if n < room]))
    if signed or draw(st.integers(0, 5)) == 5:
        pool = [Fraction(n, 2) for n in range(-3 * signed, 5)]
        values = draw(st.lists(st.sampled_from(pool), min_size=length + 1, max_size=length + 1, unique=True))
        shares = [draw(st.integers(1, 3)), *(draw(st.integers(0, 3)) for _ in values[1:])]
        return Listed(tuple((v, Fraction(s, sum(shares))) for v, s in zip(values, shares, strict=True)))
    return Binomial(draw(SIZES), length, draw(BETAS) if draw(st.integers(0, 5)) == 5 else None)


@st.composite
def cases(
    draw,
    max_genes=4,
    max_points=150,
    over=("all", "some", "mean"),
    one_start=False,
    modules=False,
    clamps=False,
):
    genes = draw(st.sampled_from([n for n in (3, 2, 4, 1, 5, 6, 7) if n <= max_genes]))
    owners = tuple(draw(st.lists(st.integers(0, genes - 1), max_size=3))) if modules else ()
    units = genes + len(owners)
    pairs = [(source, target) for source in range(genes) for target in range(units)]
    wired = draw(st.lists(st.sampled_from(pairs), unique=True, min_size=units - 1, max_size=2 * units + 1))
    room, edges, inputs = max_points, [], []
    for source, target in wired:
        sign = draw(st.sampled_from([1, -1, 1, -1, 0]))
        edges.append((source, target, sign, draw(_law(room, sign == 0))))
        room //= len(edges[-1][3].outcomes(0))
    for _ in range(units):
        inputs.append(draw(_law(room, False)) if draw(st.booleans()) else Binomial(Fraction(0), 0))
        room //= len(inputs[-1].outcomes(0))
    starts = single_states(genes)
    case = Case(
        thresholds=tuple(draw(THRESHOLDS) for _ in range(units)),
        inputs=tuple(inputs),
        edges=tuple(edges),
        formula=draw(formulas(genes)),
        initial=draw(starts if one_start else starts | st.just(("true",)) | formulas(genes, temporal=False)),
        over=draw(st.sampled_from(over)),
        ties=draw(st.sampled_from(["off", "on", "hold"])),
        states=draw(st.sampled_from(["0/1", "-1/+1"])),
        beta=draw(BETAS),
        owners=owners,
        clamp=tuple(draw(st.dictionaries(st.integers(0, genes - 1), st.booleans(), max_size=2)).items())
        if clamps
        else (),
    )
    return case if initial_states(case) else dataclasses.replace(case, initial=("true",))
