"""The words that tables use for their columns, and for what an edge does."""

from __future__ import annotations

import functools
import re

from exactrob.base.rationals import MINUS_SIGNS

# sRACIPE: 1 and 2 act on transcription, 3 inhibits and 4 activates degradation, 5 and 6 are signalling.
RACIPE_CODES = {1: 1, 2: -1, 3: 1, 4: -1, 5: 1, 6: -1}

_RELATIONS = {
    1: "+ -> --> => ->? → ⟶ ➔ ➝ ↑ act activate activates activation activator activating activatory "
    "positive pos plus up upregulates upregulation induces induction promotes stimulates stimulation "
    "increases enhances",
    -1: "- -| --| -|? =| ⊣ ┤ ↓ inh inhibit inhibits inhibition inhibitor inhibiting inhibitory rep repress "
    "represses repression repressor repressing negative neg minus down downregulates downregulation "
    "suppresses suppression decreases",
    0: "? -? -?? +- +/- -/+ ± unknown dual both",
}
_SIGNS = {word: sign for sign, words in _RELATIONS.items() for word in words.split()}
# SIGNOR goes on to say how: "up-regulates quantity by expression".
_SIGNOR_DETAIL = re.compile(
    r"(?<=regulates)(?:activity|quantity(?:by(?:expression|repression|(?:de)?stabili[sz]ation))?)$"
)
# Within a role, the first word that a header has is taken. "gene" is the end of an edge that no other word names.
_COLUMNS = {
    "source": "sourcegenesymbol sourcesymbol source sourcegene sourcenode sourcename src from regulator regulators "
    "regulatorgene regulatorygene regulatedby isregulatedby controlledby targetof tf transcriptionfactor "
    "upstream upstreamgene parent quelle von origen fuente gene1 node1 genea nodea entitya",
    "target": "targetgenesymbol targetsymbol target targets targetgene targetnode targetname tgt tg to "
    "regulated regulatedgene regulates controls downstream downstreamgene child ziel nach cible destino "
    "gene2 node2 geneb nodeb entityb",
    "relation": "sign effect type action mode modeofregulation regulation regulationtype relation relationship "
    "interaction sharedinteraction interactiontype edgetype direction",
    "weight": "weight edgeweight strength coefficient max mor w value",
    "activating": "isstimulation isactivation isactivating isactivator stimulation activation activating activates",
    "repressing": "isinhibition isrepression isinhibitory isinhibitor isrepressor inhibition repression inhibitory "
    "inhibits represses",
    "direction": "direction",
    "directed": "isdirected directed",
    "edge": "sharedname name",
    "gene": "gene name node genename nodename id",
    "threshold": "threshold theta",
    "input": "input",
    "ruled": "targets target targetgene targetnode gene genes node nodes nodename genename component components "
    "variable variables species element protein symbol name",
    "rule": "factors factor booleanfunction booleanfunctions booleanrule booleanrules booleanexpression "
    "booleanequation booleanformula booleanlogic logicalrule logicalrules logicalfunction logicalfunctions "
    "logicalformula logicalexpression logicrule logicfunction updaterule updaterules updatefunction "
    "updatefunctions regulatoryfunction regulatorylogic transitionfunction rule rules logic formula equation "
    "functions function expression regulation",
    "probability": "probabilities probability prob p",
}
_ROLES = {role: words.split() for role, words in _COLUMNS.items()}
_NUMBER = re.compile(r"[+-]?(?:\d++[.,]?\d*+|\.\d+)(?:[eE][+-]?\d+)?(?:/\d+)?")
_NEUTRAL = re.compile(r"(?:gene|node|entity)[12ab]")
_LONGEST_WORD = 100


@functools.lru_cache(maxsize=4096)
def sign_of(cell: str) -> int | None:
    """The sign that a word or an arrow stands for."""
    word = cell.casefold().translate(MINUS_SIGNS)
    if word[:1] + word[-1:] == "()":  # as in Cytoscape's names of edges
        word = word[1:-1]
    return _SIGNS.get(_SIGNOR_DETAIL.sub("", re.sub(r"[-_ ]", "", word)) if word[:1].isalpha() else word)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.translate(MINUS_SIGNS)))


def is_relation(cell: str) -> bool:
    return is_number(cell) or sign_of(cell) is not None


def columns(header: list[str], role: str) -> list[int]:
    """The columns that may have a role, the likeliest first."""
    words = [_word(cell) for cell in header]
    return [words.index(word) for word in _ROLES[role] if word in words]


def edge_ends(header: list[str]) -> tuple[int, int] | None:
    """The columns of the source and of the target, if the header names both."""
    sources, targets = columns(header, "source"), columns(header, "target")
    plain = [c for c, cell in enumerate(header) if _word(cell) == "gene"]
    if sources and not targets and not _NEUTRAL.fullmatch(_word(header[sources[0]])):
        targets = plain
    elif targets and not sources and not _NEUTRAL.fullmatch(_word(header[targets[0]])):
        sources = plain
    if not (sources and targets):
        return None
    # Symbols at one end and accessions at the other would make two genes of each.
    symbols = [c for c in (sources[0], targets[0]) if _word(header[c]).endswith("symbol")]
    if len(symbols) == 1:
        sources, targets = ([c for c in found if c not in symbols] or found for found in (sources, targets))
    # Beside "regulator", a column "source" may say where the finding is from. The ends stand together.
    others = [c for c in sources if not _word(header[c]).startswith("source")]
    if others and _word(header[sources[0]]) == "source":
        return min(others[0], sources[0], key=lambda c: abs(c - targets[0])), targets[0]
    return sources[0], targets[0]


def is_cytoscape(header: list[str]) -> bool:
    """Cytoscape's table of edges has their ends only within their names."""
    words = set(map(_word, header))
    return bool(words & {"name", "sharedname"} and words & {"interaction", "sharedinteraction"})


def is_header(cells: list[str]) -> bool:
    """Whether a row names the columns of an edge list."""
    if not (edge_ends(cells) or is_cytoscape(cells)):
        return False
    # Between its two ends, such a word makes the row an edge between genes called Source and Target.
    flags = {*columns(cells, "activating"), *columns(cells, "repressing")} - {1}
    return not any(is_relation(cell) for c, cell in enumerate(cells) if c not in flags)


@functools.lru_cache(maxsize=4096)
def _word(cell: str) -> str:
    return re.sub(r"\(.*|[\W_]", "", cell[:_LONGEST_WORD].casefold())
