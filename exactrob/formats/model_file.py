"""The model file: from its tree to a checked Model. docs/model-file.md is its manual."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from exactrob.base import limits
from exactrob.base.errors import InputError
from exactrob.formats import tree
from exactrob.formats.edge_entry import read_edge
from exactrob.formats.names import checked_name, spreadsheet_damage
from exactrob.formats.text import decode, located, warn
from exactrob.formats.tree import Node
from exactrob.formats.weight_entry import check_sign, read_number, read_weight
from exactrob.formats.yaml_tree import from_yaml
from exactrob.model import overrides
from exactrob.model.language import Expression, Names
from exactrob.model.network import Edge, Gene, Model, Module
from exactrob.model.weights import Law, Mutation, Site

_KEYS = (
    *("name", "description", "genes", "modules", "edges", "defaults", "mutation", "semantics"),
    *("define", "clamp", "initial", "over", "runs", "property", "keeps"),
)


def loads(text: str | bytes, *, file: str | None = None) -> Model:
    """Read a model from the text of a model file. `file` names it in messages."""
    with located(file):
        return _model(from_yaml(decode(text, warn)), file)


def build(
    genes: Sequence[str] | Mapping[str, Any], edges: Sequence[str] | Mapping[str, Any] = (), **keys: Any
) -> Model:
    """Make a model in code, from the keys of the model file as Python data."""
    given = {key: value for key, value in keys.items() if value is not None}
    with located():
        return _model(tree.from_data({"genes": genes, "edges": edges, **given}), None)


def _model(root: Node, file: str | None) -> Model:
    if not isinstance(root.value, dict):
        raise root.error(
            "this is not a model file, which has 'genes:'; load and 'exactrob import' read other formats"
        )
    top = root.fields("the model", _KEYS)
    if "genes" not in top:
        raise root.error("the model has no 'genes'")

    def section(key: str, known: Sequence[str]) -> dict[str, Node]:
        return top[key].fields(f"'{key}'", known) if key in top else {}

    defaults = section("defaults", ("threshold", "input", "weight"))
    threshold = (
        read_number(defaults["threshold"], "the threshold") if "threshold" in defaults else Fraction(0)
    )
    default_input = read_weight(defaults.get("input"), Site(Fraction(0)))
    default_weight = read_weight(defaults.get("weight"), Site(Fraction(1)))
    mutation = _mutation(section("mutation", ("beta", "rate", "generations", "input_length", "edge_length")))
    mutation, default_input = _make_file_wide(mutation, default_input, "input")
    mutation, default_weight = _make_file_wide(mutation, default_weight, "edge")

    genes, with_own = _genes(top["genes"], threshold, default_input)
    names = Names([gene.name for gene in genes])
    modules = _modules(top["modules"], names, with_own, threshold, default_input) if "modules" in top else ()
    modular = {module.gene for module in modules}
    genes = tuple(Gene(g.name, Fraction(0), Site(Fraction(0))) if g.name in modular else g for g in genes)
    edges = _edges(top["edges"], names, modules, default_weight) if "edges" in top else ()
    settings: dict[str, Any] = {"define": _definitions(top["define"], names) if "define" in top else ()}
    for key, node in (top | section("semantics", ("ties", "states", "update"))).items():
        with node.blame():
            if key == "clamp":
                settings[key] = _clamps(node, names)
            elif key in overrides.CHOICES and not (key == "keeps" and node.null):
                settings[key] = overrides.choice(key, node.text(f"'{key}'"))
            elif key in ("name", "description") and not node.null:
                settings[key] = node.text(f"'{key}'")
            elif key in ("initial", "property") and not _json_null(node, names):
                settings[key] = _expression(node, f"'{key}'", names)
                (names.read_initial if key == "initial" else names.read)(settings[key])
    if "keeps" in settings and "property" in settings:
        raise top["keeps"].error("'keeps' stands in place of 'property'; give one of them")
    return Model(genes, edges, mutation, file=file, modules=modules, **settings)


def _json_null(node: Node, names: Names) -> bool:
    return node.plain and node.value == "null" and "null" not in names.atoms


def _mutation(fields: dict[str, Node]) -> Mutation:
    mutation = Mutation()
    for group in (("beta", "rate", "generations"), ("input_length",), ("edge_length",)):
        given = {key: fields[key].text(f"'{key}'") for key in group if key in fields}
        try:
            mutation = overrides.mutation(mutation, **given)
        except InputError as error:
            named = (
                key
                for key, text in given.items()
                if error.cause.startswith(key) or f"'{text}'" in error.cause
            )
            raise fields[next(named, next(iter(given)))].error(error.cause) from None
    return mutation


def _make_file_wide(mutation: Mutation, default: Law, kind: str) -> tuple[Mutation, Law]:
    """Move a default's length and beta to the file-wide settings, where an override replaces them."""
    if not isinstance(default, Site):
        return mutation, default
    moved: dict[str, Any] = {f"{kind}_length": default.length, f"{kind}_beta": default.beta}
    given = {key: value for key, value in moved.items() if value is not None}
    return dataclasses.replace(mutation, **given), Site(default.max)


