"""From Boolean rules to weights, thresholds and modules."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction

from exactrob.base import limits
from exactrob.base.errors import InputError
from exactrob.formats.importers.cover import Fitter
from exactrob.formats.importers.draft import Draft, Effect
from exactrob.formats.importers.expressions import BooleanRule
from exactrob.formats.importers.threshold_fit import Fit, signs_of

_FITTED = (
    "each rule got the smallest integer weights and a threshold that give it, verified for all inputs; "
    "other fits would differ in robustness"
)
_COVERED = (
    "no single threshold gives these rules, so each became the OR of several modules, verified for all "
    "inputs; other covers would differ in robustness"
)


def add_rules(rules: Mapping[str, BooleanRule], draft: Draft, allow_unfit: bool) -> None:
    """The draft's edges are the regulations that the file declares; those into a gene with a rule give way."""
    declared: dict[str, dict[str, int]] = defaultdict(dict)
    for (source, target), (effect, _) in list(draft.edges.items()):
        declared[target][source] = effect.sign
        if target in rules:
            del draft.edges[source, target]
    fitter = Fitter(draft.budget)
    for gene, rule in rules.items():
        draft.budget.check()
        draft.budget.report(f"fitting the rule of {gene}")
        try:
            fits = fitter.cover(rule.bdd, rule.root, allow_modules=not allow_unfit)
            signs = _add_wiring(gene, rule, draft) if fits is None else _add_units(gene, rule, fits, draft)
        except InputError as error:
            way_out = (
                "" if allow_unfit else "; --allow-unfit keeps only the wiring of rules that need modules"
            )
            raise InputError(f"the rule of '{gene}': {error.cause}{way_out}", line=rule.line) from None
        _compare(gene, declared[gene], signs, draft)
    for gene in [
        gene for gene, threshold in draft.thresholds.items() if threshold is None and gene not in rules
    ]:
        if declared[gene]:
            draft.note("these genes have regulators but no rule", gene)
        else:
            draft.add_edge(gene, gene, Effect(1, Fraction(1)))
            draft.thresholds[gene] = Fraction(1, 2)
            draft.logical.add(gene)
            draft.note("inputs without a rule were given an edge to themselves, to keep their state", gene)


def _add_units(gene: str, rule: BooleanRule, fits: list[Fit], draft: Draft) -> dict[str, int]:
    """Give the sign of each regulator."""
    regulators = list(rule.regulators)
    signs: dict[str, int] = {}
    for unit, fit in zip(_module_names(gene, len(fits), draft) if fits[1:] else [gene], fits, strict=True):
        if unit == gene:
            draft.thresholds[gene] = fit.threshold
        else:
            draft.add_module(unit, gene, fit.threshold)
        draft.logical.add(unit)
        for var, weight in fit.weights.items():
            source, effect = regulators[var], Effect.of(Fraction(weight))
            draft.add_edge(source, unit, effect, rule.line)
            signs[source] = effect.sign if signs.get(source, effect.sign) == effect.sign else 0
    draft.note(_FITTED)
    if fits[1:]:
        draft.note(_COVERED, f"{gene} ({len(fits)})")
    return signs


def _module_names(gene: str, count: int, draft: Draft) -> list[str]:
    """C/1, C/2 and so on, or C//1 if a gene has such a name, as Cdk4/6 does."""
    slashes = "/"
    while True:
        names = [f"{gene[: limits.NAME_LENGTH - 5 - len(slashes)]}{slashes}{n + 1}" for n in range(count)]
        if not any(name in draft.thresholds or name in draft.modules for name in names):
            return names
        slashes += "/"


def _add_wiring(gene: str, rule: BooleanRule, draft: Draft) -> dict[str, int]:
    regulators = list(rule.regulators)
    signs = {regulators[var]: sign for var, sign in signs_of(rule.bdd, rule.root).items()}
    for source, sign in signs.items():
        draft.add_edge(source, gene, Effect(sign), rule.line)
    both = next((source for source, sign in signs.items() if not sign), None)
    why = f"{both} both activates and represses it, as in XOR" if both else "no weights separate its cases"
    draft.note(
        "no threshold gives these rules, so only their wiring was kept and the dynamics differ",
        f"'{gene}' ({why})",
    )
    return signs


def _compare(gene: str, declared: Mapping[str, int], found: Mapping[str, int], draft: Draft) -> None:
    for source, sign in declared.items():
        if source not in found:
            draft.note("regulations that the rule does not depend on were left out", f"{source} to {gene}")
        elif sign and sign != found[source]:
            draft.note("the rule was followed where a declared sign contradicts it", f"{source} to {gene}")
