"""A question as nodes and goals: the first component, before anything is known.

The property becomes gates beside the genes. Under `over: mean` an unknown initial value is a fair coin. Under `all`
and `some` the network is copied for each class of initial states, and the copies share their cells.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from exactrob.gencons.components.slots import Slot
from exactrob.gencons.components.tables import FOLLOWS, WANTED, WATCHED
from exactrob.logic import formula as ltl
from exactrob.logic.formula import STEADY, TRUE, Formula, Op
from exactrob.question.parts import conjuncts, under_always, under_eventually, under_eventually_always
from exactrob.question.question import Question
from exactrob.runtime.budget import Budget
from exactrob.units.space import WHOLE

# Where an input stands in time.
BEFORE, NOW, AFTER = -1, 0, 1


class Input(NamedTuple):
    node: int
    when: int


class Known(NamedTuple):
    node: int
    value: bool


class Tabled(NamedTuple):
    """Bit i of an index into `table` is input i."""

    node: int
    inputs: tuple[Input, ...]
    table: tuple[bool, ...]


class Conjunction(NamedTuple):
    """It has `value` if every input is as `wanted`, and else the other."""

    node: int
    inputs: tuple[Input, ...]
    wanted: tuple[bool, ...]
    value: bool


class Open(NamedTuple):
    """It does what the slot's cell does. Input i is bit `places[i]` of the context, and `context` has the rest."""

    node: int
    inputs: tuple[Input, ...]
    slot: int
    cell: int | None  # None until it has been looked at
    context: int
    places: tuple[int, ...]


# A form as Python writes it down for the kernel.
Sketch = Known | Tabled | Conjunction | Open
# Some genes' values.
Cube = Mapping[int, bool]
# A node's value, or if the flag is false its negation.
Signed = tuple[int, bool]
Row = dict[int, tuple[Sketch, int]]  # each node's form and goal


class Start(NamedTuple):
    """A component to count, and the cells that it assumes. Its first row is the prefix, and the rest the loop."""

    rows: list[Row]
    cells: dict[int, int]


