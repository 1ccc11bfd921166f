"""The probability of one fixed point under asynchronous update, by the model checker Storm (Hensel et al. 2022).

The network is written as a PRISM program of the usual kind: a command for each gene that may change. Storm picks
uniformly among the enabled commands of a discrete-time chain, which is the asynchronous update.
"""

from __future__ import annotations

import math
import tempfile
from collections.abc import Collection
from pathlib import Path

import stormpy

from exactrob import Model


def program(model: Model) -> str:
    """For plain genes under `--preset ising`, without mutation."""
    lines = ["dtmc", "module network", *(f"  x{g} : [0..1];" for g in range(len(model.genes)))]
    for g, gene in enumerate(model.genes):
        weights = [w for w in model.weights if w.target == g and w.values[0]]
        scale = math.lcm(gene.threshold.denominator, *(w.values[0].denominator for w in weights))
        terms = [
            f"({w.sign * w.values[0] * scale})" + ("" if w.source is None else f"*(2*x{w.source}-1)")
            for w in weights
        ]
        drive, threshold = "+".join(terms) or "0", gene.threshold * scale
        lines.append(f"  [] x{g}=0 & {drive}>{threshold} -> (x{g}'=1);")
        lines.append(f"  [] x{g}=1 & {drive}<{threshold} -> (x{g}'=0);")
    return "\n".join([*lines, "endmodule", "init true endinit", ""])


def share(model: Model, genes_on: Collection[str]) -> float:
    """The mean, over all initial states, of the probability of reaching that state. Storm's default precision."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "network.pm"
        path.write_text(program(model))
        parsed = stormpy.parse_prism_program(str(path))
    goal = " & ".join(f"x{g}={int(name in genes_on)}" for g, name in enumerate(model.gene_names))
    properties = stormpy.parse_properties(f"P=? [F {goal}]", parsed)
    chain = stormpy.build_model(parsed, properties)
    values = stormpy.model_checking(chain, properties[0]).get_value_vector()
    return math.fsum(values) / len(values)
