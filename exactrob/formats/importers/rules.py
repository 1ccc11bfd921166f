"""From Boolean rules to weights and thresholds."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from exactrob.base import limits
from exactrob.base.errors import InputError, require
from exactrob.formats.importers.draft import Draft, Effect, listed
from exactrob.formats.importers.threshold_fit import Fit, fit_threshold, signs_of
from exactrob.formats.text import located
from exactrob.logic.bdd import FALSE, TRUE, Bdd
from exactrob.runtime.budget import Budget

_MOST_STEPS = 1_000_000
_FITTED = (
    "each rule got the smallest integer weights and a threshold that give it, verified for all inputs; "
    "other fits would differ in robustness"
)


class BooleanRule(NamedTuple):
    expression: Any  # a BooleanExpression of biodivine-aeon
    genes: Mapping[str, str]  # for each of its variables
    line: int | None


def aeon() -> Any:
    return require("biodivine_aeon", "reading Boolean rules", "biodivine-aeon")


def check_depth(depth: int) -> None:
    """biodivine-aeon recurses in native code, where too deep a rule would end the process."""
    if depth > limits.RULE_DEPTH:
        raise InputError(
            f"a rule nests or chains more than {limits.RULE_DEPTH:,} operators, which is the limit"
        )


def add_rules(rules: Mapping[str, BooleanRule], draft: Draft, allow_unfit: bool, budget: Budget) -> None:
    """The draft's edges are the regulations that the file declares; those into a gene with a rule give way."""
    declared: dict[str, dict[str, int]] = defaultdict(dict)
    for (source, target), (effect, _) in list(draft.edges.items()):
        declared[target][source] = effect.sign
        if target in rules:
            del draft.edges[source, target]
    fits: dict[tuple[object, ...], Fit | None] = {}
    unfit = []
    for gene, rule in rules.items():
        budget.check()
        budget.report(f"fitting the rule of {gene}")
        with located(line=rule.line):
            bdd, root, regulators = _diagram(rule, budget)
            signs = signs_of(bdd, root)
            shape = root, *bdd.nodes  # large models repeat a few small rules
            fit = fits[shape] = fits[shape] if shape in fits else fit_threshold(bdd, root, signs, budget)
            for var, sign in signs.items():
                size = Fraction(abs(fit.weights[var])) if fit else None
                draft.add_edge(regulators[var], gene, Effect(sign, size), rule.line)
        _compare(gene, declared[gene], {regulators[var]: sign for var, sign in signs.items()}, draft)
        if fit:
            draft.thresholds[gene] = fit.threshold
            draft.logical.add(gene)
            draft.note(_FITTED)
        else:
            both = [regulators[var] for var, sign in signs.items() if not sign]
            why = (
                f"{both[0]} both activates and represses it, as in XOR"
                if both
                else "no weights separate its cases"
            )
            unfit.append((rule.line, f"'{gene}' ({why})"))
    if unfit and not allow_unfit:
        cause = f"no threshold gives the rule of {listed(text for _, text in unfit)}"
        raise InputError(
            f"{cause}; change the rule, or keep only its wiring with --allow-unfit", line=unfit[0][0]
        )
    if unfit:
        draft.note(
            "no threshold gives these rules, so only their wiring was kept and the dynamics differ",
            *(t for _, t in unfit),
        )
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


def _compare(gene: str, declared: Mapping[str, int], found: Mapping[str, int], draft: Draft) -> None:
    for source, sign in declared.items():
        if source not in found:
            draft.note("regulations that the rule does not depend on were left out", f"{source} to {gene}")
        elif sign and sign != found[source]:
            draft.note("the rule was followed where a declared sign contradicts it", f"{source} to {gene}")


def _diagram(rule: BooleanRule, budget: Budget) -> tuple[Bdd, int, list[str]]:
    """The rule as a decision diagram, and the gene of each variable."""

    def tick(steps: int) -> None:
        budget.check()
        if steps > _MOST_STEPS:
            raise InputError("this rule is too intricate to work out")

    bdd = Bdd(tick)
    variables: dict[str, int] = {}
    values: list[int] = []
    stack = [rule.expression]
    while stack:
        part = stack.pop()
        if isinstance(part, str):
            right = values.pop()
            values.append(bdd.negate(right) if part == "not" else _apply(bdd, part, values.pop(), right))
        elif (constant := part.as_const()) is not None:
            values.append(TRUE if constant else FALSE)
        elif (name := part.as_var()) is not None:
            values.append(bdd.variable(variables.setdefault(rule.genes[name], len(variables))))
            if len(variables) > limits.RULE_REGULATORS:
                raise InputError(
                    f"a rule has more than {limits.RULE_REGULATORS} regulators, which is the limit"
                )
        elif (inner := part.as_not()) is not None:
            stack += ["not", inner]
        else:
            operator, left, right = part.as_binary()
            stack += [operator, right, left]
    return bdd, values[0], list(variables)


def _apply(bdd: Bdd, operator: str, left: int, right: int) -> int:
    if operator in ("xor", "iff"):
        branches = right, bdd.negate(right)
        return bdd.choose(left, *(branches if operator == "iff" else branches[::-1]))
    return bdd.choose(left, *{"and": (right, FALSE), "or": (TRUE, right), "imp": (right, TRUE)}[operator])
