"""Results are POT's: their values, their types and precision, and the keys of their logs."""

import warnings

import numpy as np
import ot as theirs
import pytest
from pot_calls import evaluate, inputs, numbers

import otsolve.pot as ours

#: Each call gives arrays that the problem fixes, whatever solves it.
CALLS = """
ot.emd(a, b, M)
ot.emd([], [], M[:5])
ot.emd(3 * a, 3 * b, M)
ot.emd(a, 2 * b, M, check_marginals=False)
ot.emd2(a, b, M)
ot.emd2(a, B, M, numItermax=1e7)
[ot.emd(a, b, M, log=True)[1][key] for key in ("u", "v", "cost", "result_code")]
ot.emd2(a, b, M, return_matrix=True)[1]["G"]
[ot.emd2_lazy(x, y, a, b, metric=it)[0] for it in ("sqeuclidean", "euclidean", "cityblock")]
ot.emd2_lazy(x, y, a, b)[1]["G"]
ot.sinkhorn(a, b, M, 0.3)
ot.sinkhorn(3 * a, 3 * b, M, 0.3)
ot.sinkhorn(a, b, M, -0.5)
ot.sinkhorn(a, B, M, 0.3)
ot.sinkhorn2(a, b, M, 0.3)
ot.sinkhorn2(a, b, M, -0.5)
ot.sinkhorn2(a, B, M, 0.3, method="sinkhorn_log")
ot.bregman.sinkhorn_stabilized(a, b, M, 0.3)
ot.bregman.greenkhorn(a, b, M, 0.3)
ot.bregman.empirical_sinkhorn(x, y, 0.5, a, b, metric="cityblock")
ot.bregman.empirical_sinkhorn2(x, y, 0.5, a, b, isLazy=True)
ot.bregman.empirical_sinkhorn(x, y, 0.5, a, b, isLazy=True, log=True)[2]["lazy_plan"][1:4]
ot.bregman.empirical_sinkhorn_divergence(x, y, 1.0, a, b)
ot.emd_1d(x[:, 0], y[:, 0], a, b)
ot.emd_1d(x[:, 0], y[:, 0], a, b, dense=False)
[ot.emd_1d(x[:, 0], y[:, 0], a, b, log=True)[1][key] for key in ("perms_x_a", "perms_x_b")]
ot.emd2_1d(x[:, :1], y[:, :1], a, b, metric="minkowski", p=2.5)
ot.wasserstein_1d(x[:, 0], y[:, 0])
ot.wasserstein_1d(x, y, a, b, p=3)
ot.wasserstein_1d(M.T[:, :3], C2[:, :3], B, B, p=2)
ot.wasserstein_1d(x, y, a, b, return_plans=True)[1]
ot.sliced_wasserstein_distance(x, y, a, b, seed=4)
ot.sliced_wasserstein_distance(x, y, p=1, projections=lines, log=True)[1]["projected_emds"]
ot.max_sliced_wasserstein_distance(x, y, a, b, p=3, seed=4, scaler=lambda it: 2 * it)
ot.sinkhorn_unbalanced(a, 2 * b, M, 0.3, 1.0)
ot.sinkhorn_unbalanced(a, b, M, 0.3, (inf, 0.5), c=c)
ot.sinkhorn_unbalanced(a, b, M, 0.3, 0.0)
ot.sinkhorn_unbalanced(a, b, M, 0.3, (1.0, 0.0))
ot.sinkhorn_unbalanced(a, b, M, 0.3, inf, stopThr=1e-9)
[ot.sinkhorn_unbalanced(a, b, M, 0.3, 1.0, log=True)[1][key] for key in ("logu", "logv", "cost")]
ot.sinkhorn_unbalanced2(a, b, M, 0.3, 1.0, reg_type="entropy")
ot.sinkhorn_unbalanced2(a, B, M, 0.3, 1.0)
ot.unbalanced.sinkhorn_knopp_unbalanced(a, b, M, 0.3, [2.0, 0.5])
ot.unbalanced.mm_unbalanced(a, b, M, 1.0, numItermax=20000)
ot.unbalanced.mm_unbalanced(a, b, M, 5.0, div="l2", numItermax=20000)
ot.unbalanced.mm_unbalanced(a, b, M, 5.0, reg=3.0, div="l2", numItermax=20000)
ot.unbalanced.mm_unbalanced2(a, b, M, 1.0, c=c, reg=0.3, returnCost="total")
ot.partial.partial_wasserstein(a, b, M, m=0.6)
ot.partial.partial_wasserstein2(a, 2 * b, M, m=0.9)
ot.partial.entropic_partial_wasserstein(a, b, M, 0.5, m=0.7)
ot.partial.entropic_partial_wasserstein(a, b, M, 0.5)
ot.gromov_wasserstein(C1, C2, a, b)
ot.gromov_wasserstein2(C1, C2, a, b, G0=ot.emd(a, b, M))
ot.gromov_wasserstein2(C1, skew, a, b)
ot.gromov_wasserstein2(C1 + 1, C2 + 1, a, b, "kl_loss")
[ot.gromov_wasserstein(C1, C2, a, b, log=True)[1][key] for key in ("u", "v", "gw_dist")]
ot.fused_gromov_wasserstein(M, C1, C2, a, b, alpha=0.3)
[ot.fused_gromov_wasserstein2(M, C1, C2, a, b, alpha=it) for it in (0.0, 0.3, 1.0)]
ot.gromov.entropic_gromov_wasserstein(C1, C2, a, b, epsilon=1.0)
ot.gromov.entropic_gromov_wasserstein2(C1, C2, a, b, epsilon=0.5)
ot.gromov.entropic_fused_gromov_wasserstein2(M, C1, C2, a, b, epsilon=0.5, alpha=0.3)
ot.gromov.fused_unbalanced_gromov_wasserstein(C1, C2, a, b, 3.0, 0.5, alpha=0.7, M=M)
ot.gromov.fused_unbalanced_gromov_wasserstein2(C1, C2, a, b, (3.0, 5.0), 0.5, alpha=0.7, M=M)
ot.gromov.fused_unbalanced_gromov_wasserstein(C1, C2, a, b, 200.0, 500.0, "l2", alpha=0.7, M=M)
ot.gromov.fused_unbalanced_gromov_wasserstein2(C1, C2, a, b, 200.0, 500.0, "l2")
ot.optim.cg(a, b, M, 0.2, squares.f, squares.df)
ot.barycenter(B, C2, 0.5, stopThr=1e-9)
ot.barycenter(2 * B, skew, 0.5, shares, method="sinkhorn_log", stopThr=1e-9)
ot.bregman.convolutional_barycenter2d(images, 0.05, stopThr=1e-9)
ot.bregman.convolutional_barycenter2d(strips, 0.05, stopThr=1e-9)
ot.lp.free_support_barycenter([x, y], [a, b], y + 1, b)
[ot.dist(x, y, it) for it in ("sqeuclidean", "euclidean", "cityblock", "cosine", "correlation")]
ot.dist(x, metric="minkowski", p=3, w=shares[:2])
ot.unif(4, type_as=M)
[ot.utils.cost_normalization(M[:6] + 0, it) for it in (None, "max", "median", "log", "loglog")]
ot.solve(M, a, b)
ot.solve(M, a, b, reg=0.3)
ot.solve(M, 2 * a, 2 * b, reg=0.3, reg_type="entropy")
ot.solve(M, a, b, reg=20.0, reg_type="L2", tol=1e-14)
ot.solve(M, a, b, reg=0.2, reg_type=(squares.f, squares.df))
ot.solve(M, a, b, unbalanced=1.0, max_iter=20000)
ot.solve(M, a, b, reg=0.3, unbalanced=1.0).plan
ot.solve(M, a, b, reg=0.3, unbalanced=5.0, unbalanced_type="L2", tol=1e-14).plan
ot.solve(M, a, b, reg=20.0, reg_type="L2", unbalanced=5.0, unbalanced_type="L2")
ot.solve_sample(x, y, a, b, metric="euclidean")
ot.solve_sample(x, y, a, b, lazy=True).sparse_plan
ot.solve_sample(x, y, a, b, reg=0.5, lazy=True).marginal_b
ot.solve_sample(x, y, a, b, reg=1.0, debias=True)
ot.solve_sample(x, y, a, b, debias="split").value
[ot.solve_sample(x, y, a, b, method=it, random_state=1).value for it in ("1d", "sliced")]
ot.solve_sample(x, y, a, b, method="gaussian").value.sum()
ot.solve_batch(stack, 0.2, tol=1e-9)
ot.solve_batch(stack, 0.2, reg_type="kl", tol=1e-9).value
ot.solve_gromov(C1, C2, a=a, b=b)
ot.solve_gromov(C1, C2, M, a, b, alpha=0.3)
ot.solve_gromov(C1, C2, M, a, b, reg=0.1)
ot.solve_gromov(C1, C2, M, a, b, alpha=0.1, unbalanced_type="semirelaxed")
ot.solve_gromov(C1, C2, M, a, b, alpha=0.1, unbalanced_type="partial", unbalanced=0.6)
ot.solve_gromov(C1, C2, None, a, b, reg=0.5, unbalanced_type="partial", unbalanced=0.6)
ot.solve_gromov(C1, C2, M, a, b, alpha=0.4, reg=0.5, unbalanced=3.0).plan
ot.solve_gromov(C1, C2, M, a, b, alpha=0.4, reg=0.5, unbalanced=3.0).value
ot.solve_gromov(C1, C2, M, a, b, alpha=0.4, reg=0.5, unbalanced=300.0, unbalanced_type="L2").plan
""".split("\n")[1:-1]

