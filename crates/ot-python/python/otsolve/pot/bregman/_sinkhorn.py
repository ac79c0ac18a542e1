"""Entropic transport under a matrix of costs. POT's methods differ here only in their logs."""

from typing import Any

import numpy as np

from .._arrays import Array, Kind, Log, number, plain
from .._dispatch import choice, covers, warn
from .._regularized import Coupling, Terms
from .._stopping import Stopping
from .._weights import columns, marginals

_WITH_A_COST = ("sinkhorn", "sinkhorn_log", "sinkhorn_stabilized")
METHODS = (*_WITH_A_COST, "sinkhorn_epsilon_scaling", "greenkhorn")
#: These take and give potentials in units of cost, and the others in units of `reg`.
_IN_UNITS_OF_COST = ("sinkhorn_stabilized", "sinkhorn_epsilon_scaling")


def log_of(kind: Kind, weights: Array) -> Array:
    """The logarithms of working weights, which may be zero."""
    return kind.xp.where(weights > 0, kind.xp.log(weights + (weights == 0)), -np.inf)


def first_guess(warmstart: Array, b: Array, reg: float) -> Array:
    """Our g for POT's pair of logarithmic scalings."""
    if warmstart is None:
        return None
    log_v, b = plain(warmstart[1]), plain(b)
    if len(log_v) != len(b):
        raise ValueError(f"the warm start has {len(log_v)} target potentials for {len(b)} targets")
    return reg * (log_v.reshape(len(b), -1)[:, 0] - np.log(b + (b == 0)))


def log_scalings(coupling: Coupling) -> tuple[Array, Array]:
    """log u and log v, for a plan u exp(−C/reg) v."""
    sides = zip(coupling.potentials, (coupling.a, coupling.b), strict=True)
    log_u, log_v = (f / coupling.terms.reg + log_of(coupling.kind, w) for f, w in sides)
    return log_u, log_v


def entropic(
    method: str,
    problem: tuple[Array, Array, Array, Array],
    stopping: Stopping,
    warmstart: Array,
    log: bool,
    wants_cost: bool = False,
) -> Array:
    """What one of POT's methods returns for `(a, b, M, reg)`."""
    kind, reg = Kind(*problem[:3]), number("reg", problem[3])
    cost = kind.work(problem[2])
    a, b = marginals(kind, problem[0], problem[1], cost.shape)
    if reg == 0:
        warn("reg is 0, so the plan is the exact one, which emd finds")
        stopping, warmstart = Stopping(), None
    sign = -1 if reg < 0 else 1
    signed = -cost if reg < 0 else cost
    if warmstart is not None and method in _IN_UNITS_OF_COST:
        warmstart = [plain(it) / reg for it in warmstart]
    solved = [
        Coupling(
            kind, (a, it), signed, Terms(abs(reg)), stopping, first_guess(warmstart, it, abs(reg))
        )
        for it in columns(b)
    ]
    if b.ndim == 2:
        result = kind.out(sign * kind.xp.stack([it.linear() for it in solved]))
    else:
        result = kind.out(sign * solved[0].linear() if wants_cost else solved[0].plan)
    return (result, _record(method, solved, reg, is_batch=b.ndim == 2)) if log else result


def _record(method: str, solved: list[Coupling], reg: float, is_batch: bool) -> Log:
    kind = solved[0].kind
    with np.errstate(all="ignore"):
        sides = zip(*map(log_scalings, solved), strict=True)
        logs = [kind.xp.stack(side, 1) if is_batch else side[0] for side in sides]
        u, v = (kind.out(kind.xp.exp(it)) for it in logs)
    log_u, log_v = map(kind.out, logs)
    err = [kind.out(max(it.answer.marginal_error for it in solved))]
    steps = max(it.answer.iterations for it in solved)
    alpha, beta = reg * log_u, reg * log_v
    duals = {"err": err, "alpha": alpha, "beta": beta, "warmstart": (alpha, beta)}
    logs_by_method: dict[str, Log] = {
        "sinkhorn": {"err": err, "niter": steps, "u": u, "v": v},
        "sinkhorn_log": {
            "err": err,
            "niter": steps,
            "log_u": log_u,
            "log_v": log_v,
            "u": u,
            "v": v,
        },
        "sinkhorn_stabilized": duals | {"n_iter": steps, "logu": log_u, "logv": log_v},
        "sinkhorn_epsilon_scaling": duals | {"niter": steps},
        "greenkhorn": {"u": u, "v": v, "n_iter": steps},
    }
    return logs_by_method[method]


