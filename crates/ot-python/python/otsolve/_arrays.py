"""From whatever holds numbers to arrays that the extension module can borrow."""

import sys
from typing import Any

import numpy as np

from ._keywords import Floats, Indices


def as_floats(values: Any, name: str) -> Floats:
    """A row-major array of float32, if `values` are no wider than that, or else of float64."""
    torch = sys.modules.get("torch")
    if torch is not None and isinstance(values, torch.Tensor):
        if values.device.type != "cpu":
            raise ValueError(f"{name} is on the device {values.device}; move it with .cpu()")
        values = values.detach().to_dense()
        values = (values.float() if values.dtype == torch.bfloat16 else values).numpy(force=True)
    elif hasattr(values, "tocoo"):
        values = values.toarray()
    elif hasattr(values, "mask") and np.ma.isMaskedArray(values) and np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; fill them, or leave them out")
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its dtype is {array.dtype}")
        is_single = array.dtype.kind == "f" and array.itemsize <= 4
        return np.require(array, np.float32 if is_single else np.float64, ["C", "A"])
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} is not an array of real numbers: {error}") from None


def stored_entries(matrix: Any, name: str) -> tuple[tuple[int, int], Indices, Indices, Floats]:
    """The shape, rows, columns and values of a SciPy matrix. A stored zero is an entry."""
    if len(matrix.shape) != 2:
        raise ValueError(f"{name} must be a matrix, but has the shape {matrix.shape}")
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    rows, columns = (np.array(it, np.int64) for it in (entries.row, entries.col))
    return entries.shape, rows, columns, as_floats(entries.data, name)


def narrowed(array: Floats, is_single: bool) -> Floats:
    """A copy of a result, in the precision of its problem."""
    return array.astype(np.float32 if is_single else np.float64)
