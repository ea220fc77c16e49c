"""The shared and compiled products, and GMRES, against NumPy and SciPy."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from patchmom.mom.linalg import products as algebra
from patchmom.mom.linalg.krylov import Recycled, gmres
from patchmom.mom.linalg.matrix_kernels import add_to_copies
from patchmom.mom.linalg.symmetric_factors import symmetric_solver

SIDES = st.integers(0, 40)
SMALL_TASKS = {"_DENSE_TASK": 50, "_SPARSE_TASK": 5}


def normal(random, *shape, kind=complex):
    return random.normal(size=shape) + (1j * random.normal(size=shape) if kind is complex else 0)


@given(SIDES, SIDES, SIDES)
def test_dense_product_is_the_same_along_any_side(rows, inner, columns):
    random = np.random.default_rng(0)
    left, right = normal(random, rows, inner, kind=float), normal(random, inner, columns)
    with patch.multiple(algebra, **SMALL_TASKS):
        np.testing.assert_allclose(algebra.times(left, right), left @ right, atol=1e-12)


@given(SIDES, SIDES, st.integers(0, 9), st.sampled_from([0, 0.03, 0.6]), st.sampled_from([float, complex]))
def test_sparse_product_adds_what_scipy_gives(rows, inner, columns, density, kind):
    random = np.random.default_rng(0)
    matrix = sparse.csr_array(random.normal(size=(rows, inner)) * (random.random((rows, inner)) < density))
    values, target = normal(random, columns, inner, kind=kind).T, normal(random, rows, columns, kind=kind)
    expected = target + matrix @ values
    with patch.multiple(algebra, **SMALL_TASKS):
        algebra.add_times(target, matrix, values)
    np.testing.assert_allclose(target, expected, atol=1e-12)


def test_sparse_product_refuses_what_the_kernel_would_misread():
    matrix, values = sparse.eye_array(4, format="csr"), np.ones((4, 2, 3))
    for target, left in (
        (np.zeros((5, 2, 3)), matrix),
        (np.zeros((4, 2, 3)), matrix.T),
        (np.zeros((4, 3, 2)).swapaxes(1, 2), matrix),
    ):
        with pytest.raises(ValueError, match=r"cannot add|copy"):
            algebra.add_times(target, left, values)


def test_adding_to_copies_equals_indexing():
    random, copies, columns = np.random.default_rng(0), np.array([3, 0]), np.array([1, 2, 4])
    target, values = (normal(random, *shape).astype(np.complex64) for shape in ((6, 4, 5), (6, 2, 3)))
    expected = target.copy()
    expected[:, copies[:, None], columns] += values
    add_to_copies(target, copies, columns, values)
    np.testing.assert_array_equal(target, expected)


def test_block_factors_of_an_ill_conditioned_real_matrix_are_stable():
    random = np.random.default_rng(0)
    turn = np.linalg.qr(random.normal(size=(300, 300)))[0]
    matrix, truth = turn * np.logspace(-10, 0, 300) @ turn.T, normal(random, 300, 3)
    np.testing.assert_allclose(symmetric_solver(matrix.copy(), 64)(matrix @ truth), truth, atol=1e-4)


def test_recycling_finds_the_same_solution_in_fewer_steps():
    random, size = np.random.default_rng(0), 200
    weights = random.uniform(0.5, 2, (size, 1))
    modes = np.eye(size) + 0.02 * normal(random, size, size)
    resonances = [1e-3, -0.01j, 0.04 + 0.02j]
    matrix = modes * np.r_[resonances, 1 + 0.05 * normal(random, size - 3)] @ np.linalg.inv(modes)

    def solve(drive, recycled=None):
        run = gmres(matrix.__matmul__, drive, weights.__mul__, np.full(2, 1e-7), 0, 60, recycled)
        np.testing.assert_allclose(run.corrections, np.linalg.solve(matrix, drive), atol=1e-3)
        assert abs(matrix @ run.corrections - drive).max() < 2e-7
        return run

    first, drive = solve(normal(random, size, 2)), normal(random, size, 2)
    # A repeated direction adds nothing, and must do no harm.
    recycled = Recycled(matrix.__matmul__, weights.__mul__, np.c_[first.slow(4), first.slow(1)])
    assert solve(drive, recycled).products < 0.6 * solve(drive).products


def test_a_hundred_resonances_need_one_long_run():
    random, size = np.random.default_rng(0), 300
    resonances = np.linspace(-1, 1, 100) + 0.003j
    values = np.r_[resonances, 1 + 0.05 * normal(random, size - 100)][:, None]
    drive, seen = normal(random, size, 1), []

    def left(steps):
        run = gmres(
            values.__mul__, drive, np.copy, np.full(1, 1e-6), 0, steps, None, lambda *at: seen.append(at)
        )
        return np.linalg.norm(values * run.corrections - drive)

    assert left(60) > 0.1
    assert left(250) < 1e-6
    assert seen[-1][1] <= 1 < seen[-2][1]


def test_a_long_run_keeps_its_basis_orthogonal():
    random, size = np.random.default_rng(0), 400
    values = np.r_[np.logspace(-5, 1, 30), 1 + 0.05 * normal(random, size - 30)][:, None]
    drive = normal(random, size, 1)
    run = gmres(values.__mul__, drive, np.copy, np.full(1, 1e-7), 0, 200)
    assert run.products < 120 and np.linalg.norm(values * run.corrections - drive) < 1e-6


def test_rounding_errors_do_not_compound_over_many_indefinite_blocks():
    random = np.random.default_rng(0)
    matrix, truth = normal(random, 640, 640), normal(random, 640, 2)
    matrix += matrix.T.copy()
    found = symmetric_solver(matrix.astype(np.complex64), 32)(matrix @ truth)
    assert np.linalg.norm(found - truth) < 0.01 * np.linalg.norm(truth)
