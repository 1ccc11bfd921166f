"""A count in progress: certain bounds at every moment, and the exact numerators at the end."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction

from exactrob.base.errors import BudgetError
from exactrob.base.rationals import decimal_text, ratio
from exactrob.gencons.engine import Engine, Report, Task, Terms, report_of
from exactrob.gencons.registry import check_engine, engine_named
from exactrob.question.parts import independent_parts
from exactrob.question.question import Question
from exactrob.region.circuit import Mass, Outcome, Region
from exactrob.region.mass import enclosures
from exactrob.runtime.budget import Budget
from exactrob.runtime.workers import Pool, Workers
from exactrob.solve.checkpoint import Checkpoint
from exactrob.solve.engines import engine_names, find_region, take_turns
from exactrob.solve.ledger import Ledger
from exactrob.units.cells import VolumeTooHardError
from exactrob.units.measure import Measure, product

_FIRST_FLOOR = 1e-3
_FIRST_STRETCH, _SHARE_FOR_BOUNDS = 8.0, 0.02
# Past this share of a timeout the count is unlikely to end, and its bounds are what the user will get.
_SHARE_BEFORE_LAST_CALL = 0.9
_SECONDS_BETWEEN_REPORTS = 0.1


class _Books:
    """One engine's work on one part: the count itself, and a pass that leaves light branches undecided."""

    def __init__(self, engine: Engine, question: Question, measures: tuple[Measure, ...], total: int) -> None:
        self.workers: Workers[Task, Report] = Workers(_counter, (engine, question, measures))
        self.count, self.rough = Ledger({}, [(total, None)]), Ledger({}, [(total, None)], _FIRST_FLOOR)


