"""Plain and fused Gromov–Wasserstein with an entropic term."""

from typing import Any

from .._arrays import Array, Log, number
from .._dispatch import choice, covers
from .._regularized import Coupling, Terms
from .._stopping import Stopping, error_of, stationary
from .._weights import balanced
from ._spaces import Spaces


def soften(spaces: Spaces, epsilon: float, G0: Array, stopping: Stopping) -> tuple[Array, Log]:
    """A working plan that is stationary under the entropy, with its gradient, and POT's log."""
    kind = spaces.kind
    spaces.q = balanced(spaces.p, spaces.q, UserWarning, slack=1e-5)
    terms: Log = {"reg": epsilon} if epsilon else {"solver": "conditional-gradient"}
    answer = spaces.solve(stopping, G0, **terms)
    plan = kind.work(answer.plan.dense(False))
    if kind.tracks and epsilon:
        from .._autograd import fixed_point

        def project(plan: Array) -> Array:
            weights, closely = (spaces.p, spaces.q), Stopping(tol=1e-10, warns=False)
            return Coupling(kind, weights, spaces.gradient(plan), Terms(epsilon), closely).plan

        plan = fixed_point(project, plan)
    name = "gw_dist" if spaces.cost is None else "fgw_dist"
    return plan, {"err": [kind.out(error_of(answer))]} | spaces.record(name, plan)


def _result(
    spaces: Spaces,
    method: tuple[str, float],
    G0: Array,
    stopping: Stopping,
    log: bool,
    wants_value: bool,
) -> Array:
    epsilon = number("epsilon", method[1])
    if not epsilon > 0:
        raise ValueError(f"epsilon must be positive, and is {epsilon}")
    # POT's proximal point method takes epsilon as a step, and its objective has no entropy.
    is_proximal = choice("solver", method[0], ("PGD", "PPA"), ValueError) == "PPA"
    plan, record = soften(spaces, 0.0 if is_proximal else epsilon, G0, stopping)
    value = record["gw_dist" if spaces.cost is None else "fgw_dist"]
    return spaces.result(plan, value, record if log else None, wants_value)


@covers("ot.gromov")
def entropic_gromov_wasserstein(
    C1: Array,
    C2: Array,
    p: Array = None,
    q: Array = None,
    loss_fun: str = "square_loss",
    epsilon: float = 0.1,
    symmetric: bool | None = None,
    G0: Array = None,
    max_iter: float = 1000,
    tol: float = 1e-09,
    solver: str = "PGD",
    warmstart: bool = False,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Array:
    """Return `gromov_wasserstein` with epsilon Σ P log P added, which makes the plan soft.

    With `solver="PPA"` the objective has no entropy, as in POT.
    """
    spaces = Spaces((C1, C2), (p, q), loss_fun)
    stopping = stationary(max_iter, tol, verbose, is_soft=solver == "PGD")
    return _result(spaces, (solver, epsilon), G0, stopping, log, wants_value=False)


@covers("ot.gromov")
def entropic_gromov_wasserstein2(
    C1: Array,
    C2: Array,
    p: Array = None,
    q: Array = None,
    loss_fun: str = "square_loss",
    epsilon: float = 0.1,
    symmetric: bool | None = None,
    G0: Array = None,
    max_iter: float = 1000,
    tol: float = 1e-09,
    solver: str = "PGD",
    warmstart: bool = False,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Array:
    """Return the sum at `entropic_gromov_wasserstein`'s plan, without the entropy."""
    spaces = Spaces((C1, C2), (p, q), loss_fun)
    stopping = stationary(max_iter, tol, verbose, is_soft=solver == "PGD")
    return _result(spaces, (solver, epsilon), G0, stopping, log, wants_value=True)


@covers("ot.gromov")
def entropic_fused_gromov_wasserstein(
    M: Array,
    C1: Array,
    C2: Array,
    p: Array = None,
    q: Array = None,
    loss_fun: str = "square_loss",
    epsilon: float = 0.1,
    symmetric: bool | None = None,
    alpha: Array = 0.5,
    G0: Array = None,
    max_iter: float = 1000,
    tol: float = 1e-09,
    solver: str = "PGD",
    warmstart: bool = False,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Array:
    """Return `fused_gromov_wasserstein` with epsilon Σ P log P added."""
    spaces = Spaces((C1, C2), (p, q), loss_fun, M, (1 - alpha, alpha))
    stopping = stationary(max_iter, tol, verbose, is_soft=solver == "PGD")
    return _result(spaces, (solver, epsilon), G0, stopping, log, wants_value=False)


@covers("ot.gromov")
def entropic_fused_gromov_wasserstein2(
    M: Array,
    C1: Array,
    C2: Array,
    p: Array = None,
    q: Array = None,
    loss_fun: str = "square_loss",
    epsilon: float = 0.1,
    symmetric: bool | None = None,
    alpha: Array = 0.5,
    G0: Array = None,
    max_iter: float = 1000,
    tol: float = 1e-09,
    solver: str = "PGD",
    warmstart: bool = False,
    verbose: bool = False,
    log: bool = False,
    **kwargs: Any,
) -> Array:
    """Return the objective at `entropic_fused_gromov_wasserstein`'s plan, without the entropy."""
    spaces = Spaces((C1, C2), (p, q), loss_fun, M, (1 - alpha, alpha))
    stopping = stationary(max_iter, tol, verbose, is_soft=solver == "PGD")
    return _result(spaces, (solver, epsilon), G0, stopping, log, wants_value=True)
