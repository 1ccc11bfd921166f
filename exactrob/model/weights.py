"""Weights, and the law by which they mutate (Giacobbe et al., TACAS 2015)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from exactrob.base import limits
from exactrob.base.errors import BudgetError

LONG_RUN_BETA = Fraction(3, 4)


@dataclass(frozen=True)
class Site:
    """A binding site: with k of its nucleotides mutated the weight is `max * (1 - k / length)`.

    `length` and `beta` are None where the model's `Mutation` gives them.
    """

    max: Fraction
    length: int | None = None
    beta: Fraction | None = None


@dataclass(frozen=True)
class Values:
    """A weight that takes listed values. The first is the unmutated one."""

    values: tuple[Fraction, ...]
    probabilities: tuple[Fraction, ...]


@dataclass(frozen=True)
class Uniform:
    """A real weight, uniform from `low` to `high`. The unmutated network has the value `unmutated`."""

    low: Fraction
    high: Fraction
    unmutated: Fraction


Law = Site | Values | Uniform


def unmutated_value(law: Law) -> Fraction:
    return law.max if isinstance(law, Site) else law.values[0] if isinstance(law, Values) else law.unmutated


@dataclass(frozen=True)
class Drift:
    """The beta that `generations` of mutation at `rate` lead to, from the unmutated network."""

    rate: Fraction
    generations: int

    @property
    def bits(self) -> int:
        """About how long the denominator of the exact beta is."""
        return math.ceil(self.generations * math.log2(self._decay.denominator)) + 2

    @property
    def _decay(self) -> Fraction:
        return 1 - self.rate / LONG_RUN_BETA

    def exact(self) -> Fraction:
        if self.bits > limits.FRACTION_BITS:
            raise BudgetError(f"beta after {self.generations:,} generations has over a million digits")
        return LONG_RUN_BETA * (1 - self._decay**self.generations)

    def enclose(self, bits: int) -> tuple[Fraction, Fraction]:
        """Short fractions on both sides of beta, less than 2**-bits apart."""
        scale = bits + self.generations.bit_length() + 4
        base = abs(self._decay) * (1 << scale)
        low = high = 1 << scale
        for bit in bin(self.generations)[2:]:
            low, high = low * low >> scale, -(-high * high >> scale)
            if bit == "1":
                low, high = math.floor(low * base) >> scale, -(-math.ceil(high * base) >> scale)
        if self._decay < 0 and self.generations % 2:
            low, high = -high, -low
        least, most = (LONG_RUN_BETA * (1 - Fraction(power, 1 << scale)) for power in (high, low))
        return max(least, Fraction(0)), min(most, Fraction(1))


Beta = Fraction | Drift


def exact_beta(beta: Beta) -> Fraction:
    return beta.exact() if isinstance(beta, Drift) else beta


def enclose_beta(beta: Beta, bits: int) -> tuple[Fraction, Fraction]:
    """Beta itself twice if it is about `bits` long or less, else short fractions on both sides of it."""
    if isinstance(beta, Drift) and beta.bits > bits:
        return beta.enclose(bits)
    return exact_beta(beta), exact_beta(beta)


@dataclass(frozen=True)
class Mutation:
    """The file-wide settings. `input_beta` and `edge_beta` come from `defaults`, and win over `beta`."""

    beta: Beta = LONG_RUN_BETA
    input_length: int = 12
    edge_length: int = 4
    input_beta: Fraction | None = None
    edge_beta: Fraction | None = None


@dataclass(frozen=True)
class Weight:
    """One axis of the mutation lattice, with every default filled in. Genes are indices."""

    name: str
    target: int
    source: int | None  # None for an input
    sign: int  # the factor in the drive: -1 for a repressor, 0 into a clamped gene, else 1
    law: Law
    length: int  # k runs from 0 to this
    beta: Beta | None  # None if beta does not affect it
    unit: int  # the place in `Model.units` of what it drives

    @cached_property
    def values(self) -> tuple[Fraction, ...]:
        """The weight at each k. A uniform weight has only its unmutated value here."""
        if isinstance(self.law, Values):
            return self.law.values
        if self.length == 0:
            return (unmutated_value(self.law),)
        top = unmutated_value(self.law)
        return tuple(top * Fraction(self.length - k, self.length) for k in range(self.length + 1))

    @property
    def is_uniform(self) -> bool:
        return isinstance(self.law, Uniform)

    @property
    def acts(self) -> bool:
        """Whether it can add anything to a drive."""
        return self.sign != 0 and (self.is_uniform or any(self.values))

    @property
    def follows_beta(self) -> bool:
        """Whether it changes with the file-wide beta."""
        return self.beta is not None and isinstance(self.law, Site) and self.law.beta is None
