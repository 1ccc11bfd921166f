"""The model file: what it means, how people save it, and what they are told when it is wrong."""

import io
import json
import sys
from fractions import Fraction
from pathlib import Path

import pytest
import yaml

from exactrob import InputError, build, loads
from exactrob.base import limits
from exactrob.base.rationals import rational
from exactrob.formats.text import InputWarning
from exactrob.model.weights import Drift, Site, Values

CLEAN = """\
genes:
  Y: {threshold: -0.6, input: 4}
  Zé:
    threshold: 0.25
    input: {max: 4, length: 8}
edges:
  Y -| Zé: 6.5
  Zé -> Zé: {max: 3/2, beta: 0.1}
  Zé -? Y: {values: [-1, 0, 1]}
semantics: {ties: hold}
initial: "true"
property: '!Y -> G Zé'
"""


@pytest.fixture(params=["libyaml", "pure Python"])
def _either_parser(request, monkeypatch):
    if request.param != "libyaml":
        monkeypatch.delattr(yaml, "CBaseLoader", raising=False)


def test_numbers_and_weights_are_exact():
    model = loads(CLEAN)
    assert [gene.threshold for gene in model.genes] == [Fraction(-3, 5), Fraction(1, 4)]
    assert [(edge.sign, edge.weight) for edge in model.edges] == [
        (-1, Site(Fraction(13, 2))),
        (1, Site(Fraction(3, 2), None, Fraction(1, 10))),
        (0, Values((-1, 0, 1), (Fraction(1, 3),) * 3)),
    ]
    assert model.space_size == 13 * 9 * 5 * 5 * 3


@pytest.mark.parametrize(
    ("text", "value"),
    {
        ".5": "1/2",
        "1e-3": "1/1000",
        "2/3": "2/3",
        "−1.5E2": "-150",
        "+6.": "6",
        "0,125": "1/8",
        "010": "10",
    }.items(),
)
def test_spellings_of_a_number(text, value):
    assert rational(text) == Fraction(value)


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace("  ", "\t").replace(": ", ":\t"),
    "one tab among spaces": CLEAN.replace("    threshold", "\tthreshold"),
    "odd spaces": CLEAN.replace(" ", "\xa0").replace("Y", "Y\u200b").replace("\n", "  \n\n"),
    "capitals": CLEAN.replace("genes", "Genes").replace("max", "MAX").replace("ties: hold", "Ties: Hold"),
    "curly quotes": CLEAN.replace('"true"', "“true”").replace("'!Y -> G Zé'", "‘!Y -> G Zé’"),
    "typography": CLEAN.replace("-0.6", "−0.6")
    .replace("Zé -> Zé", "Zé → Zé")
    .replace("-|", "⊣")
    .replace("-?", "–?"),
    "decimal commas": CLEAN.replace("0.", "0,").replace("6.5", "6,5"),
    "Markdown": f"```yaml\n{CLEAN}```\n",
    "document marks": f"---\n{CLEAN}---\n",
}


@pytest.mark.usefixtures("_either_parser")
@pytest.mark.parametrize("how", SAVED)
def test_files_as_people_save_them(how):
    assert loads(SAVED[how]) == loads(CLEAN)


def test_a_guessed_code_page_is_said(cli, tmp_path):
    with pytest.warns(InputWarning, match="Windows-1252"):
        assert loads(CLEAN.encode("cp1252")) == loads(CLEAN)
    (tmp_path / "m.yaml").write_bytes("genes: [Zé, 2-Sep]".encode("cp1252"))
    outcome = cli("show", "m.yaml")
    assert outcome.status == 0
    assert "m.yaml: line 1 is not UTF-8" in outcome.err
    assert "'2-Sep' is a date" in outcome.err


@pytest.mark.usefixtures("_either_parser")
@pytest.mark.parametrize("style", [{"indent": "\t"}, {"separators": (",", ":")}])
def test_json(style):
    data = {
        "genes": {"𝛽": None, "A": {"threshold": 1e-7}},
        "edges": ["A -? 𝛽"],
        "initial": True,
        "property": None,
    }
    model = loads(json.dumps(data | {"semantics": {"ties": False}}, **style))
    assert model == build({"𝛽": {}, "A": {"threshold": "1e-7"}}, ["A -? 𝛽"], initial="true")


@pytest.mark.usefixtures("_either_parser")
@pytest.mark.parametrize("edges", ["[A -? B, B -| A]", "{A -? B: 1, B -| A: 1}", '[A-?B, \'"B" -| "A"\']'])
def test_edges_in_flow_style(edges):
    assert [edge.name for edge in loads(f"genes: [A, B]\nedges: {edges}").edges] == ["A -? B", "B -| A"]


