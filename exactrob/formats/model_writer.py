"""A Model as the text of a model file."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Mapping
from fractions import Fraction

from exactrob.base.rationals import fraction_text, number_text
from exactrob.formats.edge_entry import edge_text
from exactrob.model.language import Expression, Names
from exactrob.model.network import Gene, Model, Module
from exactrob.model.weights import Drift, Law, Mutation, Site, Uniform, Values

_WIDTH = 100
_LONGEST_SIMPLE_KEY = 1000  # YAML wants a '?' before a key of over 1,024 characters
_PLAIN = re.compile(r"[\w(](?:[\w ()!&|<>~=./+*?-]*[\w)*+])?")
# Our reader takes these as text anyway; quotes make other YAML tools agree.
_LOOKS_TYPED = re.compile(r"(?i:yes|no|on|off|true|false|null|0[xob]\w+|[0-9][0-9_.e+-]*)")
_HINTS = {
    "genes": "A gene is on at the next step if its drive is above its threshold.",
    "modules": "A gene with modules is on at the next step if any of them is.",
    "edges": "-> activates, -| represses, -? does either. The number is the unmutated weight.",
    "mutation": "Each nucleotide of a binding site is mutated with probability beta.",
    "semantics": "ties: what a gene does when its drive equals its threshold (off, on or hold).",
}


def dumps(model: Model) -> str:
    """The text of a model file, which `loads` reads as an equal model."""
    return "".join(f"{line}\n" for lines in _sections(model).values() for line in lines)


def commented(model: Model, notes: Iterable[str]) -> str:
    """The same for a newcomer: the notes on top, and a line about each section."""
    blocks = [[line for note in notes for line in _comment(note)]]
    for key, lines in _sections(model).items():
        blocks.append([*_comment(_HINTS.get(key, "")), *lines])
    if model.property is None and model.keeps is None:
        blocks.append(
            [
                "# The question is 'keeps: steady-states', unless one is given here or by a flag:",
                "# property: F steady",
            ]
        )
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _comment(note: str) -> list[str]:
    visible = "".join(c if c.isprintable() else " " for c in note)
    return textwrap.wrap(
        visible, _WIDTH, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False
    )


def _sections(model: Model) -> dict[str, list[str]]:
    names, wide = Names([*model.gene_names, *(module.name for module in model.modules)]), model.mutation
    modular = {module.gene for module in model.modules}
    update = {} if model.update == "synchronous" else {"update": model.update}
    betas = {"input": wide.input_beta, "weight": wide.edge_beta}
    defaults = {key: _flow({"beta": fraction_text(beta)}) for key, beta in betas.items() if beta is not None}
    values: dict[str, str | dict[str, str] | None] = {
        "name": model.name and _scalar(model.name),
        "description": model.description and _scalar(model.description),
        "genes": {
            _scalar(gene.name, flow=True): _flow({} if gene.name in modular else _unit(gene))
            for gene in model.genes
        },
        "modules": {
            _scalar(m.name, flow=True): _flow({"gene": _scalar(m.gene, flow=True)} | _unit(m))
            for m in model.modules
        },
        "edges": {_scalar(edge_text(edge, names)): _weight(edge.weight) for edge in model.edges},
        "defaults": defaults and _flow(defaults),
        "mutation": _mutation(wide),
        "semantics": _flow({"ties": model.ties, "states": model.states} | update),
        "define": {_scalar(name): _expression(expression) for name, expression in model.define},
        "clamp": {_scalar(gene, flow=True): "on" if on else "off" for gene, on in model.clamp},
        "initial": None if model.initial is None else _expression(model.initial),
        "over": None if model.over == "all" else model.over,
        "runs": None if model.runs == "all" else model.runs,
        "keeps": model.keeps,
        "property": None if model.property is None else _expression(model.property),
    }
    return {
        key: [f"{key}: {value}"]
        if isinstance(value, str)
        else [f"{key}:", *(f"  {name}: {entry}" for name, entry in value.items())]
        for key, value in values.items()
        if value
    }


def _unit(unit: Gene | Module) -> dict[str, str]:
    own_input = {} if unit.input == Site(Fraction(0)) else {"input": _weight(unit.input)}
    return {"threshold": number_text(unit.threshold)} | own_input


def _weight(weight: Law) -> str:
    if isinstance(weight, Uniform):
        unmutated = {} if weight.unmutated == weight.high else {"unmutated": number_text(weight.unmutated)}
        return _flow({"uniform": f"[{number_text(weight.low)}, {number_text(weight.high)}]"} | unmutated)
    if isinstance(weight, Values):
        values = [number_text(value) for value in weight.values]
        if len(set(weight.probabilities)) == 1:
            return _flow({"values": f"[{', '.join(values)}]"})
        return _flow(
            {"values": _flow(dict(zip(values, map(fraction_text, weight.probabilities), strict=True)))}
        )
    fields = {"max": number_text(weight.max)}
    if weight.length is not None:
        fields["length"] = str(weight.length)
    if weight.beta is not None:
        fields["beta"] = fraction_text(weight.beta)
    return _flow(fields) if len(fields) > 1 else fields["max"]


def _mutation(wide: Mutation) -> str:
    if isinstance(wide.beta, Drift):
        law = {"rate": number_text(wide.beta.rate), "generations": str(wide.beta.generations)}
    else:
        law = {"beta": fraction_text(wide.beta)}
    return _flow(law | {"input_length": str(wide.input_length), "edge_length": str(wide.edge_length)})


def _expression(expression: Expression) -> str:
    if isinstance(expression, str):
        return _scalar(expression)
    return f"[{', '.join(_scalar(name, flow=True) for name in expression)}]"


def _flow(fields: Mapping[str, str]) -> str:
    entries = (f"{'? ' * (len(key) > _LONGEST_SIMPLE_KEY)}{key}: {value}" for key, value in fields.items())
    return "{" + ", ".join(entries) + "}"


def _scalar(text: str, flow: bool = False) -> str:
    if _PLAIN.fullmatch(text) and not _LOOKS_TYPED.fullmatch(text) and not (flow and "?" in text):
        return text
    if text.isprintable():
        return "'" + text.replace("'", "''") + "'"
    return '"' + "".join(map(_escaped, text)) + '"'


def _escaped(character: str) -> str:
    if character.isprintable():
        return "\\" * (character in '"\\') + character
    return {"\n": "\\n", "\t": "\\t"}.get(character, f"\\U{ord(character):08x}")
