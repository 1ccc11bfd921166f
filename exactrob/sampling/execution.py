"""Sampling by execution: run each network, and check the property on its runs.

It uses nothing of the engines or of regions, so that it is a real check on them.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from exactrob.base.arrays import Array, integer_type
from exactrob.model.network import Model
from exactrob.runtime.budget import Budget
from exactrob.sampling import walks
from exactrob.sampling.draws import Batch, random_words
from exactrob.sampling.graphs import CERTAIN, MOST_STATES, Futures, graphs_from_all
from exactrob.sampling.lassos import Runner
from exactrob.sampling.networks import Networks, Wiring, pack, unpack
from exactrob.sampling.sampler import Judge, Scores
from exactrob.sampling.starts import RandomStates, Starts, cube_round
from exactrob.sampling.state_sets import StateSets
from exactrob.sampling.traces import Property
from exactrob.sampling.traps import Trap

_MOST_STARTS = 1 << 16
# Beyond this many initial states a mean draws one of them, and it pays to run only one of the networks that
# behave alike.
_FEW_STARTS = 256
# Up to these sizes `check` scores each network in full, so that a single one can show a fault.
_THOROUGH_STARTS, _THOROUGH_GENES = 1 << 12, 8
_PROBES, _TRIES, _TRIES_BEFORE_PROOF = 16, 17, 3
_REMEMBERED_BYTES = 1 << 24


def execution_of(model: Model, budget: Budget, *, thorough: bool = False) -> Judge:
    """The judge that suits the model. A `thorough` one leaves less to chance, and is slower."""
    wanted, genes = Property(model.formula), len(model.genes)
    starts = Starts(model.initial_formula, model.formula, genes, budget)
    # What speaks of the first state alone, and of whether it is steady, is the same under either update.
    if model.update == "synchronous" or not wanted.lasting:
        is_drawn = model.over == "mean" and starts.unsettled.size > (
            _THOROUGH_STARTS if thorough else _FEW_STARTS
        )
        return OneRun(model, budget) if is_drawn else EveryStart(model, starts, budget)
    is_thorough = thorough and genes <= _THOROUGH_GENES
    if is_thorough or (model.over != "mean" and starts.total > 1):
        return EveryChain(model, starts, budget)
    return OneRun(model, budget) if model.runs == "mean" else OneChain(model, budget)


class _Execution:
    divisor = 1
    is_certain = True

    def __init__(self, model: Model) -> None:
        self._wiring, self._property = Wiring(model), Property(model.formula)
        self._runner = Runner(self._wiring)
        self._remembered: dict[bytes, Array] = {}

    def scores(self, batch: Batch, budget: Budget) -> Scores:
        parts = batch.parts(self._wiring.together)
        found = np.concatenate([self._scores(part, budget) for part in parts], axis=1)
        low = found[0]
        return Scores(low, low if len(found) == 1 else found[1])

    def _scores(self, batch: Batch, budget: Budget) -> Array:
        """A row of scores, or one of lower bounds and one of upper."""
        raise NotImplementedError

    def _once_each(self, networks: Networks, work: Callable[[Array], Array]) -> Array:
        """`work(places)` gives a column for each of those networks. It gets no two that behave alike."""
        prints, examples, kinds = np.unique(networks.fingerprints(), return_index=True, return_inverse=True)
        keys = prints.tolist()
        columns = list(map(self._remembered.get, keys))
        if new := [kind for kind, column in enumerate(columns) if column is None]:
            for kind, column in zip(new, work(examples[new]).T, strict=True):
                columns[kind] = column
                if len(self._remembered) * (prints.itemsize + 250) < _REMEMBERED_BYTES:
                    self._remembered[keys[kind]] = column
        found: Array = np.array(columns).T[:, kinds]
        return found


class OneRun(_Execution):
    """A network scores 1 if the property holds on one random run, from one random initial state."""

    is_certain = False

    def __init__(self, model: Model, budget: Budget) -> None:
        super().__init__(model)
        self._initial = RandomStates(model.initial_formula, len(model.genes), budget)
        self._is_synchronous = model.update == "synchronous" or not self._property.lasting

    def _scores(self, batch: Batch, budget: Budget) -> Array:
        keys = batch.keys
        starts = self._initial.draw(keys, budget)
        if self._is_synchronous:
            return self._runner.verdicts(self._runner.networks(batch.ks), starts, self._property, budget)[
                None
            ]
        return walks.verdicts(self._wiring.networks(batch.ks), starts, keys, self._property, budget)


class EveryStart(_Execution):
    """Synchronous. A network scores 0 or 1, or under `over: mean` its number of good initial states."""

    def __init__(self, model: Model, starts: Starts, budget: Budget, most_starts: int = _MOST_STARTS) -> None:
        super().__init__(model)
        self._over, self._initial, self._good = model.over, starts.total, starts.good
        self.divisor = self._initial if model.over == "mean" else 1
        self._unsettled = starts.unsettled.size
        self._sets: StateSets | None = None
        if self._unsettled > most_starts:
            self._sets = StateSets(self._wiring, model.initial_formula, model.formula)
            most_starts = 0 if model.over == "mean" else min(_PROBES, most_starts)
        self._starts = starts.listed(most_starts, budget)

    def _scores(self, batch: Batch, budget: Budget) -> Array:
        def count(places: Array) -> Array:
            good, undecided = self._run(batch.ks.take(places, axis=1), budget)
            if self._sets:
                for network in undecided:
                    good[network] = self._sets.count(batch.ks[:, places[network], None], budget)
            return good[None]

        if self._unsettled <= _FEW_STARTS and not self._sets:
            good = self._run(batch.ks, budget)[0][None]
        else:
            good = self._once_each(self._wiring.networks(batch.ks), count)
        if self._over == "mean":
            return good
        holds: Array = good == self._initial if self._over == "all" else good > 0
        return holds

    def _run(self, ks: Array, budget: Budget) -> tuple[Array, Array]:
        """Each network's good initial states, counted until its score is certain, and those for which it is not."""
        networks = self._runner.networks(ks)
        good = np.full(len(networks), self._good, integer_type(self._initial))
        active, done = np.arange(len(good)), 0
        while done < self._starts.shape[1] or self._sets:
            if self._over != "mean":
                passed = self._initial - self._unsettled + done if self._over == "all" else 0
                stay = np.flatnonzero(good[active] == passed)
                if len(stay) < len(active):
                    active, networks = active[stay], networks[stay]
            if done == self._starts.shape[1] or not len(active):
                break
            room = max(1, self._wiring.together // len(active))
            starts = self._starts[:, done : done + min(room, 1 + 3 * done)]
            spread = np.repeat(starts, len(active), axis=1)
            holds = self._runner.verdicts(networks.repeated(starts.shape[1]), spread, self._property, budget)
            good[active] += holds.reshape(-1, len(active)).sum(axis=0, dtype=np.int32).astype(good.dtype)
            done += starts.shape[1]
        return good, active


class _Chains(_Execution):
    """Asynchronous: each network is a Markov chain. Its score is bounded, by what could be proved."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._runs = model.runs

    def _from(self, networks: Networks, starts: Array, keys: Array, budget: Budget) -> Array:
        """Bounds on what `starts[:, i]` scores in network i, under `runs: all` or `some`."""
        bounds = np.zeros((2, len(networks)), bool)
        bounds[1], undecided, is_all = True, np.arange(len(networks)), self._runs == "all"
        for attempt in range(_TRIES):
            if attempt == _TRIES_BEFORE_PROOF:
                truth, is_settled = walks.chances(networks, starts, self._property, budget)
                score = truth[0 if is_all else 1, is_settled]
            else:  # one run that fails refutes `all`, and one that holds proves `some`
                own = random_words(keys[undecided], attempt)
                surely, possibly = walks.verdicts(networks, starts, own, self._property, budget)
                is_settled, score = ~possibly if is_all else surely, np.array(not is_all)
            bounds[:, undecided[is_settled]] = score
            if not len(stay := np.flatnonzero(~is_settled)):
                break
            networks, starts, undecided = networks[stay], starts[:, stay], undecided[stay]
        return bounds


class OneChain(_Chains):
    """A network scores what one random initial state does."""

    is_certain = False

    def __init__(self, model: Model, budget: Budget) -> None:
        super().__init__(model)
        self._initial = RandomStates(model.initial_formula, len(model.genes), budget)

    def _scores(self, batch: Batch, budget: Budget) -> Array:
        keys = batch.keys
        return self._from(self._wiring.networks(batch.ks), self._initial.draw(keys, budget), keys, budget)


class EveryChain(_Chains):
    """Scores all initial states, on the graph of what they reach. Where that is too large, it probes a few.

    Under `over: mean` it is only for networks whose every graph is small enough.
    """

    def __init__(self, model: Model, starts: Starts, budget: Budget, most_states: int = MOST_STATES) -> None:
        super().__init__(model)
        self._over, self._good, self._unsettled = model.over, starts.good, starts.unsettled.size
        self._one = CERTAIN if model.runs == "mean" else 1
        self.divisor = self._one * (starts.total if model.over == "mean" else 1)
        self._is_listed = self._unsettled <= most_states
        self._starts = starts.listed(most_states if self._is_listed else _PROBES, budget)
        self._cube = cube_round(starts.formula, len(model.genes))
        self.is_certain = model.runs != "mean" or 1 << len(model.genes) <= most_states
        # The states that need no run may settle the score by themselves.
        self._fixed: int | None = None
        decisive, score = {"all": (starts.bad, not starts.bad), "some": (starts.good, starts.good > 0)}.get(
            model.over, (0, starts.good)
        )
        if decisive or not self._unsettled:
            self._fixed = self._one * score

    def _scores(self, batch: Batch, budget: Budget) -> Array:
        if self._fixed is not None:
            return np.full((1, batch.size), self._fixed)
        networks = self._wiring.networks(batch.ks)
        bounds = np.zeros((2, len(networks)), np.int64)
        is_done = np.zeros(len(networks), bool)
        if self._is_listed:
            *found, done = self._once_each(networks, lambda places: self._by_graph(networks[places], budget))
            bounds, is_done = np.array(found), done > 0
        if len(rest := np.flatnonzero(~is_done)):
            bounds[:, rest] = self._by_probes(networks[rest], batch.keys[rest], budget)
        return bounds

    def _by_graph(self, networks: Networks, budget: Budget) -> Array:
        """The two bounds, and whether the graph was small enough."""
        found = np.zeros((3, len(networks)), np.int64)
        for graph, served, nodes in graphs_from_all(networks, self._starts, budget):
            futures = Futures(graph, self._property, self._wiring.genes, budget)
            if self._runs == "mean":
                scores = futures.probabilities(nodes.ravel()).reshape(2, *nodes.shape)
            else:
                scores = np.stack(
                    [futures.truth(self._property.formula)[int(self._runs == "some"), nodes]] * 2
                )
            found[:2, served], found[2, served] = self._overall(scores.astype(np.int64)), 1
        return found

    def _by_probes(self, networks: Networks, keys: Array, budget: Budget) -> Array:
        """A trap round all the initial states may settle them at once. Else one of them may settle the score."""
        cube = pack(np.repeat(self._cube[..., None], len(networks), axis=2))
        within = unpack(
            Trap(networks, cube, budget).truths(self._property)[self._property.formula], len(networks)
        )
        probes = self._starts[:, :_PROBES]
        scores = np.repeat(within[..., None], probes.shape[1], axis=2)
        undecided = np.flatnonzero(within[0] != within[1])
        is_all = self._over == "all"
        for place, start in enumerate(probes.T):
            if not len(undecided):
                break
            some, starts = networks[undecided], np.repeat(start[:, None], len(undecided), axis=1)
            own = random_words(keys[undecided], place)
            if self._runs == "mean":
                found = walks.verdicts(some, starts, own, self._property, budget)
            else:
                found = self._from(some, starts, own, budget)
            scores[:, undecided, place] = found
            # The least of several random runs is on average below the least probability, so it bounds one side.
            if self._runs == "mean" and place:
                scores[int(is_all), undecided, place] = is_all
            undecided = undecided[found[1] if is_all else ~found[0]]
            if self._runs == "mean" and self._unsettled > _PROBES:
                break
        bounds = self._overall(self._one * scores.astype(np.int64))
        if self._unsettled > _PROBES:
            bounds[int(not is_all)] = self._one * within[int(not is_all)].astype(np.int64)
        return bounds

    def _overall(self, scores: Array) -> Array:
        """From scores whose last axis is the unsettled initial state."""
        if self._over == "mean":
            total: Array = scores.sum(axis=-1) + self._good * self._one
            return total
        extreme: Array = scores.min(axis=-1) if self._over == "all" else scores.max(axis=-1)
        return extreme