@pytest.mark.parametrize(
    "name", ["NO", "on", "null", "~", "X", "1e3", "010", "14-3-3", "NF-κB", "cdk-2/cyclinE"]
)
def test_names_are_text(name):
    model = loads(f'genes: [{name}]\nedges: [{name} -> {name}]\ninitial: [{name}]\nproperty: F G "{name}"')
    plain = loads("genes: [A]\ninitial: A\nproperty: F G A")
    assert model.gene_names == (name,)
    assert (model.formula, model.initial_formula) == (plain.formula, plain.initial_formula)


def test_the_manuals_example():
    manual = (Path(__file__).parents[2] / "docs" / "model-file.md").read_text("utf-8")
    assert loads(manual.split("```yaml")[1].split("```")[0]).space_size == 13 * 9 * 5 * 5 * 3


def test_aliases_and_merge_keys():
    model = loads("genes:\n  A: &a {threshold: 1, input: 2}\n  B: *a\n  C: {<<: *a, input: 3}")
    assert [(gene.threshold, gene.input.max) for gene in model.genes] == [(1, 2), (1, 2), (1, 3)]


def test_a_flag_replaces_file_wide_settings_but_not_a_weights_own():
    model = loads(
        "genes: {A: {input: 1}, B: {input: {max: 1, length: 2, beta: 1/5}}}\nedges: [A -> B]\n"
        "defaults: {weight: {max: 3, length: 7, beta: 1/7}}\nmutation: {rate: 1/10, generations: 3}"
    )
    drift = Drift(Fraction(1, 10), 3)

    def laws(**flags):
        return [(weight.length, weight.beta) for weight in model.override(**flags).weights]

    assert laws() == [(12, drift), (2, Fraction(1, 5)), (7, Fraction(1, 7))]
    assert laws(beta="1/2", input_length=5, edge_length=6) == [(5, 0.5), (2, Fraction(1, 5)), (6, 0.5)]
    assert laws(generations=9)[0] == (12, Drift(drift.rate, 9))


@pytest.mark.parametrize(
    ("text", "meaning"),
    {"[A]": ("A",), "[]": (), ' [ A , "b, c" ] ': ("A", "b, c"), "[] A": "[] A", "[Ca]": "[Ca]"}.items(),
)
def test_a_state_on_the_command_line(text, meaning):
    assert build(["A", "b, c", "[Ca]"]).override(property=text).property == meaning


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--beta", "2"], "beta must be between 0 and 1"),
        (["--beta", "1/2", "--rate", "0.1"], "not both"),
        (["--rate", "0.1"], "go together"),
        (["--edge-length", "2.5"], "whole number"),
        (["--ties", "up"], "off or on or hold"),
        (["--property", "F YY"], "--property: unknown name 'YY'; did you mean 'Y'?"),
        (["--initial", "Y & !Y"], "admits no state"),
    ],
)
def test_bad_flags(cli, flags, cause):
    outcome = cli("show", "mi.yaml", *flags)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err


