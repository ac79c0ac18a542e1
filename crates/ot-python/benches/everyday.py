"""Races the package against POT, SciPy and lapx on everyday jobs, and prints a Markdown table.

    python everyday.py [JOB]...

Both sides start from the same NumPy arrays in one warm process, and take turns. A row is printed
only if their answers agree. It needs a release build, `pot`, `scipy` and `lapx`.
"""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from statistics import median
from timeit import timeit
from typing import Any

import lap
import numpy as np
import ot
from scipy.optimize import linear_sum_assignment

import otsolve

Array = np.typing.NDArray[Any]
Method = Callable[..., Any]
MANY = 10**9
RANDOM = np.random.default_rng(1007)


@dataclass
class Race:
    """Each method takes the arrays of one problem. Their `figure`s must agree to `tolerance`."""

    name: str
    target: float
    problems: Sequence[tuple[Array, ...]]
    ours: Method
    peers: dict[str, Method]
    figure: Callable[[tuple[Array, ...], Any], float] = lambda _, answer: float(answer)
    tolerance: float = 1e-9
    rounds: int = 5

    def contenders(self) -> dict[str, Method]:
        """The peers, less those that take over a second on one problem and are far behind."""
        if len(self.peers) == 1:
            return self.peers
        times = {
            name: timeit(partial(method, *self.problems[0]), number=1)
            for name, method in self.peers.items()
        }
        most = max(1, 3 * min(times.values()))
        return {name: method for name, method in self.peers.items() if times[name] <= most}

    def run(self) -> str:
        peers = self.contenders()
        methods = {"ours": self.ours, **peers}
        times: dict[str, list[float]] = {name: [] for name in methods}
        figures = {}
        for _ in range(self.rounds):
            for name, method in methods.items():
                # BLAS's threads spin for a while after a product, and would slow whoever is next.
                time.sleep(0.2)
                started = time.perf_counter()
                answers = [method(*problem) for problem in self.problems]
                times[name].append((time.perf_counter() - started) / len(answers))
                figures[name] = np.mean(list(map(self.figure, self.problems, answers)))
        for name, figure in figures.items():
            if not abs(figure / figures["ours"] - 1) <= self.tolerance:
                raise SystemExit(f"{self.name}: {name} disagrees: {figures}")
        peer = min(peers, key=lambda name: median(times[name]))
        ratios = np.divide(times[peer], times["ours"])
        ours, theirs = median(times["ours"]), median(times[peer])
        spread = f" ({ratios.min():.3g}–{ratios.max():.3g})" if self.rounds > 1 else ""
        return (
            f"| {self.name} | {shown(ours)} | {shown(theirs)}, `{peer}` "
            f"| {theirs / ours:.3g}×{spread} | {self.target:g}× |"
        )


def shown(seconds: float) -> str:
    scale, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{seconds * scale:.3g} {unit}"


# Each gives the column of every row.
MATCHERS: dict[str, Method] = {
    "lapjv": lambda cost: lap.lapjv(cost, return_cost=False)[0],
    "lapjvs": lambda cost: lap.lapjvs(cost, return_cost=False, jvx_like=False)[0],
    "scipy": lambda cost: linear_sum_assignment(cost)[1],
    "ot.emd": lambda cost: ot.emd([], [], cost, numItermax=MANY).argmax(1),
}


def on_points(method: Method, metric: str = "sqeuclidean") -> Method:
    return lambda x, y: method(ot.dist(x, y, metric=metric))


