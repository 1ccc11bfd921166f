"""The robustness under each of many clamps, as products of factors that the rows share.

A factor is an independent part of a row's question, or under `keeps: steady-states` one gene. Each is counted once.
"""

from __future__ import annotations

import collections
import contextlib
import dataclasses
import functools
import math
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from fractions import Fraction
from typing import Any, NamedTuple

from exactrob.analysis.allowance import DEFAULT_SECONDS, NARROW
from exactrob.analysis.dynamics.method import Method, finish_or_narrow
from exactrob.analysis.robustness.result import Result, bounded_result, exact_result
from exactrob.base.errors import BudgetError
from exactrob.base.rationals import ratio
from exactrob.gencons.engine import Terms
from exactrob.gencons.steady.engine import product_of
from exactrob.model.network import Model
from exactrob.question.keeps import Reference
from exactrob.question.parts import independent_parts
from exactrob.question.question import Question, whole_question
from exactrob.question.variants import pinned
from exactrob.region.mass import weigh
from exactrob.runtime.budget import Budget
from exactrob.runtime.cores import Cores
from exactrob.runtime.workers import Pool, Workers
from exactrob.solve.counting import Count
from exactrob.solve.engines import engine_names
from exactrob.units.measure import point_count, probability, product
from exactrob.units.rule import Rule, rules_of

# Genes in order, each with the value at which it is held.
Held = tuple[tuple[int, bool], ...]

_SECONDS_FOR_A_ROW = 0.5  # without a timeout, where that comes to more than the default
_COUNTING, _FIRST_ROW, _SAMPLING = 0.6, 0.15, 0.85  # shares of the time that is left
_SHORTEST_TURN, _LONGEST_SAMPLE, _SECONDS_FOR_UNMUTATED, _SECONDS_ALONE = 0.1, 5.0, 1.0, 0.3
_NO_ROOM = BudgetError, MemoryError


class _GeneFactor(NamedTuple):
    gene: int
    held: Held  # among its regulators


_Factors = tuple[Question | _GeneFactor, ...]
_FactorsOf = Callable[[Held, Budget], _Factors]


class _Value(NamedTuple):
    """Of a factor."""

    low: Fraction = Fraction(0)
    high: Fraction = Fraction(1)
    points: Fraction | None = None  # the satisfying share of its lattice points
    unmutated: Fraction | None = None
    engine: str = ""
    seconds: float = 0.0


class _Task(NamedTuple):
    work: Question | _GeneFactor | Model  # a factor to count, or a row to sample
    seconds: float
    jobs: int


def robustnesses(model: Model, rows: Sequence[Held], how: Method, budget: Budget) -> list[Result]:
    """The first row matters most. One that got nothing from its share of the time has the bounds 0 and 1."""
    has_default_time = how.name == "auto" and budget.timeout is None
    reference = Reference(model, budget.portion(DEFAULT_SECONDS) if has_default_time else budget)
    base = reference.posed({}, budget)
    is_product = base.keeps == "steady-states" and how.engine == "auto"
    factors_of = _by_gene(base) if is_product else _by_part(reference, base)
    # Rows with the same factors come to the same question, and the first stands for them.
    first_with: dict[_Factors, Held] = {}
    stand_ins = []
    for done, held in enumerate(rows):
        budget.check()
        budget.report(f"sorting out {done:,} of {len(rows):,} rows")
        stand_ins.append(first_with.setdefault(factors_of(held, budget), held))
    if has_default_time:
        budget = budget.portion(max(DEFAULT_SECONDS, _SECONDS_FOR_A_ROW * len(first_with)))

    how = how._replace(tolerance=how.tolerance / max(1, *map(len, first_with)))
    with _crew((base, how), budget) as crew:
        values = _count(list(first_with), how, crew, budget)
        results = {held: _product([values[f] for f in own], base) for own, held in first_with.items()}
        if how.name in ("auto", "sample"):
            _sample(results, lambda held: reference.posed(dict(held), budget), how, crew, budget)
    if budget.cancelled:
        budget.check()
    return [results[held] for held in stand_ins]


