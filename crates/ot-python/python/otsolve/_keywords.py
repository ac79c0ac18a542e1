"""The types of the arguments that several functions share."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

if TYPE_CHECKING:
    from ._plan import Plan
    from ._progress import Progress
    from ._solution import Solution

Floats: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.int64]
Metric: TypeAlias = Literal["sqeuclidean", "euclidean", "cityblock", "cosine", "correlation"]
Penalty: TypeAlias = Literal["kl", "chi2", "l2", "tv"]
Input: TypeAlias = Literal["points", "matrices", "edges"]
LossName: TypeAlias = Literal["gw", "kl", "infoot", "gram"]
Wanted: TypeAlias = bool | Literal["points", "weights"]


class SparseMatrix(Protocol):
    """A matrix or an array of `scipy.sparse`."""

    def tocoo(self) -> object: ...


Matrix: TypeAlias = "ArrayLike | SparseMatrix"


class Settings(TypedDict, total=False):
    """The keywords that say how to solve. They change the way to the answer, not the problem.

    Attributes:
        solver: A method's name, such as "simplex", "sinkhorn" or "conditional-gradient". The
            default, "auto", picks for the problem and may chain several.
        tol: The accuracy to stop at: the relative gap to the optimum if the problem is exact, the
            marginal error if it is entropic, and else the solution's `residual`.
        max_iter: The most iterations to run.
        time_limit: The most seconds to run.
        memory_limit: The most that the solver may allocate, in bytes or as "200M". It is "2G" by
            default. Above it, costs are recomputed rather than stored.
        threads: The most threads to use; all cores by default. It never changes the answer.
        seed: The seed of whatever is random; 0 by default.
        dtype: "float32" or "float64", the precision of the large arrays and of the results. By
            default it is that of the points or the cost.
        device: "cpu", "cuda" or "cuda:N".
        warm_start: The `Solution` or `Plan` of a nearby problem of the same shape, a plan as a
            matrix, the potentials (f, g), or g alone.
        progress: True for a bar on standard error. Or a function, which is given a `Progress` ten
            times a second, and may raise StopIteration to end with the answer so far.
    """

    solver: str | None
    tol: float | None
    max_iter: int | None
    time_limit: float | None
    memory_limit: int | str | None
    threads: int | None
    seed: int | None
    dtype: DTypeLike | None
    device: str | None
    warm_start: Solution | Plan | ArrayLike | None
    progress: bool | Callable[[Progress], object] | None


class Distance(Settings, total=False):
    """The keywords of `solve` that turn points into a cost."""

    metric: Metric | None
    power: float | None
    period: float | None


class Transport(Distance, total=False):
    """The keywords of `solve` that state a kind of problem."""

    normalize: bool
    reg: float | None
    regularizer: Literal["kl", "quadratic"] | None
    unbalanced: float | tuple[float, float] | None
    penalty: Penalty | tuple[Penalty, Penalty] | None
    partial: float | Literal["max"] | None
    rank: int | None
    approximate: float | None


class Alignment(Settings, total=False):
    """The keywords of `align` that relax or steer it."""

    normalize: bool
    reg: float | None
    regularizer: Literal["kl", "product"] | None
    unbalanced: float | tuple[float, float] | None
    partial: float | Literal["max"] | None
    free_target: bool
    rank: int | None
    restarts: int | None
