"""Edge lists, matrices, workbooks and graphs."""

import datetime
import functools
import io
import zipfile
from fractions import Fraction

import networkx as nx
import numpy as np
import openpyxl
import pytest
from importing import imported

from exactrob import InputError, build, load, loads
from exactrob.base import limits
from exactrob.formats.importers.graphs import from_networkx, to_networkx
from exactrob.formats.importers.matrix import from_matrix


@pytest.fixture
def read(tmp_path):
    return functools.partial(imported, tmp_path)


def wiring(model):
    return {(edge.source, edge.target): edge.sign * edge.weight.max for edge in model.edges}


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def rewritten(data, change):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(
                name, change(old.read(name)) if "sheet2" in name else old.read(name), zipfile.ZIP_DEFLATED
            )
    return out.getvalue()


SIGNED = {
    "RACIPE": "Source\tTarget\tType\r\nNO 14-3-3 1\r\n14-3-3 1e3 2",
    "degradation codes": "source target Action\nNO 14-3-3 3\n14-3-3 1e3 4.0\n",
    "signalling codes": "Source,Target,Type\nNO,14-3-3,5\n14-3-3,1e3,6\n",
    "SIF": "NO\t->\t14-3-3\n14-3-3\t-|\t1e3",
    "SIF with words": "My network\nNO Activates 14-3-3\n14-3-3 inhibits 1e3\n",
    "arrows without spaces": "NO→14-3-3\n14-3-3-|1e3\n",
    "no header": "NO 14-3-3 +1  # checked\n14-3-3   1e3   −1\n",
    "foreign header": "Quelle;Ziel;Art\nNO;14-3-3;+\n14-3-3;1e3;–\n",
    "commented header": "# target, source, sign\n14-3-3, NO, up\n1e3, 14-3-3, down\n",
    "spreadsheet": 'sep=;\nTable 1;;\n;;\n;PMID; TF ;Target gene;EFFECT\n;"1;\n2";“NO”;14-3-3;+\n;3;14-3-3;1e3;⊣\n;;\n',
    "wordy title": "Edges from source to target\nSource Target Type\nNO 14-3-3 1\n14-3-3 1e3 2\n",
    "wordy comment": "# edges from source to target\nNO 14-3-3 +\n14-3-3 1e3 -\n",
    "R": '"from" "to" "sign"\n"1" "NO" "14-3-3" 1\n"2" "14-3-3" "1e3" -1\n',
    "aligned with tabs": "Gene1\tGene2\tType\nNO\t\t14-3-3\t+\n14-3-3\t1e3\t\t-\n",
    "UTF-16": "Gene1\tGene2\tType\nNO\t14-3-3\t+\n14-3-3\t1e3\t-\n".encode("utf-16"),
    "DSGRN": "NO :\n14-3-3 : (NO) : E\n1e3 : (~ 14-3-3)\n",
    "workbook": workbook(
        notes=[["By us"]],
        net=[["Title"], [], ["from", "to", "sign"], ["NO", "14-3-3", 1], ["14-3-3", "1e3", -1]],
    ),
}


@pytest.mark.parametrize("how", SIGNED)
def test_one_network_in_many_files(read, how):
    found = read(SIGNED[how])
    assert found.model == build(["NO", "14-3-3", "1e3"], ["NO -> 14-3-3", "14-3-3 -| 1e3"])
    assert "assumed threshold 0 and no input for every gene" in found.notices


@pytest.mark.parametrize(
    "content",
    [
        "source\ttarget\tAction\nCyclin B\tA\t2.0\nA\tA\t-1.125\n",
        "Source;Target;Weight\nCyclin B;A;2\nA;A;-1,125\n",
        "Source,Target,Sign,Weight\nCyclin B,A,+,2\nA,A,represses,9/8\n",
        "Cyclin B\t2\tA\nA\t\t\nA\t-1.125\tA\n",
        '"Cyclin B" A 2,0\nA A -1,125\n',
    ],
)
def test_weights(read, content):
    assert wiring(read(content).model) == {("Cyclin B", "A"): 2, ("A", "A"): Fraction(-9, 8)}


def test_a_two_is_never_guessed(read):
    content = "A B 1\nB A 2\n"
    with pytest.raises(InputError, match="--numbers"):
        read(content)
    assert wiring(read(content, "net.topo").model)["B", "A"] == -1
    assert wiring(read(content, numbers="racipe").model)["B", "A"] == -1
    assert wiring(read(content, numbers="weights").model)["B", "A"] == 2


@pytest.mark.filterwarnings("ignore:the gene 'Oct-4'")
def test_nothing_is_dropped_in_silence(read):
    content = "Fig. 2\nsource,target,weight,pmid\nA,B,1\n#B,A,1\nA,B,1.0\nB,b,0\nOct-4,,\nSee the text\n"
    found = read(content)
    assert found.model.gene_names == ("A", "B", "b", "Oct-4")
    said = "\n".join(found.notices)
    for part in (
        "Fig. 2",
        "pmid",
        "line 4",
        "line 5 (as line 3)",
        "B to b",
        "B and b",
        "dates",
        "See the text",
    ):
        assert part in said


