"""Whatever holds numbers is taken, and anything else is refused by name."""

import contextlib
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import torch
from oracles import clouds, optimum, squared
from pytest import approx

import otsolve
from otsolve import align, barycenter, divergence, pairwise, sliced, solve, solve_batch

X, Y, A, B = clouds()
C = squared(X, Y)
WHOLE = np.arange(12).reshape(4, 3) ** 2 % 7


def misaligned(array):
    return np.frombuffer(b"\0" + array.astype(float).tobytes(), offset=1).reshape(array.shape)


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        pd.DataFrame,
        torch.tensor,
        misaligned,
        np.ma.array,
        lambda it: np.asfortranarray(it, float),
        lambda it: np.repeat(it * 1.0, 2, 1)[:, ::2],
        lambda it: (it[::-1] * 1.0)[::-1],
        lambda it: it.astype(">f8"),
        lambda it: it.astype(np.uint8),
        lambda it: it.astype(np.float16),
        lambda it: it.astype(np.longdouble),
        lambda it: it.astype(object),
        lambda it: pd.DataFrame(it).convert_dtypes(),
        lambda it: torch.tensor(it * 1.0, requires_grad=True),
        lambda it: torch.tensor(it, dtype=torch.bfloat16),
    ],
)
def test_any_array_of_numbers_will_do(convert):
    a, b = pd.Series([1, 2, 0, 3]), (2, 2, 2)
    assert solve(cost=convert(WHOLE), a=a, b=b).cost == approx(optimum(WHOLE, a, b))
    assert solve(convert(WHOLE), WHOLE + 1).cost == approx(3)


def test_a_row_major_cost_is_borrowed():
    cost = np.random.default_rng(0).random((300, 300))
    peaks = []
    for given in (cost, cost.T):
        tracemalloc.start()
        solve(cost=given)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[0] < cost.nbytes / 10 and cost.nbytes <= peaks[1]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_results_have_the_precision_of_the_points(dtype):
    x, y = X.astype(dtype), Y.astype(dtype)
    solution, exact = solve(x, y, A, B, reg=1, gradients=True), solve(cost=C.astype(dtype))
    arrays = [
        *(solution.plan.dense(), exact.plan.dense(), exact.plan.sparse(), *solution.potentials),
        *(solution.plan.map(y), solution.plan.top_k(1)[1], solution.gradients.x),
        *(otsolve.cost_matrix(x), align(x, y).plan.dense(), sliced(x, y).costs),
        *(pairwise([x, y]).objectives, barycenter(clouds=[x, y], size=2).support),
        *(solve(X, Y, dtype=dtype).plan, otsolve.gaussian(x, y).map(x)),
    ]
    assert [array.dtype for array in arrays] == [dtype] * len(arrays)
    assert solve(x, Y).plan.dtype == np.float64


def spoilt(array, value):
    array = array.copy()
    array.flat[3] = value
    return array


