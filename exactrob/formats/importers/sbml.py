"""The Boolean models of SBML-qual (Chaouiya et al., BMC Systems Biology 2013)."""

from __future__ import annotations

import functools
import itertools
import operator
import re
from collections import ChainMap
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from exactrob.base.errors import InputError, suggest
from exactrob.base.rationals import LARGEST, rational, whole_number
from exactrob.formats.importers.draft import Draft, Effect
from exactrob.formats.importers.expressions import DELAYS, BooleanRule, blaming
from exactrob.formats.importers.safe_xml import Tree, check_xml
from exactrob.formats.terms import any_of
from exactrob.formats.text import located
from exactrob.logic.bdd import FALSE, TRUE

# A number that depends on the genes: for each of its values, the states in which it has that value.
Cases = dict[Fraction, int]

_RELATIONS = {"eq": operator.eq, "neq": operator.ne, "lt": operator.lt, "gt": operator.gt}
_RELATIONS |= {"leq": operator.le, "geq": operator.ge, "equivalent": operator.eq}
_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "plus": operator.add,
    "minus": operator.sub,
    "times": operator.mul,
    "max": max,
    "min": min,
}
_OPERANDS = ("apply", "ci", "cn", "true", "false", "piecewise")
_REMARKS = ("annotation", "annotation-xml", "notes")
_OTHER_DYNAMICS = ("listOfReactions", "listOfRules", "listOfEvents", "listOfInitialAssignments")
_MOST_CASES = 1_000
_MOST_LEVELS = 20
_BOOLEANISE = "make the model Boolean first, as bioLQM can"


def read_sbml(text: str, draft: Draft) -> dict[str, BooleanRule]:
    document = Tree()
    # XML allows nothing before its declaration, so that goes, and the lines keep their numbers.
    check_xml([re.sub(r"<\?xml\s[^>\n]*>", "", text, count=1)], tree=document)
    for model in document.find("sbml", "model"):
        if model.find("listOfQualitativeSpecies", "qualitativeSpecies"):
            return _Reader(model, draft).rules()
    raise InputError("this XML has no qualitative species; of SBML, only SBML-qual holds Boolean rules")


class _Reader:
    def __init__(self, model: Tree, draft: Draft) -> None:
        self._draft = draft
        self._species: dict[str, Tree] = {}
        for element in model.find("listOfQualitativeSpecies", "qualitativeSpecies"):
            if self._species.setdefault(key := element.attributes.get("id", ""), element) is not element:
                raise InputError(f"two species have the id '{key}'", line=element.line)
        names = {key: element.attributes.get("name") or key for key, element in self._species.items()}
        if len(set(names.values())) < len(names):
            draft.note("some species share a name, so all genes are called by their ids")
            names = {key: key for key in names}
        self._genes: dict[str, str] = {}
        for key, name in names.items():
            with located(line=self._species[key].line):
                self._genes[key] = draft.add_gene(name)
        for part in model.children:
            if part.tag in _OTHER_DYNAMICS and part.children:
                cause = f"the model has a {part.tag}, which cannot be expressed; keep only its transitions"
                raise InputError(cause, line=part.line)
        self._transitions = model.find("listOfTransitions", "transition")
        self._constants = {
            element.attributes["id"]: element.attributes["value"]
            for element in model.find("listOfParameters", "parameter")
            if {"id", "value"} <= element.attributes.keys()
        }
        for transition in self._transitions:
            self._constants |= _named_levels(transition)

    def rules(self) -> dict[str, BooleanRule]:
        transitions = self._by_output()
        rules: dict[str, BooleanRule] = {}
        free_levels: dict[str, int] = {}  # of the inputs that may stand above 1
        for key, element in self._species.items():
            gene, start, top = self._genes[key], _level(element, "initialLevel"), _level(element, "maxLevel")
            if start is not None and start > 1:
                cause = f"'{gene}' starts at level {start}, and a threshold gives two levels; {_BOOLEANISE}"
                raise InputError(cause, line=element.line)
            if top is not None and top > 1:
                self._draft.note(
                    "these genes may have more than two levels, but the rules use only two", gene
                )
                if start is None and key not in transitions:
                    free_levels[key] = top
            if start is not None and _is_constant(element):
                rules[gene] = BooleanRule(self._draft, element.line)
                rules[gene].root, self._draft.clamp[gene] = TRUE if start else FALSE, bool(start)
                self._draft.note("constant species were clamped at their initial level", gene)
            elif start is not None:
                self._draft.initial[gene] = bool(start)
        for key, transition in transitions.items():
            with blaming(self._genes[key], transition.line):
                rules[self._genes[key]] = self._rule(transition, free_levels)
        return {gene: rules[gene] for gene in self._genes.values() if gene in rules}

    def _by_output(self) -> dict[str, Tree]:
        """The transition that gives each species its rule. The regulations go into the draft."""
        found: dict[str, Tree] = {}
        for transition in self._transitions:
            inputs, outputs = (
                transition.find("listOfInputs", "input"),
                transition.find("listOfOutputs", "output"),
            )
            for end in inputs + outputs:
                if (effect := end.attributes.get("transitionEffect")) in ("consumption", "production"):
                    raise InputError(
                        f"this is a Petri net: a transition has the effect '{effect}', which cannot be "
                        "expressed; give each species a rule, with the effect 'assignmentLevel'",
                        line=end.line,
                    )
            if not outputs:
                self._draft.note("transitions without an output were skipped", f"line {transition.line}")
            terms = [term for term in _terms(transition) if term.tag == "functionTerm"]
            for output in outputs:
                gene = self._genes[key := self._key(output)]
                if _is_constant(self._species[key]):
                    if terms and [self._key(end) for end in inputs] != [key]:
                        raise InputError(f"'{gene}' is constant, but a transition sets it", line=output.line)
                    self._draft.note("the transitions of constant species were skipped", gene)
                    continue
                if _terms(transition) and (first := found.setdefault(key, transition)) is not transition:
                    cause = f"two transitions set '{gene}', on line {first.line} and here; join their terms in one"
                    raise InputError(cause, line=transition.line)
                self._declare(inputs, gene)
        return found

    def _declare(self, inputs: list[Tree], gene: str) -> None:
        signs: dict[str, int] = {}
        for end in inputs:  # a species may be listed once for each threshold
            sign = {"positive": 1, "negative": -1}.get(end.attributes.get("sign", ""), 0)
            source = self._genes[self._key(end)]
            signs[source] = sign if signs.get(source, sign) == sign else 0
        for source, sign in signs.items():
            self._draft.add_edge(source, gene, Effect(sign))

    def _key(self, end: Tree) -> str:
        if (key := end.attributes.get("qualitativeSpecies", "")) not in self._species:
            raise InputError(f"there is no species '{key}'{suggest(key, self._species)}", line=end.line)
        return key

    def _rule(self, transition: Tree, free_levels: Mapping[str, int]) -> BooleanRule:
        rule = BooleanRule(self._draft, transition.line)
        constants = ChainMap(_named_levels(transition), self._constants)  # some tools repeat their ids

        def function(levels: Mapping[str, int]) -> int:
            return _Math(rule, self._genes, constants, levels).function(_terms(transition))

        rule.root = function({})
        tops = {key: top for key, top in free_levels.items() if self._genes[key] in rule.regulators}
        trials = [{key: level} for key, top in tops.items() for level in range(2, min(top, _MOST_LEVELS) + 1)]
        for levels in [*trials, tops] if tops else []:
            if function(levels) != rule.root:
                named = ", ".join(self._genes[key] for key in levels)
                raise InputError(f"it uses more than two levels of {named}; {_BOOLEANISE}")
        return rule


