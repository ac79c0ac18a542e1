"""Linear transport with a regulariser or relaxed marginals, as POT states it, and its gradients.

The objective is ⟨C, P⟩ + reg R(P, c) + ρ₁ D(P1, a) + ρ₂ D(Pᵀ1, b), where R is KL(P | c) or
½ ‖P − c‖². Our solvers fix c at a ⊗ b or at 0, and any other c is a change of the cost.
"""

import copy
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from .. import _native
from ._arrays import Array, Floats, Kind, plain
from ._stopping import UNLIMITED, Stopping
from ._terms import kl, log_or_zero, paid
from ._weights import balanced


@dataclass(frozen=True)
class Terms:
    """What is added to ⟨C, P⟩.

    `reference` is c, or `None` for the solver's own. `mass` makes the weights upper bounds.
    """

    reg: float = 0.0
    is_quadratic: bool = False
    reference: Array = None
    rho: tuple[float, float] = (inf, inf)
    penalty: str = "kl"
    mass: float | None = None

    @property
    def is_balanced(self) -> bool:
        """Whether both marginals are kept."""
        return self.rho == (inf, inf) and self.mass is None

    @property
    def is_entropic(self) -> bool:
        """Whether the regulariser is KL."""
        return self.reg != 0 and not self.is_quadratic


class Coupling:
    """A solved problem. Its results are working arrays, with gradients if the call wants them."""

    def __init__(
        self,
        kind: Kind,
        weights: tuple[Array, Array],
        cost: Array,
        terms: Terms,
        stopping: Stopping,
        start: Array = None,
    ) -> None:
        """`start` is a first guess at g, or at the plan."""
        self.kind, self.cost, self.terms, self.given = kind, cost, terms, weights
        self.a, self.b = weights
        if terms.is_balanced:
            self.b = balanced(self.a, self.b, UserWarning, slack=1e-5)
        elif terms.is_entropic and terms.reference is not None and terms.penalty != "kl":
            # Under such a penalty a point of no weight takes mass, which a ⊗ b would deny it.
            self.a, self.b = (w + (w == 0) * 1e-14 * w.sum() for w in weights)
        self._tilted = self._tilt()
        a, b = plain(self.a), plain(self.b)
        keywords = stopping.settings(float(a.sum()) if terms.is_balanced else 1.0)
        keywords |= {"cost": plain(self._tilted), "a": a, "b": b, "reg": terms.reg or None}
        keywords |= UNLIMITED
        if start is not None:
            keywords["warm_start"] = np.nan_to_num(plain(start), posinf=0.0, neginf=0.0)
        solve = _native.solve
        if terms.rho != (inf, inf):
            # Our solvers take no free marginal, and this one is as good as free.
            rho = tuple(it or 1e-12 * terms.reg for it in terms.rho)
            keywords |= {"unbalanced": rho, "penalty": terms.penalty}
            if terms.is_quadratic and terms.reg:
                solve = _native.quadratic_unbalanced
        elif terms.is_quadratic and terms.reg:
            keywords["regularizer"] = "quadratic"
        elif terms.mass is not None:
            keywords["partial"] = terms.mass
        self._keywords, self.answer = keywords, stopping.report_on(solve(keywords))

    def _tilt(self) -> Array:
        xp, reg, c = self.kind.xp, self.terms.reg, self.terms.reference
        if c is None or reg == 0:
            return self.cost
        if np.ndim(c) and tuple(c.shape) != tuple(self.cost.shape) or not (plain(c) >= 0).all():
            raise ValueError("the reference c must have the shape of the cost, and not be negative")
        if self.terms.is_quadratic:
            return self.cost - reg * c
        ratio = log_or_zero(xp, self.a)[:, None] + log_or_zero(xp, self.b) - log_or_zero(xp, c)
        return xp.where(c > 0, self.cost + reg * ratio, inf)

    def detached(self) -> "Coupling":
        """The same solution, with no gradients."""
        other = copy.copy(self)
        other.kind = self.kind.detached()
        other.a, other.b, other.cost = map(plain, (self.a, self.b, self.cost))
        return other

    @cached_property
    def fixed_plan(self) -> Floats:
        """The plan, with no gradient."""
        return plain(self.answer.plan.dense(False))

    @property
    def plan(self) -> Array:
        """The plan."""
        return self._moving[0] if self.kind.tracks else self.fixed_plan

    @property
    def potentials(self) -> tuple[Array, Array]:
        """f and g. An entropic plan is c exp((f + g − C)/reg)."""
        return self._moving[1:] if self.kind.tracks else self.answer.potentials

    def linear(self) -> Array:
        """⟨C, P⟩."""
        kind, terms, answer = self.kind, self.terms, self.answer
        is_plain = terms.reference is None or terms.reg == 0
        if is_plain and not kind.tracks:
            return np.float64(answer.cost)
        if is_plain and terms.is_balanced and terms.is_entropic and not answer.is_short:
            slopes = _native.cost_gradients(self._keywords | {"warm_start": answer.potentials})
            return kind.valued(answer.cost, *zip((self.cost, self.a, self.b), slopes, strict=True))
        return paid(kind.xp, self.plan, self.cost)

    def objective(self) -> Array:
        """The least value. Its gradient is that of the Lagrangian, at a fixed plan."""
        kind, terms, xp = self.kind, self.terms, self.kind.xp
        plan, c = kind.work(self.fixed_plan), terms.reference
        total = paid(xp, plan, self.cost)
        if terms.is_entropic:
            c = xp.outer(*self.given) if c is None else c * xp.ones_like(plan)
            # Where the mass is fixed, POT leaves out the terms that only depend on it.
            constant = c.sum() - self.a.sum() if terms.is_balanced else 0
            total = total + terms.reg * (kl(xp, plan, c) - constant)
        elif terms.reg:
            total = total + terms.reg / 2 * ((plan if c is None else plan - c) ** 2).sum()
        sides = (self.a, self.b), (plan.sum(1), plan.sum(0)), terms.rho, self.answer.potentials
        for weights, sums, rho, potentials in zip(*sides, strict=True):
            if rho == inf or terms.penalty == "tv":
                charge = 0.0 if rho == inf else rho * np.abs(plain(sums - weights)).sum()
                total = total + kind.valued(charge, (weights, potentials))
            elif terms.penalty == "kl":
                total = total + rho * kl(xp, sums, weights)
            else:
                total = total + rho / 2 * ((sums - weights) ** 2).sum()
        return total

    @cached_property
    def _moving(self) -> tuple[Array, Array, Array]:
        """The plan, f and g as functions of the inputs, to first order."""
        from ._sensitivity import linearize

        solved = (self.fixed_plan, *self.answer.potentials)
        return linearize(self.terms, (self.a, self.b), self._tilted, *map(self.kind.work, solved))