class PartCount:
    """One independent part. `low` and `high` bound its numerator by the first measure.

    `found` is what the tightest ledger has found. It is all there is once the part is `finished`.
    """

    def __init__(
        self, question: Question, measures: tuple[Measure, ...], changed: Callable[[Budget], None]
    ) -> None:
        self.question, self._measures, self._changed = question, measures, changed
        self.total = measures[0].total(question.rules) * question.divisor
        self.low: Mass = 0
        self.high: Mass = self.total
        self.found: dict[Outcome, tuple[Mass, ...]] = {}
        self.finished, self.engine = False, "search"
        self._books: dict[str, _Books] = {}

    @property
    def saved(self) -> tuple[str, Ledger]:
        """The count that has got furthest, and its engine."""
        if self.finished or not self._books:
            return self.engine, Ledger(self.found, [] if self.finished else [(self.total, None)])
        name = min(self._books, key=lambda name: sum(mass for mass, _ in self._books[name].count.open))
        return name, self._books[name].count

    def restore(self, engine: str, ledger: Ledger) -> None:
        if ledger.open != [(self.total, None)]:
            self._open(engine_named(engine)).count = ledger
            self._note(ledger, engine)

    def finish(self, engine: str, budget: Budget) -> None:
        """Depth first leaves wide bounds, so a long count spares a moment to narrow them as it goes."""
        last_call = time.monotonic() + budget.remaining * _SHARE_BEFORE_LAST_CALL

        def count(name: str, pool: Pool[Task, Report], stage: Budget) -> None:
            nonlocal last_call
            seconds, ledger = _FIRST_STRETCH, self._books[name].count
            while True:
                left = last_call - time.monotonic()  # a pause just before the last call would be wasted
                if self._work_off(name, ledger, pool, stage, seconds if 1.5 * seconds < left else left):
                    break
                moment, seconds = seconds * _SHARE_FOR_BOUNDS, 2 * seconds
                if time.monotonic() >= last_call:
                    moment, last_call = budget.remaining / 2, math.inf
                self._deepen(name, pool, stage, Fraction(0), moment)
            if not self.finished:
                raise BudgetError("the count cannot be made exact")

        self._solve(engine, budget, count)

    def narrow(self, engine: str, budget: Budget, gap: Fraction) -> None:
        """Bring the undecided share down to `gap`."""
        if self._gap > gap or not self._books:
            try:
                self._solve(
                    engine, budget, lambda name, pool, stage: self._deepen(name, pool, stage, gap, math.inf)
                )
            except VolumeTooHardError:
                self._enclose(engine, budget, gap)

    def _enclose(self, engine: str, budget: Budget, gap: Fraction) -> None:
        """Where exact volumes are out of reach, the whole region is weighed on ever finer grids."""
        region, name = find_region(self.question, engine, budget)
        for lows, highs in enclosures(region, self._measures[0], budget):
            cut = sum(highs.values()) - sum(lows.values())
            self._note(Ledger({outcome: (low,) for outcome, low in lows.items()}, [], cut=cut), name)
            self._changed(budget)
            if self._gap <= gap:
                return

    def _solve(
        self, engine: str, budget: Budget, search: Callable[[str, Pool[Task, Report], Budget], None]
    ) -> None:
        def by_tasks(finder: Engine, turn: Budget) -> None:
            if finder.name not in self._books:
                if found := finder.glance(self.question, turn, Terms()):
                    return self._weigh(found, finder.name, turn)
                self._open(finder)
            with self._books[finder.name].workers.pool(turn) as pool:
                return search(finder.name, pool, turn)

        @contextlib.contextmanager
        def begin(finder: Engine, terms: Terms) -> Iterator[Callable[[Budget], None]]:
            if finder.has_bounds:
                yield lambda turn: by_tasks(finder, turn)
            else:
                with finder.start(self.question, budget, terms) as resume:
                    yield lambda turn: self._weigh(resume(turn), finder.name, budget)

        if not self.finished:
            take_turns(self.question, engine, budget, begin)
            self._changed(budget)

    def _open(self, engine: Engine) -> _Books:
        self.engine = self.engine if self._books else engine.name
        self._books[engine.name] = _Books(engine, self.question, self._measures, self.total)
        return self._books[engine.name]

    def _deepen(
        self, name: str, pool: Pool[Task, Report], budget: Budget, gap: Fraction, seconds: float
    ) -> None:
        """Passes that each follow lighter branches than the last. An unfinished one goes on next time."""
        deadline, books = time.monotonic() + seconds, self._books[name]
        while self._gap > gap and self._work_off(
            name, books.rough, pool, budget, deadline - time.monotonic()
        ):
            if books.rough.floor == 0 and not self.finished:
                raise BudgetError("the bounds cannot be narrowed any further")
            wanted = float(gap / self._gap) if gap < self._gap else 1
            floor = books.rough.floor * min(1 / 8, max(1 / 256, wanted / 4))
            books.rough = Ledger({}, [(self.total, None)], floor)

    @property
    def _gap(self) -> Fraction:
        return ratio(self.high - self.low, self.total)

    def _work_off(
        self, name: str, ledger: Ledger, pool: Pool[Task, Report], budget: Budget, seconds: float
    ) -> bool:
        """Whether the ledger is done."""

        def note() -> None:
            self._note(ledger, name)
            self._changed(budget)

        if not self.finished:
            ledger.work_off(pool, budget, note, seconds)
            self._note(ledger, name)
        return self.finished or not ledger.open

    def _note(self, ledger: Ledger, engine: str) -> None:
        # Under a floor, networks of no mass may be left out, which other measures count.
        is_partial = (
            ledger.floor and len(self._measures) > 1 and any(r.points > 1 for r in self.question.rules)
        )
        finished = not (ledger.open or ledger.cut or is_partial)
        low, high = ledger.bounds
        if not self.finished and (finished or low > self.low):
            self.found, self.engine, self.finished = ledger.found, engine, finished
        self.low, self.high = max(self.low, low), min(self.high, high)

    def _weigh(self, region: Region, engine: str, budget: Budget) -> None:
        self._note(Ledger(report_of(region, self._measures, 0, budget).found, []), engine)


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
        self.points = product(rule.points for rule in question.rules)
        self._next_report = 0.0
        self._checkpoint: Checkpoint | None = None

    @property
    def engine(self) -> str:
        return engine_names(part.engine for part in self._parts)

    @property
    def finished(self) -> bool:
        return all(part.finished for part in self._parts)

    @property
    def bounds(self) -> tuple[Fraction, Fraction]:
        low, high = math.prod(part.low for part in self._parts), math.prod(part.high for part in self._parts)
        return ratio(low, self._denominator), ratio(high + self._shortfall, self._denominator)

    @property
    def outcomes(self) -> tuple[dict[Outcome, Fraction], Fraction]:
        """For a question about fates: the probability found of each, and what may still be added to any."""
        (part,) = self._parts
        found = {own: ratio(masses[0], self._denominator) for own, masses in part.found.items() if masses[0]}
        return found, 1 - ratio(part.low, self._denominator)

    def numerator(self, index: int) -> int:
        """Once finished: the whole model's numerator by that measure."""
        parts = [part.found[True][index] if part.found else 0 for part in self._parts]
        return int(math.prod([*parts, self._measures[index].total(self._other_rules)]))

    def resume(self, checkpoint: Checkpoint) -> None:
        """Go on from the checkpoint if there is one, and keep it up to date."""
        self._checkpoint = checkpoint
        for part, saved in zip(self._parts, checkpoint.read() or (), strict=False):
            part.restore(*saved)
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
            self._checkpoint.write([part.saved for part in self._parts])
