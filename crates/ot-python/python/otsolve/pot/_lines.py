"""Batches of exact problems on a line, and their gradients."""

import numpy as np

from .. import _native
from ._arrays import Array, Floats, Kind, is_absent, number, plain
from ._weights import balanced

#: Sums of single-precision weights may differ by this share.
_SLACK = 1e-4
#: Lines with the same weights are solved so many at a time, as the axes of one cloud.
_BLOCK = 32


def power_of(p: float, error: type[Exception] = AssertionError) -> float:
    """The power of the distance, for which the cost must be convex."""
    if not (power := number("p", p)) >= 1:
        raise error(f"p is {p}, and sorting finds the best plan only for p ≥ 1")
    return power


def sliced_costs(
    clouds: tuple[Floats, Floats], weights: tuple[Floats, Floats], directions: Floats, power: float
) -> Floats:
    """The cost along each column of `directions`, which has length one."""
    (x, y), (a, b) = clouds, weights
    problem = {"x": x, "y": y, "a": a, "b": balanced(a, b, ValueError, _SLACK), "power": power}
    return plain(
        _native.sliced(problem | {"metric": "euclidean", "directions": directions.T})["costs"]
    )


class Lines:
    """Points along the first axis of two arrays, with a line for each index of their other axes."""

    def __init__(
        self, kind: Kind, values: tuple[Array, Array], weights: tuple[Array, Array], p: float
    ) -> None:
        u, v = map(kind.work, values)
        if u.ndim == 0 or v.ndim == 0 or u.shape[1:] != v.shape[1:] or 0 in (*u.shape, *v.shape):
            raise ValueError(f"the values have the shapes {tuple(u.shape)} and {tuple(v.shape)}")
        self.kind, self.power, self.shape = kind, power_of(p), tuple(u.shape[1:])
        self.x, self.y = u.reshape(len(u), -1), v.reshape(len(v), -1)
        self.a, self.b = self._columns(weights[0], u), self._columns(weights[1], v)

    def _columns(self, given: Array, values: Array) -> Array:
        """Weights with a column for each line, or one for all."""
        count = len(values)
        weights = self.kind.work(np.ones(count) / count if is_absent(given) else given)
        if tuple(weights.shape) not in ((count,), (count, 1), tuple(values.shape)):
            raise ValueError(
                f"the weights have the shape {tuple(weights.shape)}, "
                f"and their values {tuple(values.shape)}"
            )
        return weights.reshape(count, -1)

    def solve(self) -> list[_native.Answer]:
        """The solution on each line."""
        a, b = plain(self.a).T, plain(self.b).T
        pairs = np.broadcast_arrays(np.arange(len(a)), np.arange(len(b)))
        weights = [
            (a[i], balanced(a[i], b[j], ValueError, _SLACK)) for i, j in zip(*pairs, strict=True)
        ]
        weights *= self.x.shape[1] // len(weights)
        shared = {"metric": "euclidean", "power": self.power, "gradients": self.kind.tracks}
        lines = zip(plain(self.x).T, plain(self.y).T, weights, strict=True)
        return _native.solve_batch(
            [{"x": x, "y": y, "a": a, "b": b} | shared for x, y, (a, b) in lines], {}
        )

    def costs(self) -> Array:
        """The working costs, in the shape of the batch."""
        x, y, kind = self.x, self.y, self.kind
        if not kind.tracks and self.a.shape[1] == self.b.shape[1] == 1:
            weights = self.a[:, 0], self.b[:, 0]
            blocks = [
                (x[:, k : k + _BLOCK], y[:, k : k + _BLOCK]) for k in range(0, x.shape[1], _BLOCK)
            ]
            parts = [sliced_costs(it, weights, np.eye(it[0].shape[1]), self.power) for it in blocks]
            return np.concatenate(parts).reshape(self.shape)
        answers = self.solve()
        costs = np.array([it.cost for it in answers])
        if kind.tracks:
            each = zip(*(it.gradients or () for it in answers), strict=True)
            inputs = x, y, self.a.expand(x.shape), self.b.expand(y.shape)
            costs = kind.valued(costs, *zip(inputs, map(np.column_stack, each), strict=True))
        return costs.reshape(self.shape)