@pytest.mark.parametrize("states", ["0/1", "-1/+1"])
def test_sif_gates_and_several_targets(read, states):
    found = read("A 1 and1 C\nB -1 and1\nD\n", states=states)
    assert wiring(found.model) == {("A", "and1"): 1, ("A", "C"): 1, ("B", "and1"): -1}
    assert found.model.gene_names == ("A", "and1", "C", "B", "D")
    assert found.model.genes[1].threshold == {"0/1": Fraction(1, 2), "-1/+1": 1}[states]
    assert any("AND gates" in notice for notice in found.notices)


def test_an_edge_without_a_sign(read):
    (edge,) = read("from,to,effect\nA,B,unknown").model.edges
    assert (edge.sign, edge.weight.values) == (0, (0, -1, 1))


def test_nodes_files(read, tmp_path):
    nodes = tmp_path / "nodes"
    nodes.write_text("# Neet\r\ncdk-2/E   -0.5\r\nB 0\r\nC 1")
    model = read("B cdk-2/E 2", nodes=nodes).model
    genes = {"cdk-2/E": {"threshold": -0.5}, "B": {}, "C": {"threshold": 1}}
    assert model == build(genes, {"B -> cdk-2/E": 2}, semantics={"ties": "hold"})
    assert read("B C 1", "edges").notices[1].endswith("give it with --nodes: nodes")
    assert read("B C 1", nodes=nodes, ties="on").model.ties == "on"
    with pytest.raises(
        InputError, match=r"net.txt:2: the gene 'cdk2/E' is not declared; did you mean 'cdk-2/E'"
    ):
        read("B C 1\nB cdk2/E 1", nodes=nodes)
    nodes.write_text("Input;Gene;Threshold\n4;B;0,6\n")
    assert read("B B -1", nodes=nodes).model == build({"B": {"threshold": 0.6, "input": 4}}, ["B -| B"])
    nodes.write_text("B 0\nB 1")
    with pytest.raises(InputError, match=r"nodes:2: .* line 1"):
        read("B B 1", nodes=nodes)


@pytest.mark.parametrize(
    "content",
    [
        ",g1,g2\ng1,0,-1.5\ng2,2,0\n",
        "Weights\ngene;g2;g1\ng1;-1,5;\ng2;;2\n",
        "g1 g2\ng1 0 -1.5\ng2 2 0\n",
        "g1\tg2\n0\t-1.5\n2\t0\n",
        "0.0e+00 -1.5e+00\n2.0e+00 0.0e+00\n",
        workbook(w=[[None, "g1", "g2"], ["g1", 0, -1.5], ["g2", 2, None]]),
    ],
    ids=range(6),
)
def test_matrices(read, content):
    assert wiring(read(content, targets="rows").model) == {("g2", "g1"): -1.5, ("g1", "g2"): 2}
    assert wiring(read(content, targets="columns").model) == {("g1", "g2"): -1.5, ("g2", "g1"): 2}
    with pytest.raises(InputError, match="--targets rows"):
        read(content)


HEADER = ["source", "target", "weight"]
BOOK = workbook(net=[HEADER, ["A", "B", 1]])
BAD = [
    ("A B +\nB A +\nA B -", 3, "two signs: it activates on line 1 and it represses on line 3"),
    ("A B 0.5\nA B 1.5", 2, "two weights: 0.5 on line 1 and 1.5 on line 2"),
    ("A -> B\nB pp C", 2, "the relation 'pp' gives no sign"),
    ("A pp B\nB pd C", 1, "the relation 'pp' gives no sign"),
    ("A B +\nB A", 2, "the sign is missing"),
    ("source,target\nA,B", 1, "no column gives"),
    ("source,target,weight\nA,B,0,5", 2, "more cells than the header"),
    ('source,target,weight\nA,B,"1,500"', 2, "two ways"),
    ("source;target;weight\nA;B;0,5\nB;A;1.200", 3, "unclear"),
    ("source,target,sign,weight\nA,B,+,-2", 2, "negative"),
    ('source,target,sign,note\nA,B,+,"5 inch\nB,A,-,', 2, "never closed"),
    ("Source Target Type\nA B 2\nB A 7", 3, "type codes"),
    ("Source Target Type\nA B 2\nB A -1", 3, "type codes"),
    ("source,target,sign\n2-Sep,B,+", 2, "'2-Sep' is a date"),
    ("source,target,sign\n#N/A,B,+", 2, "spreadsheet's error"),
    ("A : B + ~C\nB : A", 1, "'C' is not declared"),
    ("A : ~(A + B)\nB : A", 1, "before one gene"),
    ("1 2 1\n2 1 -1", None, "--format"),
    ("genes: [A]", None, "already a model file"),
    ("".join(f"A g{n} +\n" for n in range(limits.GENES)), 2000, "more than 2,000 genes"),
    (workbook(net=[HEADER, ["A", datetime.date(2020, 3, 1), 1]]), 2, "is a date"),
    (workbook(net=[HEADER, ["A", "B", "=1+1"]]), 2, "no saved value"),
    (workbook(one=[HEADER], two=[HEADER]), None, "--sheet: one, two"),
    (BOOK[:500], None, "damaged"),
    (rewritten(BOOK, lambda xml: xml + b" " * limits.WORKBOOK_BYTES), None, "unpacks to more than"),
    (rewritten(BOOK, lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml), None, "DOCTYPE"),
]


