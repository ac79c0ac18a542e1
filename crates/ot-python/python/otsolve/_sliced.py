"""Sliced distances."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from . import _native
from ._keywords import Floats, Settings, Wanted
from ._solution import Gradients, with_gradients
from ._status import Ended, warn_if_short

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False)
class SlicedDistance(Ended):
    """The costs of transport between two clouds' shadows. `float` of it is its objective.

    Attributes:
        objective: The mean of the costs, or their largest, with no root.
        costs: The cost along each direction.
        directions: The directions, one per row, of length 1.
        gradients: Those of the objective, if they were asked for.
    """

    objective: float
    costs: Floats
    directions: Floats
    gradients: Gradients | None

    def __float__(self) -> float:
        return self.objective


def sliced(
    x: ArrayLike,
    y: ArrayLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    projections: int | None = None,
    directions: ArrayLike | None = None,
    max: bool = False,
    metric: Literal["sqeuclidean", "euclidean"] | None = None,
    power: float | None = None,
    normalize: bool = False,
    gradients: Wanted = False,
    **settings: Unpack[Settings],
) -> SlicedDistance:
    """Compares two clouds by their shadows on many lines, which is fast in any dimension.

    >>> sliced([[0, 0], [1, 2]], [[3, 0], [4, 2]], directions=[[1, 0], [0, 1]]).objective
    4.5

    Args:
        x: The sources, a point per row.
        y: The targets, likewise.
        a: The weights of the sources; by default uniform, with mass 1.
        b: The weights of the targets, likewise.
        projections: The number of random directions, which `seed` decides; 100 by default.
        directions: The directions to take in their place, one per row.
        max: Whether to take the largest cost in place of the mean.
        metric: The cost along a line: "sqeuclidean", the default, or "euclidean".
        power: Makes that cost this power of the distance.
        normalize: Whether to scale both weights to mass 1.
        gradients: Asks for the gradients, as in `solve`.
        **settings: See `Settings`. There is no `solver` and no `warm_start`.
    """
    fields = _native.sliced(locals())
    warn_if_short(fields["status"])
    return SlicedDistance(**with_gradients(fields))
