"""How a regularised or relaxed plan moves with its inputs. This module imports torch.

Each entry is a function of fᵢ + gⱼ − Cᵢⱼ, whose slope is its conductance. Each point has a demand,
which is what its row or column must sum to at its potential. The potentials move so as to meet it.
"""

from math import inf
from typing import TYPE_CHECKING

import torch
from torch import Tensor

from ._autograd import potential_shifts

if TYPE_CHECKING:
    from ._regularized import Terms


def linearize(
    terms: "Terms", weights: tuple[Tensor, Tensor], cost: Tensor, plan: Tensor, f: Tensor, g: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """The optimal `plan`, `f` and `g`, with their gradients for the weights and the cost."""
    a, b = weights
    if terms.is_entropic:
        conductance = plan / terms.reg
        # Only a pair with no weight can reach the clamp.
        direct = a[:, None] * b * torch.exp(((f[:, None] + g - cost) / terms.reg).clamp(max=600))
    else:
        # With no regulariser, the plan is the limit of those under a faint quadratic one.
        is_used = plan > 1e-9 * plan.max()
        faint = 1e-6 * min(terms.rho) / (plan.max() if terms.penalty == "kl" else 1.0)
        conductance = is_used.double() / (terms.reg or faint)
        direct = -conductance * torch.where(is_used, cost, 0.0)
    (sent, source_give), (got, target_give) = (
        _demand(terms, *side)
        for side in zip(weights, (plan.sum(1), plan.sum(0)), (f, g), terms.rho, strict=True)
    )
    excess, groups = direct.sum(1) - sent, torch.arange(len(a))
    if terms.mass is not None and (is_slack := source_give.isinf()).any():
        # The sources that are not full share one potential, and send the rest of the mass.
        groups[is_slack] = groups[is_slack][0]
        excess = excess + is_slack * sent[~is_slack].sum() / is_slack.sum()
        source_give = torch.zeros_like(source_give)
    df, dg = potential_shifts(
        torch.zeros_like(plan).index_add(0, groups, conductance),
        (torch.zeros_like(excess).index_add(0, groups, excess), direct.sum(0) - got),
        (source_give, target_give),
    )
    df = df[groups]
    return plan + (direct - direct.detach()) + conductance * (df[:, None] + dg), f + df, g + dg


def _demand(
    terms: "Terms", weights: Tensor, sums: Tensor, potentials: Tensor, rho: float
) -> tuple[Tensor, Tensor]:
    """One side's demands up to a constant, and how fast they fall as the potentials rise."""
    zeros = torch.zeros_like(sums)
    if terms.mass is not None or (terms.penalty == "tv" and rho < inf):
        is_full = (sums - weights).abs() <= 1e-6 * weights
        return weights * is_full, torch.where(is_full, zeros, inf)
    if rho == inf:
        return weights, zeros
    if terms.penalty == "l2":
        return weights, zeros + 1 / rho
    ratios = torch.where(weights > 0, sums / weights, torch.exp(-potentials / rho))
    return weights * ratios.detach(), sums / rho