@covers("ot.bregman")
def sinkhorn(
    a: Array,
    b: Array,
    M: Array,
    reg: float,
    method: str = "sinkhorn",
    numItermax: float = 1000,
    stopThr: float = 1e-09,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    warmstart: tuple[Array, Array] | None = None,
    **kwargs: Any,
) -> Array:
    """Return the plan from `a` to `b` that minimises ⟨M, P⟩ + reg Σ P log P.

    A negative `reg` maximises. If `b` is a matrix, the result is ⟨M, P⟩ for each of its columns.
    `stopThr` bounds the error of the marginals. One stable solver serves every `method`, which
    only chooses the keys of the log. For the default, the plan is `u[:, None] * exp(-M / reg) * v`.
    """
    method = choice("method", method, METHODS, ValueError)
    stopping = Stopping(numItermax, stopThr, verbose, warn)
    return entropic(method, (a, b, M, reg), stopping, warmstart, log)


@covers("ot.bregman")
def sinkhorn2(
    a: Array,
    b: Array,
    M: Array,
    reg: float,
    method: str = "sinkhorn",
    numItermax: float = 1000,
    stopThr: float = 1e-09,
    verbose: bool = False,
    log: bool = False,
    warn: bool = False,
    warmstart: tuple[Array, Array] | None = None,
    **kwargs: Any,
) -> Array:
    """Return ⟨M, P⟩ for the plan of `sinkhorn`, without the entropy."""
    method = choice("method", method, _WITH_A_COST, ValueError)
    stopping = Stopping(numItermax, stopThr, verbose, warn)
    return entropic(method, (a, b, M, reg), stopping, warmstart, log, wants_cost=True)


@covers("ot.bregman")
def sinkhorn_knopp(
    a: Array,
    b: Array,
    M: Array,
    reg: float,
    numItermax: float = 1000,
    stopThr: float = 1e-09,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    warmstart: tuple[Array, Array] | None = None,
    **kwargs: Any,
) -> Array:
    """Return `sinkhorn`, with the scalings `u` and `v` in the log."""
    stopping = Stopping(numItermax, stopThr, verbose, warn)
    return entropic("sinkhorn", (a, b, M, reg), stopping, warmstart, log)


@covers("ot.bregman")
def sinkhorn_log(
    a: Array,
    b: Array,
    M: Array,
    reg: float,
    numItermax: float = 1000,
    stopThr: float = 1e-09,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    warmstart: tuple[Array, Array] | None = None,
    **kwargs: Any,
) -> Array:
    """Return `sinkhorn`, with `log_u` and `log_v` in the log too."""
    stopping = Stopping(numItermax, stopThr, verbose, warn)
    return entropic("sinkhorn_log", (a, b, M, reg), stopping, warmstart, log)


@covers("ot.bregman")
def sinkhorn_stabilized(
    a: Array,
    b: Array,
    M: Array,
    reg: float,
    numItermax: float = 1000,
    tau: float = 1000.0,
    stopThr: float = 1e-09,
    warmstart: tuple[Array, Array] | None = None,
    verbose: bool = False,
    print_period: int = 20,
    log: bool = False,
    warn: bool = True,
    **kwargs: Any,
) -> Array:
    """Return `sinkhorn`, with `warmstart` and the log's `alpha` and `beta` in units of cost."""
    stopping = Stopping(numItermax, stopThr, verbose, warn)
    return entropic("sinkhorn_stabilized", (a, b, M, reg), stopping, warmstart, log)


@covers("ot.bregman")
def sinkhorn_epsilon_scaling(
    a: Array,
    b: Array,
    M: Array,
    reg: float,
    numItermax: float = 100,
    epsilon0: float = 10000.0,
    numInnerItermax: float = 100,
    tau: float = 1000.0,
    stopThr: float = 1e-09,
    warmstart: tuple[Array, Array] | None = None,
    verbose: bool = False,
    print_period: int = 10,
    log: bool = False,
    warn: bool = True,
    **kwargs: Any,
) -> Array:
    """Return `sinkhorn_stabilized`, within `numItermax * numInnerItermax` iterations."""
    stopping = Stopping(numItermax * numInnerItermax, stopThr, verbose, warn)
    return entropic("sinkhorn_epsilon_scaling", (a, b, M, reg), stopping, warmstart, log)


@covers("ot.bregman")
def greenkhorn(
    a: Array,
    b: Array,
    M: Array,
    reg: float,
    numItermax: float = 10000,
    stopThr: float = 1e-09,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    warmstart: tuple[Array, Array] | None = None,
) -> Array:
    """Return `sinkhorn`. An iteration is a whole pass over the cost, as it is there."""
    stopping = Stopping(numItermax, stopThr, verbose, warn)
    return entropic("greenkhorn", (a, b, M, reg), stopping, warmstart, log)
