"""Transport under a regulariser of your own, as in `ot.optim`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _native
from ._arrays import Array, Floats, Kind, Log, number, plain
from ._dispatch import covers
from ._exact import Exact
from ._patching import left_to_pot
from ._stopping import UNLIMITED, Stopping, stationary
from ._terms import paid
from ._weights import balanced, check_start, marginals

__all__ = ["cg"]
__getattr__ = left_to_pot(__name__)

Function = Callable[[Array], Array]


def minimize(
    problem: tuple[Array, Array, Array, float],
    regulariser: tuple[Function, Function],
    G0: Array,
    stopping: Stopping,
) -> tuple[Array, Log]:
    """The plan for `(a, b, M, reg)` and `(f, df)`, and POT's log."""
    kind, reg = Kind(*problem[:3]), number("reg", problem[3])
    cost = kind.work(problem[2])
    if cost.ndim == 0:
        cost = cost + kind.work(np.zeros((len(problem[0]), len(problem[1]))))
    a, b = map(plain, marginals(kind, problem[0], problem[1], cost.shape, AssertionError))
    b = balanced(a, b, AssertionError)
    check_start(G0, a, b)

    def loss(plan: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):
            # An entropy is not finite at an empty entry, which POT's short steps never reach.
            given = kind.out(np.maximum(plan, 1e-30))
            value, slope = (plain(function(given)) for function in regulariser)
        return reg * value.item(), reg * np.broadcast_to(slope, plan.shape)

    keywords = {"loss": loss, "a": a, "b": b, "cost": plain(cost), "alpha": 0.5}
    keywords |= {"solver": "conditional-gradient", "warm_start": None if G0 is None else plain(G0)}
    answer = stopping.report_on(_native.minimize(keywords | stopping.settings() | UNLIMITED))
    plan = plain(answer.plan.dense(False))
    value, slope = loss(plan)
    total = kind.out(paid(kind.xp, kind.work(plan), cost) + value)
    return kind.out(plan), {"loss": [total]} | Exact(a, b, {"cost": plain(cost) + slope}).log(kind)


@covers("ot.optim")
def cg(
    a: Array,
    b: Array,
    M: Array,
    reg: float,
    f: Function,
    df: Function,
    G0: Array = None,
    line_search: Callable[..., Any] | None = None,
    numItermax: float = 200,
    numItermaxEmd: float = 100000,
    stopThr: float = 1e-09,
    stopThr2: float = 1e-09,
    verbose: bool = False,
    log: bool = False,
    nx: Any = None,
    **kwargs: Any,
) -> Array:
    """Return a plan from `a` to `b` that is stationary for ⟨M, P⟩ + reg f(P).

    `df` is the gradient of `f`. The solver is conditional gradient from `G0`, or from a ⊗ b, with a
    line search of its own. `log=True` adds the objective as the last item of `loss`.
    """
    both = minimize((a, b, M, reg), (f, df), G0, stationary(numItermax, stopThr, verbose))
    return both if log else both[0]
