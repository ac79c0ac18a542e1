"""Every kind of linear problem, against an oracle."""

import numpy as np
import ot
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from oracles import cells, clouds, kl, optimum, sinkhorn, slope, squared, summing
from pytest import approx
from scipy.linalg import sqrtm
from scipy.optimize import linear_sum_assignment, minimize
from scipy.spatial.distance import cdist
from scipy.stats import wasserstein_distance

import otsolve

X, Y, A, B = clouds(dimension=3)
C = squared(X, Y)
METRICS = ["sqeuclidean", "euclidean", "cityblock", "cosine", "correlation"]


@pytest.mark.parametrize("metric", METRICS)
def test_exact_transport_is_optimal_and_proves_it(metric):
    cost, solution = cdist(X, Y, metric), otsolve.solve(X, Y, A, B, metric=metric)
    plan, (f, g) = solution.plan.dense(), solution.potentials
    assert solution.converged and solution.status == "converged"
    assert solution.cost == approx(optimum(cost, A, B)) == np.sum(plan * cost)
    assert solution.lower_bound == approx(solution.cost) == A @ f + B @ g
    assert (f[:, None] + g <= cost + 1e-12).all()
    assert_allclose(np.concatenate([plan.sum(1), plan.sum(0)]), np.concatenate([A, B]))
    assert_allclose(otsolve.cost_matrix(X, Y, metric=metric), cost)


@pytest.mark.parametrize("scale, shift", [(1, 0), (1, -0.1), (1e-200, 0), (1e9, 1e12)])
@pytest.mark.parametrize("n", [1, 13, 32, 100, 600])
def test_matches_are_the_optimal_assignment(n, scale, shift):
    cost = np.random.default_rng(n).random((n, n)) * scale + shift
    solution, best = otsolve.solve(cost=cost), linear_sum_assignment(cost)
    assert_array_equal(solution.plan.matches(), best[1])
    f, g = solution.potentials
    figures = [solution.cost, solution.lower_bound, 2 * f.mean(), 2 * g.mean()]
    assert_allclose(figures, cost[best].mean(), rtol=1e-10)
    assert (f[:, None] + g - cost).max() <= 1e-14 * abs(cost).max()


@pytest.mark.parametrize("solver", ["auto", "sinkhorn", "acc-sinkhorn", "greenkhorn", "pdasmd"])
def test_entropic_transport(solver):
    plan, objective = sinkhorn(C, A, B, 1.0)
    solution = otsolve.solve(X, Y, A, B, reg=1.0, solver=solver, tol=1e-6)
    f, g = solution.potentials
    assert solver == "auto" or solution.solver == solver
    assert solution.objective == approx(objective, rel=1e-5) == float(solution)
    assert solution.cost == approx(np.sum(plan * C), rel=1e-5)
    assert solution.marginal_error <= 1e-6
    assert_allclose(solution.plan.dense(), plan, atol=2e-6)
    assert_allclose(np.outer(A, B) * np.exp(f[:, None] + g - C), plan, atol=2e-6)


def test_unbalanced_transport():
    plan, objective = sinkhorn(C, A, 2 * B, 0.5, rho=2)
    solution = otsolve.solve(cost=C, a=A, b=2 * B, reg=0.5, unbalanced=2, tol=1e-10)
    assert (solution.objective, solution.mass) == approx((objective, plan.sum()))
    assert solution.residual <= 1e-10
    assert_allclose(solution.plan.dense(), plan, atol=1e-9)


def test_each_side_has_its_own_penalty():
    solution = otsolve.solve(X, Y, A, 2 * B, unbalanced=(np.inf, 30), penalty=("kl", "l2"))
    sums = summing(*C.shape)
    best = minimize(
        lambda plan: plan @ C.ravel() + 15 * np.sum((sums[len(A) :] @ plan - 2 * B) ** 2),
        np.outer(A, B).ravel(),
        method="SLSQP",
        bounds=[(0, None)] * C.size,
        constraints={"type": "eq", "fun": lambda plan: sums[: len(A)] @ plan - A},
        tol=1e-12,
    )
    assert solution.objective == approx(best.fun, rel=1e-5)
    assert_allclose(solution.plan.marginals()[0], A)


@pytest.mark.parametrize("reg", [None, 0.5])
@pytest.mark.parametrize(
    "penalty, charge",
    [
        ("kl", kl),
        ("chi2", lambda p, w: np.sum((p - w) ** 2 / w) / 2),
        ("l2", lambda p, w: np.sum((p - w) ** 2) / 2),
        ("tv", lambda p, w: np.sum(abs(p - w))),
    ],
)
def test_a_penalty_is_the_one_that_is_named(penalty, charge, reg):
    solution = otsolve.solve(X, Y, A, B, unbalanced=2, penalty=penalty, reg=reg)
    plan = solution.plan.dense()
    objective = np.sum(plan * C) + 2 * (charge(plan.sum(1), A) + charge(plan.sum(0), B))
    assert solution.objective == approx(objective + (reg or 0) * kl(plan, np.outer(A, B)))


@pytest.mark.parametrize("partial, mass", [(0.6, 0.6), ("max", 1.0)])
def test_partial_transport(partial, mass):
    exact = otsolve.solve(X, Y, A, 2 * B, partial=partial)
    assert (exact.cost, exact.mass) == approx((optimum(C, A, 2 * B, mass), mass))
    soft = otsolve.solve(X, Y, A, 2 * B, partial=partial, reg=0.01)
    assert not soft.plan.is_sparse and soft.cost == approx(exact.cost, abs=0.01)