class _Math:
    """MathML over Boolean genes. `levels` has the level of a species that is on, where that is not 1."""

    def __init__(
        self,
        rule: BooleanRule,
        genes: Mapping[str, str],
        constants: Mapping[str, str],
        levels: Mapping[str, int],
    ) -> None:
        self._rule, self._bdd = rule, rule.bdd
        self._genes, self._constants, self._levels = genes, constants, levels

    def function(self, terms: list[Tree]) -> int:
        defaults = {_result(term) for term in terms if term.tag == "defaultTerm"}
        if len(defaults) > 1:
            raise InputError("it has two default terms")
        conditions: tuple[list[int], list[int]] = [], []
        for term in terms:
            if term.tag == "functionTerm":
                formulas = [formula for math in term.find("math") for formula in _parts(math)]
                if len(formulas) != 1:
                    raise InputError("a function term needs one formula", line=term.line)
                conditions[_result(term)].append(self._truth(self._value(formulas[0])))
        off, on = (any_of(self._bdd, nodes) for nodes in conditions)
        if self._bdd.choose(off, on, FALSE) != FALSE:
            raise InputError(
                "a term for level 0 and a term for level 1 can hold at once; make them exclusive"
            )
        if not defaults and self._bdd.choose(off, TRUE, on) != TRUE:
            raise InputError("it has no default term, and its terms leave some states open")
        return self._bdd.negate(off) if defaults == {1} else on

    def _value(self, element: Tree) -> Cases:
        parts = _parts(element)
        if element.tag == "ci" and element.text in self._genes:
            on = self._rule.gene(self._genes[element.text])
            return {Fraction(0): self._bdd.negate(on), Fraction(self._levels.get(element.text, 1)): on}
        if element.tag in ("true", "false"):
            return _flag(self._rule, TRUE if element.tag == "true" else FALSE)
        if element.tag == "ci" and element.text not in self._constants:
            cause = f"'{element.text}' is no species and no threshold, and a parameter has no fixed meaning"
            raise InputError(cause + suggest(element.text, self._genes), line=element.line)
        if element.tag in ("ci", "cn") and not parts:
            with located(line=element.line):
                return {
                    rational(self._constants[element.text] if element.tag == "ci" else element.text): TRUE
                }
        if element.tag in ("apply", "semantics") and len(parts) == 1 and parts[0].tag in _OPERANDS:
            return self._value(parts[0])  # CellNOpt wraps a lone condition so
        if element.tag == "piecewise":
            return self._piecewise(element)
        if element.tag == "apply" and parts and parts[0].tag not in ("csymbol", "ci"):
            values = []
            for part in parts[1:]:
                values.append(self._value(part))
            return self._applied(parts[0], values)
        head = parts[0] if element.tag == "apply" and parts else element
        if head.tag == "csymbol" and re.search("delay|time", head.attributes.get("definitionURL", "")):
            raise InputError(DELAYS, line=head.line)
        raise InputError(f"<{head.tag}> {head.text} has no meaning here".replace("  ", " "), line=head.line)

    def _applied(self, head: Tree, values: list[Cases]) -> Cases:
        bdd, name = self._bdd, head.tag
        if name in _RELATIONS and len(values) > 1:
            steps = [self._combined(_RELATIONS[name], *pair) for pair in itertools.pairwise(values)]
            return _flag(self._rule, bdd.conjoin(map(self._truth, steps)))
        if name in ("minus", "abs") and len(values) == 1:
            opposite = {-value: node for value, node in values[0].items()}
            return (
                opposite
                if name == "minus"
                else self._combined(lambda x, _: abs(x), opposite, {Fraction(0): TRUE})
            )
        if name in _ARITHMETIC and (len(values) == 2 or (values and name != "minus")):
            return functools.reduce(functools.partial(self._combined, _ARITHMETIC[name]), values)
        if name in ("plus", "times"):
            return {Fraction(name == "times"): TRUE}
        truths = [self._truth(value) for value in values]
        if name in ("and", "or"):
            return _flag(self._rule, bdd.conjoin(truths) if name == "and" else any_of(bdd, truths))
        if name == "xor":
            return _flag(self._rule, functools.reduce(self._rule.differ, truths, FALSE))
        if (name, len(truths)) in (("not", 1), ("implies", 2)):
            return _flag(self._rule, bdd.choose(truths[0], truths[1] if truths[1:] else FALSE, TRUE))
        raise InputError(f"<{name}> with {len(values)} arguments has no meaning here", line=head.line)

    def _piecewise(self, element: Tree) -> Cases:
        found: Cases = {}
        left = TRUE
        for piece in _parts(element):
            parts = _parts(piece)
            if (piece.tag, len(parts)) not in (("piece", 2), ("otherwise", 1)):
                raise InputError(f"this <{piece.tag}> is not a value and its condition", line=piece.line)
            holds = self._truth(self._value(parts[1])) if parts[1:] else TRUE
            for value, node in self._value(parts[0]).items():
                found[value] = self._bdd.choose(
                    self._bdd.conjoin([left, holds, node]), TRUE, found.get(value, FALSE)
                )
            left = self._bdd.choose(holds, FALSE, left)
        if left != FALSE:
            raise InputError("this <piecewise> leaves some states open", line=element.line)
        return found

    def _combined(self, function: Callable[[Any, Any], Any], left: Cases, right: Cases) -> Cases:
        found: Cases = {}
        for (x, where_x), (y, where_y) in itertools.product(left.items(), right.items()):
            if (both := self._bdd.choose(where_x, where_y, FALSE)) != FALSE:
                value = Fraction(function(x, y))
                found[value] = self._bdd.choose(both, TRUE, found.get(value, FALSE))
                if len(found) > _MOST_CASES or max(abs(value.numerator), value.denominator) > LARGEST:
                    raise InputError("its arithmetic is too intricate to work out")
        return found

    def _truth(self, cases: Cases) -> int:
        return any_of(self._bdd, [node for value, node in cases.items() if value])


