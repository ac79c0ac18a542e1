"""Entropic transport between clouds."""

from typing import Any

import numpy as np

from ... import _native
from .._arrays import Array, Kind, Log, is_tensor, number, plain
from .._dispatch import choice, covers
from .._distances import Metric, check_clouds, distances
from .._regularized import Coupling, Terms
from .._results import LazyTensor
from .._stopping import Stopping
from .._weights import balanced, marginals
from ._sinkhorn import METHODS, entropic, first_guess, log_of, log_scalings

_SWEPT = ("sqeuclidean", "euclidean", "cityblock", "cosine", "correlation")


def _entries(i: Any, j: Any, X_a: Array, X_b: Array, f: Array, g: Array, **plan: Any) -> Array:
    """A block of the plan exp(f + g − C/reg). An integer index drops its axis."""
    x, y = X_a[i], X_b[j]
    cost = distances(x.reshape(-1, x.shape[-1]), y.reshape(-1, y.shape[-1]), plan["metric"])
    exponent = f[i].reshape(-1, 1) + g[j].reshape(-1) - cost / plan["reg"]
    return (Kind(f).torch or np).exp(exponent).reshape((*x.shape[:-1], *y.shape[:-1]))[()]


def lazily(
    clouds: tuple[Array, Array, Array, Array],
    metric: Metric,
    reg: float,
    stopping: Stopping,
    warmstart: Array,
) -> tuple[Array, Array, Log]:
    """⟨C, P⟩, the objective and a log with a lazy plan, for `(x, y, a, b)`.

    No matrix of costs is built, unless a gradient is wanted or the metric is SciPy's.
    """
    kind, reg = Kind(*clouds), number("reg", reg)
    x, y = kind.work(clouds[0]), kind.work(clouds[1])
    check_clouds(x, y)
    a, b = marginals(kind, clouds[2], clouds[3], (len(x), len(y)))
    start = first_guess(warmstart, b, reg)
    if kind.tracks or metric not in _SWEPT:
        solved = Coupling(kind, (a, b), distances(x, y, metric), Terms(reg), stopping, start)
        answer, linear, objective = solved.answer, solved.linear(), solved.objective()
        f, g = log_scalings(solved)
    else:
        b, mass = balanced(a, b, UserWarning, slack=1e-5), float(a.sum())
        problem = {"x": x, "y": y, "a": a, "b": b, "metric": metric, "reg": reg}
        keywords = problem | stopping.settings(mass) | {"warm_start": start}
        # The solver stores as much of the kernel as it is allowed.
        keywords["memory_limit"] = 2**27 + 256 * (x.nbytes + y.nbytes)
        answer = stopping.report_on(_native.solve(keywords))
        linear, objective = answer.cost, answer.objective + reg * (mass - mass**2)
        f, g = (
            plain(it) / reg + log_of(kind, w)
            for it, w in zip(answer.potentials, (a, b), strict=True)
        )
    x, y, f, g = map(kind.out, (x, y, f, g))
    plan = LazyTensor((len(x), len(y)), _entries, X_a=x, X_b=y, f=f, g=g, metric=metric, reg=reg)
    record = {"err": [kind.out(answer.marginal_error)], "niter": answer.iterations}
    return kind.out(linear), kind.out(objective), record | {"u": f, "v": g, "lazy_plan": plan}


def _densely(
    clouds: tuple[Array, Array, Array, Array], metric: Metric, reg: float, *rest: Any, **kwargs: Any
) -> Array:
    """`entropic` on the matrix of costs, with the `method` in `kwargs`."""
    method = choice("method", kwargs.get("method", "sinkhorn"), METHODS, ValueError)
    x, y, a, b = clouds
    return entropic(method, (a, b, distances(x, y, metric), reg), *rest)


def _cost(
    clouds: tuple[Array, Array, Array, Array],
    metric: Metric,
    reg: float,
    stopping: Stopping,
    warmstart: Array,
    isLazy: bool = False,
    **kwargs: Any,
) -> tuple[Array, Log]:
    if isLazy:
        linear, _, record = lazily(clouds, metric, reg, stopping, warmstart)
    else:
        linear, record = _densely(clouds, metric, reg, stopping, warmstart, True, True, **kwargs)
    return linear, record


@covers("ot.bregman")
def empirical_sinkhorn(
    X_s: Array,
    X_t: Array,
    reg: float,
    a: Array = None,
    b: Array = None,
    metric: Metric = "sqeuclidean",
    numIterMax: float = 10000,
    stopThr: float = 1e-09,
    isLazy: bool = False,
    batchSize: int | tuple[int, int] = 100,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    warmstart: tuple[Array, Array] | None = None,
    **kwargs: Any,
) -> Array:
    """Return the plan of `sinkhorn` between two clouds.

    With `isLazy`, the result is f and g, for the plan exp(f + g − C/reg), and no matrix is built.
    """
    clouds, stopping = (X_s, X_t, a, b), Stopping(numIterMax, stopThr, verbose, warn)
    if not isLazy:
        return _densely(clouds, metric, reg, stopping, warmstart, log, **kwargs)
    record = lazily(clouds, metric, reg, stopping, warmstart)[2]
    return (record["u"], record["v"], record) if log else (record["u"], record["v"])


@covers("ot.bregman")
def empirical_sinkhorn2(
    X_s: Array,
    X_t: Array,
    reg: float,
    a: Array = None,
    b: Array = None,
    metric: Metric = "sqeuclidean",
    numIterMax: float = 10000,
    stopThr: float = 1e-09,
    isLazy: bool = False,
    batchSize: int | tuple[int, int] = 100,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    warmstart: tuple[Array, Array] | None = None,
    **kwargs: Any,
) -> Array:
    """Return `sinkhorn2` between two clouds. With `isLazy`, no matrix is built."""
    stopping = Stopping(numIterMax, stopThr, verbose, warn)
    both = _cost((X_s, X_t, a, b), metric, reg, stopping, warmstart, isLazy, **kwargs)
    return both if log else both[0]


@covers("ot.bregman")
def empirical_sinkhorn_divergence(
    X_s: Array,
    X_t: Array,
    reg: float,
    a: Array = None,
    b: Array = None,
    metric: Metric = "sqeuclidean",
    numIterMax: float = 10000,
    stopThr: float = 1e-09,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    warmstart: tuple[Array, Array] | None = None,
    **kwargs: Any,
) -> Array:
    """Return `empirical_sinkhorn2` between two clouds, less half of that of each with itself.

    As in POT the entropies are left out, and the result is at least 0. `otsolve.divergence` has the
    usual definition.
    """
    stopping = Stopping(numIterMax, stopThr, verbose, warn)
    record: Log = {}
    for name, clouds, start in (
        ("ab", (X_s, X_t, a, b), warmstart),
        ("a", (X_s, X_s, a, a), None),
        ("b", (X_t, X_t, b, b), None),
    ):
        both = _cost(clouds, metric, reg, stopping, start, **kwargs)
        record[f"sinkhorn_loss_{name}"], record[f"log_sinkhorn_{name}"] = both
    own = (record["sinkhorn_loss_a"] + record["sinkhorn_loss_b"]) / 2
    divergence = (record["sinkhorn_loss_ab"] - own).clip(min=0)
    if is_tensor(divergence):
        divergence = divergence.reshape(1)
    return (divergence, record) if log else divergence
