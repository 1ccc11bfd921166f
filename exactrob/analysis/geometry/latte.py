"""Cells as polytopes in LattE's format, whose integer points are the cells' lattice points."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from exactrob.analysis.geometry.cells import Cells, Factor
from exactrob.base.errors import InputError
from exactrob.base.files import check_writable, write_file
from exactrob.base.rationals import digits, fraction_text
from exactrob.model.network import Model
from exactrob.model.weights import Weight
from exactrob.units.inequality import Inequality

INDEX = "cells.json"


class _Column(NamedTuple):
    """An integer coordinate from 0 to `most`. Each unit adds `step` to the unmutated weight."""

    name: str
    axis: int
    step: Fraction
    most: int


def check_lattice(model: Model) -> None:
    if model.space_size is None:
        raise InputError(
            "LattE files hold lattice points, and a uniform weight has none; leave out --latte", model.file
        )


def check_folder(folder: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Fail now, before long work, if `write_latte` is certain to."""
    if os.path.isdir(folder):
        check_writable(Path(folder, INDEX), overwrite)
    elif os.path.lexists(folder):
        raise InputError("this is a file, not a folder", str(folder))
    else:
        check_writable(folder)


def write_latte(result: Cells, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """One file for each distinct factor of the listed cells, and `cells.json` to say which make up which cell.

    A cell's points are the product of its files' counts. The folder is made if it does not exist.
    """
    check_lattice(result.model)
    check_folder(folder, overwrite)
    weights = result.model.weights
    axes = {weight.name: axis for axis, weight in enumerate(weights)}
    factors = dict.fromkeys(factor for cell in result.cells for factor in cell.factors)
    names = {factor: f"factor{number}.latte" for number, factor in enumerate(factors, 1)}
    texts, described = {}, {}
    for factor, name in names.items():
        columns = [column for own in factor.weights for column in _columns(axes[own], weights[axes[own]])]
        columns = [column for column in columns if column.most] or columns[:1]  # a polytope needs one
        rows = _rows(factor, columns, weights)
        lines = [(len(rows), len(columns) + 1), *rows]
        texts[name] = "".join(" ".join(map(digits, line)) + "\n" for line in lines)
        described[name] = {
            "gene": factor.gene,
            "columns": [column.name for column in columns],
            "points": digits(factor.points or 0),
        }
    listed = [
        {
            "mass": fraction_text(c.mass),
            "points": digits(c.points or 0),
            "files": [names[f] for f in c.factors],
        }
        for c in result.cells
    ]
    index = {"count": digits(result.count), "cells": listed, "files": described}
    texts[INDEX] = json.dumps(index, indent=2) + "\n"
    try:
        Path(folder).mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder: {error.strerror}", str(folder)) from error
    for name in texts:
        check_writable(Path(folder, name), overwrite)
    for name, text in texts.items():
        write_file(Path(folder, name), text, overwrite)


def _columns(axis: int, weight: Weight) -> Iterator[_Column]:
    """k itself if the weight is linear in it. Else for each k but 0, whether it is taken."""
    changes = [value - weight.values[0] for value in weight.values]
    step = changes[1] if weight.length else Fraction(0)
    if all(change == k * step for k, change in enumerate(changes)):
        yield _Column(f"k of {weight.name}", axis, step, weight.length)
    else:
        yield from (
            _Column(f"k of {weight.name} is {k}", axis, changes[k], 1) for k in range(1, len(changes))
        )


def _rows(factor: Factor, columns: Sequence[_Column], weights: Sequence[Weight]) -> list[list[int]]:
    """A row `b, a` says that b + a @ x >= 0."""
    rows = [[0, *(int(other is column) for other in columns)] for column in columns]
    for axis, most in {column.axis: column.most for column in columns}.items():
        rows.append([most, *(-(column.axis == axis) for column in columns)])
    return rows + [_row(one, columns, weights) for one in factor.inequalities]


def _row(inequality: Inequality, columns: Sequence[_Column], weights: Sequence[Weight]) -> list[int]:
    above = inequality.mirrored() if inequality.relation.startswith("<") else inequality
    factors = dict(above.terms)
    offset = sum(factor * weights[axis].values[0] for axis, factor in above.terms) - above.bound
    row = [offset, *(factors.get(column.axis, 0) * column.step for column in columns)]
    scale = math.lcm(*(entry.denominator for entry in row))
    bound, *rest = (int(entry * scale) for entry in row)
    # Among integers, above 0 is at least 1; and a common divisor of the factors rounds the bound down.
    divisor = math.gcd(*rest) or 1
    return [entry // divisor for entry in (bound - (above.relation == ">"), *rest)]