def _by_gene(base: Model) -> _FactorsOf:
    plain = [_GeneFactor(gene, ()) for gene in range(len(base.genes))]
    targets = collections.defaultdict(set)
    for rule in rules_of(base):
        for regulator in rule.regulators:
            targets[regulator].add(rule.gene)

    def factors(held: Held, _: Budget) -> tuple[_GeneFactor, ...]:
        own = list(plain)
        for gene in set[int]().union(*(targets[regulator] for regulator, _ in held)):
            own[gene] = _GeneFactor(gene, tuple(pair for pair in held if gene in targets[pair[0]]))
        for gene, _on in reversed(held):  # it keeps its value whatever its weights
            del own[gene]
        return tuple(own)

    return factors


def _by_part(reference: Reference, base: Model) -> _FactorsOf:
    support = base.support()
    question = whole_question(support)
    clamped = {
        on: rules_of(dataclasses.replace(support, clamp=tuple((name, on) for name in base.gene_names)))
        for on in (False, True)
    }
    parts: dict[tuple[tuple[Rule, ...], object, object], Question] = {}
    known: dict[Held, tuple[Question, ...]] = {}

    def factors(held: Held, budget: Budget) -> tuple[Question, ...]:
        for place, (gene, _) in enumerate(held if held not in known else ()):
            others = factors((*held[:place], *held[place + 1 :]), budget)
            if not any(gene in part.genes for part in others):  # it cannot reach the property
                return others
        if held not in known:
            values = dict(held)
            row = reference.posed(values, budget)
            rules = (clamped[values[r.gene]][r.unit] if r.gene in values else r for r in question.rules)
            own = dataclasses.replace(
                question, rules=tuple(rules), initial=row.initial_formula, formula=row.formula
            )
            known[held] = tuple(
                parts.setdefault((p.rules, p.initial, p.formula), p) for p in independent_parts(own)
            )
        return known[held]

    return factors


def _count(rows: list[_Factors], how: Method, crew: _Crew, budget: Budget) -> dict[Any, _Value]:
    """In passes. A factor that is not done starts over if the others have left it twice the time that it had."""
    values = dict.fromkeys((factor for factors in rows for factor in factors), _Value())
    pending, had, first = list(values), dict[Any, float](), set(rows[0])
    if how.name == "sample":
        return values
    if how.name != "auto":
        return dict(crew.do(pending, lambda factor, _: (factor, math.inf), "parts counted", budget, budget))
    stage = budget.portion(budget.remaining * _COUNTING)

    def task(factor: Any, seconds: float) -> tuple[Any, float]:
        had[factor] = max(seconds, stage.remaining * _FIRST_ROW * (factor in first))
        return factor, had[factor]

    with contextlib.suppress(*_NO_ROOM):
        while pending:
            for factor, new in crew.do(pending, task, "parts counted", stage, budget):
                old = values[factor]
                values[factor] = new._replace(low=max(old.low, new.low), high=min(old.high, new.high))
            # One that gave up before its time would do so again.
            pending = [
                f for f in pending if values[f].low < values[f].high and values[f].seconds >= had[f] / 2
            ]
            share = stage.remaining * min(1, crew.size / max(1, len(pending)))
            pending = [factor for factor in pending if share >= max(2 * had[factor], _SHORTEST_TURN)]
    return values


