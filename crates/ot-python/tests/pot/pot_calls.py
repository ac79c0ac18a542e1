"""Calls that are made alike to POT and to us, on one small problem."""

from types import SimpleNamespace

import numpy as np
import torch


def problem(seed=0):
    """Arrays with no ties, so that plans and potentials are unique."""
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=(7, 2)), rng.normal(size=(5, 2))
    a, b, B = rng.uniform(1, 2, 7), rng.uniform(1, 2, 5), rng.uniform(1, 2, (5, 3))
    images = rng.uniform(size=(2, 6, 6)) ** 4
    strips = images[:, :4]

    def apart(u, v):
        return np.linalg.norm(u[:, None] - v, axis=2)

    return {
        "x": x,
        "y": y,
        "a": a / a.sum(),
        "b": b / b.sum(),
        "B": B / B.sum(0),
        "M": apart(x, y) ** 2 / 2,
        "C1": apart(x, x),
        "C2": apart(y, y),
        "skew": apart(y, y + 0.3),
        "c": rng.uniform(0.01, 0.05, (7, 5)),
        "stack": rng.uniform(size=(3, 7, 5)),
        "lines": rng.normal(size=(2, 4)),
        "shares": np.array([0.2, 0.3, 0.5]),
        "images": images / images.sum((1, 2), keepdims=True),
        "strips": strips / strips.sum((1, 2), keepdims=True),
    }


def inputs(library, dtype="float64", gradients=False):
    arrays = {name: array.astype(dtype) for name, array in problem().items()}
    if library == "torch":
        arrays = {k: torch.tensor(v, requires_grad=gradients) for k, v in arrays.items()}
    return arrays


def evaluate(call, ot, arrays):
    squares = SimpleNamespace(f=lambda G: (G**2).sum() / 2, df=lambda G: G)
    return eval(call, {"ot": ot, "inf": np.inf, "squares": squares, **arrays})


def numbers(array):
    if isinstance(array, torch.Tensor):
        return array.detach().to_dense().numpy()
    return array.toarray() if hasattr(array, "toarray") else np.asarray(array)
