"""Random networks whose asynchronous runs branch and cycle, with nested formulas."""

import dataclasses
import functools
from fractions import Fraction

import markov_oracle
import oracle
from hypothesis import strategies as st
from oracle import Binomial, Case

# Drawn choice by choice, most cases would be trivial: one attractor, or a formula that always holds.
RANDOMS = st.randoms(use_true_random=True)
PREFIXES = ["F", "G", "X", "FG", "GF", "XX", "!F", "!X"]


def number(state):
    return sum(on << gene for gene, on in enumerate(state))


def prefixed(operators, formula):
    return functools.reduce(lambda inner, operator: (operator, inner), reversed(operators), formula)


def nested_formula(random, genes, most=4):
    """With at most so many temporal operators, as the oracle guesses all of them at once."""

    def grow(depth):
        if depth == 0:
            atom = random.choice([("gene", g) for g in range(genes)] * 2 + [("steady",)])
            return random.choice([atom, ("!", atom)])
        if random.random() < 0.5:
            sides = random.sample([grow(depth - 1), grow(random.randrange(depth))], 2)
            return random.choice(["U", "&", "|", "U", "->", "<->"]), *sides
        return prefixed(random.choice(PREFIXES), grow(depth - 1))

    if most >= 4 and random.random() < 0.15:  # about the first state and the attractor alone
        first, second = (prefixed(random.choice(["FG", "GF"]), grow(0)) for _ in range(2))
        return "<->", first, (random.choice("&|"), ("gene", random.randrange(genes)), second)
    while True:
        formula = grow(random.choice([1, 2, 2, 3, 3]))
        if 1 <= len(markov_oracle.temporal_parts(formula)) <= most:
            return formula


def initial_formula(random, genes):
    literals = [random.choice([("gene", g), ("!", ("gene", g))]) for g in range(genes)]
    chosen = random.sample(literals, random.choice([0, 1, genes - 1, genes]))
    if len(chosen) == 2 and random.random() < 0.5:
        return "|", *chosen
    return functools.reduce(lambda a, b: ("&", a, b), chosen, ("true",))


def fixed_case(random, genes):
    sizes, thresholds = (list(map(Fraction, text.split())) for text in ("1 1 2 3/2", "0 0 0 1/2 -1/2 1"))
    return Case(
        thresholds=tuple(random.choice(thresholds) for _ in range(genes)),
        inputs=(Binomial(Fraction(0), 0),) * genes,
        edges=tuple(
            (source, target, random.choice([1, -1]), Binomial(random.choice(sizes), 0))
            for target in range(genes)
            for source in random.sample(range(genes), random.randint(1, min(3, genes)))
        ),
        formula=("true",),
        update="asynchronous",
        initial=initial_formula(random, genes),
        over=random.choice(["mean", "all", "some"]),
        ties=random.choice(["hold", "off", "on"]),
        states=random.choice(["-1/+1", "0/1"]),
    )


def unmutated_step(case):
    weights = {name: law.outcomes(case.beta)[0][0] for name, law in case.laws.items()}
    return functools.partial(oracle.step, case, weights)


def _network(random, genes):
    for _ in range(random.choice([1, 20, 20])):
        case = fixed_case(random, genes)
        edges = markov_oracle.graph(unmutated_step(case), oracle.initial_states(case))
        ends = markov_oracle.attractors(edges)
        transient = set(edges).difference(*ends)
        if len(ends) > 1 and any(s in markov_oracle.closure(edges[s], edges.get) for s in transient):
            break
    return dataclasses.replace(case, formula=nested_formula(random, genes))


def networks(genes=(3, 4)):
    """Cases in which no weight mutates. Many have several attractors, and a cycle outside them."""
    return st.builds(_network, RANDOMS, st.sampled_from(genes))


def _mutants(random, genes, most_points):
    """With modules and clamps, and often in parts that do not touch."""
    case = fixed_case(random, genes)
    if random.random() < 0.4:
        border = random.randrange(1, genes)
        case = dataclasses.replace(
            case, edges=tuple(e for e in case.edges if (e[0] < border) == (e[1] < border))
        )
    if random.random() < 0.4:
        other, owners = fixed_case(random, genes), tuple(random.choices(range(genes), k=random.randint(1, 2)))
        case = dataclasses.replace(
            case,
            owners=owners,
            thresholds=case.thresholds + other.thresholds[: len(owners)],
            inputs=case.inputs + other.inputs[: len(owners)],
            edges=case.edges + tuple((s, genes + t, *rest) for s, t, *rest in other.edges if t < len(owners)),
        )
    edges, room = list(case.edges), most_points
    for index in random.sample(range(len(edges)), len(edges)):
        length = min(room - 1, random.choice([1, 1, 2]))
        own_beta = random.choice([None, None, None, Fraction(0), Fraction(1)])
        edges[index] = (*edges[index][:3], Binomial(edges[index][3].max, length, own_beta))
        room //= length + 1
    formula = nested_formula(random, genes, 3)
    if random.random() < 0.4:
        atoms = [("gene", 0), ("!", ("gene", genes - 1)), ("steady",)]
        halves = (prefixed(random.choice(PREFIXES[:5]), atom) for atom in random.sample(atoms, 2))
        formula = "&", *halves
    return dataclasses.replace(
        case,
        edges=tuple(edges),
        formula=formula,
        clamp=((random.randrange(genes), random.random() < 0.5),) * (random.random() < 0.25),
        beta=Fraction(random.choice(["1/10", "1/3", "3/4", "1/3", "0"])),
        runs=random.choice(["mean", "mean", "all", "some"]),
    )


def mutants(genes=(3, 2, 3, 4), most_points=12):
    return st.builds(_mutants, RANDOMS, st.sampled_from(genes), st.just(most_points))