def _sample(
    results: dict[Held, Result], model_of: Callable[[Held], Model], how: Method, crew: _Crew, budget: Budget
) -> None:
    """Improves the rows whose bounds are wide. Where the time is too short for all, some get enough of it."""
    pending = [held for held, r in results.items() if r.bounds and r.bounds[1] - r.bounds[0] > NARROW]
    if how.name == "sample":
        results.update(
            crew.do(pending, lambda held, _: (model_of(held), math.inf), "rows sampled", budget, budget)
        )
        return
    stage, least = budget.portion(budget.remaining * _SAMPLING), _SHORTEST_TURN

    def task(held: Held, seconds: float) -> tuple[Model, float]:
        return model_of(held), min(max(seconds, least), _LONGEST_SAMPLE, stage.remaining)

    with contextlib.suppress(*_NO_ROOM):
        for held, sampled in crew.do(pending, task, "rows sampled", stage, budget):
            if sampled is not None:
                results[held] = _within(sampled, results[held])
            elif least < _LONGEST_SAMPLE:
                crew.again(held)
            least = min(_LONGEST_SAMPLE, least * (2 if sampled is None else 0.9))


def _product(values: Sequence[_Value], model: Model) -> Result:
    def multiplied(factors: Sequence[Fraction | None]) -> Fraction | None:
        known = [factor for factor in factors if factor is not None]
        if len(known) < len(factors) and 0 not in known:
            return None
        return ratio(product(f.numerator for f in known), product(f.denominator for f in known))

    low, high, points, unmutated = (multiplied([v[:4][field] for v in values]) for field in range(4))
    assert low is not None
    assert high is not None
    engine = engine_names(name for v in values for name in v.engine.split("+") if name) or "none"
    seconds, size = sum(value.seconds for value in values), model.space_size
    if low < high:
        result = bounded_result((low, high), size, engine, seconds)
    else:
        satisfying = None if points is None or size is None or model.is_scored else int(points * size)
        result = exact_result(low, size, satisfying, engine, seconds)
    return dataclasses.replace(result, unmutated=None if unmutated is None else float(unmutated))


def _within(sampled: Result, bounded: Result) -> Result:
    """The sample cut to the certain bounds, unless it adds nothing to them."""
    low, high = max(sampled.interval[0], bounded.interval[0]), min(sampled.interval[1], bounded.interval[1])
    if low >= high or (low, high) == bounded.interval:
        return bounded
    return dataclasses.replace(
        sampled,
        robustness=min(max(sampled.robustness, low), high),
        interval=(low, high),
        bounds=bounded.bounds,
        unmutated=bounded.unmutated,
        seconds=sampled.seconds + bounded.seconds,
    )


