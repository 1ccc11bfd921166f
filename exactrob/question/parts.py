"""Splits a question into questions about independent parts of the network. Their regions multiply."""

from __future__ import annotations

import collections
import dataclasses
import math
from collections.abc import Iterable, Sequence

from exactrob.logic import formula as ltl
from exactrob.logic.formula import STEADY, TRUE, Formula, Op
from exactrob.question.question import Question
from exactrob.region.circuit import Region, RegionBuilder
from exactrob.units.cells import LiteralCell
from exactrob.units.rule import Rule


def independent_parts(question: Question) -> list[Question]:
    """At least one part. Genes that cannot affect the answer are in none."""
    if question.update == "asynchronous" and any(p.op is Op.NEXT for p in ltl.subformulas(question.formula)):
        return [question]  # leaving a gene out would change which step is the next
    rules = {
        gene: {r for rule in question.rules_of(gene) for r in rule.regulators} for gene in question.genes
    }
    demands, conditions = conjuncts(question.formula), conjuncts(question.initial)
    # A demand that all is steady is the same demand on each part.
    shared = [demand for demand in demands if _is_steadiness(demand)]
    own_demands = [demand for demand in demands if not _is_steadiness(demand)]
    named = {formula: _genes_of(formula, rules) for formula in [*own_demands, *conditions]}
    wanted = set(rules) if shared else set().union(*(named[demand] for demand in own_demands))
    watched = set((question.fates.markers or rules) if question.fates else ())
    links = [named[condition] for condition in conditions]
    needed = _influences(wanted | watched or {question.genes[0]}, rules, links)
    links += [named[demand] for demand in own_demands]
    group = _connect(needed, [*links, watched, *({gene, *rules[gene]} for gene in needed)])

    first = min(needed)

    def by_part(formulas: list[Formula]) -> dict[int | None, list[Formula]]:
        # A formula that names no gene goes with the first part.
        owned: dict[int | None, list[Formula]] = collections.defaultdict(list)
        for formula in formulas:
            owned[group.get(min(named[formula], default=first))].append(formula)
        return owned

    starts, asks = by_part(conditions), by_part(own_demands)
    members: dict[int, list[Rule]] = {}
    for gene in sorted(needed):
        members.setdefault(group[gene], []).extend(question.rules_of(gene))
    return [
        dataclasses.replace(
            question,
            rules=tuple(own),
            initial=ltl.conjunction(starts[leader]),
            formula=ltl.conjunction([*shared, *asks[leader]]) if len(members) > 1 else question.formula,
        )
        for leader, own in members.items()
    ]


def join_parts(regions: Sequence[Region], question: Question) -> Region:
    """The question's region, from those of its parts."""
    covered = {rule.gene for region in regions for rule in region.rules}
    if len(regions) == 1 and len(covered) == len(question.genes):
        return regions[0]
    builder = RegionBuilder()
    # Only a question of one part has several outcomes.
    roots = builder.include_all(regions[0])
    factors = [builder.include(region) for region in regions[1:]]
    factors += [builder.cell(LiteralCell(rule)) for rule in question.rules if rule.gene not in covered]
    # Under `over: mean` the genes left out multiply the initial states too.
    factors.append(builder.constant(question.divisor // math.prod(region.divisor for region in regions)))
    rest = builder.product(factors)
    return builder.region(
        {own: builder.product([root, rest]) for own, root in roots.items()}, question.rules, question.divisor
    )


def conjuncts(formula: Formula) -> list[Formula]:
    """Formulas whose conjunction is this one. `G`, `X` and `F G` are moved inside a conjunction."""
    split: dict[Formula, list[Formula]] = {}
    for part in ltl.subformulas(formula):
        for signed in (part, ltl.negation(part)) if part.op is not Op.NOT else ():
            split[signed] = list(dict.fromkeys(_split_once(signed, split)))
    return [conjunct for conjunct in split[formula] if conjunct is not TRUE]


def _split_once(formula: Formula, split: dict[Formula, list[Formula]]) -> Iterable[Formula]:
    if formula.op is Op.AND:
        return (conjunct for arg in formula.args for conjunct in split[arg])
    if formula.op is Op.NEXT:
        return map(ltl.next_step, split[formula.args[0]])
    if inner := under_always(formula):
        return map(ltl.always, split[inner])
    if (goal := under_eventually(formula)) and (inner := under_always(goal)):
        return (ltl.eventually(ltl.always(conjunct)) for conjunct in split[inner])
    if goal and STEADY in split[goal] and not any(c.temporal for c in split[goal] if c is not STEADY):
        # A run that comes to rest stays in that state.
        rest = (ltl.eventually(ltl.always(c)) for c in split[goal] if c is not STEADY)
        return [ltl.eventually(STEADY), *rest]
    return [formula]


def under_eventually(formula: Formula) -> Formula | None:
    return formula.args[1] if formula.op is Op.UNTIL and formula.args[0] is TRUE else None


def under_always(formula: Formula) -> Formula | None:
    inner = under_eventually(formula.args[0]) if formula.op is Op.NOT else None
    return inner and ltl.negation(inner)


def under_eventually_always(formula: Formula) -> Formula | None:
    return (inner := under_eventually(formula)) and under_always(inner)


def _is_steadiness(formula: Formula | None) -> bool:
    """Whether it is `steady` under any of F, G and X. Steadiness lasts, so these split between parts."""
    while formula and formula is not STEADY:
        formula = (
            formula.args[0] if formula.op is Op.NEXT else under_eventually(formula) or under_always(formula)
        )
    return formula is STEADY


def _genes_of(formula: Formula, rules: dict[int, set[int]]) -> set[int]:
    return set(rules) if STEADY in ltl.subformulas(formula) else ltl.genes_in(formula)


def _influences(wanted: set[int], rules: dict[int, set[int]], links: list[set[int]]) -> set[int]:
    """The wanted genes, those upstream, and those whose initial values are tied to theirs."""
    tied: dict[int, list[set[int]]] = {}
    for link in links:
        for gene in link:
            tied.setdefault(gene, []).append(link)
    needed, frontier = set(wanted), list(wanted)
    while frontier:
        gene = frontier.pop()
        new = rules[gene].union(*tied.get(gene, ())) - needed
        needed |= new
        frontier += new
    return needed


def _connect(genes: set[int], links: list[set[int]]) -> dict[int, int]:
    """Each gene's group, named by one of its genes."""
    leader = {gene: gene for gene in genes}

    def find(gene: int) -> int:
        while leader[gene] != gene:
            leader[gene] = leader[leader[gene]]
            gene = leader[gene]
        return gene

    for link in links:
        roots = [find(gene) for gene in link & genes]
        for root in roots[1:]:
            leader[root] = roots[0]
    return {gene: find(gene) for gene in genes}
