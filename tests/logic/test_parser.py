import pytest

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


LOOSEST_FIRST = ["<->", "->", "|", "&", "U"]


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


@pytest.mark.parametrize("name", ["X", "U", "FG", "not", "true", "steady", "x"])
def test_a_declared_name_wins(name):
    assert read(f"F G {name} & !{name}", [name]) is read("F G a & !a")


@pytest.mark.parametrize("text", ['F "NF-κB"', "F “NF-κB”", "F ‘NF-κB’"])
def test_quoted_names(text):
    assert read(text, ["NF-κB"]) is ltl.eventually(a)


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
    }.items(),
)
def test_broken_formulas(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, ["a", "X", "miR-200"])
