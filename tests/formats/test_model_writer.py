"""Writing a model, and the schema and the completion that help people write one."""

import json

import corpus
import jsonschema
import pytest
import yaml
from hypothesis import example, given
from hypothesis import strategies as st

from exactrob import InputError, build, loads
from exactrob.formats.model_writer import commented, dumps
from exactrob.logic.parser import quote

AWKWARD = [
    "NO",
    "on",
    "null",
    "~",
    "X",
    "true",
    "1e3",
    "14-3-3",
    "NF-κB",
    "<<",
    "a",
    "a -> a",
    '"a"',
    "“a”",
    "a #1",
]
names = st.sampled_from(AWKWARD) | st.text("a1 ->|?\"'\\:,#[]{}!&*“”→κ𝛽`", min_size=1, max_size=6).filter(
    str.strip
)
sizes = st.fractions(0, 100) | st.sampled_from(["1e1000", "1e-1000", f"{3**2000}/{7**1100}"])
chances = st.fractions(0, 1)
sites = st.fixed_dictionaries({}, optional={"max": sizes, "length": st.integers(0, 9), "beta": chances})
listed = st.lists(sizes, min_size=1, max_size=3) | sizes.map(lambda size: {size: "1/3", 101: "2/3"})
weights = sizes | sites | st.fixed_dictionaries({"values": listed})
prose = st.text(st.characters(exclude_categories=["Cs"]), max_size=8)


@st.composite
def models(draw):
    first, *genes = draw(st.lists(names.map(str.strip), min_size=2, max_size=5, unique=True))
    gene = st.sampled_from(genes)
    states = st.lists(gene, unique=True)
    formulas = gene.map(lambda name: f"!{quote(name)}\n  | {quote(name, always=True)}")
    edges = {
        f"{quote(source, always=True)} {draw(st.sampled_from(['->', '-|', '-?']))} {quote(target, always=True)}": weight
        for (source, target), weight in draw(
            st.dictionaries(st.tuples(gene, gene), weights, max_size=5)
        ).items()
    }
    keys = {
        "name": prose,
        "description": prose,
        "defaults": st.fixed_dictionaries({"input": sites, "weight": sites}),
        "mutation": st.sampled_from(
            [{"beta": "1/3", "edge_length": 0}, {"rate": "1e-9", "generations": 10**9}]
        ),
        "semantics": st.just({"ties": "on", "states": "-1/+1"}),
        "define": st.fixed_dictionaries({first: states | formulas}),
        "initial": states | formulas | gene,
        "over": st.just("mean"),
        "property": states | formulas | gene,
    }
    settings = {name: {"threshold": draw(st.fractions(-9, 9)), "input": draw(weights)} for name in genes}
    return build(settings, edges, **draw(st.fixed_dictionaries({}, optional=keys)))


@given(models(), prose)
@example(build(["'" * 200, "𝛽" * 200], ["'" * 200 + " -> " + "𝛽" * 200, "𝛽" * 200 + " -| " + "𝛽" * 200]), "")
def test_a_written_model_reads_back_equal(model, note):
    assert loads(dumps(model).encode()) == model
    assert loads(commented(model, [note]).encode()) == model


@pytest.fixture
def schema(cli):
    data = cli("schema").json
    jsonschema.Draft7Validator.check_schema(data)
    return jsonschema.Draft7Validator(data)


def test_the_schema_admits_real_models(schema):
    for name in corpus.EXPECTED:
        for text in (corpus.path(name).read_text("utf-8"), dumps(corpus.model(name))):
            schema.validate(
                json.loads(json.dumps(yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))))
            )


@pytest.mark.parametrize(
    "keys",
    [
        {"genes": []},
        {"genes": {"A": {"treshold": 1}}},
        {"genes": {"A": {"input": "high"}}},
        {"genes": {"A": {"input": {"max": 1, "values": [1]}}}},
        {"edges": ["A to A"]},
        {"mutation": {"beta": 2}},
        {"mutation": {"rate": 0.1}},
        {"mutation": {"edge_length": 10_001}},
        {"semantics": {"ties": "up"}},
        {"propety": "A"},
    ],
)
def test_the_schema_refuses_what_the_reader_refuses(schema, keys):
    data = {"genes": ["A"]} | keys
    assert not schema.is_valid(data)
    with pytest.raises(InputError):
        build(**data)


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_completion_scripts_call_back(cli, shell):
    assert f"_EXACTROB_COMPLETE={shell}_complete" in cli("completion", shell).out


@pytest.mark.parametrize(
    ("typed", "offer"), {"imp": "import", "mi.yaml --exa": "--exact", "show m --ties h": "hold"}.items()
)
def test_completion(cli, capsys, monkeypatch, typed, offer):
    monkeypatch.setenv("_EXACTROB_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", f"exactrob {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    with pytest.raises(SystemExit):
        cli()
    assert f"plain,{offer}" in capsys.readouterr().out.split()
