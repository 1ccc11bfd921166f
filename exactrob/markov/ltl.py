"""The probability of an LTL formula in a Markov chain, with no automaton (Courcoubetis and Yannakakis 1995).

The temporal subformulas are taken innermost first. A node from which one may hold and may fail is split into
a copy for the runs on which it holds and a copy for the others. The subformula is then a label like any atom.
"""

from __future__ import annotations

import collections
import functools
import itertools
import operator
from collections.abc import Callable, Collection, Sequence

from exactrob.logic.formula import TRUE, Formula, Op, subformulas
from exactrob.markov.chain import NODES_BETWEEN_CHECKS, Chain, components, is_closed
from exactrob.markov.equations import ONE, ZERO, Chance, solve
from exactrob.runtime.budget import Budget

# What the runs from a node do with positive probability, as flags.
MAY_HOLD, MAY_FAIL = 1, 2


def scores(chain: Chain, formula: Formula, runs: str, budget: Budget) -> list[Chance]:
    """What each start scores: its probability p under `mean`, 1 if p = 1 under `all`, 1 if p > 0 under `some`."""
    if runs == "mean":
        return _Copies(chain, True, budget).probabilities(formula)
    if runs == "all":
        return [int(flags == MAY_HOLD) for flags in possibilities(chain, formula, budget)]
    return [flags & MAY_HOLD for flags in possibilities(chain, formula, budget)]


def possibilities(chain: Chain, formula: Formula, budget: Budget) -> list[int]:
    """For each start MAY_HOLD, MAY_FAIL or both. This needs the graph alone."""
    return _Copies(chain, False, budget).possibilities(formula)


def violating_run(chain: Chain, formula: Formula, start: int, budget: Budget) -> tuple[list[int], int] | None:
    """A run from that start that violates the formula: its states, and the index that the last goes back to.

    None if the formula holds with probability 1. Like almost every real run, it ends up crossing a whole
    attractor for ever, so a state may occur in it more than once.
    """
    copies = _Copies(chain, False, budget)
    holds = copies.truth(formula)
    sources = [node for node, origin in enumerate(copies.origins) if origin == start and not holds[node]]
    if not sources:
        return None
    attractors = [nodes for nodes in copies.components if is_closed(nodes, copies.successors)]
    ends = {node: nodes for nodes in attractors for node in nodes}
    run = _shortest_path(sources, ends, copies.successors)
    loop, unseen = len(run) - 1, set(ends[run[-1]]) - {run[-1]}
    while unseen:
        budget.check()
        onward = _shortest_path(copies.successors[run[-1]], unseen, copies.successors)
        unseen.difference_update(onward)
        run += onward
    run += _shortest_path(copies.successors[run[-1]], {run[loop]}, copies.successors)[:-1]
    return [chain.states[copies.origins[node]] for node in run], loop


def recurrent(formula: Formula) -> Formula | None:
    """The f of a formula `F G !f`: an attractor satisfies that if f holds nowhere in it."""
    if formula.op is Op.UNTIL and formula.args[0] is TRUE and formula.args[1].op is Op.NOT:
        inner = formula.args[1].args[0]
        if inner.op is Op.UNTIL and inner.args[0] is TRUE:
            return inner.args[1]
    return None


