"""A count in progress: certain bounds at every moment, and the exact numerators at the end."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction

from exactrob.base.rationals import decimal_text, ratio
from exactrob.gencons.engine import Engine, Report, Task, Terms
from exactrob.gencons.registry import check_engine
from exactrob.question.parts import independent_parts
from exactrob.question.question import Question
from exactrob.region.circuit import Region
from exactrob.region.mass import weigh
from exactrob.runtime.budget import Budget
from exactrob.runtime.workers import Pool, Workers
from exactrob.solve.checkpoint import Checkpoint
from exactrob.solve.engines import engine_names, take_turns
from exactrob.solve.ledger import Ledger
from exactrob.units.measure import Measure, product

_FIRST_FLOOR = 1e-3
_FIRST_STRETCH, _SHARE_FOR_BOUNDS = 8.0, 0.02
# Past this share of a timeout the count is unlikely to end, and its bounds are what the user will get.
_SHARE_BEFORE_LAST_CALL = 0.8
_SECONDS_BETWEEN_REPORTS = 0.1


class PartCount:
    """One independent part. `low` and `high` bound its numerator by the first measure."""

    def __init__(
        self, question: Question, measures: tuple[Measure, ...], changed: Callable[[Budget], None]
    ) -> None:
        self.question, self._measures, self._changed = question, measures, changed
        self.total = measures[0].total(question.rules) * question.divisor
        self.low, self.high = 0, self.total
        self.exact: tuple[int, ...] | None = None
        self.engine = "search"
        self.ledger = self._new_ledger(0.0)
        self._pass = self._new_ledger(_FIRST_FLOOR)
        self._workers: Workers[Task, Report] | None = None

    def finish(self, engine: str, budget: Budget) -> None:
        """Depth first leaves wide bounds, so a long count spares a moment to narrow them as it goes."""
        last_call = time.monotonic() + budget.remaining * _SHARE_BEFORE_LAST_CALL

        def count(pool: Pool[Task, Report], stage: Budget) -> None:
            nonlocal last_call
            seconds = _FIRST_STRETCH
            while not self._work_off(self.ledger, pool, stage, min(seconds, last_call - time.monotonic())):
                moment, seconds = seconds * _SHARE_FOR_BOUNDS, 2 * seconds
                if time.monotonic() >= last_call:
                    moment, last_call = budget.remaining / 2, math.inf
                self._deepen(pool, stage, Fraction(0), moment)
            self.exact = self.ledger.satisfied

        self._solve(engine, budget, count)

    def narrow(self, engine: str, budget: Budget, gap: Fraction) -> None:
        """Bring the undecided share down to `gap`."""
        self._solve(engine, budget, lambda pool, stage: self._deepen(pool, stage, gap, math.inf))

    def _solve(
        self, engine: str, budget: Budget, search: Callable[[Pool[Task, Report], Budget], None]
    ) -> None:
        def by_tasks(finder: Engine, turn: Budget) -> None:
            if self._workers is None:
                if found := finder.glance(self.question, turn, Terms()):
                    return self._weigh(found, turn)
                self._workers = Workers(_counter, (finder, self.question, self._measures))
            with self._workers.pool(turn) as pool:
                return search(pool, turn)

        @contextlib.contextmanager
        def begin(finder: Engine, terms: Terms) -> Iterator[Callable[[Budget], None]]:
            if finder.has_bounds:
                yield lambda turn: by_tasks(finder, turn)
            else:
                with finder.start(self.question, budget, terms) as resume:
                    yield lambda turn: self._weigh(resume(turn), budget)

        if self.exact is None:
            _, self.engine = take_turns(self.question, engine, budget, begin)
            self._changed(budget)

    def _deepen(self, pool: Pool[Task, Report], budget: Budget, gap: Fraction, seconds: float) -> None:
        """Passes that each follow lighter branches than the last. An unfinished one goes on next time."""
        deadline = time.monotonic() + seconds
        while self._gap > gap and self._work_off(self._pass, pool, budget, deadline - time.monotonic()):
            if self._pass.floor == 0:
                self.exact = self._pass.satisfied
            wanted = float(gap / self._gap) if gap < self._gap else 1
            self._pass = self._new_ledger(self._pass.floor * min(1 / 8, max(1 / 256, wanted / 4)))

    @property
    def _gap(self) -> Fraction:
        return ratio(self.high - self.low, self.total)

    def _work_off(self, ledger: Ledger, pool: Pool[Task, Report], budget: Budget, seconds: float) -> bool:
        """Whether the ledger is done."""

        def note() -> None:
            low, high = ledger.bounds
            self.low, self.high = max(self.low, low), min(self.high, high)
            self._changed(budget)

        ledger.work_off(pool, budget, note, seconds)
        return not ledger.open

    def _weigh(self, region: Region, budget: Budget) -> None:
        self.exact = tuple(weigh(region, measure, budget) for measure in self._measures)
        self.low = self.high = self.exact[0]

    def _new_ledger(self, floor: float) -> Ledger:
        return Ledger((0,) * len(self._measures), [(self.total, None)], floor)


def _counter(job: tuple[Engine, Question, tuple[Measure, ...]]) -> Callable[[Task, Budget], Report]:
    return job[0].counter(*job[1:])


class Count:
    """Weighs a question's region by several measures. The first is a probability, exact or from below."""

    def __init__(self, question: Question, measures: tuple[Measure, ...], engine: str) -> None:
        check_engine(engine)
        self._measures, self._engine = measures, engine
        self._parts = [PartCount(part, measures, self._publish) for part in independent_parts(question)]
        self._rules = [rule for part in self._parts for rule in part.question.rules]
        self._other_rules = set(question.rules).difference(self._rules)
        divisor = product(part.question.divisor for part in self._parts)
        self._denominator = measures[0].denominator(self._rules) * divisor
        self._shortfall = self._denominator - product(part.total for part in self._parts)
        self._next_report = 0.0
        self._checkpoint: Checkpoint | None = None

    @property
    def engine(self) -> str:
        return engine_names(part.engine for part in self._parts)

    @property
    def finished(self) -> bool:
        return all(part.exact is not None for part in self._parts)

    @property
    def bounds(self) -> tuple[Fraction, Fraction]:
        low, high = product(part.low for part in self._parts), product(part.high for part in self._parts)
        return ratio(low, self._denominator), ratio(high + self._shortfall, self._denominator)

    def numerator(self, index: int) -> int:
        """Once finished: the whole model's numerator by that measure."""
        parts = [part.exact[index] for part in self._parts if part.exact]
        return int(product([*parts, self._measures[index].total(self._other_rules)]))

    def resume(self, checkpoint: Checkpoint) -> None:
        """Go on from the checkpoint if there is one, and keep it up to date."""
        self._checkpoint = checkpoint
        for part, ledger in zip(self._parts, checkpoint.read() or (), strict=False):
            part.ledger = ledger
            part.low, part.high = ledger.bounds
            if not ledger.open:
                part.exact = ledger.satisfied
        self._save()

    def finish(self, budget: Budget) -> None:
        with self._publishing(budget):
            for part in self._parts:
                part.finish(self._engine, budget)

    def narrow(self, tolerance: Fraction, budget: Budget) -> None:
        """Work until the bounds are no further apart than `tolerance`, or nothing is undecided."""
        with self._publishing(budget):
            gap = Fraction(1)
            while gap > tolerance / (2 * len(self._parts)):
                # The parts take turns, so that the bounds are of use wherever the time ends.
                gap = max(gap / 1000, tolerance / (2 * len(self._parts)))
                for part in self._parts:
                    part.narrow(self._engine, budget, gap)
                low, high = self.bounds
                if self.finished or high - low <= tolerance:
                    return

    @contextlib.contextmanager
    def _publishing(self, budget: Budget) -> Iterator[None]:
        try:
            yield
        finally:
            budget.reach(self.bounds)
            self._save()

    def _publish(self, budget: Budget) -> None:
        if time.monotonic() >= self._next_report:
            self._next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS
            low, high = self.bounds
            budget.reach((low, high))
            ends = decimal_text(low, 9, ROUND_FLOOR), decimal_text(high, 9, ROUND_CEILING)
            budget.report(
                f"between {ends[0]} and {ends[1]}; undecided {decimal_text(high - low, 2, ROUND_CEILING)}"
            )
            if self._checkpoint and self._checkpoint.is_due:
                self._save()

    def _save(self) -> None:
        if self._checkpoint:
            self._checkpoint.write([Ledger(p.exact, []) if p.exact else p.ledger for p in self._parts])
