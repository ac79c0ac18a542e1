"""Transport objectives as PyTorch losses.

Each function returns the objective as a tensor of no dimensions, on the device and in the dtype of
its input. The gradients come from the optimal plan and its potentials, so no iteration is unrolled,
and two clouds need no m × n array. There are no second derivatives.

Where both marginals are kept, the two masses must stay equal. So learn weights through a
normalisation: pass `normalize=True`, or a softmax.

>>> x = torch.tensor([[0.0], [1.0]], requires_grad=True)
>>> wasserstein(x, torch.tensor([[4.0], [2.0]])).backward()
>>> x.grad
tensor([[-2.],
        [-3.]])
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any, Literal, NoReturn, TypeAlias

import torch
from numpy.typing import ArrayLike
from torch import Tensor

from ._alignment import align
from ._keywords import Alignment, Distance, Floats, Input, Metric, Settings, Transport, Wanted
from ._sliced import sliced
from ._solution import Gradients
from ._transport import divergence, solve

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["gromov_wasserstein", "sinkhorn_divergence", "sliced_wasserstein", "wasserstein"]

_Data: TypeAlias = "Tensor | ArrayLike"


def wasserstein(
    x: _Data | None = None,
    y: _Data | None = None,
    a: _Data | None = None,
    b: _Data | None = None,
    *,
    cost: _Data | None = None,
    grids: tuple[_Data, _Data] | None = None,
    **keywords: Unpack[Transport],
) -> Tensor:
    """The objective of `otsolve.solve`, differentiable in the points, weights, cost and grids.

    It takes the same arguments. By default it is the squared Wasserstein distance, with no root.
    """
    inputs, arguments = _inputs(x, y, a, b, grids)
    solution = solve(**arguments, cost=_on_host(cost), **keywords)
    by_cost = solution.plan.dense() if _is_learned(cost) else None
    # The dual's error is of second order in the tolerance, so it is the smoother of the two.
    dual = solution._answer.dual_objective if solution.converged else None
    value = solution.objective if dual is None else dual
    return _loss(value, [*inputs, cost], [*_listed(solution.gradients), by_cost])


def sinkhorn_divergence(
    x: _Data | None = None,
    y: _Data | None = None,
    a: _Data | None = None,
    b: _Data | None = None,
    *,
    reg: float,
    grids: tuple[_Data, _Data] | None = None,
    normalize: bool = False,
    **keywords: Unpack[Distance],
) -> Tensor:
    """The objective of `otsolve.divergence`, differentiable in the points, weights and grids.

    Unlike `wasserstein` with `reg`, it is least when the two measures are the same.
    """
    inputs, arguments = _inputs(x, y, a, b, grids)
    solution = divergence(**arguments, reg=reg, normalize=normalize, **keywords)
    return _loss(solution.objective, inputs, _listed(solution.gradients))


def sliced_wasserstein(
    x: _Data,
    y: _Data,
    a: _Data | None = None,
    b: _Data | None = None,
    *,
    projections: int | None = None,
    directions: _Data | None = None,
    max: bool = False,
    metric: Literal["sqeuclidean", "euclidean"] | None = None,
    power: float | None = None,
    normalize: bool = False,
    **settings: Unpack[Settings],
) -> Tensor:
    """The objective of `otsolve.sliced`, differentiable in the points and the weights.

    One `seed` always gives the same directions, so pass a new one at each step of training.
    """
    if _is_learned(directions):
        raise ValueError("there is no gradient for the directions; detach them")
    inputs, arguments = _inputs(x, y, a, b)
    arguments |= {"projections": projections, "directions": _on_host(directions), "max": max}
    distance = sliced(**arguments, metric=metric, power=power, normalize=normalize, **settings)
    return _loss(distance.objective, inputs, _listed(distance.gradients))


def gromov_wasserstein(
    x: _Data,
    y: _Data,
    a: _Data | None = None,
    b: _Data | None = None,
    *,
    input: Input | None = None,
    metric: Metric | None = None,
    loss: Literal["gw", "kl"] | None = None,
    exponent: float | None = None,
    cost: _Data | None = None,
    alpha: float | None = None,
    **keywords: Unpack[Alignment],
) -> Tensor:
    """The objective of `otsolve.align`, differentiable in the points or matrices, weights and cost.

    The problem is not convex, so the gradients are those of the stationary value that was found.
    Points that need a gradient are first made into matrices of distances.
    """
    given = [x, y, a, b, cost]
    if input in (None, "points") and (_is_learned(x) or _is_learned(y)):
        x, y = (_distances(it, metric or "euclidean") for it in (x, y))
        input, metric = "matrices", None
    inputs, arguments = _inputs(x, y, a, b)
    arguments |= {"input": input, "metric": metric, "loss": loss, "exponent": exponent}
    solution = align(**arguments, cost=_on_host(cost), alpha=alpha, **keywords)
    share = 0.5 if alpha is None else 1 - float(alpha)
    by_cost = share * solution.plan.dense() if _is_learned(cost) else None
    value = _loss(solution.objective, [*inputs, cost], [*_listed(solution.gradients), by_cost])
    return value.to(_dtype(given))


def _is_learned(data: object) -> bool:
    return isinstance(data, Tensor) and data.requires_grad and torch.is_grad_enabled()


def _on_host(data: Any) -> Any:
    return data.detach().cpu() if isinstance(data, Tensor) else data


def _inputs(
    x: object, y: object, a: object, b: object, grids: Any = None
) -> tuple[list[object], dict[str, Any]]:
    """What the four gradients belong to, and the arguments that ask for those that are needed."""
    arguments = dict(zip("xyab", map(_on_host, (x, y, a, b)), strict=True))
    if grids is not None:
        arguments["grids"] = [_on_host(grid) for grid in grids]
        a, b = grids
    points, weights = (_is_learned(p) or _is_learned(q) for p, q in ((x, y), (a, b)))
    wanted: Wanted = points if points == weights else "points" if points else "weights"
    return [x, y, a, b], arguments | {"gradients": wanted}


def _listed(gradients: Gradients | None) -> list[Floats | None]:
    return [getattr(gradients, name, None) for name in "xyab"]


def _distances(points: _Data, metric: str) -> Tensor:
    rows = torch.as_tensor(points)
    rows = rows.to(torch.promote_types(rows.dtype, torch.float32))
    rows = rows[:, None] if rows.ndim == 1 else rows
    if rows.ndim != 2:
        raise ValueError(f"a cloud has a point per row, but one has the shape {list(rows.shape)}")
    if metric == "correlation":
        rows = rows - rows.mean(1, keepdim=True)
    if metric in ("cosine", "correlation"):
        # At this length, the squared distance is one less the cosine.
        rows = rows / (2 * rows.square().sum(1, keepdim=True)).sqrt()
    elif metric not in ("sqeuclidean", "euclidean", "cityblock"):
        raise ValueError(f"there is no metric {metric!r}")
    # A matrix product would not give a diagonal of zeros.
    p = 1 if metric == "cityblock" else 2
    distances = torch.cdist(rows, rows, p, compute_mode="donot_use_mm_for_euclid_dist")
    return distances if metric in ("euclidean", "cityblock") else distances.square()


def _dtype(inputs: Sequence[object]) -> torch.dtype:
    dtypes = [it.dtype for it in inputs if isinstance(it, Tensor) and it.is_floating_point()]
    return reduce(torch.promote_types, dtypes or [torch.float64])


def _loss(value: float, inputs: Sequence[object], gradients: Sequence[Floats | None]) -> Tensor:
    """`value`, as a function of the `inputs` that has these `gradients`."""
    device = next((it.device for it in inputs if isinstance(it, Tensor)), None)
    loss = torch.tensor(value, dtype=_dtype(inputs), device=device)
    learned, slopes = [], []
    for data, gradient in zip(inputs, gradients, strict=True):
        if isinstance(data, Tensor) and _is_learned(data):
            if gradient is None:
                raise ValueError("this loss has no gradient for x and y; detach them")
            learned.append(data)
            slopes.append(torch.from_numpy(gradient).to(data).reshape(data.shape))
    if learned:
        loss = _Objective.apply(loss, slopes, *learned)  # type: ignore[no-untyped-call]
    return loss


class _Objective(torch.autograd.Function):
    """A value whose gradients are known already."""

    @staticmethod
    def forward(ctx: Any, value: Tensor, slopes: list[Tensor], *inputs: Tensor) -> Tensor:
        ctx.slopes, ctx.inputs = slopes, inputs
        return value.clone()

    @staticmethod
    def backward(ctx: Any, *outer: Tensor) -> tuple[Tensor | None, ...]:
        slopes = ctx.slopes
        if torch.is_grad_enabled():
            slopes = [_Slope.apply(slope, *ctx.inputs) for slope in slopes]  # type: ignore[no-untyped-call]
        return None, None, *(outer[0].to(slope) * slope for slope in slopes)


class _Slope(torch.autograd.Function):
    """A gradient that refuses to be differentiated, where a constant would pass for zero."""

    @staticmethod
    def forward(ctx: Any, slope: Tensor, *inputs: Tensor) -> Tensor:
        return slope.clone()

    @staticmethod
    def backward(ctx: Any, *outer: Tensor) -> NoReturn:
        raise RuntimeError("the losses of otsolve.torch have no second derivatives")
