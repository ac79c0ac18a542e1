"""The peers' methods for everyday jobs. Each starts from the points, so it pays for its distances.

The answer is that to the last problem: rows of (i, j, mass), the potentials f and then g, or a
single figure. Gromov-Wasserstein gives the loss of every problem.
"""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import ot

from protocol import Array, Method, serve
from run import MANY, entries

# The points of one problem, or its matrix alone.
Data = tuple[Array, ...]


class Job:
    """`count` problems of one shape, stacked; all have the same weights."""

    def __init__(self, folder: Path, slack: float) -> None:
        settings = json.loads((folder / "job.json").read_text())

        def load(name: str) -> Array:
            array: Array = np.load(folder / f"{name}.npy").astype(settings["dtype"])
            return array

        names = ["cost"] if (folder / "cost.npy").exists() else ["x", "y"]
        stacks = (np.split(load(name), settings["count"]) for name in names)
        self.problems: list[Data] = list(zip(*stacks, strict=True))
        self.a, self.b = load("a"), load("b")
        self.metric: str = settings["metric"]
        self.epsilon: float = settings["task"].get("epsilon", 0.0)
        self.tolerance: float = settings["task"].get("tolerance", 0.0) * slack

    def cost(self, data: Data) -> Array:
        cost: Array = data[0] if len(data) == 1 else ot.dist(*data, metric=self.metric)
        return cost

    def each(self, solve: Callable[[Data], Any], answer: Callable[[Any], Array]) -> Method:
        def solve_all() -> object:
            for data in self.problems:
                result = solve(data)
            return result

        return solve_all, answer

    def matching(self, columns: Array) -> Array:
        return np.column_stack([np.arange(len(self.a)), columns, self.a])

    def potentials(self, pair: tuple[Array, Array]) -> Array:
        """From those of a plan exp((f + g - C) / epsilon), with no weights in front."""
        weights = np.concatenate([self.a, self.b]).astype(np.float64)
        return np.asarray(np.concatenate(pair) - self.epsilon * np.log(weights), dtype=np.float64)


def emd(job: Job, _variant: str) -> Method:
    return job.each(lambda data: ot.emd(job.a, job.b, job.cost(data), numItermax=MANY), entries)


def scipy_assignment(job: Job, _variant: str) -> Method:
    from scipy.optimize import linear_sum_assignment

    return job.each(lambda data: linear_sum_assignment(job.cost(data))[1], job.matching)


def lapx(job: Job, variant: str) -> Method:
    import lap

    # Each then returns the column of every row first.
    options = {"jvx_like": False} if variant == "lapjvs" else {}
    solve = partial(getattr(lap, variant), return_cost=False, **options)
    return job.each(lambda data: solve(job.cost(data))[0], job.matching)


def line(job: Job, _variant: str) -> Method:
    return job.each(lambda data: ot.emd2_1d(*data, job.a, job.b), np.atleast_2d)


def sinkhorn(job: Job, variant: str) -> Method:
    threshold = job.tolerance / np.sqrt(len(job.b))
    options = {"method": variant, "stopThr": threshold, "numItermax": 100_000, "log": True}

    def potentials(log: dict[str, Array]) -> Array:
        f, g = (log[name] for name in (("logu", "logv") if "logu" in log else ("u", "v")))
        if "logu" not in log:
            f, g = np.log(f.astype(np.float64)), np.log(g.astype(np.float64))
        return job.potentials((job.epsilon * f, job.epsilon * g))

    return job.each(
        lambda data: ot.sinkhorn(job.a, job.b, job.cost(data), job.epsilon, **options)[1],
        potentials,
    )


def regot(job: Job, variant: str) -> Method:
    """Its second-order methods have no slow tail, where Sinkhorn's can take very long."""
    import regot

    solve = partial(getattr(regot, variant), tol=job.tolerance / np.sqrt(len(job.b)), max_iter=MANY)

    def potentials(result: Any) -> Array:  # noqa: ANN401
        # The plan is exp((f + g - C) / epsilon), so one row and one column give f and g.
        exponents = job.epsilon * np.log(result.plan) + job.cost(job.problems[-1])
        return job.potentials((exponents[:, 0], exponents[0] - exponents[0, 0]))

    return job.each(
        lambda data: solve(np.asfortranarray(job.cost(data)), job.a, job.b, job.epsilon), potentials
    )


def ott(job: Job, variant: str) -> Method:
    """The variant names any of `log` and `momentum`."""
    import jax

    jax.config.update("jax_enable_x64", job.a.dtype == np.float64)
    from ott.geometry import pointcloud
    from ott.problems.linear.linear_problem import LinearProblem
    from ott.solvers.linear import acceleration, sinkhorn

    solver = sinkhorn.Sinkhorn(
        lse_mode="log" in variant,
        threshold=job.tolerance,
        max_iterations=100_000,
        momentum=acceleration.Momentum(start=20) if "momentum" in variant else None,
    )

    def solve(x: Array, y: Array) -> object:
        space = pointcloud.PointCloud(x, y, epsilon=job.epsilon)
        return solver(LinearProblem(space, job.a, job.b)).potentials

    job.problems = jax.device_put(job.problems)
    compiled = jax.jit(solve).lower(*job.problems[0]).compile()
    return job.each(lambda data: jax.block_until_ready(compiled(*data)), job.potentials)


def gromov_loss(x: Array, y: Array) -> float:
    distances = (ot.dist(points, metric="euclidean") for points in (x, y))
    return float(ot.gromov_wasserstein2(*distances, symmetric=True, numItermaxEmd=MANY))


def gromov(job: Job, _variant: str) -> Method:
    return lambda: [gromov_loss(*data) for data in job.problems], np.atleast_2d


def floor(job: Job, variant: str) -> Method:
    """What no method can do without."""
    work: dict[str, Callable[[Data], object]] = {
        "product": lambda data: data[0] @ data[1].T,
        "sort": lambda data: [np.argsort(points[:, 0]) for points in data],
        "read": lambda data: [array.sum() for array in data],
    }
    return job.each(work[variant], lambda _: np.zeros((1, 1)))


LIBRARIES: dict[str, Callable[[Job, str], Method]] = {
    "ot.emd": emd,
    "scipy": scipy_assignment,
    "lapx": lapx,
    "ot.emd2_1d": line,
    "ot.sinkhorn": sinkhorn,
    "ott": ott,
    "regot": regot,
    "ot.gromov_wasserstein2": gromov,
    "numpy": floor,
}


def prepare(folder: Path, method: str, slack: float) -> Method:
    library, _, variant = method.partition(" ")
    return LIBRARIES[library](Job(folder, slack), variant)


if __name__ == "__main__":
    serve(prepare)
