"""The caller's arrays: their library, precision and device, and the way back to them."""

import copy
import sys
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._dispatch import Uncovered

#: A NumPy array, a torch tensor, a sparse matrix or a list: whatever POT takes or returns.
Array: TypeAlias = Any
Floats: TypeAlias = NDArray[np.float64]
Log: TypeAlias = dict[str, Any]

_OTHER_LIBRARIES = ("jax", "jaxlib", "tensorflow", "cupy", "cupyx")


def is_tensor(value: object) -> bool:
    """Whether this is torch's, without importing torch."""
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


def is_sparse(value: Array) -> bool:
    """Whether this is a sparse matrix of SciPy or torch."""
    return "sparse" in str(value.layout) if is_tensor(value) else hasattr(value, "tocoo")


def is_absent(weights: Array) -> bool:
    """Whether this stands for uniform weights."""
    return weights is None or (hasattr(weights, "__len__") and len(weights) == 0)


def plain(value: Array) -> Floats:
    """The numbers of `value` in double precision on the host, with no gradient."""
    if is_tensor(value):
        return np.asarray(value.detach().cpu().double().numpy())
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value
    if hasattr(value, "tocoo"):
        raise ValueError("only exact transport takes a sparse matrix; pass a dense array")
    if np.iscomplexobj(value):
        raise ValueError("transport needs real numbers, and these are complex")
    return np.asarray(value, dtype=np.float64)


def number(name: str, value: Array) -> float:
    """A setting that has no gradient here, as a float."""
    if isinstance(value, int | float):
        return float(value)
    if Kind(value).tracks:
        raise Uncovered(f"a gradient with respect to {name}")
    if value is None or plain(value).size != 1:
        raise ValueError(f"{name} must be one number, and is {value!r}")
    return float(plain(value).item())


def pair(name: str, value: Array) -> tuple[float, float]:
    """A setting for the source and one for the target, from one number or two."""
    both = list(value) if isinstance(value, list | tuple) or np.ndim(value) > 0 else [value]
    if len(both) not in (1, 2):
        raise ValueError(f"{name} must be one number or two, and has {len(both)}")
    return number(name, both[0]), number(name, both[-1])


class Kind:
    """What a call's results must be like, given its arrays.

    A call works in double precision on the host: on tensors if a gradient is wanted, and else on
    NumPy arrays. `xp` is that library, `work` leads there, and `out` leads back.
    """

    def __init__(self, *arrays: Array, like: Array = None) -> None:
        """Results get the precision of `like`, or else the widest among `arrays`."""
        tensors, others = [], []
        for array in arrays:
            if isinstance(array, np.ndarray):
                others.append(array)
            elif is_tensor(array):
                tensors.append(array)
            elif (library := type(array).__module__.partition(".")[0]) in _OTHER_LIBRARIES:
                raise Uncovered(f"arrays of {library}")
            elif hasattr(array, "tocoo"):
                others.append(array)
        if tensors and any(array.size for array in others):
            raise ValueError("the arrays must be all NumPy's or all torch's, and these are mixed")
        torch: Any = sys.modules["torch"] if tensors else None
        self.torch: Any = torch
        self.device: Any = tensors[0].device if tensors else None
        self.tracks = any(it.requires_grad and torch.is_grad_enabled() for it in tensors)
        self.xp: Any = self.torch if self.tracks else np
        self.dtype: Any = self._precision(tensors or others, like)

    def _precision(self, arrays: list[Array], like: Array) -> Any:
        def is_real(array: Array) -> bool:
            return bool(array.is_floating_point() if self.torch else array.dtype.kind == "f")

        real = [array for array in arrays if is_real(array) and 0 not in array.shape]
        deciding = [array for array in real if array is like] or real
        default = self.torch.float64 if self.torch else np.dtype(np.float64)
        return max((array.dtype for array in deciding), key=lambda it: it.itemsize, default=default)

    def detached(self) -> "Kind":
        """The same kind of results, with no gradients."""
        other = copy.copy(self)
        other.tracks, other.xp = False, np
        return other

    def work(self, value: Array) -> Array:
        """`value` as an array of `xp`, in double precision, with its gradient."""
        if not self.tracks:
            return plain(value)
        return value.cpu().double() if is_tensor(value) else self.torch.tensor(plain(value))

    def out(self, value: Array) -> Array:
        """A result in the caller's library, precision and device."""
        if self.torch is None:
            return np.asarray(value, dtype=self.dtype)[()]
        if not is_tensor(value):
            value = self.torch.from_numpy(np.require(value, np.float64, ["C", "W"]))
        return value.to(self.device, self.dtype)

    def indices(self, value: Array) -> Array:
        """Indices in the caller's library and device."""
        indices = np.array(value, dtype=np.int64)
        return indices if self.torch is None else self.torch.from_numpy(indices).to(self.device)

    def sparse(self, rows: Array, columns: Array, values: Array, shape: tuple[int, ...]) -> Array:
        """A sparse result in coordinate form."""
        if self.torch is None:
            from scipy.sparse import coo_array

            return coo_array((self.out(values), (rows, columns)), shape=shape)
        where = self.indices([rows, columns])
        return self.torch.sparse_coo_tensor(where, self.out(values), shape, check_invariants=True)

    def valued(self, value: Array, *slopes: tuple[Array, Array]) -> Array:
        """A number, or a row of them, with the gradient `slope` for each `(array, slope)`."""
        if not self.tracks:
            return value
        from ._autograd import with_gradients

        return with_gradients(value, slopes)