class _Copies:
    """A chain whose nodes have been split. `origins` has the node of the chain that each is a copy of.

    `masses` has the probability that a run from the origin has the copy's labels. It is the mean, over the
    origin's successors, of the masses of those copies that agree with it: so the equations keep the chain's
    own coefficients, and no conditional probability is formed.
    """

    def __init__(self, chain: Chain, weighed: bool, budget: Budget) -> None:
        self._chain, self._weighed, self._budget = chain, weighed, budget
        self.origins: Sequence[int] = range(len(chain.states))
        self.successors, self.components = chain.successors, chain.components
        self._masses = [ONE] * len(chain.states)
        self._truths: dict[Formula, list[bool]] = {}

    def probabilities(self, formula: Formula) -> list[Chance]:
        if endings := endings_of(formula):
            totals = [ZERO] * self._chain.starts
            for accepted, ends in self._kinds(endings).items():
                if any(accepted):
                    masses = self._reach(ends)[1]
                    totals = [
                        t + m if yes and m else t for t, m, yes in zip(totals, masses, accepted, strict=False)
                    ]
            return totals
        negated = formula.op is Op.NOT
        inner = formula.args[0] if negated else formula
        if inner.op in (Op.NEXT, Op.UNTIL):
            masses = self._outlook(inner)[1]
        else:
            masses = [holds and mass for holds, mass in zip(self.truth(inner), self._masses, strict=True)]
        totals = [ZERO] * len(self._chain.states)
        for origin, mass in zip(self.origins, masses, strict=True):
            totals[origin] += mass
        del totals[self._chain.starts :]
        return [1 - total for total in totals] if negated else totals

    def possibilities(self, formula: Formula) -> list[int]:
        if endings := endings_of(formula):
            totals = [0] * self._chain.starts
            for accepted, ends in self._kinds(endings).items():
                for start, (own, yes) in enumerate(zip(self._reach(ends)[0], accepted, strict=False)):
                    if own & MAY_HOLD:
                        totals[start] |= MAY_HOLD if yes else MAY_FAIL
            return totals
        negated = formula.op is Op.NOT
        inner = formula.args[0] if negated else formula
        if inner.op in (Op.NEXT, Op.UNTIL):
            flags = self._outlook(inner)[0]
        else:
            flags = [MAY_HOLD if holds else MAY_FAIL for holds in self.truth(inner)]
        totals = [0] * len(self._chain.states)
        for origin, own in zip(self.origins, flags, strict=True):
            totals[origin] |= own
        del totals[self._chain.starts :]
        return [(0, MAY_FAIL, MAY_HOLD, 3)[total] for total in totals] if negated else totals

    def truth(self, formula: Formula) -> list[bool]:
        """Whether it holds on the runs from each node, which are split until that is certain."""
        self._label((formula,))
        return self._truths[formula]

    def _kinds(self, endings: _Endings) -> dict[bytes, list[int]]:
        """The attractors, grouped by the starts from which they satisfy the formula, each group as `_verdicts`."""
        states = self._chain.states
        starts, attractors = tuple(states[: self._chain.starts]), self._chain.attractors
        failing = [0] * len(states)
        for node in itertools.chain(*attractors):
            failing[node] = MAY_FAIL
        kinds: dict[bytes, list[int]] = {}
        for nodes in attractors:
            self._budget.check()
            accepted = endings.accepted(starts, endings.verdicts(frozenset(states[node] for node in nodes)))
            if accepted not in kinds:
                self._budget.reserve(8 * len(states))
                kinds[accepted] = list(failing)
            for node in nodes:
                kinds[accepted][node] = MAY_HOLD
        return kinds

    def _label(self, formulas: tuple[Formula, ...]) -> None:
        truths = self._truths
        for part in _labelling_order(formulas):
            if part in truths:
                continue
            self._budget.check()
            if part.op in (Op.NEXT, Op.UNTIL):
                self._split(part)
            elif not part.temporal:
                holds, states = state_test(part), self._chain.states
                truths[part] = [holds(states[origin]) for origin in self.origins]
            elif part.op is Op.STEADY:
                truths[part] = [self._chain.successors[origin][0] == origin for origin in self.origins]
            elif part.op is Op.NOT:
                truths[part] = [not holds for holds in truths[part.args[0]]]
            else:
                truths[part] = list(map(all, zip(*(truths[arg] for arg in part.args), strict=True)))

    def _outlook(self, formula: Formula) -> tuple[list[int], list[Chance]]:
        """For `X` or `U`: each node's flags, and if weighed, the part of its mass on which the formula holds."""
        self._label(_operands(formula))
        if formula.op is Op.UNTIL:
            return self._reach(self._verdicts(formula))
        holds, masses = self._truths[formula.args[0]], self._masses
        flags = [
            any(holds[other] for other in row) * MAY_HOLD | any(not holds[other] for other in row) * MAY_FAIL
            for row in self.successors
        ]
        if not self._weighed:
            return flags, masses
        return flags, [
            sum((masses[other] for other in row if holds[other]), ZERO) / degree
            for row, degree in zip(self.successors, self._degrees(), strict=True)
        ]

    def _verdicts(self, until: Formula) -> list[int]:
        """The flag of each node that decides an until by itself, and 0 for one that leaves it to the next."""
        if (spoiler := recurrent(until)) is None:
            hold, goal = (self._truths[arg] for arg in until.args)
            return [MAY_HOLD if g else 0 if h else MAY_FAIL for h, g in zip(hold, goal, strict=True)]
        spoils, verdicts = self._truths[spoiler], [0] * len(self.origins)
        successors = self.successors
        for nodes in self.components:
            if is_closed(nodes, successors) if len(nodes) > 1 else successors[nodes[0]][0] == nodes[0]:
                verdict = MAY_FAIL if any(spoils[node] for node in nodes) else MAY_HOLD
                for node in nodes:
                    verdicts[node] = verdict
        return verdicts

    def _reach(self, flags: list[int]) -> tuple[list[int], list[Chance]]:
        """Fills in the open nodes, from the last component back. A run that is open for ever fails."""
        successors, masses, weighed = self.successors, self._masses, self._weighed
        degrees = self._degrees()
        holding = [mass if own == MAY_HOLD else ZERO for own, mass in zip(flags, masses, strict=True)]
        for count, nodes in enumerate(self._open_components(flags), 1):
            if not count % NODES_BETWEEN_CHECKS:
                self._budget.check()
            own = 0
            for node in nodes:
                for other in successors[node]:
                    own |= flags[other]
            for node in nodes:
                flags[node] = own or MAY_FAIL
            if not weighed or not own & MAY_HOLD:
                continue
            if own == MAY_HOLD:
                for node in nodes:
                    holding[node] = masses[node]
            elif len(nodes) == 1:
                holding[node] = sum([holding[other] for other in successors[node]]) / degrees[node]
            else:
                place = {node: i for i, node in enumerate(nodes)}
                inside = [[place[other] for other in successors[node] if other in place] for node in nodes]
                exits = [sum([holding[other] for other in successors[node]]) for node in nodes]
                solved = solve(inside, [degrees[node] for node in nodes], exits, self._budget)
                for node, mass in zip(nodes, solved, strict=True):
                    holding[node] = mass
        return flags, holding

    def _open_components(self, flags: list[int]) -> list[list[int]]:
        """The components of the nodes without a flag, each after those that it leads to."""
        found = []
        for nodes in self.components:
            if len(nodes) == 1:
                if not flags[nodes[0]]:
                    found.append(nodes)
                continue
            left = [node for node in nodes if not flags[node]]
            if len(left) == len(nodes):
                found.append(nodes)
            elif left:
                place = {node: i for i, node in enumerate(left)}
                inside = [[place[v] for v in self.successors[node] if v in place] for node in left]
                found += [[left[i] for i in piece] for piece in components(inside, self._budget)]
        return found

    def _degrees(self) -> list[int]:
        successors = self._chain.successors
        return [len(successors[origin]) for origin in self.origins]

    def _split(self, formula: Formula) -> None:
        flags, holding = self._outlook(formula)
        if MAY_HOLD | MAY_FAIL not in flags:
            self._truths[formula] = [own == MAY_HOLD for own in flags]
            return
        self._budget.reserve(256 * len(flags) + 16 * sum(map(len, self.successors)))
        pairs = [
            (node, flag) for node, own in enumerate(flags) for flag in (MAY_HOLD, MAY_FAIL) if own & flag
        ]
        copies: list[dict[int, int]] = [{} for _ in flags]
        for copy, (node, flag) in enumerate(pairs):
            copies[node][flag] = copy
        rows = [(self.successors[node], flag == MAY_HOLD) for node, flag in pairs]
        if formula.op is Op.NEXT:
            then = self._truths[formula.args[0]]
            self.successors = [
                [copy for other in row if then[other] == holds for copy in copies[other].values()]
                for row, holds in rows
            ]
        else:
            decides = self._verdicts(formula)
            self.successors = [
                [copy for other in row for copy in copies[other].values()]
                if decides[node]
                else [copies[other][flag] for other in row if flags[other] & flag]
                for (node, flag), (row, _) in zip(pairs, rows, strict=True)
            ]
        self.components = components(self.successors, self._budget)
        self.origins = [self.origins[node] for node, _ in pairs]
        self._masses = [
            holding[node] if flag == MAY_HOLD else self._masses[node] - holding[node] for node, flag in pairs
        ]
        for part, truth in self._truths.items():
            self._truths[part] = [truth[node] for node, _ in pairs]
        self._truths[formula] = [holds for _, holds in rows]


