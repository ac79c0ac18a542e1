"""POT's raw exact solver, which some libraries call to skip its checks."""

import numpy as np

from .._arrays import Array, Kind
from .._dispatch import covers
from .._exact import INFEASIBLE, OPTIMAL, Exact, announce, directly, matrix
from .._patching import left_to_pot
from .._weights import balanced, marginals

__all__ = ["check_result", "emd_c"]
__getattr__ = left_to_pot(__name__)


@covers("ot.lp.emd_wrap")
def emd_c(
    a: Array,
    b: Array,
    M: Array,
    max_iter: float,
    numThreads: int,
    alpha_init: Array = None,
    beta_init: Array = None,
) -> tuple[Array, float, Array, Array, int]:
    """Return the exact plan, its cost, the two potentials, and a code for `check_result`."""
    if answer := directly(a, b, M, max_iter):
        return answer.plan.dense(False), answer.cost, *answer.potentials, OPTIMAL
    cost = matrix(M)
    a, b = marginals(Kind(), a, b, cost.shape)
    try:
        b = balanced(a, b, ValueError)
    except ValueError:
        return np.zeros(cost.shape), np.inf, np.zeros(len(a)), np.zeros(len(b)), INFEASIBLE
    start = None if alpha_init is None or beta_init is None else (alpha_init, beta_init)
    solved = Exact(a, b, {"cost": cost}, max_iter, start)
    return solved.dense(), solved.cost, *solved.potentials(centred=False), solved.code


@covers("ot.lp.emd_wrap")
def check_result(result_code: int) -> str | None:
    """Return `None` for the code of an optimal plan. For any other, warn and return the warning."""
    return announce(result_code)
