"""SBML-qual (Chaouiya et al., BMC Systems Biology 2013)."""

from __future__ import annotations

import re
from xml.etree import ElementTree

from exactrob.base.errors import InputError
from exactrob.formats.importers.draft import Draft, Effect, listed
from exactrob.formats.importers.rules import BooleanRule, aeon, check_depth
from exactrob.formats.importers.safe_xml import check_xml, local
from exactrob.formats.text import located


class _Survey:
    """The species, with what biodivine-aeon does not keep: their names as written, and their lines."""

    def __init__(self) -> None:
        self.names: dict[str, str] = {}
        self.lines: dict[str, int] = {}
        self.many_levels: dict[str, int] = {}
        self.thresholds: dict[str, str] = {}  # in a rule, an input's id stands for its threshold level
        self._output = ""

    def visit(self, tag: str, attributes: dict[str, str], line: int) -> None:
        if tag == "qualitativeSpecies":
            species = attributes.get("id", "")
            self.names[species] = attributes.get("name", "").strip() or species
            self.lines[species] = line
        elif tag == "output":
            species = self._output = attributes.get("qualitativeSpecies", "")
            self.lines[species] = line
        else:
            species = self._output
        if tag == "input" and {"id", "thresholdLevel"} <= attributes.keys():
            self.thresholds[attributes["id"]] = attributes["thresholdLevel"]
        if attributes.get("maxLevel", attributes.get("resultLevel", "1")).strip() not in ("0", "1"):
            self.many_levels.setdefault(self.names.get(species, species), line)


def read_sbml(text: str, draft: Draft) -> dict[str, BooleanRule]:
    survey = _Survey()
    # XML allows nothing before its declaration, so that goes, and the lines keep their numbers.
    body = re.sub(r"<\?xml\s[^>\n]*>", "", text, count=1)
    check_xml([body], visit=survey.visit)
    if not survey.names:
        raise InputError("this XML has no qualitative species; of SBML, only SBML-qual holds Boolean rules")
    if survey.many_levels:
        cause = f"these genes have more than two levels, which a threshold cannot give: {listed(survey.many_levels)}"
        raise InputError(cause, line=min(survey.many_levels.values()))
    names = survey.names
    if len(set(names.values())) < len(names):
        draft.note("some species share a name, so all genes are called by their ids")
        names = {species: species for species in names}
    genes = {}
    for index, (species, name) in enumerate(names.items()):
        with located(line=survey.lines[species]):
            genes[f"v{index}"] = draft.add_gene(name)
    stand_ins = dict(zip(names, genes, strict=True))
    try:
        network = aeon().BooleanNetwork.from_sbml(_simplified(body, stand_ins, survey.thresholds))
    except RuntimeError as error:
        raise InputError(f"this SBML-qual cannot be read: {error}") from None
    for regulation in network.regulations():
        source, target = (genes[network.get_variable_name(regulation[end])] for end in ("source", "target"))
        draft.add_edge(source, target, Effect({"+": 1, "-": -1}.get(regulation["sign"], 0)))
    if network.explicit_parameter_count():
        raise InputError(f"parameters have no fixed meaning: {listed(network.explicit_parameter_names())}")
    return {
        genes[variable]: BooleanRule(function.as_expression(), genes, survey.lines[species])
        for species, variable in stand_ins.items()
        if (function := network.get_update_function(variable)) is not None
    }


def _simplified(text: str, stand_ins: dict[str, str], thresholds: dict[str, str]) -> str:
    """The same XML for biodivine-aeon, which alters names that are not plain, and needs levels as numbers."""
    root = ElementTree.fromstring(text)
    stack = [(root, 0)]
    while stack:
        element, depth = stack.pop()
        tag = local(element.tag)
        if tag == "qualitativeSpecies":
            attributes = {key: value for key, value in element.items() if local(key) != "name"}
            species = next((value for key, value in element.items() if local(key) == "id"), "")
            element.attrib = attributes | {element.tag.replace(tag, "name"): stand_ins[species]}
        elif tag == "ci" and (name := (element.text or "").strip()) in thresholds and name not in stand_ins:
            element.tag, element.text = element.tag.removesuffix("ci") + "cn", thresholds[name]
        depth += len(element) if tag in ("apply", "listOfFunctionTerms") else 0
        check_depth(depth)
        stack += [(child, depth) for child in element]
    return ElementTree.tostring(root, encoding="unicode")
