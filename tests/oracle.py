"""Robustness by brute force, straight from the definitions. It imports nothing from exactrob.

A formula is a nested tuple: ("gene", 0), ("true",), ("steady",), ("!", f), ("U", f, g) and so on.
A state is a tuple of booleans. A network maps each weight's name to its value.
"""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

ARROWS = {1: "->", -1: "-|", 0: "-?"}


@dataclass(frozen=True)
class Binomial:
    max: Fraction
    length: int
    beta: Fraction | None = None  # None follows the case's

    def outcomes(self, beta):
        """(value, probability) for k = 0, 1, ..."""
        n, p = self.length if self.max else 0, beta if self.beta is None else self.beta
        return [
            (self.max * (1 - Fraction(k, n or 1)), math.comb(n, k) * p**k * (1 - p) ** (n - k))
            for k in range(n + 1)
        ]

    def text(self):
        return (
            f"{{max: {self.max}, length: {self.length}{'' if self.beta is None else f', beta: {self.beta}'}}}"
        )


@dataclass(frozen=True)
class Listed:
    pairs: tuple

    def outcomes(self, beta):
        return list(self.pairs)

    def text(self):
        return "{values: {" + ", ".join(f"{value}: {chance}" for value, chance in self.pairs) + "}}"


@dataclass(frozen=True)
class Case:
    thresholds: tuple
    inputs: tuple
    edges: tuple  # (source, target, sign, law)
    formula: tuple
    initial: tuple = ("true",)
    over: str = "all"
    ties: str = "off"
    states: str = "0/1"
    beta: Fraction = Fraction(3, 4)
    # For each unit beyond the genes' own: its gene. Units are numbered as `thresholds`, `inputs` and edges' targets
    # have them, and a gene with several has them all as modules.
    owners: tuple = ()
    clamp: tuple = ()  # (gene, on)
    update: str = "synchronous"  # tests/markov_oracle.py knows the other
    runs: str = "all"

    @property
    def genes(self):
        return len(self.thresholds) - len(self.owners)

    def gene_of(self, unit):
        return unit if unit < self.genes else self.owners[unit - self.genes]

    def unit_name(self, unit):
        return f"m{unit}" if self.gene_of(unit) in self.owners else f"g{unit}"

    def edge_name(self, source, target, sign):
        return f"g{source} {ARROWS[sign]} {self.unit_name(target)}"

    @property
    def laws(self):
        inputs = {f"input({self.unit_name(u)})": law for u, law in enumerate(self.inputs)}
        return inputs | {self.edge_name(s, t, sign): law for s, t, sign, law in self.edges}

    def text(self):
        """The model file. Its genes are g0, g1, ..."""
        units = [
            f"threshold: {t}, input: {law.text()}"
            for t, law in zip(self.thresholds, self.inputs, strict=True)
        ]
        lines = [
            "genes:",
            *(f"  g{g}: {{{'' if g in self.owners else units[g]}}}" for g in range(self.genes)),
        ]
        if self.owners:
            modules = (u for u in range(len(units)) if self.gene_of(u) in self.owners)
            lines += ["modules:", *(f"  m{u}: {{gene: g{self.gene_of(u)}, {units[u]}}}" for u in modules)]
        if self.clamp:
            lines += ["clamp:", *(f"  g{g}: {'on' if on else 'off'}" for g, on in self.clamp)]
        lines += [
            "edges:",
            *(f"  {self.edge_name(s, t, sign)}: {law.text()}" for s, t, sign, law in self.edges),
        ]
        lines += [
            f"mutation: {{beta: {self.beta}}}",
            f"semantics: {{ties: {self.ties}, states: {self.states}, update: {self.update}}}",
            f"runs: {self.runs}",
        ]
        lines += [
            f"initial: '{spell(self.initial)}'",
            f"over: {self.over}",
            f"property: '{spell(self.formula)}'",
        ]
        return "\n".join(lines) + "\n"


def edge_name(source, target, sign):
    return f"g{source} {ARROWS[sign]} g{target}"


