"""The two toy inputs of `ot.datasets` that most of POT's scripts start from."""

import numpy as np

from ._arrays import Array, Floats
from ._patching import left_to_pot

__all__ = ["make_1D_gauss", "make_2D_samples_gauss"]
__getattr__ = left_to_pot(__name__)


def make_1D_gauss(n: int, m: float, s: float) -> Floats:
    """Return a bell of mass one on the integers below `n`, with centre `m` and deviation `s`."""
    bell: Floats = np.exp(-0.5 * ((np.arange(n) - m) / s) ** 2)
    return bell / float(bell.sum())


def make_2D_samples_gauss(
    n: int, m: Array, sigma: Array, random_state: int | np.random.RandomState | None = None
) -> Floats:
    """Draw `n` points in the plane, with the mean `m` and the covariance or variance `sigma`."""
    if isinstance(random_state, int | np.integer):
        random_state = np.random.RandomState(random_state)
    noise = (random_state or np.random).randn(n, 2)
    covariance = np.eye(2) * sigma if np.size(sigma) == 1 else sigma
    variances, axes = np.linalg.eigh(covariance)
    points: Floats = noise @ (axes * np.sqrt(variances)) @ axes.T + m
    return points
