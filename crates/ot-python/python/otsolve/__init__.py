"""Optimal transport between point clouds, histograms, graphs and cost matrices.

>>> import otsolve
>>> solution = otsolve.solve([[0, 0], [4, 0]], [[4, 1], [0, 1]])
>>> solution.cost, solution.status
(1.0, 'converged')
>>> solution.plan.matches()
array([1, 0])

`otsolve.torch` has losses with gradients, and `otsolve.pot` has POT's functions.
"""

import importlib
from typing import TYPE_CHECKING

from ._alignment import align, minimize
from ._barycenter import Barycenter, barycenter
from ._batch import solve_batch
from ._color import color_transfer
from ._gaussian import GaussianTransport, gaussian
from ._keywords import Settings
from ._native import InfeasibleError, __version__
from ._pairwise import Pairwise, pairwise
from ._plan import Plan
from ._progress import Progress
from ._sliced import SlicedDistance, sliced
from ._solution import Gradients, Solution
from ._status import ConvergenceWarning
from ._transport import cost_matrix, divergence, solve

__all__ = [
    "Barycenter",
    "ConvergenceWarning",
    "GaussianTransport",
    "Gradients",
    "InfeasibleError",
    "Pairwise",
    "Plan",
    "Progress",
    "Settings",
    "SlicedDistance",
    "Solution",
    "__version__",
    "align",
    "barycenter",
    "color_transfer",
    "cost_matrix",
    "divergence",
    "gaussian",
    "minimize",
    "pairwise",
    "sliced",
    "solve",
    "solve_batch",
]

# A pickle names its classes, and must keep loading when a private module is renamed.
for _stored in (Barycenter, GaussianTransport, Gradients, Pairwise, Plan, SlicedDistance, Solution):
    _stored.__module__ = __name__
ConvergenceWarning.__module__ = __name__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Imports a submodule at its first use, so that `import otsolve` brings in no torch."""
        if name in ("pot", "torch"):
            return importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
