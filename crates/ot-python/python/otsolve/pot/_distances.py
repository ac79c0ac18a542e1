"""Matrices of distances, computed by the caller's own library so that gradients pass through."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ._arrays import Array, Kind, plain

Metric: TypeAlias = str | Callable[..., float]

_OWN = ("sqeuclidean", "euclidean", "cityblock", "minkowski", "cosine", "correlation")


def distances(
    x: Array, y: Array, metric: Metric, p: float = 2, w: Array = None, by_scipy: bool = False
) -> Array:
    """The distances from the rows of `x` to those of `y`."""
    kind, is_same = Kind(x, y), x is y
    xp = kind.torch or np
    x, y = (it if hasattr(it, "requires_grad") else xp.asarray(it) for it in (x, y))
    check_clouds(x, y)
    if by_scipy or metric not in _OWN or (w is not None and metric == "correlation"):
        if kind.torch and not by_scipy:
            raise NotImplementedError(f"the metric {metric!r} needs NumPy arrays")
        result = _of_scipy(plain(x), plain(y), metric, p, w)
        return kind.out(result) if kind.torch else result
    is_whole = not kind.torch and x.dtype.kind == y.dtype.kind == "i" and w is None
    x, y = kind.out(x), kind.out(y)
    order = {"cityblock": 1, "minkowski": p}.get(str(metric), 2)
    if not order > 0:
        raise ValueError(f"the order p must be positive, and is {order}")
    if w is not None:
        stretch = kind.out(w) ** (1 / order) if order < np.inf else kind.out(w) > 0
        x, y = x * stretch, y * stretch
    if metric in ("cityblock", "minkowski"):
        result = _minkowski(xp, x, y, order)
    elif metric in ("cosine", "correlation"):
        x, y = (_directions(xp, it, centred=metric == "correlation") for it in (x, y))
        result = 1 - x @ y.T
    else:
        result = _squares(xp, x, y, is_same)
        if metric == "euclidean":
            result = _roots(xp, result) if kind.tracks else xp.sqrt(result, out=result)
    keeps_integers = is_whole and metric in ("sqeuclidean", "cityblock")
    return result.astype(np.int64) if keeps_integers else result


def paired_distances(xp: Any, x: Array, y: Array, metric: str) -> Array:
    """The distance from each row of `x` to the same row of `y`."""
    if metric == "cityblock":
        return abs(x - y).sum(1)
    squares = ((x - y) ** 2).sum(1)
    return _roots(xp, squares) if metric == "euclidean" else squares


def check_clouds(x: Array, y: Array) -> None:
    """Refuse arrays that are not points in one space."""
    if x.ndim != 2 or y.ndim != 2 or x.shape[1] != y.shape[1]:
        raise ValueError(
            "the clouds must have a point in each row and the same number of dimensions, "
            f"and have the shapes {tuple(x.shape)} and {tuple(y.shape)}"
        )


def _squares(xp: Any, x: Array, y: Array, is_same: bool) -> Array:
    result = x @ y.T
    result *= -2
    result += xp.einsum("ij,ij->i", x, x)[:, None]
    result += xp.einsum("ij,ij->i", y, y)
    if is_same:
        result[xp.arange(len(x)), xp.arange(len(x))] = 0
    return np.maximum(result, 0, out=result) if xp is np else result.clamp(min=0)


def _roots(xp: Any, squares: Array) -> Array:
    """Square roots, with the gradient 0 at 0."""
    is_zero = squares == 0
    return xp.where(is_zero, 0, xp.sqrt(xp.where(is_zero, 1, squares)))


def _minkowski(xp: Any, x: Array, y: Array, order: float) -> Array:
    if xp is not np:
        return xp.cdist(x, y, float(order), compute_mode="donot_use_mm_for_euclid_dist")
    result = np.zeros((len(x), len(y)), x.dtype)
    for first, second in zip(x.T, y.T, strict=True):
        gaps = np.abs(first[:, None] - second)
        if order == np.inf:
            np.maximum(result, gaps, out=result)
        else:
            result += gaps if order == 1 else gaps**order
    return result if order in (1, np.inf) else result ** (1 / order)


def _directions(xp: Any, points: Array, centred: bool) -> Array:
    if centred:
        points = points - points.mean(1)[:, None]
    return points / xp.sqrt((points * points).sum(1))[:, None]


def _of_scipy(x: Array, y: Array, metric: Any, p: float, w: Array) -> Array:
    from scipy.spatial.distance import cdist

    settings: dict[str, Any] = {} if w is None else {"w": plain(w)}
    if metric == "minkowski":
        settings["p"] = p
    return cdist(x, y, metric, **settings)
