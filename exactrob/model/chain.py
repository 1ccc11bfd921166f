"""The mutation chain of one binding site (Giacobbe et al., TACAS 2015)."""

from __future__ import annotations

from fractions import Fraction
from math import comb

from exactrob.base.rationals import Number, probability, ratio, whole_number

_LONGEST_SITE = 200


def mutation_chain(length: int, rate: Number, back_rate: Number | None = None) -> list[list[Fraction]]:
    """`chain[i][j]` is the chance that a site with i mutated nucleotides has j one generation later.

    A right nucleotide goes wrong with `rate`, and a wrong one comes right with `back_rate`, by default a third
    of it.
    """
    length = whole_number(length, "the length", _LONGEST_SITE)
    forward = probability(rate, "rate")
    back = forward / 3 if back_rate is None else probability(back_rate, "back_rate")
    whole = forward.denominator * back.denominator

    def binomial(count: int, chance: Fraction) -> list[int]:
        part = int(chance * whole)
        return [comb(count, k) * part**k * (whole - part) ** (count - k) for k in range(count + 1)]

    chain = []
    for wrong in range(length + 1):
        row = [0] * (length + 1)
        going_wrong = binomial(length - wrong, forward)
        for staying, stay_chance in enumerate(binomial(wrong, 1 - back)):
            for new, new_chance in enumerate(going_wrong):
                row[staying + new] += stay_chance * new_chance
        chain.append([ratio(numerator, whole**length) for numerator in row])
    return chain
