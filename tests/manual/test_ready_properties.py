import re
from pathlib import Path

import pytest

import exactrob

PAGE = (Path(__file__).parents[2] / "docs" / "ready-properties.md").read_text(encoding="utf-8")
PROPERTIES = dict(re.findall(r"^\| ([A-Z][^|]*) \| `([^`]*)` \|", PAGE, re.MULTILINE))

# Each network is its edges and the genes that are on unless repressed.
TOGGLE = ("A -| B, B -| A", "AB")
LATCH = ("A -> A, A -> B", "")
RING = ("A -> B, B -> C, C -> A", "")
CHAIN = ("A -> B, B -> C", "")
SWAP = ("A -> B, B -> A", "")
FAN = ("A -> B, A -> C, B -> C", "")
BACKWARDS = ("A -> C, C -> B", "")

# The initial states, a network that has the property, and one that does not.
CASES = {
    "Toggle switch": ("true", TOGGLE, ("A -| B", "AB")),
    "Memory": ("true", LATCH, ("A -> B", "A")),
    "One gene oscillates": ("[A]", RING, CHAIN),
    "Never at rest": ("[A]", SWAP, LATCH),
    "Period three": ("[A]", RING, SWAP),
    "Reach": ("[A]", LATCH, SWAP),
    "Reach and stay": ("[A, B]", LATCH, RING),
    "Settle": ("[A]", CHAIN, RING),
    "Pulse": ("[A]", CHAIN, RING),
    "Avoid": ("[A]", RING, LATCH),
    "In order": ("[A]", FAN, BACKWARDS),
    "First onsets in order": ("[A]", CHAIN, FAN),
    "Step by step": ("[A]", CHAIN, BACKWARDS),
    "Response": ("[A]", RING, ("A -> C", "")),
}


def unmutated(network, rest):
    edges, driven = network
    genes = ", ".join(f"{gene}: {{threshold: 0.5, input: {int(gene in driven)}}}" for gene in "ABC")
    return exactrob.loads(f"genes: {{{genes}}}\nedges: [{edges}]\nmutation: {{beta: 0}}\n{rest}")


def test_every_property_on_the_page_has_a_case():
    assert PROPERTIES.keys() == CASES.keys()


@pytest.mark.parametrize("name", CASES)
def test_a_ready_property_tells_two_networks_apart(name):
    initial, *networks = CASES[name]
    models = [unmutated(network, f"initial: {initial}\nproperty: {PROPERTIES[name]}") for network in networks]
    assert [exactrob.exact(model).exact for model in models] == [1, 0]


def test_the_switch_between_whole_states():
    (snippet,) = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)
    networks = [("A -| B, B -| A, A -| C", "ABC"), TOGGLE]
    assert [exactrob.exact(unmutated(network, snippet)).exact for network in networks] == [1, 0]