LOGGED = """
ot.emd(a, b, M, log=True)
ot.emd2(a, b, M, log=True, return_matrix=True)
ot.emd2_lazy(x, y)
ot.emd_1d(x[:, 0], y[:, 0], log=True)
ot.emd2_1d(x[:, 0], y[:, 0], log=True)
ot.sinkhorn(a, b, M, 1.0, log=True)
ot.sinkhorn2(a, B, M, 1.0, log=True)
ot.bregman.sinkhorn_log(a, b, M, 1.0, log=True)
ot.bregman.sinkhorn_stabilized(a, b, M, 1.0, log=True)
ot.bregman.sinkhorn_epsilon_scaling(a, b, M, 1.0, log=True)
ot.bregman.greenkhorn(a, b, M, 1.0, log=True)
ot.bregman.empirical_sinkhorn2(x, y, 1.0, isLazy=True, log=True)
ot.bregman.empirical_sinkhorn_divergence(x, y, 1.0, log=True)
ot.sliced_wasserstein_distance(x, y, log=True)
ot.sinkhorn_unbalanced(a, b, M, 1.0, 1.0, log=True)
ot.sinkhorn_unbalanced2(a, B, M, 1.0, 1.0, log=True)
ot.unbalanced.mm_unbalanced(a, b, M, 1.0, log=True)
ot.partial.partial_wasserstein2(a, b, M, 0.5, log=True)
ot.partial.entropic_partial_wasserstein(a, b, M, 1.0, 0.5, log=True)
ot.gromov_wasserstein(C1, C2, log=True)
ot.gromov_wasserstein2(C1, C2, log=True)
ot.fused_gromov_wasserstein(M, C1, C2, log=True)
ot.fused_gromov_wasserstein2(M, C1, C2, log=True)
ot.gromov.entropic_gromov_wasserstein2(C1, C2, epsilon=1.0, log=True)
ot.gromov.entropic_fused_gromov_wasserstein2(M, C1, C2, epsilon=1.0, log=True)
ot.gromov.fused_unbalanced_gromov_wasserstein(C1, C2, log=True)
ot.optim.cg(a, b, M, 0.2, squares.f, squares.df, log=True)
ot.barycenter(B, C2, 1.0, log=True)
ot.barycenter(B, C2, 1.0, method="sinkhorn_stabilized", log=True)
ot.bregman.convolutional_barycenter2d(images, 0.1, log=True)
ot.lp.free_support_barycenter([x, y], [a, b], y, log=True)
""".split("\n")[1:-1]

