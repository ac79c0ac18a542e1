"""One function for each kind of input, which returns an `OTResult`, as in `ot.solvers`."""

from .._patching import left_to_pot
from ._gromov import solve_gromov
from ._linear import solve
from ._sample import solve_sample

__all__ = ["solve", "solve_gromov", "solve_sample"]
__getattr__ = left_to_pot(__name__)
