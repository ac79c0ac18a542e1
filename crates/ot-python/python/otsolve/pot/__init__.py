"""POT's functions, on otsolve's solvers.

A script needs one line, and no POT::

    import otsolve.pot as ot

A library imports POT itself, so call `patch()` first, or run `python -m otsolve.pot script.py`.
Signatures, conventions and results are those of POT 0.9.7. `docs/pot.md` lists what differs.
"""

from . import (
    batch,
    bregman,
    datasets,
    gromov,
    lp,
    optim,
    partial,
    sliced,
    solvers,
    unbalanced,
    utils,
)
from ._dispatch import calls
from ._patching import left_to_pot, patch, unpatch
from .batch import solve_batch
from .bregman import barycenter, sinkhorn, sinkhorn2
from .gromov import (
    fused_gromov_wasserstein,
    fused_gromov_wasserstein2,
    gromov_wasserstein,
    gromov_wasserstein2,
)
from .lp import emd, emd2, emd2_1d, emd2_lazy, emd_1d, wasserstein_1d
from .sliced import max_sliced_wasserstein_distance, sliced_wasserstein_distance
from .solvers import solve, solve_gromov, solve_sample
from .unbalanced import sinkhorn_unbalanced, sinkhorn_unbalanced2
from .utils import dist, unif

__all__ = [
    "barycenter",
    "batch",
    "bregman",
    "calls",
    "datasets",
    "dist",
    "emd",
    "emd2",
    "emd2_1d",
    "emd2_lazy",
    "emd_1d",
    "fused_gromov_wasserstein",
    "fused_gromov_wasserstein2",
    "gromov",
    "gromov_wasserstein",
    "gromov_wasserstein2",
    "lp",
    "max_sliced_wasserstein_distance",
    "optim",
    "partial",
    "patch",
    "sinkhorn",
    "sinkhorn2",
    "sinkhorn_unbalanced",
    "sinkhorn_unbalanced2",
    "sliced",
    "sliced_wasserstein_distance",
    "solve",
    "solve_batch",
    "solve_gromov",
    "solve_sample",
    "solvers",
    "unbalanced",
    "unif",
    "unpatch",
    "utils",
    "wasserstein_1d",
]
#: The release of POT whose behaviour this is, which some libraries ask for.
__version__ = "0.9.7"
__getattr__ = left_to_pot(__name__)
