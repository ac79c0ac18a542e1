"""Means of measures under transport."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from . import _native
from ._keywords import Floats, Matrix, Metric, Settings
from ._status import Ended, warn_if_short

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False)
class Barycenter(Ended):
    """The mean of several measures.

    Attributes:
        weights: Its weights, of mass 1. On a grid they have the grid's shape.
        support: For clouds, its points; with `align`, the matrix of their distances. Else None.
        objective: The mean cost of transport from the measures. It is None with `reg`.
        lower_bound: For an exact barycenter of histograms, a proven bound on the objective.
        marginal_error: For histograms, how far the plans are from agreeing on the weights.
        iterations: The iterations that were run.
    """

    weights: Floats
    support: Floats | None
    objective: float | None
    lower_bound: float | None
    marginal_error: float | None
    iterations: int


def barycenter(
    histograms: Iterable[ArrayLike] | None = None,
    *,
    support: ArrayLike | None = None,
    cost: Matrix | None = None,
    reg: float | None = None,
    debias: bool = False,
    clouds: Iterable[ArrayLike] | None = None,
    weights: Iterable[ArrayLike] | None = None,
    size: int | None = None,
    start: ArrayLike | None = None,
    align: bool = False,
    input: Literal["points", "matrices"] | None = None,
    shares: ArrayLike | None = None,
    metric: Metric | None = None,
    **settings: Unpack[Settings],
) -> Barycenter:
    """Averages histograms on their own bins, or clouds into free points.

    >>> barycenter([[1, 0, 0], [0, 0, 1]]).weights.round(3)
    array([0., 1., 0.])

    Args:
        histograms: Histograms or images of one shape, each scaled to mass 1. They lie on a grid
            with unit spacing, unless there is a `support` or a `cost`.
        support: The points that the histograms weigh, one per row.
        cost: The cost from each bin of the histograms to each bin of the barycenter.
        reg: The entropic weight ε. Without it the barycenter is exact, which is much slower.
        debias: Whether to remove the blur that `reg` causes.
        clouds: Clouds with a point per row, in place of the histograms.
        weights: The weights of each cloud's points; by default uniform.
        size: The number of free points, which have equal weights.
        start: A first guess at the support, which gives the size too.
        align: Whether to average the clouds' inner structure, by Gromov–Wasserstein.
        input: With `align`, "matrices" says that the clouds are given by their distances.
        shares: The share of each measure; by default equal.
        metric: The cost between two points; "sqeuclidean" by default, or "euclidean" with `align`.
        **settings: See `Settings`. There is no `solver` and no `warm_start`.
    """
    result = Barycenter(**_native.barycenter(locals()))
    warn_if_short(result.status)
    return result
