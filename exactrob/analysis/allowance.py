"""What the questions share that count if they can, and else fall back on bounds and sampling."""

from __future__ import annotations

from fractions import Fraction

from exactrob.runtime.budget import Budget

DEFAULT_SECONDS = 60.0
NARROW = Fraction(1, 10**9)  # no sample can add to such bounds
_BYTES_FOR_SAMPLING = 1 << 26


def with_default_time(budget: Budget) -> Budget:
    return budget.portion(budget.timeout or DEFAULT_SECONDS)


def stage_before_sampling(budget: Budget, share: float) -> Budget:
    """A share of the time, and the memory but for what sampling needs."""
    stage = budget.portion(budget.remaining * share)
    if stage.memory:
        stage.memory -= min(_BYTES_FOR_SAMPLING, stage.memory // 8)
    return stage
