"""Gromov-Wasserstein in all its forms, and a loss of the user's own."""

import numpy as np
import ot
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from oracles import clouds, distortion, kl, squared
from pytest import approx
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

import otsolve

X, Y, A, B = clouds()
DX, DY, C = cdist(X, X), cdist(Y, Y), squared(X, Y)


def product_kl(p, q):
    return kl(np.outer(p, p), np.outer(q, q))


@pytest.mark.parametrize("options", [{}, {"solver": "atos", "restarts": 8}, {"restarts": 8}])
def test_an_isometric_copy_is_recovered(options):
    order = np.random.default_rng(0).permutation(len(Y))
    copy = np.column_stack([-Y[order, 1], np.ones(len(Y)), Y[order, 0]])
    assert_array_equal(otsolve.align(copy, Y, **options).plan.matches(), order)


def test_conditional_gradient_follows_pot_from_any_start():
    start = ot.emd(A, B, C)
    for first in (None, start):
        ours = otsolve.align(X, Y, A, B, solver="conditional-gradient", warm_start=first)
        assert ours.objective == approx(ot.gromov_wasserstein2(DX, DY, A, B, G0=first))


@pytest.mark.parametrize(
    "options, more",
    [
        ({}, lambda plan: 0),
        ({"reg": 0.5}, lambda plan: 0.5 * kl(plan, np.outer(A, B))),
        ({"reg": 0.5, "regularizer": "product"}, lambda p: 0.5 * product_kl(p, np.outer(A, B))),
        ({"partial": 0.7}, lambda plan: abs(plan.sum() - 0.7)),
        ({"free_target": True}, lambda plan: abs(plan.sum(1) - A).sum()),
        ({"unbalanced": (1, 2)}, lambda p: product_kl(p.sum(1), A) + 2 * product_kl(p.sum(0), B)),
        ({"rank": 2}, lambda plan: np.linalg.matrix_rank(plan) - 2),
    ],
)
@pytest.mark.parametrize("alpha", [None, 0.8])
def test_the_objective_is_that_of_the_plan(options, more, alpha):
    fused = {"cost": C, "alpha": alpha} if alpha else {}
    solution = otsolve.align(DX, DY, A, B, input="matrices", **options, **fused)
    plan, share = solution.plan.dense(), alpha or 1

    def objective(plan):
        return share * distortion(DX, DY, plan) + (1 - share) * np.sum(plan * C)

    assert solution.objective == approx(objective(plan) + more(plan), rel=1e-5)
    assert solution.objective < objective(np.outer(A, B))


def test_other_losses():
    for options, loss in [
        ({"exponent": 3}, lambda p, q: abs(p - q) ** 3),
        ({"loss": "kl"}, lambda p, q: p * np.log(p / q) - p + q),
    ]:
        solution = otsolve.align(DX + 1, DY + 1, input="matrices", **options)
        assert solution.objective == approx(distortion(DX + 1, DY + 1, solution.plan.dense(), loss))
    widths = [otsolve.align(X, Y, loss="infoot", bandwidth=it).objective for it in (0.2, 2)]
    assert widths[0] < widths[1] < 0
    assert otsolve.align(X, -X, loss="gram").objective == approx(0, abs=1e-6)


def test_graphs_as_edges_and_as_sparse_matrices():
    edges = np.array([[0, 1], [1, 2], [2, 3], [3, 4], [4, 5], [2, 6]])
    names = np.array([3, 6, 0, 5, 1, 2, 4])
    assert_array_equal(otsolve.align(edges, names[edges], input="edges").plan.matches(), names)
    p, q = (scipy.sparse.coo_array((np.ones(6), it.T), (7, 7)) for it in (edges, names[edges]))
    assert_array_equal(otsolve.align(p + p.T, q + q.T, input="matrices").plan.matches(), names)


def test_neighbourhoods():
    def hops(distances):
        joined = distances <= np.sort(distances)[:, 3:4]
        counts = shortest_path(joined, directed=False, unweighted=True)
        return counts / counts.max()

    solution = otsolve.align(X, Y, knn=3)
    assert solution.objective == approx(distortion(hops(DX), hops(DY), solution.plan.dense()))


def test_a_soft_solution_is_a_warm_start():
    soft = otsolve.align(X, Y, reg=0.05)
    for start in (soft, soft.plan):
        sharp = otsolve.align(X, Y, solver="conditional-gradient", warm_start=start)
        assert sharp.objective <= distortion(DX, DY, soft.plan.dense())


@pytest.mark.parametrize("solver", ["auto", "atos"])
def test_a_convex_loss_of_ones_own(solver):
    def squares(plan):
        return 15 * np.sum(plan**2), 30 * plan

    solution = otsolve.minimize(squares, A, B, cost=C, convex=True, solver=solver, tol=1e-7)
    plan = ot.smooth.smooth_ot_dual(A, B, C, 30, "l2", stopThr=1e-15, numItermax=10_000)
    assert_allclose(solution.plan.dense(), plan, atol=1e-4)


@pytest.mark.parametrize("solver", ["auto", "conditional-gradient"])
def test_a_loss_may_call_the_package_and_may_raise(solver):
    def linear(plan):
        cost = otsolve.cost_matrix(np.tile(X, (60, 1)), np.tile(Y, (60, 1)))[: len(X), : len(Y)]
        return np.sum(cost * plan), cost

    assert otsolve.minimize(linear, A, B, solver=solver).objective == approx(ot.emd2(A, B, C))
    with pytest.raises(ZeroDivisionError):
        otsolve.minimize(lambda plan: 1 / 0, A, B, solver=solver)
