"""Exact transport between weights, under a matrix of costs or between clouds."""

import numpy as np

from .._arrays import Array, Kind, Log, is_absent, is_sparse, plain
from .._dispatch import choice, covers, warn
from .._distances import check_clouds, paired_distances
from .._exact import Exact, announce, directly, matrix
from .._weights import balanced, columns, marginals

_DOUBLE = np.dtype(np.float64)


def _kind(a: Array, b: Array, *others: Array) -> Kind:
    return Kind(a, b, *others, like=b if is_absent(a) else a)


def _check_threads(count: int | str) -> None:
    if count != "max" and not (isinstance(count, int | np.integer) and count > 0):
        raise ValueError(f'numThreads must be "max" or a positive integer, and is {count!r}')
    if count != 1:
        warn("numThreads is deprecated, and has no effect", DeprecationWarning)


def solve_exact(
    a: Array, b: Array, problem: Log, limit: Array, check: bool = True, start: Array = None
) -> Exact:
    """Solve for working weights, with POT's check before and its warning after."""
    b = balanced(plain(a), plain(b), AssertionError if check else None)
    solved = Exact(a, b, problem, limit, start)
    announce(solved.code)
    return solved


@covers("ot.lp")
def emd(
    a: Array,
    b: Array,
    M: Array,
    numItermax: float = 100000,
    log: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: tuple[Array, Array] | None = None,
) -> Array:
    """Return the cheapest plan that moves the weights `a` onto `b`, under the costs `M`.

    `[]` stands for uniform weights. The plan has the precision of `a`, and is sparse if `M` is.
    `log=True` adds a dictionary with the `cost`, the potentials `u` and `v`, and a `result_code`.
    Without `check_marginals`, `b` is scaled to the mass of `a`.
    """
    if numThreads != 1:
        _check_threads(numThreads)
    is_double = getattr(M if type(a) is type(b) is list else a, "dtype", None) is _DOUBLE
    if is_double and not log and (answer := directly(a, b, M, numItermax)):
        return answer.plan.dense(False)
    kind, cost = _kind(a, b, M), matrix(M)
    is_whole = all(isinstance(it, np.ndarray) and it.dtype.kind in "iu" for it in (a, b))
    source, target = marginals(kind, a, b, cost.shape, AssertionError)
    solved = solve_exact(
        source, target, {"cost": cost}, numItermax, check_marginals, potentials_init
    )
    plan = solved.plan(kind, is_sparse(M))
    if is_whole and not is_sparse(M) and a.size and a.sum() == b.sum():
        plan = np.rint(plan).astype(a.dtype)
    return (plan, solved.log(kind, center_dual)) if log else plan


@covers("ot.lp")
def emd2(
    a: Array,
    b: Array,
    M: Array,
    processes: int = 1,
    numItermax: float = 100000,
    log: bool = False,
    return_matrix: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: tuple[Array, Array] | None = None,
) -> Array:
    """Return the cost of the plan that `emd` finds, with a gradient for `a`, `b` and `M`.

    If `b` is a matrix, the result is a list with an item for each of its columns. `log` or
    `return_matrix` adds the dictionary of `emd`, and the second puts the plan in it as `G`.
    """
    if numThreads != 1:
        _check_threads(numThreads)
    if not (log or return_matrix) and (answer := directly(a, b, M, numItermax)):
        return answer.cost
    kind, cost = _kind(a, b, M), matrix(M)
    a, b = marginals(kind, a, b, cost.shape, AssertionError)

    def against(b: Array) -> Array:
        solved = solve_exact(a, b, {"cost": cost}, numItermax, check_marginals, potentials_init)
        value = solved.value(kind, a, b, solved.paid(kind, M))
        if not (log or return_matrix):
            return value
        record = solved.log(kind, center_dual) | {"cost": value}
        if return_matrix:
            record["G"] = solved.plan(kind, is_sparse(M))
        return [value, record]

    return against(b) if b.ndim == 1 else [against(column) for column in columns(b)]


def between_clouds(
    kind: Kind, clouds: tuple[Array, Array], weights: tuple[Array, Array], metric: str, *rest: Array
) -> tuple[Exact, Array]:
    """The solution between two clouds, and its cost as a result. `rest` is `solve_exact`'s."""
    x, y = map(kind.work, clouds)
    check_clouds(x, y)
    a, b = marginals(kind, *weights, (len(x), len(y)), AssertionError)
    solved = solve_exact(a, b, {"x": plain(x), "y": plain(y), "metric": metric}, *rest)
    paid = None
    if kind.tracks:
        rows, targets, masses = solved.entries
        paid = paired_distances(kind.xp, x[rows], y[targets], metric) @ kind.work(masses)
    return solved, solved.value(kind, a, b, paid)


@covers("ot.lp")
def emd2_lazy(
    X_a: Array,
    X_b: Array,
    a: Array = None,
    b: Array = None,
    metric: str = "sqeuclidean",
    numItermax: float = 100000,
    log: bool = False,
    return_matrix: bool = True,
    center_dual: bool = True,
    check_marginals: bool = True,
    potentials_init: tuple[Array, Array] | None = None,
) -> Array:
    """Return `emd2` between two clouds, with no matrix of costs.

    The result is the cost and a dictionary, with the sparse plan as `G`, unless `log` and
    `return_matrix` are both off.
    """
    metric = choice("metric", metric, ("sqeuclidean", "euclidean", "cityblock"), ValueError)
    kind = _kind(a, b, X_a, X_b)
    solved, value = between_clouds(
        kind, (X_a, X_b), (a, b), metric, numItermax, check_marginals, potentials_init
    )
    if not (log or return_matrix):
        return value
    record = solved.log(kind, center_dual) | {"cost": value}
    if return_matrix:
        record["G"] = solved.plan(kind, sparse=True)
    return value, record
