"""To and from networkx."""

from __future__ import annotations

from typing import Any

from exactrob.base.errors import InputError, require
from exactrob.base.rationals import rational
from exactrob.formats.importers.draft import Draft, Effect
from exactrob.formats.importers.vocabulary import sign_of
from exactrob.model.network import Model
from exactrob.model.weights import unmutated_value


def to_networkx(model: Model) -> Any:
    """The unmutated network as a DiGraph.

    Nodes have `threshold` and `input`; edges have `sign` and a signed `weight`. Numbers are Fractions.
    """
    graph = require("networkx", "to_networkx", "networkx").DiGraph()
    for gene in model.genes:
        graph.add_node(gene.name, threshold=gene.threshold, input=unmutated_value(gene.input))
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
    for node, data in graph.nodes(data=True):
        if draft.thresholds.get(name := draft.add_gene(str(node))) is not None:
            raise InputError(f"two nodes have the name '{name}'")
        draft.thresholds[name] = rational(data.get("threshold", 0))
        draft.inputs[name] = rational(data.get("input", 0))
        if draft.inputs[name] < 0:
            raise InputError(f"the input of '{name}' is negative; raise the threshold instead")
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