HEAD = "genes: [Cdc25, Wee1]\n"
BOMB = "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
BAD = [
    (HEAD + "edges:\n  Cdc25 -> Wee: 1", 3, "unknown gene 'Wee'; did you mean 'Wee1'?"),
    (HEAD + "proprety: F Wee1", 2, "unknown key 'proprety' in the model; did you mean 'property'?"),
    (HEAD + "edges:\n- Wee1 -> Wee1\n- Wee1 -| Wee1", 4, "is repeated (first on line 3)"),
    (HEAD + "over: all\nover: some", 3, "'over' is repeated (first on line 2)"),
    (HEAD + "over: all\nOver: some", 3, "is repeated"),
    ("genes:\n- A\n- A", 3, "the gene 'A' is repeated"),
    (HEAD + "edges: [Wee1 => Wee1]", 2, "is not an edge"),
    ("genes: [a, a -> b, b -> c, c]\nedges: [a -> b -> c]", 2, "more than one edge"),
    (HEAD + "property: >\n  F Wee1 &\n  G cdc25", 4, "unknown name 'cdc25'; did you mean 'Cdc25'?"),
    (HEAD + "property: F (Wee1", 2, "never closed"),
    (HEAD + "property: !Wee1", 2, "for a tag"),
    (HEAD + "property: ! Wee1", 2, "for a tag"),
    (HEAD + "property: !Wee1 & Cdc25", 2, "for a tag"),
    (HEAD + "property:\n  !!Wee1 U Cdc25", 3, "for a tag"),
    (HEAD + "property: & Wee1", 2, "single quotes"),
    (HEAD + "property: [] Wee1", 2, "single quotes"),
    (HEAD + 'property: "Wee1" & Cdc25', 2, "single quotes"),
    ("genes: ['a #1']\nproperty: F \"a #1\"", 2, "starts a comment"),
    ("genes: [“a, b”]", 1, "curly quotes"),
    (HEAD + "mutation:\n  edge_length: 3\n  beta: 1.5", 4, "beta must be between 0 and 1"),
    (HEAD + "mutation: {beta: 1/2, rate: 0.1}", 2, "not both"),
    (HEAD + "initial: Wee1 & !Wee1", 2, "admits no state"),
    (HEAD + "initial: F Wee1", 2, "cannot use F"),
    (HEAD + "define:\n  Wee1: Cdc25", 3, "already the name of a gene"),
    (HEAD + "define:\n  a: b\n  b: Wee1", 3, "unknown name 'b'"),
    (HEAD + "edges: {Wee1 -> Wee1: -1}", 2, "needs the arrow '-?'"),
    (HEAD + "edges: {Wee1 -? Wee1: {values: {0: 0.5, 1: 0.4}}}", 2, "sum to 0.9"),
    (HEAD + "edges: {Wee1 -? Wee1: {values: [0,5, 1,5]}}", 2, "decimal commas"),
    ("genes: {A: {input: 1,500}}", 1, "write 1.500 or 1500"),
    ("genes: {A: {input: .inf}}", 1, "not a number"),
    ("genes: {A: {input: 1/0}}", 1, "divides by zero"),
    ("genes: {A: {input:4}}", 1, "space after the colon"),
    ("genes: [A\n  B]", 1, "runs on into the next line"),
    ("\nOur model\n" + HEAD, 2, "if it is a title"),
    ("genes: A, B", 1, "must be a list"),
    ("A B 1\nB A 2", 1, "exactrob import"),
    (HEAD + "---\n" + HEAD, 3, "second YAML document"),
    (HEAD + "name: a\0b", 2, "control character"),
    (HEAD + "name: é\udcff", 2, "mixes encodings"),
    ("genes: &a [*a]", 1, "no anchor"),
    ("a0: &a0 [x]\n" + BOMB, 18, "aliases expanded"),
    ("genes: " + "[" * 100 + "]" * 100, 1, "nested more than"),
    (f"genes: {list(range(limits.GENES + 1))}", 1, "the limit is 2,000"),
    (f"genes: [{'a' * 201}]", 1, "more than 200 characters"),
    ("genes: {A: {input: 1e999999999}}", 1, "exponent"),
    (f"genes: {{A: {{input: {'9' * 5000}}}}}", 1, "digits"),
    ("genes: {A: {input: 1e1000/1e-1000}}", 1, "digits"),
    ("genes: {A: {input: {length: 10001}}}", 1, "from 0 to 10,000"),
    (HEAD + "property: " + "X " * 2000 + "Wee1", 2, "nested more than"),
    (HEAD + "define:\n" + "".join(f"  d{n}: Wee1\n" for n in range(1001)), 1003, "definitions"),
]


@pytest.mark.parametrize(("text", "line", "cause"), BAD, ids=[cause for *_, cause in BAD])
def test_bad_input_gets_file_line_and_cause(cli, tmp_path, text, line, cause):
    (tmp_path / "m.yaml").write_bytes(text.encode(errors="surrogateescape"))
    outcome = cli("m.yaml", "--exact")
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert outcome.err.startswith(f"exactrob: m.yaml:{line}: ")
    assert cause in outcome.err


def test_a_missing_file_gets_the_nearest_name(cli, tmp_path):
    (tmp_path / "yeast.yaml").touch()
    assert cli("show", "yaest.yaml") == (
        2,
        "",
        "exactrob: yaest.yaml: there is no such file; did you mean 'yeast.yaml'?\n",
    )
    assert cli("show", "yeast.yaml") == (2, "", "exactrob: yeast.yaml: the file is empty\n")
    assert "cannot read" in cli("show", ".").err


class Endless(io.RawIOBase):
    def readable(self):
        return True

    def readinto(self, buffer):
        return len(buffer)


@pytest.mark.parametrize("command", ["show", "import"])
def test_endless_input_is_refused(cli, monkeypatch, command):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(Endless())))
    assert cli(command, "-") == (
        2,
        "",
        "exactrob: <stdin>: the file is larger than 16 MB, which is the limit\n",
    )


def test_data_from_code_is_limited_too(monkeypatch):
    monkeypatch.setattr(limits, "YAML_VALUES", 100)
    monkeypatch.setattr(limits, "EDGES", 1)
    for keys, cause in (
        ({"genes": range(10**12)}, "values"),
        ({"genes": {"A": {"input": 10**5000}}}, "digits"),
        ({"genes": ["A", "B"], "edges": ["A -> B", "B -> A"]}, "2 edges"),
    ):
        with pytest.raises(InputError, match=cause):
            build(**keys)