@pytest.mark.parametrize(("content", "line", "cause"), BAD, ids=[cause for *_, cause in BAD])
def test_bad_files(read, content, line, cause):
    with pytest.raises(InputError) as caught:
        read(content)
    assert cause in caught.value.cause
    assert (caught.value.file[-7:], caught.value.line) == ("net.txt", line)


@pytest.mark.parametrize(
    ("content", "cause"),
    {
        "A B\n1 0\n1 0 1": "3 entries",
        ",A,A\nA,1,1": "repeated",
        ",A\nA,1\nTotal,1": "a sum",
        ",A\nA,1\nB,x": "not a number",
    }.items(),
)
def test_bad_matrices(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content, targets="rows")


def test_a_sparse_sheet_counts_its_empty_cells(read, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_CELLS", 1000)
    with pytest.raises(InputError, match="1,000 cells"):
        read(rewritten(BOOK, lambda xml: xml.replace(b'<row r="2"', b'<row r="999999999999"')))


def test_the_command(cli, tmp_path):
    (tmp_path / "net.sif").write_text("A -> NF-κB\n", "utf-8")
    printed = cli("import", "net.sif", "--ties", "hold", "--property", 'F "NF-κB"')
    expected = build(["A", "NF-κB"], ["A -> NF-κB"], semantics={"ties": "hold"}, property='F "NF-κB"')
    assert loads(printed.out) == expected
    assert "assumed weight 1" in printed.err
    assert "# Assumed weight 1" in printed.out
    assert cli("import", "net.sif", "--json").json["format"] == "sif"
    (tmp_path / "m.yaml").write_text("mine")
    assert cli("import", "net.sif", "-o", "m.yaml").status == 2
    assert (tmp_path / "m.yaml").read_text() == "mine"
    assert cli("import", "net.sif", "-o", "m.yaml", "--force")[:2] == (0, "")
    assert load("m.yaml").edges == expected.edges


def test_from_matrix():
    model = from_matrix(
        np.array([[0, 0.1], [-2, 0]], np.float32), targets="rows", genes=["A", "B"], thresholds=[0.5, 0]
    )
    assert model == build({"A": {"threshold": "1/2"}, "B": {}}, {"B -> A": "1/10", "A -| B": 2})
    assert wiring(from_matrix([[0, Fraction(1, 3)], [0, 0]], targets="columns")) == {
        ("g1", "g2"): Fraction(1, 3)
    }
    for matrix in ([[1, 2]], [[1, 2], [3]], [[np.nan]]):
        with pytest.raises(InputError):
            from_matrix(matrix, targets="rows")


def test_networkx():
    model = build({"A": {"threshold": "1/3", "input": 2}, "B": {}}, {"A -| B": 0.1, "B -? A": -2})
    graph = to_networkx(model)
    assert graph["A"]["B"] == {"sign": -1, "weight": Fraction(-1, 10)}
    assert from_networkx(graph) == model
    assert wiring(from_networkx(nx.DiGraph([(1, 2, {"sign": "inhibits"})]))) == {("1", "2"): -1}
    for bad in (nx.Graph([(1, 2, {"sign": 1})]), nx.DiGraph([(1, 2)]), nx.DiGraph([(1, "1", {"sign": 1})])):
        with pytest.raises(InputError):
            from_networkx(bad)


def test_networkx_with_modules_clamps_and_uniform_weights():
    def model(weight):
        modules = {"B/1": {"gene": "B", "threshold": 1, "input": 1}, "B/2": {"gene": "B"}}
        return build(["A", "B"], {"A -> B/1": weight, "B -| B/2": 1}, modules=modules, clamp={"A": "off"})

    graph = to_networkx(model({"uniform": [1, 3]}))
    assert from_networkx(graph) == model(3)
    for edge, cause in ((("A", "B"), "has modules"), (("B/1", "A"), "no edge out of it")):
        (bad := graph.copy()).add_edge(*edge, sign=1)
        with pytest.raises(InputError, match=cause):
            from_networkx(bad)
