"""The closed form between Gaussians."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike

from . import _native
from ._arrays import as_floats
from ._keywords import Floats, Wanted
from ._solution import Gradients, with_gradients


@dataclass(frozen=True, eq=False)
class GaussianTransport:
    """The affine map from one Gaussian onto another, and what it costs.

    Attributes:
        cost: The squared Wasserstein distance between the two.
        matrix: The symmetric A of the map x ↦ A x + c.
        offset: Its c.
        gradients: Those of the cost, if they were asked for.
    """

    cost: float
    matrix: Floats
    offset: Floats
    gradients: Gradients | None

    def map(self, points: ArrayLike) -> Floats:
        """Where the map sends `points`, one per row."""
        given = as_floats(points, "points")
        rows = given[:, None] if given.ndim == 1 else given
        if rows.shape[1:] != self.offset.shape:
            raise ValueError(
                f"the Gaussians have {len(self.offset)} coordinates, "
                f"but points has the shape {given.shape}"
            )
        return (rows @ self.matrix.T + self.offset).astype(given.dtype).reshape(given.shape)


def gaussian(
    x: ArrayLike,
    y: ArrayLike,
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    gradients: Wanted = False,
) -> GaussianTransport:
    """Fits a Gaussian to each cloud, and transports those in closed form.

    The weights are scaled to mass 1. The arguments are `solve`'s.

    >>> gaussian([-1, 1], [8, 12]).map([0, 3]).round(6)
    array([10., 16.])
    """
    return GaussianTransport(**with_gradients(_native.gaussian(locals())))