REFUSED = """
ot.emd(b, a, M)
ot.emd(a, 2 * b, M)
ot.emd2(a, 2 * b, M)
ot.emd(a, b, M, numThreads=0)
ot.emd2_lazy(x, y, metric="cosine")
ot.emd2_lazy(x, y[:, :1])
ot.emd_1d(x, y)
ot.emd_1d(x[:, 0], y[:, 0], metric="cosine")
ot.wasserstein_1d(x, y, p=0.5)
ot.sliced_wasserstein_distance(x, y[:, :1])
ot.sinkhorn(b, a, M, 1.0)
ot.sinkhorn(a, b, M, 1.0, method="other")
ot.sinkhorn2(a, b, M, 1.0, method="greenkhorn")
ot.sinkhorn_unbalanced(a, b, M, 1.0, (1, 2, 3))
ot.sinkhorn_unbalanced2(a, b, M, 1.0, 1.0, returnCost="other")
ot.unbalanced.mm_unbalanced(a, b, M, 1.0, div="other")
ot.partial.partial_wasserstein(a, b, M, m=2)
ot.partial.entropic_partial_wasserstein(a, b, M, 1.0, m=-1)
ot.gromov_wasserstein(C1, C2, loss_fun="other")
ot.gromov_wasserstein(C1, C2, G0=M)
ot.gromov_wasserstein(C1, C2, a, 2 * b)
ot.barycenter(B, C2, 1.0, weights=[1.0])
ot.utils.cost_normalization(M, "other")
ot.solve(M, reg=1.0, reg_type="other")
ot.solve(M, method="other")
ot.solve_sample(x, y, lazy=True, unbalanced=1.0)
ot.solve_batch(stack, method="sinkhorn")
ot.solve_gromov(C1, C2, loss="other")
""".split("\n")[1:-1]


