"""Random networks, written in every dialect and read back, and exported for another tool."""

import itertools
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st
from importing import follows, imported, subsets, turns_on, weights

from exactrob import InputError, InputWarning, build
from exactrob.formats.exporters import export

PLAIN_NAMES = ["A", "p53", "NO", "Target", "Factor", "x_1", "v3", "E", "Rule", "t"]
NAMES = [*PLAIN_NAMES, "miR-200", "14-3-3", "NF-κB", "Cdk4/6", "Cdk4"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("round-trips")


def trees(names):
    """A name, or an operator and its arguments."""
    return st.recursive(
        st.sampled_from(names),
        lambda parts: (
            st.tuples(st.just("not"), parts) | st.tuples(st.sampled_from(["and", "or"]), parts, parts)
        ),
        max_leaves=6,
    )


def holds(tree, on):
    if isinstance(tree, str):
        return tree in on
    values = [holds(part, on) for part in tree[1:]]
    return {"not": not values[0], "and": all(values), "or": any(values)}[tree[0]]


def infix(tree, spellings="! & |", outer="or"):
    """With only the brackets that the usual precedence needs."""
    if isinstance(tree, str):
        return tree
    word = dict(zip(("not", "and", "or"), spellings.split(), strict=True))[tree[0]]
    parts = [infix(part, spellings, tree[0]) for part in tree[1:]]
    if tree[0] == "not":
        return word + " " * word.isalpha() + parts[0]
    text = f" {word} ".join(parts)
    return text if outer in ("or", tree[0]) else f"({text})"


def calls(tree):
    if isinstance(tree, str):
        return tree
    form = {"not": "sumlt({}, 1)", "and": "maj({})", "or": "any({})"}[tree[0]]
    return form.format(", ".join(map(calls, tree[1:])))


def mathml(tree, ids):
    if isinstance(tree, str):
        return f"<apply><geq/><ci>{ids[tree]}</ci><cn>1</cn></apply>"
    return f"<apply><{tree[0]}/>{''.join(mathml(part, ids) for part in tree[1:])}</apply>"


def sbml(rules):
    ids = {gene: f"s{n}" for n, gene in enumerate(rules)}
    species = "".join(f'<qualitativeSpecies id="{ids[gene]}" name="{gene}"/>' for gene in rules)
    transitions = "".join(
        f'<transition><listOfOutputs><output qualitativeSpecies="{ids[gene]}"/></listOfOutputs>'
        '<listOfFunctionTerms><defaultTerm resultLevel="1"/><functionTerm resultLevel="0">'
        f"<math>{mathml(('not', tree), ids)}</math></functionTerm></listOfFunctionTerms></transition>"
        for gene, tree in rules.items()
    )
    return (
        f"<sbml><model><listOfQualitativeSpecies>{species}</listOfQualitativeSpecies>"
        f"<listOfTransitions>{transitions}</listOfTransitions></model></sbml>"
    )


def lines(header, form, write=infix):
    return lambda rules: header + "\n".join(form.format(gene, write(tree)) for gene, tree in rules.items())


RULE_DIALECTS = {
    "net.bnet": lines("", "{}, {}"),
    "boolnet": lines("targets, factors, probabilities\n", "{}, {}, 1", calls),
    "booleannet": lines("#BOOLEAN RULES\n", "1: {}* = {}", lambda tree: infix(tree, "not and or")),
    "net.boolfunctions": lines("", "{}: {}"),
    "equations": lines("", "{} = {}", lambda tree: infix(tree, "NOT AND OR")),
    "table": lines("Score\tNode\tBoolean function\n", "0.5\t{}\t{}", lambda tree: infix(tree, "~ && ||")),
    "aeon": lines("", "${}: {}"),
    "maboss": lines("", "Node {} {{\n logic = {};\n rate_up = @logic ? $u : 0;\n}}"),
    "sbml": sbml,
}


@st.composite
def rule_sets(draw):
    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=4, unique=True))
    return {name: draw(trees(names)) for name in names}


@given(rule_sets(), st.sampled_from(["0/1", "-1/+1"]), st.sampled_from(["off", "on", "hold"]))
def test_rules_in_every_dialect(folder, rules, states, ties):
    functions = {gene: lambda on, tree=tree: holds(tree, on) for gene, tree in rules.items()}
    for name, write in RULE_DIALECTS.items():
        model = imported(folder, write(rules), name, states=states, ties=ties).model
        assert model.gene_names == tuple(rules), name
        assert follows(model, functions), name


def rows(header, form, words, footer=""):
    def write(edges):
        return (
            header
            + "".join(form.format(s=s, t=t, r=words[sign < 0]) + "\n" for (s, t), sign in edges.items())
            + footer
        )

    return write


