"""Tensors get the gradients that POT gives them."""

import warnings

import numpy as np
import ot as theirs
import pytest
import torch
from pot_calls import evaluate, inputs

import otsolve.pot as ours

CALLS = """
ot.emd2(a, b, M)
ot.emd2(a, b, ot.dist(x, y, "euclidean"))
ot.sinkhorn(a, b, M, 0.3, stopThr=1e-13)
ot.sinkhorn(b, a, M.T, -0.5, stopThr=1e-13)
ot.sinkhorn2(a, b, M, 0.3, stopThr=1e-13)
ot.sinkhorn2(a, B, M, 0.3, stopThr=1e-13)
ot.bregman.empirical_sinkhorn2(x, y, 0.5, a, b, stopThr=1e-13)
ot.bregman.empirical_sinkhorn_divergence(x, y, 2.0, a, b, stopThr=1e-13)
ot.wasserstein_1d(x, y, a / a.sum(), b / b.sum(), p=2)
ot.sliced_wasserstein_distance(x, y, a / a.sum(), b / b.sum(), projections=lines)
ot.max_sliced_wasserstein_distance(x, y, p=1, seed=3)
ot.sinkhorn_unbalanced(a, b, M, 0.3, (1.0, 2.0), stopThr=1e-12)
ot.sinkhorn_unbalanced(a, b, M, 0.3, (inf, 2.0), c=c, stopThr=1e-12)
ot.sinkhorn_unbalanced2(a, b, M, 0.3, 1.0, reg_type="entropy", stopThr=1e-12)
ot.unbalanced.mm_unbalanced(a, b, M, 1.0, numItermax=5000)
ot.unbalanced.mm_unbalanced(a, b, M, 5.0, div="l2", numItermax=5000)
ot.unbalanced.mm_unbalanced2(a, b, M, 1.0, reg=0.3, returnCost="total")
ot.unbalanced.mm_unbalanced(a, b, M, 5.0, reg=20.0, div="l2", numItermax=5000)
ot.partial.partial_wasserstein2(a, b, M, 0.6)
ot.partial.entropic_partial_wasserstein(a, b, M, 0.5, 0.7)
ot.gromov_wasserstein2(C1, C2, a, b)
ot.gromov_wasserstein2(C1 + 1, C2 + 1, a, b, "kl_loss")
ot.fused_gromov_wasserstein2(M, C1, C2, a, b, alpha=shares[1])
ot.gromov.entropic_gromov_wasserstein(C1, C2, a / a.sum(), b / b.sum(), "square_loss", 1.0, False)
ot.gromov.entropic_fused_gromov_wasserstein2(M, C1, skew, a / a.sum(), b / b.sum(), epsilon=1.0)
ot.gromov.fused_unbalanced_gromov_wasserstein2(C1, C2, a, b, 3.0, 0.5, alpha=0.7, M=M)
ot.barycenter(B / B.sum(0), C2 + C2.T, 0.5, stopThr=1e-13)
ot.bregman.convolutional_barycenter2d(strips / strips.sum((1, 2), True), 0.05, stopThr=1e-13)
ot.lp.free_support_barycenter([x, y], [a, b], y.detach() + 1)
ot.dist(x, y, "cosine")
ot.dist(x, y, "cityblock")
ot.solve(M, a, b).value
ot.solve(M, a, b, reg=0.3, tol=1e-13).value
ot.solve(M, a, b, reg=0.3, tol=1e-13, reg_type="entropy").value
ot.solve(M, a, b, reg=0.3, tol=1e-13).value_linear
ot.solve(M, a, b, reg=0.3, reg_type="entropy", grad="envelope").value
ot.solve(M, a, b, unbalanced=1.0, max_iter=5000).value
ot.solve_sample(x, y, a / a.sum(), b / b.sum(), method="gaussian").value
ot.solve_batch(stack, 0.2, tol=1e-12).value
ot.solve_gromov(C1, C2, M, a, b).value
""".split("\n")[1:-1]


def gradients(call, ot):
    arrays = inputs("torch", gradients=True)
    result = evaluate(call, ot, arrays)
    mix = torch.randn(result.shape, generator=torch.Generator().manual_seed(0), dtype=result.dtype)
    (result * mix).sum().backward()
    return {name: array.grad for name, array in arrays.items() if array.grad is not None}