class _Endings:
    """A formula that asks only about the first state and, by several `F G` and `G F`, about the attractor.

    That is what `keeps: fate` asks. Splitting on each of them would copy the chain once for each attractor.
    """

    def __init__(self, formula: Formula, tails: dict[Formula, Formula]) -> None:
        self._parts = _outer_parts((formula,), lambda part: () if part in tails else part.args)
        self._spoilers = {tail: state_test(spoiler) for tail, spoiler in tails.items()}
        self.verdicts = functools.lru_cache(maxsize=1 << 10)(self._verdicts)
        self.accepted = functools.lru_cache(maxsize=1 << 8)(self._accepted)

    def _verdicts(self, attractor: frozenset[int]) -> frozenset[Formula]:
        return frozenset(tail for tail, spoils in self._spoilers.items() if not any(map(spoils, attractor)))

    def _accepted(self, starts: tuple[int, ...], verdicts: frozenset[Formula]) -> bytes:
        """For each start, 1 if the formula holds when just these of its `F G` do."""
        everywhere = int.from_bytes(b"\1" * len(starts))
        sets: dict[Formula, int] = {}
        for part in self._parts:
            if part.op is Op.GENE:
                sets[part] = int.from_bytes(bytes(state >> part.gene & 1 for state in starts))
            elif part.op is Op.UNTIL:
                sets[part] = everywhere * (part in verdicts)
            elif part.op is Op.NOT:
                sets[part] = everywhere ^ sets[part.args[0]]
            else:
                sets[part] = functools.reduce(operator.and_, (sets[arg] for arg in part.args), everywhere)
        return sets[self._parts[-1]].to_bytes(len(starts))


