"""Quadrature rules, as barycentric points and weights that sum to one."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from patchmom.core.constants import Array


class Rule(NamedTuple):
    points: Array
    weights: Array


def _orbit(corners: int, small: float) -> Array:
    return small + (1 - corners * small) * np.eye(corners)


def _radon() -> Rule:
    root = math.sqrt(15)
    points = np.r_[np.full((1, 3), 1 / 3), _orbit(3, (6 - root) / 21), _orbit(3, (6 + root) / 21)]
    return Rule(points, np.repeat([9 / 40, (155 - root) / 1200, (155 + root) / 1200], [1, 3, 3]))


@cache
def gauss(count: int, power: int = 1) -> Rule:
    """From 0 to 1, and crowded towards 0 by a power. Its points are plain numbers."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    nodes = (nodes + 1) / 2
    rule = Rule(nodes**power, power * nodes ** (power - 1) * weights / 2)
    for shared in rule:
        shared.setflags(write=False)
    return rule


def sphere_points(order: int) -> tuple[Array, Array, Array]:
    """Theta, phi and weights that sum to 4 pi, with so many Gauss points in theta. The lower half comes first."""
    nodes, weights = gauss(order)
    theta, phi = np.meshgrid(np.arccos(2 * nodes - 1), np.arange(2 * order) * np.pi / order, indexing="ij")
    return theta.ravel(), phi.ravel(), np.repeat(weights, 2 * order) * 2 * np.pi / order


def collapsed_rule(order: int, *, graded: bool = False) -> Rule:
    """Gauss points on a square folded into a triangle at corner 0. `graded` crowds them towards the edges."""
    nodes, weights = gauss(order)
    if graded:
        nodes, weights = nodes**2 * (3 - 2 * nodes), 6 * nodes * (1 - nodes) * weights
    out, across = (grid.ravel() for grid in np.meshgrid(nodes, nodes, indexing="ij"))
    points = np.c_[1 - out, out * (1 - across), out * across]
    return Rule(points, 2 * out * np.outer(weights, weights).ravel())


TRIANGLE = _radon()  # degree 5
TETRAHEDRON = Rule(_orbit(4, (5 - math.sqrt(5)) / 20), np.full(4, 1 / 4))  # degree 2
CUBIC_TETRAHEDRON = Rule(np.r_[np.full((1, 4), 1 / 4), _orbit(4, 1 / 6)], np.repeat([-4 / 5, 9 / 20], [1, 4]))
