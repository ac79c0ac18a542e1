"""Plain and fused Gromov–Wasserstein, by conditional gradient."""

from typing import Any

import numpy as np

from .._arrays import Array, Log, plain
from .._dispatch import covers
from .._exact import Exact
from .._stopping import Stopping, stationary
from .._weights import balanced, check_start
from ._spaces import Spaces


def descend(spaces: Spaces, G0: Array, stopping: Stopping) -> Array:
    """The working plan that conditional gradient ends at."""
    q = plain(spaces.q)
    # As in `emd2`, the rescaling is no part of the gradient.
    spaces.q = spaces.q + spaces.kind.work(balanced(plain(spaces.p), q, AssertionError) - q)
    check_start(G0, spaces.p, spaces.q)
    answer = spaces.solve(stopping, G0, solver="conditional-gradient")
    if answer.iterations == 0 and np.allclose(
        answer.plan.dense(False), np.outer(plain(spaces.p), q) / q.sum(), atol=0
    ):
        # Between symmetric spaces p ⊗ q is stationary, and often the worst plan.
        answer = spaces.solve(stopping, None)
    return spaces.kind.work(answer.plan.dense(False))


def record_of(spaces: Spaces, plan: Array, with_potentials: bool = True) -> tuple[Array, Log]:
    """The objective with its gradients, and POT's log."""
    kind, name = spaces.kind, "gw_dist" if spaces.cost is None else "fgw_dist"
    record: Log = {}
    slopes = None
    if with_potentials or kind.tracks:
        tangent = Exact(spaces.p, spaces.q, {"cost": plain(spaces.gradient(plan))})
        record, (f, g) = tangent.log(kind), tangent.potentials()
        slopes = kind.valued(0.0, (spaces.p, f - f.mean()), (spaces.q, g - g.mean()))
    terms = spaces.record(name, plan, slopes)
    return terms[name], record | terms | {"loss": [terms[name]]}


def _result(spaces: Spaces, G0: Array, stopping: Stopping, log: bool, wants_value: bool) -> Array:
    plan = descend(spaces, G0, stopping)
    if not (log or wants_value):
        return spaces.kind.out(plan)
    value, record = record_of(spaces, plan, with_potentials=log)
    return spaces.result(plan, value, record if log else None, wants_value)


@covers("ot.gromov")
def gromov_wasserstein(
    C1: Array,
    C2: Array,
    p: Array = None,
    q: Array = None,
    loss_fun: str = "square_loss",
    symmetric: bool | None = None,
    log: bool = False,
    armijo: bool = False,
    G0: Array = None,
    max_iter: float = 1e4,
    tol_rel: float = 1e-09,
    tol_abs: float = 1e-09,
    **kwargs: Any,
) -> Array:
    """Return a plan from `p` to `q` that is stationary for Σ L(C1ᵢₖ, C2ⱼₗ) Pᵢⱼ Pₖₗ.

    L is the square of the difference, or KL for `loss_fun="kl_loss"`. The search starts from `G0`,
    or from p ⊗ q. `log=True` adds the sum as `gw_dist`.
    """
    stopping = stationary(max_iter, tol_rel, kwargs.get("verbose", False))
    return _result(Spaces((C1, C2), (p, q), loss_fun), G0, stopping, log, wants_value=False)


@covers("ot.gromov")
def gromov_wasserstein2(
    C1: Array,
    C2: Array,
    p: Array = None,
    q: Array = None,
    loss_fun: str = "square_loss",
    symmetric: bool | None = None,
    log: bool = False,
    armijo: bool = False,
    G0: Array = None,
    max_iter: float = 1e4,
    tol_rel: float = 1e-09,
    tol_abs: float = 1e-09,
    **kwargs: Any,
) -> Array:
    """Return the sum at `gromov_wasserstein`'s plan, with gradients. The log's `T` is that plan."""
    stopping = stationary(max_iter, tol_rel, kwargs.get("verbose", False))
    return _result(Spaces((C1, C2), (p, q), loss_fun), G0, stopping, log, wants_value=True)


@covers("ot.gromov")
def fused_gromov_wasserstein(
    M: Array,
    C1: Array,
    C2: Array,
    p: Array = None,
    q: Array = None,
    loss_fun: str = "square_loss",
    symmetric: bool | None = None,
    alpha: Array = 0.5,
    armijo: bool = False,
    G0: Array = None,
    log: bool = False,
    max_iter: float = 1e4,
    tol_rel: float = 1e-09,
    tol_abs: float = 1e-09,
    **kwargs: Any,
) -> Array:
    """Return `gromov_wasserstein` for (1 − alpha) ⟨M, P⟩ + alpha times its sum, the `fgw_dist`."""
    stopping = stationary(max_iter, tol_rel, kwargs.get("verbose", False))
    spaces = Spaces((C1, C2), (p, q), loss_fun, M, (1 - alpha, alpha))
    return _result(spaces, G0, stopping, log, wants_value=False)


@covers("ot.gromov")
def fused_gromov_wasserstein2(
    M: Array,
    C1: Array,
    C2: Array,
    p: Array = None,
    q: Array = None,
    loss_fun: str = "square_loss",
    symmetric: bool | None = None,
    alpha: Array = 0.5,
    armijo: bool = False,
    G0: Array = None,
    log: bool = False,
    max_iter: float = 1e4,
    tol_rel: float = 1e-09,
    tol_abs: float = 1e-09,
    **kwargs: Any,
) -> Array:
    """Return the objective of `fused_gromov_wasserstein`, with gradients for `alpha` too.

    The log has the plan as `T`, and the two terms as `lin_loss` and `quad_loss`.
    """
    stopping = stationary(max_iter, tol_rel, kwargs.get("verbose", False))
    spaces = Spaces((C1, C2), (p, q), loss_fun, M, (1 - alpha, alpha))
    return _result(spaces, G0, stopping, log, wants_value=True)
