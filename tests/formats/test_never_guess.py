"""Files that could be taken for another network are read as they are meant, or refused for their cause."""

import io
import json
import re
import zipfile
from fractions import Fraction
from pathlib import Path

import pytest
from importing import follows, imported, python_rule, weights

from exactrob import InputError

MISREAD = Path(__file__).parent / "misread"
EXPECTED = json.loads((MISREAD / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_files_as_tools_write_them(tmp_path, name):
    content, wanted = (MISREAD / name).read_bytes(), EXPECTED[name]
    if "refused" in wanted:
        with pytest.raises(InputError) as caught:
            imported(tmp_path, content, name)
        assert re.search(wanted["refused"], caught.value.cause)
        return
    for called in (name, "no-suffix"):
        model = imported(tmp_path, content, called).model
        assert len(model.genes) == wanted.get("genes", len(model.genes))
        if "edges" in wanted:
            assert weights(model) == {edge: Fraction(size) for edge, size in wanted["edges"].items()}
        else:
            assert follows(model, {gene: python_rule(rule) for gene, rule in wanted["rules"].items()})


TWO_EDGES = [
    "Gene,Target,Effect\nA,B,+\nB,C,-",
    "Target,Regulator,Sign\nB,A,1\nC,B,-1",
    "Gene\tRegulates\tHow\nA\tB\tactivation\nB\tC\trepression",
    "source,target,weight,Kind\nA,B,1,activates\nB,C,1,represses",
    "source,target,weight,note\nA,B,1,-\nB,C,-1,-",
    "from,to,is_activation,score\nA,B,True,0.2\nB,C,False,0.9",
    "from,to,inhibition\nA,B,no\nB,C,yes",
    "Regulator,Target,Effect,Source\nA,B,+,Smith\nB,C,-,Jones",
    "source,target,source_genesymbol,sign\nA,B,Kor,+\nB,C,Lum,-",
    "A,B,+\nsource,target,sign\nB,C,-",
    "A -> B;\nB -| C;",
    "A\t1\tB\nB -1 C",
    "A 1 B 1.0\nB -1 C 1.0",
    "Source,Target,Sign,Function\nA,B,+,growth and repair\nB,C,-,growth",
    "A->B-|C",
    "A --> B\nB--|C",
    "A ->B\nB-| C",
    "A (activates) B\nB (inhibits) C",
    "SUID,source,target,name,interaction\n9,1,2,A (up) B,up\n8,2,3,B (down) C,down",
    "shared name,shared interaction,sign\nA (pp) B,pp,+\nB (pp) C,pp,-",
    "A\tB\tUnknown\t1000001\nA\tB\tActivation\t1000002\nB\tC\tRepression\t1000003;1000004",
    'ENTITYA\tENTITYB\tEFFECT\tSENTENCE\nA\tB\tup-regulates\t"We saw\nB\tC\tdown-regulates activity\tit" here\n'
    "C\tA\tform complex\t-",
    "source\ttarget\tis_directed\tis_stimulation\tis_inhibition\nA\tB\t1\t1\t0\nB\tC\t1\t0\t1\nC\tA\t0\t0\t0",
    'strict digraph "x y" { rankdir=LR; /* c */ A -> B\n edge [arrowhead="tee"] B:n -> C // d\n }',
    'digraph { 0 [label=A]; 1 [label="B"]; 2 [label=C]; 0 -> 1 [sign=1]; 1 -> 2 [arrowhead=dot, sign=-1] }',
    "digraph { subgraph s { edge [arrowhead=tee]; B -> {C} } A -> B [weight=5]; C -> A [style=invis] }",
    "digraph { B -> A [dir=back, label=activates]; C -> B [dir=back, arrowtail=tee] }",
    "digraph { A -> B [weight=1]; B -> C [weight=-1] }",
]


@pytest.mark.parametrize("content", TWO_EDGES)
def test_two_edges(tmp_path, content):
    model = imported(tmp_path, content).model
    assert (weights(model), set(model.gene_names)) == ({"A -> B": 1, "B -| C": 1}, {"A", "B", "C"})


def test_findings_that_disagree_give_no_sign(tmp_path):
    found = imported(tmp_path, "A\tB\tActivation\t1000001\nA\tB\tRepression\t1000002")
    assert list(weights(found.model)) == ["A -? B"]
    assert any("disagree" in notice for notice in found.notices)


TWO_RULES = [
    "Model\n\nA = B = Random\nA *= not B\nB* = A and (not B or A) # why\n",
    "A: not B\nB: A",
    "A' = !B\nB' = A",
    "The switch of A\ntargets, factors\nA, !B\nB, A",
    "A = NOT B;\nB := A;",
    "A(t+1) = ¬B(t)\nB(t+1) = A(t)",
    "Table 2\nNote\tNode\tLogical rule\nsee, e.g., (1\tA\tNOT B\nx\tB\tB* = A",
    'Gene;Rule;Source\nA;"!B";"two\nlines"\nB;all(A, 1);',
    "Target,Regulators,Rule\nA,B,!B\nB,A,A",
    "A, !B\ntargets, factors\nB, A",
    '"targets, factors"\n"A, !B"\n"B, A"',
    "targets factors\nA, sumlt(B, 1)\nB, sumgt(A, A, B, 1)",
    "node A { logic = B ? 0 : 1; }\nNODE B { on = A; // c\n rate_up = @on ? $k : 0.0; rate_down = @on ? 0 : 1e-3; }",
]


@pytest.mark.parametrize("content", TWO_RULES)
def test_two_rules(tmp_path, content):
    model = imported(tmp_path, content).model
    assert model.gene_names == ("A", "B")
    assert follows(model, {"A": lambda on: "B" not in on, "B": lambda on: "A" in on})


def archive(name, content=""):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as file:
        file.writestr(name, content)
    return data.getvalue()


REFUSED = [
    ("Some notes on the model\nthat say nothing of use at all", "format is not known"),
    ("A B\nB A", "have no signs"),
    ("A + B -> C", "piece of a formula"),
    ("A & B -> C\nC -| A", "piece of a formula"),
    ("A -> B, C", "several genes"),
    ("A -> B [color=red]", "piece of a formula"),
    ("A activates B and C", "piece of a formula"),
    ("A 3 B 0.5\nB -1 A", "it is a number"),
    ("A 3 B 7\nB -1 A", "it is a number"),
    ("A activates B 0.5\nB inhibits A NA", "'NA' is not a number"),
    ("A\tactivates\tB\t(Smith 2001)", "piece of a formula"),
    ("Gene1,Gene2,Direction,Effect\nA,B,<-,+", "not from the source to the target"),
    ("Gene1,Gene2,Direction\nA,B,->\nB,C,-", "not from the source to the target"),
    ("f_A = !B\nf_B = A", "next state of 'A'"),
    ("A + B 2019\nB - A 2021", "may be a weight or not"),
    ("A 1 B inhibits C", "among the targets"),
    ("source,target,sign\nA AND B,C,+", "piece of a formula"),
    ('source,target,sign\nA,"B,C",+\nB,A,-', "several genes"),
    ("Affected,Controller,Kind\nA,B,+", "which column is the source"),
    ("source,target,score\nA,B,0.9", "'score' could mean anything"),
    ("source,target,pmid\nA,B,1", "'pmid' could mean anything"),
    ("source,target,effect,weight\nA,B,boosts,1\nB,A,blocks,2", "'boosts' gives no sign"),
    ("source,target,is_inhibition\nA,B,maybe", "must say 1 or 0"),
    ("Knoten,Regel\nA,!B\nB,A", "a title, a header or the rule"),
    ("Model: toggle\nA: !B\nB: !A", "a title, a header or the rule"),
    ("A not B\nB = A\nC = !A", "expected 'gene = rule'"),
    ("A, !B\nB, A+B", "piece of a formula"),
    ("A, !B\nB, A'", "piece of a formula"),
    ("A, !B\nB, 0.5", "a number"),
    ("A, !B\nB, NA", "is no rule"),
    ("A, !B\nB, A * B", "'*' has no meaning"),
    ("A, !B\n!B, A", "piece of a formula"),
    ("A, !B\nB, f(A)", "function or a parameter"),
    ("A, !B\nB, A:2", "level"),
    ("A, !B\nB, A >= 2", "level"),
    ("A, !B\nB, all[t=1..3](A[-t])", "delay"),
    ("A, !B\nB, timegt(3)", "delay"),
    ("A = !B(t-2)\nB = A", "delay"),
    ("targets, factors, probabilities\nA, !A, 0.4\nA, A, 0.6", "probabilistic"),
    ("A* = B or Random", "probabilistic"),
    ("A* = not B\nB = A", "a rule has a star"),
    ("A: A xor B & A", "add brackets"),
    ("Node A { logic = $p & A; }", "parameter"),
    ("Node A { rate_up = $off ? 0 : 1; }", "depend on a parameter"),
    ("Node A { logic = @logic; }", "stands for itself"),
    ("Node A { logic = A; }\nstray", "expected a node"),
    ("$u_A = 1;\nA.istate = 0;", ".cfg"),
    ("X : [Y, Z]\nY : X\nZ : X", "modification pairs"),
    ("A,B,0\nB,A,1", "flags or ids"),
    ("A,B,12345678\nB,A,23456789", "flags or ids"),
    ("Gene Controller\nA B +", "which column is the source"),
    ("Target,Factor,Effect\nA,B,+\nB,A,-", "which column is the source"),
    ("Target,Factor,How\nA,B,up\nB,A,down", "which column is the source"),
    ("digraph { A -> B; B -> A [color=red] }", "nothing says what this edge"),
    ("digraph { A -> B [arrowhead=odot] }", "gives no sign"),
    ("digraph { A -> B [arrowhead=tee, sign=1] }", "sign differs"),
    ("digraph { A -> B [dir=both] }", "no one direction"),
    ("digraph { miR-200 -> B }", "needs double quotes"),
    ("graph { A -- B }", "undirected"),
    ("graph [\n node [ id 1 ]\n]", "GML"),
    ("*Vertices 2\n1 A\n2 B\n*Arcs\n1 2 1", "Pajek"),
    ("<graphml/>", "GraphML"),
    ("<pnml/>", "Petri"),
    ('{"elements": {}}', "JSON"),
    (archive("GINsim-data/regulatoryGraph.ginml"), "GINsim"),
    (
        archive("xl/workbook.xml", '<a xmlns="http://purl.oclc.org/ooxml/spreadsheetml/main"/>'),
        "Strict OOXML",
    ),
]


@pytest.mark.parametrize(("content", "cause"), REFUSED, ids=[f"{n} {c}" for n, (_, c) in enumerate(REFUSED)])
def test_refusals(tmp_path, content, cause):
    with pytest.raises(InputError) as caught:
        imported(tmp_path, content)
    assert cause in caught.value.cause


@pytest.mark.parametrize("name", ["A 2 kinase", "growth factor inhibition"])
def test_a_lone_name_with_spaces_is_no_edge(tmp_path, name):
    assert imported(tmp_path, f"A\t1\tB\n{name}").model.gene_names == ("A", "B", name)


def test_a_gene_with_an_empty_rule_is_an_input(tmp_path):
    model = imported(tmp_path, "Symbol,Regulation\nA,not B\nB,").model
    assert weights(model) == {"B -| A": 1, "B -> B": 1}


def test_a_stated_format_settles_an_unknown_header(tmp_path):
    assert weights(imported(tmp_path, "Controller,Affected,Kind\nA,B,+", format="edges").model) == {
        "A -> B": 1
    }


def test_what_maboss_does_beyond_its_logic_is_said(tmp_path):
    rates = "rate_up = @logic ? $u : 0; rate_down = {} ? 0 : $d;"
    text = f"Node A {{ logic = B; {rates.format('@logic')} }} Node B {{ logic = A; {rates.format('B')} }}"
    said = imported(tmp_path, text).notices
    assert any("rates were dropped" in notice for notice in said)
    assert any(notice.endswith("check them: B") for notice in said)


def test_booleannet_gives_the_start(tmp_path):
    assert imported(tmp_path, "A = B = False\nC = Random\nB = True\nA* = B or C").model.initial == "!A & B"
