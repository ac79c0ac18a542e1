"""Labelled points are carried to a shifted domain, so that their labels serve there too."""

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray

import otsolve

random = np.random.default_rng(0)
labels = np.repeat([0, 1, 2], 100)
centres = np.array([[0.0, 0.0], [3.0, 0.0], [1.5, 2.5]])
source, target = centres[labels] + 0.5 * random.normal(size=(2, len(labels), 2))
target = target @ [[1.2, 0.5], [-0.4, 0.9]] + [4, -1]

moved = otsolve.solve(source, target, reg=0.2).plan.map(target)


def accuracy(known: NDArray[np.floating]) -> float:
    """That of giving each target the label of its nearest `known` point."""
    return float(np.mean(labels[otsolve.cost_matrix(target, known).argmin(1)] == labels))


before, after = accuracy(source), accuracy(moved)
print(f"The accuracy on the target rose from {before:.0%} to {after:.0%}")

figure, axes = plt.subplots(1, 2, figsize=(9, 3.2), sharex=True, sharey=True, layout="constrained")
panels = [(source, f"As they are: {before:.0%}"), (moved, f"Transported: {after:.0%}")]
for axis, (known, title) in zip(axes, panels, strict=True):
    axis.scatter(*target.T, color="lightgrey", marker="x", label="unlabelled target")
    axis.scatter(*known.T, c=[f"C{label}" for label in labels], s=8, label="labelled source")
    axis.set(title=f"{title} right", aspect="equal", xticks=[], yticks=[])
axes[1].legend(loc="upper left")
figure.savefig("domain_adaptation.png", dpi=80)
