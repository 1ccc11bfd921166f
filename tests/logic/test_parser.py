import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from exactrob import InputError
from exactrob.logic import formula as ltl
from exactrob.model.language import Names

a, b, c = map(ltl.gene_on, range(3))


def read(text, genes=("a", "b", "c")):
    return Names(genes).read(text)


@pytest.mark.parametrize(
    ("spellings", "meaning"),
    [
        ("<-> <=> ↔", ltl.equivalence(a, b)),
        ("-> => → –> implies IMPLIES", ltl.implication(a, b)),
        ("| || ∨ or Or", ltl.disjunction([a, b])),
        ("& && ∧ and AND", ltl.conjunction([a, b])),
        ("U u until", ltl.until(a, b)),
    ],
)
def test_every_spelling_of_a_binary_operator(spellings, meaning):
    assert {read(f"a {spelling} b") for spelling in spellings.split()} == {meaning}


@pytest.mark.parametrize(
    ("spellings", "meaning"),
    [
        ("! ~ ¬ not NOT", ltl.negation(a)),
        ("F f <> ◇ eventually", ltl.eventually(a)),
        ("G g [] □ always Always", ltl.always(a)),
        ("X x next", ltl.next_step(a)),
        ("FG fg <>[]", ltl.eventually(ltl.always(a))),
        ("GF □◇", ltl.always(ltl.eventually(a))),
    ],
)
def test_every_spelling_of_a_prefix_operator(spellings, meaning):
    assert {read(f"{word}{operand}") for word in spellings.split() for operand in (" a", "(a)")} == {meaning}


def test_constants():
    assert [read(word) for word in ("true", "False", "STEADY")] == [ltl.TRUE, ltl.FALSE, ltl.STEADY]


LOOSEST_FIRST = ["<->", "->", "|", "xor", "&", "U"]


@pytest.mark.parametrize(
    ("loose", "tight"), [(x, y) for i, x in enumerate(LOOSEST_FIRST) for y in LOOSEST_FIRST[i + 1 :]]
)
def test_precedence(loose, tight):
    assert (
        read(f"a {loose} b {tight} c")
        is read(f"a {loose} (b {tight} c)")
        is not read(f"(a {loose} b) {tight} c")
    )
    assert (
        read(f"a {tight} b {loose} c")
        is read(f"(a {tight} b) {loose} c")
        is not read(f"a {tight} (b {loose} c)")
    )


@pytest.mark.parametrize("prefix", "!FGX")
@pytest.mark.parametrize("binary", LOOSEST_FIRST)
def test_prefix_operators_bind_tightest(prefix, binary):
    assert (
        read(f"{prefix} a {binary} b")
        is read(f"({prefix} a) {binary} b")
        is not read(f"{prefix} (a {binary} b)")
    )


def test_implication_and_until_group_to_the_right():
    assert read("a -> b -> c") is ltl.implication(a, ltl.implication(b, c))
    assert read("a U b U c") is ltl.until(a, ltl.until(b, c))


@pytest.mark.parametrize("name", ["X", "U", "W", "R", "V", "xor", "FG", "not", "true", "steady", "x"])
def test_a_declared_name_wins(name):
    assert read(f"F G {name} & !{name}", [name]) is read("F G a & !a")


@pytest.mark.parametrize("text", ['F "NF-κB"', "F “NF-κB”", "F ‘NF-κB’"])
def test_quoted_names(text):
    assert read(text, ["NF-κB"]) is ltl.eventually(a)


def test_other_spellings_of_the_later_operators():
    for spellings in ("W w unless", "R V r release", "xor XOR ^ ⊕"):
        assert len({read(f"a {spelling} b") for spelling in spellings.split()}) == 1
    assert read("a U b W c R a") is read("a U (b W (c R a))")
    assert read("a R b W c U a") is read("a R (b W (c U a))")
    assert read("f R V W", ["R", "W", "c"]) is read("(F a) R b")


def test_states_and_comparisons():
    names = Names(["a", "miR-200", "x,y"])
    names.define("d", "a")
    assert names.read('[a] -> [][miR-200, "x,y"] | [ ]') is read(
        "a & !b & !c -> G (!a & b & c) | (!a & !b & !c)"
    )
    with pytest.raises(InputError, match="'d' is no gene"):
        names.read("F [d]")
    assert read("!a = 1 & F b==0 | c != off") is read("!a & F !b | c")


def meaning(tree, run, loop):
    """The steps of a lasso at which a formula holds, from each operator's own definition."""
    steps = range(len(run))
    if isinstance(tree, str):
        return {i for i in steps if (run[i] == set(tree[1:-1]) if tree[0] == "[" else tree in run[i])}
    left, right = (meaning(part, run, loop) for part in tree[1:])

    def holds(start):
        if tree[0] == "xor":
            return (start in left) != (start in right)
        for i in [*steps[start:], *steps[loop:]]:
            if tree[0] == "R" and (i not in right or i in left):
                return i in right
            if tree[0] != "R" and (i in right or i not in left):
                return i in right
        return tree[0] != "U"

    return set(filter(holds, steps))


def evaluated(formula, run, loop):
    after = [*range(1, len(run)), loop]
    args = [evaluated(arg, run, loop) for arg in formula.args]
    steps = set(range(len(run)))
    if formula.op is ltl.Op.GENE:
        return {i for i in steps if "ab"[formula.gene] in run[i]}
    if formula.op is not ltl.Op.UNTIL:
        return steps - args[0] if formula.op is ltl.Op.NOT else steps.intersection(*args)
    found = args[1]
    for _ in run:
        found = found | {i for i in args[0] if after[i] in found}
    return found


@given(
    st.recursive(
        st.sampled_from(["a", "b", "[a]", "[b]"]),
        lambda parts: st.tuples(st.sampled_from(["U", "W", "R", "xor"]), parts, parts),
        max_leaves=4,
    )
)
def test_what_the_binary_operators_mean(tree):
    def text(part):
        return part if isinstance(part, str) else f"({text(part[1])} {part[0]} {text(part[2])})"

    formula = read(text(tree), "ab")
    for run in itertools.product([set(), {"a"}, {"b"}, {"a", "b"}], repeat=3):
        for loop in range(3):
            assert evaluated(formula, run, loop) == meaning(tree, run, loop)


def test_brackets_and_chains_have_no_depth():
    assert read("(" * 5000 + " & ".join(["a", "b"] * 5000) + ")" * 5000) is ltl.conjunction([a, b])


@pytest.mark.parametrize(
    ("text", "cause"),
    {
        "": "is empty",
        "a &": "ends too early",
        "a a": "expected an operator",
        "a & & a": "expected a name",
        "a)": "closes nothing",
        "F x": "did you mean 'X'",
        "X a": "write 'next' for the operator",
        "G miR-200": "needs double quotes",
        'F "a': "never closed",
        "a = a": "'=' has no meaning",
        "a = 2": "write 'a' or 'a = 1'",
        "GFa": "write 'G F a'",
        "F []": r"no gene on is '\[ \]'",
        "F [a": "never closed",
        "F [a, b]": "'b' is no gene",
        "F [a, a]": "twice",
    }.items(),
)
def test_broken_formulas(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, ["a", "X", "miR-200"])
