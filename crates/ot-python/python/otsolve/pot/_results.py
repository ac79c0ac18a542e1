"""What the `solve` functions return."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import Array, Kind, Log, is_sparse, is_tensor
from ._dispatch import originals


class LazyTensor:
    """An array whose entries are computed when it is indexed, as `getitem(*indices, **kwargs)`."""

    def __init__(
        self, shape: tuple[int, ...], getitem: Callable[..., Array], **kwargs: Any
    ) -> None:
        self.shape, self.ndim, self.kwargs = shape, len(shape), kwargs
        self._getitem = getitem
        vars(self).update(kwargs)

    def __getitem__(self, key: Any) -> Array:
        indices = key if isinstance(key, tuple) else (key,)
        return self._getitem(*indices, *[slice(None)] * (self.ndim - len(indices)), **self.kwargs)

    def __repr__(self) -> str:
        return f"LazyTensor(shape={self.shape})"


class OTResult:
    """A plan, its potentials and its values. What a solver does not give is `None`.

    `value` is the objective, of which `value_linear` is the cost of transport and `value_quad` the
    Gromov–Wasserstein term.
    """

    def __init__(
        self,
        potentials: tuple[Array, Array] | None = None,
        value: Array = None,
        value_linear: Array = None,
        value_quad: Array = None,
        plan: Array = None,
        log: Log | None = None,
        backend: Any = None,
        sparse_plan: Array = None,
        lazy_plan: LazyTensor | None = None,
        status: str | None = None,
        batch_size: int = 100,
    ) -> None:
        self.potentials, self.log, self.status, self.lazy_plan = potentials, log, status, lazy_plan
        self.value, self.value_linear, self.value_quad = value, value_linear, value_quad
        self._plan, self._sparse_plan = plan, sparse_plan
        self._backend, self._batch_size = backend, batch_size

    @property
    def potential_a(self) -> Array:
        """The potentials of the sources."""
        return None if self.potentials is None else self.potentials[0]

    @property
    def potential_b(self) -> Array:
        """The potentials of the targets."""
        return None if self.potentials is None else self.potentials[1]

    @property
    def plan(self) -> Array:
        """The plan, which is dense unless the cost was sparse."""
        if self._plan is None and (sparse := self._sparse_plan) is not None:
            self._plan = sparse.to_dense() if is_tensor(sparse) else sparse.toarray()
        return self._plan

    @property
    def sparse_plan(self) -> Array:
        """The plan as a sparse matrix."""
        if self._sparse_plan is not None or self._plan is None:
            return self._sparse_plan
        if is_tensor(self._plan):
            return self._plan.to_sparse()
        from scipy.sparse import csr_matrix

        return csr_matrix(self._plan)

    @property
    def marginal_a(self) -> Array:
        """What each source sends."""
        return self._sums(-1)

    @property
    def marginal_b(self) -> Array:
        """What each target gets."""
        return self._sums(-2)

    @property
    def marginals(self) -> tuple[Array, Array] | None:
        """`marginal_a` and `marginal_b`."""
        sent = self.marginal_a
        return None if sent is None else (sent, self.marginal_b)

    def _sums(self, axis: int) -> Array:
        plan = self._sparse_plan if self._plan is None else self._plan
        if plan is not None:
            sums = plan.sum(plan.ndim + axis)
            return sums.to_dense() if is_tensor(sums) and is_sparse(sums) else sums
        if self.lazy_plan is None:
            return None
        starts = range(0, self.lazy_plan.shape[0], self._batch_size)
        parts = [self.lazy_plan[i : i + self._batch_size].sum(axis) for i in starts]
        return (Kind(parts[0]).torch or np).concatenate(parts) if axis == -1 else sum(parts)

    def __repr__(self) -> str:
        return f"OTResult(value={self.value}, value_linear={self.value_linear})"


def backend_of(kind: Kind) -> Any:
    """POT's own back end for this kind of array, while POT is patched."""
    return sys.modules["ot.backend"].get_backend(kind.out([0.0])) if originals else None


def result(kind: Kind, **fields: Any) -> OTResult:
    """A result, of POT's own class while POT is patched, since its callers may test for that."""
    make = sys.modules["ot.utils"].OTResult if originals else OTResult
    made: OTResult = make(backend=backend_of(kind), **fields)
    return made
