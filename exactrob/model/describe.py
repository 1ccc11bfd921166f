"""A model's settings in words."""

from __future__ import annotations

from exactrob.base.rationals import decimal_text, fraction_text, number_text
from exactrob.model.network import Model
from exactrob.model.weights import Beta, Drift, Values, Weight, enclose_beta


def beta_text(model: Model) -> str:
    """The beta that the weights use, and how many have another."""
    betas = [weight.beta for weight in model.weights if weight.beta is not None]
    if not betas:
        return "not used: no binding site mutates"
    main = model.mutation.beta if model.mutation.beta in betas else max(set(betas), key=betas.count)
    others = len(betas) - betas.count(main)
    text = _beta(main)
    if isinstance(main, Drift):
        text += f", after {main.generations:,} generations at rate {number_text(main.rate)}"
    return f"{text}; {others} of {len(betas)} sites have another" if others else text


def law_text(weight: Weight) -> str:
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
