"""Sliced distances, as in `ot.sliced`."""

from typing import Any

import numpy as np

from ._arrays import Array, Kind, Log, plain
from ._dispatch import covers
from ._distances import check_clouds
from ._lines import Lines, power_of, sliced_costs
from ._patching import left_to_pot
from ._weights import marginals

__all__ = ["max_sliced_wasserstein_distance", "sliced_wasserstein_distance"]
__getattr__ = left_to_pot(__name__)

# As in POT, a seed restarts a stream that the calls with no seed go on with.
_streams: dict[object, Any] = {}


def _draw(kind: Kind, shape: tuple[int, int], seed: Any) -> Array:
    """The unit columns that POT draws from this seed."""
    torch = kind.torch
    if isinstance(seed, np.random.RandomState) or not torch:
        stream = seed if isinstance(seed, np.random.RandomState) else _streams.get(None)
        if stream is None or (seed is not None and seed is not stream):
            stream = _streams[None] = np.random.RandomState(seed)
        normal = stream.randn(*shape)
    else:
        stream = seed if isinstance(seed, torch.Generator) else _streams.get(kind.device)
        if stream is None or (seed is not None and seed is not stream):
            stream = _streams[kind.device] = torch.Generator(kind.device)
            stream.seed() if seed is None else stream.manual_seed(int(seed))
        normal = plain(torch.randn(shape, generator=stream, dtype=kind.dtype, device=kind.device))
    return kind.out(normal / np.linalg.norm(normal, axis=0))


def scaled(scaler: Any, *clouds: Array) -> list[Array]:
    """The clouds after a function, or an object with a method `transform`."""
    transform = getattr(scaler, "transform", scaler)
    if scaler is not None and not callable(transform):
        raise ValueError("scaler must be a function, or have a method transform")
    return [cloud if scaler is None else transform(cloud) for cloud in clouds]


def sliced_distance(
    clouds: list[Array],
    weights: tuple[Array, Array],
    p: float,
    directions: tuple[Array, int, Any],
    largest: bool,
) -> tuple[Array, Log]:
    """The distance and its log. `directions` holds the given ones, or else a count and a seed."""
    projections, count, seed = directions
    kind = Kind(*clouds, *weights)
    x, y = map(kind.work, clouds)
    check_clouds(x, y)
    if projections is None:
        projections = _draw(kind, (x.shape[1], int(count)), seed)
    elif Kind(projections).tracks:
        kind = Kind(*clouds, *weights, projections)
        x, y = map(kind.work, clouds)
    lines, power = kind.work(projections), power_of(p)
    if lines.ndim != 2 or len(lines) != x.shape[1] or lines.shape[1] == 0:
        raise ValueError(
            f"the projections must have a column for each line and {x.shape[1]} rows, "
            f"and have the shape {tuple(lines.shape)}"
        )
    a, b = marginals(kind, *weights, (len(x), len(y)))
    if kind.tracks or not (lengths := np.linalg.norm(lines, axis=0)).all():
        costs = Lines(kind, (x @ lines, y @ lines), (a, b), power).costs()
    else:
        costs = sliced_costs((x, y), (a, b), lines / lengths, power) * lengths**power
    distance = (costs.max() if largest else costs.mean()) ** (1 / power)
    return kind.out(distance), {"projections": projections, "projected_emds": kind.out(costs)}


@covers("ot.sliced")
def sliced_wasserstein_distance(
    X_s: Array,
    X_t: Array,
    a: Array = None,
    b: Array = None,
    n_projections: int = 50,
    p: float = 2,
    projections: Array = None,
    seed: Any = None,
    log: bool = False,
    scaler: Any = None,
) -> Array:
    """Return the p-th root of the mean cost of transport between two clouds' shadows on lines.

    The lines are the columns of `projections`, or random ones; a `seed` gives those that it gives
    in POT. `log=True` adds the `projections`, and their costs as `projected_emds`.
    """
    directions = (projections, n_projections, seed)
    both = sliced_distance(scaled(scaler, X_s, X_t), (a, b), p, directions, largest=False)
    return both if log else both[0]


@covers("ot.sliced")
def max_sliced_wasserstein_distance(
    X_s: Array,
    X_t: Array,
    a: Array = None,
    b: Array = None,
    n_projections: int = 50,
    p: float = 2,
    projections: Array = None,
    seed: Any = None,
    log: bool = False,
    scaler: Any = None,
) -> Array:
    """Return `sliced_wasserstein_distance` with the largest cost in place of the mean."""
    directions = (projections, n_projections, seed)
    both = sliced_distance(scaled(scaler, X_s, X_t), (a, b), p, directions, largest=True)
    return both if log else both[0]
