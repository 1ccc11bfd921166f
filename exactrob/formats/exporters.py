"""The unmutated network as Boolean rules, for other tools."""

from __future__ import annotations

import math
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from exactrob.base import limits
from exactrob.base.errors import InputError
from exactrob.formats.reading import as_model
from exactrob.formats.terms import any_of, bounded_bdd, comparison, literals, prime_terms
from exactrob.formats.text import warn
from exactrob.logic.bdd import FALSE, TRUE
from exactrob.model.network import Model, Unit
from exactrob.runtime.budget import Budget

if TYPE_CHECKING:
    from exactrob.formats.importers.network_file import Imported

EXPORT_FORMATS = ("bnet", "sbml")

# An OR of ANDs of (gene, whether it is on).
Terms = list[list[tuple[int, bool]]]

_LONGEST_CHAIN = 100  # other tools read a chain of operators by recursion
_MATHML = "http://www.w3.org/1998/Math/MathML"
_SBML = "http://www.sbml.org/sbml/level3/version1"


def export(
    model: Model | Imported | str | os.PathLike[str], format: str, *, budget: Budget | None = None
) -> str:
    """The rules of the unmutated network, in BoolNet's format ("bnet") or as SBML-qual ("sbml").

    What the format cannot hold, such as some names, comes as `InputWarning`s.
    """
    if format not in EXPORT_FORMATS:
        raise InputError(f"'format' must be {' or '.join(EXPORT_FORMATS)}, not '{format}'")
    budget = budget or Budget()
    model = as_model(model, budget)
    units: list[list[Unit]] = [[] for _ in model.genes]
    for unit in model.units:
        units[unit.gene].append(unit)
    rules = []
    for name, own in zip(model.gene_names, units, strict=True):
        budget.check()
        try:
            rules.append(_rule(model, own, budget))
        except InputError as error:
            raise InputError(f"the rule of '{name}' cannot be written: {error.cause}", model.file) from None
    if model.update != "synchronous":
        warn(f"the format has no place for the {model.update} update; choose it in the other tool")
    text = "\n".join((_bnet if format == "bnet" else _sbml)(model, rules)) + "\n"
    if len(text.encode()) > limits.FILE_BYTES:
        raise InputError(
            f"the rules take more than {limits.FILE_BYTES >> 20} MB, which is the limit", model.file
        )
    return text


def _rule(model: Model, units: list[Unit], budget: Budget) -> Terms:
    bdd = bounded_bdd(budget)
    variables: dict[int, int] = {}
    nodes = []
    for unit in units:
        bound, weights = unit.threshold, {}
        # The heaviest first, which keeps the diagram small.
        for weight in sorted((model.weights[axis] for axis in unit.axes), key=lambda w: -abs(w.values[0])):
            value = weight.sign * weight.values[0]
            if weight.source is None:
                bound -= value
            elif value:
                if model.states == "-1/+1":  # w (2x - 1)
                    bound, value = bound + value, 2 * value
                weights[variables.setdefault(weight.source, len(variables))] = value
        if len(variables) > limits.RULE_REGULATORS:
            raise InputError(f"it has more than {limits.RULE_REGULATORS} regulators, which is the limit")
        scale = math.lcm(bound.denominator, *(value.denominator for value in weights.values()))
        whole = {var: int(value * scale) for var, value in weights.items()}
        above, reached = (comparison(bdd, whole, int(bound * scale) + step) for step in (1, 0))
        at_tie = {"off": FALSE, "on": TRUE}.get(model.ties)
        if at_tie is None:
            at_tie = bdd.variable(variables.setdefault(unit.gene, len(variables)))
        nodes.append(bdd.choose(at_tie, reached, above))
    terms = prime_terms(bdd, any_of(bdd, nodes))
    if terms is None:
        raise InputError(f"as an OR of ANDs it has more than {limits.RULE_TERMS:,} terms, which is the limit")
    genes = list(variables)
    return [sorted((genes[literal >> 1], not literal & 1) for literal in literals(term)) for term in terms]


def _identifiers(names: Iterable[str], reserved: Iterable[str] = ()) -> list[str]:
    """Each name, or else one like it of ASCII letters, digits and _ that no other has."""
    names, barred = list(names), set(reserved)
    taken = {
        name for name in names if re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) and name.lower() not in barred
    }
    kept, found = set(taken), []
    for name in names:
        if name in kept:
            found.append(name)
            continue
        stem = re.sub(r"\W+", "_", "".join(map(_spelt, name)), flags=re.ASCII)[: limits.NAME_LENGTH - 10]
        stem = stem if stem[:1].isalpha() else f"g_{stem}"
        new, count = stem + "_" * (stem.lower() in barred), 1
        while new in taken:
            count += 1
            new = f"{stem}_{count}"
        taken.add(new)
        found.append(new)
    return found


def _spelt(character: str) -> str:
    """κ as kappa, and é as e."""
    words = unicodedata.name(character, "").lower().split()
    if words[:1] == ["greek"] and words[2:3] == ["letter"]:
        return words[3]
    return unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode() or "_"