def spell(formula):
    operator, *args = formula
    if operator == "gene":
        return f"g{args[0]}"
    if len(args) == 2:
        return f"({spell(args[0])} {operator} {spell(args[1])})"
    return f"{operator} {spell(args[0])}" if args else operator


def lattice(case):
    """Every point as (k for each weight, network, probability)."""
    laws = case.laws
    for point in itertools.product(*(enumerate(law.outcomes(case.beta)) for law in laws.values())):
        ks = dict(zip(laws, (k for k, _ in point), strict=True))
        network = dict(zip(laws, (value for _, (value, _) in point), strict=True))
        yield ks, network, math.prod(chance for _, (_, chance) in point)


def step(case, network, state):
    x = [1 if on else 0 if case.states == "0/1" else -1 for on in state]
    drive = [network[f"input({case.unit_name(u)})"] for u in range(len(case.thresholds))]
    for source, target, sign, _ in case.edges:
        drive[target] += (-1 if sign == -1 else 1) * network[case.edge_name(source, target, sign)] * x[source]
    following = [False] * len(state)
    for unit, (d, t) in enumerate(zip(drive, case.thresholds, strict=True)):
        gene = case.gene_of(unit)
        following[gene] |= d > t if d != t else {"off": False, "on": True, "hold": state[gene]}[case.ties]
    return clamped(case, following)


def clamped(case, state):
    return tuple(dict(case.clamp).get(gene, on) for gene, on in enumerate(state))


def run(case, network, state):
    """The distinct states of the run, and the index that the last one goes back to."""
    states = []
    while state not in states:
        states.append(state)
        state = step(case, network, state)
    return states, states.index(state)


def holds(formula, states, loop, i=0):
    operator, *args = formula
    following = i + 1 if i + 1 < len(states) else loop
    future = [*range(i, len(states)), *range(loop, i)]

    def at(argument, position=i):
        return holds(args[argument], states, loop, position)

    return {
        "true": lambda: True,
        "false": lambda: False,
        "gene": lambda: states[i][args[0]],
        "steady": lambda: following == i,
        "!": lambda: not at(0),
        "&": lambda: at(0) and at(1),
        "|": lambda: at(0) or at(1),
        "->": lambda: not at(0) or at(1),
        "<->": lambda: at(0) == at(1),
        "X": lambda: at(0, following),
        "F": lambda: any(at(0, j) for j in future),
        "G": lambda: all(at(0, j) for j in future),
        "U": lambda: any(at(1, j) and all(at(0, k) for k in future[:n]) for n, j in enumerate(future)),
    }[operator]()


def initial_states(case):
    states = itertools.product((False, True), repeat=case.genes)
    return list(dict.fromkeys(clamped(case, state) for state in states if holds(case.initial, [state], 0)))


def score(case, network):
    """0 or 1, or under `over: mean` the share of the initial states from which the property holds."""
    verdicts = [holds(case.formula, *run(case, network, state)) for state in initial_states(case)]
    if case.over == "mean":
        return Fraction(sum(verdicts), len(verdicts))
    return Fraction(all(verdicts) if case.over == "all" else any(verdicts))


def fates(case, markers=None):
    """The probability of each set of states, or of each way that the marker genes end."""
    found, starts = {}, initial_states(case)
    for _, network, chance in lattice(case):
        for start in starts if chance else ():
            states, loop = run(case, network, start)
            fate = frozenset(states[loop:])
            if markers is not None:
                seen = ({state[gene] for state in fate} for gene in markers)
                fate = tuple("varies" if len(own) > 1 else "on" if True in own else "off" for own in seen)
            found[fate] = found.get(fate, 0) + chance / len(starts)
    return found


def robustness(case):
    """The robustness, and the sum of the scores: the satisfying points, unless it is a mean."""
    scored = [(score(case, network), chance) for _, network, chance in lattice(case)]
    return sum(s * chance for s, chance in scored), sum(s for s, _ in scored)
