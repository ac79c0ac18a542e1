"""What can be done with a solution and its plan, whichever way that is held."""

import copy
import gc
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from oracles import clouds, squared
from pytest import approx
from scipy.special import softmax

import otsolve

X, Y, A, B = clouds()
C = squared(X, Y)
HOLLOW = np.where(np.arange(len(A)) == 2, 0, A)
BANDED = np.where(np.tri(*C.shape, 4), C, 0)

FORMS = {
    "sparse": lambda: otsolve.solve(X, Y, A, B, gradients=True),
    "sparse, with an empty row": lambda: otsolve.solve(X, Y, HOLLOW, B, normalize=True),
    "sorted": lambda: otsolve.solve(X[:, 0], Y[:, 0], A, B),
    "implicit": lambda: otsolve.solve(X, Y, A, B, reg=0.5),
    "implicit, single": lambda: otsolve.solve(cost=C.astype(np.float32), reg=0.5),
    "implicit, cosine": lambda: otsolve.solve(X, Y, reg=0.5, metric="cosine"),
    "implicit, circle": lambda: otsolve.solve(X[:, 0], Y[:, 0], reg=0.5, power=3, period=2),
    "implicit, grid": lambda: otsolve.solve(grids=(C, C[::-1]), reg=2),
    "implicit, sparse cost": lambda: otsolve.solve(cost=scipy.sparse.coo_array(BANDED), reg=1),
    "unbalanced": lambda: otsolve.solve(cost=C, reg=0.5, unbalanced=1),
    "dense": lambda: otsolve.align(X, Y, reg=0.5),
    "factored": lambda: otsolve.solve(X, Y, rank=2),
}
FIGURES = "status cost objective lower_bound marginal_error residual mass solver iterations".split()
each_form = pytest.mark.parametrize("form", FORMS)


@each_form
def test_a_plan_acts_as_its_matrix(form):
    plan = FORMS[form]().plan
    dense, (m, n) = plan.dense(), plan.shape
    u, v = np.random.default_rng(0).random((3, m)), np.random.default_rng(1).random((n, 2))
    for found, expected in [
        (plan @ v, dense @ v),
        (plan @ v[:, 0], dense @ v[:, 0]),
        (u @ plan, u @ dense),
        (list(u[0]) @ plan, u[0] @ dense),
        (np.concatenate(plan.marginals()), np.concatenate([dense.sum(1), dense.sum(0)])),
        (plan.map(v) * dense.sum(1, keepdims=True), dense @ v),
        (plan.sparse().toarray(), dense),
        (np.asarray(plan), dense),
    ]:
        assert_allclose(found, expected, rtol=1e-5)
    sources, targets, masses = plan.entries()
    assert_array_equal((sources, targets), dense.nonzero())
    assert_array_equal(masses, dense[sources, targets])
    targets, masses = plan.top_k(3)
    assert_array_equal(masses, -np.sort(-dense)[:, :3])
    assert_array_equal(np.where(targets < 0, 0, np.take_along_axis(dense, targets, 1)), masses)
    assert_array_equal(plan.matches(), targets[:, 0])
    assert plan.top_k(10**30)[0].shape == (m, n)


def test_new_points_follow_the_potentials():
    solution, new = otsolve.solve(X, Y, A, B, reg=0.5), X[:3] + 0.3
    shares = softmax((solution.potentials[1] - squared(new, Y)) / 0.5 + np.log(B), 1)
    for plan in (solution.plan, pickle.loads(pickle.dumps(solution.plan))):
        assert_allclose(plan.map(Y, new_points=new), shares @ Y)


