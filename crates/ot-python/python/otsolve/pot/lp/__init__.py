"""Exact transport, as in `ot.lp`."""

from .._patching import left_to_pot
from . import emd_wrap, solver_1d
from ._barycenter import free_support_barycenter
from ._network_simplex import emd, emd2, emd2_lazy
from .emd_wrap import check_result, emd_c
from .solver_1d import emd2_1d, emd_1d, wasserstein_1d

__all__ = [
    "check_result",
    "emd",
    "emd2",
    "emd2_1d",
    "emd2_lazy",
    "emd_1d",
    "emd_c",
    "emd_wrap",
    "free_support_barycenter",
    "solver_1d",
    "wasserstein_1d",
]
__getattr__ = left_to_pot(__name__)
