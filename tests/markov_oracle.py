"""Asynchronous update by brute force. It imports nothing from exactrob, and shares no method with it.

A network is `step`, a function from a state (a tuple of booleans) to what the rules want next. Formulas are
those of oracle.py. The chain is joined with a deterministic automaton that reads runs backward: a node is a
state and the truth there of every temporal subformula, all guessed at once. The nodes that almost all runs
pass through are kept, and one dense system gives their probabilities.
"""

import functools
import itertools
from fractions import Fraction

import oracle

TEMPORAL = ("X", "F", "G", "U")


def successors(step, state):
    wanted = step(state)
    changed = [(*state[:g], on, *state[g + 1 :]) for g, on in enumerate(wanted) if on != state[g]]
    return changed or [state]


def closure(starts, following):
    seen, stack = set(starts), list(starts)
    while stack:
        fresh = set(following(stack.pop())) - seen
        seen |= fresh
        stack += fresh
    return frozenset(seen)


def graph(step, starts):
    return {state: successors(step, state) for state in closure(starts, lambda s: successors(step, s))}


def attractors(edges):
    reach = {state: closure([state], edges.get) for state in edges}
    return {reach[state] for state in edges if all(state in reach[other] for other in reach[state])}


def solve(equations, unknowns):
    """Gauss-Jordan. An equation is ({unknown: factor}, right-hand side); there may be more than needed."""
    rows = [[Fraction(terms.get(u, 0)) for u in unknowns] + [Fraction(side)] for terms, side in equations]
    for column in range(len(unknowns)):
        pivot = next(i for i in range(column, len(rows)) if rows[i][column])
        rows[column], rows[pivot] = rows[pivot], rows[column]
        lead = rows[column] = [entry / rows[column][column] for entry in rows[column]]
        for i, row in enumerate(rows):
            if i != column and row[column]:
                rows[i] = [a - row[column] * b if b else a for a, b in zip(row, lead, strict=True)]
    assert not any(row[-1] for row in rows[len(unknowns) :]), "the equations contradict each other"
    return {unknown: row[-1] for unknown, row in zip(unknowns, rows, strict=False)}


def fates(step, starts):
    """Each attractor that can be reached, with its probability from each of the starts."""
    edges = graph(step, starts)
    ends = attractors(edges)
    found = {}
    for end in ends:
        equations = []
        for state, following in edges.items():
            if any(state in other for other in ends):
                equations.append(({state: 1}, state in end))
            else:
                equations.append(({state: len(following)} | dict.fromkeys(following, -1), 0))
        chances = solve(equations, list(edges))
        found[end] = [chances[start] for start in starts]
    return found


def temporal_parts(formula):
    inner = [part for arg in formula[1:] if isinstance(arg, tuple) for part in temporal_parts(arg)]
    return list(dict.fromkeys(inner + [formula] * (formula[0] in TEMPORAL)))


def true_at(formula, node):
    state, steady, guessed = node
    operator, *args = formula
    if operator in TEMPORAL:
        return formula in guessed
    if operator == "gene":
        return state[args[0]]
    a, b, *_ = [true_at(arg, node) for arg in args] + [None, None]
    values = {"true": True, "false": False, "steady": steady, "!": not a, "&": a and b, "|": a or b}
    return (values | {"->": not a or b, "<->": a == b})[operator]


def node_before(state, steady, after, parts):
    """The one node of this state that may precede `after`."""
    guessed = set()
    node = state, steady, guessed
    for part in parts:
        first, last, later = true_at(part[1], node), true_at(part[-1], node), true_at(part, after)
        truths = {"X": true_at(part[1], after), "F": last or later, "G": last and later}
        if truths.get(part[0], last or (first and later)):
            guessed.add(part)
    return state, steady, frozenset(guessed)


def is_fulfilling(nodes, parts):
    """Whether a run that crosses all these nodes for ever puts no promise off for ever."""
    for part in parts:
        sign = part[0] != "G"
        if part[0] != "X" and not any(
            true_at(part, n) != sign or true_at(part[-1], n) == sign for n in nodes
        ):
            return False
    return True


def probabilities(step, formula, starts):
    """The probability of the formula from each of the starts."""
    edges, parts = graph(step, starts), temporal_parts(formula)
    guesses = [frozenset(c) for n in range(len(parts) + 1) for c in itertools.combinations(parts, n)]
    steady = {state: following == [state] for state, following in edges.items()}
    nodes = [(state, steady[state], guess) for state in edges for guess in guesses]
    before = {
        node: [node_before(state, steady[state], node, parts) for state in edges if node[0] in edges[state]]
        for node in nodes
    }
    # Within an attractor, the nodes of almost all runs are those that reading backward cannot leave.
    kept = set()
    for end in attractors(edges):
        inside = {
            node: [other for other in before[node] if other[0] in end] for node in nodes if node[0] in end
        }
        [recurring] = [nodes for nodes in attractors(inside) if is_fulfilling(nodes, parts)]
        kept |= recurring
    unknowns = list(closure(kept, before.get))
    balance = {node: {node: len(edges[node[0]])} for node in unknowns}
    for node in unknowns:
        for other in before[node]:
            balance[other][node] = balance[other].get(node, 0) - 1
    totals = [({node: 1 for node in unknowns if node[0] == state}, 1) for state in edges]
    chances = solve([*((terms, 0) for terms in balance.values()), *totals], unknowns)
    return [sum(p for n, p in chances.items() if n[0] == start and true_at(formula, n)) for start in starts]


def score(chances, runs, over):
    scores = [Fraction({"all": p == 1, "some": p > 0, "mean": p}[runs]) for p in chances]
    return {"all": min(scores), "some": max(scores), "mean": sum(scores) / len(scores)}[over]


def _by_network(case, work):
    """For each lattice point its ks, its probability, and `work` of its step and the initial states."""
    starts, known = oracle.initial_states(case), {}
    for ks, network, chance in oracle.lattice(case):
        step = functools.partial(oracle.step, case, network)
        table = tuple(map(step, itertools.product((False, True), repeat=len(starts[0]))))
        if table not in known:
            known[table] = work(step, starts)
        yield ks, chance, known[table]


def scored_lattice(case):
    """Every point as (k for each weight, probability, score)."""
    return list(
        _by_network(
            case, lambda step, starts: score(probabilities(step, case.formula, starts), case.runs, case.over)
        )
    )


def robustness(case):
    """As `oracle.robustness`."""
    scored = scored_lattice(case)
    return sum(chance * own for _, chance, own in scored), sum(own for _, _, own in scored)


def all_fates(case, markers=None):
    """As `oracle.fates`."""
    found = {}
    for _, chance, ends in _by_network(case, fates):
        for fate, chances in ends.items() if chance else ():
            if markers is not None:
                seen = ({state[gene] for state in fate} for gene in markers)
                fate = tuple("varies" if len(own) > 1 else "on" if True in own else "off" for own in seen)
            found[fate] = found.get(fate, 0) + chance * sum(chances) / len(chances)
    return found
