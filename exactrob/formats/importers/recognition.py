"""Which format a text is in. Each is known by what only it has, and some only to be refused by name."""

from __future__ import annotations

import re

from exactrob.base.errors import InputError
from exactrob.formats.importers import dot, dsgrn, maboss, rule_text
from exactrob.formats.importers.lines import statements
from exactrob.formats.text import is_model_text

GINSIM = "this is a GINsim model; export it from GINsim or bioLQM as SBML-qual or in BoolNet's format"

_AS_EDGES = "export its edges with their signs as SIF or as a table"
_AS_RULES = "convert it with bioLQM to SBML-qual or to BoolNet's format"
_XML_ROOTS = {
    "gxl": GINSIM,
    "pnml": "this is a Petri net in PNML, which cannot be expressed; give each gene a Boolean rule",
    "graphml": f"this is GraphML, which is not read; {_AS_EDGES}",
    "graph": f"this is XGMML, which is not read; {_AS_EDGES}",
    "gexf": f"this is GEXF, which is not read; {_AS_EDGES}",
    "pathway": f"this is a pathway in KGML or GPML, which is not read; {_AS_EDGES}",
    "rdf": f"this is BioPAX or other RDF, which is not read; {_AS_EDGES}",
    "sbgn": "this is SBGN-ML, which is not read; CaSQ makes SBML-qual of a map",
    "html": "this is a web page; download the file itself",
    "workbook": "this is an XML spreadsheet; save it as .xlsx or .csv",
}
_FIRST_LINES = {
    r"\*(?:vertices|network)\b": f"this is a Pajek network, which is not read; {_AS_EDGES}",
    r"graph\s*+\[|graph$": f"this is GML, which is not read; {_AS_EDGES}",
    r"\.v\s++\d+$": f"this is a network of BNS (.cnet), which is not read; {_AS_RULES}",
    r"(?:[\w.]++|\[[^\]]*+\])\.(?:istate|is_internal)\s*+=|\$\w++\s*+=": (
        "this is MaBoSS's configuration (.cfg); import the .bnd file, which has the logic"
    ),
    r"module\s++main\b": f"this is a NuSMV model, which is not read; {_AS_RULES}",
}
_XML_ROOT = re.compile(r"<(?![?!])(?:[\w.-]++:)?([\w.-]++)")
_SUFFIXES = {".aeon": "aeon", ".bnet": "bnet", ".boolfunctions": "equations", ".bnd": "maboss"}
_SAMPLED_LINES, _SAMPLED_CHARACTERS = 200, 100_000


def text_format(text: str, suffix: str) -> str | None:
    """None for a table, which its cells must show to be a matrix or an edge list."""
    if not text.strip():
        raise InputError("the file is empty")
    if text.lstrip().startswith("<"):
        root = _XML_ROOT.search(re.sub(r"(?s)<!--.*?(?:-->|\Z)", "", text[:_SAMPLED_CHARACTERS]))
        if root and root[1].lower() in _XML_ROOTS:
            raise InputError(_XML_ROOTS[root[1].lower()])
        return "sbml"
    if is_model_text(text):
        raise InputError("this is already a model file; use it as it is")
    if re.match(r'\s*+(?:\[\s*+)?\{\s*+"', text):
        raise InputError(f"this is JSON, but no model file; {_AS_EDGES}, or its rules as SBML-qual")
    if dot.is_dot(text):
        return "dot"
    if maboss.is_maboss(text):
        return "maboss"
    numbered = statements(text)
    lines = [line for _, line in numbered]
    for pattern, refusal in _FIRST_LINES.items():
        if any(re.match(pattern, line, re.IGNORECASE) for line in lines[:20]):
            raise InputError(refusal)
    if rule_text.is_aeon(lines):
        return "aeon"
    if rule_text.is_booleannet(lines):
        return "booleannet"
    head = "\n".join(text.split("\n")[: numbered[:_SAMPLED_LINES][-1][0]]) if numbered else ""
    if rule_text.has_equations(lines[:_SAMPLED_LINES]):
        return "equations"
    if rule_text.has_rule_rows(rule_text.text_rows(head)):
        return "bnet"
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    return "dsgrn" if dsgrn.is_dsgrn(lines[:_SAMPLED_LINES]) else None