def _bnet(model: Model, rules: list[Terms]) -> Iterator[str]:
    from exactrob.formats.importers.expressions import KEYWORDS

    names = _identifiers(model.gene_names, {*KEYWORDS, "targets", "factors"})
    renamed = [f"{old} is {new}" for old, new in zip(model.gene_names, names, strict=True) if old != new]
    if renamed:
        warn(
            f"a name in a .bnet file has only letters, digits and _, and is no keyword, so {', '.join(renamed)}"
        )
    if model.clamp:
        warn("a clamped gene got a constant rule, which holds from the second step on and not at the first")
    yield "targets, factors"
    yield from (f"# {line}" for line in renamed)
    for name, terms in zip(names, rules, strict=True):
        parts = [" & ".join("!" * (not on) + names[gene] for gene, on in term) or "1" for term in terms]
        parts = [f"({part})" if " " in part and len(parts) > 1 else part for part in parts]
        while len(parts) > _LONGEST_CHAIN:
            parts = [f"({' | '.join(chunk)})" for chunk in _chunks(parts)]
        rule = " | ".join(parts) or "0"
        if len(rule) > limits.FORMULA_LENGTH:
            cause = (
                f"the rule of '{name}' has more than {limits.FORMULA_LENGTH:,} characters, which is the limit"
            )
            raise InputError(cause, model.file)
        yield f"{name}, {rule}"


def _chunks(parts: list[str]) -> list[list[str]]:
    return [parts[start : start + _LONGEST_CHAIN] for start in range(0, len(parts), _LONGEST_CHAIN)]


def _sbml(model: Model, rules: list[Terms]) -> Iterator[str]:
    from xml.sax.saxutils import quoteattr

    compartment = "main_compartment"
    ids = _identifiers(model.gene_names, {compartment})
    if renamed := [name for name, key in zip(model.gene_names, ids, strict=True) if name != key]:
        warn(f"these are no SBML ids, so they are only the names of their species: {', '.join(renamed)}")
    # A constant species would say this too, but some tools take one for a free input.
    starts = {gene: f' qual:initialLevel="{int(on)}"' for gene, on in model.clamp}
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield f'<sbml xmlns="{_SBML}/core" xmlns:qual="{_SBML}/qual/version1" level="3" version="1" qual:required="true">'
    yield "  <model>"
    yield f'    <listOfCompartments><compartment id="{compartment}" constant="true"/></listOfCompartments>'
    yield "    <qual:listOfQualitativeSpecies>"
    for name, key in zip(model.gene_names, ids, strict=True):
        yield (
            f'      <qual:qualitativeSpecies qual:id="{key}" qual:name={quoteattr(name)} '
            f'qual:compartment="{compartment}" qual:constant="false" qual:maxLevel="1"{starts.get(name, "")}/>'
        )
    yield "    </qual:listOfQualitativeSpecies>"
    yield "    <qual:listOfTransitions>"
    for key, terms in zip(ids, rules, strict=True):
        yield from (f"      {line}" for line in _transition(key, terms, ids))
    yield "    </qual:listOfTransitions>"
    yield "  </model>"
    yield "</sbml>"


def _transition(key: str, terms: Terms, ids: list[str]) -> Iterator[str]:
    def applied(operator: str, parts: list[str]) -> str:
        return f"<apply><{operator}/>{''.join(parts)}</apply>" if parts[1:] else parts[0]

    def condition(gene: int, on: bool) -> str:
        return applied("eq", [f"<ci>{ids[gene]}</ci>", f'<cn type="integer">{int(on)}</cn>'])

    signs: dict[int, str] = {}
    for gene, on in sorted({literal for term in terms for literal in term}):
        signs[gene] = "dual" if gene in signs else "positive" if on else "negative"
    yield "<qual:transition>"
    if signs:
        yield "  <qual:listOfInputs>"
        for gene, sign in signs.items():
            species = f'qual:qualitativeSpecies="{ids[gene]}"'
            yield f'    <qual:input {species} qual:transitionEffect="none" qual:sign="{sign}"/>'
        yield "  </qual:listOfInputs>"
    yield "  <qual:listOfOutputs>"
    yield f'    <qual:output qual:qualitativeSpecies="{key}" qual:transitionEffect="assignmentLevel"/>'
    yield "  </qual:listOfOutputs>"
    yield "  <qual:listOfFunctionTerms>"
    yield f'    <qual:defaultTerm qual:resultLevel="{int(terms == [[]])}"/>'
    if signs:
        parts = [applied("and", [condition(*literal) for literal in term]) for term in terms]
        while len(parts) > 1:
            parts = [applied("or", chunk) for chunk in _chunks(parts)]
        yield '    <qual:functionTerm qual:resultLevel="1">'
        yield f'      <math xmlns="{_MATHML}">{parts[0]}</math>'
        yield "    </qual:functionTerm>"
    yield "  </qual:listOfFunctionTerms>"
    yield "</qual:transition>"
