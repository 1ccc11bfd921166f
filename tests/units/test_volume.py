"""Exact volumes, against Qhull in floats and against closed forms."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection

from exactrob.runtime.budget import Budget
from exactrob.units import volume
from exactrob.units.cells import VolumeTooHardError
from exactrob.units.polytope import HalfSpace, Polytope
from exactrob.units.volume import Solid


def by_qhull(solid):
    size = len(solid.widths)
    normals = np.array([*(h.normal for h in solid.halves), *np.eye(size), *-np.eye(size)], float)
    bounds = np.array([*(h.bound for h in solid.halves), *[0] * size, *(-w for w in solid.widths)], float)
    rows = np.column_stack([-normals, np.ones(len(normals))])
    ball = linprog([0] * size + [-1], rows, -bounds, bounds=(None, None))
    if ball.x[-1] < 1e-9:
        return 0.0
    corners = HalfspaceIntersection(np.column_stack([-normals, bounds]), ball.x[:-1]).intersections
    # Joggled, as many of these vertices lie on one plane.
    return ConvexHull(np.unique(corners.round(9), axis=0), qhull_options="QJ").volume / math.prod(
        solid.widths
    )


def random_solid(chance, size, most_halves=6):
    """Small numbers, so that many cuts pass through vertices. Most keep a chosen point."""
    widths = tuple(chance.choice([2, 2, 2, 3, 6]) for _ in range(size))
    point, halves = [chance.random() * width for width in widths], []
    coefficients = chance.choice([(-1, 1), (-1, 0, 1), (0, 0, 1)])
    while len(halves) < chance.randint(1, most_halves):
        normal = tuple(chance.choice(coefficients) for _ in widths)
        half = HalfSpace(normal, round(np.dot(normal, point) + chance.uniform(-2, 2)))
        if any(normal):
            keeps = np.dot(normal, point) > half.bound or chance.random() < 0.1
            halves.append(half if keeps else half.opposite())
    return Solid(widths, tuple(halves))


@pytest.mark.parametrize(("size", "count"), [(2, 60), (3, 60), (4, 60), (5, 40), (6, 12)])
def test_random_cells_agree_with_qhull(size, count):
    chance, shares = random.Random(size), []
    for _ in range(count):
        solid = random_solid(chance, size, 12)
        shares.append(solid.share(Budget()))
        assert shares[-1] == pytest.approx(by_qhull(solid), abs=1e-6), solid
        assert solid.has_volume(Budget()) == (shares[-1] > 0)
    assert len(set(shares)) > count // 3


@pytest.mark.parametrize("size", [1, 3, 5, 6])
def test_the_parts_of_a_cell_add_up_to_it_exactly(size):
    chance = random.Random(size)
    for _ in range(8):
        solid, other = random_solid(chance, size), random_solid(chance, size).halves[0]
        sides = [Solid(solid.widths, (*solid.halves, half)) for half in (other, other.opposite())]
        thirds = [solid.slab(size // 2, part, 3) for part in range(3)]
        assert sum(side.share(Budget()) for side in sides) == solid.share(Budget())
        assert sum(third.share(Budget()) for third in thirds) == 3 * solid.share(Budget())


def test_the_closed_form_is_the_polytopes_volume():
    chance = random.Random(0)
    for size in [1, 2, 3, 4, 5, 6] * 5:
        solid = random_solid(chance, size, 1)
        polytope = Polytope.box(solid.widths).cut(solid.halves[0], Budget())
        assert solid.share(Budget()) * math.prod(solid.widths) == (
            polytope.volume(Budget()) if polytope else 0
        )


def test_slices_of_a_cube_of_thirty_dimensions_are_the_eulerian_numbers():
    row = [1]
    for n in range(2, 31):
        row = [(k + 1) * a + (n - k) * b for k, (a, b) in enumerate(zip([*row, 0], [0, *row], strict=True))]
    for k, eulerian in enumerate(row):
        between = Solid((1,) * 30, (HalfSpace((1,) * 30, k), HalfSpace((-1,) * 30, -k - 1)))
        assert between.share(Budget()) == Fraction(eulerian, math.factorial(30))


def chain(size):
    """x0 >= x1 >= ..., which is one order of size! equally likely ones."""
    normals = [tuple((j == i) - (j == i + 1) for j in range(size)) for i in range(size - 1)]
    return Solid((1,) * size, tuple(HalfSpace(normal, 0) for normal in normals))


def test_an_order_of_the_coordinates_has_its_share():
    assert chain(8).share(Budget()) == Fraction(1, math.factorial(8))


def test_beyond_the_exact_reach_the_grid_encloses_the_share():
    with pytest.raises(VolumeTooHardError, match="13 inequalities over 14 uniform weights"):
        chain(14).share(Budget())
    low, high = chain(14).enclose(32, Budget())
    assert 0 < low < Fraction(1, math.factorial(14)) < high < 1000 * low


def test_grids_close_in_on_the_exact_share(monkeypatch):
    chance = random.Random(1)
    solids = [random_solid(chance, 4, 3) for _ in range(40)]
    shares = [solid.share(Budget()) for solid in solids]
    monkeypatch.setattr(volume, "_shares", {})
    monkeypatch.setattr(volume, "MOST_DIMENSIONS", 0)
    monkeypatch.setattr(volume, "_MOST_CORNERS", 4)
    inexact = 0
    for (solid, share), grid in itertools.product(zip(solids, shares, strict=True), (1, 5, 32)):
        low, high = solid.enclose(grid, Budget())
        assert low <= share <= high <= low + Fraction(16, grid)
        inexact += low < high
    assert inexact > 20


def test_an_inner_point_exists_just_where_there_is_volume():
    chance, found = random.Random(2), []
    for _ in range(25):
        solid = random_solid(chance, 4, 20)
        point = solid.inner_point(Budget())
        found.append(point is not None)
        assert found[-1] == (solid.share(Budget()) > 0)
        if point:
            assert all(0 < x < width for x, width in zip(point, solid.widths, strict=True))
            assert all(np.dot(normal, point) > bound for normal, bound in solid.halves)
    assert len(set(found)) == 2
    ring = HalfSpace((-1, *[0] * 12, 1), 0)
    assert chain(14).has_volume(Budget())
    assert not Solid((1,) * 14, (*chain(14).halves, ring)).has_volume(Budget())
