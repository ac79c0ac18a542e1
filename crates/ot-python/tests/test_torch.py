"""The losses' values against oracles, and their gradients against finite differences."""

import numpy as np
import ot
import pytest
import torch
from oracles import clouds, optimum, sinkhorn, squared
from pytest import approx
from scipy.spatial.distance import cdist
from torch.autograd import gradcheck

import otsolve
from otsolve.torch import gromov_wasserstein, sinkhorn_divergence, sliced_wasserstein, wasserstein

X, Y, A, B = clouds(4, 5, 3, seed=1)
C = squared(X, Y)
METRICS = ["sqeuclidean", "euclidean", "cityblock", "cosine", "correlation"]
TIGHT = {"tol": 1e-12}
KINDS = [
    {},
    {"reg": 1.0},
    {"reg": 0.2},
    {"reg": 10, "regularizer": "quadratic"},
    *({"partial": 0.7, **more} for more in ({}, {"reg": 0.5})),
    *(
        {"unbalanced": (3, 5), "penalty": penalty, "reg": reg, "tol": 1e-9}
        for penalty in ("kl", "chi2", "l2", "tv")
        for reg in (None, 0.5)
    ),
]


def learned(*arrays):
    return [torch.tensor(array, requires_grad=True) for array in arrays]


def check(loss, **options):
    """Relaxed marginals take any weights, and the others take theirs through a normalisation."""
    is_free = "unbalanced" in options or "partial" in options

    def function(x, y, a, b):
        return loss(x, y, *(it if is_free else it / it.sum() for it in (a, b)), **options)

    return gradcheck(function, learned(X, Y, A, 1.2 * B))


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_wasserstein_in_points_and_weights(kind):
    assert check(wasserstein, **kind)


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_wasserstein_in_a_cost(kind):
    def function(cost, a, b):
        return wasserstein(cost=cost, a=a, b=b, normalize=True, **kind)

    assert gradcheck(function, learned(C, 2 * A, B))


@pytest.mark.parametrize("reg", [None, 0.5])
@pytest.mark.parametrize("distance", [*({"metric": it} for it in METRICS), {"power": 3}], ids=str)
def test_wasserstein_under_each_distance(distance, reg):
    assert check(wasserstein, reg=reg, **distance, **TIGHT)


def test_lines_circles_and_grids():
    assert gradcheck(wasserstein, learned(X[:, 0], Y[:, 0]))
    assert gradcheck(lambda x, y: wasserstein(x, y, period=2), learned(X[:, 0], Y[:, 0]))
    for loss in (wasserstein, sinkhorn_divergence):
        grids = learned(C[:2, :3], C[2:, :3])
        assert gradcheck(lambda *grids, loss=loss: loss(grids=grids, reg=1, **TIGHT), grids)


@pytest.mark.parametrize("options", [{}, *({"metric": it, **TIGHT} for it in METRICS)], ids=str)
def test_sinkhorn_divergence(options):
    assert check(sinkhorn_divergence, reg=1.0, **options)


@pytest.mark.parametrize("options", [{}, {"max": True}, {"power": 3, "projections": 7}], ids=str)
def test_sliced_wasserstein(options):
    assert check(sliced_wasserstein, **options)


@pytest.mark.parametrize(
    "options",
    [
        {},
        *({"metric": metric} for metric in METRICS),
        {"exponent": 3},
        {"reg": 1.0, **TIGHT},
        {"reg": 1.0, "regularizer": "product", "unbalanced": 2, **TIGHT},
        {"partial": 0.7, **TIGHT},
        {"free_target": True, "reg": 1.0, **TIGHT},
    ],
    ids=str,
)
def test_gromov_wasserstein(options):
    assert check(gromov_wasserstein, **options)


@pytest.mark.parametrize("loss", ["gw", "kl"])
def test_fused_gromov_wasserstein_in_matrices_and_cost(loss):
    def function(x, y, cost):
        return gromov_wasserstein(x, y, A, B, input="matrices", cost=cost, alpha=0.7, loss=loss)

    assert gradcheck(function, learned(cdist(X, X) + 1, cdist(Y, Y) + 1, C))


def test_the_values():
    x, y = learned(X, Y)
    assert wasserstein(x, y, A, B).item() == approx(optimum(C, A, B))
    assert wasserstein(x, y, A, B, reg=1).item() == approx(sinkhorn(C, A, B, 1)[1], rel=1e-5)
    assert sinkhorn_divergence(x, x + 1, reg=1).item() == approx(3, rel=1e-4)
    lines = np.eye(3)
    expected = ot.sliced_wasserstein_distance(X, Y, projections=lines) ** 2
    assert sliced_wasserstein(x, y, directions=lines).item() == approx(expected)
    for metric in METRICS:
        expected = otsolve.align(X, Y, metric=metric).objective
        assert gromov_wasserstein(x, y, metric=metric).item() == approx(expected)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64, torch.bfloat16])
@pytest.mark.parametrize("loss", [wasserstein, sliced_wasserstein, gromov_wasserstein])
def test_a_loss_trains_in_its_own_dtype(loss, dtype):
    x, y = torch.tensor(X, dtype=dtype, requires_grad=True), torch.tensor(Y, dtype=dtype)
    before = loss(x, y)
    (3 * before).backward()
    assert before.shape == () and before.dtype == x.grad.dtype == dtype
    with torch.no_grad():
        after = loss(x - 0.02 * x.grad, y)
    assert after < before and not after.requires_grad


def test_what_has_no_gradient_says_so():
    x, y = learned(X, Y)
    (gradient,) = torch.autograd.grad(wasserstein(x, y) + x.square().sum(), x, create_graph=True)
    with pytest.raises(RuntimeError, match="no second derivatives"):
        gradient.sum().backward()
    with pytest.raises(ValueError, match="no gradient for x and y"):
        gromov_wasserstein(x, y, loss="gram")
