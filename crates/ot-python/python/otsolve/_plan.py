"""Transport plans, however they are held."""

from __future__ import annotations

import operator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _native
from ._arrays import as_floats, narrowed
from ._keywords import Floats, Indices

if TYPE_CHECKING:
    from scipy.sparse import csr_array

FORMAT = 1


def check_format(state: dict[str, Any]) -> None:
    if state["format"] > FORMAT:
        raise ValueError(f"this pickle has format {state['format']}, and needs a newer otsolve")


class Plan:
    """How much mass goes from each of m sources to each of n targets.

    A plan is sparse, dense, factored, or implicit in its potentials. Every method works on all of
    them, and only `dense` builds an m × n array. On an implicit plan, each call is one pass over
    the cost. `plan @ v` and `u @ plan` are the products with a vector or a matrix.
    """

    __slots__ = ("_plan",)
    # This leaves `array @ plan` to `__rmatmul__`, in place of a conversion to a dense array.
    __array_priority__ = 100.0

    def __init__(self, plan: _native.Plan) -> None:
        self._plan = plan

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of sources and targets."""
        return self._plan.shape

    @property
    def dtype(self) -> np.dtype[np.floating[Any]]:
        """The precision that the problem was solved in."""
        return np.dtype(np.float32 if self._plan.is_single else np.float64)

    @property
    def is_sparse(self) -> bool:
        """Whether the plan is held as a list of its non-zeros, as an exact one is."""
        return self._plan.is_sparse

    def dense(self) -> Floats:
        """The plan as an m × n array."""
        return self._plan.dense(self._plan.is_single)

    def sparse(self) -> csr_array[np.floating[Any]]:
        """The plan as a `scipy.sparse.csr_array`. Without SciPy, use `entries`."""
        try:
            from scipy.sparse import csr_array
        except ImportError as error:
            raise ImportError("Plan.sparse() needs SciPy; Plan.entries() does not") from error
        sources, targets, masses = self.entries()
        return csr_array((masses, (sources, targets)), shape=self.shape)

    def entries(self) -> tuple[Indices, Indices, Floats]:
        """The sources, targets and masses of the non-zero entries, row by row."""
        sources, targets, masses = self._plan.entries()
        return sources, targets, self._narrowed(masses)

    def matches(self) -> Indices:
        """Each source's heaviest target, or -1 if it sends nothing.

        For as many sources as targets, of equal weights, this is the optimal assignment.
        """
        return self._plan.matches()

    def top_k(self, k: int) -> tuple[Indices, Floats]:
        """Each source's k heaviest targets and their masses, heaviest first.

        Both arrays are m × min(k, n). A shorter row is filled with the target -1 and the mass 0.
        """
        if operator.index(k) < 0:
            raise ValueError(f"k is {k}, but must not be negative")
        targets, masses = self._plan.top_k(min(k, self.shape[1]))
        return targets, self._narrowed(masses)

    def marginals(self) -> tuple[Floats, Floats]:
        """The mass that leaves each source, and the mass that reaches each target."""
        rows, columns = self._plan.marginals()
        return self._narrowed(rows), self._narrowed(columns)

    def map(self, targets: ArrayLike, new_points: ArrayLike | None = None) -> Floats:
        """Where each source goes: the mean of the rows of `targets`, weighted by its row of mass.

        Args:
            targets: A row for each target, such as its coordinates or its one-hot label.
            new_points: Points to send in place of the sources. It needs an entropic plan between
                clouds, and `targets` must then be the problem's own.
        """
        return self._plan.map(targets, new_points)

    def factors(self) -> tuple[Floats, Floats, Floats] | None:
        """For a plan of low rank, the Q, g and R of Q diag(1/g) Rᵀ. For any other, None."""
        if (factors := self._plan.factors()) is None:
            return None
        q, g, r = map(self._narrowed, factors)
        return q, g, r

    def __matmul__(self, values: ArrayLike) -> Floats:
        return self._plan.apply(values, False)

    def __rmatmul__(self, values: ArrayLike) -> Floats:
        return self._plan.apply(as_floats(values, "the array").T, True).T

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Floats:
        if copy is False:
            raise ValueError("a plan holds no array to share")
        return np.asarray(self.dense(), dtype)

    def __repr__(self) -> str:
        return f"Plan(shape={self.shape}, dtype={self.dtype}, is_sparse={self.is_sparse})"

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, "plan": self._plan.state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state)
        self._plan = _native.Plan.restore(state["plan"])

    def _narrowed(self, array: Floats) -> Floats:
        return narrowed(array, self._plan.is_single)

    def _warm_start(self) -> tuple[None, _native.Plan]:
        return None, self._plan
