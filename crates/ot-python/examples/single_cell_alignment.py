"""Two assays that share no feature and no cell are aligned by their neighbourhood graphs.

The cells are simulated: stem cells develop along a short branch or a long one, and each assay sees
that through its own features.
"""

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray

import otsolve

random = np.random.default_rng(0)
TYPES = ["stem", "short branch", "long branch"]
STEPS = np.array([[-1.0, 0.0], [0.3, 0.5], [1.0, -1.2]])


def assay(cells: int, features: int) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The features of some cells, and their types."""
    types = random.choice(3, cells, p=[0.3, 0.2, 0.5])
    states = random.random((cells, 1)) * STEPS[types] + 0.05 * random.normal(size=(cells, 2))
    levels = np.tanh(0.5 * states @ random.normal(size=(2, features)))
    return levels + 0.02 * random.normal(size=levels.shape), types


(atac, atac_types), (rna, rna_types) = assay(300, 80), assay(350, 30)

plan = otsolve.align(atac, rna, knn=10).plan
atac_as_rna = plan.map(rna)
accuracy = np.mean(plan.map(np.eye(3)[rna_types]).argmax(1) == atac_types)
print(f"{accuracy:.0%} of the ATAC cells went to RNA cells of their own type")

figure, axes = plt.subplots(1, 3, figsize=(10, 3.2), layout="constrained")
panels = [
    ("ATAC", atac, atac_types, atac),
    ("RNA", rna, rna_types, rna),
    (f"ATAC, carried to RNA: {accuracy:.0%} right", atac_as_rna, atac_types, rna),
]
for axis, (title, cells, types, space) in zip(axes, panels, strict=True):
    components = np.linalg.svd(space - space.mean(0), full_matrices=False)[2][:2]
    for number, name in enumerate(TYPES):
        axis.scatter(*components @ cells[types == number].T, s=8, label=name)
    axis.set(title=title, xticks=[], yticks=[])
axes[0].legend()
figure.savefig("single_cell_alignment.png", dpi=80)
