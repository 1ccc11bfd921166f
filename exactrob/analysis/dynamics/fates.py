"""Where the mutants end: the probability of each attractor, or of each way that some marker genes end."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import heapq
import operator
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import ROUND_CEILING
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from exactrob.analysis.allowance import NARROW, with_default_time
from exactrob.analysis.dynamics.method import (
    Method,
    checked_method,
    finish_or_narrow,
    genes_named,
)
from exactrob.analysis.prepare import ModelLike, as_model
from exactrob.analysis.robustness.result import SCHEMA, outward
from exactrob.base.display import ShownAsTable
from exactrob.base.errors import BudgetError
from exactrob.base.rationals import Number, decimal_text, digits, fraction_text, round_up, whole_number
from exactrob.model.network import Model
from exactrob.question.question import fates_question
from exactrob.question.unmutated import MOST_TABLE_GENES, attractor_test, ends
from exactrob.runtime.budget import Budget
from exactrob.solve.counting import Count
from exactrob.units.measure import probability

if TYPE_CHECKING:
    from exactrob.sampling.fates import FateCounts

MOST_LISTED_STATES = 4096
Markers = tuple[int, ...] | None
# A set of states, or with markers a tuple of "on", "off" and "varies".
Outcome = Any
# Shares of the time that is left when a stage begins.
_COUNTING, _SAMPLING, _UNMUTATED = 0.55, 0.7, 0.4
_SECONDS_FOR_UNMUTATED, _UNMUTATED_DRAWS = 2.0, 20_000
_NO_ROOM = BudgetError, MemoryError


@dataclass(frozen=True, kw_only=True)
class Fate:
    """One attractor. With markers it is all those in which the markers do the same, and has no states or size."""

    states: tuple[tuple[str, ...], ...] | None  # each as the genes that are on; None above 4,096 states
    size: int | None
    on: tuple[str, ...]  # the genes, or the markers, that are on throughout
    varies: tuple[str, ...]
    markers: dict[str, str] | None
    probability: float  # between bounds it is the lower one
    exact: Fraction | None
    interval: tuple[float, float]
    unmutated: float | None  # its share in the unmutated network, unless that is out of reach
    new: bool | None  # the unmutated network never ends there; None if that is not known

    def to_dict(self) -> dict[str, Any]:
        states = self.states and list(map(list, self.states))
        return {
            **({"markers": self.markers} if self.markers else {"states": states, "size": str(self.size)}),
            "probability": self.probability,
            "exact": None if self.exact is None else fraction_text(self.exact),
            "interval": list(self.interval),
            "unmutated": self.unmutated,
            "new": self.new,
        }


@dataclass(frozen=True, repr=False, kw_only=True)
class FateShares(ShownAsTable):
    """The likeliest fates first. `rest` is no less than the probability of all the others together."""

    method: Literal["exact", "bounded", "sampled"]
    confidence: float
    fates: tuple[Fate, ...]
    rest: float
    genes: tuple[str, ...]
    markers: tuple[str, ...] | None
    unmutated_method: str | None  # how the unmutated network's shares were found
    engine: str
    seconds: float
    samples: int | None = None
    seed: int | None = None
    undecided: int | None = None  # sampled runs that did not provably settle
    note: str | None = None  # why it is not exact

    def to_dict(self) -> dict[str, Any]:
        """The JSON object."""
        data: dict[str, Any] = {
            "schema": SCHEMA,
            "method": self.method,
            "confidence": self.confidence,
            "fates": [fate.to_dict() for fate in self.fates],
            "rest": self.rest,
            "unmutated_method": self.unmutated_method,
            "engine": self.engine,
            "seconds": round(self.seconds, 4),
        }
        counts = {"samples": self.samples, "undecided": self.undecided}
        data |= {key: digits(count) for key, count in counts.items() if count}
        return data | {key: own for key, own in (("seed", self.seed), ("note", self.note)) if own is not None}

    def __repr__(self) -> str:
        return f"<FateShares {self.method}: {len(self.fates):,} listed, the rest at most {self.rest:.3g}>"


class _Shares(NamedTuple):
    """What a count found, with `gap` still to be shared out, and perhaps a sample with its risk."""

    found: Mapping[Outcome, Fraction]
    gap: Fraction
    engine: str = "execution"
    sample: FateCounts | None = None
    risk: Fraction = Fraction(0)

    @property
    def method(self) -> Literal["exact", "bounded", "sampled"]:
        return "sampled" if self.sample else "bounded" if self.gap else "exact"

    def value(self, outcome: Outcome) -> Fraction:
        low = self.found.get(outcome, Fraction(0))
        if not self.sample:
            return low
        return min(max(Fraction(self.sample.counts.get(outcome, 0), self.sample.draws), low), low + self.gap)

    def ends(self, outcome: Outcome) -> tuple[Fraction, Fraction]:
        least = self.found.get(outcome, Fraction(0))
        low, high = self.sample.interval(outcome, self.risk) if self.sample else (Fraction(0), Fraction(1))
        low, high = max(low, least), min(high, least + self.gap)
        return (low, high) if low < high else (least, least + self.gap)  # a sample can miss what is certain

    def rest(self, listed: list[Outcome]) -> Fraction:
        most = Fraction(1 - sum(self.found.get(outcome, 0) for outcome in listed))
        return max(min(most, self.sample.rest(listed, self.risk)), most - self.gap) if self.sample else most

    def likeliest(self, limit: int) -> list[Outcome]:
        """Equals come in the order of their states, so that the list is the same on every run."""
        values = {own: self.value(own) for own in (*self.found, *(self.sample.counts if self.sample else ()))}
        least = min(heapq.nlargest(limit, values.values()), default=0)
        chosen = (own for own, value in values.items() if value >= least)
        return sorted(chosen, key=lambda own: (-values[own], own if isinstance(own, tuple) else sorted(own)))[
            :limit
        ]


def fates(
    model: ModelLike,
    *,
    markers: str | Iterable[str] | None = None,
    limit: Number = 20,
    method: str = "auto",
    tolerance: Number | None = None,
    samples: Number | None = None,
    seed: Number | None = None,
    confidence: Number = 0.95,
    engine: str = "auto",
    budget: Budget | None = None,
) -> FateShares:
    """The `limit` likeliest fates, over the mutants, the initial states and the runs.

    With `markers`, fates are told apart by those genes alone. `method` is "exact", "bounds" (to `tolerance`),
    "sample" (of `samples` runs), or "auto": exact if that fits the budget, which is 60 s without a timeout.
    """
    started, budget = time.monotonic(), budget or Budget()
    how = checked_method(method, engine, tolerance, samples, seed, confidence)
    most = whole_number(limit, "the limit", 10**9, least=1)
    model = dataclasses.replace(as_model(model, budget), posed=None)
    watched = None if markers is None else genes_named(model, markers, "markers")
    if how.name == "auto":
        budget = with_default_time(budget)
    mutants = model.support()
    shares, note = _shares(mutants, watched, how, budget.headed(lambda: "mass decided: "))
    budget.reach(None)  # they are no robustness's

    own: _Shares | None = shares
    if any(
        a.is_uniform or a.values != b.values[:1] for a, b in zip(mutants.weights, model.weights, strict=True)
    ):
        budget.report("following the unmutated network")
        seconds = _SECONDS_FOR_UNMUTATED + (0 if shares.sample else time.monotonic() - started)
        own = _unmutated(model.unmutated(), watched, how if shares.sample else None, seconds, budget)
    listed, is_old = shares.likeliest(most), attractor_test(model)
    return FateShares(
        method=shares.method,
        confidence=float(1 - how.risk) if shares.sample else 1,
        fates=tuple(_fate(outcome, shares, own, is_old, model, watched) for outcome in listed),
        rest=round_up(shares.rest(listed)),
        genes=model.gene_names,
        markers=None if watched is None else tuple(model.gene_names[gene] for gene in watched),
        unmutated_method=own and own.method,
        engine=shares.engine,
        seconds=time.monotonic() - started,
        samples=shares.sample and shares.sample.draws,
        seed=how.seed if shares.sample else None,
        undecided=shares.sample and shares.sample.undecided,
        note=note,
    )


def _shares(model: Model, markers: Markers, how: Method, budget: Budget) -> tuple[_Shares, str | None]:
    if how.name == "sample":
        from exactrob.sampling.fates import sample_fates

        sample = sample_fates(model, markers, how.samples, how.seed, budget)
        return _Shares({}, Fraction(1), sample=sample, risk=how.risk), None
    count = Count(fates_question(model, markers), (how.measure(model),), how.engine)
    if how.name == "auto":
        return _best(count, model, markers, how, budget)
    if how.name == "exact":
        count.finish(budget)
    else:
        count.narrow(how.tolerance, budget)
    return _Shares(*count.outcomes, count.engine), None


def _best(
    count: Count, model: Model, markers: Markers, how: Method, budget: Budget
) -> tuple[_Shares, str | None]:
    cause = finish_or_narrow(count, budget.portion(budget.remaining * _COUNTING))
    counted = _Shares(*count.outcomes, count.engine)
    if not counted.gap:
        return counted, None
    stopped = f"The exact count stopped because {cause}."
    bounded = counted, f"{stopped} These are the certain bounds that it reached."
    if counted.gap <= NARROW:
        return bounded
    from exactrob.sampling.fates import fates_in_time

    with contextlib.suppress(*_NO_ROOM):
        if drawn := fates_in_time(
            model, markers, how.seed, how.risk, budget.portion(budget.remaining * _SAMPLING)
        ):
            sampled = counted._replace(sample=drawn[0], risk=drawn[1])
            if any(high - low < counted.gap for low, high in map(sampled.ends, sampled.likeliest(1))):
                left = (
                    "everything"
                    if counted.gap == 1
                    else f"a mass of {decimal_text(counted.gap, 2, ROUND_CEILING)}"
                )
                return sampled, f"{stopped} It left {left} undecided, and the whole space was sampled."
    if budget.cancelled:
        budget.check()
    if not counted.found:
        raise BudgetError(
            f"the exact count stopped because {cause}, and no sampled run settled in time either"
        )
    return bounded


def _unmutated(
    model: Model, markers: Markers, sampling: Method | None, seconds: float, budget: Budget
) -> _Shares | None:
    """The shares in this one network, if they come soon. They are sampled only if the mutants' were."""
    with contextlib.suppress(*_NO_ROOM):
        stage = budget.aside(min(seconds, budget.remaining * _UNMUTATED))
        if model.update == "synchronous" and len(model.genes) <= MOST_TABLE_GENES:
            basins: dict[Outcome, int] = {}
            for end in ends(model, model.initial_formula, stage):
                outcome = frozenset(end.states) if markers is None else _words(end.states, markers)
                basins[outcome] = basins.get(outcome, 0) + end.basin
            starts = sum(basins.values())
            return _Shares(
                {outcome: Fraction(basin, starts) for outcome, basin in basins.items()}, Fraction(0)
            )
        count = Count(fates_question(model, markers), (probability(model.weights),), "auto")
        finish_or_narrow(count, stage)
        if (found := _Shares(*count.outcomes)).gap <= NARROW:
            return found
    if sampling:
        from exactrob.sampling.fates import sample_fates

        with contextlib.suppress(*_NO_ROOM):
            stage = budget.aside(min(seconds, budget.remaining * _SAMPLING))
            sample = sample_fates(model, markers, _UNMUTATED_DRAWS, sampling.seed, stage)
            return None if sample.undecided else _Shares({}, Fraction(1), sample=sample, risk=sampling.risk)
    return None