@pytest.mark.parametrize("call", CALLS)
def test_gradients_are_pots(call):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        expected = gradients(call, theirs)
    got = gradients(call, ours)
    assert got.keys() == expected.keys()
    for name, gradient in expected.items():
        np.testing.assert_allclose(got[name], gradient, rtol=1e-3, atol=1e-4, err_msg=name)


def test_the_weights_gradients_of_the_envelope_sum_to_zero():
    got = gradients('ot.solve(M, a, b, reg=0.3, grad="envelope").value', ours)
    assert abs(got["a"].sum()) < 1e-12 and abs(got["b"].sum()) < 1e-12


@pytest.mark.parametrize(
    "call",
    [
        "ot.emd2_lazy(x, y, a / a.sum(), b / b.sum(), 'euclidean')[0]",
        "ot.solve_sample(x, y, a / a.sum(), b / b.sum(), reg=0.5, lazy=True, tol=0).value",
        "ot.emd2(a / a.sum(), B / B.sum(0), M)[1]",
        "ot.barycenter(B / B.sum(0), skew, 0.5, shares / shares.sum(), stopThr=0)",
        "ot.solve(M, a / a.sum(), b / b.sum(), reg=0.3, grad='envelope').value",
        "ot.solve(M, a, b, reg=0.3, unbalanced=1.0, tol=0).value",
        "ot.solve(M, a, b, reg=0.3, unbalanced=0.3, unbalanced_type='TV', tol=0).plan",
        "ot.solve(M, a, b, reg=0.3, unbalanced=3.0, unbalanced_type='L2', tol=0).plan",
        "ot.solve(M, a, b, unbalanced=0.3, unbalanced_type='TV', tol=0).value",
        "ot.solve(M, a, b, unbalanced=0.3, unbalanced_type='TV', tol=0).plan",
        "ot.solve(M, a / a.sum(), b / b.sum(), reg=20.0, reg_type='L2', tol=0).value",
    ],
)
def test_gradients_that_pot_lacks_match_finite_differences(call):
    rng, step = np.random.default_rng(1), 1e-5
    arrays = inputs("torch", gradients=True)
    moves = {name: torch.tensor(rng.normal(size=it.shape) / 10) for name, it in arrays.items()}
    result = evaluate(call, ours, arrays)
    mix = torch.tensor(rng.normal(size=result.shape))
    (result * mix).sum().backward()
    slope = sum((it.grad * moves[k]).sum() for k, it in arrays.items() if it.grad is not None)
    ahead, behind = (
        evaluate(call, ours, {k: it.detach() + t * moves[k] for k, it in arrays.items()})
        for t in (step, -step)
    )
    assert slope.item() == pytest.approx(((ahead - behind) * mix).sum().item() / step / 2, rel=1e-3)


def test_zero_weights_and_forbidden_pairs_have_finite_gradients():
    a = torch.tensor([0.5, 0.0, 0.5], dtype=torch.float64, requires_grad=True)
    M = torch.tensor([[0, 1, np.inf], [1, 0, 1], [4, 1, 0.0]], dtype=a.dtype, requires_grad=True)
    b = torch.tensor([0.25, 0.25, 0.5], dtype=a.dtype)
    value = ours.sinkhorn2(a, b, M, 0.5, stopThr=0)
    value.backward()
    assert M.grad.isfinite().all() and M.grad[0, 2] == 0
    move = torch.tensor([0, 1e-7, -1e-7], dtype=a.dtype)
    change = ours.sinkhorn2(a.detach() + move, b, M.detach(), 0.5, stopThr=0) - value.item()
    assert (a.grad @ move).item() == pytest.approx(change.item(), rel=1e-3)


def test_a_distance_of_zero_has_a_finite_gradient():
    x = inputs("torch", gradients=True)["x"]
    ours.dist(x, metric="euclidean").sum().backward()
    assert x.grad.isfinite().all() and x.grad.any()


def test_nothing_is_recorded_where_no_gradient_is_wanted():
    arrays = inputs("torch", gradients=True)
    assert not evaluate(
        'ot.solve(M, a, b, reg=1.0, grad="detach").value', ours, arrays
    ).requires_grad
    assert not evaluate(
        'ot.solve(M, a, b, reg=1.0, grad="envelope").plan', ours, arrays
    ).requires_grad
    with torch.no_grad():
        assert not evaluate("ot.sinkhorn(a, b, M, 1.0)", ours, arrays).requires_grad
