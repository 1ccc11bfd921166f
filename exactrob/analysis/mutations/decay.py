"""Certain statements about the robustness after any number of generations, however long their fractions."""

from __future__ import annotations

import itertools
from fractions import Fraction

from exactrob.analysis.mutations.polynomial import Polynomial
from exactrob.model.weights import LONG_RUN_BETA, Drift, enclose_beta
from exactrob.runtime.budget import Budget
from exactrob.units.measure import binomial_from_below, binomials


class Decay:
    """The robustness is the mean, over the binomial number m of mutations, of the share that survives m.

    That share is written as a rising part less a falling part. Each part's mean grows with beta, so the ends of
    an interval of betas bound the robustness all through it.
    """

    def __init__(self, polynomial: Polynomial) -> None:
        self.polynomial = polynomial
        self.nucleotides = len(polynomial._counts) - 1
        self._parts: dict[int, tuple[list[int], list[int]]] = {}

    def enclose(self, low: Fraction, high: Fraction, bits: int) -> tuple[Fraction, Fraction]:
        """Bounds on the robustness for every beta from `low` to `high`, in fixed point of `bits` places."""
        rising, falling = self._monotone_parts(bits)
        at_low, at_high = (binomial_from_below(self.nucleotides, beta, bits) for beta in (low, high))

        def mean(part: list[int], table: list[int], from_above: bool) -> int:
            lost = (1 << bits) - sum(table) if from_above else 0
            return sum(share * chance for share, chance in zip(part, table, strict=True)) + lost * part[-1]

        least = mean(rising, at_low, False) - mean(falling, at_high, True)
        most = (
            mean(rising, at_high, True) - mean(falling, at_low, False) + (1 << bits)
        )  # shares are rounded down
        return Fraction(max(least, 0), 1 << 2 * bits), Fraction(min(most, 1 << 2 * bits), 1 << 2 * bits)

    def half_life(self, rate: Fraction, budget: Budget) -> int | None:
        """The first generation whose robustness is under half that of generation 0, or None if there is none."""
        half = self.polynomial(0) / 2
        if half == 0 or rate == 0:
            return None
        bits = 128 + (1 // half).bit_length() + rate.denominator.bit_length()
        spans = [(1, self._settled_by(half, rate) + 1)]
        while spans:
            budget.check()
            first, last = spans.pop()
            if first == last:
                if self._is_under(half, Drift(rate, first), bits, budget):
                    return first
                continue
            # Above a rate of 3/4 beta swings round its limit, and the first two swings are the widest.
            ends = [end for g in (first, first + 1, last) for end in Drift(rate, g).enclose(bits)]
            if self.enclose(min(ends), max(ends), bits)[0] < half:
                middle = (first + last) // 2
                spans += [(middle + 1, last), (first, middle)]
        return None

    def _is_under(self, level: Fraction, drift: Drift, bits: int, budget: Budget) -> bool:
        while True:
            budget.check()
            low, high = enclose_beta(drift, bits)
            least, most = self.enclose(low, high, bits)
            if most < level or least >= level:
                return most < level
            if low == high:
                return self.polynomial(low) < level
            bits *= 2

    def _settled_by(self, level: Fraction, rate: Fraction) -> int:
        """A generation from which the side of `level` that the robustness is on repeats with period two."""
        if gap := abs(self.polynomial(LONG_RUN_BETA) - level):
            radius = gap / (self.nucleotides + 1)  # the slope is at most the number of nucleotides
        else:
            # The curve ends at the level itself: near there its first Taylor term outweighs the rest.
            taylor = list(self.polynomial.coefficients)
            for done in range(len(taylor)):
                for power in range(len(taylor) - 2, done - 1, -1):
                    taylor[power] += LONG_RUN_BETA * taylor[power + 1]
            terms = [abs(term) for term in taylor[1:] if term]
            radius = terms[0] / sum(terms)
        bits = 8 + (1 // radius).bit_length()
        doubling = (1 << power for power in itertools.count())
        return next(
            g for g in doubling if all(abs(b - LONG_RUN_BETA) < radius for b in Drift(rate, g).enclose(bits))
        )

    def _monotone_parts(self, bits: int) -> tuple[list[int], list[int]]:
        if bits not in self._parts:
            pairs = zip(self.polynomial._counts, binomials(self.nucleotides), strict=True)
            shares = [(count << bits) // (ways * self.polynomial._denominator) for count, ways in pairs]
            steps = [after - before for before, after in itertools.pairwise([0, *shares])]
            rising, falling = (
                list(itertools.accumulate(max(sign * s, 0) for s in steps)) for sign in (1, -1)
            )
            self._parts[bits] = rising, falling
        return self._parts[bits]
