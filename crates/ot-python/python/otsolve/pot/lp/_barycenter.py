"""The barycenter of clouds, on free points."""

from collections.abc import Sequence

from .._arrays import Array, Kind, plain
from .._dispatch import covers
from .._distances import check_clouds
from .._exact import DEFAULT_LIMIT
from .._stopping import Stopping
from .._weights import marginals, shares_of
from ._network_simplex import solve_exact


@covers("ot.lp")
def free_support_barycenter(
    measures_locations: Sequence[Array],
    measures_weights: Sequence[Array],
    X_init: Array,
    b: Array = None,
    weights: Array = None,
    numItermax: float = 100,
    stopThr: float = 1e-07,
    verbose: bool = False,
    log: bool | None = None,
    numThreads: int | str = 1,
) -> Array:
    """Return points with the weights `b` whose mean squared distance to the clouds is least.

    From `X_init`, each step moves every point to the mean of its partners, until the squared length
    of a move is `stopThr` or less. `log=True` adds those lengths as `displacement_square_norms`.
    `weights` are the shares of the clouds.
    """
    kind = Kind(*measures_locations, *measures_weights, X_init, b, weights, like=X_init)
    clouds, support = [kind.work(cloud) for cloud in measures_locations], kind.work(X_init)
    if len(measures_weights) != len(clouds):
        raise ValueError(f"there are {len(clouds)} clouds, and weights for {len(measures_weights)}")
    shares = shares_of(kind, weights, len(clouds))

    def partners(cloud: Array, given: Array) -> Array:
        check_clouds(support, cloud)
        own, other = marginals(kind, b, given, (len(support), len(cloud)), AssertionError)
        problem = {"x": plain(support), "y": plain(cloud)}
        plan = kind.work(solve_exact(own, other, problem, DEFAULT_LIMIT).dense())
        is_idle = (own == 0)[:, None]
        return kind.xp.where(is_idle, support, plan @ cloud / (own[:, None] + is_idle))

    moves: list[Array] = []
    while len(moves) < numItermax and (not moves or moves[-1] > stopThr):
        measures = zip(shares, clouds, measures_weights, strict=True)
        moved = sum(share * partners(cloud, given) for share, cloud, given in measures)
        moves.append(kind.out(((moved - support) ** 2).sum()))
        support = moved
    if moves:
        status = "iteration_limit" if moves[-1] > stopThr else "converged"
        Stopping(verbose=verbose, warns=False).report(status, len(moves), float(plain(moves[-1])))
    return (kind.out(support), {"displacement_square_norms": moves}) if log else kind.out(support)