class Unrolling:
    """`slots` are the question's units, and the coins are added to them.

    If the property says in which states some genes end, `targets` are those states. A run then ends in one cycle
    of them, in one phase: a *case*, given as places in `targets`. Cases are disjoint, and each is a conjunction
    over the genes, so it can fall apart.
    """

    def __init__(self, question: Question, slots: list[Slot], cubes: Sequence[Cube] | None = None) -> None:
        self.question, self.slots = question, slots[: len(question.rules)]
        self._slot_of = {rule: slot for slot, rule in enumerate(question.rules)}
        self._first: list[Sketch | None] = []  # each node's form at step 0
        self._later: list[Sketch | None] = []
        self.looks_ahead: list[bool] = []
        self.coins: dict[int, tuple[int, int]] = {}  # by slot: the copy and the gene
        fixed, rest = _literals(conjuncts(question.initial))
        self.cubes = list(cubes or [fixed])
        self.genes = [self._copy(copy, cube) for copy, cube in enumerate(self.cubes)]
        self._gates: list[dict[Formula, Signed]] = [{} for _ in self.cubes]
        self._changes: dict[int, int] = {}
        self._at_first: list[Signed] = []
        self._in_the_end: list[Signed] = []
        self.targets: list[Cube] = []
        self._visited: list[Cube] = []
        self._must_rest = False
        self._ask(ltl.conjunction(rest))
        self._keepers = {
            (place, gene): self._keeper(gene, target)
            for place, target in enumerate(self.targets)
            for gene in self._followers()
            if len(question.rules_of(gene)) > 1
        }

    @property
    def shares_slots(self) -> bool:
        """Whether some cell belongs to several nodes."""
        return len(self.cubes) > 1 or bool(self._keepers)

    @property
    def watched(self) -> list[int]:
        """The genes whose fate is asked."""
        fates = self.question.fates
        return list((fates.markers or self.question.genes) if fates else ())

    def cases(self, budget: Budget) -> Iterator[list[int]]:
        if not self.targets:
            yield []
        paths: list[tuple[list[int], dict[int, int]]] = [([place], {}) for place in range(len(self.targets))]
        while paths:
            path, cells = paths.pop()
            for place in range(path[0], len(self.targets)):
                if place not in path[1:] and (cut := self._cut(cells, path[-1], place, budget)) is not None:
                    if place != path[0]:
                        paths.append(([*path, place], cut))
                    elif self._is_wanted([self.targets[own] for own in path]):
                        yield from (path[phase:] + path[:phase] for phase in range(len(path)))

    def start(self, case: Sequence[int], budget: Budget) -> Start | None:
        """None if no network can satisfy it."""
        forms = [self._first] + [self._later] * max(1, len(case))
        rows: list[Row] = [{node: (form, 0) for node, form in enumerate(own) if form} for own in forms]
        goals = [(0, node, WANTED + on) for node, on in self._at_first]
        cells: dict[int, int] | None = {}
        for time in range(1, len(rows)):
            goals += [(time, node, WANTED + on) for node, on in self._in_the_end]
            goals += [(time, self.genes[0][gene], WATCHED) for gene in self.watched]
        followers = set(self._followers())
        for time, place in enumerate(case, 1):
            following = case[time % len(case)]
            cells = cells if cells is None else self._cut(cells, place, following, budget)
            for gene, on in self.targets[place].items():
                goals += [
                    (time, nodes[gene], WANTED + on + FOLLOWS * (gene in followers)) for nodes in self.genes
                ]
                if (place, gene) in self._keepers:
                    goals.append((0, self._keepers[place, gene], WANTED + self.targets[following][gene]))
        for time, node, goal in goals:
            form, other = rows[time][node]
            if other and (other ^ goal) & 1:
                return None
            rows[time][node] = form, goal
        return None if cells is None else Start(rows, cells)

    def _node(self, first: Sketch | None, later: Sketch | None, looks_ahead: bool = False) -> int:
        self._first.append(first)
        self._later.append(later)
        self.looks_ahead.append(looks_ahead)
        return len(self._first) - 1

    def _copy(self, copy: int, cube: Cube) -> dict[int, int]:
        """Adds the network, and gives each gene's node. A module's node comes before its gene's."""
        question, nodes, last = self.question, {}, len(self._first) - 1
        for gene in question.genes:
            units = len(question.rules_of(gene))
            nodes[gene] = last = last + units + (units > 1)
        for gene, node in nodes.items():
            units_forms: list[Sketch] = []
            for rule in question.rules_of(gene):
                inputs = tuple(Input(nodes[source], BEFORE) for source in rule.regulators)
                own = len(self._first) + len(units_forms)
                units_forms.append(Open(own, inputs, self._slot_of[rule], None, 0, tuple(range(len(inputs)))))
            first: Sketch = Known(node, cube.get(gene, False))
            if gene not in cube:
                first = Open(node, (), len(self.slots), None, 0, ())
                self.coins[len(self.slots)] = copy, gene
                self.slots.append(Slot())
            if len(units_forms) == 1:
                self._node(first, units_forms[0])
            else:
                all_off = {Input(self._node(None, form), NOW): False for form in units_forms}
                self._node(first, _conjunction(node, all_off, False))
        return nodes

    def _ask(self, admitted: Formula) -> None:
        """`admitted` is what the initial formula says beyond single genes' values."""
        question, copies = self.question, range(len(self.cubes))
        if question.over == "mean":
            self._at_first += [self._gate(condition, 0) for condition in conjuncts(admitted)]
        elif question.over == "some" and (len(copies) > 1 or admitted is not TRUE):
            runs = [self._gate(ltl.conjunction([admitted, question.formula]), copy) for copy in copies]
            self._at_first.append(_negated(self._all_of(list(map(_negated, runs)))))
            return
        elif admitted is not TRUE:
            for copy, cube in enumerate(self.cubes):
                demand = ltl.implication(ltl.substituted(admitted, cube), question.formula)
                self._demand(conjuncts(demand), copy)
            return
        demands = self._find_targets(conjuncts(question.formula))
        for copy in copies:
            self._demand(demands, copy)

    def _find_targets(self, demands: list[Formula]) -> list[Formula]:
        """Gives the demands that the targets do not take care of."""
        lasting = {demand: inner for demand in demands if (inner := under_eventually_always(demand))}
        cube, _ = _literals(list(lasting.values()))
        for demand, inner in lasting.items() if len(self.cubes) == 1 else ():
            states = _states(inner)
            if len(states) > 1 and self._is_closed(states[0]):
                self.targets, demands = states, [other for other in demands if other is not demand]
                break
        else:
            self.targets = [cube] if cube else []
            demands = [d for d in demands if d not in lasting or not _holds(lasting[d], cube)]
        if not self.targets:
            return demands
        others = []
        for demand in demands:
            recurring = (inner := under_always(demand)) and under_eventually(inner)
            if (
                recurring
                and (states := _states(recurring))
                and states[0] in self.targets
                and len(states) == 1
            ):
                self._visited += states
            elif _comes_to_rest(demand) and len(self.targets[0]) == len(self.question.genes):
                self._must_rest = True
            else:
                others.append(demand)
        return others

    def _demand(self, demands: list[Formula], copy: int) -> None:
        for demand in demands:
            inner = under_always(demand)
            if _comes_to_rest(demand) or STEADY in (demand, inner):  # a run that rests once rests for good
                goals = self._in_the_end if _comes_to_rest(demand) else self._at_first
                goals += [(self._change(node), False) for node in self.genes[copy].values()]
            elif lasting := under_eventually_always(demand) or (inner and under_eventually(inner) and inner):
                self._in_the_end.append(self._gate(lasting, copy))
            else:
                self._at_first.append(self._gate(demand, copy))

    def _gate(self, formula: Formula, copy: int) -> Signed:
        gates, genes = self._gates[copy], self.genes[copy]
        for part in ltl.subformulas(formula) if formula not in gates else ():
            if part in gates:
                continue
            args = [gates[arg] for arg in part.args]
            if part.op is Op.GENE:
                gates[part] = genes[part.gene], True
            elif part.op is Op.NOT:
                gates[part] = _negated(args[0])
            elif part.op is Op.STEADY:
                gates[part] = self._all_of([(self._change(node), False) for node in genes.values()])
            elif part.op is Op.NEXT:
                gates[part] = self._temporal([Input(args[0][0], AFTER)], [False, True]), args[0][1]
            elif part.op is Op.UNTIL:
                (hold, holds), (goal, is_met) = args
                inputs = [Input(hold, NOW), Input(goal, NOW), Input(len(self._first), AFTER)]
                table = [(i >> 1 & 1) == is_met or ((i & 1) == holds and i >= 4) for i in range(8)]
                gates[part] = self._temporal(inputs, table), True
            else:
                gates[part] = self._all_of(args)
        return gates[formula]

    def _all_of(self, args: Sequence[Signed]) -> Signed:
        wanted = {Input(node, NOW): on for node, on in args}
        is_possible = len(wanted) == len(set(args))
        form = _conjunction(len(self._first), wanted) if is_possible else Known(len(self._first), False)
        return self._node(form, form, any(self.looks_ahead[node] for node, _ in args)), True

    def _change(self, node: int) -> int:
        """A node that says whether this one changes at the next step."""
        if node not in self._changes:
            self._changes[node] = self._temporal(
                [Input(node, NOW), Input(node, AFTER)], [False, True, True, False]
            )
        return self._changes[node]

    def _temporal(self, inputs: list[Input], table: list[bool]) -> int:
        form = Tabled(len(self._first), tuple(inputs), tuple(table))
        return self._node(form, form, looks_ahead=True)

    def _is_closed(self, cube: Cube) -> bool:
        return all(
            source in cube for g in cube for rule in self.question.rules_of(g) for source in rule.regulators
        )

    def _followers(self) -> list[int]:
        """The genes whose context in a target is known. Once cut to keep it, they get there if their regulators do."""
        cube = self.targets[0] if self.targets else {}
        rules_of = self.question.rules_of
        return [g for g in cube if all(source in cube for rule in rules_of(g) for source in rule.regulators)]

    def _cut(
        self, cells: dict[int, int], place: int, following: int, budget: Budget
    ) -> dict[int, int] | None:
        """The cells in which one target leads to the other, or None. Modules are left to their keeper."""
        budget.check()
        state, cells = _bits(self.targets[place]), dict(cells)
        for gene in self._followers():
            on, rules = self.targets[following][gene], self.question.rules_of(gene)
            slots = [self._slot_of[rule] for rule in rules]
            sides = [
                self.slots[slot].split(cells.get(slot, WHOLE), rule.context(state), budget)[on]
                for slot, rule in zip(slots, rules, strict=True)
            ]
            if all(side is None for side in sides) if on else None in sides:
                return None
            if len(sides) == 1 and sides[0] is not None:
                cells[slots[0]] = sides[0]
        return cells

    def _keeper(self, gene: int, target: Cube) -> int:
        """A node at step 0 that says whether a gene with modules goes on in the target."""
        all_off = {}
        for rule in self.question.rules_of(gene):
            form = Open(len(self._first), (), self._slot_of[rule], None, rule.context(_bits(target)), ())
            all_off[Input(self._node(form, None), NOW)] = False
        return self._node(_conjunction(len(self._first), all_off, False), None)

    def _is_wanted(self, cycle: list[Cube]) -> bool:
        return all(state in cycle for state in self._visited) and not (self._must_rest and len(cycle) > 1)


