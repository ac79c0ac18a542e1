"""A cloud flows onto a spiral, by gradient descent on the Sinkhorn divergence."""

import matplotlib.pyplot as plt
import torch

import otsolve.torch

torch.manual_seed(0)
count = 400
turn = torch.linspace(0.1, 1, count).sqrt()[:, None]
target = turn * torch.cat([(12 * turn).cos(), (12 * turn).sin()], 1)
points = (torch.rand(count, 2) * 0.6 + torch.tensor([-2.0, 0.6])).requires_grad_()

# Each point has the mass 1 / count, and its gradient is as small.
optimizer = torch.optim.SGD([points], lr=0.1 * count)
figure, axes = plt.subplots(1, 4, figsize=(11, 2.5), layout="constrained")
panels = dict(zip([0, 3, 8, 30], axes, strict=True))
losses = []
for step in range(31):
    loss = otsolve.torch.sinkhorn_divergence(points, target, reg=0.005)
    losses.append(loss.item())
    if step in panels:
        axis = panels[step]
        axis.plot(*target.T, color="lightgrey", linewidth=5, zorder=0)
        axis.scatter(*points.detach().T, s=4)
        axis.set(title=f"Step {step}: {losses[-1]:.2g}", xlim=(-2.1, 1.2), ylim=(-1.1, 1.3))
        axis.set(aspect="equal", xticks=[], yticks=[])
    optimizer.zero_grad()
    loss.backward()
    optimizer.step()
print(f"The divergence fell from {losses[0]:.2g} to {losses[-1]:.2g}")
figure.savefig("gradient_flow.png", dpi=80)
