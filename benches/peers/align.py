"""POT's Gromov-Wasserstein methods, on the two matrices in a folder. The answer is the plan."""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
import ot

from protocol import Array, Method, serve

METHODS: dict[str, tuple[Callable[..., Array], dict[str, float]]] = {
    "bapg": (ot.gromov.BAPG_gromov_wasserstein, {"epsilon": 0.1}),
    "entropic": (ot.gromov.entropic_gromov_wasserstein, {"warmstart": True, "stopThr": 1e-4}),
    "conditional-gradient": (ot.gromov.gromov_wasserstein, {"numItermaxEmd": 10**9}),
}


def prepare(folder: Path, method: str, _slack: float) -> Method:
    source, target = (np.load(folder / f"{name}.npy") for name in ("source", "target"))
    limit = json.loads((folder / "job.json").read_text())["iterations"]
    name, _, epsilon = method.partition(" ")
    solve, options = METHODS[name]
    if epsilon:
        options = {**options, "epsilon": float(epsilon)}
    return lambda: solve(source, target, symmetric=True, max_iter=limit, **options), np.asarray


if __name__ == "__main__":
    serve(prepare)
