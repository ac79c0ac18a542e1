"""A loop over POT for all pairs i < j of some measures. The answer is a row of objectives."""

import json
import math
from itertools import combinations
from pathlib import Path

import numpy as np
import ot

from protocol import Array, Method, serve
from run import MANY


def prepare(folder: Path, method: str, _slack: float) -> Method:
    count = json.loads((folder / "job.json").read_text())["count"]
    measures = np.split(np.load(folder / "measures.npy"), count)

    def images() -> list[Array]:
        side = math.isqrt(measures[0].size)
        cost = ot.dist(np.indices((side, side), dtype=np.float64).reshape(2, -1).T)
        return [ot.emd2(a[0], b[0], cost, numItermax=MANY) for a, b in combinations(measures, 2)]

    def shapes() -> list[Array]:
        spaces = [ot.dist(points, metric="euclidean") for points in measures]
        return [ot.gromov_wasserstein2(a, b, symmetric=True) for a, b in combinations(spaces, 2)]

    return {"ot.emd2": images, "ot.gromov_wasserstein2": shapes}[method], np.atleast_2d


if __name__ == "__main__":
    serve(prepare)
