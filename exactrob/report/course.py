"""A failing run as a time course, beside the unmutated network's run from the same state."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from exactrob.analysis.geometry.witness import Mutant
from exactrob.base.rationals import number_text
from exactrob.model.network import Model
from exactrob.report.canvas import ROW, add_legend, name_rows, new_figure, shortened, tiles, widest
from exactrob.report.markup import BLUE, INK, PALE, VERMILION
from exactrob.units.rule import Literal, Rule, rules_of

_MOST_GENES, _ALL_GENES, _MOST_STEPS = 24, 14, 120
_MOST_REGULATORS = 6
_STEP, _PANELS, _LEAST_STEPS = 22, 620, 5


@dataclass(frozen=True)
class _Run:
    title: str
    states: Sequence[frozenset[str]]
    loop: int | None  # the step that follows the last; None if it was not followed so far

    @property
    def steps(self) -> range:
        """Those that are drawn: a very short run goes round again."""
        return range(max(len(self.states), _LEAST_STEPS))

    def at(self, step: int) -> frozenset[str]:
        if step < len(self.states) or self.loop is None:
            return self.states[step]
        return self.states[self.loop + (step - self.loop) % (len(self.states) - self.loop)]


def course_figure(mutant: Mutant, model: Model | None, title: str) -> Figure:
    """Without the model there is only the failing run, with the genes that are on at some step."""
    assert mutant.run is not None
    states = list(map(frozenset, mutant.run[:_MOST_STEPS]))
    loop = mutant.loop if len(mutant.run) <= _MOST_STEPS else None
    runs = [_Run("unmutated" if mutant.is_unmutated else "mutant", states, loop)]
    differing: list[tuple[int, str]] = []
    if model and not mutant.is_unmutated and model.update == "synchronous":
        runs.insert(0, _unmutated_run(model, states[0]))
        differing = [(at, gene) for at in runs[1].steps for gene in runs[1].at(at) ^ runs[0].at(at)]
    every = model.gene_names if model else tuple(dict.fromkeys(itertools.chain(*mutant.run)))
    genes = _telling(every, runs, differing, _regulators(mutant, model))
    names, steps = list(map(shortened, genes)), [len(run.steps) for run in runs]
    step = min(_STEP, _PANELS / sum(steps))
    size = max(350, widest(names) + step * sum(steps) + 40), ROW * max(1, len(genes)) + 130
    figure = new_figure("A run that fails, step by step", *size, title)
    panels = figure.subplots(1, len(runs), sharey=True, squeeze=False, width_ratios=steps)[0]
    name_rows(panels[0], names)
    keys: list[tuple[Artist, str]] = [(Patch(color=BLUE), "on"), (Patch(color=PALE), "off")]
    bars = [_draw(axes, run, genes, step) for axes, run in zip(panels, runs, strict=True)]
    keys += [(bar, "repeats for ever") for bar in bars if bar][:1]
    if marks := [(at, genes.index(gene)) for at, gene in sorted(differing) if gene in genes]:
        style: dict[str, Any] = {"color": VERMILION, "mec": "white", "mew": 0.6, "ms": min(6, 0.6 * step)}
        keys.append((panels[-1].plot(*zip(*marks, strict=True), "o", **style)[0], "differs"))
    notes = [_changes(mutant, model)]
    if len(genes) < len(every):
        notes.append(f"Showing {len(genes)} of {len(every):,} genes.")
    if model and model.update == "asynchronous" and model.property is None and model.keeps != "fate":
        notes.append("All genes update together here, which leaves the same states steady.")
    if loop is None:
        notes.append(f"The first {_MOST_STEPS} of {len(mutant.run):,} steps.")
    add_legend(figure, keys, 4, " ".join(filter(None, notes)))
    return figure


def _draw(axes: Axes, run: _Run, genes: Sequence[str], step: float) -> Artist | None:
    """Gives the bar over the steps that repeat."""
    tiles(axes, [[BLUE if gene in run.at(at) else PALE for at in run.steps] for gene in genes])
    axes.set_title(run.title, pad=10)
    axes.set_xlabel("step")
    axes.locator_params("x", integer=True, nbins=max(1, int(len(run.steps) * step / 22)), steps=[1, 2, 5, 10])
    if run.loop is None:
        return None
    ends = run.loop - 0.42, len(run.steps) - 0.58
    return axes.plot(ends, (-0.72, -0.72), color=INK, lw=2.2, solid_capstyle="butt", clip_on=False)[0]


def _unmutated_run(model: Model, start: frozenset[str]) -> _Run:
    rules, seen = rules_of(model), dict[int, int]()
    state = sum(1 << gene for gene, name in enumerate(model.gene_names) if name in start)
    while state not in seen and len(seen) < _MOST_STEPS:
        seen[state] = len(seen)
        state = sum({1 << rule.gene for rule in rules if _goes_on(rule, state)})
    return _Run("unmutated", [frozenset(model.genes_on(state)) for state in seen], seen.get(state))


def _goes_on(rule: Rule, state: int) -> bool:
    factors, least = rule.at_least(Literal(rule.context(state), True))
    return sum(factor * values[0] for factor, values in zip(factors, rule.values, strict=True)) >= least


def _telling(
    genes: Sequence[str], runs: Iterable[_Run], differing: list[tuple[int, str]], regulators: list[str]
) -> list[str]:
    """All of a few genes. Of many: the regulators, those that go wrong first, and those that change last."""
    if len(genes) <= _ALL_GENES:
        return list(genes)
    changing = sorted(
        (step, gene)
        for run in runs
        for step, (before, after) in enumerate(itertools.pairwise(run.states))
        for gene in before ^ after
    )
    ordered = dict.fromkeys(
        [*regulators[:_MOST_REGULATORS], *(gene for _, gene in (*sorted(differing), *changing[::-1]))]
    )
    return list(ordered)[:_MOST_GENES] or list(genes[:_ALL_GENES])


def _regulators(mutant: Mutant, model: Model | None) -> list[str]:
    """Of the genes with a mutated weight, starting with that weight's source."""
    if model is None:
        return []
    targets = {weight.target for weight in model.weights if weight.name in mutant.mutated}
    into = sorted(
        (w for w in model.weights if w.target in targets), key=lambda w: w.name not in mutant.mutated
    )
    return [model.gene_names[weight.source] for weight in into if weight.source is not None]


def _changes(mutant: Mutant, model: Model | None) -> str:
    if len(mutant.mutated) != 1 or (model and model.space_size is None):
        return f"{mutant.mutations:,} mutations in {len(mutant.mutated)} weights." * bool(mutant.mutated)
    (name,) = mutant.mutated
    before = [f" from {number_text(w.values[0])}" for w in (model.weights if model else ()) if w.name == name]
    return f"{shortened(name)} goes{''.join(before)} to {number_text(mutant.weights[name])}."
