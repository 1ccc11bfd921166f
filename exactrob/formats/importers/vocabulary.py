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
# Within a role, the first word that a header has is taken.
_COLUMNS = {
    "source": "source sourcegene sourcegenesymbol sourcenode sourcename src from regulator regulatorgene tf "
    "transcriptionfactor gene1 node1 genea nodea entitya upstream",
    "target": "target targetgene targetgenesymbol targetnode targetname tgt to regulated regulatedgene gene2 "
    "node2 geneb nodeb entityb downstream gene",
    "relation": "sign effect type action mode modeofregulation regulation regulationtype relation relationship "
    "interaction interactiontype edgetype direction",
    "weight": "weight edgeweight strength coefficient max mor w value",
    "gene": "gene name node genename nodename id",
    "threshold": "threshold theta",
    "input": "input",
}
_ROLES = {role: words.split() for role, words in _COLUMNS.items()}
_NUMBER = re.compile(r"[+-]?(?:\d++[.,]?\d*+|\.\d+)(?:[eE][+-]?\d+)?(?:/\d+)?")
_LONGEST_WORD = 100


@functools.lru_cache(maxsize=4096)
def sign_of(cell: str) -> int | None:
    """The sign that a word or an arrow stands for."""
    word = cell.casefold().translate(MINUS_SIGNS)
    return _SIGNS.get(re.sub(r"[-_ ]", "", word) if word[:1].isalpha() else word)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.translate(MINUS_SIGNS)))


def is_relation(cell: str) -> bool:
    return is_number(cell) or sign_of(cell) is not None


def columns(header: list[str], role: str) -> list[int]:
    """The columns that may have a role, the likeliest first."""
    words = [re.sub(r"\(.*|[\W_]", "", cell[:_LONGEST_WORD].casefold()) for cell in header]
    return [words.index(word) for word in _ROLES[role] if word in words]


def is_header(cells: list[str]) -> bool:
    """Whether a row names the columns of an edge list."""
    return bool(columns(cells, "source") and columns(cells, "target")) and not any(map(is_relation, cells))