def leaves(result):
    if type(result).__name__ == "OTResult":
        return [result.value, result.value_linear, result.plan]
    if isinstance(result, list | tuple):
        return [leaf for item in result for leaf in leaves(item)]
    return [result]


def both(call, *how):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        expected = evaluate(call, theirs, inputs(*how))
    return evaluate(call, ours, inputs(*how)), expected


pytestmark = pytest.mark.filterwarnings("ignore:with several histograms")


@pytest.mark.parametrize("library", ["numpy", "torch"])
@pytest.mark.parametrize("call", CALLS)
def test_values_and_types_are_pots(call, library):
    for got, expected in zip(*map(leaves, both(call, library)), strict=True):
        assert type(got) is type(expected)
        if expected is not None:
            got, expected = numbers(got), numbers(expected)
            assert (got.shape, got.dtype) == (expected.shape, expected.dtype)
            np.testing.assert_allclose(got, expected, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("library", ["numpy", "torch"])
@pytest.mark.parametrize("call", CALLS)
def test_single_precision_stays_single(call, library):
    single, double = (evaluate(call, ours, inputs(library, it)) for it in ("float32", "float64"))
    for got, expected in zip(leaves(single), leaves(double), strict=True):
        if hasattr(expected, "dtype") and numbers(expected).dtype == np.float64:
            assert numbers(got).dtype == np.float32
            # torch draws other directions in single precision.
            if "seed" not in call and "random_state" not in call:
                np.testing.assert_allclose(numbers(got), numbers(expected), rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("call", LOGGED)
def test_logs_have_pots_keys_and_shapes(call):
    got, expected = (result[-1] for result in both(call, "numpy"))
    assert got.keys() == expected.keys()
    for key, item in expected.items():
        if isinstance(item, np.ndarray):
            assert got[key].shape == item.shape, key
        elif isinstance(item, list):
            assert isinstance(got[key], list) and got[key], key


@pytest.mark.parametrize("call", REFUSED)
def test_exceptions_are_pots(call):
    with pytest.raises(Exception) as expected:  # noqa: B017
        evaluate(call, theirs, inputs("numpy"))
    with pytest.raises(expected.type):
        evaluate(call, ours, inputs("numpy"))