def test_the_quadratic_regulariser():
    solution = otsolve.solve(X, Y, A, B, reg=30, regularizer="quadratic")
    plan = ot.smooth.smooth_ot_dual(A, B, C, 30, "l2", stopThr=1e-15, numItermax=10_000)
    assert_allclose(solution.plan.dense(), plan, atol=1e-5)


def test_low_rank_and_approximate_plans_are_feasible():
    low, near = otsolve.solve(X, Y, A, B, rank=3), otsolve.solve(X, Y, A, B, approximate=0.1)
    q, g, r = low.plan.factors()
    assert_allclose(q / g @ r.T, low.plan.dense())
    assert g.shape == (3,) and near.plan.factors() is None
    assert optimum(C, A, B) < low.cost < A @ C @ B
    assert -1e-12 <= near.cost - optimum(C, A, B) <= 0.1
    assert_allclose(np.concatenate(near.plan.marginals()), np.concatenate([A, B]))


def test_powers_lines_and_circles():
    x, y = X[:, 0], Y[:, 0]
    assert otsolve.solve(x, y, A, B, power=1).cost == approx(wasserstein_distance(x, y, A, B))
    assert otsolve.solve(X, Y, A, B, power=3).cost == approx(optimum(C**1.5, A, B))
    arcs = abs((x[:, None] - y + 1) % 2 - 1)
    assert otsolve.solve(x, y, A, B, period=2).cost == approx(optimum(arcs**2, A, B))


def test_grids_are_scaled_only_when_balanced():
    p, q = np.random.default_rng(1).random((2, 3, 4))
    cost, a, b = squared(cells((3, 4)), cells((3, 4))), p.ravel(), q.ravel()
    assert otsolve.solve(grids=(p, q)).cost == approx(optimum(cost, a / a.sum(), b / b.sum()))
    assert otsolve.solve(grids=(p, q), partial=3).cost == approx(optimum(cost, a, b, 3))


@pytest.mark.parametrize("form", [scipy.sparse.csr_array, scipy.sparse.coo_matrix])
def test_a_sparse_cost_forbids_what_it_does_not_store(form):
    cost = C.copy()
    cost[0, 0], cost[1:4, 2:5] = 0, np.inf
    allowed = np.nonzero(np.isfinite(cost))
    stored = form((cost[allowed], allowed), shape=cost.shape)
    for given in (stored, cost):
        assert otsolve.solve(cost=given, a=A, b=B).cost == approx(optimum(cost, A, B))


def test_the_divergence():
    terms = [sinkhorn(squared(p, q), a, b, 1.0)[1] for p, q, a, b in [(X, X, A, A), (Y, Y, B, B)]]
    plan, between = sinkhorn(C, A, B, 1.0)
    solution = otsolve.divergence(X, Y, A, B, reg=1.0)
    assert solution.objective == approx(between - sum(terms) / 2, rel=1e-5)
    assert_allclose(solution.plan.dense(), plan, atol=2e-6)
    assert otsolve.divergence(X, X, reg=1.0).objective == 0


def test_sliced_distances():
    distance = otsolve.sliced(X, Y, A, B, projections=5, power=1, seed=3)
    costs = [wasserstein_distance(X @ line, Y @ line, A, B) for line in distance.directions]
    assert_allclose(distance.costs, costs)
    assert distance.converged and float(distance) == approx(np.mean(costs)) and len(costs) == 5
    widest = otsolve.sliced(X, Y, A, B, directions=distance.directions, power=1, max=True)
    assert widest.objective == approx(max(costs))
    assert otsolve.sliced(X, Y, A, B, projections=5, power=1).objective != distance.objective


def test_gaussians():
    p, q = np.cov(X.T, aweights=A, ddof=0), np.cov(Y.T, aweights=B, ddof=0)
    bures = np.trace(p + q - 2 * sqrtm(sqrtm(p) @ q @ sqrtm(p)))
    transport = otsolve.gaussian(X, Y, A, 5 * B)
    assert transport.cost == approx(np.sum((A @ X - B @ Y) ** 2) + bures)
    assert_allclose(A @ transport.map(X), B @ Y)
    assert_allclose(np.cov(transport.map(X).T, aweights=A, ddof=0), q)


@pytest.mark.parametrize(
    "function, figure",
    [
        (
            lambda *data, **more: otsolve.solve(*data, reg=1, tol=1e-12, normalize=True, **more),
            float,
        ),
        (lambda *data, **more: otsolve.sliced(*data, normalize=True, **more), float),
        (otsolve.gaussian, lambda transport: transport.cost),
    ],
)
@pytest.mark.parametrize("name", "xyab")
def test_gradients_are_slopes(function, figure, name):
    data = {"x": X, "y": Y, "a": 3 * A, "b": B}
    direction = np.random.default_rng(2).normal(size=data[name].shape)
    gradient = getattr(function(*data.values(), gradients=True).gradients, name)
    found = slope(lambda it: figure(function(*(data | {name: it}).values())), data[name], direction)
    assert np.sum(gradient * direction) == approx(found, rel=1e-5)


def test_only_the_gradients_that_are_asked_for_are_found():
    assert otsolve.solve(X, Y).gradients is None
    of_points = otsolve.solve(X[:, 0], Y[:, 0], gradients="points").gradients
    assert of_points.x.shape == (len(X),) and of_points.a is None
    of_weights = otsolve.solve(cost=C, gradients=True).gradients
    assert of_weights.x is None and of_weights.b.shape == B.shape
