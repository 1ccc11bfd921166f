"""One weight of a model file."""

from __future__ import annotations

from fractions import Fraction

from exactrob.base import limits
from exactrob.base.rationals import LARGEST, number_text, probability, rational
from exactrob.formats.tree import Node, repeated
from exactrob.model.overrides import site_length
from exactrob.model.weights import Law, Site, Uniform, Values


def read_number(node: Node, what: str) -> Fraction:
    with node.blame():
        return rational(node.text(what))


def read_weight(node: Node | None, default: Law) -> Law:
    if node is None or node.null:
        return default
    if isinstance(node.value, str):
        return Site(read_number(node, "a weight"))
    if isinstance(node.value, list):
        raise node.error("a weight is a number or a map; for a list of values write {values: [...]}")
    fields = node.fields("a weight", ("max", "length", "beta", "values", "uniform", "unmutated"))
    if not fields:
        return default
    if "uniform" in fields or "unmutated" in fields:
        if set(fields) - {"unmutated"} != {"uniform"}:
            raise node.error("a uniform weight is {uniform: [lo, hi]}, with no other key but 'unmutated'")
        return _uniform(fields["uniform"], fields.get("unmutated"))
    if "values" in fields:
        if len(fields) > 1:
            raise node.error("'values' cannot go with 'max', 'length' or 'beta'")
        return _values(fields["values"])
    if "max" in fields:
        largest = read_number(fields["max"], "'max'")
    elif isinstance(default, Site):
        largest = default.max
    else:
        raise node.error("this weight needs a 'max', as the default weight has no 'max'")
    length = beta = None
    if "length" in fields:
        with fields["length"].blame():
            length = site_length(fields["length"].text("'length'"))
    if "beta" in fields:
        beta = _probability(fields["beta"], "beta")
    return Site(largest, length, beta)


def check_sign(weight: Law, node: Node, cause: str) -> None:
    if isinstance(weight, Uniform):
        least = min(weight.low, weight.unmutated)
    else:
        least = weight.max if isinstance(weight, Site) else min(weight.values)
    if least < 0:
        raise node.error(cause)


def _probability(node: Node, what: str) -> Fraction:
    with node.blame():
        return probability(node.text(what), what)


def _uniform(node: Node, unmutated: Node | None) -> Uniform:
    if not isinstance(node.value, list) or len(node.value) != 2:
        raise node.error("'uniform' must be a list of two numbers, such as [0, 1] or [0.5, 2]")
    low, high = (read_number(end, "an end of the range") for end in node.value)
    if low >= high:
        raise node.error(
            "the first end of 'uniform' must be below the second; for a fixed weight use 'length: 0'"
        )
    return Uniform(low, high, read_number(unmutated, "'unmutated'") if unmutated else high)


def _values(node: Node) -> Values:
    if isinstance(node.value, str) or not 1 <= len(node.value) <= limits.SITE_LENGTH + 1:
        raise node.error(f"'values' must be a list or a map of 1 to {limits.SITE_LENGTH + 1:,} numbers")
    if isinstance(node.value, list):
        if len({item.after_digit_comma for item in node.value[1:] if str(item.value)[:1].isdigit()}) > 1:
            raise node.error("these commas may be decimal commas; use points, and a space after each comma")
        values = tuple(read_number(item, "a value") for item in node.value)
        return Values(values, (Fraction(1, len(values)),) * len(values))
    keys: dict[Fraction, Node] = {}
    probabilities = []
    total = Fraction(0)
    for key, chance in node.pairs("'values'"):
        value = read_number(key, "a value")
        if value in keys:
            raise repeated(f"the value {key.value}", keys[value], key)
        keys[value] = key
        probabilities.append(_probability(chance, "a probability"))
        total += probabilities[-1]
        if total.denominator > LARGEST:
            raise chance.error(
                f"the probabilities' common denominator has more than {limits.DIGITS:,} digits"
            )
    if total != 1:
        raise node.error(f"the probabilities sum to {number_text(total)}, not to exactly 1")
    return Values(tuple(keys), tuple(probabilities))
