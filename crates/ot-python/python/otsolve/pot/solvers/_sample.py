"""Any linear problem between two clouds."""

from collections.abc import Callable
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from ... import _native
from .._arrays import Array, Kind, Log, plain
from .._dispatch import Uncovered, choice, covers
from .._distances import Metric, check_clouds, distances
from .._lines import Lines
from .._results import OTResult, result
from .._terms import negentropy
from .._weights import marginals, weights
from ..bregman._empirical import lazily
from ..lp._network_simplex import between_clouds
from ..sliced import scaled, sliced_distance
from ._linear import METHODS, Request, exact_fields, linear_fields

#: Points and their weights.
Measure = tuple[Array, Array]

_ON_LINES = ("1d", "sliced", "max_sliced", "bsp")
_SQUARED = ("gaussian", "gaussian_hd", "lowrank", "nystroem", "factored")
_GEOMLOSS = tuple(f"geomloss{it}" for it in ("", "_auto", "_tensorized", "_online", "_multiscale"))


def _lazy(source: Measure, target: Measure, metric: Metric, request: Request) -> Log:
    (x, a), (y, b) = source, target
    kind = Kind(x, y, a, b)
    if request.rho != (inf, inf):
        raise NotImplementedError("lazy=True needs balanced transport")
    if request.weight == 0:
        metric = choice("metric", metric, ("sqeuclidean", "euclidean", "cityblock"), ValueError)
        solved, value = between_clouds(
            kind, (x, y), (a, b), metric, request.max_iter, True, request.potentials_init
        )
        return exact_fields(kind, solved, value) | {"sparse_plan": solved.plan(kind, sparse=True)}
    if request.regulariser == "l2" or request.c is not None:
        raise NotImplementedError("lazy=True needs the regulariser KL or entropy, with no c")
    linear, value, record = lazily(
        (x, y, a, b), metric, request.weight, request.stopping, request.potentials_init
    )
    if request.regulariser == "entropy":
        both = marginals(kind, a, b, (len(x), len(y)))
        value = value + kind.out(request.weight * sum(negentropy(kind.xp, w) for w in both))
    fields = {"potentials": (record["u"], record["v"]), "value": value, "value_linear": linear}
    return fields | {"lazy_plan": record["lazy_plan"], "log": record}


def _gaussian(source: Measure, target: Measure) -> tuple[Array, Log]:
    kind = Kind(*source, *target)
    x, y = kind.work(source[0]), kind.work(target[0])
    check_clouds(x, y)
    a, b = (w / w.sum() for w in marginals(kind, source[1], target[1], (len(x), len(y))))
    inputs = {"x": x, "y": y, "a": a, "b": b}
    fields = _native.gaussian({k: plain(v) for k, v in inputs.items()} | {"gradients": kind.tracks})
    value = kind.valued(
        fields["cost"], *zip(inputs.values(), fields["gradients"] or (), strict=False)
    )
    first, second = (
        np.atleast_2d(np.cov(plain(points).T, ddof=0, aweights=plain(w)))
        for points, w in ((x, a), (y, b))
    )
    variances, axes = np.linalg.eigh(first)
    record = {"Cs12": axes * np.sqrt(variances.clip(min=0)) @ axes.T, "Cs": first, "Ct": second}
    return kind.out(value), {key: kind.out(it) for key, it in record.items()}


def _by_method(
    source: Measure, target: Measure, method: str, metric: Metric, request: Request, lines: Any
) -> Log:
    (x, a), (y, b) = source, target
    known = ("sqeuclidean",) if method in _SQUARED else ("sqeuclidean", "euclidean")
    if method not in _GEOMLOSS:
        choice(f"metric for the method {method}", metric, known, NotImplementedError)
    if method not in ("1d", "sliced", "max_sliced", "gaussian"):
        raise Uncovered(f"the method {method!r}")
    if request.weight or request.rho != (inf, inf):
        raise Uncovered(f"the method {method!r} with reg or unbalanced")
    power, record = 2 if metric == "sqeuclidean" else 1, None
    if method == "1d":
        kind = Kind(x, y, a, b)
        value = kind.out(Lines(kind, (x, y), (a, b), power).costs())
    elif method == "gaussian":
        value, record = _gaussian(source, target)
    else:
        value, record = sliced_distance([x, y], (a, b), power, lines, method == "max_sliced")
    return {"value": value, "value_linear": value, "log": record}


