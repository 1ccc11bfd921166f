"""To and from networkx."""

from __future__ import annotations

from collections import Counter
from typing import Any

from exactrob.base.errors import InputError, require
from exactrob.base.rationals import rational
from exactrob.formats.importers.draft import Draft, Effect
from exactrob.formats.importers.vocabulary import sign_of
from exactrob.formats.names import checked_name
from exactrob.formats.reading import as_model
from exactrob.model.network import Model
from exactrob.model.weights import unmutated_value


def to_networkx(model: Model) -> Any:
    """The unmutated network as a DiGraph.

    Nodes have `threshold` and `input`; edges have `sign` and a signed `weight`. Numbers are Fractions.
    A module is a node that names its `gene`, which has neither number. A clamped gene has `clamp`.
    """
    graph = require("networkx", "to_networkx", "networkx").DiGraph()
    model = as_model(model)
    composed = {module.gene for module in model.modules}
    for gene in model.genes:
        numbers = {"threshold": gene.threshold, "input": unmutated_value(gene.input)}
        graph.add_node(gene.name, **({} if gene.name in composed else numbers))
    for module in model.modules:
        graph.add_node(
            module.name, gene=module.gene, threshold=module.threshold, input=unmutated_value(module.input)
        )
    for name, on in model.clamp:
        graph.nodes[name]["clamp"] = "on" if on else "off"
    for edge in model.edges:
        graph.add_edge(
            edge.source, edge.target, sign=edge.sign, weight=(edge.sign or 1) * unmutated_value(edge.weight)
        )
    return graph


def from_networkx(graph: Any) -> Model:
    """A model from a directed graph with the attributes that `to_networkx` gives.

    An edge needs a `weight`, a `sign` or both. A node's `threshold` and `input` default to 0.
    """
    if not graph.is_directed():
        raise InputError("the graph must be directed")
    draft = Draft()
    names = Counter(str(node).strip() for node in graph)
    # Other graphs use `gene` for a node's own symbol, so it marks a module only if it names another node.
    owners = {node: str(gene) for node, gene in graph.nodes(data="gene") if gene != node and gene in graph}
    for node, data in sorted(graph.nodes(data=True), key=lambda pair: pair[0] in owners):
        name, threshold = checked_name(str(node)), rational(data.get("threshold", 0))
        if names[name] > 1:
            raise InputError(f"two nodes have the name '{name}'")
        if node not in owners:
            draft.thresholds[draft.add_gene(name)] = threshold
        elif data["gene"] in owners or graph.out_degree(node) or "clamp" in data:
            raise InputError(
                f"the module '{name}' must belong to a gene, with no clamp and no edge out of it"
            )
        elif graph.in_degree(data["gene"]) or any(map(graph.nodes[data["gene"]].get, ("threshold", "input"))):
            raise InputError(
                f"'{owners[node]}' has modules, so it has no threshold, input or edge of its own"
            )
        else:
            draft.add_module(name, owners[node].strip(), threshold)
        draft.inputs[name] = rational(data.get("input", 0))
        if draft.inputs[name] < 0:
            raise InputError(f"the input of '{name}' is negative; raise the threshold instead")
        if "clamp" in data:
            if data["clamp"] not in ("on", "off"):
                raise InputError(f"the clamp of '{name}' must be 'on' or 'off', not '{data['clamp']}'")
            draft.clamp[name] = data["clamp"] == "on"
    for source, target, data in graph.edges(data=True):
        try:
            effect = _effect(data.get("sign"), data.get("weight"))
        except InputError as error:
            raise InputError(f"the edge from '{source}' to '{target}': {error.cause}") from None
        draft.add_edge(str(source), str(target), effect)
    return draft.model({})


def _effect(relation: Any, weight: Any) -> Effect:
    if relation is None and weight is None:
        raise InputError("it has neither a 'weight' nor a 'sign'")
    if relation is None:
        return Effect.of(rational(weight))
    sign = sign_of(str(relation))
    if sign is None and relation not in (-1, 0, 1):
        raise InputError(f"its sign is '{relation}', and not 1, -1, 0 or a word such as 'activates'")
    return Effect.signed(
        int(relation) if sign is None else sign, None if weight is None else rational(weight)
    )