EDGE_DIALECTS = {
    "racipe": rows("Source Target Type\n", "{s} {t} {r}", "12"),
    "sif": rows("", "{s}\t{r}\t{t}", ("activates", "inhibits")),
    "arrows": rows("", "{s} {r} {t}", ("->", "-|")),
    "target first": rows("Gene;Regulated by;Effect\n", "{t};{s};{r}", "+-"),
    "cytoscape": rows("SUID,interaction,name\n", '7,{r},"{s} ({r}) {t}"', ("1", "-1")),
    "signor": rows(
        "ENTITYA\tENTITYB\tEFFECT\tSCORE\n", "{s}\t{t}\t{r}-regulates activity\t0.3", ("up", "down")
    ),
    "omnipath": rows(
        "source\ttarget\tsource_genesymbol\ttarget_genesymbol\tis_stimulation\tis_inhibition\n",
        "P1\tP2\t{s}\t{t}\t{r}",
        ("True\tFalse", "0\t1"),
    ),
    "trrust": rows("", "{s}\t{t}\t{r}\t1234567;7654321", ("Activation", "Repression")),
    "dot": rows("digraph {\n", '"{s}" -> "{t}" [arrowhead={r}];', ("normal", "tee"), "}"),
}


@given(
    st.dictionaries(
        st.tuples(*[st.sampled_from(NAMES)] * 2), st.sampled_from([1, -1]), min_size=1, max_size=6
    )
)
def test_edges_in_every_dialect(folder, edges):
    wanted = {f"{s} {'->' if sign > 0 else '-|'} {t}": 1 for (s, t), sign in edges.items()}
    for name, write in EDGE_DIALECTS.items():
        model = imported(folder, write(edges), name).model
        assert (weights(model), set(model.gene_names)) == (wanted, set(itertools.chain(*edges))), name


@st.composite
def models(draw):
    names = draw(st.lists(st.sampled_from(PLAIN_NAMES), min_size=1, max_size=4, unique=True))
    numbers = st.sampled_from([0, 1, 2, "1/2", "2/3"])
    unit = st.fixed_dictionaries({"threshold": numbers | st.just(-1), "input": numbers})
    modules = {f"m{n}": draw(unit) | {"gene": names[0]} for n in range(draw(st.integers(0, 2)))}
    genes = {name: {} if modules and name == names[0] else draw(unit) for name in names}
    targets = [*modules, *names[bool(modules) :]]
    laws = st.tuples(st.sampled_from(["->", "-|"]), numbers | st.just({"uniform": [0, 2]}))
    laws |= st.just(("-?", {"values": [-1, 1]}))
    wiring = draw(st.dictionaries(st.tuples(st.sampled_from(names), st.sampled_from(targets)), laws))
    return build(
        genes,
        {f"{source} {arrow} {target}": law for (source, target), (arrow, law) in wiring.items()},
        modules=modules,
        clamp=draw(st.dictionaries(st.sampled_from(names), st.sampled_from(["on", "off"]), max_size=1)),
        semantics={
            "ties": draw(st.sampled_from(["off", "on", "hold"])),
            "states": draw(st.sampled_from(["0/1", "-1/+1"])),
        },
    )


@given(models(), st.sampled_from(["bnet", "sbml"]))
def test_an_export_has_the_same_dynamics_here_and_in_aeon(folder, model, format):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "a clamped gene")
        text = export(model, format)
    rules = {gene: lambda on, gene=gene: turns_on(model, gene, on) for gene in model.gene_names}
    assert follows(imported(folder, text).model, rules)
    aeon = pytest.importorskip("biodivine_aeon")
    network = getattr(aeon.BooleanNetwork, f"from_{format}")(text)
    for gene, rule in rules.items():
        function = network.get_update_function(gene).as_expression()
        for on in subsets(model.gene_names):
            assert function({name: name in on for name in model.gene_names}) == rule(on)


def test_names_that_a_format_cannot_hold(tmp_path):
    names = ["NF-κB", "NF_kappaB", "14-3-3", "not", 'a<"b"&', "true"]
    model = build(names, [f"{source} -> {target}" for source, target in itertools.pairwise(names)])
    with pytest.warns(InputWarning, match="NF-κB is NF_kappaB_2, 14-3-3 is g_14_3_3, not is not_"):
        bnet = export(model, "bnet")
    with pytest.warns(InputWarning, match="no SBML ids"):
        xml = export(model, "sbml")
    assert imported(tmp_path, xml).model.gene_names == model.gene_names
    back = imported(tmp_path, bnet).model
    assert [(edge.source, edge.target) for edge in back.edges] == list(itertools.pairwise(back.gene_names))
    aeon = pytest.importorskip("biodivine_aeon")
    for network in (aeon.BooleanNetwork.from_bnet(bnet), aeon.BooleanNetwork.from_sbml(xml)):
        assert (network.variable_count(), network.regulation_count()) == (6, 5)


def test_a_rule_with_too_many_terms_is_refused():
    genes = {f"g{n}": {"threshold": 11} for n in range(24)}
    with pytest.raises(InputError, match=r"rule of 'g0' cannot be written: .* terms"):
        export(build(genes, [f"{gene} -> g0" for gene in genes]), "bnet")