REFUSALS = [
    (lambda: solve(), "give the points x and y"),
    (lambda: solve(C), "as cost="),
    (lambda: solve(X, Y, cost=C), "cost does not go with x"),
    (lambda: solve(cost=C, metric="cosine"), "cost does not go with metric"),
    (lambda: solve(cost=C[None]), r"cost must be a matrix, but has the shape \[1, 7, 9\]"),
    (lambda: solve(X[None], Y[None]), "x must be a matrix with a point per row"),
    (lambda: solve(X, Y.T), "source points have 2 coordinates and target points 9"),
    (lambda: solve(X[:0], Y), "the source is empty"),
    (lambda: solve(X, spoilt(Y, np.nan)), "target point 1 has NaN"),
    (lambda: solve(cost=spoilt(C, -np.inf)), r"cost entry \(0, 3\) is -inf"),
    (lambda: solve(X, Y, spoilt(A, -1)), "source weight 3 is -1"),
    (lambda: solve(X, Y, B, A), "swap the weights"),
    (lambda: solve(X, Y, 2 * A, B), "the masses differ.*normalize=True"),
    (lambda: solve(X, Y, 0 * A), "sum to 0"),
    (lambda: solve(X + 1j, Y), "x is not an array of real numbers.*complex"),
    (lambda: solve([[1, 2], [3]], Y), "x is not an array of real numbers"),
    (lambda: solve(X, pd.DataFrame({"name": ["p"], "size": [1]})), "y is not an array"),
    (lambda: solve(np.ma.masked_less(X, 0), Y), "x has masked entries"),
    (lambda: solve(torch.empty(3, 2, device="meta"), Y), "x is on the device meta"),
    (lambda: solve(grids=(C, C.T)), "the grids differ in shape"),
    (lambda: solve(grids=(C, C, C)), "must be a pair"),
    (lambda: solve(X, Y, reg=-1), "is -1.0, but must be positive"),
    (lambda: solve(X, Y, reg=0), "for exact transport, leave out reg"),
    (lambda: solve(X, Y, reg="small"), "reg is 'small', but must be a number"),
    (lambda: solve(X, Y, metric="l2"), "metric is 'l2', but must be one of 'sqeuclidean'"),
    (lambda: solve(X, Y, solver="sinkhorn"), "solver sinkhorn does not solve exact.*simplex"),
    (lambda: solve(X, Y, penalty="tv"), "penalty needs unbalanced"),
    (lambda: solve(X, Y, partial=0.5, unbalanced=1), "partial does not go with unbalanced"),
    (lambda: solve(X, Y, partial=True), "partial is True, but must be a mass"),
    (lambda: solve(X, Y, max_iter=-1), "max_iter is -1"),
    (lambda: solve(X, Y, threads=0), "threads is 0"),
    (lambda: solve(X, Y, time_limit=np.nan), "time_limit is nan"),
    (lambda: solve(X, Y, device="tpu"), "device is 'tpu'"),
    (lambda: solve(X, Y, dtype=int), "must be float32 or float64"),
    (lambda: solve(X, Y, warm_start=solve(Y, X)), "the warm start is 9 × 7"),
    (lambda: solve(X, Y).plan @ X, "the plan has 9 targets"),
    (lambda: solve(X, Y).plan.top_k(-1), "k is -1"),
    (lambda: solve(X, Y).plan.map(Y, X), "only an entropic plan"),
    (lambda: solve(X, Y, reg=1).plan.map(X, X), "the plan has 9 targets"),
    (lambda: solve_batch(X, Y), "no argument has a leading axis"),
    (lambda: solve_batch([X] * 2, [Y] * 3), "the leading axes differ"),
    (lambda: solve_batch([(X, Y), (X, Y, B)]), "problem 1: the cost is 7 × 9"),
    (lambda: solve_batch([{"cost": C}, {}]), "problem 1: give the points"),
    (lambda: solve_batch([{"cost": C, "time_limit": 1}]), "problem 0 has its own time_limit"),
    (lambda: divergence(X, Y, reg=None), "reg is missing"),
    (lambda: align(X, Y, input="matrices"), "x: the matrix is 7 × 2"),
    (lambda: align(X, Y, input="edges"), "x: edge 0 joins"),
    (lambda: align(Y, X, knn=7), "y: knn=7 needs more than its 7 points"),
    (lambda: align(X, Y, alpha=0.1), "alpha needs cost"),
    (lambda: align(X, Y, cost=C.T), "transpose the cost"),
    (lambda: otsolve.minimize(np.sum, A, B), "the loss must return a pair"),
    (lambda: otsolve.minimize(lambda plan: (0, plan.T), A, B), r"has the shape \(9, 7\)"),
    (lambda: otsolve.minimize(lambda plan: (np.nan, plan), A, B), "must be finite"),
    (lambda: sliced(X, Y, directions=np.eye(3)), "the directions 3"),
    (lambda: barycenter([A, B]), "the histograms differ in shape"),
    (lambda: barycenter(clouds=[X, Y]), "needs size"),
    (lambda: barycenter(clouds=[X, spoilt(Y, np.inf)], size=2), r"clouds\[1\]"),
    (lambda: pairwise([]), "clouds is empty"),
    (lambda: pairwise([X, Y], reg=-1), "must be positive"),
    (lambda: pairwise(histograms=[A]), "histograms needs cost"),
    (lambda: otsolve.color_transfer(C, C), "must be RGB or RGBA"),
    (lambda: otsolve.color_transfer(WHOLE, WHOLE), "use uint8"),
    (lambda: otsolve.gaussian(X, Y).map(A), "have 2 coordinates"),
]


