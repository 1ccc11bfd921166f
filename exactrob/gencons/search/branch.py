"""A piece of the search that can be put aside, sent to a worker or saved."""

from __future__ import annotations

from typing import NamedTuple


class Decision(NamedTuple):
    unit: int  # its place among the question's rules
    context: int
    on: bool
    resume: int | None  # the other side is this branch's work too, from this initial state on; or None


class Branch(NamedTuple):
    """The networks that take all the decisions, and those that leave them at a decision with `resume`.

    Initial states are numbered as in `Monitor.starts`. Those before `start` have not settled these networks.
    Under `over: mean` it stands for the states from `start` to `stop - 1`, each alone, and only a branch of one
    state has decisions.
    """

    start: int
    stop: int
    decisions: tuple[Decision, ...] = ()

    def divide(self, singles: int) -> list[Branch]:
        """The same work in several branches: the first few other sides, which are the largest, and the rest."""
        branches: list[Branch] = []
        kept = list(self.decisions)
        for depth, decision in enumerate(self.decisions):
            if decision.resume is not None and len(branches) < singles:
                kept[depth] = decision._replace(resume=None)
                other = kept[depth]._replace(on=not decision.on)
                branches.append(Branch(decision.resume, self.stop, (*kept[:depth], other)))
        return [*branches, self._replace(decisions=tuple(kept))]
