"""The peers' methods for exact, entropic and unbalanced transport, on the job in a folder.

An exact answer is rows of (i, j, mass). Any other is a plan, or the potentials f and then g.
"""

import json
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from protocol import Array, Method, serve

MANY = 10**9


class Job:
    """`count` problems of one shape, stacked; all have the same weights."""

    def __init__(self, folder: Path, slack: float) -> None:
        settings = json.loads((folder / "job.json").read_text())
        self.folder = folder
        self.count: int = settings["count"]
        self.side: int | None = settings["side"]
        self.epsilon: float = settings["task"].get("epsilon", 0.0)
        self.tolerance: float = settings["task"].get("tolerance", 0.0) * slack
        self.rho: float = settings["task"].get("rho", 0.0)
        self.a, self.b = self.load("a"), self.load("b")

    def load(self, name: str) -> Array:
        array: Array = np.load(self.folder / f"{name}.npy")
        return array

    def costs(self) -> list[Array]:
        from scipy.spatial.distance import cdist

        if (self.folder / "cost.npy").exists():
            return np.split(self.load("cost"), self.count)
        sources, targets = (np.split(self.load(name), self.count) for name in "xy")
        return [cdist(x, y, "sqeuclidean") for x, y in zip(sources, targets, strict=True)]

    def l2_tolerance(self) -> float:
        """The threshold on the L2 error that keeps the L1 error within the tolerance."""
        return float(self.tolerance / np.sqrt(len(self.b)))


def entries(plan: object) -> Array:
    """The plan is dense, or any of SciPy's sparse kinds."""
    from scipy.sparse import coo_array

    sparse = coo_array(plan)
    return np.column_stack([sparse.row, sparse.col, sparse.data]).astype(np.float64)


def emd(job: Job, variant: str) -> Method:
    import ot

    costs, pool = job.costs(), ThreadPoolExecutor(os.cpu_count())

    def solve(cost: Array) -> Array:
        return np.asarray(ot.emd(job.a, job.b, cost, numItermax=MANY))

    if variant == "threads":
        return lambda: list(pool.map(solve, costs)), lambda plans: entries(plans[-1])
    return lambda: [solve(cost) for cost in costs], lambda plans: entries(plans[-1])


def emd_lazy(job: Job, _variant: str) -> Method:
    import ot

    x, y = job.load("x"), job.load("y")
    options = {"numItermax": MANY, "log": True, "return_matrix": True}
    return lambda: ot.emd2_lazy(x, y, job.a, job.b, **options), lambda both: entries(both[1]["G"])


def assignment(job: Job, _variant: str) -> Method:
    from scipy.optimize import linear_sum_assignment

    cost = job.costs()[0]
    return lambda: linear_sum_assignment(cost), lambda pairs: np.column_stack([*pairs, job.a])


def lapx(job: Job, _variant: str) -> Method:
    import lap

    cost, rows = job.costs()[0], np.arange(len(job.a))
    return lambda: lap.lapjv(cost), lambda found: np.column_stack([rows, found[1], job.a])


def pot_sinkhorn(job: Job, variant: str) -> Method:
    import ot

    cost, threshold = job.costs()[0], job.l2_tolerance()
    options = {"method": variant, "stopThr": threshold, "numItermax": MANY}
    return lambda: ot.sinkhorn(job.a, job.b, cost, job.epsilon, **options), np.asarray


