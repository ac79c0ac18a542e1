"""The further kinds of problem, from two clouds.

The answer is the objective of the peer's result, and its L1 error in the marginals that it must
keep. Both are computed here by their definitions, outside the timing.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import ot

from protocol import Array, Method, serve
from run import MANY


@dataclass
class Job:
    x: Array
    y: Array
    setting: float
    threshold: float

    def cost(self) -> Array:
        return np.asarray(ot.dist(self.x, self.y))

    def spaces(self) -> list[Array]:
        return [ot.dist(points, metric="euclidean") for points in (self.x, self.y)]

    def weights(self) -> list[Array]:
        return [ot.unif(len(points)) for points in (self.x, self.y)]

    def errors(self, plan: Array) -> list[Array]:
        a, b = self.weights()
        return [plan.sum(1) - a, plan.sum(0) - b]

    def marginal_error(self, plan: Array) -> float:
        return float(sum(np.abs(error).sum() for error in self.errors(plan)))

    def gromov_loss(self, plan: Array) -> float:
        (a, b), p, q = self.spaces(), plan.sum(1), plan.sum(0)
        return float(p @ a**2 @ p + q @ b**2 @ q - 2 * np.sum(a @ plan @ b * plan))


def answer(objective: float, error: float = 0.0) -> Array:
    return np.array([[objective, error]])


def kl(p: Array, q: Array) -> float:
    return float(np.sum(p * np.log(np.maximum(p, 1e-300) / q) - p + q))


def partial(job: Job, _variant: str) -> Method:
    def solve() -> object:
        return ot.partial.partial_wasserstein(
            *job.weights(), job.cost(), m=job.setting, numItermax=MANY
        )

    return solve, lambda plan: answer(np.sum(plan * job.cost()), abs(plan.sum() - job.setting))


def unbalanced(job: Job, variant: str) -> Method:
    name, penalty = variant.split()
    (a, b), rho = job.weights(), job.setting
    limits = {"numItermax": MANY, "stopThr": job.threshold}

    def solve() -> object:
        if name == "mm_unbalanced":
            return ot.unbalanced.mm_unbalanced(a, b, job.cost(), rho, div=penalty, **limits)
        return ot.unbalanced.lbfgsb_unbalanced(
            a, b, job.cost(), 0.0, rho, reg_div="l2", regm_div=penalty, **limits
        )

    def judge(plan: Array) -> Array:
        if penalty == "kl":
            charge = kl(plan.sum(1), a) + kl(plan.sum(0), b)
        else:
            charge = sum(float(error @ error) for error in job.errors(plan)) / 2
        return answer(np.sum(plan * job.cost()) + rho * charge)

    return solve, judge


def quadratic(job: Job, variant: str) -> Method:
    import regot

    def solve() -> object:
        if variant == "smooth_ot_semi_dual":
            return ot.smooth.smooth_ot_semi_dual(
                *job.weights(), job.cost(), job.setting, stopThr=job.threshold**2, numItermax=MANY
            )
        cost, method = np.asfortranarray(job.cost()), getattr(regot, variant)
        return method(cost, *job.weights(), job.setting, tol=job.threshold, max_iter=10**6).plan

    def judge(plan: Array) -> Array:
        objective = np.sum(plan * (job.cost() + job.setting / 2 * plan))
        return answer(objective, job.marginal_error(plan))

    return solve, judge


def sliced(job: Job, _variant: str) -> Method:
    """The last rows of `y` are the directions."""
    y, directions = np.split(job.y, [-int(job.setting)])
    return (
        lambda: ot.sliced_wasserstein_distance(job.x, y, projections=directions.T),
        lambda distance: answer(distance**2),
    )


def gromov(job: Job, variant: str) -> Method:
    (a, b), setting = job.weights(), job.setting
    method = getattr(ot.gromov, f"{variant}_gromov_wasserstein")
    # These two creep towards their ends, so the threshold decides how many steps they take.
    steps = round(6 * 1.5 ** np.log10(1e-5 / job.threshold))
    settings: dict[str, dict[str, Any]] = {
        "entropic": {
            "epsilon": setting,
            "max_iter": steps,
            "symmetric": True,
            "warmstart": True,
            "stopThr": 1e-5,
        },
        "partial": {"m": setting, "symmetric": True, "numItermax": MANY},
        "semirelaxed": {"symmetric": True},
        "fused_unbalanced": {
            "reg_marginals": setting,
            "alpha": 0,
            "max_iter": steps,
            "max_iter_ot": 100,
        },
    }

    def judge(result: Array | tuple[Array, Array]) -> Array:
        plan = result[0] if isinstance(result, tuple) else result
        loss = job.gromov_loss(plan)
        if variant == "entropic":
            return answer(loss + setting * kl(plan, np.outer(a, b)))
        if variant == "fused_unbalanced":
            for p, w in ((plan.sum(1), a), (plan.sum(0), b)):
                loss += setting * kl(np.outer(p, p), np.outer(w, w))
        return answer(loss)

    return lambda: method(*job.spaces(), **settings[variant]), judge


def barycenter(job: Job, _variant: str) -> Method:
    """`x` stacks the clouds, and `y` is the start."""
    clouds, (_, own) = np.split(job.x, int(job.setting)), job.weights()

    def judge(support: Array) -> Array:
        costs = [ot.emd2([], [], ot.dist(support, cloud), numItermax=MANY) for cloud in clouds]
        return answer(float(np.mean(costs)))

    return lambda: ot.lp.free_support_barycenter(clouds, [own] * len(clouds), job.y), judge


def low_rank(job: Job, _variant: str) -> Method:
    def judge(factors: tuple[Array, Array, Array]) -> Array:
        q, r, g = factors
        squares = q.T @ (job.x**2).sum(1) * r.sum(0) + r.T @ (job.y**2).sum(1) * q.sum(0)
        return answer(np.sum((squares - 2 * (q.T @ job.x * (r.T @ job.y)).sum(1)) / g))

    return lambda: ot.lowrank_sinkhorn(job.x, job.y, rank=int(job.setting)), judge


def low_rank_ott(job: Job, variant: str) -> Method:
    """The variant is the initialiser."""
    import jax

    jax.config.update("jax_enable_x64", True)
    from ott.geometry.pointcloud import PointCloud
    from ott.initializers.linear import initializers_lr
    from ott.problems.linear.linear_problem import LinearProblem
    from ott.solvers.linear.sinkhorn_lr import LRSinkhorn

    rank = int(job.setting)
    solver = LRSinkhorn(rank, initializer=getattr(initializers_lr, f"{variant}Initializer")(rank))

    def factors(problem: LinearProblem) -> object:
        result = solver(problem)
        return result.q, result.r, result.g

    problem = jax.device_put(LinearProblem(PointCloud(job.x, job.y).to_LRCGeometry()))
    solve = jax.jit(factors).lower(problem).compile()
    judge = low_rank(job, "")[1]
    return lambda: jax.block_until_ready(solve(problem)), lambda it: judge(map(np.asarray, it))


KINDS: dict[str, Callable[[Job, str], Method]] = {
    "partial_wasserstein": partial,
    "unbalanced": unbalanced,
    "quadratic": quadratic,
    "sliced_wasserstein_distance": sliced,
    "gromov": gromov,
    "free_support_barycenter": barycenter,
    "lowrank_sinkhorn": low_rank,
    "LRSinkhorn": low_rank_ott,
}


def prepare(folder: Path, method: str, slack: float) -> Method:
    kind, _, variant = method.partition(" ")
    x, y = (np.load(folder / f"{name}.npy") for name in "xy")
    setting = json.loads((folder / "job.json").read_text())["setting"]
    return KINDS[kind](Job(x, y, setting, 1e-6 * slack), variant)


if __name__ == "__main__":
    serve(prepare)
