"""The small functions and the result types of `ot.utils`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import Array, Kind, plain
from ._dispatch import covers
from ._distances import distances
from ._patching import left_to_pot
from ._results import LazyTensor, OTResult

__all__ = ["LazyTensor", "OTResult", "cost_normalization", "dist", "dist0", "unif"]
__getattr__ = left_to_pot(__name__)


@covers("ot.utils")
def unif(n: int, type_as: Array = None) -> Array:
    """Return `n` equal weights that sum to one, in the library and precision of `type_as`."""
    weights = np.ones(n) / n
    return weights if type_as is None else Kind(type_as).out(weights)


@covers("ot.utils")
def dist(
    x1: Array,
    x2: Array = None,
    metric: str | Callable[..., float] = "sqeuclidean",
    p: float = 2,
    w: Array = None,
    backend: str = "auto",
    nx: Any = None,
    use_tensor: bool = False,
) -> Array:
    """Return the distances from each row of `x1` to each row of `x2`, or of `x1` itself.

    `sqeuclidean`, `euclidean`, `cityblock`, `minkowski` (of order `p`), `cosine` and `correlation`
    keep a tensor's device and gradient. Any other metric is SciPy's, as all are with
    `backend="scipy"`. `w` weighs the coordinates.
    """
    return distances(x1, x1 if x2 is None else x2, metric, p, w, by_scipy=backend == "scipy")


def dist0(n: int, method: str = "lin_square") -> Array:
    """Return the squared distances between the integers below `n`."""
    if method != "lin_square":
        raise ValueError(f"Unknown method {method!r}: it must be lin_square")
    cells = np.arange(n, dtype=np.float64)
    return np.subtract.outer(cells, cells) ** 2


@covers("ot.utils")
def cost_normalization(
    C: Array, norm: str | None = None, return_value: bool = False, value: Array = None
) -> Array:
    """Rescale a cost by its `max` or `median`, or compress it by `log` or `loglog`.

    The first two divide in place where they can, by `value` if it is given. `return_value` adds
    the divisor to the result.
    """
    kind = Kind(C)
    xp = kind.torch or np
    if norm in ("max", "median"):
        if value is None and norm == "max":
            value = C.max()
        elif value is None and kind.torch:
            ordered = C.flatten().sort().values
            value = (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
        elif value is None:
            value = np.median(C)
        if not plain(value).all():
            raise ValueError(f"the costs cannot be divided by their {norm}, which is zero")
        if C.dtype == kind.dtype and not kind.tracks:
            C /= value
        else:
            C = C / value
    elif norm == "log":
        C = xp.log1p(C)
    elif norm == "loglog":
        C = xp.log1p(xp.log1p(C))
    elif norm is not None:
        raise ValueError(f"Unknown norm {norm!r}: it must be one of median, max, log, loglog")
    return (C, value) if return_value else C
