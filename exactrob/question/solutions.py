"""Finds states that satisfy a formula without temporal operators, however many there are."""

from __future__ import annotations

import functools
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from exactrob.base.errors import BudgetError
from exactrob.logic.formula import Formula, Op, subformulas
from exactrob.runtime.budget import Budget

# At least one of these genes has its value.
Clause = frozenset[tuple[int, bool]]

# A truth table of this many bits, over all subformulas, takes less time than importing Z3.
_TABLE_BITS, _TABLE_GENES = 1 << 29, 20
_LISTED_AT_FIRST = 8
_CONFLICTS_BETWEEN_CHECKS = 2_000


class Solutions:
    """Looks among the states found so far, and asks Z3 only if none of them will do. Bit g of a state is gene g."""

    def __init__(self, formula: Formula, genes: Sequence[int], budget: Budget) -> None:
        """`genes` must include the formula's."""
        self._genes = genes
        self._states: list[int] = []
        # For each gene, the places in `_states` at which it is on.
        self._columns = dict.fromkeys(genes, 0)
        self._solver: _Solver | None = None  # None once all states are known
        parts = subformulas(formula)
        if len(genes) <= _TABLE_GENES and len(parts) << len(genes) <= _TABLE_BITS:
            self._tabulate(parts, budget)
        else:
            self._solver = _Solver(parts, genes)
            self._has_listed = False

    def find(self, clauses: Sequence[Clause], budget: Budget) -> int | None:
        """A state that satisfies the clauses too, if there is one."""
        budget.check()
        fitting, columns = (1 << len(self._states)) - 1, self._columns
        for clause in clauses:
            fitting &= functools.reduce(
                operator.or_, (columns[gene] if on else ~columns[gene] for gene, on in clause), 0
            )
        if fitting:
            return self._states[fitting.bit_length() - 1]
        if self._solver and self._states and not self._has_listed:
            # Many networks have so few that Z3 is not needed again.
            self._has_listed = True
            self.first(_LISTED_AT_FIRST, budget)
            return self.find(clauses, budget)
        return self._ask(clauses, budget)

    def first(self, count: int, budget: Budget) -> list[int]:
        """That many of the states, or all if there are fewer."""
        while self._solver and len(self._states) < count:
            others = [frozenset((g, not state >> g & 1) for g in self._genes) for state in self._states]
            if self._ask(others, budget) is None:
                self._solver = None
        return self._states[:count]

    def _ask(self, clauses: Sequence[Clause], budget: Budget) -> int | None:
        state = self._solver.solve(clauses, budget) if self._solver else None
        if state is not None:
            for gene in self._genes:
                self._columns[gene] |= (state >> gene & 1) << len(self._states)
            self._states.append(state)
        return state

    def _tabulate(self, parts: list[Formula], budget: Budget) -> None:
        columns, size = dict[int, int](), 1
        for gene in self._genes:
            columns = {g: column | column << size for g, column in columns.items()}
            columns[gene], size = (1 << size) - 1 << size, 2 * size
        every, truth = (1 << size) - 1, dict[Formula, int]()
        for part in parts:
            budget.check()
            both = functools.reduce(operator.and_, (truth[arg] for arg in part.args), every)
            truth[part] = columns[part.gene] if part.op is Op.GENE else both ^ every * (part.op is Op.NOT)
        packed = np.frombuffer(truth[parts[-1]].to_bytes(-(-size // 8), "little"), np.uint8)
        rows = np.flatnonzero(np.unpackbits(packed, bitorder="little"))
        states = np.zeros(len(rows), object if max(self._genes) > 62 else np.int64)
        for i, gene in enumerate(self._genes):
            bits = rows >> i & 1
            self._columns[gene] = int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")
            states |= bits.astype(states.dtype) << gene
        self._states = states.tolist()


class _Solver:
    """Z3's SAT solver. Its Python classes cost more than most queries, so those go through its C interface."""

    def __init__(self, parts: list[Formula], genes: Sequence[int]) -> None:
        import z3

        self._z3, self._context = z3, z3.Context()
        self._solver = z3.SolverFor("QF_FD", ctx=self._context)
        self._solver.set(ctrl_c=False, max_conflicts=_CONFLICTS_BETWEEN_CHECKS)
        lines, names = [f"(declare-const g{gene} Bool)" for gene in genes], dict[Formula, str]()
        for part in parts:
            args = " ".join(names[arg] for arg in part.args)
            if part.op is Op.AND:
                names[part] = f"n{len(names)}"
                lines.append(f"(define-fun {names[part]} () Bool (and {args}))")
            else:
                names[part] = {Op.GENE: f"g{part.gene}", Op.NOT: f"(not {args})", Op.TRUE: "true"}[part.op]
        self._solver.from_string("\n".join([*lines, f"(assert {names[parts[-1]]})"]))
        self._constants = {gene: z3.Bool(f"g{gene}", self._context).decl() for gene in genes}
        self._true = z3.BoolVal(True, self._context)
        # What to assume so that a clause holds. Z3 frees a term unless its Python object is kept.
        self._switches: dict[Clause, Any] = {}

    def solve(self, clauses: Sequence[Clause], budget: Budget) -> int | None:
        z3, context = self._z3, self._context.ref()
        assumed = (z3.Ast * len(clauses))(*(self._switch(clause).ast for clause in clauses))
        while not (
            answer := z3.Z3_solver_check_assumptions(context, self._solver.solver, len(assumed), assumed)
        ):
            budget.check()
            if "conflicts" not in (reason := self._solver.reason_unknown()):
                raise BudgetError(f"Z3 gave up the search for steady states ({reason})")
        if answer == z3.Z3_L_FALSE:
            return None
        model, state = self._solver.model(), 0
        for gene, constant in self._constants.items():
            value = z3.Z3_model_get_const_interp(context, model.model, constant.ast)  # null if either will do
            state |= (value.value == self._true.ast.value) << gene
        return state

    def _switch(self, clause: Clause) -> Any:
        if clause not in self._switches:
            z3 = self._z3
            if len(clause) == 1:
                ((gene, on),) = clause
                switch = z3.Bool(f"g{gene}", self._context)
                self._switches[clause] = switch if on else z3.Not(switch)
            else:
                switch = self._switches[clause] = z3.Bool(f"c{len(self._switches)}", self._context)
                terms = [z3.Not(switch), *(self._switch(frozenset([own])) for own in sorted(clause))]
                array, context = (z3.Ast * len(terms))(*(term.ast for term in terms)), self._context.ref()
                either = z3.BoolRef(z3.Z3_mk_or(context, len(array), array), self._context)
                z3.Z3_solver_assert(context, self._solver.solver, either.ast)
        return self._switches[clause]