@functools.lru_cache(maxsize=8)
def endings_of(formula: Formula) -> _Endings | None:
    tails = {}
    for part in _outer_parts((formula,), lambda part: part.args if part.op in (Op.NOT, Op.AND) else ()):
        if part.op in (Op.STEADY, Op.NEXT, Op.UNTIL):
            spoiler = recurrent(part)
            if spoiler is None or spoiler.temporal:
                return None
            tails[part] = spoiler
    return _Endings(formula, tails) if len(tails) > 1 else None


def _operands(formula: Formula) -> tuple[Formula, ...]:
    """The subformulas whose labels give this one's."""
    if not formula.temporal:
        return ()
    spoiler = recurrent(formula)
    return formula.args if spoiler is None else (spoiler,)


@functools.lru_cache(maxsize=256)
def _labelling_order(formulas: tuple[Formula, ...]) -> list[Formula]:
    return _outer_parts(formulas, _operands)


def _outer_parts(
    formulas: tuple[Formula, ...], below: Callable[[Formula], tuple[Formula, ...]]
) -> list[Formula]:
    """The subformulas that `below` leads to, each after its arguments."""
    parts, needed = subformulas(*formulas), set(formulas)
    for part in reversed(parts):
        if part in needed:
            needed.update(below(part))
    return [part for part in parts if part in needed]


@functools.lru_cache(maxsize=256)
def state_test(formula: Formula) -> Callable[[int], bool]:
    """Whether a state satisfies a formula without temporal operators."""
    parts = subformulas(formula)
    places = {part: place for place, part in enumerate(parts)}
    program = [(part.op, part.gene, [places[arg] for arg in part.args]) for part in parts]
    named = sum(1 << part.gene for part in parts if part.op is Op.GENE)

    @functools.lru_cache(maxsize=1 << 12)
    def holds(state: int) -> bool:
        if state & ~named:
            return holds(state & named)
        values: list[bool] = []
        for op, gene, args in program:
            if op is Op.GENE:
                values.append(bool(state >> gene & 1))
            else:
                values.append(not values[args[0]] if op is Op.NOT else all(values[arg] for arg in args))
        return values[-1]

    return holds


def _shortest_path(
    sources: Sequence[int], targets: Collection[int], successors: Sequence[Sequence[int]]
) -> list[int]:
    before = dict.fromkeys(sources, -1)
    queue = collections.deque(sources)
    while (node := queue.popleft()) not in targets:
        for other in successors[node]:
            if other not in before:
                before[other] = node
                queue.append(other)
    path = [node]
    while before[path[-1]] >= 0:
        path.append(before[path[-1]])
    return path[::-1]
