"""A model's settings in words."""

from __future__ import annotations

import functools
from fractions import Fraction

from exactrob.base.rationals import decimal_text, fraction_text, number_text
from exactrob.logic.states import admitted_states
from exactrob.model.language import expression_text
from exactrob.model.network import Model
from exactrob.model.weights import LONG_RUN_BETA, Beta, Drift, Uniform, Values, Weight, enclose_beta


def beta_text(model: Model) -> str:
    """The beta that the weights use, and how many have another."""
    betas = [weight.beta for weight in model.weights if weight.beta is not None]
    if not betas:
        return "not used: no binding site mutates"
    main = _main_beta(model, betas)
    others = len(betas) - betas.count(main)
    text = _beta(main)
    if isinstance(main, Drift):
        text += f", after {main.generations:,} generations at rate {number_text(main.rate)}"
    return f"{text}; {others} of {len(betas)} sites have another" if others else text


def beta_meaning(model: Model) -> str:
    """What beta asks about, in a sentence or two. Empty if no binding site mutates."""
    betas = [weight.beta for weight in model.weights if weight.beta is not None]
    if not betas:
        return ""
    main = _main_beta(model, betas)
    meaning = "Beta is the chance that each nucleotide of a binding site is mutated."
    if main == LONG_RUN_BETA:
        return f"{meaning} At 3/4 the sites are fully random; --beta 1/20 or so asks about a few mutations."
    if main == 0:
        return f"{meaning} At 0 nothing mutates."
    near = functools.cache(lambda beta: enclose_beta(beta, 64)[0])
    mean = sum((w.length * near(w.beta) for w in model.weights if w.beta is not None), Fraction(0))
    return f"{meaning} A network here has {decimal_text(mean, max(2, len(str(int(mean)))))} mutations on average."


def question_text(model: Model) -> str:
    """The question in a sentence."""
    is_random = any(weight.is_uniform for weight in model.weights)
    ask = f"How likely is {'a network with random weights' if is_random else 'a mutant'}"
    held = " and ".join(f"{gene} held {'on' if on else 'off'}" for gene, on in model.clamp)
    ask += f", with {held}," if held else ""
    if model.property is None and model.keeps != "fate":
        return f"{ask} to keep every steady state of the unmutated network?"
    if model.property is None:
        what = "to end where the unmutated network can end"
    else:
        what = f"to satisfy {_short(expression_text(model.property), 'the property')}"
    if admitted_states(model.initial_formula, range(len(model.genes))).size == 1:
        start = "from the initial state"
    else:
        start = {"all": "from every", "some": "from some", "mean": "from a random"}[
            model.over
        ] + " initial state"
    if model.update == "asynchronous":
        order = {"all": "almost surely", "some": "on some run", "mean": "on a random run"}[model.runs]
        start += f", {order}, when one gene changes at a time"
    return f"{ask} {what}, {start}?"


def _short(text: str, otherwise: str) -> str:
    return text if len(text) <= 60 else otherwise


def _main_beta(model: Model, betas: list[Beta]) -> Beta:
    return model.mutation.beta if model.mutation.beta in betas else max(set(betas), key=betas.count)


def law_text(weight: Weight) -> str:
    if isinstance(weight.law, Uniform):
        low, high, unmutated = map(number_text, (weight.law.low, weight.law.high, weight.law.unmutated))
        return f"uniform from {low} to {high}, unmutated {unmutated}"
    if isinstance(weight.law, Values):
        pairs = zip(weight.law.values, weight.law.probabilities, strict=True)
        return ", ".join(f"{number_text(value)} (p = {fraction_text(chance)})" for value, chance in pairs)
    if weight.beta is None:
        return f"{number_text(weight.law.max)}, fixed"
    return f"max {number_text(weight.law.max)}, length {weight.length}, beta {_beta(weight.beta)}"


def _beta(beta: Beta) -> str:
    return (
        f"about {decimal_text(enclose_beta(beta, 4096)[0], 9)}"
        if isinstance(beta, Drift)
        else fraction_text(beta)
    )