def _words(states: Iterable[int], genes: Iterable[int]) -> tuple[str, ...]:
    always, ever = (functools.reduce(join, states) for join in (operator.and_, operator.or_))
    return tuple("on" if always >> gene & 1 else "varies" if ever >> gene & 1 else "off" for gene in genes)


def _fate(
    outcome: Outcome,
    shares: _Shares,
    unmutated: _Shares | None,
    is_old: Callable[[frozenset[int]], bool],
    model: Model,
    markers: Markers,
) -> Fate:
    genes = markers or range(len(model.genes))
    words = dict(
        zip((model.gene_names[g] for g in genes), outcome if markers else _words(outcome, genes), strict=True)
    )
    share = unmutated and unmutated.value(outcome)
    is_listed, new = not markers and len(outcome) <= MOST_LISTED_STATES, None
    if share or (unmutated and not unmutated.gap):
        new = not share
    elif is_listed and not is_old(outcome):
        new, share = True, Fraction(0)
    value = shares.value(outcome)
    return Fate(
        states=tuple(map(model.genes_on, sorted(outcome))) if is_listed else None,
        size=None if markers else len(outcome),
        on=tuple(name for name, word in words.items() if word == "on"),
        varies=tuple(name for name, word in words.items() if word == "varies"),
        markers=words if markers else None,
        probability=float(value),
        exact=value if shares.method == "exact" else None,
        interval=outward(shares.ends(outcome)),
        unmutated=None if share is None else float(share),
        new=new,
    )
