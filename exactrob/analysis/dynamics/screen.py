"""A knock-out and over-expression screen: the robustness with each gene, or each pair, held off and held on."""

from __future__ import annotations

import dataclasses
import itertools
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from exactrob.analysis.dynamics.factors import Held, robustnesses
from exactrob.analysis.dynamics.method import checked_method, genes_named
from exactrob.analysis.prepare import ModelLike, as_model
from exactrob.analysis.robustness.result import SCHEMA, Result
from exactrob.base.display import ShownAsTable
from exactrob.base.errors import BudgetError, InputError
from exactrob.base.rationals import Number
from exactrob.model.network import Model
from exactrob.runtime.budget import Budget

_MOST_PAIRED_GENES = 300
_VAGUE = 0.5  # the middle of a wider interval says nothing of the change


@dataclass(frozen=True, kw_only=True)
class ScreenRow:
    clamp: dict[str, str]
    result: Result
    change: float  # its robustness less the baseline's
    expected: float | None = None  # for a pair: its robustness if the two acted independently
    interaction: str | None = None  # "synthetic lethal" or "rescue"

    def to_dict(self) -> dict[str, Any]:
        pair = {"expected": self.expected, "interaction": self.interaction} if len(self.clamp) > 1 else {}
        return {"clamp": self.clamp, **self.result.to_dict(), "change": self.change, **pair}


@dataclass(frozen=True, repr=False, kw_only=True)
class Screen(ShownAsTable):
    """The largest change comes first. In a screen of pairs `singles` has the rows of one gene."""

    baseline: Result
    clamps: tuple[ScreenRow, ...]
    singles: tuple[ScreenRow, ...] = ()
    seconds: float

    def to_dict(self) -> dict[str, Any]:
        """The JSON object."""
        return {
            "schema": SCHEMA,
            "baseline": self.baseline.to_dict(),
            "clamps": [row.to_dict() for row in self.clamps],
            **({"singles": [row.to_dict() for row in self.singles]} if self.singles else {}),
            "seconds": round(self.seconds, 4),
        }

    def __repr__(self) -> str:
        return f"<Screen: {len(self.clamps):,} clamps, baseline {self.baseline.robustness}>"


def screen(
    model: ModelLike,
    *,
    genes: str | Iterable[str] | None = None,
    pairs: bool = False,
    method: str = "auto",
    tolerance: Number | None = None,
    samples: Number | None = None,
    seed: Number | None = None,
    confidence: Number = 0.95,
    engine: str = "auto",
    budget: Budget | None = None,
) -> Screen:
    """Holds each of `genes` off and on, by default all that the model does not clamp; with `pairs`, two at a time.

    `method` is as for `fates`. Under "auto" each row has a share of the time, and says how it was found.
    """
    started, budget = time.monotonic(), budget or Budget()
    how = checked_method(method, engine, tolerance, samples, seed, confidence)
    model = as_model(model, budget)
    singles: list[Held] = [((gene, on),) for gene in _chosen(model, genes, pairs) for on in (False, True)]
    both = [a + b for a, b in itertools.combinations(singles, 2) if a[0][0] != b[0][0]] if pairs else []
    rows = [(), *singles, *both]
    results = dict(zip(rows, robustnesses(model, rows, how, budget), strict=True))
    if results[()].interval == (0, 1):
        raise BudgetError(
            "the robustness without a clamp could not be counted or sampled in its share of the time"
        )
    return Screen(
        baseline=results[()],
        clamps=_ranked(both or singles, results, model),
        singles=_ranked(singles, results, model) if pairs else (),
        seconds=time.monotonic() - started,
    )


def _chosen(model: Model, genes: str | Iterable[str] | None, pairs: bool) -> list[int]:
    if genes is None:
        chosen = [gene for gene in range(len(model.genes)) if gene not in model.clamps]
    else:
        chosen = sorted(genes_named(model, genes, "genes to screen"))
    for gene in model.clamps.keys() & chosen:
        raise InputError(
            f"the model already clamps {model.gene_names[gene]}, so it cannot be screened", model.file
        )
    if len(chosen) <= pairs:
        raise InputError(
            f"this screen needs at least {'two genes' if pairs else 'one gene'} without a clamp", model.file
        )
    if pairs and len(chosen) > _MOST_PAIRED_GENES:
        raise InputError(
            f"a screen of pairs takes at most {_MOST_PAIRED_GENES} genes; choose some with --genes"
        )
    return chosen


def _ranked(rows: list[Held], results: Mapping[Held, Result], model: Model) -> tuple[ScreenRow, ...]:
    baseline, ranked = results[()], []
    for held in rows:
        result = results[held]
        change = _value(result) - _value(baseline)
        clamp = {model.gene_names[gene]: "on" if on else "off" for gene, on in held}
        row = ScreenRow(clamp=clamp, result=result, change=float(change))
        if len(held) > 1:
            first, second = (results[(own,)] for own in held)
            expected = _expected(*map(_value, (baseline, first, second)))
            row = dataclasses.replace(
                row, expected=float(expected), interaction=_interaction(baseline, first, second, result)
            )
        is_vague = result.interval[1] - result.interval[0] > _VAGUE
        ranked.append(((is_vague, -abs(row.change), -abs(change)), row))
    return tuple(row for _, row in sorted(ranked, key=lambda pair: pair[0]))


def _expected(baseline: Fraction, first: Fraction, second: Fraction) -> Fraction:
    """Each clamp multiplies the robustness by its own factor."""
    return min(Fraction(1), first * second / baseline) if baseline else max(first, second)


def _interaction(baseline: Result, first: Result, second: Result, pair: Result) -> str | None:
    """Only what holds throughout the four intervals."""
    (least, most), (a, top_a), (b, top_b), (low, high) = map(_ends, (baseline, first, second, pair))
    if 2 * min(a, b) >= most and 2 * high < min(a, b, _expected(most, a, b)):
        return "synthetic lethal"
    worse = min(top_a, top_b)
    if 2 * worse <= least and 2 * low >= most and low > 2 * max(worse, _expected(least, top_a, top_b)):
        return "rescue"
    return None


def _value(result: Result) -> Fraction:
    return Fraction(result.robustness) if result.exact is None else result.exact


def _ends(result: Result) -> tuple[Fraction, Fraction]:
    if result.exact is not None:
        return result.exact, result.exact
    return Fraction(result.interval[0]), Fraction(result.interval[1])