def assignment() -> Iterator[Race]:
    for n in (32, 64, 128, 256):
        yield Race(
            f"Assignment, {n} × {n} random matrix",
            1,
            [(cost,) for cost in RANDOM.random((2**21 // n**2, n, n))],
            lambda cost: otsolve.solve(cost=cost).plan.matches(),
            MATCHERS,
            lambda problem, columns: problem[0][np.arange(len(columns)), columns].sum(),
            tolerance=1e-6,
            rounds=9,
        )


def minibatch() -> Iterator[Race]:
    def batch(n: int, pixels: int) -> tuple[Array, Array]:
        """Noise, and stand-ins for images: pixels in (−1, 1) with a falling spectrum."""
        modes = RANDOM.normal(size=(n, 64)) * 0.5 / np.arange(1, 65)
        return RANDOM.normal(size=(n, pixels)), np.tanh(modes @ RANDOM.normal(size=(64, pixels)))

    for n, pixels, target in [(128, 3072, 1.2), (256, 3072, 1.2), (1024, 784, 3), (2048, 768, 3)]:
        yield Race(
            f"Minibatch pairing, {n} × {pixels}",
            target,
            [batch(n, pixels) for _ in range(max(2048 // n, 2))],
            lambda x, y: otsolve.solve(x, y).plan.matches(),
            {name: on_points(method) for name, method in MATCHERS.items()},
            lambda problem, columns: np.sum((problem[0] - problem[1][columns]) ** 2),
            tolerance=1e-6,
            rounds=5 if n < 2048 else 3,
        )


def sinkhorn_race(n: int, dimension: int, dtype: type, tol: float, target: float) -> Race:
    x, y = (it.astype(dtype) for it in RANDOM.normal(size=(2, n, dimension)))
    reg, weights = 0.05 * 2 * dimension, np.full(n, 1 / n, x.dtype)
    # POT bounds the L2 norm of the marginal's error, so this is the same L1 accuracy.
    peer = partial(ot.sinkhorn, weights, weights, reg=reg, stopThr=tol / n**0.5)
    return Race(
        f"Entropic, {n} points in {dimension}-D, `{dtype.__name__}`",
        target,
        [(x, y)],
        lambda x, y: otsolve.solve(x, y, reg=reg, tol=tol).plan,
        {"ot.sinkhorn": on_points(peer)},
        lambda problem, plan: np.sum(problem[0] * (plan @ problem[1])),
        tolerance=10 * tol,
        rounds=3,
    )


def entropic() -> Iterator[Race]:
    yield sinkhorn_race(4000, 50, np.float64, 1e-6, 4)
    yield sinkhorn_race(4000, 512, np.float64, 1e-6, 1.5)


def large() -> Iterator[Race]:
    yield sinkhorn_race(20_000, 30, np.float32, 1e-3, 4)


def line() -> Iterator[Race]:
    x, y = RANDOM.normal(size=(2, 10**6))
    uneven = RANDOM.dirichlet(np.full(len(x), 4), 2)
    for name, weights in [("equal", ()), ("uneven", tuple(uneven))]:
        yield Race(
            f"A line, a million points of {name} weights",
            2,
            [(x, y + 1, *weights)],
            otsolve.solve,
            {"ot.emd2_1d": ot.emd2_1d},
        )


def cityblock() -> Iterator[Race]:
    yield Race(
        "City-block, 4000 points in 3-D",
        10,
        [tuple(RANDOM.normal(size=(2, 4000, 3)))],
        partial(otsolve.solve, metric="cityblock"),
        {"ot.emd2": on_points(partial(ot.emd2, [], [], numItermax=MANY), "cityblock")},
        rounds=3,
    )


def stroke(n: int) -> Array:
    """Points along a random curve in the unit square, like a stroke of a pen."""
    angles = 3 * np.outer(np.arange(n) / n, [1, 2, 3])[..., None] + RANDOM.uniform(0, 7, (3, 2))
    curve = np.sum(RANDOM.normal(size=(3, 2)) * np.sin(angles), 1)
    return np.asarray(curve / abs(curve).max() * 0.36 + 0.5)


def shape(n: int) -> Array:
    return stroke(n) + 0.03 * RANDOM.normal(size=(n, 2))


def scribble() -> Array:
    """A stroke on 28 × 28 pixels, as a histogram."""
    gaps = ot.dist(PIXELS, 28 * stroke(200), metric="euclidean").min(1)
    ink = np.clip(1.7 - gaps, 0, 1)
    return np.asarray(ink / ink.sum())


PIXELS = np.indices((28, 28), dtype=float).reshape(2, -1).T
distances = partial(ot.dist, metric="euclidean")
gromov = partial(ot.gromov_wasserstein2, symmetric=True)


def gw() -> Iterator[Race]:
    for n in (30, 50, 100, 200):
        yield Race(
            f"Gromov–Wasserstein by conditional gradient, {n} points",
            3,
            [(shape(n), shape(n)) for _ in range(3000 // n)],
            partial(otsolve.align, solver="conditional-gradient"),
            {"ot.gromov_wasserstein2": lambda x, y: gromov(distances(x), distances(y))},
            tolerance=1e-3,
        )


def pairs() -> Iterator[Race]:
    def ours(*sets: Array, **options: Any) -> float:
        return float(np.triu(otsolve.pairwise(*sets, **options).objectives, 1).sum())

    def each(method: Method, items: Array | list[Array]) -> float:
        return float(sum(method(p, q) for p, q in combinations(items, 2)))

    cost = ot.dist(PIXELS)
    yield Race(
        "All pairs of 100 scribbles of 28 × 28",
        8,
        [(np.array([scribble() for _ in range(100)]),)],
        lambda histograms: ours(histograms=histograms, cost=cost),
        {"ot.emd2": partial(each, partial(ot.emd2, M=cost, numItermax=MANY))},
        rounds=1,
    )
    yield Race(
        "All pairs of 200 shapes of 50 points",
        5,
        [(np.array([shape(50) for _ in range(200)]),)],
        partial(ours, align=True, solver="conditional-gradient"),
        {"ot.gromov_wasserstein2": lambda shapes: each(gromov, list(map(distances, shapes)))},
        tolerance=1e-3,
        rounds=1,
    )


def own() -> Iterator[Race]:
    """These compare two of our own times, on different problems."""
    yield Race(
        "City-block, 128 × 128 grids of noise",
        1,
        [(RANDOM.random((2, 128, 128)),)],
        lambda grids: otsolve.solve(grids=grids, metric="cityblock"),
        {"ours, squared": lambda grids: otsolve.solve(grids=grids)},
        tolerance=np.inf,
    )
    yield Race(
        "Skinny, 200,000 × 20 in 3-D",
        0.67,
        [(RANDOM.normal(size=(200_000, 3)), RANDOM.normal(size=(20, 3)))],
        otsolve.solve,
        {"ours, ten tenths": lambda x, y: sum(otsolve.solve(it, y).cost for it in np.split(x, 10))},
        tolerance=np.inf,
    )


JOBS = {
    job.__name__: job
    for job in (assignment, minibatch, entropic, large, line, cityblock, gw, pairs, own)
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(JOBS):
        raise SystemExit(f"{', '.join(unknown)}: the jobs are {', '.join(JOBS)}")
    print("| Job | `otsolve` | Fastest peer | Speed-up | Target |\n| --- | --- | --- | --- | --- |")
    for job in sys.argv[1:] or JOBS:
        for race in JOBS[job]():
            print(race.run(), flush=True)
