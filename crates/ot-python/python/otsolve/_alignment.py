"""Transport under a non-linear loss."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from . import _native
from ._keywords import Alignment, Floats, Input, LossName, Matrix, Metric, Settings, Wanted
from ._solution import Solution
from ._status import warn_if_short

if TYPE_CHECKING:
    from typing_extensions import Unpack


def align(
    x: Matrix,
    y: Matrix,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    input: Input | None = None,
    metric: Metric | None = None,
    knn: int | None = None,
    loss: LossName | None = None,
    exponent: float | None = None,
    bandwidth: float | None = None,
    cost: Matrix | None = None,
    alpha: float | None = None,
    normalize: bool = False,
    reg: float | None = None,
    regularizer: Literal["kl", "product"] | None = None,
    unbalanced: float | tuple[float, float] | None = None,
    partial: float | Literal["max"] | None = None,
    free_target: bool = False,
    rank: int | None = None,
    restarts: int | None = None,
    gradients: Wanted = False,
    **settings: Unpack[Settings],
) -> Solution:
    """Matches two clouds, matrices or graphs by their inner structure.

    By default the objective is Gromov–Wasserstein's Σ (Xᵢₖ − Yⱼₗ)² Pᵢⱼ Pₖₗ, with no ½ and no root.
    It is not convex, so "converged" means stationary.

    >>> align([0, 1, 4], [[9, 4], [9, 0], [9, 1]]).plan.matches()
    array([1, 2, 0])

    Args:
        x: The source, as `input` says.
        y: The target, which need not lie in the same space.
        a: The weights of the sources; by default uniform, with mass 1.
        b: The weights of the targets, likewise.
        input: "points", the default, has a point per row. "matrices" are square, and hold distances
            or other relations. "edges" has an undirected edge per row: two node numbers from 0,
            and perhaps a weight.
        metric: The distance between two points of one cloud; "euclidean" by default.
        knn: Compares hop counts in the graph that joins each point to this many nearest others.
        loss: "gw", the default; "kl", with the KL divergence in place of the square; "infoot",
            the negated mutual information; or "gram", a convex registration of inner products.
        exponent: The exponent of "gw"; 2 by default. Any other suits a few hundred points.
        bandwidth: The relative kernel width of "infoot"; 0.5 by default.
        cost: A cost from x to y, to minimise (1 − alpha) ⟨C, P⟩ + alpha · loss.
        alpha: The weight of the loss beside `cost`; 0.5 by default.
        normalize: Whether to scale both weights to mass 1.
        reg: The weight ε of an entropic term, which makes the plan soft.
        regularizer: "kl", the default, adds ε KL(P | a ⊗ b). "product" puts the term on P ⊗ P.
        unbalanced: Lets mass change, at the penalty ρ KL(P1 ⊗ P1 | a ⊗ a) and the same for the
            target. A pair gives each side its own ρ.
        partial: Matches only this mass. "max" matches all of the smaller side.
        free_target: Keeps only the source's marginal, so that x may match any part of y.
        rank: Finds a plan of this non-negative rank.
        restarts: The random starts to try besides the usual one; by default a few, if the problem
            is small.
        gradients: Fills in `Solution.gradients`, as in `solve`. Those for x and y need "matrices",
            and the loss "gw" or "kl".
        **settings: See `Settings`. A `warm_start` must hold a plan.
    """
    answer = _native.align(locals())
    warn_if_short(answer.status)
    return Solution(answer)


def minimize(
    loss: Callable[[Floats], tuple[float, ArrayLike]],
    a: ArrayLike,
    b: ArrayLike,
    *,
    convex: bool = False,
    cost: Matrix | None = None,
    alpha: float | None = None,
    **keywords: Unpack[Alignment],
) -> Solution:
    """Minimises a smooth function of your own over the plans between the weights `a` and `b`.

    >>> halves = [0.5, 0.5]
    >>> flattest = minimize(lambda plan: ((plan**2).sum(), 2 * plan), halves, halves, convex=True)
    >>> round(flattest.objective, 6)
    0.25

    Args:
        loss: Takes a plan as an m × n array, and returns the loss and its gradient. Both must be
            finite wherever the plan is not negative, exact zeros included. It is called from other
            threads, and an exception that it raises ends the solve.
        a: The weights of the sources.
        b: The weights of the targets.
        convex: Whether the loss is known to be convex, which spares the restarts.
        cost: A linear cost, to minimise (1 − alpha) ⟨C, P⟩ + alpha · loss.
        alpha: The weight of the loss beside `cost`; 0.5 by default.
        **keywords: Those of `align` from `normalize` to `restarts`, and the `Settings`.
    """
    answer = _native.minimize(locals())
    warn_if_short(answer.status)
    return Solution(answer)
