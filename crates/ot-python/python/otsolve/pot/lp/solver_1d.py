"""Exact transport on a line."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, Kind, plain
from .._dispatch import choice, covers
from .._exact import Exact
from .._lines import Lines, power_of
from .._patching import left_to_pot
from .._weights import balanced, marginals

__all__ = ["emd2_1d", "emd_1d", "wasserstein_1d"]
__getattr__ = left_to_pot(__name__)


class PlanTuple(NamedTuple):
    """The masses of a plan, and their places."""

    data: Array
    rows: Array
    cols: Array


def _emd_1d(
    x: Array, y: Array, a: Array, b: Array, metric: str, p: float, check: bool
) -> tuple[Kind, Exact]:
    kind = Kind(x, y, a, b, like=x)
    metric = choice(
        "metric", metric, ("sqeuclidean", "minkowski", "cityblock", "euclidean"), ValueError
    )
    x, y = plain(x), plain(y)
    if any(it.shape[1:] not in ((), (1,)) or it.ndim == 0 for it in (x, y)):
        raise AssertionError(
            f"the points must lie on a line, and have the shapes {x.shape, y.shape}"
        )
    power = power_of({"sqeuclidean": 2.0, "minkowski": p}.get(metric, 1.0), ValueError)
    a, b = map(plain, marginals(kind, a, b, (len(x), len(y)), AssertionError))
    b = balanced(a, b, AssertionError if check else None)
    return kind, Exact(a, b, {"x": x, "y": y, "metric": "euclidean", "power": power})


def _cost(kind: Kind, solved: Exact) -> Array:
    return kind.out(solved.cost) if kind.torch else solved.cost


def _in_order(
    entries: tuple[Array, Array, Array], x: Array, y: Array
) -> tuple[Array, Array, Array]:
    """The entries of a plan, from left to right."""
    rows, columns, masses = entries
    order = np.lexsort((plain(y).ravel()[columns], plain(x).ravel()[rows]))
    return rows[order], columns[order], masses[order]


@covers("ot.lp")
def emd_1d(
    x_a: Array,
    x_b: Array,
    a: Array = None,
    b: Array = None,
    metric: str = "sqeuclidean",
    p: float = 1.0,
    dense: bool = True,
    log: bool = False,
    check_marginals: bool = True,
) -> Array:
    """Return the cheapest plan between points on a line.

    The cost is |x − y|ᵖ for the metric `minkowski`. `log=True` adds the `cost`, and the rows and
    columns of the plan's entries as `perms_x_a` and `perms_x_b`.
    """
    kind, solved = _emd_1d(x_a, x_b, a, b, metric, p, check_marginals)
    plan = solved.plan(kind, sparse=not dense)
    if not log:
        return plan
    rows, columns, _ = _in_order(solved.entries, x_a, x_b)
    cost = _cost(kind, solved)
    return plan, {"cost": cost, "perms_x_a": kind.indices(rows), "perms_x_b": kind.indices(columns)}


@covers("ot.lp")
def emd2_1d(
    x_a: Array,
    x_b: Array,
    a: Array = None,
    b: Array = None,
    metric: str = "sqeuclidean",
    p: float = 1.0,
    dense: bool = True,
    log: bool = False,
) -> Array:
    """Return the cost of the plan that `emd_1d` finds. `log=True` adds that plan as `G`."""
    kind, solved = _emd_1d(x_a, x_b, a, b, metric, p, check=True)
    cost = _cost(kind, solved)
    return (cost, {"G": solved.plan(kind, sparse=not dense)}) if log else cost


@covers("ot.lp")
def wasserstein_1d(
    u_values: Array,
    v_values: Array,
    u_weights: Array = None,
    v_weights: Array = None,
    p: float = 1,
    require_sort: bool = True,
    return_plans: bool | str = False,
) -> Array:
    """Return the least cost under |u − v|ᵖ, with no root, and with gradients.

    The points run along the first axis, and any further axes make a batch. `return_plans` adds a
    list of sparse plans, or of `(data, rows, cols)` if it is `"coo_tuple"`.
    """
    kind = Kind(u_values, v_values, u_weights, v_weights)
    lines = Lines(kind, (u_values, v_values), (u_weights, v_weights), p)
    if not return_plans:
        return kind.out(lines.costs())
    entries = (it.plan.entries() for it in lines.solve())
    if return_plans == "coo_tuple":
        ordered = map(_in_order, entries, lines.x.T, lines.y.T)
        plans = [PlanTuple(kind.out(m), kind.indices(i), kind.indices(j)) for i, j, m in ordered]
    else:
        plans = [kind.sparse(*it, (len(lines.x), len(lines.y))) for it in entries]
    return kind.out(lines.costs()), plans
