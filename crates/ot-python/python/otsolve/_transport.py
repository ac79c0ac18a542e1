"""Transport under a linear cost."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from . import _native
from ._keywords import Floats, Matrix, Metric, Penalty, Settings, Wanted
from ._solution import Solution
from ._status import warn_if_short

if TYPE_CHECKING:
    from typing_extensions import Unpack


def solve(
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    cost: Matrix | None = None,
    grids: tuple[ArrayLike, ArrayLike] | None = None,
    metric: Metric | None = None,
    power: float | None = None,
    period: float | None = None,
    normalize: bool = False,
    reg: float | None = None,
    regularizer: Literal["kl", "quadratic"] | None = None,
    unbalanced: float | tuple[float, float] | None = None,
    penalty: Penalty | tuple[Penalty, Penalty] | None = None,
    partial: float | Literal["max"] | None = None,
    rank: int | None = None,
    approximate: float | None = None,
    gradients: Wanted = False,
    **settings: Unpack[Settings],
) -> Solution:
    """Finds the cheapest way to move one cloud or histogram onto another.

    Give `x` and `y`, or `cost`, or `grids`. With nothing more, the transport is exact.

    >>> solve(cost=[[1, 4], [2, 3]], a=[1, 3], b=[2, 2]).plan.dense()
    array([[1., 0.],
           [1., 2.]])

    Args:
        x: The m sources, a point per row. A vector holds points on a line.
        y: The n targets, likewise.
        a: The weights of the sources; by default uniform, with mass 1.
        b: The weights of the targets, likewise.
        cost: An m × n matrix. An infinite entry forbids its pair, and so does one that a
            `scipy.sparse` matrix does not store.
        grids: Two histograms or images on one grid with unit spacing, whose cells are the points
            in row-major order. Each is scaled to mass 1, unless the marginals are relaxed.
        metric: The cost between two points; "sqeuclidean" by default, or "euclidean" with `power`.
        power: Raises the Euclidean or the city-block distance to this power of 1 or more.
        period: Puts points of one coordinate on a circle of this length.
        normalize: Whether to scale both weights to mass 1.
        reg: The weight ε of the regulariser, in units of cost. A larger one blurs the plan more.
        regularizer: "kl", the default, adds ε KL(P | a ⊗ b). "quadratic" adds (ε/2) Σ P².
        unbalanced: Lets mass change, at a penalty of this weight ρ. A pair is for the source and
            the target, and `math.inf` keeps a side exact.
        penalty: That penalty, for both sides or for each; "kl" by default.
        partial: Moves only this mass, with the weights as upper bounds. "max" moves all of the
            smaller side.
        rank: Finds a plan of this non-negative rank.
        approximate: Finds a plan that costs at most this much more than the exact one, by rounding
            an entropic plan.
        gradients: Fills in `Solution.gradients`, for the "points", the "weights" or, if True, both.
        **settings: `solver`, `tol`, `max_iter`, `time_limit`, `threads`, `seed`, `device`,
            `warm_start`, `progress` and the rest of `Settings`.

    Raises:
        ValueError: If the input is bad. The message names the entry.
    """
    answer = _native.solve(locals())
    if answer.is_short:
        warn_if_short(answer.status)
    return Solution(answer)


def divergence(
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    reg: float,
    grids: tuple[ArrayLike, ArrayLike] | None = None,
    metric: Metric | None = None,
    power: float | None = None,
    period: float | None = None,
    normalize: bool = False,
    gradients: Wanted = False,
    **settings: Unpack[Settings],
) -> Solution:
    """Measures how far apart two clouds or grids are, by the debiased Sinkhorn divergence.

    The divergence is the solution's `objective`, and is zero between equal inputs. The cost, plan
    and potentials are those of entropic transport between the two. The arguments are `solve`'s.

    >>> round(divergence([0, 1], [2, 3], reg=0.5).objective, 4)
    4.0
    """
    answer = _native.divergence(locals())
    warn_if_short(answer.status)
    return Solution(answer)


def cost_matrix(
    x: ArrayLike,
    y: ArrayLike | None = None,
    *,
    metric: Metric | None = None,
    power: float | None = None,
    period: float | None = None,
    threads: int | None = None,
) -> Floats:
    """The matrix of costs from the points `x` to the points `y`, or to themselves.

    `solve` needs no such matrix, and is faster from the points. The arguments are its own.

    >>> cost_matrix([[0, 0], [3, 4]], metric="euclidean")
    array([[0., 5.],
           [5., 0.]])
    """
    y = x if y is None else y
    return _native.cost_matrix(locals())
