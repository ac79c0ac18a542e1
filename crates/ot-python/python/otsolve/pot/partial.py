"""Transport of a part of the mass, as in `ot.partial`."""

from typing import Any

import numpy as np

from ._arrays import Array, Kind, Log, number
from ._dispatch import choice, covers
from ._exact import DEFAULT_LIMIT, INFEASIBLE, Exact, announce, matrix
from ._patching import left_to_pot
from ._regularized import Coupling, Terms
from ._stopping import Stopping, error_of, to_the_end
from ._weights import marginals, moved_mass

__all__ = [
    "entropic_partial_wasserstein",
    "entropic_partial_wasserstein_logscale",
    "partial_wasserstein",
    "partial_wasserstein2",
]
__getattr__ = left_to_pot(__name__)


def _exact(a: Array, b: Array, M: Array, m: Array, settings: Log) -> tuple[Array, Log]:
    kind, cost = Kind(a, b, M), matrix(M)
    a, b = marginals(kind, a, b, cost.shape)
    mass = moved_mass(m, a, b)
    if mass == 0:
        a, b = 0 * a, 0 * b
    limit = settings.get("numItermax", DEFAULT_LIMIT)
    solved = Exact(a, b, {"cost": cost, "partial": mass}, limit)
    if solved.cost == np.inf:
        raise ValueError(f"Problem infeasible: the allowed pairs cannot carry the mass {mass}")
    if solved.code != INFEASIBLE:
        announce(solved.code)
    value = kind.out(kind.valued(solved.cost, (solved.paid(kind, M), 1)))
    return solved.plan(kind, sparse=False), solved.log(kind, centred=False) | {
        "partial_w_dist": value
    }


def _entropic(
    problem: tuple[Array, Array, Array, float, Array], stopping: Stopping, log: bool
) -> Array:
    a, b, M, reg, m = problem
    kind, reg = Kind(a, b, M), number("reg", reg)
    cost = kind.work(M)
    a, b = marginals(kind, a, b, cost.shape)
    if not reg > 0:
        raise ValueError(f"reg must be positive, and is {reg}; partial_wasserstein needs none")
    mass = moved_mass(m, a, b)
    if mass == 0:
        plan, value, error = 0 * kind.xp.outer(a, b), 0 * a.sum(), 0.0
    else:
        terms = Terms(reg, reference=kind.work(1.0), mass=mass)
        solved = Coupling(kind, (a, b), cost, terms, stopping)
        plan, value, error = solved.plan, solved.linear() if log else 0.0, error_of(solved.answer)
    record = {"err": [kind.out(error)], "partial_w_dist": kind.out(value)}
    return (kind.out(plan), record) if log else kind.out(plan)


@covers("ot.partial")
def partial_wasserstein(
    a: Array,
    b: Array,
    M: Array,
    m: float | None = None,
    nb_dummies: int = 1,
    log: bool = False,
    **kwargs: Any,
) -> Array:
    """Return the cheapest plan of mass `m` whose marginals are at most `a` and `b`.

    By default all of the smaller side moves. `log=True` adds the cost as `partial_w_dist`.
    """
    both = _exact(a, b, M, m, kwargs)
    return both if log else both[0]


@covers("ot.partial")
def partial_wasserstein2(
    a: Array,
    b: Array,
    M: Array,
    m: float | None = None,
    nb_dummies: int = 1,
    log: bool = False,
    **kwargs: Any,
) -> Array:
    """Return the cost of `partial_wasserstein`'s plan, with a gradient for `M`.

    `log=True` adds that plan as `T`.
    """
    plan, record = _exact(a, b, M, m, kwargs)
    return (record["partial_w_dist"], record | {"T": plan}) if log else record["partial_w_dist"]


@covers("ot.partial")
def entropic_partial_wasserstein(
    a: Array,
    b: Array,
    M: Array,
    reg: float,
    m: float | None = None,
    method: str = "sinkhorn",
    numItermax: float = 1000,
    stopThr: float = 1e-100,
    verbose: bool = False,
    log: bool = False,
) -> Array:
    """Return `partial_wasserstein` with reg Σ P log P added. One solver serves every `method`."""
    choice("method", method, ("sinkhorn", "sinkhorn_log"), ValueError)
    return _entropic((a, b, M, reg, m), to_the_end(numItermax, stopThr, verbose), log)


@covers("ot.partial")
def entropic_partial_wasserstein_logscale(
    a: Array,
    b: Array,
    M: Array,
    reg: float,
    m: float | None = None,
    numItermax: float = 1000,
    stopThr: float = 1e-100,
    verbose: bool = False,
    log: bool = False,
) -> Array:
    """Return `entropic_partial_wasserstein`, which is stable as it is."""
    return _entropic((a, b, M, reg, m), to_the_end(numItermax, stopThr, verbose), log)
