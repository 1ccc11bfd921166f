"""For the tests of formats: an import, and what a network does by the definition of the drive."""

import itertools
import re

from exactrob import import_network, loads


def subsets(names):
    return [set(chosen) for size in range(len(names) + 1) for chosen in itertools.combinations(names, size)]


def unmutated(weight):
    return (
        weight.max
        if hasattr(weight, "max")
        else weight.values[0]
        if hasattr(weight, "values")
        else weight.unmutated
    )


def turns_on(model, gene, on):
    if gene in dict(model.clamp):
        return dict(model.clamp)[gene]
    off = -1 if model.states == "-1/+1" else 0
    units = [m for m in model.modules if m.gene == gene] or [model.genes[model.gene_names.index(gene)]]
    margins = [
        unmutated(unit.input)
        - unit.threshold
        + sum(
            (edge.sign or 1) * unmutated(edge.weight) * (1 if edge.source in on else off)
            for edge in model.edges
            if edge.target == unit.name
        )
        for unit in units
    ]
    at_tie = {"off": False, "on": True, "hold": gene in on}[model.ties]
    return any(margin > 0 or (margin == 0 and at_tie) for margin in margins)


def follows(model, rules):
    """Whether the genes follow these rules, each a function of the set of genes that are on."""
    states = subsets(model.gene_names)
    return all(turns_on(model, gene, on) == bool(rule(on)) for gene, rule in rules.items() for on in states)


def python_rule(text):
    """A rule in !, & and |, with odd names in double quotes."""
    words = {"!": " not ", "&": " and ", "|": " or ", "(": "(", ")": ")", "true": "True", "false": "False"}
    tokens = re.findall(r'"[^"]*"|\w+|\S', text)
    code = "".join(words.get(token) or f"({token.strip(chr(34))!r} in on)" for token in tokens)
    return eval(f"lambda on: {code}")


def imported(folder, content, name="net.txt", **options):
    """Import text or bytes, and check that the model file that this gives is read as the same model."""
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    found = import_network(folder / name, **options)
    assert loads(found.text) == found.model
    return found


def weights(model):
    return {edge.name: unmutated(edge.weight) for edge in model.edges}