def _entries(node: Node, what: str, most: int) -> list[tuple[Node, Node | None]]:
    """A map, or a list whose items are names or small maps."""
    if isinstance(node.value, str) and not node.null:
        raise node.error(f"'{what}' must be a list in [ ], or a map with one entry on each line")
    entries: list[tuple[Node, Node | None]] = []
    for item in node.value if isinstance(node.value, list) else [node]:
        if item is not node and isinstance(item.value, str):
            entries.append((item, None))
        else:
            entries += item.pairs(f"each of the {what}")
    if len(entries) > most:
        raise node.error(f"there are {len(entries):,} {what}; the limit is {most:,}")
    return entries


def _name(node: Node, what: str) -> str:
    if node.plain and node.source:
        raise node.error(f"{what} runs on into the next line; check the commas and the indentation")
    with node.blame():
        return checked_name(node.text(what), what)


def _genes(node: Node, threshold: Fraction, default_input: Law) -> tuple[tuple[Gene, ...], set[str]]:
    """The genes, and the names of those that state a threshold or an input."""
    genes, with_own = [], set()
    seen: dict[str, Node] = {}
    entries = _entries(node, "genes", limits.GENES)
    if not entries:
        raise node.error("the model has no genes")
    for key, value in entries:
        name = _name(key, "a gene's name")
        if name in seen:
            raise tree.repeated(f"the gene '{name}'", seen[name], key)
        seen[name] = key
        if damage := spreadsheet_damage(name):
            warn(damage)
        fields = value.fields(f"the gene '{name}'", ("threshold", "input")) if value else {}
        genes.append(Gene(name, *_unit(fields, key, threshold, default_input)))
        if fields:
            with_own.add(name)
    return tuple(genes), with_own


def _unit(
    fields: dict[str, Node], key: Node, threshold: Fraction, default_input: Law
) -> tuple[Fraction, Law]:
    own = read_number(fields["threshold"], "the threshold") if "threshold" in fields else threshold
    weight = read_weight(fields.get("input"), default_input)
    check_sign(weight, fields.get("input", key), "an input cannot be negative; raise the threshold instead")
    return own, weight


def _modules(
    node: Node, names: Names, with_own: set[str], threshold: Fraction, default_input: Law
) -> tuple[Module, ...]:
    modules: dict[str, tuple[Node, Module]] = {}
    for key, value in _entries(node, "modules", limits.MODULES):
        name = _name(key, "a module's name")
        if name in modules:
            raise tree.repeated(f"the module '{name}'", modules[name][0], key)
        if name in names.genes:
            raise key.error(f"'{name}' is already the name of a gene")
        fields = value.fields(f"the module '{name}'", ("gene", "threshold", "input")) if value else {}
        if "gene" not in fields:
            raise key.error(f"the module '{name}' needs a 'gene'")
        with fields["gene"].blame():
            names.gene(gene := _name(fields["gene"], "a gene's name"))
        if gene in with_own:
            raise key.error(f"the gene '{gene}' has modules, so it can have no threshold or input of its own")
        modules[name] = key, Module(name, gene, *_unit(fields, key, threshold, default_input))
    return tuple(module for _, module in modules.values())


def _clamps(node: Node, names: Names) -> tuple[tuple[str, bool], ...]:
    held: dict[str, bool] = {}
    for key, value in node.pairs("'clamp'"):
        if (name := _name(key, "a gene's name")) in held:
            raise key.error(f"'{name}' is repeated")
        with key.blame():
            held |= overrides.clamps({name: value.text("a clamp")}, names)
    return tuple(held.items())


def _edges(node: Node, names: Names, modules: Sequence[Module], default_weight: Law) -> tuple[Edge, ...]:
    edges, ends = [], Names([*names.genes, *(module.name for module in modules)])
    a_module_of = {module.gene: module.name for module in reversed(modules)}
    seen: dict[tuple[str, str], Node] = {}
    for key, value in _entries(node, "edges", limits.EDGES):
        with key.blame():
            source, sign, target = read_edge(key.text("an edge"), ends)
        if source not in names.genes:
            raise key.error(f"the module '{source}' has no state, so it cannot regulate; name its gene")
        if target in a_module_of:
            raise key.error(
                f"the gene '{target}' has modules, so an edge goes to one, such as '{a_module_of[target]}'"
            )
        if (source, target) in seen:
            raise tree.repeated(f"the edge from '{source}' to '{target}'", seen[source, target], key)
        seen[source, target] = key
        weight = read_weight(value, default_weight)
        if sign:
            check_sign(weight, key, "a negative weight needs the arrow '-?'; to repress, use '-|'")
        edges.append(Edge(source, target, sign, weight))
    return tuple(edges)


def _definitions(node: Node, names: Names) -> tuple[tuple[str, Expression], ...]:
    definitions: dict[str, Expression] = {}
    for key, value in node.pairs("'define'"):
        name = _name(key, "a defined name")
        if len(definitions) == limits.DEFINITIONS:
            raise key.error(f"there are more than {limits.DEFINITIONS:,} definitions, which is the limit")
        if name in definitions:
            raise key.error(f"'{name}' is repeated")
        definitions[name] = _expression(value, f"'{name}'", names)
        with value.blame():
            names.define(name, definitions[name])
    return tuple(definitions.items())


def _expression(node: Node, what: str, names: Names) -> Expression:
    if not isinstance(node.value, list):
        return node.text(what).strip()
    state = tuple(_name(item, "a gene's name") for item in node.value)
    for item, name in zip(node.value, state, strict=True):
        with item.blame():
            names.gene(name)
    return state
