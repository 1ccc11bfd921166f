"""A network as an importer collects it, with what the user should be told about it."""

from __future__ import annotations

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from exactrob.base import limits
from exactrob.base.errors import InputError, suggest
from exactrob.base.rationals import MINUS_SIGNS, number_text
from exactrob.formats.names import checked_name, is_date, spreadsheet_damage
from exactrob.formats.text import visible
from exactrob.logic.parser import quote
from exactrob.model.network import Edge, Gene, Model, Module
from exactrob.model.weights import Site, Values
from exactrob.runtime.budget import Budget

_EITHER_SIGN = Values((Fraction(0), Fraction(-1), Fraction(1)), (Fraction(1, 3),) * 3)
_VERBS = {1: "activates", -1: "represses", 0: "has no sign"}
_SPREADSHEET_ERRORS = ("#N/A", "#NAME?", "#REF!", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!")
_MISSING = ("NA", "N/A", "n/a", "NaN", "nan", "NULL", "None")
_MOST_LISTED = 10
_REVIVAL = (
    "Give them an input or a negative threshold, or let a gene that is off count as -1, as is usual for "
    "signed networks: --preset ising, or --states -1/+1 --ties hold"
)


class Effect(NamedTuple):
    sign: int  # as in Edge
    size: Fraction | None = None  # None if the source gives no weight

    @classmethod
    def of(cls, weight: Fraction) -> Effect:
        return cls((weight > 0) - (weight < 0), abs(weight))

    @classmethod
    def signed(cls, sign: int, weight: Fraction | None) -> Effect:
        """From a stated sign, and a weight that may or may not repeat it."""
        if weight is not None and weight < 0 < sign:
            raise InputError(f"it activates, but its weight {number_text(weight)} is negative")
        return cls(sign, abs(weight) if weight is not None and sign else weight)

    @property
    def weight(self) -> Site | Values:
        if self.size is not None:
            return Site(self.size)
        return Site(Fraction(1)) if self.sign else _EITHER_SIGN


def listed(items: Iterable[object]) -> str:
    words = [visible(str(item), 240) for item in items]
    rest = f" and {len(words) - _MOST_LISTED:,} more" if len(words) > _MOST_LISTED else ""
    return ", ".join(words[:_MOST_LISTED]) + rest


class Draft:
    def __init__(self, budget: Budget | None = None) -> None:
        self.budget = budget or Budget()
        self.thresholds: dict[str, Fraction | None] = {}  # of every gene; None if the source gives none
        self.inputs: dict[str, Fraction] = {}
        self.modules: dict[str, tuple[str, Fraction]] = {}  # the gene and the threshold of each
        self.initial: dict[str, bool] = {}
        self.clamp: dict[str, bool] = {}
        self.logical: set[str] = set()  # units whose threshold stands for a Boolean rule over 0 and 1
        self.edges: dict[tuple[str, str], tuple[Effect, int | None]] = {}
        self.ties = "off"
        self.closed = False  # every gene has been declared
        self._notes: dict[str, list[object]] = {}

    @property
    def notices(self) -> tuple[str, ...]:
        return tuple(f"{text}: {listed(items)}" if items else text for text, items in self._notes.items())

    def note(self, text: str, *items: object) -> None:
        """Notes with the same text become one notice, which lists their items."""
        self._notes.setdefault(text, []).extend(items)

    def add_gene(self, text: str) -> str:
        if text in self.thresholds:
            return text
        name = checked_name(text)
        if name in _SPREADSHEET_ERRORS:
            raise InputError(f"'{name}' is a spreadsheet's error, not a gene")
        if is_date(name):
            raise InputError(f"{spreadsheet_damage(name)}; format the column as text and type the name again")
        if name not in self.thresholds:
            if self.closed:
                raise InputError(f"the gene '{name}' is not declared{suggest(name, self.thresholds)}")
            if len(self.thresholds) == limits.GENES:
                raise InputError(f"there are more than {limits.GENES:,} genes, which is the limit")
            if spreadsheet_damage(name):
                self.note(
                    "check these names, which a spreadsheet may have turned into dates or numbers", name
                )
            if name in _MISSING:
                self.note("check these names, which programs write for a missing value", name)
            self.thresholds[name] = None
        return name

    def add_module(self, name: str, gene: str, threshold: Fraction) -> None:
        if len(self.modules) == limits.MODULES:
            raise InputError(f"there are more than {limits.MODULES:,} modules, which is the limit")
        self.modules[name] = gene, threshold
        self.thresholds[gene] = Fraction(0)

    def add_edge(self, source: str, target: str, effect: Effect, line: int | None = None) -> None:
        ends = self.add_gene(source), target if target in self.modules else self.add_gene(target)
        place = f"line {line}" if line else " to ".join(ends)
        if ends in self.edges:
            first, first_line = self.edges[ends]
            if (first.sign, first.weight) != (effect.sign, effect.weight):
                raise InputError(_conflict(ends, (first, first_line), (effect, line)), line=line)
            self.note(
                "repeated edges were merged", place + (f" (as line {first_line})" if first_line else "")
            )
        elif len(self.edges) == limits.EDGES:
            raise InputError(f"there are more than {limits.EDGES:,} edges, which is the limit")
        else:
            self.edges[ends] = effect, line

    def model(self, settings: Mapping[str, Any]) -> Model:
        """`settings` are the arguments of `Model.override`."""
        if not self.thresholds:
            raise InputError("there is no gene in it")
        edges = []
        for (source, target), (effect, _) in self.edges.items():
            if effect.size == 0:
                self.note("edges of weight 0 were left out", f"{source} to {target}")
            else:
                edges.append(Edge(source, target, effect.sign, effect.weight))
        thresholds = {name: threshold or Fraction(0) for name, threshold in self.thresholds.items()}
        thresholds |= {name: threshold for name, (_, threshold) in self.modules.items()}
        states = Model(()).override(states=settings.get("states"), preset=settings.get("preset")).states
        if self.logical and states == "-1/+1":
            # With s = 2x - 1, sum(w x) > t just when sum(w s) > 2t - sum(w). As t is no integer, nothing ties.
            thresholds |= {name: 2 * thresholds[name] for name in self.logical}
            for edge in edges:
                if edge.target in self.logical and isinstance(edge.weight, Site):
                    thresholds[edge.target] -= edge.sign * edge.weight.max
        inputs = {name: Site(self.inputs.get(name, Fraction(0))) for name in thresholds}
        model = Model(
            tuple(Gene(name, thresholds[name], inputs[name]) for name in self.thresholds),
            tuple(edges),
            modules=tuple(
                Module(name, g, thresholds[name], inputs[name]) for name, (g, _) in self.modules.items()
            ),
            clamp=tuple((name, self.clamp[name]) for name in self.thresholds if name in self.clamp),
            initial=self._initial(),
            ties=self.ties,
        ).override(**settings)
        if self.initial and settings.get("initial") is None:
            self.note("these genes start as the file says; --initial true admits every state", *self.initial)
        self._note_assumptions(model)
        return model

    def _initial(self) -> str | None:
        return " & ".join("!" * (not on) + quote(name) for name, on in self.initial.items()) or None

    def _note_assumptions(self, model: Model) -> None:
        assumed = [f"{s} to {t}" for (s, t), (e, _) in self.edges.items() if e.sign and e.size is None]
        if assumed:
            self.note("assumed weight 1 for " + _share(assumed, len(model.edges), "edge"))
        if unsigned := [edge.name for edge in model.edges if edge.weight == _EITHER_SIGN]:
            self.note("edges without a sign take 0 (unmutated), -1 or 1 with equal chance", *unsigned)
        unknown = [name for name, threshold in self.thresholds.items() if threshold is None]
        if unknown:
            self.note("assumed threshold 0 and no input for " + _share(unknown, len(model.genes), "gene"))
        if model.ties != "on" and model.states == "0/1" and (dead := self._dead(model, unknown)):
            self.note(
                f"these genes can never switch on, or only in the first steps: {listed(dead)}. {_REVIVAL}"
            )
        alike = defaultdict(list)
        for name in self.thresholds:
            alike[unicodedata.normalize("NFKC", name).casefold().translate(MINUS_SIGNS).rstrip(".")].append(
                name
            )
        for names in alike.values():
            if len(names) > 1:
                self.note("names that look alike were kept as different genes", " and ".join(names))

    def _dead(self, model: Model, unknown: list[str]) -> list[str]:
        """Of the genes with threshold 0, those with no activator, and those that only such genes activate."""
        activators = Counter(edge.target for edge in model.edges if edge.sign >= 0)
        targets = defaultdict(list)
        for edge in model.edges:
            if edge.sign >= 0:
                targets[edge.source].append(edge.target)
        candidates = set(unknown) - self.inputs.keys() - {name for name, on in model.clamp if on}
        dead = [name for name in unknown if name in candidates and not activators[name]]
        for name in dead:
            for target in targets[name]:
                activators[target] -= 1
                if target in candidates and not activators[target]:
                    dead.append(target)
        return dead


def _share(some: list[str], total: int, noun: str) -> str:
    return f"every {noun}" if len(some) == total else f"these {noun}s: {listed(some)}"


def _conflict(ends: tuple[str, str], *readings: tuple[Effect, int | None]) -> str:
    signs_differ = len({effect.sign for effect, _ in readings}) > 1
    told = [
        (f"it {_VERBS[effect.sign]}" if signs_differ else number_text(effect.size or Fraction(1)))
        + (f" on line {line}" if line else "")
        for effect, line in readings
    ]
    what = "signs" if signs_differ else "weights"
    return f"the edge from '{ends[0]}' to '{ends[1]}' has two {what}: {' and '.join(told)}"
