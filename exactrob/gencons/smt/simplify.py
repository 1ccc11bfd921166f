"""A short formula for a set of real weights: what always holds in it, and a prime cover of the rest."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from exactrob.gencons.engine import Engine, Terms
from exactrob.gencons.smt.atoms import Atom, Atoms
from exactrob.gencons.smt.regions import real_space
from exactrob.gencons.smt.solver import Solver, Z3Scope
from exactrob.gencons.smt.unrolling import clauses_of
from exactrob.question.question import Question
from exactrob.runtime.budget import Budget
from exactrob.units import smtlib

# All the atoms of at least one alternative hold. With no alternative it is false.
Alternatives = tuple[tuple[Atom, ...], ...]


def real_formula(question: Question, finder: Engine | None, scope: Z3Scope) -> list[Alternatives]:
    """From the region that `finder` finds, or else by the paper's loop. `over` is `all` or `some`."""
    solver = Solver(Atoms(question.rules), scope)
    term, atoms = (
        _of_region(question, finder, solver, scope) if finder else _by_blocking(question, solver, scope)
    )
    return simplify(solver, term, atoms, scope.budget)


def _by_blocking(question: Question, solver: Solver, scope: Z3Scope) -> tuple[str, list[Atom]]:
    clauses, negated = clauses_of(question, scope)
    term = smtlib.signed(smtlib.all_of(map(solver.any_of, clauses)), not negated)
    return term, [atom for clause in clauses for atom in clause]


def _of_region(question: Question, finder: Engine, solver: Solver, scope: Z3Scope) -> tuple[str, list[Atom]]:
    scope.budget.report("splitting the real weights into cells")
    region = finder.region(question, scope.budget, Terms(spaces=lambda rule: real_space(rule, scope)))
    cells = [
        [[Atom(batch.rule.unit, *literal) for literal in batch.literals(cell)] for cell in range(len(batch))]
        for batch in region.cells
    ]
    terms = region.evaluate(
        [[solver.define(smtlib.all_of(map(solver.name, cell))) for cell in batch] for batch in cells],
        ["true" if constant else "false" for constant in region.constants],
        "false",
        scope.budget,
        add=lambda left, right: solver.define(f"(or {left} {right})"),
        multiply=lambda left, right: solver.define(f"(and {left} {right})"),
    )
    return terms[region.root], [atom for batch in cells for cell in batch for atom in cell]


def simplify(solver: Solver, term: str, atoms: Iterable[Atom], budget: Budget) -> list[Alternatives]:
    """Constraints whose conjunction is `term`, a formula over `atoms`. None follows from the others."""
    inside, outside = solver.define(term), solver.define(f"(not {term})")
    if not solver.check([inside]):
        return [()]
    candidates = sorted({signed for atom in atoms for signed in (atom, atom.negated)})
    forced = _forced(solver, inside, candidates)
    given = solver.define(smtlib.all_of(map(solver.name, forced)))
    free = [atom for atom in candidates if atom not in forced and atom.negated not in forced]
    excluded, included = _shorter_cover(
        _prime_cubes(solver, [given, outside], [given, inside], free),
        _prime_cubes(solver, [given, inside], [given, outside], free),
        budget,
    )
    constraints: list[Alternatives] = [((atom,),) for atom in forced]
    constraints += [tuple((atom.negated,) for atom in cube) for cube in excluded]
    if included:
        # A cube is needless if the others cover it, that is, if its negation follows from theirs.
        negations = {f"(not {_term(solver, (cube,))})": cube for cube in included}
        constraints.append(
            tuple(sorted(negations[kept] for kept in _irredundant(solver, negations, [given])))
        )
    terms = {_term(solver, constraint): constraint for constraint in constraints}
    return [terms[kept] for kept in _irredundant(solver, terms, [])]


def _forced(solver: Solver, inside: str, candidates: list[Atom]) -> dict[Atom, None]:
    """The atoms that hold all over the set."""
    names = {atom: solver.name(atom) for atom in candidates}
    forced: dict[Atom, None] = {}
    undecided = list(candidates)
    while undecided:
        atom = undecided.pop()
        if solver.check([inside, names[atom.negated]]):
            undecided = [other for other in undecided if solver.holds(names[other])]
        else:
            forced[atom] = None
    return forced


def _prime_cubes(
    solver: Solver, wanted: list[str], unwanted: list[str], atoms: list[Atom]
) -> Iterator[tuple[Atom, ...]]:
    """Conjunctions that cover `wanted` and miss `unwanted`. In none can an atom be dropped or weakened."""
    names, uncovered = {atom: solver.name(atom) for atom in atoms}, solver.fresh()
    reach = {atom: solver.atoms.reach(atom) for atom in atoms}
    weakest_first = sorted(atoms, key=lambda atom: -reach[atom].known.bit_count())

    def misses(cube: Iterable[Atom]) -> bool:
        return not solver.check([*unwanted, *(names[atom] for atom in cube)])

    def follows(atom: Atom, stronger: Atom) -> bool:
        return (atom.unit, atom.on) == (stronger.unit, stronger.on) and reach[stronger].contains(reach[atom])

    while solver.check([uncovered, *wanted]):
        cube = [atom for atom in weakest_first if solver.holds(names[atom])]
        for atom in cube[::-1]:
            if atom in cube and misses(rest := [a for a in cube if a != atom]):
                core = solver.core()
                cube = [a for a in rest if names[a] in core]
        for place, atom in enumerate(cube):
            others = cube[:place] + cube[place + 1 :]
            cube[place] = next(
                a for a in weakest_first if a == atom or (follows(a, atom) and misses([*others, a]))
            )
        solver.add(f"(=> {uncovered} {solver.any_of(atom.negated for atom in cube)})")
        yield tuple(sorted(cube))


def _shorter_cover(
    first: Iterator[tuple[Atom, ...]], second: Iterator[tuple[Atom, ...]], budget: Budget
) -> tuple[list[tuple[Atom, ...]], list[tuple[Atom, ...]]]:
    """Only the one with fewer atoms is finished, as the other may be vast. The other's list is empty."""
    found: tuple[list[tuple[Atom, ...]], ...] = ([], [])
    sizes = [0, 0]
    while True:
        side = sizes[1] < sizes[0]
        cube = next(second if side else first, None)
        if cube is None:
            return ([], found[1]) if side else (found[0], [])
        found[side].append(cube)
        sizes[side] += len(cube)
        budget.report(f"simplifying: {min(sizes):,} inequalities so far")


def _irredundant(solver: Solver, terms: Iterable[str], given: list[str]) -> list[str]:
    """Drops the terms that follow from the others, the last first."""
    waiting, kept, so_far = [(term, solver.define(term)) for term in terms], [], solver.fresh()
    while waiting:
        term, name = waiting.pop()
        if solver.check([*given, so_far, solver.define(f"(not {name})"), *(other for _, other in waiting)]):
            solver.add(f"(=> {so_far} {name})")
            kept.append(term)
    return kept


def _term(solver: Solver, constraint: Alternatives) -> str:
    return smtlib.any_of(smtlib.all_of(map(solver.name, cube)) for cube in constraint)
