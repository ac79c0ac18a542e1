"""All pairs of many measures."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _native
from ._keywords import Floats, Input, LossName, Matrix, Transport
from ._status import ConvergenceWarning, Status, warn_if_short

if TYPE_CHECKING:
    from typing_extensions import Unpack

# From the best to the worst. The extension module gives a status as its place in this list.
_STATUSES = "converged completed stalled iteration_limit time_limit cancelled failed".split()


@dataclass(frozen=True, eq=False)
class Pairwise:
    """The objective of each pair. NumPy takes it as the array of its `objectives`.

    Attributes:
        objectives: The matrix. A pair that failed, or was stopped before its turn, has NaN.
        statuses: The status of each pair, or "failed".
        status: That of the worst pair.
        errors: For the (row, column) of each pair that failed, the reason.
    """

    objectives: Floats
    statuses: NDArray[np.object_]
    status: Status | Literal["failed"]
    errors: dict[tuple[int, int], str]

    @property
    def converged(self) -> bool:
        """Whether every pair has."""
        return self.status == "converged"

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Floats:
        return np.array(self.objectives, dtype) if copy else np.asarray(self.objectives, dtype)


def pairwise(
    clouds: Iterable[Matrix] | None = None,
    against: Iterable[Matrix] | None = None,
    *,
    grids: Iterable[ArrayLike] | None = None,
    histograms: Iterable[ArrayLike] | None = None,
    cost: Matrix | None = None,
    divergence: bool = False,
    align: bool = False,
    input: Input | None = None,
    knn: int | None = None,
    loss: LossName | None = None,
    exponent: float | None = None,
    bandwidth: float | None = None,
    **keywords: Unpack[Transport],
) -> Pairwise:
    """Compares every pair of many clouds, grids or histograms, side by side.

    Entry (i, j) is the objective that `solve` would give, or `divergence` or `align`. A pair that
    fails is NaN and warns, and loses no other.

    >>> pairwise([[0, 1], [2, 3]]).objectives
    array([[0., 4.],
           [4., 0.]])

    Args:
        clouds: Clouds with a point per row; with `align`, whatever `input` says.
        against: A second set of the same sort as the first, for the columns.
        grids: Histograms or images on one grid, in place of the clouds.
        histograms: A histogram per row, in place of the clouds.
        cost: The cost between the bins of `histograms`.
        divergence: Whether to give the debiased Sinkhorn divergence. It needs `reg`.
        align: Whether to compare inner structure.
        input: As in `align`.
        knn: As in `align`.
        loss: As in `align`.
        exponent: As in `align`.
        bandwidth: As in `align`.
        **keywords: Those of `solve`, or of `align`. The time limit covers all pairs.
    """
    fields = _native.pairwise(locals())
    codes, errors = fields["statuses"], fields["errors"]
    statuses = np.array(_STATUSES, object)[codes]
    result = Pairwise(fields["objectives"], statuses, statuses.flat[codes.argmax()], errors)
    if errors:
        pair, reason = next(iter(errors.items()))
        message = f"{len(errors)} pairs failed, and are NaN. The first is {pair}: {reason}"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    warn_if_short(result.status, "some pairs")
    return result
