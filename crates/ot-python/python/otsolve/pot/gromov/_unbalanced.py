"""Fused Gromov–Wasserstein that may make or lose mass.

POT states it for two plans, P and Q. Each marginal p of P and its fellow q of Q are charged
ρ D(p ⊗ q, w ⊗ w), and the plans themselves likewise. Under KL our solver keeps Q equal to P.
"""

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from .._arrays import Array, Floats, Kind, Log, number, pair, plain
from .._dispatch import choice, covers
from .._regularized import Coupling, Terms
from .._results import backend_of
from .._stopping import Stopping, error_of, stationary
from .._terms import kl_of_squares, paid
from ._spaces import Spaces

#: The weights of the charges on the two marginals and on the plan.
Charges = tuple[float, float, float]


def _charged(plan: Array) -> tuple[Array, Array, Array]:
    return plan.sum(1), plan.sum(0), plan


def _under_kl(
    spaces: Spaces, charges: Charges, start: Array, stopping: Stopping
) -> tuple[Floats, Floats, list[float]]:
    terms: Log = {"reg": charges[2], "regularizer": "product"} if charges[2] else {}
    if charges[:2] != (inf, inf):
        terms["unbalanced"] = charges[:2]
    if stopping.max_iter is not None:
        # POT's iteration solves for each of its plans.
        stopping = replace(stopping, max_iter=2 * stopping.max_iter)
    answer = spaces.solve(stopping, start, **terms)
    plan = plain(answer.plan.dense(False))
    return plan, plan.copy(), [error_of(answer)]


def _under_l2(
    spaces: Spaces, charges: Charges, start: Array, stopping: Stopping
) -> tuple[Floats, Floats, list[float]]:
    """Solve for each plan in turn. With the other fixed, its charges are plain L2 penalties."""
    if inf in charges:
        raise ValueError("an L2 penalty needs a finite weight")
    p, q, weight = plain(spaces.p), plain(spaces.q), float(plain(spaces.weight))
    linear = 0.0 if spaces.cost is None else plain(spaces.cost) / 2

    def best_for(other: Floats, transposed: bool) -> Floats:
        if not other.any():
            return other
        sides = list(zip(charges, _charged(other), (p, q, np.outer(p, q)), strict=True))
        rho1, rho2, reg = (float(charge * (own**2).sum()) for charge, own, _ in sides)
        a, b, c = (given * (given * own).sum() / (own**2).sum() for _, own, given in sides)
        cost = weight * plain(spaces.against(spaces.kind.work(other), transposed)) + linear
        terms = Terms(reg, is_quadratic=True, reference=c, rho=(rho1, rho2), penalty="l2")
        best = Coupling(Kind(), (a, b), cost, terms, Stopping(tol=0, warns=False)).fixed_plan
        # The loss and the charges depend only on P ⊗ Q, so the two are kept to one mass.
        return best * float(np.sqrt(other.sum() / best.sum())) if best.any() else best

    first = second = np.outer(p, q) if start is None else plain(start)
    moves: list[float] = []
    tol = stopping.tol or 1e-7
    while len(moves) < (stopping.max_iter or 1000) and (not moves or moves[-1] > tol):
        second = best_for(first, transposed=True)
        first, last = best_for(second, transposed=False), first
        moves.append(float(np.abs(first - last).sum()))
    stopping.report("iteration_limit" if moves[-1] > tol else "converged", len(moves), moves[-1])
    return first, second, moves


