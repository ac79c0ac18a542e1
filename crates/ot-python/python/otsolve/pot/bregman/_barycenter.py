"""Entropic barycenters on a fixed support."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ... import _native
from .._arrays import Array, Floats, Kind, Log, number, plain
from .._dispatch import choice, covers, warn
from .._stopping import UNLIMITED, Stopping
from .._terms import log_or_zero
from .._weights import shares_of
from ._sinkhorn import log_of

#: log(K exp(x)) for each row x. It is told whether x is on the measures' side of the kernel K.
Blur = Callable[[Array, bool], Array]


def _solve(
    kind: Kind, measures: Array, shares: Array, problem: Log, stopping: Stopping
) -> tuple[Array, Array, Log]:
    """The barycenter of the rows of `measures` at mass 1, its true mass, and a log."""
    masses = measures.sum(1)
    if np.ptp(plain(masses)) > 1e-4 * plain(masses).max():
        warn(f"the histograms must have the same sum, and have {plain(masses)}; each is rescaled")
    keywords = {"histograms": plain(measures), "shares": plain(shares)} | problem
    # POT's threshold is loose, but it tests only every tenth step, and so ends well below it.
    fields = _native.barycenter(keywords | stopping.settings(100.0))
    stopping.report(fields["status"], fields["iterations"], fields["marginal_error"])
    record = {"err": [kind.out(fields["marginal_error"])], "niter": fields["iterations"]}
    mass = kind.xp.exp(log_or_zero(kind.xp, masses) @ shares / shares.sum())
    return fields["weights"].ravel(), mass, record


def _scalings(measures: Array, mean: Array, support: Log) -> tuple[Floats, Floats]:
    """log u and log v, with a row for the plan from each measure to the barycenter `mean`."""
    measures, mean, logs = plain(measures), plain(mean), []
    for a in measures / measures.sum(1)[:, None]:
        f, g = _native.solve(support | {"a": a, "b": mean, "tol": 1e-9}).potentials
        logs.append(
            (f / support["reg"] + log_of(Kind(), a), g / support["reg"] + log_of(Kind(), mean))
        )
    log_u, log_v = map(np.stack, zip(*logs, strict=True))
    return log_u, log_v


def _with_gradient(
    kind: Kind, mean: Array, measures: Array, shares: Array, blur: Blur, support: Log
) -> Array:
    """`mean` as the limit of Bregman projections, one of which is differentiated at that limit."""
    from .._autograd import fixed_point

    xp = kind.xp
    measures, shares = measures / measures.sum(1)[:, None], shares / shares.sum()
    # The floor keeps the gradient of an empty bin finite, and right.
    log_measures = xp.log(measures + 1e-200)

    def arriving(log_v: Array) -> tuple[Array, Array]:
        each = blur(log_measures - blur(log_v, False), True)
        return each, shares @ each

    def project(log_v: Array) -> Array:
        each, log_mean = arriving(log_v)
        return log_mean - each

    log_v = _scalings(measures, mean, support)[1].clip(min=-700)
    log_v = project(kind.work(log_v - plain(shares) @ log_v)).detach()
    moving = xp.softmax(arriving(fixed_point(project, log_v))[1], 0)
    return kind.work(mean) + (moving - moving.detach())


@covers("ot.bregman")
def barycenter(
    A: Array,
    M: Array,
    reg: float,
    weights: Array = None,
    method: str = "sinkhorn",
    numItermax: float = 10000,
    stopThr: float = 0.0001,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    **kwargs: Any,
) -> Array:
    """Return the histogram whose mean entropic cost to the columns of `A` is least.

    `M` holds the costs from their bins to its own, and `weights` are their shares. One solver
    serves every `method`.
    """
    method = choice(
        "method", method, ("sinkhorn", "sinkhorn_log", "sinkhorn_stabilized"), ValueError
    )
    kind, reg = Kind(A, M, weights), number("reg", reg)
    measures, cost = kind.work(A), kind.work(M)
    if measures.ndim != 2 or cost.ndim != 2 or len(cost) != len(measures):
        raise ValueError(
            "A must have a histogram in each column and as many rows as M, "
            f"and their shapes are {tuple(measures.shape)} and {tuple(cost.shape)}"
        )
    measures, problem = measures.T, {"cost": plain(cost), "reg": reg} | UNLIMITED
    shares = shares_of(kind, weights, len(measures))
    stopping = Stopping(numItermax, stopThr, verbose, warn)
    mean, mass, record = _solve(kind, measures, shares, problem, stopping)
    if log and method == "sinkhorn_stabilized":
        record["logu"], record["logv"] = (
            kind.out(it.T) for it in _scalings(measures, mean, problem)
        )
    if kind.tracks:

        def blur(rows: Array, from_measures: bool) -> Array:
            return (rows[:, None] - (cost.T if from_measures else cost) / reg).logsumexp(2)

        mean = _with_gradient(kind, mean, measures, shares, blur, problem)
    return (kind.out(mass * mean), record) if log else kind.out(mass * mean)


@covers("ot.bregman")
def convolutional_barycenter2d(
    A: Array,
    reg: float,
    weights: Array = None,
    method: str = "sinkhorn",
    numItermax: float = 10000,
    stopThr: float = 0.0001,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    **kwargs: Any,
) -> Array:
    """Return `barycenter` for a stack of images, whose pixels span the unit square."""
    method = choice("method", method, ("sinkhorn", "sinkhorn_log"), ValueError)
    kind, reg = Kind(A, weights), number("reg", reg)
    images = kind.work(A)
    if images.ndim != 3:
        raise ValueError(f"A must be a stack of images, and has the shape {tuple(images.shape)}")
    count, height, width = images.shape
    measures, shares = images.reshape(count, -1), shares_of(kind, weights, count)
    # The solver is fastest on a lattice of unit spacing, which a square image can be put on.
    side = max(height, width, 2) - 1
    axes = np.linspace(0, side, height), np.linspace(0, side, width)
    pixels, reg = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, 2), reg * side**2
    problem, support = {"support": pixels, "reg": reg}, {"x": pixels, "y": pixels, "reg": reg}
    if height == width:
        problem = {"histograms": plain(images), "reg": reg}
    stopping = Stopping(numItermax, stopThr, verbose, warn)
    mean, mass, record = _solve(kind, measures, shares, problem, stopping)
    if log and method == "sinkhorn":
        with np.errstate(over="ignore"):
            scalings = np.exp(_scalings(measures, mean, support)).reshape(2, *images.shape)
            record["V"], record["U"] = map(kind.out, scalings)
    if kind.tracks:
        down, across = (kind.work(np.subtract.outer(axis, axis) ** 2 / reg) for axis in axes)

        def blur(rows: Array, from_measures: bool) -> Array:
            half = (rows.reshape(count, height, 1, width) - across).logsumexp(3)
            return (half[:, None] - down[:, :, None]).logsumexp(2).reshape(count, -1)

        mean = _with_gradient(kind, mean, measures, shares, blur, support)
    image = kind.out((mass * mean).reshape(height, width))
    return (image, record) if log else image