@pytest.mark.parametrize(
    "options", [{}, {"reg": 0.5}, {"reg": 0.5, "partial": 0.5}, {"approximate": 0.1}, {"rank": 2}]
)
@pytest.mark.parametrize("inputs", [{"cost": C}, {"x": X, "y": Y}, {"x": X[:, 0], "y": Y[:, 0]}])
def test_a_solution_owes_nothing_to_its_inputs(inputs, options):
    expected = otsolve.solve(**inputs, a=A, b=B, **options)
    given = {name: array.copy() for name, array in (inputs | {"a": A, "b": B}).items()}
    solution = otsolve.solve(**given, **options)
    for array in (*given.values(), *solution.potentials, solution.plan.dense()):
        array[:] = np.nan
    assert_array_equal(solution.potentials[0], expected.potentials[0])
    plan = solution.plan
    del given, solution, array
    gc.collect()
    assert_array_equal(plan.dense(), expected.plan.dense())


@each_form
def test_a_pickle_gives_back_the_same_solution(form):
    solution = FORMS[form]()
    restored = copy.deepcopy(pickle.loads(pickle.dumps(solution)))
    assert all(getattr(restored, name) == getattr(solution, name) for name in FIGURES)
    assert_array_equal(restored.plan.dense(), solution.plan.dense(), strict=True)
    assert_array_equal(restored.potentials[1], solution.potentials[1], strict=True)
    values = np.arange(solution.plan.shape[1])
    assert_array_equal(restored.plan.map(values), solution.plan.map(values))


def test_a_pickle_of_an_implicit_plan_holds_only_the_points():
    x, y, _, _ = clouds(1000, 1000)
    assert len(pickle.dumps(otsolve.solve(x, y, reg=1))) < 100_000


def test_the_pickles_of_the_first_release_still_load():
    """Beside each result, the file has plain arrays of what it held then. Never rewrite it."""
    stored = pickle.loads((Path(__file__).parent / "samples" / "0.1.0.pickle").read_bytes())
    for solution, objective, plan, g in stored["solutions"]:
        assert solution.converged and solution.objective == objective
        assert_allclose(solution.plan.dense(), plan, rtol=1e-6)
        assert_array_equal(solution.potentials[1], g)
    for result, name, value in stored["others"]:
        assert_array_equal(getattr(result, name), value)
    assert len(stored["solutions"]) == 12 and len(stored["others"]) == 5


def test_a_damaged_or_newer_pickle_is_refused():
    state = FORMS["sparse"]().plan.__getstate__()
    blank = otsolve.Plan.__new__(otsolve.Plan)
    with pytest.raises(ValueError, match="newer otsolve"):
        blank.__setstate__(state | {"format": 2})
    state["plan"]["entries"]["columns"][0] = len(Y)
    with pytest.raises(ValueError, match="do not fit"):
        blank.__setstate__(state)


def test_warm_starts_spare_iterations():
    cold = otsolve.solve(X, Y, A, B, reg=0.1, solver="sinkhorn")
    for start in (cold, pickle.loads(pickle.dumps(cold)), cold.potentials, cold.potentials[1]):
        warm = otsolve.solve(X, Y, A, B, reg=0.1, solver="sinkhorn", warm_start=start)
        assert warm.iterations < cold.iterations / 10
        assert warm.objective == approx(cold.objective)


@pytest.mark.parametrize(
    "limit, status", [({"max_iter": 2.0}, "iteration_limit"), ({"time_limit": 0}, "time_limit")]
)
def test_a_solve_that_stops_short_warns_at_the_callers_line(limit, status):
    with pytest.warns(otsolve.ConvergenceWarning, match=status) as caught:
        solution = otsolve.solve(X, Y, reg=0.001, **limit)
    assert solution.status == status and not solution.converged and status in repr(solution)
    assert caught[0].filename == __file__


def test_numpy_is_the_only_requirement():
    script = """if True:
        import sys
        sys.modules["scipy"] = sys.modules["typing_extensions"] = None
        import otsolve
        plan = otsolve.solve([0, 1], [1, 0]).plan
        print("torch" in sys.modules, *plan.entries()[1])
        plan.sparse()"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ended.stdout == "False 1 0\n" and "needs SciPy" in ended.stderr
