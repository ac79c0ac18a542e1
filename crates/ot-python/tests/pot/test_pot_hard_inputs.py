"""Inputs on which POT is wrong or silent, and the forms of input that real callers pass."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import torch
from numpy.testing import assert_allclose
from pot_calls import problem

import otsolve
import otsolve.pot as ot

pytestmark = pytest.mark.filterwarnings("error")

SMALL = np.array([[4.0, 1, 3], [2, 0, 5], [3, 2, 2]])
HALVES = np.array([0.5, 0.5])
a, b, M, C1, C2 = (problem()[name] for name in ("a", "b", "M", "C1", "C2"))


@pytest.mark.parametrize("huge", [1e9, 1e18, 1e30])
def test_a_few_huge_costs_do_not_hide_the_rest(huge):
    cost = np.pad(SMALL, (0, 1), constant_values=huge)
    cost[3, 3] = 1
    assert ot.emd2(ot.unif(4), ot.unif(4), cost) == pytest.approx(1.5)


def test_negative_and_tiny_costs():
    assert ot.emd2([], [], SMALL - 10) == pytest.approx(-25 / 3)
    assert ot.emd2([], [], SMALL * 1e-16) * 1e16 == pytest.approx(5 / 3)


def test_an_infinite_cost_forbids_its_pair():
    cost, source = np.array([[1, np.inf], [2, 3]]), np.array([0.25, 0.75])
    assert_allclose(ot.emd(source, HALVES, cost), [[0.25, 0], [0.25, 0.5]])
    assert ot.emd2(source, HALVES, cost) == pytest.approx(2.25)
    assert ot.sinkhorn2(source, HALVES, cost, 1.0) == pytest.approx(2.25)
    with pytest.warns(UserWarning, match="infeasible"):
        value, log = ot.emd2(source[::-1], HALVES, cost, log=True)
    assert (value, log["result_code"]) == (np.inf, 0)


def test_bad_numbers_are_named():
    with pytest.raises(ValueError, match=r"\(1, 0\)"):
        ot.emd2(HALVES, HALVES, np.array([[0, 1], [np.nan, 2]]))
    with pytest.raises(ValueError, match=r"-0\.5"):
        ot.emd(np.array([1.5, -0.5]), HALVES, np.eye(2))
    with pytest.raises(AssertionError, match="1 and 2"):
        ot.emd2(a, 2 * b, M)
    with pytest.raises(AssertionError, match="transposed"):
        ot.emd2(a, b, M.T)
    with pytest.raises(ValueError, match="mixed"):
        ot.emd2(a, b, torch.tensor(M))


def test_a_stopped_solve_warns_at_the_callers_line_and_is_never_below_the_optimum():
    rng = np.random.default_rng(0)
    cost, source = rng.uniform(size=(80, 80)), rng.dirichlet(np.ones(80))
    with pytest.warns(UserWarning, match="numItermax") as caught:
        plan, log = ot.emd(source, [], cost, numItermax=1.0, log=True)
    assert caught[0].filename == __file__
    assert log["result_code"] == 3 and log["cost"] >= ot.emd2(source, [], cost)
    assert_allclose(plan.sum(1), source)


def test_zero_weights_give_empty_rows():
    source, target = np.array([0.5, 0, 0.5]), np.array([0, 0.5, 0.5])
    plan, log = ot.sinkhorn(source, target, ot.utils.dist0(3), 0.5, log=True)
    assert not plan[1].any() and not plan[:, 0].any()
    assert plan[0, 1] == pytest.approx(0.491006895)
    assert_allclose(log["u"][:, None] * np.exp(-2 * ot.utils.dist0(3)) * log["v"], plan)


def test_a_kernel_that_underflows():
    cost = 1001 - np.eye(2)
    assert ot.sinkhorn([], [], cost, 1.0)[0, 0] == pytest.approx(0.365529289)
    assert ot.sinkhorn2([], [], cost, 1.0) == pytest.approx(1000.268941)


@pytest.mark.parametrize("method", ["sinkhorn", "sinkhorn_stabilized"])
def test_the_method_does_not_change_an_unbalanced_plan(method):
    plan = ot.sinkhorn_unbalanced([0.2, 0.8], [0.6, 0.4], 2 - 2 * np.eye(2), 0.02, 10, method)
    assert_allclose(plan, [[0.22526784, 0], [0.30676080, 0.43256559]], atol=1e-6)


def test_the_unbalanced_value_is_the_objective():
    expected = otsolve.solve(cost=M, a=a, b=b, reg=0.3, unbalanced=1.0).objective
    assert ot.solve(M, a, b, reg=0.3, unbalanced=1.0).value == pytest.approx(expected)
    assert ot.sinkhorn_unbalanced2(a, b, M, 0.3, 1.0, returnCost="total") == pytest.approx(expected)


def test_gromov_wasserstein_is_the_sum_at_its_plan():
    first, second = (ot.dist(np.c_[[0.0, 10, last]], metric="euclidean") for last in (30, 40))
    assert ot.gromov_wasserstein2(first, second) == pytest.approx(400 / 9)
    swap = 1 - np.eye(2)
    assert ot.gromov_wasserstein2(swap + 1e8, 2 * swap + 1e8) == pytest.approx(0.5)


def test_arguments_that_pot_drops_take_effect():
    fused = ot.gromov.entropic_fused_gromov_wasserstein(M, C1, C2, a, b, epsilon=0.5)
    assert_allclose(ot.solve_gromov(C1, C2, M, a, b, reg=0.5).plan, fused, atol=1e-4)
    c = problem()["c"]
    assert_allclose(ot.solve(M, a, b, 0.3, c).plan, ot.sinkhorn(a, b, M - 0.3 * np.log(c), 0.3))
    assert ot.dist([[0.0, 0]], [[1.0, 2]], w=[3, 1]) == pytest.approx(7)


def test_a_batch_with_no_reg_is_exact():
    stack = problem()["stack"]
    assert_allclose(ot.solve_batch(stack).value, [ot.emd2([], [], cost) for cost in stack])


def test_no_reg_and_unequal_masses_are_solved_with_a_warning():
    with pytest.warns(UserWarning, match="reg is 0"):
        assert_allclose(ot.sinkhorn(a, b, M, 0), ot.emd(a, b, M))
    with pytest.warns(UserWarning, match="1 and 2"):
        assert_allclose(ot.sinkhorn(a, 2 * b, M, 1.0), ot.sinkhorn(a, b, M, 1.0))


def test_integers_lose_nothing():
    cost = np.array([[3, 1], [2, 5]])
    assert_allclose(ot.emd([], [], cost), [[0, 0.5], [0.5, 0]])
    counts = ot.emd(np.array([1, 3]), np.array([2, 2]), cost)
    assert counts.dtype == np.int64 and counts.tolist() == [[0, 1], [2, 1]]


def test_single_precision_masses_that_differ_by_rounding():
    cost = np.abs(np.subtract.outer(np.arange(10) / 9, np.arange(4) / 3))
    assert ot.emd2(np.full(10, 0.1, np.float32), ot.unif(4), cost) == pytest.approx(7 / 90)


def test_a_single_precision_cost_with_double_weights_gives_double_results():
    single = M.astype(np.float32)
    for plan in ot.emd(a, b, single), ot.sinkhorn(a, b, single, 0.5):
        assert plan.dtype == np.float64
        assert_allclose(plan.sum(0), b, atol=1e-9)


@pytest.mark.parametrize(
    "form", [np.asfortranarray, np.ndarray.tolist, pd.DataFrame, scipy.sparse.csr_array]
)
def test_any_layout_of_the_cost(form):
    source, target = np.array([0.4, 9, 0.6])[::2], np.array([0.2, 0.3, 0.5])
    assert ot.emd2(source, target, form(np.array([[1.0, 7, 3], [6, 2, 4]]))) == pytest.approx(2.6)


def test_the_raw_solver_reports_by_its_code():
    plan, cost, u, v, code = ot.lp.emd_c(a, b, M, 100000, 1)
    assert ot.lp.check_result(code) is None
    assert cost == pytest.approx((plan * M).sum()) and cost == pytest.approx(a @ u + b @ v)
    with pytest.warns(UserWarning, match="infeasible"):
        ot.lp.check_result(ot.lp.emd_c(a, 2 * b, M, 100000, 1)[-1])


@pytest.mark.parametrize(
    ("method", "keys"),
    [("sinkhorn_log", ("log_u", "log_v")), ("sinkhorn_stabilized", ("alpha", "beta"))],
)
def test_a_log_restarts_the_solve_where_it_ended(method, keys):
    plan, log = ot.sinkhorn(a, b, M, 0.05, method, log=True)
    again = ot.sinkhorn(a, b, M, 0.05, method, numItermax=2, warmstart=[log[key] for key in keys])
    assert_allclose(again, plan, atol=1e-8)


def test_an_entropy_of_ones_own_is_never_evaluated_at_zero():
    entropy = (lambda plan: (plan * np.log(plan)).sum(), lambda plan: np.log(plan) + 1)
    assert_allclose(ot.optim.cg(a, b, M, 3.0, *entropy), ot.sinkhorn(a, b, M, 3.0), atol=1e-3)


def test_a_result_has_its_marginals_however_the_plan_is_held():
    x, y = problem()["x"], problem()["y"]
    for options in {}, {"lazy": True}, {"lazy": True, "reg": 1.0, "batch_size": 3}:
        result = ot.solve_sample(x, y, a, b, **options)
        assert_allclose(np.concatenate(result.marginals), np.r_[a, b], atol=1e-8)
        assert result.potential_a.shape == a.shape and result.potential_b.shape == b.shape