def _flag(rule: BooleanRule, node: int) -> Cases:
    return {Fraction(0): rule.bdd.negate(node), Fraction(1): node}


def _parts(element: Tree) -> list[Tree]:
    return [child for child in element.children if child.tag not in _REMARKS]


def _terms(transition: Tree) -> list[Tree]:
    terms = [term for terms in transition.find("listOfFunctionTerms") for term in _parts(terms)]
    for term in terms:
        if term.tag not in ("defaultTerm", "functionTerm"):
            raise InputError(f"<{term.tag}> has no meaning among function terms", line=term.line)
    return terms


def _named_levels(transition: Tree) -> dict[str, str]:
    """In a rule, the id of an input stands for its threshold level, and that of an output for its level."""
    return {
        end.attributes["id"]: end.attributes[level]
        for end in transition.find("listOfInputs", "input") + transition.find("listOfOutputs", "output")
        for level in ("thresholdLevel", "outputLevel")
        if {"id", level} <= end.attributes.keys()
    }


def _is_constant(species: Tree) -> bool:
    return species.attributes.get("constant", "").lower() in ("true", "1")


def _level(element: Tree, name: str) -> int | None:
    with located(line=element.line):
        return whole_number(element.attributes[name], name, 2**31) if name in element.attributes else None


def _result(term: Tree) -> int:
    level = _level(term, "resultLevel")
    if level is None or level > 1:
        cause = f"it gives level {level}, but a threshold cannot give more than two levels; {_BOOLEANISE}"
        raise InputError("a term has no resultLevel" if level is None else cause, line=term.line)
    return level
