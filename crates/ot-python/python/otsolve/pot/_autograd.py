"""Gradients for torch. POT unrolls its iterations; we differentiate the conditions that they reach.

This module imports torch, so it is imported only for a tensor that wants a gradient.
"""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from ._arrays import Array
from ._dispatch import warn


class _Attached(torch.autograd.Function):
    """A known value, with a function from its gradient to those of the inputs."""

    @staticmethod
    def forward(ctx: Any, value: Tensor, pull_back: Any, *inputs: Tensor) -> Tensor:
        ctx.pull_back = pull_back
        return value.clone()

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        return None, None, *ctx.pull_back(gradient)


def _attach(value: Array, pull_back: Callable[[Tensor], list[Tensor]], *inputs: Tensor) -> Tensor:
    known = torch.as_tensor(value, dtype=torch.float64).detach()
    apply: Callable[..., Tensor] = _Attached.apply
    return apply(known, pull_back, *inputs)


def with_gradients(value: Array, slopes: Sequence[tuple[Tensor, Array]]) -> Tensor:
    """`value`, with the gradient `slope` for each `(tensor, slope)`."""
    wanted = [(tensor, slope) for tensor, slope in slopes if tensor.requires_grad]
    factors = [torch.tensor(slope, dtype=torch.float64) for _, slope in wanted]
    return _attach(value, lambda it: [it * f for f in factors], *(it for it, _ in wanted))


def potential_shifts(
    conductance: Tensor, excess: tuple[Tensor, Tensor], give: tuple[Tensor, Tensor]
) -> tuple[Tensor, Tensor]:
    """Zeros, whose gradients are those of the potentials that hold both `excess`es at zero.

    Raising fᵢ by t adds t times row i of `conductance` to the plan, and takes t `give`ᵢ from what
    point i is to send. An infinite `give` pins a potential. This is the implicit function theorem,
    with the larger side eliminated.
    """
    if len(give[0]) < len(give[1]):
        return potential_shifts(conductance.T, excess[::-1], give[::-1])[::-1]
    rows = len(give[0])
    factors: list[Tensor] = []

    def factorize() -> list[Tensor]:
        diagonal = torch.cat([conductance.sum(1) + give[0], conductance.sum(0) + give[1]])
        scale = torch.where(diagonal > 0, diagonal.rsqrt(), 0.0)
        block = scale[:rows, None] * conductance * scale[rows:]
        # Products that underflow are slow.
        block[block < 1e-30] = 0
        # The ridge picks one solution where the potentials have a free constant.
        schur = (1 + 1e-11) * torch.eye(block.shape[1], dtype=block.dtype) - block.T @ block
        return [scale, block, torch.linalg.cholesky(schur)]

    def pull_back(gradient: Tensor) -> list[Tensor]:
        factors[:] = factors or factorize()
        scale, block, lower = factors
        first, second = (scale * gradient).tensor_split([rows])
        second = torch.cholesky_solve((second - first @ block)[:, None], lower)[:, 0]
        return [-scale * torch.cat([first - block @ second, second])]

    both = torch.cat(excess)
    shifts = _attach(torch.zeros_like(both), pull_back, both)
    return shifts[:rows], shifts[rows:]


def fixed_point(step: Callable[[Tensor], Tensor], point: Tensor) -> Tensor:
    """`point`, with the gradient that it has as the limit of repeating `step`."""
    probe = point.detach().requires_grad_()
    moved = step(probe)

    def pull_back(gradient: Tensor) -> list[Tensor]:
        total = term = gradient
        for _ in range(10_000):
            (term,) = torch.autograd.grad(moved, probe, term, retain_graph=True)
            total = total + term
            if not term.norm() > 1e-10 * total.norm():
                return [total]
        warn("the gradient did not converge; a larger regularisation would help")
        return [total]

    return _attach(point, pull_back, moved)
