"""Flow matching learns straighter paths if each minibatch of noise is first paired with the data.

Straight paths can be followed in very few steps.
"""

import matplotlib.pyplot as plt
import torch
from torch import Tensor, nn

import otsolve


def data(count: int) -> Tensor:
    """Six clusters on a ring."""
    angles = torch.randint(6, (count, 1)) * torch.pi / 3
    return 4 * torch.cat([angles.cos(), angles.sin()], 1) + 0.2 * torch.randn(count, 2)


def train(is_paired: bool) -> nn.Module:
    model = nn.Sequential(
        nn.Linear(3, 64), nn.SiLU(), nn.Linear(64, 64), nn.SiLU(), nn.Linear(64, 2)
    )
    optimizer = torch.optim.Adam(model.parameters(), 5e-3)
    for _ in range(1000):
        start, end, time = torch.randn(128, 2), data(128), torch.rand(128, 1)
        if is_paired:
            end = end[otsolve.solve(start, end).plan.matches()]
        velocity = model(torch.cat([start.lerp(end, time), time], 1))
        optimizer.zero_grad()
        (velocity - (end - start)).square().mean().backward()
        optimizer.step()
    return model


def paths(model: nn.Module, steps: int = 2) -> Tensor:
    points = [torch.randn(200, 2)]
    for step in range(steps):
        time = torch.full((200, 1), step / steps)
        points.append(points[-1] + model(torch.cat([points[-1], time], 1)).detach() / steps)
    return torch.stack(points)


torch.manual_seed(0)
torch.set_num_threads(1)
figure, axes = plt.subplots(1, 2, figsize=(8, 3.8), sharex=True, sharey=True, layout="constrained")
misses, truth = {}, data(1000)
for axis, name in zip(axes, ["random", "optimal"], strict=True):
    path = paths(train(name == "optimal"))
    misses[name] = torch.cdist(path[-1], truth).amin(1).mean().item()
    print(f"With {name} pairs, two steps end {misses[name]:.2f} from the data")
    axis.plot(*truth.T, ".", color="lightgrey")
    axis.plot(path[..., 0], path[..., 1], color="tab:blue", alpha=0.2, linewidth=0.8)
    axis.plot(*path[-1].T, ".", color="tab:red")
    axis.set(title=f"Two steps, after {name} pairs", aspect="equal", xticks=[], yticks=[])
figure.savefig("minibatch_pairing.png", dpi=80)
