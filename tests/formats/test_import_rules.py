"""Boolean rules, and the weights that are fitted to them."""

import operator

import pytest
from hypothesis import given
from hypothesis import strategies as st
from importing import follows, imported, python_rule, subsets, turns_on

from exactrob import InputError, attractors, build, example
from exactrob.base import limits
from exactrob.formats.importers.cover import Fitter
from exactrob.formats.importers.draft import Draft
from exactrob.formats.importers.expressions import RuleParser
from exactrob.formats.importers.threshold_fit import fit_threshold, signs_of


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: imported(tmp_path, text, **options)


def minterms(names, states):
    return " | ".join(" & ".join("!" * (name not in on) + name for name in names) for on in states) or "0"


@pytest.mark.parametrize("states", ["0/1", "-1/+1"])
def test_every_function_of_three_genes(read, states):
    inputs = subsets("abc")
    functions = [[inputs[i] for i in chosen] for chosen in subsets(range(8))]
    text = "targets, factors\n" + "".join(f"f{n}, {minterms('abc', on)}\n" for n, on in enumerate(functions))
    found = read(text, allow_unfit=True, states=states)
    unsigned = {edge.target for edge in found.model.edges if not edge.sign}
    fitted = [n for n in range(256) if f"f{n}" not in unsigned]
    right = [
        n
        for n in fitted
        if [on for on in inputs if turns_on(found.model, f"f{n}", on)]
        == [on for on in inputs if on in functions[n]]
    ]
    assert len(right) == 104  # the number of threshold functions of three variables (Muroga 1971)
    assert any(notice.endswith(f"and {256 - 104 - 10} more") for notice in found.notices)


@pytest.mark.parametrize("settings", [{}, {"states": "-1/+1", "ties": "hold"}, {"ties": "on"}])
def test_modules_give_every_function_of_three_genes(read, settings):
    inputs = subsets("abc")
    functions = {f"f{n}": [inputs[i] for i in chosen] for n, chosen in enumerate(subsets(range(8)))}
    model = read(
        "".join(f"{gene}, {minterms('abc', on)}\n" for gene, on in functions.items()), **settings
    ).model
    assert all([on for on in inputs if turns_on(model, gene, on)] == ons for gene, ons in functions.items())
    assert len({module.gene for module in model.modules}) == 256 - 104


@pytest.mark.parametrize(
    ("rule", "count"),
    {
        "a & !b | !a & b": 2,
        "a & b | c & d | e": 2,
        "(a | b) & (c | d | e) & !f": 2,
        "a & b | a & c | b & c | d & e": 2,
        "(a | b) & (c | d) & (e | f)": 4,
    }.items(),
)
def test_few_modules(read, rule, count):
    found = read(f"x, {rule}\nx/2, x")
    assert [module.name for module in found.model.modules] == [f"x//{n + 1}" for n in range(count)]
    assert follows(found.model, {"x": python_rule(rule)})
    assert any("modules" in notice and notice.endswith(f"x ({count})") for notice in found.notices)


LITERALS = st.sampled_from([sign + name for name in "abcdef" for sign in ("", "", "!")])


@given(st.lists(st.tuples(LITERALS, st.sampled_from(["&", "|", "& (", "| ("])), min_size=1, max_size=9))
def test_short_cuts_give_the_fit_that_the_solver_finds(parts):
    text = " ".join(f"{literal} {link}" for literal, link in parts) + " g"
    rule = RuleParser(draft := Draft(), open_ended=True).rule(text + ")" * text.count("("), 1)
    solved = fit_threshold(rule.bdd, rule.root, signs_of(rule.bdd, rule.root), draft.budget)
    assert Fitter(draft.budget).cover(rule.bdd, rule.root, allow_modules=False) == (solved and [solved])


@given(st.lists(st.tuples(LITERALS, st.sampled_from(["&", "|", "^", "=>", "<=>"])), min_size=1, max_size=4))
def test_operators_bind_as_in_aeon(tmp_path_factory, parts):
    aeon = pytest.importorskip("biodivine_aeon")
    text = " ".join(f"{literal} {link}" for literal, link in parts) + " a"
    model, theirs = (
        imported(tmp_path_factory.getbasetemp(), f"targets, factors\na, {text}").model,
        aeon.BooleanExpression(text),
    )
    assert follows(model, {"a": lambda on: theirs({name: name in on for name in "abcdef"})})