def pot_unbalanced(job: Job, variant: str) -> Method:
    """POT stops on the change in its scalings, which says little about the residual.

    So its fastest method is told beforehand, off the clock, just how many iterations it needs.
    """
    import ot

    cost, epsilon, rho = job.costs()[0], job.epsilon, job.rho

    def solve(**options: object) -> Array:
        plan = ot.sinkhorn_unbalanced(job.a, job.b, cost, epsilon, rho, variant, **options)
        return np.asarray(plan)

    def potentials(plan: Array) -> tuple[Array, Array]:
        # One row and one column give them up to a constant, and the mass gives that.
        g = cost[0] + epsilon * np.log(plan[0] / job.a[0] / job.b)
        g += rho * np.log(job.b @ np.exp(-g / rho) / plan.sum())
        return cost[:, 0] + epsilon * np.log(plan[:, 0] / job.a / job.b[0]) - g[0], g

    def iterations_needed() -> int:
        stride, kernel = 50, np.exp(-cost / epsilon)
        done, start, residual = 0, None, 1.0
        while residual > job.tolerance:
            f, g = potentials(solve(numItermax=stride, stopThr=0, warmstart=start))
            scalings = job.b * np.exp(g / epsilon)
            sums = scalings * ((job.a * (kernel @ scalings) ** (-rho / (rho + epsilon))) @ kernel)
            before, residual = residual, np.abs(sums - job.b * np.exp(-g / rho)).sum() / sums.sum()
            done, start = done + stride, (f / epsilon, g / epsilon)
        return done - int(stride * np.log(job.tolerance / residual) / np.log(before / residual))

    if variant == "sinkhorn_translation_invariant":
        limits = {"numItermax": iterations_needed(), "stopThr": 0.0}
    else:
        limits = {"numItermax": MANY, "stopThr": job.tolerance}
    return lambda: solve(**limits), lambda plan: np.concatenate(potentials(plan))


def regot_sinkhorn(job: Job, variant: str) -> Method:
    import regot

    cost, solve = np.asfortranarray(job.costs()[0]), getattr(regot, variant)
    options = {"tol": job.l2_tolerance(), "max_iter": MANY}
    return lambda: solve(cost, job.a, job.b, job.epsilon, **options), lambda result: result.plan


def ott_sinkhorn(job: Job, variant: str) -> Method:
    """The variant names any of `online` (no m x n array), `log` and `momentum`."""
    import jax

    jax.config.update("jax_enable_x64", True)
    # OTT's online costs call a function that this JAX has moved.
    from jax._src.interpreters.batching import is_vmappable
    from jax.interpreters import batching

    batching.is_vmappable = is_vmappable
    from ott.geometry import geometry, grid, pointcloud
    from ott.problems.linear.linear_problem import LinearProblem
    from ott.solvers.linear import acceleration, sinkhorn

    if job.side:
        space = grid.Grid(x=[jax.numpy.arange(float(job.side))] * 2, epsilon=job.epsilon)
    elif "online" in variant:
        x, y = job.load("x"), job.load("y")
        space = pointcloud.PointCloud(x, y, batch_size=128, epsilon=job.epsilon)
    else:
        space = geometry.Geometry(cost_matrix=job.costs()[0], epsilon=job.epsilon)
    solver = sinkhorn.Sinkhorn(
        lse_mode="log" in variant,
        threshold=job.tolerance,
        max_iterations=100_000,
        momentum=acceleration.Momentum(start=20) if "momentum" in variant else None,
    )
    problem = jax.device_put(LinearProblem(space, job.a, job.b))
    solve = jax.jit(lambda problem: solver(problem).potentials).lower(problem).compile()

    def potentials(pair: tuple[Array, Array]) -> Array:
        # OTT's plan is exp((f + g - C) / epsilon), with no weights in front.
        weights = np.concatenate([job.a, job.b])
        return np.asarray(np.concatenate(pair) - job.epsilon * np.log(weights), dtype=np.float64)

    return lambda: jax.block_until_ready(solve(problem)), potentials


LIBRARIES: dict[str, Callable[[Job, str], Method]] = {
    "ot.emd": emd,
    "ot.emd2_lazy": emd_lazy,
    "scipy": assignment,
    "lapx": lapx,
    "ot.sinkhorn": pot_sinkhorn,
    "ot.unbalanced": pot_unbalanced,
    "regot": regot_sinkhorn,
    "ott": ott_sinkhorn,
}


def prepare(folder: Path, method: str, slack: float) -> Method:
    library, _, variant = method.partition(" ")
    return LIBRARIES[library](Job(folder, slack), variant)


if __name__ == "__main__":
    serve(prepare)
