"""Batches, all pairs, barycenters and colour transfer."""

import numpy as np
import ot
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import cells, clouds, optimum, projected_barycenter, sinkhorn, squared
from pytest import approx
from scipy.spatial.distance import cdist

import otsolve

RANDOM = np.random.default_rng(5)
XS, YS = RANDOM.normal(size=(4, 5, 2)), RANDOM.normal(size=(4, 6, 2))
A, B = np.full(5, 1 / 5), np.full(6, 1 / 6)
COSTS = np.array([squared(x, y) for x, y in zip(XS, YS, strict=True)])
HISTOGRAMS = RANDOM.dirichlet(np.ones(6), 3)
BINS = squared(cells((2, 3)), cells((2, 3)))


@pytest.mark.parametrize(
    "arguments",
    [
        {"x": XS, "y": YS},
        {"x": list(XS), "y": YS.tolist(), "a": A, "b": [B] * 4},
        {"cost": COSTS},
        {"x": list(zip(XS, YS, strict=True))},
        {"x": ({"cost": cost} for cost in COSTS), "a": A},
    ],
)
def test_the_forms_of_a_batch(arguments):
    costs = [solution.cost for solution in otsolve.solve_batch(**arguments)]
    assert costs == approx([optimum(cost, A, B) for cost in COSTS])


def test_a_batch_shares_what_a_problem_does_not_say():
    problems = [{"x": XS[0]}, {"x": XS[1], "reg": 2, "solver": "sinkhorn"}]
    first, second = otsolve.solve_batch([it | {"y": YS[0]} for it in problems], reg=1, tol=1e-10)
    assert first.objective == approx(sinkhorn(COSTS[0], A, B, 1)[1])
    assert second.objective == approx(sinkhorn(squared(XS[1], YS[0]), A, B, 2)[1])
    assert second.solver == "sinkhorn" and second.marginal_error <= 1e-10
    ragged = otsolve.solve_batch([XS[0], XS[1, :2]], YS[0])
    assert [it.plan.shape for it in ragged] == [(5, 6), (2, 6)]
    assert otsolve.solve_batch([]) == []


@pytest.mark.parametrize("reg", [None, 1])
def test_histograms_share_one_cost(reg):
    cost = BINS.copy()
    solutions = otsolve.solve_batch(a=HISTOGRAMS, b=HISTOGRAMS[::-1], cost=cost, reg=reg)
    cost[:] = 0
    for solution, a, b in zip(solutions, HISTOGRAMS, HISTOGRAMS[::-1], strict=True):
        best = np.sum(sinkhorn(BINS, a, b, reg)[0] * BINS) if reg else optimum(BINS, a, b)
        assert np.sum(solution.plan.dense() * BINS) == approx(best, abs=1e-5)


def test_a_stopped_batch_still_answers_every_problem():
    with pytest.warns(otsolve.ConvergenceWarning, match="4 of 4 problems"):
        solutions = otsolve.solve_batch(XS, YS, reg=0.01, time_limit=0)
    assert [it.status for it in solutions] == ["time_limit"] * 4


def test_all_pairs_of_clouds():
    pairs = otsolve.pairwise(XS, YS, metric="cityblock")
    assert pairs.converged and (pairs.statuses == "converged").all()
    assert_allclose(pairs, [[optimum(cdist(x, y, "cityblock"), A, B) for y in YS] for x in XS])
    within = otsolve.pairwise(XS, reg=1, divergence=True).objectives
    assert_allclose(within, [[otsolve.divergence(p, q, reg=1).objective for q in XS] for p in XS])


@pytest.mark.parametrize("cost", [BINS, np.triu(BINS) + BINS])
def test_all_pairs_of_histograms(cost):
    expected = [[optimum(cost, a, b) for b in HISTOGRAMS] for a in HISTOGRAMS]
    assert_allclose(otsolve.pairwise(histograms=HISTOGRAMS, cost=cost), expected, atol=1e-12)


def test_all_pairs_of_grids():
    expected = [[optimum(BINS, a, b) for b in HISTOGRAMS] for a in HISTOGRAMS]
    assert_allclose(otsolve.pairwise(grids=7 * HISTOGRAMS.reshape(3, 2, 3)), expected, atol=1e-12)


@pytest.mark.parametrize("options", [{}, {"loss": "kl"}, {"free_target": True}])
def test_all_pairs_of_spaces(options):
    spaces = [cdist(x, x) + 1 for x in XS[:3]]
    options |= {"input": "matrices"}
    expected = [[otsolve.align(p, q, **options).objective for q in spaces] for p in spaces]
    assert_allclose(otsolve.pairwise(spaces, align=True, **options), expected, atol=1e-9)


def test_a_pair_that_fails_loses_no_other():
    with pytest.warns(otsolve.ConvergenceWarning, match=r"3 pairs failed.*\(0, 1\).*NaN"):
        pairs = otsolve.pairwise([[0, 1], [np.nan]])
    assert_array_equal(pairs.objectives, [[0, np.nan], [np.nan, np.nan]])
    assert pairs.status == pairs.statuses[1, 0] == "failed" and len(pairs.errors) == 3


@pytest.mark.parametrize("place", [{}, {"support": cells((2, 3))}, {"cost": BINS}])
def test_barycenters_of_histograms(place):
    shares, grids = np.array([0.5, 0.3, 0.2]), HISTOGRAMS.reshape(3, 2, 3)
    soft = otsolve.barycenter(grids, reg=0.5, shares=shares, tol=1e-10, **place)
    expected = projected_barycenter(HISTOGRAMS, BINS, 0.5, shares)
    assert_allclose(soft.weights, expected.reshape(2, 3), atol=1e-7)
    exact = otsolve.barycenter(grids, shares=shares, **place)
    best = ot.lp.barycenter(HISTOGRAMS.T, BINS, shares)
    objective = shares @ [optimum(BINS, it, best / best.sum()) for it in HISTOGRAMS]
    assert exact.converged and exact.objective == approx(objective, rel=1e-5) == exact.lower_bound


def test_a_debiased_barycenter_of_one_histogram_is_itself():
    mean = otsolve.barycenter([HISTOGRAMS[0]] * 2, reg=0.5, debias=True)
    assert_allclose(mean.weights, HISTOGRAMS[0], atol=1e-4)


def test_free_barycenters():
    x, y, a, b = clouds()
    between = otsolve.barycenter(clouds=[x, x + 4], start=x, shares=[3, 1])
    assert_allclose(between.support, x + 1)
    point = otsolve.barycenter(clouds=[x, y], weights=[a, b], size=1)
    assert_allclose(point.support, [(a @ x + b @ y) / 2])
    shape = otsolve.barycenter(clouds=[x, -x], size=len(x), align=True)
    assert_allclose(np.sort(shape.support, None), np.sort(cdist(x, x), None), atol=1e-9)


@pytest.mark.parametrize("dtype, top", [(np.uint8, 255), (np.uint16, 65535), (np.float64, 1)])
def test_colour_transfer(dtype, top):
    image, palette = RANDOM.random((6, 5, 4)), RANDOM.random((40, 3)) * 0.2 + [0.7, 0.1, 0.4]
    image[..., 3] = 1
    given = (image * top).astype(dtype)
    before = given.copy()
    result = otsolve.color_transfer(given, palette, unbalanced=np.inf)
    assert (result.dtype, result.shape) == (given.dtype, given.shape)
    assert_allclose(result.mean((0, 1)) / top, [*palette.mean(0), 1], atol=0.01)
    assert_array_equal(given, before)
