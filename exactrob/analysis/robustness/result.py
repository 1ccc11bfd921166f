"""A robustness, with how far it can be trusted."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from exactrob.base.display import ShownAsTable
from exactrob.base.rationals import digits, fraction_text, round_down, round_up

SCHEMA = 1


@dataclass(frozen=True, repr=False, kw_only=True)
class Result(ShownAsTable):
    """The attributes are the JSON keys of docs/cli.md, with fractions as `Fraction` and counts as `int`."""

    method: Literal["exact", "bounded", "sampled"]
    robustness: float
    exact: Fraction | None = None
    interval: tuple[float, float]
    confidence: float = 1
    space_size: int | None  # None if a weight is uniform
    satisfying: int | None = None
    engine: str
    seconds: float
    bounds: tuple[Fraction, Fraction] | None = None  # certain, where they are known and it is not exact
    samples: int | None = None
    seed: int | None = None
    by: str | None = None
    experiments: int | None = None
    mean: float | None = None
    variance: float | None = None  # None for a single experiment
    undecided: int | None = None  # sampled runs that did not provably settle
    unmutated: float | None = None  # the unmutated network's own score, unless that is out of reach
    note: str | None = None  # why it is not exact, and what was done instead

    @property
    def certain(self) -> tuple[float, float] | None:
        """`bounds` as floats, rounded outward."""
        return outward(self.bounds) if self.bounds else None

    def to_dict(self) -> dict[str, Any]:
        """The JSON object."""
        data: dict[str, Any] = {
            "schema": SCHEMA,
            "method": self.method,
            "robustness": self.robustness,
            "exact": None if self.exact is None else fraction_text(self.exact),
            "interval": list(self.interval),
            "confidence": self.confidence,
            "space_size": None if self.space_size is None else digits(self.space_size),
            "satisfying": None if self.satisfying is None else digits(self.satisfying),
            "unmutated": self.unmutated,
            "engine": self.engine,
            "seconds": round(self.seconds, 4),
        }
        if self.bounds:
            data["bounds"] = list(map(fraction_text, self.bounds))
        if self.samples is not None:
            data |= {"samples": digits(self.samples), "seed": self.seed, "by": self.by}
            if self.certain:
                data["certain"] = list(self.certain)
        if self.experiments is not None:
            data |= {"experiments": self.experiments, "mean": self.mean, "variance": self.variance}
        if self.undecided:
            data["undecided"] = digits(self.undecided)
        if self.note:
            data["note"] = self.note
        return data

    def __repr__(self) -> str:
        spread = "" if self.method == "exact" else f" in {list(self.interval)}"
        return f"<Result {self.method}: {self.robustness}{spread}>"


def outward(ends: tuple[Fraction, Fraction]) -> tuple[float, float]:
    return round_down(ends[0]), round_up(ends[1])


def exact_result(
    value: Fraction, space_size: int | None, satisfying: int | None, engine: str, seconds: float
) -> Result:
    return Result(
        method="exact",
        robustness=float(value),
        exact=value,
        interval=outward((value, value)),
        space_size=space_size,
        satisfying=satisfying,
        engine=engine,
        seconds=seconds,
    )


def bounded_result(
    bounds: tuple[Fraction, Fraction], space_size: int | None, engine: str, seconds: float
) -> Result:
    return Result(
        method="bounded",
        robustness=float((bounds[0] + bounds[1]) / 2),
        interval=outward(bounds),
        space_size=space_size,
        engine=engine,
        seconds=seconds,
        bounds=bounds,
    )