def relax(
    spaces: Spaces, divergence: str, charges: Charges, start: Array, stopping: Stopping
) -> tuple[Array, Array, Log]:
    """Two working plans that are stationary under `"kl"` or `"l2"` charges, and POT's log."""
    kind, xp = spaces.kind, spaces.kind.xp
    solve = _under_kl if divergence == "kl" else _under_l2
    *plans, errors = solve(spaces, charges, start, stopping)
    first, second = map(kind.work, plans)
    loss = spaces.loss(first, second)
    total = spaces.weight * loss
    if spaces.cost is not None:
        total = total + paid(xp, (first + second) / 2, spaces.cost)
    wanted = spaces.p, spaces.q, xp.outer(spaces.p, spaces.q)
    for charge, p, q, w in zip(charges, _charged(first), _charged(second), wanted, strict=True):
        if divergence == "l2":
            apart = (p**2).sum() * (q**2).sum() - 2 * (p * w).sum() * (q * w).sum()
            total = total + charge * (apart + (w**2).sum() ** 2) / 2
        elif 0 < charge < inf:
            total = total + charge * kl_of_squares(xp, p, w)
    record = {"error": [kind.out(it) for it in errors], "duals": None, "backend": backend_of(kind)}
    return first, second, record | {"linear_cost": kind.out(loss), "fugw_cost": kind.out(total)}


def _divergence(divergence: str, solver: str) -> str:
    choice("unbalanced_solver", solver, ("sinkhorn", "sinkhorn_log", "mm", "lbfgsb"), ValueError)
    return choice("divergence", divergence, ("kl", "l2"), ValueError)


@covers("ot.gromov")
def fused_unbalanced_gromov_wasserstein(
    Cx: Array,
    Cy: Array,
    wx: Array = None,
    wy: Array = None,
    reg_marginals: Array = 10,
    epsilon: float = 0,
    divergence: str = "kl",
    unbalanced_solver: str = "mm",
    alpha: Array = 0,
    M: Array = None,
    init_duals: tuple[Array, Array] | None = None,
    init_pi: Array = None,
    max_iter: float = 100,
    tol: float = 1e-07,
    max_iter_ot: float = 500,
    tol_ot: float = 1e-07,
    log: bool = False,
    verbose: bool = False,
    **kwargs_solve: Any,
) -> Array:
    """Return two plans for the square loss + alpha ⟨M, P⟩, with relaxed marginals.

    A marginal p is charged ρ D(p ⊗ p, w ⊗ w), where `reg_marginals` is ρ or a pair, and `epsilon`
    weighs the same term on the plan itself. D is KL, under which the two plans are equal, or half
    the squared distance for `divergence="l2"`. `log=True` adds the objective as `fugw_cost`, and
    the square loss as `linear_cost`.
    """
    divergence = _divergence(divergence, unbalanced_solver)
    spaces = Spaces((Cx, Cy), (wx, wy), "square_loss", M, (alpha, 1.0))
    charges = (*pair("reg_marginals", reg_marginals), number("epsilon", epsilon))
    stopping = stationary(max_iter, tol, verbose, is_soft=charges[2] > 0)
    first, second, record = relax(spaces, divergence, charges, init_pi, stopping)
    plans = spaces.kind.out(first), spaces.kind.out(second)
    return (*plans, record) if log else plans


@covers("ot.gromov")
def fused_unbalanced_gromov_wasserstein2(
    Cx: Array,
    Cy: Array,
    wx: Array = None,
    wy: Array = None,
    reg_marginals: Array = 10,
    epsilon: float = 0,
    divergence: str = "kl",
    unbalanced_solver: str = "mm",
    alpha: Array = 0,
    M: Array = None,
    init_duals: tuple[Array, Array] | None = None,
    init_pi: Array = None,
    max_iter: float = 100,
    tol: float = 1e-07,
    max_iter_ot: float = 500,
    tol_ot: float = 1e-07,
    log: bool = False,
    verbose: bool = False,
    **kwargs_solve: Any,
) -> Array:
    """Return the objective of `fused_unbalanced_gromov_wasserstein`, with gradients."""
    divergence = _divergence(divergence, unbalanced_solver)
    spaces = Spaces((Cx, Cy), (wx, wy), "square_loss", M, (alpha, 1.0))
    charges = (*pair("reg_marginals", reg_marginals), number("epsilon", epsilon))
    stopping = stationary(max_iter, tol, verbose, is_soft=charges[2] > 0)
    record = relax(spaces, divergence, charges, init_pi, stopping)[2]
    return (record["fugw_cost"], record) if log else record["fugw_cost"]