def _conjunction(node: int, wanted: Mapping[Input, bool], value: bool = True) -> Sketch:
    return Conjunction(node, tuple(wanted), tuple(wanted.values()), value) if wanted else Known(node, value)


def _negated(signed: Signed) -> Signed:
    return signed[0], not signed[1]


def _bits(cube: Cube) -> int:
    return sum(on << gene for gene, on in cube.items())


def _literals(formulas: Sequence[Formula]) -> tuple[dict[int, bool], list[Formula]]:
    """The values that the formulas give single genes, and the formulas that those do not take care of."""
    cube: dict[int, bool] = {}
    for formula in formulas:
        if (atom := formula.args[0] if formula.op is Op.NOT else formula).op is Op.GENE:
            cube.setdefault(atom.gene, atom is formula)
    return cube, [formula for formula in formulas if not _holds(formula, cube)]


def _holds(formula: Formula, cube: Cube) -> bool:
    """Whether it is one of the cube's literals."""
    atom = formula.args[0] if formula.op is Op.NOT else formula
    return atom.op is Op.GENE and cube.get(atom.gene) == (atom is formula)


def _states(formula: Formula) -> list[Cube]:
    """If it is a disjunction of states of the same genes, those states."""
    states: list[Cube] = []
    for alternative in conjuncts(ltl.negation(formula)) if not formula.temporal else ():
        cube, rest = _literals(conjuncts(ltl.negation(alternative)))
        if rest or not cube or (states and cube.keys() != states[0].keys()):
            return []
        if cube not in states:
            states.append(cube)
    return states


def _comes_to_rest(formula: Formula) -> bool:
    inner = under_eventually(under_always(formula) or formula)
    return inner is STEADY or under_eventually_always(formula) is STEADY
