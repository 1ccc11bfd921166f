"""Boolean rules, and the weights that are fitted to them."""

import itertools
import operator

import pytest

from exactrob import InputError, attractors, build, example
from exactrob.formats.importers.network_file import import_network


@pytest.fixture
def read(tmp_path):
    def run(text, **options):
        (tmp_path / "rules").write_text(text, "utf-8")
        return import_network(tmp_path / "rules", **options)

    return run


def turns_on(model, target, on):
    """From the definition of the drive."""
    gene = model.genes[model.gene_names.index(target)]
    off = -1 if model.states == "-1/+1" else 0
    drive = sum(
        e.sign * e.weight.max * (1 if e.source in on else off) for e in model.edges if e.target == target
    )
    return drive > gene.threshold or (drive == gene.threshold and model.ties == "hold" and target in on)


def subsets(names):
    return [set(chosen) for size in range(len(names) + 1) for chosen in itertools.combinations(names, size)]


def minterms(names, states):
    return " | ".join(" & ".join("!" * (name not in on) + name for name in names) for on in states) or "0"


@pytest.mark.parametrize("states", ["0/1", "-1/+1"])
def test_every_function_of_three_genes(read, states):
    inputs = subsets("abc")
    functions = [[inputs[i] for i in chosen] for chosen in subsets(range(8))]
    text = "targets, factors\n" + "".join(f"f{n}, {minterms('abc', on)}\n" for n, on in enumerate(functions))
    imported = read(text, allow_unfit=True, states=states)
    unsigned = {edge.target for edge in imported.model.edges if not edge.sign}
    fitted = [n for n in range(256) if f"f{n}" not in unsigned]
    right = [
        n
        for n in fitted
        if [on for on in inputs if turns_on(imported.model, f"f{n}", on)]
        == [on for on in inputs if on in functions[n]]
    ]
    assert len(right) == 104  # the number of threshold functions of three variables (Muroga 1971)
    assert any(notice.endswith(f"and {256 - 104 - 10} more") for notice in imported.notices)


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
    imported = read(text)
    assert {(gene.name, gene.threshold) for gene in imported.model.genes} == {("NF-κB", -0.5), ("on", 0.5)}
    assert {edge.name for edge in imported.model.edges} == {"on -| NF-κB", "on -> on"}
    assert any("keep their state: on" in notice for notice in imported.notices)


@pytest.mark.parametrize("relation", ["eq", "neq", "lt", "leq", "gt", "geq"])
@pytest.mark.parametrize(("level", "xml"), [(0, "<cn>0</cn>"), (1, "<cn>1</cn>"), (1, "<ci>theta</ci>")])
def test_sbml_comparisons(read, relation, level, xml):
    model = read(sbml(f"<apply><{relation}/><ci>on</ci>{xml}</apply>")).model
    holds = getattr(operator, relation if relation == "eq" else relation.removesuffix("q"))
    assert [turns_on(model, "NF-κB", on) for on in ([], ["on"])] == [holds(0, level), holds(1, level)]


def test_declared_regulations_give_way_to_the_rule(read):
    imported = read("a -| b\nb -> b\nb -| a\n$b: a")
    assert [edge.name for edge in imported.model.edges] == ["b -| a", "a -> b"]
    for part in ("contradicts it: a to b", "left out: b to b", "no rule: a"):
        assert part in "\n".join(imported.notices)


BAD = [
    ("a -? b\nb -? b\n$b: a ^ b", 3, "no threshold gives the rule of 'b' (a both activates and represses"),
    ("a, a\nx, a & b | c & d", 2, "no threshold gives the rule of 'x'"),
    ("a, !a\na, a", 2, "on line 1 and on line 2"),
    ("a -> b\na -| b\n$b: a", 2, "two signs"),
    ("a -> b\n$b: f(a)", 2, "parameter"),
    ("targets, factors\na, a &", 2, "cannot be read"),
    ("targets, factors, probabilities\na, !a, 0.5", 2, "no meaning"),
    ("a, !" + "(" * 100_000 + "a" + ")" * 100_000, 1, "5,000 operators"),
    ("a, " + "a | " * 6000 + "a", 1, "5,000 operators"),
    ("a, " + " | ".join(f"g{n}" for n in range(101)), 1, "100 regulators"),
    (sbml(IS_OFF, level=2), 6, "more than two levels, which a threshold cannot give: on"),
    (sbml("<apply><not/>" * 300 + IS_OFF + "</apply>" * 300), None, "nested more than"),
    (sbml(f"<apply><or/>{IS_OFF * 5000}</apply>"), None, "5,000 operators"),
    (sbml("<apply>"), 11, "not valid XML"),
    (sbml("<apply><plus/></apply>"), None, "cannot be read"),
    ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', None, "DOCTYPE"),
    ("<sbml/>", None, "only SBML-qual"),
]


@pytest.mark.parametrize(("text", "line", "cause"), BAD, ids=[cause for *_, cause in BAD])
def test_bad_rules(read, text, line, cause):
    with pytest.raises(InputError) as caught:
        read(text)
    assert cause in caught.value.cause
    assert caught.value.line == line