@pytest.mark.parametrize("call, message", REFUSALS, ids=[it[1] for it in REFUSALS])
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_other_failures_have_their_own_exceptions():
    with pytest.raises(TypeError, match="'numItermax'"):
        solve(X, Y, numItermax=5)
    with pytest.raises(otsolve.InfeasibleError, match="infeasible"):
        solve(cost=scipy.sparse.coo_array([[0, 0], [1, 1]]))
    with pytest.raises(RuntimeError, match="CUDA|GPU"):
        solve(X, Y, device="cuda:1000")
    with pytest.raises(MemoryError, match="raise memory_limit"):
        align(X, Y, memory_limit="0.1K")
    with pytest.raises(MemoryError, match="200000000000000 bytes"):
        otsolve.cost_matrix(np.zeros(5_000_000))


ODD = [
    *(-1, 0, 1e-320, 1e308, 2**70, np.nan, np.inf, True, "", b"1", object(), {}, [], [[]], [None]),
    *((1, 2), (np.inf, 0), np.zeros((0, 2)), np.zeros((7, 9)), np.ones((1,) * 33), np.float32(2)),
    *(np.full((7, 2), 1e300), np.full(7, 1e-310), np.full((7, 9), np.inf), np.ones((2, 0, 3))),
]
KINDS = "a b reg unbalanced partial rank normalize gradients"
SETTINGS = "tol max_iter time_limit memory_limit threads seed dtype device progress"
CALLS = [
    (solve, {"x": X, "y": Y}, f"{KINDS} {SETTINGS} metric power period approximate warm_start"),
    (solve, {"cost": C, "reg": 1, "unbalanced": 1}, "a penalty regularizer solver warm_start"),
    (solve, {"grids": (C, C), "reg": 1}, "power partial"),
    (align, {"x": X, "y": Y, "cost": C}, f"{KINDS} alpha knn exponent input warm_start"),
    (align, {"x": WHOLE[:, :2], "y": WHOLE[:, 1:], "input": "edges"}, "loss"),
    (otsolve.minimize, {"loss": lambda plan: (0, plan * 0), "a": A, "b": B}, "convex"),
    (divergence, {"x": X, "y": Y, "reg": 1, "gradients": True}, "a"),
    (sliced, {"x": X, "y": Y, "gradients": True}, "a directions power"),
    (otsolve.gaussian, {"x": X, "y": Y, "gradients": True}, "a"),
    (otsolve.cost_matrix, {"x": X}, "y power period"),
    (barycenter, {"histograms": [A, A[::-1]]}, "reg shares support cost"),
    (barycenter, {"histograms": [A, A[::-1]], "reg": 1}, "shares support cost"),
    (barycenter, {"clouds": [X, Y], "size": 7}, "weights start shares"),
    (barycenter, {"clouds": [X, Y], "size": 7, "align": True}, "start"),
    (pairwise, {"clouds": [X, Y]}, "against reg"),
    (pairwise, {"histograms": [A], "against": [B], "cost": C}, ""),
    (solve_batch, {"x": [X], "y": [Y]}, "a cost"),
    (otsolve.color_transfer, {"image": WHOLE / 7, "palette": WHOLE / 9}, "reg unbalanced"),
]


@pytest.mark.parametrize("function, valid, more", CALLS)
def test_no_argument_brings_out_a_panic(function, valid, more):
    """A panic is a RuntimeError, which this lets through."""
    assert function(**valid) is not None
    for name in [*valid, *more.split()]:
        for value in ODD:
            bounded = {} if function in (otsolve.gaussian, otsolve.cost_matrix) else {"max_iter": 9}
            with warnings.catch_warnings(), contextlib.suppress(ValueError, MemoryError):
                warnings.simplefilter("ignore")
                function(**bounded | valid | {name: value})
