"""A Boolean rule as the OR of few threshold functions.

The fewest is NP-hard to find (Yannakakis 1982), so this is greedy: split the rule's prime terms until each
group is one threshold, and then join groups for as long as their OR still is.
"""

from __future__ import annotations

import functools
import itertools
import operator
from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction

from exactrob.base import limits
from exactrob.base.errors import InputError
from exactrob.formats.importers.threshold_fit import Fit, fit_threshold, signs_of
from exactrob.formats.terms import Term, any_of, bounded_bdd, comparison, function_of, literals, prime_terms
from exactrob.logic.bdd import Bdd
from exactrob.runtime.budget import Budget

Group = tuple[Term, ...]

_ON_LITERALS = (4**limits.RULE_REGULATORS - 1) // 3


class Fitter:
    """Fits the rules of one file. Large models repeat a few small rules, so it remembers its fits."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._solved: dict[frozenset[Term], Fit | None] = {}

    def cover(self, bdd: Bdd, root: int, allow_modules: bool) -> list[Fit] | None:
        """One fit if there is one, else several if allowed. Their OR is checked to be the rule, for all inputs."""
        terms = prime_terms(bdd, root)
        if terms is None:
            fit = fit_threshold(bdd, root, signs_of(bdd, root), self._budget)
            if fit is None and allow_modules:
                raise InputError(
                    f"as an OR of ANDs it has more than {limits.RULE_TERMS:,} terms, which is the limit"
                )
        else:
            fit = self._fit(terms)
        if fit is not None:
            fits = [fit]
        elif terms is None or not allow_modules:
            return None
        else:
            groups = self._split(terms)
            if len(groups) > limits.RULE_MODULES:
                raise InputError(f"it takes more than {limits.RULE_MODULES:,} modules, which is the limit")
            fits = [fit for group in self._joined(groups) if (fit := self._fit(group))]
        units = [comparison(bdd, fit.weights, int(fit.threshold + Fraction(1, 2))) for fit in fits]
        if any_of(bdd, units) != root:
            raise AssertionError("the fitted weights do not give the rule")
        return fits

    def _split(self, terms: Group) -> list[Group]:
        """Groups that are one threshold each."""
        groups: list[Group] = []
        while terms:
            self._budget.check()
            if self._fit(terms):
                return [*groups, terms]
            common = functools.reduce(operator.and_, terms)
            # A term with one literal beyond the common ones fits into any group.
            short = tuple(term for term in terms if (term ^ common).bit_count() == 1)
            if short:
                first, *others = self._split(tuple(t for t in terms if (t ^ common).bit_count() > 1))
                return [*groups, short + first, *others]
            counts = Counter(literal for term in terms for literal in literals(term ^ common))
            chosen = 1 << max(sorted(counts), key=counts.__getitem__)
            groups += self._split(tuple(term for term in terms if term & chosen))
            terms = tuple(term for term in terms if not term & chosen)
        return groups

    def _joined(self, groups: list[Group]) -> list[Group]:
        kept: list[Group] = []
        for group in groups:
            self._budget.check()
            place = len(kept)
            while place:
                place -= 1
                if _may_join(kept[place], group) and self._fit(kept[place] + group):
                    group = kept.pop(place) + group
                    place = len(kept)
            kept.append(group)
        return kept

    def _fit(self, terms: Group) -> Fit | None:
        """The least weights for the OR of prime terms, or None if it is no threshold."""
        if terms in ((), (0,)):
            return Fit({}, Fraction(-1 if terms else 1, 2))
        used = functools.reduce(operator.or_, terms)
        if used & used >> 1 & _ON_LITERALS:
            return None
        if fit := _nested(terms):
            return fit
        if not _is_regular(terms):
            return None
        # Numbered from 0, so that the same function of other genes is solved once.
        variables = [literal >> 1 for literal in literals(used)]
        moved = {literal: 2 * place + literal % 2 for place, literal in enumerate(literals(used))}
        shape = frozenset(sum(1 << moved[literal] for literal in literals(term)) for term in terms)
        if shape not in self._solved:
            bdd = bounded_bdd(self._budget)
            signs = {literal >> 1: -1 if literal & 1 else 1 for literal in moved.values()}
            self._solved[shape] = fit_threshold(bdd, function_of(bdd, sorted(shape)), signs, self._budget)
        fit = self._solved[shape]
        return fit and Fit({variables[var]: weight for var, weight in fit.weights.items()}, fit.threshold)


def _nested(terms: Sequence[Term]) -> Fit | None:
    """The fit of a nested canalising function, such as a & (b | !c). Each weight is the least possible."""
    layers: list[tuple[int, bool]] = []  # from the outside in: a literal, and whether it is needed or enough
    while terms:
        if common := functools.reduce(operator.and_, terms):
            layers += [(literal, True) for literal in literals(common)]
            terms = [term ^ common for term in terms if term != common]
        elif alone := [term for term in terms if term.bit_count() == 1]:
            layers += [(term.bit_length() - 1, False) for term in alone]
            terms = [term for term in terms if term.bit_count() > 1]
        else:
            return None
    sizes = {layers.pop()[0]: 1}
    to_switch_on = to_switch_off = 1
    for literal, is_needed in reversed(layers):
        sizes[literal] = to_switch_off if is_needed else to_switch_on
        if is_needed:
            to_switch_on += sizes[literal]
        else:
            to_switch_off += sizes[literal]
    weights = {literal >> 1: -size if literal & 1 else size for literal, size in sorted(sizes.items())}
    return Fit(weights, to_switch_on + sum(min(weight, 0) for weight in weights.values()) - Fraction(1, 2))


def _is_regular(terms: Group) -> bool:
    """Whether the literals can be ranked so that a stronger one can always replace a weaker (Winder 1962).

    Every threshold function is so, and few others are, which spares most calls of the solver.
    """
    sizes: dict[int, list[int]] = defaultdict(list)
    for term in sorted(terms, key=int.bit_count):
        for literal in literals(term):
            sizes[1 << literal].append(term.bit_count())
    ranked = sorted(sizes, key=lambda bit: [*sizes[bit], limits.RULE_REGULATORS + 1])
    known = set(terms)
    for strong, weak in itertools.pairwise(ranked):
        for term in terms:
            if term & weak and not term & strong:
                swapped = term ^ weak ^ strong
                if swapped not in known and not any(other & swapped == other for other in terms):
                    return False
    return True


def _may_join(left: Group, right: Group) -> bool:
    """A quick test on one term of each: a threshold holds on one of the two after they swap a literal."""
    one, other = left[-1], right[-1]
    only_one, only_other = one & ~other, other & ~one
    swap = only_one & -only_one | only_other & -only_other
    return any(term & (one ^ swap) == term or term & (other ^ swap) == term for term in left + right)