def test_depth_is_no_limit(read):
    assert read("a, !" + "(" * 20_000 + "a | " * 6000 + "a" + ")" * 20_000).model == read("a, !a").model


def test_the_limits_of_a_cover(read, monkeypatch):
    text = "x, (a | b) & (c | d) & (e | f)\ny, maj(a, b, c, d, e)"
    for limit, cause in (("RULE_MODULES", "3 modules"), ("RULE_TERMS", "3 terms")):
        monkeypatch.setattr(limits, limit, 3)
        with pytest.raises(InputError, match=f"rule of 'x': .* {cause}, which is the limit; --allow-unfit"):
            read(text)
    assert turns_on(read(text, allow_unfit=True).model, "y", {"a", "c", "e"})


def test_the_fit_is_the_smallest(read):
    model = read("a, a & (b | !c)\nb, 1\nc, FALSE").model
    thresholds = {"a": {"threshold": 1.5}, "b": {"threshold": -0.5}, "c": {"threshold": 0.5}}
    assert model == build(thresholds, {"a -> a": 2, "b -> a": 1, "c -| a": 1})


def test_the_rules_of_fission_yeast_give_its_published_basin(read):
    yeast = example("fission_yeast")
    lines = ["targets, factors", "Start, 0", "SK, Start"]
    for gene in yeast.gene_names[1:]:
        names = sorted({gene} | {edge.source for edge in yeast.edges if edge.target == gene})
        lines.append(f"{gene}, {minterms(names, [on for on in subsets(names) if turns_on(yeast, gene, on)])}")
    found = attractors(read("\n".join(lines)).model)
    assert (len(found), found[0].basin) == (13, 762)  # Davidich and Bornholdt, PLoS ONE 2008


def sbml(math, level=1):
    def species(name):
        return f'q:qualitativeSpecies="{name}" q:transitionEffect='

    return f"""
<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core"
 xmlns:q="http://www.sbml.org/sbml/level3/version1/qual/version1"><model><q:listOfQualitativeSpecies>
<q:qualitativeSpecies q:id="s1" q:name="NF-κB" q:maxLevel="1" q:constant="false"/>
<q:qualitativeSpecies q:id="on" q:maxLevel="{level}" q:constant="true"/>
</q:listOfQualitativeSpecies><q:listOfTransitions><q:transition>
<q:listOfInputs><q:input q:id="theta" q:thresholdLevel="1" {species("on")}"none"/></q:listOfInputs>
<q:listOfOutputs><q:output {species("s1")}"assignmentLevel"/></q:listOfOutputs>
<q:listOfFunctionTerms><q:defaultTerm q:resultLevel="0"/><q:functionTerm q:resultLevel="1">
<math xmlns="http://www.w3.org/1998/Math/MathML">{math}</math>
</q:functionTerm></q:listOfFunctionTerms></q:transition></q:listOfTransitions></model></sbml>"""


IS_OFF = "<apply><eq/><ci>on</ci><cn>0</cn></apply>"


@pytest.mark.parametrize(
    "text",
    [
        "Our model\nTargets; Factors\nNF-κB; NOT on  # checked\n",
        "NF-κB, !on\nNF-κB,  !on\n",
        "#name: ours\n$NF-κB: ¬on\non -|? NF-κB\n",
        "on -?? NF-κB\n$NF-κB: on => false\n",
        sbml(IS_OFF),
    ],
    ids=range(5),
)
def test_one_rule_in_every_format(read, text):
    found = read(text)
    assert {(gene.name, gene.threshold) for gene in found.model.genes} == {("NF-κB", -0.5), ("on", 0.5)}
    assert {edge.name for edge in found.model.edges} == {"on -| NF-κB", "on -> on"}
    assert any("keep their state: on" in notice for notice in found.notices)


@pytest.mark.parametrize("relation", ["eq", "neq", "lt", "leq", "gt", "geq"])
@pytest.mark.parametrize(("level", "xml"), [(0, "<cn>0</cn>"), (1, "<cn>1</cn>"), (1, "<ci>theta</ci>")])
def test_sbml_comparisons(read, relation, level, xml):
    model = read(sbml(f"<apply><{relation}/><ci>on</ci>{xml}</apply>")).model
    holds = getattr(operator, relation if relation == "eq" else relation.removesuffix("q"))
    assert [turns_on(model, "NF-κB", on) for on in ([], ["on"])] == [holds(0, level), holds(1, level)]


ON, SELF = "<ci>on</ci>", "<ci>s1</ci>"


