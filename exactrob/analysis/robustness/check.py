"""Tests the exact robustness against both ways of sampling, and against someone else's sampled figure."""

from __future__ import annotations

import time
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from exactrob.analysis.prepare import ModelLike, prepare
from exactrob.analysis.robustness.counted import exact
from exactrob.analysis.robustness.result import SCHEMA, Result
from exactrob.analysis.robustness.sample import METHODS, make_judge, sample_count, sampled_result
from exactrob.base.errors import InputError
from exactrob.base.rationals import Number, digits, fraction_text, whole_number
from exactrob.model.network import Model
from exactrob.runtime.budget import Budget
from exactrob.sampling.draws import WholeSpace, value_at
from exactrob.sampling.sampler import Sampler, choose_seed
from exactrob.sampling.statistics import MOST_SAMPLES, Estimate, risk_of

# A p-value below these is a disagreement: for our own sample, and for a claim.
SAMPLE_LEVEL, CLAIM_LEVEL = 1e-6, 1e-3


class Mismatch(NamedTuple):
    """A network with two verdicts. A score is 0 or 1, or a share of the initial states and runs."""

    draw: int
    weights: dict[str, Fraction]
    execution: Fraction
    evaluation: Fraction


@dataclass(frozen=True, kw_only=True)
class Check:
    """The attributes are the JSON keys of docs/sampling.md."""

    exact: Result
    execution: Result
    evaluation: Result
    mismatches: int
    first_mismatch: Mismatch | None
    sample_p_value: float  # of the executed sample, given the exact value
    claim: tuple[int, int] | None
    p_value: float | None  # of the claim

    @property
    def agree(self) -> bool:
        claim_fits = self.p_value is None or self.p_value >= CLAIM_LEVEL
        return not self.mismatches and self.sample_p_value >= SAMPLE_LEVEL and claim_fits

    def to_dict(self) -> dict[str, Any]:
        """The JSON object."""
        data: dict[str, Any] = {
            "schema": SCHEMA,
            "agree": self.agree,
            "exact": self.exact.to_dict(),
            "execution": self.execution.to_dict(),
            "evaluation": self.evaluation.to_dict(),
            "mismatches": digits(self.mismatches),
            "sample_p_value": self.sample_p_value,
        }
        if first := self.first_mismatch:
            data["first_mismatch"] = {
                "draw": first.draw,
                "weights": {name: fraction_text(value) for name, value in first.weights.items()},
                "execution": fraction_text(first.execution),
                "evaluation": fraction_text(first.evaluation),
            }
        if self.claim:
            data |= {"claim": "{}/{}".format(*self.claim), "p_value": self.p_value}
        return data


def check(
    model: ModelLike,
    samples: Number | None = None,
    *,
    claim: str | tuple[int, int] | None = None,
    seed: Number | None = None,
    confidence: Number = 0.95,
    engine: str = "auto",
    budget: Budget | None = None,
) -> Check:
    """Count exactly, and judge the same `samples` random networks by execution and by evaluation.

    `claim` is another tool's sample, as "HITS/N" or a pair. `confidence` is only for the intervals shown.
    """
    budget = budget or Budget()
    size, risk, chosen = sample_count(samples), risk_of(confidence), choose_seed(seed)
    claimed = None if claim is None else _read_claim(claim)
    model = prepare(model, budget)
    drawn = model.support()
    counted = exact(model, engine=engine, budget=budget)
    assert counted.exact is not None
    judges, setups = [], []
    for by in METHODS:
        started = time.monotonic()
        judge, name = make_judge(drawn, by, engine, budget, thorough=True)
        judges.append(judge)
        setups.append((by, name, time.monotonic() - started))
    sampler = Sampler(WholeSpace(drawn.weights), judges, chosen)
    tally = sampler.tally(size, budget)

    def result(index: int) -> Result:
        by, name, seconds = setups[index]
        estimate = tally.estimates[index]
        if (
            estimate.total + estimate.undecided > size * estimate.divisor
        ):  # a wrong region can count a network twice
            estimate = Estimate(size * estimate.divisor, size, estimate.divisor)
        ends, seconds = estimate.interval(risk), seconds + tally.seconds[index]
        return sampled_result(model, estimate.share, ends, risk, estimate, chosen, by, name, seconds)

    first = tally.first_mismatch
    return Check(
        exact=counted,
        execution=result(0),
        evaluation=result(1),
        mismatches=tally.mismatches,
        first_mismatch=None if first is None else _mismatch(drawn, sampler, first, budget),
        sample_p_value=tally.estimates[0].p_value(counted.exact),
        claim=claimed,
        p_value=None if claimed is None else Estimate(*claimed).p_value(counted.exact),
    )


def _read_claim(claim: str | tuple[int, int]) -> tuple[int, int]:
    parts = claim.split("/") if isinstance(claim, str) else claim
    if len(parts) != 2:
        raise InputError(f"write the claim as HITS/N, such as 3241/10000, not '{claim}'")
    draws = whole_number(parts[1], "the claim's number of samples", MOST_SAMPLES, least=1)
    return whole_number(parts[0], "the claim's number of hits", draws), draws


def _mismatch(model: Model, sampler: Sampler, draw: int, budget: Budget) -> Mismatch:
    batch = sampler.batch(draw, draw + 1, budget)
    weights = {w.name: value_at(w, k) for w, k in zip(model.weights, batch.ks[:, 0].tolist(), strict=True)}
    scores = (
        Fraction(sum(int(side[0]) for side in judge.scores(batch, budget)), 2 * judge.divisor)
        for judge in sampler.judges
    )
    return Mismatch(draw, weights, *scores)