class _Crew:
    """Hands out tasks, one for each core at a time, so that each has the seconds that it is given."""

    def __init__(self, pool: Pool[_Task, Any]) -> None:
        self._pool, self._started = pool, time.monotonic()
        self._waiting = collections.deque[Any]()

    @property
    def size(self) -> int:
        return (self._pool.capacity + 1) // 2

    def again(self, item: object) -> None:
        """During `do`: this item goes next."""
        self._waiting.appendleft(item)

    def do(
        self,
        items: Sequence[Any],
        task: Callable[[Any, float], tuple[Any, float]],
        what: str,
        stage: Budget,
        budget: Budget,
    ) -> Iterator[tuple[Any, Any]]:
        """Each item with its report. `task` is told its fair share of `stage`, and gives the work and its seconds."""
        waiting = self._waiting = collections.deque(items)
        running: dict[Future[Any], Any] = {}
        jobs = 1 if budget.client else max(1, budget.jobs // max(1, len(items)))
        while waiting or running:
            budget.check()
            budget.report(f"{len(items) - len(waiting) - len(running):,} of {len(items):,} {what}")
            if (
                isinstance(self._pool, Cores)
                and waiting
                and time.monotonic() > self._started + _SECONDS_ALONE
            ):
                self._pool.hire()
            while waiting and len(running) < self.size and stage.remaining:
                share = stage.remaining * min(1, self.size / (len(waiting) + len(running)))
                item = waiting.popleft()
                work, seconds = task(item, min(stage.remaining, max(share, _SHORTEST_TURN)))
                running[self._pool.submit(_Task(work, seconds, jobs))] = item
            if not running:
                stage.check()
            for future in wait(running, timeout=0.05, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()


@contextlib.contextmanager
def _crew(job: tuple[Model, Method], budget: Budget) -> Iterator[_Crew]:
    """Processes and not threads, as most of a small count is Python."""
    with Workers(_Worker, job).pool(budget) as pool:
        if budget.client is not None:
            yield _Crew(pool)
            return
        children = min(budget.jobs, os.cpu_count() or 1) - 1
        with contextlib.closing(Cores(pool, _Worker, job, children, budget)) as cores:
            yield _Crew(cores)


class _Worker:
    def __init__(self, job: tuple[Model, Method]) -> None:
        self._model, self._how = job
        self._lock = threading.Lock()
        self._support, self._unmutated = self._model.support(), self._model.unmutated()
        self._measures = [] if self._how.name == "sample" else [self._how.measure(self._support)]
        if self._support is self._model and self._model.space_size and not self._model.is_scored:
            self._measures.append(point_count(self._model.weights))
        self._one = probability(self._unmutated.weights)

    def __call__(self, task: _Task, budget: Budget) -> _Value | Result | None:
        started, stage = time.monotonic(), budget.aside(task.seconds)
        stage.jobs = task.jobs
        if isinstance(task.work, Model):
            return self._sample(task.work, stage)
        if isinstance(task.work, Question):
            value = self._part(task.work, stage)
        else:
            value = _Value()
            with self._lock, contextlib.suppress(*_NO_ROOM if self._how.name == "auto" else ()):
                value = self._gene(task.work, stage)
        return value._replace(seconds=time.monotonic() - started)

    def _part(self, part: Question, budget: Budget) -> _Value:
        values = {axis: self._unmutated.weights[axis].values[0] for rule in part.rules for axis in rule.axes}
        one = Count(pinned(part, values), (self._one,), "auto")
        with contextlib.suppress(*_NO_ROOM):
            one.finish(budget.portion(min(_SECONDS_FOR_UNMUTATED, budget.remaining / 3)))
        # A copy, as what the count caches on a question could not be sent to another process for a second try.
        count = Count(dataclasses.replace(part), tuple(self._measures), self._how.engine)
        if self._how.name == "exact":
            count.finish(budget)
        elif self._how.name == "bounds":
            count.narrow(self._how.tolerance, budget)
        else:
            finish_or_narrow(count, budget)
        if count.finished:  # one network is seldom harder
            with contextlib.suppress(*_NO_ROOM):
                one.finish(budget.portion(_SECONDS_FOR_UNMUTATED))
        points = ratio(count.numerator(1), count.points) if count.finished and self._measures[1:] else None
        return _Value(*count.bounds, points, one.bounds[0] if one.finished else None, count.engine)

    def _gene(self, factor: _GeneFactor, budget: Budget) -> _Value:
        mutants, one = (own.region([factor.gene], dict(factor.held), budget) for own in self._products)
        measure, rules = self._measures[0], mutants.rules
        mass, whole = weigh(mutants, measure, budget), measure.denominator(rules)
        points = None
        if self._measures[1:]:
            points = ratio(weigh(mutants, self._measures[1], budget), self._measures[1].total(rules))
        high = ratio(mass + whole - measure.total(rules), whole)
        return _Value(ratio(mass, whole), high, points, Fraction(weigh(one, self._one, budget)), "steady")

    @functools.cached_property
    def _products(self) -> list[Any]:
        return [product_of(whole_question(model), Terms()) for model in (self._support, self._unmutated)]

    def _sample(self, model: Model, budget: Budget) -> Result | None:
        from exactrob.analysis.robustness.sample import sample, sampled_result
        from exactrob.analysis.robustness.survey import Survey

        how, started = self._how, time.monotonic()
        if how.name == "sample":
            return sample(model, how.samples, seed=how.seed, confidence=1 - how.risk, budget=budget)
        found = Survey(model.support(), how.seed).best(None, how.risk, budget)
        seconds = time.monotonic() - started
        return found and sampled_result(
            model,
            found.value,
            found.ends,
            how.risk,
            found.estimate,
            how.seed,
            "execution",
            "execution",
            seconds,
        )
