"""Runs programs that use POT with and without `patch()`, compares their results, and times them.

It needs POT, torch, and these:

    pip install gensim networkx networkit python-louvain
    pip install --no-deps torchcfm GraphRicciCurvature
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import networkx
import numpy as np
import ot
import torch
from gensim.models import KeyedVectors
from GraphRicciCurvature.OllivierRicci import OllivierRicci
from numpy.typing import ArrayLike
from torchcfm.optimal_transport import OTPlanSampler

import otsolve.pot

ROUNDS = 3


@dataclass(frozen=True)
class Job:
    """A workload, whose two results may differ by `slack` in L1, relative to POT's."""

    name: str
    run: Callable[[], ArrayLike]
    slack: float = 1e-9


def exact_costs(rng: np.random.Generator) -> Iterator[Job]:
    def loop(name: str, sizes: list[int], is_uniform: bool) -> Job:
        problems = []
        for size in sizes:
            weights = np.ones((2, size)) if is_uniform else rng.uniform(size=(2, size))
            a, b = weights / weights.sum(1, keepdims=True)
            problems.append((a, b, ot.dist(*rng.normal(size=(2, size, 10)))))
        name = f"emd2, {name} points, {'equal' if is_uniform else 'uneven'} weights"
        return Job(name, lambda: [ot.emd2(*problem) for problem in problems])

    for is_uniform in False, True:
        yield loop("10 to 250", rng.integers(10, 251, 200).tolist(), is_uniform)
        for size in 10, 25, 50, 100, 250:
            yield loop(str(size), [size] * (10_000 // size), is_uniform)


def word_distances(rng: np.random.Generator) -> Iterator[Job]:
    words = [f"w{k}" for k in range(5000)]
    vectors = KeyedVectors(100)
    vectors.add_vectors(words, rng.normal(size=(len(words), 100)).astype(np.float32))
    zipf = 1 / np.arange(1, len(words) + 1)

    def texts(length: int, count: int) -> Job:
        pairs = rng.choice(words, (count, 2, length), p=zipf / zipf.sum()).tolist()
        name = f"gensim wmdistance, {length} words"
        return Job(name, lambda: [vectors.wmdistance(*pair) for pair in pairs])

    yield texts(20, 300)
    yield texts(300, 20)


def minibatches(rng: np.random.Generator) -> Iterator[Job]:
    batches = torch.tensor(rng.normal(size=(3, 2, 256, 16)), dtype=torch.float32)

    def plans(method: str, slack: float) -> Job:
        def run() -> ArrayLike:
            # A sampler keeps the function that it finds, so it is made after the patch.
            sampler = OTPlanSampler(method, normalize_cost=method != "exact")
            return [sampler.get_map(noise, data) for noise, data in batches]

        return Job(f"torchcfm OTPlanSampler, {method}", run, slack)

    yield plans("exact", 1e-9)
    # POT computes its kernel in the precision of the cost, which is single.
    yield plans("sinkhorn", 1e-5)
    yield plans("unbalanced", 1e-5)
    # POT ends at its iteration limit, and nears our plan if it is given more.
    yield plans("partial", 1e-2)


def curvatures(rng: np.random.Generator) -> Iterator[Job]:
    def graph(nodes: int, degree: int, method: str, slack: float) -> Job:
        edges = networkx.powerlaw_cluster_graph(nodes, degree // 2, 0.3, int(rng.integers(1000)))

        def run() -> ArrayLike:
            curved = OllivierRicci(edges, method=method, proc=2, verbose="ERROR")
            found = curved.compute_ricci_curvature().edges(data="ricciCurvature")
            return [curvature for _, _, curvature in found]

        return Job(f"GraphRicciCurvature {method}, {nodes} nodes of degree {degree}", run, slack)

    yield graph(1000, 10, "OTD", 1e-9)
    yield graph(300, 40, "OTD", 1e-9)
    yield graph(150, 10, "Sinkhorn", 1e-4)


def race(job: Job) -> bool:
    """Print a row of the table, and return whether the results agree."""
    results, seconds, before = {}, {False: np.inf, True: np.inf}, otsolve.pot.calls()
    for is_patched in [False, True] * ROUNDS:
        otsolve.pot.patch() if is_patched else otsolve.pot.unpatch()
        start = time.perf_counter()
        result = job.run()
        seconds[is_patched] = min(seconds[is_patched], time.perf_counter() - start)
        results[is_patched] = np.asarray(result)
    otsolve.pot.unpatch()
    served, passed_on = (otsolve.pot.calls()[key] - before[key] for key in ("served", "passed_on"))
    apart = np.abs(results[True] - results[False]).sum() / np.abs(results[False]).sum()
    times = " | ".join(f"{1000 * it:.1f} ms" for it in seconds.values())
    print(f"| {job.name} | {times} | {seconds[False] / seconds[True]:.1f}× | {apart:.0e} |")
    return bool(apart <= job.slack and served > 0 and passed_on == 0)


def main() -> None:
    workloads = {
        "emd2": exact_costs,
        "gensim": word_distances,
        "torchcfm": minibatches,
        "ricci": curvatures,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=workloads, action="append")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print("| Workload | POT | Patched | Speed-up | Difference |\n| --- | --- | --- | --- | --- |")
    rng = np.random.default_rng(arguments.seed)
    jobs = (job for name in arguments.only or workloads for job in workloads[name](rng))
    if wrong := [job.name for job in jobs if not race(job)]:
        raise SystemExit(f"these differ, or did not run on our solvers: {'; '.join(wrong)}")


if __name__ == "__main__":
    main()