def applied(name, *parts):
    return f"<apply><{name}/>{''.join(f'<cn>{p}</cn>' if isinstance(p, int) else p for p in parts)}</apply>"


@pytest.mark.parametrize(
    ("math", "table"),  # for the states in which nothing, `on`, the gene, and both are on
    [
        (applied("and"), "1111"),
        (applied("or"), "0000"),
        (applied("eq", 0, 0), "1111"),
        (applied("eq", ON, SELF), "1001"),
        (applied("lt", 0, ON, 2), "0101"),
        (applied("xor", applied("eq", 1, ON), applied("eq", SELF, 1), "<true/>"), "1001"),
        (applied("implies", ON, SELF), "1011"),
        (applied("gt", applied("minus", applied("times", 2, ON), SELF), 1), "0100"),
        (applied("eq", applied("abs", applied("plus", ON, applied("minus", SELF))), 1), "0110"),
        (applied("geq", applied("min", ON, SELF), "<ci>theta</ci>"), "0001"),
        (f"<piecewise><piece>{SELF}{IS_OFF}</piece><otherwise><false/></otherwise></piecewise>", "0010"),
    ],
)
def test_mathml(read, math, table):
    model = read(sbml(math)).model
    assert "".join(str(int(turns_on(model, "NF-κB", on))) for on in subsets(["on", "NF-κB"])) == table


def test_sbml_levels_and_outputs(read):
    assert read(sbml(IS_OFF, level=3)).model == read(sbml(IS_OFF)).model
    model = read(sbml(IS_OFF).replace("q:maxLevel", 'q:initialLevel="0" q:maxLevel')).model
    assert (model.clamp, model.initial) == ((("on", False),), '!"NF-κB"')
    second = '<q:output q:qualitativeSpecies="on"/></q:listOfOutputs>'
    model = read(sbml(IS_OFF).replace('"true"', '"false"').replace("</q:listOfOutputs>", second)).model
    assert follows(model, dict.fromkeys(model.gene_names, lambda on: "on" not in on))


def test_declared_regulations_give_way_to_the_rule(read):
    found = read("a -| b\nb -> b\nb -| a\n$b: a")
    assert [edge.name for edge in found.model.edges] == ["b -| a", "a -> b"]
    for part in ("contradicts it: a to b", "left out: b to b", "no rule: a"):
        assert part in "\n".join(found.notices)


BAD = [
    ("a, !a\na, a", 2, "on line 1 and on line 2"),
    ("a -> b\na -| b\n$b: a", 2, "two signs"),
    ("a -> b\n$b: f(a)", 2, "parameter"),
    ("targets, factors\na, a &", 2, "cannot be read"),
    ("targets, factors, probabilities\na, !a, 0.5", 2, "probabilistic"),
    ("a, " + " | ".join(f"g{n}" for n in range(101)), 1, "100 regulators"),
    (sbml(IS_OFF.replace("0", "1"), level=2), 7, "more than two levels of on"),
    (sbml(IS_OFF).replace('resultLevel="1"', 'resultLevel="2"'), 10, "gives level 2"),
    (sbml(IS_OFF).replace('"false"', '"true"'), 9, "'NF-κB' is constant"),
    (sbml(IS_OFF).replace('<q:defaultTerm q:resultLevel="0"/>', ""), 7, "no default term"),
    (sbml(f'<true/></math></q:functionTerm><q:functionTerm q:resultLevel="0"><math>{IS_OFF}'), 7, "at once"),
    (sbml('<apply><csymbol definitionURL="symbols/delay"/><ci>on</ci><cn>1</cn></apply>'), 11, "delays"),
    (sbml("<ci>k</ci>"), 11, "'k' is no species"),
    (sbml("<apply><not/>" * 300 + IS_OFF + "</apply>" * 300), None, "nested more than"),
    (sbml("<apply>"), 11, "not valid XML"),
    (sbml("<apply><sin/><cn>1</cn></apply>"), 11, "rule of 'NF-κB' cannot be read: <sin>"),
    ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', None, "DOCTYPE"),
    ("<sbml/>", None, "only SBML-qual"),
]


@pytest.mark.parametrize(("text", "line", "cause"), BAD, ids=[cause for *_, cause in BAD])
def test_bad_rules(read, text, line, cause):
    with pytest.raises(InputError) as caught:
        read(text)
    assert cause in caught.value.cause
    assert caught.value.line == line