def _halves(kind: Kind, measure: Measure, side: str, record: Log) -> list[Measure]:
    """The first and the second half of the mass, which share the point between them."""
    points, whole = measure[0], weights(kind, measure[1], len(measure[0]))
    sums = np.cumsum(plain(whole))
    middle = int(np.searchsorted(sums, sums[-1] / 2))
    halves = []
    for k, rows in (1, slice(0, middle + 1)), (2, slice(middle, len(whole))):
        is_middle = kind.work(np.arange(len(whole))[rows] == middle)
        others = whole[rows] * (1 - is_middle)
        half = kind.out(others + is_middle * (whole.sum() / 2 - others.sum()).clip(min=0))
        record[f"sel_{side}{k}"], record[f"{side}{k}"] = rows, half
        halves.append((points[rows], half))
    return halves


def _debiased(
    source: Measure, target: Measure, is_split: bool, solve: Callable[[Measure, Measure], Log]
) -> Log:
    kind = Kind(*source, *target)
    record: Log = {}
    terms: dict[str, tuple[float, Measure, Measure]]
    if is_split:
        (x1, x2), (y1, y2) = _halves(kind, source, "a", record), _halves(kind, target, "b", record)
        terms = {"ab1": (1, x1, y1), "ab2": (1, x2, y2), "aa": (-1, x1, x2), "bb": (-1, y1, y2)}
    else:
        x, y = source, target
        terms = {"ab": (1, x, y), "aa": (-0.5, x, x), "bb": (-0.5, y, y)}
    solved = {name: solve(first, second) for name, (_, first, second) in terms.items()}
    record |= {f"res_{name}": result(kind, **fields) for name, fields in solved.items()}
    fields = solved.get("ab", {"status": "Debiased"}) | {"log": record}
    for key in ("value", "value_linear"):
        fields[key] = sum(terms[name][0] * solved[name][key] for name in terms)
    return fields


@covers("ot.solvers")
def solve_sample(
    X_a: Array,
    X_b: Array,
    a: Array = None,
    b: Array = None,
    metric: Metric = "sqeuclidean",
    reg: float | None = None,
    c: Array = None,
    reg_type: Array = "KL",
    unbalanced: Array = None,
    unbalanced_type: str = "KL",
    lazy: bool = False,
    batch_size: int | None = None,
    method: str | None = None,
    n_threads: int = 1,
    max_iter: float | None = None,
    plan_init: Array = None,
    rank: int = 100,
    scaling: float = 0.95,
    potentials_init: tuple[Array, Array] | None = None,
    X_init: Array = None,
    tol: float | None = None,
    verbose: bool = False,
    grad: str = "autodiff",
    random_state: Any = None,
    debias: bool | str = False,
    n_projections: int = 50,
    projections: Array = None,
    scaler: Any = None,
) -> OTResult:
    """Return `solve` for the distances between two clouds.

    With `lazy`, no matrix is built, and the result has a `sparse_plan` or a `lazy_plan`. The
    methods `"1d"`, `"sliced"`, `"max_sliced"` and `"gaussian"` give only a value. `debias` takes
    from the value the mean of those of each cloud with itself, or for `"split"` between its halves.
    """
    if method is not None:
        method = choice("method", method, METHODS + _ON_LINES + _SQUARED + _GEOMLOSS, ValueError)
    if debias not in (True, False, "split"):
        raise ValueError(f'debias must be True, False or "split", and is {debias!r}')
    request = Request(
        reg,
        c,
        reg_type,
        unbalanced,
        unbalanced_type,
        max_iter,
        plan_init,
        potentials_init,
        tol,
        verbose,
        grad,
    )
    if debias:
        request = replace(request, plan_init=None, potentials_init=None)

    def solve(source: Measure, target: Measure) -> Log:
        if method is not None and method not in METHODS:
            lines = (projections, n_projections, random_state)
            return _by_method(source, target, method, metric, request, lines)
        if lazy:
            return _lazy(source, target, metric, request)
        return linear_fields(distances(source[0], target[0], metric), source[1], target[1], request)

    kind, (x, y) = Kind(X_a, X_b, a, b), scaled(scaler, X_a, X_b)
    fields = (
        _debiased((x, a), (y, b), debias == "split", solve) if debias else solve((x, a), (y, b))
    )
    return result(kind, batch_size=batch_size or 100, **fields)
